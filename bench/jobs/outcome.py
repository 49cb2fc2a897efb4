"""What a job yields. `bench.results.storage.rows` turns it into a row."""

import functools
import platform
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from importlib import metadata

from bench.checking.answer import Answer, Certificate
from bench.system import machine
from formulations.program import Size


@dataclass
class Usage:
    """The time and memory that a job took. A stage that it never reached has None."""

    build_s: float | None = None
    solve_s: float | None = None
    solve_cpu_s: float | None = None
    solver_s: float | None = None
    iterations: int | None = None
    simulate_s: float | None = None
    peak_memory_mb: float | None = None


@dataclass
class Evaluation:
    """What a decision really costs, as far as the model and the settings call for it."""

    cost: float | None = None
    cost_se: float | None = None
    paths: int | None = None  # simulated, where that may be fewer than the scenarios asked for
    risk_cost: float | None = None
    sample_cost: float | None = None  # on the LP's own scenarios, where that LP is a relaxation
    infeasible_share: float | None = None  # of the simulated scenarios, in which case there is no cost
    sample_optimum: float | None = None  # the mean optimum of independent samples
    sample_optimum_se: float | None = None
    optimality_gap: float | None = None
    optimality_gap_bound: float | None = None


@dataclass
class Provenance:
    """Where and when a job ran, and how many could run beside it."""

    cpu: str | None = None
    platform: str | None = None
    package_version: str | None = None
    finished_at: datetime | None = None
    jobs: int | None = None


@dataclass
class Outcome:
    """Everything that a job found out. It is filled in stage by stage, so a failure keeps what came before it."""

    answer: Answer = field(default_factory=lambda: Answer("error", "the job gave no answer"))
    size: Size | None = None  # of the whole LP
    warnings: list[str] = field(default_factory=list)
    certificate: Certificate | None = None
    evaluation: Evaluation = field(default_factory=Evaluation)
    usage: Usage = field(default_factory=Usage)
    provenance: Provenance = field(default_factory=Provenance)
    log: str | None = None

    def fail(self, status: str, message: str) -> None:
        """Mark the job as failed. Any objective and residuals stay, but it no longer counts as verified."""
        self.answer = replace(self.answer, status=status, message=message)


def provenance() -> Provenance:
    """Describe this machine and this moment."""
    return replace(_fixed_provenance(), finished_at=datetime.now(UTC))


@functools.cache
def _fixed_provenance() -> Provenance:
    return Provenance(
        cpu=machine.processor_name(),
        platform=f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        package_version=metadata.version("truncbench"),
    )
