"""Whether the longest times of a file without a status are those of units that did not fail."""

import re

import numpy as np

from jweibull.columns import Floats
from jweibull.files.observing.clock import Clock
from jweibull.files.observing.layouts import Observed
from jweibull.files.questions import ALL_FAILED, Option, Question
from jweibull.files.table import Table
from jweibull.files.values import dates, words

_STOPPED = re.compile(
    r"(?i)\b(stopped|terminated) (at|after)|did not fail|\d+ (of|out of) \d+ .*fail"
)


def account(clock: Clock, observed: Observed) -> None:
    """Ask, if a sample without a status looks as if the test stopped before every unit failed."""
    time, count = observed.lower, observed.count
    if (time == observed.upper).all():
        if clock.by_date and len(time) == len(clock.roles.table):
            _rule_out_stop(np.round(clock.days_of(time), 6), count, dated=True)
        _rule_out_stop(time, count, dated=False)
        _rule_out_unlisted(clock.roles.table)


def _rule_out_unlisted(table: Table) -> None:
    """A note such as "3 more still running at 900 h" is no unit's row, but stands for units."""
    for line, text in table.titles.items():
        speaks = not words.CENSORED.isdisjoint(words.tokens(text)) or _STOPPED.search(text)
        if speaks and re.search(r"\d", text):
            raise Question(
                f"it has no status, but row {line} ({text[:60]!r}) speaks of survivors. If the "
                "table lacks them, give them rows of their own, with times such as 900+",
                [ALL_FAILED],
            )


def _rule_out_stop(time: Floats, count: Floats, *, dated: bool) -> None:
    time, count = time[count > 0], count[count > 0]
    if not len(time) or not time.min() < (longest := time.max()):
        return
    last = time == longest
    tied = count[last].sum()
    # Fatigue tests stop at a round number of millions.
    round_stop = longest >= 1e6 and _is_round(longest) and not any(map(_is_round, time[~last][:50]))
    if tied < 2 and not round_stop:
        return
    others = np.bincount(np.unique(time[~last], return_inverse=True)[1], count[~last]).max()
    if round_stop or tied > others * (1.5 if (count > 1).any() else 1):
        units = f"{tied:.0f} unit{'s' * int(tied > 1)}"
        stop = dates.shown(longest) if dated else np.format_float_positional(longest, trim="-")
        when = "on the last date" if dated else "at the longest time"
        options: list[Option] = [({"run_out": stop}, "the test stopped at that time"), ALL_FAILED]
        raise Question(
            f"it has no status, and {units} {when}, {stop}, may not have failed",
            options if others == 1 or tied >= 3 * others else options[::-1],
        )


def _is_round(time: float) -> bool:
    return re.fullmatch(r"[125]0*", f"{time:.15g}") is not None
