"""The model behind `--smps`."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from bench.checking.answer import Certificate
from bench.jobs.interface import Formulation, Model
from bench.jobs.job import Identity, Job
from bench.jobs.registry import SMPS_MODEL
from bench.jobs.routes import BuiltLP
from bench.jobs.settings import Selection
from bench.lpfiles.manifest import certified_optima
from bench.lpfiles.smps.finding import SmpsFiles, content_hash, find_problems
from bench.lpfiles.smps.reader import read_smps
from formulations.program import Size
from formulations.roundoff import without_isolated_roundoff
from formulations.twostage.extensive import build_extensive, extensive_size
from formulations.twostage.problem import Discrete, Scenarios, TwoStageProblem
from instances.errors import InputError, UnsupportedModelError
from instances.sampling import RANDOM, uniforms
from instances.seeding import random_stream

_SUGGESTED_SAMPLES = (1000, 300, 100, 30, 10, 3, 1)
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


MCLP = Formulation(
    name="mclp",
    label="MCLP",
    build=_build,
    size=_size,
    two_stage=_as_solved,
    settings=("samples", "sampling"),
    takes_reference=True,
)


class TwoStage(Model[SmpsInstance]):
    """The model whose instances are a user's SMPS problems. The decision is the first stage's columns."""

    name = SMPS_MODEL
    formulations = (MCLP,)
    accepts = frozenset({"smps", "limit", "relax", "optima"})

    def instances(self, selection: Selection) -> list[SmpsInstance]:
        if not selection.smps:
            raise InputError("name files or folders with --smps")
        if getattr(selection, "sampling", None) and not getattr(selection, "samples", None):
            raise InputError("--sampling needs --samples; without that, every scenario is taken")
        found = selection.spread(
            list(dict.fromkeys(each for path in selection.smps for each in find_problems(Path(path))))
        )
        return [_read(files, getattr(selection, "relax", False)) for files in found]

    def fault(self, instance: SmpsInstance) -> InputError | None:
        return instance.read if isinstance(instance.read, InputError) else None

    def describe(self, job: Job[SmpsInstance]) -> Identity:
        instance, settings = job.instance, job.settings
        columns = {"instance": instance.name, "content_hash": instance.content_hash, "relaxed": settings.relax or None}
        # No column holds the listed optimum, but it enters the run key, so that a new answer key is applied.
        return columns | ({"seed": settings.seed} if settings.samples else {"listed_optimum": instance.listed_optimum})

    def warnings(self, instance: SmpsInstance) -> tuple[str, ...]:
        return instance.warnings

    def remedy(self, job: Job[SmpsInstance]) -> str:
        return suggested_sample(job)

    def prepare(self, job: Job[SmpsInstance]) -> None:
        if job.settings.sampling:
            uniforms(job.settings.sampling, random_stream(0)).random((1, 1))


def _read(files: SmpsFiles, relax: bool) -> SmpsInstance:
    name, digest = os.fsencode(files.name).decode(errors="replace"), content_hash(files)
    try:
        problem, warnings = read_smps(files, relax=relax)
    except InputError as error:
        kind = UnsupportedModelError if isinstance(error, UnsupportedModelError) else InputError  # which pickle
        return SmpsInstance(name, digest, kind(str(error)))
    return SmpsInstance(name, digest, problem, tuple(warnings), certified_optima(files.stoch.parent).get(digest or ""))
