"""From the readings of a repair log to `Repairs`."""

import dataclasses

import numpy as np

from jweibull import columns
from jweibull.columns import Codes, Flags, Floats
from jweibull.errors import DataError, RowError
from jweibull.files.finding import repair_roles
from jweibull.files.interpreting import Reading
from jweibull.files.observing.layouts import Observed, joined
from jweibull.files.questions import Dropping, Option, Question
from jweibull.files.request import Request
from jweibull.recurrent.history import Repairs, accumulate_by_system, build_history


def assemble_repairs(readings: list[Reading], request: Request) -> Repairs:
    """A failure is a repair, and a censored row starts or ends the observation of its system."""
    first, observed = readings[0], joined([reading.observed for reading in readings])
    unsupported = [f"--{flag}" for flag in ("group", "by", "cluster") if first.roles.has(flag)]
    unsupported += ["--mode"] * ("mode" in first.extras) + ["a covariate"] * bool(first.covariates)
    if unsupported:
        raise DataError(
            f"{unsupported[0]} does not go with --repairs: name the systems by --system"
        )
    if len({frozenset(reading.extras) for reading in readings}) > 1:
        raise DataError("the two files must have the same system and entry columns")
    extras = {
        name: np.concatenate([reading.extras[name] for reading in readings])
        for name in first.extras
    }
    notes: list[str] = []
    try:
        history = _build_repairs(first, observed, extras, request, notes)
    except RowError as error:
        table = readings[int(error.index >= len(first.observed.rows))].roles.table
        column = table.numbered(observed.columns[error.index])
        column = first.roles.single.get(error.field, column)
        problem = f"{table.name}: {column.error(observed.rows[error.index], error.problem)}"
        if error.field == "times" and observed.upper[error.index] == 0:
            option = {"zeros": "drop"}, Dropping("leave out the rows at the age 0")
            raise Question(problem, [option]) from error
        raise DataError(problem) from error
    lines = [line for reading in readings for line in reading.describe()]
    lines += [f"  {note}" for note in (*notes, *history.reading)]
    return dataclasses.replace(history, reading=tuple(lines), time_name=first.time_name)


def _build_repairs(
    reading: Reading,
    observed: Observed,
    extras: dict[str, np.ndarray],
    request: Request,
    notes: list[str],
) -> Repairs:
    """The `index` of any `RowError` is a position in `observed`."""
    size, roles = len(observed.lower), reading.roles
    system = extras.get("system", extras.get("group", np.zeros(size, object)))
    codes, labels = columns.labels(system, size, "system")
    is_repair = np.isfinite(observed.upper)
    is_start = ~is_repair & extras.get("is_start", False)
    is_end = ~is_repair & ~is_start
    time = np.where(is_repair, observed.upper, observed.lower)
    for is_marker, verb in ((is_end, "end"), (is_start, "start")):
        if len(np.unique(codes[is_marker])) < is_marker.sum():
            remedy = "gaps in observation are not supported"
            remedy = remedy if "system" in extras else "name the systems by --system"
            raise DataError(f"a system has two rows that {verb} its observation: {remedy}")

    starts, ends = np.full(len(labels), np.inf), np.full(len(labels), np.nan)
    if request.given["until"] is not None:
        ends[:] = columns.bounded_number("until", request.given["until"], 0, np.inf)
    if "observation_end" in extras:
        ends[codes] = extras["observation_end"]
    is_interval = is_repair & (observed.lower < observed.upper)
    entry = np.where(is_interval, observed.lower, extras.get("entry", np.inf))
    np.minimum.at(starts, codes, np.where(is_start, time, entry))
    starts[np.isinf(starts)] = 0.0
    notes += ["a row whose status is a start gives the age at which observation began"] * bool(
        is_start.any()
    )
    if _is_interarrival(reading, request, time, codes, is_repair, is_end, ends):
        repair_sums = accumulate_by_system(time * is_repair, codes)
        totals = np.bincount(codes, time * is_repair)[codes]
        time = np.where(
            is_start, time, starts[codes] + np.where(is_end, totals + time, repair_sums)
        )
        notes.append("each time is since the system's previous repair, so ages are their sums")
    ends[codes[is_end]] = time[is_end]
    _check_continuity(time, entry, codes, starts, is_interval)

    count, are_periods = observed.count, bool(is_interval.any())
    if reading.repair_layout and reading.repair_layout.is_cumulative:
        count = _compute_increments(count, time, codes, is_start, is_end)
        notes.append(f"column {roles.single['count']} is a running total")
        is_inner = np.isin(np.arange(size), _find_last_rows(time, codes), invert=True)
        has_counts = (count > 1).any() or ((count == 0) & is_inner & is_repair).any()
    else:
        rule = "a row that ends an observation is of one system, so its count must be 0 or 1"
        columns.require("count", count, is_repair | (count <= 1), rule)
        has_counts = (count[is_repair] != 1).any()
    if has_counts and not are_periods:
        last_times = np.zeros(len(labels))
        np.maximum.at(last_times, codes[is_repair], time[is_repair])
        has_events = is_end.any() or (roles.has("status") and count[is_repair].all())
        are_periods = not (has_events or (ends > last_times).any())
        notes += ["each count is of repairs at that exact age"] * (not are_periods)
    notes += ["each row is a period, which ends at its time"] * are_periods

    rows = np.flatnonzero(is_repair)
    try:
        return build_history(
            time[rows], codes[rows], labels, starts, ends, count[rows], are_periods
        )
    except RowError as error:
        raise RowError(error.field, int(rows[error.index]), error.problem) from error


