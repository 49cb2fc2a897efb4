"""The one line that tells a user what is wrong with a command line."""

import difflib
from collections.abc import Iterable

import click


def describe(mistake: click.ClickException) -> str:
    """Name the cause of a mistake and, if it lies in the command line itself, where to find help."""
    if not isinstance(mistake, click.UsageError):
        return mistake.message
    context = mistake.ctx
    return f"{_cause(mistake)}; see `{context.command_path if context else 'bench'} --help`"


def unknown(kind: str, typed: str, known: Iterable[str]) -> str:
    """Say that there is no such flag or command, and suggest the nearest one if any is near."""
    by_letters = {name.lstrip("-").lower(): name for name in known}  # shared dashes would make all flags look alike
    letters = typed.lstrip("-").lower()
    longer = sorted((name for name in by_letters if letters and name.startswith(letters)), key=len)
    nearest = longer or difflib.get_close_matches(letters, by_letters, cutoff=0.7)
    suggestion = f" (did you mean {by_letters[nearest[0]]}?)" if nearest else ""
    return f"unknown {kind} {typed!r}{suggestion}"


def _cause(mistake: click.UsageError) -> str:
    if isinstance(mistake, click.NoSuchOption) and mistake.ctx:
        parameters = mistake.ctx.command.get_params(mistake.ctx)
        flags = [name for parameter in parameters for name in parameter.opts if name.startswith("--")]
        return unknown("flag", mistake.option_name, flags)
    if isinstance(mistake, click.BadParameter) and mistake.param:
        flag = mistake.param.opts[0]
        if isinstance(mistake, click.MissingParameter):
            return f"{flag} is required"
        return f"{flag}: {mistake.message.removesuffix('.')}"
    sentence = mistake.format_message().removesuffix(".")
    return sentence[:1].lower() + sentence[1:]
