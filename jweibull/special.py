"""The logs of the incomplete gamma and beta functions, for use in your own laws and models.

JAX's own can be differentiated in their shapes once or not at all, and a fit needs two or three
derivatives. These have every derivative in every argument, and keep their relative accuracy, of
about 10⁻⁹, in both tails. They run under `jit` and `vmap`, and in JAX's current precision.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from jweibull.numerics.tails import log_tails

__all__ = ["log_betainc", "log_gammainc", "log_gammaincc"]


def log_gammainc(a: ArrayLike, x: ArrayLike) -> Array:
    """log P(a, x): the log chance that a standard gamma variate is below x.

    Args:
        a: Its shape, above 0.
        x: 0 or more.

    Returns:
        An array of their common shape; NaN where an argument is out of range.

    >>> import jweibull as jw
    >>> print(f"{jw.special.log_gammainc(2.0, 1.0):.4f}")
    -1.3309
    """
    return _gamma_tails(jnp.asarray(a, float), jnp.asarray(x, float))[0]


def log_gammaincc(a: ArrayLike, x: ArrayLike) -> Array:
    """log Q(a, x): the log chance that a standard gamma variate is above x.

    Args:
        a: Its shape, above 0.
        x: 0 or more.

    Returns:
        An array of their common shape; NaN where an argument is out of range.

    >>> import jweibull as jw
    >>> print(f"{jw.special.log_gammaincc(2.0, 1.0):.4f}")
    -0.3069
    """
    return _gamma_tails(jnp.asarray(a, float), jnp.asarray(x, float))[1]


def log_betainc(a: ArrayLike, b: ArrayLike, x: ArrayLike) -> Array:
    """The log chance that a beta variate is below x. That above x is `log_betainc(b, a, 1 - x)`.

    Args:
        a: Its first shape, above 0.
        b: Its second shape, above 0.
        x: From 0 to 1.

    Returns:
        An array of their common shape; NaN where an argument is out of range.

    >>> import jweibull as jw
    >>> print(f"{jw.special.log_betainc(2.0, 3.0, 0.4):.4f}")
    -0.6447
    """
    return _beta_below(*(jnp.asarray(each, float) for each in (a, b, x)))


# Each `jit` is for tracing: its derivatives are then worked out once, and not at every use.
@jax.jit
def _gamma_tails(a: Array, x: Array) -> tuple[Array, Array]:
    a, x = jnp.broadcast_arrays(a, x)
    inside, constant = (x > 0) & (x < jnp.inf), gammaln(a)
    y = jnp.log(jnp.where(inside, x, 1.0))
    below, above = log_tails(lambda u: a * u - jnp.exp(u) - constant, y, inside & (x > a + 1))
    valid = (a > 0) & (x >= 0)
    return _or_end(below, inside, x > 0, valid), _or_end(above, inside, x == 0, valid)


@jax.jit
def _beta_below(a: Array, b: Array, x: Array) -> Array:
    a, b, x = jnp.broadcast_arrays(a, b, x)
    inside, constant = (x > 0) & (x < 1), gammaln(a) + gammaln(b) - gammaln(a + b)
    share = jnp.where(inside, x, 0.5)

    def log_density(logit: Array) -> Array:
        return -a * jax.nn.softplus(-logit) - b * jax.nn.softplus(logit) - constant

    upper = share > (a + 1) / (a + b + 2)
    below, _ = log_tails(log_density, jnp.log(share) - jnp.log1p(-share), upper)
    return _or_end(below, inside, x == 1, (a > 0) & (b > 0) & (x >= 0) & (x <= 1))


def _or_end(log_chance: Array, inside: Array, certain: Array, valid: Array) -> Array:
    """At the ends of its range a chance is 1 where it is `certain`, and otherwise 0."""
    at_end = jnp.where(certain, 0.0, -jnp.inf)
    return jnp.where(valid, jnp.where(inside, log_chance, at_end), jnp.nan)
