"""The simulation of an order: beside plain NumPy, and as the scenarios grow."""

import tracemalloc
from collections.abc import Sequence
from functools import partial

import numpy as np

from bench import simulate
from bench.models.substitution.simulation import draws
from bench.results.reporting.render import Table, fixed, number
from bench.system.machine import MEGABYTE
from formulations.substitution.greedy import greedy_prices
from instances import StudyInstance, SubstitutionProblem
from instances.arrays import Floats

from .measuring import Line, require_agreement, table, timed


def beside_numpy(size: int = 20, scenarios: int = 1_000_000) -> Table:
    """Time the simulation kernel beside plain NumPy and a bare read. All get the same draws, made beforehand."""
    instance = StudyInstance(size)
    problem, order = instance.problem, np.full(size, 100.0)
    chunks = [list(draws(role, getattr(instance, role), size, scenarios, 0)) for role in ("capacity", "demand")]
    capacity, demand = (np.hstack([chunk.rows().T.copy() for chunk in each]) for each in chunks)
    slow = timed(lambda: _mean_cost_in_numpy(problem, order, capacity, demand), repeats=5)
    fast = timed(lambda: simulate(problem, order, instance.capacity, instance.demand, scenarios).mean, repeats=5)
    require_agreement("Simulation", slow.result, fast.result)

    # A maximum does nothing but read, so it shows how fast one core can get the draws from memory.
    arrays = [chunk.tiles for each in chunks for chunk in each]
    reading = timed(lambda: [array.max() for array in arrays], repeats=9)
    gigabytes = sum(array.nbytes for array in arrays) / 1e9
    times = {"The greedy rule in NumPy": slow.seconds, "The kernel": fast.seconds, "A bare read": reading.seconds}
    lines = [
        {
            "Pass over the draws": name,
            "Seconds": number(seconds),
            "GB/s": fixed(gigabytes / seconds, 1),
            "Relative to the kernel": number(seconds / fast.seconds),
        }
        for name, seconds in times.items()
    ]
    return table(f"Simulating {scenarios:,} scenarios at N={size}", lines)


def _mean_cost_in_numpy(problem: SubstitutionProblem, order: Floats, capacity: Floats, demand: Floats) -> float:
    """Cost an order by the greedy rule, one pair of products at a time. Each column of the draws is a scenario."""
    prices = greedy_prices(problem)
    assert prices is not None, "the study's costs suit the greedy rule"
    supply_price, demand_price = prices
    stock = np.minimum(order[:, None], capacity)
    cost = problem.order_cost @ order + problem.stock_cost @ stock + problem.shortage_cost @ demand
    for wanted in range(problem.size):
        need = demand[wanted].astype(float)
        for given in range(wanted, -1, -1):
            if supply_price[given] < demand_price[wanted]:
                moved = np.minimum(need, stock[given])
                stock[given] -= moved
                need -= moved
                cost += (supply_price[given] - demand_price[wanted]) * moved
    return float(cost.mean())


def scaling(scenario_counts: Sequence[int] = (10**5, 10**6, 10**7)) -> Table:
    """Time a first order and a later one, which finds draws kept, and measure the peak memory."""
    return table("Simulation at N=20", [_scaling_line(StudyInstance(20), count) for count in scenario_counts])


def _scaling_line(instance: StudyInstance, scenarios: int) -> Line:
    work = partial(simulate, instance.problem, [100] * instance.N, instance.capacity, instance.demand, scenarios)
    first = timed(partial(work, seed=1)).seconds
    later = timed(partial(work, seed=1)).seconds
    tracemalloc.start()  # slows allocation, so it gets a pass of its own
    work(seed=2)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {
        "Scenarios": f"{scenarios:,}",
        "First order, seconds": fixed(first),
        "Later orders, seconds": fixed(later, 3),
        "MB": fixed(peak_bytes / MEGABYTE, 0),
    }
