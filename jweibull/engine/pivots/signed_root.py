"""The signed root of the likelihood ratio, r, and Barndorff-Nielsen's (1986) r*, for any target.

r = sign(ψ̂ − ψ) √(2 (ℓ(θ̂) − ℓ(θ̃))) at the restricted MLE θ̃, and r* = r + log(u/r)/r, with the u
of `engine/covariances.py`.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jweibull.engine.charts import Chart, Theta
from jweibull.engine.covariances import Summit, covariances, skovgaard_u
from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Covariances, Likelihood
from jweibull.engine.maximum import height, is_spurious, ridge_at, rival
from jweibull.engine.profile import Profile, Search, position_of, reached
from jweibull.numerics.loops import arrays, drive, is_hosted, select
from jweibull.numerics.newton import Climb
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece
from jweibull.runtime.programs import hoisted

_WINDOW = 0.05  # standard errors; nearer the estimate than this, log(u/r)/r is mostly rounding
# For a likelihood that `levels_out`, how far its first coordinate is below the MLE's where a second
# maximum is sought, where the profile is level, and where it is mostly rounding.
_FAR_DOWN, _LEVELLED, _DEPTH = 4.0, 7.0, 20.0
_STAGES = 6  # equal steps out from the estimate, where the profile may branch
_HOPELESS_DROP = 8.0  # a fall in ℓ that is beyond a 99.99% interval


def _u(chart: Chart, climb: Climb, here: Covariances, summit: Summit) -> Leaf:
    return skovgaard_u(chart, climb.trial, climb.ridge.log_det, here, summit)


@piece()
def _covariances_by_part(likelihood: Likelihood, theta: Theta, mle: Theta) -> Covariances:
    parts = jnp.arange(likelihood.jackknife_parts)
    return jax.vmap(lambda part: covariances(likelihood.leaving_out(part), theta, mle))(parts)


@piece()
def _u_by_part(chart: Chart, climb: Climb, here: Covariances, summit: Summit) -> Leaf:
    return jax.vmap(_u, (None, None, 0, Summit(0, None)))(chart, climb, here, summit)  # type: ignore[arg-type]


@piece("search")
def _climb_with_u(
    profile: Profile,
    goal: Leaf,
    last: Climb,
    skip: Leaf,
    mle: Theta,
    summit: Summit,
    search: Search,
) -> tuple[Climb, Leaf]:
    """The restricted climb from `last` to the position `goal`, and u there, in one program."""
    climb = profile.onward(goal, last, search, skip)
    here = covariances(profile.likelihood, climb.trial, mle)
    return climb, _u(profile.chart, climb, here, summit)


class Footing(NamedTuple):
    """What every search along one profile sets out from."""

    centre: Leaf  # the MLE's position
    origin: Climb  # a finished climb at the MLE
    lowland: tuple[Climb, Leaf] | None  # a start for a second maximum, and ℓ on its plateau

    @classmethod
    def of(cls, profile: Profile, mle: Estimate, search: Search) -> Footing:
        """The footing at the MLE, with a `lowland` only if the likelihood `levels_out`."""
        centre, origin = position_of(profile.chart, mle.theta), ridge_at(profile, mle.theta)
        own = Profile(profile.likelihood)
        if profile.is_own or not own.likelihood.levels_out:
            return cls(centre, origin, None)
        start = own.at(mle.position - _FAR_DOWN, mle.theta, search, mle.failed)
        hopeless = ~(origin.peak - start.peak < _HOPELESS_DROP)
        bottom = own.onward(mle.position - 0.7 * _DEPTH, start, search, hopeless)
        return cls(centre, origin, (start, height(own, None, bottom, None)))


class SignedRoot:
    """r and r*, as decreasing functions of the distance from the MLE. r* needs the `summit`.

    Each sets out from `last`, a finished restricted climb, and returns its own after the value. A
    `footing` saves finding that again.
    """

    def __init__(
        self,
        profile: Profile,
        mle: Estimate,
        search: Search,
        summit: Summit | None = None,
        footing: Footing | None = None,
    ) -> None:
        self._profile, self._mle, self._summit = profile, mle, summit
        self._search = search if summit is None else search.strict
        self.footing = footing or Footing.of(profile, mle, self._search)
        self.centre, self.origin, self._low = self.footing
        self.deviation = 1 / arrays().sqrt(self.origin.ridge.curvature)
        bottom = mle.position - _DEPTH, mle.position + np.inf
        self.has_rivals = profile.likelihood.has_rivals
        self.may_level_out = profile.likelihood.levels_out
        self._limits = bottom if self.may_level_out else None
        self.nuisance_parameters = profile.chart.size - 1
        self.edge = _WINDOW * self.deviation
        self._covariances = functools.partial(covariances, profile.likelihood, mle=mle.theta)
        if summit is not None and search.rewrite:
            self._covariances = hoisted(self._covariances, mle.theta)  # type: ignore[assignment]

    def has_levelled(self, distance: Leaf, climb: Climb) -> Leaf:
        """Whether ψ is at a bound, or r at the `climb` is within about 0.001 of its limit."""
        position = self.centre + distance
        at_a_bound = self._profile.within_reach(position) != position
        return at_a_bound | (self.may_level_out and self._depth(climb.trial) > _LEVELLED)

    def is_irregular(self, distance: Leaf, climb: Climb, skip: Leaf) -> Leaf:
        """Whether r*'s theory fails at the restricted `climb`: another start beats it, or its
        nuisance parameters have run off to a limit of the model."""
        likelihood: Any = self._profile.likelihood
        if likelihood.may_run_off:
            return is_spurious(likelihood.bare(), climb.trial)
        if not self.has_rivals:
            return np.False_
        other = rival(self._profile.bare(), self.centre + distance, self._search, skip)
        return reached(other) & (other.peak > climb.peak + 1e-6)

    def has_changed_branch(
        self, distances: tuple[Leaf, Leaf], last: Climb, climb: Climb, skip: Leaf
    ) -> Leaf:
        """Whether the restricted maxima `last` and `climb`, at `distances`, are on two branches.

        They are if the way back misses `last`, or a search for a limit would miss `climb`.
        """
        if not self.has_rivals:
            return np.False_
        xp, (before, here) = arrays(), distances
        back = self._onward(before, climb, skip)
        afresh = self._onward(here, self._approached(here, last, skip), skip)
        return ~(xp.maximum(xp.abs(back.peak - last.peak), xp.abs(afresh.peak - climb.peak)) < 1e-5)

    def _approached(self, distance: Leaf, last: Climb, skip: Leaf) -> Climb:
        """The climb to set out from: `last`, or with rivals, one led out from the MLE afresh."""
        if not self.has_rivals:
            return last

        def advance(state: tuple[Leaf, Climb]) -> Any:
            stage, climb = state
            onward = self._onward(distance * stage / _STAGES, climb, skip | (stage == _STAGES))
            return select(stage < _STAGES, (stage + 1, onward), state)

        first = arrays().ones_like(distance), self.origin
        return drive(advance, lambda state: state[0] < _STAGES, first, _STAGES)[1]

    def _depth(self, theta: Theta) -> Leaf:
        """How far the model's first coordinate is below the MLE's."""
        return self._mle.position - position_of(self._profile.likelihood.chart, theta)

    def _onward(self, distance: Leaf, last: Climb, skip: Leaf) -> Climb:
        return self._profile.onward(self.centre + distance, last, self._search, skip, self._limits)

    def _heights(
        self, distance: Leaf, climb: Climb, last: Climb, skip: Leaf
    ) -> tuple[Leaf, Leaf, Climb]:
        """ℓ at `climb`; ℓ at any second maximum, or NaN; and the climb to set out from next."""
        xp, profile, goal = arrays(), self._profile, self.centre + distance
        found = height(profile, None, climb, None)
        if self._low is None:
            return found, np.nan, climb
        start, level = self._low
        second = profile.at(goal, start.trial, self._search, skip | xp.isnan(level), self._limits)
        other = height(profile, None, second, None)
        for each in (climb, second):  # at the bottom, nothing is higher than its level
            legible = self._depth(each.best) < 1.2 * _DEPTH
            value = xp.where(legible, xp.minimum(each.value, level), level)
            other = xp.fmax(other, xp.where(each.outcome == Outcome.BELOW, value, np.nan))
        return found, other, select(reached(climb), climb, last)

    def plain(self, distance: Leaf, last: Climb, skip: Leaf) -> tuple[Leaf, Climb]:
        """r, from the higher restricted maximum if there are two; and the climb."""
        climb = self._onward(distance, last, skip)
        found, other, climb = self._heights(distance, climb, last, skip)
        return signed_root(distance, self.origin.peak - arrays().fmax(found, other)), climb

    def modified(self, distance: Leaf, last: Climb, skip: Leaf) -> tuple[Leaf, Climb]:
        """r*, and the climb. It is 0/0 at the MLE, so within ±`edge` it is interpolated."""
        xp, edge, last = arrays(), self.edge, self._approached(distance, last, skip)
        near = xp.abs(distance) < edge

        def add(state: tuple[Leaf, Leaf, Climb]) -> Any:
            side, total, last = state
            _, value, climb = self.both(xp.where(near, side * edge, distance), last, side < -1)
            share = xp.where(near, 0.5 + 0.5 * side * distance / edge, 1.0)
            return select(
                side < -1, state, (side - xp.where(near, 2, 4), total + share * value, climb)
            )

        first = xp.where(skip, -3, 1), xp.zeros(()), last
        _, value, climb = drive(add, lambda state: state[0] >= -1, first, 2)
        return xp.where(skip, np.nan, value), climb

    def both(self, distance: Leaf, last: Climb, skip: Leaf) -> tuple[Leaf, Leaf, Climb]:
        """r, r* and the climb, at a distance that is no nearer to the MLE than `edge`."""
        assert self._summit is not None
        profile, summit = self._profile, self._summit
        if is_hosted() and profile.likelihood.foreign:  # it is compiled anyway, so save the calls
            goal, mle, skip = self.centre + distance, self._mle.theta, np.asarray(skip)
            climb, u = _climb_with_u(profile, goal, last, skip, mle, summit, self._search)
        else:
            climb = self._onward(distance, last, skip)
            u = _u(profile.chart, climb, self._covariances(climb.trial), summit)
        found, other, climb = self._heights(distance, climb, last, skip)
        # The theory of r* does not hold where a second maximum is higher.
        found = arrays().where(other > found + 1e-6, np.nan, found)
        r = signed_root(distance, self.origin.peak - found)
        return r, _modified(r, u), climb

    def by_part(self, position: float) -> Leaf:
        """On the host: r* at `position`, without each part of the simulated draws in turn."""
        assert self._summit is not None
        likelihood, mle, distance = (
            self._profile.likelihood,
            self._mle.theta,
            position - self.centre,
        )
        distance = np.copysign(np.maximum(np.abs(distance), self.edge), distance)
        r, _, climb = self.both(distance, self.origin, ~np.isfinite(distance))
        here, at_mle = (_covariances_by_part(likelihood, each, mle) for each in (climb.trial, mle))
        summit = self._summit._replace(covariances=at_mle)
        return _modified(r, _u_by_part(self._profile.chart, climb, here, summit))


def _modified(r: Leaf, u: Leaf) -> Leaf:
    return arrays().where(u == np.inf, u, r + arrays().log(u / r) / r)


def signed_root(distance: Leaf, drop: Leaf) -> Leaf:
    """r, at a `distance` from the estimate at which the log-likelihood is lower by `drop`."""
    xp = arrays()
    return -xp.sign(distance) * xp.sqrt(2 * xp.maximum(drop, 0.0))
