"""Order statistics and plotting positions, for the estimators that work from ranks."""

import jax.numpy as jnp
from jax import Array, lax

from jweibull.errors import Status
from jweibull.lifetime.data.rows import Rows, screen

# The a in (rank − a)/(n + 1 − 2a).
POSITIONS = {"mean": 0.0, "benard": 0.3, "blom": 0.375, "hazen": 0.5}


def in_order(rows: Rows) -> Rows:
    """One line of rows by time, with failures before survivors at a tie, and padding last."""
    if rows.ordered:
        return rows
    present, survived = rows.count > 0, ~jnp.broadcast_to(rows.failed, rows.count.shape)
    keys = (jnp.where(present, rows.log_time, jnp.inf), survived, rows.count)
    log_time, survived, count = lax.sort(keys, num_keys=2)
    log_time = jnp.where(count > 0, log_time, 0.0)
    return rows.replace(log_time=log_time, failed=~survived, count=count, ordered=True)


def plotting_positions(rows: Rows, positions: str = "mean") -> Array:
    """The probability plotted for each failure of ordered rows, by Johnson's adjusted ranks.

    Each failure must have a row of its own. Tied failures take consecutive ranks.
    """
    at_risk = lax.cumsum(rows.count, axis=1, reverse=True)
    is_failure = rows.failed & (rows.count > 0)
    steps = jnp.where(is_failure, jnp.log1p(-1 / (at_risk + 1)), 0.0)
    rank = -(rows.units + 1) * jnp.expm1(jnp.cumsum(steps, axis=1))
    a = POSITIONS[positions]
    return jnp.where(is_failure, (rank - a) / (rows.units + 1 - 2 * a), 0.5)


def screen_failures(rows: Rows) -> Array:
    """The status for an estimator that needs failures at two different times."""
    is_failure = rows.failed & (rows.count > 0)
    first = jnp.where(is_failure, rows.log_time, jnp.inf).min()
    last = jnp.where(is_failure, rows.log_time, -jnp.inf).max()
    status = screen(rows)
    return jnp.where((status == Status.OK) & (first == last), Status.TOO_FEW_FAILURES, status)
