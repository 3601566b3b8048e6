"""A file as named columns."""

import dataclasses
import unicodedata
from typing import Any

import numpy as np

from jweibull.columns import Codes
from jweibull.errors import DataError
from jweibull.files.column import Column, figures_of
from jweibull.files.values import numbers, words


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: list[Column]
    header: list[str]  # as it stands in the file; empty if there is none
    width: int  # of the header, or else of the first row; 0 if the rows are too ragged to have one
    delimiter: str
    decimal: str | None
    titles: dict[int, str]  # the rows above the header, and comments, by line
    notes: list[str]

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def lines(self) -> Codes:
        return self.columns[0].lines

    def row(self, index: int) -> list[str]:
        return [column.cells[index] for column in self.columns]

    def numbered(self, number: int) -> Column:
        return next(column for column in self.columns if column.number == number)

    def handle(self, column: Column) -> str:
        """What to type for this column."""
        twins = [other for other in self.columns if words.key(other.name) == words.key(column.name)]
        # Two spaces part a suggestion's flags from its meaning.
        plain = column.name[:1].isalpha() and column.name.isprintable() and "  " not in column.name
        return column.name if len(twins) == 1 and plain else str(column.number)

    def typable(self, value: Any) -> Any:
        """A flag's value, with the handle of each column in it."""
        if isinstance(value, list):
            return list(map(self.typable, value))
        return self.handle(value) if isinstance(value, Column) else value

    def find(self, given: str | int, flag: str) -> Column:
        """A column by its name, in any case, or by its number."""
        for same in (str, words.key):
            wanted = same(str(given))
            found = [column for column in self.columns if wanted and same(column.name) == wanted]
            if found and not isinstance(given, int):
                break
        else:
            found = [column for column in self.columns if str(column.number) == str(given)]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(each.number) for each in found)
            raise DataError(f"several columns are called {given!r}: give --{flag} {numbers}")
        known = ", ".join(map(self.handle, self.columns[:50]))
        raise DataError(
            f"there is no column {given!r} for --{flag.replace('_', '-')}: choose {known}"
        )

    def decimal_of(self, column: Column, notes: list[str]) -> str:
        if mark := self.decimal or column.proven_mark:
            return mark
        doubtful = figures_of(column.spread(column.cells.matches("[.,]")))
        numeric = (other for other in self.columns if other.numeric)
        mark = numbers.proven_mark(doubtful) or numbers.proven_mark(
            figures_of(cell for other in numeric for cell in other.trial)
        )
        written = doubtful + figures_of(column.trial)
        return mark or numbers.settle_mark(written, self.delimiter, str(column), notes)


def labels(column: Column, notes: list[str]) -> np.ndarray:
    """Each row's label. Those that differ only in case or spacing take their first spelling."""
    column.require_no_errors()
    first: dict[str, str] = {}
    spellings = []
    for cell in column.distinct:
        plain = " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).rstrip(".")
        spellings.append(first.setdefault(plain, str(cell)))
        if spellings[-1] != cell and len(notes) < 20:
            notes.append(f"label {cell!r} is taken to be {spellings[-1]!r}")
    return np.array([spelling or None for spelling in spellings], object)[column.factors[1]]
