"""The structured route for (5.13): cutting planes, from a good start, within a band that widens as needed."""

from dataclasses import dataclass, replace

import numpy as np

from bench.checking.answer import PROVEN_GAP, Answer, proven
from bench.checking.gaps import objective_scale, on_scale, relative_gap
from bench.checking.residuals import Residuals, primal_residual, residuals_of
from bench.solvers.engine import Engine
from formulations.cuts import CutPool, Cuts
from formulations.substitution.decomposition import Band, Bound, Decomposition, Master
from instances.arrays import Floats

# These change the speed only, never the answer.
_DESCENT_STEPS = 25
_DESCENT_SAMPLES = 150  # larger samples are thinned to this for the first descent, then polished
_POLISH_STEPS = 10
_FIRST_BAND = 0.01  # times the spread of capacity and demand
_IDLE_ROUNDS = 3  # a cut without weight for longer than this is dropped
_CUT_POSITIONS = (1.0, 0.3)  # on the way from the best point so far to the master's solution

_MAX_ROUNDS = 500
_FINEST_COST = 1e-6  # of the objective's terms; in a smaller unit the cuts would be too steep for a solver


@dataclass(frozen=True)
class Proof:
    """A feasible point of (5.13), and weighted cuts that bound its optimum from below."""

    decomposition: Decomposition
    point: Floats
    objective: float
    cuts: Cuts
    bound: Bound

    @property
    def scale(self) -> float:
        """The size against which the gap counts."""
        return objective_scale(self.objective, self.decomposition.magnitudes)

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound.value, self.scale)

    def answer(self) -> Answer:
        """The answer, checked on y and v. The flows are feasible, and the bound's duals too, by construction."""
        violation = primal_residual(*self.decomposition.first_stage(self.point))
        weight_sums = np.bincount(self.cuts.sample, self.bound.weights)
        wrong_sign = relative_gap(self._worth_of_wrong_duals(), 0, self.scale)
        dual_violation = float(max(np.abs(weight_sums - 1).max(), wrong_sign))
        return self._judged(Residuals(violation, dual_violation, self.gap, self.scale))

    def answer_checked_in_full(self) -> Answer:
        """The answer, checked against the printed matrix of (5.13), every flow and every dual included."""
        decomposition = self.decomposition
        lp = decomposition.whole_lp()
        primal, dual = decomposition.expand(lp, self.point, self.cuts, self.bound)
        found = on_scale(residuals_of(lp, primal, dual), self.objective, decomposition.magnitudes)
        mismatch = relative_gap(self.objective, lp.objective(primal), self.scale)
        return self._judged(replace(found, gap=max(found.gap, mismatch)))

    def _worth_of_wrong_duals(self) -> float:
        """The most that a dual of the wrong sign is worth over its product's range."""
        quantities = self.decomposition.magnitudes.quantities[self.decomposition.transformation.component]
        return float((self.bound.pricing.row_duals * quantities).max(initial=0))

    def _judged(self, residuals: Residuals) -> Answer:
        residuals = on_scale(residuals, self.objective, self.decomposition.magnitudes)
        return proven(self.objective, self.decomposition.order(self.point), residuals)


def prove_optimum(decomposition: Decomposition, engine: Engine) -> Proof:
    """Solve (5.13) by cutting planes, until the best point's objective meets the best lower bound.

    Raises `SolveError` if the solver fails or time runs out.
    """
    centre, spread = _start(decomposition, engine)
    band = _clipped(decomposition, centre - _FIRST_BAND * spread, centre + _FIRST_BAND * spread)
    proof = _first_proof(decomposition, centre)
    pool = CutPool(proof.cuts, patience=_IDLE_ROUNDS)

    for _ in range(_MAX_ROUNDS):
        if proof.gap <= PROVEN_GAP / 2:
            break
        target, weights = _solve_master(proof, pool.cuts, band, engine)

        bound = decomposition.lower_bound(pool.cuts, weights)
        if bound.value > proof.bound.value:
            proof = replace(proof, cuts=pool.cuts, bound=bound)

        pool.next_round(in_use=weights > 0)
        proof = _add_cuts_towards(target, proof, pool)

        previous_band, band = band, _widened(decomposition, band, bound, proof.scale)
        if not pool.grew and np.array_equal(band, previous_band):
            break  # the next master would be the same one
    return proof


def _first_proof(decomposition: Decomposition, decision: Floats) -> Proof:
    """The point of (y, λ), with the bound that its own cuts give."""
    point = decomposition.truncated(decision)
    cuts = decomposition.cuts_at(point)
    bound = decomposition.lower_bound(cuts, np.ones(len(cuts)))
    return Proof(decomposition, point, decomposition.objective(point, cuts.value), cuts, bound)


