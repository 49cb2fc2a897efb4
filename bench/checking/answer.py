"""What every route returns: a status, and our own check of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bench.checking.residuals import Residuals
from instances.arrays import Floats

PROVEN_GAP = 1e-7  # a structured route is not done before this relative gap
HEURISTIC = "heuristic"  # the status of a decision that comes with no LP, and so with nothing to verify


class Certificate(NamedTuple):
    """An LP's optimum as known apart from the solve that is being judged, and what vouches for it."""

    objective: float
    source: str


@dataclass(frozen=True)
class Answer:
    """A status, and with an optimum its total cost, its order and our own check of it."""

    status: str
    message: str = ""
    objective: float | None = None
    order: Floats | None = None
    residuals: Residuals | None = None
    primal: Floats | None = field(default=None, repr=False)  # of the whole LP, on the direct route
    bound: float | None = field(default=None, repr=False)  # that no solution beats, if the route proves one
    workings: Any = field(default=None, repr=False)  # whatever else the model needs of its route to evaluate this
    blocks: Mapping[str, Floats] = field(default_factory=dict, repr=False)  # the named columns that the route knows
    kkt_error: float | None = None  # the measure of first-order solvers, on the direct route; it verifies nothing

    @property
    def verified(self) -> bool:
        return self.residuals is not None and self.residuals.verified


def proven(objective: float, order: Floats, residuals: Residuals) -> Answer:
    """Make the answer of a structured route, which is optimal only if its proof holds."""
    if residuals.verified and residuals.gap <= PROVEN_GAP:
        return Answer("optimal", "", objective, order, residuals)
    message = f"the proof stalled at {residuals.worst:.1e}; try a simplex solver"
    return Answer("inaccurate", message, objective, order, residuals)
