"""The LPs of each suite, as suites.csv lists them. A released line of that file never changes."""

import csv
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from bench.jobs.job import Job
from bench.jobs.registry import DEFAULT_MODEL, find_model
from bench.jobs.routes import DIRECT
from bench.jobs.settings import Selection, Settings
from formulations.program import LinearProgram, Sense, Size
from formulations.scaling import Units
from instances.errors import InputError
from instances.seeding import random_stream

LISTING = Path(__file__).with_name("suites.csv")
_SEED = 0
_MOST_DOUBLINGS = 7  # of a badly scaled row's or column's unit. Entries stay far above the 1e-9 that solvers drop.


@dataclass(frozen=True)
class SuiteLP:
    """One LP of a suite: how to build it, and what it must come to."""

    suite: str
    name: str
    family: str  # mclp, cvar, pldr, or the model of a tree
    settings: str  # as in "N=5 pieces=20"
    design: str  # the design point, in the same form
    is_scaled: bool
    size: Size
    optimum: float

    @classmethod
    def of(cls, line: dict[str, str]) -> Self:
        """Read a line of the listing. One that is yet to be certified has no size or optimum."""
        size = Size(*(int(line[name] or 0) for name in Size._fields))
        texts = {name: line[name] for name in ("suite", "name", "family", "settings", "design")}
        return cls(**texts, is_scaled=line["scaled"] == "yes", size=size, optimum=float(line["optimum"] or "nan"))

    @property
    def sense(self) -> Sense:
        """Whether `optimum` is a minimum or a maximum."""
        return "max" if self.family in ("revenue", "transshipment") else "min"

    def job(self) -> Job[Any]:
        """Pose this LP in its own model, before any change of units."""
        texts = _assignments(self.settings)
        settings: dict[str, Any] = {name: text if name == "cvar" else int(text) for name, text in texts.items()}
        sizes: dict[str, Any] = {name: settings.pop(name) for name in ("N", "periods") if name in settings}
        model = find_model(DEFAULT_MODEL if "N" in sizes else self.family)
        formulation = {"mclp": "mclp", "cvar": "mclp", "pldr": "pldr"}.get(self.family, "tree")
        (instance,) = model.instances(Selection(**sizes, where=_assignments(self.design)))
        return Job(model, instance, formulation, DIRECT, "highs", Settings(**settings, seed=_SEED))

    def build(self) -> LinearProgram:
        """Build the LP. If it `is_scaled`, its rows and columns are multiplied by powers of two, which is exact."""
        lp = self.job().build().lp
        if not self.is_scaled:
            return lp
        stream, reach = random_stream(_SEED, "suite", self.name), _MOST_DOUBLINGS
        rows, columns = (2.0 ** stream.integers(-reach, reach + 1, count) for count in lp.matrix.shape)
        return Units(rows, columns, 1.0).applied_to(lp)


@functools.cache
def all_lps() -> tuple[SuiteLP, ...]:
    """List the LPs of every suite."""
    with LISTING.open(encoding="utf-8", newline="") as file:
        return tuple(SuiteLP.of(line) for line in csv.DictReader(file))


def lps_of(suite: str) -> list[SuiteLP]:
    """List the LPs of one suite, or raise an `InputError`."""
    if lps := [lp for lp in all_lps() if lp.suite == suite]:
        return lps
    raise InputError(f"there is no suite {suite!r}; choose from {', '.join(suite_names())}")


def suite_names() -> list[str]:
    """List the suites, from the smallest LPs to the largest."""
    return list(dict.fromkeys(lp.suite for lp in all_lps()))


def _assignments(text: str) -> dict[str, str]:
    return dict(word.split("=") for word in text.split())
