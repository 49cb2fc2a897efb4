"""The breakpoint form with its blocks solved in advance: O(N²) rows in place of O(N²r).

It needs the greedy rule's prices a and b. On the axis of kₙ or dₙ only flows from products i ≤ n to classes
j ≥ n matter, so n is a hub that joins every such pair. At a price t between aₙ and bₙ the hub has

    Supply(t) = Σ αᵢ over i ≤ n with aᵢ < t,        Demand(t) = Σ βⱼ over j ≥ n with bⱼ > t,

and a block saves ∫ min(Supply, Demand) dt, with the axis's random part added to one of the two. Shares count
from the lowest breakpoint here, so α, β ≥ 0, Σₜ α[t] ≤ v[0] and Σₜ β[t] ≤ z₀. With G(s) = E[min(s, ξ − z₀)],
which is concave and piecewise linear, the expected saving at price t is

    on dₙ:   Demand + G(Supply − Demand)
    on kₙ:   Supply + G(min(Demand − Supply, yₙ − vₙ[0]))     for t above aₙ + c̃ₙ
             Supply + min(Demand − Supply, 0)                 below, where a random unit does not pay for itself

Each interval of prices is then one row, and each piece of G one bounded column. The answer is not taken on
trust: it is expanded to a primal and a dual solution of the whole breakpoint form and checked there.
"""

import numpy as np

from formulations.program import LinearProgram, ProgramBuilder
from formulations.substitution.breakpoints import BreakpointForm
from formulations.substitution.greedy import greedy_prices
from instances.arrays import Floats


