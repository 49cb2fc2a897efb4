"""Models by name, each loaded when first asked for. A new one is a folder of `bench/models`, and a line in `MODELS`."""

import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.jobs.interface import Model

DEFAULT_MODEL, STUDY_MODEL, FILES_MODEL, SUITES_MODEL = "substitution", "study", "mps", "suite"
SMPS_MODEL = "smps"
MODELS = {
    DEFAULT_MODEL: "bench.models.substitution.model:Substitution",
    STUDY_MODEL: "bench.models.substitution.model:OwnStudy",
    "assemble-to-order": "bench.models.multiperiod.families:AssembleToOrderFamily",
    "transshipment": "bench.models.multiperiod.families:TransshipmentFamily",
    "dual-sourcing": "bench.models.multiperiod.families:DualSourcingFamily",
    "revenue": "bench.models.multiperiod.families:RevenueFamily",
    FILES_MODEL: "bench.models.files:Files",
    SMPS_MODEL: "bench.models.twostage.model:TwoStage",
    SUITES_MODEL: "bench.models.suites.model:Suites",
}


def find_model(name: str) -> "Model[Any]":
    """Import and return the model called `name`."""
    # Late, since `bench --help` reads MODELS and these load NumPy.
    from bench.jobs.interface import instance_of
    from instances.errors import InputError

    if name not in MODELS:
        raise InputError(
            f"unknown model {name!r}; choose from {', '.join(each for each in MODELS if each != STUDY_MODEL)}"
        )
    return instance_of(pkgutil.resolve_name(MODELS[name]))
