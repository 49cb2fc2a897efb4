"""What a problem is: costs, distributions and designs. Knows no LP."""

from instances.errors import InputError
from instances.risk import RiskMeasure
from instances.substitution.distributions import SharedRisk, TruncatedNormal
from instances.substitution.instance import SubstitutionInstance
from instances.substitution.problem import SubstitutionProblem
from instances.substitution.study import StudyInstance, study_instances

__all__ = [
    "InputError",
    "RiskMeasure",
    "SharedRisk",
    "StudyInstance",
    "SubstitutionInstance",
    "SubstitutionProblem",
    "TruncatedNormal",
    "study_instances",
]
