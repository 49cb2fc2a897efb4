"""The chain: the best orders for the greedy rule, when a product may serve at most W grades down.

That rule's flow from product i to class i + w depends only on products i…i + w, so its mean qʷᵢ is a table over their
order levels z (see `chain_tables.py`). A window k holds products k…k + W, and μₖ weighs the choices of their levels:

    min  Σₖ Σ_{b,…,d} μₖ(b, …, d) Cₖ(b, …, d)  + pᵀE[D] − (cₒ + cₑ)ᵀx
    s.t. Σ μ₁ = 1,      Σ_d μₖ₊₁(c, …, d) = Σ_b μₖ(b, c, …),      yᵢ = Σ zᵢ μ,      μ ≥ 0

Cₖ is product k's cost  cₒz + c̃E[v] − Σ_w gₖ,ₖ₊w qʷₖ,  where g = (−s̃)⁺; the last window has all its products' costs.
This is a shortest path, and each path's length is the expected cost of a feasible policy.
"""

import numpy as np

from formulations.program import LinearProgram, ProgramBuilder, Size, join_blocks
from formulations.substitution.breakpoints import Solved
from formulations.substitution.chain_tables import Tables
from formulations.substitution.greedy import greedy_prices
from formulations.substitution.lifting import cost_of_no_sales
from instances.arrays import Floats, Ints
from instances.errors import UnsupportedModelError
from instances.substitution.problem import SubstitutionProblem


def require_chain_costs(problem: SubstitutionProblem) -> None:
    """Raise an `UnsupportedModelError` unless the chain suits these costs."""
    if greedy_prices(problem) is None:
        raise UnsupportedModelError(
            "chain needs Assumption 5.1: each product may serve every lower grade, substitution costs add up along "
            "the grades, and a better grade is worth no less, left over or short; use mclp or pldr"
        )
    if (pays := problem.order_cost + problem.stock_cost < -1e-12 * np.abs(problem.holding_cost)).any():
        raise UnsupportedModelError(  # its best order may then be far above all demand, where there are no levels
            f"chain needs salvage values no higher than the cost of buying, unlike that of product "
            f"{problem.names[pays.argmax()]}; use mclp or pldr"
        )


