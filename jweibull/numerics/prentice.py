"""Prentice's (1974) log-gamma distribution of w, which is smooth through the normal at q = 0.

With a = q⁻², a·exp(q w) is a gamma variate of shape a. The incomplete gamma function has no second
derivative in a in JAX, and none at all at q = 0, so the tails are integrated instead.
"""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.numerics.derivatives import value_and_slope, with_own_derivatives
from jweibull.numerics.elementary import horner

_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(22) + np.array([[1], [0]])) / 2
_DEPTH = 32.0  # the tail is integrated until the log density has fallen by this much
_LARGEST = 60.0  # exponent allowed; beyond it the density is 0, and its derivatives would overflow
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_RAISE = 16

# Each `jit` here is for tracing: its derivatives are then worked out once, and not at every use.
Function = Callable[[Array, Array], Array]


@with_own_derivatives
def _excess(x: Array) -> Array:
    """(eˣ − 1 − x)/x²."""
    small = jnp.abs(x) < 0.05
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, jnp.minimum(x, _LARGEST))
    series = horner(tuple(1 / math.factorial(power + 2) for power in range(7)), near)
    return jnp.where(small, series, (jnp.expm1(far) - far) / far**2)


@with_own_derivatives
def _stirling_error(s: Array) -> Array:
    """log Γ(a) less Stirling's formula, at a = 1/s. A small a is first raised by the recurrence."""
    raised = s > 1 / _RAISE
    large = jnp.where(raised, s, 1.0)
    # Few factors to each log, or its derivatives would overflow in float32.
    steps = sum(
        jnp.log(math.prod(1 + k * large for k in range(at, _RAISE, 5))) for at in range(1, 6)
    )
    change = (1 / large + _RAISE - 0.5) * jnp.log1p(_RAISE * large) - _RAISE - steps
    s = jnp.where(raised, s / (1 + _RAISE * s), s)
    return s * horner(_STIRLING, s**2) + jnp.where(raised, change, 0.0)


@jax.jit
def log_density(w: Array, q: Array) -> Array:
    """The log density at w, for the shape q."""
    return -0.5 * math.log(2 * math.pi) - _stirling_error(q**2) - w**2 * _excess(q * w)


def log_moment(power: Array, q: Array) -> Array:
    """log E[exp(power × w)]; infinite unless 1 + power × q is positive."""
    exists = power * q > -1
    x = jnp.log1p(jnp.where(exists, power * q, 0.0))
    growth = jnp.exp(x) * _excess(-x) * (power / (1 + x * _excess(x))) ** 2
    value = growth - x / 2 + _stirling_error(q**2 * jnp.exp(-x)) - _stirling_error(q**2)
    return jnp.where(exists, value, jnp.inf)


def _mills_ratio(w: Array, q: Array) -> Array:
    """Mills's ratio: the probability above w ≥ 0, over the density at w."""
    w, q = w[..., None], q[..., None]
    x = jnp.minimum(q * w, _LARGEST)
    slope, bend = w * (1 + x * _excess(x)), jnp.exp(x)
    distance, weights = _rule(*lax.stop_gradient((slope, bend, q)))
    fall = distance * (slope + bend * distance * _excess(q * distance))
    return (weights * jnp.exp(-fall)).sum(axis=-1)


@jax.jit
def _rule(slope: Array, bend: Array, q: Array) -> tuple[Array, Array]:
    """Gauss nodes and weights, over the distance in which the log density falls by `_DEPTH`.

    `slope` and `bend` are its negated first and second derivatives where the tail starts.
    """
    normal = jnp.sqrt(2 * _DEPTH / jnp.maximum(bend, 1e-30))
    steep = jnp.maximum(q, 1e-8) * normal
    reach = jnp.where(
        q > 0, normal * jnp.log1p(steep + steep**2 / 2) / steep, math.sqrt(2 * _DEPTH) - _DEPTH * q
    )
    reach = jnp.minimum(reach, _DEPTH / (slope + 1e-30))
    for _ in range(2):  # Newton's steps, which approach that distance from above
        fall, rate = value_and_slope(lambda s: s * (slope + bend * s * _excess(q * s)), reach)
        reach = reach - (fall - _DEPTH) / rate
    # With q below 0 the tail is exponential, after a bend that needs nodes of its own.
    crowding = jnp.log1p(reach * jnp.maximum(-q, 0.0) / 4) + 1e-3
    grown, size = jnp.expm1(crowding * _NODES), reach / jnp.expm1(crowding)
    return size * grown, size * crowding * (grown + 1) * _WEIGHTS


def _integrated(w: Array, q: Array) -> Array:
    """log P(W > w), by integrating the tail away from the mode, which alone can be small."""
    side = jnp.where(w < 0, -1.0, 1.0)
    tail = log_density(w, q) + jnp.log(_mills_ratio(side * w, side * q))
    return jnp.where(w < 0, jnp.log1p(-jnp.exp(jnp.where(w < 0, tail, -1.0))), tail)


def _in_q(function: Function, order: int) -> Function:
    if not order:
        return function
    lower = _in_q(function, order - 1)
    return lambda w, q: value_and_slope(lambda at: lower(w, at), q)[1]


@functools.cache
def _derivative(order: int) -> Function:
    """The derivative of this `order` in q of log P(W > w). Those in w need no new integral."""
    function = jax.custom_jvp(jax.jit(_in_q(_integrated, order)))

    def falling(w: Array, q: Array) -> Array:
        # Far out the two logs are too large to subtract, and the hazard no longer matters.
        return -jnp.exp(jnp.minimum(log_density(w, q) - _derivative(0)(w, q), _LARGEST))

    by_w = jax.jit(_in_q(falling, order))
    function.defjvps(
        lambda tangent, _, w, q: tangent * by_w(w, q),
        lambda tangent, _, w, q: tangent * _derivative(order + 1)(w, q),
    )
    return function


def log_survival(w: Array, q: Array) -> Array:
    """log P(W > w) for the shape q, with derivatives of any order in both."""
    return _derivative(0)(jnp.asarray(w, float), jnp.asarray(q, float))
