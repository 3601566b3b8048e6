"""From columns with known roles to observations: each one an interval and a count."""

from typing import NamedTuple

import numpy as np

from jweibull.columns import Codes, Floats
from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.observing import measuring, statuses
from jweibull.files.observing.clock import Clock
from jweibull.files.observing.measuring import Measured
from jweibull.files.questions import Question
from jweibull.files.values.names import Role
from jweibull.files.values.words import State, first_few


class Observed(NamedTuple):
    """Each observation: an interval, the units in it, and the cell that it came from."""

    lower: Floats
    upper: Floats
    count: Floats  # type: ignore[assignment]
    rows: Codes
    columns: Codes  # by their numbers

    @classmethod
    def of(cls, column: Column, lower: Floats, upper: Floats, count: Floats) -> Observed:
        """One for each row."""
        return cls(lower, upper, count, np.arange(len(column)), np.full(len(column), column.number))

    def only(self, chosen: np.ndarray) -> Observed:
        return self if chosen.all() else Observed(*(each[chosen] for each in self))


def joined(parts: list[Observed]) -> Observed:
    return Observed(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]


def observations(clock: Clock, default: State) -> tuple[Observed, list[str]]:
    """The observations, and how they were read. `default` is for a row with no status."""
    roles, single = clock.roles, clock.roles.single
    size, said = len(roles.table), [_time_in_words(clock)]
    # The times come first, so that a bad one is named before anything is asked about the status.
    bounds = [clock.ages(single[name]).value for name in ("lower", "upper") if name in single]
    ages = [clock.ages(column, marked=True) for column in roles.times]
    count = np.ones(size)
    if "count" in single:  # in a repair log, a row that ends an observation needs no count
        count = _counts(clock, single["count"], blank=bool(clock.request.given["repairs"]))
    state = np.zeros(size, np.int8)
    if "status" in single:
        times = bounds[0] if bounds else ages[0].value
        state, meaning = statuses.states(single["status"], clock.request.codes, times, bool(bounds))
        said.append(f"status: column {single['status']} ({meaning})")
    if bounds:
        found = _between(single["lower"], single["upper"], *bounds, state=state, count=count)
    elif clock.start is not None:
        found = _since(clock, ages[0], state, default, count)
    else:
        found = _side_by_side(clock, ages, state, default, count)
    if "censored_time" in single:
        said.append(f"survivors' times: column {single['censored_time']}")
    if roles.has("failed_count", "censored_count", "inspected"):
        found = _life_table(clock, found, said)
    elif not roles.has("status", "lower", "censored_time") and clock.request.run_out is None:
        marked = any(np.isin(each.state, (State.CENSORED, State.LEFT)).any() for each in ages)
        said.append(
            "status: a unit with no end date is still running"
            if roles.says_status
            else "status: + or > marks a survivor, < a unit found failed"
            if marked and default is State.FAILED
            else f"status: none, so every row is {default.name.lower()}"
        )
    _check_at_risk(clock, found.count.sum())
    return found, said


def _time_in_words(clock: Clock) -> str:
    roles, single = clock.roles, clock.roles.single
    since = (
        f", since column {clock.start}" * (clock.start is not None) + ", in days" * clock.by_date
    )
    if "lower" in single:
        return f"time: between columns {single['lower']} and {single['upper']}{since}"
    shown = first_few(roles.times)
    if len(roles.times) == 1:
        return f"time: column {shown}{since}" + ", in bins" * roles.times[0].binned
    return f"time: columns {shown}, {'a group each' if has_groups(clock) else 'as one sample'}"


def has_groups(clock: Clock) -> bool:
    """Whether there are several columns of times, and each is a group."""
    one_row = len(clock.roles.table) == 1 and not clock.roles.table.header
    stacked = clock.request.form.stacked or (one_row and not clock.request.wide)
    return len(clock.roles.times) > 1 and not stacked


def _counts(clock: Clock, column: Column, *, blank: bool = False) -> Floats:
    values = measuring.plain_numbers(clock.roles.table, column, clock.notes)
    values = np.where(np.isnan(values), 0.0, values) if blank else values
    whole = (values >= 0) & (values < 2**53) & (values == np.floor(values))
    column.require(whole, "a count must be a whole number, 0 or more")
    return values


def _side_by_side(
    clock: Clock, ages: list[Measured], state: np.ndarray, default: State, count: Floats
) -> Observed:
    roles = clock.roles
    parts = [
        _at(column, each, state, default, count)
        for column, each in zip(roles.times, ages, strict=True)
    ]
    if column := roles.single.get("censored_time"):
        if has_groups(clock):
            raise DataError("--censored-time does not go with a column of times for each group")
        survivors = clock.ages(column, marked=True)
        parts.append(_at(column, survivors, np.zeros_like(state), State.CENSORED, count))
    # Columns side by side need not be equally long, but each row needs a time in one.
    timed = np.logical_or.reduce([~np.isnan(part.lower) for part in parts])
    roles.times[0].require(timed, "every row needs a time")
    return joined([part.only(~np.isnan(part.lower)) for part in parts])


def _at(
    column: Column, found: Measured, state: np.ndarray, default: State, count: Floats
) -> Observed:
    time, marked = found.value, found.state
    binned = marked == State.INTERVAL
    # Beside "<24", a status of "censored" means censored on the left.
    agreed = (marked != State.CENSORED) | (state == 0) | (marked == state)
    column.require(agreed, "that contradicts its status")
    state = np.where((marked != 0) & ~binned, marked, np.where(state != 0, state, np.int8(default)))
    column.require(
        (state != State.INTERVAL) | binned, "an interval needs two times: give --lower and --upper"
    )
    column.require(~(time < 0) & (time != np.inf), "times must be positive and finite")
    # The survivors of a bin were last seen at its end, as in a life table.
    lower = np.where(state == State.CENSORED, found.end, time) if binned.any() else time
    if (left := state == State.LEFT).any():
        lower = np.where(left & ~np.isnan(time), 0.0, lower)
    upper = np.where(state == State.CENSORED, np.inf, found.end)
    return Observed.of(column, lower, upper, count)


