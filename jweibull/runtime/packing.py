"""Running a solver's loop for many items, so that none waits for the slowest.

A few hundred lanes take steps side by side. Once enough of them have finished, their results are
put away and waiting items take their places. An item's steps do not depend on its neighbours, so
neither do its results.

Arrays come and go with their axes reversed, as `lanes.py` holds them.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.numerics.elementary import stored
from jweibull.numerics.solver_loop import side_by_side

_LEAST_BUSY = 0.6  # of the lanes, below which they are filled again

Run = Callable[..., list[Any]]  # a closed jaxpr, on reversed arrays


class _Queue(NamedTuple):
    items: Array  # in each lane, by their place in the queue
    steps: Array  # that each of those has taken
    busy: Array
    served: Array  # how many items have been given a lane
    states: list[Array]  # of all the items, a row for each


def run_packed(params: Any, operands: list[Any], lanes: int, run: Run) -> list[Any]:
    """The results of a `solver_loop` with these parameters."""
    own, most = params["own"], params["most"]
    constants, (running, *states) = operands[: len(own)], operands[len(own) :]
    total = np.size(running)
    width = lanes if total > 1.5 * lanes else total
    step = _widened(params["step"], own, width) if np.ndim(running) else params["step"]

    def burst(fixed: list[Any], busy: Array, state: list[Any], limit: Any, least: Any) -> Any:
        """At most `limit` steps, and only while more than `least` lanes are busy."""

        def advance(carry: tuple[Array, Array, list[Any]]) -> tuple[Array, Array, list[Any]]:
            running, *moved = run(step, [*fixed, *carry[2]])
            return carry[0] + 1, running & busy, moved

        return lax.while_loop(
            lambda carry: (carry[0] < limit) & (jnp.sum(carry[1], dtype=np.int32) > least),
            advance,
            (jnp.int32(0), busy, state),
        )

    if width == total:
        return burst(constants, jnp.asarray(running), states, most, 0)[2]

    waiting = jnp.sum(running, dtype=np.int32)
    (order,) = jnp.nonzero(running, size=total + 1, fill_value=total)
    tables = [_as_table(part) if mine else part for part, mine in zip(constants, own, strict=True)]

    def serve(queue: _Queue) -> _Queue:
        free = ~queue.busy
        newcomers = queue.served + jnp.cumsum(free, dtype=np.int32) - 1
        items, steps = jnp.where(free, newcomers, queue.items), jnp.where(free, 0, queue.steps)
        served, busy = newcomers[-1] + 1, items < waiting
        rows = stored(order.at[items].get(mode="clip"))
        fixed = [
            _taken(part, rows) if mine else part for part, mine in zip(tables, own, strict=True)
        ]
        least = jnp.where(served < waiting, int(_LEAST_BUSY * width), 0)
        limit = most - jnp.where(busy, steps, 0).max()
        taken, busy, moved = burst(
            fixed, busy, [_taken(part, rows) for part in queue.states], limit, least
        )
        states = [
            table.at[rows].set(jnp.transpose(part), mode="drop")
            for table, part in zip(queue.states, moved, strict=True)
        ]
        return _Queue(items, steps + taken, busy & (steps + taken < most), served, states)

    empty = jnp.zeros(width, np.int32)
    first = _Queue(empty, empty, empty > 0, jnp.int32(0), list(map(_as_table, states)))
    last = lax.while_loop(lambda queue: queue.busy.any() | (queue.served < waiting), serve, first)
    return list(map(jnp.transpose, last.states))


def _widened(step: Any, own: Sequence[bool], width: int) -> Any:
    marks = [*own, *[True] * (len(step.in_avals) - len(own))]
    shapes = [
        jax.ShapeDtypeStruct((width,) * mine + each.shape, each.dtype)
        for each, mine in zip(step.in_avals, marks, strict=True)
    ]
    return jax.make_jaxpr(side_by_side(step, own))(*shapes)


def _as_table(values: Any) -> Array:
    """With a row for each item, which can be copied in one piece."""
    return stored(jnp.transpose(values))


def _taken(table: Array, rows: Array) -> Array:
    return stored(jnp.transpose(table.at[rows].get(mode="clip")))
