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

    from bench.results.reporting.gate import Finding
    from bench.results.reporting.render import Table

_FOLDER = click.Argument(["folder"], default=bench.DEFAULT_FOLDER, metavar="[DIR]", shell_complete=completion.folders)
_ABOUT_FOLDER = f"DIR is a result folder (default: {bench.DEFAULT_FOLDER})."
FORMAT_FLAG = Flag(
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


def _shift_flag() -> Flag:
    return Flag(
        "--shift", type=values.seconds, default="10", metavar="TIME", help="of the geometric mean (default: 10 s)"
    )


@click.command(cls=Command, params=[_FOLDER, FORMAT_FLAG, accuracy_flag()], epilog=_ABOUT_FOLDER)
def tables(folder: str, table_format: str, accuracy: float | None) -> int:
    """Print Tables 5.1 and 5.2 from stored results."""
    print(bench.format_tables(_rows(folder), table_format, accuracy=accuracy), end="")
    return 0


@click.command(
    cls=Command,
    params=[
        _FOLDER,
        click.Argument(["other"], required=False, metavar="[DIR]", shell_complete=completion.folders),
        FORMAT_FLAG,
        _shift_flag(),
        Flag(
            "--solver",
            "solvers",
            type=values.names,
            metavar="NAMES",
            shell_complete=completion.solvers,
            help="keep only these solvers' rows",
        ),
        Flag("--by-lp", is_flag=True, help="print only each LP's times in full; against a baseline, its ratios"),
        Flag("--baseline", metavar="NAME", help="pair each other competitor in one folder with this one"),
        Flag(
            "--fail-slower",
            type=values.percentage,
            metavar="PERCENT",
            help="exit 1 on a new wrong answer, a lost solve, or a slowdown significantly above this, as in 10%",
        ),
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
    baseline: str | None,
    fail_slower: float | None,
    accuracy: float | None,
) -> int:
    """Rank the solvers in a folder, or pair the runs of two folders or builds."""
    from bench.results.reporting.gate import gate
    from bench.results.reporting.labels import with_accuracy_notes
    from bench.results.reporting.pairing import pair_folders, pair_with_baseline, paired_tables
    from bench.results.reporting.ratios import ratio_tables
    from bench.results.storage.sweep_log import read_log
    from instances.errors import InputError

    def chosen(results: "pd.DataFrame", source: str) -> "pd.DataFrame":
        if not solvers:
            return results
        present = sorted(results["solver"].unique())
        if not set(solvers) & set(present) or (not other and set(solvers) - set(present)):
            raise InputError(f"--solver does not match {source}, whose solvers are {', '.join(present)}")
        return results[results["solver"].isin(solvers)]

    is_paired = bool(other) or baseline is not None
    if other and baseline is not None:
        raise InputError("--baseline takes one folder; of two, the first is the baseline")
    if fail_slower is not None and not is_paired:
        raise InputError("--fail-slower needs a baseline; give two folders, or one with --baseline NAME")

    everything = _rows(folder, accuracy)
    first = chosen(everything, folder)
    if is_paired:
        if other:
            second, logs = chosen(_rows(other, accuracy), other), (read_log(folder, solvers), read_log(other, solvers))
            pairing = pair_folders(first, second, (folder, other), logs)
        else:
            pairing = pair_with_baseline(everything, str(baseline), solvers, read_log(folder, solvers))
        comparison = ratio_tables(pairing) if by_lp else paired_tables(pairing)
        if fail_slower is not None:
            return _print_gate(comparison, gate(pairing, fail_slower), table_format)
    else:
        comparison = with_accuracy_notes(_contest_tables(first, shift, by_lp, table_format), first)
    _print_tables(comparison, table_format)
    return 0


def _contest_tables(results: "pd.DataFrame", shift: float, by_lp: bool, table_format: str) -> "list[Table]":
    """Make each contest's ranking and its table of times, or the one of them that was asked for."""
    from bench.results.reporting.by_lp import times_by_lp
    from bench.results.reporting.contests import contests
    from bench.results.reporting.ranking import ranking

    shown = []
    for contest in contests(results):
        table = ranking(contest, shift)
        ranked = list(table.data["solver"])
        if by_lp:
            shown.append(times_by_lp(contest, most_lines=None, ranked=ranked))
        elif table_format == "csv":  # where programs expect one row for each competitor
            shown.append(table)
        else:
            shown += [table, times_by_lp(contest, ranked=ranked)]
    return shown


def _print_tables(comparison: "list[Table]", table_format: str) -> None:
    from bench.results.reporting.render import render

    print(render(comparison, table_format), end="")
    if table_format == "csv":  # which has no place for them
        warnings = (note for table in comparison for note in table.notes if note.startswith("Warning"))
        for warning in dict.fromkeys(warnings):
            print(warning, file=sys.stderr)


def _print_gate(comparison: "list[Table]", findings: "list[Finding]", table_format: str) -> int:
    """Print the tables and the gate's findings, and return the exit status. A failure outranks a doubt."""
    from bench.results.reporting.gate import FAIL, UNDECIDED, gate_table
    from bench.results.reporting.render import one_line
    from instances.errors import InputError

    lines = "\n".join(one_line(str(finding)) for finding in findings)
    if table_format == "text":
        _print_tables(comparison, table_format)
        print(f"\n{lines}")
    else:  # the document may go to a file, and a CI log should still say why
        _print_tables([*comparison, gate_table(findings)], table_format)
        print(lines, file=sys.stderr)
    if any(finding.verdict == FAIL for finding in findings):
        return 1
    if doubts := [finding.reason for finding in findings if finding.verdict == UNDECIDED]:
        raise InputError(f"the gate cannot judge: {one_line(doubts[0])}")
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
        _shift_flag(),
        accuracy_flag(),
    ],
    epilog=_ABOUT_FOLDER,
)
def report(folder: str, out: str, figures: str | None, shift: float, accuracy: float | None) -> int:
    """Write one HTML file with tables, figures and provenance."""
    from bench.results.reporting.report import write_report
    from instances.errors import InputError

    for target in filter(None, (out, figures)):
        if Path(target).resolve().is_relative_to(Path(folder).resolve()):
            raise InputError(f"{target} is inside the result folder, where it would upset parquet readers; move it")
    write_report(_rows(folder, accuracy), out, figures=figures, shift=shift)
    print(out)
    return 0


def _rows(folder: str, accuracy: float | None = None) -> "pd.DataFrame":
    from bench.results.verdicts import at_accuracy, current
    from instances.errors import InputError

    results = current(bench.load_results(folder))
    if results.empty:
        raise InputError(f"{folder} holds no finished rows yet; run `bench run` again to fill it")
    return at_accuracy(results, accuracy)