class HubForm:
    @classmethod
    def of(cls, form: BreakpointForm) -> "HubForm | None":
        """None if the costs lack the structure, or a leftover is worth more than its receipt or a sale."""
        prices = greedy_prices(form.problem)
        if prices is None or (prices[0] > prices[1]).any() or (form.problem.stock_cost < 0).any():
            return None
        return cls(form, *prices)

    def __init__(self, form: BreakpointForm, a: Floats, b: Floats) -> None:
        self._form, self._a, self._b = form, a, b
        size = form.problem.size
        self._hub = hub = np.tile(np.arange(size), 2)
        break_even = a + form.problem.stock_cost
        index = np.arange(size)
        edges = np.column_stack(
            [
                np.where(index <= hub[:, None], a, -np.inf),
                np.where(index >= hub[:, None], b, np.inf),
                np.append(break_even, a),
            ]
        )
        edges = np.sort(np.clip(edges, a[hub, None], b[hub, None]), axis=1)
        self._axis, position = np.nonzero(np.diff(edges) > 0)
        self._low, self._high = edges[self._axis, position], edges[self._axis, position + 1]
        interval_hub = hub[self._axis]
        self._supplies = (index <= interval_hub[:, None]) & (a <= self._low[:, None])
        self._demands = (index >= interval_hub[:, None]) & (b >= self._high[:, None])
        self._pays = (self._axis < size) & (self._low >= break_even[interval_hub])
        self.lp = self._build()

    def _build(self) -> LinearProgram:
        form, problem, size = self._form, self._form.problem, self._form.problem.size
        axis, hub, length = self._axis, self._hub[self._axis], self._high - self._low
        index, on_capacity = np.arange(size), axis < size
        supplies, demands, pays = self._supplies, self._demands, self._pays

        builder = ProgramBuilder()
        builder.constant = form.lp.constant
        sure_stock = builder.add_columns(
            "sure_stock",
            size,
            cost=problem.order_cost + problem.stock_cost,
            lower=problem.on_hand,
            upper=problem.on_hand + form.capacity.breakpoints[0],
        )
        extra_order = builder.add_columns("extra_order", size, cost=problem.order_cost)
        alpha = builder.add_columns("alpha", (2 * size, size), upper=np.where(index <= self._hub[:, None], np.inf, 0))
        beta = builder.add_columns("beta", (2 * size, size), upper=np.where(index >= self._hub[:, None], np.inf, 0))
        rows = builder.add_rows("alpha", size, upper=0.0)
        builder.add_entries(rows, alpha)
        builder.add_entries(rows, sure_stock, -1.0)
        builder.add_entries(builder.add_rows("beta", size, upper=form.demand.breakpoints[0]), beta)

        # The argument of G is (pieces used) − deficit ≤ ±(Demand − Supply).
        rows = builder.add_rows("interval", len(axis), upper=0.0)
        sign = np.where(on_capacity, 1.0, -1.0)[:, None]
        builder.add_entries(rows[:, None], alpha[axis], sign * supplies)
        builder.add_entries(rows[:, None], beta[axis], -sign * demands)
        builder.add_entries(rows, builder.add_columns("deficit", len(axis), cost=length), -1.0)
        builder.add_cost(alpha[axis], -(length * on_capacity)[:, None] * supplies)
        builder.add_cost(beta[axis], -(length * ~on_capacity)[:, None] * demands)

        pieces = {}
        for name, chosen, side in (("capacity", pays, form.capacity), ("demand", ~on_capacity, form.demand)):
            cost = -np.outer(length[chosen], side.survival)
            pieces[name] = builder.add_columns(name, cost.shape, cost=cost, upper=side.widths)
            builder.add_entries(rows[chosen, None], pieces[name])
        order_rows = builder.add_rows("extra_order", int(pays.sum()), upper=0.0)
        builder.add_entries(order_rows[:, None], pieces["capacity"])
        builder.add_entries(order_rows, extra_order[hub[pays]], -1.0)
        return builder.build()

    def expand_primal(self, primal: Floats) -> Floats:
        form, size, own = self._form, self._form.problem.size, np.arange(self._form.problem.size)
        primal = np.clip(primal, self.lp.column_lower, self.lp.column_upper)
        sure_stock, extra_order, alpha, beta = (
            primal[self.lp.column_blocks[name]].reshape(-1, size)
            for name in ("sure_stock", "extra_order", "alpha", "beta")
        )
        # Where ordering is free the LP may order more than pays, and receiving that would not be free.
        wanted, room = (
            np.zeros(size),
            (beta[self._axis] * self._demands - alpha[self._axis] * self._supplies).sum(axis=1),
        )
        np.maximum.at(wanted, self._axis[self._pays], room[self._pays])
        extra_order, breakpoints = np.minimum(extra_order, wanted), form.capacity.breakpoints
        stock = sure_stock + np.minimum(extra_order, (breakpoints - breakpoints[0])[:, None])
        alpha[own, own] -= sure_stock[0]
        beta[size + own, own] -= form.demand.breakpoints[0]
        return form.primal(stock, alpha, beta)

    def expand_dual(self, dual: Floats) -> Floats:
        """Build each block's prices π₁ ≥ … ≥ π_N; product i is then worth (πᵢ − aᵢ)⁺ there.

        An interval's dual is the probability that the random part covers its argument, which fixes πₙ at the
        hub. Above the hub πᵢ = max(πₙ, a floor), below it πᵢ = min(πₙ, a ceiling), each set so that the mean
        of πᵢ agrees with the prices of the shares.
        """
        form, a, b, size = self._form, self._a, self._b, self._form.problem.size
        length, weights = self._high - self._low, form.weights[self._axis]
        covered = -dual[self.lp.row_blocks["interval"]] / length
        above = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1] - weights
        in_top = np.clip((covered[:, None] - above) / np.maximum(weights, 1e-300), 0, 1)
        scarce = np.where((self._axis < size)[:, None], 1 - in_top, in_top)
        hub_price = np.repeat(a[self._hub, None], weights.shape[1], axis=1)
        np.add.at(hub_price, self._axis, length[:, None] * scarce)

        least_mean = np.maximum.accumulate((b + dual[self.lp.row_blocks["beta"]])[::-1])[::-1]
        greatest_mean = np.minimum.accumulate(a - dual[self.lp.row_blocks["alpha"]])
        prices = np.empty((*hub_price.shape, size))
        for axis, (n, price, weight) in enumerate(zip(self._hub, hub_price, form.weights, strict=True)):
            knots = np.concatenate([[a[-1]], np.sort(price), [b[0]]])[:, None]
            floor = np.interp(least_mean[:n], np.maximum(price, knots) @ weight, knots[:, 0])
            ceiling = np.interp(greatest_mean[n + 1 :], np.minimum(price, knots) @ weight, knots[:, 0])
            prices[axis, :, :n] = np.maximum(price[:, None], floor)
            prices[axis, :, n] = price
            prices[axis, :, n + 1 :] = np.minimum(price[:, None], ceiling)
        return form.dual(np.maximum(prices - a, 0))
