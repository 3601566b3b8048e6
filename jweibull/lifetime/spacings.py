"""The product of spacings (Cheng and Amin, 1983), as the likelihood of other rows.

Each exact failure becomes one between its neighbour's time and its own, and one more unit outlives
the last. No factor exceeds 1, so unlike the density's this product is bounded. A tie keeps its
density. Survivors, intervals and truncation count as they always do.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax

from jweibull.lifetime.data.rows import Rows


def spaced(rows: Rows, counted: bool, shares_first: bool) -> Rows:
    """Spacings are taken within each group or level. A `counted` row may be several failures.

    If it `shares_first`, failures that tie for first each have the first spacing, since their
    density has no bound at a threshold.
    """
    shape, exact = rows.count.shape, rows.exact & (rows.count > 0)
    series = jnp.where(exact, rows.layout.strata, -1).ravel()
    order = jnp.lexsort((rows.log_time.ravel(), series))
    series, times = series[order], rows.log_time.ravel()[order]
    follows = (series == jnp.roll(series, 1)) & (np.arange(order.size) > 0)
    back = jnp.zeros_like(order).at[order].set(jnp.arange(order.size))
    leading = ~follows
    if shares_first:
        leading = times == times[lax.cummax(jnp.where(follows, 0, jnp.arange(order.size)))]
    previous = jnp.where(leading, -jnp.inf, jnp.roll(times, 1))[back].reshape(shape)
    last = exact & ~jnp.roll(follows, -1)[back].reshape(shape)
    entry = jnp.broadcast_to(-jnp.inf if rows.log_entry is None else rows.log_entry, shape)
    previous = jnp.where(previous > -jnp.inf, previous, entry)
    width = jnp.where(exact, rows.log_time - previous, 0.0 if rows.width is None else rows.width)
    first, failed = jnp.where(exact, 1.0, rows.count), jnp.broadcast_to(rows.failed, shape)

    def of_last(values: jnp.ndarray | float) -> jnp.ndarray:
        """A line lies within one stratum, so it holds at most one last failure."""
        return jnp.where(last, values, 0.0).sum(axis=1, keepdims=True)

    beyond = of_last(1.0)
    of_ties = jnp.where(leading[back].reshape(shape) & shares_first, width, 0.0)
    parts = [
        (rows.log_time, first, failed, width, entry),
        (of_last(rows.log_time), beyond, beyond < 0, 0 * beyond, of_last(entry)),
        *[(rows.log_time, rows.count - first, failed, of_ties, entry)] * counted,
    ]
    *joined, entry = (jnp.concatenate(each, axis=1) for each in zip(*parts, strict=True))
    fields = dict(zip(("log_time", "count", "failed", "width"), joined, strict=True))
    log_entry = None if rows.log_entry is None else entry
    return rows.bare().replace(**fields, log_entry=log_entry, scheme="interval")
