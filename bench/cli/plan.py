"""`bench plan`. Every flag but --format goes to the parameter of `bench.plan` with its name."""

import sys
from typing import Any

import click

import bench
from bench.cli import completion, values
from bench.cli.command import Command
from bench.cli.flags import Flag

_FLAGS = [
    Flag(
        "--products",
        required=True,
        metavar="FILE",
        shell_complete=completion.files,
        help="a row per product, best grade first, with the columns product, order_cost, receipt_cost, holding_cost, "
        "shortage_cost, downgrade_cost and optionally on_hand",
    ),
    Flag(
        "--capacity",
        several=True,
        metavar="PATH...",
        shell_complete=completion.files,
        help="what suppliers could have delivered, laid out like demand (default: no limit)",
    ),
    Flag(
        "--demand",
        required=True,
        several=True,
        metavar="PATH...",
        shell_complete=completion.files,
        help="files or folders, read as one history: a column per product, a column per date, "
        "or rows of date, item and quantity",
    ),
    Flag(
        "--substitution",
        metavar="FILE",
        shell_complete=completion.files,
        help="the cost of each product (row) serving each demand (column)",
    ),
    Flag(
        "--cvar",
        metavar="LEVELS",
        help="minimise the mean cost of the worst outcomes: 0.95 for the worst 5%, or a mix, as in 0:0.5,0.95:0.5",
    ),
    Flag("--paired", is_flag=True, help="capacity and demand of the same date, or row, happen together"),
    Flag(
        "--holdout",
        type=float,
        metavar="SHARE",
        help="also fit on the earlier rows, and cost on this share of later ones, as in 0.3",
    ),
    Flag(
        "--period",
        type=click.Choice(("day", "week", "month")),
        help="add dated rows up by this period, net of returns; a period with no row has a demand of 0",
    ),
    Flag("--start", metavar="DATE", help="leave out the demand before this date, as in 2025-04-28"),
    Flag("--date", metavar="COLUMN", help="the demand file's column of dates"),
    Flag("--item", metavar="COLUMN", help="its column of products"),
    Flag("--quantity", metavar="COLUMN", help="its column of quantities; columns that are not named are ignored"),
    Flag("--count-rows", is_flag=True, help="in place of --quantity: each row of demand is one unit"),
    Flag("--skip-closed-days", is_flag=True, help="with --period day, leave out weekdays on which nothing ever sold"),
    Flag(
        "--ignore",
        multiple=True,
        metavar="NAME",
        help="leave out a column, an item, or rows with this label; can be repeated",
    ),
    Flag("--sum-repeats", is_flag=True, help="add up the rows of a history that have the same date"),
    Flag("--format", "output_format", type=click.Choice(("text", "csv", "json")), default="text", help="default: text"),
    Flag(
        "--max-rows", type=values.whole_number, metavar="COUNT", help="use this many rows, spread over a longer history"
    ),
    Flag("--decimal", type=click.Choice(("point", "comma")), help="for files where 1,234 or 1.234 could mean either"),
    Flag(
        "--date-order",
        type=click.Choice(("day-first", "month-first", "year-first")),
        help="for files where 01/02/25 could be several dates",
    ),
    Flag("--encoding", metavar="NAME", help="for files that are not Unicode, as in cp1251"),
    Flag("--route", type=click.Choice(values.ROUTES), default="structured", help="default: structured"),
    Flag("--solver", default="highs", metavar="NAME", shell_complete=completion.solvers, help="default: highs"),
]


@click.command(cls=Command, params=[*_FLAGS])
def plan(products: str, capacity: tuple[str, ...], demand: tuple[str, ...], output_format: str, **options: Any) -> int:
    """Order quantities from your own cost sheet and histories. Files are CSV, TSV, xlsx, xls, ods or parquet."""
    from bench.planning.output import format_plan, remarks_beside_csv
    from formulations.compiling import notices

    try:
        with notices.shown_by(lambda line: print(line, file=sys.stderr)):
            result = bench.plan(products, capacity or None, demand, **options)
    except bench.SolveError as error:
        print(f"bench: no plan was proven optimal: {error}", file=sys.stderr)
        return 1
    print(format_plan(result, output_format), end="")
    if output_format == "csv":
        print(remarks_beside_csv(result), end="", file=sys.stderr)
    return 0
