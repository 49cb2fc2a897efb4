"""`bench plan`."""

import argparse
import sys

from bench.cli import values

_PASSED_ON = ("substitution", "cvar", "route", "solver", "max_rows", "encoding", "decimal")


def register(commands: values.Commands) -> None:
    parser = commands.add_parser(
        "plan",
        help="order quantities from your own cost sheet and histories",
        description="Order quantities from your own cost sheet and histories. Files are CSV, TSV, xlsx or parquet.",
    )
    parser.set_defaults(handler=_plan)
    add = parser.add_argument
    add(
        "--products",
        required=True,
        metavar="FILE",
        help="a row per product, best grade first, with the columns product, order_cost, receipt_cost, holding_cost, "
        "shortage_cost, downgrade_cost and optionally on_hand",
    )
    add("--capacity", required=True, metavar="FILE", help="a row per observation, a column per product")
    add("--demand", required=True, metavar="FILE", help="a row per observation, a column per product")
    add("--substitution", metavar="FILE", help="the cost of each product (row) serving each demand (column)")
    add("--cvar", metavar="LEVELS", help="minimise CVaR, as in 0.95, or a mix, as in 0:0.5,0.95:0.5")
    add("--format", choices=("text", "csv", "json"), default="text", help="default: %(default)s")
    add("--max-rows", type=values.whole_number, metavar="COUNT", help="use evenly spaced rows of longer histories")
    add("--decimal", choices=("point", "comma"), help="for files where 1,234 or 1.234 could mean either")
    add("--encoding", metavar="NAME", help="for files that are not Unicode, as in cp1251")
    add("--route", choices=("structured", "direct"), default="structured", help="default: %(default)s")
    add("--solver", default="highs", metavar="NAME", help="default: %(default)s")


def _plan(arguments: argparse.Namespace) -> int:
    from bench.planning.output import format_plan
    from bench.planning.planner import plan
    from bench.solvers.engine import SolveError

    options = {name: getattr(arguments, name) for name in _PASSED_ON}
    try:
        result = plan(arguments.products, arguments.capacity, arguments.demand, **options)
    except SolveError as error:
        print(f"bench: no plan was proven optimal: {error}", file=sys.stderr)
        return 1
    print(format_plan(result, arguments.format), end="")
    if arguments.format == "csv":  # which has no place for them
        for note in result.notes:
            print(note, file=sys.stderr)
    return 0
