"""What each family states, and the tree LP that is built from that."""

from typing import Any, Protocol

from formulations.multiperiod.hull import Slopes
from formulations.multiperiod.measures import Measure
from formulations.multiperiod.tree import ScenarioTree
from formulations.multiperiod.walk import Walk
from formulations.program import Sense, Size
from instances.arrays import Floats, Ints


class Statement(Protocol):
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


def whole_tree(statement: Statement, problem: Any, count_only: bool = False) -> ScenarioTree:
    """State every period of `problem` on one scenario tree."""
    tree = ScenarioTree(problem.discount, count_only)
    state = tree.constants("start", statement.start(problem))
    for number in range(problem.periods):
        state = statement.period(problem, number, tree, state)
        tree.next_period()
    return tree


def tree_size(statement: Statement, problem: Any) -> Size:
    """The size of the whole tree's LP, without building it."""
    return whole_tree(statement, problem, count_only=True).size


def discounted_count(discount: float, periods: int) -> float:
    """What a cost of 1 in each of so many periods comes to."""
    return sum(discount**wait for wait in range(periods))
