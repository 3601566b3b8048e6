"""Small operations, written so that XLA makes good code of them on the CPU."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.numerics.devices import is_on_cpu

_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 bits to spare
# A Chebyshev fit of (exp r − 1 − r)/r² for |r| up to ½ log 2, from the lowest power. Its relative
# error is under 2 × 10⁻¹⁷.
_EXP = """
0.5000000000000001 0.16666666666666669 0.04166666666662413 0.008333333333330062
0.0013888888917213717 0.00019841269863053618 2.4801521295954376e-05 2.7557268459997064e-06
2.7620088445409746e-07 2.510038549551032e-08
"""


def stored[Tree](x: Tree) -> Tree:
    """`x`, computed once, in a kernel of its own. XLA would copy cheap arithmetic into each use."""
    return lax.optimization_barrier(x)


@jax.custom_batching.custom_vmap
def any_lane(flags: Array) -> Array:
    """`jnp.any`, over the axes of `vmap` too: a loop that tests it needs no masks by replicate."""
    return jnp.any(flags)


any_lane.def_vmap(lambda size, batched, flags: (any_lane(flags), False))


@jax.custom_jvp
def reciprocal(x: Array) -> Array:
    """1/x, with derivatives that need no further division."""
    return 1 / x


reciprocal.defjvps(lambda tangent, inverse, _: -tangent * inverse**2)


def is_slow(x: Array) -> bool:
    """Whether XLA's own functions of it are slow: most call the C library for each value."""
    return jnp.result_type(x) == np.float64 and is_on_cpu()


def horner(coefficients: Any, x: Array) -> Array:
    """The polynomial at x with these `coefficients`, from the lowest power."""
    terms = np.asarray(coefficients)[::-1].tolist()
    return functools.reduce(lambda total, term: total * x + term, terms)


def _polynomial(coefficients: str, x: Array) -> Array:
    """Likewise, by Estrin's pairs, whose products need not wait for each other as Horner's do."""
    terms: list[Any] = list(map(float, coefficients.split()))
    while len(terms) > 1:
        odd = terms[-1:] * (len(terms) % 2)
        terms = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)] + odd
        x = x * x
    return terms[0]


def quick_exp(x: Array) -> Array:
    """`jnp.exp`, to a unit in the last place, in two thirds of the time. It has no derivative."""
    if not is_slow(x):
        return jnp.exp(x)
    x = jnp.where(x < -708.4, -708.4, jnp.where(x > 710.0, 710.0, x))  # which give 0 and inf
    exponent = jnp.floor(x * (1 / np.log(2)) + 0.5)
    r = x - exponent * _LOG_2[0] - exponent * _LOG_2[1]
    # The sum leaves the exponent in its lowest bits. It is one short, since 2¹⁰²⁴ would overflow.
    bits = lax.bitcast_convert_type(exponent + (2.0**52 + 1022), jnp.int64) << 52
    near_one = 1 + (r + r * r * _polynomial(_EXP, r))
    return stored((near_one + near_one) * lax.bitcast_convert_type(bits, jnp.float64))


def quick_pow(x: Array, y: Array, log_size: Array) -> Array:
    """`x ** y`, given log |x|. Its rounding error grows with the log of the result."""
    size = jnp.where((y == 0) | (jnp.abs(x) == 1), 1.0, quick_exp(y * log_size))
    whole, odd = jnp.floor(y) == y, jnp.floor(y / 2) * 2 != y
    signed = jnp.where(jnp.signbit(x) & whole & odd, -size, size)
    return stored(jnp.where((x < 0) & (x > -jnp.inf) & ~whole, jnp.nan, signed))
