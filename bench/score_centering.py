"""Derives the table of the method "centered", and prints the bias that it leaves.

python -m bench.score_centering

For a Weibull group of n units under Type I censoring, the table has a constant c(r) for each count
of failures, such that the profile score in log shape, less c(r), has a mean near 0 at every cutoff.
"""

import numpy as np
from scipy import stats

from jweibull.columns import Floats
from jweibull.lifetime.weibull.centered import MAX_GROUP_SIZE

_FRACTIONS = np.linspace(0.025, 0.995, 25)  # that are expected to fail


def compute_score_moments(hazards: Floats, fraction: float) -> tuple[float, float]:
    """Return the mean and variance of the profile score, which is 0 for a group without failures.

    Each row of `hazards` is one group's lifetimes, for a shape and a scale of 1.
    """
    cutoff = -np.log1p(-fraction)
    times, failed = np.minimum(hazards, cutoff), hazards < cutoff
    failure_counts = failed.sum(axis=1)

    def compute_scores(exposure: Floats) -> tuple[Floats, Floats]:
        residuals = failed - exposure
        return failure_counts + (residuals * np.log(exposure)).sum(axis=1), residuals.sum(axis=1)

    fitted = times * (np.maximum(failure_counts, 1) / times.sum(axis=1))[:, None]
    profile_score = np.where(failure_counts > 0, compute_scores(fitted)[0], 0.0)
    # The scores at the true parameters have a mean of 0, and so serve as control variates.
    controls = np.column_stack([np.ones(len(times)), *compute_scores(times)])
    return np.linalg.lstsq(controls, profile_score)[0][0], profile_score.var()


def fit_constants(size: int) -> tuple[Floats, Floats]:
    """Return c(1) to c(size), and the limit of the shape's relative bias at each fraction."""
    hazards = stats.expon.ppf(stats.qmc.Sobol(size, seed=0).random(2**16))
    means, variances = np.transpose([compute_score_moments(hazards, each) for each in _FRACTIONS])
    counts = np.arange(1, size + 1)
    probabilities = stats.binom.pmf(counts, size, _FRACTIONS[:, None])
    # Least squares on the bias in standard errors, as near to the plug-in constants as it allows.
    plug_in = np.interp(counts / size, _FRACTIONS, means / probabilities.sum(axis=1))
    weights = variances**-0.5
    change = np.linalg.lstsq(
        probabilities * weights[:, None], (means - probabilities @ plug_in) * weights, rcond=0.02
    )[0]
    constants = (plug_in + change).round(3)
    return constants, (means - probabilities @ constants) / variances


if __name__ == "__main__":
    fits = {size: fit_constants(size) for size in range(2, MAX_GROUP_SIZE + 1)}
    for constants, _ in fits.values():
        print(*(f"{1000 * constant:.0f}" for constant in constants))
    for size, (_, bias) in fits.items():
        print(f"groups of {size}: the bias tends to at most {np.abs(bias).max():.2%}")
