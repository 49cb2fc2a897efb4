"""The `bench` command. Each subcommand imports what it needs only when it runs."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from bench.cli import export, plan, results, run, solvers

EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break as soon as another flag shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_BAD_INPUT, f"bench: {message}; see `{self.prog} --help`\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib import metadata

        print("truncbench", metadata.version("truncbench"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="bench", description="Build, solve and verify large linear programs.")
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in (run, results, export, plan, solvers):
        module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if "handler" not in arguments:
        parser.print_help()
        return 0
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files and pipes get UTF-8, so that names survive. A terminal shows what it can.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # batch systems stop a job with it
    try:
        return _dispatch(arguments)
    except KeyboardInterrupt:
        resumes = "; finished work is kept, and the same command goes on" if "resumable" in arguments else ""
        print(f"bench: interrupted{resumes}", file=sys.stderr)
        return EXIT_INTERRUPTED


def _dispatch(arguments: argparse.Namespace) -> int:
    from instances.errors import InputError

    try:
        status: int = arguments.handler(arguments)
        sys.stdout.flush()
    except InputError as error:
        print("bench:", " ".join(str(error).splitlines()), file=sys.stderr)
        return EXIT_BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains at exit
        return EXIT_FAILED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"bench: {place}{error.strerror or error}; what was stored before is intact", file=sys.stderr)
        return EXIT_FAILED
    return status
