"""MCLP, the Monte Carlo LP (5.13), on each instance's own samples."""

from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, PublishedTime, StructuredRoute, Tuning
from bench.jobs.job import Job
from bench.jobs.routes import BuiltLP, Check
from bench.models.substitution.cutting_planes import cutting_plane_memory
from bench.models.substitution.monte_carlo_route import solve_by_cuts
from bench.solvers.engine import Engine
from formulations.program import Size
from formulations.substitution.decomposition import Decomposition
from formulations.substitution.mclp import build_mclp, mclp_size
from instances.arrays import Floats
from instances.sampling import RANDOM
from instances.substitution.study import StudyInstance

SAMPLE_SETTINGS = ("capacity_samples", "demand_samples", "sampling")


def sampled_problem(job: Job[StudyInstance], replication: int = 0) -> Decomposition:
    """Draw the job's samples, and split (5.13) on them. Replications above 0 are independent of the one solved."""
    return Decomposition(job.instance.problem, *_samples(job, replication), job.settings.risk)


def cutting_plane_footprint(job: Job[StudyInstance]) -> Footprint:
    """Estimate what the cutting planes need on the job's samples. Their largest LP has no flows."""
    products, settings = job.instance.N, job.settings
    memory = cutting_plane_memory(products, settings.capacity_samples, settings.demand_samples)
    return Footprint(mclp_size(products, settings.capacity_samples, 0), memory)


def _samples(job: Job[StudyInstance], replication: int = 0) -> tuple[Floats, Floats]:
    settings = job.settings
    counts = (settings.capacity_samples, settings.demand_samples)
    return job.instance.sample(*counts, settings.seed, replication, settings.sampling or RANDOM)


def _size(job: Job[StudyInstance]) -> Size:
    settings = job.settings
    return mclp_size(job.instance.N, settings.capacity_samples, settings.demand_samples, settings.risk)


def _build(job: Job[StudyInstance]) -> BuiltLP:
    capacity, demand = _samples(job)
    return BuiltLP(build_mclp(job.instance.problem, capacity, demand, job.settings.risk))


def _solve(job: Job[StudyInstance], engine: Engine) -> Check:
    return solve_by_cuts(sampled_problem(job), engine, check_in_full=job.settings.verify_full)


def _footprint(job: Job[StudyInstance]) -> Footprint:
    return Footprint.to_hold(_size(job)) if job.settings.verify_full else cutting_plane_footprint(job)


MCLP = Formulation(
    name="mclp",
    label="MCLP",
    build=_build,
    size=_size,
    structured=StructuredRoute(solve=_solve, footprint=_footprint, settings=("verify_full",)),
    settings=(*SAMPLE_SETTINGS, "cvar"),
    best_highs=Tuning(options={"presolve": "off", "simplex_dual_edge_weight_strategy": "1"}),
    published_times={3: PublishedTime(848.42, 405), 5: PublishedTime(2107.36, 405), 10: PublishedTime(11855.48, 15)},
)
