"""What a model and a formulation must provide. Everything else in the harness works from this file alone.

A `Model` is a kind of problem. It lists its instances and its formulations, and may say what a decision really costs.
A `Formulation` states an instance as an LP, and may have a structured route that proves the optimum without that LP.
Both are handed a `Job`: one instance with its settings. Fields and methods that have a default are optional.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

from bench.checking.answer import Answer
from bench.jobs.footprint import Footprint
from bench.jobs.job import Identity, InstanceT, Job
from bench.jobs.outcome import Outcome
from bench.jobs.routes import DIRECT, STRUCTURED, BuiltLP, Check
from bench.jobs.settings import Selection
from bench.solvers.engine import Engine
from formulations.program import Size
from formulations.twostage.problem import TwoStageProblem
from instances.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class StructuredRoute(Generic[InstanceT]):
    """How a formulation is solved without handing its whole LP to a solver."""

    solve: Callable[[Job[InstanceT], Engine], Check]
    footprint: Callable[[Job[InstanceT]], Footprint]
    settings: tuple[str, ...] = ()  # fields of `Settings` that matter on this route alone


@dataclass(frozen=True, kw_only=True)
class Formulation(Generic[InstanceT]):
    """One way to state a model's instances as LPs, and the routes on which those can be solved."""

    name: str  # in --formulation and in the result table
    label: str  # in printed tables
    build: Callable[[Job[InstanceT]], BuiltLP | Answer] | None  # the whole LP, if any; a user's may give a decision
    size: Callable[[Job[InstanceT]], Size | None] = lambda _: None  # of that LP, if known without building it
    structured: StructuredRoute[InstanceT] | None = None
    two_stage: Callable[[Job[InstanceT]], TwoStageProblem] | None = None  # that LP in stages, to export as SMPS
    prefers_direct: bool = False  # whether the direct route is the default for as long as the whole LP fits
    direct_up_to: float = math.inf  # and has at most this many columns
    settings: tuple[str, ...] = ()  # fields of `Settings` that shape the LP; they are stored, and enter the run key
    fixed_settings: Mapping[str, Any] = field(default_factory=dict)  # fields that it sets itself, whatever the flags
    defaults: Mapping[str, Any] = field(default_factory=dict)  # its own, for settings that the user leaves out
    is_default: bool = True  # whether it runs when --formulation is left out
    takes_reference: bool = False  # whether its LPs get a reference optimum, since nothing else certifies them
    version: str | None = None  # a hash of its code if it is a user's, which enters the run key

    @property
    def routes(self) -> tuple[str, ...]:
        """The routes on offer. The first is the default."""
        if not self.structured:
            return (DIRECT,)
        if not self.build:
            return (STRUCTURED,)
        return (DIRECT, STRUCTURED) if self.prefers_direct else (STRUCTURED, DIRECT)


class Model(ABC, Generic[InstanceT]):
    """A kind of problem: how its instances are picked, formulated, evaluated and shown. Instances must pickle."""

    name: str  # in `registry.py`, and in the result table
    formulations: Sequence[Formulation[InstanceT]]
    accepts: frozenset[str]  # the fields of `Selection` that it reads, and "gap_replications" if it can bound a gap
    introduction = ""  # for the report
    sizes_form_a_curve = False  # whether LPs of different sizes are alike enough to join their times by a line

    @abstractmethod
    def instances(self, selection: Selection) -> Sequence[InstanceT]:
        """List the instances that `selection` picks, or raise an `InputError`."""

    @abstractmethod
    def describe(self, job: Job[InstanceT]) -> Identity:
        """Give the column `instance`, the other columns that describe it, and the settings of its evaluation."""

    def for_selection(self, selection: Selection) -> Model[InstanceT]:
        """Return the model as `selection` extends it, with a user's own instances or formulations."""
        return self

    def fault(self, instance: InstanceT) -> InputError | None:
        """Say why an instance could not be made, if so. Its jobs then fail, and the others go on."""
        return None

    def warnings(self, instance: InstanceT) -> Sequence[str]:
        """List what came to light in reading an instance. Each of its rows shows that."""
        return ()

    def remedy(self, job: Job[InstanceT]) -> str:
        """Say what to do about a job that is too large."""
        return "choose a smaller size"

    def superseded(self, rows: pd.DataFrame) -> pd.Series | None:
        """Tell which of a folder's rows a user's edits have made stale. None leaves them as they are marked."""
        return None

    def formulations_for(self, selection: Selection) -> Sequence[Formulation[InstanceT]]:
        """List the formulations that the selected instances have."""
        return self.formulations

    def evaluate(self, job: Job[InstanceT], outcome: Outcome) -> None:
        """Add to the outcome of an optimal solve what its decision really costs."""

    def evaluation_footprint(self, job: Job[InstanceT]) -> Footprint | None:
        """Estimate what `evaluate` needs, if that may be more than the solve does."""
        return None

    def tables(self, rows: pd.DataFrame, known: pd.DataFrame) -> Sequence[Any] | None:
        """Make each `Table` of these rows, given all that their folder has. None stands for a list of the answers."""
        return None

    def figures(self, rows: pd.DataFrame) -> Sequence[Any]:
        """Make a `Chart` of each figure that the report should show for this model's rows."""
        return ()

    def self_contained(self, instance: InstanceT) -> InstanceT:
        """Return the instance in a form that suits a worker which cannot see this machine's disk."""
        return instance

    def warm_up(self) -> None:
        """Compile kernels, so that no timing includes that."""

    def prepare(self, job: Job[InstanceT]) -> None:
        """Load what only some jobs need, so that no timing includes that either."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker makes its own model, once, since formulations hold functions that do not pickle."""
        return instance_of, (type(self),)


@functools.cache
def instance_of(model_class: type[Model[Any]]) -> Model[Any]:
    """The one object of a model's class in this process."""
    return model_class()
