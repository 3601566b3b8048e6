"""Exact inference for complete and Type II Weibull samples, given the ancillary residuals.

Lawless (1978): give log shape the density of the Cox–Reid likelihood. Given the shape, a group's
failures × (restricted scale/scale)^shape is gamma-distributed. Quantiles of the shape, a scale, a
quantile or a reliability under that distribution are exact confidence limits.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy import special

from jweibull.engine.adjustments.cox_reid import cox_reid
from jweibull.engine.closed_form import objective, prepared
from jweibull.engine.estimate import Estimate
from jweibull.engine.maximum import maximum_adjusted
from jweibull.engine.pivots.pivot import Pivot, own_information, wald
from jweibull.engine.profile import Profile, Search
from jweibull.lifetime.weibull.family_focus import FamilyFocus
from jweibull.numerics.derivatives import value_and_slope
from jweibull.numerics.linear import Blocks
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

# Nodes are at WIDTH × sinh(t) standard deviations from the mode, for evenly spaced t.
_WIDTH = 3.0
_ENDS = np.arcsinh(np.array([-36.0, 12.0]) / _WIDTH)  # only the left tail can be exponential
_VALUES_AT_ONCE = 2**20


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Conditional:
    """The conditional distribution, tabulated once for any number of limits."""

    mode: Estimate
    information: Blocks
    failures: Leaf  # by group
    weights: Leaf  # by node, as are the rest
    slopes: Leaf
    shapes: Leaf
    log_scales: Leaf

    def pivot(self, profile: Profile) -> Pivot:
        rough, focus = wald(profile, self.mode.theta, self.information, False), profile.focus
        return rough._replace(
            function=lambda far, memory, _: (_deviate(self, focus, rough.centre + far), memory)
        )

    @property
    def unbiased_shape(self) -> Array:
        """The estimate whose ratio to the shape has mean 1, whatever the residuals; or NaN."""
        spare = self.failures.sum() - (self.failures > 0).sum()
        return jnp.where(spare > 1, 1 / (self.weights @ (1 / self.shapes)), jnp.nan)

    def _shape_cdf(self, log_shape: Array) -> Array:
        """The integral of the cubic that matches the density and its slope at each node."""
        t = jnp.arcsinh((log_shape - self.mode.position) / _spread(self.mode))
        step = np.ptp(_ENDS) / (self.weights.size - 1)
        u = jnp.clip((t - _ENDS[0]) / step - np.arange(self.weights.size - 1), 0, 1)
        value, slope = self.weights, self.slopes
        right = u**3 - u**4 / 2
        return jnp.sum(
            value[:-1] * (u - right)
            + value[1:] * right
            + slope[:-1] * (u**2 / 2 - 2 * u**3 / 3 + u**4 / 4)
            + slope[1:] * (u**4 / 4 - u**3 / 3)
        )

    def _cdf(self, focus: FamilyFocus, value: Array) -> Array:
        reliability = focus.form == "reliability"
        log_time, z = (focus.argument, value) if reliability else (value, focus.argument)
        failures = focus.weights @ self.failures
        excess = self.shapes * (self.log_scales @ focus.weights - log_time) + z
        # The chance, at each shape, that the scale is below the one which `value` implies.
        smaller = special.gammaincc(failures, failures * jnp.exp(jnp.minimum(excess, 50.0)))
        return self.weights @ (1 - smaller if reliability else smaller)


def _spread(mode: Estimate) -> Array:
    return _WIDTH / jnp.sqrt(-mode.curvature)


@piece("search", "coarse")
def tabulate(likelihood: Any, mle: Estimate, search: Search, coarse: bool) -> Conditional:
    rows, profile = likelihood.rows, Profile(likelihood)
    mode = maximum_adjusted(profile, cox_reid, mle, search)
    nodes, step = np.linspace(_ENDS[0], _ENDS[1], 65 if coarse else 385, retstep=True)
    adjusted = prepared(objective(profile, cox_reid, mle.theta), search)

    def log_shape(t: Array) -> Array:
        return mode.position + _spread(mode) * jnp.sinh(t)

    def density(t: Array) -> Array:
        return jnp.exp(adjusted(log_shape(t)) - mode.peak) * jnp.cosh(t)

    def at_node(t: Array) -> tuple[Array, ...]:
        theta = likelihood.restricted(log_shape(t))
        return *value_and_slope(density, t), theta.shape, likelihood.chart.coefficients(theta)

    if nodes.size * rows.count.size <= _VALUES_AT_ONCE:
        weights, slopes, *rest = jax.vmap(at_node)(jnp.asarray(nodes))
    else:
        weights, slopes, *rest = lax.map(at_node, nodes)
    mass, failures = weights.sum(), rows.layout.stratum_sum(rows.count * rows.failed)
    information = own_information(profile, mode, has_likelihood=True)
    return Conditional(mode, information, failures, weights / mass, slopes / mass * step, *rest)


@piece()
def _deviate(table: Conditional, focus: Any, value: Leaf) -> Leaf:
    """The normal deviate that has the conditional probability above `value` below it."""
    below = table._shape_cdf(value) if focus.form == "shape" else table._cdf(focus, value)
    return -special.ndtri(jnp.clip(below, 1e-300, 1 - 1e-16))
