"""The engine as pure functions, for your own `jit`, `vmap`, `grad` and `hessian`.

Nothing here checks values or raises for them: a failed estimate is NaN, with a `status`. The
parameters are the shape and `log_scale`, which has an entry for each group or, in a regression, is
the coefficients. Vectors and matrices put the shape first.

For any other law or model, a dict of parameters takes the shape's place. Vectors and matrices are
then in the order of a fit's `parameter_names`, less a mixture's last weight. With a `model` of your
own, the data are your own pytree.

>>> import jax, jax.numpy as jnp
>>> from jweibull import pure
>>> def shape(time):
...     return pure.estimate(pure.sample(time), "yang-xie").shape
>>> with jax.enable_x64(True):
...     print(jax.jit(jax.grad(shape))(jnp.array([3.0, 5.0, 9.0, 20.0])).round(3))
[ 0.104  0.052  0.009 -0.033]
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jweibull import columns
from jweibull.custom import user_problem
from jweibull.custom.binding import Model
from jweibull.engine.estimate import Estimate as Found
from jweibull.engine.estimate import overrule
from jweibull.engine.evaluation import At, at_numbers, evaluated
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.methods import Method, MethodLike
from jweibull.engine.point import point_at
from jweibull.engine.problem import Problem
from jweibull.engine.profile import PURE, Profile, blanked
from jweibull.engine.solve import solve, taken
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError, Status
from jweibull.lifetime.data.packing import pack
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.sample import Sample, setting_of
from jweibull.lifetime.data.traceable import data_of
from jweibull.lifetime.data.view import Data
from jweibull.lifetime.laws.catalogue import FamilyLike, components_in, resolve_family
from jweibull.lifetime.life_binding import bind_data
from jweibull.lifetime.schemes.rules import quadrature, rule_of
from jweibull.numerics.derivatives import mask_derivatives
from jweibull.numerics.linear import full_precision
from jweibull.numerics.loops import frozen, select
from jweibull.numerics.settings import usual_settings
from jweibull.results.method_names import applicable, made_ready

__all__ = [
    "Data",
    "Estimate",
    "Result",
    "estimate",
    "expected_information",
    "log_likelihood",
    "observed_information",
    "profile",
    "sample",
    "score",
]

_NEEDS_64_BITS = (
    "jw.pure needs JAX in 64-bit mode, or it would round silently: call "
    "jax.config.update('jax_enable_x64', True), or put `with jax.enable_x64(True):` "
    "outside your jit or grad"
)


class Result(NamedTuple):
    """NaN wherever `status`, a `jw.Status`, is not 0. With no interest, `estimate` is None."""

    estimate: Array | None
    params: dict[str, Array]
    status: Array


class Estimate(NamedTuple):
    """NaN wherever `status`, a `jw.Status`, is not 0."""

    shape: Array
    log_scale: Array
    status: Array

    @property
    def scale(self) -> Array:
        return jnp.exp(self.log_scale)


@usual_settings(on_user_device=True)
@full_precision()
def sample(
    time: Any,
    failed: ArrayLike | None = None,
    *,
    weight: ArrayLike | None = None,
    group: Any = None,
    entry: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    scheme: str | None = None,
    family: FamilyLike = "weibull",
    precision: str = "float64",
) -> Data:
    """Data for the functions here. All arrays but `group` may be tracers.

    Args:
        time: The times, or a whole `jw.sample`.
        failed: Which of them are failures; by default, all.
        weight: The units in each row, which need not be whole.
        group: Each row's group.
        entry: The age at which each came under observation.
        covariates: A matrix, for a regression.
        scheme: Never inferred, since tracers cannot be inspected. By default it is "complete"
            without `failed`, and otherwise "multiple".
        family: A name or a law, as in `jw.fit`.
        precision: "float64"; or outside JAX's 64-bit mode, "float32".

    Returns:
        A pytree, with `time`, `failed`, `weight` and `replace`.

    Raises:
        DataError: JAX's mode is not that of `precision`, or the arrays do not match.

    >>> import jax, jweibull as jw
    >>> with jax.enable_x64(True):
    ...     data = jw.pure.sample([3.0, 5.0, 9.0, 20.0])
    ...     print(data.time.round(1))
    [ 3.  5.  9. 20.]
    """
    if columns.is_double(precision) != jax.enable_x64.value:
        raise DataError(
            f"{_NEEDS_64_BITS}. In 32-bit mode, and only there, pass precision='float32'"
        )
    law = resolve_family(family)
    if not isinstance(time, Sample):
        return data_of(time, failed, weight, group, entry, covariates, scheme, law)
    if any(given is not None for given in (failed, weight, group, entry, covariates, scheme)):
        raise DataError("a jw.sample is complete in itself: change it with Data.replace")
    rows = pack(time, modes=bool(time.modes))
    rows, stopping = jax.tree.map(jnp.asarray, (rows, quadrature(rule_of(time), rows)))
    places, size = np.arange(len(time.count)), len(Terms.of(time).names)
    return Data(rows, places, size, law, stopping, time.modes, setting_of(time).masked)


def _problem(
    data: Any,
    model: Model | str | None,
    fixed: Any = None,
    components: int | None = None,
    draws: int | None = None,
    seed: int = 0,
) -> Any:
    if isinstance(model, Model):
        if not jax.enable_x64.value:
            raise DataError(_NEEDS_64_BITS)
        return user_problem.bind(model, data, fixed, draws, seed, inline=True)
    if not isinstance(data, Data):
        raise DataError(
            f"jw.pure works on what jw.pure.sample returns, not {type(data).__name__}; for your "
            "own data, give model="
        )
    if data._rows.log_time.dtype == np.float64 and not jax.enable_x64.value:
        raise DataError("these data are float64: use them with JAX in 64-bit mode")
    return bind_data(data, model, fixed, components)


def _at(data: Any, shape: Any, log_scale: Any, model: Model | str | None, *simulation: Any) -> At:
    by_name = isinstance(shape, Mapping) or model is not None
    components = components_in(model, shape) if isinstance(shape, Mapping) else None
    problem = _problem(data, model, None, components, *simulation)
    likelihood = problem.expecting.model
    if by_name or not problem.life.is_family:
        return at_numbers(
            likelihood, problem.parameters, problem.parameters.as_numbers(shape, "params")
        )
    if log_scale is None:
        raise DataError("give the shape and the log scale; or with model=, a dict of parameters")
    vector = jnp.append(jnp.asarray(shape, float), jnp.broadcast_to(log_scale, data._coefficients))
    return likelihood, lambda at: likelihood.chart.with_coefficients(jnp.log(at[0]), at[1:]), vector


@usual_settings(on_user_device=True)
@full_precision()
def log_likelihood(
    data: Any, shape: Any, log_scale: ArrayLike | None = None, *, model: Model | str | None = None
) -> Array:
    """The log-likelihood, for lifetimes on the time scale.

    Args:
        data: From `pure.sample`; with your own `model`, your own pytree.
        shape: The shape; or the dict of all the parameters.
        log_scale: The log scale, one for each group, or the coefficients.
        model: A life model's name; or your own, from `jw.model`.

    Returns:
        One number.

    Raises:
        DataError: JAX is not in 64-bit mode, or the data are not from `pure.sample`.

    >>> import jax, jweibull as jw
    >>> with jax.enable_x64(True):
    ...     data = jw.pure.sample([3.0, 5.0, 9.0, 20.0])
    ...     print(f"{jw.pure.log_likelihood(data, 1.0, 2.0):.3f}")
    -13.007
    """
    return evaluated("log_likelihood", _at(data, shape, log_scale, model))


@usual_settings(on_user_device=True)
@full_precision()
def score(
    data: Any, shape: Any, log_scale: ArrayLike | None = None, *, model: Model | str | None = None
) -> Array:
    """The gradient of the log-likelihood.

    Args:
        data: From `pure.sample`; with your own `model`, your own pytree.
        shape: The shape; or the dict of all the parameters.
        log_scale: The log scale, one for each group, or the coefficients.
        model: A life model's name; or your own, from `jw.model`.

    Returns:
        A vector, in the shape and then the log scales.

    Raises:
        DataError: JAX is not in 64-bit mode, or the data are not from `pure.sample`.

    >>> import jax, jweibull as jw
    >>> with jax.enable_x64(True):
    ...     data = jw.pure.sample([3.0, 5.0, 9.0, 20.0])
    ...     print(jw.pure.score(data, 1.0, 2.0).round(2))
    [1.6  1.01]
    """
    return evaluated("score", _at(data, shape, log_scale, model))


@usual_settings(on_user_device=True)
@full_precision()
def observed_information(
    data: Any, shape: Any, log_scale: ArrayLike | None = None, *, model: Model | str | None = None
) -> Array:
    """Minus the Hessian of the log-likelihood.

    Args:
        data: From `pure.sample`; with your own `model`, your own pytree.
        shape: The shape; or the dict of all the parameters.
        log_scale: The log scale, one for each group, or the coefficients.
        model: A life model's name; or your own, from `jw.model`.

    Returns:
        A matrix, in the shape and then the log scales.

    Raises:
        DataError: JAX is not in 64-bit mode, or the data are not from `pure.sample`.

    >>> import jax, jweibull as jw
    >>> with jax.enable_x64(True):
    ...     data = jw.pure.sample([3.0, 5.0, 9.0, 20.0])
    ...     print(jw.pure.observed_information(data, 1.0, 2.0).round(2)[0])
    [ 7.16 -3.31]
    """
    return evaluated("information", _at(data, shape, log_scale, model))


@usual_settings(on_user_device=True)
@full_precision()
def expected_information(
    data: Any,
    shape: Any,
    log_scale: ArrayLike | None = None,
    *,
    model: Model | str | None = None,
    draws: int | None = None,
    seed: int = 0,
) -> Array:
    """The mean of the information over repetitions of this sample's test.

    Args:
        data: From `pure.sample`; with your own `model`, your own pytree.
        shape: The shape; or the dict of all the parameters.
        log_scale: The log scale, one for each group, or the coefficients.
        model: A life model's name; or your own, from `jw.model`.
        draws: For your own model, the samples behind its expectations.
        seed: The seed of the random numbers.

    Returns:
        A matrix, in the shape and then the log scales.

    Raises:
        DataError: JAX is not in 64-bit mode, or the data are not from `pure.sample`.

    >>> import jax, jweibull as jw
    >>> with jax.enable_x64(True):
    ...     data = jw.pure.sample([3.0, 5.0, 9.0, 20.0])
    ...     print(jw.pure.expected_information(data, 1.0, 2.0).round(2)[0])
    [ 7.29 -1.69]
    """
    return evaluated("expected_information", _at(data, shape, log_scale, model, draws, seed))


class _Prepared(NamedTuple):
    profile: Profile
    method: Method
    known: Any  # the status of the data
    mle: Found
    near: Any  # the MLE; or without one, the start

    @classmethod
    def of(cls, problem: Problem, given: MethodLike, *asked: Any) -> _Prepared:
        interest = problem.interest(*asked)
        chosen = applicable(problem, given, interest)
        problem, method = made_ready(problem, chosen, interest, inline=True)
        likelihood, known = problem.likelihood, problem.status_of_data(chosen)
        mle = maximum_likelihood(likelihood, PURE, known)
        near = select(mle.failed, likelihood.start()[0], mle.theta)
        focus = interest.linked(likelihood.chart, near).focus
        return cls(Profile(likelihood, focus), method, known, mle, near)

    def decided(self) -> Any:
        """Which method "auto" takes. Found apart, the others' NaN cannot poison derivatives."""
        profile, mle = frozen((self.profile, self.mle))
        return solve(profile, self.method, PURE._replace(differentiable=False), self.known, mle)[1]

    def adjusting(self) -> tuple[Profile, Method]:
        method = taken(self.method, self.decided()) if self.method.fallbacks else self.method
        return self.method.prepare(self.profile, self.mle), method

    def estimate(self) -> Found:
        if self.method.chain[-1].rescues and self.method.fallbacks:
            each = [
                functools.partial(solve, self.profile, one, PURE, self.known)
                for one in self.method.chain
            ]
            return lax.switch(self.decided().number, [lambda one=one: one()[1].own for one in each])
        ready, method = self.adjusting()
        return overrule(method.estimate(ready, self.mle, PURE), self.known)


