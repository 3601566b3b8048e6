"""Every method by name, and the ways of making one's own."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax

from jweibull import columns
from jweibull.engine.charts import Focus
from jweibull.engine.methods import GENERAL, Method, MethodLike
from jweibull.engine.point import point_at
from jweibull.engine.posterior.bayes import bayes, for_problem
from jweibull.engine.problem import Interest, Problem
from jweibull.engine.profile import Profile
from jweibull.errors import DataError
from jweibull.lifetime.weibull.classical.least_squares import RankRegression
from jweibull.lifetime.weibull.classical.quantiles import PairMedians
from jweibull.lifetime.weibull.classical.ranks import POSITIONS
from jweibull.lifetime.weibull.shape_adjustments import cox_reid_in
from jweibull.lifetime.weibull.shape_methods import FOR_SHAPES, ShapeMethod
from jweibull.numerics.loops import hosted
from jweibull.numerics.settings import usual_settings
from jweibull.runtime.traced import name_of

METHODS: dict[str, Method] = {**GENERAL, **FOR_SHAPES, "bayes": bayes("flat")}


def named(name: object) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise DataError(
            f"unknown method {name!r}: choose auto, {', '.join(METHODS)}, or give a function"
        )
    return METHODS[name]


def looked_up(problem: Problem, given: MethodLike, interest: Interest) -> Method:
    """The method that `given` names, whether or not it applies."""
    if isinstance(given, str) and given != "auto":
        given = problem.own_method(given) or named(given)
    if isinstance(given, Method):
        return given if given.prior is None else for_problem(given, problem)
    if callable(given):
        description = "your adjusted likelihood"
        return Method(name_of(given), description, given, foreign=True, expectations=True)
    if given != "auto":
        return named(given)
    first, *others = map(named, problem.automatic(interest))
    return dataclasses.replace(first, fallbacks=tuple(others))


def applicable(problem: Problem, given: MethodLike, interest: Interest, x64: bool = True) -> Method:
    """The method that `given` names, or an error that lists those that apply."""
    chosen = looked_up(problem, given, interest)
    if (obstacle := problem.obstacle(chosen, interest)) is not None:
        usable = [name for name, each in METHODS.items() if not problem.obstacle(each, interest)]
        raise DataError(
            f"method {chosen.name!r} does not apply to {obstacle}; use one of {', '.join(usable)}"
        )
    if not x64 and not problem.allows_float32(chosen, interest):
        raise DataError(
            "float32 is for likelihood methods for the shape of right-censored Weibull samples or "
            f"groups, and not for {chosen.name!r} here: use precision='float64'"
        )
    return chosen


def made_ready(
    problem: Problem, chosen: Method, interest: Interest, x64: bool = True, inline: bool = False
) -> tuple[Problem, Method]:
    """The problem with all that the method needs, and the method with any user's code traced.

    If it is `inline`, that code runs within the caller's own trace instead.
    """
    ready = problem.ready_for(chosen)
    if chosen.function is not None:
        return ready, ready.estimator_of(chosen, interest, inline)
    if not chosen.foreign or inline:
        return ready, chosen.untraced() if chosen.foreign else chosen
    example = example_point(lambda model: model.of(model.sample), ready.model, interest.focus, x64)
    chosen = chosen.traced(example, x64)
    return problem.ready_for(chosen), chosen


def example_point(likelihood_of: Callable[[Any], Any], source: Any, focus: Focus, x64: bool) -> Any:
    """The shapes of the points that an adjustment will be given, for tracing it."""

    def point(source: Any, focus: Focus) -> Any:
        likelihood = likelihood_of(source)
        theta, _ = likelihood.start()
        return point_at(Profile(likelihood, focus).anchored(theta), theta, theta)

    with usual_settings(x64), hosted(False):
        return jax.eval_shape(point, source, focus)


def estimator(function: Callable[[Any], Any], *, name: str | None = None) -> Method:
    """Your own estimator, to use wherever a method's name goes. It also serves as a decorator.

    `function(data)` is written with `jax.numpy`. `data.time`, `data.failed` and `data.group` have
    an entry for each unit, in no set order, and `data` also suits the functions of `jw.pure`. It
    returns the shape, or (shape, scale), or in a regression (shape, coefficients); NaN for no
    estimate. If it gives no scale, the restricted estimate is used.

    For any other law or model it returns the dict of parameters, or the interest parameter alone.
    A `model` of your own gives it your data.

    Args:
        function: Your function of the data.
        name: What results call it.

    Returns:
        A method.

    Raises:
        DataError: `function` is not one.

    >>> import jax.numpy as jnp, jweibull as jw
    >>> @jw.estimator
    ... def moments(data):
    ...     return 1.28 / jnp.log(data.time).std()
    >>> round(jw.fit(jw.sample([3, 5, 9, 20]), moments).shape, 3)
    1.813
    """
    if not callable(function):
        raise DataError(f"jw.estimator takes a function of the data, not {function!r}")
    name = name or name_of(function)
    return Method(name, "your estimator", function=function, expectations=True)


def method(name: str, *, label: str | None = None, **options: Any) -> Method:
    """A built-in method with options, to use wherever a name goes.

    Args:
        name: The method's name.
        label: What a fit or a study calls it; by default, the name with its options.
        options: For "cox-reid", `parametrisation`: the nuisance parameter as a function of
            (log scale, shape). For "lse" and "als", `positions`: "mean" for i/(n + 1), "benard",
            "blom" or "hazen". For "quantile", the `seed` for its subset of pairs. For "bayes",
            the `prior`: a dict of ranges that each hold 99% of it, such as {"shape": (1.5, 3)};
            "flat", which is uniform in the log of each positive parameter, as is the prior of any
            parameter that has no range; "jeffreys"; or a function of the dict of parameters that
            returns their log density.

    Returns:
        A method.

    Raises:
        DataError: The name is unknown, or the method has no such option.

    >>> import jweibull as jw
    >>> data = jw.sample([16, 34, 53, 75, 93, 120])
    >>> round(jw.fit(data, jw.method("als", positions="benard")).shape, 4)
    1.4397
    """
    base = named(name)
    shown = name
    for option, value in options.items():
        if (name, option) == ("cox-reid", "parametrisation") and callable(value):
            adjustment = functools.partial(cox_reid_in, parametrisation=value)
            base = ShapeMethod(name, base.description, adjustment, foreign=True)
            value = getattr(value, "__name__", "custom")
        elif isinstance(base.estimator, RankRegression) and option == "positions":
            positions = columns.choice("positions", value, POSITIONS)
            base = dataclasses.replace(
                base, estimator=dataclasses.replace(base.estimator, positions=positions)
            )
        elif (name, option) == ("bayes", "prior"):
            base = bayes(value)
            continue
        elif (name, option) == ("quantile", "seed"):
            seed = columns.whole_number("seed", value, 0)
            base = dataclasses.replace(base, estimator=PairMedians(seed))
        else:
            raise DataError(f"method {name!r} does not take {option}={value!r}: see jw.method")
        shown = f"{name}({value})"
    return dataclasses.replace(base, name=label or shown)
