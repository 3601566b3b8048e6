"""Safeguarded Newton for one unknown, or for an array of independent ones."""

import enum
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jweibull.numerics.derivatives import Elementwise, taylor
from jweibull.numerics.elementary import any_lane, stored

MAX_STEPS = 100
_NARROW = 1e-11  # a bracket this short that still holds no root holds a jump


class Outcome(enum.IntEnum):
    """How a search ended."""

    FOUND = 0
    BELOW = 1  # ran to the lower bound, or levelled out on the way there
    ABOVE = 2  # the same, for the upper bound
    UNDEFINED = 3  # not finite at the start
    SKIPPED = 4
    UNFINISHED = 5
    LEVEL = 6  # with several unknowns: on an asymptote in some direction
    SINGULAR = 7  # at a stationary point that is not a strict maximum
    STUCK = 8  # still rising, but no step can be taken, as at the edge of the domain


class Probe(NamedTuple):
    """A function's `value` and `slope` at x, and its antiderivative `integral` if it has one."""

    x: Array
    integral: Array
    value: Array
    slope: Array

    @property
    def defined(self) -> Array:
        return jnp.isfinite(self.integral + self.value + self.slope)


class Root(NamedTuple):
    x: Array
    outcome: Array
    last: Probe  # the last evaluation, one short step from `x`


class Peak(NamedTuple):
    x: Array
    outcome: Array
    value: Array
    curvature: Array  # the second derivative, at the last evaluation


class _Search(NamedTuple):
    """An element is finished once `x` stays where it was. Evaluating it again changes nothing."""

    x: Array
    last: Probe
    far: Array  # the root is between `last.x` and this, which may be infinite
    root: Array  # NaN until it is found


def _newton_step(here: Probe, before: Probe, bend: ArrayLike) -> tuple[Array, Array]:
    """Newton's step and the size of the error that it leaves.

    With an earlier probe, x is interpolated as a cubic in the value. That raises the order from
    2 to 2.7 at no cost in evaluations, and the error is then about (step × last step)², or more
    where the function bends sharply. Without one, it is Halley's step for a function whose
    curvature is `bend` times its slope.
    """
    run = 1 / here.slope
    newton = -here.value * run
    gap = here.x - before.x
    per_rise = 1 / (here.value - before.value)
    chord = gap * per_rise
    near = (run - chord) * per_rise
    far = (chord - 1 / before.slope) * per_rise
    correction = here.value**2 * (near - before.value * (near - far) * per_rise)
    sound = (jnp.abs(correction) < 0.5 * jnp.abs(newton)) & (before.slope < 0) & before.defined
    halley = newton / (1 + jnp.where(jnp.isnan(gap), jnp.maximum(0.5 * bend * newton, -0.5), 0.0))
    cubic = (newton + correction) / jnp.where(sound, 1.0, jnp.nan)
    step = jnp.where(jnp.isnan(cubic), halley, cubic)
    sharpness = jnp.maximum(jnp.abs(correction) / (2 * newton**2), 1.0) ** 3
    return step, step**2 * jnp.where(jnp.isnan(cubic), 1.0, sharpness * jnp.minimum(gap**2, 1.0))


