"""One step of Newton's method for a maximum: over all the unknowns, or with the first held.

The caller evaluates the function at `Climb.trial`, and `advance` says where to look next, within a
trust region. Convergence is judged by the decrement gᵀH⁻¹g, for the gradient g and the negated
Hessian H, so the scaling of the unknowns does not matter.
"""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.numerics.elementary import stored
from jweibull.numerics.linear import Blocks, join, safe_pivot, solve_uphill
from jweibull.numerics.loops import arrays, select
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf

MAX_STEPS = 200
ROUGH = 0.5  # a tolerance that accepts any point near the supremum, even on an asymptote
_FIRST_RADIUS = 2.0  # of the trust region, in units of `Coordinates.sizes`
_FLAT_TOP = 3e-7  # a shorter step ends the search at a maximum that has no curvature


class Coordinates(Protocol):
    """Local coordinates about any point. The first is the change in `position`."""

    negligible: float  # a gain too small for a climb with a goal to pursue along a flat ridge
    has_folds: bool  # whether the function is even about some points, and may be as flat as x⁴

    @property
    def own(self) -> Coordinates:
        """The coordinates from which these were derived; these themselves, if none."""

    def position(self, point: Any) -> Array: ...

    def move(self, point: Any, step: Array) -> Any: ...

    def sizes(self, point: Any) -> Array:
        """The length of a long step in each coordinate: the trust region's units."""


class Expansion(NamedTuple):
    """A function's value, gradient and negated Hessian, in local coordinates."""

    value: Leaf
    gradient: Leaf
    information: Blocks


class Ridge(NamedTuple):
    """The profile in the first unknown: the function, maximised over all the others."""

    slope: Leaf
    curvature: Leaf  # the negated second derivative
    drift: Leaf  # the derivatives of the other unknowns along the profile
    log_det: Leaf  # of the negated Hessian in the other unknowns


class Climb(NamedTuple):
    """The state of Newton's method. Once `outcome` is FOUND, `trial` is the maximum."""

    trial: Any  # the next point to evaluate
    outcome: Leaf
    best: Any  # the latest point to be accepted
    value: Leaf  # the function at `best`; the next five are there too
    ridge: Ridge
    direction: Leaf  # the full Newton step
    length: Leaf  # the largest |entry| of `direction`, in units of `Coordinates.sizes`
    decrement: Leaf  # twice the gain that Newton's step promises; inf on the way to a goal
    log_det: Leaf  # of the negated Hessian in the unknowns that are not held
    share: Leaf  # the multiple of `direction` that leads from `best` to `trial`
    radius: Leaf  # of the trust region, in the units of `length`
    arrived: Leaf  # whether the position has reached the goal, if there is one

    @property
    def running(self) -> Leaf:
        """Whether the climb has yet to end."""
        return self.outcome == Outcome.UNFINISHED

    @property
    def peak(self) -> Leaf:
        """The maximum of the quadratic approximation at `best`."""
        return self.value + self.decrement / 2


def begin(start: Any, size: int, skip: Leaf = False) -> Climb:
    """The state before the first evaluation, at `start`, which has `size` unknowns."""
    xp = arrays()
    zero, zeros = xp.zeros(()), xp.zeros(size)
    ridge, unknown = Ridge(zero, zero, zeros[1:], zero), zero + np.inf
    progress = zeros, zero, unknown, unknown, zero, zero + _FIRST_RADIUS, zero > 0
    return Climb(start, _first_outcome(skip), start, -unknown, ridge, *progress)


def ended(point: Any, found: Expansion) -> Climb:
    """A finished state at `point`, which is on the profile and has the expansion `found`."""
    along, curvature = found.information.ridge()
    state, zero = begin(point, along.size), jnp.zeros(())
    ridge = Ridge(found.gradient[0], curvature, along[1:], zero)
    return state._replace(
        outcome=jnp.int32(Outcome.FOUND), value=found.value, ridge=ridge, decrement=zero
    )


