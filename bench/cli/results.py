"""The commands that read a result folder."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

import bench
from bench.cli import completion, values
from bench.cli.command import Command
from bench.cli.flags import Flag

if TYPE_CHECKING:
    import pandas as pd

_FOLDER = click.Argument(["folder"], default=bench.DEFAULT_FOLDER, metavar="[DIR]", shell_complete=completion.folders)
_ABOUT_FOLDER = f"DIR is a result folder (default: {bench.DEFAULT_FOLDER})."
_FORMAT = Flag(
    "--format", "table_format", type=click.Choice(values.TABLE_FORMATS), default="text", help="default: text"
)


def accuracy_flag() -> Flag:
    """Make `--accuracy`. Each command needs its own, since a flag holds its heading in the help."""
    return Flag(
        "--accuracy",
        type=float,
        metavar="LEVEL",
        help="count as solved what meets this level in kkt_error, as in 1e-4 (default: what is verified)",
    )


@click.command(cls=Command, params=[_FOLDER, _FORMAT, accuracy_flag()], epilog=_ABOUT_FOLDER)
def tables(folder: str, table_format: str, accuracy: float | None) -> int:
    """Print Tables 5.1 and 5.2 from stored results."""
    print(bench.format_tables(_rows(folder), table_format, accuracy=accuracy), end="")
    return 0


@click.command(
    cls=Command,
    params=[
        _FOLDER,
        click.Argument(["other"], required=False, metavar="[DIR]", shell_complete=completion.folders),
        _FORMAT,
        Flag(
            "--shift", type=values.seconds, default="10", metavar="TIME", help="of the geometric mean (default: 10 s)"
        ),
        Flag(
            "--solver",
            "solvers",
            type=values.names,
            metavar="NAMES",
            shell_complete=completion.solvers,
            help="keep only these solvers' rows",
        ),
        Flag("--by-lp", is_flag=True, help="print only the table of each LP's times and statuses, in full"),
        accuracy_flag(),
    ],
    epilog=f"{_ABOUT_FOLDER} A second one is compared with the first.",
)
def compare(
    folder: str,
    other: str | None,
    table_format: str,
    shift: float,
    solvers: list[str] | None,
    by_lp: bool,
    accuracy: float | None,
) -> int:
    """Rank the solvers in a folder, or pair the runs of two folders."""
    from bench.reporting.by_lp import times_by_lp
    from bench.reporting.pairing import paired_tables
    from bench.reporting.ranking import ranking, rankings
    from bench.reporting.render import render
    from bench.reporting.suites import suites
    from instances.errors import InputError

    def chosen_rows(source: str) -> "pd.DataFrame":
        results = _rows(source, accuracy)
        if not solvers:
            return results
        present = sorted(results["solver"].unique())
        if not set(solvers) & set(present) or (not other and set(solvers) - set(present)):
            raise InputError(f"--solver does not match {source}, whose solvers are {', '.join(present)}")
        return results[results["solver"].isin(solvers)]

    first = chosen_rows(folder)
    if other and by_lp:
        raise InputError("--by-lp takes one folder")
    if other:
        comparison = paired_tables(first, chosen_rows(other), (folder, other))
    elif by_lp:
        comparison = [times_by_lp(suite, most_lines=None) for suite in suites(first)]
    elif table_format == "csv":  # where programs expect one row for each competitor
        comparison = rankings(first, shift)
    else:
        comparison = [table for suite in suites(first) for table in (ranking(suite, shift), times_by_lp(suite))]
    print(render(comparison, table_format), end="")
    if table_format == "csv":  # which has no place for them
        warnings = (note for table in comparison for note in table.notes if note.startswith("Warning"))
        for warning in dict.fromkeys(warnings):
            print(warning, file=sys.stderr)
    return 0


@click.command(
    cls=Command,
    params=[
        _FOLDER,
        Flag(
            "--out", default="report.html", metavar="FILE", shell_complete=completion.files, help="default: report.html"
        ),
        Flag(
            "--figures",
            metavar="DIR",
            shell_complete=completion.folders,
            help="also save each figure there as PDF, SVG and PNG",
        ),
        accuracy_flag(),
    ],
    epilog=_ABOUT_FOLDER,
)
def report(folder: str, out: str, figures: str | None, accuracy: float | None) -> int:
    """Write one HTML file with tables, figures and provenance."""
    from bench.reporting.report import write_report
    from instances.errors import InputError

    for target in filter(None, (out, figures)):
        if Path(target).resolve().is_relative_to(Path(folder).resolve()):
            raise InputError(f"{target} is inside the result folder, where it would upset parquet readers; move it")
    write_report(_rows(folder, accuracy), out, figures=figures)
    print(out)
    return 0


def _rows(folder: str, accuracy: float | None = None) -> "pd.DataFrame":
    from bench.checking.verdicts import at_accuracy
    from instances.errors import InputError

    results = bench.load_results(folder)
    if results.empty:
        raise InputError(f"{folder} holds no finished rows yet; run `bench run` again to fill it")
    return at_accuracy(results, accuracy)
