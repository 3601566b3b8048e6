"""A design's cumulants as a table, so that a long study need not integrate for each replicate.

The bias-reducing scores need only the derivatives L_rs, L_rst and L_rs;t of the expected
log-likelihood at θ₀ = θ. For a given design those are functions of θ alone. They are found once, at
Chebyshev's nodes in a box about the truth, and a cubic with those derivatives then stands in for L.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.likelihood import Likelihood
from jweibull.numerics.elementary import stored
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import on_host

_TERMS = 20  # of the series in each parameter
_REACH = 6.0  # the box's half-width, in standard errors
_WIDEST = 2.0  # the largest half-width, in the coordinates, which are mostly logs
_ACCURACY = 1e-7  # the most that the series' last terms may be, relative to the information


def _place(chart: Any, theta: Array) -> Array:
    """The free parameters' positions, which unlike θ do not depend on the sample's units."""
    return chart.positions(theta)[chart.parameters.free]


class Cumulants(NamedTuple):
    """Chebyshev series for L_rs, L_rst and L_rs;t, over the box `centre` ± `reach`."""

    centre: Leaf
    reach: Leaf
    series: Leaf  # a row for each product of polynomials, and a column for each derivative

    @classmethod
    def of(cls, likelihood: Any, numbers: Leaf) -> Cumulants | None:
        """The table about the true parameters `numbers`; None if the series does not converge."""
        size, nodes = likelihood.chart.size, np.polynomial.chebyshev.chebpts1(_TERMS)
        grid = np.stack(np.meshgrid(*[nodes] * size, indexing="ij"), axis=-1).reshape(-1, size)
        centre, at_centre = _derivatives(likelihood, numbers, 0 * grid)
        information = -at_centre[0, : size**2].reshape(size, size)
        if not (np.isfinite(information).all() and np.linalg.det(information) > 0):
            return None
        reach = np.minimum(_REACH * np.sqrt(np.diag(np.linalg.inv(information))), _WIDEST)
        series = _derivatives(likelihood, numbers, reach * grid)[1].reshape(*[_TERMS] * size, -1)
        inverse = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, _TERMS - 1))
        for axis in range(size):
            series = np.moveaxis(np.tensordot(inverse, series, (1, axis)), 0, axis)
        last = max(np.abs(series.take([-2, -1], axis)).max() for axis in range(size))
        converges = last < _ACCURACY * np.abs(information).max()
        return cls(centre, reach, series.reshape(len(grid), -1)) if converges else None

    def holds(self, chart: Any, theta: Array) -> Array:
        """Whether θ, in this chart, is inside the box."""
        return (jnp.abs(_place(chart, theta) - self.centre) < self.reach).all()

    def at(self, chart: Any, theta: Array) -> Array:
        """The derivatives at θ, or at the nearest point of the box."""
        x = jnp.clip((_place(chart, theta) - self.centre) / self.reach, -1, 1)
        polynomials = [jnp.ones_like(x), x]
        for _ in range(_TERMS - 2):
            polynomials.append(stored(2 * x * polynomials[-1] - polynomials[-2]))
        found = self.series
        for values in jnp.stack(polynomials, axis=1):
            found = values @ found.reshape(_TERMS, -1)
        return stored(found)


@on_host(frequent=True)
def _derivatives(likelihood: Any, numbers: Leaf, steps: Leaf) -> tuple[Leaf, Leaf]:
    """The `_place` of `numbers`; and at each of the `steps` from it, L_rs, L_rst and L_rs;t."""
    chart = likelihood.chart
    centre = chart.theta_of(numbers)

    def at(theta: Array) -> Array:
        ready = likelihood.anchored(theta)

        def second(theta: Array, truth: Array) -> tuple[Array, Array]:
            return (jax.jacfwd(jax.jacfwd(ready.expected))(theta, truth),) * 2

        thirds, own = jax.jacfwd(second, (0, 1), has_aux=True)(theta, theta)
        return jnp.concatenate([each.ravel() for each in (own, *thirds)])

    return _place(chart, centre), jax.vmap(at)(centre + steps)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Tabulated(Likelihood):
    """The likelihood `exact`, with the table's cubic about `anchor` for its expectations."""

    exact: Any
    anchor: Leaf = None
    derivatives: Leaf = None

    follows_anchor = True

    @property
    def chart(self) -> Any:
        return self.exact.chart

    def value(self, theta: Array) -> Array:
        return self.exact.value(theta)

    def anchored(self, theta: Array) -> Tabulated:
        return Tabulated(self.exact, theta, self.exact.cumulants.at(self.chart, theta))

    def expected(self, theta: Array, truth: Array) -> Array:
        size, step, true_step = theta.size, theta - self.anchor, truth - self.anchor
        second, rest = jnp.split(self.derivatives, [size**2])
        third, mixed = rest.reshape(2, size, size, size)
        gap, bend = step - true_step, third @ step / 3 + mixed @ true_step
        return (gap @ second.reshape(size, size) @ gap + step @ bend @ step) / 2
