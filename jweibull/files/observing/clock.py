"""Times as ages: in one unit across columns, and from dates as days since a start."""

import dataclasses
import datetime
import functools
import re

import numpy as np

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.finding.roles import Roles
from jweibull.files.observing.measuring import Measured, measured, unmarked
from jweibull.files.questions import Option, Question
from jweibull.files.request import Request
from jweibull.files.values import dates, names, numbers, units, words
from jweibull.files.values.units import Unit
from jweibull.files.values.words import State

_NEVER = datetime.date(2900, 1, 1).toordinal()  # databases end an open record in 9999
_STILL_RUNNING = words.vocabulary("present now today current ongoing open")


@dataclasses.dataclass
class Clock:
    """Reads the columns that hold times, so that all are ages in one unit."""

    roles: Roles
    request: Request
    notes: list[str]
    unit: Unit | None = None  # that of the first column read

    @property
    def start(self) -> Column | None:
        return self.roles.single.get("start")

    @property
    def by_date(self) -> bool:
        return self.start is not None and self.start.dated

    def ages(self, column: Column, *, marked: bool = False) -> Measured:
        found = self._read(column)
        found = found if marked else unmarked(column, found)
        if self.start is None:
            return found
        value, end = (self._since_start(each) for each in (found.value, found.end))
        return found._replace(value=value, end=end)

    def ages_now(self, column: Column, running: np.ndarray) -> Floats:
        """Each unit's age on the day given by --as-of. `running` have no end in `column`."""
        assert self.start is not None
        if self.request.as_of is None:
            place = column.place(int(np.argmax(running)))
            raise Question(
                f"{place} has no date, so the unit's age depends on when the file was made",
                self._days_made(),
            )
        day = self._day("--as-of", self.request.as_of)
        ages = self._since_start(day)
        self.start.require(~running | (ages >= 0), "that is after the date of --as-of")
        self.notes.append(f"units with no end date ran until {dates.shown(day)}")
        return ages

    def run_out(self) -> Floats | float | None:
        """The time of --run-out; if that is a date, each row's age on that day."""
        given = self.request.run_out
        if given is None or isinstance(given, float):
            return given
        if not self.by_date:
            raise DataError(f"--run-out takes a time, where lives have no dates, not {given!r}")
        return self._since_start(self._day("--run-out", given))

    def days_of(self, ages: Floats) -> Floats:
        return self._starts + ages

    def _since_start(self, ends: Floats | float) -> Floats:
        ages = ends - self._starts
        # To the millisecond, so that equal spans are equal whatever their dates.
        return np.round(ages * 864e5) / 864e5 if self.by_date else ages

    @functools.cached_property
    def _starts(self) -> Floats:
        assert self.start is not None
        starts = unmarked(self.start, self._read(self.start)).value
        self.start.require(np.isfinite(starts), "every row needs a start")
        return starts

    def _read(self, column: Column) -> Measured:
        if self.by_date:
            self.unit, days = units.DAYS, self._days(column)
            return Measured(days, np.zeros(len(column), np.int8), days)
        found = measured(self.roles.table, column, self.notes)
        self.unit = self.unit or found.unit
        if not found.unit or not self.unit or found.unit == self.unit:
            return found
        ratio = units.ratio(found.unit, self.unit)
        if ratio is None:
            raise DataError(
                f"column {column} is in {found.unit.name}, and other times are in "
                f"{self.unit.name}: give them all one unit"
            )
        self.notes.append(
            f"column {column} is converted from {found.unit.name} to {self.unit.name}"
        )
        return found._replace(value=found.value * ratio, end=found.end * ratio)

    def _days(self, column: Column) -> Floats:
        def day_of(cell: str) -> float:
            day, word = dates.parse(cell, self._order), words.key(cell)
            running = words.STATES.get(word) is State.CENSORED or word in _STILL_RUNNING
            if day is None and not running and cell.casefold() not in numbers.MISSING:
                hint = f" in the order {dates.ORDERS[self._order]}" * dates.is_date(cell)
                raise column.unreadable(column.first(cell), f"a date{hint}")
            return np.nan if day is None or day > _NEVER else day

        return column.each(day_of, float)

    @functools.cached_property
    def _dates(self) -> list[str]:
        dated = (column for column in self.roles.table.columns if column.dated)
        return [cell for column in dated for cell in column.distinct[:5000]]

    @functools.cached_property
    def _order(self) -> str:
        """The order of day and month that makes the most dates valid. A tie is asked about."""
        if self.request.date_order:
            return self.request.date_order
        read = {order: [dates.parse(cell, order) for cell in self._dates] for order in dates.ORDERS}
        fewest = min(days.count(None) for days in read.values())
        orders = [order for order, days in read.items() if days.count(None) == fewest]
        if len(orders) > 1 and not any(re.match(r"\d\d-\d\d-\d\d\b", cell) for cell in self._dates):
            orders = [order for order in orders if order != "ymd"]
        for place, cell in enumerate(self._dates):
            days = {order: read[order][place] for order in orders}
            if len(set(days.values())) > 1:
                options: list[Option] = [
                    ({"date_order": order}, f"{cell} is {dates.shown(day)}" if day else "")
                    for order, day in days.items()
                ]
                raise Question(f"the day and the month of {cell} could be swapped", options)
        self.notes.extend([f"dates are {dates.ORDERS[orders[0]]}"] * (len(orders) == 1))
        return orders[0]

    def _day(self, flag: str, given: object) -> float:
        text = str(given)
        days = {dates.parse(text, order) for order in ("dmy", "mdy")} - {None}
        if len(days) > 1 and self.request.date_order:
            days = {dates.parse(text, self.request.date_order)}
        if len(days) != 1 or (day := days.pop()) is None:
            raise DataError(f"{flag} takes a date, written as 2024-12-31, not {text!r}")
        return day

    def _days_made(self) -> list[Option]:
        """The days on which the file may have been made, as answers for --as-of."""
        titles = " ".join(self.roles.table.titles.values()).split()
        phrases = (
            " ".join(titles[at : at + size]).strip("(),.;")
            for size in (3, 1)
            for at in range(len(titles))
        )
        stated = [dates.parse(each, self._order) for each in phrases if dates.is_date(each)]
        used = [*self.roles.times, *self.roles.single.values()]
        latest = max(np.nanmax(self._days(each), initial=1) for each in used if each.dated)
        days = [(day, "the date in its title") for day in stated if day and day >= latest]
        days += [(latest, "the latest date in it; or give your own")]
        days += [(datetime.date.today().toordinal(), "today")]
        return [({"as_of": dates.shown(day)}, meaning) for day, meaning in days if day >= latest]

    def name(self, columns: list[Column]) -> str:
        """The file's own name for time, with its unit."""
        unit = self.unit.name if self.unit else ""
        if self.start is not None:
            since = f" since {self.start}" if self.start.name else ""
            return (unit.capitalize() if self.by_date else unit or "Life") + since
        found = {names.without_bound(column.title) for column in columns}
        name = found.pop() if len(found) == 1 else ""
        untimed = (*names.STATUSES, names.Role.START, names.Role.END)
        if names.role(name) in untimed and not names.is_timed(name):
            name = ""
        if unit and names.unit_in(name) != self.unit:
            return f"{name or 'Time'} ({unit})"
        return name
