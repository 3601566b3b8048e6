"""What the models with several components share: their sums, their starts and their faults."""

import functools
from collections.abc import Iterable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.errors import Status
from jweibull.lifetime.data.rows import Rows
from jweibull.numerics.trees import Leaf

_FEWEST_TIMES = 2.5  # distinct failure times that a component rests on, each by its share of it
_THIN_TIMES = 5.0
_WIDEST_RATIO = 300.0  # of two shapes
# A component that is so much narrower than another, on under so many times, must gain so much.
_SPIKE_RATIO, _SPIKE_TIMES, _SPIKE_GAIN = 15.0, 8.0, 6.0
CAUSES = {
    Status.INFINITE_SHAPE: "a component collapses onto one or two tied or isolated times, where "
    "the likelihood has no bound. Use fewer components or fix the shapes; if the times are "
    "rounded, give each as an interval",
    Status.NOT_IDENTIFIED: "two components coincide, so the data show no sign of both. Use fewer, "
    "or the plain model",
}


def log_sum(logs: Array, weights: Array | float = 1.0) -> Array:
    """log Σ weights × exp(logs), over the last axis."""
    top = lax.stop_gradient(logs.max(axis=-1))
    return top + jnp.log((weights * jnp.exp(logs - top[..., None])).sum(axis=-1) + 1e-100)


def log_blend(log_survivals: Array, weights: Array) -> Array:
    """`log_sum`, for weights that add up to 1, with its relative accuracy kept near 0."""
    failed = -(weights * jnp.expm1(log_survivals)).sum(axis=-1)
    early = failed < 0.5
    late = log_sum(log_survivals, weights)
    return jnp.where(early, jnp.log1p(-jnp.where(early, failed, 0.0)), late)


@functools.cache
def scattered(size: int) -> Leaf:
    """Seeded starts: the centre, the width and the share of each component.

    The first cut the failures into early and late, and the rest put components anywhere.
    """
    if size == 1:
        return np.array([[[0.0], [1.0], [1.0]]])
    generator, starts = np.random.default_rng(0), 8 * (size - 1)
    shares = generator.dirichlet(np.full(size, 1.5), 2 * starts)
    shares[:starts, 0] *= np.geomspace(0.2, 5, starts)
    shares = 0.04 + (1 - 0.04 * size) * shares / shares.sum(axis=1, keepdims=True)
    middles = np.cumsum(shares, axis=1) - shares / 2
    middles[starts:] = generator.uniform(0.05, 0.95, (starts, size))
    widths = shares**0.7
    return np.stack([0.55 * np.log(middles / (1 - middles)), widths, shares], axis=1)


def are_far_apart(shapes: Array) -> Array:
    return shapes.max() > _WIDEST_RATIO * shapes.min()


def fault(shapes: Array, rows: Rows, log_shares: Array, telling: Iterable[Array]) -> Array:
    """`log_shares` says, up to a constant, how much of each row's failure is each component's.

    Two components that have the same values of the parameters in `telling` are one.
    """
    size = log_shares.shape[-1]
    if size == 1:
        return jnp.int32(Status.OK)
    support = _support(rows, log_shares)
    values = jnp.concatenate([each.reshape(-1, size) for each in telling])
    one, other = values[:, :, None], values[:, None, :]
    gaps = 2 * jnp.abs(one - other) / (jnp.abs(one) + jnp.abs(other) + 1e-300)
    gaps = gaps.max(axis=0) + np.eye(size)
    collapsed = are_far_apart(shapes) | (support.min() < _FEWEST_TIMES)
    status = jnp.where(collapsed, Status.INFINITE_SHAPE, Status.OK)
    status = jnp.where(support.min() < 0.01, Status.NO_MAXIMUM, status)
    return jnp.where(gaps.min() < 1e-3, Status.NOT_IDENTIFIED, status).astype(jnp.int32)


def handicap(shapes: Array, rows: Rows, log_shares: Array) -> Array:
    """In most small samples a few times lie close by chance, and a spike on them is a maximum."""
    shapes = shapes.reshape(-1, log_shares.shape[-1]).max(axis=0)
    spikes = (shapes > _SPIKE_RATIO * shapes.min()) & (_support(rows, log_shares) < _SPIKE_TIMES)
    return _SPIKE_GAIN * spikes.any()


def is_thin(rows: Rows, log_shares: Array) -> Array:
    """Whether a component rests on so few times that most samples would have such a cluster."""
    return _support(rows, log_shares).min() < _THIN_TIMES


def _support(rows: Rows, log_shares: Array) -> Array:
    """The distinct failure times of each component. An interval's likelihood is bounded, so one is
    enough."""
    times = (rows.failed & (rows.count > 0)) * jnp.where(rows.exact, 1.0, _FEWEST_TIMES)
    shares = jnp.exp(log_shares - log_sum(log_shares)[..., None])
    return (times[..., None] * shares).sum(axis=(0, 1))
