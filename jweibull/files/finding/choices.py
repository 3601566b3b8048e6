"""The ways in which several columns could hold the times, the likeliest first."""

import itertools

import numpy as np

from jweibull.files.column import Column
from jweibull.files.finding.bounds import is_chain
from jweibull.files.finding.roles import Roles
from jweibull.files.questions import Option, Question
from jweibull.files.values import names, words
from jweibull.files.values.names import Role

_PERIODS = words.vocabulary("day week month age")


def ask(
    roles: Roles, candidates: list[Column], measures: list[Column], spans: list[tuple[Column, ...]]
) -> Question:
    options: list[Option] = []
    for start, *ends in spans:
        flags = dict(zip(("start", "end", "censored_time"), (start, *ends), strict=False))
        options.append((flags, f"from {start} to {' or '.join(map(str, ends))}"))
    ranked = sorted(candidates, key=lambda column: _rank(column, candidates))
    singles: list[Option] = [
        ({"time": [column]}, f"the times start {_first_cells(column)}") for column in ranked
    ]
    pairs, together = _pairs(roles, candidates), _together(roles, measures, candidates)
    alone = len(candidates) == len(roles.table.columns)
    bounded = any(_look_like_bounds(*pair) for pair in itertools.pairwise(candidates))
    candidates = [each for each in candidates if not each.counts_rows or len(candidates) < 3]
    alike = len({(column.role, column.stem) for column in candidates}) == 1
    if bounded or any(column.role in (Role.START, Role.LOWER) for column in candidates):
        options += [*pairs, *singles, *together]
    elif (
        alike
        and (len(candidates) > 2 or (alone and _are_of_a_size(candidates)))
        and not any(each.coded for each in candidates)
    ):
        options += [*together, *singles, *pairs * (len(candidates) == 2 or not roles.table.header)]
    else:
        options += [*singles[:6], *together, *pairs, *singles[6:]]
    if roles.table.delimiter == "," and len(roles.table.columns) == 2 and not roles.table.header:
        options.append(({"decimal": ","}, "it is one column, with decimal commas"))
    if len(candidates) == 1 and not spans:
        return Question(
            f"column {candidates[0]} may number or count the units, and no other could hold times",
            options,
        )
    return Question("several columns could hold the times", options)


def _first_cells(column: Column) -> str:
    return ", ".join(column.cells.take(np.flatnonzero(column.filled)[:3]).texts())


def _look_like_bounds(first: Column, second: Column) -> bool:
    lettered = (words.key(first.name), words.key(second.name)) in (("l", "u"), ("l", "r"))
    return lettered or is_chain(first, second) or "inf" in map(words.key, second.unplain)


def _are_of_a_size(columns: list[Column]) -> bool:
    sizes = [np.median(column.present) for column in columns if len(column.present)]
    stepped = any(column.evenly_spaced for column in columns)
    return len(sizes) > 1 and not stepped and bool(max(sizes) < 3 * min(sizes))


def _is_twofold(column: Column) -> bool:
    """Whether it has just two words, as a status does, in many more rows."""
    return not column.numeric and len(column) > 4 and len(column.distinct) == 2


def _rank(column: Column, candidates: list[Column]) -> tuple[bool, ...]:
    others = [each for each in candidates if each is not column]
    # Steps of time come with counts; row numbers come with measurements.
    counted = any(
        each.whole and each.role in (None, Role.MAYBE_COUNT) and each.present.min() < 50
        for each in others
    )
    index = column.evenly_spaced and not counted
    ordered = bool((np.diff(column.rough) > 0).all())
    return (
        not column.binned,
        names.is_cumulative(column.name),
        index,
        column.role not in (*names.TIMES, Role.MEASURE),
        not (ordered and counted),
        column.coded,
        not column.present.all(),
        _PERIODS.isdisjoint(words.tokens(column.name)),
        column.role is Role.CONDITION,
    )


def _together(roles: Roles, measures: list[Column], candidates: list[Column]) -> list[Option]:
    """The readings in which every column holds times: as groups, or as one sample."""
    columns = [each for each in candidates if not each.coded and not each.counts_rows]
    flagged = any(each.is_flag or _is_twofold(each) for each in roles.free)
    if len(columns) < 2 or flagged or roles.has("status", "failed_count"):
        return []
    every = columns == [each for each in measures if not each.counts_rows]
    named = {} if every else {"time": columns}
    options: list[Option] = [
        (named or {"wide": True}, "each column is a group of its own"),
        (named | {"stacked": True}, "the columns are all one sample"),
    ]
    return options if roles.table.header else options[::-1]


def _pairs(roles: Roles, candidates: list[Column]) -> list[Option]:
    """The readings in which two columns give each unit's time between them."""
    options: list[Option] = []
    stated = roles.has("status") or any(each.coded or _is_twofold(each) for each in roles.free)
    usable = [each for each in candidates if not each.binned][:4]
    ordered = sorted(
        itertools.permutations(usable, 2),
        key=lambda pair: (
            pair[0].role not in (Role.START, Role.LOWER),
            pair[1].role not in (Role.END, Role.UPPER),
            pair[1].number != pair[0].number + 1,
        ),
    )
    for first, second in ordered:
        if (first.coded and first.present.max() <= 2) or (first.counts_rows and first.role):
            continue
        if not (first.rough > second.rough).any() and (first.rough < second.rough).any():
            low, high = first.spoken, second.spoken
            three: list[Option] = [
                ({"lower": first, "upper": second}, f"units failed between {low} and {high}"),
                ({"entry": first, "time": [second]}, "ages at entry and at exit"),
                ({"start": first, "end": second}, f"a life is {high} less {low}"),
            ]
            # Years, serial dates and times of day lie far from zero, or have a colon.
            remote = first.present.min() > 0.8 * second.present.max() or ":" in first.trial[0]
            turn = 2 if remote else int(stated)
            options += three[turn:] + three[:turn]
    if len(usable) == 2 and not roles.says_status and not any(each.coded for each in usable):
        options += [
            ({"time": [failed], "censored_time": survived}, f"{survived.spoken} has the survivors")
            for failed, survived in (usable, usable[::-1])
        ]
    return options
