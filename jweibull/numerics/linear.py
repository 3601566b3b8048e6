"""Linear systems. A diagonal matrix is held as a vector, and one with strata as an `Arrow`.

Calling LAPACK for each replicate would cost more than its fit, so small matrices are eliminated in
plain arithmetic. No result depends on how the unknowns are scaled.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve

from jweibull.numerics.arrow import Arrow
from jweibull.numerics.elementary import any_lane, stored
from jweibull.numerics.trees import Leaf

_UNROLLED = 8  # the most unknowns that are eliminated without LAPACK
_ROUNDING = 1e-13  # a pivot this much smaller than its diagonal entry is zero
_LEAST_PIVOT = 1e-100


@contextlib.contextmanager
def full_precision() -> Iterator[None]:
    """Trace matrix products in full precision. A GPU would round float32 to TF32's ten bits."""
    with jax.default_matmul_precision("highest"):
        yield


class LinearSolution(NamedTuple):
    solutions: list[Array]  # one for each right-hand side
    log_det: Array  # log |det|
    positive: Array


def safe_pivot(pivot: Array, diagonal: Array) -> tuple[Array, Array]:
    """|pivot|, floored at its `diagonal` entry's rounding; and whether pivot is above the floor."""
    floor = _ROUNDING * jnp.abs(diagonal) + _LEAST_PIVOT
    return jnp.maximum(jnp.abs(pivot), floor), pivot > floor


def solve_uphill(matrix: Array | Arrow, *vectors: Array) -> LinearSolution:
    """Solve a symmetric system for each vector. `positive` says if it is positive definite.

    If it is not, pivots or eigenvalues are made positive, so that Newton's step still goes uphill.
    """
    if isinstance(matrix, Arrow):
        solutions, size, signs = matrix.solve(solve_uphill, *vectors)
        return LinearSolution(solutions, size, signs.all())
    if matrix.ndim == 1 or len(matrix) == 1:
        pivots, positive = safe_pivot(matrix.ravel(), matrix.ravel())
        inverse = stored(1 / pivots)
        return LinearSolution(
            [part * inverse for part in vectors], jnp.log(pivots).sum(), positive.all()
        )
    if len(matrix) > _UNROLLED:
        return _solve_large(matrix, jnp.stack(vectors, axis=1))
    solutions, pivots = _eliminate(matrix, vectors, lambda i, at: safe_pivot(at, matrix[i, i])[0])
    sizes, positive = safe_pivot(pivots, diagonal(matrix))
    return LinearSolution(solutions, jnp.log(sizes).sum(), positive.all())


def solve_general(matrix: Array | Arrow, *vectors: Array) -> LinearSolution:
    """Solve a nearly positive definite system for each vector. `positive` says if det > 0."""
    if isinstance(matrix, Arrow):
        solutions, size, signs = matrix.solve(solve_general, *vectors)
        return LinearSolution(solutions, size, (~signs).sum() % 2 == 0)
    if matrix.ndim == 1:
        solutions, pivots = [part / matrix for part in vectors], matrix
    elif len(matrix) > _UNROLLED:
        sign, size = jnp.linalg.slogdet(matrix)
        return LinearSolution([jnp.linalg.solve(matrix, part) for part in vectors], size, sign > 0)
    else:
        solutions, pivots = _eliminate(matrix, vectors, lambda _, pivot: pivot)
    return LinearSolution(solutions, jnp.log(jnp.abs(pivots)).sum(), (pivots < 0).sum() % 2 == 0)


def solve(matrix: Array, vector: Array) -> Array:
    """matrix⁻¹ vector, by `solve_general`."""
    return solve_general(matrix, vector).solutions[0]


def inverse(matrix: Array) -> Array:
    """The inverse, by `solve_general`; a vector if the matrix is held as one."""
    if matrix.ndim == 1 or not matrix.size:
        return 1 / matrix
    return jax.vmap(solve, (None, 0), 1)(matrix, jnp.eye(len(matrix)))


def pivots_of(matrix: Array) -> Array:
    """The pivots of a symmetric matrix, which are all positive if it is positive definite."""
    if len(matrix) > _UNROLLED:
        return jnp.diagonal(jnp.linalg.cholesky(matrix)) ** 2
    return _eliminate(matrix, (), lambda _, pivot: pivot)[1]


def log_det(matrix: Array | Arrow) -> Array:
    """The log determinant; NaN if the determinant is negative."""
    found = solve_general(matrix)
    return found.log_det + jnp.where(found.positive, 0.0, jnp.nan)


def diagonal(matrix: Array | Arrow) -> Array:
    """`jnp.diagonal`, with no gather."""
    if isinstance(matrix, Arrow):
        return matrix.diagonal()
    return jnp.where(np.eye(len(matrix), dtype=bool), matrix, 0.0).sum(axis=1)


