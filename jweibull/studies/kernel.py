"""One replicate of a study: draw a sample, and fit and test it by every method."""

import functools
from operator import itemgetter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jweibull.engine.charts import Focus
from jweibull.engine.estimate import Estimate, overrule
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.methods import Method
from jweibull.engine.problem import Details
from jweibull.engine.profile import STUDY, Profile
from jweibull.engine.replicates import Plan
from jweibull.engine.solve import solve
from jweibull.engine.together import heights, maxima_adjusted
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf
from jweibull.runtime.replicating import Replicated


class Replicates(NamedTuple):
    """One method's results. What a study has not asked for is None, and is never computed."""

    estimate: Leaf
    statistic: Leaf  # the likelihood ratio at the value that is tested
    status: Leaf
    coefficients: Leaf = None
    distances: Leaf = None
    fell_back: Leaf = None


class Targets(NamedTuple):
    """One quantity; or several that are alike, stacked, and so traced once."""

    focus: Focus
    tested: Leaf


def fit_replicate(
    key: Key,
    plan: Plan,
    targets: tuple[Targets, ...],
    line_ups: tuple[tuple[Method, ...], ...],
    details: Details | None,
) -> list[tuple[Replicates, ...]]:
    """For each quantity, the results of each of its methods. All share the sample and its MLE."""
    likelihood, known = plan.replicate(key)
    mle, found = maximum_likelihood(likelihood, STUDY, known), []
    for asked, methods in zip(targets, line_ups, strict=True):
        fit = functools.partial(_of_one_target, plan, likelihood, known, mle, methods, details)
        if not np.ndim(asked.tested):
            found.append(fit(asked))
            continue
        results = jax.vmap(fit)(asked)
        found += [jax.tree.map(itemgetter(at), results) for at in range(len(asked.tested))]
    return found


def _of_one_target(
    plan: Plan,
    likelihood: Likelihood,
    known: Leaf,
    mle: Estimate,
    methods: tuple[Method, ...],
    details: Details | None,
    asked: Targets,
) -> tuple[Replicates, ...]:
    """As `solve` for each method, but with the work of the plain adjustments shared."""
    focus, admitted = plan.admitted(likelihood, asked.focus, known)
    mle, known = mle if admitted is known else overrule(mle, admitted), admitted
    profile = Profile(likelihood, focus)
    position = profile.position_at(asked.tested)
    together = [
        each for each in methods if each.has_likelihood and not (each.preparation or each.fallbacks)
    ]
    adjustments = [each.adjustment for each in together]
    ready = profile.anchored(mle.theta) if any(each.expectations for each in together) else profile
    at_tested = iter(heights(ready, adjustments, position, mle, STUDY))
    adjusted = iter(maxima_adjusted(ready, list(filter(None, adjustments)), mle, STUDY))
    results = []
    for method in methods:
        if method in together:
            own = next(adjusted) if method.adjustment else method.estimate(profile, mle, STUDY)
            own, there, fell_back = overrule(own, known), next(at_tested), None
        else:
            own, there, fell_back = _alone(method, profile, known, mle, position)
        statistic = own.peak if there is None else jnp.maximum(2 * (own.peak - there), 0.0)
        value, others, distances = profile.chart.natural(own.position), None, None
        if details is not None:
            others = getattr(likelihood.chart, details.source)(own.theta)[np.array(details.places)]
            others = jnp.where(own.failed, jnp.nan, others)
            distances = plan.sampler.distances(likelihood, own)
        value = jnp.where(own.failed, jnp.nan, value)
        results.append(Replicates(value, statistic, own.status, others, distances, fell_back))
    return tuple(results)


def _alone(
    method: Method, profile: Profile, known: Leaf, mle: Estimate, position: Leaf
) -> tuple[Estimate, Leaf, Leaf]:
    """The estimate, its own log-likelihood at the position, and whether it is a fallback's."""
    ready, (own, _, number, _) = solve(profile, method, STUDY, known, mle)
    if not method.has_likelihood:
        return own, None, None
    there = heights(ready, [each.adjustment for each in method.chain], position, mle, STUDY)
    return own, lax.select_n(number, *there), number > 0 if method.fallbacks else None


KERNELS = {x64: Replicated(fit_replicate, "line_ups", "details", x64=x64) for x64 in (True, False)}
