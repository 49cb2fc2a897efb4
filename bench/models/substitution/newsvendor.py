"""The newsvendor baseline, which the thesis does not have: each product ordered as if it were alone."""

from bench.checking.answer import proven
from bench.checking.residuals import residuals_of
from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, StructuredRoute
from bench.jobs.job import Job
from bench.jobs.routes import BuiltLP, Check
from bench.solvers.engine import Engine
from formulations.program import Size
from formulations.substitution.newsvendor import build_newsvendor, newsvendor_size, newsvendor_solution
from instances.substitution.instance import Instance


def _size(job: Job[Instance]) -> Size:
    return newsvendor_size(job.instance.N)


def _build(job: Job[Instance]) -> BuiltLP:
    problem, given = job.instance.problem, job.instance.uncertainty
    return BuiltLP(build_newsvendor(problem, given.capacity, given.demand))


def _solve(job: Job[Instance], _engine: Engine) -> Check:
    """Write the solution down, with no solver. It is checked against the whole LP."""
    lp = _build(job).lp
    primal, dual = newsvendor_solution(lp)
    return lambda: proven(
        lp.objective(primal), primal[lp.column_blocks["order"]].copy(), residuals_of(lp, primal, dual)
    )


NEWSVENDOR = Formulation(
    name="newsvendor",
    label="Newsvendor",
    build=_build,
    size=_size,
    structured=StructuredRoute(solve=_solve, footprint=lambda job: Footprint.to_hold(_size(job))),
    is_default=False,
)
