"""Removing the MLE's bias: after the fact (Cox and Snell, 1968), or in the score, for the mean
(Firth, 1993) or the median (Kenne Pagui, Salvan and Sartori, 2017).

Let L(θ, θ₀) be the log-likelihood at θ expected under θ₀, with derivatives in θ₀ after a
semicolon, i = −L_rs the expected information, and V its inverse. By Bartlett's identities,

    A_t = −Σ V_rs (½ L_rst + L_rt;s),    F_r = −Σ V_ra V_rb V_rc (⅓ L_abc + ½ L_ab;c) / V_rr.

The bias is −V A. Firth solves U + A = 0, and the median's equation is U + A − i F = 0. With
simulated expectations, this form has less noise than one with third moments of the score, and none
in a canonical exponential family.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.adjustments.cumulants import Tabulated
from jweibull.engine.charts import Path, Theta
from jweibull.engine.estimate import Estimate, conclude
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import climb_freely
from jweibull.engine.profile import Profile, Search, position_of
from jweibull.errors import Status
from jweibull.numerics import fixed_point, linear, newton
from jweibull.numerics.derivatives import derivative, with_jacobian
from jweibull.numerics.fixed_point import Scoring
from jweibull.numerics.linear import Blocks
from jweibull.numerics.loops import arrays, drive, frozen, is_hosted, select
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_NEAR = 0.3  # standard errors from the root, within which draws are reweighted and not redrawn


def expected_information(
    likelihood: Likelihood, theta: Theta, path: Path, diagonal: bool = False
) -> Blocks:
    """i(θ) in the coordinates of `path`, which is θ at 0. `diagonal` says that i_λλ is."""
    zero = jnp.zeros(likelihood.chart.size)
    score = jax.grad(lambda step: -likelihood.expected(path(step), theta))
    found = Blocks.of_map(lambda way: jax.jvp(score, (zero,), (way,))[1], zero.size, diagonal)
    return found._replace(rest=likelihood.filled(found.rest))


class _Terms:
    """i, A and F at θ, in the model's own parameters with the interest first."""

    def __init__(self, profile: Profile, theta: Theta) -> None:
        self._likelihood, self._chart, self._theta = profile.likelihood, profile.chart, theta
        self._zero = jnp.zeros(self._chart.size)
        self.information = expected_information(
            self._likelihood, theta, self._path, profile.diagonal
        )

    def _path(self, step: Array) -> Theta:
        return self._chart.shift(self._theta, step)

    def _expected(self, step: Array, true_step: Array) -> Array:
        return self._likelihood.expected(self._path(step), self._path(true_step))

    def score(self) -> Array:
        return jax.grad(lambda step: self._likelihood.value(self._path(step)))(self._zero)

    def mean_shift(self, way: Array | None = None) -> Array:
        """Firth's A, or A · `way`. V is split into products u vᵀ, for directional derivatives."""

        def term(u: Array, v: Array) -> Array:
            def second(step: Array) -> Array:
                return _slope(
                    lambda s: _slope(lambda t: self._expected(step + s * u + t * v / 2, t * v))
                )

            if way is None:
                return jax.grad(second)(self._zero)
            return _slope(lambda distance: second(distance * way))

        along, curvature = self.information.ridge()
        inverse = linear.inverse(self.information.rest)
        # If i_λλ is diagonal, one pair of directions serves all the nuisance parameters.
        pair = (
            (jnp.ones(inverse.shape), inverse)
            if inverse.ndim == 1
            else (np.eye(len(inverse)), inverse)
        )
        u, v = (jnp.pad(jnp.atleast_2d(part), ((0, 0), (1, 0))) for part in pair)
        return -_each(term, jnp.vstack([along, u]), jnp.vstack([along / curvature, v])).sum(axis=0)

    def bias(self) -> Array:
        return -self.information.solve(self.mean_shift())

    def covariance_and_bias(
        self, function: Callable[[Theta], Array], bias: Array
    ) -> tuple[Array, Array]:
        """Of the MLE of a vector g(θ). Its bias is g′b + ½ tr(g″V), where b is the `bias` of θ."""
        variance = jax.vmap(self.information.solve)(jnp.eye(self._chart.size))
        slopes, bends = with_jacobian(jax.jacfwd(lambda at: function(self._path(at))), self._zero)
        return slopes @ variance @ slopes.T, slopes @ bias + (bends * variance).sum(axis=(1, 2)) / 2

    def median_shift(self) -> Array:
        """F, for the parameters that are reported."""

        def term(row: Array) -> Array:
            v = self.information.solve(row)

            def first(s: Array) -> Array:
                return _slope(lambda t: self._expected((s + t / 3) * v, t * v / 2))

            return -_slope(derivative(first)) / (row @ v)

        reported = self._chart.reported(self._theta)
        return linear.solve(reported, _each(term, reported))


def slope_without_bias(profile: Profile, theta: Theta) -> Array:
    """Firth's A along the profile at θ: what it adds to the profile score, in ψ itself."""
    terms = _Terms(profile, theta)
    return terms.mean_shift(terms.information.ridge()[0])


@piece()
def covariance_and_bias(likelihood: Likelihood, theta: Theta) -> tuple[Leaf, Leaf]:
    """The MLE's large-sample covariance at θ, and its first-order bias, in the model's numbers."""
    terms = _Terms(Profile(likelihood.anchored(theta)), theta)
    return terms.covariance_and_bias(likelihood.chart.numbers, terms.bias())


def _slope(function: Callable[[Array], Array]) -> Array:
    return derivative(function)(jnp.zeros(()))


