"""One loop for every solver: compiled for replicates, and run by the host for one fit.

A solver is a step from one state to the next. Inside a program, `drive` makes a loop of it.
Within `hosted`, the loop is Python's, and only the pieces that a step calls are compiled. Those
are few and small, and every search shares them, so the first answer comes sooner.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jweibull.numerics.elementary import any_lane
from jweibull.numerics.settings import usual_settings
from jweibull.numerics.solver_loop import packable_loop
from jweibull.numerics.trees import Leaf

_HOSTED = contextvars.ContextVar("hosted", default=False)
_PACKED = contextvars.ContextVar("packed", default=False)


@contextlib.contextmanager
def hosted(on: bool = True) -> Iterator[None]:
    """Run the solvers' loops in Python, if `on`. Whatever traces a program turns that off."""
    token = _HOSTED.set(on)
    try:
        # As in a program, a NaN or an infinity is a value, which ends up as a status.
        with np.errstate(all="ignore"), usual_settings():
            yield
    finally:
        _HOSTED.reset(token)


@contextlib.contextmanager
def packed() -> Iterator[None]:
    """Trace solvers' loops as `solver_loop`, which can be packed for a block of replicates."""
    token = _PACKED.set(True)
    try:
        yield
    finally:
        _PACKED.reset(token)


def is_packed() -> bool:
    """Whether this is within `packed`."""
    return _PACKED.get()


def is_hosted() -> bool:
    """Whether this is within `hosted`, so that values are concrete and Python may branch."""
    return _HOSTED.get()


def arrays() -> Any:
    """The array module: NumPy on the host, where JAX would compile each operation; else JAX's."""
    return np if is_hosted() else jnp


def select[Tree](chosen: Leaf, then: Tree, otherwise: Tree) -> Tree:
    """The pytree `then` if the scalar `chosen` is true, and the pytree `otherwise` if not."""
    if is_hosted():
        return then if chosen else otherwise
    return jax.tree.map(lambda one, other: jnp.where(chosen, one, other), then, otherwise)


def frozen[Tree](values: Tree) -> Tree:
    """`values`, with no derivatives. A solver's iterations are never differentiated."""
    return values if is_hosted() else lax.stop_gradient(values)


def drive[Tree](
    step: Callable[[Tree], Tree], running: Callable[[Tree], Leaf], state: Tree, most: int
) -> Tree:
    """The `state` after repeating `step` while `running(state)`, but at most `most` times.

    Under `vmap` the loop goes on while any replicate runs, so a step must leave a finished state as
    it is.
    """
    if is_hosted():
        for _ in range(most):
            if not running(state):
                break
            state = step(state)
        return state
    if is_packed():
        return packable_loop(step, running, state, most)
    return lax.while_loop(
        lambda carry: (carry[0] < most) & any_lane(running(carry[1])),
        lambda carry: (carry[0] + 1, step(carry[1])),
        (0, state),
    )[1]