def _is_interarrival(
    reading: Reading,
    request: Request,
    time: Floats,
    codes: Codes,
    is_repair: Flags,
    is_end: Flags,
    ends: Floats,
) -> bool:
    """From the flag or the header. Times that fall within a system raise a `Question`."""
    roles = reading.roles
    if request.given["interarrival"] is not None:
        return bool(request.given["interarrival"])
    if not roles.times or roles.times[0].dated or roles.times[0].binned:
        return False
    column = roles.times[0]
    if repair_roles.is_interarrival(column.title):
        return True
    if repair_roles.is_age(column.title) or roles.has("entry"):
        return False
    if not (repair_roles.compute_steps(time[is_repair], codes[is_repair]) < 0).any():
        return False
    last_times = np.zeros(len(ends))
    np.maximum.at(last_times, codes, time)
    exceeds_end = (np.bincount(codes, time * is_repair) > ends).any()
    if exceeds_end or (is_end.any() and (time == last_times[codes])[is_end].all()):
        return False
    options: list[Option] = [
        ({"interarrival": True}, "they are the times between repairs"),
        ({"interarrival": False}, "they are ages from new, in any order"),
    ]
    problem = f"the times in column {column} do not rise, so they may be times between repairs"
    raise Question(f"{roles.table.name}: {problem}", options)


def _check_continuity(
    time: Floats, entry: Floats, codes: Codes, starts: Floats, is_interval: Flags
) -> None:
    """Each row's `entry` must be its system's start, or the time of the system's previous row."""
    order, previous = np.lexsort((time, codes)), np.empty(len(time))
    is_first = np.diff(codes[order], prepend=-1) > 0
    previous[order] = np.where(is_first, starts[codes[order]], np.roll(time[order], 1))
    is_continuous = (entry == previous) | ~is_interval & (
        np.isinf(entry) | (entry == starts[codes])
    )
    rule = "a system has one start of observation, and its periods must follow each other"
    columns.require("entry", entry, is_continuous, rule)


def _find_last_rows(time: Floats, codes: Codes) -> Codes:
    order = np.lexsort((time, codes))
    return order[np.diff(codes[order], append=-1) != 0]


def _compute_increments(
    totals: Floats, time: Floats, codes: Codes, is_start: Flags, is_end: Flags
) -> Floats:
    """The repairs of each row, from each system's running total."""
    order, increments = np.lexsort((totals, is_end, time, codes)), np.empty(len(totals))
    is_first = np.diff(codes[order], prepend=-1) > 0
    increments[order] = np.where(is_first, totals[order], np.diff(totals[order], prepend=0))
    rule = "a running total cannot fall. If the counts are not cumulative, give --no-cumulative"
    columns.require("count", totals, is_end | (increments >= 0), rule)
    rule = "the total rises in a row that is not a repair"
    columns.require("count", totals, ~is_end | (increments <= 0), rule)
    return np.where(is_start | is_end, 0.0, increments)