def find_root(
    evaluate: Callable[[Array], tuple[Array, Array, Array]],
    start: Array,
    *,
    tolerance: ArrayLike,
    flat: ArrayLike,
    reach: tuple[float, float] = (jnp.inf, jnp.inf),
    skip: ArrayLike = False,
    bend: ArrayLike = 0.0,
    smooth: bool = True,
) -> Root:
    """The root of a decreasing function, from `start`. `evaluate(x)` is (integral, value, slope).

    Newton's step is taken while it stays inside the bracket and shrinks; otherwise the bracket is
    halved or extended. `tolerance` bounds the estimated error in x. A value and slope both below
    `flat` mark an asymptote, not a root. The search goes at most `reach` (down, up) from `start`.
    `bend` guesses the function's curvature over its slope, to improve the first step.

    The error's estimate is worthless beside a corner or a singularity. So unless the function is
    known to be `smooth`, the search goes on until its steps have shrunk to nothing.
    """
    lowest, highest = start - reach[0], start + reach[1]

    def is_level(probe: Probe) -> Array:
        return probe.defined & (jnp.abs(probe.value) + jnp.abs(probe.slope) < flat)

    def advance(search: _Search) -> _Search:
        x, before, far, root = search
        here, first = Probe(x, *map(stored, evaluate(x))), jnp.isnan(before.x)
        # Where the function is undefined, turn back towards the last good point.
        onward = jnp.where(here.defined, (here.value > 0) == (far > before.x), ~before.defined)
        far = jnp.where(onward, far, before.x)
        far = stored(jnp.where(first, jnp.where(here.value > 0, jnp.inf, -jnp.inf), far))

        step, error = _newton_step(here, before, bend)
        downhill, running = here.defined & (here.slope < 0), x != before.x
        least = _NARROW if x.dtype == jnp.float64 else 2 * jnp.finfo(x.dtype).eps * (1 + jnp.abs(x))
        if smooth:
            close = jnp.maximum(error, jnp.abs(step) - jnp.abs(far - x)) < tolerance
        else:  # steps away from a singularity are short too, but they grow
            close = (jnp.abs(step) < jnp.minimum(least, jnp.abs(x - before.x))) | (x + step == x)
        narrow = (jnp.abs(far - x) < least) & here.defined
        jumped = narrow & (far == before.x) & before.defined
        found = jumped | (downhill & (-here.slope > flat) & close)
        bracketed, stride = jnp.isfinite(far), 1 + jnp.abs(x - start)
        longest = jnp.where(
            bracketed, jnp.minimum(0.75 * jnp.abs(x - before.x), jnp.abs(far - x)), stride
        )
        fallback = jnp.where(bracketed, (far - x) / 2, jnp.where(far > x, stride, -stride))
        moved = x + jnp.where(downhill & (jnp.abs(step) <= longest), step, fallback)
        moved = jnp.where(narrow, far, moved)  # halving never crosses a jump at the very end
        stop = ~running | found | is_level(here) | (first & ~here.defined)
        return _Search(
            jnp.where(stop, x, jnp.clip(moved, lowest, highest)),
            here,
            far,
            jnp.where(running & found, jnp.where(jumped, x, x + step), root),
        )

    unknown = jnp.full_like(start, jnp.nan)
    idle = skip | ~jnp.isfinite(start)
    begin = jnp.where(idle, 0.0, start)
    nothing = Probe(jnp.where(idle, begin, jnp.nan), unknown, unknown, unknown)
    _, (x, last, _, root) = lax.while_loop(
        lambda state: (state[0] < MAX_STEPS) & any_lane(state[1].x != state[1].last.x),
        lambda state: (state[0] + 1, advance(state[1])),
        (0, _Search(begin, nothing, unknown, unknown)),
    )
    x = jnp.where(idle, start, x)
    ended = is_level(last) | (last.defined & ((last.x <= lowest) | (last.x >= highest)))
    outcome = jnp.where(x < start, Outcome.BELOW, Outcome.ABOVE)
    outcome = jnp.where(ended, outcome, Outcome.UNFINISHED)
    outcome = jnp.where(idle | (~last.defined & (x == start)), Outcome.UNDEFINED, outcome)
    outcome = jnp.where(jnp.isnan(root), jnp.where(skip, Outcome.SKIPPED, outcome), Outcome.FOUND)
    outcome = stored(outcome.astype(jnp.int32))
    return Root(jnp.where(jnp.isnan(root), x, root), outcome, last)


def maximise(
    objective: Elementwise,
    start: Array,
    *,
    tolerance: ArrayLike,
    flat: ArrayLike,
    reach: tuple[float, float],
    skip: ArrayLike = False,
    bend: ArrayLike = 0.0,
    smooth: bool = True,
) -> Peak:
    """A local maximum of `objective`: `find_root`, with the same options, on its derivative."""
    x, outcome, last = find_root(
        lambda at: lax.stop_gradient(taylor(objective, at)),
        start,
        tolerance=tolerance,
        flat=flat,
        reach=reach,
        skip=skip,
        bend=bend,
        smooth=smooth,
    )
    # The cubic through the last probe with zero slope at x saves one more evaluation.
    step = x - last.x
    value = last.integral + step * (2 * last.value / 3 + step * last.slope / 6)
    return Peak(x, outcome, value, last.slope)
