"""Section 3.3: one product, bought from a regular and an expedited supplier that both have random capacities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.design import Design, DesignPoint
from instances.errors import InputError
from instances.multiperiod.distributions import single
from instances.multiperiod.finite import FiniteDistribution, Outcomes, Seasons
from instances.multiperiod.keys import Keys

_SUPPLIERS = ("regular", "expedited")
_KEYS = ("periods", "discount", "holding_cost", "backorder_cost", "on_hand", "pipeline", "demand")
_MOST_SUMS = 1_000_000


class DualSourcing:
    """A dual-sourcing problem, read from a table of keys. Pairs are (regular, expedited)."""

    design = Design({"regular_lead": (2, 3), "expedited_lead": (0, 1), "premium": (0.5, 2), "backorder": (4, 12)})

    def __init__(self, table: Mapping[str, Any]) -> None:
        by_supplier = [f"{supplier}_{what}" for supplier in _SUPPLIERS for what in ("lead_time", "cost", "capacity")]
        keys = Keys(table, (*_KEYS, *by_supplier))
        self.periods, self.discount = keys.whole("periods", 1), keys.discount()
        self.regular_lead, self.expedited_lead = (keys.whole(f"{supplier}_lead_time", 0) for supplier in _SUPPLIERS)
        if self.regular_lead < self.expedited_lead:
            raise InputError("regular_lead_time must be at least expedited_lead_time; swap the two suppliers")
        self.order_cost = np.array([keys.array(f"{supplier}_cost", ()) for supplier in _SUPPLIERS])
        self.holding_cost = float(keys.array("holding_cost", ()))
        self.backorder_cost = float(keys.array("backorder_cost", ()))
        self.on_hand = float(keys.array("on_hand", (), 0, signed=True))
        # What arrives 1, 2, … periods from now.
        self.pipeline = np.zeros(max(self.regular_lead - 1, 0))
        if keys.raw("pipeline", []) != []:
            due = keys.array("pipeline", (None,))
            if len(due) > len(self.pipeline):
                raise InputError(
                    f"pipeline can have at most {len(self.pipeline)} value(s), one less than regular_lead_time"
                )
            self.pipeline[: len(due)] = due
        self.demand = single(keys, "demand")
        most_wanted = max(-self.on_hand, 0) + (self.periods + self.expedited_lead) * self.demand.most
        regular, expedited = (single(keys, f"{supplier}_capacity", ample=most_wanted) for supplier in _SUPPLIERS)
        pairs = (regular.at(period).blocks + expedited.at(period).blocks for period in range(self.periods))
        self.capacity = Seasons(tuple(FiniteDistribution(pair, "capacity") for pair in pairs))
        self.warnings = regular.warnings + expedited.warnings + self.demand.warnings
        self._lead_time_demands = [
            _sum_of([self.demand.at(first + wait) for wait in range(self.expedited_lead + 1)])
            for first in range(min(len(self.demand.distributions), self.periods))
        ]

    def lead_time_demand(self, period: int) -> Outcomes:
        """The demand from `period` up to that in which its expedited order arrives."""
        return self._lead_time_demands[period % len(self._lead_time_demands)]

    @staticmethod
    def design_table(point: DesignPoint) -> dict[str, Any]:
        """The keys of one instance, as in a TOML file, for a point of `design`."""
        return {
            "discount": 0.95,
            "regular_lead_time": point["regular_lead"],
            "expedited_lead_time": point["expedited_lead"],
            "regular_cost": 1.0,
            "expedited_cost": 1 + float(point["premium"]),
            "regular_capacity": {"values": [3, 9]},
            "expedited_capacity": {"values": [1, 6]},
            "holding_cost": 0.3,
            "backorder_cost": point["backorder"],
            "on_hand": 6,
            "pipeline": [4],
            "demand": {"values": [2, 5, 9]},
        }


def _sum_of(terms: list[FiniteDistribution]) -> Outcomes:
    """The distribution of a sum of independent numbers."""
    total, *others = (block for term in terms for block in term.blocks)
    for added in others:
        if len(total.values) * len(added.values) > _MOST_SUMS:
            raise InputError("demand has too many values to add up over expedited_lead_time; round them to fewer")
        sums = (total.values + added.values.T).ravel()
        _, first, merged = np.unique(np.round(sums / (sums.max() or 1), 12), return_index=True, return_inverse=True)
        mass = np.bincount(merged, np.outer(total.probabilities, added.probabilities).ravel())
        total = Outcomes(sums[first, None], mass.astype(np.float64))
    return total