def resume(climb: Climb, chart: Coordinates, goal: Array, skip: Leaf) -> Climb:
    """A new state that follows the profile's tangent from a finished `climb` towards `goal`."""
    here = climb.trial
    direction = (goal - chart.position(here)) * join(1.0, climb.ridge.drift)
    length = jnp.abs(direction / chart.sizes(here)).max()
    share = jnp.minimum(1.0, _FIRST_RADIUS / length)
    return begin(here, direction.size, skip)._replace(
        trial=chart.move(here, share * direction),
        value=climb.value,
        direction=direction,
        length=length,
        share=share,
    )


def _first_outcome(skip: Leaf) -> Leaf:
    return arrays().where(skip, np.int32(Outcome.SKIPPED), np.int32(Outcome.UNFINISHED))


def advance(
    climb: Climb,
    found: Expansion,
    chart: Coordinates,
    tolerance: Leaf,
    goal: Leaf | None = None,
    limits: tuple[Leaf, Leaf] | None = None,
) -> Climb:
    """The next state, given the expansion `found` at the trial point.

    The climb ends once the decrement is below `tolerance`. With a `goal`, the position is taken to
    that value and held. It ends as BELOW or ABOVE if the position in `chart.own` leaves `limits`.
    """
    new, definite = _newton(climb, found, chart, goal)
    old, first = climb, climb.value == -jnp.inf
    rounding = 1e-12 * (1 + jnp.abs(old.value))
    # This near the maximum, the gradient is a better guide than the rounded value.
    closer = (old.decrement < 1e-6) & (new.decrement < old.decrement)
    rose = (new.value >= old.value - rounding) | closer | (old.decrement == jnp.inf)
    better = stored(rose & jnp.isfinite(new.value + new.length + new.log_det))

    # Far down an exponential slope, Newton's steps are all alike. They must be stretched.
    creeping = (new.value - old.value > 0.6 * old.decrement) & (new.decrement > 100)
    taken = old.share * old.length
    radius = jnp.where(better, jnp.maximum(old.radius, 2 * taken), taken / 4)
    stretch = jnp.where(better & creeping, 2 * jnp.maximum(old.share, 1.0), 1.0)

    outcome = _verdict(old, new, definite, tolerance, goal is not None)
    if chart.own.has_folds:  # steps shrink towards a flat maximum, but not along an asymptote
        nearing = definite & (outcome == Outcome.LEVEL) & (new.length < 0.8 * old.length)
        onward = jnp.where(new.length < _FLAT_TOP, Outcome.FOUND, Outcome.UNFINISHED)
        outcome = jnp.where(nearing, onward, outcome)
    if goal is not None and chart.own.negligible:
        crawling = (new.decrement > 0.05 * old.decrement) & (outcome == Outcome.UNFINISHED)
        crawling &= old.decrement + new.decrement < chart.own.negligible
        rounded = definite & _is_steady(old, new) & (new.decrement < 1e-12)
        outcome = jnp.where(crawling, jnp.where(rounded, Outcome.FOUND, Outcome.LEVEL), outcome)
    if limits is not None:
        position = chart.own.position(new.best)
        outcome = jnp.where(position < limits[0], Outcome.BELOW, outcome)
        outcome = jnp.where(position > limits[1], Outcome.ABOVE, outcome)
    stalled = old.share * jnp.minimum(old.decrement, 1e300) < rounding / 100
    stalled |= (old.decrement == jnp.inf) & (taken < 1e-10)
    refused = jnp.where(first, Outcome.UNDEFINED, jnp.where(stalled, Outcome.STUCK, old.outcome))
    # At the maximum of a coarsely rounded function, no step shows a gain.
    topped = definite & (old.decrement + new.decrement < 1e-9) & _is_steady(old, new)
    refused = jnp.where(topped, Outcome.FOUND, refused)
    outcome = jnp.where(old.running, jnp.where(better, outcome, refused), old.outcome)
    outcome = stored(outcome.astype(np.int32))

    kept = select(better & old.running, new, old)
    share = jnp.minimum(stretch, radius / kept.length)
    share = stored(jnp.where(outcome == Outcome.UNFINISHED, share, outcome == Outcome.FOUND))
    trial = chart.move(kept.best, share * kept.direction)
    return kept._replace(trial=trial, outcome=outcome, share=share, radius=radius)


