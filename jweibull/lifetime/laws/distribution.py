"""A lifetime law of the user's, from one function."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jweibull import columns
from jweibull.engine.parameters import Parameters, Params
from jweibull.errors import DataError
from jweibull.lifetime.data.sample import Sample, sample
from jweibull.lifetime.laws.checks import examined
from jweibull.lifetime.laws.written import LawFunction, Outline, WrittenLaw
from jweibull.runtime.authorship import BundledFunction
from jweibull.runtime.traced import Traced, as_shape, name_of


class _Source(NamedTuple):
    functions: dict[str, LawFunction]  # by role
    start: Any


def distribution(
    log_survival: LawFunction | None = None,
    start: Mapping[str, float] | Callable[[Sample], Mapping[str, float]] | None = None,
    positive: str | Iterable[str] = (),
    *,
    log_cdf: LawFunction | None = None,
    log_density: LawFunction | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    acts_on: str | None = None,
    name: str | None = None,
) -> WrittenLaw:
    """Your own law of lifetimes, to use wherever a family goes.

    Give any one of its three functions, and the others are derived. Each is `function(p, t)`, in
    `jax.numpy`, of the dict of parameters and a time above 0. They are checked here.

    Args:
        log_survival: log S(t).
        start: The parameters by name, each one number, at which searches start; or a function of
            the sample that returns them. The first is the interest parameter by default. One that
            is named "scale" is a scale of time, and its start is taken from the data.
        positive: The names of those that must be above zero.
        log_cdf: log F(t).
        log_density: log f(t), with its normalising constant. Given alone, it is integrated
            numerically wherever a unit is censored, which is slower.
        bounds: For any parameter, its (low, high), of which one may be infinite. Unlike the 0 of
            `positive`, a bound can be the estimate, which then has a one-sided interval.
        acts_on: The parameter that groups and covariates change, by default "scale". A positive
            one is linear in its log.
        name: What results call it; by default, the name of your function.

    Returns:
        A law, for `family=`.

    Raises:
        DataError: An argument is not valid, or the functions are not those of one law.

    >>> import jax.numpy as jnp, jweibull as jw
    >>> def log_survival(p, t):
    ...     return -p["k"] * jnp.log1p((t / p["scale"]) ** p["c"])
    >>> burr = jw.distribution(log_survival, {"c": 1, "k": 1, "scale": 1}, ["c", "k", "scale"])
    >>> data = jw.sample([2, 3, 4, 6, 7, 9, 14, 25, 60, 60], [1] * 9 + [0])
    >>> round(jw.fit(data, family=burr).params["c"], 2)
    4.89
    """
    roles = {"log_survival": log_survival, "log_cdf": log_cdf, "log_density": log_density}
    functions = {role: function for role, function in roles.items() if function is not None}
    if not functions or not all(map(callable, functions.values())):
        raise DataError("give a function of (p, t) as log_survival=, log_cdf= or log_density=")
    if name is None:
        name = name_of(next(iter(functions.values())))
        name = "custom" if name in (*roles, "<lambda>") else name
    # Only its names and sizes are wanted here, so any sample will do.
    values = start(sample(-np.log(np.linspace(0.025, 0.975, 20)))) if callable(start) else start
    declared = _declared(values, columns.names(positive), {} if bounds is None else bounds)
    acts_on = ("scale" if "scale" in declared.names else "") if acts_on is None else acts_on
    if acts_on:
        place = declared.names.index(columns.choice("parameter", acts_on, declared.names))
        if declared.block_of(place).range.is_closed:
            raise DataError(f"covariates would take {acts_on!r} past its bounds: act on another")
    source = _Source(functions, start if callable(start) else dict(values))  # type: ignore[arg-type]
    traced = _traced(source, declared, name)
    law = WrittenLaw(name, declared, acts_on, traced, callable(start), Outline(), source)
    first = declared.as_dict(declared.as_numbers(values, "start"))
    return dataclasses.replace(law, outline=examined(law, first))


def _declared(start: Any, positive: tuple[str, ...], bounds: Any) -> Parameters:
    if isinstance(start, Mapping) and "scale" in start:
        if isinstance(bounds, Mapping) and "scale" in bounds:
            raise DataError("a scale is positive, in any unit of time: give it no bounds")
        positive = (*positive, "scale")
    declared = Parameters.like(start, positive, bounds)
    for name, shape, _ in declared.declared:
        if shape:
            raise DataError(f"each parameter of a law is one number, but {name!r} has {shape}")
        if name == "coefficients":
            raise DataError("'coefficients' is the name of a regression's: give it another")
    declared.check(declared.as_numbers(start, "start"), "start")
    return declared


def _traced(source: _Source, declared: Parameters, name: str) -> tuple[tuple[str, Traced], ...]:
    def checked(role: str, p: Params, time: Array) -> Array:
        try:
            value = source.functions[role]({name: p[name] for name in declared.names}, time)
        except KeyError as error:
            raise DataError(
                f"{role} of {name!r} asks for the unknown name {error}: the parameters are "
                f"{', '.join(declared.names)}. Add it to start, or mend its spelling"
            ) from error
        return as_shape(value, (), f"{role} of {name!r}", "return one number for each time")

    def trace_role(role: str) -> Traced:
        function: LawFunction = functools.partial(checked, role)
        if isinstance(source.functions[role], BundledFunction):
            function = BundledFunction(function)
        example = dict.fromkeys(declared.names, np.ones(())), np.ones(())
        return Traced(function, f"{role} of {name!r}", *example)

    return tuple((role, trace_role(role)) for role in source.functions)


def as_it_is_now(law: WrittenLaw) -> WrittenLaw:
    """The law traced again, so that an old program never serves a global that has changed."""
    now = dataclasses.replace(law, functions=_traced(law.source, law.declared, law.name))
    if now == law:
        return law
    return dataclasses.replace(now, outline=examined(now, now.guess(sample([0.5, 1.0, 2.0]))))
