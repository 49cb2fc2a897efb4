"""(5.19) in breakpoint form: the same optimum, with one transportation block per axis and breakpoint.

A rule is a sum of one piecewise-linear function per axis t, each given by its values at the breakpoints b.
A constraint holds on the whole box exactly when the axes' worst breakpoints together satisfy it, so each
axis gets a share α of the stock and a share β of the demand:

    min  cₒᵀy + Σ_b ω_b c̃ᵀv[b] + Σ_{t,b} ω_b Σᵢⱼ s̃ᵢⱼ wᵢⱼ[t,b]  + pᵀE[D] − (cₒ + cₑ)ᵀx
    s.t. Σⱼ wᵢⱼ[t,b] ≤ αᵢ[t] + (vᵢ[b] if t is kᵢ),      Σₜ αᵢ[t] ≤ 0
         Σᵢ wᵢⱼ[t,b] ≤ βⱼ[t] + (z[b]  if t is dⱼ),      Σₜ βⱼ[t] ≤ 0
         w ≥ 0,    v[b] the transformation of y ∧ (x + z[b])

ω_b is the expectation of breakpoint b's hat function. The axes are k₁…k_N, then d₁…d_N.
"""

import functools
from typing import NamedTuple

import numpy as np

from formulations.program import LinearProgram, ProgramBuilder, Size, join_blocks
from formulations.substitution.lifting import Axis, cost_of_no_sales
from formulations.substitution.recourse import demand_values, recourse_for
from formulations.transformation import Transformation
from instances.arrays import Floats
from instances.substitution.distributions import Distribution
from instances.substitution.problem import SubstitutionProblem

_ROUNDING = 4 * np.finfo(float).eps  # of a reduced cost, as a share of its terms

Blocks = dict[str, Floats]  # the values of a solution, by the name of a block of columns or of rows


class Solved(NamedTuple):
    """An LP with a primal and a dual solution of it."""

    lp: LinearProgram
    primal: Floats
    dual: Floats


class BreakpointForm:
    """The LP above, as `lp`, and ways to complete a primal or a dual solution of it. `weights` is ω for each axis."""

    def __init__(self, problem: SubstitutionProblem, capacity: Distribution, demand: Distribution, pieces: int) -> None:
        self.problem = problem
        self.capacity, self.demand = (Axis.of_each(each, problem.size, pieces) for each in (capacity, demand))
        self.weights = np.vstack([self.capacity.weights, self.demand.weights])
        self.transformation = Transformation(problem.on_hand + self.capacity.breakpoints.T)
        self.constant = cost_of_no_sales(problem, self.demand.mean)

    @functools.cached_property
    def lp(self) -> LinearProgram:
        return self._build(np.ones((*self.weights.shape, len(self.problem.arcs.products)), dtype=bool))

    def part_to_check(self, primal: Blocks, dual: Blocks) -> Solved:
        """The LP and its solutions, without the flows that are 0 and whose reduced cost is not negative.

        Such a flow adds to no residual, so the solutions prove each other optimal in `lp` exactly if they do here. All
        rows stay. At N=20 that leaves a small part of the columns.
        """
        has_column = primal["flow"].reshape(*self.weights.shape, -1) != 0
        has_column[0, self.weights[0].argmax()] = True  # one block stays whole, so that costs remain if there are any
        (products, classes), arc_cost = self.problem.arcs, self.problem.net_flow_cost[self.problem.arcs]
        for axis, weights in enumerate(self.weights):
            paid = -(dual["supply"][axis][:, products] + dual["demand"][axis][:, classes])
            has_column[axis] |= ~(paid + _ROUNDING * np.abs(paid) >= -weights[:, None] * arc_cost)
        lp, flow = self._build(has_column), primal["flow"].reshape(has_column.shape)[has_column]
        return Solved(lp, join_blocks(lp.column_blocks, primal | {"flow": flow}), join_blocks(lp.row_blocks, dual))

    def _build(self, has_column: np.ndarray) -> LinearProgram:
        """The LP with the flows that `has_column` (axes × breakpoints × arcs) picks."""
        problem, size = self.problem, self.problem.size
        products, classes = problem.arcs
        blocks, own = self.weights.shape, np.arange(size)
        block, arc = np.divmod(np.flatnonzero(has_column), len(products))

        builder = ProgramBuilder()
        builder.constant = self.constant
        order = builder.add_columns("order", size, cost=problem.order_cost, lower=problem.on_hand)
        stock = self.transformation.add_to(builder, "stock", order, problem.on_hand)
        builder.add_cost(stock, self.capacity.weights.T * problem.stock_cost)
        flow_cost = self.weights.ravel()[block] * problem.net_flow_cost[problem.arcs][arc]
        flow = builder.add_columns("flow", flow_cost.shape, cost=flow_cost)

        wanted = np.zeros((*blocks, size))
        wanted[size + own, :, own] = self.demand.breakpoints
        supply_rows = builder.add_rows("supply", wanted.shape, upper=0.0)
        builder.add_entries(supply_rows[own, :, own], stock.T, -1.0)
        demand_rows = builder.add_rows("demand", wanted.shape, upper=wanted)
        for name, rows, ends in (("alpha", supply_rows, products), ("beta", demand_rows, classes)):
            share = builder.add_columns(name, (2 * size, size), lower=-np.inf)
            builder.add_entries(rows.reshape(-1, size)[block, ends[arc]], flow)
            builder.add_entries(rows, share[:, None], -1.0)
            builder.add_entries(builder.add_rows(name, size, upper=0.0), share)
        return builder.build()

    def primal(self, stock: Floats, alpha: Floats, beta: Floats) -> Blocks:
        """The whole solution for v (breakpoints × N) and the shares (axes × N), with the best flows."""
        size, own = self.problem.size, np.arange(self.problem.size)
        supply, wanted = (np.repeat(share[:, None], len(stock), axis=1) for share in (alpha, beta))
        supply[own, :, own] += stock.T
        wanted[size + own, :, own] += self.demand.breakpoints
        flow = recourse_for(self.problem).flows(*(np.maximum(s, 0).reshape(-1, size) for s in (supply, wanted)))
        columns = {"order": stock[-1], "stock": self.transformation.by_level(stock), "flow": flow}
        return columns | {"alpha": alpha, "beta": beta}

    def dual(self, stock_values: Floats) -> Blocks:
        """A feasible dual from any non-negative value of each product in each block (axes × breakpoints × N)."""
        problem, own = self.problem, np.arange(self.problem.size)
        duals = {}
        for rows, share, values in (
            ("supply", "alpha", stock_values),
            ("demand", "beta", demand_values(problem, stock_values)),
        ):
            # α and β are free, so every axis must pay one price. The lowest breakpoint takes up the slack.
            weighted = self.weights[..., None] * values
            paid = weighted.sum(axis=1)
            weighted[:, 0] += paid.max(axis=0) - paid
            duals[rows], duals[share] = -weighted, -paid.max(axis=0)
        stock_cost = self.capacity.weights.T * problem.stock_cost + duals["supply"][own, :, own].T
        duals["stock"] = self.transformation.price(problem.order_cost, stock_cost, problem.on_hand).row_duals
        return duals


def breakpoint_size(products: int, pieces: int) -> Size:
    """The size of the breakpoint form with downward substitution."""
    stock, shares = products * (pieces + 1), 4 * products**2
    flows = stock * products * (products + 1)
    return Size(
        rows=stock + shares * (pieces + 1) + 2 * products,
        columns=products + stock + flows + shares,
        nonzeros=3 * stock + 2 * flows + shares * (pieces + 2),
    )
