"""A point on the profile of the shape. It is the engine's, held in the layout's cheaper form."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jweibull.engine.point import Point
from jweibull.errors import DataError
from jweibull.lifetime import terms
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import Lives
from jweibull.lifetime.weibull.family_chart import FamilyTheta
from jweibull.numerics.derivatives import derivative
from jweibull.runtime.authorship import own


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class FamilyPoint(Point):
    """A shape, with the nuisance parameters at their restricted estimate for that shape.

    Per-row arrays all have one shape and include padding, whose `count` is 0: add them up with
    `sum` or `outer_sum`. Derivatives are in the log scale. With groups, a matrix is diagonal and
    is held as a vector; in a regression it is in an orthonormal basis of the covariates, which
    changes its log determinant by a constant.
    """

    @property
    def _likelihood(self) -> Any:
        return self._profile.likelihood

    @property
    def _rows(self) -> Rows:
        return self._likelihood.rows

    @property
    def _lives(self) -> Lives:
        return self._likelihood.lives(self._theta)

    @property
    @own
    def shape(self) -> Array:
        return self._theta.shape

    @property
    @own
    def log_scale(self) -> Array:
        """The restricted estimate: a log scale for each group, or the regression coefficients."""
        return self._likelihood.chart.coefficients(self._theta)

    @property
    @own
    def scale(self) -> Array:
        return jnp.exp(self.log_scale)

    @property
    def active(self) -> Array:
        """Which entries of `log_scale` are estimated; a group without failures is not."""
        return self._rows.layout.active

    @property
    def units(self) -> Array:
        return self._rows.units

    @property
    def failures(self) -> Array:
        return self._rows.failures

    @property
    def groups(self) -> Array:
        """The number of groups, with or without failures, or of regression coefficients."""
        return self._rows.groups

    @property
    def scheme(self) -> str:
        """A plain string, so `if` may test it."""
        return self._rows.scheme

    @property
    def orthogonal_shift(self) -> Array:
        """The family's κ: log scale + κ/shape is orthogonal to the shape in complete samples."""
        return self._likelihood.family.orthogonal_shift()

    @property
    def log_time(self) -> Array:
        return self._rows.log_time + self._rows.layout.locate(self._rows.origin)

    @property
    def failed(self) -> Array:
        return self._rows.failed

    @property
    def count(self) -> Array:
        return self._rows.count

    def log_likelihood(
        self, shape: ArrayLike | None = None, log_scale: ArrayLike | None = None
    ) -> Array:
        """The log-likelihood on the time scale, here or at other parameters."""
        if shape is None and log_scale is None:
            return super().log_likelihood()
        log_shape, offset = self._theta
        log_shape = log_shape if shape is None else jnp.log(jnp.asarray(shape, float))
        if log_scale is not None:
            given = jnp.broadcast_to(jnp.asarray(log_scale, float), offset.shape)
            offset = self._likelihood.chart.with_coefficients(log_shape, given).offset
        return self._likelihood.value(FamilyTheta(log_shape, offset)) + self._likelihood.constant()

    @property
    @own
    def scores(self) -> Array:
        """The score of one unit of each row."""
        return terms.row_score(self._rows, self._lives)

    @property
    @own
    def score_slopes(self) -> Array:
        """The derivative of each row's score in its log time."""
        rows, lives = self._rows, self._lives
        return derivative(lambda y: terms.row_score(rows.replace(log_time=y), lives))(rows.log_time)

    @property
    @own
    def directions(self) -> Array:
        """How far each log failure time moves with its log scale at a fixed probability.

        That is −(∂F/∂μ)/f, and 0 for a censored row.
        """
        rows = self._rows
        if rows.width is not None:
            raise DataError("directions need exact failure times, not intervals")
        if rows.log_entry is None:  # F depends on log time − log scale alone
            complete = self.scheme == "complete"  # a constant lets the sums be shared
            return jnp.ones(rows.count.shape) if complete else rows.failed.astype(float)
        survivors, lives = rows.as_survivors(), self._lives
        by_scale = terms.row_score(survivors, lives)
        by_time = derivative(lambda y: terms.log_terms(survivors.replace(log_time=y), lives))(
            rows.log_time
        )
        moves = rows.failed & (by_time < 0)
        return jnp.where(moves, -by_scale / jnp.where(moves, by_time, 1.0), 0.0)

    @property
    @own
    def information(self) -> Array:
        """j, the observed information for the nuisance parameters."""

        lives = self._lives

        def curvature(part: Rows) -> Array:
            slope = derivative(lambda at: terms.row_score(part, lives._replace(location=at)))
            return (part.count * -slope(lives.location)).sum(axis=1, keepdims=True)

        first, *others = map(curvature, self._likelihood.parts)
        return self._rows.layout.outer_sum(sum(others, first))

    @property
    @own
    def empirical_covariance(self) -> Array:
        at_mle = self.mle.scores
        # A unit alone in its group has score 0 but for rounding, which must not pass for a value.
        informative = jnp.abs(at_mle) > 1e-10 * self.mle.shape / self.units
        return self.outer_sum(self.scores * jnp.where(informative, at_mle, 0.0))

    @property
    @own
    def score_covariance(self) -> Array:
        """E₀[u(θ) u(θ₀)ᵀ]: the nuisance scores here and at the MLE θ₀, expected under θ₀.

        That is the derivative of E₀[u(θ)] in the true location. Each line depends on its own
        location alone, so one shift of them all serves.
        """
        layouts, zero = [], jnp.zeros(1)

        def expected(step: Array, true_step: Array) -> Array:
            theta, truth = (
                each._replace(offset=each.offset + self._rows.layout.shift(by))
                for each, by in ((self._theta, step), (self._mle, true_step))
            )
            layout, found = self._likelihood.expected_terms(theta, truth)
            layouts.append(layout)
            return found

        mixed = derivative(lambda true: derivative(lambda step: expected(step, true))(zero))(zero)
        return layouts[0].outer_sum(mixed)

    def sum(self, values: Array) -> Array:
        """The sum over units of a per-row quantity."""
        return self._rows.total(values)

    def outer_sum(self, values: Array) -> Array:
        """The matrix Σ value × x xᵀ over units, x being a unit's group indicator or covariates."""
        return self._rows.layout.outer_sum(self.count * values)

    @own
    def log_det(self, matrix: Array) -> Array:
        """Not finite unless the matrix is positive definite."""
        return self._rows.layout.log_det(matrix)
