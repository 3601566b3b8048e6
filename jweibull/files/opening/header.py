"""Finding the table among a file's rows: its header, if any, and where its body starts."""

import re
from collections.abc import Callable
from statistics import mode
from typing import NamedTuple

from jweibull.errors import DataError
from jweibull.files.column import is_value
from jweibull.files.opening.splitting import Row
from jweibull.files.questions import Question
from jweibull.files.values import names, units, words
from jweibull.files.values.names import Role
from jweibull.files.values.numbers import MISSING, is_error, is_number

_TRIAL_ROWS = 200
_TRIAL_CELLS = 20_000
_NEAR = 3  # rows between a header and its body, for units and the like
_NEARLY_A_NUMBER = re.compile(r"[<>~=$+-]*\d\S*( \S{1,7})?|[OoIl]\d+|\?+")


class Parts(NamedTuple):
    titles: list[Row]
    header: list[Row]  # none, one, or the lines of names that are broken over several
    units: list[str]
    body: list[Row]


def width_of(cells: list[str]) -> int:
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


def locate(rows: list[Row], header_row: int | None, is_rule: Callable[[int], bool]) -> Parts:
    """`is_rule` says whether a line of the file is a row of dashes."""
    if header_row is None:
        first, start = _Search(rows).header(is_rule)
    elif header_row == 0:
        first = start = 0
    else:
        first = next((place for place, (line, _) in enumerate(rows) if line == header_row), -1)
        if first < 0:
            raise DataError(f"row {header_row} is empty or beyond the end, so it is not the header")
        start = first + 1
    united = first < start < len(rows) and _is_units(rows[start][1])
    if not rows[start + united :]:
        raise DataError("there are no rows of data")
    given = [cell.strip("()[]-") for cell in rows[start][1]] if united else []
    return Parts(rows[:first], rows[first:start], given, rows[start + united :])


