"""Our check of a two-stage LP's primal and dual solution, block by block, without building that LP.

Each batch of scenarios gets a copy of x, priced at what the batch's duals pay for it, which makes it an LP of its own.
The first stage is another, with those prices as one cut. The costs of these LPs add up to the whole one's, so it is no
further from optimal than the sum of what the check finds in each.

A batch has two checks. `usual_check` builds its LP. `strict_check` needs only the one matrix that all scenarios share,
and is several times as fast. It judges only what is feasible but for rounding, and leaves the rest to the usual one.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bench.checking.ceilings import LAST_DIGITS, NOISE
from bench.checking.gaps import relative_gap
from bench.checking.optimality import NEGLIGIBLE
from bench.checking.points import EPSILON, Point, worst_share
from bench.checking.residuals import Residuals, residuals_of
from bench.checking.sizes import Sizes
from bench.models.twostage.l_shaped import LShaped
from bench.models.twostage.scenarios import Batch, Solved, in_threads
from formulations.program import LinearProgram
from formulations.twostage.extensive import build_extensive
from formulations.twostage.problem import Scenarios, TwoStageProblem
from instances.arrays import Floats

_MOST_VIOLATION = 1e-8  # of a row's size, in the strict check


class Block(NamedTuple):
    """What the check finds in one of the LPs. Gains are in the objective's units."""

    violation: float  # as a share of its row's or column's size
    dual_infeasibility: float
    gap: float
    prices: Floats  # of x
    price_terms: Floats  # the sizes of what each price adds up


def checked_by_blocks(method: LShaped) -> tuple[float, Residuals]:
    """The objective of the method's best decision, and the residuals of the whole LP's primal and dual solution."""
    decision, master, solver = method.decision, method.master, method.solver

    def examine(numbered: tuple[int, tuple[Batch, Solved]]) -> tuple[float, Block]:
        number, (batch, solved) = numbered
        duals = np.zeros_like(solved.duals)
        for cut in master.cuts:
            if cut.weight and cut.batch == number:
                duals[cut.scenarios] += cut.weight * _without_noise(cut.duals)
        cost = batch.weights @ np.einsum("sj,sj->s", batch.stage.cost, solved.primal)
        solution = decision, solved.primal, duals
        return float(cost), strict_check(batch, *solution, method.scale) or usual_check(batch, *solution)

    solutions = enumerate(solver.solve(decision, keeps_primal=True))
    costs, blocks = zip(*in_threads(examine, solutions, solver.threads), strict=True)
    objective = float(method.problem.core.cost[: len(decision)] @ decision) + sum(costs)
    prices = _without_rounding(*np.sum([(each.prices, each.price_terms) for each in blocks], axis=0))
    theta = -prices @ decision + LAST_DIGITS * np.abs(prices) @ np.abs(decision)  # so that rounding breaks no row
    first = residuals_of(
        _first_stage(method.problem, prices), np.append(decision, theta), np.append(master.first_duals, 1)
    )
    violations, dual_errors, gaps = np.array([_amounts(first), *(each[:3] for each in blocks)]).T
    errors = (dual_errors.sum(), gaps.sum() + abs(objective - method.upper))
    dual_residual, gap = (relative_gap(float(each), 0, method.scale) for each in errors)
    return objective + method.constant, Residuals(float(violations.max()), dual_residual, gap, method.scale)


def usual_check(batch: Batch, decision: Floats, primal: Floats, duals: Floats) -> Block:
    """Build the batch's LP, and check it as any other."""
    problem, size = batch.stage.problem, len(decision)
    lp, dual = (
        build_extensive(problem, batch.stage.scenarios),
        np.append(np.zeros(problem.first_rows), _without_noise(duals)),
    )
    terms = np.abs(dual) @ abs(lp.matrix[:, :size])
    prices = _without_rounding(dual @ lp.matrix[:, :size], terms)
    # No constant: the ceiling is for the whole objective, and the method's scale has it.
    priced = replace(lp, cost=np.append(prices, lp.cost[size:]), constant=0.0)
    return Block(*_amounts(residuals_of(priced, np.append(decision, primal), dual)), prices, terms)


