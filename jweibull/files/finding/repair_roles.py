"""Finding the columns of a repair log: its events, systems, counts and ends of observation."""

import dataclasses
import re
from typing import NamedTuple

import numpy as np

from jweibull.columns import Codes, Floats
from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.finding.coding import code
from jweibull.files.finding.roles import Roles
from jweibull.files.questions import Option, Question
from jweibull.files.request import Request
from jweibull.files.values import names, words
from jweibull.files.values.names import Role

_START_WORDS = words.vocabulary(
    "start started starts begin begins began beginning entry enter entered install installed "
    "installation commissioned commissioning new beginn anfang début inicio"
)
_END_WORDS = words.vocabulary("end ended ends retired retirement termination terminated ende fin")
_QUALIFIERS = words.vocabulary(
    "of the observation obs test study data record records monitoring history service period window"
)
_REPAIR_WORDS = words.vocabulary(
    "repair repairs repaired replacement replacements replaced breakdown breakdowns reparatur"
)
_COUNT_WORDS = words.vocabulary("failures repairs replacements breakdowns events ausfälle")
_INDEX_WORDS = words.vocabulary("failure repair event no nr num number index order")
_INTERARRIVAL_HEADER = re.compile(
    r"\b(?:tbf|tbr|between|inter ?(?:arrival|failure|event)s?|gaps?|zwischen|entre"
    r"|(?:since|from) (?:the )?(?:last|previous|prior))\b"
)
_AGE_WORDS = words.vocabulary("age odometer odo mileage meter total new")
_MIN_TREND_STEPS = 3


class RepairLayout(NamedTuple):
    is_cumulative: bool  # whether the counts are running totals
    start_codes: frozenset[str]  # the statuses that mark the start of observation


def is_interarrival(header: str) -> bool:
    text = " ".join(words.tokens(header))
    return _INTERARRIVAL_HEADER.search(text) is not None and not names.is_cumulative(header)


def is_age(header: str) -> bool:
    return names.is_cumulative(header) or not _AGE_WORDS.isdisjoint(words.tokens(header))


def find_repair_roles(
    roles: Roles, request: Request, notes: list[str]
) -> tuple[Request, RepairLayout]:
    """Assign the roles that only repairs have. The returned request has the event codes added."""
    start_codes = frozenset[str]()
    if not request.needs_no_status:
        request, start_codes = _find_events(roles, request)
    _find_system(roles)
    _ignore_repair_numbers(roles)
    is_cumulative = _find_counts(roles, request, notes)
    _find_observation_end(roles)
    _choose_time_scale(roles, request)
    return request, RepairLayout(is_cumulative, start_codes)


def _is_event(cell: str, vocabulary: frozenset[str]) -> bool:
    tokens = set(words.tokens(cell))
    return bool(tokens & vocabulary) and tokens <= vocabulary | _QUALIFIERS


def _has_event_words(column: Column) -> bool:
    vocabulary = _START_WORDS | _END_WORDS | _REPAIR_WORDS
    events = [cell for cell in column.trial if _is_event(cell, vocabulary)]
    states = [cell for cell in column.trial if words.key(cell) in words.STATES]
    return bool(events) and 2 * (len(events) + len(states)) > len(column.trial)


def _find_events(roles: Roles, request: Request) -> tuple[Request, frozenset[str]]:
    """Read "Start", "Repair" and "End" as statuses, unless the flags give them a meaning."""
    named = [column for column in roles.having(*names.STATUSES) if not column.numeric]
    roles.take("status", [column for column in roles.free if _has_event_words(column)])
    column = roles.single.get("status") or next(iter(named), None)
    if column is None or column.numeric:
        return request, frozenset()
    given_codes = {code(value) for values in request.codes.values() for value in values}
    starts, ends, repairs = (
        [cell for cell in column.distinct if _is_event(cell, vocabulary)]
        for vocabulary in (_START_WORDS, _END_WORDS, _REPAIR_WORDS | words.FAILED)
    )
    if not (starts or ends or _has_event_words(column)):
        return request, frozenset()
    roles.take("status", [column])
    ends += [cell for cell in column.distinct if words.key(cell) in words.CENSORED]
    added = {"censored": starts + ends, "failed": [] if request.codes["censored"] else repairs}
    codes = {
        flag: values + [cell for cell in added.get(flag, []) if code(cell) not in given_codes]
        for flag, values in request.codes.items()
    }
    return dataclasses.replace(request, codes=codes), frozenset(map(code, starts))


