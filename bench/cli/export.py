"""`bench export`."""

import argparse

from bench.cli import values
from bench.cli.selection import add_selection, sweep_from


def register(commands: values.Commands) -> None:
    parser = commands.add_parser(
        "export",
        help="write LPs as MPS files, with their certified optima",
        description="Write LPs as MPS files, with their certified optima in manifest.csv.",
        epilog="example: bench export --N 20 --formulation mclp --limit 1 --gzip --out huge",
    )
    parser.set_defaults(handler=_export, resumable=True)
    add_selection(parser)
    add = parser.add_argument_group("writing").add_argument
    add("--out", required=True, metavar="DIR", help="folder for the files")
    add("--gzip", action="store_true", help="compress each file")
    add("--solver", dest="solvers", metavar="NAME", help="that certifies the optima (default: highs)")
    add("--time-limit", type=values.seconds, metavar="TIME", help="for each certificate; past it the optimum is blank")
    add("--quiet", action="store_true", help="show no progress")


def _export(arguments: argparse.Namespace) -> int:
    from bench.sweep.exporting import export

    entries = export(sweep_from(arguments), arguments.out, compress=arguments.gzip, quiet=arguments.quiet)
    certified = int(entries["optimum"].count())
    print(f"{len(entries)} file(s) in {arguments.out}; manifest.csv has a certified optimum for {certified}")
    return 0 if certified == len(entries) else 1
