"""A mixture of subpopulations.

The likelihood is unbounded, since a component can collapse onto one time. The estimate is the
highest maximum at which each component rests on several distinct times.
"""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jweibull.engine.parameters import Params
from jweibull.engine.ranges import Range
from jweibull.errors import Status
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws import components
from jweibull.lifetime.laws.families import invert
from jweibull.lifetime.laws.guide import Guide
from jweibull.lifetime.laws.kinds import WEIGHTS
from jweibull.lifetime.laws.law import LargerModel
from jweibull.numerics.trees import Leaf


class Mixture(LargerModel):
    model, heading, usual_components = "mixture", "mixture of {}s", 2
    formula = "a unit is of one component, by the weights; in each, {}"
    added: ClassVar[dict[str, Range]] = {"weights": WEIGHTS}
    causes: ClassVar[dict[Status, str]] = components.CAUSES | {
        Status.NO_MAXIMUM: "a component vanishes, or never fails. Use fewer components, or "
        "model='limited'",
    }

    def log_density(self, p: Params, y: Array) -> Array:
        return components.log_sum(self.base.log_density(p, y[..., None]), p["weights"])

    def log_survival(self, p: Params, y: Array) -> Array:
        return components.log_blend(self.base.log_survival(p, y[..., None]), p["weights"])

    def time_at(self, p: Params, hazard: Array) -> Array:
        # No more have failed than in the earliest component, nor fewer than in the latest.
        start = jnp.log(self.base.time_at(p, hazard[..., None])).max(axis=-1)
        return jnp.exp(invert(lambda y: self.log_survival(p, y), hazard, start))

    def mean(self, p: Params) -> Array:
        return (p["weights"] * self.base.mean(p)).sum(axis=-1)

    def incidence(self, p: Params, y: Array) -> Array:
        return -p["weights"] * jnp.expm1(self.base.log_survival(p, y[..., None]))

    @property
    def seeds(self) -> Leaf:
        return components.scattered(self.components)

    def start(self, guide: Guide, seed: Array) -> Params:
        centre, width, share = seed
        # The latest component takes the survivors too.
        weights = share * guide.share_failed + (1 - guide.share_failed) * (centre == centre.max())
        return {"weights": weights, **self.resembling(guide, guide.cluster(centre, width))}

    def is_lost(self, p: Params) -> Leaf:
        return components.are_far_apart(self.shapes(p))

    def fault(self, p: Params, rows: Rows) -> Array:
        telling = [p[name] for name in self.base.parameters]
        return components.fault(self.shapes(p), rows, self._log_shares(p, rows), telling)

    def handicap(self, p: Params, rows: Rows) -> Array:
        return components.handicap(self.shapes(p), rows, self._log_shares(p, rows))

    def is_thin(self, p: Params, rows: Rows) -> Array:
        return components.is_thin(rows, self._log_shares(p, rows))

    def _log_shares(self, p: Params, rows: Rows) -> Array:
        return jnp.log(p["weights"]) + self.base.log_density(p, rows.log_time[..., None])
