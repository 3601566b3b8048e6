"""The posterior of one quantity, from its position and the posterior's weight at a rule's nodes.

A quadrature's nodes lie on lines along which the quantity changes. The mass below any position is
then interpolated within each cell of a line, so the distribution function is smooth, and accurate
to the third order in the spacing. Random draws are lines of one node each.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
lazy import jax.scipy.special
lazy import scipy.special

from jweibull.engine.pivots.pivot import Pivot
from jweibull.errors import DataError
from jweibull.numerics.crossing import find_crossing
from jweibull.numerics.loops import arrays, drive, is_hosted, select
from jweibull.numerics.trees import Leaf

_FAR = 1e100  # in place of an infinite position
_GOLDEN, _SECTIONS = (3 - np.sqrt(5)) / 2, 26


def _special() -> Any:
    return scipy.special if is_hosted() else jax.scipy.special


class Marginal:
    """A quantity's `positions` and the posterior's `weights` at the nodes, both (lines, nodes).

    `centre` and `deviation` are those of its normal approximation, from which searches set out.
    """

    def __init__(self, positions: Leaf, weights: Leaf, centre: Leaf, deviation: Leaf) -> None:
        xp = arrays()
        self.centre, self.deviation = centre, deviation
        self.error: Leaf = 0.0  # of a quadrature's probabilities
        self.is_drawn = weights.shape[1] == 1
        self.weights = weights / weights.sum()
        # Where the quantity has no value, the posterior must have next to no mass.
        lost = xp.where(xp.isnan(positions), self.weights, 0.0).sum() > 1e-6
        self.weights = xp.where(lost, np.nan, self.weights)
        self.positions = xp.clip(xp.where(xp.isnan(positions), _FAR, positions), -_FAR, _FAR)
        self._cells = None if self.is_drawn else _cells(self.positions, self.weights)

    def cdf(self, position: Leaf) -> Leaf:
        """The posterior probability below `position`."""
        xp = arrays()
        if self._cells is None:
            return (self.weights * (self.positions <= position)).sum()
        low, per_width, bend, first, second, third = self._cells
        share = xp.clip((position - low) * per_width, 0.0, 1.0)
        share += bend * share * (1 - share)
        return (share * (first + share * (second + share * third))).sum()

    def deviate(self, position: Leaf) -> Leaf:
        """The normal deviate of the posterior probability above `position`."""
        return -_special().ndtri(arrays().clip(self.cdf(position), 1e-15, 1 - 1e-15))

    def deviate_error(self, position: float) -> float:
        """On the host: the numerical error of `deviate`."""
        error, below = self.error, self.positions <= position
        if self.is_drawn:
            error = np.sqrt(np.sum((self.weights * (below - self.cdf(position))) ** 2))
        return float(error * np.sqrt(2 * np.pi) * np.exp(self.deviate(position) ** 2 / 2))

    def limit(self, critical: Leaf, tolerance: float = 1e-9, skip: Leaf = False) -> Leaf:
        """The position at which `deviate` is `critical`."""

        def excess(distance: Leaf, memory: Any, _: Leaf) -> tuple[Leaf, Any]:
            return self.deviate(self.centre + distance) - critical, memory

        how: Any = {"tolerance": tolerance, "skip": skip, "jumps": True}
        start = arrays().asarray(-critical * self.deviation)
        return self.centre + find_crossing(excess, start, self.deviation, (), **how).answer

    def pivot(self, natural: Callable[[Leaf], Leaf] | None = None) -> Pivot:
        """Of equal tails; or of the interval that is shortest in the `natural` units."""
        limits: Any = _EqualTails(self) if natural is None else _Shortest(self, natural)
        return Pivot(self.centre, self.deviation, limits.at, trail=limits)


def _cells(positions: Leaf, weights: Leaf) -> tuple[Leaf, ...]:
    """For each cell of a line: its lower end, 1/width, curvature, and a cubic for its mass."""
    xp = arrays()

    def neighbours(values: Leaf) -> list[Leaf]:
        return [values[:, at : values.shape[1] - 3 + at] for at in range(4)]

    before, near, far, after = neighbours(weights)
    mass = (13 * (near + far) - before - after) / 24
    earlier, start, end, later = neighbours(positions)
    per_width = 1 / (xp.abs(end - start) + 1e-100)
    bend = xp.clip((earlier - start - end + later) / 4 * per_width, -0.5, 0.5)
    near, far = xp.where(start < end, near, far), xp.where(start < end, far, near)
    cubic, total = (near, 3 * mass - 2 * near - far, near + far - 2 * mass), mass.sum()
    return xp.minimum(start, end), per_width, bend, *(each / total for each in cubic)


@dataclasses.dataclass
class _EqualTails:
    """The limits and values of the pivot of equal tails, with the methods of a `Trail`."""

    marginal: Marginal

    def crossing(self, critical: Leaf, tolerance: float, reach: Leaf, skip: Leaf) -> Leaf:
        return self.marginal.limit(critical, tolerance, skip) - self.marginal.centre

    def at(self, distance: Leaf, skip: Leaf, as_limits: bool) -> Leaf:
        return self.marginal.deviate(self.marginal.centre + distance)


@dataclasses.dataclass
class _Shortest:
    """Likewise for the interval of highest density, by a golden section on its lower tail."""

    marginal: Marginal
    natural: Callable[[Leaf], Leaf]

    def crossing(self, critical: Leaf, tolerance: float, reach: Leaf, skip: Leaf) -> Leaf:
        xp, special = arrays(), _special()
        outside = 2 * special.ndtr(-xp.abs(critical))

        def tried(share: Leaf) -> tuple[Leaf, Leaf, Leaf]:
            deviates = -special.ndtri(share * outside), special.ndtri((1 - share) * outside)
            low, high = (self.marginal.limit(each, tolerance, skip) for each in deviates)
            length = xp.abs(self.natural(high) - self.natural(low))
            return share, length, xp.where(critical > 0, low, high)

        def narrow(state: Any) -> Any:
            done, near, far, best = state
            new = tried(best[0] + _GOLDEN * (far - best[0]))
            narrower = select(new[1] < best[1], (best[0], far, new), (new[0], near, best))
            return select(done < _SECTIONS, (done + 1, *narrower), state)

        zero = xp.zeros_like(outside + self.marginal.centre)
        first = jax.tree.map(lambda each: each + zero, (0.0, 0.0, 1.0, tried(zero + _GOLDEN)))
        *_, best = drive(narrow, lambda state: state[0] < _SECTIONS, first, _SECTIONS)
        return best[2] - self.marginal.centre

    def at(self, distance: Leaf, skip: Leaf, as_limits: bool) -> Leaf:
        raise DataError("kind 'hpd' gives an interval, and no test: use kind='credible'")
