"""Random programs, and extreme values to run them on."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import logsumexp

EXTREMES = [0.0, -0.0, np.inf, -np.inf, np.nan, 1e300, -1e300, 1e-300, 1e-310, 800.0, -800.0, -1.0]
QUICKLY = {
    "xla_backend_optimization_level": 0,
    "xla_disable_hlo_passes": "cse_barrier_expander,algsimp",  # XLA's own algebra is not on trial
}


@jax.custom_jvp
def clipped_slope(x):
    return 2 * x


clipped_slope.defjvps(lambda tangent, _, x: tangent * jnp.clip(x, -1, 1))


def doubled_until_large(a):
    return lax.while_loop(
        lambda s: (s[0] < 4) & (s[1][0, 0] < 3), lambda s: (s[0] + 1, 2 * s[1]), (0, a)
    )[1]


# Each takes two (3, 4) arrays to a third.
STEPS = [
    lambda a, b: a + b,
    lambda a, b: a * b,
    lambda a, b: a / b,
    lambda a, b: a * b[:, :1] / b[:, :1],
    lambda a, b: jnp.exp(a - b.max(axis=1, keepdims=True)),
    lambda a, b: jnp.log(a),
    lambda a, b: jnp.log1p(a),
    lambda a, b: jnp.expm1(a),
    lambda a, b: jnp.exp(jnp.log(a[:, :1])) + b,
    lambda a, b: jnp.maximum(a, b),
    lambda a, b: jnp.where(b[:, :1] != 0, a / b[:, :1], 0),
    lambda a, b: jnp.where(jnp.isfinite(a), a, 1.5) * b.sum(axis=0),
    lambda a, b: logsumexp(a, axis=1, keepdims=True) - b,
    lambda a, b: jnp.cumsum(a, axis=1),
    lambda a, b: lax.cumsum(a, axis=0, reverse=True),
    lambda a, b: jnp.cumprod(a, axis=1),
    lambda a, b: lax.cummax(a, axis=0),
    lambda a, b: a @ b.T @ np.eye(3, 4),
    lambda a, b: jnp.einsum("ij,ik->ik", a, b),
    lambda a, b: jnp.einsum("ij,ij->", a, b) + a,
    lambda a, b: lax.broadcast_in_dim(a[:, :3], (3, 4, 3), (2, 0))[..., 1],
    lambda a, b: a.T.reshape(3, 4),
    lambda a, b: jnp.concatenate([a[:, ::2], b[::-1, 1:3]], axis=1),
    lambda a, b: jnp.sort(a, axis=1) + jnp.argmax(b, axis=0),
    lambda a, b: a.at[1].set(jnp.diagonal(b).sum()),
    lambda a, b: lax.cond(b[0, 0] > 0, jnp.sqrt, jnp.negative, a),
    lambda a, b: doubled_until_large(a),
    lambda a, b: lax.scan(lambda total, row: (total + row,) * 2, b[0], a)[1],
    lambda a, b: clipped_slope(a),
    lambda a, b: a.astype(np.float32).astype(float),
]


def program(seed):
    """Every step once, in a random order, each on earlier values. All the values are results."""

    def run(*inputs):
        generator, values = np.random.default_rng(seed), list(inputs)
        for step in generator.permutation(len(STEPS)):
            # Mostly the early ones, or NaN would swamp the rest.
            first, second = (len(values) * generator.uniform(size=2) ** 3).astype(int)
            values.append(STEPS[step](values[first], values[second]))
        return values

    return run


def tables(seed):
    generator = np.random.default_rng(seed)
    shape = 2, 40, 3, 4
    extreme = generator.uniform(size=shape) < np.linspace(0, 0.4, shape[1])[:, None, None]
    return np.where(extreme, generator.choice(EXTREMES, shape), generator.normal(1, 1, shape))


def assert_same(found, expected):
    for ours, plain in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        assert (ours.shape, ours.dtype) == (plain.shape, plain.dtype)
        np.testing.assert_allclose(ours, plain, rtol=1e-9, atol=1e-12)


def compiled(function):
    return jax.jit(function, compiler_options=QUICKLY)
