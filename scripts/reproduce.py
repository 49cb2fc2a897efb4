"""Make the published study in results/: its result folders, Markdown tables and figures."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click
import pandas as pd

from bench import Sweep, format_tables, load_results, run
from bench.jobs.interface import Formulation
from bench.models.substitution.cutting_planes import prove_optimum
from bench.models.substitution.decision_rules import PLDR
from bench.models.substitution.distances import distance_tables, with_distances
from bench.models.substitution.figures import errors_by_factor
from bench.models.substitution.monte_carlo import MCLP
from bench.models.substitution.published import BEST_HIGHS
from bench.results.reporting.figures import time_against_size
from bench.results.reporting.frontier_chart import error_against_time
from bench.results.reporting.render import Table, fixed, render
from bench.results.verdicts import solved
from bench.solvers.engine import Engine
from formulations.substitution.decomposition import Decomposition
from instances import StudyInstance, study_instances
from instances.risk import MEAN
from instances.seeding import random_stream

SIZES = (3, 5, 10, 20)
# How many instances go to the solver whole, by formulation and N: with HiGHS's defaults, and with tuned options.
# Up to N=10, whichever of the two is faster has the thesis's own count.
DIRECT_COUNTS = {"pldr": {3: 405, 5: 405, 10: 405, 20: 12}, "mclp": {3: 45, 5: 45, 10: 15, 20: 1}}
TUNED_COUNTS = {"pldr": {3: 405, 5: 405, 10: 45, 20: 5}, "mclp": {3: 405, 5: 405, 10: 15, 20: 5}}
DIRECT_TIME_LIMIT = 20 * 60
NOISE_SEEDS = 10
NOISE_SAMPLES = 100  # of capacity and of demand, as in the study


class Solves(NamedTuple):
    """The sweeps of one part of the study, and the result folder that they fill."""

    folder: str
    sweeps: list[Sweep]


def tuned_sweep(formulation: Formulation[Any], size: int) -> Sweep:
    """Hand HiGHS the whole LPs of one cell of Table 5.1, with its best options. The orders are not simulated."""
    (solver, options), name = BEST_HIGHS[formulation.name], formulation.name
    cell = Sweep(N=[size], limit=TUNED_COUNTS[name][size], formulations=name, scenarios=0)
    return replace(cell, routes="direct", solvers=solver, options=options, time_limit=DIRECT_TIME_LIMIT)


SOLVES = {
    "structured": Solves("thesis", [Sweep(N=SIZES)]),
    "methods": Solves(
        "methods",
        [
            Sweep(N=SIZES, formulations=["newsvendor", "ldr"]),
            *(Sweep(N=SIZES, formulations="mclp", sampling=sampling) for sampling in ("lhs", "sobol")),
            Sweep(N=SIZES, formulations="mclp", sampling="sobol", capacity_samples=512, demand_samples=512),
            Sweep(N=SIZES, formulations=["convolution", "chain", "paired", "robust"], depth=[1, 2], sampling="sobol"),
        ],
    ),
    "direct": Solves(
        "thesis",
        [
            Sweep(N=[size], limit=counts[size], formulations=formulation, routes="direct", time_limit=DIRECT_TIME_LIMIT)
            for size in SIZES
            for formulation, counts in DIRECT_COUNTS.items()
        ],
    ),
    "tuned": Solves("thesis", [tuned_sweep(each, size) for size in SIZES for each in (PLDR, MCLP)]),
}
PARTS = (*SOLVES, "noise", "tables")


def count_failures(rows: pd.DataFrame) -> int:
    """Count the failed solves. Reaching the time limit is one of the study's findings, and no failure."""
    return int((~solved(rows) & (rows["status"] != "time_limit")).sum())


def optimum_on_shared_sample(instance: StudyInstance, seed: int) -> float:
    """Solve MCLP on a sample that depends on `seed` and the distributions, but not on the instance's name."""
    capacity = instance.capacity.sample(random_stream(seed, "shared", "capacity"), NOISE_SAMPLES, instance.N)
    demand = instance.demand.sample(random_stream(seed, "shared", "demand"), NOISE_SAMPLES, instance.N)
    return prove_optimum(Decomposition(instance.problem, capacity, demand, MEAN), Engine()).objective


def write_noise(out: Path) -> None:
    """Tabulate PLDR's error (5.20) at N=3 if all instances shared one LP sample, in place of having their own."""
    rows = load_results(out / "thesis").query("route == 'structured' and formulation == 'pldr'")
    rule_cost = rows.groupby("instance")["cost"].last()
    instances = [instance for instance in study_instances([3]) if instance.name in rule_cost]
    lines = []
    for seed in range(NOISE_SEEDS):
        errors = [100 * (rule_cost[each.name] / optimum_on_shared_sample(each, seed) - 1) for each in instances]
        lines.append([str(seed), *pd.Series(errors).agg(["mean", "std", "max"]).map(fixed)])
    cells = pd.DataFrame(lines, columns=["Seed", "Mean", "Standard deviation", "Maximum"])
    title = f"(5.20) at N=3, in percent, with one LP sample for all {len(instances)} instances"
    (out / "noise.md").write_text(render([Table(title, cells, cells)], "markdown"), encoding="utf-8")


def all_methods(out: Path) -> pd.DataFrame:
    """The rows of the thesis's two methods and of the others, each with its distance from the optimum."""
    folders = [load_results(out / "thesis").query("route == 'structured'"), load_results(out / "methods")]
    return with_distances(pd.concat(folders, ignore_index=True))


def write_tables(out: Path) -> None:
    """Write the tables and figures of whichever result folders `out` holds."""
    if (out / "thesis").is_dir():
        results = load_results(out / "thesis")
        (out / "thesis.md").write_text(format_tables(results, "markdown"), encoding="utf-8")
        for chart in filter(None, [*errors_by_factor(results), time_against_size(results)]):
            (out / f"{chart.name}.svg").write_bytes(chart.saved("svg"))
        if (out / "methods").is_dir():
            rows = all_methods(out)
            (out / "methods.md").write_text(render(distance_tables(rows), "markdown"), encoding="utf-8")
            if frontier := error_against_time(rows):
                (out / f"{frontier.name}.svg").write_bytes(frontier.saved("svg"))


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("parts", nargs=-1, type=click.Choice(PARTS), metavar="[PART]...")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=Path(__file__).parent.parent / "results",
    metavar="DIR",
    help="where everything goes (default: results)",
)
@click.option("--jobs", type=click.IntRange(min=1), metavar="COUNT", help="solves at a time (default: all cores)")
def main(parts: tuple[str, ...], out: Path, jobs: int | None) -> None:
    """Make the published study, or some parts of it.

    The parts are `structured` (a minute), `methods` (twenty minutes), `direct` (two CPU hours),
    `tuned` (two more), `noise` (a minute) and `tables`, which also follows every other part. Rows that are
    already there are kept, so give a new --out to solve everything yourself.
    """
    parts = parts or PARTS
    if "noise" in parts and "structured" not in parts and not (out / "thesis").is_dir():
        raise click.UsageError(f"`noise` needs the rows of `structured`, which {out} lacks; name both parts")
    failures = 0
    for part, (folder, sweeps) in SOLVES.items():
        if part in parts:
            failures += sum(count_failures(run(sweep, out / folder, jobs=jobs)) for sweep in sweeps)
    if "noise" in parts:
        write_noise(out)
    write_tables(out)
    if failures:
        raise click.ClickException(f"{failures} solve(s) failed; see `bench tables`")


if __name__ == "__main__":
    main()
