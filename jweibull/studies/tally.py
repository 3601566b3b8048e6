"""What a study remembers of its replicates: sums, which merge by addition.

Powers are taken about a centre found from the first few replicates, so that no moment is a small
difference of large sums. The checkpoint format holds these arrays as they are.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jweibull.columns import Floats
from jweibull.errors import Status
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import on_host
from jweibull.studies.kernel import Replicates

Tally = dict[str, Floats]

POWERS = 5  # 0 to 4; their products reach the 8th, which the error of a kurtosis needs
LEVELS = (0.2, 0.15, 0.1, 0.05, 0.025, 0.02, 0.01, 0.005, 0.001, 0.0005)  # counted exactly
ROOT_BINS, ROOT_STEP = 4096, 1 / 512  # a histogram of √statistic serves all other levels


def critical_statistic(level: float) -> float:
    return NormalDist().inv_cdf(level / 2) ** 2


_CRITICAL = np.array([critical_statistic(level) for level in LEVELS])


def merge(total: Tally, part: Tally) -> Tally:
    return {name: total.get(name, 0.0) + values for name, values in part.items()}


def joined(tallies: Sequence[Tally]) -> Tally:
    """Those of several targets as one. The names of all but the first's end in its number."""
    return {
        f"{name}:{at}" if at else name: sums
        for at, each in enumerate(tallies)
        for name, sums in each.items()
    }


def parted(whole: Tally, targets: int) -> list[Tally]:
    found: list[Tally] = [{} for _ in range(targets)]
    for key, sums in whole.items():
        name, _, at = key.partition(":")
        found[int(at or 0)][name] = sums
    return found


class Yardsticks(NamedTuple):
    """What estimates are measured from."""

    unit: Leaf
    offsets: Leaf  # for each method: its centred ratios are estimate/unit + offset
    others: Leaf = None  # the true values of the other parameters, if they are measured


def _library(values: Leaf) -> Any:
    """A CPU's replicates are summed by NumPy, and an accelerator's where they are."""
    return np if isinstance(values, np.ndarray) else jnp


def _counts(codes: Leaf, size: int) -> Floats:
    """Of each code below `size`."""
    if isinstance(codes, np.ndarray):
        return np.bincount(codes, minlength=size)[:size].astype(float)
    return jnp.bincount(codes, length=size).astype(float)  # type: ignore[return-value]


def count_statuses(status: Leaf) -> Floats:
    if isinstance(status, np.ndarray) and (status == int(Status.OK)).all():
        return len(status) * np.eye(len(Status))[Status.OK]  # `bincount` is slow on repeats
    return _counts(status, len(Status))


def count_roots(statistic: Leaf) -> Floats:
    xp = _library(statistic)
    bins = xp.minimum(xp.sqrt(statistic) * (1 / ROOT_STEP), ROOT_BINS - 1)
    return _counts(xp.fmin(bins, ROOT_BINS).astype(np.intp), ROOT_BINS)


def powers(values: Leaf) -> list[Leaf]:
    """1, v, …, v⁴, with zeros wherever v is not finite."""
    xp = _library(values)
    finite = xp.isfinite(values)
    first = values if xp is np and finite.all() else xp.where(finite, values, 0.0)
    second = first * first
    return [finite, first, second, second * first, second * second]


def power_sums(values: Leaf, axis: int) -> Floats:
    return _library(values).stack([each.sum(axis=axis) for each in powers(values)])


def tallied(results: Sequence[Replicates], about: Yardsticks, relative: bool) -> Tally:
    """`products` pairs every power of every method, over the replicates where both have a value.

    The errors of the other parameters are `relative` for scales, and absolute for coefficients.
    """
    xp = _library(results[0].estimate)
    centred = (each.estimate / about.unit + about.offsets[at] for at, each in enumerate(results))
    features = xp.stack([power for ratios in centred for power in powers(ratios)])
    rejections = [[xp.count_nonzero(each.statistic > at) for at in _CRITICAL] for each in results]
    sums = {
        "products": features @ features.T,
        "roots": xp.stack([count_roots(each.statistic) for each in results]),
        "rejections": xp.asarray(rejections, float),
        "statuses": xp.stack([count_statuses(each.status) for each in results]),
    }
    if any(each.fell_back is not None for each in results):
        counts = [0 if each.fell_back is None else each.fell_back.sum() for each in results]
        sums["fallbacks"] = xp.asarray(counts, float)
    if about.others is None:
        return sums
    errors = xp.stack([each.coefficients for each in results]) - about.others
    with np.errstate(over="ignore"):
        sums["scales"] = power_sums(xp.expm1(errors) if relative else errors, axis=1)
    if results[0].distances is not None:
        distances = xp.stack([each.distances for each in results])
        sums["distances"] = power_sums(distances.astype(float), axis=1)
    return sums


@on_host("relative", frequent=True)
def tallied_on_device(
    results: Sequence[Replicates], used: Leaf, about: Yardsticks, relative: bool
) -> Tally:
    """Of the first `used` replicates of a chunk. Only the sums leave the device."""

    def masked(values: Leaf) -> Leaf:
        kept = jnp.arange(len(values)) < used
        if values.dtype == bool:
            return values & kept
        if jnp.issubdtype(values.dtype, jnp.integer):
            return jnp.where(kept, values, len(Status))
        return jnp.where(kept, values.T.astype(float), jnp.nan).T

    return tallied(jax.tree.map(masked, results), about, relative)
