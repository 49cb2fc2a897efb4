"""Section 3.4: components are ordered under random capacities, and assembled once demand is known."""

from collections.abc import Mapping
from typing import Any

from instances.design import Design, DesignPoint
from instances.multiperiod.distributions import independent, joint
from instances.multiperiod.keys import Keys, usage_matrix

_KEYS = ("periods", "discount", "bill_of_materials", "order_cost", "holding_cost", "shortage_cost", "on_hand")


class AssembleToOrder:
    """An assemble-to-order system, read from a table of keys. The bill of materials is components × products."""

    design = Design({"shortage": (3, 8), "holding": (0.1, 0.4), "low_capacity": (1, 4)})

    def __init__(self, table: Mapping[str, Any]) -> None:
        keys = Keys(table, (*_KEYS, "capacity", "demand"))
        self.periods, self.discount = keys.whole("periods", 1), keys.discount()
        self.order_cost = keys.array("order_cost", (None,))
        self.bill_of_materials = usage_matrix(keys, "bill_of_materials", len(self.order_cost))
        components, products = self.bill_of_materials.shape
        self.holding_cost = keys.array("holding_cost", (components,))
        self.shortage_cost = keys.array("shortage_cost", (products,))
        self.on_hand = keys.array("on_hand", (components,), 0)
        self.demand = joint(keys, "demand", products)
        most_used = self.periods * self.bill_of_materials @ self.demand.highest
        self.capacity = independent(keys, "capacity", components, ample=most_used)
        self.warnings = self.capacity.warnings + self.demand.warnings

    @staticmethod
    def design_table(point: DesignPoint) -> dict[str, Any]:
        """The keys of one instance, as in a TOML file, for a point of `design`."""
        shortage = float(point["shortage"])
        return {
            "discount": 0.95,
            "bill_of_materials": "m-system",
            "order_cost": [1.0, 1.3],
            "holding_cost": point["holding"],
            "shortage_cost": [shortage, 1.2 * shortage, 2.5 * shortage],
            "capacity": [{"values": [point["low_capacity"], high]} for high in (12, 11)],
            "demand": {"values": [[1, 4, 2], [3, 1, 4], [5, 3, 1]]},
        }
