"""Minimising a function that is evaluated on the host, with optax's updates."""

from collections.abc import Callable

import numpy as np
import optax
from numpy.typing import NDArray

Vector = NDArray[np.float64]

_HALVINGS = 20
_SETTLED = 1e-5  # a relative fall in the loss; far below the Monte Carlo error of any study


def descend(
    evaluate: Callable[[Vector], tuple[float, Vector]],
    x: Vector,
    optimizer: optax.GradientTransformation | None,
    steps: int,
) -> tuple[Vector, list[float], bool]:
    """The point after at most `steps` steps from x, the loss at each, and whether it converged.

    `evaluate` gives the loss and its gradient. The default is L-BFGS, with steps halved until the
    loss falls, as optax's line search would trace `evaluate`. Those of another `optimizer` are
    halved only until the loss is finite.
    """
    solver = optimizer or optax.chain(optax.scale_by_lbfgs(memory_size=20), optax.scale(-1.0))
    state = solver.init(x)
    value, gradient = evaluate(x)
    history, quiet = [value], 0
    while len(history) <= steps and quiet < 3 and np.isfinite(value) and gradient.any():
        update, state = solver.update(gradient, state, x)
        step = np.asarray(update)
        if optimizer is None and not step @ gradient < 0:
            step, state = -gradient, solver.init(x)
        for _ in range(_HALVINGS):
            new_value, new_gradient = evaluate(x + step)
            enough = optimizer is not None or new_value <= value + 1e-4 * step @ gradient
            if enough and np.isfinite(new_value + new_gradient.sum()):
                break
            step = step / 2
        else:
            return x, history, True
        settled = abs(value - new_value) <= _SETTLED * abs(value) + 1e-10 * abs(history[0])
        quiet = quiet + 1 if settled and optimizer is None else 0
        x, value, gradient = x + step, new_value, new_gradient
        history.append(value)
    return x, history, quiet >= 3 or not gradient.any()