class Chain:
    """The LP above. `costs` is C, with an axis for the windows and one for each product in a window.

    A state is the levels that two windows share. A path is the column that it takes in each window, counted over all.
    """

    def __init__(self, problem: SubstitutionProblem, tables: Tables) -> None:
        self.problem, self.tables = problem, tables
        size, self.choices = tables.levels.shape
        self.width = min(len(tables.flows), size)
        self.windows, self.states = size - self.width + 1, self.choices ** (self.width - 1)
        self.costs = np.zeros((self.windows, *[self.choices] * self.width))
        gain = np.maximum(-problem.net_flow_cost, 0)
        for i in range(size):
            cost = problem.order_cost[i] * tables.levels[i] + problem.stock_cost[i] * tables.stock[i]
            cost -= gain[i, i] * tables.flows[0][i]
            for w in range(1, min(self.width, size - i)):
                cost = cost[..., None] - gain[i, i + w] * tables.flows[w][i]
            self.costs[min(i, self.windows - 1)] += cost  # the last products' axes are the last window's last

    def build(self, columns: Ints | None = None) -> LinearProgram:
        """Build the whole LP, or one with all its rows and only these `columns` of μ. The order is block "order"."""
        problem = self.problem
        columns = np.arange(self.costs.size) if columns is None else columns
        window, choice = np.divmod(columns, self.states * self.choices)
        is_first, is_last = window == 0, window == self.windows - 1

        builder = ProgramBuilder()
        builder.constant = cost_of_no_sales(problem, self.tables.mean_demand)
        order = builder.add_columns("order", problem.size, lower=problem.on_hand)
        weight = builder.add_columns("weight", len(columns), cost=self.costs.ravel()[columns])
        builder.add_entries(builder.add_rows("start", 1, lower=1.0, upper=1.0), weight[is_first])
        agree = builder.add_rows("agree", (self.windows - 1, self.states), lower=0.0, upper=0.0)
        builder.add_entries(agree[window[~is_first] - 1, choice[~is_first] // self.choices], weight[~is_first])
        builder.add_entries(agree[window[~is_last], choice[~is_last] % self.states], weight[~is_last], -1.0)

        rows = builder.add_rows("order", problem.size, lower=problem.on_hand, upper=problem.on_hand)
        builder.add_entries(rows, order)
        bought = self.tables.levels - problem.on_hand[:, None]
        for place, level in enumerate(np.unravel_index(choice, self.costs.shape[1:])):
            counts = is_last | (place == 0)
            product = window[counts] + place
            builder.add_entries(rows[product], weight[counts], -bought[product, level[counts]])
        return builder.build()

    def shortest_path(self, lengths: Floats) -> tuple[Ints, Floats]:
        """Find the shortest path, and the length that remains from each state before each window and after the last."""
        remaining = np.zeros((self.windows + 1, self.states))
        for k in reversed(range(self.windows)):
            remaining[k] = self._through(lengths[k], remaining[k + 1]).min(axis=1)
        state, path = remaining[0].argmin(), []
        for k in range(self.windows):
            choice = state * self.choices + self._through(lengths[k], remaining[k + 1])[state].argmin()
            path.append(k * self.states * self.choices + choice)
            state = choice % self.states
        return np.array(path), remaining

    def _through(self, lengths: Floats, remaining: Floats) -> Floats:
        """Add to one window's lengths what remains after it. The result has a row for each state before it."""
        return (lengths.reshape(self.choices, self.states) + remaining).reshape(self.states, self.choices)

    def order_on(self, path: Ints) -> Floats:
        """Read the order off a path."""
        _, first, *others = np.unravel_index(path, self.costs.shape)
        return self.tables.levels[np.arange(self.problem.size), [*first, *(each[-1] for each in others)]]

    def order_among(self, weights: Floats) -> Floats:
        """Give the order of the heaviest path in a solution μ.

        Tied paths are all optimal, but cost is not convex in the order, so their mean order need not be.
        """
        lengths = -np.log(np.maximum(weights, np.finfo(float).tiny))
        return self.order_on(self.shortest_path(lengths.reshape(self.costs.shape))[0])

    def part_to_check(self, path: Ints, remaining: Floats) -> Solved:
        """Give the LP and its solutions, without the weights that are 0 and whose reduced cost is not negative.

        Such a weight adds to no residual, so the solutions prove each other optimal in the whole LP if they do here.
        """
        start, has_column = remaining[0].min(), np.zeros(self.costs.shape, dtype=bool)
        for k, costs in enumerate(self.costs):
            before = remaining[k][:, None] if k else start
            after = remaining[k + 1] if k < self.windows - 1 else np.zeros(self.states)
            has_column[k] = ~(self._through(costs, after) >= before).reshape(costs.shape)
        has_column.flat[[*path, self.costs.argmin()]] = True  # the least cost stays, since no costs means no check
        columns = np.flatnonzero(has_column)
        lp = self.build(columns)
        primal = {"order": self.order_on(path), "weight": np.isin(columns, path).astype(float)}
        dual = {"start": start, "agree": remaining[1:-1], "order": np.zeros(self.problem.size)}
        return Solved(lp, join_blocks(lp.column_blocks, primal), join_blocks(lp.row_blocks, dual))


def chain_size(products: int, pieces: int, depth: int) -> Size:
    """Give the size of the whole LP."""
    width = min(depth + 1, products)
    windows, states = products - width + 1, (pieces + 1) ** (width - 1)
    return Size(
        rows=1 + (windows - 1) * states + products,
        columns=products + windows * states * (pieces + 1),
        nonzeros=(2 * windows - 1) * states * (pieces + 1) + products * (1 + states * pieces),
    )
