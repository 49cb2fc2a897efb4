"""The tree LPs against brute force on the original problems, and Theorems 3.1–3.4 on the LPs."""

import itertools

import numpy as np
import pytest

from bench import solve
from bench.jobs.registry import find_model
from bench.models.multiperiod.tree_policy import policy_of
from bench.solvers.engine import Engine
from formulations.multiperiod.stage_model import tree_size
from formulations.multiperiod.tree import Truncation, Walk
from tests import dynamic_programs
from tests.families import CASES, assemble_to_order, dual_sourcing, revenue, transshipment


class Solved:
    def __init__(self, maker, table, solver="highs"):
        self.model = find_model(maker.__name__.replace("_", "-"))
        self.problem = self.model.problem_type(table)
        self.tree = self.model.tree(self.problem)
        self.lp = self.tree.build(self.model.equations.SENSE)
        self.answer = solve(self.lp, solver)
        assert self.answer.verified
        first = next(entry for entry in self.tree.decisions.values() if isinstance(entry, Truncation))
        equations = self.model.equations
        (at_root,) = first.decision(self.answer.primal)
        self.decision = equations.as_decision(self.problem, equations.start(self.problem), at_root)


class EveryPath(Walk):
    """Goes down every path once, in place of sampling, so that a policy's value is exact."""

    def __init__(self, policy, discount, counts):
        paths = np.indices(counts).reshape(len(counts), -1)
        super().__init__(policy, discount, paths.shape[1], None)
        self.turns, self.mass = iter(paths), np.ones(paths.shape[1])

    def draw(self, distribution):
        (values, probabilities), turn = distribution.outcomes(), next(self.turns)
        self._node, self.mass = self._node * len(values) + turn, self.mass * probabilities[turn]
        return values[turn]


def policy_value(solved):
    policy, counts = policy_of(solved.tree, solved.lp, solved.answer.primal, Engine()), []
    trial = Walk(policy, 1.0, 1, np.random.default_rng(0))
    trial.draw = lambda each: counts.append(each.count) or Walk.draw(trial, each)
    solved.model.equations.play(solved.problem, trial)
    walk = EveryPath(policy, solved.problem.discount, counts)
    solved.model.equations.play(solved.problem, walk)
    return walk.total @ walk.mass


@pytest.mark.parametrize(("seed", "periods"), [(0, 2), (1, 2), (2, 2), (3, 3)])
@pytest.mark.parametrize("case", CASES)
def test_the_lp_and_its_policy_equal_the_dynamic_program(case, seed, periods):
    maker, options = CASES[case]
    periods = 2 if case == "backorders" else periods  # its state has four numbers, which is slow to enumerate
    table = maker(np.random.default_rng(seed), **options) | {"periods": periods}
    solved, expected = Solved(maker, table), getattr(dynamic_programs, maker.__name__)(table)
    assert solved.answer.objective == pytest.approx(expected, rel=1e-7)
    assert policy_value(solved) == pytest.approx(expected, rel=1e-6)
    assert tree_size(solved.model.equations, solved.problem) == solved.lp.size


def test_a_policy_is_optimal_even_where_ties_keep_v_from_being_a_truncation():
    # Stock is free to keep and arrives in time either way, so an interior-point solver orders anything in between.
    table = {"periods": 3, "bill_of_materials": [[1]], "order_cost": [1], "holding_cost": [0], "shortage_cost": [5]}
    table |= {"capacity": [{"values": [2, 3, 9]}], "demand": [{"values": [2]}]}
    solved = Solved(assemble_to_order, table, "clarabel")
    entry = solved.tree.decisions["received", 1]
    truncation = np.minimum(entry.decision(solved.answer.primal), entry.caps)
    assert np.abs(solved.answer.primal[entry.columns] - truncation).max() > 0.01
    assert policy_value(solved) == pytest.approx(6, rel=1e-6)


def on_grid(maker, table, state, side=4):
    """The value and the first decision at each state of a square grid."""
    return {x: Solved(maker, table | {"periods": 2} | state(*x)) for x in itertools.product(range(side), repeat=2)}


