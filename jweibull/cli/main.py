"""The `jweibull` command."""

import atexit
import gc
from typing import Any

import click

from jweibull import __version__, tables
from jweibull.cli.fit import fit
from jweibull.cli.plan import plan
from jweibull.cli.reproduce import reproduce
from jweibull.cli.simulate import simulate
from jweibull.errors import DataError, NoEstimateError


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (DataError, NoEstimateError) as error:
            raise _BadInput("\n".join(map(tables.printable, str(error).split("\n")))) from error


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="jweibull")
def main() -> None:
    """Weibull inference that is right with few failures."""
    # Importing and tracing make many objects and few cycles: looking for those is wasted time.
    gc.set_threshold(200_000, 100)
    atexit.register(gc.freeze)


for command in (fit, plan, simulate, reproduce):
    main.add_command(command)
