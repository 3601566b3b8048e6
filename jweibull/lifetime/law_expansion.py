"""A law's log-likelihood and its first two derivatives, as a block of replicates wants them.

The rows are differentiated in the law's own few parameters, one at a time, and the chain rule takes
that to θ. It takes longer to trace than a Hessian in θ, but leaves XLA only plain loops over rows.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.parameters import Params
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.law_chart import LawChart
from jweibull.lifetime.terms import line_totals
from jweibull.numerics.derivatives import Quadratic
from jweibull.numerics.elementary import any_lane, stored

TILE = 16  # slots that are summed at a time, so that the empty ones at a line's end cost nothing
_BY_SLOT = ("log_time", "count", "failed", "width", "log_entry", "mode", "removed")


def is_tiled(slots: int) -> bool:
    return slots >= 4 * TILE and slots % TILE == 0


def second_order(
    chart: LawChart, parts: Sequence[Rows], theta: Array, free: Sequence[str]
) -> Callable[[Array], Array]:
    """A function of θ that agrees to second order, at this one, with the parts' log-likelihood.

    `free` names the law's parameters that are not fixed.
    """
    components, rows = chart.form.law.components, parts[0]
    size, here = max(components, 1), stored(chart.by_line(theta, rows))

    def moved(steps: Sequence[Array]) -> Params:
        found = dict(here)
        for at, name in enumerate(free):
            own = steps[at * size : (at + 1) * size]
            found[name] += jnp.stack(own, axis=-1) if components else own[0]
        return found

    def with_rows(total: Quadratic, part: Rows) -> Quadratic:
        return total.plus(lambda *steps: line_totals(part, chart.lives_at(moved(steps), rows)))

    total = Quadratic.zero(len(free) * size, (len(rows.count), 1))
    for part in parts:
        add = (
            functools.partial(_by_tiles, with_rows) if is_tiled(part.count.shape[1]) else with_rows
        )
        total = add(total, part)

    def nearby(there: Array) -> Array:
        p = chart.by_line(there, rows)
        steps = [p[name] - here[name] for name in free]
        if components:
            steps = [each[..., at] for each in steps for at in range(size)]
        return total(*steps).sum()

    return nearby


def _by_tiles(
    add: Callable[[Quadratic, Rows], Quadratic], total: Quadratic, rows: Rows
) -> Quadratic:
    slots = rows.count.shape[1]
    used = jnp.where(rows.count > 0, np.arange(1.0, slots + 1), 0.0).max()
    fields = {name: getattr(rows, name) for name in _BY_SLOT}
    fields = {name: each for name, each in fields.items() if np.shape(each)[1:] == (slots,)}

    def advance(state: tuple[Any, Quadratic]) -> tuple[Any, Quadratic]:
        first, total = state
        tile = {
            name: lax.dynamic_slice_in_dim(each, first, TILE, 1) for name, each in fields.items()
        }
        return first + TILE, add(total, rows.replace(**stored(tile)))

    return lax.while_loop(lambda state: any_lane(state[0] < used), advance, (0, total))[1]
