"""Simulate the gate of `bench compare --fail-slower`, for the figures of docs/results.md.

Noise is the standard deviation of the logarithm of one run's time, and is independent between runs. "× 3" means three
repeats. With 1,000 sweeps for each figure, one near 5% is good to about 1.4 points.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import click
import numpy as np
from tabulate import tabulate

from bench.results.reporting.slowdown import Timings, slowdown
from instances.arrays import Floats

# Each draws the logarithm of a run's noise, with a standard deviation of 1.
NOISES: dict[str, Callable[[np.random.Generator, tuple[int, int]], Floats]] = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "skewed": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "heavy-tailed": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
}


class Sweep(NamedTuple):
    """A made-up sweep of a baseline and some builds, with a time limit of 1."""

    lps: int
    repeats: int
    noise: float = 0.1
    shape: str = "normal"
    near_limit: float = 0.0  # the share of LPs that take 70% to 110% of the limit; the rest are far below it
    builds: int = 1
    ratio: float = 1.0  # of each build's true time to the baseline's


def fails(sweep: Sweep, threshold: float, rng: np.random.Generator) -> bool:
    """Draw one sweep's times, and tell whether the gate denies any of its builds a pass."""
    is_near = np.arange(sweep.lps) < sweep.near_limit * sweep.lps
    lp = np.repeat(np.arange(sweep.lps), sweep.repeats)
    typical = np.where(is_near, rng.uniform(0.7, 1.1, sweep.lps), 1e-3)[lp]
    noise = np.exp(sweep.noise * NOISES[sweep.shape](rng, (len(lp), 1 + sweep.builds)))
    seconds = typical[:, None] * noise * [1, *[sweep.ratio] * sweep.builds]
    pairs = (seconds[:, [0, build]] for build in range(1, sweep.builds + 1))
    found = (slowdown(Timings.of(lp, pair.clip(max=1), pair > 1), threshold, sweep.builds) for pair in pairs)
    return any(each.is_slower or each.lost_lps or each.is_in_doubt for each in found)


def failure_rate(sweep: Sweep, threshold: float, trials: int) -> float:
    """The share of `trials` seeded sweeps that the gate fails."""
    rng = np.random.default_rng(0)
    return sum(fails(sweep, threshold, rng) for _ in range(trials)) / trials


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--trials", type=click.IntRange(1), default=1000, show_default=True, help="sweeps for each figure")
def main(trials: int) -> None:
    """Print how often the gate fails equal builds, and how often it catches a slowdown of 20%."""
    cases = {
        "5 LPs": Sweep(5, 1),
        "30 LPs": Sweep(30, 1),
        "5 LPs × 3": Sweep(5, 3),
        "30 LPs, 6 near the limit": Sweep(30, 1, near_limit=0.2),
        "30 LPs × 3, 6 near the limit": Sweep(30, 3, near_limit=0.2),
        "30 LPs, all near the limit": Sweep(30, 1, near_limit=1),
        "10 LPs × 2, 3 builds": Sweep(10, 2, builds=3),
    }
    noises = [("normal", 0.1), ("skewed", 0.1), ("heavy-tailed", 0.1), ("heavy-tailed", 0.2)]
    lines = [
        [name, *(f"{failure_rate(sweep._replace(shape=shape, noise=size), 0, trials):.1%}" for shape, size in noises)]
        for name, sweep in cases.items()
    ]
    headings = [f"{shape}, {size:.0%}" for shape, size in noises]
    print(tabulate(lines, ["Equal builds that fail at 0%", *headings], "github"), end="\n\n")

    sizes = list(itertools.product((5, 10, 30, 100), (1, 3)))
    lines = [
        [f"{size:.0%}", *(f"{failure_rate(Sweep(*each, size, ratio=1.2), 0.1, trials):.0%}" for each in sizes)]
        for size in (0.02, 0.05, 0.1, 0.2)
    ]
    print(tabulate(lines, ["Noise", *(f"{lps} × {repeats}" for lps, repeats in sizes)], "github"))


if __name__ == "__main__":
    main()
