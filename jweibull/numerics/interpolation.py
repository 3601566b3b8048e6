"""A maximum from two evaluations, by quintic Hermite interpolation."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jweibull.numerics.elementary import stored
from jweibull.numerics.roots import Outcome, Peak, Probe

_SAFETY = 4.0  # makes the estimated error exceed the true one on Weibull likelihoods


def interpolated_peak(first: Probe, second: Probe, flat: ArrayLike) -> tuple[Peak, Array]:
    """The maximum of the quintic through both probes, and the estimated error in its x.

    The error is NaN if there is no clear maximum nearby, or the curvature's size is below `flat`.
    """
    # With u going from 0 to 1 between the probes, the function falls by
    # unit × (c1 u + u²/2 + c3 u³ + c4 u⁴ + c5 u⁵).
    gap = second.x - first.x
    unit = -first.slope * gap**2
    per_unit = -1 / unit
    c1 = stored(first.value * gap * per_unit)
    fall = (second.integral - first.integral) * per_unit - c1 - 0.5
    slope = second.value * gap * per_unit - c1 - 1
    bend = second.slope * gap**2 * per_unit - 1
    c3 = stored(10 * fall - 4 * slope + bend / 2)
    c4 = stored(-15 * fall + 7 * slope - bend)
    c5 = stored(6 * fall - 3 * slope + bend / 2)

    def curvature(u: Array) -> Array:
        return 1 + u * (6 * c3 + u * (12 * c4 + u * 20 * c5))

    def newton_step(u: Array) -> Array:
        return -(c1 + u * (1 + u * (3 * c3 + u * (4 * c4 + u * 5 * c5)))) / curvature(u)

    u = -c1 / (1 - 3 * c3 * c1)  # Halley's step from the first probe
    u = stored(u + newton_step(u))
    step = newton_step(u)
    u = u + step
    value = first.integral - unit * u * (c1 + u * (0.5 + u * (c3 + u * (c4 + u * c5))))

    # The coefficients of a smooth function shrink geometrically, which predicts the sixth.
    sixth = _SAFETY * (c3**2 + jnp.abs(c4) + jnp.abs(c5)) ** 2
    between = (u * (1 - u)) ** 2
    truncation = 3 * sixth * between * jnp.maximum(jnp.abs(2 * u - 1), 0.5)
    rounding = 30 * between * jnp.finfo(u.dtype).eps * jnp.abs(first.integral * per_unit)
    error = jnp.abs(gap) * (truncation + rounding + step**2)
    sound = (-first.slope > flat) & (curvature(u) > 0.5) & (jnp.abs(u - 0.5) < 1.5)
    found = jnp.full(u.shape, Outcome.FOUND, jnp.int32)
    peak = Peak(first.x + gap * u, found, value, first.slope * curvature(u))
    return peak, jnp.where(sound, error, jnp.nan)
