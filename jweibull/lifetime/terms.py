"""The log-likelihood. It is written here once, and everything else is derived from it."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.lifetime.data.rows import CELLS, SURVIVORS, Rows
from jweibull.lifetime.laws.families import Family, Lives
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.trees import Leaf

_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_NARROW = 0.01  # below this change in the log density, two Gauss nodes are good to 1e-11


def log_terms(rows: Rows, lives: Lives) -> Array:
    """The log-likelihood of one unit of each row, for log time."""
    family, shape, location = lives
    found = centred_terms(rows, family, shape, shape * location)
    if rows.mode is None:
        return found
    mine = rows.mode[..., None] == np.arange(family.modes)
    logs = family.log_modes(lives.z(rows.log_time), rows.width)
    return found + jnp.where(mine, logs, 0.0).sum(axis=-1)


def centred_terms(rows: Rows, family: Family, shape: Leaf, centre: Array) -> Array:
    """The same but for the modes, where `centre` is shape × location."""
    z = shape * rows.log_time - centre
    if rows.scheme == SURVIVORS:
        return family.log_survival(z)
    if rows.scheme == CELLS:
        return _log_cell(rows, family, z, shape)
    value = jnp.log(shape) + family.log_density(z)
    if rows.scheme != "complete":
        value = jnp.where(rows.failed, value, family.log_survival(z))
    if rows.width is not None:
        between = rows.width > 0
        width = jnp.where(between, rows.width, 1.0)
        if family.standard:
            probability = _log_interval(family, jnp.where(between, z, 0.0), shape, width)
        else:
            probability = _log_drop(family, z, shape * width, between)
        value = jnp.where(between, probability, value)
    if rows.log_entry is None:
        return value
    # The chance of living long enough to be recorded.
    truncated = jnp.isfinite(rows.log_entry) & (rows.count > 0)
    at_entry = shape * jnp.where(truncated, rows.log_entry, rows.log_time) - centre
    return value - jnp.where(truncated, family.log_survival(at_entry), 0.0)


def line_totals(rows: Rows, lives: Lives) -> Array:
    """The log-likelihood of each line's units, as a column."""
    found = jnp.where(rows.count > 0, rows.count * log_terms(rows, lives), 0.0)
    if rows.removed is not None:
        survival = log_terms(rows.replace(scheme=SURVIVORS), lives)
        found += jnp.where(rows.removed > 0, rows.removed * survival, 0.0)
    return found.sum(axis=1, keepdims=True)


def log_jacobian(rows: Rows) -> Array:
    """What is added to the sum of the terms to put it on the time scale."""
    return -rows.total(rows.exact * (rows.log_time + rows.layout.locate(rows.origin)))


def row_score(rows: Rows, lives: Lives) -> Array:
    """The derivative of each row's log-likelihood in its location."""
    return derivative(lambda at: log_terms(rows, lives._replace(location=at)))(lives.location)


def _log_cell(rows: Rows, family: Family, upper: Array, shape: Array) -> Array:
    """`_log_interval` for the cells between a design's inspections, which need none of its care."""
    assert rows.width is not None
    seen, bounded = rows.count > 0, jnp.isfinite(rows.width)
    lower = upper - shape * jnp.where(bounded, rows.width, 0.0)
    near = jnp.where(bounded, family.log_survival(jnp.where(seen, lower, 0.0)), 0.0)
    far = family.log_survival(jnp.where(seen, jnp.minimum(upper, 100.0), 1.0))
    return near + jnp.log(-jnp.expm1(far - near))


def _log_drop(family: Family, upper: Array, width: Array, between: Array) -> Array:
    """`_log_interval` by the log survival function alone, for a law with no known middle."""
    bounded = jnp.isfinite(width)
    near = jnp.where(bounded, family.log_survival(upper - jnp.where(bounded, width, 0.0)), 0.0)
    return near + jnp.log(-jnp.expm1(jnp.where(between, family.log_survival(upper) - near, -1.0)))


def _log_interval(family: Family, upper: Array, shape: Array, log_width: Array) -> Array:
    """log P(upper − shape × log_width < Z ≤ upper), accurate when narrow or far in a tail.

    Every branch gets harmless arguments where it is not selected, or it would poison gradients.
    """
    bounded = jnp.isfinite(log_width)
    width = shape * jnp.where(bounded, log_width, 1.0)
    lower = upper - width

    steepness = jnp.abs(derivative(family.log_density)(lax.stop_gradient(upper)))
    narrow = bounded & (width * (1 + steepness) < _NARROW)
    first, second = (
        family.log_density(jnp.where(narrow, lower + width * node, 0.0)) for node in _GAUSS_NODES
    )
    by_density = first + jnp.log((1 + jnp.exp(second - first)) * width / 2)

    # A difference of survival probabilities in the right tail, and of CDFs in the left.
    right = bounded & (lower + upper > 0)
    ends = jnp.stack([jnp.where(right, lower, upper), jnp.where(right, upper, lower)])
    near, far = family.log_tail(lax.stop_gradient(ends), right)
    # A tail that rounds to 1 has slope 0 × inf in some families, and a far one may be negligible.
    matters = ~narrow & jnp.stack([near != 0, bounded & (far > near - 50)])
    near, far = jnp.where(matters, family.log_tail(jnp.where(matters, ends, 0.0), right), 0.0)
    log_ratio = jnp.where(matters[1], far - near, -1.0)
    by_tails = near + jnp.where(matters[1], jnp.log(-jnp.expm1(log_ratio)), 0.0)
    return jnp.where(narrow, by_density, by_tails)
