"""Section 3.2: two facilities produce under random capacities, and ship to each other once demand is known."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.design import Design, DesignPoint
from instances.errors import InputError
from instances.multiperiod.distributions import independent, joint
from instances.multiperiod.keys import Keys

_KEYS = ("periods", "discount", "revenue", "production_cost", "holding_cost", "on_hand", "capacity", "demand")


class Transshipment:
    """A transshipment problem, read from a table of keys. Arrays have one entry for each facility."""

    design = Design({"unmet": ("lost", "backordered"), "shipping": (0.5, 2), "truck": (1, 10)})

    def __init__(self, table: Mapping[str, Any]) -> None:
        keys = Keys(table, (*_KEYS, "transshipment_cost", "transshipment_limit", "backorders", "backorder_cost"))
        self.periods, self.discount = keys.whole("periods", 1), keys.discount()
        self.revenue = keys.array("revenue", (2,))
        self.production_cost = keys.array("production_cost", (2,))
        self.holding_cost = keys.array("holding_cost", (2,))
        # Entry i is for shipping out of facility i.
        self.transshipment_cost = keys.array("transshipment_cost", (2,))
        self.transshipment_limit = keys.array("transshipment_limit", (2,), np.inf, unlimited=True)
        self.backorders = keys.flag("backorders")
        if "backorder_cost" in keys and not self.backorders:
            raise InputError("backorder_cost needs backorders = true")
        self.shortage_cost = keys.array("backorder_cost", (2,), self.revenue)
        self.on_hand = keys.array("on_hand", (2,), 0, signed=self.backorders)
        self.demand = joint(keys, "demand", 2)
        most_wanted = np.maximum(-self.on_hand, 0).sum() + self.periods * self.demand.most  # one may supply both
        self.capacity = independent(keys, "capacity", 2, ample=np.full(2, most_wanted))
        self.warnings = self._departures() + self.capacity.warnings + self.demand.warnings

    def _departures(self) -> tuple[str, ...]:
        """Where the LP may depart from the thesis's model for these costs.

        (3.3) serves all the demand that it can. The LP may keep a unit back, which pays only in this case.
        """
        later_elsewhere = self.discount * (self.revenue[::-1] - self.transshipment_cost)
        pays = (later_elsewhere > self.revenue + self.holding_cost) & (self.transshipment_limit > 0)
        if self.backorders or self.periods == 1 or not pays.any():
            return ()
        return ("revenue differs so much that a facility may refuse its own customers, which (3.3) does not allow",)

    @staticmethod
    def design_table(point: DesignPoint) -> dict[str, Any]:
        """The keys of one instance, as in a TOML file, for a point of `design`."""
        return {
            "discount": 0.95,
            "revenue": [6.0, 6.4],
            "production_cost": [2.0, 2.3],
            "holding_cost": [0.3, 0.35],
            "transshipment_cost": point["shipping"],
            "transshipment_limit": point["truck"],
            "backorders": point["unmet"] == "backordered",
            "capacity": [{"values": [2, 10]}, {"values": [3, 9]}],
            "demand": {"values": [[2, 7], [5, 4], [8, 3]]},
        }
