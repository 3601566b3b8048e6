"""A statistic of each of one fit's resamples."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jweibull.columns import Floats
from jweibull.engine.problem import Problem
from jweibull.engine.replicates import Plan
from jweibull.errors import NoEstimateError
from jweibull.numerics.devices import describe_device
from jweibull.runtime.blocks import Blocking
from jweibull.runtime.replicating import Replicated

MIN_RESAMPLES = 19


def describe_resamples(failed_count: int, draws: int, blocking: Blocking) -> list[str]:
    """Return notes on how many of the `draws` resamples had no estimate, and on any GPU used."""
    notes = [f"{failed_count} of {draws} resamples had no estimate"] * bool(failed_count)
    return notes + describe_device(blocking.device_name)


class Resampler:
    """Both are functions of (key, plan, what is asked). The second is for samples with no MLE."""

    def __init__(self, statistic: Callable[..., Any], limit: Callable[..., Any]) -> None:
        self._statistic, self._limit = (
            Replicated(each, resamples=True) for each in (statistic, limit)
        )

    def __call__(self, plan: Plan, asked: Any, draws: int, seed: int) -> tuple[Floats, list[str]]:
        """Return the values, sorted, and the notes of `describe_resamples`."""
        blocking = plan.blocking(draws)._replace(brief=draws <= Problem.resamples)
        found = self._statistic(draws, seed, blocking, plan, asked)
        lost = np.flatnonzero(np.isnan(found))
        if len(lost) and not plan.by_spacings:
            found[lost] = self._limit.each(seed, lost, blocking, plan, asked)
        if np.isfinite(found).sum() < MIN_RESAMPLES:
            raise NoEstimateError(
                "too few resamples have an estimate for a bootstrap: use kind='lr'"
            )
        return np.sort(found[np.isfinite(found)]), describe_resamples(len(lost), draws, blocking)
