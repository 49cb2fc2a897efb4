"""PLDR, the piecewise-linear decision rule LP (5.19), and LDR (5.16), which is its case of one piece."""

from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, PublishedError, PublishedTime, StructuredRoute, Tuning
from bench.jobs.job import Job
from bench.jobs.routes import BuiltLP, Check
from bench.models.substitution.hub_route import solve_decision_rule
from bench.models.substitution.monte_carlo import MCLP
from bench.solvers.engine import Engine
from formulations.program import Size
from formulations.substitution.breakpoints import breakpoint_size
from formulations.substitution.pldr import build_pldr, pldr_size
from instances.substitution.study import StudyInstance


def _size(job: Job[StudyInstance]) -> Size:
    return pldr_size(job.instance.N, job.settings.pieces)


def _build(job: Job[StudyInstance]) -> BuiltLP:
    instance = job.instance
    return BuiltLP(build_pldr(instance.problem, instance.capacity, instance.demand, job.settings.pieces))


def _solve(job: Job[StudyInstance], engine: Engine) -> Check:
    """Solve and check in one go, since the check decides whether the route is done."""
    instance = job.instance
    answer = solve_decision_rule(instance.problem, instance.capacity, instance.demand, job.settings.pieces, engine)
    return lambda: answer


def _footprint(job: Job[StudyInstance]) -> Footprint:
    pieces = job.settings.pieces
    largest, memory = Footprint.to_hold(breakpoint_size(job.instance.N, pieces))
    return Footprint(largest, memory + 8 * pieces**2)  # the hub form's duals compare all breakpoints


_BY_HUBS = StructuredRoute(solve=_solve, footprint=_footprint)

PLDR = Formulation(
    name="pldr",
    label="PLDR",
    build=_build,
    size=_size,
    structured=_BY_HUBS,
    settings=("pieces",),
    judged_against=MCLP.name,
    best_highs=Tuning("highs:ipx"),
    published_times={
        3: PublishedTime(3.34, 405),
        5: PublishedTime(7.42, 405),
        10: PublishedTime(20.63, 405),
        20: PublishedTime(218.05, 405),
    },
    published_errors={3: PublishedError(2.19, 2.24, 10.71), 5: PublishedError(2.48, 2.29, 11.83)},
)

LDR = Formulation(
    name="ldr",
    label="LDR",
    build=_build,
    size=_size,
    structured=_BY_HUBS,
    fixed_settings={"pieces": 1},
    is_default=False,
    judged_against=MCLP.name,
)
