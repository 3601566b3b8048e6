"""The two ends of a sample: zeros and times too short to measure, and run-outs."""

import numpy as np

from jweibull.files.observing.clock import Clock
from jweibull.files.observing.layouts import Observed
from jweibull.files.questions import Dropping, Option, Question


def adjusted(found: Observed, clock: Clock) -> Observed:
    """After --zeros, --below and --run-out."""

    def tell(chosen: np.ndarray, what: str) -> None:
        size = int(found.count[chosen].sum())
        clock.notes.append(f"{size} unit{'s' * (size != 1)} {what}")

    if clock.request.drop_zeros:
        zeros = (found.upper == 0) | ((found.lower == 0) & (found.upper == np.inf))
        tell(zeros, "with a time of zero left out")
        found = found.only(~zeros)
    if (limit := clock.request.below) is not None:
        short = found.upper < limit
        tell(short, f"under {limit:.15g} taken as left-censored there")
        found = found._replace(
            lower=np.where(short, 0.0, found.lower), upper=found.upper.clip(limit)
        )
    if (stop := clock.run_out()) is not None:
        stops = np.broadcast_to(stop, len(clock.roles.table))[found.rows]
        long = (found.lower >= stops) & (found.lower == found.upper)
        tell(long, "taken as still running, by --run-out")
        found = found._replace(upper=np.where(long, np.inf, found.upper))
    # A row of no units at time zero, as at the top of a tally, says nothing.
    found = found.only((found.upper != 0) | (found.count != 0))
    if not clock.request.given["repairs"]:
        _rule_out_zeros(found, clock)
    return found


def _rule_out_zeros(found: Observed, clock: Clock) -> None:
    if (zero := found.upper == 0).any():
        first, at = found.upper[found.upper > 0].min(initial=np.inf), np.argmax(zero)
        options: list[Option] = [({"zeros": "drop"}, Dropping("leave out the zeros"))]
        if first < np.inf:
            limit = np.format_float_positional(first, trim="-")
            options.append(({"below": limit}, "they failed before this time; or give your own"))
        place = clock.roles.table.numbered(found.columns[at]).place(found.rows[at])
        raise Question(
            f"{place} gives a failure at time zero, which has no likelihood. If it failed before "
            "the first look, it is left-censored",
            options,
        )
