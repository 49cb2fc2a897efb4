"""What the rest of the package needs to know about a family of LPs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation
from bench.jobs.job import Identity, InstanceT, Job
from bench.jobs.outcome import Outcome
from bench.jobs.selection import Selection


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """How a model's rows are best shown. `bench.results.reporting` has the tables and figures of these names."""

    tables: tuple[str, ...] = ("answers",)
    figures: tuple[str, ...] = ()
    introduction: str = ""  # for the report
    sizes_form_a_curve: bool = False  # whether LPs of different sizes are alike enough to join their times by a line


class Model(ABC, Generic[InstanceT]):
    """A family of problems: how its instances are picked, formulated, evaluated and shown. Instances must pickle."""

    formulations: Sequence[Formulation[InstanceT]]
    accepts: frozenset[str]  # the fields of `Selection` that it reads, and "gap_replications" if it can bound a gap
    presentation = Presentation()
    way_to_shrink = "choose a smaller size"  # the remedy for an LP that does not fit

    @abstractmethod
    def instances(self, selection: Selection) -> Sequence[InstanceT]:
        """List the instances that `selection` picks, or raise an `InputError`."""

    @abstractmethod
    def describe(self, job: Job[InstanceT]) -> Identity:
        """Give the column `instance`, the other columns that describe it, and the settings of its evaluation."""

    def formulations_for(self, selection: Selection) -> Sequence[Formulation[InstanceT]]:
        """List the formulations that the selected instances have."""
        return self.formulations

    def evaluate(self, job: Job[InstanceT], outcome: Outcome) -> None:
        """Add to the outcome of an optimal solve what its decision really costs."""

    def self_contained(self, instance: InstanceT) -> InstanceT:
        """Return the instance in a form that suits a worker which cannot see this machine's disk."""
        return instance

    def warm_up(self) -> None:
        """Compile kernels, so that no timing includes that."""

    def prepare(self, job: Job[InstanceT]) -> None:
        """Load what only some jobs need, so that no timing includes that either."""

    def footprint(self, job: Job[InstanceT]) -> Footprint | None:
        """Estimate what solving and evaluating `job` needs, if that is known."""
        return self.formulation_of(job).footprint(job)

    def formulation_of(self, job: Job[InstanceT]) -> Formulation[InstanceT]:
        """Look up the record of the job's formulation."""
        return next(each for each in self.formulations if each.name == job.formulation)

    def identity(self, job: Job[InstanceT]) -> Identity:
        """Give all the columns that say which run `job` is, its `run_key` among them."""
        return job.identity(self.describe(job) | self.formulation_of(job).setting_columns(job))
