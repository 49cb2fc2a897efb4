"""The inventory substitution problem of section 5.1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.arrays import Floats, Ints, checked_array
from instances.errors import InputError


class Arcs(NamedTuple):
    """The pairs in which a product may serve a demand class. It indexes an N × N matrix."""

    products: Ints
    classes: Ints


class SubstitutionProblem:
    """Costs and stock of N graded products, best grade first.

        min  cₒᵀ(y − x) + E[cₑᵀ(y ∧ (x + K) − x) + L(y ∧ (x + K) | D)]   over y ≥ x        (5.1)

    L is the cheapest way to serve demand from stock, (5.2). Give substitution costs either as
    `downgrade_cost`, the cost of each step down to the next grade, or as `substitution_cost`, an N × N
    matrix of the cost of serving class j (column) with product i (row), `inf` where that is forbidden.
    """

    def __init__(
        self,
        *,
        order_cost: ArrayLike,
        receipt_cost: ArrayLike,
        holding_cost: ArrayLike,
        shortage_cost: ArrayLike,
        downgrade_cost: ArrayLike | None = None,
        substitution_cost: ArrayLike | None = None,
        on_hand: ArrayLike = 0.0,
        names: tuple[str, ...] | list[str] | None = None,
    ) -> None:
        self.order_cost = checked_array("order_cost", order_cost, (None,), minimum=0)
        self.size = size = len(self.order_cost)
        self.receipt_cost = checked_array("receipt_cost", receipt_cost, (size,), minimum=0)
        self.holding_cost = checked_array("holding_cost", holding_cost, (size,))
        self.shortage_cost = checked_array("shortage_cost", shortage_cost, (size,), minimum=0)
        self.on_hand = checked_array("on_hand", on_hand, (size,), minimum=0)
        self.names = tuple(map(str, range(1, size + 1) if names is None else names))
        if len(self.names) != size or len(set(self.names)) != size:
            raise InputError(f"names must be {size} different names, one for each product")
        if (downgrade_cost is None) == (substitution_cost is None):
            raise InputError("give either downgrade_cost or substitution_cost, not both or neither")
        if substitution_cost is None:
            steps = checked_array("downgrade_cost", np.asarray(downgrade_cost), (size,), minimum=0)
            depth = np.concatenate([[0], np.cumsum(steps[:-1])])
            substitution_cost = np.where(np.tri(size, dtype=bool).T, depth - depth[:, None], np.inf)
        self.substitution_cost = checked_array(
            "substitution_cost", substitution_cost, (size, size), minimum=0, allow_infinite=True
        )
        # Flows are listed in this order everywhere.
        self.arcs = Arcs(*np.nonzero(np.isfinite(self.substitution_cost)))

    @property
    def stock_cost(self) -> Floats:
        """c̃ᵢ = cₑᵢ + hᵢ: the cost of a unit that arrives and is left over."""
        return self.receipt_cost + self.holding_cost

    @property
    def net_flow_cost(self) -> Floats:
        """s̃ᵢⱼ = sᵢⱼ − hᵢ − pⱼ as an N × N matrix: what a unit of flow costs, less what it saves."""
        return self.substitution_cost - self.holding_cost[:, None] - self.shortage_cost

    @property
    def on_hand_credit(self) -> float:
        """(cₒ + cₑ)ᵀx: y and v count the stock on hand, which is not bought again."""
        return float((self.order_cost + self.receipt_cost) @ self.on_hand)
