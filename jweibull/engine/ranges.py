"""The ranges that a parameter can have, and the coordinate in which each is searched for.

An end that an estimate can reach is a fold: the parameter is an even function of its coordinate
about that point. A maximum on the boundary is then an ordinary one to Newton's method.
"""

import dataclasses
import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.links import Link
from jweibull.numerics.loops import arrays
from jweibull.numerics.trees import Leaf

_ON_THE_BOUND = 1e-6  # in the coordinate, which is 10⁻¹² of the parameter's size
_NEAREST_HELD = 1e-4  # on the fold itself the parameter has no slope, and cannot be held
_MARGIN = 1e-3  # nearer the fold, a third derivative in the parameter itself is mostly rounding


@dataclasses.dataclass(frozen=True)
class Range:
    """Any real number, of about the size 1. Subclasses narrow it."""

    link = Link.IDENTITY  # the `Link` from the parameter to its position
    is_closed = False  # whether an estimate can lie on a finite end
    is_log_linear = False  # whether its coordinate is its log

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the range, on the parameter's natural scale."""
        return -np.inf, np.inf

    @property
    def folds(self) -> tuple[float, float]:
        """The coordinates of its lower and upper folds; infinite where it has none."""
        return -np.inf, np.inf

    @property
    def attainable(self) -> tuple[float, float]:
        """The least and the greatest position at which the parameter can be held."""
        return self.folds[0] + _NEAREST_HELD, self.folds[1] - _NEAREST_HELD

    def value(self, coordinate: Leaf) -> Leaf:
        """The parameter at this coordinate."""
        return coordinate

    def coordinate(self, value: Leaf) -> Leaf:
        """The coordinate at which the parameter has this value."""
        return value

    def shifted(self, coordinate: Array, step: Array) -> Array:
        """The coordinate after a step in the parametrisation that the adjustments work in."""
        return coordinate + step

    def long_step(self, coordinate: Array, start: Leaf) -> Array:
        """How long a step a solver may trust, for a search that set out from the value `start`."""
        return jnp.ones_like(coordinate)

    def holds(self, value: Leaf) -> Leaf:
        """Whether each value is in the range."""
        low, high = self.limits
        on_an_end = self.is_closed & np.isin(value, self.limits) & np.isfinite(value)
        return on_an_end | ((low < value) & (value < high))

    @property
    def rule(self) -> str:
        """What `holds` asks, in words."""
        low, high = self.limits
        words = {(0, np.inf): "positive and finite", (-np.inf, np.inf): "finite"}
        between = f"between {low:g} and {high:g}"
        return between if self.is_closed else words.get((low, high), f"{between}, exclusive")

    # For a parameter's whole array, of which the entries marked `held` are fixed at `given`.

    def estimated(self, held: Leaf) -> Leaf:
        """Which entries have a coordinate."""
        return ~held

    def completed(self, values: Array, held: Leaf) -> Array:
        """The values, with any entry that is neither estimated nor held found from the others."""
        return values

    def values(self, coordinates: Array, given: Leaf, held: Leaf) -> Array:
        """Every entry's value, from the `coordinates` of those that are estimated."""
        return _merged(self.value(coordinates), given, held)

    def coordinates(self, values: Leaf, held: Leaf) -> Leaf:
        """The coordinates of the estimated entries, from every entry's value."""
        return self.coordinate(values[np.flatnonzero(~held)] if held.any() else values)

    def positions(self, coordinates: Array, given: Leaf, held: Leaf) -> Array:
        """Every entry's position, from the `coordinates` of those that are estimated."""
        return _merged(coordinates, self.coordinate(given), held)


def _merged(free: Array, given: Leaf, held: Leaf) -> Array:
    if held.all() or not held.any():
        return jnp.asarray(given) if held.all() else free
    return jnp.where(held, given, free[np.maximum(np.cumsum(~held) - 1, 0)])


@dataclasses.dataclass(frozen=True)
class Real(Range):
    """Any real number, whose size is known only from where it starts."""

    def long_step(self, coordinate: Array, start: Leaf) -> Array:
        return jnp.maximum(jnp.abs(coordinate), jnp.where(start == 0, 1.0, jnp.abs(start)))


@dataclasses.dataclass(frozen=True)
class Positive(Range):
    """Above 0. If `in_logs`, the adjustments work in its log, and otherwise in the parameter."""

    in_logs: bool = False

    link, is_log_linear = Link.LOG, True

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, np.inf

    def value(self, coordinate: Leaf) -> Leaf:
        return arrays().exp(coordinate)

    def coordinate(self, value: Leaf) -> Leaf:
        return arrays().log(value)

    def shifted(self, coordinate: Array, step: Array) -> Array:
        return coordinate + (step if self.in_logs else jnp.log1p(step * jnp.exp(-coordinate)))


@dataclasses.dataclass(frozen=True)
class Closed(Range):
    """From `low` to `high`, with the finite ends included.

    Between two ends the coordinate is the arcsine of a square root. Beside one it is a square
    root at first, and a log at more than `size` from the end.
    """

    low: float
    high: float
    size: float = 1.0

    is_closed = True

    @classmethod
    def about(cls, low: float, high: float, start: Any) -> Closed:
        """The range with a `size` to suit `start`: a power of 10, so that programs are shared."""
        gap = np.max(np.minimum(np.abs(start - low), np.abs(start - high)))
        return cls(low, high, 10.0 ** round(math.log10(gap)) if 0 < gap < np.inf else 1.0)

    @property
    def limits(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def folds(self) -> tuple[float, float]:
        if self.low == -np.inf:
            return -np.inf, 0.0
        return 0.0, np.inf if self.high == np.inf else np.pi / 2

    def value(self, coordinate: Leaf) -> Leaf:
        xp = arrays()
        if np.isfinite(self.limits).all():
            return self.low + (self.high - self.low) * xp.sin(coordinate) ** 2
        gap = self.size * xp.sinh(coordinate) ** 2
        return self.high - gap if self.low == -np.inf else self.low + gap

    def coordinate(self, value: Leaf) -> Leaf:
        xp = arrays()
        above, below = (
            xp.sqrt(xp.maximum(gap / self.size, 0.0))
            for gap in (value - self.low, self.high - value)
        )
        if np.isfinite(self.limits).all():
            return xp.arctan2(above, below)
        return -xp.arcsinh(below) if self.low == -np.inf else xp.arcsinh(above)

    def shifted(self, coordinate: Array, step: Array) -> Array:
        """The step starts just inside the bounds, where the coordinate has derivatives."""
        value, (low, high) = self.value(coordinate), self.folds
        inside = self.value(jnp.clip(coordinate, low + _MARGIN, high - _MARGIN))
        return self.coordinate(value + lax.stop_gradient(inside - value) + step)

    def end_reached(self, coordinate: Leaf) -> Leaf:
        """−1 on the lower bound, 1 on the upper, and 0 between them."""
        low, high = self.folds
        return 1 * (coordinate > high - _ON_THE_BOUND) - 1 * (coordinate < low + _ON_THE_BOUND)

    def reported(self, coordinate: Leaf) -> Leaf:
        """The value; on a fold or beyond it, exactly the bound."""
        xp, end = arrays(), self.end_reached(coordinate)
        inside = self.value(xp.where(end == 0, coordinate, 0.0))
        return xp.where(end == 0, inside, xp.where(end > 0, self.high, self.low))


REAL, POSITIVE = Real(), Positive()
