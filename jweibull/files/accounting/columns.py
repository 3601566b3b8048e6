"""Which columns may be left out: those that no ordinary reading would make part of the answer.

A column that has no role could be the status, the counts, or the ages at entry; or it could show
that the rows are points of a curve and no units at all. Stresses, lots and the like are left out
and listed, since the sample is the same with them or without.
"""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.finding import coding
from jweibull.files.finding.roles import Roles
from jweibull.files.questions import ALL_FAILED, Option, Question
from jweibull.files.request import Request
from jweibull.files.values import names, words
from jweibull.files.values.names import Role

_FEW_CODES = 4  # a numeric column with no more values than this could be a status
_SHORT = 100  # rows, up to which it is no accident that times don't repeat


def account(roles: Roles, request: Request) -> None:
    """Ask, unless each of `roles.free` is plainly of no account."""
    if not roles.has(*roles.STATUS_FLAGS) and not request.needs_no_status:
        _rule_out_status(roles, request)
    if request.two_files and (named := roles.having(*names.STATUSES)):
        raise DataError(
            f"it has a status column, {named[0]}, which --suspensions would override: use --ignore "
            "on it, or join the files"
        )
    doubts = [doubt for column in roles.free for doubt in _doubts(column, roles, request)]
    if doubts:
        raise _ask(roles, doubts)


def rule_out_curve(roles: Roles) -> None:
    """Ask, if a column has shares that fall or rise with time and no column counts the units."""
    if roles.has("count", "failed_count", "censored_time"):
        return
    status = roles.single.get("status")
    if status and coding.evident(status):
        return
    clocks = [
        each
        for each in roles.times or roles.free
        if each.role is not Role.ID and (each.name or not roles.table.header) and _rises(each)
    ]
    for column in [*roles.free, *filter(None, [status])]:
        clock = next((each for each in clocks if each is not column), None)
        if clock and (what := _curve(column, clock)):
            raise Question(
                f"column {column} is {what}, so the rows are points of a curve and not a sample of "
                "units. A fit needs each unit's time, or the counts that failed and survived",
                [({"ignore": [column]}, "each row is one unit all the same")],
            )


def _curve(column: Column, clock: Column) -> str | None:
    if column.role is Role.CUMULATIVE and column.whole and not column.counts_rows:
        return "a running total"
    if column.role in (*names.TIMES, Role.MEASURE):
        return None
    shares = _shares(column)
    if shares is None or len(np.unique(shares)) < 3:
        return None
    if abs(shares.sum() - 1) < 0.006 and (clock.evenly_spaced or clock.binned) and column.name:
        return "the shares of a histogram, which add up to 1"
    steps = np.diff(shares)
    # Ranks step evenly through the whole range, one step for each unit.
    ranks = np.allclose(abs(steps), 1 / len(shares), rtol=0.35) and not clock.evenly_spaced
    if ranks and np.ptp(abs(steps)) < 0.2 * abs(steps[0]):
        return None
    if (steps <= 0).all():
        return "a survival curve, falling between 0 and 1"
    return "a curve of the share failed, rising between 0 and 1" if (steps >= 0).all() else None


def _shares(column: Column) -> Floats | None:
    values = column.rough
    if column.trial and all(cell.endswith("%") for cell in column.trial):
        texts = [cell.rstrip("% ").replace(",", ".") for cell in column.cells.texts()]
        readable = all(re.fullmatch(r"\d+\.?\d*", text) for text in texts)
        values = np.array(list(map(float, texts))) / 100 if readable else values
    elif re.search(r"(?i)%|percent|pct|surviv|reliab", column.name) and np.any(values > 1):
        values = values / 100
    return values if ((values >= 0) & (values <= 1)).all() else None


def _rises(column: Column) -> bool:
    return len(column) > 2 and column.numeric and bool((np.diff(column.rough) > 0).all())


