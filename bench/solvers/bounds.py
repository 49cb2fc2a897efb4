"""One meaning of "no bound" for all solvers, whose own thresholds run from 1e20 to true infinity."""

from dataclasses import replace

import numpy as np

from formulations.program import LinearProgram

NO_BOUND = 1e20


def without_huge_bounds(lp: LinearProgram, limit: float = NO_BOUND) -> LinearProgram:
    """Make upper bounds of `limit` or more, and lower bounds of −`limit` or less, infinite."""
    changed = {}
    for name, side in {"row_lower": -1, "row_upper": 1, "column_lower": -1, "column_upper": 1}.items():
        bounds = getattr(lp, name)
        huge = np.isfinite(bounds) & (side * bounds >= limit)
        if huge.any():
            changed[name] = np.where(huge, side * np.inf, bounds)
    return replace(lp, **changed) if changed else lp  # type: ignore[arg-type]


def has_crossed_bounds(lp: LinearProgram) -> bool:
    """Say whether a lower bound exceeds its upper bound, which some solvers take for an invalid model."""
    return bool((lp.column_lower > lp.column_upper).any() or (lp.row_lower > lp.row_upper).any())
