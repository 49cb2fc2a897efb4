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

In the narrow form an axis takes shares only of its own product and class, which leaves O(N) rows. That may miss the
optimum. But its dual expands in the same way, and where that meets the primal, nothing was missed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulations.program import LinearProgram, ProgramBuilder
from formulations.substitution.breakpoints import Blocks, BreakpointForm
from formulations.substitution.greedy import GreedyPrices, greedy_prices
from instances.arrays import Floats, Ints

_NUDGE = 1e-3  # of a piece's width


class _Intervals(NamedTuple):
    """The stretches of price on which Supply(t) and Demand(t) of an axis are constant. One row for each."""

    axis: Ints  # 0…N − 1 for capacity, N…2N − 1 for demand
    hub: Ints
    length: Floats
    on_capacity: np.ndarray
    supplies: np.ndarray  # intervals × N: whether αᵢ counts in Supply
    demands: np.ndarray  # intervals × N: whether βⱼ counts in Demand
    pays: np.ndarray  # whether it is on a capacity axis and above aₙ + c̃ₙ


class _Members(NamedTuple):
    """Which shares each axis may take, as axes × N."""

    products: np.ndarray
    classes: np.ndarray


def _price_intervals(hub_of_axis: Ints, members: _Members, prices: GreedyPrices, stock_cost: Floats) -> _Intervals:
    """Cut each axis's range of prices, aₙ to bₙ, wherever a term of its saving changes."""
    (a, b), size = prices, len(stock_cost)
    axis_hub, break_even = hub_of_axis[:, None], a + stock_cost
    # One row for each axis. An edge that does not concern it is clipped to an end, and gives an empty interval.
    product_enters = np.where(members.products, a, -np.inf)
    class_leaves = np.where(members.classes, b, np.inf)
    starts_to_pay = np.append(break_even, a)
    edges = np.column_stack([product_enters, class_leaves, starts_to_pay])
    edges = np.sort(np.clip(edges, a[axis_hub], b[axis_hub]), axis=1)

    axis, position = np.nonzero(np.diff(edges) > 0)
    low, high = edges[axis, position], edges[axis, position + 1]
    hub, on_capacity = hub_of_axis[axis], axis < size
    return _Intervals(
        axis=axis,
        hub=hub,
        length=high - low,
        on_capacity=on_capacity,
        supplies=members.products[axis] & (a <= low[:, None]),
        demands=members.classes[axis] & (b >= high[:, None]),
        pays=on_capacity & (low >= break_even[hub]),
    )


