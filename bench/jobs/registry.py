"""Families of LPs by name. A new model is a file with a `Model`, and a line in `MODELS`."""

import functools
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.jobs.model import Model

DEFAULT_MODEL, FILES_MODEL, SUITES_MODEL = "substitution", "mps", "suite"
MODELS = {
    DEFAULT_MODEL: "bench.models.substitution.model:Substitution",
    "assemble-to-order": "bench.models.multiperiod.families:AssembleToOrderFamily",
    "transshipment": "bench.models.multiperiod.families:TransshipmentFamily",
    "dual-sourcing": "bench.models.multiperiod.families:DualSourcingFamily",
    "revenue": "bench.models.multiperiod.families:RevenueFamily",
    FILES_MODEL: "bench.models.files:Files",
    SUITES_MODEL: "bench.models.suites.model:Suites",
}


@functools.cache
def find_model(name: str) -> "Model[Any]":
    """Import and return the model called `name`."""
    if name not in MODELS:
        from instances.errors import InputError  # late, since `bench --help` reads MODELS and `instances` loads NumPy

        raise InputError(f"unknown model {name!r}; choose from {', '.join(MODELS)}")
    return pkgutil.resolve_name(MODELS[name])()
