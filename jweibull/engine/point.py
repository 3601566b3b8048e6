"""What an adjustment or a pivot is given: one point on the profile, and the derivatives there."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jweibull.engine.charts import Path, Theta
from jweibull.engine.covariances import Summit, covariances, skovgaard_u
from jweibull.engine.likelihood import Paths
from jweibull.engine.profile import Profile
from jweibull.numerics import linear
from jweibull.numerics.arrow import Strata
from jweibull.numerics.derivatives import with_hessian
from jweibull.numerics.linear import Blocks
from jweibull.runtime.authorship import own
from jweibull.runtime.traced import Traced

Adjustment = Callable[[Any], Array]  # of a point


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Point:
    """A value of the interest parameter, with the others at their restricted estimate.

    Everything is computed by autodiff when asked for, so an adjustment pays for what it uses.
    Derivatives are in the nuisance parameters, as the model names them. Each parameter is also
    an attribute.
    """

    _profile: Profile
    _theta: Theta
    _mle: Theta

    def __getattr__(self, name: str) -> Array:
        params = {} if name.startswith("_") else self.params
        if name not in params:
            raise AttributeError(f"a point of this model has no {name!r}: see docs/research.md")
        return params[name]

    @property
    def mle(self) -> Point:
        """The point at the maximum likelihood estimate."""
        return dataclasses.replace(self, _theta=self._mle)

    @property
    @own
    def interest(self) -> Array:
        """The interest parameter ψ, on its natural scale."""
        chart = self._profile.chart
        return chart.natural(chart.position(self._theta))

    @property
    @own
    def params(self) -> dict[str, Array]:
        """Every parameter by name, at the restricted estimate."""
        return self._profile.likelihood.chart.params(self._theta)

    @property
    def count(self) -> Array:
        """The units in each row."""
        likelihood = self._profile.likelihood
        return jnp.full(jax.eval_shape(likelihood.terms, self._theta).shape, likelihood.count)

    @property
    def units(self) -> Array:
        """The number of units in the sample."""
        return self.count.sum()

    @own
    def log_likelihood(self) -> Array:
        """The log-likelihood here, with its constant: the profile log-likelihood of ψ."""
        likelihood = self._profile.likelihood
        return likelihood.value(self._theta) + likelihood.constant()

    @property
    @own
    def scores(self) -> Array:
        """The nuisance score U_λ of one unit of each row, with λ on the last axis."""
        path = self._across(self._theta)
        return jax.jacfwd(lambda step: self._profile.likelihood.terms(path(step)))(self._zero)

    @property
    @own
    def information(self) -> Array:
        """j_λλ, the observed information for the nuisance parameters."""
        likelihood, path = self._profile.likelihood, self._across(self._theta)
        _, _, hessian = with_hessian(
            lambda step: likelihood.value(path(step)), self._zero, self._strata
        )
        return likelihood.filled(-hessian)

    @property
    @own
    def log_det_information(self) -> Array:
        """log det j_λλ."""
        return self.log_det(self.information)

    @property
    @own
    def score_covariance(self) -> Array:
        """E₀[U_λ(θ) U_λ(θ₀)ᵀ]: the nuisance scores here and at the MLE θ₀, expected under θ₀."""
        return self._covariance(self._profile.likelihood.expected_covariances)

    @property
    @own
    def empirical_covariance(self) -> Array:
        """Σ U_λ(θ) U_λ(θ₀)ᵀ over the sample's own units, where θ₀ is the MLE."""
        return self._covariance(self._profile.likelihood.empirical_covariances)

    # For pivots. Derivatives are in the interest parameter itself.

    @property
    def profile_score(self) -> Array:
        """The slope of the profile log-likelihood."""
        return self._observed[0][0]

    @property
    def profile_information(self) -> Array:
        """The profile's negated curvature. At the MLE, 1 over the squared standard error."""
        return self._observed[1].ridge()[1]

    @property
    def expected_profile_information(self) -> Array:
        """1/i^ψψ, from the expected information i with this point for the truth."""
        likelihood, size = self._profile.likelihood.averaging(self._theta), self._profile.chart.size
        found = likelihood.root_covariances(Paths(self._path, self._path, size, self._strata))
        return Blocks.of(likelihood.filled(found.with_score)).ridge()[1]

    @property
    def signed_root(self) -> Array:
        """The signed root r of the likelihood ratio statistic, positive below the MLE."""
        drop = self.mle.log_likelihood() - self.log_likelihood()
        return jnp.sign(self.mle.interest - self.interest) * jnp.sqrt(2 * jnp.maximum(drop, 0.0))

    @property
    def skovgaard_u(self) -> Array:
        """Skovgaard's (1996) u, for r* = r + log(u/r)/r."""
        profile, mle, theta = self._profile, self._mle, self._theta
        likelihood = profile.likelihood.for_roots(mle)
        log_det = linear.solve_general(profile.bare().expand(theta).information.rest).log_det
        here, summit = covariances(likelihood, theta, mle), Summit.of(likelihood, mle)
        found = skovgaard_u(profile.chart, theta, log_det, here, summit)
        return -found if profile.focus is not None and profile.focus.falling else found

    @property
    def _observed(self) -> tuple[Array, Blocks]:
        likelihood, zero = self._profile.likelihood, jnp.zeros(self._profile.chart.size)
        _, score, hessian = with_hessian(
            lambda step: likelihood.value(self._path(step)), zero, self._strata
        )
        return score, Blocks.of(likelihood.filled(-hessian))

    @property
    def _strata(self) -> Strata | None:
        return self._profile.strata

    def _path(self, step: Array) -> Theta:
        return self._profile.chart.shift(self._theta, step)

    def sum(self, values: Array) -> Array:
        """The sum over units of a per-row quantity."""
        return jnp.tensordot(self.count, values, self.count.ndim)

    @own
    def log_det(self, matrix: Array) -> Array:
        """The log determinant of `matrix`; not finite unless the determinant is positive."""
        return linear.log_det(matrix)

    @property
    def _zero(self) -> Array:
        return jnp.zeros(self._profile.chart.size - 1)

    def _across(self, theta: Theta) -> Path:
        """Coordinates about θ in λ alone, with ψ held."""
        return lambda step: self._profile.chart.shift(theta, linear.join(0.0, step))

    def _covariance(self, kind: Callable[..., Any]) -> Array:
        here, at_mle = self._across(self._theta), self._across(self._mle)
        found = kind(Paths(here, at_mle, self._zero.size, self._strata))
        return self._profile.likelihood.filled(found.with_score.T)


def is_smooth(adjustment: Adjustment) -> bool:
    """Whether the adjustment is known to have no corner or singularity in θ."""
    return not isinstance(adjustment, Traced) or adjustment.is_smooth_in("_theta")


def point_at(profile: Profile, theta: Theta, mle: Theta) -> Any:
    """The point at the restricted MLE θ: the model's own kind if it has one, or a `Point`."""
    return profile.likelihood.point(profile.focus, theta, mle) or Point(profile, theta, mle)