def strict_check(batch: Batch, decision: Floats, primal: Floats, duals: Floats, scale: float) -> Block | None:
    """Check a batch that is feasible but for rounding, and has no random entry in W. Any other gives None.

        violation = the most by which a row is broken, plus its rounding error, over min(its size, 1 + |its bound|)
        gap       = Σ |dual| × the row's slack  +  Σ |reduced cost| × the column's slack

    A reduced cost below 1e-12 of its terms is a trace, which counts times its column's size. All traces, with what
    rounding may hide, must be negligible beside the objective's `scale`.
    """
    stage, technology, recourse = batch.stage, batch.solver.technology, batch.solver.recourse
    if not batch.solver.shares_matrix:
        return None
    entries, shape = stage.random_entries, (recourse.shape[0], stage.count)
    places = entries.rows.astype(np.int64) * stage.count + entries.scenarios, entries.columns
    random = sparse.coo_array((entries.values, places), (math.prod(shape), len(decision))).tocsc()  # the rest of each T
    values, duals = np.ascontiguousarray(primal.T), np.ascontiguousarray(duals.T)  # a column for each scenario
    (row_lower, row_upper), (lower, upper) = ((low.T, high.T) for low, high in (stage.row_bounds, stage.column_bounds))
    sizes, largest = _least_sizes(batch, decision, values.mean(axis=1)), np.abs(values).max(axis=1)

    activity = recourse @ values + (technology @ decision)[:, None] + (random @ decision).reshape(shape)
    above, below = activity - row_lower, row_upper - activity
    used = abs(technology) @ np.abs(decision) + (abs(random) @ np.abs(decision)).reshape(shape).max(axis=1)
    rounding = EPSILON * (abs(recourse) @ largest + used)
    broken = rounding - np.minimum(above, below).min(axis=1, initial=0)
    least_bounds = np.minimum(np.abs(row_lower), np.abs(row_upper)).min(axis=1)
    violation = worst_share(broken, np.minimum(sizes.rows, 1 + least_bounds))
    if not (violation <= _MOST_VIOLATION and (lower <= values).all() and (values <= upper).all()):
        return None

    row_slack = np.abs(np.where(duals > 0, above, below))
    is_usable = row_slack < np.inf  # any duals give a bound, so the others may as well be 0
    duals, row_slack = duals * is_usable, np.where(is_usable, row_slack, 0)
    cost, dual_sizes = stage.cost.T * batch.weights, np.abs(duals)
    reduced, terms = cost - recourse.T @ duals, np.abs(cost) + abs(recourse).T @ dual_sizes
    slack, reduced = np.abs(values - np.where(reduced > 0, lower, upper)), np.abs(reduced)
    is_trace = reduced <= NOISE * terms
    gap = float(np.vdot(dual_sizes, row_slack) + np.vdot(reduced, np.where(is_trace, 0, slack)))
    traces = (reduced * is_trace).sum(axis=1) + EPSILON * terms.sum(axis=1)
    worth = float(traces[traces != 0] @ (largest + sizes.columns)[traces != 0])
    if not (gap < math.inf and worth <= NEGLIGIBLE * scale * batch.weights.sum()):
        return None
    prices = duals.sum(axis=1) @ technology + duals.ravel() @ random
    price_terms = dual_sizes.sum(axis=1) @ abs(technology) + dual_sizes.ravel() @ abs(random)
    return Block(violation, worth, gap, prices, price_terms)


def _least_sizes(batch: Batch, decision: Floats, primal: Floats) -> Sizes:
    """The second stage's sizes in a scenario that has each element at its least nonzero size in the batch."""
    problem, values = batch.stage.problem, batch.stage.scenarios.values
    least = np.full(values.shape[1], np.inf)
    np.minimum.at(least, values.indices, np.where(values.data == 0, np.inf, np.abs(values.data)))
    least[least == np.inf] = 0
    lp = build_extensive(problem, Scenarios(sparse.csr_array(least[None]), batch.weights.sum(keepdims=True)))
    sizes = Point(lp, np.append(decision, primal)).sizes
    return Sizes(sizes.rows[problem.first_rows :], sizes.columns[problem.first_columns :])


def _amounts(found: Residuals) -> tuple[float, float, float]:
    scale = found.objective_scale or 0
    return found.primal_residual, found.dual_residual * scale, found.gap * scale


def _without_noise(duals: Floats) -> Floats:
    """Any duals give a bound, and noise in them would show in the reduced costs."""
    return np.where(np.abs(duals) < NOISE * np.abs(duals).max(initial=0), 0, duals)


def _without_rounding(sums: Floats, terms: Floats) -> Floats:
    return np.where(np.abs(sums) <= LAST_DIGITS * terms, 0, sums)


def _first_stage(problem: TwoStageProblem, prices: Floats) -> LinearProgram:
    """min cᵀx + θ  subject to  the first stage's rows  and  θ ≥ −prices·x."""
    core, rows, size = problem.core, problem.first_rows, len(prices)
    matrix = sparse.block_array(
        [[core.matrix[:rows, :size], sparse.csc_array((rows, 1))], [sparse.csc_array(prices[None]), np.ones((1, 1))]]
    )
    row_bounds = np.append(core.row_lower[:rows], 0), np.append(core.row_upper[:rows], np.inf)
    column_bounds = np.append(core.column_lower[:size], -np.inf), np.append(core.column_upper[:size], np.inf)
    return LinearProgram(np.append(core.cost[:size], 1), matrix, *row_bounds, *column_bounds)
