"""The gap between an objective and a bound on it, measured so that units and constants do not matter."""

import math
from typing import Protocol

from bench.checking.answer import PROVEN_GAP
from bench.checking.ceilings import LAST_DIGITS, objective_ceiling
from bench.checking.points import EPSILON
from bench.checking.residuals import Residuals

_NEAR_ZERO = 1e-4  # an objective below this share of its terms has no size of its own


class Magnitudes(Protocol):
    """What a problem's own data say about the size of its objective."""

    @property
    def stake(self) -> float:
        """The most that a sensible decision can change it."""

    @property
    def terms(self) -> float:
        """The sizes of all that is added and subtracted in it."""

    @property
    def least_term(self) -> float:
        """The least of those, or 0 if there is none."""


def relative_gap(objective: float, bound: float, scale: float) -> float:
    """How far `bound` is from `objective`, as a share of `scale`."""
    return _share(abs(objective - bound), scale)


def rounding_error(terms: float) -> float:
    """How far rounding may move a sum whose terms have sizes that add up to `terms`."""
    return EPSILON * terms


def objective_scale(objective: float, magnitudes: Magnitudes) -> float:
    """The size against which a gap in `objective` counts.

    It is the objective's own size, but no more than a decision can change, so that a cost that is there whatever is
    decided excuses nothing. An objective near 0 borrows a size from its terms, though never from a huge penalty.
    """
    near_zero = min(_NEAR_ZERO * magnitudes.terms, magnitudes.least_term) or magnitudes.least_term
    near_zero = min(near_zero, objective_ceiling(objective, magnitudes.terms))
    return max(min(abs(objective), magnitudes.stake), near_zero, LAST_DIGITS / PROVEN_GAP * abs(objective))


def possible_error(residuals: Residuals) -> float:
    """How far the objective that `residuals` describe may be from the optimum, in its own units."""
    return (residuals.gap + residuals.dual_residual) * (residuals.objective_scale or 0.0)


def on_scale(residuals: Residuals, objective: float, magnitudes: Magnitudes) -> Residuals:
    """Restate the residuals of a problem's LP relative to `objective_scale`.

    An LP that starts from a worst case and subtracts savings has a scale that grows with the penalties.
    Where those are so large that rounding could hide a gap, that counts as the gap.
    """
    scale = objective_scale(objective, magnitudes)
    dual_residual, gap = residuals.dual_residual, residuals.gap
    if (own_scale := residuals.objective_scale) is not None and own_scale != scale:
        dual_residual, gap = _share(dual_residual * own_scale, scale), _share(gap * own_scale, scale)
    hidden = _share(rounding_error(magnitudes.terms), scale)
    return Residuals(residuals.primal_residual, dual_residual, max(gap, hidden) if hidden > PROVEN_GAP else gap, scale)


def _share(error: float, scale: float) -> float:
    """`error` over `scale`. No error is a share of 0, even of a scale of 0."""
    if error == 0:
        return 0.0
    return error / scale if scale > 0 and math.isfinite(error) else math.inf
