"""What the runner needs to know about a family of LPs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, Generic, NamedTuple

from bench.checking.answer import Answer
from bench.jobs.job import InstanceT, Job
from bench.jobs.settings import Sweep
from bench.solvers.engine import Engine
from bench.storage.schema import Row
from formulations.program import LinearProgram, Size

# Bytes for each row, column and nonzero, rounded up from measured peaks.
_BYTES_TO_SOLVE = 500
_BYTES_TO_HOLD = 60


class Footprint(NamedTuple):
    """The largest LP that a job assembles, and the memory that the job needs in all."""

    largest: Size
    memory_bytes: float

    @classmethod
    def to_solve(cls, size: Size) -> "Footprint":
        return cls(size, _BYTES_TO_SOLVE * sum(size))

    @classmethod
    def to_hold(cls, size: Size) -> "Footprint":
        return cls(size, _BYTES_TO_HOLD * sum(size))


class Built(NamedTuple):
    lp: LinearProgram
    warnings: tuple[str, ...] = ()
    certified_objective: float | None = None


class Model(ABC, Generic[InstanceT]):
    """Instances must pickle. The first route is the default."""

    formulations: ClassVar[tuple[str, ...]]
    routes: ClassVar[tuple[str, ...]] = ("direct",)
    accepts: ClassVar[frozenset[str]]  # of the fields of `Sweep` that not every model has a use for

    def formulations_for(self, sweep: Sweep) -> Sequence[str]:
        return sweep.formulations or self.formulations

    @abstractmethod
    def instances(self, sweep: Sweep) -> Sequence[InstanceT]:
        """The instances that `sweep` picks, or an `InputError`."""

    @abstractmethod
    def describe(self, job: Job[InstanceT]) -> Row:
        """The `instance` column, and those other problem and setting columns that apply to this job."""

    @abstractmethod
    def size(self, job: Job[InstanceT]) -> Size | None:
        """The size of the LP as printed, if that is known without building it."""

    @abstractmethod
    def build(self, job: Job[InstanceT]) -> Built:
        """The LP as printed."""

    def footprint(self, job: Job[InstanceT]) -> Footprint | None:
        size = self.size(job)
        return None if size is None else Footprint.to_solve(size)

    def solve_structured(self, job: Job[InstanceT], engine: Engine) -> Callable[[], Answer]:
        """Solve by the route "structured". Checks that are no part of the solve run in what it returns."""
        raise NotImplementedError(f"{job.model} has no structured route")

    def evaluate(self, job: Job[InstanceT], answer: Answer) -> Row:
        """Further columns for an optimal answer, such as its simulated cost."""
        return {}

    def self_contained(self, instance: InstanceT) -> InstanceT:
        """The instance for a worker that cannot see this machine's disk."""
        return instance

    def warm_up(self) -> None:
        """Compile kernels, so that no timing includes that."""
