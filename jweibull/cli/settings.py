"""The flags that take several numbers, or NAME=VALUE."""

import itertools
from typing import Any

import click

from jweibull.cli.commands import warn
from jweibull.errors import DataError
lazy from jweibull.lifetime.data.stresses import Transform, untransformed

FAMILIES = (
    "weibull, lognormal, loglogistic, gengamma, exponential, gamma, gompertz, burr, lomax, "
    "exponentiated-weibull, frechet, birnbaum-saunders or inverse-gaussian."
)


class _Numbers(click.ParamType[Any]):
    """One number, or several with commas between them."""

    name = "N[,N...]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            parts = str(value).split(",")
            numbers = [int(part) if part.strip().isdigit() else float(part) for part in parts]
        except ValueError:
            self.fail(f"{value!r} is not a number, or numbers with commas between them", param, ctx)
        return numbers if len(numbers) > 1 else numbers[0]


NUMBERS = _Numbers()


def fixed(settings: tuple[str, ...], flag: str = "--fix") -> dict[str, Any]:
    """A number for each name, or several with commas between them."""
    found: dict[str, Any] = {}
    for setting in settings:
        name, _, text = setting.rpartition("=")
        try:
            numbers = [float(part) for part in text.split(",")]
        except ValueError:
            name = ""
        if not name:
            raise DataError(f"{flag} takes NAME=VALUE, such as shape=2, not {setting!r}")
        if name.strip() in found:
            warn(f"{flag} gives {name.strip()} more than once, and only the last is used")
        found[name.strip()] = numbers if len(numbers) > 1 else numbers[0]
    return found


def prior(settings: tuple[str, ...]) -> Any:
    """As `jw.method` takes one."""
    if settings in (("flat",), ("jeffreys",)):
        return settings[0]
    found = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.rpartition("="))
        try:
            low, high = map(float, text.split(".."))
        except ValueError:
            name = ""
        if not name or name in found:
            raise DataError(
                "--prior takes NAME=LOW..HIGH, such as shape=1.5..3, once for each parameter; or "
                f"'flat' or 'jeffreys' alone. It cannot take {setting!r}"
            )
        found[name] = low, high
    return found


def spelling(data: Any, name: str) -> str:
    """A covariate's name as the sample has it, whatever the case in which it was typed."""
    known = [untransformed(each)[0] for each in data.covariate_names]
    known += [] if data._coding is None else data._coding.variables
    return next((each for each in known if each.casefold() == name.casefold()), name)


def covariates(data: Any, settings: tuple[str, ...]) -> dict[str, Any] | None:
    """From COL=VALUE in the file's units to a column for each of the model's covariates.

    Columns that are repeated equally often go together, in order; otherwise all their pairs do.
    """
    if not settings:
        return None
    variables = dict.fromkeys(data.covariate_names)
    variables = variables if data._coding is None else data._coding.variables
    values: dict[str, list[Any]] = {}
    for setting in settings:
        column, _, text = setting.rpartition("=")
        if levels := variables.get(name := spelling(data, column)):
            level = next((at for at in levels if at.casefold() == text.casefold()), text)
            values.setdefault(name, []).append(level)
            continue
        try:
            value = float(text)
        except ValueError:
            raise DataError(f"--at takes COL=VALUE, such as volts=220, not {setting!r}") from None
        transforms = {name: Transform.parse(name) for name in variables}
        matches = {
            name: value if name.casefold() == column.casefold() else float(transform.apply(value))
            for name, transform in transforms.items()
            if column.casefold() in (name.casefold(), transform.column_name.casefold())
        }
        if not matches:
            raise DataError(
                f"--at {setting}: the model's covariates are {', '.join(variables) or 'none'}"
            )
        for name, value in matches.items():
            values.setdefault(name, []).append(value)
    if len(sizes := {len(each) for each in values.values()} - {1}) > 1:
        rows = zip(*itertools.product(*values.values()), strict=True)
        return dict(zip(values, map(list, rows), strict=True))
    return {name: each if sizes and len(each) > 1 else each[0] for name, each in values.items()}
