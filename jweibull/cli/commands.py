"""What the commands add to click's: tables of options, headings, and a word on repeated flags."""

import functools
from typing import Any

import click

from jweibull.tables import printable


def option(
    usage: str, help: str | None = None, type: Any = None, name: str | None = None, **more: Any
) -> click.Option:
    """From its usage, as "--at COL=VALUE" or "--n|-n". `name` renames the command's argument."""
    flags, _, metavar = usage.partition(" ")
    more.setdefault("show_default", "default" in more)
    names = flags.split("|") + ([name] if name else [])
    return click.Option(names, metavar=metavar or None, help=help, type=type, **more)


repeated = functools.partial(option, multiple=True)
switch = functools.partial(option, is_flag=True)

JSON = switch("--json", "Print one JSON object.", name="as_json")
SEED = option("--seed", default=0)


class Command(click.Command):
    """Where a flag that takes one value is repeated, the last counts, and a warning says so."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["words"] = args[:]
        _, _, given = self.make_parser(ctx).parse_args(args[:])
        for each in dict.fromkeys(given):
            single = isinstance(each, click.Option) and not (each.multiple or each.is_flag)
            if single and (times := given.count(each)) > 1:
                warn(f"{each.opts[0]} is given {times} times, and only the last is used")
        return super().parse_args(ctx, args)


def warn(text: str) -> None:
    click.echo(f"Warning: {printable(text)}", err=True)


class Grouped(Command):
    """Its options are given by their headings in the help. The last heading has --help too."""

    def __init__(
        self, *, sections: dict[str, list[click.Option]], params: list[Any], **more: Any
    ) -> None:
        options = [each for section in sections.values() for each in section]
        super().__init__(params=params + options, **more)
        self._sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for place, (heading, options) in enumerate(self._sections.items(), 1):
            shown = [*options, self.get_help_option(ctx) if place == len(self._sections) else None]
            records = (each.get_help_record(ctx) for each in shown if each)
            with formatter.section(heading):
                formatter.write_dl(list(filter(None, records)))
