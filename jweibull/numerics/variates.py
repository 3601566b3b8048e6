"""The numbers that `jax.random.gamma` gives for a key, to rounding, in a tenth of the time.

Its method is Marsaglia and Tsang's (2000) rejection sampler, which rejects a few tries in a
hundred. JAX repeats the work for every number until the last is accepted. Here only the rejected
are redrawn.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.numerics import normal
from jweibull.numerics.devices import is_on_cpu
from jweibull.numerics.elementary import stored

Words = tuple[Array, Array]
_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)
_LANE = 32  # variates in a group, whose rejected ones are redrawn one at a time


def applies(keys: Array, shapes: Array) -> bool:
    """Whether `gamma` can replace JAX's: for its default generator, in float64 on a CPU."""
    usual_stream = str(jax.random.key_impl(keys)) == "threefry2x32"
    usual_stream &= getattr(jax.config, "jax_threefry_partitionable", True)
    return usual_stream and is_on_cpu() and shapes.dtype == np.float64 and shapes.size > 0


def gamma(keys: Array, shapes: Array, log_space: bool) -> Array:
    """Gamma variates, or in `log_space` their logs. `shapes` has the axes of `keys` first."""
    words, alpha = jax.random.key_data(keys).reshape(-1, 2), shapes.reshape(keys.size, -1).T
    own = _child((words[:, 0], words[:, 1]), lax.broadcasted_iota(np.uint32, alpha.shape, 0))
    middle = jnp.where(alpha < 1, alpha + 1, alpha) - 1 / 3
    chain = _child(own, 0)
    value = middle * _finished(_try(chain, _child(chain, 1), middle), middle)

    def log_factor() -> Array:
        """log U^(1/α) where the shape α is below 1, and so was raised by 1."""
        log_uniform = jnp.log1p(-_uniform(_child(own, 1)))
        return jnp.where((alpha >= 1) | (log_uniform == 0), 0.0, log_uniform / alpha)

    if log_space:
        value = jnp.log(value)
    join = jnp.add if log_space else lambda x, log: x * jnp.exp(log)
    value = lax.cond(jnp.any(alpha < 1), lambda: join(value, log_factor()), lambda: value)
    return value.T.reshape(shapes.shape)


class _Try(NamedTuple):
    chain: Words  # the key of this try
    link: Words  # and of its normal number, which is drawn again if `cube` is not positive
    cube: Array
    refused: Array


def _try(chain: Words, link: Words, middle: Array) -> _Try:
    """One proposal, d v with v = (1 + x/√(9d))³ for a normal x, where d is `middle`."""
    x = stored(normal.from_uniform(_uniform(_child(link, 1)) + 2.0**-54))
    cube, uniform = (1 + x * (1 / 3) / jnp.sqrt(middle)) ** 3, _uniform(_child(chain, 2))
    above = jnp.log(uniform) >= x**2 / 2 + middle * (1 - cube + jnp.log(cube))
    return _Try(chain, link, *stored((cube, (cube <= 0) | above)))


def _again(last: _Try, middle: Array) -> _Try:
    def either(chosen: Array, then: Any, otherwise: Any) -> Any:
        return jax.tree.map(lambda *pair: jnp.where(chosen, *pair), then, otherwise)

    redrawn = last.cube <= 0
    chain = either(redrawn, last.chain, _child(last.chain, 0))
    link = _child(either(redrawn, last.link, chain), (~redrawn).astype(np.uint32))
    return either(last.refused, _try(chain, link, middle), last)


def _finished(first: _Try, middle: Array) -> Array:
    """The accepted v of every variate, after redrawing those that the `first` try rejected."""
    size, width = len(middle), min(len(middle), _LANE)

    def in_lanes(part: Array) -> Array:
        return jnp.pad(part, ((0, -size % width), (0, 0))).reshape(width, -1)

    tries, middles = jax.tree.map(in_lanes, (first, middle))
    place = lax.broadcasted_iota(np.int32, middles.shape, 0)

    def serve_one(state: tuple[Array, Array]) -> tuple[Array, Array]:
        cubes, waiting = state
        turn = stored(jnp.where(waiting, place, -1).max(axis=0))
        mine = place == turn
        last, its_middle = jax.tree.map(
            lambda part: stored(jnp.where(mine, part, 0).sum(axis=0, dtype=part.dtype)),
            (tries._replace(refused=None), middles),
        )
        last = lax.while_loop(
            lambda each: each.refused.any(),
            lambda each: _again(each, its_middle),
            last._replace(refused=turn >= 0),
        )
        return jnp.where(mine, last.cube, cubes), waiting & ~mine

    cubes, _ = lax.while_loop(lambda state: state[1].any(), serve_one, (tries.cube, tries.refused))
    return cubes.reshape(-1, middle.shape[1])[:size]


def _uniform(key: Words) -> Array:
    high, low = _child(key, 0)
    return stored(high.astype(float) * 2.0**-32 + (low >> 12).astype(float) * 2.0**-52)


@jax.jit
def _child(key: Words, number: Any) -> Words:
    """Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011), of (0, `number`)."""
    schedule = *key, key[0] ^ key[1] ^ np.uint32(0x1BD11BDA)
    a, b = jnp.broadcast_arrays(key[0], key[1] + jnp.asarray(number, np.uint32))
    for stage in range(1, 6):
        for bits in _ROTATIONS[1 - stage % 2]:
            a += b
            b = (b << bits | b >> 32 - bits) ^ a
        a, b = a + schedule[stage % 3], b + schedule[(stage + 1) % 3] + np.uint32(stage)
    # As one array, or each word would have a loop of its own.
    both = stored(a.astype(np.uint64) << 32 | b)
    return (both >> 32).astype(np.uint32), both.astype(np.uint32)
