"""What the models say about the names in result rows. Rows of a model that is not here still get shown."""

from collections.abc import Iterator
from typing import Any, NoReturn

import pandas as pd

from bench.jobs.interface import Formulation, Model
from bench.jobs.registry import MODELS, find_model


def by_model(results: pd.DataFrame) -> Iterator[tuple[Model[Any] | None, pd.DataFrame]]:
    """Split rows by model, in the order in which the models are registered. Later repeats are left to the rankings."""
    results = results[results["repeat"].fillna(0) == 0]
    present = set(results["model"])
    for model in [*(name for name in MODELS if name in present), *sorted(present - set(MODELS))]:
        yield find_model(model) if model in MODELS else None, results[results["model"] == model]


def formulations_of(model: str) -> dict[str, Formulation[Any]]:
    """Look up a model's formulations by name."""
    return {each.name: each for each in find_model(model).formulations} if model in MODELS else {}


def formulation_of(rows: pd.DataFrame) -> Formulation[Any]:
    """Look up the formulation that all of `rows` share."""
    model, name = rows["model"].iloc[0], rows["formulation"].iloc[0]
    return formulations_of(model).get(name) or Formulation(name=name, label=name, build=_not_registered)


def _not_registered(_: object) -> NoReturn:
    raise LookupError("this formulation is known only from stored rows")


def sizes_form_a_curve(model: str) -> bool:
    """Whether the times of a model's LPs of different sizes may be joined by a line."""
    return model in MODELS and find_model(model).sizes_form_a_curve
