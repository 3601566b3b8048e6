"""A likelihood and its derivatives in the parameters themselves, as a user would write them."""

from collections.abc import Callable

import jax
from jax import Array

from jweibull.engine.charts import Theta
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.parameters import Parameters
from jweibull.numerics.trees import Leaf

QUANTITIES = ("log_likelihood", "score", "information", "expected_information")
# A likelihood, θ as a function of the free parameters, and their values.
At = tuple[Likelihood, Callable[[Array], Theta], Array]


def at_numbers(model: Likelihood, parameters: Parameters, numbers: Leaf) -> At:
    """What `evaluated` needs to differentiate `model` in its free parameters, at `numbers`."""
    chart = model.chart.framing(numbers)

    def theta(vector: Array) -> Theta:
        return chart.theta_of(parameters.with_free(numbers, vector))

    return model.holding(model.sample, chart), theta, numbers[parameters.free]


def evaluated(quantity: str, at: At) -> Array:
    """One of the `QUANTITIES`, at a point from `at_numbers`."""
    likelihood, theta, vector = at
    if quantity == "expected_information":
        ready = likelihood.anchored(theta(vector))
        return -jax.hessian(lambda near: ready.expected(theta(near), theta(vector)))(vector)

    def value(near: Array) -> Array:
        return likelihood.value(theta(near))

    if quantity == "log_likelihood":
        return value(vector) + likelihood.constant()
    return jax.grad(value)(vector) if quantity == "score" else -jax.hessian(value)(vector)
