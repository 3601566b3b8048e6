"""A sampler that repeats a sample's own test, for any resampling of a fit."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jweibull.columns import Codes, Floats
from jweibull.errors import DataError
from jweibull.lifetime.data.packing import log_ratio, pack, reference_time
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.subsets import expanded, subset
from jweibull.lifetime.schemes import sampling
from jweibull.lifetime.schemes.rules import censoring_strata, rule_of, schedules
from jweibull.lifetime.schemes.sampling import LifeSampler
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import bucket, on_host, pad

MOST_UNITS = 100_000


class UnrepeatableError(DataError):
    """A sample's test cannot be simulated. `cause` says why, without a remedy."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.cause}. Use kind='rstar' or 'lr'"


def _by_order(data: Sample) -> bool:
    return data.scheme == "type2" and data.entry is None and data.cluster is None


def drawn_units(data: Sample) -> Sample:
    """The sample with a row for each draw that repeating it takes."""
    by_order = _by_order(data)
    if (data.failures if by_order else data.started) > MOST_UNITS:
        raise UnrepeatableError(
            f"simulating this sample means drawing more than {MOST_UNITS} units each time"
        )
    units = expanded(data, survivors=not by_order)
    order = np.lexsort((~units.failed, units._strata))
    return subset(units, order, _rule=data._rule) if by_order else units


class Thinned(NamedTuple):
    """Rows for only the first failures of each cohort, and one for the rest of it."""

    units: Sample
    cohort: Codes


def thinned(data: Sample, chance: Callable[[Sample], Floats]) -> Thinned | None:
    """For a fleet of which few fail, if that saves rows. `chance` gives each row's of failing.

    A cohort is the survivors of one age in one stratum. A failure joins the next older.
    """
    if data.entry is not None or data.scheme in ("complete", "type2"):
        return None
    places, present = data._strata + 1j * data.time, data.count > 0
    survivors, failures = np.flatnonzero(present & ~data.failed), present & data.failed
    keys, firsts = np.unique(places[survivors], return_index=True)
    joined = np.searchsorted(keys, places[present])
    if (joined == len(keys)).any() or (keys[joined].real != places[present].real).any():
        return None
    sizes = np.bincount(joined, data.count[present], len(keys))
    cohorts = subset(data, survivors[firsts], count=sizes)
    mean = sizes * chance(cohorts)
    drawn = np.minimum(sizes, np.ceil(mean + 5 * np.sqrt(mean) + 2)).astype(int)
    if 2 * (drawn + 1).sum() > data.started or not failures.any():
        return None
    cohort = np.repeat(np.arange(len(keys)), drawn + 1)
    rest = np.append(cohort[1:] != cohort[:-1], True)
    count = np.where(rest, (sizes - drawn)[cohort], 1.0)
    upper = np.where(rest, np.inf, cohorts.lower[cohort])
    return Thinned(subset(cohorts, cohort, count=count, upper=upper), cohort)


def sampler_like(data: Sample, active: Leaf = None, thin: Thinned | None = None) -> LifeSampler:
    """All but the law. Groups that are not `active` are left out, as they are in the fit."""
    units = drawn_units(data) if thin is None else thin.units
    rows = pack(units, bucket(len(units.count), tight=True)).replace(progressive=False)
    if active is not None:
        rows = rows.replace(count=rows.count * _column(rows, active[units._strata]))
    found, reference = (
        LifeSampler(rows, min_failures=np.float64(1), brief=True),
        reference_time(units),
    )

    def until(times: Floats) -> LifeSampler:
        limits = _column(rows, log_ratio(times, reference))
        return dataclasses.replace(found, censoring=sampling.FixedCensoring(limits))

    strata, inspected = censoring_strata(units), (units, censoring_strata(units))
    if thin is not None:
        found = _in_order(until(units.time), units, thin.cohort)
        strata, inspected = units._strata, (data, data._strata)
    elif _by_order(units):
        return _in_order(found, units, units._strata)
    elif units.scheme == "type1":
        return until(rule_of(units).cutoff[units._strata])  # type: ignore[index]
    elif units.scheme != "complete":
        found = dataclasses.replace(found, censoring=_censoring(rows, _column(rows, strata)))
    if units.scheme != "interval":
        return found
    visits = schedules(*inspected)
    if visits is None:
        raise UnrepeatableError(
            "these data cannot be simulated: the units were not all inspected on one schedule, "
            "so how each would have been seen is unknown"
        )
    visits = log_ratio(visits, reference)
    visits = visits if len(rows.count) == 1 else visits[pad(strata, rows.count.size)]
    return dataclasses.replace(found, log_inspections=visits)


def _column(rows: Rows, values: Leaf) -> Leaf:
    return pad(values, rows.count.size).reshape(rows.count.shape)


@on_host()
def _censoring(rows: Rows, strata: Leaf) -> sampling.ResampledCensoring:
    return sampling.ResampledCensoring.of(rows, strata)


def _in_order(sampler: LifeSampler, units: Sample, series: Codes) -> LifeSampler:
    """The rows are by series, failures first, and each takes its share of the hazard."""
    first, size = np.searchsorted(series, series), sampler.template.count.size
    at_risk = np.bincount(series, units.count)[series] - (np.arange(len(series)) - first)
    spacing = _column(sampler.template, units.failed / np.maximum(at_risk, 1))
    return dataclasses.replace(sampler, spacing=spacing, restarts=pad(first, size))
