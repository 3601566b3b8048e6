"""Bartlett's factor E w/d, to first order, from the expected log-likelihood (Lawley, 1956).

E w = d + ε(the model) − ε(the hypothesis). Let L(θ, θ₀) be the log-likelihood at θ expected under
θ₀, with derivatives in θ₀ after a semicolon, in coordinates in which the information is the
identity. With κ_rst = L_rst and κ_rs^t = L_rst + L_rs;t, and sums over every index, Lawley's ε is

    L_rrtt/4 + L_rrt;t + L_rt;rt
    + κ_rtv (κ_rtv/6 − κ_rv^t) + κ_rtt (κ_rvv/4 − κ_rv^v) + κ_rt^v κ_rv^t + κ_rt^t κ_rv^v.

If that makes E w = d (1 + b), the factor is 1/(1 − b). The two agree to first order, but this is
Bartlett's (1938) own for the normal linear model, and is far nearer E w/d in small samples.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.charts import Path
from jweibull.engine.hypotheses.constraint import Restricted
from jweibull.engine.likelihood import Likelihood
from jweibull.numerics import linear
from jweibull.numerics.derivatives import in_argument
from jweibull.numerics.loops import is_packed
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

MOST_PARAMETERS = 24  # the cost grows as their cube; with more, simulating is quicker
_SIDE_BY_SIDE = 45  # pairs of coordinates, in a study: they share work, but take memory


def has_expansion(likelihood: Likelihood) -> bool:
    """Whether Lawley's expansion applies. With label switching its terms are too large."""
    small = likelihood.chart.size <= MOST_PARAMETERS
    return bool(likelihood.has_exact_expectations) and small and not likelihood.has_rivals


def expanded_factor(likelihood: Likelihood, null: Restricted) -> Leaf:
    """Bartlett's factor at the restricted MLE `null`; NaN unless it is positive."""
    return _factor(likelihood.anchored(null.theta), null)


@piece()
def _factor(likelihood: Likelihood, null: Restricted) -> Leaf:
    surface, chart = null.surface, likelihood.chart
    size, (along, across) = chart.size, surface.frame(null.theta)
    free, zero = along.shape[1], jnp.zeros(size)
    move: Path = functools.partial(chart.move, null.theta)
    information = -jax.hessian(lambda step: likelihood.expected(move(step), null.theta))(zero)
    # The first `free` coordinates stay on the hypothesis to second order, which is all ε needs.
    axes = _whitened(jnp.column_stack([along, across]), information)
    bends = jax.jacfwd(jax.jacfwd(lambda step: surface.excess(null.theta, axes @ step)))(zero)

    def expected(step: Array, true_step: Array) -> Array:
        theta, truth = (
            move(axes @ at - across @ (bends @ at @ at) / 2) for at in (step, true_step)
        )
        return likelihood.expected(theta, truth)

    terms = _derivatives(expected, size)
    within = [part[(slice(free),) * part.ndim] for part in terms]
    excess = (_epsilon(*terms) - _epsilon(*within)) / (size - free)
    return jnp.where(excess < 1, 1 / (1 - excess), jnp.nan)


def _whitened(axes: Array, information: Array) -> Array:
    """The columns of `axes`, made orthonormal in the information's metric by Gram–Schmidt."""
    metric = jnp.where((information == 0) & np.eye(len(axes), dtype=bool), 1.0, information)

    def take(left: Array, chosen: Array) -> tuple[Array, Array]:
        axis = left @ chosen
        axis /= jnp.sqrt(axis @ metric @ axis)
        return left - jnp.outer(axis, axis @ metric @ left), axis

    return lax.scan(take, axes, jnp.eye(len(axes)))[1].T


def _derivatives(
    expected: Callable[[Array, Array], Array], size: int
) -> tuple[Array, Array, Array]:
    """The fourth-order terms of ε for each r and t; L_rst; and L_rs;t. `expected` is L."""
    zero, origin, (rows, columns) = jnp.zeros(size), jnp.zeros(()), np.triu_indices(size)

    def of_pair(pair: tuple[Array, Array]) -> tuple[Array, Array, Array]:
        r, t = pair

        def second(step: Array, true_step: Array) -> Array:
            return _mixed(lambda a, b: expected(step + a * r + b * t, true_step), origin)

        fourth = _mixed(lambda a, b: second((a * r + b * t) / 2, a * r + b * t), origin)
        own, crossed = jax.grad(second, (0, 1))(zero, zero)
        return fourth, own, crossed

    pairs = jnp.asarray(np.eye(size)[rows]), jnp.asarray(np.eye(size)[columns])
    together = is_packed() and len(rows) <= _SIDE_BY_SIDE
    found = jax.vmap(of_pair)(pairs) if together else lax.map(of_pair, pairs)
    place = np.zeros((size, size), int)
    place[rows, columns] = place[columns, rows] = np.arange(len(rows))
    return found[0][place], found[1][place], found[2][place]


def _mixed(function: Callable[[Array, Array], Array], origin: Array) -> Array:
    return in_argument(0, lambda *at: in_argument(1, function)(*at)[1])(origin, origin)[1]


def _epsilon(fourth: Array, own: Array, crossed: Array) -> Array:
    """Lawley's ε, from the three arrays of `_derivatives`."""
    total = own + crossed
    own_trace, trace = (jax.vmap(linear.diagonal)(each).sum(axis=1) for each in (own, total))
    triples = own * (own / 6 - total) + total * total.swapaxes(1, 2)
    return fourth.sum() + triples.sum() + own_trace @ (own_trace / 4 - trace) + trace @ trace
