"""The expected cost of an order without sampling, with a bound on the cost of every other order.

Under Assumption 5.1 a unit of flow gains (bⱼ − aᵢ)⁺ = ∫ 1[aᵢ < t < bⱼ] dt, so the recourse splits into maximum flows
within windows l…m of grades. With ω(l, m) the length of the prices t that give a window, and v = x + min(q, K),

    F(q) = cₒ·q + E[c̃·v + p·D − Σ ω(l, m) (D_l + … + D_m − R_l^m)] − cₑ·x
    R_n^m = (D_n − v_n + R_{n+1}^m)⁺,      R_{m+1}^m = 0

In each state of the shared risk, the law of R_n is a convolution and a clip away from that of R_{n+1}. The marginal
cost u_n of R_n goes the other way, and gives the price π_n of stock. Here ū is u above 0, u(0)/2 at 0, and 0 below:

    u_{n+1}(r) = ω(n + 1, m) + E ū_n(D_n − v_n + r),      π_n(v) = c̃_n − Σ_m E ū_n(D_n − v + R_{n+1}^m)

A stock between two lattice points is split between them at random, to V. The cost f in the brackets is convex in v, so
the split can only raise it, and its subgradient inequality bounds the cost of every order z:

    F(z) ≥ E[f(V) − π(V)·(V − x)] − cₑ·x + Σᵢ φᵢ(zᵢ),      φᵢ(z) = cₒᵢ z + E[πᵢ(Vᵢ) min(z, Kᵢ)]
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from formulations.substitution.greedy import GreedyPrices, greedy_prices
from formulations.substitution.lattice import Lattice, split, spread_out
from instances.arrays import Floats
from instances.errors import UnsupportedModelError
from instances.substitution.problem import SubstitutionProblem

_NOISE = 1e-15  # a probability that the FFT cannot tell from 0
_ROUNDING = 1e-13  # of the largest terms that a cost can have


class Cut(NamedTuple):
    """F(z) ≥ floor + Σᵢ rises[i](zᵢ). Each rise is linear between its product's `knots`, and its least is 0."""

    floor: float
    rises: Sequence[Floats]


class Evaluation(NamedTuple):
    """What one pass finds: at least the expected cost, a cut, and each product's best reply to the others."""

    cost: float
    cut: Cut
    replies: Floats


class ExpectedCost:
    """F on a lattice. Quantities leave out the stock on hand."""

    def __init__(self, problem: SubstitutionProblem, lattice: Lattice) -> None:
        if (prices := greedy_prices(problem)) is None:
            raise UnsupportedModelError(
                "convolution needs costs that meet Assumption 5.1, under which greedy substitution is best; use mclp"
            )
        self.problem, self.lattice = problem, lattice
        self.parts = 1  # into which each step is cut for the stock; the distributions stay as they are
        self.knots = [lattice.step * each.points for each in lattice.capacity]
        self.most = np.array([each[-1] for each in self.knots])
        self.mean_demand = lattice.step * np.array([lattice.weights @ p @ points for points, p in lattice.demand])
        self.most_demand = lattice.step * np.array([each.points[-1] for each in lattice.demand])

        windows = _windows(prices)
        self._chains = list(_chains(windows))
        gain = np.array([windows[: j + 1, j:].sum() for j in range(problem.size)])
        self._constant = (
            (problem.shortage_cost - gain) @ self.mean_demand
            + problem.shortage_cost @ lattice.demand_beyond
            + problem.holding_cost @ problem.on_hand
        )
        costs = problem.order_cost + np.abs(problem.stock_cost) + gain
        self.rounding = _ROUNDING * float(costs @ (self.most + self.most_demand))

    @property
    def cells(self) -> int:
        """How many numbers the laws of D − v take in all, which decides the time of a pass."""
        return round(len(self.lattice.weights) * self.parts * (self.most + self.most_demand).sum() / self.lattice.step)

    def receipts(self, order: Floats) -> list[Floats]:
        """What arrives of each product when its capacity is at each knot."""
        return [np.minimum(*each) for each in zip(order, self.knots, strict=True)]

    def evaluate(self, receipts: Sequence[Floats]) -> Evaluation:
        """Evaluate `receipts`, each of whose last is what is ordered. The cut holds whatever they are."""
        problem, weights, step = self.problem, self.lattice.weights, self.lattice.step / self.parts
        products = [_Product(self, n, each) for n, each in enumerate(receipts)]
        cost = self._constant + step * sum(weights @ _unmet(products, *chain) for chain in self._chains)
        floor, rises, replies = cost, [], []
        for n, product in enumerate(products):
            savings, knots, order_cost = product.savings(), self.knots[n], problem.order_cost[n]
            chances = weights[:, None] * self.lattice.capacity[n].probabilities
            cost += order_cost * receipts[n][-1] + problem.stock_cost[n] * chances.sum(axis=0) @ receipts[n]
            levels = step * (product.first_stock + np.arange(savings.shape[1])) - problem.on_hand[n]
            floor += weights @ (product.stock * savings) @ levels

            prices, (below, share) = problem.stock_cost[n] - savings, split(product.positions)
            paid = (chances * ((1 - share) * prices[:, below] + share * prices[:, below + 1])).sum(axis=0)
            phi = np.append(0, np.cumsum(np.diff(knots) * (order_cost + _sums_from_each(paid)[1:-1])))
            floor += phi.min()
            rises.append(phi - phi.min())

            middles = levels[:-1] + step / 2
            arrives = _sums_from_each(chances)[:, np.searchsorted(knots, middles)]
            slopes = order_cost + (arrives * (prices[:, :-1] + prices[:, 1:])).sum(axis=0) / 2
            replies.append(_first_zero(middles, slopes))
        return Evaluation(float(cost), Cut(float(floor), rises), np.clip(replies, 0, self.most))


