"""Make the figure and the airline comparison of docs/models.md."""

import time
import tomllib
from collections.abc import Callable
from pathlib import Path

import click
import matplotlib
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import linprog

from bench import solve_multiperiod
from bench.reporting.figures import STYLE, Chart
from instances.arrays import Floats
from instances.multiperiod.revenue import Revenue
from instances.seeding import random_stream

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples" / "models"
Limits = Callable[[int, Floats], Floats]  # booking limits, from the period (counted from 1) and the free seats


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
def main() -> None:
    """Show what the multi-period policies do."""


@main.command()
@click.option("--out", type=click.Path(path_type=Path), default=ROOT / "results" / "order-up-to.svg", metavar="FILE")
@click.option("--periods", default=6)
@matplotlib.rc_context(STYLE)
def figure(out: Path, periods: int) -> None:
    """Draw the first order-up-to levels of an M-system against the stock of its first component."""
    table = {
        "periods": periods,
        "discount": 0.95,
        "bill_of_materials": "m-system",
        "order_cost": [1.0, 1.3],
        "holding_cost": 0.4,
        "shortage_cost": [3, 3.6, 7.5],
        "capacity": [{"values": [2, 20]}, {"values": [2, 20]}],
        "demand": {"values": [[1, 4, 2], [3, 1, 6], [5, 3, 1]]},
    }
    stocks = np.arange(0, 21)
    levels = np.array(
        [solve_multiperiod("assemble-to-order", table | {"on_hand": [x, 0]}).decide(1, [x, 0]) for x in stocks.tolist()]
    )
    drawing = Figure((6, 3))
    axes = drawing.subplots()
    axes.plot(stocks, stocks, ":", color="grey", label="no order of component 1")
    for number, (level, colour) in enumerate(zip(levels.T, ("#0072B2", "#D55E00"), strict=True), 1):
        axes.plot(stocks, level, "o-", color=colour, markersize=3, label=f"component {number}")
    axes.set(xlabel="stock of component 1, with none of component 2", ylabel="order-up-to level", xticks=stocks[::4])
    axes.legend()
    out.write_bytes(Chart(out.stem, "", drawing).saved("svg"))


@main.command()
@click.option("--samples", default=30, help="outcomes in each period")
@click.option("--seconds", default=60.0, help="for solving")
@click.option("--paths", default=500)
def airline(samples: int, seconds: float, paths: int) -> None:
    """Set the policy's booking limits against those of the deterministic LP, solved again in each period."""
    file, started = EXAMPLES / "airline.toml", time.perf_counter()
    problem = Revenue(tomllib.loads(file.read_text("utf-8")))
    policy = solve_multiperiod("revenue", file, outcome_samples=samples, time_limit=seconds)
    click.echo(f"Sampled problem: {policy.lower_bound:,.0f} to {policy.upper_bound:,.0f}, a gap of {policy.gap:.2%}")

    rules: dict[str, Limits] = {"policy": policy.decide, "deterministic LP": deterministic_limits(problem)}
    revenues = {name: simulated_revenues(problem, rule, paths) for name, rule in rules.items()}
    revenues["difference"] = revenues["policy"] - revenues["deterministic LP"]
    for name, values in revenues.items():
        click.echo(f"{name}: {values.mean():,.0f} ± {values.std(ddof=1) / np.sqrt(paths):,.0f}")
    click.echo(f"{paths:,} paths of the true demand, {time.perf_counter() - started:.0f} s in all")


def deterministic_limits(problem: Revenue) -> Limits:
    """The rule that shares out the free seats as if all demand still to come were equal to its mean."""
    means = np.array(
        [
            [block.probabilities @ block.values.ravel() for block in problem.demand.at(t).blocks]
            for t in range(problem.periods)
        ]
    )

    def limits(period: int, seats: Floats) -> Floats:
        bounds = [(0, most) for most in means[period - 1 :].sum(axis=0)]
        return linprog(-problem.price, problem.network, seats, bounds=bounds).x

    return limits


def simulated_revenues(problem: Revenue, rule: Limits, paths: int) -> Floats:
    """Play (3.16) under the true demand. Every rule meets the same paths."""
    stream, revenues = random_stream(0, "airline"), np.zeros(paths)
    for path in range(paths):
        seats = problem.capacity
        for number in range(problem.periods):
            (demand,) = problem.demand.at(number).at_quantiles(stream.random((1, len(problem.price))))
            sold = np.minimum(rule(number + 1, seats), demand)
            seats, revenues[path] = np.maximum(seats - problem.network @ sold, 0), revenues[path] + problem.price @ sold
    return revenues


if __name__ == "__main__":
    main()
