"""What can be seen of a row: its label, its name, its place, and what its numbers add up to."""

import dataclasses
import functools
import re

import numpy as np

from jweibull.columns import Codes
from jweibull.files.accounting import figures
from jweibull.files.column import Column, is_value
from jweibull.files.finding import coding
from jweibull.files.table import Table
from jweibull.files.values import names, numbers, words
from jweibull.files.values.names import Role

_FOOT = 20  # the last rows, each of which is looked at whatever its label
_NEARBY = 200  # rows that show what a unit's row looks like
_MOST_ODD = 500  # rows: anything that more of them share is usual for this table
_MOST_SUMMED = 100_000  # rows, beyond which nobody adds a total in the middle
_LABELS = words.SUMMARIES | words.MAYBE_SUMMARIES


@dataclasses.dataclass
class Ledger:
    table: Table
    units: np.ndarray  # by row
    block: int = 0  # the first row since the last that was no unit

    def suspects(self, skipped: frozenset[int]) -> list[int]:
        """The rows worth a look: the last ones, and any that stand out by words or numbers."""
        table = self.table
        chosen = np.isin(table.lines, list(skipped)) if skipped else np.zeros(len(table), bool)
        chosen[-_FOOT:] = True
        odd = [self.gaps, self.gaps + 1]
        for column in [column for column in table.columns if column.filled.any()][:2]:
            odd.append(_labelled(column))
        if len(table) <= _MOST_SUMMED:
            odd += [figures.running_sums(each.rough) for each in table.columns[:10] if each.numeric]
        for rows in odd:
            chosen[rows] |= len(rows) <= _MOST_ODD
        return np.flatnonzero(chosen).tolist()

    def leave_out(self, index: int) -> None:
        self.units[index], self.block = False, index + 1

    @functools.cached_property
    def gaps(self) -> Codes:
        """The rows that an empty one follows."""
        return np.flatnonzero(np.diff(self.table.lines) > self.usual_step)

    @functools.cached_property
    def usual_step(self) -> float:
        """Between the lines of the rows, since some files leave every other one empty."""
        steps = np.diff(self.table.lines[:_NEARBY])
        return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 1.0


