"""How the nuisance parameters reach the rows: a scale for each group, or a regression.

Rows are held as (lines, slots), and the rows of a line share one location. Writing x for a row's
covariates (an indicator, for groups), a layout forms Σ v x and Σ v x xᵀ from per-row values v. For
groups that matrix is diagonal, and is held as a vector.
"""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array

from jweibull.numerics import linear
from jweibull.numerics.trees import Leaf

_FEW_COLUMNS = 6


def one_if_aside(values: Array, active: Leaf) -> Array:
    """A harmless 1 for each group that is set aside. If the only group is, the fit has failed."""
    return jnp.where(active, values, 1.0) if active.size > 1 else values


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Groups:
    """A log scale for each group.

    Without `index` each line is a group, which vectorises best. With it, lines are single rows,
    so memory stays linear however unequal the groups are.
    """

    active: Leaf  # false for a group with no finite scale, and for padding
    index: Leaf | None = None
    unseen: Leaf | None = None  # true for a group whose every unit is left-censored

    diagonal, step_ends = True, None

    def _by_line(self, values: Array) -> Array:
        return values if self.index is None else jnp.asarray(values)[self.index]

    def locate(self, coefficients: Array) -> Array:
        return self._by_line(coefficients)[:, None]

    def combine(self, coefficients: Array) -> Array:
        """`locate`, for coefficients in the user's terms, with any further axes."""
        missing = self.active.size - len(coefficients)
        widths = [(0, missing)] + [(0, 0)] * (coefficients.ndim - 1)
        return self.locate(jnp.pad(coefficients, widths, "edge"))

    def fit(self, values: Array, count: Array) -> Array:
        """The user's coefficients that come nearest to these values by row."""
        return self.stratum_sum(count * values) / jnp.maximum(self.stratum_sum(count), 1e-300)

    @property
    def strata(self) -> Array:
        """Each line's group."""
        return self.locate(jnp.arange(self.active.size))

    def stratum_sum(self, values: Array) -> Array:
        lines = values.sum(axis=1)
        if self.index is None:
            return lines
        return jax.ops.segment_sum(lines, self.index, self.active.size)

    def stratum_max(self, values: Array) -> Array:
        lines = values.max(axis=1)
        if self.index is None:
            return lines
        return jax.ops.segment_max(lines, self.index, self.active.size)

    def shift(self, by_stratum: Array) -> Array:
        return by_stratum

    def vector_sum(self, values: Array) -> Array:
        return self.stratum_sum(values)

    def outer_sum(self, values: Array) -> Array:
        return one_if_aside(self.stratum_sum(values), self.active)

    def log_det(self, matrix: Array) -> Array:
        return jnp.log(matrix).sum()

    def to_user(self, coefficients: Array) -> Array:
        return coefficients

    def from_user(self, coefficients: Array) -> Array:
        return jnp.where(self.active, coefficients, 0.0)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Regression:
    """Log scale = covariates · coefficients, in a basis that is orthonormal over the units.

    The solver therefore never sees how the user's columns were scaled or correlated.
    """

    basis: Leaf  # (lines, p)
    transform: Leaf  # takes coefficients in the basis to the user's
    constant: Leaf  # the coefficients of a column of ones
    inverse: Leaf  # of `transform`
    level: Leaf | None = None  # for each line, a number that those with the same covariates share
    # If stresses change: the (lines, steps) ends, and the basis in each. `basis` is the first's.
    step_ends: Leaf | None = None
    step_basis: Leaf | None = None

    diagonal = False

    @property
    def active(self) -> Array:
        return jnp.ones(self.constant.shape, bool)

    def locate(self, coefficients: Array) -> Array:
        return (coefficients @ self.basis.T)[:, None]

    def combine(self, coefficients: Array) -> Array:
        return (self.basis @ self.from_user(coefficients))[:, None]

    def fit(self, values: Array, count: Array) -> Array:
        if self.step_ends is not None:  # the first step says nothing of the slopes
            return self.to_user(self.constant * jnp.sum(count * values) / count.sum())
        return self.to_user(self.vector_sum(count * values) / count.sum())

    @property
    def strata(self) -> Array:
        assert self.level is not None
        return self.level[:, None]

    def stratum_sum(self, values: Array) -> Array:
        return values.sum()[None]

    def stratum_max(self, values: Array) -> Array:
        return values.max()[None]

    def shift(self, by_stratum: Array) -> Array:
        return by_stratum * self.constant

    def vector_sum(self, values: Array) -> Array:
        return values.sum(axis=1) @ self.basis

    def outer_sum(self, values: Array) -> Array:
        lines, size = self.basis.shape
        if size > _FEW_COLUMNS:
            return (self.basis.T * values.sum(axis=1)) @ self.basis
        # The products are the same for all replicates, so one matrix product serves a whole block.
        pairs = (self.basis[:, :, None] * self.basis[:, None, :]).reshape(lines, -1)
        return (values.sum(axis=1) @ pairs).reshape(size, size)

    def log_det(self, matrix: Array) -> Array:
        pivots = linear.pivots_of(matrix)
        singular = pivots.min() < 1e-14 * pivots.max()  # what is left is rounding
        return jnp.log(pivots).sum() + jnp.where(singular, jnp.nan, 0.0)

    def to_user(self, coefficients: Array) -> Array:
        return self.transform @ coefficients

    def from_user(self, coefficients: Array) -> Array:
        return self.inverse @ coefficients


Layout = Groups | Regression
