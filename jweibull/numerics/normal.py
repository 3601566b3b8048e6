"""The standard normal distribution, accurate in both tails, in few operations."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy import special

from jweibull.numerics.elementary import horner

_FAR = 20.0  # from here on the asymptotic series is exact to rounding
_SERIES = np.cumprod(np.arange(1.0, -18, -2))  # 1 − x + 3x² − 15x³ + …


def log_density(z: Array) -> Array:
    """log φ(z)."""
    return -0.5 * (z**2 + float(np.log(2 * np.pi)))


@jax.custom_jvp
@functools.partial(jax.jit, inline=True)  # each order of derivative would trace it again
def log_survival(z: Array) -> Array:
    """log(1 − Φ(z)), with full relative accuracy where it is near 0, which `log_ndtr` lacks."""
    tail, far = 0.5 * lax.erfc(jnp.abs(z) / np.sqrt(2)), z > _FAR
    mills = horner(_SERIES, 1 / z**2) / z
    right = jnp.log(jnp.where(far, mills, tail)) + jnp.where(far, log_density(z), 0.0)
    return jnp.where(z < 0, jnp.log1p(-tail), right)


log_survival.defjvps(lambda tangent, value, z: -tangent * jnp.exp(log_density(z) - value))


def quantile(probability: Array) -> Array:
    """Φ⁻¹(probability)."""
    return special.ndtri(probability)


# Wichura's (1988) numerators and denominators, from the lowest power: middle, tail and far tail.
_RATIOS = """
3.3871328727963666 133.14166789178438 1971.5909503065514 13731.693765509461
45921.953931549871 67265.770927008701 33430.575583588128 2509.0809287301227
1 42.313330701600911 687.18700749205791 5394.1960214247511
21213.794301586596 39307.895800092711 28729.085735721943 5226.4952788528546
1.4234371107496836 4.6303378461565453 5.7694972214606914 3.6478483247632046
1.2704582524523684 0.24178072517745061 0.022723844989269185 7.7454501427834141e-4
1 2.0531916266377588 1.6763848301838038 0.68976733498510000
0.14810397642748007 0.015198666563616457 5.4759380849953449e-4 1.0507500716444168e-9
6.6579046435011038 5.4637849111641144 1.7848265399172913 0.29656057182850489
0.026532189526576123 1.2426609473880784e-3 2.7115555687434876e-5 2.0103343992922881e-7
1 0.59983220655588794 0.13692988092273581 0.014875361290850615
7.8686913114561326e-4 1.8463183175100547e-5 1.4215117583164459e-7 2.0442631033899398e-15
"""


def from_uniform(uniform: Array) -> Array:
    """Φ⁻¹(uniform) strictly inside (0, 1), to rounding, with one division and one `log`."""
    centred = uniform - 0.5
    middle = jnp.abs(centred) <= 0.425
    root = jnp.sqrt(-jnp.log(jnp.minimum(uniform, 1 - uniform)))
    x = jnp.where(middle, 0.180625 - centred**2, root - jnp.where(root > 5, 5.0, 1.6))

    def polynomial(by_region: Any) -> Array:
        inner, tail, far = (horner(terms, x) for terms in by_region)
        return jnp.where(middle, inner, jnp.where(root > 5, far, tail))

    above, below = np.array(_RATIOS.split(), float).reshape(3, 2, 8).transpose(1, 0, 2)
    return jnp.where(middle, centred, jnp.sign(centred)) * polynomial(above) / polynomial(below)