def _rule_out_status(roles: Roles, request: Request) -> None:
    """With no status, every row is a failure: stop if anything suggests that it isn't."""
    if any(cell.endswith("+") for time in roles.times for cell in time.unplain):
        return
    suspects = [column for column in roles.free if could_be_status(column)]
    if not suspects and (empty := [c for c in roles.having(*names.STATUSES) if not c.filled.any()]):
        raise Question(f"column {empty[0]} is empty, so nothing says which failed", [ALL_FAILED])
    if suspects and request.run_out is None:
        likely = [
            column for column in suspects if column.role is None and coding.suggests_status(column)
        ]
        options: list[Option] = [({"status": each}, "") for each in likely]
        tables = _life_tables(roles, [each for each in roles.free if _could_count(each)])
        flagged = any(each.is_flag for each in suspects)
        options += [ALL_FAILED, *tables] if flagged else [*tables, ALL_FAILED]
        # Words that are not known may still be a status, in another language.
        unknown = [each for each in suspects if each.role is None and each not in likely]
        options += [({"status": each}, "") for each in unknown]
        if request.given["repairs"] and not roles.has("system"):
            options += [({"system": each}, f"{each.spoken} names the systems") for each in suspects]
        if not roles.has("group") and (len(roles.times) == 1 or request.form.stacked):
            options += [
                ({"group": each, "all_failed": True}, f"{each.spoken} names groups")
                for each in suspects
            ]
        options += [({"status": each}, "") for each in suspects if each.role is not None]
        if any(words.key(cell) in words.CENSORED for each in suspects for cell in each.trial):
            options = [option for option in options if "all_failed" not in option[0]]
        shown = " and ".join(map(str, suspects[:3]))
        raise Question(f"column {shown} may say which units failed", options)
    named = any(time.role in (Role.CENSORED, Role.CENSORED_TIME) for time in roles.times)
    hinted = re.search(r"(?i)(?<!un)censor|suspen|surviv[oe]", roles.table.name)
    if (named or hinted) and request.run_out is None:
        raise Question(
            "it has no status, but is named as if it held survivors. If so, fit the file of "
            f"failures, with --suspensions {roles.table.name}",
            [ALL_FAILED],
        )


def could_be_status(column: Column) -> bool:
    if not column.trial or column.gives_units:
        return False
    if column.dated:  # of failure, which a survivor lacks
        return not column.stated.all()
    spoken = any(
        word in words.STATES and (len(word) > 1 or column.role is not Role.ID)
        for cell in column.trial
        for word in (words.key(cell), *(word for word in words.tokens(cell) if len(word) > 1))
    )
    kinds, sparse = set(column.trial), not column.filled.all()
    if column.numeric:
        codes = {coding.code(cell) for cell in kinds}
        varies = len(codes) > 1 or sparse
        few = len(codes) <= _FEW_CODES and codes <= {"-1", *"01239"}
        few = few or (len(codes) == 2 < len(column) / 2 and column.role is None and column.whole)
        return varies and few and column.role is not Role.ID and not column.counts_rows
    if spoken and not (column.role is Role.ID and len(kinds) == len(column.trial)):
        return True
    if column.role is Role.ID or _sums_up(column):
        return False
    if len(kinds) == len(column.trial) and not sparse:
        # Words that never repeat name the units if they come first, and else may be remarks.
        return column.number > 1 and not all(re.search(r"\d|^.$", cell) for cell in kinds)
    return len(kinds) > 1 or sparse


def _sums_up(column: Column) -> bool:
    """Whether it has the labels of a summary that stands beside the table."""
    labels = words.SUMMARIES | words.MAYBE_SUMMARIES
    return not column.name and all(labels & set(words.tokens(cell)) for cell in column.trial)


def _doubts(column: Column, roles: Roles, request: Request) -> Iterator[tuple[bool, str, Column]]:
    """Whether it is likely, and the flag, for each role that the column could have.

    Only a name makes a role likely. Numbers may raise a doubt, unless the user has said enough.
    """
    header = roles.table.header
    kin = column.role is None and any(
        time.name and time.stem == column.stem for time in roles.times
    )
    if not column.numeric or kin or (header and not column.name and not column.filled.all()):
        return
    # A histogram of speeds counts hours.
    classed = any(
        time.binned or (time.role is Role.MEASURE and time.evenly_spaced) for time in roles.times
    )
    counts = _could_count(column) or (classed and column.whole and column.role is not Role.ID)
    if not roles.has("count", "failed_count") and counts and column.present.max() > 1:
        if column.role in (Role.MAYBE_COUNT, Role.FAILED):
            yield True, "count", column
        elif not request.told and _beside_a_tally(roles):
            classed |= any(time.evenly_spaced for time in roles.times) and not roles.says_status
            yield classed or not header or roles.has("lower"), "count", column
        elif not request.told and (
            not header or (not request.named_times and _looks_like_counts(column, roles))
        ):
            yield False, "count", column
    if not roles.has("entry", "start") and len(roles.times) < 2 and _could_be_entry(column, roles):
        if column.role in (Role.START, Role.LOWER, Role.LAST_INSPECTED):
            yield True, "entry", column
        elif not (request.told or (request.named_times and column.present.all())):
            yield False, "entry", column


