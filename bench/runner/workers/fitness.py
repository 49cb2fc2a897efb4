"""Setting aside the workers that cannot run a solver, so that their quick failures do not use up its jobs."""

import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

from bench.jobs.job import Job
from bench.jobs.outcome import Outcome
from instances.errors import InputWarning


class Refusal(Outcome):
    """The outcome of a job that needs another worker. It makes no row, and its answer's message says why."""


class NoWorkerError(OSError):
    """Jobs are left that no worker can run."""


class _Bar(NamedTuple):
    worker: Hashable
    solver: str | None  # None stands for all


def solver_of(job: Job[Any]) -> str:
    """Name a job's solver without its algorithm, which has no licence or version of its own."""
    return job.solver.partition(":")[0]


class SetAside:
    """Remembers which workers cannot run which solvers, and warns once of each."""

    def __init__(self) -> None:
        self._bars: set[_Bar] = set()
        self._reasons: dict[_Bar, str] = {}

    def add(self, worker: Hashable, solver: str | None, reason: str) -> None:
        """Set `worker` aside for `solver`, or for all solvers if that is None."""
        bar = _Bar(worker, solver)
        is_new = bar not in self._reasons
        self._bars.add(bar)
        self._reasons[bar] = reason
        if is_new:
            scope = f" for {solver}" if solver else ""
            warnings.warn(f"worker {worker} is set aside{scope}: {reason}", InputWarning, stacklevel=1)

    def lift(self, worker: Hashable, solver: str) -> None:
        """Let `worker` run `solver` again."""
        self._bars.discard(_Bar(worker, solver))

    def lift_all(self) -> None:
        """Let every worker try again."""
        self._bars.clear()

    def allows(self, worker: Hashable, solver: str) -> bool:
        """Whether `worker` may be given jobs of `solver`."""
        return _Bar(worker, solver) not in self._bars and _Bar(worker, None) not in self._bars

    def none_left(self, solver: str, undone: int) -> NoWorkerError:
        """Make the error that ends a sweep in which no worker can run `solver`."""
        reason = [why for bar, why in self._reasons.items() if bar.solver in (solver, None)][-1]
        return NoWorkerError(
            f"no worker is left that can run {solver} ({reason}); "
            f"mend that, and the same command does the remaining {undone:,} solve(s)"
        )
