"""MCLP, the Monte Carlo LP (5.13), on an instance's own samples or on a planner's data."""

from dataclasses import replace

from bench.checking.answer import Answer
from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, StructuredRoute
from bench.jobs.job import Job
from bench.jobs.routes import BuiltLP, Check, Task
from bench.models.substitution.cutting_planes import cutting_plane_memory, prove_optimum
from bench.solvers.engine import Engine
from formulations.program import Size
from formulations.substitution.decomposition import Decomposition
from formulations.substitution.mclp import build_mclp, mclp_size
from formulations.substitution.mclp_stages import two_stage_mclp
from formulations.twostage.problem import TwoStageProblem
from instances.arrays import Floats
from instances.sampling import RANDOM
from instances.substitution.instance import Instance

SAMPLE_SETTINGS = ("capacity_samples", "demand_samples", "sampling")


def monte_carlo_task(sampled: Decomposition) -> Task:
    """Pose (5.13). On both routes an optimal answer has the blocks "order" and "stock"."""
    return Task(
        build=lambda: BuiltLP(sampled.whole_lp()),
        solve_by_structure=lambda engine: solve_by_cuts(sampled, engine),
    )


def solve_by_cuts(sampled: Decomposition, engine: Engine, *, check_in_full: bool = False) -> Check:
    """Solve (5.13) by cutting planes. `check_in_full` holds the proof against the whole matrix."""
    proof = prove_optimum(sampled, engine)

    def check() -> Answer:
        answer = proof.answer_checked_in_full() if check_in_full else proof.answer()
        stock = sampled.transformation.by_level(proof.point[:, : sampled.problem.size])
        return replace(answer, bound=proof.bound.value, blocks={"order": sampled.order(proof.point), "stock": stock})

    return check


def sampled_problem(job: Job[Instance], replication: int = 0) -> Decomposition:
    """Draw the job's samples, and split (5.13) on them. Replications above 0 are independent of the one solved."""
    return Decomposition(job.instance.problem, *_samples(job, replication), job.settings.risk)


def cutting_plane_footprint(job: Job[Instance]) -> Footprint:
    """Estimate what the cutting planes need on the job's samples. Their largest LP has no flows."""
    return footprint_of_cuts(job.instance.N, *_counts(job))


def footprint_of_cuts(products: int, capacities: int, demands_each: int) -> Footprint:
    """Estimate what the cutting planes need if each sample of capacity meets `demands_each` of demand."""
    return Footprint(mclp_size(products, capacities, 0), cutting_plane_memory(products, capacities, demands_each))


def _counts(job: Job[Instance]) -> tuple[int, int]:
    return job.instance.sample_counts(job.settings.capacity_samples, job.settings.demand_samples)


def _samples(job: Job[Instance], replication: int = 0) -> tuple[Floats, Floats]:
    settings = job.settings
    return job.instance.sample(*_counts(job), settings.seed, replication, settings.sampling or RANDOM)


def _size(job: Job[Instance]) -> Size:
    return mclp_size(job.instance.N, *_counts(job), job.settings.risk, job.instance.arc_count)


def _build(job: Job[Instance]) -> BuiltLP:
    capacity, demand = _samples(job)
    return BuiltLP(build_mclp(job.instance.problem, capacity, demand, job.settings.risk))


def _two_stage(job: Job[Instance]) -> TwoStageProblem:
    return two_stage_mclp(job.instance.problem, *_samples(job), job.settings.risk)


def _solve(job: Job[Instance], engine: Engine) -> Check:
    return solve_by_cuts(sampled_problem(job), engine, check_in_full=job.settings.verify_full)


def _footprint(job: Job[Instance]) -> Footprint:
    return Footprint.to_hold(_size(job)) if job.settings.verify_full else cutting_plane_footprint(job)


MCLP = Formulation(
    name="mclp",
    label="MCLP",
    build=_build,
    size=_size,
    two_stage=_two_stage,
    structured=StructuredRoute(solve=_solve, footprint=_footprint, settings=("verify_full",)),
    settings=(*SAMPLE_SETTINGS, "cvar"),
)
