"""The chain's order levels, and its expected flows at each of them. They depend on no cost.

At level z product i has the stock v = z ∧ (x + K), the surplus e = (v − D)⁺ and the shortage s = (D − v)⁺. Then

    q⁰ᵢ(b)       = E[vᵢ(b) ∧ Dᵢ]
    q¹ᵢ(b, c)    = E[eᵢ(b) ∧ sᵢ₊₁(c)]
    q²ᵢ(b, c, d) = E[(eᵢ(b) − sᵢ₊₁(c))⁺ ∧ (sᵢ₊₂(d) − eᵢ₊₁(c))⁺]

These are sums over all scenarios if there are few. Otherwise, if products are independent given a shared risk, they
are convolutions on a lattice, to which v and D are rounded without changing their means. Failing both, they are means
over a fixed sample. One joint law stands behind all the tables, so a large penalty cannot magnify a mismatch.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from formulations.compiling import compiled
from instances.arrays import Floats
from instances.errors import InputError
from instances.seeding import random_stream
from instances.substitution.distributions import Distribution, SharedRisk, TruncatedNormal
from instances.substitution.given import Observations, Uncertainty, exact_content, for_each_product, marginals_of
from instances.substitution.marginals import Continuous, Finite

SCENARIOS = 10_000  # the most that are listed, and the size of a sample
CELLS = 400  # of the lattice
_MOST_PIECES = 1000  # the work arrays grow with the pieces even where the LP stays small
_LEAST_SPREAD = 8  # cells in a demand's mean deviation, at which rounding adds under 1% to its variance
_RISK_NODES, _RISK_WEIGHTS = np.polynomial.legendre.leggauss(16)
_MOST_KEPT, _KEPT_BYTES = 4, 25e6  # sets of tables, and the size of each


class Tables(NamedTuple):
    """For each product: its `levels`, E[v] at each, E[D], and `flows[w][i]`, which is qʷᵢ."""

    levels: Floats
    stock: Floats
    mean_demand: Floats
    flows: list[list[Floats]]
    is_sampled: bool = False


kept_tables: dict[tuple[object, ...], Tables] = {}  # by all that they depend on; the oldest comes first


def chain_tables(given: Uncertainty, on_hand: Floats, pieces: int, depth: int) -> Tables:
    """Make the tables, or take those of an earlier instance with the same distributions and stock."""
    if pieces > _MOST_PIECES:
        raise InputError(f"chain takes at most {_MOST_PIECES} --pieces, not {pieces}")
    key = exact_content(given.capacity), exact_content(given.demand), given.is_paired, tuple(on_hand), pieces, depth
    if key in kept_tables:
        return kept_tables[key]
    if listed := _all_scenarios(given, len(on_hand)):
        tables = _on_scenarios(*listed, on_hand, pieces, depth)
    else:
        tables = _by_convolution(given, on_hand, pieces, depth) or _on_a_sample(given, on_hand, pieces, depth)
    if None not in key and sum({id(q): q.nbytes for each in tables.flows for q in each}.values()) <= _KEPT_BYTES:
        kept_tables[key] = tables
        if len(kept_tables) > _MOST_KEPT:
            del kept_tables[next(iter(kept_tables))]
    return tables


def order_levels(capacity: Floats, demand: Floats, on_hand: Floats, pieces: int, depth: int) -> Floats:
    """Place each product's rising levels (N × pieces + 1), given scenarios of capacity and demand.

    They run from the stock on hand to the most that can arrive and be used. A lone product's best order is a quantile
    of (x + K) ∧ D, so two thirds are such quantiles. The rest halve the widest gaps, as substitution moves orders.
    """
    count, levels = 2 * (pieces - 1) // 3, []
    shares = ndtr(math.sqrt(2) * ndtri((np.arange(count) + 0.5) / count))  # a density's square root, to reach its tails
    for i, bottom in enumerate(on_hand):
        supply, wanted = bottom + capacity[:, i], demand[:, i]
        top = min(supply.max(), demand[:, i : i + depth + 1].max(axis=0).sum())
        if top <= bottom * (1 + 1e-9):  # no order is of use, but the levels must still differ
            top = bottom + (bottom or demand.max() or 1.0)
        marks = np.union1d(supply, wanted)
        is_whole = not (np.append(marks, bottom) % 1).any()
        if len(marks) > count:
            marks = np.quantile(np.minimum(supply, wanted), shares, method="inverted_cdf")
        own = np.union1d([bottom, top], marks[(marks > bottom) & (marks < top)])
        while len(own) <= pieces:
            at = np.diff(own).argmax()
            half = (own[at + 1] - own[at]) / 2
            own = np.insert(own, at + 1, own[at] + (half // 1 if is_whole and half >= 1 else half))
        levels.append(own)
    return np.array(levels)


def _all_scenarios(given: Uncertainty, size: int) -> tuple[Floats, Floats, Floats] | None:
    """List every scenario's capacity, demand and probability, unless there are too many."""
    parts: list[tuple[Floats, Floats]] = []  # independent of each other: some columns, and their rows' probabilities
    for law in (given.capacity, given.demand):
        for each in [law] if isinstance(law, Observations) else marginals_of(law, size):
            if isinstance(each, Observations):
                parts.append((each.rows, np.full(len(each.rows), 1 / len(each.rows))))
            elif isinstance(each, Finite):
                parts.append((each.values[:, None], each.probabilities))
            else:
                return None
    if given.is_paired:
        parts = [(np.hstack([rows for rows, _ in parts]), parts[0][1])]
    if math.prod(len(rows) for rows, _ in parts) > SCENARIOS:
        return None
    picks = np.array(list(itertools.product(*(range(len(rows)) for rows, _ in parts)))).T
    columns = np.hstack([rows[pick] for (rows, _), pick in zip(parts, picks, strict=True)])
    weights = np.prod([chances[pick] for (_, chances), pick in zip(parts, picks, strict=True)], axis=0)
    return columns[:, :size], columns[:, size:], weights