class HubForm:
    """The small LP above, as `lp`, and the way from its solution back to one of the breakpoint form."""

    @classmethod
    def of(cls, form: BreakpointForm, *, is_narrow: bool = False) -> "HubForm | None":
        """The hub form of `form`.

        None if the costs lack the structure, or a leftover is worth more than its receipt or a sale.
        """
        prices = greedy_prices(form.problem)
        if prices is None or (prices.a > prices.b).any() or (form.problem.stock_cost < 0).any():
            return None
        return cls(form, prices, is_narrow)

    def __init__(self, form: BreakpointForm, prices: GreedyPrices, is_narrow: bool) -> None:
        self._form, self._prices = form, prices
        self._hub_of_axis = np.tile(np.arange(form.problem.size), 2)  # kₙ and dₙ both have hub n
        index, hub = np.arange(form.problem.size), self._hub_of_axis[:, None]
        self._members = _Members(index == hub, index == hub) if is_narrow else _Members(index <= hub, index >= hub)
        self._intervals = _price_intervals(self._hub_of_axis, self._members, prices, form.problem.stock_cost)
        self.lp = self._build()

    def _build(self) -> LinearProgram:
        """The columns are v[0] ("sure_stock"), y − v[0] ("extra_order"), the shares, and the pieces of each G."""
        form, problem, size = self._form, self._form.problem, self._form.problem.size
        axis, hub, length, on_capacity, supplies, demands, pays = self._intervals

        builder = ProgramBuilder()
        builder.constant = form.constant
        sure_stock = builder.add_columns(
            "sure_stock",
            size,
            cost=problem.order_cost + problem.stock_cost,
            lower=problem.on_hand,
            upper=problem.on_hand + form.capacity.breakpoints[:, 0],
        )
        extra_order = builder.add_columns("extra_order", size, cost=problem.order_cost)
        alpha = builder.add_columns("alpha", (2 * size, size), upper=np.where(self._members.products, np.inf, 0))
        beta = builder.add_columns("beta", (2 * size, size), upper=np.where(self._members.classes, np.inf, 0))
        rows = builder.add_rows("alpha", size, upper=0.0)
        builder.add_entries(rows, alpha)
        builder.add_entries(rows, sure_stock, -1.0)
        builder.add_entries(builder.add_rows("beta", size, upper=form.demand.breakpoints[:, 0]), beta)

        # The argument of G is (pieces used) − deficit ≤ ±(Demand − Supply).
        rows = builder.add_rows("interval", len(axis), upper=0.0)
        sign = np.where(on_capacity, 1.0, -1.0)[:, None]
        builder.add_entries(rows[:, None], alpha[axis], sign * supplies)
        builder.add_entries(rows[:, None], beta[axis], -sign * demands)
        builder.add_entries(rows, builder.add_columns("deficit", len(axis), cost=length), -1.0)
        # The term before G is saved for sure: Supply on a capacity axis, Demand on a demand axis.
        builder.add_cost(alpha[axis], -(length * on_capacity)[:, None] * supplies)
        builder.add_cost(beta[axis], -(length * ~on_capacity)[:, None] * demands)

        # G's slope on a piece is that piece's survival. Slopes fall, so the LP fills the pieces in order.
        pieces = {}
        for name, chosen, side in (("capacity", pays, form.capacity), ("demand", ~on_capacity, form.demand)):
            cost = -length[chosen, None] * side.survival[hub[chosen]]
            pieces[name] = builder.add_columns(name, cost.shape, cost=cost, upper=side.widths[hub[chosen]])
            builder.add_entries(rows[chosen, None], pieces[name])
        order_rows = builder.add_rows("extra_order", int(pays.sum()), upper=0.0)
        builder.add_entries(order_rows[:, None], pieces["capacity"])
        builder.add_entries(order_rows, extra_order[hub[pays]], -1.0)
        return builder.build()

    def with_ties_broken(self) -> LinearProgram:
        """`lp` with a little more of each class's demand to share out. Its optimal dual is as a rule one of `lp` too.

        The narrow form falls apart by product, and each part has a range of optimal duals. They fit together in the
        breakpoint form only if all are from the same end of their range, which this brings about.
        """
        row_upper = self.lp.row_upper.copy()
        row_upper[self.lp.row_blocks["beta"]] += _NUDGE * self._form.demand.widths.min(axis=1)
        return replace(self.lp, row_upper=row_upper)

    def expand_primal(self, primal: Floats) -> Blocks:
        """A solution of the breakpoint form with the same cost as this solution of `lp`."""
        form, size, blocks = self._form, self._form.problem.size, self.lp.column_blocks
        primal = np.clip(primal, self.lp.column_lower, self.lp.column_upper)
        sure_stock, extra_order = primal[blocks["sure_stock"]], primal[blocks["extra_order"]]  # N each
        alpha, beta = (primal[blocks[name]].reshape(2 * size, size) for name in ("alpha", "beta"))

        # Where ordering is free the LP may order more than pays, and receiving that would not be free.
        extra_order = np.minimum(extra_order, self._useful_extra_order(alpha, beta))
        # v[b] = v[0] + min(y − v[0], z[b] − z₀), as breakpoints × N.
        breakpoints = form.capacity.breakpoints.T
        stock = sure_stock + np.minimum(extra_order, breakpoints - breakpoints[0])
        # There an axis has all of its own v[b] or z[b], and its share is what it gets on top of that.
        own = np.arange(size)
        alpha[own, own] -= sure_stock
        beta[size + own, own] -= form.demand.breakpoints[:, 0]
        return form.primal(stock, alpha, beta)

    def _useful_extra_order(self, alpha: Floats, beta: Floats) -> Floats:
        """For each product, the largest Demand − Supply at a price where its random units pay, or 0."""
        intervals = self._intervals
        unmet = (beta[intervals.axis] * intervals.demands - alpha[intervals.axis] * intervals.supplies).sum(axis=1)
        useful = np.zeros(self._form.problem.size)
        np.maximum.at(useful, intervals.hub[intervals.pays], unmet[intervals.pays])
        return useful

    def expand_dual(self, dual: Floats) -> Blocks:
        """A dual solution of the breakpoint form with the same value as this dual solution of `lp`.

        A block is a transportation problem whose arcs i ≤ j gain bⱼ − aᵢ. So any prices π₁ ≥ … ≥ π_N give it a
        feasible dual, in which product i is worth (πᵢ − aᵢ)⁺ and class j is worth (bⱼ − πⱼ)⁺. They are found so:

        1. The duals of the interval rows fix the hub's own price πₙ in every block of its axis.
        2. The duals of the share rows limit each πᵢ's mean over the breakpoints of an axis.
        3. Every other πᵢ stays as near to πₙ as that limit allows.
        """
        hub_prices = self._hub_prices(dual)
        least_mean, greatest_mean = self._limits_on_mean_prices(dual)
        prices = np.empty((*hub_prices.shape, self._form.problem.size))  # axes × breakpoints × N
        for axis, hub_price in enumerate(hub_prices):
            prices[axis] = self._prices_on_axis(axis, hub_price, least_mean, greatest_mean)
        return self._form.dual(np.maximum(prices - self._prices.a, 0))

    def _hub_prices(self, dual: Floats) -> Floats:
        """Step 1: πₙ as axes × breakpoints. It is aₙ plus the length of the intervals where Supply < Demand.

        One more unit of G's argument saves the interval's length if the random part is large enough to cover
        it. So an interval's dual, per unit of length, is the probability of that: the weight of the highest
        breakpoints. A breakpoint that ties with the argument counts in part.
        """
        intervals = self._intervals
        weights = self._form.weights[intervals.axis]  # intervals × breakpoints, as are the arrays made from it
        cover_probability = -dual[self.lp.row_blocks["interval"]] / intervals.length
        weight_above = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1] - weights
        covers = np.clip((cover_probability[:, None] - weight_above) / np.maximum(weights, 1e-300), 0, 1)
        # Supply is short when capacity does not cover the argument, or when demand does.
        is_short = np.where(intervals.on_capacity[:, None], 1 - covers, covers)
        hub_prices = np.repeat(self._prices.a[self._hub_of_axis, None], weights.shape[1], axis=1)
        np.add.at(hub_prices, intervals.axis, intervals.length[:, None] * is_short)
        return hub_prices

    def _limits_on_mean_prices(self, dual: Floats) -> tuple[Floats, Floats]:
        """Step 2: the least and the greatest mean of each πᵢ (N each), the same for all axes.

        No axis may value a share above the price of its row, or it would pay to give that axis more. So
        E[πⱼ] ≥ bⱼ − (price of βⱼ) and E[πᵢ] ≤ aᵢ + (price of αᵢ), where a row's price is minus its dual. As π falls
        with the index, a least mean holds for all better grades too, and a greatest mean for all worse ones.
        """
        least = self._prices.b + dual[self.lp.row_blocks["beta"]]
        greatest = self._prices.a - dual[self.lp.row_blocks["alpha"]]
        return np.maximum.accumulate(least[::-1])[::-1], np.minimum.accumulate(greatest)

    def _prices_on_axis(self, axis: int, hub_price: Floats, least_mean: Floats, greatest_mean: Floats) -> Floats:
        """Step 3: all prices of one axis, as breakpoints × N, from its hub's price at each breakpoint.

        A better grade i < n gets πᵢ = max(πₙ, floorᵢ), with the lowest floor that lifts its mean to the least.
        A worse grade gets πᵢ = min(πₙ, ceilingᵢ) likewise. Such a mean is piecewise linear in the floor or
        ceiling, with knots at the values of πₙ, so interpolation inverts it exactly.
        """
        hub, weights = self._hub_of_axis[axis], self._form.weights[axis]
        knots = np.concatenate([[self._prices.a.min()], np.sort(hub_price), [self._prices.b.max()]])
        mean_with_floor = np.maximum(hub_price, knots[:, None]) @ weights  # one for each knot
        mean_with_ceiling = np.minimum(hub_price, knots[:, None]) @ weights
        floors = np.interp(least_mean[:hub], mean_with_floor, knots)
        ceilings = np.interp(greatest_mean[hub + 1 :], mean_with_ceiling, knots)
        at_hub = hub_price[:, None]
        return np.hstack([np.maximum(at_hub, floors), at_hub, np.minimum(at_hub, ceilings)])
