"""`bench run`."""

import argparse

from bench import DEFAULT_FOLDER
from bench.cli import values
from bench.cli.selection import add_selection, sweep_from


def register(commands: values.Commands) -> None:
    parser = commands.add_parser(
        "run",
        help="solve instances, store the results and print the tables",
        description="Solve instances, store the results and print the tables. Run it again to do what is missing.",
        epilog="example: bench run --N 10 --solver highs",
    )
    parser.set_defaults(handler=_run, resumable=True)
    add_selection(parser).add_argument(
        "--mps", nargs="+", action="extend", metavar="PATH", help="MPS or LP files, or folders of them, in place of --N"
    )

    add = parser.add_argument_group("solving").add_argument
    add(
        "--solver",
        dest="solvers",
        type=values.names,
        action="extend",
        metavar="NAMES",
        help="as in highs,gurobi or highs:ipx; see `bench solvers` (default: highs)",
    )
    add(
        "--route",
        dest="routes",
        type=values.names,
        action="extend",
        metavar="NAMES",
        help="structured (the default), or direct, which hands the solver the LP as printed",
    )
    add("--threads", type=values.whole_number, metavar="COUNT", help="per solve (default: 1)")
    add("--tolerance", type=float, help="feasibility tolerance given to every solver (default: 1e-7)")
    add(
        "--option",
        dest="options",
        type=values.assignment,
        action="append",
        metavar="[SOLVER:]NAME=VALUE",
        help="a solver's own option; repeatable",
    )
    add("--time-limit", type=values.seconds, metavar="TIME", help="per solve, as in 90, 10m or 3h")
    add("--memory-limit", type=values.megabytes, metavar="SIZE", help="per solve, as in 500MB or 8GB")

    add = parser.add_argument_group("checking").add_argument
    add(
        "--scenarios",
        type=values.whole_number,
        metavar="COUNT",
        help="simulated per order (default: 1000000)",
    )
    add(
        "--gap-replications",
        type=values.whole_number,
        metavar="COUNT",
        help="fresh samples for a 95%% bound on each order's distance from the true optimum",
    )
    add("--verify-full", action="store_true", help="check structured mclp against the whole printed matrix")

    add = parser.add_argument_group("running").add_argument
    add("--out", default=DEFAULT_FOLDER, metavar="DIR", help="result folder (default: %(default)s)")
    add(
        "--jobs",
        type=values.whole_number,
        metavar="COUNT",
        help="solves at a time (default: what cores and memory allow)",
    )
    add("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster")
    add("--retry-failed", action="store_true", help="solve the failed rows again")
    add("--logs", action="store_true", help="keep solver logs in DIR/_logs")
    add("--quiet", action="store_true", help="show no progress")


def _run(arguments: argparse.Namespace) -> int:
    from bench.checking.verdicts import solved
    from bench.reporting.tables import format_tables
    from bench.sweep.running import run

    results = run(
        sweep_from(arguments),
        arguments.out,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        retry_failed=arguments.retry_failed,
        logs=arguments.logs,
        quiet=arguments.quiet,
    )
    print(format_tables(results), end="")
    return 0 if solved(results).all() else 1
