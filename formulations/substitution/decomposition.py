"""(5.13) split into a small master LP and M·L recourse problems.

With g the risk measure's disutility (the identity for the mean), (5.13) is

    min  cₒᵀy + (1/M) Σₘ Fₘ(v(kᵐ), λ) − (cₒ + cₑ)ᵀx,      Fₘ(v, λ) = (1/L) Σₗ g(f(v, dˡ), λ)

over the transformation's constraints. A cut is a tangent plane of one Fₘ. Weights on the cuts that add up
to 1 for each m give a linear function below the objective, and its minimum has a closed form. So the lower
bound holds whatever the weights are, and rests on no solver's word.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.cuts import Cuts
from formulations.program import LinearProgram, ProgramBuilder, join_blocks
from formulations.scaling import Units
from formulations.substitution.magnitudes import Magnitudes
from formulations.substitution.mclp import build_mclp
from formulations.substitution.recourse import demand_values, recourse_for
from formulations.substitution.tiles import row_chunks
from formulations.transformation import Pricing, Transformation
from instances.arrays import Floats
from instances.risk import RiskMeasure
from instances.substitution.problem import SubstitutionProblem
from instances.units import USUAL_COST, USUAL_QUANTITY, unit_if_needed


class Band(NamedTuple):
    """The range of (y, λ) that the master may use. Stock below the range is taken in full."""

    low: Floats
    high: Floats


class Bound(NamedTuple):
    """A lower bound on (5.13): the minimum of the linear function that weighted cuts give."""

    value: float
    weights: Floats  # of the cuts, adding up to 1 for each capacity sample
    pricing: Pricing
    threshold_slope: Floats


class Decomposition:
    """A problem with its samples and risk measure, which gives the cuts and bounds of (5.13).

    A point is an M × (N + levels) array whose row m is (v(kᵐ), λ).
    """

    def __init__(self, problem: SubstitutionProblem, capacity: Floats, demand: Floats, risk: RiskMeasure) -> None:
        self.problem, self.capacity, self.demand, self.risk = problem, capacity, demand, risk
        self.demands_per_row = len(demand)  # that each row of capacity meets
        self.row_weights = np.ones(len(capacity))  # each row's probability, times M
        self.caps = problem.on_hand + capacity
        self.recourse = recourse_for(problem)
        self.transformation = Transformation(self.caps)
        self.magnitudes = Magnitudes.of(problem, capacity.max(axis=0), demand.max(axis=0))
        # No scenario's f is larger than `reach` in size, so bounds well beyond it never bind a threshold.
        largest_arc = np.abs(problem.net_flow_cost[problem.arcs]).max(initial=0)
        reach = np.abs(problem.stock_cost) @ self.caps.max(axis=0)
        reach += (problem.shortage_cost + largest_arc) @ demand.max(axis=0)
        self._flat_slope = 1e-12 * (largest_arc + np.abs(problem.stock_cost).max())
        room = min(reach, 1) or self.magnitudes.least_term or 1  # never 0, and never more than the costs' own size
        thresholds = np.full(len(risk.levels), 2 * reach + room)
        self._point_caps = np.hstack([self.caps, np.full((len(capacity), len(thresholds)), np.inf)])
        self.whole = Band(np.append(problem.on_hand, -thresholds), np.append(self.caps.max(axis=0), thresholds))

    def whole_lp(self) -> LinearProgram:
        """Build the LP that this splits."""
        return build_mclp(self.problem, self.capacity, self.demand, self.risk)

    def thinned(self, count: int) -> "Decomposition":
        """The same problem on at most `count` rows of each sample, or itself if it has no more."""
        if max(len(self.capacity), len(self.demand)) <= count:
            return self
        capacity, demand = (sample[:: -(-len(sample) // count)] for sample in (self.capacity, self.demand))
        return Decomposition(self.problem, capacity, demand, self.risk)

    def demands_of(self, rows: slice) -> Floats:
        """The demands that each of these rows of capacity meets, as rows × L × N."""
        return np.broadcast_to(self.demand, (len(self.caps[rows]), *self.demand.shape))

    def costs_and_slopes(self, stock: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """f (rows × L) and a subgradient in v (rows × N × L), for the `stock` of these rows of capacity."""
        return self.recourse.costs_and_slopes(stock, self.demand)

    def _mean_slopes(self, stock: Floats) -> Floats:
        return self.recourse.mean_costs_and_slopes(stock, self.demand)[1]

    def truncated(self, decision: Floats) -> Floats:
        """The point of the original problem for (y, λ): v = y ∧ (x + k)."""
        return np.minimum(decision, self._point_caps)

    def order(self, point: Floats) -> Floats:
        """The order y of a point: the highest level that v reaches, by Remark 2.3."""
        return point[:, : self.problem.size].max(axis=0)

    def cuts_at(self, point: Floats) -> Cuts:
        """One cut for each capacity sample."""
        size, risk, count = self.problem.size, self.risk, self.demands_per_row
        thresholds = point[0, size:]
        value, slope = np.empty(len(point)), np.empty(point.shape)
        for chunk in row_chunks(len(point), count * size):
            costs, slopes = self.costs_and_slopes(point[chunk, :size], chunk)
            if risk.is_mean:
                value[chunk], slope[chunk] = costs.mean(axis=1), (slopes @ np.ones((count, 1)))[..., 0] / count
                continue
            in_tail = costs[..., None] > thresholds
            emphasis = risk.mean_weight + in_tail @ risk.excess_weights
            value[chunk] = risk.disutility(costs, thresholds).mean(axis=1)
            slope[chunk, :size] = (slopes @ emphasis[..., None])[..., 0] / count
            slope[chunk, size:] = risk.weights - risk.excess_weights * in_tail.mean(axis=1)
        return Cuts.at(point, self.row_weights * value, self.row_weights[:, None] * slope)

    def gradient(self, decision: Floats) -> Floats:
        """A subgradient of the original problem's objective at (y, λ)."""
        size, order_cost = self.problem.size, self.problem.order_cost
        point, is_delivered = self.truncated(decision), self.caps > decision[:size]
        if self.risk.is_mean:
            gradient = order_cost + (self._mean_slopes(point) * is_delivered).sum(axis=0) / len(point)
            # Where the cost is flat, rounding picks among equally good orders. It is to pick as the cuts would.
            if (np.abs(gradient) > self._flat_slope).all():
                return gradient
        slope = self.cuts_at(point).slope
        slope[:, :size] = order_cost + slope[:, :size] * is_delivered
        return slope.mean(axis=0)

    def objective(self, point: Floats, values: Floats) -> float:
        """The objective at a point where the Fₘ have these `values`."""
        return float(self.problem.order_cost @ self.order(point) + values.mean() - self.problem.on_hand_credit)

    def lower_bound(self, cuts: Cuts, weights: Floats) -> Bound:
        """A bound on the optimum of the whole LP from any weights that cover every sample."""
        size, samples = self.problem.size, len(self.caps)
        weights = weights / np.bincount(cuts.sample, weights, samples)[cuts.sample]
        averaging = sparse.csc_array((weights / samples, cuts.sample, np.arange(len(cuts) + 1)), (samples, len(cuts)))
        slope = averaging @ cuts.slope
        intercept = (averaging @ cuts.intercept).sum()
        pricing = self.transformation.price(self.problem.order_cost, slope[:, :size], self.problem.on_hand)
        threshold_slope = slope[:, size:].sum(axis=0)
        value = intercept + pricing.minimum - np.abs(threshold_slope) @ self.whole.high[size:]
        return Bound(float(value - self.problem.on_hand_credit), weights, pricing, threshold_slope)

    def first_stage(self, point: Floats) -> tuple[LinearProgram, Floats]:
        """The constraints of (5.13) on y and v alone, and `point` as a solution of them."""
        builder = ProgramBuilder()
        order = builder.add_columns("order", self.problem.size, lower=self.problem.on_hand)
        self.transformation.add_to(builder, "stock", order, self.problem.on_hand)
        stock = self.transformation.by_level(point[:, : self.problem.size])
        return builder.build(), np.append(self.order(point), stock)

    def expand(self, lp: LinearProgram, point: Floats, cuts: Cuts, bound: Bound) -> tuple[Floats, Floats]:
        """A primal and a dual solution of `lp`, the printed (5.13), from a point and a bound's cuts."""
        problem, risk, demands, size = self.problem, self.risk, self.demands_of(slice(None)), self.problem.size
        stock, thresholds = point[:, :size], point[0, size:]
        scenarios = (len(stock), self.demands_per_row)
        costs, _ = self.costs_and_slopes(stock)
        primal = {
            "order": self.order(point),
            "stock": self.transformation.by_level(stock),
            "flow": self.recourse.flows(np.repeat(stock, self.demands_per_row, axis=0), demands.reshape(-1, size)),
            "threshold": thresholds,
            "excess": np.maximum(costs[..., None] - thresholds, 0),
        }
        dual = {
            "stock": bound.pricing.row_duals,
            "supply": np.zeros((*scenarios, size)),
            "demand": np.zeros((*scenarios, size)),
            "excess": np.zeros((*scenarios, len(thresholds))),
        }
        for cut in np.flatnonzero(bound.weights):
            sample = cuts.sample[cut]
            weight = self.row_weights[sample] * bound.weights[cut] / costs.size
            cut_costs, slopes = self.costs_and_slopes(cuts.point[cut, None, :size], slice(sample, sample + 1))
            tail_weight = weight * risk.excess_weights * (cut_costs[0, :, None] > cuts.point[cut, size:])
            emphasis = weight * risk.mean_weight + tail_weight.sum(axis=1, keepdims=True)
            stock_values = np.maximum(problem.stock_cost - slopes[0].T, 0)
            dual["supply"][sample] -= emphasis * stock_values
            dual["demand"][sample] -= emphasis * demand_values(problem, stock_values)
            dual["excess"][sample] -= tail_weight
        return join_blocks(lp.column_blocks, primal), join_blocks(lp.row_blocks, dual)


