"""How a flag is declared, and how its values are found among the words of a command line."""

import glob
import re
import sys
import warnings
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import click


class Flag(click.Option):
    """A click option that is listed under a heading of the help, and that may take several values.

    With `multiple=True` the flag can be repeated, and lists are joined: `--N 3,5 --N 10` gives 3, 5 and 10.
    With `several=True` it also takes every word up to the next flag, as in `--mps a b c`. Such words are paths.
    Any other flag that is repeated keeps its last value, with a warning.
    """

    heading = "Options"

    def __init__(self, *names: str, several: bool = False, multiple: bool = False, **settings: Any) -> None:
        super().__init__(names, multiple=multiple or several, **settings)
        self.several = several

    def type_cast_value(self, ctx: click.Context, value: Any) -> Any:
        converted = super().type_cast_value(ctx, value)
        if self.multiple and all(isinstance(each, list) for each in converted):
            return tuple(entry for each in converted for entry in each)
        return converted


def section(heading: str, *flags: Flag) -> list[Flag]:
    """Put flags under a heading of the help. Sections with the same heading are shown as one."""
    for flag in flags:
        flag.heading = heading
    return list(flags)


@dataclass
class Words:
    """The words after a command's name, sorted by their role."""

    flags: list[str] = field(default_factory=list)  # each `--switch` or `--name=value`
    arguments: list[str] = field(default_factory=list)
    single_values: dict[Flag, list[str]] = field(default_factory=dict)  # of flags that keep only their last
    open_flag: Flag | None = None  # would take one more word, as `--mps` does after `--mps a`


def sort_words(words: list[str], context: click.Context) -> Words:
    """Attach each value to its flag, so that `--mps a b` becomes `--mps=a --mps=b`.

    Left to itself, click gives a flag exactly one word, even if that word is the next flag.
    """
    declared = {name: flag for flag in context.command.params if isinstance(flag, Flag) for name in flag.opts}
    completing = context.resilient_parsing  # then the line is unfinished, and nothing in it is a mistake
    found, unknown, remaining = Words(), [], deque(words)
    while remaining:
        word = remaining.popleft()
        name, equals, attached = word.partition("=")
        flag = declared.get(name)
        found.open_flag = None
        if word == "--":
            found.arguments += remaining
            break
        if word in context.help_option_names:
            return Words(flags=[word])
        if not _looks_like_flag(word):
            found.arguments.append(word)
        elif flag is None:
            unknown.append(name)  # reported last, since a later --help still counts
        elif flag.is_flag:
            found.flags.append(word)
        else:
            values = [attached] if equals else _take_values(flag, remaining)
            if not completing:
                _check_values(flag, values, context)
            if flag.several and sys.platform == "win32":
                values = [path for value in values for path in _matching_paths(value)]
            found.flags += [f"{name}={value}" for value in values]
            if not flag.multiple:
                found.single_values.setdefault(flag, []).extend(values)
            found.open_flag = flag if flag.several and not equals else None
    if unknown and not completing:
        raise click.NoSuchOption(unknown[0], ctx=context)
    return found


def warn_of_repeats(words: Words, context: click.Context) -> None:
    """Warn of each flag whose last value replaces a different one."""
    for flag, values in words.single_values.items():
        first, *rest = (flag.type(value, flag, context) for value in values)
        if any(value != first for value in rest):
            from instances.errors import InputWarning  # late, since `instances` loads NumPy

            note = f"{flag.opts[0]} is repeated, and only the last, {values[-1]}, is used"
            if isinstance(first, list):
                every = (entry for value in (first, *rest) for entry in value)
                entries = dict.fromkeys(f"{entry:g}" if isinstance(entry, float) else str(entry) for entry in every)
                note += f"; {flag.opts[0]} {','.join(entries)} tries each"
            warnings.warn(note, InputWarning, stacklevel=1)


def _looks_like_flag(word: str) -> bool:
    """Whether a word is meant as a flag. A negative number, a lone dash and a phrase with spaces are values."""
    return re.match(r"-[^\d. ][^ =]*(=|$)", word) is not None


def _take_values(flag: Flag, remaining: deque[str]) -> list[str]:
    values: list[str] = []
    while remaining and not _looks_like_flag(remaining[0]) and (flag.several or not values):
        values.append(remaining.popleft())
    return values


def _matching_paths(word: str) -> list[str]:
    """Expand * and ?, which Windows' shells leave to the program. A word that matches nothing stays as it is.

    Click does so only in its own `main`, and to every word, though a product's name may hold such signs.
    """
    pattern = word.replace("[", "[[]")  # brackets are no wildcards there
    return sorted(glob.glob(pattern, recursive=True)) or [word]  # noqa: PTH207, since Path.glob takes no absolute one


def _check_values(flag: Flag, values: list[str], context: click.Context) -> None:
    """Refuse a missing or malformed value. Click would not read one that a later use of the flag replaces."""
    if not values:
        raise click.UsageError(f"{flag.opts[0]} needs a value", context)
    try:
        for value in values:
            flag.type(value, flag, context)
    except click.BadParameter as error:
        raise click.BadParameter(error.message, context, flag) from None
