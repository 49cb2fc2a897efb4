"""Random small instances of the multi-period families, as tables of keys."""

import numpy as np

M_SYSTEM = [[1, 0, 1], [0, 1, 1]]


def costs(rng, low, high, count=None):
    return rng.uniform(low, high, count).tolist() if count else float(rng.uniform(low, high))


def distribution(rng, top, width=None, step=1):
    values = rng.integers(0, top + 1, (2, width)) if width else rng.choice(top + 1, 2, replace=False)
    mass = float(rng.uniform(0.2, 0.8))
    return {"values": (step * values).tolist(), "probabilities": [mass, 1 - mass]}


def assemble_to_order(rng, bill=M_SYSTEM, step=1):
    components, products = np.shape(bill)
    return {
        "discount": 0.9,
        "bill_of_materials": bill,
        "order_cost": costs(rng, 0.5, 2, components),
        "holding_cost": costs(rng, 0.1, 1, components),
        "shortage_cost": costs(rng, 2, 12, products),
        "on_hand": (step * rng.integers(0, 2, components)).tolist(),
        "capacity": [distribution(rng, 3, step=step) for _ in range(components)],
        "demand": distribution(rng, 2, products),
    }


def transshipment(rng, backorders=False, limited=False):
    return {
        "discount": 0.9,
        "revenue": costs(rng, 5, 6, 2),
        "production_cost": costs(rng, 1, 4, 2),
        "holding_cost": costs(rng, 0.3, 1, 2),
        "transshipment_cost": costs(rng, 0.7, 2, 2),
        "transshipment_limit": rng.integers(0, 2, 2).tolist() if limited else [np.inf] * 2,
        "backorders": backorders,
        "on_hand": rng.integers(-backorders, 3, 2).tolist(),
        "capacity": [distribution(rng, 3) for _ in range(2)],
        "demand": distribution(rng, 3, 2),
    } | ({"backorder_cost": costs(rng, 1, 9, 2)} if backorders else {})


def dual_sourcing(rng, slow=2, fast=0):
    return {
        "discount": 0.9,
        "regular_lead_time": slow,
        "expedited_lead_time": fast,
        "regular_cost": costs(rng, 0.3, 1),
        "expedited_cost": costs(rng, 0.8, 3),
        "holding_cost": costs(rng, 0.1, 1),
        "backorder_cost": costs(rng, 4, 9),
        "on_hand": int(rng.integers(-1, 4)),
        "pipeline": rng.integers(0, 3, max(slow - 1, 0)).tolist(),
        "regular_capacity": distribution(rng, 4),
        "expedited_capacity": distribution(rng, 3),
        "demand": distribution(rng, 4),
    }


def revenue(rng, network=M_SYSTEM):
    resources, products = np.shape(network)
    return {
        "capacity": rng.integers(2, 5, resources).tolist(),
        "network": network,
        "price": (rng.uniform(1, 4, products) * np.sum(network, axis=0)).tolist(),
        "demand": [distribution(rng, 3) for _ in range(products)],
    }


CASES = {
    "m-system": (assemble_to_order, {}),
    "shared component": (assemble_to_order, {"bill": [[1, 1], [0, 1]]}),
    "two of a component": (assemble_to_order, {"bill": [[2, 2], [0, 2]], "step": 2}),
    "lost sales": (transshipment, {}),
    "limited shipping": (transshipment, {"limited": True}),
    "backorders": (transshipment, {"backorders": True}),
    "limited with backorders": (transshipment, {"backorders": True, "limited": True}),
    "leads 0 and 0": (dual_sourcing, {"slow": 0}),
    "leads 2 and 2": (dual_sourcing, {"fast": 2}),
    "leads 1 and 0": (dual_sourcing, {"slow": 1}),
    "leads 2 and 0": (dual_sourcing, {}),
    "leads 3 and 1": (dual_sourcing, {"slow": 3, "fast": 1}),
    "leads 3 and 2": (dual_sourcing, {"slow": 3, "fast": 2}),
    "two legs": (revenue, {}),
    "three legs": (revenue, {"network": [[1, 0, 0], [1, 1, 0], [0, 1, 1]]}),
}
