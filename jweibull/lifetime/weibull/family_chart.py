"""The parameters of a location-scale family, and how the engine steps through them."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.lifetime.censored import STATIC, LifetimeChart
from jweibull.lifetime.data.layouts import Groups
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import Family, Lives
from jweibull.numerics.linear import Blocks, inverse, join
from jweibull.numerics.loops import arrays
from jweibull.numerics.trees import Leaf


class FamilyTheta(NamedTuple):
    log_shape: Leaf
    offset: Leaf  # the log scales or coefficients, measured from the rows' origin

    @property
    def shape(self) -> Leaf:
        return arrays().exp(self.log_shape)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class FamilyChart(LifetimeChart):
    """Moves are in log shape and shape × offset, so that they are free of the unit of time.

    Its numbers are the shape, and then the coefficients or the scales, with any that are padding.
    """

    family: Family = dataclasses.field(metadata=STATIC)
    origin: Leaf
    active: Leaf | None = None  # for groups
    unseen: Leaf | None = None  # those of them that are all left-censored
    transform: Leaf | None = None  # for a regression, as its layout has them
    inverse: Leaf | None = None

    is_affine_after_first = True

    @classmethod
    def of(cls, family: Family, rows: Rows) -> FamilyChart:
        layout = rows.layout
        if isinstance(layout, Groups):
            return cls(family, rows.origin, layout.active, layout.unseen)
        return cls(family, rows.origin, transform=layout.transform, inverse=layout.inverse)

    @property
    def size(self) -> int:
        return 1 + self.origin.size

    @property
    def ease(self) -> Leaf:
        return np.append(0.1, np.ones(self.origin.size))

    def position(self, theta: FamilyTheta) -> Array:
        return theta.log_shape

    def natural(self, position: Leaf) -> Leaf:
        return arrays().exp(position)

    def move(self, theta: FamilyTheta, step: Array) -> FamilyTheta:
        offset = (theta.offset + step[1:] * jnp.exp(-theta.log_shape)) * jnp.exp(-step[0])
        return FamilyTheta(theta.log_shape + step[0], offset)

    def shift(self, theta: FamilyTheta, step: Array) -> FamilyTheta:
        log_shape = theta.log_shape + jnp.log1p(step[0] / theta.shape)
        return FamilyTheta(log_shape, theta.offset + step[1:])

    def reported(self, theta: FamilyTheta) -> Array:
        if self.transform is None:
            return super().reported(theta)
        return Blocks(1.0, 0 * self.origin, self.transform).dense()

    def coefficients(self, theta: FamilyTheta) -> Leaf:
        """The log scales or regression coefficients, in the user's terms."""
        total = self.origin + theta.offset
        return total if self.transform is None else self.transform @ total

    def log_scales(self, theta: FamilyTheta) -> Leaf:
        """The same, but inf for a group without failures, and −inf for one all left-censored."""
        found, xp = self.coefficients(theta), arrays()
        if self.active is None:
            return found
        limit = np.inf if self.unseen is None else xp.where(self.unseen, -np.inf, np.inf)
        return xp.where(self.active | xp.isnan(theta.log_shape), found, limit)

    def with_coefficients(self, log_shape: Leaf, coefficients: Leaf) -> FamilyTheta:
        """θ, for coefficients in the user's terms, with or without their padding."""
        padded = jnp.pad(coefficients, (0, self.origin.size - coefficients.size))
        if self.inverse is not None:
            return FamilyTheta(log_shape, self.inverse @ padded - self.origin)
        return FamilyTheta(log_shape, jnp.where(self.active, padded - self.origin, 0.0))  # type: ignore[arg-type]

    def _numbers(self, shape: Array, coefficients: Array) -> Array:
        return join(shape, jnp.exp(coefficients) if self.transform is None else coefficients)

    def numbers(self, theta: FamilyTheta) -> Array:
        return self._numbers(theta.shape, self.coefficients(theta))

    def log_numbers(self, theta: FamilyTheta) -> Array:
        return join(theta.log_shape, self.coefficients(theta))

    def estimates(self, theta: FamilyTheta) -> Array:
        return self._numbers(theta.shape, self.log_scales(theta))

    def with_limits(self, numbers: Array) -> Array:
        return (
            numbers if self.active is None else jnp.where(join(1.0, self.active), numbers, jnp.inf)
        )

    def params(self, theta: FamilyTheta) -> dict[str, Array]:
        if self.transform is not None:
            return {"shape": theta.shape, "coefficients": self.coefficients(theta)}
        return {"shape": theta.shape, "scale": jnp.exp(self.coefficients(theta)).squeeze()}

    def theta_of(self, numbers: Leaf) -> FamilyTheta:
        coefficients = jnp.log(numbers[1:]) if self.transform is None else numbers[1:]
        return self.with_coefficients(jnp.log(numbers[0]), coefficients)

    def carried(self, theta: FamilyTheta, other: FamilyChart) -> FamilyTheta:
        return self.with_coefficients(theta.log_shape, other.coefficients(theta))

    def at(self, theta: FamilyTheta, combine: Callable[[Array], Array]) -> dict[str, Array]:
        return {"shape": theta.shape, "scale": jnp.exp(combine(self.coefficients(theta)))}

    def lives(self, theta: FamilyTheta, rows: Rows) -> Lives:
        """In a regression, the rows must have this chart's basis."""
        own = rows.origin is self.origin
        offset = theta.offset if own else theta.offset + (self.origin - rows.origin)
        return Lives(self.family, theta.shape, rows.layout.locate(offset))

    def reflected(self, theta: FamilyTheta, mle: FamilyTheta) -> FamilyTheta:
        """The parameters at which `mle` would have the same pivotal errors as θ has at `mle`."""
        ratio = jnp.exp(theta.log_shape - mle.log_shape)
        offset = mle.offset + (mle.offset - theta.offset) * ratio
        return FamilyTheta(2 * mle.log_shape - theta.log_shape, offset)

    def standard_errors(self, theta: FamilyTheta, information: Blocks, places: Leaf) -> Array:
        """In time linear in the groups."""
        (along, curvature), held = information.ridge(), inverse(information.rest) / theta.shape**2
        drift = along[1:] / theta.shape - theta.offset
        if self.transform is not None:
            drift, held = self.transform @ drift, self.transform @ held @ self.transform.T
        held = held if held.ndim == 1 else held.diagonal()
        of_logs = jnp.sqrt(join(0.0, held) + join(1.0, drift) ** 2 / curvature)
        sizes = self.numbers(theta) if self.transform is None else join(theta.shape, 1 + 0 * drift)
        return (of_logs * sizes)[places]
