"""The two tails of a density on the whole line, by a quadrature that autodiff can pass through."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.numerics.derivatives import Elementwise, taylor

_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(48) + np.array([[1], [0]])) / 2
# A coarse grid of distances on which to find the tail's end, and fractions that refine it.
_PROBES, _SHARES = 4.0 ** np.arange(12.0), 4.0 ** -np.linspace(0.2, 0.8, 4)
_NEGLIGIBLE = 36.0  # the tail ends where the log density has fallen by this much


def log_one_less(log_chance: Array) -> Array:
    """log(1 − p) from log p. The value and its slopes keep their accuracy at both ends."""
    small = log_chance < -np.log(2)
    if_small = jnp.log1p(-jnp.exp(jnp.where(small, log_chance, -1.0)))
    return jnp.where(small, if_small, jnp.log(-jnp.expm1(jnp.where(small, -1.0, log_chance))))


def log_tail(log_density: Elementwise, y: Array, upper: Array) -> Array:
    """The log of the density's integral above y where `upper`, and elsewhere below y.

    It is accurate to about 10⁻⁹ if the density is smooth and that tail does not hold its mode.
    `log_density` must broadcast over one more axis, first.
    """
    top, slope, curvature = lax.stop_gradient(taylor(log_density, y))
    length = 1 / jnp.hypot(slope, jnp.sqrt(jnp.abs(curvature)))
    length = jnp.where((length > 0) & (length < 1e6), length, 1.0)
    unit, by_node = jnp.where(upper, length, -length), (-1, *[1] * top.ndim)

    def matters(distances: Array) -> Array:
        logs = lax.stop_gradient(log_density(y + unit * distances))
        return (logs >= top - _NEGLIGIBLE) & (logs < jnp.inf)

    probes = jnp.asarray(_PROBES.reshape(by_node))
    beyond = 4 * jnp.where(matters(probes), probes, 0.25).max(axis=0)
    probes = beyond * _SHARES.reshape(by_node)
    span = jnp.log1p(jnp.where(matters(probes), probes, beyond / 4).max(axis=0) / _SHARES[0])
    # A Gauss rule in log(1 + distance), so that a long tail leaves nodes for its first bend.
    distances = jnp.expm1(span * _NODES.reshape(by_node))
    weights = length * span * _WEIGHTS.reshape(by_node) * (1 + distances)
    # A far node may overflow, which would poison the derivatives even at a weight of 0.
    used = matters(distances)
    ratios = jnp.exp(log_density(y + unit * jnp.where(used, distances, 0.0)) - top)
    total = (jnp.where(used, weights, 0.0) * ratios).sum(axis=0)
    return jnp.where(top == -jnp.inf, top, top + jnp.log(total))


def log_tails(log_density: Elementwise, y: Array, upper: Array) -> tuple[Array, Array]:
    """log P(Y < y) and log P(Y > y). The second is integrated where `upper`, else the first."""
    near = log_tail(log_density, y, upper)
    far = log_one_less(near)
    return jnp.where(upper, far, near), jnp.where(upper, near, far)
