"""What a law may know of a sample when it chooses its starts."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jweibull.engine.parameters import Params
from jweibull.lifetime.data.rows import Rows, standardise
from jweibull.lifetime.laws.families import WEIBULL
from jweibull.lifetime.weibull import starts
from jweibull.numerics.trees import Leaf


class Frame(NamedTuple):
    """The working unit of time; and in it, the first failure and the spread of the failures."""

    log_unit: Leaf = 0.0
    first: Leaf = 1.0
    spread: Leaf = 1.0


@dataclasses.dataclass(frozen=True)
class Guide:
    """Rough figures, which take an interval's failures to be at its end. Times are by line."""

    rows: Rows
    frame: Frame
    fixed: dict[str, Array]  # of the parameters that are one number: NaN unless the user gave it
    guess: Params  # the start that came with a user's law
    shape: Leaf = jnp.nan  # the Weibull's, if the law's fixed values imply one

    def known(self, name: str, otherwise: Array) -> Array:
        value = self.fixed.get(name, jnp.nan)
        return jnp.where(jnp.isnan(value), otherwise, value)

    @property
    def share_failed(self) -> Array:
        return self.rows.failures / self.rows.count.sum()

    def weibull(self, failed: Leaf = None, origin: Leaf = 0.0, survivors: Leaf = 1.0) -> Params:
        """A Weibull for these failures, timed from this origin, with a share of the survivors."""
        rows = self._simplified(origin)
        rows = rows if failed is None else rows.replace(failed=failed)
        rows = rows.replace(count=rows.count * jnp.where(rows.failed, 1.0, survivors))
        shape = jnp.exp(starts.first_log_shape(rows, WEIBULL))
        shape = jnp.where(shape < 1e8, shape, 1.0)  # the failures may all be at one time
        shape = jnp.where(jnp.isnan(self.shape), shape, self.shape)
        location = rows.layout.locate(rows.origin + starts.first_offset(rows, WEIBULL, shape))
        return {"shape": shape, "scale": jnp.exp(location)}

    def cluster(self, centre: Array, width: Array) -> Params:
        """Shapes and scales, on the last axis, for failures that lie about each centre.

        Both arguments are in standard deviations of the failures' log times, from their mean.
        """
        rows = self._simplified(0.0)
        shares = rows.count * rows.failed / rows.failures
        mean = jnp.sum(shares * rows.log_time)
        deviation = jnp.sqrt(jnp.sum(shares * (rows.log_time - mean) ** 2))
        deviation = jnp.where(deviation > 1e-8, deviation, 1.0)
        middle = rows.layout.locate(rows.origin)[..., None] + mean
        scale = jnp.exp(middle + deviation * (centre + 0.45 * width))
        return {"shape": 1.28 / (deviation * width), "scale": scale}

    def _simplified(self, origin: Array | float) -> Rows:
        rows = self.rows
        log_time = jnp.log(jnp.maximum(jnp.exp(rows.log_time) - origin, 1e-12 * self.frame.first))
        plain = {"width": None, "log_entry": None, "scheme": "multiple"}
        return standardise(rows.replace(log_time=log_time, origin=0 * rows.origin, **plain))
