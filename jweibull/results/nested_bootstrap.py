"""Parametric bootstrap tests of a life model against one with more groups, in linear time.

The constrained maximum of `joint_test` has a cubic cost in the groups, and needs each one to have a
finite estimate. These tests fit each model in its own parameters, and so need neither.
"""

import dataclasses
import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull import columns
from jweibull.engine.hypotheses.testing import Simulated
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.profile import STUDY
from jweibull.engine.replicates import Plan
from jweibull.engine.targets import Target
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.data.layouts import Groups
from jweibull.lifetime.schemes.resampling import sampler_like
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.loops import hosted
from jweibull.numerics.random import Key
from jweibull.results.answers import Test
from jweibull.results.resamples import MIN_RESAMPLES, describe_resamples
from jweibull.results.solution import Solution
from jweibull.runtime.kernels import piece
from jweibull.runtime.replicating import Replicated, replicated
from jweibull.runtime.waiting import waiting

_MAX_SIMULATED_VALUES = 5_000_000  # in all resamples, unless that leaves under `_MIN_DRAWS`
_MIN_DRAWS = 199  # so that a p-value can be below 1%
_BY_SCORES = "the statistic is the dispersion of the groups' scores for the shape"


@hosted()
def bootstrap_against_levels(
    regression: Solution, levels: Any, ratio_test: Test, draws: Any, seed: Any
) -> Test:
    """Calibrate the `ratio_test` of a `regression` against the problem with a scale by level."""
    plan: Any = regression.problem.plan(regression.plain.mle.theta)
    template = plan.sampler.template
    layout = dataclasses.replace(levels.rows.layout, index=template.layout.level)
    rows = template.replace(layout=layout, origin=levels.rows.origin, groups=levels.rows.groups)
    other = levels.model_for(rows)
    return _simulate_test(_simulate_ratio, regression, ratio_test, draws, seed, plan, other)


@hosted()
def bootstrap_against_groups(
    pooled: Any, grouped: Any, ratio_test: Test, draws: Any, seed: Any
) -> Test:
    """Calibrate the `ratio_test` of the `pooled` fit against the problem with groups."""
    # Every group is drawn under its own censoring, at the pooled estimate.
    null: Any = pooled.problem.plan(pooled.mle.theta).sampler
    sampler = dataclasses.replace(sampler_like(grouped.data), chart=null.chart, theta=null.theta)
    template: Any = sampler.template
    layout = Groups(np.ones(1, bool), np.zeros_like(template.layout.index))
    rows = template.replace(layout=layout, origin=template.origin[:1], groups=np.float64(1))
    plan, other = Plan(sampler, grouped.model_for(template)), pooled.problem.model_for(rows)
    return _simulate_test(_simulate_ratio, pooled, ratio_test, draws, seed, plan, other)


@hosted()
def bootstrap_shape_scores(common: Solution, hypothesis: str, draws: Any, seed: Any) -> Test:
    """Test that the groups of a location-scale family share the shape of the fit `common`."""
    data = common.problem.data
    statistic = float(_compute_score_dispersion(common.likelihood))
    if np.count_nonzero(data._stops.failures > 1) < 2 or math.isnan(statistic):
        raise NoEstimateError("fewer than two groups have enough failures for a shape of their own")
    test = Test(statistic, math.nan, None, "bootstrap", hypothesis, _BY_SCORES)
    plan = common.problem.plan(common.own.theta)
    return _simulate_test(_simulate_score_dispersion, common, test, draws, seed, plan)


@waiting("simulating the test")
def _simulate_test(
    statistic: Replicated, null: Solution, test: Test, draws: Any, seed: Any, plan: Plan, *more: Any
) -> Test:
    """Return `test`, with the p-value of its statistic among those of the plan's resamples."""
    if obstacle := null.problem.kind_obstacle("bootstrap", Target("parameter", "shape")):
        raise DataError(f"kind 'bootstrap' does not apply here: {obstacle}")
    affordable = max(_MAX_SIMULATED_VALUES // plan.values, _MIN_DRAWS)
    draws = min(null.problem.resamples, affordable) if draws is None else draws
    draws = columns.whole_number("draws", draws, MIN_RESAMPLES)
    blocking = plan.blocking(draws, brief=True)
    simulated = Simulated.of(statistic(draws, seed or 0, blocking, plan, *more), test.statistic)
    if simulated.kept < MIN_RESAMPLES:
        raise NoEstimateError(
            f"only {simulated.kept} of draws={draws} resamples have an estimate: use kind='lr'"
        )
    notes = [test.note, *describe_resamples(draws - int(simulated.kept), draws, blocking)]
    pvalue = float(simulated.pvalue)
    return dataclasses.replace(
        test,
        pvalue=pvalue,
        kind="bootstrap",
        note="; ".join(filter(None, notes)),
        monte_carlo_error=math.sqrt(pvalue * (1 - pvalue) / simulated.kept),
    )


@replicated(resamples=True)
def _simulate_ratio(key: Key, plan: Plan, other: Any) -> Array:
    """The likelihood ratio statistic between the plan's model and `other`, one within the other."""
    likelihood, status = plan.replicate(key)
    layout = {name: getattr(other.rows, name) for name in ("layout", "origin", "groups")}
    pair = likelihood, other.of(likelihood.sample.replace(**layout))
    first, second = (maximum_likelihood(each, STUDY, status).peak for each in pair)
    return 2 * jnp.abs(first - second)


@replicated(resamples=True)
def _simulate_score_dispersion(key: Key, plan: Plan) -> Array:
    return _compute_score_dispersion(plan.replicate(key)[0])


@piece()
def _compute_score_dispersion(likelihood: Any) -> Array:
    """Σ uᵢ²/rᵢ over Σ (1 − 1/rᵢ), for group i's score uᵢ in log shape and its rᵢ failures.

    The sums and the MLE are over the groups with rᵢ ≥ 2. The divisor grows as the expectation of
    the sum does, so that the statistic depends little on the groups' scales.
    """
    layout, sample = likelihood.rows.layout, likelihood.sample
    failures = layout.stratum_sum(sample.count * sample.failed)
    likelihood = likelihood.of(sample.replace(count=sample.count * layout.locate(failures > 1)))
    theta, chart = maximum_likelihood(likelihood, STUDY).theta, likelihood.chart

    def sum_by_group(step: Array) -> Array:
        terms = likelihood.terms(chart.move(theta, step * jnp.eye(1, chart.size)[0]))
        return layout.stratum_sum(likelihood.rows.count * terms)

    scores, weights = derivative(sum_by_group)(jnp.zeros(())), 1 / jnp.maximum(failures, 1)
    return (weights * scores**2).sum() / (1 - weights).sum()
