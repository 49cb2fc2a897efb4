"""Make the published study: result folders, Markdown tables and figures.

    .venv/bin/python scripts/reproduce.py [PART ...] [--out DIR] [--jobs COUNT]

The parts are `structured` (minutes), `gaps` (minutes), `direct` (about an hour and a half of solving),
`noise` (a minute) and `tables`. Rows that are already there are kept, so give a new --out to solve everything yourself.
"""

import argparse
from pathlib import Path

import pandas as pd

from bench import Sweep, format_tables, load_results, run
from bench.checking.verdicts import solved
from bench.reporting.bounds import optimality_gaps
from bench.reporting.figures import errors_by_factor, time_against_size
from bench.reporting.render import Table, fixed, render
from bench.routes.cutting_planes import prove_optimum
from bench.solvers.engine import Engine
from formulations.substitution.decomposition import Decomposition
from instances import study_instances
from instances.risk import MEAN
from instances.seeding import random_stream

SIZES = (3, 5, 10, 20)
# How many instances go to the solver whole, by formulation and N.
DIRECT_COUNTS = {"pldr": {3: 45, 5: 45, 10: 45, 20: 12}, "mclp": {3: 45, 5: 45, 10: 15, 20: 1}}
DIRECT_TIME_LIMIT = 20 * 60

# part: (folder, sweeps)
PARTS = {
    "structured": ("thesis", [Sweep(N=SIZES)]),
    "gaps": (
        "gaps",
        [
            Sweep(N=SIZES, limit=15, gap_replications=30),
            Sweep(
                N=SIZES, limit=15, gap_replications=30, formulations="mclp", capacity_samples=400, demand_samples=400
            ),
        ],
    ),
    "direct": (
        "thesis",
        [
            Sweep(N=size, limit=counts[size], formulations=formulation, routes="direct", time_limit=DIRECT_TIME_LIMIT)
            for size in SIZES
            for formulation, counts in DIRECT_COUNTS.items()
        ],
    ),
}


def write_noise(out: Path, seeds: int = 10) -> None:
    """(5.20) at N=3 if all instances shared one LP sample, in place of having their own."""
    results = load_results(out / "thesis").query("route == 'structured' and formulation == 'pldr'")
    rule_cost, lines = results.groupby("instance")["cost"].last(), []
    for seed in range(seeds):
        errors = []
        for instance in study_instances([3]):
            samples = (
                getattr(instance, role).sample(random_stream(seed, "shared", role), 100, instance.N)
                for role in ("capacity", "demand")
            )
            optimum = prove_optimum(Decomposition(instance.problem, *samples, MEAN), Engine()).objective
            errors.append(100 * (rule_cost[instance.name] / optimum - 1))
        lines.append([str(seed), *pd.Series(errors).agg(["mean", "std", "max"]).map(fixed)])
    cells = pd.DataFrame(lines, columns=["Seed", "Mean", "Standard deviation", "Maximum"])
    table = Table("(5.20) at N=3, in percent, with one LP sample for all 405 instances", cells, cells)
    (out / "noise.md").write_text(render([table], "markdown"), encoding="utf-8")


def write_tables(out: Path) -> None:
    if (out / "gaps").is_dir():
        gaps = optimality_gaps(load_results(out / "gaps"))
        (out / "gaps.md").write_text(render([gaps], "markdown"), encoding="utf-8")
    if (out / "thesis").is_dir():
        results = load_results(out / "thesis")
        (out / "thesis.md").write_text(format_tables(results, "markdown"), encoding="utf-8")
        for chart in (*errors_by_factor(results), time_against_size(results)):
            (out / f"{chart.name}.svg").write_bytes(chart.saved("svg"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent.parent / "results", metavar="DIR")
    parser.add_argument("--jobs", type=int, metavar="COUNT", help="solves at a time (default: all cores)")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {*PARTS, "noise", "tables"}:
        parser.error(f"no such part: {', '.join(unknown)}")
    failed = 0
    for part, (folder, sweeps) in PARTS.items():
        if part in arguments.parts or not arguments.parts:
            for sweep in sweeps:
                rows = run(sweep, arguments.out / folder, jobs=arguments.jobs)
                # Reaching the time limit is one of the study's findings. Any other failure is not.
                failed += int((~solved(rows) & (rows["status"] != "time_limit")).sum())
    if "noise" in arguments.parts or not arguments.parts:
        write_noise(arguments.out)
    write_tables(arguments.out)
    if failed:
        raise SystemExit(f"{failed} solve(s) failed; see `bench tables`")
