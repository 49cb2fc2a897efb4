"""Multi-period LPs on a scenario tree, and paths down a solved one, for randomness that is independent over time.

A model describes one period after another. At any moment the tree has a current layer of nodes, and all
arrays have one row per node of that layer. Branching makes a new layer, in which node n's children are
n·K … n·K + K − 1 for the K outcomes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from formulations.program import LinearProgram, ProgramBuilder, Sense, Size
from formulations.transformation import Transformation
from instances.arrays import Floats, Ints
from instances.multiperiod.finite import FiniteDistribution, pick_outcomes

StandIn = Callable[[FiniteDistribution], FiniteDistribution]
_FEW_OUTCOMES = 4096  # are listed even where their margins would do
_MOST_LISTED = 2**23


class Truncation(NamedTuple):
    """Where the LP has v(ξ) in place of decision ∧ ξ. Arrays are nodes × levels × components."""

    columns: Ints
    caps: Floats

    def decision(self, primal: Floats) -> Floats:
        """The decision at each node: the highest level that v reaches, by Remark 2.3.

        The LP's own decision column may lie anywhere above it.
        """
        return np.maximum(primal[self.columns].max(axis=1), 0)


class Charge(NamedTuple):
    """What each node of one layer pays, before probability and discount: `amounts` + `unit_costs` · its `columns`."""

    columns: Ints
    unit_costs: Floats | float
    amounts: Floats | float = 0.0


class ScenarioTree:
    """An LP that grows with a scenario tree, one layer of nodes at a time.

    With `count_only` it keeps one node per layer, and works out the LP's size without building it.
    `stand_in` replaces each distribution, as by a sample of it.
    """

    def __init__(self, discount: float, count_only: bool = False, stand_in: StandIn | None = None) -> None:
        self._builder, self._discount, self._count_only = ProgramBuilder(), discount, count_only
        self._weight = np.ones(1)  # of each node: its probability, discounted
        self._period, self._stands_for, self._counts = 1, 1, np.zeros(3, dtype=object)
        self.decisions: dict[tuple[str, int], Ints | Truncation] = {}
        self.charges: list[Charge] = []
        self._stand_in = stand_in or (lambda distribution: distribution)

    @property
    def weights(self) -> Floats:
        """The probability of each node of the current layer, discounted."""
        return self._weight

    @property
    def nodes(self) -> int:
        """The number of nodes in the current layer."""
        return self._stands_for * len(self._weight)

    @property
    def size(self) -> Size:
        return Size(*self._counts)

    def build(self, sense: Sense) -> LinearProgram:
        return self._builder.build(sense)

    def next_period(self) -> None:
        self._period, self._weight = self._period + 1, self._discount * self._weight

    def columns(
        self, name: str, width: int, *, cost: Floats | float = 0.0, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf
    ) -> Ints:
        """`width` variables at each node. `cost` is per unit at that node, before probability and discount."""
        columns = self._builder.add_columns(
            f"{name}_{self._period}",
            (len(self._weight), width),
            cost=self._weight[:, None] * cost,
            lower=lower,
            upper=upper,
        )
        self._count(columns=columns.size)
        self.decisions[name, self._period] = columns
        self.charges.append(Charge(columns, cost))
        return columns

    def constants(self, name: str, values: Floats) -> Ints:
        """Fixed columns, so that the first period's state looks like any other's."""
        return self.columns(name, len(values), lower=values, upper=values)

    def add_expected(self, amounts: Floats) -> None:
        """Add one amount per node to the objective."""
        self._builder.constant += float(self._weight @ amounts)
        self.charges.append(Charge(np.empty((len(amounts), 0), dtype=int), 0.0, amounts))

    def require(
        self, name: str, terms: list[tuple[np.ndarray | int, Ints]], lower: ArrayLike, upper: ArrayLike
    ) -> None:
        """lower ≤ Σ coefficient · columns ≤ upper at each node, where each coefficient is a number or a matrix."""
        first_factor, first_columns = terms[0]
        height = len(first_factor) if isinstance(first_factor, np.ndarray) else first_columns.shape[1]
        rows = self._builder.add_rows(f"{name}_{self._period}", (len(self._weight), height), lower=lower, upper=upper)
        self._count(rows=rows.size)
        for factor, columns in terms:
            matrix = sparse.coo_array(factor if np.ndim(factor) else factor * sparse.eye_array(height))
            self._builder.add_entries(rows[:, matrix.row], columns[:, matrix.col], matrix.data)
            self._count(nonzeros=len(rows) * matrix.nnz)

    def branch(self, distribution: FiniteDistribution) -> tuple[Ints, Floats]:
        """Reveal a random vector. Returns each new node's parent, and the vector's value there."""
        return self._branch(self._stand_in(distribution))

    def truncate(
        self, name: str, decision: Ints, distribution: FiniteDistribution, cost: Floats | float
    ) -> tuple[Ints, Ints]:
        """Reveal independent components ξ. Returns each new node's parent, and the columns of decision ∧ ξ there."""
        distribution = self._stand_in(distribution)
        margins = distribution.margins
        levels = self._add_levels(name, decision, margins)
        parent, values = self._branch(distribution)
        level = np.column_stack(
            [np.searchsorted(margin, value) for margin, value in zip(margins, values.T, strict=True)]
        )
        columns = levels[parent[:, None], level, np.arange(len(margins))]
        self._charge(columns, cost)
        return parent, columns

    def truncate_last(self, name: str, decision: Ints, distribution: FiniteDistribution, cost: Floats) -> None:
        """Truncate where nothing follows but a cost per unit of decision ∧ ξ. For that, the margins of ξ suffice."""
        if distribution.count <= _FEW_OUTCOMES or self._stand_in(distribution).count == 1:
            self.truncate(name, decision, distribution, cost)
            return
        levels = self._add_levels(name, decision, distribution.margins)
        for component, (block, unit_cost) in enumerate(zip(distribution.blocks, cost, strict=True)):
            self._charge(levels[:, : len(block.values), component], unit_cost * block.probabilities)

    def _add_levels(self, name: str, decision: Ints, margins: list[Floats]) -> Ints:
        """Add the transformation's v for each value of each component, as nodes × levels × components."""
        longest = max(map(len, margins))
        caps = np.column_stack([np.pad(margin, (0, longest - len(margin)), "edge") for margin in margins])
        transformation = Transformation(np.tile(caps, len(decision)))
        levels = transformation.add_to(self._builder, f"{name}_{self._period}", decision.ravel(), 0.0)
        levels = levels.reshape(longest, *decision.shape).transpose(1, 0, 2)
        count = len(transformation.levels)
        self._count(rows=count, columns=count, nonzeros=2 * count)
        self.decisions[name, self._period] = Truncation(levels, caps)
        return levels

    def _branch(self, distribution: FiniteDistribution) -> tuple[Ints, Floats]:
        values, probabilities = distribution.outcomes(first_only=self._count_only)
        parents = len(self._weight)
        self._weight = np.outer(self._weight, probabilities).ravel()
        self._stands_for *= distribution.count if self._count_only else 1
        return np.repeat(np.arange(parents), len(values)), np.tile(values, (parents, 1))

    def _charge(self, columns: Ints, cost: Floats | float) -> None:
        self._builder.add_cost(columns, self._weight[:, None] * cost)
        self.charges.append(Charge(columns, cost))

    def _count(self, rows: int = 0, columns: int = 0, nonzeros: int = 0) -> None:
        self._counts += np.array([rows, columns, nonzeros], dtype=object) * self._stands_for


