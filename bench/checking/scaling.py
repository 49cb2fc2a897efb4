"""An LP in the units that suit a solver best. They are powers of two, so it is exactly the same LP.

The units come from the sweeps of `sizes.py`, since the least squares of `balancing_units` is too slow for a large LP.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bench.checking.points import Point
from bench.checking.sizes import Sizes, SizeSpreader, bound_anchors
from formulations.program import LinearProgram
from formulations.scaling import Units
from instances.arrays import Floats
from instances.units import power_of_two_unit

_SMOOTHING_SWEEPS = 8


class Scaled(NamedTuple):
    """A minimisation with no constant. Its objective, times the unit, is the original's without the constant."""

    lp: LinearProgram
    objective_unit: float  # negative if the original maximises


def in_natural_units(lp: LinearProgram, anchors: Sizes | None = None) -> Scaled:
    """Rescale `lp` so that its rows, columns and costs are all of a size near 1. `anchors` go before its bounds."""
    spreader = SizeSpreader(lp)
    sizes = spreader.spread(bound_anchors(lp), _SMOOTHING_SWEEPS)
    if anchors:
        sizes = spreader.spread(anchors, _SMOOTHING_SWEEPS).otherwise(sizes)
    if sizes.unknown_count:  # in parts with no bounds to go by, the costs decide, or else the units stay
        by_cost = _typical(lp.cost * sizes.columns) / np.where(lp.cost != 0, np.abs(lp.cost), np.nan)
        for columns in (by_cost, np.ones(lp.size.columns)):
            sizes = sizes.otherwise(spreader.from_columns(columns, _SMOOTHING_SWEEPS))
    rows, columns = (power_of_two_unit(np.nan_to_num(each), 1) for each in sizes)
    return _rescaled(lp, rows, columns)


def rescaled_near(scaled: Scaled, primal: Floats) -> Scaled:
    """Rescale by the bounds near a point alone. Loose bounds, such as 1e19, can make the real data look like noise."""
    again = in_natural_units(scaled.lp, Point(scaled.lp, primal).nearby_anchors)
    return Scaled(again.lp, again.objective_unit * scaled.objective_unit)


def in_given_units(lp: LinearProgram) -> Scaled:
    """Leave the rows and columns as they are, and only bring the costs near 1."""
    return _rescaled(lp, np.ones(lp.size.rows), np.ones(lp.size.columns))


def _rescaled(lp: LinearProgram, rows: Floats, columns: Floats) -> Scaled:
    objective = float(power_of_two_unit(_typical(lp.cost * columns), 1)) * (1 if lp.sense == "min" else -1)
    return Scaled(replace(Units(rows, columns, objective).applied_to(lp), constant=0.0, sense="min"), objective)


def _typical(values: Floats) -> float:
    """The geometric mean of the sizes that are known and not 0, or 1 if there are none."""
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.exp(np.log(sizes).mean())) if len(sizes) else 1.0