def _eliminate(
    matrix: Array, vectors: tuple[Array, ...], divisor: Callable[[int, Array], Array]
) -> tuple[list[Array], Array]:
    """Gauss–Jordan with no exchanges, dividing row i by `divisor(i, pivot)`: solutions, pivots."""
    size, pivots = len(matrix), [jnp.zeros(0, matrix.dtype)]
    table = jnp.concatenate([matrix, *(part[:, None] for part in vectors)], axis=1)
    for i in range(size):
        pivots.append(table[i, :1])
        row = stored(table[i, 1:] * (1 / divisor(i, table[i, 0])))
        table = jnp.where(np.arange(size)[:, None] == i, row, table[:, 1:] - table[:, :1] * row)
    return [table[:, k] for k in range(len(vectors))], jnp.concatenate(pivots)


def _solve_large(matrix: Array, columns: Array) -> LinearSolution:
    """`solve_uphill` by Cholesky's factor, or where that fails, by absolute eigenvalues."""
    scales = jnp.sqrt(jnp.abs(jnp.diagonal(matrix)) + _LEAST_PIVOT)[:, None]
    matrix, columns = matrix / scales / scales.T, columns / scales
    factor = jnp.linalg.cholesky(matrix)
    positive = (jnp.diagonal(factor) ** 2 > _ROUNDING).all()
    plain = cho_solve((factor, True), columns), jnp.diagonal(factor) ** 2

    def reflected() -> tuple[Array, Array]:
        values, axes = jnp.linalg.eigh(matrix)
        values = jnp.maximum(jnp.abs(values), _ROUNDING)
        solution = axes @ (axes.T @ columns / values[:, None])
        return jnp.where(positive, plain[0], solution), jnp.where(positive, plain[1], values)

    solution, pivots = lax.cond(any_lane(~positive), reflected, lambda: plain)
    size = jnp.log(pivots).sum() + 2 * jnp.log(scales).sum()
    return LinearSolution(list((solution / scales).T), size, positive)


class Blocks(NamedTuple):
    """A symmetric matrix, partitioned after its first row as an information is into ψ and λ."""

    corner: Leaf  # j_ψψ
    edge: Leaf  # j_ψλ
    rest: Leaf  # j_λλ: a square array, an `Arrow`, or if diagonal, a vector

    @classmethod
    def of(cls, matrix: Array | Arrow) -> Blocks:
        """The partition of a symmetric matrix."""
        if isinstance(matrix, Arrow):
            head, top = matrix.head, matrix.top
            rest = Arrow(head[1:, 1:], top[1:], top[1:], matrix.blocks)
            return cls(head[0, 0], jnp.concatenate([head[0, 1:], top[0].ravel()]), rest)
        return cls(matrix[0, 0], matrix[0, 1:], matrix[1:, 1:])

    @classmethod
    def of_map(cls, times: Callable[[Array], Array], size: int, diagonal: bool) -> Blocks:
        """The matrix M of order `size` with `times(v)` = M v; `diagonal` if its `rest` is."""
        if not diagonal:
            return cls.of(jax.vmap(times)(jnp.eye(size)))
        first = jnp.eye(1, size)[0]
        top, others = jax.vmap(times)(jnp.stack([first, 1 - first]))
        return cls(top[0], top[1:], others[1:])

    def whole(self) -> Array | Arrow:
        """The unpartitioned matrix: an `Arrow` if it has strata, and otherwise dense."""
        if not isinstance(self.rest, Arrow):
            return self.dense()
        shared, own = self.rest.strata.split(self.edge)
        head = Blocks(self.corner, shared, self.rest.head).dense()
        top = jnp.concatenate([own[None], self.rest.top])
        return Arrow(head, top, top, self.rest.blocks)

    def dense(self) -> Array:
        """The unpartitioned matrix, as a square array."""
        if isinstance(self.rest, Arrow):
            return self._replace(rest=self.rest.dense()).dense()
        rest = self.rest * np.eye(len(self.rest)) if self.rest.ndim == 1 else self.rest
        below = jnp.concatenate([self.edge[:, None], rest], axis=1)
        return jnp.concatenate([join(self.corner, self.edge)[None], below])

    def times(self, vector: Array) -> Array:
        """The product of the matrix and `vector`."""
        as_vector = not isinstance(self.rest, Arrow) and self.rest.ndim == 1
        rest = self.rest * vector[1:] if as_vector else self.rest @ vector[1:]
        return join(self.corner * vector[0] + self.edge @ vector[1:], self.edge * vector[0] + rest)

    def ridge(self) -> tuple[Array, Array]:
        """The profile's direction (1, −j_λλ⁻¹ j_λψ) and information j_ψψ − j_ψλ j_λλ⁻¹ j_λψ."""
        drift = -solve(self.rest, self.edge)
        return join(1.0, drift), self.corner + self.edge @ drift

    def is_positive(self) -> Array:
        """Whether it is positive definite, by more than rounding."""
        return (
            solve_uphill(self.rest, self.edge).positive
            & safe_pivot(self.ridge()[1], self.corner)[1]
        )

    def solve(self, vector: Array) -> Array:
        """The product of the matrix's inverse and `vector`."""
        along, curvature = self.ridge()
        return along * (along @ vector / curvature) + join(0.0, solve(self.rest, vector[1:]))


def join(first: Array | float, rest: Array) -> Array:
    """The vector `rest`, with the number `first` before it."""
    return jnp.concatenate([jnp.asarray(first, rest.dtype)[None], rest])
