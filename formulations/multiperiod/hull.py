"""A bound from above on a convex function, from points at which it is known to be at most some value.

    V(x) ≤ min  Σₖ λₖ valueₖ + Σᵢ (moreᵢ dᵢ⁺ + lessᵢ dᵢ⁻),      d = x − Σₖ λₖ pointₖ,      over λ ≥ 0 with Σ λ = 1

The first term is convexity. The second is that a unit more of state i adds at most moreᵢ to V, and a unit less at most
lessᵢ (Philpott, de Matos and Finardi, 2013). This LP has one row for each state and is solved millions of times, so a
small simplex does it here. It need not be exact: the bound is computed from its λ, and holds for any λ.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import compiled
from instances.arrays import Floats, Ints

_PIVOTS_PER_ROW = 15
_TINY = 1e-12


class Slopes(NamedTuple):
    """The most that a function rises for each unit by which one of its arguments grows, and shrinks."""

    more: Floats
    less: Floats


class Mixtures(NamedTuple):
    """The bound at each query, with the numbers of the points that give it, and their λ."""

    bounds: Floats
    points: Ints
    shares: Floats


class Hull(NamedTuple):
    """What is known of a function besides its points. `units` are powers of two near its arguments' usual sizes."""

    slopes: Slopes
    units: Floats

    def at(self, points: Floats, values: Floats, queries: Floats) -> Mixtures:
        """The bound at each row of `queries`, if the function is at most `values` at the rows of `points`."""
        more, less = (slope * self.units for slope in self.slopes)
        return Mixtures(*_mix(np.ascontiguousarray((points / self.units).T), values, more, less, queries / self.units))

    def cost_of_moving(self, steps: Floats) -> Floats:
        """The most that the function rises over each step, which lies along the last axis."""
        return np.maximum(self.slopes.more * steps, -self.slopes.less * steps).sum(axis=-1)


@compiled()
def _mix(points: Floats, values: Floats, more: Floats, less: Floats, queries: Floats) -> tuple[Floats, Ints, Floats]:
    """Solve the LP for each query by the revised simplex method. Returns the fields of `Mixtures`.

    Its columns are the points, and then a step up and a step down for each state. Its last row is Σ λ = 1.
    """
    size, count = len(more), len(values)
    bounds, reduced = np.empty(len(queries)), np.empty(count)
    basis, amounts, costs = np.empty(size + 1, np.int64), np.empty(size + 1), np.empty(size + 1)
    inverse, prices, change = np.empty((size + 1, size + 1)), np.empty(size + 1), np.empty(size + 1)
    corners, shares = np.zeros((len(queries), size + 1), np.int64), np.zeros((len(queries), size + 1))
    for number in range(len(queries)):
        query = queries[number]

        # Start from the best single point, and steps from it to the query.
        reduced[:] = values
        for i in range(size):
            coordinates, target, up, down = points[i], query[i], more[i], less[i]
            for k in range(count):
                reduced[k] += max(up * (target - coordinates[k]), down * (coordinates[k] - target))
        first = np.argmin(reduced)
        bounds[number], corners[number, 0], shares[number, 0] = reduced[first], first, 1.0
        inverse[:] = 0
        for i in range(size):
            direction = 1.0 if query[i] >= points[i, first] else -1.0
            inverse[i, i], inverse[i, size] = direction, -direction * points[i, first]
            basis[i], amounts[i] = count, abs(query[i] - points[i, first])
            costs[i] = more[i] if direction > 0 else less[i]
        inverse[size, size], basis[size], amounts[size], costs[size] = 1.0, first, 1.0, values[first]

        for _ in range(_PIVOTS_PER_ROW * (size + 1)):
            prices[:] = 0
            for row in range(size + 1):
                for i in range(size + 1):
                    prices[i] += costs[row] * inverse[row, i]
            reduced[:] = values
            for i in range(size):
                coordinates, price = points[i], prices[i]
                for k in range(count):
                    reduced[k] -= price * coordinates[k]
            entering, step = np.argmin(reduced), -1
            gain = prices[size] - reduced[entering]
            for i in range(size):
                saving = max(prices[i] - more[i], -prices[i] - less[i])
                if saving > gain:
                    gain, step = saving, i
            if gain <= _TINY * abs(bounds[number]):
                break

            for row in range(size + 1):
                if step >= 0:
                    change[row] = inverse[row, step] * np.sign(prices[step])
                else:
                    change[row] = inverse[row, size]
                    for i in range(size):
                        change[row] += inverse[row, i] * points[i, entering]
            leaving, ratio = -1, np.inf
            for row in range(size + 1):
                if change[row] > 1e3 * _TINY and amounts[row] / change[row] < ratio:
                    leaving, ratio = row, amounts[row] / change[row]
            if leaving < 0:
                break

            for i in range(size + 1):
                inverse[leaving, i] /= change[leaving]
            for row in range(size + 1):
                if row != leaving:
                    amounts[row] = max(amounts[row] - ratio * change[row], 0.0)
                    for i in range(size + 1):
                        inverse[row, i] -= change[row] * inverse[leaving, i]
            amounts[leaving] = ratio
            basis[leaving], costs[leaving] = (entering, values[entering])
            if step >= 0:
                basis[leaving], costs[leaving] = count, more[step] if prices[step] > 0 else less[step]

        # The bound, from λ alone.
        total, bound = 0.0, 0.0
        change[:] = 0
        for row in range(size + 1):
            if basis[row] < count:
                total += amounts[row]
                bound += amounts[row] * values[basis[row]]
                for i in range(size):
                    change[i] += amounts[row] * (query[i] - points[i, basis[row]])
        if total > 0:
            bound /= total
            for i in range(size):
                bound += max(more[i] * change[i], -less[i] * change[i]) / total
            if bound < bounds[number]:
                bounds[number], shares[number] = bound, 0.0
                for row in range(size + 1):
                    if basis[row] < count:
                        corners[number, row], shares[number, row] = basis[row], amounts[row] / total
    return bounds, corners, shares
