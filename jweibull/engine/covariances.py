"""The covariances of the scores at the MLE and elsewhere, and Skovgaard's (1996) u from them.

With θ̂ the MLE, θ̃ the restricted maximum, U the score, j the observed information and g = ∇ψ(θ̃),

    u = (gᵀC⁻¹q) det C √det j(θ̂) / (det i √D),

where i = Var U(θ̂), C = Cov(U(θ̂), U(θ̃)ᵀ), q = Cov(U(θ̂), ℓ(θ̂) − ℓ(θ̃)), and D is det j_λλ(θ̃) with ψ
as a coordinate. The versions of r* differ only in what stands for the covariances, and a model
chooses that.
"""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp

from jweibull.engine.charts import Chart, Theta
from jweibull.engine.likelihood import Covariances, Likelihood, Paths
from jweibull.engine.profile import expand
from jweibull.numerics import linear
from jweibull.numerics.linear import Blocks
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_FADED = 1e-5  # if a diagonal entry of C is under this share of i's, u is mostly rounding
_IMPOSSIBLE = 1e20  # only a density of 0 gives so large a covariance with ℓ


@piece()
def covariances(likelihood: Likelihood, theta: Theta, mle: Theta) -> Covariances:
    """Cov(U(θ̂), ℓ(θ)) and Cov(U(θ̂), U(θ)ᵀ), in moves. `likelihood` is from `for_roots(mle)`."""
    chart = likelihood.chart
    here, at_mle = (functools.partial(chart.move, each) for each in (theta, mle))
    found = likelihood.root_covariances(Paths(here, at_mle, chart.size, likelihood.strata))
    return found._replace(with_score=likelihood.filled(found.with_score))


class Summit(NamedTuple):
    """What u needs from the MLE: the covariances at θ = θ̂, and j(θ̂)."""

    covariances: Covariances
    information: Blocks

    @classmethod
    def of(cls, likelihood: Likelihood, mle: Theta) -> Summit:
        """The summit of a likelihood that is from `for_roots(mle)` or `averaging(mle)`."""
        return cls(covariances(likelihood, mle, mle), expand(likelihood.bare(), mle).information)


@piece()
def skovgaard_u(chart: Chart, theta: Theta, log_det: Leaf, here: Any, summit: Summit) -> Leaf:
    """u at the restricted MLE θ; infinite if a sample from the MLE could be impossible under θ.

    `chart` has ψ first, `log_det` is log det j_λλ in its moves, and `here` is `covariances` at θ.
    """
    at_mle = summit.covariances
    g, q = chart.gradient(theta), at_mle.with_value - here.with_value
    c, i = linear.solve_general(here.with_score, q), linear.solve_general(at_mle.with_score)
    j = linear.solve_general(summit.information.whole())
    # The Jacobian determinant from this chart's moves to the model's own.
    volume = jnp.abs(chart.lift(theta, jnp.eye(1, chart.size)[0])).max()
    log_d = log_det - 2 * jnp.log(volume)
    size = jnp.exp(c.log_det - i.log_det + (j.log_det - log_d) / 2)
    kept = jnp.abs(linear.diagonal(here.with_score) / linear.diagonal(at_mle.with_score))
    size = jnp.where(kept.min() > _FADED, size, jnp.nan)
    u = g @ c.solutions[0] * jnp.where(c.positive, size, -size)
    return jnp.where(jnp.abs(here.with_value).max() < _IMPOSSIBLE, u, jnp.inf)