def _get_system_codes(roles: Roles) -> Codes:
    column = roles.single.get("system")
    if column is None:
        return np.zeros(len(roles.table), np.intp)
    return np.unique(column.each(str.casefold, object), return_inverse=True)[1]


def compute_steps(values: Floats, codes: Codes) -> Floats:
    """The differences between successive values that have the same code."""
    order = np.argsort(codes, kind="stable")
    return np.diff(values[order])[np.diff(codes[order]) == 0]


def _find_system(roles: Roles) -> None:
    """Take a column headed as equipment, and ask about any other that could label systems."""
    columns = [column for column in roles.free if column.trial and not column.gives_units]
    named = [column for column in columns if names.is_system(column.name)]
    roles.take(
        "system",
        [each for each in named if not each.counts_rows and each.role is not Role.MAYBE_COUNT],
    )
    if roles.has("system") or len(roles.times) > 1:
        return
    time = next(iter(roles.times or roles.having(*names.TIMES)), None)
    suspects = [
        column
        for column in columns
        if column is not time and (column in named or _could_label_systems(column, time))
    ]
    if suspects:
        options: list[Option] = [
            ({"system": column}, f"{column.spoken} names the system of each row")
            for column in suspects
        ]
        options.append(({"ignore": suspects}, "all rows are of one system"))
        raise Question(f"column {suspects[0]} may name the systems of a fleet", options)


def _could_label_systems(column: Column, time: Column | None) -> bool:
    if column.role not in (None, Role.ID, Role.LABEL) or column.dated:
        return False
    if not 1 < len(column.distinct) < len(column) or (column.numeric and not column.whole):
        return False
    if sum(words.key(cell) in words.STATES for cell in column.distinct) * 2 > len(column.distinct):
        return False
    are_identifiers = not column.numeric and all(
        re.search(r"\d|\b[A-Z]$", cell) for cell in column.trial
    )
    if column.role is Role.ID or are_identifiers or time is None:
        return not column.numeric or column.role is Role.ID
    is_sorted = not (np.diff(time.rough) < 0).any()
    is_sorted_within = not (compute_steps(time.rough, column.factors[1]) < 0).any()
    is_in_blocks = bool((np.diff(column.factors[1]) >= 0).all())
    return not is_sorted and (is_sorted_within or is_in_blocks)


def _ignore_repair_numbers(roles: Roles) -> None:
    """Set aside a column such as "Failure no." that numbers each system's repairs."""
    codes = _get_system_codes(roles)
    for column in roles.free[:]:
        tokens = set(words.tokens(column.name))
        if tokens & {"failure", "repair", "event"} and tokens <= _INDEX_WORDS and column.numeric:
            steps = compute_steps(column.present, codes[column.stated])
            if len(steps) > 1 and (steps == 1).all() and column.present.min() >= 1:
                roles.free.remove(column)
                roles.set_aside.append(column)


def _is_count(column: Column, codes: Codes) -> bool:
    """Whether it counts repairs. A 0/1 column with at most one 0 for each system is a status."""
    if not (column.numeric and column.whole) or column.role in names.TIMES:
        return False
    if column.role in (Role.COUNT, Role.CUMULATIVE):
        return True
    if column.present.max() <= 1 and np.bincount(codes, column.rough == 0).max() <= 1:
        return False
    is_plural = not _COUNT_WORDS.isdisjoint(words.tokens(column.name))
    return is_plural or (column.role is Role.FAILED and names.is_counting(column.name))


