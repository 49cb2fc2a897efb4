"""The bound of (5.13) on a planner's data, and the best order that it leads to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.checking.answer import Answer
from bench.checking.gaps import objective_scale, possible_error, rounding_error
from bench.checking.residuals import TOLERANCE
from bench.jobs.routes import DIRECT, take_route
from bench.models.search import improved_decision, stopping_levels
from bench.models.substitution.monte_carlo import monte_carlo_task
from bench.planning.evaluation import Costs, scenario_count, simple_orders
from bench.solvers.engine import SolveError
from bench.solvers.protocol import SolveOptions
from formulations.substitution.decomposition import Decomposition
from instances.arrays import Floats
from instances.substitution.problem import SubstitutionProblem
from instances.units import USUAL_COST, USUAL_QUANTITY, power_of_two_unit, unit_if_needed

_SEARCH_SCENARIOS = 30_000_000  # how many the search for a better order may cost in all
_SEARCH_ORDERS = 2000
_TIGHT_TOLERANCE = 1e-10
_WIDE_RANGE = 1024  # sizes further apart than this factor are centred on the usual size, not placed below it


class Optimum(NamedTuple):
    """The best order found, and the optimum of (5.13), which no order can beat."""

    order: Floats
    lower_bound: float
    tolerance: float  # an order whose cost is this near the bound attains it
    doubt: float  # how far below the optimum of (5.13) rounding or the solver may have left the bound


class _Scaled(NamedTuple):
    """A problem in other units, and what one of each is in the planner's."""

    history: Decomposition
    quantity_unit: float
    cost_unit: float
    fixed_cost: float  # of holding the stock that was left out, in the planner's units


def find_optimum(history: Decomposition, route: str, solver: str, costs_of: Callable[[Floats], Costs]) -> Optimum:
    """Solve (5.13) on the history's scenarios, and take the best order that it points to."""
    problem = history.problem
    # More stock than all the demand that a product may serve is never of use, since salvage does not pay.
    servable = (history.demand @ np.isfinite(problem.substitution_cost).T).max(axis=0)
    useful = np.maximum(servable, problem.on_hand)
    scaled = _in_study_units(history, servable)

    answer = take_route(route, monte_carlo_task(scaled.history), solver)
    if route == DIRECT and not answer.verified:  # a solver's usual tolerance can swallow the cheapest product
        answer = take_route(route, monte_carlo_task(scaled.history), solver, SolveOptions(tolerance=_TIGHT_TOLERANCE))
    scaled_bound, scaled_doubt = _proven_bound(answer)
    money = scaled.quantity_unit * scaled.cost_unit
    bound = scaled_bound * money + scaled.fixed_cost
    rounding = rounding_error(history.magnitudes.terms)
    tolerance = TOLERANCE * objective_scale(bound, history.magnitudes)
    if rounding > tolerance / 10:
        bound -= rounding

    stock = answer.blocks["stock"][scaled.history.transformation.level_of]
    own_unit = unit_if_needed(scaled.history.magnitudes.quantities, USUAL_QUANTITY)
    stock = scaled.quantity_unit * own_unit * (stock / own_unit).round(9)
    stock = np.clip(stock, problem.on_hand, np.minimum(history.caps, useful))
    order = _best_order(history, stock, useful, bound + tolerance, costs_of)
    return Optimum(order, bound, tolerance, doubt=scaled_doubt * money + 2 * rounding)


def _proven_bound(answer: Answer) -> tuple[float, float]:
    """A lower bound on (5.13), and how far below the optimum it may be. Raises `SolveError` if there is none."""
    if answer.objective is not None and answer.bound is not None:  # the cuts' bound holds even if they stalled
        return answer.bound, abs(answer.objective - answer.bound)
    if answer.objective is None or answer.residuals is None or not answer.verified:
        raise SolveError(answer.status, answer.message or "the solver's answer failed verification")
    error = possible_error(answer.residuals)
    return answer.objective - error, 2 * error


def _in_study_units(history: Decomposition, servable: Floats) -> _Scaled:
    """Bring quantities near 100 and costs near 10, since solvers' tolerances are absolute."""
    problem = history.problem
    quantity = _common_unit(history.demand.max(axis=0), USUAL_QUANTITY)
    unit_costs = np.append(problem.shortage_cost, problem.order_cost + problem.receipt_cost)
    cost = _common_unit(unit_costs, USUAL_COST)
    # Stock far beyond all demand is left over whatever happens, so it only adds a constant.
    on_hand = np.minimum(problem.on_hand, servable + USUAL_QUANTITY * quantity)
    scaled = SubstitutionProblem(
        order_cost=problem.order_cost / cost,
        receipt_cost=problem.receipt_cost / cost,
        holding_cost=problem.holding_cost / cost,
        shortage_cost=problem.shortage_cost / cost,
        substitution_cost=problem.substitution_cost / cost,
        on_hand=on_hand / quantity,
    )
    # A huge capacity that stands for "unlimited" comes down to just above the useful, keeping its rank.
    ranks = pd.DataFrame(history.capacity).rank(method="dense", pct=True).to_numpy()
    useful_order = np.maximum(servable - on_hand, 0)
    capacity = np.minimum(history.capacity / quantity, useful_order / quantity + USUAL_QUANTITY * ranks)
    fixed_cost = float(problem.holding_cost @ (problem.on_hand - on_hand))
    return _Scaled(type(history)(scaled, capacity, history.demand / quantity, history.risk), quantity, cost, fixed_cost)


def _common_unit(sizes: Floats, usual: float) -> float:
    """One unit for all `sizes`. It brings the largest near `usual`, unless that would make the smallest vanish."""
    sizes = sizes[sizes > 0]
    if len(sizes) == 0:
        return 1.0
    largest, smallest = sizes.max(), sizes.min()
    return float(power_of_two_unit(min(largest, np.sqrt(_WIDE_RANGE * smallest * largest)), usual))


def _best_order(
    history: Decomposition, stock: Floats, useful: Floats, good_enough: float, costs_of: Callable[[Floats], Costs]
) -> Floats:
    """The LP's order if it is `good_enough`. Otherwise the best that a bounded search finds from there."""
    order, on_hand = stock.max(axis=0), history.problem.on_hand
    tidy = on_hand + [float(f"{quantity:.6g}") for quantity in order - on_hand]  # 10, not 9.9999998
    best, _ = improved_decision(
        lambda candidate: costs_of(candidate).objective,
        starts=[tidy, order, *(simple for _, simple in simple_orders(history))],
        stops=stopping_levels(stock, history.caps),
        box=(on_hand, np.minimum(history.caps.max(axis=0), useful)),
        good_enough=good_enough,
        budget=min(_SEARCH_SCENARIOS // scenario_count(history), _SEARCH_ORDERS),
    )
    return best
