"""Tests of fit, in forms for censored data, with simulated p-values.

Each compares u with F̂(u), the Kaplan–Meier curve of the fitted probabilities, up to the largest of
them: Kolmogorov and Smirnov's D = sup |F̂ − u|, Cramér and von Mises's W² = n ∫ (F̂ − u)² du, and
Anderson and Darling's A² = n ∫ (F̂ − u)²/(u(1 − u)) du. Those are the usual statistics for a
complete sample, and Pettitt and Stephens's (1976) under Type I and Type II censoring.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull import columns
from jweibull.engine.charts import Theta
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.profile import STUDY
from jweibull.engine.replicates import Plan
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.censored import CensoredLikelihood
from jweibull.numerics.loops import hosted
from jweibull.numerics.random import Key
from jweibull.results.answers import Test
from jweibull.results.resamples import describe_resamples
from jweibull.runtime.kernels import on_host
from jweibull.runtime.replicating import replicated
from jweibull.runtime.waiting import waiting


def anderson_darling(hazard: Array, survival: Array, units: Array) -> Array:
    """From each row's fitted cumulative hazard, in order, and the curve's survival after it."""
    u, before = -jnp.expm1(-hazard), survival[:-1]
    between = (1 - before) ** 2 * jnp.diff(jnp.log(u)) + before**2 * jnp.diff(hazard)
    end = jnp.where(survival[-1] == 0, -jnp.log(u[-1]) - 1, -u[-1])
    return units * (hazard[0] + between.sum() + end)


def _gaps(hazard: Array, survival: Array) -> tuple[Array, Array]:
    """u − F̂, just before each row and just after it."""
    fitted = jnp.exp(-hazard)
    return jnp.append(1.0, survival[:-1]) - fitted, survival - fitted


def cramer_von_mises(hazard: Array, survival: Array, units: Array) -> Array:
    before, after = _gaps(hazard, survival)
    # Once every unit has failed, the curve is known to the end.
    unseen = jnp.where(survival[-1] == 0, 0.0, after[-1] ** 3)
    return units * (jnp.sum(before**3 - after**3) + unseen) / 3


def kolmogorov_smirnov(hazard: Array, survival: Array, units: Array) -> Array:
    return jnp.abs(jnp.stack(_gaps(hazard, survival))).max()


_STATISTICS = {
    "anderson-darling": anderson_darling,
    "kolmogorov-smirnov": kolmogorov_smirnov,
    "cramer-von-mises": cramer_von_mises,
}
_SHORT_NAMES = dict(zip(("ad", "ks", "cvm"), _STATISTICS, strict=True))


def distance(likelihood: CensoredLikelihood, mle: Theta, kind: str) -> Array:
    rows, lives = likelihood.rows, likelihood.lives(mle)
    # From its entry on, each unit's cumulative hazard is a censored standard exponential.
    hazard = lives.hazard(rows.log_time)
    hazard = hazard if rows.log_entry is None else hazard - lives.hazard(rows.log_entry)
    hazard = jnp.where(rows.count > 0, jnp.maximum(hazard, 1e-300), 1e-300).ravel()
    survived = ~jnp.broadcast_to(rows.failed, rows.count.shape).ravel()
    hazard, survived, count = lax.sort((hazard, survived, rows.count.ravel()), num_keys=2)
    at_risk = lax.cumsum(count, reverse=True)
    survival = jnp.cumprod(jnp.where(survived, 1.0, 1 - count / jnp.maximum(at_risk, 1)))
    return _STATISTICS[kind](hazard, survival, count.sum())


@hosted()
@waiting("testing the fit")
def goodness_of_fit(solution: Any, kind: str, draws: int | None, seed: int) -> Test:
    kind = columns.choice("kind", kind, [*_STATISTICS, *_SHORT_NAMES])
    kind = _SHORT_NAMES.get(kind, kind)
    problem, mle = solution.problem, solution.mle
    draws = columns.whole_number("draws", problem.resamples if draws is None else draws, 19)
    if problem.data.scheme == "interval":
        raise DataError("the test of fit needs exact failure times, not intervals")
    if mle.failed or problem.data.failures <= problem.free_parameters:
        raise NoEstimateError("the test of fit needs an MLE, and more failures than parameters")
    observed = float(_observed(solution.likelihood.bare(), mle.theta, kind))
    plan = problem.plan(mle.theta)
    blocking = plan.blocking(draws)
    simulated = _simulated(draws, seed, blocking, plan, kind)
    kept = int(np.isfinite(simulated).sum())
    pvalue = (1 + int(np.sum(simulated >= observed))) / (1 + kept)
    note = "; ".join(describe_resamples(draws - kept, draws, blocking))
    law = problem.law
    what = f"{law.name} family" if law.part is law else f"{law.title} model"
    return Test(observed, pvalue, None, kind, f"the {what} fits", note)


_observed = on_host("kind")(distance)


@replicated("kind", resamples=True)
def _simulated(key: Key, plan: Plan, kind: str) -> Array:
    likelihood, known = plan.replicate(key)
    return distance(likelihood, maximum_likelihood(likelihood, STUDY, known).theta, kind)
