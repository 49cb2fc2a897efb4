"""Round-off in a part of an LP that lacks what the check measures it by.

The check tells round-off by the bounds and costs that the matrix links it to, in any units. An empty row 0 = 5.6e-17
has no such link, and is 0 = 5.6 in other units. Only the LP's own units can say which is meant.
"""

import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.names import Names
from formulations.program import LinearProgram
from instances.errors import InputWarning

TINY = 1e-13  # in the LP's own units, a bound below this may be round-off


def has_tiny_bounds(lp: LinearProgram) -> bool:
    """Whether any bound is tiny, but not 0."""
    sides = (lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper)
    return any(((np.abs(bounds) < TINY) & (bounds != 0)).any() for bounds in sides)


def warning_of_roundoff(lp: LinearProgram) -> LinearProgram:
    """`without_isolated_roundoff` for a public function, whose caller gets the warning."""
    lp, notes = without_isolated_roundoff(lp)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    return lp


def without_isolated_roundoff(lp: LinearProgram, names: Names | None = None) -> tuple[LinearProgram, list[str]]:
    """Read as 0 the tiny bounds in each connected part that has no cost, or no other bound. Returns any warning too."""
    rows = lp.size.rows
    bounds = np.array([np.append(lp.row_lower, lp.column_lower), np.append(lp.row_upper, lp.column_upper)])
    sizes = np.nan_to_num(np.abs(bounds), posinf=0)
    if not has_tiny_bounds(lp) or not (sizes >= TINY).any():
        return lp, []
    is_firm = sizes >= TINY * min(1, np.median(sizes[sizes >= TINY]))
    part = _connected_parts(lp)
    has_measure = np.isin(part, part[is_firm.any(axis=0)]) & np.isin(part, part[rows:][lp.cost != 0])
    is_roundoff = (sizes > 0) & ~is_firm & ~has_measure
    if not is_roundoff.any():
        return lp, []
    side, first = np.argwhere(is_roundoff)[0]
    kind, position = ("row", int(first)) if first < rows else ("column", int(first - rows))
    place = f"{kind} {getattr(names, kind)(position)!r}" if names else f"{kind} [{position}]"
    warning = (
        f"{is_roundoff.any(axis=0).sum():,} tiny bound(s), such as {bounds[side, first]:.2g} on {place}, were taken "
        "for rounding errors and read as 0; if they are meant, scale them up"
    )
    (row_lower, column_lower), (row_upper, column_upper) = (
        np.split(each, [rows]) for each in np.where(is_roundoff, 0, bounds)
    )
    cleaned = replace(
        lp, row_lower=row_lower, row_upper=row_upper, column_lower=column_lower, column_upper=column_upper
    )
    return cleaned, [warning]


def _connected_parts(lp: LinearProgram) -> np.ndarray:
    """Number the sets of rows and columns that the matrix links. Rows come first."""
    links = sparse.block_array([[None, lp.matrix != 0], [(lp.matrix != 0).T, None]])
    _, part = sparse.csgraph.connected_components(links, directed=False)
    return part
