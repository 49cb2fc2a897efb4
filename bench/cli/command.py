"""What `bench` and its subcommands do differently from click's own classes."""

from typing import TYPE_CHECKING, Any

import click

from bench.cli.flags import Flag, sort_words, warn_of_repeats
from bench.cli.mistakes import unknown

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
