"""Rahman and Pearson's (2003) two estimators from sample quantiles, for complete samples."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.estimate import Estimate
from jweibull.engine.profile import Profile, Search
from jweibull.lifetime.weibull.classical.ranks import in_order, plotting_positions, screen_failures
from jweibull.lifetime.weibull.classical.shapes import estimate_of, life_of

ALL_PAIRS_UP_TO = 512  # units; a bucket's size, so that padding never decides it
SAMPLED_PAIRS = 2**17


@dataclasses.dataclass(frozen=True)
class PairMedians:
    """The medians of the shapes and of the scales that pairs of order statistics imply.

    A tied pair implies no line and is left out. Above `ALL_PAIRS_UP_TO` units, `SAMPLED_PAIRS`
    pairs are drawn with `seed`.
    """

    seed: int = 0

    def __call__(self, profile: Profile, mle: Estimate, search: Search) -> Estimate:
        rows = in_order(life_of(profile).rows)
        v, w = rows.log_time[0], life_of(profile).family.quantile(plotting_positions(rows))[0]
        first, second = self._pairs(v.size, rows.units.astype(int))
        usable = (rows.count[0, second] > 0) & (v[first] != v[second])
        shapes = (w[second] - w[first]) / (v[second] - v[first])
        log_scales = v[first] - w[first] / shapes
        log_scale = _log_mean(_middle_two(log_scales, usable), jnp.array([0.5, 0.5]))
        shape = _middle_two(shapes, usable).mean()
        return estimate_of(shape, log_scale[None], screen_failures(rows))

    def _pairs(self, slots: int, units: Array) -> tuple[Array, Array]:
        if slots <= ALL_PAIRS_UP_TO:
            first, second = map(jnp.asarray, np.triu_indices(slots, 1))
            return first, second
        place, gap = np.random.default_rng(self.seed).random((2, SAMPLED_PAIRS))
        first = (units * place).astype(int)
        return first, (first + 1 + ((units - 1) * gap).astype(int)) % units


def simple(profile: Profile, mle: Estimate, search: Search) -> Estimate:
    """The scale is the sample's 63.2% quantile; the shape, the slope from the first failure."""
    rows = in_order(life_of(profile).rows)
    v = rows.log_time[0]
    place = (rows.units + 1) * (1 - np.exp(-1)) - 1
    below = jnp.floor(place).astype(int)
    part = place - below
    log_scale = _log_mean(v[below + jnp.arange(2)], jnp.stack([1 - part, part]))
    shape = life_of(profile).family.quantile(1 / (rows.units + 1)) / (v[0] - log_scale)
    return estimate_of(shape, log_scale[None], screen_failures(rows))


def _middle_two(values: Array, usable: Array) -> Array:
    size = usable.sum()
    return jnp.sort(jnp.where(usable, values, jnp.inf))[jnp.stack([(size - 1) // 2, size // 2])]


def _log_mean(logs: Array, weights: Array) -> Array:
    """The log of a weighted mean of two times; exact when they are tied."""
    return logs[1] + jnp.log1p(weights[0] * jnp.expm1(logs[0] - logs[1]))
