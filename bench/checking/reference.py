"""An LP's optimum to high precision, against which all solvers are judged."""

import numpy as np

from bench.checking.answer import Answer
from bench.checking.no_optimum import prove_no_optimum
from bench.checking.points import EPSILON, Point
from bench.checking.refinement import refine
from bench.checking.residuals import Residuals
from bench.checking.scaling import Scaled, in_given_units, in_natural_units
from formulations.program import LinearProgram

_MOST_DOUBT = 1e-8  # of the objective: how far the data's last digits may be able to move the optimum


def find_reference(lp: LinearProgram) -> Answer:
    """Find the optimum of `lp`, or prove that it has none. If neither can be done, the status is "inaccurate"."""
    natural = in_natural_units(lp)
    return (
        _optimum(natural, "dual simplex", lp.constant)
        or prove_no_optimum(lp)
        or _optimum(natural, "interior point", lp.constant)
        or _optimum(in_given_units(lp), "primal simplex", lp.constant)
        or Answer("inaccurate", "the refinement did not converge, or the data's last digits decide the optimum")
    )


def _optimum(scaled: Scaled, start: str, constant: float) -> Answer | None:
    """Refine the LP from one start. The result counts only if it converged and does not hang on rounding."""
    refined = refine(scaled.lp, start)
    if refined is None or not refined.has_converged:
        return None
    point = Point(scaled.lp, refined.primal)
    scale = point.objective_scale(0)
    # To first order, this is the change in the optimum if every entry and cost is off by the same share.
    sensitivity = np.abs(refined.dual) @ point.row_terms + np.abs(scaled.lp.cost) @ np.abs(refined.primal)
    if scaled.lp.cost.any() and max(EPSILON, refined.violation) * sensitivity > _MOST_DOUBT * scale:
        return None
    residuals = Residuals(refined.violation, refined.violation, 0.0, scale * abs(scaled.objective_unit))
    return Answer("optimal", objective=refined.objective * scaled.objective_unit + constant, residuals=residuals)