def _find_counts(roles: Roles, request: Request, notes: list[str]) -> bool:
    """Assign the count column, and return whether it holds running totals."""
    requested, codes = request.given["cumulative"], _get_system_codes(roles)
    if roles.has("censored_count", "inspected"):
        raise DataError("a life table does not go with --repairs: name the repairs with --count")
    if roles.has("failed_count") and not roles.has("count"):
        roles.single["count"] = roles.single.pop("failed_count")
    is_named = roles.has("count")
    if sum(column.numeric or column.dated for column in [*roles.free, *roles.times]) > 1:
        candidates = [column for column in roles.free if _is_count(column, codes)]
        if requested and not candidates:
            candidates = [
                each for each in roles.having(None, Role.MAYBE_COUNT, Role.FAILED) if each.whole
            ]
        totals = [column for column in candidates if names.is_cumulative(column.title)]
        others = [column for column in candidates if column not in totals]
        roles.take("count", (totals or others) if requested else (others or totals))
        if roles.has("count"):  # a running total beside the counts repeats them
            roles.set_aside += [column for column in totals if column in roles.free]
            roles.free = [column for column in roles.free if column not in totals]
    if (column := roles.single.get("count")) is None:
        if requested and not any(is_age(each.name) for each in [*roles.times, *roles.free]):
            raise DataError("--cumulative needs a column of counts: name it with --count")
        return False
    if requested is not None or names.is_cumulative(column.title):
        return requested is not False
    steps = compute_steps(column.present, codes[column.stated])
    min_step_count = _MIN_TREND_STEPS - bool((steps == 1).all())
    if len(steps) < min_step_count or (steps < 0).any() or np.mean(steps > 0) < 0.5:
        return False
    time = next(iter(roles.times or roles.having(*names.TIMES)), None)
    if not is_named and (steps == 1).all() and time is not None and not time.evenly_spaced:
        notes.append(
            f"column {column} rises by 1 each row; if it is not a total, give --no-cumulative"
        )
        return True
    options: list[Option] = [
        ({"cumulative": True}, f"{column.spoken} is a running total of the repairs"),
        ({"cumulative": False}, f"{column.spoken} counts the repairs of each row"),
    ]
    raise Question(f"column {column} never falls, so it may be cumulative", options)


def _find_observation_end(roles: Roles) -> None:
    """Take a column that repeats each system's final age beside its repairs."""
    codes = _get_system_codes(roles)
    candidates = [
        column
        for column in roles.free
        if column.role in (*names.TIMES, Role.END) or "until" in words.tokens(column.name)
    ]
    for column in candidates:
        times = [each for each in roles.times or roles.having(*names.TIMES) if each is not column]
        steps = compute_steps(column.rough, codes)
        is_constant = len(steps) and not steps.any()
        if times and is_constant and (column.rough >= times[0].rough).all():
            roles.take("observation_end", [column])


def _choose_time_scale(roles: Roles, request: Request) -> None:
    """Select the times, where the file has both ages and times between repairs."""
    if roles.times or roles.has("lower", "start"):
        return
    numeric = [column for column in roles.free if column.numeric]
    gaps = [column for column in numeric if is_interarrival(column.title)]
    timed = [
        each for each in numeric if each.role in names.TIMES or "age" in words.tokens(each.name)
    ]
    timed = [column for column in timed if column not in gaps]
    ages = [column for column in timed if is_age(column.name)]
    if len(gaps) == 1 and (request.given["interarrival"] or not timed):
        roles.take_times(gaps)
    elif len(gaps) == len(ages) == 1:
        roles.take_times(ages)
        roles.free.remove(gaps[0])
        roles.set_aside += gaps
