"""Measures and their Monte Carlo errors, from sums of powers.

To first order each measure is the mean of a polynomial in the replicate's value, so its error is
that polynomial's standard deviation over √N.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from jweibull.columns import Floats
from jweibull.studies.tally import POWERS


class Measure(NamedTuple):
    """A figure from a study, and its Monte Carlo standard error."""

    value: Any
    se: Any

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"{self.value} ± {self.se}"
        if not 0 < self.se < np.inf:
            return f"{self.value:.6g} ± {self.se:.2g}"
        digits = int(np.clip(1 - np.floor(np.log10(self.se)), 0, 12))
        return f"{self.value:.{digits}f} ± {self.se:.{digits}f}"

    def scaled(self, factor: Any) -> Measure:
        """The figure and its error in another unit.

        Args:
            factor: What both are multiplied by.

        Returns:
            A (value, se).

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study["mle"].relative_bias.scaled(100)
        16.7 ± 1.1
        """
        return Measure(self.value * factor, self.se * np.abs(factor))


def average(count: Any, total: Any, squares: Any) -> Measure:
    with np.errstate(all="ignore"):
        mean = np.divide(total, count)
        se = np.sqrt(np.maximum(np.divide(squares, count) - mean**2, 0) / (count - 1))
    return Measure(*(part if np.ndim(part) else float(part) for part in (mean, se)))


def proportion(count: float, hits: float) -> Measure:
    return average(count, hits, hits)


class Linearised(NamedTuple):
    value: float
    influence: Polynomial  # in u = shape/truth − centre


class Moments:
    """The moments of one method's u, from the sums of u⁰, u¹, … as far as they go."""

    def __init__(self, sums: Floats, centre: float) -> None:
        self.count = float(sums[0])
        self._raw = sums / self.count if self.count else np.full_like(sums, np.nan)
        self._error = Polynomial([centre - 1, 1])
        self._deviation = Polynomial([-self._raw[1], 1])

    def mean_of(self, polynomial: Polynomial) -> float:
        return float(np.dot(polynomial.coef, self._raw[: len(polynomial.coef)]))

    def linearised(self, name: str) -> Linearised:
        """A measure of shape/truth: "bias", "mse", "variance", "skewness" or "kurtosis"."""
        d = self._deviation
        simple = {"bias": self._error, "mse": self._error**2, "variance": d**2}
        if name in simple:
            return Linearised(self.mean_of(simple[name]), simple[name])
        order, variance = 3 if name == "skewness" else 4, self.mean_of(d**2) or np.nan
        spread = max(variance, 0.0) ** (order / 2) or np.nan
        value = self.mean_of(d**order) / spread
        central = d**order - order * self.mean_of(d ** (order - 1)) * d
        return Linearised(value, central / spread - order / 2 * value * d**2 / variance)

    def measure(self, name: str) -> Measure:
        value, influence = self.linearised(name)
        spread = self.mean_of((influence - self.mean_of(influence)) ** 2)
        return Measure(value, _error(spread, self.count))


def own_moments(products: Floats, centres: Floats, row: int) -> Moments:
    block = _block(products, row, row)
    return Moments(np.append(block[0], block[-1, 1:]), centres[row])


def paired(
    products: Floats, centres: Floats, rows: tuple[int, int], name: str, ratio: bool
) -> Measure:
    """The difference or ratio of two methods' measures, over the replicates that both estimated."""
    block = _block(products, *rows)
    moments = Moments(block[:, 0], centres[rows[0]]), Moments(block[0], centres[rows[1]])
    count = moments[0].count
    if not count:
        return Measure(np.nan, np.nan)
    (a, first), (b, second) = (part.linearised(name) for part in moments)
    first, second = (first / b, second * -a / b**2) if ratio else (first, -second)
    first, second = first - moments[0].mean_of(first), second - moments[1].mean_of(second)
    left, right = (np.asarray(part.coef, float) for part in (first, second))
    cross = left @ block[: len(left), : len(right)] @ right / count
    spread = moments[0].mean_of(first**2) + moments[1].mean_of(second**2) + 2 * cross
    return Measure(a / b if ratio else a - b, 0.0 if rows[0] == rows[1] else _error(spread, count))


def _block(products: Floats, row: int, column: int) -> Floats:
    return products[POWERS * row : POWERS * (row + 1), POWERS * column : POWERS * (column + 1)]


def _error(spread: float, count: float) -> float:
    return float(np.sqrt(max(spread, 0.0) / (count - 1))) if count > 1 else np.nan
