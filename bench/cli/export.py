"""`bench export`."""

from typing import Any

import click

import bench
from bench.cli import completion, values
from bench.cli.command import Command
from bench.cli.flags import Flag, section
from bench.cli.selection import FORMULATIONS, INSTANCES, mps_flag, sweep_from

_FILES = section(
    "Instances",
    mps_flag("for --repeat"),
)

_WRITING = section(
    "Writing",
    Flag("--out", required=True, metavar="DIR", shell_complete=completion.folders, help="folder for the files"),
    Flag(
        "--format",
        "file_format",
        type=click.Choice(["mps", "smps"]),
        help="smps keeps the two stages apart, for mclp and --smps (default: mps)",
    ),
    Flag("--relax", is_flag=True, help="drop the integrality of columns, for --smps and --mps"),
    Flag("--gzip", is_flag=True, help="compress each file"),
    Flag("--portable", is_flag=True, help="write minimisations with no constant, which all solvers read alike"),
    Flag(
        "--repeat",
        type=values.whole_number,
        metavar="K",
        help="write the very file that `bench run` hands a program in repeat K, from 0, and solve nothing",
    ),
    Flag(
        "--solver",
        "solvers",
        metavar="NAME",
        shell_complete=completion.solvers,
        help="that certifies the optima (default: highs)",
    ),
    Flag(
        "--time-limit", type=values.seconds, metavar="TIME", help="for each certificate; past it the optimum is blank"
    ),
    Flag("--quiet", is_flag=True, help="show no progress"),
)


@click.command(
    cls=Command,
    params=[*INSTANCES, *_FILES, *FORMULATIONS, *_WRITING],
    short_help="Write LPs as MPS or SMPS, with their certified optima.",
    epilog="Example: bench export --N 20 --formulation mclp --limit 1 --gzip --out huge",
    resumable=True,
)
def export(
    out: str, file_format: str | None, gzip: bool, portable: bool, repeat: int | None, quiet: bool, **sweep_flags: Any
) -> int:
    """Write LPs as MPS or SMPS files, with their certified optima in manifest.csv."""
    sweep = sweep_from(sweep_flags)
    entries = bench.export(
        sweep, out, format=file_format or "mps", compress=gzip, portable=portable, repeat=repeat, quiet=quiet
    )
    certified = int(entries["optimum"].count())
    print(f"{len(entries)} file(s) in {out}; manifest.csv has a certified optimum for {certified}")
    is_complete = repeat is not None or certified == len(entries)
    return 0 if is_complete and not entries.attrs["unreadable"] else 1
