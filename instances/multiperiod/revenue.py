"""Section 3.5: booking limits on a network of resources, which random demand then truncates."""

from collections.abc import Mapping
from typing import Any

from instances.design import Design, DesignPoint
from instances.multiperiod.distributions import independent
from instances.multiperiod.keys import Keys, usage_matrix


class Revenue:
    """A revenue management problem, read from a table of keys. The network is resources × products."""

    design = Design({"load": (1.1, 1.5, 2.2), "through_fare": (1.3, 1.7, 2.6)})
    discount = 1.0

    def __init__(self, table: Mapping[str, Any]) -> None:
        keys = Keys(table, ("periods", "capacity", "network", "price", "demand"))
        self.periods = keys.whole("periods", 1)
        self.capacity = keys.array("capacity", (None,))
        self.network = usage_matrix(keys, "network", len(self.capacity))
        self.price = keys.array("price", (self.network.shape[1],))
        self.demand = independent(keys, "demand", len(self.price))
        self.warnings = self.demand.warnings

    @staticmethod
    def design_table(point: DesignPoint) -> dict[str, Any]:
        """The keys of one instance, as in a TOML file, for a point of `design`."""
        seats = round(5 * int(point["periods"]) / float(point["load"]))  # each leg's mean demand is 5 a period
        return {
            "capacity": [seats, seats],
            "network": "m-system",
            "price": [1.0, 1.2, point["through_fare"]],
            "demand": [{"values": [1, 5]}, {"values": [2, 4]}, {"values": [0, 4]}],
        }
