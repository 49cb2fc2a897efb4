"""Make the figure and the airline comparison of docs/multiperiod.md."""

import time
import tomllib
from collections.abc import Callable
from pathlib import Path

import click
import matplotlib
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import OptimizeResult, linprog

from bench import solve_multiperiod
from bench.results.reporting.figures import STYLE, Chart
from instances.arrays import Floats, Ints
from instances.multiperiod.revenue import Revenue
from instances.seeding import random_stream

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples" / "models"
Advice = Callable[[int, Floats], Floats]  # booking limits or bid prices, from the period (from 1) and the free seats
Control = Callable[[int, Floats, Ints], Floats]  # each product's sales, from those two and the period's requests
_TIE = 1e-6  # a fare that equals its bid prices but for rounding is accepted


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
@click.option("--gap", default=0.05, help="at which solving ends")
@click.option("--seconds", type=float, help="after which solving ends, whatever the gap")
@click.option("--paths", default=500)
def airline(samples: int, gap: float, seconds: float | None, paths: int) -> None:
    """Set the policy's booking limits and bid prices against those of the deterministic LP."""
    file, started = EXAMPLES / "airline.toml", time.process_time()
    problem = Revenue(tomllib.loads(file.read_text("utf-8")))
    policy = solve_multiperiod("revenue", file, outcome_samples=samples, gap=gap, time_limit=seconds)
    click.echo(f"Sampled problem: {policy.lower_bound:,.0f} to {policy.upper_bound:,.0f}, a gap of {policy.gap:.2%}")

    def show(name: str, values: Floats) -> None:
        click.echo(f"{name}: {values.mean():,.0f} ± {values.std(ddof=1) / np.sqrt(paths):,.0f}")

    lp, revenues = DeterministicLp(problem), {}
    for kind, control, ours, theirs in (
        ("booking limits", by_limits, policy.decide, lp.limits),
        ("bid prices", by_bid_prices, policy.marginal_values, lp.bid_prices),
    ):
        revenues[kind] = simulated_revenues(problem, control(problem, ours), paths)
        baseline = simulated_revenues(problem, control(problem, theirs), paths)
        show(f"{kind}, policy", revenues[kind])
        show(f"{kind}, deterministic LP", baseline)
        show(f"{kind}, difference", revenues[kind] - baseline)
    show("the policy's bid prices less its booking limits", revenues["bid prices"] - revenues["booking limits"])
    click.echo(f"{paths:,} paths of the true demand, {time.process_time() - started:.0f} s of CPU time in all")


class DeterministicLp:
    """The LP that shares out the free seats as if all demand still to come were equal to its mean."""

    def __init__(self, problem: Revenue) -> None:
        self._problem = problem
        self._means = np.array(
            [
                [block.probabilities @ block.values.ravel() for block in problem.demand.at(t).blocks]
                for t in range(problem.periods)
            ]
        )

    def limits(self, period: int, seats: Floats) -> Floats:
        return self._solved(period, seats).x

    def bid_prices(self, period: int, seats: Floats) -> Floats:
        return -self._solved(period, seats).ineqlin.marginals

    def _solved(self, period: int, seats: Floats) -> OptimizeResult:
        bounds = [(0, most) for most in self._means[period - 1 :].sum(axis=0)]
        return linprog(-self._problem.price, self._problem.network, seats, bounds=bounds)


def by_limits(problem: Revenue, limits: Advice) -> Control:
    """Sell each product up to a limit of its own, as (3.16) does."""

    def sales(period: int, seats: Floats, requests: Ints) -> Floats:
        return np.minimum(limits(period, seats), np.bincount(requests, minlength=len(problem.price)))

    return sales


def by_bid_prices(problem: Revenue, bid_prices: Advice) -> Control:
    """Accept requests in turn while seats last, if the fare covers its legs' prices at the start of the period."""

    def sales(period: int, seats: Floats, requests: Ints) -> Floats:
        is_open = problem.price >= bid_prices(period, seats) @ problem.network - _TIE
        sold = np.zeros(len(problem.price))
        for product in requests[is_open[requests]]:
            if (problem.network[:, product] <= seats).all():
                seats = seats - problem.network[:, product]
                sold[product] += 1
        return sold

    return sales


def simulated_revenues(problem: Revenue, control: Control, paths: int) -> Floats:
    """Sell under the true demand, whose requests come in random order. Every control meets the same paths."""
    demands, arrivals, revenues = random_stream(0, "airline"), random_stream(0, "arrivals"), np.zeros(paths)
    products = np.arange(len(problem.price))
    for path in range(paths):
        seats = problem.capacity
        for number in range(problem.periods):
            (demand,) = problem.demand.at(number).at_quantiles(demands.random((1, len(products))))
            sold = control(number + 1, seats, arrivals.permutation(np.repeat(products, demand.astype(int))))
            seats, revenues[path] = np.maximum(seats - problem.network @ sold, 0), revenues[path] + problem.price @ sold
    return revenues


if __name__ == "__main__":
    main()
