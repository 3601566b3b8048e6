"""Independent failure modes that compete: a unit fails by whichever comes first."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.parameters import Params
from jweibull.errors import Status
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws import components
from jweibull.lifetime.laws.families import invert
from jweibull.lifetime.laws.guide import Guide
from jweibull.lifetime.laws.law import LargerModel
from jweibull.numerics.quadrature import sinh_rule, unit_rule
from jweibull.numerics.trees import Leaf

_LOG_HAZARDS = sinh_rule(801, width=4.0, reach=36.0)


class Competing(LargerModel):
    model, heading, usual_components, takes_modes = "competing", "competing {} modes", 2, True
    formula = "a unit fails by its first mode; for each, {}"
    causes: ClassVar[dict[Status, str]] = components.CAUSES | {
        Status.NO_MAXIMUM: "a mode's scale runs to infinity, so the data show no sign of it. Use "
        "fewer modes, or the plain model",
    }

    def log_density(self, p: Params, y: Array) -> Array:
        return self.log_hazard(p, y) + self.log_survival(p, y)

    def log_survival(self, p: Params, y: Array) -> Array:
        return self.base.log_survival(p, y[..., None]).sum(axis=-1)

    def log_hazard(self, p: Params, y: Array) -> Array:
        return components.log_sum(self._log_hazards(p, y))

    def _log_hazards(self, p: Params, y: Array) -> Array:
        return self.base.log_hazard(p, y[..., None])

    def log_modes(self, p: Params, y: Array, width: Array | None) -> Array:
        logs = self._log_hazards(p, y)
        if width is not None:
            shares = self._failing(
                p, y - jnp.where(width > 0, jnp.minimum(width, 700.0), 1.0), y, 49
            )
            logs = jnp.where(width[..., None] > 0, jnp.log(shares + 1e-100), logs)
        return logs - components.log_sum(logs)[..., None]

    def _failing(self, p: Params, lower: Array, upper: Array, nodes: int) -> Array:
        """Of those alive at `lower`, the share that fails of each mode by `upper`.

        It is an integral, over that mode's own chance of failing, of the others' survival.
        """
        fraction, weights = (part.reshape(-1, *[1] * upper.ndim, 1) for part in unit_rule(nodes))
        before, after = (-self.base.log_survival(p, y[..., None]) for y in (lower, upper))
        chance = -jnp.expm1(before - after)
        hazard = before - jnp.log1p(-chance * fraction) + 1e-100
        y = jnp.log(self.base.time_at(p, hazard))
        others = self._system_at_each(p, y) + hazard + before.sum(axis=-1, keepdims=True) - before
        return chance * (weights * jnp.exp(jnp.minimum(others, 0.0))).sum(axis=0)

    def _system_at_each(self, p: Params, y: Array) -> Leaf:
        """The system's log survival, at log times that have a last axis for the modes."""
        return sum(
            self.base.log_survival({name: p[name][..., at, None] for name in p}, y)
            for at in range(self.components)
        )

    def incidence(self, p: Params, y: Array) -> Array:
        end = jnp.minimum(y, jnp.log(self.base.time_at(p, jnp.asarray(36.0))).min(axis=-1))
        return self._failing(p, end - 700, end, 201)

    def time_at(self, p: Params, hazard: Array) -> Array:
        start = jnp.log(self.base.time_at(p, hazard[..., None])).min(axis=-1)
        return jnp.exp(invert(lambda y: self.log_survival(p, y), hazard, start))

    def mean(self, p: Params) -> Array:
        """The sum over modes of the integral of t, over that mode's own failures."""
        if self.is_written:  # whose own function may not reach so far into its tails
            return super().mean(p)
        x, weights = (part.reshape(-1, *[1] * p["scale"].ndim) for part in _LOG_HAZARDS)
        hazard = np.exp(np.minimum(x, 6.0))
        time = self.base.time_at(p, jnp.asarray(hazard))
        surviving = jnp.exp(self._system_at_each(p, jnp.log(time)))
        return jnp.sum(weights * hazard * time * surviving, axis=(0, -1))

    @property
    def seeds(self) -> Leaf:
        return np.zeros((1, 1)) if self.labelled else components.scattered(self.components)

    def start(self, guide: Guide, seed: Array) -> Params:
        if not self.labelled:
            centre, width, share = seed
            found = guide.cluster(centre, width)
            # Each mode's hazard is about its share of the failures, at its centre.
            stretch = (share * guide.share_failed) ** (-1 / found["shape"])
            return self.resembling(guide, found | {"scale": found["scale"] * stretch})
        each = [guide.weibull(guide.rows.mode == mode) for mode in range(self.components)]
        found = {name: jnp.stack([one[name] for one in each], axis=-1) for name in each[0]}
        return self.resembling(guide, found)

    def is_lost(self, p: Params) -> Leaf:
        return False if self.labelled else components.are_far_apart(self.shapes(p))

    def fault(self, p: Params, rows: Rows) -> Array:
        if self.labelled:
            return super().fault(p, rows)
        # Weibull modes of one shape are one Weibull, whatever their scales.
        names = [name for name in p if not (self.base.is_weibull and name == "scale")] or ["scale"]
        logs = self._log_hazards(p, rows.log_time)
        return components.fault(self.shapes(p), rows, logs, [p[name] for name in names])

    def handicap(self, p: Params, rows: Rows) -> Array:
        if self.labelled:
            return super().handicap(p, rows)
        return components.handicap(self.shapes(p), rows, self._log_hazards(p, rows.log_time))

    def is_thin(self, p: Params, rows: Rows) -> Array:
        return components.is_thin(rows, self._log_hazards(p, rows.log_time))
