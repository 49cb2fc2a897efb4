"""An LP's optimum to high precision, against which all solvers are judged."""

import functools

import numpy as np

from bench.checking.answer import Answer
from bench.checking.ceilings import objective_ceiling
from bench.checking.no_optimum import prove_no_optimum
from bench.checking.points import EPSILON, Point
from bench.checking.refinement import Refined, refine
from bench.checking.residuals import Residuals, residuals_of
from bench.checking.scaling import Scaled, in_given_units, in_natural_units, rescaled_near
from bench.solvers.highs_session import Patience
from formulations.program import LinearProgram
from formulations.roundoff import has_tiny_bounds
from instances.arrays import Floats

_MOST_DOUBT = 1e-8  # of the objective: how far the data's last digits may be able to move the optimum
_REFINED_NOISE = 1e-18  # of its size: how far off a refined value may be


@np.errstate(over="ignore")  # in the units that a bound of 5e-324 suggests, others are infinite
def find_reference(lp: LinearProgram) -> Answer:
    """Find the optimum of `lp`, or prove that it has none. If neither can be done, the status is "inaccurate"."""
    natural, patience = in_natural_units(lp), Patience()
    as_written = functools.partial(_optimum, natural, "dual simplex", lp.constant, patience)
    cleaned = functools.partial(_optimum_without_roundoff, lp, patience)
    # Taken as written, round-off could make an optimum of 0 one of 5.6e-17, and every answer of 0 wrong.
    first, second = (cleaned, as_written) if has_tiny_bounds(lp) else (as_written, cleaned)
    answer = (
        first()
        or second()
        or prove_no_optimum(lp, patience)
        or _optimum(natural, "interior point", lp.constant, patience)
        or _optimum(in_given_units(lp), "primal simplex", lp.constant, patience)
    )
    if not (answer or patience.seconds_left):
        return Answer("inaccurate", "the refinement stalled, and was given up after ten times its first solve")
    return answer or Answer(
        "inaccurate", "the refinement did not converge, or the data's last digits decide the optimum"
    )


def _optimum_without_roundoff(lp: LinearProgram, patience: Patience) -> Answer | None:
    """Refine the LP with 0 for the bounds that are round-off at a verified optimum, if it has any.

    Round-off spoils the natural units, and can make an LP infeasible by 1e-17, which nobody means.
    """
    given = in_given_units(lp)
    rough = refine(given.lp, "dual simplex", patience)
    if rough is None or not residuals_of(given.lp, rough.primal, rough.dual).verified:
        return None
    cleaned = Point(lp, rough.primal).lp_without_roundoff
    return None if cleaned is lp else _optimum(in_natural_units(cleaned), "dual simplex", lp.constant, patience)


def _optimum(scaled: Scaled, start: str, constant: float, patience: Patience) -> Answer | None:
    """Refine the LP from one start, and once more in the units of its own solution if that cannot be trusted."""
    for _ in range(2):
        if (refined := refine(scaled.lp, start, patience)) is None:
            return None
        objective = refined.objective * scaled.objective_unit + constant
        if (scale := _scale_if_trusted(scaled, refined, objective)) is not None:
            return Answer("optimal", objective=objective, residuals=Residuals(0.0, 0.0, 0.0, scale))
        scaled = rescaled_near(scaled, refined.primal)
    return None


def _scale_if_trusted(scaled: Scaled, refined: Refined, objective: float) -> float | None:
    """The size of the objective, if the solution converged, is feasible in any units, and does not hang on rounding.

    `objective` and the size are in the LP's own units, since those are the ceiling's.
    """
    lp, unit = scaled.lp, abs(scaled.objective_unit)
    point = Point(lp, refined.primal)
    if not (refined.has_converged and point.are_negligible(refined.row_errors, refined.column_errors)):
        return None
    # To first order, what the remaining errors and the last digits of the data can do to the optimum.
    prices, costs = np.abs(refined.dual), np.abs(lp.cost)
    doubt = refined.gap + prices @ refined.row_errors
    if _may_be_rounded(lp.matrix.data, lp.row_lower, lp.row_upper, lp.column_lower, lp.column_upper):
        doubt += EPSILON * prices @ point.row_terms
    if _may_be_rounded(lp.cost):
        doubt += EPSILON * costs @ np.abs(refined.primal)
    terms = unit * float(costs @ np.abs(refined.primal))
    scale = min(unit * point.objective_scale(0, _REFINED_NOISE), objective_ceiling(objective, terms))
    return scale if unit * doubt <= _MOST_DOUBT * scale or not costs.any() else None


def _may_be_rounded(*data: Floats) -> bool:
    """Whether any number uses the last ten bits of its float. Whole numbers, such as Unix times, do not."""
    return any((np.ascontiguousarray(values).view(np.uint64) & np.uint64(2**10 - 1)).any() for values in data)
