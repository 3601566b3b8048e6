"""Every kind of interval and test as a pivot: a falling function that is standard normal at the
true value. A limit is where it crosses a critical value, and a p-value is read off it."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jweibull.engine import closed_form
from jweibull.engine.adjustments.barndorff_nielsen import severini, severini_empirical
from jweibull.engine.adjustments.bias import expected_information
from jweibull.engine.charts import Chart, Theta
from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import at_point, height, maximum_adjusted, ridge_at
from jweibull.engine.pivots.signed_root import SignedRoot, signed_root
from jweibull.engine.pivots.soundness import Verdict
from jweibull.engine.pivots.trail import Trail
from jweibull.engine.point import Adjustment
from jweibull.engine.profile import Profile, Search, expand, position_of, reached
from jweibull.numerics.crossing import find_crossing
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.linear import Blocks
from jweibull.numerics.loops import arrays
from jweibull.numerics.newton import Climb, Expansion
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_NEAREST = 1e-5  # standard errors; nearer the estimate, a pivot may be the root of rounding error


class Pivot(NamedTuple):
    """A decreasing function of ψ's position that is about standard normal at the true value.

    `function` returns its value and a new memory, as `find_crossing` asks.
    """

    centre: Leaf  # the estimate's position; NaN if there is none
    deviation: Leaf  # the distance over which it falls by about 1
    function: Callable[[Leaf, Any, Leaf], tuple[Leaf, Any]]  # of (distance, memory, skip)
    memory: Any = ()  # for the first call of `function`, such as a climb to set out from
    walls: bool = False  # whether a limit is infinite if `function` ends short of it
    allowance: Leaf = 0.0  # subtracted from the function's square; see `widened`
    trail: Trail | None = None  # in place of `function`, where the profile must be followed
    strides: Leaf = (np.inf, np.inf)  # caps on the search's unit, for the lower and upper limit
    side_barred: int = 0  # 1 if it rules out no value above the estimate, and −1 none below

    def limit(self, critical: Leaf, tolerance: float, extent: Leaf = (-np.inf, np.inf)) -> Leaf:
        """The position where the pivot is within `tolerance` of `critical`; NaN on failure.

        It is ±inf if there is none, or it is found to lie beyond `extent`, a pair of positions.
        """

        def excess(distance: Leaf, memory: Any, skip: Leaf) -> tuple[Leaf, Any]:
            value, memory = self.function(distance, memory, skip)
            return value - critical, memory

        xp = arrays()
        critical = xp.sign(critical) * xp.sqrt(critical**2 + self.allowance)
        room = xp.where(critical < 0, extent[1] - self.centre, self.centre - extent[0])
        unit = xp.fmin(self.deviation, xp.where(critical > 0, *self.strides))
        barred = critical * self.side_barred < 0
        skip = xp.isnan(self.centre) | barred
        reach = xp.minimum(xp.maximum(room, 10 * self.deviation), 1e7 * self.deviation)
        if self.trail is not None:
            found = self.trail.crossing(critical, tolerance, reach, skip)
        else:
            how = {"tolerance": tolerance, "skip": skip, "reach": reach, "walls": self.walls}
            found = find_crossing(excess, -critical * unit, unit, self.memory, **how).answer
        return self.centre + xp.where(barred, -xp.sign(critical) * np.inf, found)

    def at(self, position: Leaf, as_limits: bool = False) -> Leaf:
        """The pivot at `position`. With `as_limits`, a trail's never turns back towards 0."""
        xp, distance = arrays(), position - self.centre
        skip = ~xp.isfinite(distance + self.deviation)
        if self.trail is not None:
            value = self.trail.at(distance, skip, as_limits)
        else:
            value = xp.where(skip, np.nan, self.function(distance, self.memory, skip)[0])
        value = xp.where(value * self.side_barred < 0, 0.0, value)
        return xp.sign(value) * xp.sqrt(xp.maximum(value**2 - self.allowance, 0.0))


def likelihood_ratio(profile: Profile, mle: Estimate, search: Search) -> Pivot:
    """The signed root r of the plain likelihood ratio."""
    if profile.closed_form:
        return adjusted_ratio(profile, None, mle, mle, search)
    root = SignedRoot(profile, mle, search)
    strides = profile.stride, profile.stride
    found = Pivot(root.centre, root.deviation, root.plain, root.origin, True, strides=strides)
    return _followed(found, profile, None, root.origin.peak, mle, search)


