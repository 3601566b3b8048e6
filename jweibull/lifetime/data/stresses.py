"""The usual transforms of a stress, which make it a covariate."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from jweibull import columns

KELVIN_PER_ELECTRONVOLT = 11604.518


class TemperatureScale(NamedTuple):
    name: str
    absolute_zero: float
    degrees_per_kelvin: float


TEMPERATURE_SCALES = {
    "C": TemperatureScale("Celsius", -273.15, 1.0),
    "K": TemperatureScale("kelvin", 0.0, 1.0),
    "F": TemperatureScale("Fahrenheit", -459.67, 1.8),
}
_TRANSFORMED_NAME = re.compile(r"""(arrhenius|log)\((.+?)(?:, ?unit ?= ?['"](\w+)['"])?\)""")


def get_temperature_unit(unit: Any) -> str:
    """The key in `TEMPERATURE_SCALES` for a symbol or a name, in any letter case."""
    for symbol, scale in TEMPERATURE_SCALES.items():
        if str(unit).lower().removeprefix("°") in (symbol.lower(), scale.name.lower()):
            return symbol
    return columns.choice("temperature unit", unit, TEMPERATURE_SCALES)


def arrhenius(temperature: Any, *, unit: str = "C") -> Any:
    """11604.518/kelvin: the covariate whose coefficient is the activation energy in eV.

    Args:
        temperature: One, or a column of them.
        unit: "C", "K" or "F"; or "celsius", "kelvin" or "fahrenheit".

    Returns:
        The covariate, shaped as `temperature` is.

    Raises:
        DataError: A temperature is not above absolute zero.

    >>> import jweibull as jw
    >>> jw.arrhenius([25, 125]).round(3)
    array([38.922, 29.146])
    """
    _, zero, per_kelvin = TEMPERATURE_SCALES[get_temperature_unit(unit)]
    degrees = _stress("temperature", temperature, zero, "it must be above absolute zero")
    return KELVIN_PER_ELECTRONVOLT * per_kelvin / (degrees - zero)


def inverse_power(stress: Any) -> Any:
    """log stress: the covariate whose coefficient is −n when life is proportional to stress⁻ⁿ.

    Args:
        stress: One, or a column of them.

    Returns:
        The covariate, shaped as `stress` is.

    Raises:
        DataError: A stress is not positive.

    >>> import jweibull as jw
    >>> jw.inverse_power([1, 10]).round(3)
    array([0.   , 2.303])
    """
    return np.log(_stress("stress", stress, 0.0, "it must be positive and finite"))


class Transform(NamedTuple):
    """The map from a column to a covariate, which the covariate's name specifies."""

    kind: str  # "arrhenius", "log", or "" for the identity
    column_name: str
    unit: str = "C"

    @classmethod
    def parse(cls, name: str) -> Transform:
        """From a covariate's name, such as "log(volts)" or "arrhenius(T, unit='K')"."""
        match = _TRANSFORMED_NAME.fullmatch(name)
        is_interaction = match and re.match(r"(?:[^()]|\([^()]*\))*\):", match[2])
        if match is None or is_interaction:
            return cls("", name)
        return cls(match[1], match[2], get_temperature_unit(match[3] or "C"))

    @property
    def name(self) -> str:
        unit_argument = "" if self.unit == "C" else f", unit={self.unit!r}"
        return f"{self.kind}({self.column_name}{unit_argument})" if self.kind else self.column_name

    def apply(self, values: Any) -> Any:
        if self.kind == "arrhenius":
            return arrhenius(values, unit=self.unit)
        return inverse_power(values) if self.kind else values

    def invert(self, values: Any) -> Any:
        if self.kind == "arrhenius":
            _, zero, per_kelvin = TEMPERATURE_SCALES[self.unit]
            return KELVIN_PER_ELECTRONVOLT * per_kelvin / values + zero
        return np.exp(values) if self.kind else values


def untransformed(name: str) -> tuple[str, Callable[[Any], Any]]:
    """The column behind the covariate `name`, and the way back to its units."""
    transform = Transform.parse(name)
    return transform.column_name, transform.invert


def with_transforms(named: dict[str, Any], wanted: Iterable[str]) -> dict[str, Any]:
    """The columns, and each `wanted` one that is a transform of theirs, such as "log(volts)"."""
    found = dict(named)
    for name in wanted:
        transform = Transform.parse(name)
        if name not in named and transform.column_name in named:
            found[name] = transform.apply(named[transform.column_name])
    return found


def _stress(name: str, values: Any, floor: float, rule: str) -> Any:
    checked = columns.numeric(name, values if np.ndim(values) else [values])
    columns.require(name, checked, (checked > floor) & (checked < np.inf), rule)
    return checked if np.ndim(values) else checked[0]
