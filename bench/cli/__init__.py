"""The `bench` command. Each subcommand imports what it needs only when it runs."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

import click

from bench.cli import export, plan, results, run, solvers, suites, verify
from bench.cli.command import Group, ResumableInterrupt, describe

EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 1, 2, 130
_COMPLETION_VARIABLE = "_BENCH_COMPLETE"


@click.group(
    "bench",
    cls=Group,
    commands=[
        run.run,
        results.tables,
        results.compare,
        results.report,
        export.export,
        verify.verify,
        plan.plan,
        solvers.solvers,
        suites.suites,
    ],
    invoke_without_command=True,
    subcommand_metavar="COMMAND ...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
@click.version_option(package_name="truncbench", message="%(package)s %(version)s")
@click.pass_context
def command_line(context: click.Context) -> int:
    """Build, solve and verify large linear programs."""
    if context.invoked_subcommand is None:
        print(context.get_help())
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run `bench` with these arguments, or else those of the process, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Files and pipes get UTF-8, so that names survive. A terminal shows what it can.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # batch systems stop a job with it
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except click.ClickException as mistake:
        return _stop(EXIT_BAD_INPUT, describe(mistake))
    except ResumableInterrupt:
        return _stop(EXIT_INTERRUPTED, "interrupted; finished work is kept, and the same command goes on")
    except KeyboardInterrupt:
        return _stop(EXIT_INTERRUPTED, "interrupted")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains at exit
        return EXIT_FAILED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _stop(EXIT_FAILED, f"{place}{error.strerror or error}; what was stored before is intact")
    return status


def _dispatch(words: list[str]) -> int:
    """Run the command that `words` name, or answer a shell that asks for completions.

    Click's own `main` is not used, since it has other messages and statuses for Ctrl-C and broken pipes.
    """
    if request := os.environ.get(_COMPLETION_VARIABLE):
        from click.shell_completion import shell_complete

        return shell_complete(command_line, {}, "bench", _COMPLETION_VARIABLE, request)
    try:
        with command_line.make_context("bench", words) as context:
            return command_line.invoke(context)
    except click.exceptions.Exit as finished:  # after --help or --version
        return finished.exit_code


def _stop(status: int, message: str) -> int:
    print("bench:", *message.splitlines(), file=sys.stderr)
    return status


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning as one line, without the place in our code that it comes from."""
    print("bench: warning:", *str(message).splitlines(), file=sys.stderr)
