"""The model behind `--smps`."""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.checking.answer import Certificate
from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, Model, StructuredRoute
from bench.jobs.job import Identity, Job
from bench.jobs.outcome import Outcome
from bench.jobs.registry import SMPS_MODEL
from bench.jobs.routes import STRUCTURED, BuiltLP, Check
from bench.jobs.settings import Selection, flag
from bench.lpfiles.manifest import certified_optima
from bench.lpfiles.smps.finding import SmpsFiles, content_hash, find_problems
from bench.lpfiles.smps.reader import read_smps
from bench.models.twostage.evaluation import simulate_decision
from bench.models.twostage.proof import solve_two_stage
from bench.models.twostage.scenarios import load_kernel
from bench.solvers.engine import Engine, SolveError
from formulations.program import MAX_INDEX, Size
from formulations.roundoff import without_isolated_roundoff
from formulations.twostage.decision_rule import build_rule, rule_size
from formulations.twostage.extensive import build_extensive, extensive_size
from formulations.twostage.problem import Discrete, Scenarios, TwoStageProblem
from instances.errors import InputError, UnsupportedModelError
from instances.sampling import RANDOM, uniforms
from instances.seeding import random_stream

if TYPE_CHECKING:
    import pandas as pd

_SUGGESTED_SAMPLES = (1000, 300, 100, 30, 10, 3, 1)
_BYTES_PER_ROW, _BYTES_PER_COLUMN, _BYTES_PER_ELEMENT = 120, 4, 40  # of each scenario, on the structured route
_QUICK_ENTRIES = 2_000_000  # rows, columns and nonzeros of an LP that a solver takes in about a minute


@dataclass(frozen=True, eq=False)
class SmpsInstance:
    """One problem as it was read when the sweep began, or the reason why it could not be."""

    name: str
    content_hash: str | None
    read: TwoStageProblem | InputError
    warnings: tuple[str, ...] = ()
    listed_optimum: float | None = None  # over all scenarios, from the manifest beside it

    @property
    def problem(self) -> TwoStageProblem:
        if isinstance(self.read, InputError):
            raise self.read
        return self.read


def scenario_count(job: Job[SmpsInstance]) -> int:
    """How many scenarios the job's LP has. Raises an `InputError` if they would be infinitely many."""
    if count := job.settings.samples or job.instance.problem.scenario_count:
        return count
    raise InputError(f"{job.instance.name} has a continuous distribution; {suggested_sample(job)}")


def suggested_sample(job: Job[SmpsInstance]) -> str:
    """Name a --samples that will run."""
    quick = (
        count for count in _SUGGESTED_SAMPLES if sum(extensive_size(job.instance.problem, count)) <= _QUICK_ENTRIES
    )
    return f"solve it on a sample, as in --samples {next(quick, 1)}"


def scenarios_of(job: Job[SmpsInstance], replication: int = 0) -> Scenarios:
    """All the job's scenarios, or its sample. Replications above 0 are independent of the one that is solved."""
    problem, settings = job.instance.problem, job.settings
    if not settings.samples:
        return problem.all_scenarios()
    stream = random_stream(settings.seed, "smps", replication)  # with no name, so that renaming a file changes nothing
    return problem.sample(settings.samples, uniforms(settings.sampling or RANDOM, stream))


def _build(job: Job[SmpsInstance]) -> BuiltLP:
    instance = job.instance
    lp, notes = without_isolated_roundoff(build_extensive(instance.problem, scenarios_of(job)))
    is_listed = instance.listed_optimum is not None and not job.settings.samples
    certificate = Certificate(instance.listed_optimum or 0.0, "manifest") if is_listed else None
    return BuiltLP(lp, tuple(notes), certificate)


def _as_solved(job: Job[SmpsInstance]) -> TwoStageProblem:
    """Give the job's problem, with its sample, if it has one, as the only block."""
    problem = job.instance.problem
    return replace(problem, blocks=(Discrete(*scenarios_of(job)),)) if job.settings.samples else problem


def _size(job: Job[SmpsInstance]) -> Size:
    return extensive_size(job.instance.problem, scenario_count(job))


def _solve(job: Job[SmpsInstance], engine: Engine) -> Check:
    """Solve and check in one go, since the check decides whether the route is done."""
    answer = solve_two_stage(job.instance.problem, scenarios_of(job), engine, job.settings.threads)
    return lambda: answer


def _footprint(job: Job[SmpsInstance]) -> Footprint:
    """Each scenario keeps its elements, its basis, its bounds and some cuts' duals. One batch is checked at a time."""
    problem, count = job.instance.problem, scenario_count(job)
    rows, columns = problem.core.size.rows - problem.first_rows, problem.core.size.columns - problem.first_columns
    elements = sum(
        block.values.nnz / len(block.probabilities) if isinstance(block, Discrete) else 1 for block in problem.blocks
    )
    each = _BYTES_PER_ROW * rows + _BYTES_PER_COLUMN * columns + _BYTES_PER_ELEMENT * (elements + 1)
    if count > MAX_INDEX:
        return Footprint(extensive_size(problem, count), math.inf)
    return Footprint(extensive_size(problem, 1), count * each, f"{count:,} scenarios")


