"""A solver's loop as one operation, so that a block of replicates can be packed as it runs.

Under `vmap`, a while loop runs every replicate until the slowest has finished. This operation only
notes how many *items* it has: one for each replicate, start or resample. `runtime/packing.py` then
runs those that are still moving. Anywhere else it is a plain loop.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import Primitive, jaxpr_as_fun
from jax.interpreters import batching, mlir

from jweibull.numerics.trees import Leaf

# Its operands are the step's constants, whether each item runs, and the state. The `step` takes
# the constants and the state of one item, and gives whether it still runs, and its next state.
# `own` marks the constants that differ by item.
solver_loop = Primitive("solver_loop")
solver_loop.multiple_results = True


def packable_loop[Tree](
    step: Callable[[Tree], Tree], running: Callable[[Tree], Leaf], state: Tree, most: int
) -> Tree:
    """`loops.drive`, with the same arguments, as one `solver_loop`. It has no derivatives."""
    leaves, structure = jax.tree.flatten(state)

    def flat_step(*values: Array) -> list[Array]:
        moved = step(jax.tree.unflatten(structure, values))
        return [jnp.asarray(running(moved)), *jax.tree.leaves(moved)]

    leaves = list(map(jnp.asarray, leaves))
    trace = jax.make_jaxpr(flat_step)(*leaves)
    kinds = [each.dtype for each in trace.out_avals[1:]]
    if kinds != [leaf.dtype for leaf in leaves]:  # a Python number takes the type that it is given
        leaves = [leaf.astype(kind) for leaf, kind in zip(leaves, kinds, strict=True)]
        trace = jax.make_jaxpr(flat_step)(*leaves)
    operands = lax.stop_gradient([*trace.consts, jnp.asarray(running(state)), *leaves])
    own = (False,) * len(trace.consts)
    return jax.tree.unflatten(
        structure, solver_loop.bind(*operands, step=trace.with_consts([]), own=own, most=most)
    )


def side_by_side(step: Any, own: Sequence[bool]) -> Callable[..., Any]:
    """The traced `step`, mapped over items. `own` marks the constants that differ by item."""
    axes = [0 if each else None for each in own] + [0] * (len(step.in_avals) - len(own))
    return jax.vmap(jaxpr_as_fun(step), tuple(axes))


def _plain(*operands: Array, step: Any, own: tuple[bool, ...], most: int) -> list[Array]:
    constants, moving = operands[: len(own)], list(operands[len(own) :])
    advance = side_by_side(step, own) if moving[0].ndim else jaxpr_as_fun(step)
    return lax.while_loop(
        lambda carry: (carry[0] < most) & carry[1][0].any(),
        lambda carry: (carry[0] + 1, advance(*constants, *carry[1][1:])),
        (0, moving),
    )[1][1:]


def _batched(
    batch_axis: Any,
    operands: Sequence[Array],
    axes: Sequence[Any],
    *,
    step: Any,
    own: tuple[bool, ...],
    most: int,
) -> tuple[list[Array], list[int | None]]:
    """The rule for `vmap`. Nested ones put all their items on one axis."""
    if all(axis is None for axis in axes):
        results = solver_loop.bind(*operands, step=step, own=own, most=most)
        return results, [None] * len(results)
    size, pairs = batch_axis.size, zip(operands, axes, strict=True)
    operands = [part if axis is None else jnp.moveaxis(part, axis, 0) for part, axis in pairs]
    outer = [axis is not None for axis in axes]
    inner = [*own, *[True] * (len(operands) - len(own))]
    items = operands[len(own)].shape[outer[len(own)] :]

    def by_item(part: Array, by_outer: bool, by_inner: bool) -> Array:
        if not (by_outer or by_inner):
            return part
        part = part if by_outer else part[None]
        part = part[:, None] if items and not by_inner else part
        shape = part.shape[1 + len(items) :]
        whole = jnp.broadcast_to(part, (size, *items, *shape))
        return whole.reshape(size * items[0], *shape) if items else whole

    own = tuple(by_outer or by_inner for by_outer, by_inner in zip(outer, own, strict=False))
    found = solver_loop.bind(*map(by_item, operands, outer, inner), step=step, own=own, most=most)
    return [part.reshape(size, *items, *part.shape[1:]) for part in found], [0] * len(found)


solver_loop.def_impl(_plain)
solver_loop.def_abstract_eval(lambda *operands, own, **_: operands[len(own) + 1 :])
mlir.register_lowering(solver_loop, mlir.lower_fun(_plain))
batching.fancy_primitive_batchers[solver_loop] = _batched
