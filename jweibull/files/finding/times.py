"""Finding the columns that hold the times."""

import dataclasses

import numpy as np

from jweibull.errors import DataError
from jweibull.files.column import Column, is_value
from jweibull.files.finding.choices import ask
from jweibull.files.finding.roles import Roles
from jweibull.files.finding.spans import outranks, precedes, spans_of
from jweibull.files.questions import Question
from jweibull.files.request import Request
from jweibull.files.values import names, words
from jweibull.files.values.names import Role


def find_times(roles: Roles, request: Request) -> None:
    if roles.has("lower"):
        return
    if roles.times or roles.has("start"):
        _complete_dates(roles)
        return
    measures = _measures(roles)
    if not roles.table.header and (request.form.stacked or _is_one_row(roles)):
        roles.take_times(_pasted(roles) or _no_times(roles))
        return
    if request.wide or request.form.stacked:
        measures = [each for each in measures if not each.counts_rows] or measures
        roles.take_times(measures or _no_times(roles))
        return
    named = _named(roles)
    spans = spans_of(roles)
    candidates = named + _rivals(named, measures, roles) if named else measures
    if [each.role for each in candidates if each.role is not Role.CONDITION] == [Role.MEASURE]:
        lives = [each for each in candidates if each.role is Role.MEASURE]
        aged = any(names.is_timed(each.name) or each.evenly_spaced for each in candidates)
        candidates = candidates if aged else lives
    if spans and not named:
        candidates = [
            each
            for each in candidates
            if each.role not in (Role.CONDITION, Role.LABEL) or "age" in words.tokens(each.name)
        ]
    if len(candidates) == 1 and (not spans or outranks(candidates[0], spans[0], bool(named))):
        if names.is_cumulative(candidates[0].name) and not request.given["repairs"]:
            raise Question(
                f"column {candidates[0]} is cumulative, so it may be one system's history "
                "of repairs, and no sample of lives",
                [
                    ({"repairs": True}, "each row is a repair, at that age"),
                    ({"time": candidates}, "each row is a unit of its own"),
                ],
            )
        if named or not _is_doubtful(candidates[0], roles):
            roles.take_times(candidates)
            return
    elif not candidates and len(spans) == 1:
        _take_span(roles, spans[0])
        return
    elif not candidates and not spans:
        _no_times(roles)
    raise ask(roles, candidates, measures, spans)


def take_marks(roles: Roles) -> list[str]:
    """Where the times are a copy of a column with marks such as "<24", read that one instead."""
    if len(roles.times) != 1 or not (time := roles.times[0]).numeric or time.unplain:
        return []
    for column in roles.free:
        if column.numeric and any(cell.startswith("<") for cell in column.unplain):
            below = column.each(lambda cell: cell.startswith("<"))
            if np.where(below, time.rough <= column.rough, time.rough == column.rough).all():
                roles.free.remove(column)
                roles.times = [dataclasses.replace(time, cells=column.cells)]
                return [f"marks: column {column}, in which < is a failure before that time"]
    return []


def _no_times(roles: Roles) -> list[Column]:
    dated = [column for column in roles.free if column.dated]
    if dated:
        raise DataError(
            f"column {dated[0]} holds dates, but a life needs a start and an end: name their "
            "columns with --start and --end, or a column of times with --time"
        )
    raise DataError("no column holds times: name it with --time")


def _named(roles: Roles) -> list[Column]:
    found = roles.having(*names.TIMES)
    loose = roles.having(Role.END, Role.LOWER, Role.UPPER)
    found = found or [column for column in loose if names.is_timed(column.name)]
    # One that is no number has its first cell named, unless another column will do.
    usable = [column for column in found if column.numeric]
    return usable or [column for column in found if column.trial and not spans_of(roles)][:1]