@usual_settings(on_user_device=True)
@full_precision()
def profile(
    data: Any,
    shape: ArrayLike,
    method: MethodLike = "mle",
    *,
    model: Model | str | None = None,
    interest: TargetLike | None = None,
    group: int | None = None,
    covariates: Any = None,
    fixed: Mapping[str, Any] | None = None,
    components: int | None = None,
    draws: int | None = None,
    seed: int = 0,
) -> Array:
    """The profile log-likelihood plus the method's adjustment, at one value.

    Args:
        data: From `pure.sample`; with your own `model`, your own pytree.
        shape: The shape; with `interest`, its value.
        method: A method, as `fit` takes one.
        model: A life model's name; or your own, from `jw.model`.
        interest: The interest parameter, as in `jw.fit`.
        group: The group that `interest` is in, numbered from 0.
        covariates: The covariates at which the quantity is taken.
        fixed: As in `jw.fit`.
        components: As in `jw.fit`.
        draws: For your own model, the samples behind its expectations.
        seed: The seed of the random numbers.

    Returns:
        One number; NaN where the other parameters have no maximum.

    Raises:
        DataError: JAX is not in 64-bit mode, or the method has no likelihood.

    >>> import jax, jweibull as jw
    >>> with jax.enable_x64(True):
    ...     data = jw.pure.sample([3.0, 5.0, 9.0, 20.0])
    ...     print(f"{jw.pure.profile(data, 1.5):.3f}")
    -12.438
    """
    problem = _problem(data, model, fixed, components, draws, seed)

    def compute_profile() -> Array:
        found = _Prepared.of(problem, method, interest, group, covariates)
        if not found.method.has_likelihood:
            raise DataError(f"method {found.method.name!r} has no likelihood of its own")
        if found.profile.focus is None:
            raise DataError("a profile is of one interest parameter: give interest=")
        ready, chosen = found.adjusting()
        theta = ready.restricted(ready.position_at(jnp.asarray(shape, float)), found.near, PURE)
        value = ready.likelihood.value(theta) + ready.likelihood.constant()
        if chosen.adjustment is None:
            return value
        return value + chosen.adjustment(point_at(ready, theta, found.mle.theta))

    return mask_derivatives(compute_profile, jnp.isfinite)