def _solve_master(proof: Proof, cuts: Cuts, band: Band, engine: Engine) -> tuple[Floats, Floats]:
    """The point in the band that is best under the cuts' model, and each cut's weight there."""
    master = Master(proof.decomposition, cuts, band)
    units = master.units(max(proof.scale, _FINEST_COST * proof.decomposition.magnitudes.terms))
    primal, dual = units.restored(*engine.step(units.applied_to(master.lp)))
    return master.point(primal), master.cut_weights(dual)


def _add_cuts_towards(target: Floats, proof: Proof, pool: CutPool) -> Proof:
    """Add the violated cuts at points between the proof's and `target`. Returns the proof with the best point."""
    decomposition, incumbent = proof.decomposition, proof.point
    for position in _CUT_POSITIONS:
        point = incumbent + position * (target - incumbent)
        found = decomposition.cuts_at(point)
        if (objective := decomposition.objective(point, found.value)) < proof.objective:
            proof = replace(proof, point=point, objective=objective)
        pool.add(pool.violated(found, margin=1e-3 * PROVEN_GAP * proof.scale))
    return proof


def _start(decomposition: Decomposition, engine: Engine) -> tuple[Floats, Floats]:
    """A near-optimal (y, λ) for the original problem, and the scale on which each entry varies."""
    thinned = decomposition.thinned(_DESCENT_SAMPLES)
    capacity, demand = thinned.capacity, thinned.demand
    size = decomposition.problem.size
    order = np.clip(demand.mean(axis=0), decomposition.whole.low[:size], decomposition.whole.high[:size])
    decision, spread = order, demand.std(axis=0) + capacity.std(axis=0)
    if not decomposition.risk.is_mean:
        costs, _ = thinned.costs_and_slopes(np.minimum(order, thinned.caps))
        decision = np.append(order, decomposition.risk.thresholds(costs))
        spread = np.append(spread, np.full(len(decision) - size, costs.std()))
    spread = np.maximum(spread, 1e-3 * (decomposition.whole.high - decomposition.whole.low))
    decision = _descend(thinned, decision, spread / 4, _DESCENT_STEPS, engine)
    if thinned is not decomposition:
        decision = _descend(decomposition, decision, spread / 50, _POLISH_STEPS, engine)
    return decision, spread


def _descend(decomposition: Decomposition, decision: Floats, step: Floats, count: int, engine: Engine) -> Floats:
    """Steps against the gradient's sign, which grow while the sign holds and halve when it turns."""
    previous = np.zeros(len(decision))
    for _ in range(count):
        engine.time_left()
        sign = np.sign(decomposition.gradient(decision))
        step = step * np.where(sign * previous > 0, 1.2, np.where(sign * previous < 0, 0.5, 1.0))
        decision, previous = np.clip(decision - sign * step, *decomposition.whole), sign
    return decision


def _clipped(decomposition: Decomposition, low: Floats, high: Floats) -> Band:
    """The band from `low` to `high`, within the whole range of (y, λ)."""
    return Band(np.maximum(low, decomposition.whole.low), np.minimum(high, decomposition.whole.high))


def _widened(decomposition: Decomposition, band: Band, bound: Bound, scale: float) -> Band:
    """Double the band on each side where the bound finds something to gain outside it."""
    size, pricing = decomposition.problem.size, bound.pricing
    tops = decomposition.transformation.sorted_caps

    def thickness(layer_tops: Floats, floor: Floats) -> Floats:
        return np.diff(layer_tops, axis=0, prepend=floor[None])

    # The master must take all stock below the band and none above it; the bound uses each layer at its best.
    below = thickness(np.minimum(tops, band.low[:size]), decomposition.problem.on_hand)
    above = thickness(np.maximum(tops, band.high[:size]), band.high[:size])
    gain_below = np.append(
        (below * (pricing.layer_cost - pricing.best_layer_cost)).sum(axis=0),
        bound.threshold_slope * (band.low - decomposition.whole.low)[size:],
    )
    gain_above = np.append(
        -(above * pricing.best_layer_cost).sum(axis=0),
        -bound.threshold_slope * (decomposition.whole.high - band.high)[size:],
    )
    negligible = PROVEN_GAP * scale / (20 * len(band.low))
    width = band.high - band.low
    return _clipped(
        decomposition, band.low - width * (gain_below > negligible), band.high + width * (gain_above > negligible)
    )


def cutting_plane_memory(products: int, capacity_samples: int, demand_samples: int) -> float:
    """The route's memory in bytes, roughly: a dozen rounds of cuts, one row of slopes, and the cost matrices."""
    return 3000 * products * capacity_samples + 100 * products * demand_samples + 100 * products**2
