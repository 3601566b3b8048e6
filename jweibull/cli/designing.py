"""The flags that describe a design, for `simulate` and `plan`."""

import itertools
from typing import Any

import click

import jweibull as jw
from jweibull.cli import settings
from jweibull.cli.commands import option, repeated
from jweibull.cli.settings import NUMBERS
from jweibull.errors import DataError

FAMILY = option("--family NAME", settings.FAMILIES)
OPTIONS = [
    option("--n|-n", "The units, or the size of each group. --removals imply it.", NUMBERS),
    option("--failures", "Stop each group at this failure (Type II).", NUMBERS),
    option("--censored-fraction", "The share expected to be censored.", NUMBERS),
    option("--censoring NAME", "How that share comes about: fixed (Type I), random or uniform."),
    option("--cutoff", "Stop at this time (Type I).", NUMBERS),
    option("--stop WHEN", "With --cutoff, and --failures or --removals: first, last or adaptive."),
    option("--removals", "The survivors withdrawn at each failure.", NUMBERS),
    option("--inspections", "The times at which units are looked at.", NUMBERS),
    option("--entry", "The age at which units come under observation.", NUMBERS),
    option("--model NAME", "threshold, limited, mixture, competing or frailty."),
    option("--cluster N", "For a frailty, the units in each.", int),
    repeated("--param NAME=VALUE", "A true value of it, or of the family.", name="params"),
    repeated("--fix NAME=VALUE", "What each fit assumes.", name="fixed"),
    option("--shape", "The true shape.  [default: 1]", NUMBERS),
    option("--scale", "The true scale.  [default: 1]", NUMBERS),
    FAMILY,
]
_NAMES = [str(each.name) for each in OPTIONS]


def grid(given: dict[str, Any], varied: tuple[str, ...] = ()) -> list[Any]:
    """A design for each combination of the values in `--vary`. Its flags are taken from `given`."""
    arguments = {name: given.pop(name) for name in _NAMES}
    for name, flag in (("params", "--param"), ("fixed", "--fix")):
        arguments[name] = settings.fixed(arguments[name], flag) or None
    factors = dict(map(_factor, varied))
    if all((arguments | factors)[name] is None for name in ("n", "removals")):
        raise click.UsageError("Missing option '--n' / '-n'.")
    designs = []
    for values in itertools.product(*factors.values()):
        chosen = dict(zip(factors, values, strict=True))
        true = {name: chosen.pop(name) for name in factors if name not in _NAMES}
        each: Any = arguments | chosen | {"params": (arguments["params"] or {}) | true or None}
        designs.append(jw.design(**{name: one for name, one in each.items() if one is not None}))
    return designs


def _factor(setting: str) -> tuple[str, list[Any]]:
    """A flag's or a parameter's name, and its values."""
    name, _, text = setting.partition("=")
    name = name.strip().lstrip("-").replace("-", "_")
    if not text.split() or name in ("params", "fixed"):
        raise DataError(
            f'--vary takes a name and its values, such as "n=10 20 30", not {setting!r}'
        )
    if name in ("censoring", "stop", "model", "family"):
        return name, text.split()
    return name, [NUMBERS.convert(each, None, None) for each in text.split()]
