"""What a gap is measured against when f is the user's own, in any units and with any constant added."""

from typing import NamedTuple

import numpy as np

from bench.checking.ceilings import objective_ceiling
from bench.checking.gaps import rounding_error
from bench.checking.residuals import TOLERANCE
from bench.models.truncated.functions import Values
from instances.arrays import Floats
from instances.risk import RiskMeasure

CLOSER_LOOK = 1e-6  # of the saving, while a point is no better than some simple decision
_ROUNDINGS = 2  # how many a value of f or l is taken to have been through
_MOST_ROUNDING = 1e-3  # of the scale; a larger rounding error leaves nothing proven


class ObjectiveParts(NamedTuple):
    """The objective at one point."""

    decision_cost: float
    outcome_cost: float  # the risk measure of f
    spread: float  # the mean distance of f from its mean
    terms: float  # the sizes of the values, and of each slope times its argument

    @classmethod
    def of(cls, decision: Values, outcomes: Values, probabilities: Floats, risk: RiskMeasure) -> "ObjectiveParts":
        """Put together l's one value and f's value in each scenario."""
        (decision_cost,), (decision_terms,) = decision
        if not np.isfinite(outcomes.values).all():
            return cls(decision_cost, np.inf, 0.0, 0.0)
        # Sums about a value in the middle lose no digits to a constant.
        middle = float(np.median(outcomes.values))
        centred = outcomes.values - middle
        spread = float(probabilities @ np.abs(centred - probabilities @ centred))
        terms = decision_terms + risk.of(outcomes.terms, probabilities)
        return cls(decision_cost, middle + risk.of(centred, probabilities), spread, terms)

    @property
    def cost(self) -> float:
        return self.decision_cost + self.outcome_cost

    @property
    def rounding(self) -> float:
        """How far rounding may have moved the cost."""
        return _ROUNDINGS * rounding_error(self.terms)


class GapScale:
    """Measures gaps by differences between costs, which no constant changes.

    The scale at a point is what it saves over the cheapest of a few `simple` decisions, or the spread of f over the
    outcomes if that is larger. Taking the cheapest keeps a huge penalty out of it. A point that saves nothing over
    one of them gets a small share of what it saves over the next, since the optimum may lie very near to it.

    The simple decisions are the bottom, middle and top of the support, and the first point that the method tries.
    """

    def __init__(self) -> None:
        self.simple: list[ObjectiveParts] = []

    def scale(self, point: ObjectiveParts) -> float:
        """The size against which a gap at `point` counts."""
        scale = max(self.saving(point) * (1 if self.beats_all(point) else CLOSER_LOOK), point.spread)
        return min(scale, objective_ceiling(point.cost, point.terms))

    def beats_all(self, point: ObjectiveParts) -> bool:
        """Whether `point` is cheaper than every simple decision."""
        return all(_is_cheaper(point, other) for other in self.simple)

    def saving(self, point: ObjectiveParts) -> float:
        """What `point` saves over the cheapest simple decision that it beats, or 0 if it beats none."""
        return min((other.cost - point.cost for other in self.simple if _is_cheaper(point, other)), default=0.0)

    def tolerance(self, point: ObjectiveParts) -> float:
        """The largest gap at which `point` counts as optimal."""
        return TOLERANCE * self.scale(point) + (0 if self.is_blurred(point) else 4 * point.rounding)

    def is_blurred(self, point: ObjectiveParts) -> bool:
        """Whether the costs are so large that rounding hides their differences."""
        return 0 < _MOST_ROUNDING * max(self.saving(point), point.spread) < point.rounding


def _is_cheaper(point: ObjectiveParts, other: ObjectiveParts) -> bool:
    return other.cost - point.cost > 4 * (point.rounding + other.rounding)