_SIMULATED = {"scenarios": 10_000}  # each is an LP
MCLP = Formulation(
    name="mclp",
    label="MCLP",
    build=_build,
    size=_size,
    structured=StructuredRoute(solve=_solve, footprint=_footprint),
    two_stage=_as_solved,
    prefers_direct=True,
    direct_up_to=20_000,
    settings=("samples", "sampling"),
    defaults=_SIMULATED,
    takes_reference=True,
)
PLDR = Formulation[SmpsInstance](
    name="pldr",
    label="PLDR",
    build=lambda job: BuiltLP(build_rule(job.instance.problem, job.settings.pieces)),
    size=lambda job: rule_size(job.instance.problem, job.settings.pieces),
    settings=("pieces",),
    defaults=_SIMULATED,
    is_default=False,
)


class TwoStage(Model[SmpsInstance]):
    """The model whose instances are a user's SMPS problems. The decision is the first stage's columns."""

    name = SMPS_MODEL
    formulations = (MCLP, PLDR)
    accepts = frozenset({"smps", "limit", "relax", "optima", "gap_replications"})

    def instances(self, selection: Selection) -> list[SmpsInstance]:
        if not selection.smps:
            raise InputError("name files or folders with --smps")
        for name in ("sampling", "gap_replications"):
            if getattr(selection, name, None) and not getattr(selection, "samples", None):
                raise InputError(f"{flag(name)} needs --samples; without that, every scenario is taken")
        found = selection.spread(
            list(dict.fromkeys(each for path in selection.smps for each in find_problems(Path(path))))
        )
        return [_read(files, getattr(selection, "relax", False)) for files in found]

    def fault(self, instance: SmpsInstance) -> InputError | None:
        return instance.read if isinstance(instance.read, InputError) else None

    def describe(self, job: Job[SmpsInstance]) -> Identity:
        instance, settings = job.instance, job.settings
        columns: Identity = {
            "instance": instance.name,
            "content_hash": instance.content_hash,
            "relaxed": settings.relax or None,
        }
        columns |= {"sense": None if self.fault(instance) else instance.problem.core.sense}
        columns |= {"seed": settings.seed, "scenarios": settings.scenarios}
        if settings.gap_replications and job.formulation == MCLP.name:
            columns["gap_replications"] = settings.gap_replications
        # No column holds the listed optimum, but it enters the run key, so that a new answer key is applied.
        return columns | {"listed_optimum": None if settings.samples else instance.listed_optimum}

    def evaluate(self, job: Job[SmpsInstance], outcome: Outcome) -> None:
        problem, settings, decision = job.instance.problem, job.settings, outcome.answer.order
        if decision is None or outcome.answer.status != "optimal":
            return
        try:
            if settings.scenarios:
                outcome.evaluation = simulate_decision(
                    problem, decision, settings.scenarios, settings.seed, settings.threads
                )
            if settings.gap_replications and job.formulation == MCLP.name:
                optima = [_replicated_optimum(job, 1 + index) for index in range(settings.gap_replications)]
                outcome.evaluation.sample_optimum = float(np.mean(optima))
                outcome.evaluation.sample_optimum_se = float(np.std(optima, ddof=1) / np.sqrt(len(optima)))
        except SolveError as failure:  # the LP's own answer still stands
            outcome.warnings.append(f"the decision was not evaluated in full: {failure}")

    def tables(self, rows: "pd.DataFrame", known: "pd.DataFrame") -> list[Any]:
        from bench.models.twostage.tables import optimum_bounds  # late, since a worker needs no pandas
        from bench.results.reporting.frontier import frontier
        from bench.results.reporting.runs import answers

        return [*filter(None, [answers(rows), frontier(rows, known, by="instance"), optimum_bounds(rows)])]

    def figures(self, rows: "pd.DataFrame") -> list[Any]:
        from bench.results.reporting.frontier_chart import error_against_time

        return [*filter(None, [error_against_time(rows, by="instance")])]

    def warnings(self, instance: SmpsInstance) -> tuple[str, ...]:
        return instance.warnings

    def remedy(self, job: Job[SmpsInstance]) -> str:
        return suggested_sample(job) if job.formulation == MCLP.name else "use fewer --pieces"

    def prepare(self, job: Job[SmpsInstance]) -> None:
        if job.settings.sampling:
            uniforms(job.settings.sampling, random_stream(0)).random((1, 1))
        if job.route == STRUCTURED:
            load_kernel()


def _replicated_optimum(job: Job[SmpsInstance], replication: int) -> float:
    answer = solve_two_stage(job.instance.problem, scenarios_of(job, replication), Engine(), job.settings.threads)
    if answer.status != "optimal" or answer.objective is None or not answer.verified:
        raise SolveError("error", f"replication {replication} ended as {answer.status}")
    return answer.objective


def _read(files: SmpsFiles, relax: bool) -> SmpsInstance:
    name, digest = os.fsencode(files.name).decode(errors="replace"), content_hash(files)
    try:
        problem, warnings = read_smps(files, relax=relax)
    except InputError as error:
        kind = UnsupportedModelError if isinstance(error, UnsupportedModelError) else InputError  # which pickle
        return SmpsInstance(name, digest, kind(str(error)))
    return SmpsInstance(name, digest, problem, tuple(warnings), certified_optima(files.stoch.parent).get(digest or ""))