def _since(
    clock: Clock, found: Measured, state: np.ndarray, default: State, count: Floats
) -> Observed:
    """Lives from a start. A unit with no end is still running, unless its status says otherwise."""
    column, *others = clock.roles.times
    if others:
        raise DataError("--start goes with one column of ends")
    time = found.value
    column.require(~(time < 0), f"that is before the start, in column {clock.start}")
    running = np.isnan(time) & np.isin(state, (State.UNSTATED, State.CENSORED))
    state = np.where(running, np.int8(State.CENSORED), state)
    if seen := clock.roles.single.get("censored_time"):
        last = clock.ages(seen).value
        seen.require(~(running & (last < 0)), f"that is before the start, in column {clock.start}")
        time = np.where(running, last, time)
    if clock.by_date and (open_ended := running & np.isnan(time)).any():
        time = np.where(open_ended, clock.ages_now(column, open_ended), time)
    column.require(~np.isnan(time), "every row needs an end")
    return _at(column, found._replace(value=time, end=time), state, default, count)


def _between(
    first: Column, second: Column, *bounds: Floats, state: np.ndarray, count: Floats
) -> Observed:
    lower, upper = bounds
    no_lower, no_upper = np.isnan(lower) | (lower == 0), np.isnan(upper) | (upper == np.inf)
    first.require(~(np.isnan(lower) & no_upper), "a row needs at least one time")
    first.require(~(lower < 0) & (lower != np.inf), "times must be positive and finite")
    # With a status, one time may stand in either column, or in both.
    one_time = no_lower | no_upper | (lower == upper)
    time = np.where(no_upper, lower, upper)
    ended = (state == State.CENSORED) & (first.role is Role.LAST_INSPECTED)
    second.require(
        one_time | ended | ~np.isin(state, (State.CENSORED, State.LEFT)),
        "that contradicts its status",
    )
    second.require(
        (state != State.INTERVAL) | (~no_upper & (lower != upper)),
        "an interval needs two different times",
    )
    second.require(~(time < np.nan_to_num(lower)), "it must not be less than the lower time")
    censored = (state == State.CENSORED) | ((state == State.UNSTATED) & no_upper)
    lower = np.select(
        [censored, (state == State.LEFT), no_upper, no_lower], [time, 0.0, time, 0.0], lower
    )
    return Observed.of(first, lower, np.where(censored, np.inf, time), count)


def _life_table(clock: Clock, part: Observed, said: list[str]) -> Observed:
    single = clock.roles.single
    if clock.roles.has("inspected") and clock.roles.has("censored_count"):
        raise DataError("--inspected gives the survivors, so it does not go with --censored-count")
    column, *others = clock.roles.times or [single["lower"]]
    beside = "censored_time" in single and not clock.roles.has("lower", "start")
    if others or beside or "status" in single or "failed_count" not in single:
        raise DataError("a life table has one column of times, --failed-count, and no status")
    failures = _counts(clock, single["failed_count"], blank=True)
    said.append(f"a life table: column {single['failed_count']} counts failures")
    survivors = np.zeros(len(failures))
    if "censored_count" in single:
        survivors = _counts(clock, single["censored_count"], blank=True)
        spans = "lower" in single or column.binned
        said[-1] += (
            f", and {single['censored_count']} survivors" + " at each interval's end" * spans
        )
    if "inspected" in single:
        part, survivors = _inspected(clock, part, failures, said)
    if "count" in single and (failures + survivors != 1).any():
        ignored = {"ignore": [single["count"]]}, "the other counts are complete"
        raise Question(f"column {single['count']} counts units too", [ignored])
    column.require(np.isfinite(part.upper) | (failures == 0), "failures need an upper time")
    end = np.where(np.isfinite(part.upper), part.upper, part.lower)
    failed = part._replace(count=part.count * failures)
    survived = part._replace(lower=end, upper=end + np.inf, count=part.count * survivors)
    return joined([each.only(each.count > 0) for each in (failed, survived)])


def _inspected(
    clock: Clock, part: Observed, failures: Floats, said: list[str]
) -> tuple[Observed, Floats]:
    """The span of each row's failures, and its survivors."""
    column = clock.roles.single["inspected"]
    left = _counts(clock, column) - failures
    column.require(left >= 0, "that is fewer than the failures beside it")
    said[-1] = f"inspections: of the units in column {column}, {said[-1].partition(': ')[2]}"
    lower = np.where(part.lower == part.upper, 0.0, part.lower)
    again = len(left) > 2 and np.array_equal(left[:-1], (left + failures)[1:])
    if again and (np.diff(part.upper) > 0).all():
        said.append("each row has the survivors of the last, so they are the same units again")
        lower, left = np.append(lower[0], part.upper[:-1]), np.append(0 * left[1:], left[-1])
    return part._replace(lower=lower), left


def _check_at_risk(clock: Clock, total: float) -> None:
    for column in clock.roles.having(Role.AT_RISK, Role.INSPECTED):
        if column.numeric and column.whole and column.present.max() > total:
            looked = {"inspected": column}, f"{column} are the units looked at in each row"
            raise Question(
                f"column {column} has more units at risk than the {total:.0f} that the counts add "
                "up to: add the units still running at the end to the survivors' column",
                [looked, ({"ignore": [column]}, "the counts are complete")],
            )
