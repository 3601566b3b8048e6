"""The Weibull's scale in closed form, and where the search for the MLE begins."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.lifetime.data.layouts import one_if_aside
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import WEIBULL, Family

# Of the Weibull's z: the standard deviation, and the root mean square of its excess over its mean.
_DEVIATION = float(np.pi / np.sqrt(6))
_UPPER_DEVIATION = 0.7712


def has_closed_form(rows: Rows, family: Family) -> bool:
    return rows.plain and family is WEIBULL


def weibull_location(rows: Rows, shape: Array) -> Array:
    """The Weibull's log scales for a given shape: scale^shape = Σ time^shape / failures."""
    powers = rows.layout.stratum_sum(rows.count * jnp.exp(shape * rows.log_time))
    failures = rows.layout.stratum_sum(rows.count * rows.failed)
    active = failures > 0
    return jnp.log(one_if_aside(powers, active) / one_if_aside(failures, active)) / shape


def first_offset(rows: Rows, family: Family, shape: Array) -> Array:
    """Rough log scales for standardised rows."""
    layout = rows.layout
    if family.log_concave:  # at the Weibull's closed form nothing overflows
        return layout.shift(weibull_location(rows, shape))
    # An outlier may have a local maximum of its own, so set out from the middle.
    units = jnp.maximum(layout.stratum_sum(rows.count), 1)
    return layout.shift(layout.stratum_sum(rows.count * rows.log_time) / units)


def first_log_shape(rows: Rows, family: Family) -> Array:
    """A rough log shape for standardised rows, from the spread of log times within groups."""
    return -jnp.log(_upper_spread(rows) if has_closed_form(rows, family) else _spread(rows))


def _centred(rows: Rows, y: Array, weight: Array) -> Array:
    layout = rows.layout
    mean = layout.stratum_sum(weight * y) / jnp.maximum(layout.stratum_sum(weight), 1)
    return y - layout.locate(layout.shift(mean))


def _upper_spread(rows: Rows) -> Array:
    """The Weibull's MLE leans on the long times, so this is within a few percent of it."""
    excess = jnp.maximum(_centred(rows, rows.log_time, rows.count * rows.failed), 0.0)
    units = rows.failures if rows.scheme == "complete" else rows.total(rows.failed | (excess > 0))
    # Under heavy censoring 1/shape tends to the survivors' excess itself.
    expected = 1 - (1 - _UPPER_DEVIATION) * (rows.failures / units) ** 2
    return jnp.sqrt(rows.total(excess**2) / units) / expected


def _spread(rows: Rows) -> Array:
    y, weight = rows.log_time, rows.count * (rows.failed if rows.plain else 1.0)
    within = jnp.zeros(())
    if rows.width is not None:
        width = jnp.where(jnp.isfinite(rows.width), rows.width, 1.0)
        y, within = y - width / 2, jnp.sum(weight * width**2) / 12
    squares = jnp.sum(weight * _centred(rows, y, weight) ** 2) + within
    spread = jnp.sqrt(squares / weight.sum()) / _DEVIATION
    if not rows.plain:
        return spread
    share = rows.failures / rows.count.sum()
    return share * spread - (1 - share) * jnp.sum(weight * y) / weight.sum()