def _draws(law: Distribution, role: str, components: int) -> Floats:
    """Draw the fixed sample, which is the same under every --seed."""
    return np.asarray(law.sample(random_stream(0, "chain", role), SCENARIOS, components), dtype=np.float64)


def _on_a_sample(given: Uncertainty, on_hand: Floats, pieces: int, depth: int) -> Tables:
    capacity = _draws(given.capacity, "capacity", len(on_hand))
    demand = _draws(given.demand, "capacity" if given.is_paired else "demand", len(on_hand))  # one stream, same rows
    weights = np.full(SCENARIOS, 1 / SCENARIOS)
    return _on_scenarios(capacity, demand, weights, on_hand, pieces, depth)._replace(is_sampled=True)


def _on_scenarios(
    capacity: Floats, demand: Floats, weights: Floats, on_hand: Floats, pieces: int, depth: int
) -> Tables:
    levels, stock = order_levels(capacity, demand, on_hand, pieces, depth), []
    flows: list[list[Floats]] = [[] for _ in range(depth + 1)]
    nets: list[Floats] = []  # v − D of the latest products, scenarios × levels
    for i, own in enumerate(levels):
        held = np.minimum(own, on_hand[i] + capacity[:, i, None])
        nets = [*nets[-depth:], held - demand[:, i, None]]
        stock.append(weights @ held)
        flows[0].append(weights @ np.minimum(held, demand[:, i, None]))
        if len(nets) > 1:  # next-door flow is that past a product with neither surplus nor shortage
            flows[1].append(mean_flow_past(weights, nets[-2], np.zeros((len(weights), 1)), nets[-1])[:, 0])
        if len(nets) > 2:
            flows[2].append(mean_flow_past(weights, *nets))
    return Tables(levels, np.array(stock), weights @ demand, flows)


@compiled()
def mean_flow_past(weights: Floats, upper: Floats, middle: Floats, lower: Floats) -> Floats:
    """Compute q² from v − D of three neighbours, each scenarios × levels."""
    flow = np.zeros((upper.shape[1], middle.shape[1], lower.shape[1]))
    wanted = np.empty(lower.shape[1])
    for s in range(len(weights)):
        for c in range(middle.shape[1]):
            for d in range(len(wanted)):
                wanted[d] = weights[s] * max(-lower[s, d] - max(middle[s, c], 0.0), 0.0)
            for b in range(upper.shape[1]):
                left = weights[s] * (upper[s, b] + min(middle[s, c], 0.0))
                if left > 0:
                    for d in range(len(wanted)):
                        flow[b, c, d] += min(left, wanted[d])
    return flow


def _by_convolution(given: Uncertainty, on_hand: Floats, pieces: int, depth: int) -> Tables | None:
    """Make the tables on a lattice, if the products are known to be independent and one lattice resolves them all."""
    size, (own_capacity, _, _) = len(on_hand), _given_the_risk(given.capacity)
    capacities, demands = marginals_of(own_capacity, size), marginals_of(given.demand, size)
    laws = [*capacities, *demands]
    if isinstance(own_capacity, Observations) or isinstance(given.demand, Observations):
        return None
    if not all(type(law) in (TruncatedNormal, Finite, Continuous) and law.low >= 0 for law in laws):
        return None
    capacity, demand = (  # alike products get the same draws, and so share their levels and tables
        np.hstack(for_each_product(functools.partial(_draws, role=role, components=1), marginals_of(law, size)))
        for role, law in (("capacity", given.capacity), ("demand", given.demand))
    )
    levels = order_levels(capacity, demand, on_hand, pieces, depth)
    reach = max(levels.max(), *for_each_product(_reach, demands))
    if any(not isinstance(law, Finite) and law.high > 1e5 * reach for law in capacities):
        return None  # the differences of its expected excess would be round-off
    is_whole = all(isinstance(law, Finite) and not (law.values % 1).any() for law in laws) and not (on_hand % 1).any()
    if is_whole and reach <= CELLS:
        return lattice_tables(given, on_hand, levels, depth, np.arange(math.ceil(reach) + 1.0))
    if np.abs(demand - demand.mean(axis=0)).mean(axis=0).min() < _LEAST_SPREAD * reach / CELLS:
        return None
    return lattice_tables(given, on_hand, levels, depth, np.linspace(0, reach, CELLS + 1))


