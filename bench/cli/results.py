"""The commands that read a result folder."""

import argparse
from typing import TYPE_CHECKING

from bench import DEFAULT_FOLDER
from bench.cli import values

if TYPE_CHECKING:
    import pandas as pd


def register(commands: values.Commands) -> None:
    parser = commands.add_parser("tables", help="print Tables 5.1 and 5.2 from stored results")
    parser.set_defaults(handler=_tables)
    parser.add_argument("folder", nargs="?", default=DEFAULT_FOLDER, metavar="DIR", help="default: %(default)s")
    parser.add_argument("--format", choices=values.TABLE_FORMATS, default="text", help="default: %(default)s")


def _rows(folder: str) -> "pd.DataFrame":
    from bench.store import load_results
    from instances.errors import InputError

    results = load_results(folder)
    if results.empty:
        raise InputError(f"{folder} holds no finished rows yet; run `bench run` again to fill it")
    return results


def _tables(arguments: argparse.Namespace) -> int:
    from bench.tables import format_tables

    print(format_tables(_rows(arguments.folder), arguments.format), end="")
    return 0
