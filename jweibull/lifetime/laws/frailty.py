"""A shared gamma frailty: the hazards of a cluster's units are all multiplied by one variate.

It has the mean 1 and the variance v. A unit of a new cluster survives with the chance
(1 + v H)^(−1/v), where H is the base law's cumulative hazard. `shared_frailty.py` has the
likelihood of a whole cluster.
"""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.parameters import Params
from jweibull.engine.ranges import Closed, Range
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.guide import Guide
from jweibull.lifetime.laws.law import LargerModel
from jweibull.numerics.trees import Leaf

_SMALL = 0.02  # below this, nine terms of a series are good to rounding


def log1p_over(x: Array) -> Array:
    """log(1 + x)/x, whose derivatives stay right as x falls to 0."""
    small = x < _SMALL
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    return jnp.where(small, jnp.polyval(1 / np.arange(9.0, 0, -1), -near), jnp.log1p(far) / far)


def _expm1_over(x: Array) -> Array:
    small = x < _SMALL
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, jnp.minimum(x, 600.0))
    series = jnp.polyval(1 / np.cumprod(np.arange(1.0, 10))[::-1], near)
    return jnp.where(small, series, jnp.expm1(far) / far)


def cluster_sums(values: Array, rows: Rows) -> Array:
    """Shaped as the rows are, which outnumber the clusters."""
    flat = jnp.broadcast_to(values, rows.count.shape).ravel()
    return jax.ops.segment_sum(flat, jnp.ravel(rows.cluster), flat.size).reshape(rows.count.shape)  # type: ignore[arg-type]


class Frailty(LargerModel):
    model, heading, clustered = "frailty", "{} shared frailty", True
    formula = "each cluster's hazard is a gamma variate, of mean 1, times that of {}"
    added: ClassVar[dict[str, Range]] = {"variance": Closed(0.0, np.inf)}
    plain_at: ClassVar[dict[str, float]] = {"variance": 0.0}

    def log_survival(self, p: Params, y: Array) -> Array:
        hazard = -self.base.log_survival(p, y)
        x = p["variance"] * hazard
        far = x > 1  # the slope of the other form divides by x², which overflows in the tail
        tail = jnp.log1p(jnp.where(far, x, 1.0)) / jnp.where(far, p["variance"], 1.0)
        return -jnp.where(far, tail, hazard * log1p_over(jnp.where(far, 1.0, x)))

    def log_density(self, p: Params, y: Array) -> Array:
        weeded = jnp.log1p(-p["variance"] * self.base.log_survival(p, y))
        return self.base.log_hazard(p, y) - weeded + self.log_survival(p, y)

    def time_at(self, p: Params, hazard: Array) -> Array:
        return self.base.time_at(p, hazard * _expm1_over(p["variance"] * hazard))

    def in_clusters(
        self, p: Params, rows: Rows, exponentials: Array, entered: Leaf, key: Any
    ) -> Array:
        variance, spent = jnp.maximum(p["variance"], 1e-12), jnp.zeros(rows.count.shape)
        if entered is not None:
            late = jnp.isfinite(entered)
            spent = -late.astype(float) * self.base.log_survival(p, jnp.where(late, entered, 0.0))
        # Clusters that have lived to enter are the less frail.
        gammas = jax.random.gamma(key.for_jax(), 1 / variance, rows.count.shape)
        frailty = gammas / (1 / variance + cluster_sums(rows.count * spent, rows))
        hazard = spent + exponentials / (frailty.ravel()[rows.cluster] + 1e-100)
        return hazard * log1p_over(variance * hazard)

    @property
    def seeds(self) -> Leaf:
        return np.array([[0.05], [1.0]])

    def start(self, guide: Guide, seed: Array) -> Params:
        variance = guide.known("variance", seed[0])
        return {"variance": variance, **self.resembling(guide, guide.weibull())}
