"""What `bench` and its subcommands do differently from click's own classes, such as telling a mistake in one line."""

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from bench.cli.flags import Flag, sort_words, warn_of_repeats

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

_OPEN_FLAG = "bench.open_flag"  # a key of `Context.meta`


class ResumableInterrupt(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a command that goes on from there when it is run again."""


class Command(click.Command):
    """A subcommand whose options are `Flag`s, and whose function returns the exit status."""

    def __init__(self, *arguments: Any, resumable: bool = False, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.resumable = resumable

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = sort_words(args, ctx)
        ctx.meta[_OPEN_FLAG] = words.open_flag
        try:
            rest = super().parse_args(ctx, [*words.flags, "--", *words.arguments])
        except click.UsageError as mistake:
            mistake.ctx = ctx  # so that the message points to this command's help
            raise
        if not ctx.resilient_parsing:
            warn_of_repeats(words, ctx)
        return rest

    def invoke(self, ctx: click.Context) -> int:
        try:
            return self._invoke_library(ctx)
        except KeyboardInterrupt:
            if self.resumable:
                raise ResumableInterrupt from None
            raise

    def _invoke_library(self, context: click.Context) -> int:
        from instances.errors import InputError  # late, since `instances` loads NumPy

        try:
            return super().invoke(context)
        except InputError as error:
            raise click.ClickException(str(error)) from None

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                sections.setdefault(getattr(option, "heading", Flag.heading), []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> "list[CompletionItem]":
        open_flag = ctx.meta.get(_OPEN_FLAG)
        if open_flag and not incomplete.startswith("-"):
            return open_flag.shell_complete(ctx, incomplete)
        return super().shell_complete(ctx, incomplete)


class Group(click.Group):
    """Lists its commands in the order given, and suggests one for a mistyped name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in self.commands and not ctx.resilient_parsing:
            ctx.fail(unknown("command", args[0], self.commands))
        return super().resolve_command(ctx, args)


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