class Master:
    """The cuts' model of (5.13) within a band. Variables count from the band's floor, costs are times M.

        min  M cₒᵀy + Σₘ θₘ     subject to   θₘ ≥ every cut of Fₘ,   the transformation of the band's layers

    Capacities below the band drop out and those above it tie, which leaves a few columns per product.
    """

    def __init__(self, decomposition: Decomposition, cuts: Cuts, band: Band) -> None:
        problem, caps = decomposition.problem, decomposition.caps
        size, samples, width = problem.size, len(caps), band.high - band.low
        self._floor, self._quantities = decomposition.truncated(band.low), decomposition.magnitudes.quantities
        self._transformation = Transformation(np.clip(caps - band.low[:size], 0, width[:size]))
        room = np.hstack([self._transformation.caps, np.tile(width[size:], (samples, 1))])

        builder = ProgramBuilder()
        order = builder.add_columns("order", size, cost=samples * problem.order_cost)
        stock = self._transformation.add_to(builder, "stock", order, 0.0)
        threshold = builder.add_columns("threshold", len(width) - size, upper=width[size:])
        self._columns = np.hstack([stock, np.tile(threshold, (samples, 1))])
        # θ counts from the highest cut at the floor, so that the solver sees small numbers.
        heights, highest = cuts.heights(self._floor), cuts.highest(self._floor)
        theta = builder.add_columns("theta", samples, cost=1.0, lower=-np.inf)
        rows = builder.add_rows("cuts", len(cuts), lower=heights - highest[cuts.sample])
        builder.add_entries(rows, theta[cuts.sample])
        builder.add_entries(rows[:, None], self._columns[cuts.sample], -cuts.slope * (room > 0)[cuts.sample])
        self.lp = builder.build()

    def units(self, cost_size: float) -> Units:
        """Units in which a solver can resolve costs of about `cost_size`. Each product gets its own."""
        quantity = unit_if_needed(self._quantities, USUAL_QUANTITY)
        money = float(unit_if_needed(cost_size / len(quantity), USUAL_QUANTITY * USUAL_COST))
        stock = quantity[self._transformation.component]
        rows, columns = np.full(self.lp.size.rows, money), np.full(self.lp.size.columns, money)
        rows[self.lp.row_blocks["stock"]] = columns[self.lp.column_blocks["stock"]] = stock
        columns[self.lp.column_blocks["order"]] = quantity
        return Units(rows, columns, money)

    def point(self, primal: Floats) -> Floats:
        """The solver's solution as a point, with any violation within its tolerance removed."""
        values = np.clip(primal, self.lp.column_lower, self.lp.column_upper)
        stock = values[self.lp.column_blocks["stock"]]
        stock[:] = self._transformation.made_rising(stock)
        return self._floor + values[self._columns]

    def cut_weights(self, dual: Floats) -> Floats:
        """The duals of the cuts, which are the weights for `Decomposition.lower_bound`."""
        return np.maximum(dual[self.lp.row_blocks["cuts"]], 0)
