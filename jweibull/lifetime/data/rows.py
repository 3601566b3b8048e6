"""A sample as the kernels see it: a pytree of padded arrays on the log time scale."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jweibull.errors import Status
from jweibull.lifetime.data.layouts import Groups, Layout
from jweibull.lifetime.schemes.stops import is_pivotal
from jweibull.numerics.elementary import stored
from jweibull.numerics.trees import Leaf

# Schemes of the parts of a sample, whose rows are all of one kind.
SURVIVORS, CELLS = "survivors", "cells"


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Rows:
    """Per-row arrays are (lines, slots); padding has count 0.

    Log times are measured from `layout.locate(origin)`, and the kernels' `offset` is the nuisance
    parameter measured from `origin`. What a sample lacks is None, and so is never compiled.
    """

    log_time: Leaf  # of the failure, the survival, or the end of the interval
    count: Leaf
    failed: Leaf  # true for exact, interval- and left-censored failures
    layout: Layout
    origin: Leaf
    units: Leaf  # with those of groups that have no failure
    groups: Leaf  # likewise; in a regression, the number of coefficients
    scheme: str = dataclasses.field(metadata={"static": True})
    width: Leaf | None = None  # log(upper/lower); 0 unless interval-censored, inf if left-censored
    log_entry: Leaf | None = None  # −inf unless truncated
    mode: Leaf | None = None  # of each failure, numbered from 0; −1 if it is not known
    cluster: Leaf | None = None  # of each row, numbered from 0
    removed: Leaf | None = None  # in pooled rows alone: the survivors that leave at each's time
    ordered: bool = dataclasses.field(default=False, metadata={"static": True})
    # Multiply censored, but only at failures (progressive Type II).
    progressive: bool = dataclasses.field(default=False, metadata={"static": True})

    def replace(self, **changes: Any) -> Rows:
        return dataclasses.replace(self, **changes)

    def total(self, values: Array) -> Array:
        """The sum over units of a per-row quantity."""
        return jnp.sum(self.count * values)

    @property
    def failures(self) -> Array:
        return self.total(self.failed)

    @property
    def exact(self) -> Array:
        return self.failed if self.width is None else self.failed & (self.width == 0)

    @property
    def plain(self) -> bool:
        """Whether these are groups of exact and right-censored times, with no truncation."""
        return self.layout.diagonal and self.width is None and self.log_entry is None

    @property
    def pivotal(self) -> bool:
        return is_pivotal(self.scheme, self.progressive, self.log_entry is not None)

    @property
    def log_origin(self) -> Array:
        """What log times are measured from, if that is the same for every row."""
        return self.layout.locate(self.origin)[0, 0]

    def as_survivors(self) -> Rows:
        """The same units, as if each had been running at its time."""
        return self.replace(failed=False, scheme="multiple", width=None, mode=None)

    def bare(self) -> Rows:
        """Without what the likelihood does not depend on, so that one program serves more."""
        scheme = "multiple" if self.scheme in ("type1", "type2") else self.scheme
        return self.replace(scheme=scheme, progressive=False, ordered=False)

    def moved(self, shift: Array) -> Rows:
        """The same sample, with log times measured from `origin + shift`."""
        by_row = self.layout.locate(shift)
        return self.replace(
            log_time=stored(jnp.where(self.count > 0, self.log_time - by_row, 0.0)),
            log_entry=None if self.log_entry is None else self.log_entry - by_row,
            origin=self.origin + shift,
        )


def standardise(rows: Rows, keeps_all: bool = False) -> Rows:
    """Measure log times from the longest of each group, and set aside groups with no finite scale.

    The unit of time then cannot matter, and no power of a time can overflow. A regression first
    takes out its least-squares fit. If it `keeps_all`, only padding is set aside.
    """
    layout = rows.layout
    if isinstance(layout, Groups):
        active, unseen = layout.stratum_sum(rows.count * (rows.failed | keeps_all)) > 0, None
        if rows.width is not None and not keeps_all:
            unseen = active & (layout.stratum_sum(rows.count * jnp.isfinite(rows.width)) == 0)
            active &= ~unseen
        layout = dataclasses.replace(layout, active=active, unseen=unseen)
        rows = rows.replace(layout=layout, count=rows.count * layout.locate(active))
    else:
        rows = rows.moved(layout.vector_sum(rows.count * rows.log_time) / rows.units)
    longest = layout.stratum_max(jnp.where(rows.count > 0, rows.log_time, -jnp.inf))
    return rows.moved(layout.shift(jnp.where(jnp.isfinite(longest), longest, 0.0)))


def screen(rows: Rows) -> Array:
    """The status that can be told from standardised rows before any solving."""
    present = rows.count > 0
    if rows.layout.diagonal:
        # If one time in each group agrees with all its rows, a point mass there fits best.
        earliest = rows.log_time if rows.width is None else rows.log_time - rows.width
        floor = rows.layout.stratum_max(jnp.where(present, earliest, -jnp.inf))
        slack = 0.0 if rows.width is None else 1e-14 * (1 + jnp.abs(rows.log_time))
        spread = present & rows.failed & (rows.log_time + slack < rows.layout.locate(floor))
    else:
        # Residuals this small are the rounding errors of a perfect fit.
        fitted = jnp.abs(rows.layout.locate(rows.origin)).max()
        spread = present & (rows.log_time < -1e-13 * (1 + fitted))
    status = jnp.where(spread.any(), Status.OK, Status.INFINITE_SHAPE)
    return jnp.where(rows.failures > 0, status, Status.NO_FAILURES).astype(jnp.int32)
