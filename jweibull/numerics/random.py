"""Uniform numbers by Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).

JAX has this generator, but the floats that it makes of the bits differ between versions, and a seed
must give the same study in all. Here a number depends on its seed, replicate, line and slot alone,
so padding, blocks, threads and devices cannot matter either.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.numerics.elementary import stored
from jweibull.numerics.trees import Leaf

MOST_REPLICATES = 2**32 - 2**20  # a counter word, less room for padding
_MULTIPLIERS = np.uint32(0xD2511F53), np.uint32(0xCD9E8D57)
_KEY_STEPS = np.array([0x9E3779B9, 0xBB67AE85], np.uint32)


def seed_words(seed: int) -> Leaf:
    """The generator's key, two 32-bit words, for any whole number as a seed."""
    return np.random.SeedSequence(seed).generate_state(2)


class Key(NamedTuple):
    """The address of one replicate's random numbers."""

    seed: Leaf  # from `seed_words`
    replicate: Leaf
    resample: Leaf = 0  # from 1, for the bootstrap of a replicate

    def uniform(self, shape: tuple[int, ...], purpose: int = 0) -> Array:
        """Uniforms in (0, 1), shaped (lines, slots). Each `purpose`, 0 to 3, has its own."""
        line, slot = (lax.broadcasted_iota(np.uint32, shape, axis) for axis in (0, 1))
        replicate, resample = (jnp.asarray(word).astype(np.uint32) for word in self[1:])
        high, low, _, _ = philox(self.seed, (slot, 4 * line + purpose, replicate, resample))
        if not jax.enable_x64.value:
            return stored(((high >> 9).astype(np.float32) + 0.5) * 2.0**-23)
        whole = ((high >> 6).astype(np.int64) << 26 | low >> 6).astype(np.float64)
        return stored((whole + 0.5) * 2.0**-52)

    def for_jax(self) -> Array:
        """A key for `jax.random`, as a user's sampler needs."""
        root = jax.random.wrap_key_data(self.seed, impl="threefry2x32")
        return jax.random.fold_in(jax.random.fold_in(root, self.resample), self.replicate)


def philox(key: Leaf, counter: tuple[Leaf, Leaf, Leaf, Leaf]) -> tuple[Array, ...]:
    """The four random 32-bit words for a `key` of two words and a `counter` of four."""
    kind = np.uint64 if jax.enable_x64.value else np.uint32
    a, b, c, d = (jnp.asarray(word, kind) for word in counter)
    keys = key + np.arange(10, dtype=np.uint32)[:, None] * _KEY_STEPS
    for round_ in range(10):
        (high_a, low_a), (high_c, low_c) = map(_product, _MULTIPLIERS, (a, c))
        a, b, c, d = high_c ^ b ^ keys[round_, 0], low_c, high_a ^ d ^ keys[round_, 1], low_a
    return tuple(word.astype(np.uint32) for word in (a, b, c, d))


def _product(multiplier: np.uint32, word: Array) -> tuple[Array, Array]:
    """The product's high and low words. In 64 bits, the low word has junk above bit 32."""
    if word.dtype == np.uint32:
        return lax.mulhi(jnp.asarray(multiplier), word), multiplier * word
    whole = (word & np.uint32(0xFFFFFFFF)) * multiplier
    return whole >> 32, whole
