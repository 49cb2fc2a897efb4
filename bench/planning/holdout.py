"""A test out of sample: fit each rule to the earlier rows, and cost its order on the later ones."""

from numbers import Real
from typing import Any

from bench.planning.evaluation import cost_function, simple_orders
from bench.planning.optimum import find_optimum
from bench.planning.rows import finite_capacity, split_by_time
from bench.planning.sheets.history import History
from bench.planning.sheets.planner import PlanningInput
from formulations.substitution.decomposition import Decomposition
from instances.errors import InputError
from instances.risk import RiskMeasure


def checked_share(holdout: object) -> float:
    """`holdout` as a share of the rows, or an `InputError`."""
    if not (isinstance(holdout, Real) and 0 < float(holdout) < 1):
        raise InputError(f"--holdout is the share of later rows, between 0 and 1, as in 0.3; not {holdout}")
    return float(holdout)


def holdout_costs(
    found: PlanningInput, kind: type[Decomposition], share: float, risk: RiskMeasure, route: str, solver: str
) -> dict[str, Any]:
    """The rows on each side, and each rule's order and costs. `saving` is what the plan saves over that rule."""
    earlier_capacity, later_capacity = split_by_time(found.capacity, share, "capacity")
    earlier_demand, later_demand = split_by_time(found.demand, share, "demand")

    def scenarios(capacity: History, demand: History) -> Decomposition:
        # All demand sets what stands for "unlimited", so that it exceeds the earlier rows' orders too.
        return kind(found.problem, finite_capacity(capacity.values, found.demand.values), demand.values, risk)

    def extents(capacity: History, demand: History) -> dict[str, Any]:
        return {"capacity": capacity.extent() if capacity.log else None, "demand": demand.extent()}

    earlier = scenarios(earlier_capacity, earlier_demand)
    orders = {
        "plan": find_optimum(earlier, route, solver, cost_function(earlier)).order,
        **dict(simple_orders(earlier)),
    }
    later_costs = cost_function(scenarios(later_capacity, later_demand))
    rules = {
        name: {
            "order_up_to": dict(zip(found.problem.names, order.tolist(), strict=True)),
            "expected_cost": later_costs(order).expected,
            "risk_cost": later_costs(order).objective,
            "saving": later_costs(order).objective - later_costs(orders["plan"]).objective,
        }
        for name, order in orders.items()
    }
    return {
        "share": share,
        "fitted_on": extents(earlier_capacity, earlier_demand),
        "costed_on": extents(later_capacity, later_demand),
        "rules": rules,
    }
