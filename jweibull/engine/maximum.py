"""The maximum of a likelihood, and of an adjusted profile likelihood."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine import closed_form
from jweibull.engine.charts import Chart, Theta
from jweibull.engine.estimate import Estimate, conclude, status_after
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.multistart import SeveralStarts, best_maximum
from jweibull.engine.point import Adjustment, is_smooth, point_at
from jweibull.engine.profile import FIT, STUDY, Profile, Search, expand, position_of, reached
from jweibull.errors import Status
from jweibull.numerics import newton
from jweibull.numerics.crossing import find_crossing
from jweibull.numerics.derivatives import value_and_slope
from jweibull.numerics.linear import join
from jweibull.numerics.loops import arrays, frozen, select
from jweibull.numerics.newton import Climb
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece
from jweibull.runtime.kernels import search as repeated_search

_LEAST_CURVATURE = 1e-7  # an adjusted likelihood is level below this share of the profile's
_ON_THE_FOLD = 1e-7  # how far inside a fold an estimate on the bound is put
_NUDGE = 1e-4  # the step of a central difference, in standard errors
_ASYMPTOTE_STEPS = 40  # a climb along an asymptote may never end
_RIVAL_STEPS = 50  # a climb that takes more is heading for a singularity of the likelihood


@piece()
def _start(likelihood: Likelihood) -> tuple[Theta, Leaf, tuple[Leaf, Leaf]]:
    theta, status = likelihood.start()
    position, (down, up) = likelihood.chart.position(theta), likelihood.hints().reach
    return theta, status, (position - down, position + up)


def climb_freely(likelihood: Likelihood, search: Search, known: Leaf) -> tuple[Climb, Leaf]:
    """The climb over all of θ from the model's start, and `known` after the model's own checks."""
    start, screened, limits = _start(likelihood.bare())
    known = arrays().where(known == Status.OK, screened, known)
    first = newton.begin(start, likelihood.chart.size, known != Status.OK)
    return Profile(likelihood).climb(first, search, limits=limits), known


def maximum_likelihood(likelihood: Likelihood, search: Search, known: Leaf = Status.OK) -> Estimate:
    """The MLE: from a closed-form profile, from several starts, or by Newton's method."""
    profile = Profile(likelihood)
    if profile.closed_form:
        found = _closed_form_maximum(frozen(profile), search._replace(differentiable=False), known)
    elif isinstance(likelihood, SeveralStarts):
        found = best_maximum(likelihood.bare(), search.decrement, known)
    else:
        climb, known = climb_freely(likelihood, search, known)
        status = status_after(profile, climb.outcome, known, adjusted=False)
        position = position_of(profile.chart, climb.trial)
        found = conclude(position, climb.trial, status, climb.peak, -climb.ridge.curvature)
    return _differentiable(profile, None, found, found) if search.differentiable else found


@repeated_search()
def repeated_mle(likelihood: Likelihood) -> Estimate:
    """The MLE to the tolerance of a fit. It is compiled whole once that would pay."""
    return maximum_likelihood(likelihood, FIT)


@piece("search")
def _closed_form_maximum(profile: Profile, search: Search, known: Leaf) -> Estimate:
    start, screened = profile.likelihood.start()
    known = jnp.where(known == Status.OK, screened, known)
    function = closed_form.prepared(closed_form.objective(profile), search)
    first, skip = profile.chart.position(start), known != Status.OK
    peak = closed_form.seek_peak(profile, function, first, skip, search, adjusted=False)
    return closed_form.at_peak(profile, peak, known, adjusted=False)


def ridge_at(profile: Profile, theta: Theta) -> Climb:
    """A finished climb at θ, a restricted MLE, from which to search along the profile."""
    return _ended(profile.chart, theta, expand(profile.likelihood.bare(), theta))


@piece()
def _ended(chart: Chart, theta: Theta, found: newton.Expansion) -> Climb:
    return newton.ended(theta, chart.pull(theta, found))


def refocused(profile: Profile, mle: Estimate) -> Estimate:
    """The MLE as an estimate of the profile's ψ; with a NaN curvature, unless `is_own`."""
    if profile.is_own:
        return mle
    return conclude(position_of(profile.chart, mle.theta), mle.theta, mle.status, mle.peak)


def maximum_adjusted(
    profile: Profile, adjustment: Adjustment, mle: Estimate, search: Search
) -> Estimate:
    """The maximum of the adjusted profile likelihood that is nearest uphill from the MLE."""
    seek = _closed_form_adjusted if profile.closed_form else _seek_adjusted
    found = seek(frozen(profile), adjustment, frozen(mle), search._replace(differentiable=False))
    return _differentiable(profile, adjustment, mle, found) if search.differentiable else found


