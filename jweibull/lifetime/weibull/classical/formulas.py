"""Weibull shapes by formula. The scale is the restricted estimate at that shape."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.estimate import Estimate
from jweibull.engine.profile import Profile, Search
from jweibull.errors import Status
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.weibull.classical.ranks import screen_failures
from jweibull.lifetime.weibull.classical.shapes import life_of, with_weibull_scale


def menon_shape(rows: Rows) -> Array:
    """Menon (1963): π / (√6 × the standard deviation of the log failure times)."""
    mean = rows.total(rows.failed * rows.log_time) / rows.failures
    variance = rows.total(rows.failed * (rows.log_time - mean) ** 2) / (rows.failures - 1)
    return np.pi / jnp.sqrt(6 * variance)


def menon(profile: Profile, mle: Estimate, search: Search) -> Estimate:
    rows = life_of(profile).rows
    return with_weibull_scale(rows, menon_shape(rows), screen_failures(rows))


def ross(profile: Profile, mle: Estimate, search: Search) -> Estimate:
    """Ross (1994, 1996): the MLE times a fitted factor, for complete and Type II samples."""
    rows = life_of(profile).rows
    n, r = rows.units, rows.failures
    factor = jnp.where(r == n, (n - 2) / (n - 0.68), 1 / (1 + jnp.sqrt(n / r) * 1.37 / (r - 1.92)))
    too_few = (mle.status == Status.OK) & (factor <= 0)
    return with_weibull_scale(
        rows, mle.theta.shape * factor, jnp.where(too_few, Status.TOO_FEW_FAILURES, mle.status)
    )
