"""`bench solvers`."""

import click

from bench.cli.command import Command


@click.command(cls=Command)
def solvers() -> int:
    """List the solvers that are installed and licensed."""
    from tabulate import tabulate

    from bench.solvers import find_solver, solver_names
    from instances.errors import InputError

    lines = []
    for name in solver_names():
        try:
            solver = find_solver(name)[0]
            lines.append([name, solver.version(), ", ".join(solver.algorithms()), solver.licence()])
        except InputError as error:
            lines.append([name, "not installed", "", str(error)])
    print(tabulate(lines, ["Solver", "Installed", "Algorithms", "Licence"], disable_numparse=True))
    return 0
