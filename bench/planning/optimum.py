"""The bound of (5.13) on a planner's data, and the best order that it leads to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.checking.residuals import TOLERANCE
from bench.evaluation.search import improved_decision, stopping_levels
from bench.planning.evaluation import Costs, simple_orders
from bench.routes.choice import take_route
from bench.routes.monte_carlo import monte_carlo_task
from bench.solvers.engine import SolveError
from formulations.substitution.decomposition import Decomposition
from instances.arrays import Floats
from instances.substitution.problem import SubstitutionProblem
from instances.units import power_of_two_unit

_SEARCH_SCENARIOS = 30_000_000  # how many the search for a better order may cost in all
_SEARCH_ORDERS = 2000
_USUAL_QUANTITY, _USUAL_COST = 128, 8


class Optimum(NamedTuple):
    """The best order found, and the optimum of (5.13), which no order can beat."""

    order: Floats
    lower_bound: float


class _Scaled(NamedTuple):
    """A problem in other units, and what one of each is in the planner's."""

    history: Decomposition
    quantity_unit: float
    cost_unit: float


def find_optimum(history: Decomposition, route: str, solver: str, costs_of: Callable[[Floats], Costs]) -> Optimum:
    """Solve (5.13) on every pair of a capacity row and a demand row, and take the best order that it points to."""
    problem = history.problem
    # More stock than all the demand that a product may serve is never of use, since salvage does not pay.
    useful = np.maximum((history.demand @ np.isfinite(problem.substitution_cost).T).max(axis=0), problem.on_hand)
    scaled = _in_study_units(history, useful - problem.on_hand)

    answer = take_route(route, monte_carlo_task(scaled.history), solver)
    if answer.status != "optimal" or not answer.verified or answer.objective is None:
        raise SolveError(answer.status, answer.message or "the solver's answer failed verification")

    stock = answer.blocks["stock"][scaled.history.transformation.level_of]
    stock = np.clip(scaled.quantity_unit * stock.round(9), problem.on_hand, np.minimum(history.caps, useful))
    bound = (answer.objective if answer.bound is None else answer.bound) * scaled.quantity_unit * scaled.cost_unit
    return Optimum(_best_order(history, stock, useful, bound, costs_of), bound)


def _in_study_units(history: Decomposition, useful: Floats) -> _Scaled:
    """Bring quantities near 100 and costs near 10, since solvers' tolerances are absolute."""
    problem = history.problem
    dearest = max(problem.shortage_cost.max(), (problem.order_cost + problem.receipt_cost).max())
    quantity = float(power_of_two_unit(history.demand.max() or 1, _USUAL_QUANTITY))
    cost = float(power_of_two_unit(dearest or 1, _USUAL_COST))
    scaled = SubstitutionProblem(
        order_cost=problem.order_cost / cost,
        receipt_cost=problem.receipt_cost / cost,
        holding_cost=problem.holding_cost / cost,
        shortage_cost=problem.shortage_cost / cost,
        substitution_cost=problem.substitution_cost / cost,
        on_hand=problem.on_hand / quantity,
    )
    # A huge capacity that stands for "unlimited" comes down to just above the useful, keeping its rank.
    ranks = pd.DataFrame(history.capacity).rank(method="dense", pct=True).to_numpy()
    capacity = np.minimum(history.capacity / quantity, useful / quantity + _USUAL_QUANTITY * ranks)
    return _Scaled(Decomposition(scaled, capacity, history.demand / quantity, history.risk), quantity, cost)


def _best_order(
    history: Decomposition, stock: Floats, useful: Floats, bound: float, costs_of: Callable[[Floats], Costs]
) -> Floats:
    """The LP's order if it attains the bound. Otherwise the best that a bounded search finds from there."""
    order, on_hand = stock.max(axis=0), history.problem.on_hand
    tidy = on_hand + [float(f"{quantity:.6g}") for quantity in order - on_hand]  # 10, not 9.9999998
    best, _ = improved_decision(
        lambda candidate: costs_of(candidate).objective,
        starts=[tidy, order, *(simple for _, simple in simple_orders(history))],
        stops=stopping_levels(stock, history.caps),
        box=(on_hand, np.minimum(history.caps.max(axis=0), useful)),
        good_enough=bound + TOLERANCE * abs(bound),
        budget=min(_SEARCH_SCENARIOS // (len(stock) * len(history.demand)), _SEARCH_ORDERS),
    )
    return best
