"""A two-stage stochastic LP, as SMPS states it: a core LP, and random numbers that replace some of its data.

    min  cᵀx + E Q(x, ξ),      Q(x, ξ) = min { qᵀy : T x + W y within the rows' bounds,  y within its own }

Any of q, T, W and those bounds may be random. A maximisation is stated likewise.
"""

import enum
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from formulations.names import Names
from formulations.program import LinearProgram
from instances.arrays import Floats, Ints
from instances.sampling import Uniforms

_LEAST_UNIFORM = 1e-16  # a point of exactly 0 has no normal quantile


class Kind(enum.IntEnum):
    """What a random element replaces."""

    RIGHT_SIDE = 0  # of a row. Both bounds move with it, so a range keeps its width.
    COST = 1  # of a column
    ENTRY = 2  # of the matrix, which the core may lack
    LOWER = 3  # bound of a column
    UPPER = 4
    FIXED = 5  # both bounds
    CONSTANT = 6  # of the objective


class Elements(NamedTuple):
    """Where each random element goes in the core, with −1 for no row or column. No two set the same number."""

    kinds: Ints
    rows: Ints
    columns: Ints


@dataclass(frozen=True)
class Discrete:
    """Outcomes of some elements together. The probabilities are as written, and may miss 1 a little."""

    values: sparse.csr_array  # outcomes × elements
    probabilities: Floats

    def at(self, points: Floats) -> sparse.csr_array:
        """The outcomes at these points of the unit interval. One element's are in order, so that even points help."""
        order = (
            np.argsort(self.values.toarray().ravel())
            if self.values.shape[1] == 1
            else np.arange(len(self.probabilities))
        )
        steps = np.cumsum(self.probabilities[order])
        return self.values[order[np.searchsorted(steps[:-1], points * steps[-1], side="right")]]


@dataclass(frozen=True)
class Normal:
    """One normal element."""

    mean: float
    deviation: float

    def at(self, points: Floats) -> sparse.csr_array:
        return sparse.csr_array(self.mean + self.deviation * ndtri(np.maximum(points, _LEAST_UNIFORM))[:, None])


@dataclass(frozen=True)
class Uniform:
    """One uniform element."""

    low: float
    high: float

    def at(self, points: Floats) -> sparse.csr_array:
        return sparse.csr_array(self.low + (self.high - self.low) * points[:, None])


Block = Discrete | Normal | Uniform


class Scenarios(NamedTuple):
    """A value of every element in each scenario, and the weight of its cost."""

    values: sparse.csr_array  # scenarios × elements
    weights: Floats

    def part(self, which: slice | Ints) -> "Scenarios":
        """Some of the scenarios, with the weights that they have here."""
        return Scenarios(self.values[which], self.weights[which])

    def mean(self) -> "Scenarios":
        """One scenario with each element at its mean, and the weight of all."""
        total = self.weights.sum(keepdims=True)
        return Scenarios(sparse.csr_array((self.weights @ self.values / (total[0] or 1))[None]), total)


@dataclass(frozen=True, eq=False)
class TwoStageProblem:
    """A core LP whose first rows and columns are the first stage's, and independent `blocks` of random elements.

    The first stage's rows hold none of the second's columns, and none of its data is random. `elements` lists the first
    block's, then the second's, and so on.
    """

    core: LinearProgram
    first_rows: int
    first_columns: int
    right_sides: Floats  # of the core's rows: the finite bound that a random right-hand side replaces
    elements: Elements
    blocks: tuple[Block, ...]
    names: Names | None = None  # of the core's rows and columns

    @property
    def scenario_count(self) -> int | None:
        """How many scenarios there are, or None if an element is continuous."""
        counts = [len(block.probabilities) for block in self.blocks if isinstance(block, Discrete)]
        return math.prod(counts) if len(counts) == len(self.blocks) else None

    @property
    def total_probability(self) -> float:
        """What the scenarios' probabilities add up to, as written."""
        return math.prod(math.fsum(block.probabilities) for block in self.blocks if isinstance(block, Discrete))

    def as_minimisation(self, scenarios: Scenarios) -> tuple["TwoStageProblem", Scenarios, float]:
        """This problem and its `scenarios`, with the objective times a factor, which comes last.

        The factor is negative for a maximisation. It also enlarges tiny costs, which solvers would take for 0. It is a
        power of two, and so loses no digit.
        """
        kinds, random_costs = self.elements.kinds, scenarios.values[:, self.elements.kinds == Kind.COST].data
        _, exponent = math.frexp(np.abs(np.append(self.core.cost, random_costs)).max(initial=0) or 1)
        factor = (1.0 if self.core.sense == "min" else -1.0) * 2.0 ** min(max(1 - exponent, 0), 100)
        if factor == 1:
            return self, scenarios, factor
        core = replace(self.core, cost=factor * self.core.cost, constant=factor * self.core.constant, sense="min")
        factors = sparse.diags_array(np.where(np.isin(kinds, [Kind.COST, Kind.CONSTANT]), factor, 1.0))
        values = sparse.csr_array(scenarios.values @ factors)
        return replace(self, core=core, blocks=()), Scenarios(values, scenarios.weights), factor

    def all_scenarios(self) -> Scenarios:
        """Every combination of the blocks' outcomes, the last block varying fastest."""
        count = self.scenario_count
        assert count is not None
        parts, weights, stride = [], np.ones(count), count
        for block in self.blocks:
            assert isinstance(block, Discrete)
            stride //= len(block.probabilities)
            outcomes = np.arange(count) // stride % len(block.probabilities)
            parts.append(block.values[outcomes])
            weights *= block.probabilities[outcomes]
        return Scenarios(_side_by_side(parts, count), weights)

    def sample(self, count: int, stream: Uniforms) -> Scenarios:
        """Draw `count` scenarios, whose weights add up to the same as those of all scenarios."""
        points = stream.random((count, max(len(self.blocks), 1)))
        parts = [block.at(points[:, index]) for index, block in enumerate(self.blocks)]
        return Scenarios(_side_by_side(parts, count), np.full(count, self.total_probability / count))


def _side_by_side(parts: list[sparse.csr_array], count: int) -> sparse.csr_array:
    return sparse.hstack(parts, format="csr") if parts else sparse.csr_array((count, 0))
