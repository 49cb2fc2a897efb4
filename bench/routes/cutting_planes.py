"""The structured route for (5.13): cutting planes, from a good start, within a band that widens as needed."""

from dataclasses import dataclass

import numpy as np

from bench.checking.answer import PROVEN_GAP, Answer, proven
from bench.checking.residuals import Residuals, primal_residual, relative_gap, verify
from bench.solvers.engine import Engine
from formulations.substitution.decomposition import Band, Bound, Cuts, Decomposition, Master
from formulations.substitution.mclp import build_mclp
from instances.arrays import Floats

# These change the speed only, never the answer.
_DESCENT_STEPS = 25
_DESCENT_SAMPLES = 150  # larger samples are thinned to this for the first descent, then polished
_POLISH_STEPS = 10
_FIRST_BAND = 0.01  # times the spread of capacity and demand
_IDLE_ROUNDS = 3  # a cut without weight for longer than this is dropped
_CUT_POSITIONS = (1.0, 0.3)  # on the way from the best point so far to the master's solution

_MAX_ROUNDS = 500


@dataclass(frozen=True)
class Proof:
    """A feasible point of (5.13), and weighted cuts that bound its optimum from below."""

    decomposition: Decomposition
    point: Floats
    objective: float
    cuts: Cuts
    bound: Bound

    def answer(self) -> Answer:
        """Checked on y and v. The flows are feasible, and the bound's duals too, by construction."""
        violation = primal_residual(*self.decomposition.first_stage(self.point))
        weight_sums = np.bincount(self.cuts.sample, self.bound.weights)
        dual_violation = float(max(np.abs(weight_sums - 1).max(), self.bound.pricing.row_duals.max(), 0))
        return self._judged(Residuals(violation, dual_violation, relative_gap(self.objective, self.bound.value)))

    def answer_checked_in_full(self) -> Answer:
        """Checked against the printed matrix of (5.13), every flow and every dual included."""
        parts = self.decomposition
        lp = build_mclp(parts.problem, parts.capacity, parts.demand, parts.risk)
        primal, dual = parts.expand(lp, self.point, self.cuts, self.bound)
        found = verify(lp, primal, dual)
        gap = max(found.gap, relative_gap(self.objective, lp.objective(primal)))
        return self._judged(Residuals(found.primal_residual, found.dual_residual, gap))

    def _judged(self, residuals: Residuals) -> Answer:
        return proven(self.objective, self.decomposition.order(self.point), residuals)


def prove_optimum(parts: Decomposition, engine: Engine) -> Proof:
    """Raises `SolveError` if the solver fails or time runs out."""
    centre, spread = _start(parts, engine)
    band = _clipped(parts, centre - _FIRST_BAND * spread, centre + _FIRST_BAND * spread)
    best = parts.truncated(centre)
    cuts = parts.cuts_at(best)
    upper = parts.objective(best, cuts.value)
    bound_cuts, bound = cuts, parts.lower_bound(cuts, np.ones(len(cuts)))
    idle = np.zeros(len(cuts), dtype=int)

    for _ in range(_MAX_ROUNDS):
        if relative_gap(upper, bound.value) <= PROVEN_GAP / 2:
            break
        master = Master(parts, cuts, band)
        primal, dual = engine.step(master.lp)
        target, weights = master.point(primal), master.cut_weights(dual)
        latest = parts.lower_bound(cuts, weights)
        if latest.value > bound.value:
            bound_cuts, bound = cuts, latest

        idle = np.where(weights > 0, 0, idle + 1)
        cuts, idle = cuts[idle <= _IDLE_ROUNDS], idle[idle <= _IDLE_ROUNDS]
        incumbent, kept = best, len(cuts)
        for mix in _CUT_POSITIONS:
            point = incumbent + mix * (target - incumbent)
            found = parts.cuts_at(point)
            if (value := parts.objective(point, found.value)) < upper:
                best, upper = point, value
            modelled = np.full(len(point), -np.inf)
            np.maximum.at(modelled, cuts.sample, cuts.heights(point))
            cuts += found[found.value > modelled + 1e-3 * PROVEN_GAP * max(1, abs(upper))]
        idle = np.append(idle, np.zeros(len(cuts) - kept, dtype=int))
        previous, band = band, _widened(parts, band, latest, upper)
        if len(cuts) == kept and np.array_equal(band, previous):
            break  # the next master would be the same one
    return Proof(parts, best, upper, bound_cuts, bound)