class Walk:
    """Random paths down a solved tree. A model plays its original dynamics along them, in the order it built."""

    def __init__(
        self, policy: dict[tuple[str, int], Floats], discount: float, paths: int, stream: np.random.Generator
    ) -> None:
        self._policy, self._discount, self._stream = policy, discount, stream
        self._node, self._period = np.zeros(paths, dtype=np.intp), 1
        self.total = np.zeros(paths)

    def decision(self, name: str) -> Floats:
        """What the policy does where each path now is. For a truncation, the decision before it is truncated."""
        return self._policy[name, self._period][self._node]

    def draw(self, distribution: FiniteDistribution) -> Floats:
        """Draw an outcome for each path, and move the path to that child."""
        if distribution.count > _MOST_LISTED:  # no tree branches on so many, so no decision follows
            return distribution.at_quantiles(self._stream.random((len(self._node), len(distribution.blocks))))
        values, probabilities = distribution.outcomes()
        outcome = pick_outcomes(probabilities, self._stream.random(len(self._node)))
        self._node = self._node * len(values) + outcome
        return values[outcome]

    def add(self, amounts: Floats) -> None:
        """Add one amount to each path's total, discounted to the first period."""
        self.total += self._discount ** (self._period - 1) * amounts

    def next_period(self) -> None:
        self._period += 1
