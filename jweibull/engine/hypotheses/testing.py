"""One sample's test of a hypothesis of several parameters: for a fit, and for a replicate."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.estimate import Estimate
from jweibull.engine.hypotheses import bartlett, statistics
from jweibull.engine.hypotheses.constraint import (
    Constraint,
    Restricted,
    limiting_ratio,
    restricted_maximum,
)
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.profile import STUDY, Search
from jweibull.engine.replicates import Plan
from jweibull.numerics.loops import arrays
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf

KINDS = ("lr", "wald", "score", "gradient", "bartlett", "skovgaard", "bootstrap")
ON_EXPECTATIONS = ("score", "bartlett", "skovgaard")


class Tested(NamedTuple):
    null: Restricted | None  # the restricted MLE; None for Wald's test, which does not need it
    statistic: Leaf  # NaN if it has no value
    factor: Leaf = None  # Bartlett's, for that kind


def is_simulated(kind: str, likelihood: Likelihood, draws: int | None) -> bool:
    """Whether the test resamples from the restricted MLE. Bartlett's does if `draws` is given."""
    expanded = draws is None and bartlett.has_expansion(likelihood)
    return kind == "bootstrap" or (kind == "bartlett" and not expanded)


def tested(
    kind: str, likelihood: Likelihood, constraint: Constraint, mle: Estimate, search: Search
) -> Tested:
    """The statistic of this `kind` for the constraint, where the kind is not `is_simulated`."""
    if kind == "wald":
        return Tested(None, statistics.wald(likelihood, constraint, mle.theta))
    null = restricted_maximum(likelihood, constraint, mle, search)
    if kind == "lr":
        return Tested(null, null.ratio)
    factor = bartlett.expanded_factor(likelihood, null) if kind == "bartlett" else None
    if factor is None:
        value = statistics.AT_THE_NULL[kind](likelihood, mle.theta, null)
    else:
        value = null.ratio / factor
    return Tested(null, arrays().where(null.is_regular & (value < np.inf), value, np.nan), factor)


def resampled_ratio(key: Key, plan: Plan, constraint: Constraint) -> Array:
    """The likelihood ratio statistic w of one sample from a plan that meets the hypothesis."""
    likelihood, known = plan.replicate(key)
    mle = maximum_likelihood(likelihood, STUDY, known)
    ratio = restricted_maximum(likelihood, constraint, mle, STUDY).ratio
    return jnp.where(constraint.is_estimable(likelihood.chart), ratio, jnp.nan)


def resampled_limit(key: Key, plan: Plan, constraint: Constraint, skip: Leaf = False) -> Array:
    """`resampled_ratio` for a sample with no MLE. Leaving those out would make the test liberal."""
    likelihood, truth = plan.at_the_truth(key)
    return limiting_ratio(likelihood, constraint, truth, skip)


class Simulated(NamedTuple):
    """A summary of the likelihood ratio statistics of the resamples."""

    kept: Leaf  # how many resamples have a statistic
    mean: Leaf
    error: Leaf  # the standard error of `mean`
    pvalue: Leaf

    @classmethod
    def of(cls, ratios: Any, observed: Leaf) -> Simulated:
        """The summary of `ratios`, with the Monte Carlo p-value of the `observed` statistic."""
        xp = arrays()
        fine = xp.isfinite(ratios)
        kept, mean = fine.sum(), xp.where(fine, ratios, 0.0).sum() / fine.sum()
        variance = xp.where(fine, (ratios - mean) ** 2, 0.0).sum() / (kept - 1)
        # With counts for data, a resample may tie with the sample but for rounding.
        beyond = (ratios >= observed - 1e-6).sum()
        return cls(kept, mean, xp.sqrt(variance / kept), (1 + beyond) / (1 + kept))