@piece("adjustment", "search")
def _closed_form_adjusted(
    profile: Profile, adjustment: Adjustment, mle: Estimate, search: Search
) -> Estimate:
    function = closed_form.prepared(closed_form.objective(profile, adjustment, mle.theta), search)
    peak = closed_form.seek_peak(
        profile,
        function,
        mle.position,
        mle.failed,
        search,
        adjusted=True,
        smooth=is_smooth(adjustment),
    )
    return closed_form.at_peak(profile, peak, mle.status, adjusted=True)


@piece("adjustment")
def along_profile(
    profile: Profile, adjustment: Adjustment, theta: Theta, drift: Leaf, mle: Theta
) -> tuple[Leaf, Leaf]:
    """The adjustment at the restricted MLE θ, and its derivative along the profile.

    `drift` is the derivative of the restricted λ in the position, −j_λλ⁻¹ j_λψ.
    """
    chart = profile.chart
    direction = chart.lift(theta, join(1.0, drift))

    def after(distance: Array) -> Array:
        return adjustment(point_at(profile, chart.own.move(theta, distance * direction), mle))

    return value_and_slope(after, jnp.zeros(()))


class _Probe(NamedTuple):
    climb: Climb
    value: Leaf


def _seek_adjusted(
    profile: Profile, adjustment: Adjustment, mle: Estimate, search: Search
) -> Estimate:
    """`maximum_adjusted` with no closed form: secant steps on the adjusted profile score."""
    plateau = getattr(adjustment, "plateau", np.inf)  # it is level this far above the MLE
    search = search if is_smooth(adjustment) and plateau == np.inf else FIT
    xp, strict = arrays(), search.strict
    origin, centre = ridge_at(profile, mle.theta), position_of(profile.chart, mle.theta)
    closed = profile.focus and profile.focus.closed
    unit = xp.minimum(1 / xp.sqrt(origin.ridge.curvature), 1.0 if closed else np.inf)

    def openness(distance: Leaf) -> Leaf:
        """A divisor that removes the false root at a fold, where every slope is 0."""
        if not closed:
            return 1.0
        position, (low, high) = profile.within_reach(centre + distance), closed.folds
        return xp.minimum(xp.minimum(position - low, high - position) / unit, 1.0)

    def slope(distance: Leaf, last: _Probe, skip: Leaf) -> tuple[Leaf, _Probe]:
        climb = profile.onward(centre + distance, last.climb, strict, skip)
        added, tilt = frozen(
            along_profile(profile, adjustment, climb.trial, climb.ridge.drift, mle.theta)
        )
        defined = (climb.outcome == Outcome.FOUND) & xp.isfinite(added)
        total = xp.where(defined, (climb.ridge.slope + tilt) * unit / openness(distance), np.nan)
        return total, _Probe(climb, climb.peak + added)

    found = find_crossing(
        slope,
        xp.zeros(()),
        unit,
        _Probe(origin, origin.value),
        tolerance=max(search.tolerance, 1e-11),
        skip=mle.failed,
        reach=_adjusted_reach(profile, unit),
        jumps=True,
    )
    curvature = found.slope / unit
    if not search.rewrite:  # one fit reports a standard error, which a chord gives too roughly
        lost = ~xp.isfinite(found.answer)
        sides = [
            slope(found.answer + side * _NUDGE * unit, found.memory, lost)[0] for side in (-1, 1)
        ]
        curvature = (sides[1] - sides[0]) / (2 * _NUDGE * unit**2)
    curvature, (climb, peak) = curvature * openness(found.last_x), found.memory
    theta, position = climb.trial, centre + found.answer
    if closed:  # a maximum that is sought beyond a bound is on it
        bound = xp.where(
            found.answer < 0, closed.folds[0] + _ON_THE_FOLD, closed.folds[1] - _ON_THE_FOLD
        )
        on_it = xp.isinf(found.answer) & xp.isfinite(bound)
        at_bound = (
            _moved_to(profile.chart, theta, xp.where(on_it, bound, centre)),
            bound,
            -xp.abs(found.last_value) / unit**2,
        )
        theta, position, curvature = select(on_it, at_bound, (theta, position, curvature))
    ended = xp.isinf(position) | (-curvature * unit**2 < _LEAST_CURVATURE)
    ended |= found.last_x > plateau
    outcome = xp.where(xp.isnan(found.answer), Outcome.UNFINISHED, Outcome.FOUND)
    outcome = xp.where(ended, xp.where(found.answer < 0, Outcome.BELOW, Outcome.ABOVE), outcome)
    outcome = xp.where(xp.isnan(found.last_value), Outcome.UNDEFINED, outcome)
    outcome = xp.where(mle.failed, Outcome.SKIPPED, outcome)
    status = status_after(profile, outcome, mle.status, adjusted=True)
    return conclude(position, theta, status, peak, curvature)


