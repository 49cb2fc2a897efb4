"""Brute-force dynamic programs for the original, non-convex problems of chapter 3, on whole numbers.

They take the same tables as the TOML files, and import nothing from the package.
"""

import functools
import itertools
import math


def outcomes(spec):
    """(vector, probability) pairs of one joint table or of a list of independent ones."""
    if isinstance(spec, dict):
        return list(zip(spec["values"], spec["probabilities"], strict=True))
    return [
        ([value for value, _ in combination], math.prod(mass for _, mass in combination))
        for combination in itertools.product(*map(outcomes, spec))
    ]


def grid(highest):
    return itertools.product(*(range(top + 1) for top in highest))


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def over_orders(capacity, value_of_receipt):
    """The expected value of every order, one more than the highest capacity included."""
    known = functools.cache(value_of_receipt)
    return [
        sum(mass * known(tuple(map(min, order, limit))) for limit, mass in outcomes(capacity))
        for order in grid(max(spec["values"]) + 1 for spec in capacity)
    ]


def assemble_to_order(table):
    @functools.cache
    def assembling(period, stock, demand):
        costs = []
        for made in grid(demand):
            left = tuple(held - dot(row, made) for held, row in zip(stock, table["bill_of_materials"], strict=True))
            if min(left) >= 0:
                lost = dot(table["shortage_cost"], demand) - dot(table["shortage_cost"], made)
                costs.append(dot(table["holding_cost"], left) + lost + table["discount"] * ordering(period + 1, left))
        return min(costs)

    @functools.cache
    def ordering(period, stock):
        def value(received):
            held = tuple(a + b for a, b in zip(stock, received, strict=True))
            later = sum(mass * assembling(period, held, tuple(demand)) for demand, mass in outcomes(table["demand"]))
            return dot(table["order_cost"], received) + later

        return 0 if period == table["periods"] else min(over_orders(table["capacity"], value))

    return ordering(0, tuple(table["on_hand"]))


def transshipment(table):
    """(3.1)–(3.3). With backorders the state is each facility's stock and backlog, and it chooses what to deliver."""
    backorders, limit = table["backorders"], table["transshipment_limit"]
    penalty = table["backorder_cost"] if backorders else table["revenue"]

    @functools.cache
    def shipping(period, stock, wanted):
        profits = []
        for moved in range(-min(stock[1], limit[1]), min(stock[0], limit[0]) + 1):
            held = (stock[0] - moved, stock[1] + moved)
            most = tuple(map(min, held, wanted))
            for served in grid(most) if backorders else [most]:
                left, unmet = (tuple(a - b for a, b in zip(side, served, strict=True)) for side in (held, wanted))
                cost = dot(table["transshipment_cost"], (max(moved, 0), max(-moved, 0)))
                cost += dot(table["holding_cost"], left) + dot(penalty, unmet)
                profits.append(table["discount"] * producing(period + 1, left, unmet if backorders else (0, 0)) - cost)
        return max(profits)

    @functools.cache
    def producing(period, stock, owed):
        def value(made):
            held = (stock[0] + made[0], stock[1] + made[1])
            return -dot(table["production_cost"], made) + sum(
                mass * (dot(table["revenue"], d) + shipping(period, held, (owed[0] + d[0], owed[1] + d[1])))
                for d, mass in outcomes(table["demand"])
            )

        return 0 if period == table["periods"] else max(over_orders(table["capacity"], value))

    return producing(0, tuple(max(x, 0) for x in table["on_hand"]), tuple(max(-x, 0) for x in table["on_hand"]))


def dual_sourcing(table):
    """On net stock and actual arrivals, not on the inventory positions of (3.7)."""
    slow, fast, periods = table["regular_lead_time"], table["expedited_lead_time"], table["periods"]

    @functools.cache
    def selling(period, due):
        total = 0
        for demand, mass in outcomes(table["demand"]):
            net = due[0] - demand
            charge = table["holding_cost"] * max(net, 0) + table["backorder_cost"] * max(-net, 0)
            total += mass * (
                charge * (period >= fast) + table["discount"] * ordering(period + 1, (net + due[1], *due[2:], 0))
            )
        return total

    @functools.cache
    def ordering(period, due):
        def value(sent):
            coming = list(due)
            coming[slow] += sent[0]
            coming[fast] += sent[1]
            return dot((table["regular_cost"], table["expedited_cost"]), sent) + selling(period, tuple(coming))

        if period >= periods:
            return selling(period, due) if period < periods + fast else 0
        return min(over_orders([table["regular_capacity"], table["expedited_capacity"]], value))

    return ordering(0, (table["on_hand"], *table["pipeline"], 0, 0))


def revenue(table):
    @functools.cache
    def booking(period, seats):
        if period == table["periods"]:
            return 0
        values = []
        for limits in grid([max(seats)] * len(table["price"])):
            if all(dot(row, limits) <= free for row, free in zip(table["network"], seats, strict=True)):
                values.append(0)
                for demand, mass in outcomes(table["demand"]):
                    sold = list(map(min, limits, demand))
                    left = tuple(free - dot(row, sold) for row, free in zip(table["network"], seats, strict=True))
                    values[-1] += mass * (dot(table["price"], sold) + booking(period + 1, left))
        return max(values)

    return booking(0, tuple(table["capacity"]))
