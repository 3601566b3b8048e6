"""Which columns of dates could be the starts and ends of lives."""

import itertools

import numpy as np

from jweibull.files.column import Column
from jweibull.files.finding.roles import Roles
from jweibull.files.values import dates, names, words
from jweibull.files.values.names import Role

_OF_A_LIFE = (
    words.TIME | words.FAILED | words.vocabulary("operating run running service in to at of total")
)


def _days(column: Column, order: str) -> np.ndarray:
    cells = column.cells.take(np.arange(min(len(column), 200))).texts()
    return np.array([dates.parse(cell, order) for cell in cells], float)


def precedes(first: Column, second: Column) -> bool:
    """Whether it does so in most rows. One wrong date is then named, as a bad cell."""
    gaps = [_days(second, order) - _days(first, order) for order in dates.ORDERS]
    gap = max(gaps, key=lambda each: (np.isfinite(each).sum(), (each > 0).sum()))
    return bool((gap > 0).sum() > (gap < 0).sum())


def spans_of(roles: Roles) -> list[tuple[Column, ...]]:
    """Each (start, end), or (start, failure, last seen), that the columns of dates could be."""
    dated = [column for column in roles.free if column.dated][:5]
    pairs = [
        (start, end)
        for start, end in itertools.permutations(dated, 2)
        if 2 * start.stated.sum() > len(start) and precedes(start, end)
        and names.role(end.name) is not Role.START
    ]  # fmt: skip
    triples = [
        (start, end, last)
        for (start, end), (same, last) in itertools.permutations(pairs, 2)
        if same is start and not end.stated.all() and (end.stated | last.stated).all()
        and (_says_failure(end) or not _says_failure(last))
    ]  # fmt: skip
    if len(dated) == 3 and len(triples) == 1 and _says_failure(triples[0][1]):
        return list(triples)
    return [*triples, *pairs]


def _says_failure(column: Column) -> bool:
    return not words.FAILED.isdisjoint(words.tokens(column.name))


def outranks(column: Column, span: tuple[Column, ...], named: bool) -> bool:
    """Whether it is plainly the life, although there are dates too."""
    if named and set(words.tokens(column.name)) <= _OF_A_LIFE and ":" not in "".join(column.trial):
        return True
    for order in dates.ORDERS:
        days = _days(span[1], order) - _days(span[0], order)
        ratios = column.rough[: len(days)][days > 0] / days[days > 0]
        if len(ratios) > 1 and np.ptp(ratios) < 0.05 * ratios.max():
            return True
    return False
