"""Forward-mode derivatives of elementwise functions, and implicit derivatives of roots."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jweibull.numerics.arrow import Arrow, Strata
from jweibull.numerics.elementary import stored

Elementwise = Callable[[Array], Array]


def value_and_slope[Tree](function: Callable[[Array], Tree], x: Array) -> tuple[Tree, Tree]:
    """The value and derivative of a function whose Jacobian is diagonal."""
    return jax.jvp(function, (x,), (jnp.ones_like(x),))


def derivative(function: Elementwise) -> Elementwise:
    """The derivative of a function whose Jacobian is diagonal."""
    return lambda x: value_and_slope(function, x)[1]


def with_own_derivatives(function: Elementwise) -> Elementwise:
    """An elementwise function whose derivatives are each computed once, in its own argument.

    The chain rule then only multiplies by them. Otherwise every parameter that the argument depends
    on, and every pair of those, would be taken through the whole of the function.
    """
    found = jax.custom_jvp(jax.jit(lambda x: stored(function(x))))
    slope = functools.cache(lambda: with_own_derivatives(derivative(function)))
    found.defjvps(lambda tangent, _, x: tangent * slope()(x))
    return found


def taylor[Tree](function: Callable[[Array], Tree], x: Array) -> tuple[Tree, Tree, Tree]:
    """The value, slope and curvature of an elementwise function, in one pass."""
    (value, slope), (_, curvature) = jax.jvp(
        lambda at: value_and_slope(function, at), (x,), (jnp.ones_like(x),)
    )
    return value, slope, curvature


def in_argument(place: int, function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, made to return its value and its derivative in argument number `place`."""
    return lambda *point: value_and_slope(
        lambda x: function(*point[:place], x, *point[place + 1 :]), point[place]
    )


def partial_derivatives(
    function: Callable[..., Array], *at: Array
) -> tuple[Array, list[Array], list[list[Array]]]:
    """The value, gradient and Hessian of `function(*at)`, as lists with an entry per argument.

    Each pass varies only two arguments, so none multiplies by the zeros of a vector's tangent.
    """
    # Traced once, since what the passes have in common is most of the work.
    function = jax.jit(function, inline=True)

    places = range(len(at))
    found = {
        (i, j): in_argument(i, in_argument(j, function))(*at) for i in places for j in places[i:]
    }
    curvatures = [[found[min(i, j), max(i, j)][1][1] for j in places] for i in places]
    return found[0, 0][0][0], [found[i, i][0][1] for i in places], curvatures


class Quadratic(NamedTuple):
    """A second-order Taylor expansion about 0, in a few arrays of one shape, entry by entry."""

    value: Array
    slopes: list[Array]
    curvatures: list[list[Array]]  # the Hessian's upper triangle, by row

    @classmethod
    def zero(cls, count: int, shape: tuple[int, ...]) -> Quadratic:
        """The expansion of 0, in `count` arrays of this shape."""
        zero = jnp.zeros(shape)
        return cls(zero, [zero] * count, [[zero] * (count - row) for row in range(count)])

    def plus(self, function: Callable[..., Array]) -> Quadratic:
        """This expansion plus that of `function`, which is elementwise in every argument."""
        zeros = [jnp.zeros_like(self.value)] * len(self.slopes)
        if len(zeros) <= 3:
            value, slopes, curvatures = partial_derivatives(function, *zeros)
        else:

            @functools.partial(jax.jit, inline=True)
            def with_slopes(*at: Array) -> tuple[Array, list[Array]]:
                value, back = jax.vjp(function, *at)
                return value, list(back(jnp.ones_like(value)))

            passes = [in_argument(place, with_slopes)(*zeros) for place in range(len(zeros))]
            (value, slopes), curvatures = passes[0][0], [each[1][1] for each in passes]
        more = Quadratic(value, slopes, [row[at:] for at, row in enumerate(curvatures)])
        return jax.tree.map(jnp.add, self, more)

    def __call__(self, *steps: Array) -> Array:
        total = self.value
        for at, (own, *mixed) in enumerate(self.curvatures):
            later = sum(each * step for each, step in zip(mixed, steps[at + 1 :], strict=True))
            total += steps[at] * (self.slopes[at] + own / 2 * steps[at] + later)
        return total


def with_jacobian(
    function: Callable[[Array], Array], x: Array, strata: Strata | None = None
) -> tuple[Array, Any]:
    """The value and Jacobian of `function` at the vector x; with `strata`, as an `Arrow`."""
    if strata is not None:
        value, times = jax.linearize(function, x)
        back = jax.linear_transpose(times, x)
        return value, Arrow.of_map(times, x.size, strata, lambda way: back(way)[0])
    jacobian, value = jax.jacfwd(lambda at: (function(at),) * 2, has_aux=True)(x)
    return value, jacobian


def with_hessian(
    function: Callable[[Array], Array], x: Array, strata: Strata | None = None
) -> tuple[Array, Array, Any]:
    """The value, gradient and Hessian at x, in one pass; with `strata`, the last is an `Arrow`."""
    if strata is not None:
        (value, slopes), times = jax.linearize(jax.value_and_grad(function), x)
        return value, slopes, Arrow.of_map(lambda way: times(way)[1], x.size, strata)

    def gradient(at: Array) -> tuple[Array, tuple[Array, Array]]:
        # For so few unknowns, forward mode needs fewer passes over the data.
        both = with_jacobian(function, at) if x.size <= 3 else jax.value_and_grad(function)(at)
        return both[1], both

    hessian, (value, slopes) = jax.jacfwd(gradient, has_aux=True)(x)
    return value, slopes, hessian


def implicit_root(
    equation: Elementwise, solve: Elementwise, start: Array, *, diagonal: bool
) -> Array:
    """`solve(start)`, a root of `equation`, with the implicit function theorem's derivatives.

    `diagonal` says that the equation's Jacobian is diagonal. The iterations are never
    differentiated, so this nests to any order and in either mode. `solve` reports failure as NaN.
    """

    def solve_linear(jacobian: Elementwise, rhs: Array) -> Array:
        if diagonal:
            return rhs / jacobian(jnp.ones_like(rhs))
        return jnp.linalg.solve(jax.jacfwd(jacobian)(jnp.zeros_like(rhs)), rhs)

    return lax.custom_root(equation, lax.stop_gradient(start), lambda _, x: solve(x), solve_linear)


def mask_derivatives[Tree](function: Callable[[], Tree], is_valid: Callable[[Tree], Array]) -> Tree:
    """Return `function()`, whose cotangents reach nothing that it closes over unless `is_valid`.

    Reverse mode multiplies the zero cotangent of a masked result by its partial derivatives. If
    those are NaN, as for a failed fit, one replicate would make the gradient of a sum NaN.
    """
    converted, tracers = jax.closure_convert(function)

    @jax.custom_jvp
    def evaluate(*inputs: Array) -> Tree:
        return converted(*inputs)

    @evaluate.defjvp
    def differentiate(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> Any:
        valid = is_valid(converted(*lax.stop_gradient(primals)))

        def evaluate_masked(*inputs: Array) -> Tree:
            return converted(*(jnp.where(valid, x, lax.stop_gradient(x)) for x in inputs))

        return jax.jvp(evaluate_masked, primals, tangents)

    return evaluate(*tracers)
