"""The peer to beat: hand-derived Weibull fits in blocked, vectorised NumPy.

Every objective is ℓp plus a closed form from Ferrari, da Silva and Cribari-Neto (2007). Replicates
are on the last axis, blocks stay in the cache, survivors are one weighted row, order statistics
come from spacings, and the first step from the MLE and the sums at the true shape are shared.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

Values = Any  # NumPy arrays, with the replicates last
Terms = tuple[Values, Values, Values]  # a value, and two derivatives in the shape
BLOCK_VALUES = 40_000


class Block:
    """Log times as (groups, rows, replicates); the last row has `survivors` more units."""

    def __init__(self, log_time: Values, survivors: int = 0) -> None:
        self.y = log_time - log_time.max(axis=1, keepdims=True)
        self.groups, self.rows, _ = log_time.shape
        self.survivors, self.failures = survivors, self.groups * self.rows
        self.total = self.y.sum(axis=(0, 1))
        self._buffer = np.empty_like(self.y)

    def log_sums(self, shape: Values, weight: Values = None, extra: Values = 0) -> Terms:
        """Σ over groups of log(extra + Σ weight × time^shape), and its derivatives."""
        power = np.exp(np.multiply(self.y, shape, out=self._buffer), out=self._buffer)
        if weight is not None:
            power *= weight
        zeroth = power.sum(axis=1) + extra
        power *= self.y
        first = power.sum(axis=1) / zeroth
        second = np.einsum("grb,grb->gb", power, self.y) / zeroth - first**2
        return np.log(zeroth).sum(axis=0), first.sum(axis=0), second.sum(axis=0)

    def all_units(self, shape: Values) -> Terms:
        return self.log_sums(shape, extra=self.survivors)

    def profile(self, shape: Values, sums: Terms, charge: float, lost: int = 0) -> Terms:
        """ℓp − charge × log shape + lost × log Σ time^shape."""
        free, rows = self.failures - charge, self.rows - lost
        return (
            free * np.log(shape) - rows * sums[0] + shape * self.total,
            free / shape - rows * sums[1] + self.total,
            -free / shape**2 - rows * sums[2],
        )

    def start(self) -> Values:
        """The same as jweibull's."""
        mean, units = self.y.mean(axis=1, keepdims=True), self.rows + self.survivors
        excess = np.maximum(np.subtract(self.y, mean, out=self._buffer), 0, out=self._buffer)
        squares = np.einsum("grb,grb->b", excess, excess) + self.survivors * (mean**2).sum((0, 1))
        return (1 - 0.2288 * (self.rows / units) ** 2) / np.sqrt(squares / (self.groups * units))


Objective = Callable[[Values, Terms], Terms]


def newton(
    block: Block, objective: Objective, shape: Values, sums: Terms, tolerance: float
) -> tuple[Values, Values, Terms]:
    """The maximiser, the maximum and the last sums, by Newton's method in log shape."""
    for _ in range(50):
        value, slope, curvature = objective(shape, sums)
        step = -slope / (slope + shape * curvature)
        if np.abs(step).max() ** 2 < tolerance:
            return shape * np.exp(step), value + 0.5 * shape * slope * step, sums
        shape = shape * np.exp(np.clip(step, -1, 1))
        sums = block.all_units(shape)
    raise RuntimeError("Newton's method did not converge")


def fit_batch(times: Values) -> tuple[Values, Values]:
    """The MLE of the shape and the scale for each row."""
    shapes, scales = np.empty((2, len(times)))
    size = BLOCK_VALUES // times.shape[1]
    for first in range(0, len(times), size):
        part = slice(first, first + size)
        log_time = np.log(times[part].T, order="C")[None]
        block = Block(log_time)
        start = block.start()
        shape = newton(block, _charged(block, 0), start, block.all_units(start), 1e-11)[0]
        mean_power = np.exp(block.y[0] * shape).mean(axis=0)
        shapes[part] = shape
        scales[part] = np.exp(log_time[0, 0] - block.y[0, 0] + np.log(mean_power) / shape)
    return shapes, scales


def _charged(block: Block, charge: float) -> Objective:
    return lambda shape, sums: block.profile(shape, sums, charge)


def _minus(left: Terms, right: Terms) -> Terms:
    return left[0] - right[0], left[1] - right[1], left[2] - right[2]


def _objective(method: str, block: Block, mle: Values, log_sum: Values) -> Objective:
    if method in ("yang-xie", "yang-lin"):
        return _charged(block, block.groups + 1)
    if method == "fraser-reid":
        if not block.survivors:
            return _charged(block, 1)
        return lambda b, sums: _minus(block.profile(b, sums, 1, 1), block.log_sums(b))
    if method == "severini-empirical":
        scale_power = np.exp(log_sum) / block.rows
        score = np.exp(block.y * mle) / scale_power - 1
        extra = block.survivors / scale_power
        return lambda b, sums: _minus(
            block.profile(b, sums, 0, 1), _empirical(block, b, sums, score, extra)
        )
    log_scale = (log_sum - np.log(block.rows)) / mle

    def severini(b: Values, sums: Terms) -> Terms:
        x = 1 + b / mle
        # SciPy's trigamma is slow, and Newton's method needs it only roughly.
        trigamma = 1 / x + 1 / (2 * x**2) + 1 / (6 * x**3)
        expected = special.gammaln(x) + b * log_scale, special.digamma(x) / mle + log_scale
        return _minus(block.profile(b, sums, 1, 1), (*expected, trigamma / mle**2))

    return severini


def _empirical(block: Block, shape: Values, sums: Terms, score: Values, extra: Values) -> Terms:
    """The survivors' score at the MLE, `extra`, shifts the weights of the failures."""
    return block.log_sums(
        shape, score + extra / block.rows, extra + extra * block.survivors / block.rows
    )


def analyse(block: Block, methods: list[str], truth: float) -> dict[str, tuple[Values, Values]]:
    """Each method's shape, and its likelihood-ratio statistic at the true shape."""
    start = block.start()
    plain = _charged(block, 0)
    mle, peak, _ = newton(block, plain, start, block.all_units(start), 1e-7)
    at_mle, at_truth = block.all_units(mle), block.all_units(truth)
    results = {"mle": (mle, 2 * (peak - plain(truth, at_truth)[0]))}
    for method in methods[1:]:
        objective = _objective(method, block, mle, at_mle[0])
        shape, peak, _ = newton(block, objective, mle, at_mle, 1e-7)
        results[method] = shape, 2 * (peak - objective(truth, at_truth)[0])
    return results


def study(
    groups: int, n: int, failures: int, truth: float, methods: list[str], replicates: int
) -> dict[str, tuple[float, float]]:
    """Each method's mean shape and its rejection rate at 5%. The MLE comes first."""
    generator = np.random.default_rng(0)
    size = BLOCK_VALUES // (groups * failures)
    totals = np.zeros((len(methods), 2))
    for first in range(0, replicates, size):
        hazard = generator.standard_exponential((groups, failures, min(size, replicates - first)))
        if failures < n:
            hazard = np.cumsum(hazard / (n - np.arange(failures))[:, None], axis=1)
        results = analyse(Block(np.log(hazard) / truth, n - failures), methods, truth)
        totals += [(shape.sum(), (ratio > 3.841459).sum()) for shape, ratio in results.values()]
    return {name: (row[0], row[1]) for name, row in zip(methods, totals / replicates, strict=True)}