def _followed(
    pivot: Pivot,
    profile: Profile,
    adjustment: Adjustment | None,
    peak: Leaf,
    mle: Estimate,
    search: Search,
) -> Pivot:
    """The pivot, with a `Trail` if the profile may branch. `peak` is its likelihood's maximum."""
    if profile.likelihood.is_tame:
        return pivot
    own_height = functools.partial(height, profile, adjustment, mle=mle.theta)
    start = pivot.memory, peak, pivot.centre, pivot.deviation
    return pivot._replace(trail=Trail(profile, search, own_height, *start))


def widened(profile: Profile, own: Estimate, mle: Estimate, search: Search) -> Pivot:
    """r, with 2 (ℓ at the MLE − ℓ at the estimate `own`) taken off its square.

    One likelihood region for θ then gives every interval, and it holds that estimate.
    """
    drop = mle.peak - expand(profile.likelihood.bare(), own.theta).value
    return likelihood_ratio(profile, mle, search)._replace(allowance=2 * arrays().maximum(drop, 0))


def modified_root(root: SignedRoot, verdict: Verdict | None) -> Pivot:
    """r*; with a `verdict`, only where that finds it can be trusted."""

    def guarded(distance: Leaf, last: Climb, skip: Leaf) -> tuple[Leaf, Climb]:
        if verdict is None:
            return root.modified(distance, last, skip)
        distance = verdict.held(distance)
        value, climb = root.modified(distance, last, skip)
        return verdict.guarded(distance, value), climb

    found = Pivot(root.centre, root.deviation, guarded, root.origin)
    if verdict is None:
        return found
    # A search that leapt beyond what was examined might come back along another branch.
    chords = -verdict.ends / verdict.values
    return found._replace(strides=arrays().where(verdict.steady, chords, np.inf))


def adjusted_ratio(
    profile: Profile, adjustment: Adjustment | None, own: Estimate, mle: Estimate, search: Search
) -> Pivot:
    """The signed root of the adjusted likelihood ratio. `own` is that likelihood's maximum."""
    curve, origin = own_curve(profile, adjustment, own, mle, search)

    def root(distance: Leaf, memory: Any, skip: Leaf) -> tuple[Leaf, Any]:
        value, memory = curve(own.position + distance, memory, skip)
        return signed_root(distance, own.peak - value), memory

    found = Pivot(own.position, 1 / arrays().sqrt(-own.curvature), root, origin)
    return _followed(found, profile, adjustment, own.peak, mle, search)


def modified_ratio(profile: Profile, mle: Estimate, search: Search) -> Pivot:
    """The signed root of Severini's modified likelihood, by the covariances that r* would take."""
    adjustment = severini_empirical if profile.likelihood.is_empirical else severini
    own = maximum_adjusted(profile, adjustment, mle, search)
    return adjusted_ratio(profile, adjustment, own, mle, search)


def of_points(profile: Profile, function: Any, mle: Estimate, search: Search) -> Pivot:
    """The pivot `function(point)`, which must fall as ψ rises on its natural scale."""
    xp, origin = arrays(), ridge_at(profile, mle.theta)
    centre, deviation = position_of(profile.chart, mle.theta), 1 / xp.sqrt(origin.ridge.curvature)
    sign = -1 if profile.focus is not None and profile.focus.falling else 1

    def value(distance: Leaf, last: Climb, skip: Leaf) -> tuple[Leaf, Climb]:
        distance = xp.copysign(xp.maximum(xp.abs(distance), _NEAREST * deviation), distance)
        climb = profile.onward(centre + distance, last, search.strict, skip)
        found = at_point(profile, function, climb.trial, mle.theta)
        return xp.where(reached(climb), sign * found, np.nan), climb

    return Pivot(centre, deviation, value, origin, strides=(profile.stride, profile.stride))


