"""The ranges of the larger models' own parameters, and the coordinate of each."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.links import Link
from jweibull.engine.ranges import Closed, Positive, Range
from jweibull.numerics.loops import arrays
from jweibull.numerics.trees import Leaf

FARTHEST = 1e4  # that a threshold can be from the first failure, in spreads of the times
LARGEST_Q = 8.0  # there the generalised gamma is all but its limiting distribution


@dataclasses.dataclass(frozen=True)
class _Fraction(Closed):
    """Above 0, and up to 1."""

    @property
    def folds(self) -> tuple[float, float]:
        return -np.inf, 0.0

    def value(self, coordinate: Leaf) -> Leaf:
        return 1 / (1 + arrays().sinh(coordinate) ** 2)

    def coordinate(self, value: Leaf) -> Leaf:
        xp = arrays()
        return -xp.arcsinh(xp.sqrt(xp.maximum(1 / value - 1, 1e-16)))

    shifted = Range.shifted

    def holds(self, value: Leaf) -> Leaf:
        return (value > 0) & (value <= 1)


@dataclasses.dataclass(frozen=True)
class _Weights(Range):
    """They add up to 1. The coordinates are the logs of their ratios to the last that is free."""

    link = Link.LOGIT

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, 1.0

    def holds(self, value: Leaf) -> Leaf:
        return (value > 0) & (value <= 1)

    def estimated(self, held: Leaf) -> Leaf:
        return ~held & (np.cumsum(~held) < np.sum(~held))

    def completed(self, values: Array, held: Leaf) -> Array:
        return values + (1 - values.sum()) * ~(held | self.estimated(held))

    def values(self, coordinates: Array, given: Leaf, held: Leaf) -> Array:
        sizes = jnp.exp(jnp.append(coordinates, 0.0))
        left = 1 - jnp.where(held, given, 0.0).sum()
        return super().values(left * sizes / sizes.sum(), given, held)

    def coordinates(self, values: Leaf, held: Leaf) -> Leaf:
        logs = jnp.log(super().coordinates(values, held))
        return logs[:-1] - logs[-1:]

    def positions(self, coordinates: Array, given: Leaf, held: Leaf) -> Array:
        weights = jnp.where(held | (held.size == 1), 0.5, self.values(coordinates, given, held))
        return jnp.log(weights) - jnp.log1p(-weights)


@dataclasses.dataclass(frozen=True)
class _Threshold(Range):
    """A time before the first failure, from which it is measured in spreads of the times.

    Its position is −log of that gap. At its fold it has receded as far as it may.
    """

    link = Link.NEGATIVE_LOG

    @property
    def folds(self) -> tuple[float, float]:
        return 0.0, np.inf

    @property
    def attainable(self) -> tuple[float, float]:
        return -np.log(1e3), np.log(1e9)

    def value(self, coordinate: Leaf) -> Leaf:
        return -1 / (jnp.sinh(coordinate) ** 2 + 1 / FARTHEST)

    def coordinate(self, value: Leaf) -> Leaf:
        return jnp.arcsinh(jnp.sqrt(jnp.maximum(-1 / value - 1 / FARTHEST, 1e-16)))

    def positions(self, coordinates: Array, given: Leaf, held: Leaf) -> Array:
        return -jnp.log(-self.values(coordinates, -np.ones(1), held))


@dataclasses.dataclass(frozen=True)
class _Skew(Range):
    """Any number, which is sought within ±`LARGEST_Q`."""

    @property
    def folds(self) -> tuple[float, float]:
        return -np.pi / 2 * LARGEST_Q, np.pi / 2 * LARGEST_Q

    @property
    def attainable(self) -> tuple[float, float]:
        return -0.95 * LARGEST_Q, 0.95 * LARGEST_Q

    def value(self, coordinate: Leaf) -> Leaf:
        return LARGEST_Q * jnp.sin(coordinate / LARGEST_Q)

    def coordinate(self, value: Leaf) -> Leaf:
        return LARGEST_Q * jnp.arcsin(value / LARGEST_Q)

    positions = Range.values


IN_LOGS, COEFFICIENT = Positive(in_logs=True), Range()
FRACTION, WEIGHTS, THRESHOLD, SKEW = _Fraction(0.0, 1.0), _Weights(), _Threshold(), _Skew()
