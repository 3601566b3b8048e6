"""What a population's samples are expected to give: their information, failures and bias."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.columns import Floats
from jweibull.engine.adjustments.bias import covariance_and_bias, expected_information
from jweibull.engine.charts import Chart, Focus, Theta
from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.problem import Problem
from jweibull.engine.replicates import Sampler
from jweibull.errors import DataError
from jweibull.numerics.derivatives import with_hessian
from jweibull.numerics.loops import hosted
from jweibull.numerics.random import Key
from jweibull.numerics.trees import Leaf
from jweibull.runtime.blocks import Blocking
from jweibull.runtime.kernels import piece
from jweibull.runtime.replicating import replicated
from jweibull.studies.designs.population import Population

_SAMPLES = 20_000  # behind an average; fewer for a large design, each of whose samples says more


class Expected(NamedTuple):
    chart: Chart
    theta: Theta  # the truth
    information: Floats  # in shifts of that
    failures: Floats | None  # of each group or level
    exact: bool  # or else these are averages over simulated samples

    @hosted()
    def variance(self, focus: Focus) -> float:
        """Of the MLE of a quantity, in large samples."""
        found = slopes(self.chart, self.theta, focus)
        return float(found @ np.linalg.solve(self.information, found))


@hosted()
def expected(population: Population, seed: int = 0) -> Expected:
    sampler, model = population.sampler(), population.expecting()
    likelihood, theta = _expecting(sampler, model, population.numbers)
    exact = likelihood is not None and likelihood.has_exact_expectations
    if exact:
        chart, (information, counts) = likelihood.chart, by_quadrature(sampler, likelihood, theta)
    else:
        values, chart, theta = sampler.values(model), sampler.chart, sampler.theta
        samples = int(np.clip(100 * _SAMPLES // values, 500, _SAMPLES))
        found = _observed(samples, seed, Blocking.for_values(values, brief=True), sampler, model)
        information, counts = jax.tree.map(lambda part: part.mean(axis=0), found)
    failures = None if counts is None else counts[0, counts[1] > 0]
    return Expected(chart, theta, information, failures, exact)


@hosted()
def why_irregular(population: Population, truth: Problem) -> str:
    """Why large-sample theory does not hold at the true parameters; empty if it does."""
    sampler = population.sampler()
    likelihood = truth.model.holding(truth.model.sample, sampler.chart)
    code = int(likelihood.irregularity(Estimate(0.0, sampler.theta, 0, 0.0, 0.0), cautious=False))
    return truth.why_irregular(code, population.numbers) if code else ""


@hosted()
def information(population: Population, truth: Problem) -> Floats:
    """In the free parameters themselves."""
    _require_regular(population, truth)
    found = expected(population)
    change = _slopes_of_numbers(found.chart, found.theta)[truth.parameters.free]
    sizes = np.abs(change).max(axis=1, keepdims=True)
    covariance = change / sizes @ np.linalg.solve(found.information, (change / sizes).T)
    inverse = np.linalg.inv(covariance) / sizes / sizes.T
    return (inverse + inverse.T) / 2


@hosted()
def bias(population: Population, truth: Problem) -> Floats:
    _require_regular(population, truth)
    likelihood, theta = _expecting(population.sampler(), population.expecting(), population.numbers)
    if likelihood is None:
        raise DataError(
            "the bias needs expectations, and there are none where the law's range moves, the test "
            "may never end, or the lives are from a sampler: simulate it"
        )
    return covariance_and_bias(likelihood, theta)[1][: truth.parameters.size]


def _require_regular(population: Population, truth: Problem) -> None:
    if why := why_irregular(population, truth):
        raise DataError(f"{why}, so large-sample theory does not hold: simulate the design")


@piece()
def _expecting(sampler: Sampler, model: Likelihood, numbers: Leaf) -> tuple[Any, Theta]:
    likelihood = sampler.expecting(model)
    return likelihood, None if likelihood is None else likelihood.chart.theta_of(numbers)


@piece()
def by_quadrature(sampler: Sampler, likelihood: Likelihood, theta: Theta) -> tuple[Leaf, Leaf]:
    ready = likelihood.anchored(theta)
    found = expected_information(ready, theta, lambda step: ready.chart.shift(theta, step))
    return found.dense(), sampler.counts(ready, theta)


@replicated()
def _observed(key: Key, sampler: Sampler, model: Likelihood) -> tuple[Array, Array | None]:
    chart, theta = sampler.chart, sampler.theta
    likelihood = model.holding(sampler.draw(key), chart)
    _, _, hessian = with_hessian(
        lambda step: likelihood.value(chart.shift(theta, step)), jnp.zeros(chart.size)
    )
    return likelihood.filled(-hessian), sampler.counts(likelihood)


@piece()
def slopes(chart: Chart, theta: Theta, focus: Focus) -> Leaf:
    """Of the quantity itself, in shifts of θ."""

    def value(step: Array) -> Array:
        return focus.natural(focus(chart, chart.shift(theta, step)))

    return jax.jacfwd(value)(jnp.zeros(chart.size))


@piece()
def _slopes_of_numbers(chart: Chart, theta: Theta) -> Leaf:
    return jax.jacfwd(lambda step: chart.numbers(chart.shift(theta, step)))(jnp.zeros(chart.size))
