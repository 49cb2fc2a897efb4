"""The commands that read a result folder."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from bench import DEFAULT_FOLDER
from bench.cli import values

if TYPE_CHECKING:
    import pandas as pd


def register(commands: values.Commands) -> None:
    def add_command(name: str, handler: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
        parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        parser.set_defaults(handler=handler)
        parser.add_argument("folder", nargs="?", default=DEFAULT_FOLDER, metavar="DIR", help="default: %(default)s")
        return parser

    tables = add_command("tables", _tables, "print Tables 5.1 and 5.2 from stored results")
    compare = add_command("compare", _compare, "rank the solvers in a folder, or pair the runs of two folders")
    report = add_command("report", _report, "write one HTML file with tables, figures and provenance")
    for parser in (tables, compare):
        parser.add_argument("--format", choices=values.TABLE_FORMATS, default="text", help="default: %(default)s")
    compare.add_argument("other", nargs="?", metavar="DIR", help="a second folder, to compare with the first")
    compare.add_argument(
        "--shift", type=values.seconds, default=10.0, metavar="TIME", help="of the geometric mean (default: 10 s)"
    )
    compare.add_argument("--solver", type=values.names, metavar="NAMES", help="keep only these solvers' rows")
    report.add_argument("--out", default="report.html", metavar="FILE", help="default: %(default)s")
    report.add_argument("--figures", metavar="DIR", help="also save each figure there as PDF, SVG and PNG")


def _rows(folder: str) -> "pd.DataFrame":
    from bench.storage.store import load_results
    from instances.errors import InputError

    results = load_results(folder)
    if results.empty:
        raise InputError(f"{folder} holds no finished rows yet; run `bench run` again to fill it")
    return results


def _tables(arguments: argparse.Namespace) -> int:
    from bench.reporting.tables import format_tables

    print(format_tables(_rows(arguments.folder), arguments.format), end="")
    return 0


def _compare(arguments: argparse.Namespace) -> int:
    from bench.reporting.pairing import paired_tables
    from bench.reporting.ranking import rankings
    from bench.reporting.render import render
    from instances.errors import InputError

    def chosen(folder: str) -> "pd.DataFrame":
        results = _rows(folder)
        if not arguments.solver:
            return results
        present = sorted(results["solver"].unique())
        if not set(arguments.solver) & set(present) or (not arguments.other and set(arguments.solver) - set(present)):
            raise InputError(f"--solver does not match {folder}, whose solvers are {', '.join(present)}")
        return results[results["solver"].isin(arguments.solver)]

    first = chosen(arguments.folder)
    if arguments.other:
        tables = paired_tables(first, chosen(arguments.other), (arguments.folder, arguments.other))
    else:
        tables = rankings(first, arguments.shift)
    print(render(tables, arguments.format), end="")
    if arguments.format == "csv":  # which has no place for them
        for warning in dict.fromkeys(note for table in tables for note in table.notes if note.startswith("Warning")):
            print(warning, file=sys.stderr)
    return 0


def _report(arguments: argparse.Namespace) -> int:
    from bench.reporting.report import write_report
    from instances.errors import InputError

    for target in filter(None, (arguments.out, arguments.figures)):
        if Path(arguments.folder).resolve() in (Path(target).resolve(), *Path(target).resolve().parents):
            raise InputError(f"{target} is inside the result folder, where it would upset parquet readers; move it")
    write_report(_rows(arguments.folder), arguments.out, figures=arguments.figures)
    print(arguments.out)
    return 0
