"""The speed benchmark: each fast path beside its slow twin, in one run, on one thread.

    .venv/bin/python scripts/speed.py [SECTION ...]

Run it on an idle machine. Every pair must give the same answer, or the script stops.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bench import Sweep, load_results, run, simulate
from bench.checking.claims import checked
from bench.evaluation.simulation import draws
from bench.jobs.job import Job
from bench.jobs.settings import Settings
from bench.models import find_model
from bench.routes.choice import STRUCTURED, take_route
from bench.solvers.engine import Engine
from bench.storage.store import ResultStore
from bench.sweep.definition import list_jobs
from bench.workers import machine
from formulations import build_mclp
from formulations.substitution.greedy import greedy_prices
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
    task = MODEL.formulation_of(job).task(job)
    fast, structured = timed(lambda: take_route(STRUCTURED, task, "highs"), repeats=5)
    lp = task.build().lp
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


def measured(sweep: Sweep) -> pd.DataFrame:
    """The sweep's rows from one worker, so that each has its own time and peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        results = run(sweep, folder, jobs=1, quiet=True)
    if not results["verified"].all():
        raise SystemExit(f"not every row was verified for {sweep}")
    return results


def scaling() -> None:
    """Each line is the slowest and the largest of three instances."""
    print("Structured route      N      M      L   printed columns  seconds       MB")
    cases = [("mclp", size, 100, 100) for size in (5, 20, 100, 500)]
    cases += [("mclp", 20, *samples) for samples in ((1000, 100), (100, 1000), (1000, 1000), (3000, 3000))]
    for formulation, size, capacities, demands in [*cases, *(("pldr", size, 1, 1) for size in (5, 20, 50))]:
        samples = {"capacity_samples": capacities, "demand_samples": demands}
        rows = measured(Sweep(N=size, limit=3, formulations=formulation, scenarios=0, **samples))
        counts = f"{capacities:>7}{demands:>7}" if formulation == "mclp" else " " * 14
        figures = f"{rows['columns'].max():>18,}{rows['solve_s'].max():>9.2f}{rows['peak_memory_mb'].max():>9.0f}"
        print(f"{formulation.upper():<16}{size:>7}{counts}{figures}", flush=True)

    print("Simulation at N=20   scenarios   first order   later orders       MB")
    instance = StudyInstance(20)
    for scenarios in (10**5, 10**6, 10**7):
        work = partial(simulate, instance.problem, [100] * 20, instance.capacity, instance.demand, scenarios)
        first, later = timed(partial(work, seed=1))[0], timed(partial(work, seed=1))[0]
        tracemalloc.start()  # slows allocation, so it gets a pass of its own
        work(seed=2)
        print(f"{scenarios:>30,}{first:>12.2f} s{later:>13.3f} s{tracemalloc.get_traced_memory()[1] / 1e6:>9.0f}")
        tracemalloc.stop()


def study() -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds, results = timed(lambda: run(Sweep(N=[3, 5, 10, 20]), folder, quiet=True))
    print(
        f"The whole study on {results['jobs'].max()} cores: {results['verified'].sum():,} verified in {seconds:.0f} s"
    )
    shares = results.groupby("formulation")["solve_s"].sum().to_dict() | {"simulation": results["simulate_s"].sum()}
    print("  worker seconds:", ", ".join(f"{name} {value:.0f}" for name, value in shares.items()))


def harness(rows: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        tiny = Sweep(N=[1, 2], formulations="ldr", routes="direct", scenarios=0)
        seconds, results = timed(lambda: run(tiny, Path(folder, "tiny"), jobs=1, quiet=True))
        added = 1000 * (seconds - results[["build_s", "solve_s"]].sum(axis=None)) / len(results)
        print(f"Harness time per solve over {len(results)} tiny LPs, start-up included: {added:.1f} ms")

        # Copies of one real row under the keys of a large sweep stand in for solving it.
        large = Sweep(N=range(1, 2 + rows // 405), formulations="mclp")
        sample = results.iloc[0].dropna().to_dict()
        with ResultStore(Path(folder, "large")) as store:
            store.save([sample | MODEL.identity(job) for job in list_jobs(large)])
        opening, stored = timed(lambda: load_results(store.folder))
        resuming = timed(lambda: run(large, store.folder, quiet=True))[0]
        print(f"A folder of {len(stored):,} rows opens in {opening:.1f} s and resumes in {resuming:.1f} s")


def planning() -> None:
    """Ten products, from files, each plan in a process of its own."""
    instance = StudyInstance(10)
    problem = instance.problem
    costs = {name: getattr(problem, name) for name in ("order_cost", "receipt_cost", "holding_cost", "shortage_cost")}
    print("Plan for 10 products   rows of each history   risk      seconds       MB")
    for rows, cvar in ((730, None), (730, 0.95), (7300, None), (7300, 0.95)):
        tables = {"products": pd.DataFrame({"product": problem.names, **costs, "downgrade_cost": 0.15})}
        for role, sample in zip(("capacity", "demand"), instance.sample(rows, rows), strict=True):
            tables[role] = pd.DataFrame(sample.round(1), columns=problem.names)
        command = [sys.executable, "-m", "bench", "plan", *([f"--cvar={cvar}"] if cvar else [])]
        with tempfile.TemporaryDirectory() as folder:
            for role, table in tables.items():
                table.to_csv(Path(folder, role), index=False)
                command.append(f"--{role}={Path(folder, role)}")
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            seconds, (_, status, usage) = timed(partial(os.wait4, process.pid, 0))
        if status:
            raise SystemExit("bench plan failed")
        print(f"{rows:>43,}   {cvar or 'mean':<8}{seconds:>9.1f}{usage.ru_maxrss * 1024 / 1e6:>9.0f}", flush=True)


SECTIONS: dict[str, Callable[[], None]] = {
    "planning": planning,  # first, since a child's peak memory starts from its parent's
    "build": building,
    "simulation": simulation,
    "pldr10": lambda: routes("pldr", 10),
    "pldr20": lambda: routes("pldr", 20),
    "mclp10": lambda: routes("mclp", 10),
    "scaling": scaling,
    "study": study,
    "harness": harness,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)} (default: all)")
    sections = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    MODEL.warm_up()
    threadpool_limits(1)
    print(machine.provenance().cpu)
    for section in sections:
        SECTIONS[section]()
