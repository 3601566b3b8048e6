"""The root of a decreasing function by safeguarded secant steps, or a finding that it has none."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jweibull.numerics.loops import arrays, drive, select
from jweibull.numerics.roots import MAX_STEPS
from jweibull.numerics.trees import Leaf

_LEVEL = 1e-6  # a smaller change, over half a unit or more, marks an asymptote


class Bracket(NamedTuple):
    """The root is known to lie between `near`, where the function has this `value`, and `far`."""

    near: Leaf
    value: Leaf
    far: Leaf


class Crossing(NamedTuple):
    """The state of `find_crossing`."""

    x: Leaf  # the next point to try
    last_x: Leaf  # the latest point at which the function was defined
    last_value: Leaf
    slope: Leaf  # of the latest chord that is long enough to give one
    low: Leaf  # with `high`, the bracket
    high: Leaf
    crossed: Leaf  # whether both signs have been seen
    running: Leaf
    answer: Leaf  # the root; ±inf if the function never reaches zero; NaN on failure
    memory: Any  # what the function returned with its value at `last_x`


def find_crossing(
    function: Callable[[Leaf, Any, Leaf], tuple[Leaf, Any]],
    start: Leaf,
    unit: Leaf,
    memory: Any,
    *,
    tolerance: float,
    skip: Leaf = False,
    reach: Leaf | None = None,
    jumps: bool = False,
    walls: bool = False,
    within: Bracket | None = None,
) -> Crossing:
    """The final state of a search from `start` for an x where |function| < `tolerance`.

    `function(x, memory, skip)` returns its value and the `memory` for its next call, such as a warm
    start. It is defined near 0, and falls by about 1 over a distance `unit`. It has no root if it
    keeps its sign out to |x| = `reach`; or, with `walls`, up to where it stops being defined, which
    is otherwise a failure. With `jumps`, a jump through zero is a root. `within` is a known
    bracket.
    """
    xp = arrays()
    farthest = 1e7 * unit if reach is None else reach

    def advance(search: Crossing) -> Crossing:
        x = search.x
        value, memory = function(x, search.memory, ~search.running)
        defined = xp.isfinite(value)
        # Where the function is undefined, turn back towards the last good point.
        upward = xp.where(defined, value > 0, x < search.last_x)
        low, high = xp.where(upward, x, search.low), xp.where(upward, search.high, x)
        crossed = search.crossed | (value * search.last_value < 0)

        gap, change = x - search.last_x, value - search.last_value
        longest = 1.5 * (xp.abs(x) + unit)
        step = xp.where(gap * change < 0, -value * gap / change, xp.sign(value) * longest)
        step = xp.where(xp.isnan(change), value * unit, step)
        secant = x + xp.minimum(xp.maximum(step, -longest), longest)
        slow = crossed & (xp.abs(value) > 0.7 * xp.abs(search.last_value))
        trusted = defined & (low < secant) & (secant < high) & ~slow
        middle = xp.where(xp.isfinite(high - low), (low + high) / 2, (x + search.last_x) / 2)

        level = (xp.abs(change) < _LEVEL) & (xp.abs(gap) > unit / 2)
        endless = defined & ~crossed & (level | (xp.abs(x) > farthest))
        answer = xp.where(endless, xp.sign(value) * np.inf, np.nan)
        # Rounding in the function may keep it from ever coming within the tolerance.
        tight = high - low < tolerance * unit + 1e-15 * xp.abs(x)
        jumped = tight & crossed & defined & ((xp.abs(value) < 1e-3) | jumps)
        answer = xp.where((xp.abs(value) < tolerance) | jumped, x, answer)
        cornered = ~crossed & (high - low < 1e-6 * unit) & xp.isnan(answer)
        blocked = cornered & (~defined | (xp.abs(value) > 1e-3))
        answer = xp.where(blocked & walls, xp.sign(search.last_value) * np.inf, answer)
        lost = blocked | (tight & crossed) | (~defined & (xp.abs(gap) < 1e-6 * unit))

        slope = xp.where(xp.abs(gap) > 1e-7 * unit, change / gap, np.nan)
        slope = xp.where(xp.isnan(slope), search.slope, slope)
        last_x, last_value, memory = select(
            defined, (x, value, memory), (search.last_x, search.last_value, search.memory)
        )
        proposal, running = xp.where(trusted, secant, middle), xp.isnan(answer) & ~lost
        new = proposal, last_x, last_value, slope, low, high, crossed, running, answer, memory
        return select(search.running, Crossing(*new), search)

    zero = xp.zeros_like(start)
    unknown, running = zero + np.nan, xp.isfinite(start + unit) & ~xp.asarray(skip)
    bracket = zero - np.inf, zero + np.inf, zero > 0
    last = zero, unknown
    if within is not None:
        near, value, far = within
        last, bracket = (near, value), (xp.minimum(near, far), xp.maximum(near, far), zero == 0)
    first = Crossing(start, *last, -1 / unit, *bracket, running, unknown, memory)
    return drive(advance, lambda search: search.running, first, MAX_STEPS)
