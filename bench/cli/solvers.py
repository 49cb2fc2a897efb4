"""`bench solvers`."""

import click

from bench.cli import completion
from bench.cli.command import Command
from bench.cli.flags import Flag


def solver_file_flag() -> Flag:
    """Make `--solver-file`. Each command needs its own, since a flag holds its heading in the help."""
    about = "TOML that defines solvers which are programs, for --solver to name"
    return Flag("--solver-file", metavar="FILE", shell_complete=completion.files, help=about)


@click.command(cls=Command, params=[solver_file_flag()])
def solvers(solver_file: str | None) -> int:
    """List the solvers that are installed and licensed."""
    from tabulate import tabulate

    from bench.solvers import find_solver, solver_names
    from bench.solvers.programs.solver_file import MISSING, read_programs
    from bench.system.c_library import UnusableBuildError
    from instances.errors import InputError

    programs = read_programs(solver_file) if solver_file else {}
    lines = []
    for name in solver_names():
        try:
            solver = find_solver(name)[0]
            lines.append([name, solver.version(), ", ".join(solver.algorithms()), solver.licence()])
        except InputError as error:
            state = "unusable" if isinstance(error, UnusableBuildError) else "not installed"
            lines.append([name, state, "", str(error)])
    for name, program in programs.items():
        version = "not found" if program.stated_version == MISSING else program.version()
        lines.append([name, version, ", ".join(program.algorithms()), program.licence()])
    print(tabulate(lines, ["Solver", "Installed", "Algorithms", "Licence"], disable_numparse=True))
    return 0
