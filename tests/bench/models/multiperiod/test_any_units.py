"""An instance has the same optimum, proven, in whatever units it is written."""

import numpy as np
import pytest

from bench import Sweep, solve_multiperiod
from bench.jobs.job import Job
from bench.jobs.routes import DIRECT, take_route
from bench.jobs.settings import Settings
from bench.runner.sweep.definition import list_jobs
from tests.bench.models.multiperiod.test_by_stages import direct_optimum, model_of
from tests.families import CASES, assemble_to_order, revenue

SMALL_COSTS = {
    "periods": 3,
    "discount": 1.0,
    "bill_of_materials": "m-system",
    "order_cost": [0.001, 0.001],
    "holding_cost": [0.0005, 0.0005],
    "shortage_cost": [0.008, 0.006, 0.007],
    "on_hand": [1, 2],
    "capacity": [{"values": [6, 8], "probabilities": [0.3, 0.7]}, {"values": [1, 5], "probabilities": [0.6, 0.4]}],
    "demand": {"values": [[1, 2, 1], [0, 3, 2], [3, 3, 4]], "probabilities": [0.4, 0.5, 0.1]},
}
MIXED_UNITS = {
    "periods": 3,
    "bill_of_materials": [[1, 1], [0.01, 40]],
    "order_cost": [1, 0.05],
    "holding_cost": [0.1, 0.005],
    "shortage_cost": [5, 9],
    "capacity": [{"values": [3, 9]}, {"values": [50, 200]}],
    "demand": {"values": [[1, 3], [4, 1], [2, 2]]},
}
FAMILIES = ["m-system", "lost sales", "limited with backorders", "leads 3 and 1", "three legs"]


def times(entry, factor):
    """Multiply numbers, a distribution, or a list of distributions."""
    if isinstance(entry, dict):
        return entry | {"values": times(entry["values"], factor)}
    if isinstance(entry, list) and isinstance(entry[0], dict):
        return [times(each, by) for each, by in zip(entry, np.broadcast_to(factor, len(entry)), strict=True)]
    return (np.array(entry) * factor).tolist()


def restated(table, money, stock, products):
    """The same instance, with each amount of money, of a stocked good and of a product so many times as large."""

    def factor(key):
        good = products if key in ("demand", "shortage_cost", "price") else stock
        if key in ("bill_of_materials", "network"):
            return np.divide.outer(stock, products)
        return money / good if key.endswith("cost") or key in ("price", "revenue") else good

    fixed = ("periods", "discount", "backorders", "regular_lead_time", "expedited_lead_time")
    return {key: entry if key in fixed else times(entry, factor(key)) for key, entry in table.items()}


def restatements(maker, table):
    """Yield a factor for money and the instance restated: in money alone, in each good alone, and in all at once."""
    matrix = table.get("bill_of_materials", table.get("network"))
    stocked, goods = (len(matrix), sum(np.shape(matrix))) if maker in (assemble_to_order, revenue) else (0, 1)
    alone = [power * each for each in np.eye(1 + goods) for power in (-9, -3, 4, 9)]
    for powers in [*alone, *np.random.default_rng(0).integers(-6, 7, (3, 1 + goods))]:
        money, *factors = 10.0**powers
        stock, products = (np.array(factors[:stocked]), np.array(factors[stocked:])) if stocked else factors * 2
        yield money, restated(table, money, stock, products)


@pytest.mark.parametrize("case", FAMILIES)
def test_the_bounds_meet_at_the_same_optimum_in_any_units(case):
    maker, options = CASES[case]
    table = maker(np.random.default_rng(2), **options) | {"periods": 2}
    optimum = direct_optimum(maker, table)
    for money, other in restatements(maker, table):
        policy = solve_multiperiod(model_of(maker).name, other)
        assert policy.lower_bound <= money * optimum <= policy.upper_bound, other
        assert policy.upper_bound - policy.lower_bound <= 1.01e-7 * money * abs(optimum), other


@pytest.mark.parametrize(("table", "optimum"), [(SMALL_COSTS, 0.043097), (MIXED_UNITS, 36.8275208)])
def test_small_costs_and_an_uneven_bill_are_proven_by_stages(table, optimum):
    policy = solve_multiperiod("assemble-to-order", table)
    assert policy.gap <= 1e-7 and policy.upper_bound == pytest.approx(optimum, rel=1e-7)


def solved_whole(maker, table):
    model = model_of(maker)
    job = Job(model, model.instance("case", table, {}), "tree", DIRECT, "highs", Settings())
    return take_route(DIRECT, job.task(), "highs")


@pytest.mark.parametrize("case", FAMILIES)
def test_the_whole_tree_is_verified_at_the_same_optimum_in_any_units(case):
    maker, options = CASES[case]
    table = maker(np.random.default_rng(2), **options) | {"periods": 2}
    optimum = direct_optimum(maker, table)
    for money, other in restatements(maker, table):
        answer = solved_whole(maker, other)
        assert answer.verified and answer.objective == pytest.approx(money * optimum, rel=1e-7, abs=0), other


@pytest.mark.parametrize(("table", "optimum"), [(SMALL_COSTS, 0.043097), (MIXED_UNITS, 36.8275208)])
def test_small_costs_and_an_uneven_bill_are_verified_on_the_whole_tree(table, optimum):
    answer = solved_whole(assemble_to_order, table)
    assert answer.verified and answer.objective == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("name", ["assemble-to-order", "transshipment", "dual-sourcing", "revenue"])
def test_the_designs_go_to_the_solver_as_they_are(name):
    for job in list_jobs(Sweep(model=name, periods=[2])):
        assert job.build().units is None
