"""A test's size, power and quantiles, from counts of its statistic."""

from typing import Any, NamedTuple

import numpy as np
lazy from scipy.special import chdtrc, chdtri

from jweibull import columns
from jweibull.columns import Floats
from jweibull.results.answers import plain
from jweibull.studies import moments, tally
from jweibull.studies.moments import Measure


class Counts(NamedTuple):
    """Whatever its degrees of freedom, a statistic is counted as the one on 1 of equal p-value."""

    roots: Floats  # the histogram of the square root of that
    rejections: Floats  # at each of `tally.LEVELS`
    df: int = 1

    @property
    def _curve(self) -> tuple[Floats, Floats]:
        """Values of the root, and how many replicates are below each."""
        below = np.append(0, np.cumsum(self.roots))
        return np.arange(len(below), dtype=np.float64) * tally.ROOT_STEP, below

    def rate(self, level: float) -> Measure:
        roots, below = self._curve
        if level in tally.LEVELS:
            hits = self.rejections[tally.LEVELS.index(level)]
        else:
            hits = below[-1] - np.interp(tally.critical_statistic(level) ** 0.5, roots, below)
        return moments.proportion(below[-1], hits)

    def discrepancy(self, probability: Any) -> Measure:
        p = columns.bounded("probability", probability, 0, 1)
        (roots, below), nominal = self._curve, chdtri(self.df, 1 - p)
        wobble = np.sqrt(p * (1 - p) * below[-1])
        low, middle, high = (
            chdtri(self.df, chdtrc(1, np.interp(p * below[-1] + side * wobble, below, roots) ** 2))
            / nominal
            for side in (-1, 0, 1)
        )
        blank = 0.0 if below[-1] else np.nan
        return Measure(plain(middle - 1 + blank), plain((high - low) / 2 + blank))
