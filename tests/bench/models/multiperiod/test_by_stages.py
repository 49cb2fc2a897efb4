"""The bounds of the staged route enclose the optimum, and its policy attains it."""

import numpy as np
import pytest

from bench import SolveError, solve, solve_multiperiod
from bench.jobs.registry import find_model
from bench.models.multiperiod.by_stages import Stages
from bench.solvers.engine import Engine
from instances import InputError
from tests import dynamic_programs
from tests.families import CASES, assemble_to_order, dual_sourcing, revenue


def model_of(maker):
    return find_model(maker.__name__.replace("_", "-"))


def direct_optimum(maker, table):
    model = model_of(maker)
    return solve(model.tree(model.problem_type(table)).build(model.equations.SENSE)).objective


def with_seasons(maker, options, rng, periods):
    """An instance whose every distribution changes from one period to the next."""
    first, second = maker(rng, **options), maker(rng, **options)
    seasonal = {key: {"by_period": [first[key], second[key]]} for key in first if "values" in str(first[key])}
    return first | seasonal | {"periods": periods}


@pytest.mark.parametrize("case", CASES)
def test_the_bounds_meet_at_the_dynamic_programs_optimum_and_the_policy_attains_it(case):
    maker, options = CASES[case]
    table = maker(np.random.default_rng(7), **options) | {"periods": 2 if "backorders" in case else 3}
    policy, expected = solve_multiperiod(model_of(maker).name, table), getattr(dynamic_programs, maker.__name__)(table)
    assert policy.lower_bound <= expected <= policy.upper_bound and policy.gap <= 1e-7
    mean, error, paths = policy.simulate(20_000)
    assert paths == 20_000 and abs(mean - expected) <= 4 * error + 1e-9


class Sloppy(Engine):
    """Returns vectors that are off by far more than any solver's tolerance."""

    rng = np.random.default_rng(0)

    def step_in(self, session):
        return tuple(each + 1e-4 * self.rng.normal(size=len(each)) for each in super().step_in(session))


@pytest.mark.parametrize("engine", [Engine, Sloppy])
@pytest.mark.parametrize("case", CASES)
def test_the_bounds_enclose_the_direct_optimum_in_every_round_with_seasons_and_a_sloppy_solver(case, engine):
    (maker, options), rng = CASES[case], np.random.default_rng(len(case))
    table, model = with_seasons(maker, options, rng, periods=3), model_of(maker)
    stages = Stages(model.equations, model.problem_type(table), engine(), None, 0)
    optimum = stages.stages[0].program.sign * direct_optimum(maker, table)
    stages.close_gap(np.inf, report=lambda _: None)
    for _ in range(5):
        assert stages.bounds().lower <= optimum <= stages.bounds().upper
        stages._go_back(stages._go_forward(4))


UNEVEN = {
    "uneven bill": (assemble_to_order, {"bill": [[1, 3, 0], [0.2, 0, 0], [0.5, 4, 1]]}),
    "uneven network": (revenue, {"network": [[1, 0.3, 0], [2, 0, 5]]}),
    "leads 4 and 0": (dual_sourcing, {"slow": 4}),
}


def with_wild_costs(table, rng):
    """Spread the costs over four powers of ten, so that each term of a slope is sometimes the one that counts."""
    money = [key for key in table if key.endswith("cost") or key in ("price", "revenue")]
    return table | {key: (table[key] * 10 ** rng.uniform(-2, 2, np.shape(table[key]))).tolist() for key in money}