def _newton(
    climb: Climb, found: Expansion, chart: Coordinates, goal: Leaf | None
) -> tuple[Climb, Array]:
    """The state if the trial is accepted, and whether the Hessian is negative definite there."""
    value, gradient, (corner, edge, rest) = stored(found)
    (across, drift), log_det, definite = solve_uphill(rest, gradient[1:], -edge)
    ridge = stored(Ridge(gradient[0] - edge @ across, corner + edge @ drift, drift, log_det))
    decrement, sizes = gradient[1:] @ across, chart.sizes(climb.trial)
    if goal is None:
        pivot, curved = safe_pivot(ridge.curvature, corner)
        along = ridge.slope / pivot
        decrement, definite = decrement + ridge.slope * along, definite & curved
        log_det += jnp.log(pivot)
    else:
        gap = goal - chart.position(climb.trial)
        landed = (climb.decrement == jnp.inf) & (climb.share == 1)
        away = ~climb.arrived & ~landed & (jnp.abs(gap) > 1e-14 * jnp.abs(goal))
        # The profile's tangent is reliable only near the profile, so return to that first.
        setting_out = away & ((jnp.abs(across / sizes[1:]) < 0.5).all() | (decrement < 1e-6))
        climb = climb._replace(arrived=~away)
        along = jnp.where(setting_out, gap, 0.0)
        decrement = jnp.where(setting_out, jnp.inf, jnp.maximum(decrement, 1e-4 * away))
    direction = stored(join(along, across + drift * along))
    new = climb._replace(
        best=climb.trial,
        value=value,
        ridge=ridge,
        direction=direction,
        length=jnp.abs(direction / sizes).max(),
        decrement=stored(decrement),
        log_det=log_det,
    )
    return new, definite


def _is_steady(old: Climb, new: Climb) -> Array:
    """Whether the Hessian's determinant changed by less than about a tenth."""
    return jnp.abs(new.log_det - old.log_det) < 0.1


def _verdict(old: Climb, new: Climb, definite: Array, tolerance: Leaf, held: bool) -> Array:
    """The `Outcome` after an accepted step, with the first unknown `held` or not.

    Near a maximum the curvature settles. Along an asymptote it falls with the decrement.
    """
    change = jnp.abs(new.log_det - old.log_det)
    steady, slow = _is_steady(old, new), new.decrement > 0.05 * old.decrement
    noise = steady & (new.decrement < 1e-8) & (new.decrement > 0.5 * old.decrement)
    found = definite & (((new.decrement < tolerance) & (steady | held)) | noise)
    # A slope that vanishes without the gain that it promised has been lost to rounding.
    least = jnp.where(old.decrement > 0.1, old.decrement / 100, -0.5)
    hollow = found & (not held) & (new.value - old.value < least)
    found |= (tolerance >= ROUGH) & (new.decrement < tolerance)
    falling = new.decrement <= old.decrement
    level = falling & slow & (change > 0.3) & (old.decrement < (1e-10 if held else 1e-6))
    singular = ~definite & falling & (old.decrement < 1e-12)
    outcome = jnp.where(singular, Outcome.SINGULAR, Outcome.UNFINISHED)
    outcome = jnp.where(found, Outcome.FOUND, jnp.where(level & definite, Outcome.LEVEL, outcome))
    return jnp.where(hollow & (tolerance < ROUGH), Outcome.STUCK, outcome)
