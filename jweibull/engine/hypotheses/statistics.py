"""The statistics for a hypothesis of d constraints, each about chi-squared on d degrees of freedom.

θ̂ is the MLE and θ̃ the restricted one, w the likelihood ratio, U the score at θ̃, and j and i the
observed and expected information. All but Wald's and the gradient are free of the parametrisation.
The argument `null` is from `restricted_maximum`.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jweibull.engine.charts import Chart, Theta
from jweibull.engine.covariances import Summit, covariances
from jweibull.engine.hypotheses.constraint import Constraint, Restricted
from jweibull.engine.likelihood import Covariances, Likelihood
from jweibull.engine.profile import expand
from jweibull.numerics import linear
from jweibull.numerics.arrow import Arrow
from jweibull.numerics.linear import Blocks
from jweibull.numerics.newton import Expansion
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_ROUNDING = 1e-8  # a statistic below this is mostly rounding, and so is log γ/w


def wald(likelihood: Likelihood, constraint: Constraint, mle: Theta) -> Leaf:
    """Wald's statistic cᵀ (∇c ĵ⁻¹ ∇cᵀ)⁻¹ c, at θ̂."""
    return _wald(constraint, likelihood.chart, mle, expand(likelihood.bare(), mle).information)


@piece()
def _wald(constraint: Constraint, chart: Chart, mle: Theta, information: Blocks) -> Leaf:
    excess, slopes = constraint.linearised(chart, mle)
    return _inverse_form(jax.vmap(information.solve)(slopes) @ slopes.T, excess)


@piece()
def _inverse_form(matrix: Any, vector: Leaf) -> Leaf:
    """vectorᵀ matrix⁻¹ vector; NaN unless the matrix is positive definite."""
    (solution,), _, positive = linear.solve_uphill(matrix, vector)
    return jnp.where(positive, vector @ solution, jnp.nan)


def score(likelihood: Likelihood, mle: Theta, null: Restricted) -> Leaf:
    """Rao's (1948) score statistic, Uᵀ ĩ⁻¹ U."""
    slopes = expand(likelihood.bare(), null.theta).gradient
    return _inverse_form(_information(likelihood, null.theta), slopes)


def _information(likelihood: Likelihood, theta: Theta) -> Any:
    return covariances(likelihood.averaging(theta), theta, theta).with_score


def gradient(likelihood: Likelihood, mle: Theta, null: Restricted) -> Leaf:
    """Terrell's (2002) gradient statistic Uᵀ (θ̂ − θ̃), in the parameters as they are reported."""
    slopes = expand(likelihood.bare(), null.theta).gradient
    return _gradient(likelihood.chart, slopes, mle, null.theta)


@piece()
def _gradient(chart: Chart, slopes: Leaf, mle: Theta, null: Theta) -> Leaf:
    change = jax.jacfwd(lambda step: chart.free_numbers(chart.move(null, step)))(0 * slopes)
    gap, sizes = chart.free_numbers(mle) - chart.free_numbers(null), jnp.abs(change).max(axis=1)
    found = slopes @ jnp.linalg.solve(change / sizes[:, None], gap / sizes)
    return jnp.where(found > -_ROUNDING, jnp.abs(found), jnp.nan)


def skovgaard(likelihood: Likelihood, mle: Theta, null: Restricted) -> Leaf:
    """w* = w (1 − log γ/w)² (Skovgaard, 2001).

    With S = Cov(U(θ̂), U(θ̃)ᵀ), q = Cov(U(θ̂), ℓ(θ̂) − ℓ(θ̃)), and λ what the hypothesis leaves free,

        γ² = |ĩ| |î| |j̃_λλ| (Uᵀ A⁻¹ U)^d / (|S|² |A_λλ| w^(d−2) (Uᵀ S⁻¹ q)²),    A = ĩ S⁻¹ ĵ î⁻¹ S.

    For one constraint ĩ cancels, and with the covariances of r* w* is the square of r*.
    """
    single = null.surface.departure.constraint.size == 1
    ready = likelihood.for_roots(mle) if single else likelihood.averaging(mle)
    summit, here = Summit.of(ready, mle), covariances(ready, null.theta, mle)
    at_null = summit.covariances.with_score if single else _information(likelihood, null.theta)
    return _skovgaard(null, expand(likelihood.bare(), null.theta), at_null, here, summit)


@piece()
def _skovgaard(
    null: Restricted, found: Expansion, at_null: Any, here: Covariances, summit: Summit
) -> Leaf:
    surface, w, u = null.surface, null.ratio, found.gradient
    d, along = surface.departure.constraint.size, surface.frame(null.theta).along
    i_null, i_hat, s = map(_dense, (at_null, summit.covariances.with_score, here.with_score))
    q, s_inverse = summit.covariances.with_value - here.with_value, linear.inverse(s)
    a = i_null @ s_inverse @ summit.information.dense() @ linear.inverse(i_hat) @ s
    nuisance = surface.pull(null.theta, found).information.rest
    log_dets = sum(map(linear.log_det, (i_null, i_hat, nuisance))) - linear.log_det(
        along.T @ a @ along
    )
    log_gamma = (log_dets + d * jnp.log(u @ linear.solve(a, u) / w)) / 2
    log_gamma -= linear.log_det(s) + jnp.log(u @ s_inverse @ q / w)
    return jnp.where(w < _ROUNDING, w, (w - log_gamma) ** 2 / w)


def _dense(matrix: Array | Arrow) -> Array:
    return matrix.dense() if isinstance(matrix, Arrow) else matrix


AT_THE_NULL = {"score": score, "gradient": gradient, "skovgaard": skovgaard}