@pytest.mark.parametrize("case", CASES | UNEVEN)
def test_no_step_changes_the_whole_trees_optimum_by_more_than_its_slope(case):
    (maker, options), rng = (CASES | UNEVEN)[case], np.random.default_rng(3)
    model = model_of(maker)
    for periods in (1, 2, 2, 3 if maker is dual_sourcing else 2):
        problem = model.problem_type(with_wild_costs(maker(rng, **options), rng) | {"periods": periods})
        lp, (more, less) = model.tree(problem).build(model.equations.SENSE), model.equations.slopes(problem, periods)
        session, size = Engine().session(lp), len(more)

        def cost(state, session=session, sign=1 if lp.sense == "min" else -1, lp=lp):
            session.set_bounds(np.arange(len(state), dtype=np.int32), state, state)
            return sign * lp.objective(session.solve().primal)

        # Slopes are steepest where some numbers of the state are as low as they can be, and others ample.
        for state in rng.choice([-50.0 if maker is dual_sourcing else 0.0, 0.0, 1.0, 50.0], (8, size)):
            changes = 4 * (np.array([cost(state + step / 4) for step in np.eye(size)]) - cost(state))
            assert (changes <= more + 1e-6).all() and (-changes <= less + 1e-6).all()


@pytest.mark.parametrize("case", CASES | UNEVEN)
def test_both_bounds_hold_at_every_known_state_when_costs_are_wild(case):
    (maker, options), rng = (CASES | UNEVEN)[case], np.random.default_rng(5)
    table, model = with_wild_costs(maker(rng, **options), rng), model_of(maker)
    stages = Stages(model.equations, model.problem_type(table | {"periods": 3}), Engine(), None, 0)
    rest = model.tree(model.problem_type(table | {"periods": 2})).build(model.equations.SENSE)
    session, known = Engine().session(rest), stages._known[1]
    stages.close_gap(np.inf, report=lambda _: None)
    for _ in range(3):
        for state, lower, upper in zip(known.states, known.lower, known.upper, strict=True):
            session.set_bounds(np.arange(len(state), dtype=np.int32), state, state)
            optimum = stages.stages[0].program.sign * rest.objective(session.solve().primal)
            assert lower - 1e-7 <= optimum <= upper + 1e-7
        stages._go_back(stages._go_forward(4))


def test_bounds_that_cross_are_an_error_and_no_proof(monkeypatch):
    # With slopes that are too small, the hull takes seats for worthless and promises more than the cuts allow.
    equations = model_of(revenue).equations
    slopes = equations.slopes
    monkeypatch.setattr(equations, "slopes", lambda *given: slopes(*given)._replace(less=np.array([0.01])))
    table = {"periods": 3, "capacity": [2], "network": [[1]], "price": [1], "demand": [{"values": [1, 2]}]}
    with pytest.raises(SolveError, match="the bounds crossed"):
        solve_multiperiod("revenue", table)


def test_a_long_lead_time_is_proven():
    table = {"periods": 10, "regular_lead_time": 4, "expedited_lead_time": 0, "regular_cost": 0, "expedited_cost": 10}
    table |= {"holding_cost": 5, "backorder_cost": 95, "regular_capacity": 4, "expedited_capacity": 4}
    policy = solve_multiperiod("dual-sourcing", table | {"demand": {"values": [0, 1, 2, 3, 4]}}, gap=1e-4)
    assert policy.gap <= 1e-4 and policy.lower_bound <= 259.8496 <= policy.upper_bound


def test_seasons_by_hand():
    # One seat. Only the first period has a cheap customer, and the second a dear one half of the time.
    early, late = [{"values": [1]}, {"values": [0]}], [{"values": [0]}, {"values": [0, 1]}]
    table = {"periods": 2, "capacity": [1], "network": [[1, 1]], "demand": {"by_period": [early, late]}}
    for dear, optimum, limit in ((3, 2, 1), (5, 2.5, 0)):
        policy = solve_multiperiod("revenue", table | {"price": [2, dear]})
        assert (policy.lower_bound, direct_optimum(revenue, table | {"price": [2, dear]})) == pytest.approx(
            [optimum] * 2
        )
        assert policy.decide(1, [1]).tolist() == [limit, 0]


