"""Exact limits for a Weibull whose shape is known, such as the exponential law.

The cumulative hazard of all the units, added up, is a gamma variate whose shape is the number of
failures r, if the test stopped at a failure. If it stopped at a time the count is as a Poisson's,
and the lower limit on life takes r + 1, which is conservative (Nelson, 1985).
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jweibull.engine.charts import Chart
from jweibull.engine.maximum import ridge_at
from jweibull.engine.pivots.pivot import Pivot
from jweibull.engine.profile import Profile, position_of
from jweibull.lifetime.terms import log_terms
from jweibull.numerics import normal
from jweibull.numerics.loops import arrays
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece


class KnownShape(NamedTuple):
    """For a focus that depends on the scale of one group."""

    theta: Leaf  # the MLE
    at_a_failure: Leaf  # 1 if the test stopped there

    def pivot(self, profile: Profile) -> Pivot:
        centre = position_of(profile.chart, self.theta)
        deviation = 1 / arrays().sqrt(ridge_at(profile, self.theta).ridge.curvature)

        def function(distance: Leaf, memory: Leaf, skip: Leaf) -> tuple[Leaf, Leaf]:
            return _deviate(self, profile.likelihood, profile.chart, distance), memory

        return Pivot(centre, deviation, function)


@piece()
def _deviate(known: KnownShape, likelihood: Any, chart: Chart, distance: Array) -> Array:
    rows, own = likelihood.rows, likelihood.chart
    gradient = chart.gradient(known.theta)
    mine = jnp.abs(gradient) == jnp.abs(gradient).max()
    # The units whose scale that coordinate is.
    scales = own.by_line(1.0 * mine, rows)["scale"] != own.by_line(0.0 * mine, rows)["scale"]
    moved = chart.move(known.theta, distance * jnp.eye(1, chart.size)[0])
    hazard = -rows.total(scales * log_terms(rows.as_survivors(), likelihood.lives(moved)))
    failures = rows.total(scales * rows.failed)
    above = lax.igammac(failures + 1 - known.at_a_failure, hazard)
    above, below = (
        normal.quantile(jnp.maximum(each, 1e-300)) for each in (above, lax.igamma(failures, hazard))
    )
    return jnp.sign(jnp.sum(gradient * mine)) * (jnp.maximum(-above, 0.0) + jnp.minimum(below, 0.0))
