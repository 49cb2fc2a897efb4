"""`bench verify`."""

from pathlib import Path

import click

from bench.cli import completion
from bench.cli.command import Command
from bench.cli.flags import Flag
from bench.cli.results import accuracy_flag


@click.command(
    cls=Command,
    params=[
        click.Argument(["lp"], metavar="LP", shell_complete=completion.files),
        Flag(
            "--primal",
            required=True,
            metavar="FILE",
            shell_complete=completion.files,
            help="one number a line, or a solution file of highs, clp or glpsol",
        ),
        Flag(
            "--dual",
            metavar="FILE",
            shell_complete=completion.files,
            help="the rows' duals, in the same forms (default: those of a solution file)",
        ),
        accuracy_flag(),
        Flag("--relax", is_flag=True, help="check against the LP relaxation of a file with integer columns"),
    ],
    short_help="Check an answer that was made elsewhere.",
    epilog="Example: bench verify model.mps --primal x.txt --dual y.txt",
)
def verify(lp: str, primal: str, dual: str | None, accuracy: float | None, relax: bool) -> int:
    """Check an answer to the MPS or LP file LP. Exit with 0 if it is verified, or meets --accuracy, and else 1."""
    from bench.runner.verifying import verify_files

    dual_file = None if dual is None else Path(dual)
    verdict = verify_files(Path(lp), Path(primal), dual_file, accuracy=accuracy, relax=relax)
    print(verdict.words)
    for name, value in verdict.figures.items():
        print(f"{name:<21}{value:{'.12g' if name.endswith('objective') else '.1e'}}")
    return 0 if verdict.is_solved else 1
