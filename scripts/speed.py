"""The speed benchmark: each fast path beside its slow twin, in one run, on one thread.

    .venv/bin/python scripts/speed.py [SECTION ...]

Run it on an idle machine. Every pair must give the same answer, or the script stops.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from bench import machine, simulate
from bench.jobs import Job
from bench.models import find_model
from bench.routes.answer import Engine
from bench.routes.direct import checked
from bench.settings import Settings
from bench.simulation import draws
from formulations import build_mclp
from formulations.greedy import greedy_prices
from instances import StudyInstance

ResultT = TypeVar("ResultT")
MODEL = find_model("substitution")


def timed(work: Callable[[], ResultT], repeats: int = 1) -> tuple[float, ResultT]:
    """The median wall time, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def report(label: str, slow: float, fast: float, slow_value: float, fast_value: float) -> None:
    if abs(slow_value - fast_value) > 1e-6 * abs(slow_value):
        raise SystemExit(f"{label}: the answers differ, {slow_value} against {fast_value}")
    print(f"{label:<56}{slow:>9.2f} s{fast:>10.4f} s{slow / fast:>9,.0f} times", flush=True)


def routes(formulation: str, size: int) -> None:
    """The structured time includes sampling, building and the proof; the direct time is the solve alone."""
    job = Job("substitution", StudyInstance(size), formulation, "structured", "highs", Settings())
    fast, structured = timed(lambda: MODEL.solve_structured(job, Engine())(), repeats=5)
    lp = MODEL.build(job).lp
    slow, solution = timed(lambda: Engine().solve(lp))
    direct = checked(lp, solution)
    if not (direct.verified and structured.verified):
        raise SystemExit(f"{formulation} at N={size}: an answer failed verification")
    label = f"{formulation.upper()} at N={size}: direct HiGHS, structured"
    report(label, slow, fast, direct.objective, structured.objective)


def simulation(size: int = 20, scenarios: int = 1_000_000) -> None:
    """Both sides get the same draws, made beforehand."""
    instance = StudyInstance(size)
    problem, order = instance.problem, np.full(size, 100.0)
    capacity = np.hstack(list(draws("capacity", instance.capacity, size, scenarios, 0)))
    demand = np.hstack(list(draws("demand", instance.demand, size, scenarios, 0)))
    a, b = greedy_prices(problem)

    def plain_numpy() -> float:
        stock = np.minimum(order[:, None], capacity)
        cost = problem.order_cost @ order + problem.stock_cost @ stock + problem.shortage_cost @ demand
        for j in range(size):
            need = demand[j].astype(float)
            for i in range(j, -1, -1):
                if a[i] < b[j]:
                    moved = np.minimum(need, stock[i])
                    stock[i] -= moved
                    need -= moved
                    cost += (a[i] - b[j]) * moved
        return cost.mean()

    slow, slow_mean = timed(plain_numpy, repeats=5)
    fast, estimate = timed(lambda: simulate(problem, order, instance.capacity, instance.demand, scenarios), repeats=5)
    report(f"Simulation at N={size}: NumPy greedy, kernel", slow, fast, slow_mean, estimate.mean)


def building() -> None:
    instance = StudyInstance(20)
    seconds, lp = timed(lambda: build_mclp(instance.problem, *instance.sample()), repeats=3)
    print(f"Building (5.13) at N=20, {lp.size}: {seconds:.2f} s")


SECTIONS: dict[str, Callable[[], None]] = {
    "build": building,
    "simulation": simulation,
    "pldr10": lambda: routes("pldr", 10),
    "pldr20": lambda: routes("pldr", 20),
    "mclp10": lambda: routes("mclp", 10),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)} (default: all)")
    sections = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    MODEL.warm_up()
    threadpool_limits(1)
    print(machine.provenance()["cpu"])
    for section in sections:
        SECTIONS[section]()
