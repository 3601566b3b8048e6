"""What is wrong with a user's model or its data, and what to do about it. Call within `hosted`."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jweibull.custom.user_likelihood import UserLikelihood
from jweibull.engine.charts import Chart
from jweibull.engine.diagnosis import listed
from jweibull.engine.likelihood import Paths
from jweibull.engine.problem import Interest
from jweibull.errors import DataError, warn_accuracy
from jweibull.numerics.newton import Expansion
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece


def _listed(likelihood: UserLikelihood, coordinates: Any) -> str:
    parameters = likelihood.chart.parameters
    return listed(parameters.names, parameters.free[coordinates])


def bad_start(likelihood: UserLikelihood, found: Expansion) -> DataError:
    parameters = likelihood.chart.parameters
    where = f"at the start ({listed(parameters.names, parameters.free, likelihood.chart.given)})"
    if np.isfinite(found.value):
        return DataError(
            f"the derivatives of the log-likelihood are NaN or infinite {where}. Start elsewhere; "
            "and give the unselected branch of a jnp.where harmless arguments, or it poisons them"
        )
    remedy = "Give another start, list in positive= what must be above 0, and check that the data"
    if not all(np.isfinite(part).all() for part in likelihood.data):
        remedy = (
            "The data hold a NaN or an infinity: leave those units out, and check that the rest"
        )
    value = "NaN" if np.isnan(found.value) else f"{float(found.value):g}"
    return DataError(f"the log-likelihood is {value} {where}. {remedy} are in the model's range")


def check_interest(interest: Interest, own: Chart, theta: Leaf) -> None:
    if interest.target is None or interest.target.kind != "function":
        return
    position, gradient = _gradient(interest.focus.chart(own), theta)
    if not np.isfinite(position + gradient.sum()) or not gradient.any():
        raise DataError(
            f"the interest parameter {interest.target!r} is not finite at the estimate, or does "
            "not change with the parameters there: give a smooth function of them"
        )


@piece()
def _gradient(chart: Chart, theta: Leaf) -> tuple[Leaf, Leaf]:
    return chart.position(theta), chart.gradient(theta)


def check_strata(likelihood: UserLikelihood, theta: Leaf) -> None:
    if likelihood.strata is None:
        return
    mixed = np.flatnonzero(_between_strata(likelihood.bare(), theta) > 1e-7)
    if mixed.size:
        raise DataError(
            f"the log-likelihood ties {_listed(likelihood, mixed)} to other strata: list in "
            "strata= only vectors whose entry i matters to the units of stratum i alone"
        )


@piece()
def _between_strata(likelihood: UserLikelihood, theta: Leaf) -> Leaf:
    """The share of each row of the information that lies between strata. It should be 0."""
    chart = likelihood.chart
    way = chart.sizes(theta) * np.random.default_rng(0).uniform(1, 2, chart.size)
    score = jax.grad(lambda step: -likelihood.value(chart.move(theta, step)))
    true, declared = jax.jvp(score, (0 * way,), (way,))[1], likelihood.expand(theta).information
    sizes = jax.tree.map(jnp.abs, declared).times(way)
    return jnp.abs(true - declared.times(way)) / (sizes + 1e-300)


def checked(likelihood: UserLikelihood, theta: Leaf) -> UserLikelihood:
    """The likelihood anchored at θ, with a warning if its expectations are not its own."""
    anchored = likelihood.anchored(theta)
    if not likelihood.functions.has_expectations:
        return anchored
    errors = np.abs(_mean_scores(anchored, theta))
    what = "draw" if likelihood.simulates else "quadrature"
    if np.isnan(errors).any():
        raise DataError(
            f"the log-likelihood or its score is not finite on a sample from {what}: the two must "
            "describe the same model, over the same range"
        )
    # Five Monte Carlo errors, which chance does not reach even among many parameters.
    limit = 5 / np.sqrt(len(likelihood.kept)) if likelihood.simulates else 1e-2
    if errors.max() > limit:
        warn_accuracy(
            f"{what} disagrees with the log-likelihood: the mean score of "
            f"{_listed(likelihood, np.flatnonzero(errors > limit))} is {errors.max():.2g} standard "
            "deviations from 0. Check that both use the same parameters and the same censoring"
        )
    return anchored


@piece()
def _mean_scores(likelihood: UserLikelihood, theta: Leaf) -> Leaf:
    """The mean of each score under the model, over its standard deviation. It should be 0."""
    chart = likelihood.chart

    def path(step: Leaf) -> Leaf:
        return chart.move(theta, step)

    mean = jax.grad(lambda step: likelihood.expected(path(step), theta))(jnp.zeros(chart.size))
    paths = Paths(path, path, chart.size, likelihood.strata)
    variances = likelihood.expected_covariances(paths).with_score.diagonal()
    return mean / jnp.sqrt(jnp.abs(variances) + 1e-300)
