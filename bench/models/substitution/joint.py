"""The two formulations on joint scenarios: `paired` on a sample, and `robust` on the worst law."""

import functools
from collections.abc import Callable
from typing import Any

from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, StructuredRoute
from bench.jobs.job import Job
from bench.jobs.routes import BuiltLP, Check
from bench.models.substitution.monte_carlo import footprint_of_cuts, solve_by_cuts
from bench.solvers.engine import Engine
from formulations.program import Size
from formulations.substitution.mclp import mclp_size
from formulations.substitution.paired import PairedDecomposition
from formulations.substitution.robust import worst_case
from instances.sampling import RANDOM
from instances.substitution.given import marginals_of
from instances.substitution.instance import Instance

Scenarios = Callable[[Job[Instance]], PairedDecomposition]


def _sampled(job: Job[Instance]) -> PairedDecomposition:
    settings = job.settings
    sample = job.instance.joint_sample(_sample_count(job), settings.seed, settings.sampling or RANDOM)
    return PairedDecomposition(job.instance.problem, *sample, settings.risk)


def _sample_count(job: Job[Instance]) -> int:
    assert job.settings.samples
    return job.instance.joint_count(job.settings.samples)


def _worst(job: Job[Instance]) -> PairedDecomposition:
    given = job.instance.uncertainty
    return worst_case(job.instance.problem, given.capacity, given.demand, job.settings.pieces)


def _worst_count(job: Job[Instance]) -> int:
    """The most scenarios that the worst law can have."""
    given, size = job.instance.uncertainty, job.instance.N
    laws = sum(len(set(map(id, marginals_of(each, size)))) for each in (given.capacity, given.demand))
    return laws * job.settings.pieces + 1


def _size(count: Callable[[Job[Instance]], int], job: Job[Instance]) -> Size:
    return mclp_size(job.instance.N, count(job), 1, job.settings.risk, job.instance.arc_count)


def _on_scenarios(scenarios: Scenarios, count: Callable[[Job[Instance]], int], **fields: Any) -> Formulation[Instance]:
    def solve(job: Job[Instance], engine: Engine) -> Check:
        return solve_by_cuts(scenarios(job), engine, check_in_full=job.settings.verify_full)

    def footprint(job: Job[Instance]) -> Footprint:
        if job.settings.verify_full:
            return Footprint.to_hold(_size(count, job))
        return footprint_of_cuts(job.instance.N, count(job), 1)

    return Formulation(
        build=lambda job: BuiltLP(scenarios(job).whole_lp()),
        size=functools.partial(_size, count),
        structured=StructuredRoute(solve=solve, footprint=footprint, settings=("verify_full",)),
        is_default=False,
        **fields,
    )


PAIRED = _on_scenarios(
    _sampled,
    _sample_count,
    name="paired",
    label="Paired",
    settings=("samples", "sampling", "cvar"),
    defaults={"samples": 512},
)
ROBUST = _on_scenarios(_worst, _worst_count, name="robust", label="Robust", settings=("pieces",))
SCENARIOS_OF: dict[str, Scenarios] = {PAIRED.name: _sampled, ROBUST.name: _worst}
