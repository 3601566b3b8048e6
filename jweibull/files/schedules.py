"""A file of steps: a row for each, with its time and its stresses."""

from typing import Any

import numpy as np

from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.observing import covariates, measuring
from jweibull.files.questions import listed
from jweibull.files.table import Table
from jweibull.files.values import words
from jweibull.files.values.names import Role
lazy from jweibull.lifetime.data.steps import steps

_FLAGS = ("covariate", "arrhenius", "inverse_power")

_TIME, _DURATION, _START, _END = range(1, 5)  # what a column may give, from the least sure
_WORDS = {
    _END: {"end", "ends", "until", "to", "stop"},
    _START: {"start", "starts", "from", "begin"},
    _DURATION: {"duration", "length", "dwell"},
}


def _timing(column: Column) -> int:
    """0 if its name does not say that it times the steps."""
    named = (kind for kind, known in _WORDS.items() if known & set(words.tokens(column.name)))
    return next(named, _TIME * (column.role is Role.TIME))


def _is_stress(column: Column) -> bool:
    return bool(column.numeric) and not {"step", "no", "number"} & set(words.tokens(column.name))


def stresses_in(
    table: Table, given: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    """Each covariate's schedule; the flags that are left for the sample's file; and the reading.

    The stresses are the columns that the flags name, or else all those of numbers.
    """
    others = [column for column in table.columns if not _timing(column)]
    by_name = {words.key(column.name): column for column in others if column.name}
    clock = max(table.columns, key=_timing)
    if not (by_name and _timing(clock)):
        raise DataError(
            "it needs a column headed 'end', 'start' or 'duration', with the time of each step, "
            "and a column for each stress"
        )
    chosen, left, notes = [], {}, list(table.notes)
    for flag in _FLAGS:
        named = {name: by_name.get(words.key(str(name))) for name in listed(given[flag])}
        chosen += [(flag, column) for column in named.values() if column]
        left[flag] = [name for name, column in named.items() if not column]
    chosen = chosen or [("covariate", column) for column in by_name.values() if _is_stress(column)]
    if not chosen:
        raise DataError("it has no column of numbers for a stress")
    times = measuring.plain_numbers(table, clock, notes)
    times = np.cumsum(times) if _timing(clock) == _DURATION else times
    are_starts = times[0] == 0
    if _timing(clock) == _START and not are_starts:
        raise clock.error(0, "is when the first step starts, so it must be 0")
    ends = times[1:] if are_starts else times[:-1]
    clock.require(
        np.isfinite(times) | (~are_starts & (np.arange(len(times)) == len(ends))), "give its time"
    )
    clock.require(~(np.diff(times, prepend=-1.0) <= 0), "the steps must rise in time")
    found = {}
    for flag, column in chosen:
        column.require(column.filled, "give the stress in this step")
        name, values = covariates.read_covariate(
            table, column, flag, np.arange(len(column)), given["temperature_unit"], notes
        )
        found[name] = steps(ends, values)
    used = [clock, *(column for _, column in chosen)]
    unused = [str(column) for column in table.columns if column not in used]
    changes = words.first_few([f"{end:g}" for end in ends], 8)
    said = [f"{len(times)} steps, by column {clock}; the stress changes at {changes}"]
    said += [f"{flag.replace('_', ' ')}: column {column}" for flag, column in chosen]
    said += [f"ignored: column {', '.join(unused)}"] * bool(unused)
    return found, left, [f"Read {table.name}", *(f"  {line}" for line in said + notes)]
