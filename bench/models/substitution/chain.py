"""The chain, a decision rule that the thesis does not have. Its structured route is a dynamic program."""

from dataclasses import replace

import numpy as np

from bench.checking.answer import Answer, proven
from bench.checking.gaps import on_scale
from bench.checking.residuals import residuals_of
from bench.jobs.footprint import Footprint
from bench.jobs.interface import Formulation, StructuredRoute
from bench.jobs.job import Job
from bench.jobs.routes import BuiltLP, Check
from bench.solvers.engine import Engine
from formulations.program import Size
from formulations.scaling import Units
from formulations.substitution.chain import Chain, chain_size, require_chain_costs
from formulations.substitution.chain_tables import CELLS, SCENARIOS, chain_tables, mean_flow_past
from formulations.substitution.magnitudes import Magnitudes
from instances.arrays import Floats
from instances.substitution.instance import Instance
from instances.units import USUAL_COST, USUAL_QUANTITY, unit_if_needed

_SAMPLED = f"chain took its means over a fixed sample of {SCENARIOS:,} scenarios, so its objective is an estimate"


def checked_path(chain: Chain, path: np.ndarray, remaining: Floats) -> Answer:
    """Judge a path and the lengths that remain, as a primal and a dual solution of the chain's LP."""
    (lp, primal, dual), tables = chain.part_to_check(path, remaining), chain.tables
    magnitudes = Magnitudes.of(chain.problem, tables.levels[:, -1] - chain.problem.on_hand, tables.mean_demand)
    objective = lp.objective(primal)
    return proven(objective, chain.order_on(path), on_scale(residuals_of(lp, primal, dual), objective, magnitudes))


def on_one_path(job: Job[Instance], answer: Answer) -> Answer:
    """Give the answer with the order of a single path, if a solver returned a mixture of tied ones."""
    if answer.primal is None:
        return answer
    return replace(answer, order=_chain(job).order_among(answer.primal[job.instance.N :]))


def warm_up_chain() -> None:
    """Compile the kernel of the tables."""
    mean_flow_past(np.ones(1), *np.ones((3, 1, 1)))


def _depth(job: Job[Instance]) -> int:
    assert job.settings.depth is not None, "the formulation has a default"
    return job.settings.depth


def _chain(job: Job[Instance]) -> Chain:
    problem = job.instance.problem
    require_chain_costs(problem)
    return Chain(problem, chain_tables(job.instance.uncertainty, problem.on_hand, job.settings.pieces, _depth(job)))


def _size(job: Job[Instance]) -> Size:
    return chain_size(job.instance.N, job.settings.pieces, _depth(job))


def _build(job: Job[Instance]) -> BuiltLP:
    chain = _chain(job)
    lp, size = chain.build(), job.instance.N
    # The orders and their rows are quantities, and the rest are shares.
    quantity = unit_if_needed(chain.tables.levels[:, -1], USUAL_QUANTITY)
    money = float(unit_if_needed(float(np.abs(lp.cost).max()), USUAL_COST * USUAL_QUANTITY))
    rows, columns = np.ones(lp.size.rows), np.ones(lp.size.columns)
    rows[-size:] = columns[:size] = quantity
    return BuiltLP(lp, (_SAMPLED,) if chain.tables.is_sampled else (), units=Units(rows, columns, money))


def _solve(job: Job[Instance], engine: Engine) -> Check:
    chain = _chain(job)
    if chain.tables.is_sampled:
        engine.listener.warn(_SAMPLED)
    path, remaining = chain.shortest_path(chain.costs)
    return lambda: checked_path(chain, path, remaining)


def _footprint(job: Job[Instance]) -> Footprint:
    """Estimate for a check on all rows and few columns, the costs and tables, and the work arrays of the tables."""
    size, choices = _size(job), job.settings.pieces + 1
    largest, memory, _ = Footprint.to_hold(Size(size.rows, 2 * job.instance.N, 5 * job.instance.N))
    work = choices * (6 * SCENARIOS + 2 * CELLS * job.instance.N) + 4 * CELLS * choices ** _depth(job)
    return Footprint(largest, memory + 48 * size.columns + 8 * work)


CHAIN = Formulation(
    name="chain",
    label="Chain",
    build=_build,
    size=_size,
    structured=StructuredRoute(solve=_solve, footprint=_footprint),
    settings=("pieces", "depth"),
    defaults={"pieces": 50, "depth": 2},
    is_default=False,
)
