"""Random small problems, and oracles that share no code with the package."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

from bench.cli import main
from instances import SubstitutionProblem
from instances.errors import InputWarning

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
TINY_MCLP = {"capacity_samples": 5, "demand_samples": 4, "scenarios": 2000}
TINY = TINY_MCLP | {"pieces": 3}  # for sweeps with PLDR too
TINY_FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in TINY.items()]
TINY_MCLP_FLAGS = [flag for flag in TINY_FLAGS if not flag.startswith("--pieces")]

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
factors = st.integers(-9, 9).map(lambda exponent: 10.0**exponent)


def graded_problem(rng, size=None, stock=30):
    """Meets Assumption 5.1. Costs are coarse so that ties are common, and some arcs lose money."""
    size = size or int(rng.integers(1, 7))
    steps = rng.integers(0, 5, size) / 2
    sigma = np.append(np.cumsum(steps[:-1][::-1])[::-1], 0)
    holding = sigma - np.cumsum(rng.integers(0, 5, size)[::-1] / 2)[::-1] + rng.integers(0, 4)
    shortage = np.cumsum(rng.integers(0, 3, size)[::-1])[::-1] + rng.integers(1, 9)
    return SubstitutionProblem(
        order_cost=rng.integers(0, 4, size) / 2,
        receipt_cost=np.maximum(-holding, 0) + rng.integers(0, 3, size) / 2,
        holding_cost=holding,
        shortage_cost=shortage,
        downgrade_cost=steps,
        on_hand=rng.integers(0, stock, size) * (rng.random(size) < 0.5),
    )


def general_problem(rng, size=None, stock=30):
    """Arbitrary costs and forbidden pairs, for which the greedy rule is wrong."""
    size = size or int(rng.integers(1, 6))
    costs = np.where(rng.random((size, size)) < 0.3, np.inf, rng.integers(0, 8, (size, size)) / 2)
    np.fill_diagonal(costs, 0)
    return SubstitutionProblem(
        order_cost=rng.integers(0, 4, size) / 2,
        receipt_cost=rng.integers(0, 4, size) / 2,
        holding_cost=rng.integers(-1, 4, size) / 2,
        shortage_cost=rng.uniform(0, 9, size),
        substitution_cost=costs,
        on_hand=rng.integers(0, stock, size) * (rng.random(size) < 0.5),
    )


def changed(problem, *, money=1.0, quantity=1.0, **replaced):
    """`problem` in other units, with some of its arrays replaced."""
    costs = ("order_cost", "receipt_cost", "holding_cost", "shortage_cost", "substitution_cost")
    arrays = {name: getattr(problem, name) * money for name in costs} | {"on_hand": problem.on_hand * quantity}
    return SubstitutionProblem(**arrays | replaced)


def tied_sample(rng, count, size):
    return 5.0 * rng.integers(0, 8, (count, size))


def printed_recourse(problem, stock, demand):
    """L(stock | demand) by (5.2) as printed, with its leftover and shortage variables."""
    size = problem.size
    arcs = [(i, j) for i in range(size) for j in range(size) if np.isfinite(problem.substitution_cost[i, j])]
    balance = np.hstack([np.eye(2 * size), np.zeros((2 * size, len(arcs)))])
    for column, (i, j) in enumerate(arcs, 2 * size):
        balance[[i, size + j], column] = 1
    cost = [*problem.holding_cost, *problem.shortage_cost, *(problem.substitution_cost[arc] for arc in arcs)]
    return linprog(cost, A_eq=balance, b_eq=[*stock, *demand]).fun


def reference_case():
    products = pd.read_csv(REFERENCE / "products.csv", index_col="product")
    capacity, demand = (pd.read_csv(REFERENCE / f"{name}.csv").to_numpy(float) for name in ("capacity", "demand"))
    return SubstitutionProblem(**products, names=list(products.index)), capacity, demand


def run_bench(arguments):
    """Run the command in this process. Its warnings about the input are part of what it prints, and so no errors."""
    with warnings.catch_warnings(action="default", category=InputWarning):
        return main([str(argument) for argument in arguments])


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def stored_rows(folder):
    return len(pd.read_parquet(folder)) if list(folder.glob("*.parquet")) else 0


def solving_pids(faulty_folder):
    return [int(path.stem) for path in faulty_folder.glob("*.pid")]


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def one_product_cost(instance, order):
    """(5.1) for a study instance with N=1, by the midpoint rule over both parts of the capacity and over demand."""
    part, demand = 25.05 + 0.1 * np.arange(500), 50.05 + 0.1 * np.arange(1000)
    part_mass = stats.norm.pdf(part, 50, 50 * instance.cv_k)
    demand_mass = stats.norm.pdf(demand, 100, 100 * instance.cv_d)
    stock = np.minimum(order, 50.1 + 0.1 * np.arange(999))
    shortage = np.average(np.maximum(demand - stock[:, None], 0), axis=1, weights=demand_mass)
    leftover = stock - 100 + shortage
    costs = 0.5 * stock + instance.h_ratio * leftover + instance.p_ratio * shortage
    return 0.5 * order + np.average(costs, weights=np.convolve(part_mass, part_mass))
