"""The distribution of a count of failures, given each cohort's chances."""

import numpy as np

from jweibull.columns import Floats


def exact_limits(sizes: Floats, chances: Floats, tails: Floats) -> tuple[int, int]:
    """Of a sum of binomials: the largest y with G(y − 1) within one tail, and the least with
    1 − G(y) within the other. Its CDF, G, comes from its characteristic function."""
    mean, reach = sizes @ chances, 12 * np.sqrt(sizes @ (chances * (1 - chances))) + 30
    least, most = int(max(mean - reach, 0)), int(min(mean + reach, sizes.sum()))
    points = most - least + 1
    turns = np.expm1(-2j * np.pi * np.arange(points // 2 + 1) / points)
    logs = np.zeros(len(turns), complex)
    for size, chance in zip(sizes, chances, strict=True):
        step = chance * turns  # whose log1p NumPy takes too roughly for billions of units
        with np.errstate(divide="ignore"):
            modulus = np.log1p(np.maximum(2 * step.real + np.abs(step) ** 2, -1)) / 2
        logs += size * (np.maximum(modulus, -700) + 1j * np.angle(1 + step))
    # The transform gives the chances of the count's remainder on division by `points`.
    distribution = np.cumsum(np.roll(np.fft.irfft(np.exp(logs), points), -least))
    low = least + np.searchsorted(distribution, tails[0] + 1e-12, side="right")
    high = min(least + np.searchsorted(distribution, 1 - tails[1] - 1e-12), most)
    return int(low if tails[0] else 0), int(high if tails[1] else sizes.sum())


def drawn_totals(sizes: Floats, chances: Floats, generator: np.random.Generator) -> Floats:
    """(draws, periods): the failures by each period's end, from (draws, cohorts, periods)."""
    if sizes.max() == 1:
        return (generator.random(chances.shape[:2])[..., None] < chances).sum(axis=1, dtype=float)
    left, before, totals = np.broadcast_to(sizes.astype(int), chances.shape[:2]), 0.0, []
    for now in np.moveaxis(chances, -1, 0):
        further = np.clip((now - before) / np.maximum(1 - before, 1e-300), 0, 1)
        left, before = left - generator.binomial(left, further), now
        totals.append(sizes.sum() - left.sum(axis=1))
    return np.transpose(totals)


def drawn_limits(totals: Floats, tails: Floats, most: int) -> tuple[int, int]:
    """Likewise from (draws, ways). The upper is by the first way, and the lower the least of any.

    A draw that is NaN is left out.
    """
    ordered = [np.sort(way[~np.isnan(way)]) for way in totals.T]
    low = min(way[int(tails[0] * len(way) + 1e-9)] for way in ordered)
    high = ordered[0][-1 - int(tails[1] * len(ordered[0]) + 1e-9)]
    return int(low if tails[0] else 0), int(high if tails[1] else most)
