"""Block arrowhead matrices: a few shared unknowns, and many strata that do not interact.

Their entries lie along the top, the left and the diagonal, so time and memory are linear in the
strata. A vector has the shared unknowns first, and then each stratified one for all the strata.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.numerics.trees import Leaf

Linear = Callable[[Array], Array]


class Strata(NamedTuple):
    unknowns: int  # in each stratum
    number: int  # of strata

    def split(self, vector: Leaf) -> tuple[Leaf, Leaf]:
        """The last axis of `vector`, split into the shared part and (unknowns, strata)."""
        shared = vector.shape[-1] - self.unknowns * self.number
        return vector[..., :shared], vector[..., shared:].reshape((*vector.shape[:-1], *self))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Arrow:
    head: Leaf  # (shared, shared)
    top: Leaf  # (shared, unknowns, strata): the rest of the first rows
    left: Leaf  # the rest of the first columns, transposed to the shape of `top`
    blocks: Leaf  # (unknowns, unknowns, strata)

    @classmethod
    def of_map(
        cls, times: Linear, size: int, strata: Strata, transposed: Linear | None = None
    ) -> Arrow:
        """The matrix M of order `size` with `times(v)` = M v and `transposed(v)` = Mᵀ v.

        M is symmetric if there is no `transposed`. One product serves all the strata at once.
        """
        shared, own = strata.split(np.arange(size))
        first = jnp.eye(len(shared), size)
        each = (own[:, :1] <= jnp.arange(size)) & (jnp.arange(size) <= own[:, -1:])
        upper, lower = strata.split(jax.vmap(times)(jnp.concatenate([first, 1.0 * each])))
        left, blocks = lower[: len(shared)], lower[len(shared) :].swapaxes(0, 1)
        top = left if transposed is None else strata.split(jax.vmap(transposed)(first))[1]
        return cls(upper[: len(shared)].T, top, left, blocks)

    @classmethod
    def of_products(cls, rows: Array, columns: Array, strata: Strata) -> Arrow:
        """`rows.T @ columns`, without the entries that would link two strata."""
        (a, b), (c, d) = strata.split(rows), strata.split(columns)
        top, left = (jnp.einsum("ni,njs->ijs", *pair) for pair in ((a, d), (c, b)))
        return cls(a.T @ c, top, left, (b[:, :, None] * d[:, None]).sum(axis=0))

    @property
    def strata(self) -> Strata:
        return Strata(*self.blocks.shape[1:])

    @property
    def T(self) -> Arrow:
        return Arrow(self.head.T, self.left, self.top, self.blocks.swapaxes(0, 1))

    def __neg__(self) -> Arrow:
        return jax.tree.map(jnp.negative, self)

    def __matmul__(self, vector: Array) -> Array:
        shared, own = self.strata.split(vector)
        above = self.head @ shared + (self.top * own).sum(axis=(1, 2))
        below = (self.left * shared[:, None, None]).sum(axis=0) + (self.blocks * own).sum(axis=1)
        return jnp.concatenate([above, below.ravel()])

    def diagonal(self) -> Array:
        """The diagonal, in the order of a vector's unknowns."""
        return jnp.concatenate([jnp.diagonal(self.head), jnp.diagonal(self.blocks).T.ravel()])

    def dense(self) -> Array:
        """The same matrix as a square array."""
        size = self.blocks[0].size
        top, left = (part.reshape(len(part), size) for part in (self.top, self.left))
        blocks = self.blocks[..., None] * jnp.eye(self.strata.number)
        return jnp.block([[self.head, top], [left.T, blocks.swapaxes(1, 2).reshape(size, size)]])

    def ordered(self, order: Linear) -> Arrow:
        """The matrix with its shared unknowns permuted, as `order` permutes a vector."""

        def rows(part: Array) -> Array:
            flat = part.reshape(len(part), -1)
            return jax.vmap(order, 1, 1)(flat).reshape(part.shape)

        return Arrow(rows(rows(self.head).T).T, rows(self.top), rows(self.left), self.blocks)

    def solve(self, small: Callable[..., Any], *vectors: Array) -> tuple[list[Array], Array, Array]:
        """The solution for each vector, log |det|, and a `positive` flag for each block.

        `small`, a dense solver of `linear.py`, solves each stratum and then the Schur complement.
        """
        parts, size = [self.strata.split(vector) for vector in vectors], len(self.head)
        found, log_dets, signs = jax.vmap(small, -1, -1)(
            self.blocks, *self.left, *(own for _, own in parts)
        )
        if not size:
            return [each.ravel() for each in found], log_dets.sum(), signs
        effects, rests = jnp.stack(found[:size]), found[size:]
        shared, log_det, sign = small(
            self.head - (self.top[:, None] * effects).sum(axis=(2, 3)),
            *(
                first - (self.top * rest).sum(axis=(1, 2))
                for (first, _), rest in zip(parts, rests, strict=True)
            ),
        )
        solutions = [
            jnp.concatenate([first, (rest - (effects * first[:, None, None]).sum(axis=0)).ravel()])
            for first, rest in zip(shared, rests, strict=True)
        ]
        return solutions, log_det + log_dets.sum(), jnp.append(signs, sign)