def assert_l_natural_convex(grid, sign=1):
    """On a box of whole numbers, this is discrete midpoint convexity."""
    for x, y in itertools.combinations(grid, 2):
        middle = np.add(x, y) / 2
        ends, middles = (
            [sign * grid[tuple(z)].answer.objective for z in pair]
            for pair in ((x, y), (np.floor(middle), np.ceil(middle)))
        )
        assert sum(middles) <= sum(ends) + 1e-7


def changes(grid, step, decision=lambda x, solved: solved.decision):
    pairs = [(x, y) for x in grid if (y := tuple(np.add(x, step))) in grid]
    return np.array([decision(y, grid[y]) - decision(x, grid[x]) for x, y in pairs]).round(6)


def assert_between(values, low, high):
    assert (low <= values).all() and (values <= high).all()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("limited", [False, True])
def test_theorem_3_1_profit_is_l_natural_concave_with_one_sign_turned(seed, limited):
    table = transshipment(np.random.default_rng(seed), limited=limited)
    assert_l_natural_convex(on_grid(transshipment, table, lambda a, b: {"on_hand": [a, 3 - b]}), sign=-1)


@pytest.mark.parametrize("seed", range(2))
def test_theorem_3_2_dual_sourcing(seed):
    table = dual_sourcing(np.random.default_rng(seed)) | {"periods": 4, "demand": {"values": [1, 4]}}
    table |= {"regular_capacity": {"values": [1, 9]}, "expedited_capacity": {"values": [1, 9]}}
    states = itertools.product(range(4), range(3, 7))  # z₁ ≤ z₂
    grid = {
        z: Solved(dual_sourcing, table | {"periods": 3, "on_hand": z[0], "pipeline": [z[1] - z[0]]}) for z in states
    }
    assert_l_natural_convex(grid)

    def y_and_u(z, solved):
        return np.array([z[1] + solved.decision[0], -solved.decision[1]])

    for step in ((1, 1), (1, 0), (0, 1)):  # (3.9)
        assert_between(changes(grid, step, y_and_u), 0, 1)
    assert changes(grid, (1, 1), y_and_u).any()


@pytest.mark.parametrize("seed", range(2))
def test_theorem_3_3_assemble_to_order(seed):
    rng = np.random.default_rng(seed)
    grid = on_grid(assemble_to_order, assemble_to_order(rng), lambda *x: {"on_hand": list(x)})
    assert_l_natural_convex(grid)
    for step in ((1, 1), (1, 0), (0, 1)):
        assert_between(changes(grid, step), 0, 1)
    general = assemble_to_order(rng, [[1, 2, 0], [3, 1, 1]]) | {"periods": 2}
    assert min(midpoint_excesses(rng, assemble_to_order, general, "on_hand")) >= -1e-7


@pytest.mark.parametrize("seed", range(2))
def test_theorem_3_4_revenue(seed):
    rng = np.random.default_rng(seed)
    # Demand that may be 0 makes a sale now strictly better than one later, so the limits are unique.
    table = revenue(rng) | {"demand": [{"values": [0, 2, 9]}] * 3}
    grid = on_grid(revenue, table, lambda *x: {"capacity": list(x)}, side=5)
    assert_l_natural_convex(grid, sign=-1)
    assert_between(changes(grid, (1, 1))[:, 2], 0, 1)
    assert_between(changes(grid, (1, 0)) * [1, -1, 1], 0, 1)
    assert_between(changes(grid, (0, 1)) * [-1, 1, 1], 0, 1)
    triangle = revenue(rng, [[1, 1, 0], [0, 1, 1], [1, 0, 1]]) | {"periods": 2}
    assert max(midpoint_excesses(rng, revenue, triangle, "capacity")) <= 1e-7


def midpoint_excesses(rng, maker, table, key):
    for x, y in rng.uniform(0, 6, (6, 2, len(table[key]))):
        first, second, middle = (Solved(maker, table | {key: z.tolist()}).answer.objective for z in (x, y, (x + y) / 2))
        yield first + second - 2 * middle
