"""Finding the columns that say how many units a row has, and how they ended."""

import numpy as np

from jweibull.errors import DataError
from jweibull.files.accounting.columns import could_be_status
from jweibull.files.column import Column
from jweibull.files.finding import coding
from jweibull.files.finding.roles import Roles
from jweibull.files.questions import Option, Question
from jweibull.files.request import Request
from jweibull.files.values import names, words
from jweibull.files.values.names import Role
from jweibull.files.values.words import State


def find_extras(roles: Roles) -> None:
    for flag, role in (("count", Role.COUNT), ("group", Role.GROUP), ("entry", Role.ENTRY)):
        found = [column for column in roles.having(role) if column.trial or flag == "count"]
        # Of just two dates, that of entry is the start.
        timed = sum(column.dated for column in roles.table.columns) > 2
        found = [column for column in found if timed or not column.dated]
        roles.take(flag, [column for column in found if not _speaks(column, roles)])


def find_status(roles: Roles, request: Request) -> None:
    if not (request.coded or roles.has("status", "censored_count") or roles.having(Role.CENSORED)):
        named = roles.single.get("failed_count")
        tallies = roles.having(Role.FAILED) if named is None else [named]
        if any(each.whole and each.present.max() > 1 for each in tallies):
            roles.take("inspected", [each for each in roles.having(Role.INSPECTED) if each.whole])
    if roles.has("censored_count", "inspected"):
        roles.take("failed_count", roles.having(Role.FAILED))
    elif roles.has("failed_count"):
        roles.take("censored_count", roles.having(Role.CENSORED))
    elif not roles.has("status", "censored_time") and (request.coded or not _take_pair(roles)):
        roles.take("status", _candidates(roles))
    if roles.has("status"):
        # As in "event, n_events".
        roles.take("count", [each for each in roles.having(Role.FAILED) if _counts_every_row(each)])


def find_coded(roles: Roles) -> None:
    """The status, where the user has named its values but nothing names the column."""
    if not roles.has("status", "failed_count", "censored_count", "censored_time"):
        roles.take("status", [column for column in roles.free if could_be_status(column)])
        if not roles.has("status"):
            raise DataError("no column holds a status: name it with --status")


def _counts_every_row(column: Column) -> bool:
    return names.is_counting(column.name) and column.whole and bool(column.present.all())


def _candidates(roles: Roles) -> list[Column]:
    """The columns that give the status: one, unless they disagree."""
    named = [column for column in roles.having(*names.STATUSES) if not _holds_times(column, roles)]
    spoken = [column for column in roles.free if _speaks(column, roles)]
    found = [column for column in dict.fromkeys(named + spoken) if column.filled.any()]
    found = [column for column in found if not _counts_every_row(column)] or found
    plain = {each: meaning for each in found if (meaning := coding.evident(each)) is not None}
    if not plain:
        modes = [column for column in roles.having(Role.MODE) if column.trial]
        modes = modes if roles.mode is None else [roles.mode]
        # Text under a name such as "Result" may be about anything.
        vague = [each for each in found if each.role is Role.STATUS and each not in spoken]
        likely = [each for each in found if each not in vague or each.numeric]
        return likely or found or modes
    # Words may tell left-censoring from an exact time, which a flag cannot.
    best = max(plain, key=lambda column: len(set(plain[column].values()) - {State.FAILED}))
    survived = coding.apply(best, plain[best]) == State.CENSORED
    rivals = [column for column in found if column is not best and not _agrees(column, survived)]
    return [best, *rivals]


def _agrees(column: Column, survived: np.ndarray) -> bool:
    if (meaning := coding.evident(column)) is not None:
        return bool(((coding.apply(column, meaning) == State.CENSORED) == survived).all())
    codes = column.factors[1]
    other_matter = not column.numeric and column.role is Role.STATUS and not coding.in_words(column)
    return other_matter or not np.intersect1d(codes[survived], codes[~survived]).size


def _holds_times(column: Column, roles: Roles) -> bool:
    """A column called "Failures" or "Result" has the times, if no other can."""
    others = [each for each in roles.free if each is not column and each.role is not Role.ID]
    timed = roles.times or roles.has("lower") or any(each.numeric or each.dated for each in others)
    return len(roles.table.columns) == 1 or (column.numeric and not timed)


def _speaks(column: Column, roles: Roles) -> bool:
    """Whether its words give a status, and are not sides (left, right), grades or sexes."""
    if column.dated or column.role is Role.MODE or not coding.in_words(column):
        return False
    if column.role in names.STATUSES:
        return True
    said = {words.key(cell) for cell in column.trial}
    if all(len(word) == 1 for word in said) and column.role is not None:
        return False
    meanings = {words.STATES.get(word) for word in said}
    sides = roles.has("lower") and column.role is None
    return sides or (meanings <= {State.FAILED, State.CENSORED} and State.FAILED in meanings)


def _take_pair(roles: Roles) -> bool:
    """Columns of failures and survivors: counts if there is a time beside them, else times."""
    found = [
        [column for column in roles.having(*pair) if column.numeric or not column.trial]
        for pair in ((Role.FAILED, Role.FAILED_TIME), (Role.CENSORED, Role.CENSORED_TIME))
    ]
    if roles.times and roles.times[0].role in (Role.FAILED, Role.FAILED_TIME) and not found[0]:
        found[0] = roles.times if (found[1] and not found[1][0].coded) else []
    if [len(each) for each in found] != [1, 1]:
        return False
    (failed,), (censored,) = found
    timely = failed.role is Role.FAILED_TIME, censored.role is Role.CENSORED_TIME
    flagged = any(
        not is_time and each.coded and each.filled.all()
        for each, is_time in zip((failed, censored), timely, strict=True)
    )
    stated = [each for each in roles.having(*names.STATUSES) if each not in (failed, censored)]
    if any(timely) and (flagged or (stated and (failed.filled & censored.filled).all())):
        return False
    rest = [each for each in roles.free if each.could_be_times and each not in (failed, censored)]
    named = roles.having(*names.TIMES) or any(each.binned for each in rest)
    as_times = any(timely) or roles.times == [failed]
    if (roles.times or roles.has("lower") or named) and not as_times:
        roles.take("failed_count", [failed])
        roles.take("censored_count", [censored])
    elif (as_times or not rest) and roles.times in ([], [failed]):
        roles.take_times([failed])
        roles.take("censored_time", [censored])
    elif roles.times:
        return False
    else:
        counts = {"failed_count": failed, "censored_count": censored}
        options: list[Option] = [({"time": [each]} | counts, "they are counts") for each in rest]
        options.append(({"time": [failed], "censored_time": censored}, "they are times"))
        raise Question(f"columns {failed} and {censored} could be counts or times", options)
    return True