def _measures(roles: Roles) -> list[Column]:
    """The columns that could be times, whatever they are called."""
    if len(roles.table.columns) == 1:
        return [column for column in roles.free if not column.dated]
    found = [column for column in roles.free if column.could_be_times]
    found = [each for each in found if not each.is_flag] or found
    if any(each.role is not Role.MAYBE_COUNT and not each.counts_rows for each in found):
        found = [each for each in found if each.role is not Role.MAYBE_COUNT]
    if roles.table.header:  # a summary beside the table has no name
        found = [each for each in found if each.name or 2 * len(each.present) > len(each)] or found
    meant = (*names.TIMES, Role.MEASURE, Role.CONDITION)
    others = [column for column in found if not column.counts_rows or column.role in meant]
    # Times that run 1, 2, 3 are told from row numbers by what stands beside them.
    counts = [
        each for each in others if each.whole and each.role not in (*names.TIMES, Role.MEASURE)
    ]
    return found if counts or not others else others


def _is_one_row(roles: Roles) -> bool:
    numeric = sum(column.numeric for column in roles.free)
    return len(roles.table) == 1 and numeric > 2 and 3 * numeric >= 2 * len(roles.table.columns)


def _pasted(roles: Roles) -> list[Column]:
    """Every column of pasted numbers, whatever it looks like, so that a bad cell gets named."""
    if len(roles.table) == 1:
        return [each for each in roles.free if each.numeric or each.number > 1]
    valued = [each for each in roles.free if any(map(is_value, each.trial)) and not each.dated]
    return [each for each in valued if not (each.is_flag and not each.present.all())]


def _rivals(named: list[Column], measures: list[Column], roles: Roles) -> list[Column]:
    """Columns that could be the times, although another is named so."""
    others = [each for each in measures if each not in named]
    others = [
        each for each in others if each.role not in names.ENDS or names.may_name_a_time(each.name)
    ]
    time = named[0]
    if binned := [column for column in others if column.binned and not time.binned]:
        return binned
    repeated = time.numeric and 3 * len(set(time.trial)) <= len(time.trial)
    if not roles.says_status and not roles.has("count"):
        if time.evenly_spaced or repeated:
            return [each for each in others if not each.coded or each.role is Role.MEASURE]
        return [each for each in others if each.role in (Role.MEASURE, Role.END, Role.UPPER)]
    rivals = (Role.END, Role.UPPER, *[None, Role.MEASURE] * time.counts_rows)
    return [each for each in others if each.role in rivals and not each.coded]


def _is_doubtful(column: Column, roles: Roles) -> bool:
    """Whether the only column of numbers looks like serial numbers or counts."""
    values = column.present
    if len(roles.table.columns) == 1 or not column.whole:
        return False
    if column.role is not None:
        return column.role is Role.MAYBE_COUNT and column.name.casefold() != "n"
    if any(each.role is Role.CONDITION and not each.numeric for each in roles.free):
        return True
    close = bool(values.min() >= 1000 and values.max() < 1.1 * values.min())
    distinct = len(set(column.trial)) == len(column.trial) > 1
    return column.counts_rows or (distinct and (close or any(each.dated for each in roles.free)))


def _take_span(roles: Roles, span: tuple[Column, ...]) -> None:
    roles.take("start", [span[0]])
    roles.take_times([span[1]])
    roles.take("censored_time", list(span[2:]))


def _complete_dates(roles: Roles) -> None:
    """Where the user has named one end of the lives, find the other."""
    dated = [column for column in roles.free if column.dated]
    if not roles.times:
        start = roles.single["start"]
        ends = dated if start.dated else roles.having(Role.END, *names.TIMES)
        if len(ends) != 1:
            options = [({"end": each}, "") for each in ends]
            raise Question("--start needs --end, the column where lives end", options)
        roles.take_times(ends)
    elif roles.times[0].dated and not roles.has("start"):
        roles.take("start", [column for column in dated if precedes(column, roles.times[0])])
        if not roles.has("start"):
            raise DataError(f"column {roles.times[0]} holds dates: name the start with --start")
