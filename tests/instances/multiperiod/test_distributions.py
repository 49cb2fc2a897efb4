"""Distributions as people write them, against scipy.stats and values worked by hand."""

import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bench import solve_multiperiod
from instances import InputError
from instances.multiperiod.assemble_to_order import AssembleToOrder
from instances.multiperiod.distributions import independent, joint, single
from instances.multiperiod.dual_sourcing import DualSourcing
from instances.multiperiod.finite import pick_outcomes
from instances.multiperiod.keys import Keys
from tests.helpers import ROOT


def keys_of(text):
    return Keys(tomllib.loads(f"demand = {text}"), ["demand"])


def outcomes_of(text):
    values, probabilities = single(keys_of(text), "demand").at(0).outcomes()
    return values[:, 0], probabilities


def test_a_poisson_law_by_hand():
    # P(0), P(1), P(2) are 1/e, 1/e, 1/2e. That leaves 0.080 above 2, but 0.264 above 1.
    values, probabilities = outcomes_of("{ poisson = 1, tail = 0.1 }")
    assert values.tolist() == [0, 1, 2]
    assert probabilities == pytest.approx([1 / math.e, 1 / math.e, 1 - 2 / math.e])
    assert single(keys_of("{ poisson = 1, tail = 0.1 }"), "demand").warnings == (
        "demand is cut off to 3 value(s) from 0 to 2: a tail of 0.08 moves to the ends, and the mean is 0.896362 for 1",
    )


def test_a_negative_binomial_law_by_hand():
    # With mean 1 and variance 2, it counts the tails before a fair coin's first head.
    values, probabilities = outcomes_of(f"{{ negative_binomial = 1, sd = {math.sqrt(2)}, tail = 0.1 }}")
    assert values.tolist() == [0, 1, 2, 3] and probabilities == pytest.approx([1 / 2, 1 / 4, 1 / 8, 1 / 8])


@pytest.mark.parametrize("tail", [0.25, 1e-3, 1e-9])
@pytest.mark.parametrize(
    ("text", "law", "step"),
    [
        ("poisson = 0.02", stats.poisson(0.02), 1),
        ("poisson = 4", stats.poisson(4), 1),
        ("poisson = 900", stats.poisson(900), 1),
        ("negative_binomial = 6, sd = 4", stats.nbinom(3.6, 0.375), 1),
        ("negative_binomial = 0.5, sd = 2", stats.nbinom(1 / 14, 0.125), 1),
        ("normal = 2, sd = 3", stats.norm(2, 3), 1),
        ("normal = 1010, sd = 80, step = 50", stats.norm(1010, 80), 50),
        ("normal = 0.5, sd = 0.1, step = 0.05", stats.norm(0.5, 0.1), 0.05),
    ],
)
def test_a_law_is_clipped_to_the_narrowest_range_that_leaves_the_tail_beyond_each_end(text, law, step, tail):
    values, probabilities = outcomes_of(f"{{ {text}, tail = {tail} }}")
    assert np.diff(values) == pytest.approx(step) and values[0] / step == pytest.approx(round(values[0] / step))
    edges = values[:-1] + step / 2
    assert probabilities == pytest.approx(np.diff([0, *law.cdf(edges), 1]), rel=1e-6) and probabilities.min() > 0
    assert law.sf(values[-1] + step / 2) <= tail < law.sf(values[-1] - step / 2)
    assert values[0] >= 0 and tail < law.cdf(values[0] + step / 2)
    assert values[0] == 0 or law.cdf(values[0] - step / 2) <= tail


