"""A threshold before which nothing fails: for the Weibull, its three-parameter form.

With a shape under 1 the likelihood is unbounded as the threshold nears the first failure, so the
MLE is a local maximum, and may not exist (Smith, 1985).
"""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.parameters import Params
from jweibull.engine.ranges import Range
from jweibull.errors import Status
from jweibull.lifetime.laws.guide import Guide
from jweibull.lifetime.laws.kinds import THRESHOLD
from jweibull.lifetime.laws.law import LargerModel
from jweibull.numerics.trees import Leaf

_CUSP = 1e-7  # the share of a time over which it is rounded off


class Threshold(LargerModel):
    model, formula = "threshold", "{}, with t - threshold for t"
    signed = has_abrupt_limits = True
    added: ClassVar[dict[str, Range]] = {"threshold": THRESHOLD}
    plain_at: ClassVar[dict[str, float]] = {"threshold": 0.0}
    causes: ClassVar[dict[Status, str]] = {
        Status.NO_MAXIMUM: "the likelihood has no local maximum: it keeps rising as the threshold "
        "nears the first failure. Fix the threshold, or give each failure as an interval",
        Status.INFINITE_SHAPE: "the likelihood has no local maximum: it keeps rising as the "
        "threshold runs to -infinity, and the shape to infinity. Fix the threshold, or do without",
    }

    @property
    def heading(self) -> str:  # type: ignore[override]
        return "three-parameter {}" if len(self.parameters) == 3 else "{} with a threshold"

    def log_density(self, p: Params, y: Array) -> Array:
        after, log_age = _since_threshold(p, y)
        return jnp.where(after, self.base.log_density(p, log_age) + y - log_age, -1e30)

    def log_survival(self, p: Params, y: Array) -> Array:
        after, log_age = _since_threshold(p, y)
        # With a shape under 1 the likelihood has a cusp where the threshold meets an interval's
        # start, and its maximum is often there. Newton's method needs that rounded off.
        log_age -= jnp.exp(2 * jnp.minimum(np.log(_CUSP) + y - log_age, 2.5)) * after
        return jnp.where(after, self.base.log_survival(p, log_age), 0.0)

    def time_at(self, p: Params, hazard: Array) -> Array:
        return p["threshold"] + self.base.time_at(p, hazard)

    def mean(self, p: Params) -> Array:
        return p["threshold"] + self.base.mean(p)

    def in_scipy(self, p: Params, shift: Leaf = 0.0) -> Any:
        return self.base.in_scipy(p, p["threshold"])

    @property
    def seeds(self) -> Leaf:
        """The gap to the first failure, in spreads of the times."""
        return np.array([[0.001], [0.01], [0.05], [0.25], [1.0], [8.0]])

    def start(self, guide: Guide, seed: Array) -> Params:
        threshold = guide.frame.first - seed[0] * guide.frame.spread
        threshold = guide.known("threshold", threshold)
        return {"threshold": threshold, **self.resembling(guide, guide.weibull(origin=threshold))}


def _since_threshold(p: Params, y: Array) -> tuple[Array, Array]:
    age = jnp.exp(y) - p["threshold"]
    return age > 0, jnp.log(jnp.where(age > 0, age, p.get("scale", 1.0)))
