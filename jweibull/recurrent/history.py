"""The repairs of one system or of a fleet, checked."""

import dataclasses
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.columns import Codes, Flags, Floats
from jweibull.errors import DataError, RowError

_MAX_REPAIR_COUNT = 10**7  # at exact ages, each of which takes one row


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Repairs:
    """Made by `repairs` or `read`. The rows are by system, and then by time."""

    time: Floats  # of each repair, or the end of each period
    system: Codes  # positions in `labels`
    labels: tuple[Hashable, ...]
    start: Floats  # of the observation of each system
    end: Floats  # of the watch on each system
    at_a_repair: Flags  # for each system, whether that ended at its last repair
    count: Floats | None = None  # of the repairs in each period
    reading: tuple[str, ...] = ()
    time_name: str = ""
    _files: tuple[str, ...] = ()

    @property
    def systems(self) -> int:
        return len(self.labels)

    @property
    def repairs(self) -> int:
        return len(self.time) if self.count is None else int(self.count.sum())

    def __repr__(self) -> str:
        ending: dict[tuple[bool, ...], str] = {
            (True,): "to the last repair",
            (False,): "to a set time",
        }
        how = ending.get(tuple(np.unique(self.at_a_repair).tolist()), "to a time or a repair")
        how = how if self.count is None else "counted in periods"
        return (
            f"{self.repairs} repair{'s' * (self.repairs != 1)} of {self.systems} "
            f"system{'s' * (self.systems != 1)}, {how}"
        ) + ", with a late start" * bool(self.start.any())


def repairs(
    times: Any,
    *,
    system: Any = None,
    start: Any = None,
    end: Any = None,
    count: Any = None,
    interarrival: bool = False,
) -> Repairs:
    """The history of repairable systems, for `fit`. Their mean count by t is (t/scale)^shape.

    Args:
        times: The age of the system at each repair, from new.
        system: A label for each time. By default there is one system.
        start: The age at which observation began, in the same forms as `end`; by default 0.
        end: The age at which observation ended: one for all, one for each time, or a mapping or
            Series by label. A system that has none, or NaN, was observed to its last repair. A
            mapping may add systems without repairs, if it names every system that has one.
        count: The repairs in each period. `times` are then the ends of a system's periods, of
            which the first begins at `start`. If `end` is later than the last time, `count` is
            instead the number of repairs at each exact age.
        interarrival: Each time is measured from the system's previous repair, or from `start`.

    Returns:
        The repairs.

    Raises:
        DataError: A repair is outside its system's observation, or a label matches no system.

    >>> import jweibull as jw
    >>> jw.repairs([120, 450, 610, 300, 880], system=list("aaabb"), end=1000)
    5 repairs of 2 systems, to a set time
    >>> jw.repairs([120, 330, 160], interarrival=True).time
    array([120., 450., 610.])
    """
    time = columns.numeric("times", times)
    columns.require("times", time, (time >= 0) & (time < np.inf), "it must be positive and finite")
    codes, labels = np.zeros(len(time), np.intp), tuple[Hashable, ...]([0])
    if system is not None:
        codes, labels = columns.labels(system, len(time), "system")
    start = _convert_series("start", start, labels, [times, system])
    end = _convert_series("end", end, labels, [times, system])
    labels = _add_unrepaired_systems(labels, start, end, has_labels=system is not None)
    starts = np.nan_to_num(_get_system_ages("start", start, codes, labels))
    ends = _get_system_ages("end", end, codes, labels)
    if interarrival:
        time = starts[codes] + accumulate_by_system(time, codes)
    if count is not None:
        count = columns.numeric("count", count, len(time))
        is_whole = (count >= 0) & (count == np.floor(count)) & (count < np.inf)
        columns.require("count", count, is_whole, "it must be a whole number, and 0 or more")
    return build_history(time, codes, labels, starts, ends, count)