def test_numbers_and_laws_stand_in_lists_and_seasons():
    text = "{ by_period = [[3, { poisson = 4 }], { poisson = 1 }, 0, [{ values = [1, 2] }, { poisson = 0 }]] }"
    for read in (independent, joint):
        seasons = read(keys_of(text), "demand", 2)
        margins = [[margin.tolist() for margin in each.margins] for each in seasons.distributions]
        assert margins == [[[3], [*range(12)]], [[*range(6)]] * 2, [[0], [0]], [[1, 2], [0]]]
        (warning,) = seasons.warnings
        assert warning.startswith("demand.by_period[1] is") and "2 laws, whose largest tail is 0.00092" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{ poisson = -1 }", "demand.poisson must be at least 0"),
        ("{ poisson = inf }", "demand.poisson has a missing or infinite"),
        ("{ poisson = 1e15 }", "more than 1,000 values"),
        ("{ poisson = 1e5 }", "more than 1,000 values"),
        ("{ poisson = 1e300 }", "above 1e+15"),
        ("{ poisson = 4, tail = 0 }", "tail must be from"),
        ("{ poisson = 4, tail = 5 }", "tail must be from"),
        ("{ poisson = 4, sd = 2 }", "unknown key demand.sd"),
        ("{ poisson = 4, normal = 4 }", "unknown key demand.normal"),
        ("{ poisson = 4, values = [1] }", "unknown key demand.values"),
        ("{ Poison = 4 }", "did you mean poisson?"),
        ("{ normal = [10, 2] }", "as in { normal = 4, sd = 3 }"),
        ("{ normal = 10 }", "demand.sd is missing"),
        ("{ normal = 10, sd = 0 }", "write a plain number"),
        ("{ normal = 1e15, sd = 1 }", "write a plain number"),
        ("{ normal = 0.5, sd = 0.1 }", "set step above 0 and at most 0.2"),
        ("{ normal = 5, sd = 1, step = 1e-320 }", "more than 1,000 values"),
        ("{ negative_binomial = 4, sd = 2 }", "sd must be above 2"),
        ("{ negative_binomial = 0, sd = 2 }", "the mean must be above 0"),
        ("{ values = [1, 2], probabilities = [0.5, 0.4997] }", "not 0.9997; add the missing 0.0003 to one"),
        ("{ values = [1, 2], probabilities = [30, 70] }", "divide each by 100"),
        ("{ values = [1, inf] }", "infinite"),
        ("inf", "infinite"),
        ("true", "only numbers"),
        ('"poisson(4)"', "such as { poisson = 4 }"),
        ("[2, 5, 9]", "{ values = [...] } for outcomes, or demand = { by_period = [...] }"),
    ],
)
def test_a_mistake_names_the_key_and_the_remedy(text, words):
    with pytest.raises(InputError) as refusal:
        outcomes_of(text)
    assert words in str(refusal.value) and "demand" in str(refusal.value)


def test_one_table_of_values_is_not_taken_for_each_component():
    with pytest.raises(InputError, match="a list of 2 independent"):
        independent(keys_of("{ values = [2, 9] }"), "demand", 2)


def test_a_quantile_on_a_boundary_picks_the_later_outcome():
    assert pick_outcomes(np.array([0.25, 0.5, 0.25]), np.array([0, 0.25, 0.74, 0.75, 1])).tolist() == [0, 1, 1, 2, 2]


def converted(value, sequence):
    if isinstance(value, dict):
        return {key: converted(each, sequence) for key, each in value.items()}
    if isinstance(value, list):
        return sequence([converted(each, sequence) for each in value])
    return np.array(value)[()]  # NumPy's own integer, float or bool


@pytest.mark.parametrize("model", ["assemble-to-order", "transshipment", "dual-sourcing", "revenue"])
def test_arrays_tuples_and_numpy_numbers_mean_what_lists_and_numbers_do(model):
    path = ROOT / "examples" / "models" / f"{model}.toml"
    table = tomllib.loads(path.read_text()) | {"periods": 2}
    table["demand"] = {"by_period": [table["demand"]]}
    expected = solve_multiperiod(model, path, periods=np.int64(2), seed=np.int64(0)).upper_bound
    for sequence in (tuple, np.array, pd.Series):
        assert solve_multiperiod(model, converted(table, sequence)).upper_bound == expected


@pytest.mark.parametrize("costs", [np.array(["1", "2"]), np.array([True, True]), np.ma.array([1, 2], mask=[0, 1])])
def test_arrays_of_other_things_are_refused(costs):
    with pytest.raises(InputError, match="order_cost must hold only numbers"):
        AssembleToOrder({"periods": 1, "order_cost": costs})


def test_poisson_demand_adds_up_over_the_lead_time():
    table = {"periods": 1, "regular_lead_time": 2, "expedited_lead_time": 2, "regular_cost": 1, "expedited_cost": 1}
    table |= {"holding_cost": 1, "backorder_cost": 1, "demand": {"poisson": 2, "tail": 1e-9}}
    values, probabilities = DualSourcing(table).lead_time_demand(0)
    assert probabilities == pytest.approx(stats.poisson(6).pmf(values[:, 0]), abs=1e-8)
