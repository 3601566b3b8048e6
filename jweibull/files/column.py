"""A column, whose cells know where they came from."""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from jweibull.columns import Codes, Flags, Floats
from jweibull.errors import DataError
from jweibull.files.cells import Cells
from jweibull.files.values import dates, names, numbers, quantities, units, words
from jweibull.files.values.names import Role

_TRIAL_CELLS = 300
_NO_NUMBERS = numbers.MISSING | numbers.INFINITE
_DATED = words.vocabulary("date datum fecha data дата")


@functools.lru_cache(4096)
def is_value(cell: str) -> bool:
    """Whether it is what the body of a table holds, and a header does not."""
    return quantities.is_quantity(cell) or dates.is_date(cell)


def _is_a_day(cell: str) -> bool:
    return is_value(cell) and "9999" not in cell


def is_prose(cells: list[str]) -> bool:
    """Whether a row is a sentence or a note, which a delimiter may have cut into pieces."""
    filled = [cell for cell in cells if cell]
    text = " ".join(filled)
    if re.match(
        r"(?i)(notes?|source|comments?|remarks?|key|legend)\b ?:|[*†]+ ?[^\W\d]|\w ?= ?[^\W\d]",
        text,
    ):
        return True
    wordy = len(re.findall(r"[^\W\d]{2,}", text)) >= (3 if len(filled) == 1 else 4)
    pieces = len(filled) == 1 or filled[0].endswith(":") or not any(map(is_value, filled[:2]))
    return wordy and pieces and not (len(filled) > 1 and is_value(filled[-1]))


