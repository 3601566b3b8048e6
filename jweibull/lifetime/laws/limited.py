"""The limited failure population: only a fraction of the units can ever fail (Meeker, 1987)."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.parameters import Params
from jweibull.engine.ranges import Range
from jweibull.errors import Status
from jweibull.lifetime.laws.components import log_blend
from jweibull.lifetime.laws.guide import Guide
from jweibull.lifetime.laws.kinds import FRACTION
from jweibull.lifetime.laws.law import LargerModel
from jweibull.numerics.trees import Leaf


class Limited(LargerModel):
    model, heading, defective = "limited", "{} limited failure population", True
    formula = "a fraction can fail, and for those {}"
    added: ClassVar[dict[str, Range]] = {"fraction": FRACTION}
    plain_at: ClassVar[dict[str, float]] = {"fraction": 1.0}
    causes: ClassVar[dict[Status, str]] = {
        Status.NOT_IDENTIFIED: "the data cannot tell a small fraction that fails soon from a large "
        "one that fails late. Fix the fraction, or fit the plain model",
    }

    def log_density(self, p: Params, y: Array) -> Array:
        return jnp.log(p["fraction"]) + self.base.log_density(p, y)

    def log_survival(self, p: Params, y: Array) -> Array:
        weak = np.array([1.0, 0.0])
        weights = p["fraction"][..., None] * (2 * weak - 1) + (1 - weak)
        return log_blend(self.base.log_survival(p, y)[..., None] * weak, weights)

    def time_at(self, p: Params, hazard: Array) -> Array:
        share = -jnp.expm1(-hazard) / p["fraction"]
        time = self.base.time_at(p, -jnp.log1p(-jnp.where(share < 1, share, 0.5)))
        return jnp.where(share < 1, time, jnp.inf)

    def never_failing(self, p: Params) -> Array:
        return 1 - p["fraction"]

    def mean(self, p: Params) -> Array:
        return jnp.where(p["fraction"] < 1, jnp.inf, self.base.mean(p))

    @property
    def seeds(self) -> Leaf:
        """From a fraction that is just the share that failed, at 0, to one of 1, at 1."""
        return np.array([[0.02], [0.2], [0.6], [0.97]])

    def start(self, guide: Guide, seed: Array) -> Params:
        fraction = jnp.minimum(guide.share_failed, 0.9) ** (1 - seed[0])
        fraction, seen = guide.known("fraction", fraction), guide.share_failed
        # Leave out the survivors that cannot fail.
        weak = jnp.maximum(fraction - seen, 0.0) / jnp.maximum(1 - seen, 1e-9)
        return {"fraction": fraction, **self.resembling(guide, guide.weibull(survivors=weak))}
