"""The two unguarded iterations for the Weibull MLE that Wang, Keats and Leu compare."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jweibull.engine.closed_form import objective
from jweibull.engine.estimate import Estimate
from jweibull.engine.profile import Profile
from jweibull.errors import Status
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import WEIBULL
from jweibull.lifetime.weibull.classical.shapes import with_weibull_scale
from jweibull.lifetime.weibull.family_likelihood import FamilyLikelihood
from jweibull.numerics.derivatives import taylor

# From the shape, and the slope and curvature of the profile log-likelihood per failure.
Update = Callable[[Array, Array, Array], Array]


def newton_raphson(shape: Array, slope: Array, curvature: Array) -> Array:
    return shape - slope / curvature


def simple_iteration(shape: Array, slope: Array, curvature: Array) -> Array:
    """Qiao and Tsokos (1994): with the slope written 1/shape − A, go halfway to 1/A."""
    return (shape + 1 / (1 / shape - slope)) / 2


UPDATES: dict[str, Update] = {"newton": newton_raphson, "simple": simple_iteration}


def iterate(
    rows: Rows,
    update: Update,
    start: Array,
    known: Array,
    tolerance: ArrayLike,
    max_steps: ArrayLike,
) -> tuple[Estimate, Array]:
    """The estimate and the number of steps. A shape that is not positive ends it as a failure."""

    def profile(shape: Array) -> Array:
        return (
            objective(Profile(FamilyLikelihood(rows=rows, family=WEIBULL)))(jnp.log(shape))
            / rows.failures
        )

    def advance(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        shape, _, steps = state
        moved = update(shape, *taylor(profile, shape)[1:])
        return moved, jnp.abs(moved - shape), steps + 1

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        shape, change, steps = state
        return (known == Status.OK) & (shape > 0) & (change >= tolerance) & (steps < max_steps)

    first = (start, jnp.full_like(start, jnp.inf), jnp.asarray(0))
    shape, change, steps = lax.while_loop(unfinished, advance, first)
    lost = (known == Status.OK) & ~((shape > 0) & (change < tolerance))
    status = jnp.where(lost, Status.NOT_CONVERGED, known)
    return with_weibull_scale(rows, shape, status), steps
