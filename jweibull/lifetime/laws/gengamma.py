"""The generalised gamma, in Prentice's (1974) form: q is 1 for the Weibull, 0 for the lognormal."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
lazy from scipy import stats

from jweibull.engine.parameters import Params
from jweibull.engine.ranges import Range
from jweibull.errors import Status
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import LOGNORMAL, invert
from jweibull.lifetime.laws.guide import Guide
from jweibull.lifetime.laws.kinds import IN_LOGS, SKEW
from jweibull.lifetime.laws.law import Law
from jweibull.numerics import prentice
from jweibull.numerics.trees import Leaf


class GeneralisedGamma(Law):
    name, title = "gengamma", "generalised gamma"
    formula = "shape * log(t/scale) is Prentice's log-gamma; q = 1 is Weibull, and 0 lognormal"
    has_abrupt_limits = is_lengthy = True
    plain_at: ClassVar[dict[str, float]] = {"q": 1.0}
    causes: ClassVar[dict[Status, str]] = {
        Status.NO_MAXIMUM: "the likelihood keeps rising as q runs off, towards a distribution that "
        "starts or ends abruptly. Fix q, or use a two-parameter family",
    }

    @property
    def parameters(self) -> dict[str, Range]:
        return {"shape": IN_LOGS, "scale": IN_LOGS, "q": SKEW}

    def log_density(self, p: Params, y: Array) -> Array:
        return jnp.log(p["shape"]) + prentice.log_density(self.z(p, y), p["q"])

    def log_survival(self, p: Params, y: Array) -> Array:
        return prentice.log_survival(self.z(p, y), p["q"])

    def z(self, p: Params, y: Array) -> Array:
        return p["shape"] * (y - jnp.log(p["scale"]))

    def time_at(self, p: Params, hazard: Array) -> Array:
        start = LOGNORMAL.from_hazard(hazard) + 0 * p["q"]
        # The short tail falls doubly exponentially.
        start = start / (1 + jnp.maximum(start * p["q"], 0.0) / 3)
        w = invert(lambda at: prentice.log_survival(at, p["q"]), hazard, start)
        return p["scale"] * jnp.exp(w / p["shape"])

    def mean(self, p: Params) -> Array:
        return p["scale"] * jnp.exp(prentice.log_moment(1 / p["shape"], p["q"]))

    def in_scipy(self, p: Params, shift: Leaf = 0.0) -> Any:
        q, power = p["q"], p["q"] * p["shape"]
        if abs(q) < 0.05:
            return super().in_scipy(p)
        return stats.gengamma(q**-2, power, scale=p["scale"] * (q**2) ** (1 / power))

    @property
    def seeds(self) -> Leaf:
        """Values of q."""
        return np.array([[-1.0], [0.3], [1.5]])

    def start(self, guide: Guide, seed: Array) -> Params:
        q, rough = guide.known("q", seed[0]), guide.weibull()
        # With about the same mean and spread of log time.
        shape = rough["shape"] * jnp.sqrt((1 + 0.65 * q**2) / 1.65)
        scale = rough["scale"] * jnp.exp(0.58 * (q / shape - 1 / rough["shape"]))
        return {"shape": shape, "scale": scale, "q": q}

    def fault(self, p: Params, rows: Rows) -> Array:
        """So far out the likelihood is level to rounding."""
        return jnp.where(jnp.abs(p["q"]) > 6, Status.NO_MAXIMUM, Status.OK)
