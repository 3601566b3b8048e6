"""A model that the user writes."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from jax import Array

from jweibull import columns
from jweibull.custom.binding import Model
from jweibull.engine.parameters import Parameters, Params
from jweibull.errors import DataError
from jweibull.runtime.traced import name_of


def model(
    log_likelihood: Callable[[Params, Any], Array],
    start: Mapping[str, Any] | Callable[[Any], Mapping[str, Any]],
    positive: str | Iterable[str] = (),
    draw: Callable[[Params, Array, Any], Any] | None = None,
    *,
    quadrature: Callable[[Params, Any], tuple[Any, Array]] | None = None,
    strata: str | Iterable[str] = (),
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    name: str | None = None,
) -> Model:
    """Your own model, for `fit`, `design` and `pure`. Write its functions in `jax.numpy`.

    Args:
        log_likelihood: `log_likelihood(p, data)`, smooth in the dict of parameters `p`. It returns
            a term for each independent unit, or one number. `data` is any pytree.
        start: The parameters by name, numbers or arrays, at which searches start; or a function of
            the data that returns them.
        positive: The names of those that must be above zero.
        draw: `draw(p, key, data)` returns a sample like `data`, censored as it was. It gives
            expectations, bootstraps and studies.
        quadrature: `quadrature(p, data)` returns (samples, weights), for expectations without Monte
            Carlo error. Each random array of `samples` has one more axis, first, for the nodes.
            There is a weight for each node, or for each node and unit.
        strata: The names of parameters that are vectors with an entry for each stratum, where no
            unit belongs to two strata. Time and memory are then linear in the strata.
        bounds: For any parameter, its (low, high), of which one may be infinite. Unlike the 0 of
            `positive`, a bound can be the estimate, which then has a one-sided interval.
        name: What results call it; by default, the name of `log_likelihood`.

    Returns:
        A model, for `model=`.

    Raises:
        DataError: An argument is not of that kind, or a name is unknown.

    >>> import jax.numpy as jnp, jweibull as jw
    >>> def exponential(p, y):
    ...     return jnp.log(p["rate"]) - p["rate"] * y
    >>> model = jw.model(exponential, start={"rate": 1.0}, positive=["rate"])
    >>> round(jw.fit([1.0, 3.0, 8.0], model=model).params["rate"], 6)
    0.25
    """
    functions = {"log_likelihood": log_likelihood, "draw": draw, "quadrature": quadrature}
    for role, function in functions.items():
        if not callable(function) and (function is not None or role == "log_likelihood"):
            raise DataError(f"{role} must be a function, not {function!r}: see help(jw.model)")
    positive, strata = columns.names(positive), columns.names(strata)
    bounds = {} if bounds is None else bounds
    if not callable(start):
        parameters = Parameters.like(start, positive, bounds, strata)
        numbers = parameters.as_numbers(start, "start")
        if isinstance(numbers, np.ndarray):
            parameters.check(numbers, "start")
    name = name or name_of(log_likelihood)
    return Model(name, log_likelihood, start, positive, draw, quadrature, strata, bounds)
