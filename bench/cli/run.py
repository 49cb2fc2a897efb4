"""`bench run`. A flag that the function `run` does not name goes to the field of `Sweep` with its name."""

from typing import Any

import click

import bench
from bench.cli import completion, values
from bench.cli.command import Command
from bench.cli.flags import Flag, section
from bench.cli.results import accuracy_flag
from bench.cli.selection import FORMULATIONS, INSTANCES, mps_flag, sweep_from
from bench.cli.solvers import solver_file_flag

_FILES = section(
    "Instances",
    mps_flag("in place of --N"),
    Flag("--relax", is_flag=True, help="solve the LP relaxation of files with integer columns"),
)

_SOLVING = section(
    "Solving",
    Flag(
        "--solver",
        "solvers",
        type=values.names,
        multiple=True,
        metavar="NAMES",
        shell_complete=completion.solvers,
        help="as in highs,gurobi or highs:ipx; see `bench solvers` (default: highs)",
    ),
    solver_file_flag(),
    Flag(
        "--route",
        "routes",
        type=values.names,
        multiple=True,
        metavar="NAMES",
        shell_complete=completion.among(values.ROUTES),
        help="structured, or direct, which hands the solver the whole LP (default: by the LP's kind and size)",
    ),
    Flag(
        "--gap",
        type=float,
        metavar="SHARE",
        help="at which a proof stops (default: 1e-7 for multi-period models, 1e-4 for convolution)",
    ),
    Flag(
        "--outcome-samples",
        type=values.whole_number,
        metavar="COUNT",
        help="solve a multi-period model on this many draws of each distribution that has more outcomes",
    ),
    Flag("--threads", type=values.whole_number, metavar="COUNT", help="per solve (default: 1)"),
    Flag(
        "--tolerance",
        type=values.tolerances,
        metavar="1e-4,1e-8",
        help="given to every solver on the direct route; each value is a competitor (default: 1e-7)",
    ),
    Flag(
        "--option",
        "options",
        type=values.assignment,
        multiple=True,
        metavar="[SOLVER:]NAME=VALUE",
        help="a solver's own option; repeatable",
    ),
    Flag(
        "--vary",
        type=values.assignment,
        multiple=True,
        metavar="[SOLVER:]NAME=A,B",
        help="make each value of a solver's option a competitor; repeatable",
    ),
    Flag(
        "--repeats",
        type=values.whole_number,
        metavar="COUNT",
        help="runs of each solve, the later ones with rows and columns permuted (default: 1)",
    ),
    Flag("--time-limit", type=values.seconds, metavar="TIME", help="per solve, as in 90, 10m or 3h"),
    Flag("--memory-limit", type=values.megabytes, metavar="SIZE", help="per solve, as in 500MB or 8GB"),
)

_CHECKING = section(
    "Checking",
    accuracy_flag(),
    Flag(
        "--scenarios",
        type=values.whole_number,
        metavar="COUNT",
        help="simulated per order (default: 1000000, and 10000 for --smps)",
    ),
    Flag(
        "--gap-replications",
        type=values.whole_number,
        metavar="COUNT",
        help="fresh samples for a 95% bound on each order's distance from the true optimum",
    ),
    Flag("--optima", metavar="FILE", shell_complete=completion.files, help="known optima, as name,value or as .solu"),
    Flag("--no-reference", is_flag=True, help="find no reference optima; by default each file gets one"),
    Flag("--reference", is_flag=True, help="find them for our own models too, on the direct route"),
    Flag(
        "--reference-time-limit",
        type=values.seconds,
        metavar="TIME",
        help="for finding each reference optimum (default: 60 s)",
    ),
    Flag("--verify-full", is_flag=True, help="check structured mclp against the whole LP, as the thesis writes it"),
)

_RUNNING = section(
    "Running",
    Flag(
        "--out",
        default=bench.DEFAULT_FOLDER,
        metavar="DIR",
        shell_complete=completion.folders,
        help=f"result folder (default: {bench.DEFAULT_FOLDER})",
    ),
    Flag(
        "--jobs",
        type=values.whole_number,
        metavar="COUNT",
        help="solves at a time (default: what cores and memory allow)",
    ),
    Flag("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster"),
    Flag("--retry-failed", is_flag=True, help="solve the failed rows again"),
    Flag("--logs", is_flag=True, help="keep solver logs in DIR/_logs"),
    Flag("--quiet", is_flag=True, help="show no progress"),
)


@click.command(
    cls=Command,
    params=[*INSTANCES, *_FILES, *FORMULATIONS, *_SOLVING, *_CHECKING, *_RUNNING],
    epilog="Example: bench run --N 10 --solver highs",
    resumable=True,
)
def run(
    out: str,
    jobs: int | None,
    scheduler: str | None,
    retry_failed: bool,
    accuracy: float | None,
    logs: bool,
    quiet: bool,
    **sweep_flags: Any,
) -> int:
    """Solve instances, store the results and print the tables. Run it again to do what is missing."""
    from bench.results.reporting.tables import tables_text
    from bench.results.verdicts import at_accuracy, succeeded

    sweep = sweep_from(sweep_flags)
    results = bench.run(
        sweep, out, jobs=jobs, scheduler=scheduler, retry_failed=retry_failed, accuracy=accuracy, logs=logs, quiet=quiet
    )
    print(tables_text(results, "text", accuracy, known=bench.load_results(out)), end="")
    results = at_accuracy(results, accuracy)
    has_variants = sweep.vary or len(sweep.tolerances) > 1 or sweep.repeats > 1
    if has_variants or accuracy or sweep.solver_file or sweep.suite:
        from bench.results.reporting.ranking import rankings
        from bench.results.reporting.render import render

        print("\n" + render(rankings(results)), end="")
    return 0 if succeeded(results).all() else 1