def _start(parts: Decomposition, engine: Engine) -> tuple[Floats, Floats]:
    """A near-optimal (y, λ) for the original problem, and the scale on which each entry varies."""
    capacity, demand = (sample[:: -(-len(sample) // _DESCENT_SAMPLES)] for sample in (parts.capacity, parts.demand))
    thinned = Decomposition(parts.problem, capacity, demand, parts.risk)
    size = parts.problem.size
    order = np.clip(demand.mean(axis=0), parts.whole.low[:size], parts.whole.high[:size])
    costs = thinned.recourse.costs_and_slopes(np.minimum(order, thinned.caps), demand)[0]
    decision = np.append(order, parts.risk.thresholds(costs))
    spread = np.append(demand.std(axis=0) + capacity.std(axis=0), np.full(len(decision) - size, costs.std()))
    spread = np.maximum(spread, 1e-3 * (parts.whole.high - parts.whole.low))
    decision = _descend(thinned, decision, spread / 4, _DESCENT_STEPS, engine)
    if capacity.size + demand.size < parts.capacity.size + parts.demand.size:
        decision = _descend(parts, decision, spread / 50, _POLISH_STEPS, engine)
    return decision, spread


def _descend(parts: Decomposition, decision: Floats, step: Floats, count: int, engine: Engine) -> Floats:
    """Steps against the gradient's sign, which grow while the sign holds and halve when it turns."""
    size, previous = parts.problem.size, np.zeros(len(decision))
    for _ in range(count):
        engine.time_left()
        slope = parts.cuts_at(parts.truncated(decision)).slope
        slope[:, :size] = parts.problem.order_cost + slope[:, :size] * (parts.caps > decision[:size])
        sign = np.sign(slope.mean(axis=0))
        step = step * np.where(sign * previous > 0, 1.2, np.where(sign * previous < 0, 0.5, 1.0))
        decision, previous = np.clip(decision - sign * step, *parts.whole), sign
    return decision


def _clipped(parts: Decomposition, low: Floats, high: Floats) -> Band:
    return Band(np.maximum(low, parts.whole.low), np.minimum(high, parts.whole.high))


def _widened(parts: Decomposition, band: Band, bound: Bound, upper: float) -> Band:
    """Double the band on each side where the bound finds something to gain outside it."""
    size, pricing = parts.problem.size, bound.pricing
    tops = parts.transformation.sorted_caps

    def thickness(layer_tops: Floats, floor: Floats) -> Floats:
        return np.diff(layer_tops, axis=0, prepend=floor[None])

    below = thickness(np.minimum(tops, band.low[:size]), parts.problem.on_hand)
    above = thickness(np.maximum(tops, band.high[:size]), band.high[:size])
    gain_below = np.append(
        (below * (pricing.layer_cost - pricing.best_layer_cost)).sum(axis=0),
        bound.threshold_slope * (band.low - parts.whole.low)[size:],
    )
    gain_above = np.append(
        -(above * pricing.best_layer_cost).sum(axis=0),
        -bound.threshold_slope * (parts.whole.high - band.high)[size:],
    )
    negligible = PROVEN_GAP * max(1, abs(upper)) / (20 * len(band.low))
    width = band.high - band.low
    return _clipped(parts, band.low - width * (gain_below > negligible), band.high + width * (gain_above > negligible))


def cutting_plane_memory(products: int, capacity_samples: int, demand_samples: int) -> float:
    """Bytes, roughly: a dozen rounds of cuts in the master, one row of slopes, and the cost matrices."""
    return 3000 * products * capacity_samples + 100 * products * demand_samples + 100 * products**2
