"""One replicate's interval, by one choice of pivot, and whether it holds a value."""

import functools
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jweibull.engine.charts import Focus
from jweibull.engine.estimate import Estimate, overrule
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.methods import MLE, Method
from jweibull.engine.pivots.basis import Basis, uses_own_estimate
from jweibull.engine.pivots.choice import FUNCTION, ON_COVARIANCES, Choice, Doubt, Irregularity
from jweibull.engine.pivots.pivot import Pivot
from jweibull.engine.pivots.soundness import Verdict
from jweibull.engine.profile import BATCH, STUDY, Profile, Search, position_of, side_barred
from jweibull.engine.replicates import (
    Plan,
    critical_value,
    limiting_root,
    resampled,
    resampled_root,
)
from jweibull.engine.solve import solve, taken
from jweibull.errors import Status
from jweibull.numerics.loops import arrays, is_hosted, select
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece
from jweibull.runtime.replicating import replicated
from jweibull.studies.screening import OwnLikelihood, screened

_TOLERANCE = 1e-6  # in standard errors
UNSETTLED = -1  # in place of a `Doubt`, for a replicate that screening has left


class Asked(NamedTuple):
    interest: Focus  # of the fit
    focus: Focus  # of the interval
    value: Leaf  # that it should hold
    tail: Leaf  # the chance of missing on each side
    critical: Leaf  # the normal deviate of that


class Recipe(NamedTuple):
    method: Method
    of_interest: bool  # whether the interval is for the fit's own interest parameter
    cautious: bool  # as `Request.cautious`
    draws: int  # of a bootstrap
    widths: bool  # whether the limits are sought, or the value is only tested
    testing: bool  # whether it is `Fit.test` that is judged
    deviates: bool = False  # whether the pivot is found at the value, even if they are
    screening: bool = False  # whether it is judged only if `screened` can do that


class Judgement(NamedTuple):
    above: Leaf  # whether the lower limit, as a position, is above the value
    below: Leaf
    status: Leaf
    news: Leaf  # its `Irregularity`, the side that this bars, and any `Doubt`
    distance: Leaf  # of the value's position from the MLE's
    deviate: Leaf = None  # the pivot at the value; NaN if it was screened
    ranks: Leaf = None  # the shares of a bootstrap's roots below that, and above it
    width: Leaf = None
    limits: Leaf = None  # the two, in the quantity's own units


