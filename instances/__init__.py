"""What a problem is: costs, distributions and designs. Knows no LP."""

from instances.distributions import SharedRisk, TruncatedNormal
from instances.errors import InputError
from instances.risk import RiskMeasure
from instances.study import StudyInstance, study_instances
from instances.substitution import SubstitutionProblem

__all__ = [
    "InputError",
    "RiskMeasure",
    "SharedRisk",
    "StudyInstance",
    "SubstitutionProblem",
    "TruncatedNormal",
    "study_instances",
]
