"""The log of the gamma function and its derivatives, in arithmetic that vectorises.

XLA's own take ten to thirty times as long. Each argument is raised by the recurrence to where
Stirling's series is exact to rounding. An array with any unusual argument is left to XLA.
"""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.numerics.elementary import is_slow, stored

_RAISE = 12
_BERNOULLI = {2: 1 / 6, 4: -1 / 30, 6: 1 / 42, 8: -1 / 30, 10: 5 / 66, 12: -691 / 2730, 14: 7 / 6}
_BERNOULLI |= {16: -3617 / 510, 18: 43867 / 798}
_ORDERS = (1, 2, 3, 4)


def quick_lgamma(x: Array) -> Array:
    """log Γ(x)."""

    def series() -> Array:
        y, product = x + _RAISE, math.prod(x + step for step in range(_RAISE))
        tail = y * _even_powers(1 / y, lambda k: 1 / (k * (k - 1)))
        stirling = (y - 0.5) * jnp.log(y) - y + 0.5 * math.log(2 * math.pi) + tail
        return jnp.where((x == 1) | (x == 2), 0.0, stirling - jnp.log(product))

    return _if_usual(x, False, series, lambda: lax.lgamma(x))


def quick_digamma(x: Array) -> Array:
    """The derivative of log Γ(x)."""

    def series() -> Array:
        y, steps = x + _RAISE, sum(1 / (x + step) for step in reversed(range(_RAISE)))
        return jnp.log(y) - 0.5 / y - _even_powers(1 / y, lambda k: 1 / k) - steps

    return _if_usual(x, False, series, lambda: lax.digamma(x))


def quick_polygamma(order: Array, x: Array) -> Array:
    """The derivative of this `order` of the digamma function, at x."""

    def by_order(value: Callable[[int], float | Array]) -> Array:
        chosen = jnp.asarray(value(_ORDERS[0]))
        for m in _ORDERS[1:]:
            chosen = jnp.where(order == m, value(m), chosen)
        return chosen

    def power(base: Array) -> Array:
        return by_order(lambda m: base**m)

    def series() -> Array:
        inverse = 1 / (x + _RAISE)
        steps = sum(power(each) * each for each in (1 / (x + step) for step in range(_RAISE)))
        tail = _even_powers(inverse, lambda k: by_order(lambda m: math.comb(k + m - 1, m) / k))
        total = steps + power(inverse) * (1 / order + inverse / 2 + tail)
        return by_order(lambda m: (-1.0) ** (m + 1) * math.factorial(m)) * total

    unusual = ~jnp.isin(order, np.array(_ORDERS)).all()
    return _if_usual(x, unusual, series, lambda: lax.polygamma(order, x))


def _even_powers(x: Array, factor: Callable[[int], float | Array]) -> Array:
    """Σ factor(k) B_k x^k over the even k, where B_k is a Bernoulli number."""
    total = jnp.zeros_like(x)
    for k, number in reversed(_BERNOULLI.items()):
        total = (total + number * factor(k)) * x**2
    return total


def _if_usual(
    x: Array, unusual: bool | Array, series: Callable[[], Array], plain: Callable[[], Array]
) -> Array:
    """`series()` where it is quicker and valid, and otherwise XLA's `plain()`."""
    if not is_slow(x):
        return stored(plain())
    return lax.cond(unusual | jnp.any((x < 1e-20) | (x > 1e20)), plain, series)