def own_curve(
    profile: Profile, adjustment: Adjustment | None, own: Estimate, mle: Estimate, search: Search
) -> tuple[Callable[[Leaf, Any, Leaf], tuple[Leaf, Any]], Any]:
    """The adjusted profile log-likelihood, and its first memory, at the estimate `own`.

    Like a pivot's function it takes (position, memory, skip) and returns (value, memory).
    """
    if profile.closed_form and search.rewrite:
        ready = closed_form.prepared(closed_form.objective(profile, adjustment, mle.theta), search)
        return lambda position, memory, _: (ready(position), memory), ()
    if profile.closed_form:
        return lambda x, memory, _: (_objective(profile, adjustment, mle.theta, x), memory), ()

    def curve(position: Leaf, last: Climb, skip: Leaf) -> tuple[Leaf, Climb]:
        climb = profile.onward(position, last, search, skip)
        return height(profile, adjustment, climb, mle.theta), climb

    return curve, ridge_at(profile, own.theta)


@piece("adjustment")
def _objective(profile: Profile, adjustment: Adjustment | None, mle: Theta, position: Leaf) -> Leaf:
    return closed_form.objective(profile, adjustment, mle)(position)


def own_information(profile: Profile, own: Estimate, has_likelihood: bool) -> Blocks:
    """The information behind the standard errors of the estimate `own`, in the model's moves.

    If its method `has_likelihood`, this is j with that likelihood's curvature for the profile
    information. Otherwise it is the expected information.
    """
    if not has_likelihood:
        return _expected(profile.likelihood.anchored(own.theta), own.theta)
    return _observed(profile.chart, own, expand(profile.likelihood.bare(), own.theta))


@piece()
def _expected(likelihood: Likelihood, theta: Theta) -> Blocks:
    def path(step: Leaf) -> Theta:
        return likelihood.chart.move(theta, step)

    return expected_information(likelihood, theta, path, likelihood.diagonal)


@piece()
def _observed(chart: Chart, own: Estimate, expansion: Expansion) -> Blocks:
    _, plain = chart.pull(own.theta, expansion).information.ridge()
    extra = jnp.where(jnp.isnan(own.curvature), 0.0, -own.curvature - plain)
    return chart.stiffened(own.theta, expansion, extra)


@piece()
def _delta_method(chart: Chart, theta: Theta, information: Blocks) -> tuple[Leaf, Leaf, Leaf]:
    """The position, its variance gᵀj⁻¹g, and j⁻¹g, where g is its gradient."""
    gradient = chart.gradient(theta)
    spread = information.solve(gradient)
    return chart.position(theta), gradient @ spread, spread


@piece()
def _sandwich(likelihood: Likelihood, theta: Theta, spread: Leaf) -> Leaf:
    """The sandwich variance Σ (U · `spread`)² over units, where `spread` is j⁻¹g."""

    def terms(distance: Leaf) -> Leaf:
        return likelihood.terms(likelihood.chart.move(theta, distance * spread))

    return jnp.sum(likelihood.count * derivative(terms)(jnp.zeros(())) ** 2)


def wald(profile: Profile, theta: Theta, information: Blocks, robust: bool) -> Pivot:
    """Wald's pivot about the estimate θ; if `robust`, with Huber's (1967) sandwich variance."""
    centre, variance, spread = _delta_method(profile.chart, theta, information)
    if robust:
        variance = _sandwich(profile.likelihood, theta, spread)
    deviation = arrays().sqrt(variance)
    return Pivot(centre, deviation, lambda distance, memory, _: (-distance / deviation, memory))


def standard_error(chart: Chart, theta: Theta, information: Blocks) -> Leaf:
    """The delta-method standard error of the chart's ψ, on its natural scale."""
    position, variance, _ = _delta_method(chart, theta, information)
    return jnp.abs(derivative(chart.natural)(position)) * jnp.sqrt(variance)


def covariance(likelihood: Likelihood, theta: Theta, information: Blocks, robust: bool) -> Leaf:
    """The delta-method covariance of the numbers at θ; if `robust`, the sandwich estimate."""
    chart, zero = likelihood.chart, jnp.zeros(likelihood.chart.size)
    slopes = jax.jacfwd(lambda step: chart.numbers(chart.move(theta, step)))(zero)
    spreads = jax.vmap(information.solve)(slopes)
    if not robust:
        return spreads @ slopes.T
    scores = jax.jacfwd(lambda step: likelihood.terms(chart.move(theta, step)))(zero)
    effects = (scores * jnp.sqrt(likelihood.count)[..., None]).reshape(-1, zero.size) @ spreads.T
    return effects.T @ effects