def build_history(
    time: Floats,
    codes: Codes,
    labels: tuple[Hashable, ...],
    starts: Floats,
    ends: Floats,
    count: Floats | None,
    are_periods: bool | None = None,
) -> Repairs:
    """Validate and sort the rows. `starts` and `ends` are by system, and an end may be NaN.

    By default, rows with a `count` are periods unless some system's end is after its last row.
    """
    weights = np.ones(len(time)) if count is None else count
    is_empty = (weights == 0) & (time == starts[codes])
    rule = "a repair needs a positive age, after the start of its system's observation"
    columns.require("times", time, is_empty | (time > starts[codes]), rule)
    is_after_end = time > ends[codes] * (1 + 1e-12)  # sums of interarrival times are rounded
    rule = "it is after the end of its system's observation: give ages from new, or a later end"
    columns.require("times", time, ~is_after_end, rule)
    time, last_times = np.fmin(time, ends[codes]), starts.copy()
    np.maximum.at(last_times, codes, time)
    if are_periods is None:
        are_periods = count is not None and not (ends > last_times).any()
    order = np.lexsort((time, codes))
    order = order[~is_empty[order]]
    if are_periods:
        if (ends > last_times).any():
            raise DataError("observation ends after the last period: add a period with its count")
        if (is_tied := (np.diff(time[order]) == 0) & (np.diff(codes[order]) == 0)).any():
            problem = "ends two periods of one system: add up their counts"
            raise RowError("times", int(order[1:][is_tied][0]), problem)
        ends = last_times
    elif weights.sum() > _MAX_REPAIR_COUNT:
        raise DataError(f"there are over {_MAX_REPAIR_COUNT:,} repairs: count them in periods")
    else:
        order = np.repeat(order, weights[order].astype(np.intp))
    has_repair_last = np.isin(
        np.arange(len(labels)), codes[(time == last_times[codes]) & (weights > 0)]
    )
    if (has_no_end := np.isnan(ends) & ~np.isin(np.arange(len(labels)), codes)).any():
        raise DataError(
            f"system {labels[np.argmax(has_no_end)]!r} has no repairs, so it needs the age at "
            "which its observation ended"
        )
    at_a_repair, ends = np.isnan(ends) & has_repair_last, np.where(np.isnan(ends), last_times, ends)
    if (ends < starts).any():
        raise DataError(f"system {labels[np.argmax(ends < starts)]!r} ends before its start")
    is_observed = ends > starts
    if not is_observed.any():
        raise DataError("no system was observed for a positive time")
    omitted = [repr(labels[index]) for index in np.flatnonzero(~is_observed)]
    note = f"left out, as observed for no time: system {', '.join(omitted[:20])}"
    return Repairs(
        time[order],
        (np.cumsum(is_observed) - 1)[codes[order]],
        tuple(labels[index] for index in np.flatnonzero(is_observed)),
        starts[is_observed],
        ends[is_observed],
        at_a_repair[is_observed],
        weights[order] if are_periods else None,
        reading=(note + ", ..." * (len(omitted) > 20),) if omitted else (),
    )


def accumulate_by_system(values: Floats, codes: Codes) -> Floats:
    """The cumulative sum of `values` within each system, in row order."""
    order, totals = np.argsort(codes, kind="stable"), np.empty(len(values))
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        totals[rows] = np.cumsum(values[rows])
    return totals


def _convert_series(
    name: str, ages: Any, labels: tuple[Hashable, ...], row_columns: list[Any]
) -> Any:
    """A pandas Series as a dict by label, unless its index numbers rows. Other values unchanged."""
    if not (hasattr(ages, "to_dict") and hasattr(ages, "index")):
        return ages
    index = ages.index
    is_aligned = any(hasattr(each, "iloc") and index.equals(each.index) for each in row_columns)
    has_default_index = index.name is None and list(index) == list(range(len(row_columns[0])))
    numbers_rows = index.dtype.kind in "iu" and index.name is None and set(index).isdisjoint(labels)
    if is_aligned or has_default_index or (numbers_rows and len(ages) == len(row_columns[0])):
        return ages
    if numbers_rows and list(index) == list(range(len(labels))):
        return ages
    if (ages.groupby(level=0).nunique() > 1).any():
        raise DataError(f"{name} has two different ages for one system")
    return ages.to_dict()


def _add_unrepaired_systems(
    labels: tuple[Hashable, ...], start: Any, end: Any, has_labels: bool
) -> tuple[Hashable, ...]:
    """Append the labels that only `end` has, and reject those that could be misspellings."""
    if not has_labels and (isinstance(start, Mapping) or isinstance(end, Mapping)):
        raise DataError("start and end can be given by label only with system=")
    known_labels = set(labels)
    if isinstance(end, Mapping):
        added = [label for label in end if label not in known_labels]
        omitted = [label for label in labels if label not in end]
        if added and omitted:
            raise DataError(
                f"end has the label {added[0]!r}, which names no system that has a repair, and "
                f"omits system {omitted[0]!r}. To add systems without repairs, give every system "
                "an end; None ends one at its last repair"
            )
        labels, known_labels = (*labels, *added), known_labels.union(added)
    if isinstance(start, Mapping) and (
        unknown := [key for key in start if key not in known_labels]
    ):
        raise DataError(
            f"start has the label {unknown[0]!r}, which names no system: they are {labels[:20]}"
        )
    return labels


def _get_system_ages(name: str, given: Any, codes: Codes, labels: tuple[Hashable, ...]) -> Floats:
    """The value of the argument `name` for each system; NaN where it has none."""
    if isinstance(given, Mapping):
        ages = columns.as_floats(name, np.array([given.get(label) for label in labels], object))
    elif given is None:
        ages = np.full(len(labels), np.nan)
    elif not np.ndim(given):
        ages = np.full(len(labels), columns.not_negative(name, given))
    elif len(given) == len(labels) != len(codes):
        ages = columns.as_floats(name, np.asarray(given))
    else:
        by_row, ages = columns.numeric(name, given, len(codes)), np.full(len(labels), np.nan)
        ages[codes] = by_row
        is_equal = (by_row == ages[codes]) | (np.isnan(by_row) & np.isnan(ages[codes]))
        columns.require(name, by_row, is_equal, f"another row of its system has another {name}")
    if (is_invalid := (ages < 0) | (ages == np.inf)).any():
        index = np.argmax(is_invalid)
        raise DataError(
            f"{name} of system {labels[index]!r} is {ages[index]:g}: it must be positive and "
            "finite, or 0"
        )
    return ages
