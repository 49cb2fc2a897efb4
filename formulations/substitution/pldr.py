"""PLDR, the piecewise-linear decision rule LP, as the thesis prints it.

    min  Σₜ cₜᵀ X′ₜ P′ₜ E[Ξ′]  + pᵀE[D] − (cₒ + cₑ)ᵀx                                            (5.19)
    s.t. Σₛ Aₜₛ X′ₛ P′ₛ − Bₜ Pₜ R = Λₜ W′,     Λₜ h′ ≥ 0,    Λₜ ≥ 0
         X′ₜ P′ₜ = Γₜ W′,                     Γₜ h′ ≥ 0,    Γₜ ≥ 0
         X′₂ ≥ 0, and vᵢ depends on kᵢ alone

The stages are y, v and w. The lifted vector is ξ′ = (1, pieces of k₁, …, pieces of k_N, pieces of d₁, …),
and {ξ′ : W′ξ′ ≥ h′} is the convex hull of its support. One piece per axis gives the linear rule (5.16).
"""

from typing import Any

import numpy as np
from scipy import sparse

from formulations.program import LinearProgram, ProgramBuilder, Size
from formulations.substitution.lifting import Axis, cost_of_no_sales
from instances.arrays import Floats, Ints
from instances.substitution.given import Uncertainty
from instances.substitution.problem import SubstitutionProblem


def build_pldr(problem: SubstitutionProblem, capacity: Any, demand: Any, pieces: int = 20) -> LinearProgram:
    """Build the decision rule LP: (5.19) with `pieces` equal pieces per axis, or (5.16) with one.

    The order is column block "order". `capacity` and `demand` take the forms of a `SubstitutionInstance`. One with an
    unbounded support is cut at its 0.1% and 99.9% quantiles, so the objective bounds the cost of the cut problem only.
    """
    size, on_hand = problem.size, problem.on_hand
    products, classes = problem.arcs
    given = Uncertainty.of(problem, capacity, demand)
    axes = [Axis.of_each(each, size, pieces) for each in (given.capacity, given.demand)]
    mean = np.concatenate([[1.0], *(axis.lifted_mean.ravel() for axis in axes)])
    hull = _hull(np.vstack([axis.breakpoints for axis in axes]))
    on_axis = 1 + np.arange(2 * size * pieces).reshape(2 * size, pieces)
    own_terms = np.hstack([np.zeros((size, 1), dtype=int), on_axis[:size]])

    builder = ProgramBuilder()
    builder.constant = cost_of_no_sales(problem, axes[1].mean)
    order = builder.add_columns("order", size, cost=problem.order_cost, lower=-np.inf)
    stock = builder.add_columns("stock", own_terms.shape, cost=problem.stock_cost[:, None] * mean[own_terms])
    arc_cost = problem.net_flow_cost[problem.arcs]
    flow = builder.add_columns("flow", (len(products), len(mean)), cost=np.outer(arc_cost, mean), lower=-np.inf)

    # The right-hand sides Bₜ Pₜ R: the constant x, and the retractions that give back k and d.
    held, limit, wanted, zero = np.zeros((4, size, len(mean)))
    held[:, 0] = on_hand
    np.put_along_axis(limit, on_axis[:size], 1.0, axis=1)
    np.put_along_axis(wanted, on_axis[size:], 1.0, axis=1)

    def holds_everywhere(name: str, right_side: np.ndarray) -> Ints:
        """Rows for (rule − right_side)·ξ′ ≥ 0 on the hull; the caller adds the rule's coefficients."""
        multipliers = builder.add_columns(name, (len(right_side), hull.shape[0]))
        rows = builder.add_rows(name, right_side.shape, lower=right_side, upper=right_side)
        builder.add_entries(rows[:, hull.col], multipliers[:, hull.row], -hull.data)
        sign_rows = builder.add_rows(f"{name}_h", len(right_side), lower=0.0)
        builder.add_entries(sign_rows[:, None], multipliers[:, :2], [1.0, -1.0])  # h′ = (1, −1, 0, …)
        return rows

    def add_stock(rows: Ints, sign: float) -> None:
        builder.add_entries(np.take_along_axis(rows, own_terms, axis=1), stock, sign)

    rows = holds_everywhere("lambda_supply", zero)  # (5.7)
    add_stock(rows, 1.0)
    builder.add_entries(rows[products], flow, -1.0)
    builder.add_entries(holds_everywhere("lambda_demand", -wanted)[classes], flow, -1.0)  # (5.8)
    add_stock(holds_everywhere("lambda_on_hand", held), 1.0)  # (5.10)
    add_stock(holds_everywhere("lambda_capacity", -held - limit), -1.0)  # (5.10)
    rows = holds_everywhere("lambda_order", zero)  # (5.11)
    builder.add_entries(rows[:, 0], order)
    add_stock(rows, -1.0)

    builder.add_entries(holds_everywhere("gamma_order", zero)[:, 0], order)
    add_stock(holds_everywhere("gamma_stock", zero), 1.0)
    builder.add_entries(holds_everywhere("gamma_flow", np.zeros(flow.shape)), flow)  # (5.9)
    return builder.build()


def _hull(breakpoints: Floats) -> sparse.coo_array:
    """W′: two rows that fix ξ′₁ = 1, then for each axis 1 ≥ share of piece 1 ≥ … ≥ share of piece r ≥ 0."""
    constants, blocks = [np.array([1.0, -1.0])], []
    for lowest, widths in zip(breakpoints[:, 0], np.diff(breakpoints), strict=True):
        pieces = len(widths)
        blocks.append(sparse.diags_array([-1 / widths, 1 / widths], offsets=[0, -1], shape=(pieces + 1, pieces)))
        start = lowest / widths[0]
        constants.append(np.concatenate([[1 + start, -start], np.zeros(pieces - 1)]))
    shares = sparse.block_diag([sparse.coo_array((2, 0)), *blocks])
    return sparse.coo_array(sparse.hstack([sparse.coo_array(np.concatenate(constants)[:, None]), shares]))


def pldr_size(products: int, pieces: int, arcs: int | None = None) -> Size:
    """The size of (5.19), by default with downward substitution, on a support that does not touch 0."""
    arcs, axes = products * (products + 1) // 2 if arcs is None else arcs, 2 * products
    lifted, constraints, stock = 1 + axes * pieces, 7 * products + arcs, products * (pieces + 1)
    return Size(
        rows=constraints * (lifted + 1),
        columns=products + stock + arcs * lifted + constraints * (2 + axes * (pieces + 1)),
        nonzeros=constraints * (4 + 2 * axes * (pieces + 1)) + 3 * arcs * lifted + 5 * stock + 2 * products,
    )