@dataclasses.dataclass
class Row:
    """The evidence about one row."""

    ledger: Ledger
    index: int

    @functools.cached_property
    def cells(self) -> list[str]:
        return self.ledger.table.row(self.index)

    @functools.cached_property
    def above(self) -> Codes:
        """The nearest units above it."""
        first = max(self.index - _NEARBY, 0)
        return first + np.flatnonzero(self.ledger.units[first : self.index])

    @functools.cached_property
    def peers(self) -> list[list[str]]:
        """Each column's cells in the units above."""
        return [column.cells.take(self.above).texts() for column in self.ledger.table.columns]

    @functools.cached_property
    def _label_place(self) -> int | None:
        columns = self.ledger.table.columns
        first = next(place for place, cell in enumerate(self.cells) if cell)
        # Further on in a whole row, it belongs to a summary beside the table.
        places = [place for place, column in enumerate(columns) if column.name or place == first]
        # Beside Y, an N is no count of the units.
        places = [place for place in places if len(self.cells[place]) > 1 or place == first]
        places = [place for place in places if not self._is_truth(place)]
        return next((place for place in places if _label(self.cells[place])), None)

    def _is_truth(self, place: int) -> bool:
        column = self.ledger.table.columns[place]
        return all(words.key(cell) in words.TRUTHS for cell in column.trial)

    @property
    def label(self) -> str | None:
        return None if self._label_place is None else _label(self.cells[self._label_place])

    @property
    def label_leads(self) -> bool:
        return not any(self.cells[: self._label_place])

    @functools.cached_property
    def label_recurs(self) -> bool:
        assert self._label_place is not None
        codes = self.ledger.table.columns[self._label_place].factors[1]
        return bool(np.count_nonzero(codes == codes[self.index]) > 1)

    @functools.cached_property
    def has_status(self) -> bool:
        """Whether it says how a unit ended, or repeats a word of the units above."""
        columns = self.ledger.table.columns
        for place, (cell, column) in enumerate(zip(self.cells, columns, strict=True)):
            if not cell or place == self._label_place or cell.casefold() in numbers.MISSING:
                continue
            if is_value(cell):
                flag = column.role in names.STATUSES and {cell, *self.peers[place]} <= {"0", "1"}
                if (flag and not self.label and not self.misnamed) or cell.endswith("+"):
                    return True
            elif cell in self.peers[place] or (
                words.key(cell) in words.STATES and coding.in_words(column)
            ):
                return True
        return False

    def reads_as_a_unit(self, time: Column, status: Column) -> bool:
        """By these two columns alone: it has a time that is no total, and a status."""
        cell, place = status.cells[self.index], self.ledger.table.columns.index(time)
        coded = cell in ("0", "1") or words.key(cell) in words.STATES
        known = coded or (cell and np.count_nonzero(status.each(cell.__eq__)) > 1)
        total = self.statistics.get(place) == "sum" and (self.label or self.has_blanks)
        return bool(known and is_value(self.cells[place]) and not total)

    @property
    def is_open_ended(self) -> bool:
        """Whether it has one end of an interval, as Minitab writes a row of survivors."""
        pairs = zip(self.cells, self.ledger.table.columns, strict=True)
        ends = [is_value(cell) for cell, column in pairs if column.role in names.ENDS]
        return sorted(ends) == [False, True]

    @functools.cached_property
    def _names(self) -> list[tuple[str, list[str]]]:
        """Its cell and those above, in each column that gives every unit a name of one form."""
        columns = self.ledger.table.columns
        return [
            (cell, peers)
            for cell, peers, column in zip(self.cells, self.peers, columns, strict=True)
            if len(set(peers)) == len(peers) > 1
            and (len(peers) > 2 or column.number == 1 or column.role is Role.ID)
            and len(set(map(_form, peers))) == 1
            and (not is_value(peers[0]) or self._numbers_units(column, peers))
        ]

    def _numbers_units(self, column: Column, peers: list[str]) -> bool:
        counting = all(map(str.isdecimal, peers)) and set(np.diff(list(map(float, peers)))) == {1}
        return column.role is Role.ID or (counting and len(self.cells) > 1)

    @property
    def continues_ids(self) -> bool:
        return any(_belongs(cell, peers) and _form(cell) != "word" for cell, peers in self._names)

    @property
    def misnamed(self) -> bool:
        return not all(_belongs(cell, peers) for cell, peers in self._names)

    @property
    def renamed(self) -> bool:
        """Whether it has mere words where the others have the names of a series."""
        return any(
            not _belongs(cell, peers) and _form(peers[0]) != "word" and _is_words(cell)
            for cell, peers in self._names
        )

    @property
    def unnumbered(self) -> bool:
        return any(peers[0].isdecimal() and _is_words(cell) for cell, peers in self._names)

    @property
    def is_apart(self) -> bool:
        """After a gap: whether it is more like a result than like the next unit."""
        if self.misnamed or not is_value(self.cells[0]):
            return self.misnamed or self.at_foot
        column = self.ledger.table.columns[0]
        small = 5 * column.rough[self.index] < np.nan_to_num(column.rough[self.above]).min()
        last = len(self.ledger.table) - self.index <= 2 < len(self.above)
        return last and len(self.cells) == 1 and bool(small or self.statistic)

    @property
    def looks_usual(self) -> bool:
        """Whether it is bare numbers under bare numbers, as after a subtotal."""
        return len(self.cells) > 1 and all(map(is_value, self.cells))

    @property
    def has_blanks(self) -> bool:
        pairs = zip(self.cells, self.peers, strict=True)
        return any(not cell and peers and all(peers) for cell, peers in pairs)

    @property
    def after_gap(self) -> bool:
        lines = self.ledger.table.lines
        return self.index > 0 and lines[self.index] - lines[self.index - 1] > self.ledger.usual_step

    @property
    def in_footer(self) -> bool:
        """Whether the row before it was no unit, and was not the header again."""
        if not 0 < self.index == self.ledger.block or not len(self.above):
            return False
        return self.ledger.table.row(self.index - 1)[0] != self.ledger.table.columns[0].name

    @functools.cached_property
    def at_foot(self) -> bool:
        """Whether no row below it is clearly a unit's."""
        size = len(self.ledger.table)
        if size - self.index > _FOOT or not len(self.above):
            return False
        later = (Row(self.ledger, index) for index in range(self.index + 1, size))
        return not any(row._is_like(self) for row in later)

    def _is_like(self, other: Row) -> bool:
        self.above = other.above
        if self.label or not any(map(is_value, self.cells)):
            return False
        return self.has_status or self.continues_ids or len(self.cells) == 1

    @functools.cached_property
    def statistics(self) -> dict[int, str | None]:
        """What each of its numbers is, of all the units above or of those since the last total."""
        ledger, found = self.ledger, {}
        marked = bool(self.label) or self.misnamed or self.after_gap or self.in_footer
        for place, column in enumerate(ledger.table.columns):
            if not column.numeric or np.isnan(value := column.rough[self.index]):
                continue
            near_end = len(column) - self.index <= _FOOT
            spans = [column.rough[ledger.block : self.index]] if ledger.block else []
            if near_end or len(column) <= _MOST_SUMMED:
                above = column.rough[: self.index]
                spans.append(above[ledger.units[: self.index]] if ledger.block else above)
            if self.label and not len(self.above):
                spans.append(column.rough[self.index + 1 :])
            each = (
                figures.summary_of(span, value, self.cells[place], column.mark, marked)
                for span in spans
            )
            found[place] = next(filter(None, each), None)
        return found

    @property
    def statistic(self) -> str | None:
        found = [each for each in self.statistics.values() if each]
        return next((name for name in figures.STRONG if name in found), found[0] if found else None)

    @property
    def next_is_statistic(self) -> bool:
        following = Row(self.ledger, self.index + 1)
        return any(
            figures.summary_of(
                column.rough[self.above], column.rough[following.index], cell, column.mark
            )
            in ("sum", "mean", "standard deviation")
            for column, cell in zip(self.ledger.table.columns, following.cells, strict=True)
            if column.numeric
        )

    @property
    def is_long_sum(self) -> bool:
        """Whether it is the sum of so many numbers, to so many digits, that it is no accident."""
        sums = [self.cells[place] for place, name in self.statistics.items() if name == "sum"]
        return len(self.above) > 3 and any(len(cell.strip("0.,")) > 2 for cell in sums)

    @property
    def is_common(self) -> bool:
        """Whether its numbers recur above it, so that one may equal the mean by chance."""
        return all(self.peers[place].count(self.cells[place]) > 1 for place in self.statistics)