@piece()
def _moved_to(chart: Chart, theta: Theta, position: Leaf) -> Theta:
    return chart.move(theta, (position - chart.position(theta)) * jnp.eye(1, chart.size)[0])


def _adjusted_reach(profile: Profile, unit: Leaf) -> Leaf:
    reach = profile.likelihood.hints().adjusted_reach if profile.is_own else None
    return 1000 * unit if reach is None else reach


def _differentiable(
    profile: Profile, adjustment: Adjustment | None, mle: Estimate, found: Estimate
) -> Estimate:
    """The estimate `found`, with implicit derivatives from its score equations."""

    def equations(theta: Theta) -> Array:
        _, score, information = profile.expand(theta)
        if adjustment is None:
            return score
        drift = information.ridge()[0][1:]
        return score.at[0].add(along_profile(profile, adjustment, theta, drift, mle.theta)[1])

    theta = profile.implicit(found.theta, equations)
    return jax.lax.stop_gradient(found)._replace(
        position=profile.chart.position(theta), theta=theta
    )


@piece("adjustment")
def at_point(profile: Profile, adjustment: Adjustment, theta: Theta, mle: Theta) -> Leaf:
    """The value of the adjustment, or of a pivot's function, at the restricted MLE θ."""
    return adjustment(point_at(profile, theta, mle))


def height(profile: Profile, adjustment: Adjustment | None, climb: Climb, mle: Theta) -> Leaf:
    """The adjusted profile log-likelihood where a restricted climb ended; NaN if that failed."""
    added = 0.0 if adjustment is None else at_point(profile, adjustment, climb.trial, mle)
    return arrays().where(reached(climb), climb.peak + added, np.nan)


@piece()
def _starts(likelihood: SeveralStarts) -> list[Theta]:
    return list(likelihood.starts()[0])


@piece("search")
def rival(profile: Profile, position: Leaf, search: Search, skip: Leaf) -> Climb:
    """The highest restricted maximum at `position` that is reached from the model's starts.

    Spurious maxima are left out, and so are those at which relabelling the components changes ψ. If
    none is left, the outcome is SKIPPED.
    """
    likelihood, brief = profile.likelihood, search._replace(steps=_RIVAL_STEPS)
    assert isinstance(likelihood, SeveralStarts)

    def climbed(start: Theta) -> Climb:
        climb = profile.at(position, profile.chart.nearest(start), brief, skip)
        theta = climb.trial
        fine = (climb.outcome == Outcome.FOUND) & ~likelihood.is_spurious(theta)
        moved = profile.chart.position(likelihood.relabelled(theta)) - profile.chart.position(theta)
        fine &= jnp.abs(moved) < 1e-6
        return climb._replace(outcome=jnp.where(fine, climb.outcome, jnp.int32(Outcome.SKIPPED)))

    ends = jax.vmap(climbed)(likelihood.starts()[0])
    best = jnp.argmax(jnp.where(ends.outcome == Outcome.FOUND, ends.peak, -jnp.inf))
    return jax.tree.map(lambda leaf: leaf[best], ends)


@piece()
def is_spurious(likelihood: SeveralStarts, theta: Theta) -> Leaf:
    """Whether the restricted maximum θ could not have been the likelihood's estimate."""
    return likelihood.is_spurious(theta)


def highest(profile: Profile, position: Leaf, mle: Estimate, search: Search) -> Leaf:
    """The profile log-likelihood at `position`: the best from the MLE and every other start."""
    likelihood = profile.likelihood
    starts = [mle.theta, *(_starts(likelihood) if isinstance(likelihood, SeveralStarts) else ())]
    found = [height(profile, None, profile.at(position, each, search), None) for each in starts]
    return functools.reduce(arrays().fmax, found)


def drop_from_supremum(
    profile: Profile, position: Leaf, start: Theta, skip: Leaf
) -> tuple[Theta, Leaf]:
    """For a sample with no MLE: a θ near the supremum of ℓ, and the profile's drop at `position`.

    Both climbs set out from `start`. The drop is NaN unless both have all but levelled out.
    """
    likelihood, search = profile.likelihood, STUDY._replace(steps=_ASYMPTOTE_STEPS)
    free = Profile(likelihood).climb(newton.begin(start, likelihood.chart.size, skip), search)
    held = profile.at(position, start, search, skip)
    levelled = free.decrement + held.decrement < 1e-3
    return free.best, jnp.where(levelled, jnp.maximum(free.value - held.value, 0.0), jnp.nan)
