"""What a shell offers for a value when Tab is pressed. Nothing here loads a numerical package."""

from collections.abc import Callable, Iterable

import click
from click.shell_completion import CompletionItem

Completer = Callable[[click.Context, click.Parameter, str], list[CompletionItem]]

# Asking `bench.solvers` would load NumPy and SciPy.
_BUILT_IN_SOLVERS = ("highs", "gurobi", "clarabel", "ortools", "clp", "soplex")


def files(context: click.Context, parameter: click.Parameter, typed: str) -> list[CompletionItem]:
    """Let the shell offer files and folders. `click.Path` would also check them, which is the library's job."""
    return [CompletionItem(typed, type="file")]


def folders(context: click.Context, parameter: click.Parameter, typed: str) -> list[CompletionItem]:
    """Let the shell offer folders."""
    return [CompletionItem(typed, type="dir")]


def solvers(context: click.Context, parameter: click.Parameter, typed: str) -> list[CompletionItem]:
    """Offer the built-in solvers and those that other packages register."""
    from importlib.metadata import entry_points

    registered = sorted(entry_points(group="truncbench.solvers").names)
    return _matching(dict.fromkeys([*_BUILT_IN_SOLVERS, *registered]), typed)


def among(names: Iterable[str]) -> Completer:
    """Offer these names, without refusing others as `click.Choice` would."""
    offered = list(names)
    return lambda context, parameter, typed: _matching(offered, typed)


def _matching(names: Iterable[str], typed: str) -> list[CompletionItem]:
    """Complete the last entry of a list such as `highs,gu`."""
    earlier, comma, last = typed.rpartition(",")
    return [CompletionItem(earlier + comma + name) for name in names if name.startswith(last)]
