"""`jweibull plan`."""

from collections.abc import Callable
from typing import Any

import click

import jweibull as jw
from jweibull.cli import designing, output, settings
from jweibull.cli.commands import JSON, SEED, Command, option, repeated
from jweibull.cli.settings import NUMBERS

_REPLICATES = option("--replicates", "Tests to simulate.", default=10_000)
_OF_A_LAW = [
    designing.FAMILY,
    repeated(
        "--param NAME=VALUE",
        "In place of --shape, each of the family's parameters but its scale.",
        name="params",
        callback=lambda _, __, given: settings.fixed(given, "--param") or None,
    ),
]
_OF_A_TARGET = [
    *designing.OPTIONS,
    option("--quantile P", "The target: 0.1 for B10.", float),
    option("--reliability T", "Or the share surviving this.", float),
    option("--interest NAME", "Or this parameter.  [default: shape]"),
    option("--method NAME", default="mle"),
    _REPLICATES,
]
_DEMONSTRATION = [
    option("--reliability", "The share that must survive to --time.", float),
    option("--time", "The time that the goal is about.", float),
    option("--scale", "In place of those, the scale to be shown.", float),
    option("--shape", "The shape that is assumed.", float),
    option("--duration", "How long each unit runs.  [default: --time]", float),
    option("--units", "In place of that, how many units there are.", int),
    option("--failures", "How many may fail.", default=0),
    option("--level", "The confidence.", default=0.95),
    option("--good", "The reliability of a product that ought to pass.", float),
    *_OF_A_LAW,
]
_PRECISION = [
    *_OF_A_TARGET,
    option("--level", "The share of estimates shown.", default=0.95),
]
_SAMPLE_SIZE = [
    *_OF_A_TARGET,
    option("--power", "The chance wanted of rejecting --null.", float),
    option("--null", "The target's value under the hypothesis.", float),
    option("--se", "In place of those, the standard error wanted, of the log.", float),
    option("--level", "Of the test.", default=0.05),
    option("--alternative SIDE", "two-sided, less or greater."),
]
_ACCELERATED = [
    option("--use", "The stress in use.", float, required=True),
    option("--highest", "The severest stress allowed.", float, required=True),
    option("--lowest", "The mildest stress allowed.  [default: --use]", float),
    option("--duration", "How long the test runs.", float, required=True),
    option("--units", "How many units there are.", int),
    option("--factor", "Or the most that a limit may be over the estimate.", float),
    option("--shape", "The shape that is expected.", float),
    option("--slope", "Of the log scale: for arrhenius, the energy in eV.", float),
    option("--failing", "The share failing in use; and at --highest.", NUMBERS),
    option("--coefficients", "Or the intercept and the slope.", NUMBERS),
    option("--relation NAME", "arrhenius (Celsius), inverse-power or linear."),
    option("--quantile", "The one wanted.", name="probability", default=0.1),
    option("--levels", "Or 3, with one midway.", default=2),
    option("--middle-share", "Of the units, midway.", default=0.2),
    *_OF_A_LAW,
    option("--level", "Of the limits.", default=0.95),
    _REPLICATES,
]


def _design_and_target(options: dict[str, Any]) -> tuple[Any, Any]:
    """Their flags are taken from `options`, which gets `group`: the first, if one is needed."""
    makers: dict[str, Any] = {
        "quantile": jw.quantile,
        "reliability": jw.reliability,
        "interest": str,
    }
    given = {name: options.pop(name) for name in makers}
    asked = [makers[name](value) for name, value in given.items() if value is not None]
    if len(asked) > 1:
        raise click.UsageError("give one of --quantile, --reliability and --interest")
    design = designing.grid(options)[0]
    options["group"] = 0 if design.groups > 1 and given["interest"] is None and asked else None
    return design, asked[0] if asked else None


def _show(plan: Callable[..., Any], *arguments: Any, as_json: bool, **options: Any) -> None:
    given = {name: value for name, value in options.items() if value is not None}
    found = plan(*arguments, **given)
    output.show(output.as_json(found.to_dict()) if as_json else found)


@click.group()
def plan() -> None:
    """Plan a test: its units, its duration and its stresses."""


@plan.command(cls=Command, params=[*_DEMONSTRATION, JSON, SEED])
def demonstration(**options: Any) -> None:
    """The test that shows a reliability."""
    _show(jw.plan.demonstration, **options)


@plan.command(cls=Command, params=[*_PRECISION, JSON, SEED])
def precision(**options: Any) -> None:
    """How precisely a test will estimate a target."""
    _show(jw.plan.precision, *_design_and_target(options), **options)


@plan.command(cls=Command, params=[*_SAMPLE_SIZE, JSON, SEED])
def sample_size(**options: Any) -> None:
    """The fewest units for a power or a precision. -n gives only the design's proportions."""
    _show(jw.plan.sample_size, *_design_and_target(options), **options)


@plan.command(cls=Command, params=[*_ACCELERATED, JSON, SEED])
def accelerated(**options: Any) -> None:
    """The stresses, and the units at each, that estimate life in use best."""
    _show(jw.plan.accelerated, **options)