@pytest.mark.parametrize(
    ("solver", "gap"), [("gurobi", 1e-7), ("ortools", 1e-7), ("highs:ipx", 1e-7), ("clarabel", 1e-4)]
)
def test_other_solvers(solver, gap):
    table = assemble_to_order(np.random.default_rng(1)) | {"periods": 3}
    policy = solve_multiperiod("assemble-to-order", table, solver=solver, gap=gap)
    assert policy.gap <= gap and policy.lower_bound <= direct_optimum(assemble_to_order, table) <= policy.upper_bound


def test_a_policy_answers_for_outcomes_that_it_never_met_and_names_bad_questions():
    table = {"periods": 2, "bill_of_materials": [[1]], "order_cost": [1], "holding_cost": [0.5], "shortage_cost": [9]}
    policy = solve_multiperiod(
        "assemble-to-order", table | {"capacity": [{"values": [9]}], "demand": [{"values": [4]}]}
    )
    assert [policy.decide(1, [stock]).item() for stock in (0, 3, 6)] == pytest.approx([4, 4, 6])
    decisions, value, following = policy.respond(1, [1], capacity=[2], demand=[2.5])
    assert (decisions["received"], decisions["assembled"], following) == pytest.approx((2, 2.5, 0.5))
    assert value == pytest.approx(2 + 0.5 * 0.5)
    uncertain = solve_multiperiod("assemble-to-order", table | {"capacity": [{"values": [3, 9]}], "demand": [4]})
    for ask, words in [
        (lambda: policy.decide(3, [0]), "from 1 to 2"),
        (lambda: policy.decide(1, [0, 0]), "state must have 1"),
        (lambda: policy.decide(2, [-1]), "at least 0"),
        (lambda: uncertain.respond(1, [0], demand=[1]), "capacity too"),
        (lambda: solve_multiperiod("substitution", table), "has no periods"),
    ]:
        with pytest.raises(InputError, match=words):
            ask()


M_SYSTEM = {"periods": 3, "bill_of_materials": "m-system", "order_cost": [1, 1.3], "holding_cost": 0.1}


@pytest.mark.parametrize("unlimited", [1e7, 1e12])
def test_a_huge_capacity_does_not_loosen_the_gap(unlimited):
    def table(most):
        capacity = [{"values": [1, most]}, {"values": [11]}]
        return M_SYSTEM | {
            "shortage_cost": [3, 4, 8],
            "capacity": capacity,
            "demand": {"values": [[1, 4, 2], [5, 3, 1]]},
        }

    policy = solve_multiperiod("assemble-to-order", table(unlimited))
    assert policy.lower_bound <= direct_optimum(assemble_to_order, table(100)) <= policy.upper_bound
    assert policy.upper_bound - policy.lower_bound <= 1e-7 * policy.upper_bound


@pytest.mark.parametrize("shortage", [1e8, 1e10, 1e12])
def test_the_bounds_hold_where_huge_costs_cancel_in_a_later_period(shortage):
    later = {"values": [[1.1, 4.3, 2.7], [5.3, 3.1, 1.7], [1, 1, 1.3]]}
    table = M_SYSTEM | {"capacity": [{"values": [9, 12]}, {"values": [11]}]}
    table["demand"] = {"by_period": [{"values": [[0, 0, 0]]}, later]}
    policy = solve_multiperiod("assemble-to-order", table | {"shortage_cost": shortage}, time_limit=0.5)
    assert policy.lower_bound <= direct_optimum(assemble_to_order, table | {"shortage_cost": 1e3}) <= policy.upper_bound
    assert policy.gap == pytest.approx(1 - policy.lower_bound / policy.upper_bound, rel=1e-3)


def test_an_optimum_of_zero_is_proven():
    table = M_SYSTEM | {"order_cost": [0, 0], "shortage_cost": 5, "capacity": [{"values": [9]}] * 2}
    policy = solve_multiperiod("assemble-to-order", table | {"demand": {"values": [[1, 2, 3]]}})
    assert policy.gap <= 1e-7 and policy.lower_bound <= 0 <= policy.upper_bound