class _Search:
    """The search for the header, among the first rows."""

    def __init__(self, everything: list[Row]) -> None:
        widest = max((len(cells) for _, cells in everything[:_TRIAL_ROWS]), default=1)
        trial = everything[: min(_TRIAL_ROWS, max(_TRIAL_CELLS // widest, 30))]
        self.lines = [line for line, _ in trial]
        self.rows = rows = [cells for _, cells in trial]
        # Where each row has values; or if none has, errors, which are worth naming.
        for test in (is_value, is_error):
            self.patterns = [
                frozenset(i for i, cell in enumerate(row) if test(cell)) for row in rows
            ]
            if any(self.patterns):
                break
        else:
            raise DataError("there are no numbers in it" if rows else "it is empty")
        # From the end, so that at a tie a row of the table wins over a title.
        self.usual = mode(filter(None, reversed(self.patterns)))
        # The rows that have values wherever most rows do.
        self.typical = [at for at, pattern in enumerate(self.patterns) if self.usual <= pattern]
        self.width = mode(width_of(rows[place]) for place in self.typical[::-1])

    def header(self, is_rule: Callable[[int], bool]) -> tuple[int, int]:
        """The places of the header's first row and of the body's, equal if there is no header."""
        if ruled := self._above_rule(is_rule):
            return ruled
        whole = self.typical[0]
        text = [place for place in range(whole) if not self.patterns[place]][-_NEAR - 1 :]
        fitting = [place for place in text if self._fits(place) and not self._is_stray(place)]
        while len(fitting) > 1 and self._gives_units(fitting[-1], fitting[-2]):
            fitting.pop()
        named = [place for place in fitting if self._is_named(place, fitting[-1])]
        timed = [place for place in named if self._names_values(place)]
        if found := timed or self._below_labels(whole) or named:
            if not timed and self._shared(found[-1]):
                raise self._ask(found[-1], 0)
            return found[-1], found[-1] + 1
        start = whole
        while start and (self._is_stray(start - 1) or self._is_partial(start - 1)):
            start -= 1
        if start - 1 not in fitting:
            return start, start
        # With no name that is known, a row of words may be the header or a spoilt first row.
        above = start - 2 in fitting and self._adjoins(start - 2)
        if above and all(len(cell.split()) < 3 for cell in self.rows[start - 2]):
            raise self._ask(start - 1, self.lines[start - 2])
        return start - 1, start

    def _above_rule(self, is_rule: Callable[[int], bool]) -> tuple[int, int] | None:
        """Prose may hold any words and numbers, but a row of dashes shows where the names end."""
        for start in range(1, len(self.rows)):
            above = sum(place < start for place in self.typical)
            if 2 * above >= len(self.typical):
                break
            values_start = self.patterns[start] and not self.patterns[start - 1]
            if values_start and is_rule(self.lines[start] - 1):
                if self._fits(start - 1):
                    return start - 1, start
                if start > 1 and self._adjoins(start - 2) and self._fits(start - 2):
                    return start - 2, start
        return None

    def _adjoins(self, place: int) -> bool:
        return self.lines[place + 1] == self.lines[place] + 1

    def _fits(self, place: int) -> bool:
        row = self.rows[place]
        enough = min(self.width - min(self.usual), max(self.width - min(self.usual) - 1, 2))
        reaches = width_of(row) >= self.width - (self.width > 2)
        if sum(map(bool, row)) == 1 and not self._adjoins(place):  # then it may be a title
            reaches = width_of(row) >= max(map(width_of, self.rows[self.typical[0] :][:20])) or (
                reaches and names.role(row[-1]) in names.TIMES and len(row[-1].split()) < 4
            )
        # A summary may stand beside the table, beyond an empty column.
        beside = not any(any(self.rows[each][width_of(row) :][:1]) for each in self.typical)
        reaches = reaches or (beside and self._adjoins(place) and self._names_values(place))
        over_values = any(cell for i, cell in enumerate(row) if i in self.usual)
        named = any(map(names.role, row)) and len(row[0].split()) < 5
        indexed = not row[0] and all(row[1:])  # pandas leaves its row numbers unnamed
        return reaches and over_values and (sum(map(bool, row)) >= enough or named or indexed)

    def _is_named(self, place: int, nearest: int) -> bool:
        filled = [cell for cell in self.rows[place] if cell]
        title = len(filled) == 1 and (len(filled[0].split()) > 2 or not self._adjoins(place))
        return any(map(names.role, filled)) and (place == nearest or not title)

    def _names_values(self, place: int) -> bool:
        roles = [names.role(cell) for i, cell in enumerate(self.rows[place]) if i in self.usual]
        return any(role not in (None, Role.ID, *names.STATUSES) for role in roles)

    def _gives_units(self, place: int, above: int) -> bool:
        if above != place - 1 or not _is_units(self.rows[place]):
            return False
        # "Hours" under "Pump test" is the name itself.
        lone = sum(map(bool, self.rows[above])) == 1
        bracketed = any(cell.startswith(("(", "[")) for cell in self.rows[place])
        return not lone or bracketed or self._is_named(above, place)

    def _below_labels(self, whole: int) -> list[int]:
        """A header under rows such as "Temperature:, 40", which look like the table's own."""
        for place in range(whole, min(whole + 20, len(self.rows) - 1)):
            row = self.rows[place]
            if not self.patterns[place] and self._fits(place) and self._names_values(place):
                above = sum(each < place for each in self.typical)
                return [place] * (2 * above <= len(self.typical))
            if is_number(row[0]) or (width_of(row) > 2 and self.patterns[place]):
                break
        return []

    def _is_partial(self, place: int) -> bool:
        pattern, fits = self.patterns[place], width_of(self.rows[place]) <= self.width
        bare = len(pattern) == sum(map(bool, self.rows[place]))
        return bare or (
            fits
            and bool(pattern & self.usual or (pattern and pattern in self.patterns[place + 1 :]))
        )

    def _shared(self, place: int) -> list[str]:
        """Its words that stand in the same column of a row of data, or that give a status."""
        below = {
            (i, words.key(cell)) for each in self.typical for i, cell in enumerate(self.rows[each])
        }
        spoken = {i for i, word in below if word in words.STATES}
        return [
            cell
            for i, cell in enumerate(self.rows[place])
            if words.key(cell)
            and not is_value(cell)
            and ((i, words.key(cell)) in below or (i in spoken and words.key(cell) in words.STATES))
        ]

    def _is_stray(self, place: int) -> bool:
        """A row of data with a bad or missing number, which must not pass for a header."""
        row = self.rows[place]
        there = [row[i] if i < len(row) else "" for i in self.usual]
        if any(map(is_error, there)) or (any(there) and all(map(_is_bad_number, there))):
            return True
        if self._continues_names(place):
            return True
        shared = self._shared(place)
        if self._names_values(place) or not shared:
            return False
        return not any(there) or not all(map(names.role, shared)) or len(shared[0]) == 1

    def _continues_names(self, place: int) -> bool:
        """Whether it starts as the rows below do: "P1" above "P2", or "A" above "B"."""
        name, below = self.rows[place][0], self.rows[place + 1][0]
        if is_value(below) or names.role(name):
            return False
        lettered = len(name) == len(below) == 1 and ord(below) == ord(name) + 1
        shape, other = (re.sub(r"\d+", "0", cell) for cell in (name, below))
        return lettered or (shape == other and "0" in shape)

    def _ask(self, place: int, otherwise: int) -> Question:
        line, shown = self.lines[place], ", ".join(filter(None, self.rows[place]))[:60]
        options = [
            ({"header_row": each}, f"the header is row {each}") for each in (line, otherwise)
        ]
        return Question(f"row {line} ({shown!r}) could be the header, or a bad row", options)


def _is_bad_number(cell: str) -> bool:
    if cell.casefold() in MISSING or words.key(cell) in words.PLACEHOLDERS:
        return True
    return _NEARLY_A_NUMBER.fullmatch(cell) is not None


def _is_units(cells: list[str]) -> bool:
    def is_unit(cell: str) -> bool:
        return bool(re.fullmatch(r"[(\[]\D*[)\]]|K|(?i:deg ?[cfk])", cell) or units.named(cell))

    filled = [cell for cell in cells if cell not in ("", "-")]
    return (bool(filled) or cells.count("-") > 1) and all(
        is_unit(cell) and cell != "S" for cell in filled
    )