def _could_count(column: Column) -> bool:
    unknown = column.role in (None, Role.MAYBE_COUNT, Role.FAILED, Role.CENSORED)
    if not (unknown and column.numeric and column.whole):
        return False
    return not column.numbers_rows and 2 * len(column.present) > len(column)


def _outcomes(roles: Roles) -> np.ndarray:
    """What tells one row from another: its times and its status."""
    timed = [*roles.times[:1], *filter(None, map(roles.single.get, ("lower", "upper")))]
    parts = [np.nan_to_num(each.rough) if each.numeric else each.factors[1] for each in timed]
    status = [roles.single["status"].factors[1]] if roles.has("status") else []
    return np.column_stack(parts + status)


def _beside_a_tally(roles: Roles) -> bool:
    """Whether the times are in order and never repeat, as when equal units have been counted."""
    if roles.has("start") or len(roles.times) > 1:
        return False
    rows = _outcomes(roles)
    kinds = rows[:, -1] if roles.has("status") else np.zeros(len(rows))
    if any(each.binned for each in roles.times) or roles.has("lower"):
        return len(rows) <= 10 * _SHORT and len(np.unique(rows, axis=0)) == len(rows)
    steps = [np.diff(rows[kinds == kind, 0]) for kind in np.unique(kinds)[:10]]
    return all((each > 0).all() for each in steps) or all((each < 0).all() for each in steps)


def _looks_like_counts(column: Column, roles: Roles) -> bool:
    values = column.present
    if np.mean(values == 1) >= 0.5 and values.max() > 2:
        return True
    serial = values.min() >= 1000 and values.max() < 1.1 * values.min()
    if len(column) > _SHORT or serial:
        return False
    # Rows with the same time and status may still differ in a stress or a lot.
    others = [
        each.factors[1]
        for each in roles.free
        if each.role in (Role.LABEL, Role.CONDITION) and len(each.distinct) <= 10
    ]
    return len(np.unique(np.column_stack([_outcomes(roles), *others]), axis=0)) == len(column)


def _could_be_entry(column: Column, roles: Roles) -> bool:
    """Whether its name allows that, and its numbers are ages a good way into the lives."""
    aged = column.role is Role.CONDITION and "age" in words.tokens(column.name)
    named = column.role in (Role.START, Role.LOWER, Role.LAST_INSPECTED, Role.TIME)
    if not (aged or column.role is None or (named and names.may_name_a_time(column.name))):
        return False
    ends = roles.times[0].rough if roles.times else roles.single["lower"].rough
    ends = ends if roles.times else np.where(ends > 0, ends, roles.single["upper"].rough)
    values, later = column.rough, (column.rough > 0) & (ends > 0)
    if (values > ends).any() or (values < 0).any() or not later.any() or column.counts_rows:
        return False
    shares = values[later] / ends[later]
    copy = later.all() and np.ptp(shares) < 0.05 * shares.max()  # the times, in another unit
    sizeable = np.median(shares) > 0.05 and column.present.max() > 3
    return not copy and bool(named or (sizeable and 2 * len(column.present) > len(column)))


def _life_tables(roles: Roles, counts: list[Column]) -> list[Option]:
    if roles.says_status or roles.has("count") or len(roles.times) > 1:
        return []
    return [
        (
            {"failed_count": failed, "censored_count": censored},
            f"{failed.spoken} counts failures, and {censored.spoken} survivors",
        )
        for failed, censored in itertools.permutations(counts[:3], 2)
    ]


def _ask(roles: Roles, doubts: list[tuple[bool, str, Column]]) -> Question:
    meanings = {"count": "counts the units of each row", "entry": "has the ages at entry"}
    problems = {"count": "may count the units of each row", "entry": "may hold the ages at entry"}
    suspects = list(dict.fromkeys(column for _, _, column in doubts))
    options: dict[bool, list[Option]] = {True: [], False: []}
    counts = [each for _, flag, each in doubts if flag == "count"]
    options[any(likely for likely, *_ in doubts)] += _life_tables(roles, counts)
    for likely, flag, column in doubts:
        options[likely].append(({flag: column}, f"{column.spoken} {meanings[flag]}"))
        if flag == "entry" and column.role is not None and len(roles.times) == 1:
            since = f"lives are measured from {column}"
            options[False].append(({"start": column}, since))
    shown = ", ".join(each.spoken for each in suspects)
    ignore: Option = {"ignore": suspects}, f"leave out {shown}"
    _, flag, column = max(doubts, key=lambda doubt: doubt[0])
    return Question(f"column {column} {problems[flag]}", [*options[True], ignore, *options[False]])
