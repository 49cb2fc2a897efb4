"""Products that began to sell after the history did, so that their first zeros say nothing of demand."""

import numpy as np
import pandas as pd

from bench.planning.sheets.grids import Grid
from bench.planning.sheets.read_log import counted, listed

_TELLING_SHARE = 0.1  # of the history


def note_late_first_sales(grid: Grid, demand: pd.DataFrame, period: str | None) -> None:
    """Note the products whose wait for a first sale is long, or longer than any later one.

    `demand` has a column for each product, and its rows are in time order, under their dates or else their labels.
    """
    waits = {}
    for name, column in demand.items():
        sales = np.flatnonzero(column.to_numpy() > 0)
        if len(sales) and sales[0] >= min(np.diff(sales).max(initial=1), _TELLING_SHARE * len(demand)):
            waits[name] = int(sales[0])
    if not waits:
        return
    latest, *others = sorted(waits, key=waits.__getitem__, reverse=True)
    first, remedy = demand.index[waits[latest]], "delete the earlier periods"
    if isinstance(first, pd.Timestamp):
        first, remedy = first.date(), f"add --start {first.date()}"
    wait = counted(waits[latest], period or "row")
    note = f"the first sale of {latest!r} is for {first}, and its demand in the {wait} before counted as 0"
    also = f" The {listed('product', list(map(repr, others)))} also began late." if others else ""
    grid.note(f"{note}. If it was not on sale then, that lowers its order; {remedy}.{also}")
