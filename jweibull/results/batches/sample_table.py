"""A table with a sample in each row, on its way through a kernel."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull import columns
from jweibull.errors import DataError, Status
from jweibull.lifetime.data.layouts import Groups
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Setting
from jweibull.numerics.elementary import stored
from jweibull.numerics.trees import Leaf
from jweibull.runtime.blocks import Blocking, run_chunks
from jweibull.runtime.kernels import bucket


class Table(NamedTuple):
    times: Leaf
    failed: Leaf | None  # coded 0 and 1; anything else makes the row invalid

    def select(self, rows: Any) -> Table:
        return Table(self.times[rows], None if self.failed is None else self.failed[rows])


def checked_table(times: Any, failed: Any) -> Table:
    array = columns.as_array("times", times, 2)
    if not array.size:
        raise DataError(f"times is empty: its shape is {array.shape}")
    times = array if array.dtype == np.float64 else columns.as_floats("times", array)
    if failed is None:
        return Table(times, None)
    coded = columns.as_array("failed", failed, 1 if np.ndim(failed[:1]) == 1 else 2)
    if coded.shape not in (times.shape, times.shape[1:]):
        raise DataError(f"unequal shapes: times is {times.shape}, but failed is {coded.shape}")
    coded = coded if coded.dtype == bool else columns.as_floats("failed", coded)
    return Table(times, np.broadcast_to(coded, times.shape))


def valid_rows(table: Table) -> Leaf:
    good = (table.times > 0) & (table.times < np.inf)
    if table.failed is not None:
        good &= (table.failed == 0) | (table.failed == 1)
    return good.all(axis=-1)


def template_for(units: int, setting: Setting) -> Rows:
    """The rows of one sample, but for its times."""
    slots = bucket(units, tight=True)
    return Rows(
        log_time=np.zeros((1, slots)),
        count=(np.arange(slots) < units)[None] * 1.0,
        failed=np.ones((1, slots), bool),
        layout=Groups(np.ones(1, bool)),
        origin=np.zeros(1),
        units=np.float64(units),
        groups=np.float64(1),
        scheme=setting.scheme,
        progressive=setting.progressive,
    )


def run_table(
    table: Table,
    model: Any,
    threads: int | None,
    kernel: Callable[..., Any],
    *options: Any,
    brief: bool = False,
) -> tuple[Any, str]:
    """Return the results of `kernel` for each row, and the name of the device that ran it.

    `model` is a likelihood, whose rows are from `template_for`.
    """
    (size, units), slots = table.times.shape, model.rows.count.size
    blocking = Blocking.for_values(
        slots,
        brief=brief,
        searches=model.starts_at_once,
        uneven=model.has_long_searches,
        replicates=max(size, 1),
        cost=model.relative_cost,
    )

    def padded(values: Leaf, first: int, used: int) -> Leaf:
        if used == blocking.chunk and units == slots:
            return values[first : first + used]
        chunk = np.ones((blocking.chunk, slots), values.dtype)
        chunk[:used, :units] = values[first : first + used]
        return chunk

    def run(first: int, used: int) -> Any:
        chunk = Table(*(None if part is None else padded(part, first, used) for part in table))
        return kernel(chunk, used, model, blocking, *options)

    results = run_chunks(
        run, size, blocking.chunk, threads=threads, progress=True, platform=blocking.platform
    )
    return results, blocking.device_name


def read_row(row: Table, template: Rows) -> tuple[Rows, Array]:
    """One row of a chunk as raw rows, and its status so far."""
    rows = template.replace(log_time=jnp.log(stored(row.times))[None])
    valid = jnp.isfinite(rows.log_time.sum())
    if row.failed is not None:
        valid &= ((row.failed == 0) | (row.failed == 1)).all()
        rows = rows.replace(failed=(row.failed == 1)[None])
    return rows, jnp.where(valid, Status.OK, Status.INVALID_DATA)
