"""The most that any error may be, in the LP's own units: what a user would allow when checking by hand.

    a column's violation   ≤ 1e-6 (1 + |its bound|)
    a row's violation      ≤ 1e-6 (1 + |its bound|)     + 1e-9  Σⱼ |aᵢⱼ xⱼ|
    |objective − optimum|  ≤ 1e-6 (1 + |the objective|) + 1e-12 Σⱼ |cⱼ xⱼ|

The sizes of `sizes.py` are estimates, and loose bounds or a big M make them too large. So a size may tighten the test,
but never loosen it past these. The sums come from the answer, which can inflate them; the sizes stop that.
Each function gives its right-hand side over 1e-6, which makes it the largest size.
"""

from typing import Any

import numpy as np

from instances.arrays import Floats

TOLERANCE = 1e-6
NOISE = 1e-12  # a sum below this share of its terms may be no more than a solver's rounding error
LAST_DIGITS = 1e-14  # two sums that differ by this share of their terms agree as well as floats can
_OF_ROW_TERMS = 1e-9


def column_ceiling(bounds: Floats) -> Floats:
    """The largest size of columns that break these bounds."""
    return 1 + np.abs(bounds)


def row_ceiling(bounds: Floats, terms: Floats) -> Floats:
    """The largest size of rows that break these bounds, given the sums of their terms' sizes."""
    return 1 + np.abs(bounds) + _OF_ROW_TERMS / TOLERANCE * terms


def objective_ceiling(objective: Any, terms: float = 0.0) -> Any:
    """The largest scale of an objective, or of each in an array. The objective includes its constant."""
    return 1 + abs(objective) + NOISE / TOLERANCE * terms
