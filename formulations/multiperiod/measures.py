"""How each family measures its goods, and the units that follow for its LPs.

No size or price of one good is used for another, so the bounds and the solver's task are the same in any units.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formulations.multiperiod.tree import ScenarioTree, Truncation
from formulations.program import LinearProgram
from formulations.scaling import Units
from instances.arrays import Floats
from instances.multiperiod.finite import Seasons
from instances.units import power_of_two_unit

_USUAL_QUANTITY, _USUAL_COST = 4, 2  # as in the families' designs; the cost is per unit


class Measure(NamedTuple):
    """Three figures for each good that some rows or columns count, in the user's units."""

    usual: Floats | float  # a typical amount in one period, or 0 if there is none; it affects accuracy only
    reach: Floats | float  # no column exceeds it in size under some optimal policy; lower bounds rest on this
    worth: Floats | float  # the most that it costs to mend a row that is off by a unit; upper bounds rest on this


def typical(seasons: Seasons) -> Floats:
    """The middle one of each component's positive values, or 0 if it has none."""
    by_component = zip(*(each.margins for each in seasons.distributions), strict=True)
    return np.array([_middle(np.concatenate(margins)) for margins in by_component])


def least_positive(amounts: Floats) -> Floats:
    """The least positive entry of each column, or 0. A huge amount often stands for no limit, so it sets no unit."""
    least = np.where(amounts > 0, amounts, np.inf).min(axis=0)
    return np.where(least < np.inf, least, 0.0)


def measured(tree: ScenarioTree, lp: LinearProgram, measure: Callable[[str], Measure]) -> tuple[Measure, Measure]:
    """The figures of every row and of every column of a tree's LP, from those of each block by its name."""
    rows, columns = np.empty((3, lp.size.rows)), np.empty((3, lp.size.columns))
    for figures, blocks in ((rows, lp.row_blocks), (columns, lp.column_blocks)):
        for label, block in blocks.items():
            name, period = label.rsplit("_", 1)
            goods = np.array(np.broadcast_arrays(*measure(name))).reshape(3, -1)
            good = np.arange(block.stop - block.start) % goods.shape[1]
            if isinstance(entry := tree.decisions.get((name, int(period))), Truncation):
                # Its levels come good by good, and each has a row and a column.
                good[entry.columns - lp.column_blocks[label].start] = np.arange(goods.shape[1])
            figures[:, block] = goods[:, good]
    return Measure(*rows), Measure(*columns)


def solver_units(tree: ScenarioTree, rows: Measure, columns: Measure) -> Units:
    """Powers of two that bring each good's usual amount, and the middle one of the unit costs, near 1."""
    row_units, column_units = (power_of_two_unit(each.usual, _USUAL_QUANTITY) for each in (rows, columns))
    costs = [np.abs(charge.unit_costs * column_units[charge.columns[0]]) for charge in tree.charges]
    return Units(row_units, column_units, float(power_of_two_unit(_middle(np.concatenate(costs)), _USUAL_COST)))


def _middle(values: Floats) -> float:
    """The lower median of the positive values, or 0."""
    positive = np.sort(values[values > 0])
    return float(positive[(len(positive) - 1) // 2]) if len(positive) else 0.0