class _Product:
    """One product in one pass: the laws of its stock and of D − v, over all stocks that it could have."""

    def __init__(self, cost: ExpectedCost, n: int, receipts: Floats) -> None:
        step, on_hand = cost.lattice.step / cost.parts, cost.problem.on_hand[n]
        self.first_stock = int(on_hand / step)
        start = on_hand / step - self.first_stock
        self.positions, stocks = start + receipts / step, int(start + cost.most[n] / step) + 3
        self.stock = spread_out(self.positions, cost.lattice.capacity[n].probabilities, stocks)

        points, probabilities = cost.lattice.demand[n]
        is_used = probabilities.any(axis=0)
        points = cost.parts * points[is_used]
        demand = np.zeros((len(probabilities), points[-1] - points[0] + 1))
        demand[:, points - points[0]] = probabilities[:, is_used]
        self.first, self.length = points[0] - (self.first_stock + stocks - 1), demand.shape[1] + stocks - 1
        self._size = _fast_size(self.length)
        self._demand = np.fft.rfft(demand, self._size)
        self._net = np.fft.irfft(self._demand * np.fft.rfft(self.stock[:, ::-1], self._size), self._size)
        self._spectra: dict[int, np.ndarray] = {}
        self.marginal = np.zeros((len(demand), self.length))  # Σ E ū(D − v + R), at each value of D − v

    def spectrum(self, size: int) -> np.ndarray:
        """The transform of the law of D − v."""
        if size not in self._spectra:
            self._spectra[size] = np.fft.rfft(self._net[:, : self.length], size)
        return self._spectra[size]

    def savings(self) -> Floats:
        """c̃ − π at each stock, in each state."""
        falling = np.fft.irfft(np.fft.rfft(self.marginal, self._size) * self._demand.conj(), self._size)
        return falling[:, : self.stock.shape[1]][:, ::-1]


def _unmet(products: Sequence[_Product], at_start: Floats, at_end: Floats) -> Floats:
    """Σ at_start[l] at_end[m] E R_l^m in steps, in each state. Adds its share to each product's `marginal`."""
    grades, states = range(np.flatnonzero(at_start)[0], np.flatnonzero(at_end)[-1] + 1), len(products[0].stock)
    law, total, kept = np.zeros((states, 1)), np.zeros(states), {}
    for n in reversed(grades):
        product, mass = products[n], at_end[n:].sum()
        law[:, 0] += at_end[n]
        length = law.shape[1] + product.length - 1
        size = _fast_size(length)
        spectrum = np.fft.rfft(law, size)
        kept[n] = spectrum, law.shape[1], size
        unclipped = np.fft.irfft(spectrum * product.spectrum(size), size)[:, :length]
        first = max(1 - product.first, 0)  # the first place with a shortage
        stop = max(np.flatnonzero(unclipped.max(axis=0) > _NOISE * mass)[-1] + 1, first)
        law = np.zeros((states, product.first + stop))
        law[:, product.first + first :] = unclipped[:, first:stop]
        law[:, 0] = mass - law.sum(axis=1)
        total += at_start[n] * (law @ np.arange(law.shape[1], dtype=float))

    marginal = np.zeros((states, 1))
    for n in grades:
        product, (spectrum, count, size) = products[n], kept[n]
        shortage = product.first + np.arange(size)
        extended = np.fft.rfft(
            (marginal + at_start[n]).take(shortage, axis=1, mode="clip") * np.heaviside(shortage, 0.5)
        )
        product.marginal += np.fft.irfft(extended * spectrum.conj(), size)[:, : product.length]
        marginal = np.fft.irfft(extended * product.spectrum(size).conj(), size)[:, :count]
    return total


def _windows(prices: GreedyPrices) -> Floats:
    """ω as a matrix."""
    a, b = prices
    top, bottom = np.minimum.outer(np.append(np.inf, a[:-1]), b), np.maximum.outer(a, np.append(b[1:], -np.inf))
    return np.triu(np.maximum(top - bottom, 0))


def _chains(windows: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Write ω as a sum of few outer products. The recursion is linear in the law, so each takes only one run of it."""
    left, unit = windows.copy(), np.eye(len(windows))
    while left.any():
        in_row, in_column = np.count_nonzero(left, axis=1), np.count_nonzero(left, axis=0)
        if in_row.max() > in_column.max():
            chain = unit[in_row.argmax()], left[in_row.argmax()].copy()
        else:
            chain = left[:, in_column.argmax()].copy(), unit[in_column.argmax()]
        left -= np.outer(*chain)
        yield chain


def _first_zero(levels: Floats, slopes: Floats) -> float:
    """Where `slopes` first reach 0, or an infinite level if they start above it or stay below."""
    if not (after := int((slopes >= 0).argmax())):
        return -np.inf if slopes[0] >= 0 else np.inf
    return float(np.interp(0, slopes[after - 1 : after + 1], levels[after - 1 : after + 1]))


def _sums_from_each(terms: Floats) -> Floats:
    """Along the last axis, the sum of the terms from each one on, and then 0."""
    return np.cumsum(np.concatenate([np.zeros_like(terms[..., :1]), terms[..., ::-1]], axis=-1), axis=-1)[..., ::-1]


def _fast_size(length: int) -> int:
    """A size of at least `length` at which the FFT is fast."""
    unit = 2 ** max(int(length).bit_length() - 3, 0)
    return next(unit * each for each in (4, 5, 6, 8) if unit * each >= length)