@dataclasses.dataclass(frozen=True, eq=False)
class Column:
    """Its properties help to guess what it holds, so they pass over bad cells and never raise."""

    number: int  # from 1
    name: str
    cells: Cells
    lines: Codes
    unit: str = ""  # from a row or a column of units
    usual_mark: str = "."  # the decimal mark, where its cells don't prove one
    headed: bool = False  # the table has a header
    across: bool = False  # it is a row of the file, and `lines` are columns

    def __str__(self) -> str:
        return repr(self.name) if self.name else str(self.number)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def spoken(self) -> str:
        return str(self) if self.name else f"column {self}"

    @property
    def stem(self) -> str:
        """What "Y1" and "Y2" share, or "Left tyre" and "Right tyre"."""
        return re.sub("(?i)left|right", "", self.name).rstrip("0123456789 ")

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})".lstrip() if self.unit else self.name

    @functools.cached_property
    def role(self) -> Role | None:
        """The role that its name suggests, unless its cells contradict that."""
        named = names.role(self.name) or names.role(self.title)
        if self.dated:
            return named if named is Role.ENTRY else None
        if named is Role.FAILED and self.number == 1 and self.counts_rows:
            return Role.ID  # as in "Failure no."
        if named is Role.STATUS and self.numeric:
            loose = words.STATUS.isdisjoint(words.tokens(self.name)) and len(self.name) > 4
            if not self.coded or (loose and len(set(self.trial)) > 2):
                return None
        if named is Role.ID and self._may_be_a_tally and self.whole:
            low, span = self.present.min(), np.ptp(self.present)
            distinct = len(np.unique(self.present)) == len(self.present)
            serial = distinct and (low >= 100 or span < len(self) * (1 + (self.number == 1)))
            return Role.ID if serial or self.numbers_rows else Role.MAYBE_COUNT
        if named in names.TIMES and names.role(self._untimed) in names.STATUSES:
            flag = self._mostly(lambda cell: words.key(cell) in words.TRUTHS.keys() | words.STATES)
            return Role.STATUS if flag else named
        if named is Role.ID and self.coded and len(set(self.trial)) == 2 < len(self):
            return None
        if named is Role.ENTRY and (self.counts_rows or not self.numeric):
            return None
        return named

    @property
    def _may_be_a_tally(self) -> bool:
        """Whether its name is one such as "No.", which may number the units or count them."""
        name = words.key(self.name)
        things = name in ("unit", "item", "sample", "specimen") and self.number > 1
        return name in ("no", "nr", "obs") or (things and bool((self.present < 10).any()))

    @property
    def _untimed(self) -> str:
        return " ".join(word for word in words.tokens(self.name) if word not in words.TIME)

    @functools.cached_property
    def factors(self) -> tuple[list[str], Codes]:
        return self.cells.factors()

    @property
    def distinct(self) -> list[str]:
        return self.factors[0]

    @functools.cached_property
    def filled(self) -> Flags:
        return self.cells.filled()

    @functools.cached_property
    def trial(self) -> list[str]:
        """Cells that hold something: all, or some from all along a long column."""
        cells = self.spread(self.filled)
        return [cell for cell in cells if cell.casefold() not in _NO_NUMBERS]

    @property
    def few(self) -> bool:
        """Whether its cells mostly repeat."""
        return 4 * len(set(self.trial)) <= len(self.trial)

    @functools.cached_property
    def stated(self) -> Flags:
        """The rows that give a number or a date."""
        return self.each(_is_a_day) if self.dated else ~np.isnan(self.rough)

    @functools.cached_property
    def unplain(self) -> list[str]:
        """Its distinct cells that are not bare numbers."""
        return self.cells.take(np.flatnonzero(np.isnan(self.plain))).factors()[0]

    def each(self, function: Callable[[str], Any], dtype: type = bool) -> np.ndarray:
        """The function of each row's cell. It is called once for each distinct cell."""
        return np.fromiter(map(function, self.distinct), dtype)[self.factors[1]]

    def spread(self, chosen: Flags) -> list[str]:
        """The cells of the chosen rows; or a random few hundred, if there are more."""
        rows = np.flatnonzero(chosen)
        if len(rows) > _TRIAL_CELLS:
            # At random, since even steps could fall in with a pattern of the rows.
            rows = rows[np.unique(np.random.default_rng(0).integers(len(rows), size=_TRIAL_CELLS))]
        return self.cells.take(rows).texts()

    def _mostly(self, test: Callable[[str], bool]) -> bool:
        """Whether half its cells pass, so that one bad cell does not hide what the column is."""
        sound = [cell for cell in self.trial if not numbers.is_error(cell)]
        return bool(sound) and 2 * sum(map(test, sound)) >= len(sound)

    @functools.cached_property
    def numeric(self) -> bool:
        return not self.dated and self._mostly(quantities.is_quantity)

    @functools.cached_property
    def dated(self) -> bool:
        named = not _DATED.isdisjoint(words.tokens(self.name)) and not names.is_timed(self.name)
        if named and self._mostly(lambda cell: dates.parse(cell, "dmy") is not None):
            return True
        return any(map(dates.is_date, self.trial)) and self._mostly(
            lambda cell: dates.is_date(cell) or words.key(cell) in words.STATES
        )

    @property
    def could_be_times(self) -> bool:
        row_numbers = self.counts_rows and self.headed and not words.key(self.name)
        if not self.numeric or row_numbers:
            return False
        if self.role is Role.LABEL:  # the classes of a histogram may go by any name
            return self.binned or (self.evenly_spaced and not self.counts_rows)
        return self.role not in (Role.ID, Role.AT_RISK, Role.INSPECTED, Role.CUMULATIVE)

    @functools.cached_property
    def gives_units(self) -> bool:
        """Whether its cells are units of measurement. Single letters could be anything."""
        kinds = set(self.trial)
        spelled = any(len(cell) > 2 for cell in kinds) or words.key(self.name) in ("unit", "units")
        known = all(units.named(cell) and words.key(cell) not in ("s", "n") for cell in kinds)
        return bool(kinds) and known and (spelled or "h" in kinds)

    @functools.cached_property
    def binned(self) -> bool:
        others = (cell for cell in set(self.trial) if not numbers.is_number(cell))
        found = (quantities.parse(cell, self.mark) for cell in others)
        return self.numeric and any(each and each.end is not None for each in found)

    @functools.cached_property
    def proven_mark(self) -> str | None:
        return numbers.proven_mark(figures_of(self.trial))

    @property
    def mark(self) -> str:
        return self.proven_mark or self.usual_mark

    @functools.cached_property
    def plain(self) -> Floats:
        if self.few:
            return Cells(self.distinct).plain(self.mark)[self.factors[1]]
        return self.cells.plain(self.mark)

    @functools.cached_property
    def rough(self) -> Floats:
        """Its numbers, whatever their marks and units; NaN for what is none."""
        rest = np.flatnonzero(np.isnan(self.plain) & self.filled)
        if not len(rest):
            return self.plain
        distinct, codes = self.cells.take(rest).factors()
        found = [quantities.parse(cell, self.mark) for cell in distinct]
        values = self.plain.copy()
        values[rest] = np.array([each.value if each else np.nan for each in found])[codes]
        return values

    @functools.cached_property
    def present(self) -> Floats:
        if not self.numeric:
            return np.empty(0)
        return self.rough if self.stated.all() else self.rough[self.stated]

    @functools.cached_property
    def whole(self) -> bool:
        """Whether its numbers are bare, whole and not negative, as counts are."""
        values = self.present
        bare = self._mostly(numbers.is_number)
        return bare and bool(((values >= 0) & (values == np.floor(values))).all())

    @functools.cached_property
    def coded(self) -> bool:
        """Whether it has a few small or repeated whole numbers, as a status may."""
        values = self.present
        if not len(values) or (values != np.floor(values)).any():
            return False
        kinds = len(set(self.trial))
        return kinds <= 6 and bool(abs(values).max() <= 9 or 2 * kinds <= len(values))

    @property
    def is_flag(self) -> bool:
        """Whether it is 0 and 1, or 1 and 2."""
        return self.coded and bool(self.present.max() <= 1 or set(self.trial) == {"1", "2"})

    @functools.cached_property
    def evenly_spaced(self) -> bool:
        if len(self) < 3 or len(self.present) < len(self):
            return False
        step = self.present[1] - self.present[0]
        return all(
            step > 0 and np.allclose(np.diff(part), step, rtol=1e-6, atol=0)
            for part in (self.present[:20], self.present)
        )

    @property
    def counts_rows(self) -> bool:
        """Whether it goes up in ones from 0 or 1, as row numbers do."""
        values = self.present
        return self.evenly_spaced and values[0] in (0, 1) and bool(values[1] == values[0] + 1)

    @property
    def numbers_rows(self) -> bool:
        """Whether it mostly goes up in ones. Past the first column, a short run may be counts."""
        steps = np.diff(self.present[:_TRIAL_CELLS])
        return len(steps) >= (2 if self.number == 1 else 5) and bool(np.mean(steps == 1) > 0.7)

    def take(self, rows: Codes) -> Column:
        return dataclasses.replace(self, cells=self.cells.take(rows), lines=self.lines[rows])

    def first(self, cell: str) -> int:
        return int(np.argmax(self.factors[1] == self.distinct.index(cell)))

    def place(self, index: int) -> str:
        if self.across:
            return f"row {self}, column {self.lines[index]}"
        return f"row {self.lines[index]}, column {self}"

    def error(self, index: int, problem: str) -> DataError:
        return DataError(f"{self.place(index)} {problem}")

    def require(self, good: Flags, rule: str) -> None:
        if not good.all():
            index = int(np.argmin(good))
            cell = self.cells[index]
            raise self.error(index, f"is {repr(cell[:60]) if cell else 'missing'}: {rule}")

    def unreadable(self, index: int, wanted: str) -> DataError:
        cell = self.cells[index]
        if cell.startswith(numbers.FORMULA):
            remedy = "open the workbook in a spreadsheet program and save it"
            return self.error(
                index, f"is the formula {cell[1:60]!r}, with no saved value: {remedy}"
            )
        what = "a spreadsheet's error" if numbers.is_error(cell) else f"not {wanted}"
        return self.error(index, f"is {cell[:60]!r}, which is {what}")

    def require_no_errors(self) -> None:
        if bad := next(filter(numbers.is_error, self.distinct), None):
            raise self.unreadable(self.first(bad), "")


def figures_of(cells: Iterable[str]) -> list[str]:
    """The numbers in those cells that are quantities, as they are written."""
    chosen = filter(quantities.is_quantity, cells)
    return [figure for cell in chosen for figure in quantities.figures(cell)]
