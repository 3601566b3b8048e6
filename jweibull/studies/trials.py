"""Points at which to check a formula, scattered about a design's truth, and autodiff's values."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.columns import Floats
from jweibull.engine.adjustments.bias import compute_scoring_step, covariance_and_bias
from jweibull.engine.evaluation import at_numbers, evaluated
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.methods import MethodLike
from jweibull.engine.parameters import Parameters
from jweibull.errors import NoEstimateError
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.loops import hosted
from jweibull.numerics.trees import Leaf
from jweibull.results.fitted import Fit
from jweibull.results.solution import solution_of
from jweibull.runtime.kernels import on_host
from jweibull.studies.designs.one_design import Design

# From a sample to the formula's other arguments at each point, and what it should return there.
Trial = Callable[[Any], tuple[list[dict[str, Any]], Floats]]

_POINTS = 5  # for each sample


def of_parameters(
    design: Design, quantity: str, method: str, log_scale: bool, generator: Any
) -> Trial:
    population, parameters = design._population, design._problem().parameters
    # A family that was given by its shape and scale has a formula of those two.
    by_scale = design._details.are_scales
    logs = (np.arange(parameters.size) > 0) & (log_scale and population.others.kind == "scale")

    def point(numbers: Floats) -> dict[str, Any]:
        if not by_scale:
            return {"params": parameters.as_plain(numbers)}
        scale = np.log(numbers[1:]) if logs.any() else numbers[1:]
        return {"shape": float(numbers[0]), "scale": scale if len(scale) > 1 else float(scale[0])}

    @hosted()
    def trial(sample: Any) -> tuple[list[dict[str, Any]], Floats]:
        numbers = (_about_scales if by_scale else _about_numbers)(design, generator)
        model = population.problem_of(design._model, sample).expecting.model
        return [*map(point, numbers)], _values(
            model, numbers, logs[parameters.free], parameters, quantity, method
        )

    return trial


def _about_scales(design: Design, generator: Any) -> Floats:
    size = len(design.coefficients)
    shapes = design.shape * np.exp(generator.uniform(-0.7, 0.7, _POINTS))
    nudges = generator.uniform(-0.5, 0.5, (_POINTS, size)) / design.shape
    if design.covariates is None:
        return np.column_stack([shapes, np.exp(design.coefficients + nudges)])
    nudges /= np.append(1, np.abs(design.covariates).max(axis=0) * size)
    return np.column_stack([shapes, design.coefficients + nudges])


def _about_numbers(design: Design, generator: Any) -> Floats:
    problem, sampler = design._problem(), design._population.sampler()
    steps = generator.uniform(-0.3, 0.3, (_POINTS, sampler.chart.size))
    found = np.array(_moved(sampler.chart, sampler.theta, steps))[:, : problem.parameters.size]
    found[:, list(problem.fixed)] = list(problem.fixed.values())
    if problem.unbounded:  # no unit may fail before the threshold
        found[:, 0] = design._population.numbers[0] - np.abs(
            found[:, 0] - design._population.numbers[0]
        )
    return found


@on_host()
def _moved(chart: Any, theta: Any, steps: Leaf) -> Leaf:
    return jax.vmap(lambda step: chart.numbers(chart.move(theta, step * chart.sizes(theta))))(steps)


@on_host("parameters", "quantity", "method")
def _values(
    model: Likelihood, points: Leaf, logs: Leaf, parameters: Parameters, quantity: str, method: str
) -> Leaf:
    """Derivatives are in the free parameters, or in the `logs` of those that are so marked."""

    def value(numbers: Array) -> Array:
        likelihood, theta, vector = at_numbers(model, parameters, numbers)

        def through_logs(near: Array) -> Any:
            return theta(jnp.where(logs, jnp.exp(near * logs), near))

        at = jnp.where(logs, jnp.log(vector), vector)
        if method != "mle":
            # The adjusted score is the information times the scoring step, in any coordinates.
            chart, point = likelihood.chart, theta(vector)
            step = compute_scoring_step(likelihood, point, median=method == "median")
            change = derivative(lambda size: chart.numbers(chart.shift(point, size * step)))(
                jnp.zeros(())
            )
            information = evaluated("expected_information", (likelihood, through_logs, at))
            return information @ (change[parameters.free] / jnp.where(logs, vector, 1.0))
        if quantity != "bias":
            return evaluated(quantity, (likelihood, through_logs, at))
        covariance, bias = covariance_and_bias(likelihood, theta(vector))
        variance, bias = jnp.diagonal(covariance)[parameters.free], bias[parameters.free]
        return jnp.where(logs, bias / vector - variance / vector**2 / 2, bias)

    return jax.lax.map(value, points)


def of_profile(design: Design, method: MethodLike, interest: Any, generator: Any) -> Trial:
    """A profile is tried within each sample's own interval, where it is sure to be defined."""

    def trial(sample: Any) -> tuple[list[dict[str, Any]], Floats]:
        problem = design._population.problem_of(design._model, sample)
        try:
            with hosted():
                found = Fit(sample, solution_of(problem, method, problem.interest(interest)))
        except NoEstimateError:
            return [], np.array([np.nan])
        values = generator.uniform(*found.interval(level=0.9, kind="wald"), _POINTS)
        name = "shape" if found.interest == "shape" and design._details.are_scales else "value"
        return [{name: float(value)} for value in values], found.profile(values)

    return trial
