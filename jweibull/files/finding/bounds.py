"""Finding the columns that hold the two ends of intervals."""

import numpy as np

from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.finding.roles import Roles
from jweibull.files.values import names
from jweibull.files.values.names import Role


def find_bounds(roles: Roles) -> None:
    lower, upper = (
        [column for column in roles.having(role) if column.numeric or not column.trial]
        for role in (Role.LOWER, Role.UPPER)
    )
    inspected, named = roles.having(Role.LAST_INSPECTED), roles.having(*names.TIMES)
    starts, ends = roles.having(Role.START), roles.having(Role.END)
    if roles.has("lower", "upper"):
        pass
    elif roles.times or roles.has("start"):
        return
    elif len(inspected) == len(named) == 1:
        lower, upper = inspected, named
    elif (
        len(starts) == len(ends) == 1 and not named and _are_inspections(starts[0], ends[0], roles)
    ):
        lower, upper = starts, ends
    elif not (lower and upper) or any(column.numeric for column in named):
        return
    roles.take("lower", lower)
    roles.take("upper", upper)
    if not (roles.has("lower") and roles.has("upper")) or roles.times:
        raise DataError("give both --lower and --upper, in place of --time")


def _are_inspections(start: Column, end: Column, roles: Roles) -> bool:
    """Whether they bound failures, and are not ages at entry and exit or a meter's readings."""
    tallies = [each for each in roles.having(Role.FAILED) if each.whole and each.present.max() > 1]
    if tallies and is_chain(start, end):
        return True
    if roles.having(*names.STATUSES, Role.MODE) and not roles.having(Role.CENSORED):
        return False
    if not (start.numeric and end.numeric):
        return False
    chained = is_chain(start, end)
    counted = roles.has("count") or bool(roles.having(Role.MAYBE_COUNT))
    marked = not start.stated.all() or not {"*", ".", "•"}.isdisjoint(end.unplain)
    if roles.having(Role.CENSORED):
        return chained and bool(roles.having(Role.FAILED))
    return marked or (counted and (chained or not end.stated.all()))


def is_chain(start: Column, end: Column) -> bool:
    """Whether each row starts where the last ended."""
    return len(start) > 2 and np.array_equal(start.rough[1:], end.rough[:-1])