@replicated("recipe", "choice")
def judged(
    key: Key, plan: Plan, asked: Asked, assumed: Leaf, recipe: Recipe, choice: Choice
) -> Judgement:
    """The choice is for replicates whose irregularity and barred side are as `assumed`.

    Unless the recipe has draws or screening, the host may drive this, one replicate at a time.
    """
    xp, search = arrays(), _search(BATCH)
    profile, focus, known = _drawn(key, plan, asked.interest, asked.focus)
    likelihood = profile.likelihood
    ready, solved = solve(profile, recipe.method, search, known)
    own, mle, method = solved.own, solved.mle, taken(recipe.method, solved)
    irregularity = xp.where(
        mle.failed, Irregularity.NO_MLE, likelihood.irregularity(mle, recipe.cautious)
    )
    reference = select(mle.failed, own.theta, mle.theta)
    side = side_barred(focus, likelihood.chart, reference, irregularity)
    found = xp.where(own.failed, assumed, xp.stack([irregularity, side * (irregularity != 0)]))
    wanted = xp.where(~own.failed & (found == assumed).all(), Status.OK, Status.NOT_APPLICABLE)
    status, plain, doubt = own.status, likelihood, xp.asarray(Doubt.NONE)
    if choice.by_spacings:
        plain = likelihood.by_spacings()
        own = mle = maximum_likelihood(plain, search, wanted)
        ready, method, doubt = Profile(plain), MLE, Doubt.NO_SPACINGS * mle.failed
    own, mle = overrule(own, wanted), overrule(mle, wanted)
    adjusted = (
        method.adjustment and recipe.of_interest and OwnLikelihood(ready, method.adjustment, own)
    )
    if recipe.screening or not uses_own_estimate(choice.kind, recipe.of_interest):
        if choice.kind in ON_COVARIANCES:
            plain = (plain.for_empirical_roots if choice.empirical else plain.for_roots)(mle.theta)
        ready, method = Profile(plain), MLE
    position, chart = focus.position(asked.value), focus.chart(plain.chart)
    distance = position - position_of(chart, mle.theta)
    if choice.kind == FUNCTION:
        ready, method = choice.function.prepare(ready, mle), choice.function
    if recipe.screening:
        asked_of = Profile(plain, focus)
        above, below, settled = screened(
            choice, asked_of, mle, adjusted or None, position, asked.critical
        )
        doubt = xp.where(settled | (doubt != Doubt.NONE), doubt, UNSETTLED)
        news = xp.append(found, doubt * (wanted == Status.OK))
        return Judgement(above, below, status, news, distance, xp.nan * position)
    pivot, verdict = _pivot(choice, method, ready, own, mle, focus)
    critical = xp.stack([asked.critical, -asked.critical])
    if recipe.draws:
        resampling = plan.sampler.plan_like(likelihood, mle.theta).spaced(choice.by_spacings)
        how = resampled_root, limiting_root
        roots = xp.sort(resampled(*how, key, resampling, focus, recipe.draws))
        critical = critical_value(roots, xp.stack([1 - asked.tail, asked.tail]))
    if verdict is not None and not (recipe.widths or recipe.testing):
        # A value beyond where r* is steady has been missed, if it is steady as far as the limits.
        ends = xp.where(verdict.steady, np.array([-np.inf, np.inf]), (1 - 1e-9) * verdict.ends)
        position = xp.clip(position, *(pivot.centre + ends))
        position = xp.where(verdict.reaches(asked.critical), position, xp.nan)
    judgement, lost = _tried(pivot, position, critical, focus, recipe)
    if recipe.draws and recipe.testing:
        sides = xp.stack([roots <= judgement.deviate, roots >= judgement.deviate])
        judgement = judgement._replace(
            ranks=(1 + sides.sum(axis=1)) / (1 + xp.isfinite(roots).sum())
        )
    if choice.has_successor:
        doubt = choice.doubt(lambda: verdict, lambda: pivot.at(position_of(chart, own.theta)))
        doubt = xp.where(lost & (doubt == Doubt.NONE), Doubt.UNSTEADY, doubt)
    cause = Status.UNDEFINED if choice.kind == FUNCTION else Status.NOT_CONVERGED
    status = xp.where((status == Status.OK) & lost, cause, status)
    news = xp.append(found, doubt * (wanted == Status.OK))
    return judgement._replace(status=status, news=news, distance=distance)


@piece()
def _drawn(key: Key, plan: Plan, interest: Focus, focus: Focus) -> tuple[Profile, Focus, Leaf]:
    """A replicate's profile for the fit's interest, the interval's focus, and its status so far."""
    profile, known = plan.focused(key, interest)
    return profile, *plan.admitted(profile.likelihood, focus, known)


def _search(usual: Search) -> Search:
    """The host has no whole program to rewrite."""
    return usual._replace(rewrite=not is_hosted())


def _pivot(
    choice: Choice, method: Method, profile: Profile, own: Estimate, mle: Estimate, focus: Focus
) -> tuple[Pivot, Verdict | None]:
    basis = Basis.of(choice.kind, method, profile, own, mle, _search(BATCH))
    if choice.kind == "rstar":
        verdict, footing = basis.examined(focus, _search(STUDY), choice.must_be_steady)
        basis = basis._replace(verdict=verdict, footing=footing)
    pivot = basis.pivot(choice.kind, method, focus, _search(BATCH))
    return pivot._replace(side_barred=choice.side_barred), basis.verdict


def _tried(
    pivot: Pivot, position: Array, critical: Array, focus: Focus, recipe: Recipe
) -> tuple[Judgement, Leaf]:
    """What the pivot says, and whether the interval is lost."""
    xp, unknown = arrays(), (None, None, None)
    if not recipe.widths:
        value = pivot.at(position, as_limits=not recipe.testing)
        found = Judgement(value > critical[0], value < critical[1], *unknown, value)
        return found, xp.isnan(value + critical.sum())
    limit = functools.partial(pivot.limit, tolerance=_TOLERANCE)
    low, high = map(limit, critical) if is_hosted() else jax.vmap(limit)(critical)
    ends = xp.stack([focus.natural(low), focus.natural(high)])
    return Judgement(
        low > position,
        high < position,
        *unknown,
        deviate=pivot.at(position) if recipe.deviates else None,
        width=(high - low) * focus.unit,
        limits=ends[::-1] if focus.falling else ends,
    ), xp.isnan(low) | xp.isnan(high)
