"""A prior: as the user gives it, and as a density for one model's parameters.

Densities here are in the chart's `log_numbers`, in which the prior "flat" is constant.
"""

import dataclasses
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.charts import Theta
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.parameters import Parameters, Params
from jweibull.errors import DataError
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.trees import Leaf
from jweibull.runtime.traced import Traced, as_shape, name_of

_RANGE_WIDTH = 2 * NormalDist().inv_cdf(0.995)  # in standard deviations: it holds 99%


@dataclasses.dataclass(frozen=True)
class StatedPrior:
    """A prior as the user gave it, before any model is known. With no field set, it is flat."""

    ranges: tuple[tuple[str, float, float], ...] = ()  # each with its parameter's name
    function: Callable[[Params], Any] | None = None  # a log density of the parameters themselves
    is_jeffreys: bool = False

    @classmethod
    def of(cls, given: Any) -> StatedPrior:
        if isinstance(given, Mapping):
            return cls(tuple((name, *_checked_range(name, ends)) for name, ends in given.items()))
        if callable(given):
            return cls(function=given)
        if not isinstance(given, str) or given not in ("flat", "jeffreys"):
            raise DataError(
                f"unknown prior {given!r}: give 'flat', 'jeffreys', ranges such as "
                "{'shape': (1.5, 3)}, or a function that returns the log density"
            )
        return cls(is_jeffreys=given == "jeffreys")

    def __str__(self) -> str:
        if self.function is not None:
            return f"the prior {name_of(self.function)!r}"
        ranges = [f"{name} from {low:g} to {high:g}" for name, low, high in self.ranges]
        if ranges:
            return f"a prior that is 99% sure of {' and of '.join(ranges)}"
        return "Jeffreys's prior" if self.is_jeffreys else "a flat prior"

    def on(self, parameters: Parameters, places: Callable[[str], Leaf | None]) -> Prior:
        """The prior on a model's `parameters`. `places(name)` finds a name among their numbers."""
        ranges = []
        for name, low, high in self.ranges:
            if (where := places(name)) is None:
                known = ", ".join(block.name for block in parameters.blocks)
                raise DataError(
                    f"unknown parameter {name!r} in the prior: choose {known}, or an entry of one"
                )
            coordinates = np.flatnonzero(np.isin(parameters.free, where))
            if not coordinates.size:
                raise DataError(f"{name} is not estimated, so it takes no prior: leave it out")
            kind = parameters.block_of(where.flat[0]).range
            if not kind.limits[0] < low < high < kind.limits[1]:
                raise DataError(
                    f"the prior's range for {name} must lie strictly between "
                    f"{kind.limits[0]:g} and {kind.limits[1]:g}"
                )
            ends = np.log([low, high]) if kind.is_log_linear else np.array([low, high])
            limits = (-np.inf, np.inf) if kind.is_log_linear else kind.limits
            least, most = map(float, _unbounded(ends, limits, np))
            normal = (least + most) / 2, (most - least) / _RANGE_WIDTH
            ranges += [_Range(int(at), limits, *normal) for at in coordinates]
        return Prior(parameters, tuple(ranges), self._traced(parameters), self.is_jeffreys)

    def _traced(self, parameters: Parameters) -> Traced | None:
        if (function := self.function) is None:
            return None
        what = f"prior {name_of(function)!r}"

        def log_density(numbers: Array) -> Array:
            params = parameters.as_dict(numbers)
            try:
                return as_shape(function(params), (), what, "return one number: the log density")
            except KeyError as error:
                raise DataError(
                    f"{what} asks for the unknown name {error}: choose {', '.join(params)}"
                ) from error

        return Traced(log_density, what, np.ones(parameters.size))


def _checked_range(name: Any, ends: Any) -> tuple[float, float]:
    try:
        low, high = map(float, () if isinstance(ends, str) else ends)
    except TypeError, ValueError:
        low = high = np.nan
    if not (isinstance(name, str) and -np.inf < low < high < np.inf):
        raise DataError(
            f"the prior for {name!r} must be a finite range (low, high), in that order, not "
            f"{ends!r}. For a value that is known, use fixed="
        )
    return low, high


def _unbounded(value: Leaf, limits: tuple[float, float], xp: Any = jnp) -> Leaf:
    """The log of the distance from one finite limit, or the logit between two."""
    low, high = limits
    if not np.isfinite(limits).any():
        return value
    above = xp.log(value - low) if low > -np.inf else 0.0
    return above - (xp.log(high - value) if high < np.inf else 0.0)


class _Range(NamedTuple):
    """A normal prior on one entry of `log_numbers`, after the transformation `_unbounded`."""

    coordinate: int
    limits: tuple[float, float]
    mean: float
    deviation: float

    def deviate(self, value: Array) -> Array:
        return (_unbounded(value, self.limits) - self.mean) / self.deviation


@dataclasses.dataclass(frozen=True)
class Prior:
    """A prior on one model's free parameters, as a density of their `log_numbers`."""

    parameters: Parameters
    ranges: tuple[_Range, ...]
    function: Traced | None
    is_jeffreys: bool

    @property
    def size(self) -> int:
        return len(self.parameters.free)

    @property
    def in_logs(self) -> Leaf:
        """Which of the free numbers are positive, and so have their logs in `log_numbers`."""
        return self.parameters.by_coordinate(lambda block: block.range.is_log_linear)

    def log_numbers(self, chart: Any, theta: Theta) -> Array:
        """The free parameters at θ, with the log taken of each that is positive."""
        return chart.log_numbers(theta)[: self.size]

    def log_density(self, likelihood: Likelihood, theta: Theta) -> Array:
        """The log prior density of the `log_numbers` at θ, up to a constant."""
        chart = likelihood.chart
        values, total = self.log_numbers(chart, theta), jnp.zeros(())
        for each in self.ranges:
            value = values[each.coordinate]
            total += jnp.log(derivative(each.deviate)(value)) - each.deviate(value) ** 2 / 2
        if self.function is not None:
            total += self.function(chart.numbers(theta)[: self.parameters.size])
            total += jnp.where(self.in_logs, values, 0.0).sum()
        return total + self._jeffreys(likelihood, theta) if self.is_jeffreys else total

    def _jeffreys(self, likelihood: Likelihood, theta: Theta) -> Array:
        """Half the log determinant of the expected information."""
        chart, zero, anchored = likelihood.chart, jnp.zeros(self.size), likelihood.anchored(theta)

        def moved(step: Array) -> Theta:
            return chart.move(theta, jnp.pad(step, (0, chart.size - self.size)))

        information = jax.jacfwd(jax.jacfwd(lambda at: anchored.expected(moved(at), theta)))(zero)
        slopes = jax.jacfwd(lambda step: self.log_numbers(chart, moved(step)))(zero)
        return log_determinant(information) / 2 - log_determinant(slopes)


def log_determinant(matrix: Array) -> Array:
    """log |det|. That of a small matrix is written out, since it is wanted at every node."""

    def by_cofactors(rows: list[list[Array]]) -> Array:
        if len(rows) == 1:
            return rows[0][0]
        minors = ([row[:at] + row[at + 1 :] for row in rows[1:]] for at in range(len(rows)))
        terms = [(-1) ** at * rows[0][at] * by_cofactors(each) for at, each in enumerate(minors)]
        return sum(terms[1:], terms[0])

    if len(matrix) > 3:
        return jnp.linalg.slogdet(matrix)[1]
    return jnp.log(jnp.abs(by_cofactors([list(row) for row in matrix])))