@usual_settings(on_user_device=True)
@full_precision()
def estimate(
    data: Any,
    method: MethodLike = "mle",
    *,
    model: Model | str | None = None,
    interest: TargetLike | None = None,
    group: int | None = None,
    covariates: Any = None,
    fixed: Mapping[str, Any] | None = None,
    components: int | None = None,
    draws: int | None = None,
    seed: int = 0,
) -> Any:
    """Any method's estimate, with implicit derivatives to any order, in either mode.

    It is differentiable in the data, the weights, and whatever an adjustment closes over. A
    sample without an estimate has NaN for it, and adds 0 to a gradient once that is masked.
    Methods that work from ranks need a weight of 1 or 0 on each failure.

    Args:
        data: From `pure.sample`; with your own `model`, your own pytree.
        method: A method, as `fit` takes one.
        model: A life model's name; or your own, from `jw.model`.
        interest: The interest parameter, as in `jw.fit`.
        group: The group that `interest` is in, numbered from 0.
        covariates: The covariates at which the quantity is taken.
        fixed: As in `jw.fit`.
        components: As in `jw.fit`.
        draws: For your own model, the samples behind its expectations.
        seed: The seed of the random numbers.

    Returns:
        An `Estimate` for the shape of a plain family, and otherwise a `Result`.

    Raises:
        DataError: JAX is not in 64-bit mode, or the data are not from `pure.sample`.

    >>> import jax, jweibull as jw
    >>> with jax.enable_x64(True):
    ...     data = jw.pure.sample([3.0, 5.0, 9.0, 20.0])
    ...     print(f"{jw.pure.estimate(data).shape:.3f}")
    1.499
    """
    problem = _problem(data, model, fixed, components, draws, seed)

    def compute_estimate() -> Estimate | Result:
        found = _Prepared.of(problem, method, interest, group, covariates)
        (position, theta, status, _, _), chart = found.estimate(), found.profile.chart
        if interest is None and not isinstance(model, Model) and problem.life.is_family:
            return Estimate(theta.shape, chart.log_scales(theta)[: data._coefficients], status)  # type: ignore[attr-defined]
        value = None if found.profile.focus is None else chart.natural(position)
        params = problem.parameters.as_dict(chart.own.estimates(theta))
        value, params = blanked((value, params), status == Status.OK)
        return Result(value, params, status)

    return mask_derivatives(compute_estimate, lambda result: result.status == Status.OK)
