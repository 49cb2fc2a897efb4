"""The bound of (5.13) on a planner's data, and the best order that it leads to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.checking.residuals import TOLERANCE
from bench.evaluation.search import improved_decision, stopping_levels
from bench.planning.evaluation import Costs, simple_orders
from bench.routes.cutting_planes import prove_optimum
from bench.routes.direct import checked
from bench.solvers.engine import Engine, SolveError
from formulations.substitution.decomposition import Decomposition
from formulations.substitution.mclp import build_mclp
from instances.arrays import Floats
from instances.substitution.problem import SubstitutionProblem

_SEARCH_SCENARIOS = 30_000_000  # how many the search for a better order may cost in all
_SEARCH_ORDERS = 2000


class Optimum(NamedTuple):
    order: Floats
    lower_bound: float


def find_optimum(parts: Decomposition, route: str, solver: str, costs_of: Callable[[Floats], Costs]) -> Optimum:
    problem = parts.problem
    # More stock than all the demand that a product may serve is never of use, since salvage does not pay.
    useful = np.maximum((parts.demand @ np.isfinite(problem.substitution_cost).T).max(axis=0), problem.on_hand)
    scaled, quantity_unit, cost_unit = _in_study_units(parts, useful - problem.on_hand)
    if route == "direct":
        lp = build_mclp(scaled.problem, scaled.capacity, scaled.demand, scaled.risk)
        answer = checked(lp, Engine(solver).solve(lp))
    else:
        proof = prove_optimum(scaled, Engine(solver))
        answer = proof.answer()
    if answer.status != "optimal" or not answer.verified:
        raise SolveError(answer.status, answer.message or "the solver's answer failed verification")
    if route == "direct":
        assert answer.primal is not None and answer.objective is not None
        stock, bound = answer.primal[lp.column_blocks["stock"]][scaled.transformation.level_of], answer.objective
    else:
        stock, bound = proof.point[:, : parts.problem.size], proof.bound.value
    stock = np.clip(quantity_unit * stock.round(9), problem.on_hand, np.minimum(parts.caps, useful))
    bound *= quantity_unit * cost_unit
    return Optimum(_best_order(parts, stock, useful, bound, costs_of), bound)


def _in_study_units(parts: Decomposition, useful: Floats) -> tuple[Decomposition, float, float]:
    """Solvers' tolerances are absolute, so bring quantities near 100 and costs near 10. Powers of two lose nothing."""
    problem = parts.problem
    sizes = (parts.demand.max(), max(problem.shortage_cost.max(), (problem.order_cost + problem.receipt_cost).max()))
    quantity, cost = (
        2.0 ** np.round(np.log2((size or 1) / usual)) for size, usual in zip(sizes, (128, 8), strict=True)
    )
    scaled = SubstitutionProblem(
        order_cost=problem.order_cost / cost,
        receipt_cost=problem.receipt_cost / cost,
        holding_cost=problem.holding_cost / cost,
        shortage_cost=problem.shortage_cost / cost,
        substitution_cost=problem.substitution_cost / cost,
        on_hand=problem.on_hand / quantity,
    )
    # A huge capacity that stands for "unlimited" comes down to just above the useful, keeping its rank.
    ranks = pd.DataFrame(parts.capacity).rank(method="dense", pct=True).to_numpy()
    capacity = np.minimum(parts.capacity / quantity, useful / quantity + 128 * ranks)
    return Decomposition(scaled, capacity, parts.demand / quantity, parts.risk), quantity, cost


def _best_order(
    parts: Decomposition, stock: Floats, useful: Floats, bound: float, costs_of: Callable[[Floats], Costs]
) -> Floats:
    """The LP's order if it attains the bound. Otherwise the best that a bounded search finds from there."""
    order, on_hand = stock.max(axis=0), parts.problem.on_hand
    tidy = on_hand + [float(f"{quantity:.6g}") for quantity in order - on_hand]  # 10, not 9.9999998
    return improved_decision(
        lambda candidate: costs_of(candidate).objective,
        starts=[tidy, order, *(simple for _, simple in simple_orders(parts))],
        stops=stopping_levels(stock, parts.caps),
        box=(on_hand, np.minimum(parts.caps.max(axis=0), useful)),
        good_enough=bound + TOLERANCE * abs(bound),
        budget=min(_SEARCH_SCENARIOS // (len(stock) * len(parts.demand)), _SEARCH_ORDERS),
    )[0]
