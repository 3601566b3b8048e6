"""One step of Fisher scoring with Anderson's acceleration, for equations that are no gradient."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.numerics.linear import Blocks
from jweibull.numerics.loops import arrays, select
from jweibull.numerics.trees import Leaf

MAX_STEPS = 200


class Scoring(NamedTuple):
    """The state of the iteration for g(x) = 0, with a metric M that approximates −g′."""

    trial: Any  # the next point to evaluate
    running: Leaf
    found: Leaf  # whether `best` is the root
    best: Any  # the latest point to be accepted
    residual: Leaf  # the scoring step M⁻¹g, at `best`
    size: Leaf  # the norm of `residual` in the metric
    direction: Leaf
    share: Leaf  # the fraction of `direction` that leads from `best` to `trial`


def begin(start: Any, unknowns: int, skip: Leaf) -> Scoring:
    """The state before the first evaluation, at `start`, which has so many `unknowns`."""
    xp = arrays()
    running, zeros, one = ~xp.asarray(skip), xp.zeros(unknowns), xp.ones(())
    return Scoring(start, running, running & False, start, zeros, one * np.inf, zeros, one)


def advance(old: Scoring, residual: Array, metric: Blocks, move: Any, tolerance: Leaf) -> Scoring:
    """The next state, given the `residual` and `metric` at the trial point.

    `move(point, step)` takes a step. The iteration ends once `size` is below `tolerance`.
    """
    size = jnp.sqrt(residual @ metric.times(residual))
    change = residual - old.residual
    weighted = metric.times(change)
    blend = residual @ weighted / (change @ weighted)
    # Close to the root, the last step shows how far the metric is from the Jacobian.
    trusted = (old.size < 1) & (jnp.abs(blend) < 10)
    direction = residual - jnp.where(trusted, blend, 0.0) * (old.share * old.direction + change)

    accepted, smaller = size < 2 * old.size, size < old.size
    noise = (old.size < 1e-7) & ~smaller
    share = jnp.where(smaller, jnp.minimum(2 * old.share, 1.0), old.share / (4 - 2 * accepted))
    best, residual, size, direction = select(
        accepted,
        (old.trial, residual, size, direction),
        (old.best, old.residual, old.size, old.direction),
    )
    found = (size < tolerance) | noise
    running = ~found & (size < np.inf) & (share > 1e-8)
    trial = move(best, share * direction)
    new = Scoring(trial, running, found, best, residual, size, direction, share)
    return select(old.running, new, old)
