"""Units that share a time, as one weighted row. The likelihood then does that work once."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.lifetime.data.rows import CELLS, SURVIVORS, Rows
from jweibull.lifetime.laws.families import LOGNORMAL, Family
from jweibull.numerics.elementary import stored
from jweibull.numerics.trees import Leaf


def pool_survivors(rows: Rows, family: Family | None = None) -> tuple[Rows, Rows]:
    """The failures, and the survivors, of lines that were each stopped at one time."""
    count = (rows.count * ~rows.failed).sum(axis=1, keepdims=True)
    # Standardised times end at 0, so an earlier stop is the least of the survivors' times.
    cutoff = jnp.where(rows.failed, 0.0, rows.log_time).min(axis=1, keepdims=True)
    failures = rows.replace(count=stored(rows.count * rows.failed), failed=True, scheme="complete")
    return (
        _two_moments(failures) if family is LOGNORMAL else failures,
        rows.replace(log_time=cutoff, count=count, failed=False, scheme=SURVIVORS),
    )


def closed_up(failures: Rows) -> Rows:
    """Rows of one unit or none, with those of none at the end of each line."""
    log_time = jnp.sort(jnp.where(failures.count > 0, failures.log_time, jnp.inf), axis=1)
    count = 1.0 * (np.arange(log_time.shape[1]) < failures.count.sum(axis=1, keepdims=True))
    return failures.replace(
        log_time=stored(jnp.where(count > 0, log_time, 0.0)), count=stored(count)
    )


def merge_removals(rows: Rows, failures: Leaf) -> Rows:
    """A row for each slot of `failures`, with the survivors that are in the slot after it."""

    def at(values: Leaf, slots: Leaf) -> Array:
        return stored(jnp.take_along_axis(values, slots, axis=1, mode="fill", fill_value=0))

    return rows.replace(
        log_time=at(rows.log_time, failures),
        count=at(rows.count, failures),
        removed=at(rows.count * ~rows.failed, failures + 1),
        failed=True,
        scheme="complete",
    )


def _two_moments(failures: Rows) -> Rows:
    """Two rows with each line's mean and variance, which are all that a normal density sees."""

    def total(values: Array | float) -> Array:
        return (failures.count * values).sum(axis=1, keepdims=True)

    count = total(1.0)
    mean = total(failures.log_time) / jnp.maximum(count, 1)
    spread = jnp.sqrt(total((failures.log_time - mean) ** 2) / jnp.maximum(count, 1))
    log_time = stored(mean + spread * np.array([-1.0, 1.0]))
    return failures.replace(log_time=log_time, count=jnp.broadcast_to(count / 2, log_time.shape))


def side_by_side(parts: tuple[Rows, ...]) -> Rows:
    """The parts from `pool_survivors`, as one set of rows."""

    def joined(name: str) -> Array:
        fields = [jnp.broadcast_to(getattr(part, name), part.count.shape) for part in parts]
        return jnp.concatenate(fields, axis=1)

    if len(parts) == 1:
        return parts[0]
    return parts[0].replace(
        **{name: joined(name) for name in ("log_time", "count", "failed")}, scheme="type1"
    )


def count_cells(rows: Rows, log_visits: Array) -> Rows:
    """Raw rows for the failures between each two visits, and last for the survivors of them all.

    `rows` hold the lifetimes themselves.
    """
    visits = log_visits[0]
    alive = [(rows.count * (rows.log_time > visit)).sum(axis=1, keepdims=True) for visit in visits]
    before = jnp.concatenate([rows.count.sum(axis=1, keepdims=True), *alive], axis=1)
    count = stored(before - jnp.concatenate([*alive, 0 * alive[0]], axis=1))
    return rows.replace(
        log_time=jnp.broadcast_to(jnp.append(visits, visits[-1]), count.shape),
        count=count,
        failed=jnp.broadcast_to(jnp.arange(len(visits) + 1) < len(visits), count.shape),
        width=jnp.broadcast_to(jnp.append(jnp.diff(visits, prepend=-jnp.inf), 0.0), count.shape),
    )


def split_cells(rows: Rows) -> tuple[Rows, Rows]:
    """The failures, and the survivors, of rows from `count_cells`."""
    assert rows.width is not None

    def part(slots: slice, scheme: str) -> Rows:
        fields = {
            name: getattr(rows, name)[:, slots] for name in ("log_time", "count", "failed", "width")
        }
        return rows.replace(**fields, scheme=scheme)

    return part(slice(-1), CELLS), part(slice(-1, None), SURVIVORS)
