"""`solve_truncated` on the thesis's examples, and against brute force."""

import itertools

import numpy as np
import pytest

from bench import solve, solve_truncated
from formulations import LinearProgram, build_mclp
from instances import InputError, StudyInstance

INF = np.inf
CORNERS = [[0, 1], [0, 3], [2, 1], [2, 3]]
POSITIVE, NEGATIVE = [0.4, 0.2, 0.1, 0.3], [0, 0.5, 0.5, 0]


def quadratic(hessian, linear, constant=0.0):
    hessian, linear = np.array(hessian, dtype=float), np.array(linear, dtype=float)
    return lambda v: (v @ hessian @ v / 2 + linear @ v + constant, hessian @ v + linear)


def mentions(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("monotone", [True, False])
def test_remarks_2_1_and_2_2(monotone):
    result = solve_truncated(
        quadratic([[4, 2], [2, 4]], [-6, -6], 6), [[0, 0], [0, 2], [2, 0], [2, 2]], monotone=monotone
    )
    assert (result.lower_bound, result.cost) == pytest.approx((2.4, 2.4), rel=1e-7)
    assert result.decision == pytest.approx([1.2, 1.2], abs=1e-3)
    assert result.attained and not result.notes


def test_example_4_1_needs_monotonicity():
    f = quadratic([[4, 2], [2, 4]], [-8, -2])
    result, loose = (solve_truncated(f, CORNERS, POSITIVE, monotone=monotone) for monotone in (True, False))
    assert (result.lower_bound, result.cost) == pytest.approx((-29 / 9, -29 / 9), rel=1e-7)
    assert result.decision == pytest.approx([35 / 18, 1 / 9], abs=1e-3)
    assert result.attained and not result.notes
    assert loose.lower_bound == pytest.approx(-3.3) and not loose.attained


@pytest.mark.parametrize(
    ("cross", "probabilities", "original", "transformed", "words"),
    [(-2, POSITIVE, -4.82, -4.9, "not supermodular"), (2, NEGATIVE, -4, -4.5, "not positively dependent")],
    ids=["example-4.2", "example-4.3"],
)
@pytest.mark.parametrize("monotone", [True, False])
def test_the_counterexamples_give_only_a_bound_and_say_why(
    cross, probabilities, original, transformed, words, monotone
):
    result = solve_truncated(quadratic([[4, cross], [cross, 4]], [-8, -2]), CORNERS, probabilities, monotone=monotone)
    assert (result.lower_bound, result.cost) == pytest.approx((transformed, original), rel=1e-6)
    assert not result.attained
    assert len(result.notes) == 2 and mentions(result, words) and mentions(result, "not attained")


def test_example_2_2_has_a_capacity_below_the_least_decision():
    result = solve_truncated(quadratic([[2]], [0]), [[0], [2]], lower=1, upper=2)
    assert (*result.decision, result.lower_bound, result.cost) == pytest.approx((1, 0.5, 0.5))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("cvar", [None, 0.5])
def test_mixed_truncation_with_constraints_against_a_grid(seed, cvar):
    rng = np.random.default_rng(seed)
    root, centre = rng.normal(size=(2, 2)), rng.uniform(1, 3, 2)
    hessian = root @ root.T + np.eye(2) / 2
    support = np.array(list(itertools.product(rng.uniform(0, 4, 2), rng.uniform(0, 4, 2))))
    options = {"lower": [0, -INF], "upper": [INF, 4], "constraints": ([[1, -1]], [0.5]), "decision_cost": [0.2, -0.1]}
    result = solve_truncated(quadratic(hessian, -hessian @ centre), support, from_below={1}, cvar=cvar, **options)

    def cost(u):
        v = np.stack([np.minimum(u[:, None, 0], support[:, 0]), np.maximum(u[:, None, 1], support[:, 1])], axis=-1)
        values = np.sort(np.einsum("gsi,ij,gsj->gs", v, hessian, v) / 2 - v @ hessian @ centre, axis=1)
        return u @ [0.2, -0.1] + values[:, 2 if cvar else 0 :].mean(axis=1)

    grid = np.array(list(itertools.product(np.linspace(0, 4, 321), repeat=2)))
    best = cost(grid[grid[:, 0] - grid[:, 1] <= 0.5]).min()
    assert result.attained and not result.notes
    assert result.decision[0] - result.decision[1] <= 0.5 + 1e-8
    assert result.cost == pytest.approx(cost(result.decision[None])[0])
    assert best - 0.05 < result.lower_bound <= best + 1e-9


def test_an_lp_recourse_gives_the_same_bound_as_mclp():
    # Columns: v₁, v₂, then the flows 1→1, 1→2 and 2→2, for one demand.
    problem, demand = StudyInstance(2).problem, np.array([90.0, 110])
    capacity = StudyInstance(2).sample(12, 1)[0]
    rows = [[-1, 0, 1, 1, 0], [0, -1, 0, 0, 1], [0, 0, 1, 0, 0], [0, 0, 0, 1, 1]]
    cost = [*problem.stock_cost, *problem.net_flow_cost[problem.arcs]]
    recourse = LinearProgram(
        cost, rows, [-INF] * 4, [0, 0, *demand], [0] * 5, [INF] * 5, problem.shortage_cost @ demand
    )
    result = solve_truncated(recourse, capacity, decision_cost=problem.order_cost)
    assert result.lower_bound == pytest.approx(solve(build_mclp(problem, capacity, [demand])).objective)
    assert result.cost >= result.lower_bound - 1e-7


def test_a_minimum_far_outside_the_support_and_a_convex_decision_cost():
    result = solve_truncated(quadratic([[2]], [2000]), [[0], [1]], decision_cost=lambda u: (np.exp(u[0]), np.exp(u)))
    assert result.attained
    assert (*result.decision, result.lower_bound) == pytest.approx((-1000, -1e6), rel=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_a_component_does_not_matter(unit):
    f = quadratic(np.array([[4, 2], [2, 4]]) / unit**2, np.array([-8, -2]) / unit)
    result = solve_truncated(f, np.multiply(CORNERS, unit), POSITIVE, constraints=([1, 1], 9 * unit))
    assert (result.attained, result.lower_bound) == (True, pytest.approx(-29 / 9))


def test_one_component_may_be_a_flat_list():
    assert solve_truncated(quadratic([[2]], [-6]), [1, 2, 5]).decision == pytest.approx([3], abs=1e-3)


def test_positive_dependence_is_judged_jointly_and_not_by_pairs():
    # Every pair of these is independent, but the third is the sum of the others modulo 2.
    f = quadratic(np.eye(3), [-1] * 3)
    assert mentions(solve_truncated(f, [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]), "not positively dependent")
    assert not solve_truncated(f, [[0, 0, 0], [0, 1, 1], [1, 1, 1], [2, 2, 1]]).notes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"decision_cost": [-0.1, 0], "upper": 5}, "not increasing"),
        ({"constraints": ([[1, -1]], [0])}, "Lemma 2.2"),
        ({"cvar": 0.5}, "Theorem 4.3"),
    ],
)
def test_other_broken_assumptions_are_named(options, words):
    assert mentions(solve_truncated(quadratic([[4, 2], [2, 4]], [-8, -2]), CORNERS, POSITIVE, **options), words)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"f": quadratic([[-2, 0], [0, 2]], [0, 0]), "lower": -9}, "not convex"),
        ({"f": lambda v: (v @ v, -2 * v)}, "subgradient is wrong"),
        ({"f": lambda v: v @ v}, "must return a pair"),
        ({"f": lambda v: (np.nan, v)}, "missing or infinite"),
        ({"f": lambda v: (v.sum(), np.ones(2))}, "no minimum"),
        ({"f": 3}, "f must be a function"),
        ({"f": LinearProgram([1], [[1]], [0], [1], [0], [1])}, "first 2 column"),
        ({"f": LinearProgram([1, 1], [[1, 1]], [9], [INF], [0, 0], [INF] * 2)}, "infeasible"),
        ({"probabilities": [1, 1, 1, 1]}, "add up to 1"),
        ({"support": []}, "support must have"),
        ({"from_below": [2]}, "from_below"),
        ({"lower": 1, "upper": 0}, "leave no value"),
        ({"lower": 0, "constraints": ([[1, 1]], [-1])}, "infeasible"),
    ],
    ids=range(13),
)
def test_bad_input_is_named(change, words):
    with pytest.raises(InputError, match=words):
        solve_truncated(**{"f": quadratic(np.eye(2), [0, 0]), "support": CORNERS} | change)
