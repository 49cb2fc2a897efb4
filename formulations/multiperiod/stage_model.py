"""What each family states, and the tree LP that is built from that."""

import functools
from typing import Any, Protocol

import numpy as np

from formulations.multiperiod.hull import Slopes
from formulations.multiperiod.measures import Measure, measured, solver_units
from formulations.multiperiod.tree import ScenarioTree, Walk
from formulations.program import LinearProgram, Sense, Size
from formulations.scaling import Units
from instances.arrays import Floats, Ints

# Small costs do harm sooner than large ones, since each node's probability shrinks them further.
_LEAST_UNIT, _GREATEST_UNIT = 1 / 8, 2**12


class StageModel(Protocol):
    """A family's module. Periods count from 0, and `problem` is its class of `instances.multiperiod`."""

    SENSE: Sense

    def start(self, problem: Any) -> Floats:
        """The state before the first period."""

    def period(self, problem: Any, number: int, tree: ScenarioTree, state: Ints) -> Ints:
        """Add one period to `tree`: from the state's columns, through decisions and outcomes, to the next state."""

    def slopes(self, problem: Any, periods_left: int) -> Slopes:
        """The most that a unit more, and a unit less, of each state can add to the cost. Upper bounds rest on this."""

    def measure(self, problem: Any, name: str) -> Measure:
        """The sizes and the worth of the goods that the rows or columns called `name` count."""

    def as_decision(self, problem: Any, state: Floats, truncated: Floats) -> Floats:
        """The decision in the thesis's terms, from the quantities that the LP truncates."""

    def play(self, problem: Any, walk: Walk) -> None:
        """Follow a tree's policy through the original dynamics, as a check that shares nothing with `period`."""


def whole_tree(statement: StageModel, problem: Any, count_only: bool = False) -> ScenarioTree:
    """State every period of `problem` on one scenario tree."""
    tree = ScenarioTree(problem.discount, count_only)
    state = tree.constants("start", statement.start(problem))
    for number in range(problem.periods):
        state = statement.period(problem, number, tree, state)
        tree.next_period()
    return tree


def tree_units(statement: StageModel, problem: Any, tree: ScenarioTree, lp: LinearProgram) -> Units | None:
    """The units in which a solver should get the whole tree's LP, or None if the user's own will do."""
    measure = functools.cache(functools.partial(statement.measure, problem))
    branch = whole_tree(statement, problem, count_only=True)  # has every good and cost, and takes no memory
    trial = solver_units(branch, *measured(branch, branch.build(statement.SENSE), measure))
    every_unit = np.hstack([trial.rows, trial.columns, trial.objective, trial.objective / np.asarray(trial.columns)])
    if every_unit.min() >= _LEAST_UNIT and every_unit.max() <= _GREATEST_UNIT:
        return None
    return solver_units(tree, *measured(tree, lp, measure))


def tree_size(statement: StageModel, problem: Any) -> Size:
    """The size of the whole tree's LP, without building it."""
    return whole_tree(statement, problem, count_only=True).size


def discounted_count(discount: float, periods: int) -> float:
    """What a cost of 1 in each of so many periods comes to."""
    return sum(discount**wait for wait in range(periods))