def _labelled(column: Column) -> Codes:
    """The rows in which it has a summary's label, its own name, or words among numbers."""
    if column.numeric and not np.isnan(column.plain).any():
        return np.empty(0, np.intp)
    # Labels have no digits, so a long column of serial numbers is not gone through one by one.
    rows = np.flatnonzero(~column.cells.matches("[0-9]")) if not column.few else None
    distinct, codes = column.factors if rows is None else column.cells.take(rows).factors()
    numbered = 2 * sum(not _is_words(cell) for cell in column.trial) > len(column.trial)
    found = [
        bool(_label(cell))
        or cell == column.name != ""
        or (numbered and column.number == 1 and _is_words(cell))
        for cell in distinct
    ]
    chosen = np.flatnonzero(np.array(found, bool)[codes])
    return chosen if rows is None else rows[chosen]


def _label(cell: str) -> str | None:
    """ "plain" for the label of a summary, "maybe" for one that could also name a unit."""
    found = set(words.tokens(re.sub(r"\(.*?\)", "", cell)))
    if re.fullmatch(r"(?i)b\d\d? life|r[²^]2?", cell):
        return "maybe"
    if found.isdisjoint(_LABELS) or any(map(str.isdigit, found)):
        return None
    alone = found <= _LABELS | words.BESIDE_SUMMARIES
    if found.isdisjoint(words.SUMMARIES):
        return "maybe" if (alone and len(cell) > 1) or cell in "nNβη" else None
    return "plain" if alone else "maybe"


def _form(cell: str) -> str:
    """What names of one series share: "P-9" and "P-10", or "A" and "B"."""
    if re.search(r"\d", cell):
        return "number" if cell.isdecimal() else "code"
    if match := re.fullmatch(r"(\w+ )?(?:[A-Z]{1,2}|\w)", cell):
        return f"{match[1] or ''}letter"
    return "word" if cell else ""


def _belongs(cell: str, peers: list[str]) -> bool:
    letters = [ord(name[-1]) for name in (*peers, cell) if len(name) == 1]
    steps = np.diff(letters).tolist() if len(letters) == len(peers) + 1 else []
    breaks_run = set(steps[:-1]) == {1} and not 0 < steps[-1] <= 3
    return _form(cell) == _form(peers[0]) and not breaks_run


def _is_words(cell: str) -> bool:
    return bool(cell) and not re.search(r"\d", cell) and not numbers.is_error(cell)