def _given_the_risk(capacity: Distribution) -> tuple[Distribution, Floats, Floats]:
    """Split capacity into each product's own term, and the values and probabilities of the term that they share."""
    if type(capacity) is not SharedRisk or type(part := capacity.part) is not TruncatedNormal:
        return capacity, np.zeros(1), np.ones(1)
    mode, tail = np.clip(part.mean, part.low, part.high), 5 * part.mean * part.cv
    risks = np.interp(_RISK_NODES, [-1, 1], [max(part.low, mode - tail), min(part.high, mode + tail)])
    weights = _RISK_WEIGHTS * part.density(risks)
    return part, risks, weights / weights.sum()


def _reach(demand: Distribution) -> float:
    """Find a quantity above which at most a millionth of the mean lies, or else one too large for any lattice."""
    tried = demand.high * np.geomspace(1, 1e3, 64)
    is_beyond = demand.expected_excess(tried) <= 1e-6 * demand.expected_excess(np.zeros(1))
    return float(tried[is_beyond].min(initial=tried[-1]))


def _rounded(excess: Floats, step: float) -> Floats:
    """Round X to the lattice, given E(X − t)⁺ at its points. What lies above the last point goes there."""
    return -np.diff(-np.diff(excess) / step, prepend=1, append=0)


def lattice_tables(given: Uncertainty, on_hand: Floats, levels: Floats, depth: int, lattice: Floats) -> Tables:
    """Make the tables for independent products. The `lattice` runs evenly from 0 to above all levels and demand."""
    size, step, zero = len(on_hand), lattice[1], len(lattice) - 1
    own_capacity, risks, weights = _given_the_risk(given.capacity)
    capacities, demands = marginals_of(own_capacity, size), marginals_of(given.demand, size)
    keys = [(id(k), id(d), x, z.tobytes()) for k, d, x, z in zip(capacities, demands, on_hand, levels, strict=True)]
    kinds = [keys.index(key) for key in keys]  # the first product that is like each

    @functools.cache
    def product(i: int) -> tuple[Floats, Floats, Floats]:
        """E[v], q⁰, and the law of v − D as risks × levels × points, with 0 in the middle."""
        capacity, floor = capacities[i], on_hand[i] + risks[:, None]
        if isinstance(capacity, Finite):  # a huge value would drown the differences below
            capacity = replace(capacity, values=np.minimum(capacity.values, lattice[-1]))
        above_point, above_level = (capacity.expected_excess(each - floor) for each in (lattice, levels[i]))
        stock = _rounded(np.maximum(above_point[:, None] - above_level[..., None], 0), step)
        demand = _rounded(demands[i].expected_excess(lattice), step)
        net = np.apply_along_axis(np.convolve, -1, stock, demand[::-1])
        mean_stock = weights @ (stock @ lattice)
        return mean_stock, mean_stock - weights @ (net[..., zero:] @ lattice), net

    @functools.cache
    def flow(*window: int) -> Floats:
        nets = [product(i)[2] for i in window]
        return step * sum(weight * _flow_in_cells([net[k] for net in nets]) for k, weight in enumerate(weights))

    flows = [[product(i)[1] for i in kinds]]
    flows += [[flow(*kinds[i : i + w + 1]) for i in range(size - w)] for w in range(1, depth + 1)]
    mean_demand = np.array([each.expected_excess(np.zeros(1))[0] for each in demands])
    return Tables(levels, np.array([product(i)[0] for i in kinds]), mean_demand, flows)


def _flow_in_cells(nets: Sequence[Floats]) -> Floats:
    """Compute q¹ or q² from independent neighbours' laws of v − D, by E[e ∧ s] = Σₜ P(e > t) P(s > t)."""
    zero = nets[0].shape[1] // 2
    surplus, shortage = _tail(nets[0][:, zero + 1 :]), _tail(nets[-1][:, zero - 1 :: -1])

    def past(middle: int) -> Floats:
        """A shortage in the middle takes from the surplus above it, and a surplus there from the shortage below it."""
        left, wanted = surplus[:, max(-middle, 0) :], shortage[:, max(middle, 0) :]
        return left[:, : wanted.shape[1]] @ wanted[:, : left.shape[1]].T

    if len(nets) == 2:
        return past(0)
    middles = np.arange(-surplus.shape[1], shortage.shape[1] + 1)
    return np.tensordot(nets[1][:, zero + middles], np.array([past(each) for each in middles]), 1).transpose(1, 0, 2)


def _tail(chances: Floats) -> Floats:
    """Give P(X > t) for t = 0, 1, … from P(X = 1), P(X = 2), …, for as long as it is more than round-off."""
    tail = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1]
    return tail[:, : (tail.max(axis=0) > 1e-12).sum()].copy()
