"""The transformation of Theorem 4.1, which every model uses.

The non-convex term u ∧ ξ gives way to a variable v(ξ) with linear constraints:

    lower ≤ vᵢ(ξᵢ) ≤ ξᵢ,     vᵢ(ξᵢ) ≤ uᵢ,     vᵢ rising in ξᵢ                                   (4.2)

There is one column for each distinct value, or level, of each component, so equal ξᵢ get equal vᵢ.
Each column has one row: it is at most the next level's column, and the last level's is at most uᵢ.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from formulations.program import ProgramBuilder
from instances.arrays import Floats, Ints


class Pricing(NamedTuple):
    """The exact minimum of a linear cost over (4.2), taken one layer of stock at a time.

    Arrays are samples × components, each component sorted. Layer r lies between sorted caps r − 1 and r.
    """

    minimum: float
    row_duals: Floats
    layer_cost: Floats  # of a unit of the layer, delivered to every sample that can take it
    best_layer_cost: Floats  # of its best use: delivered to the samples above some level, or not at all


class Transformation:
    """(4.2) for `caps`: one row for each sample of ξ, one column for each component."""

    def __init__(self, caps: Floats) -> None:
        self.caps = caps
        self._order = np.argsort(caps, axis=0, kind="stable")
        self.sorted_caps = np.take_along_axis(caps, self._order, axis=0)
        self._starts_level = np.ones(caps.shape, dtype=bool)
        self._starts_level[1:] = self.sorted_caps[1:] > self.sorted_caps[:-1]

        self.levels = self.sorted_caps.T[self._starts_level.T]
        self.component, _ = np.nonzero(self._starts_level.T)
        self._is_last = np.append(np.diff(self.component) > 0, True)
        sorted_level = np.cumsum(self._starts_level.T).reshape(caps.T.shape).T - 1
        self.level_of = np.empty(caps.shape, dtype=np.intp)
        np.put_along_axis(self.level_of, self._order, sorted_level, axis=0)

    def add_to(
        self, builder: ProgramBuilder, name: str, decision: Ints, lower: ArrayLike, *, monotone: bool = True
    ) -> Ints:
        """Add v and its rows for the `decision` columns u. Returns v's column for each entry of `caps`."""
        floor = np.minimum(np.broadcast_to(lower, decision.shape)[self.component], self.levels)  # as in Example 2.2
        columns = builder.add_columns(name, len(self.levels), lower=floor, upper=self.levels)
        ceiling = decision[self.component]
        if monotone:
            ceiling = np.where(self._is_last, ceiling, columns + 1)
        rows = builder.add_rows(name, len(self.levels), upper=0.0)
        builder.add_entries(rows, columns, 1.0)
        builder.add_entries(rows, ceiling, -1.0)
        return columns[self.level_of]

    def by_level(self, values: Floats) -> Floats:
        """The values of v's columns, from its value in each sample."""
        result = np.empty(len(self.levels))
        result[self.level_of] = values
        return result

    def made_rising(self, level_values: Floats) -> Floats:
        """The least rising values of v's columns that are nowhere below `level_values`."""
        by_sample = np.take_along_axis(level_values[self.level_of], self._order, axis=0)
        return np.maximum.accumulate(by_sample, axis=0).T[self._starts_level.T]

    def price(self, decision_cost: Floats, sample_cost: Floats, lower: Floats) -> Pricing:
        """Minimise decision_cost·u + Σ sample_cost·v in closed form, for decision_cost ≥ 0.

        A rising v is a stack of layers, each delivered to all samples from some level up. Delivering a unit
        from level r up costs Wᵣ = decision_cost + the sample costs from r up, so layer r costs
        Bᵣ = min(0, Wᵣ, Wᵣ₊₁, …) at best. The row below level r then has the dual Bᵣ − Wᵣ.
        """
        sorted_cost = np.take_along_axis(sample_cost, self._order, axis=0)
        from_here_up = decision_cost + np.cumsum(sorted_cost[::-1], axis=0)[::-1]
        allowed = np.where(self._starts_level, np.minimum(from_here_up, 0), 0)
        best = np.minimum.accumulate(allowed[::-1], axis=0)[::-1]
        thickness = np.diff(self.sorted_caps, axis=0, prepend=lower[None])
        minimum = lower @ from_here_up[0] + (thickness * best).sum()
        dual_below = (best - from_here_up).T[self._starts_level.T]
        row_duals = np.where(self._is_last, -decision_cost[self.component], np.roll(dual_below, -1))
        return Pricing(float(minimum), row_duals, from_here_up, best)