def _each(function: Callable[..., Array], *tables: Array) -> Array:
    """`function` of each row of the tables; in turn if there are many, to save memory."""
    if len(tables[0]) <= 3:
        return jax.vmap(function)(*tables)
    return lax.map(lambda rows: function(*rows), tables)


def _residual(profile: Profile, theta: Theta, median: bool) -> tuple[Array, Blocks]:
    """V times the adjusted score, and i."""
    terms = _Terms(profile, theta)
    step = terms.information.solve(terms.score() + terms.mean_shift())
    step = step - terms.median_shift() if median else step
    return step + jnp.where(terms.information.is_positive(), 0.0, jnp.nan), terms.information


def compute_scoring_step(likelihood: Likelihood, theta: Theta, median: bool) -> Array:
    """Return V times Firth's adjusted score at θ, or the `median`'s, as a step of `chart.shift`."""
    return _residual(Profile(likelihood.anchored(theta)), theta, median)[0]


@piece("median")
def _advance(state: Scoring, profile: Profile, tolerance: Leaf, median: bool) -> Scoring:
    residual, information = _residual(profile, state.trial, median)
    return fixed_point.advance(state, residual, information, profile.chart.shift, tolerance)


def _scored(
    profile: Profile, start: Theta, skip: Leaf, search: Search, median: bool
) -> tuple[Scoring, Theta]:
    """The last state of Fisher scoring from `start`, and its expectations' last anchor."""
    tolerance = max(search.tolerance, 1e-11)

    def step(carry: tuple[Scoring, Theta]) -> tuple[Scoring, Theta]:
        state, anchor = carry
        moving = (state.size > _NEAR) | profile.likelihood.follows_anchor
        anchor = select(state.running & moving, state.trial, anchor)
        return _advance(state, profile.anchored(anchor), tolerance, median), anchor

    first = fixed_point.begin(start, profile.chart.size, skip), start
    return drive(step, lambda carry: carry[0].running, first, fixed_point.MAX_STEPS)


def _root(profile: Profile, mle: Estimate, search: Search, median: bool) -> Estimate:
    """The root of the adjusted score, by a table of cumulants where there is one that covers it."""
    xp, start, known = arrays(), mle.theta, mle.status
    # The root may exist where the MLE is infinite. It is then sought from near the asymptote.
    infinite = (known == Status.NO_MAXIMUM) | (known == Status.NOT_IDENTIFIED)
    if not profile.likelihood.closed_form and (infinite if is_hosted() else True):
        wanted = xp.where(infinite, Status.OK, Status.NOT_APPLICABLE)
        near, _ = climb_freely(profile.likelihood, Search(newton.ROUGH), wanted)
        start = select(infinite, near.best, start)
        known = xp.where(infinite & (near.outcome == Outcome.FOUND), Status.OK, known)
    start, skip = frozen(start), known != Status.OK
    if profile.likelihood.cumulants is None or search.differentiable:
        state, anchor = _scored(frozen(profile), start, skip, search, median)
    else:
        quick, _ = _scored(
            Profile(Tabulated(profile.likelihood), profile.focus), start, skip, search, median
        )
        settled = quick.found & profile.likelihood.cumulants.holds(
            profile.likelihood.chart, quick.best
        )
        state, anchor = _scored(profile, start, skip | settled, search, median)
        state = select(settled, quick, state)
    theta = state.best
    if search.differentiable:
        ready = profile.anchored(anchor)

        def equations(at: Theta) -> Array:
            residual, information = _residual(ready, at, median)
            return information.times(residual)

        theta = profile.implicit(theta, equations, dense=True)
    status = xp.where((known == Status.OK) & ~state.found, Status.NOT_CONVERGED, known)
    return conclude(position_of(profile.chart, theta), theta, status)


def firth(profile: Profile, mle: Estimate, search: Search) -> Estimate:
    """Firth's (1993) estimate, which solves U + A = 0."""
    return _root(profile, mle, search, median=False)


def median(profile: Profile, mle: Estimate, search: Search) -> Estimate:
    """Kenne Pagui, Salvan and Sartori's (2017) estimate, which solves U + A − i F = 0."""
    return _root(profile, mle, search, median=True)


@piece()
def _less_bias(profile: Profile, mle: Theta) -> tuple[Theta, Leaf]:
    """The corrected parameters, and the position of the corrected interest parameter."""
    terms, chart, focus = _Terms(Profile(profile.likelihood), mle), profile.chart, profile.focus
    bias = terms.bias()
    theta = chart.own.shift(mle, -bias)
    if focus is None or profile.is_own or focus.is_coordinate:
        return theta, chart.position(theta)

    def interest(at: Theta) -> Array:
        return chart.natural(chart.position(at))[None]

    return theta, focus.position((interest(mle) - terms.covariance_and_bias(interest, bias)[1])[0])


def cox_snell(profile: Profile, mle: Estimate, search: Search) -> Estimate:
    """Every parameter's MLE less its estimated bias, whatever the interest.

    Bias depends on the scale of measurement, so an interest parameter such as a quantile is
    corrected for its own, and is not quite that function of the corrected parameters.
    """
    theta, position = _less_bias(profile.anchored(mle.theta), mle.theta)
    meanings = profile.likelihood.statuses(True) if profile.is_own else {}
    status = meanings.get(Outcome.BELOW, Status.UNDEFINED)
    status = arrays().where(~mle.failed & ~arrays().isfinite(position), status, mle.status)
    return conclude(position, theta, status)
