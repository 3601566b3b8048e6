"""From text to rows of cells, whatever separates them."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jweibull.errors import DataError
from jweibull.files.column import is_value
from jweibull.files.questions import Question
from jweibull.files.request import Form
from jweibull.files.values import dates, quantities
from jweibull.files.values.names import is_timed, role
from jweibull.files.values.numbers import is_number

Row = tuple[int, list[str]]  # its line in the file, and its cells

SPACES, NOTHING = " ", ""  # the delimiters of aligned text, and of a single column
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": SPACES, "none": NOTHING}
_TRIAL_LINES = 200
_TRIAL_LETTERS = 50_000
_JUMBLE = re.compile(r".*[;\t].*|[-+\d.,| ]*\d[-+\d.,| ]*[,| ][-+\d.,| ]*|,.*")
_RULE = re.compile(r"[-=_+|:*~`\s]*|```\w+")
_LIST = re.compile(r"(?:\w+ ?(?:=|<-) ?)?(?:c\(|[\w.]+\(\[|\[)([\d.,+\s]+)[\])]+\s*")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


class Split(NamedTuple):
    rows: list[Row]  # those that hold anything
    delimiter: str
    lines: list[str]
    lined_up: bool = False  # by runs of tabs

    def is_rule(self, line: int) -> bool:
        text = self.lines[line - 1] if 0 < line <= len(self.lines) else ""
        return "---" in text.replace("=", "-") and _RULE.fullmatch(text) is not None


def split(text: str, form: Form) -> Split:
    lines, delimiter = re.split(r"\r*\n|\r", _unwrapped(text)), form.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    if delimiter is None:
        filled = (place for place, line in enumerate(lines) if line.strip())
        numbers = list(itertools.islice(filled, _TRIAL_LINES))
        trial = [lines[place] for place in numbers]
        trial = trial[: max(_TRIAL_LETTERS // max(map(len, trial), default=1), 30)]
        delimiter = _detect(trial, numbers, form.decimal)
        if delimiter == NOTHING:
            delimiter = _between_groups(trial, form.stacked)
    delimiter = _DELIMITERS.get(delimiter, delimiter)
    if len(delimiter) > 1 or delimiter in ('"', "\n", "\r"):
        raise DataError(
            f"the delimiter must be one character, 'tab', 'space' or 'none', not {delimiter!r}"
        )
    rows = list(_rows(lines, delimiter, strict=True))
    if delimiter == "\t" and "\t\t" in text and (closed := _lined_up(rows)):
        return Split(closed, delimiter, lines, lined_up=True)
    return Split(rows, delimiter, lines)


def _lined_up(rows: list[Row]) -> list[Row] | None:
    """Without their empty cells, if runs of tabs only line the columns up under their names."""
    closed = [(line, [cell for cell in cells if cell]) for line, cells in rows]
    top = next((at for at, (_, cells) in enumerate(closed) if len(cells) > 1), 0)
    ends = {max(at for at, cell in enumerate(cells) if cell) for _, cells in rows[top:]}
    even = len({len(cells) for _, cells in closed[top:]}) == 1 < len(closed[top][1])
    return closed if even and len(ends) > 1 and not any(map(is_value, closed[top][1])) else None


def _unwrapped(text: str) -> str:
    """Numbers pasted from a program or a paper, without their brackets or their full stop."""
    if match := _LIST.fullmatch(text):
        return match[1]
    return text.rstrip()[:-1] if re.search(r"\d, [\d.]+\+?\.\s*$", text[-60:]) else text


def _between_groups(trial: list[str], stacked: bool) -> str:
    """The delimiter of lines such as `120 340 410`, which is three numbers or one in thousands."""
    numbers = [line.strip() for line in trial if is_number(line.strip())]
    if not numbers:
        return NOTHING
    first = [line.strip() for line in trial].index(numbers[0])
    for mark, name in ((SPACES, "space"), (",", ",")):
        groups = [number.split(mark) for number in numbers]
        sizes = {len(each) for each in groups}
        pasted = max(sizes) > 2 and all(len(each[0]) == 3 for each in groups)
        names = trial[first - 1].split() if first else None
        columns = mark == SPACES and min(sizes) > 1 and (not names or sizes == {len(names)})
        if (stacked and max(sizes) > 1) or (pasted and len(numbers) == 1):
            return mark
        if columns and names and all(map(role, names)) and not all(map(is_timed, names)):
            return mark
        if pasted or columns:
            example = max(numbers, key=len)
            one = {"delimiter": "none"}, f"{example} is one number"
            several = {"delimiter": name}, ""
            raise Question(f"{example} could be one number, or several", [several, one])
    return NOTHING


def _rows(lines: list[str], delimiter: str, strict: bool = False) -> Iterator[Row]:
    numbered: Iterable[Row]
    if delimiter == SPACES:
        numbered = enumerate((_words(line) for line in lines), 1)
    else:
        # A delimiter that no text holds still has the reader take off the quotes.
        numbered = _delimited(lines, delimiter or "\x1f", strict)
    for number, cells in numbered:
        if any(cells) and not (len(lines[number - 1]) > 2 and _RULE.fullmatch(lines[number - 1])):
            yield number, cells


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()


def _delimited(lines: list[str], delimiter: str, strict: bool) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            spanned = lines[start - 1 : reader.line_num]
            if strict and len(spanned) > 1 and _is_left_open(spanned, delimiter, len(cells)):
                raise csv.Error("a quotation mark is not closed")
            yield start, [cell.strip() for cell in cells]
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise DataError(f"row {start} cannot be read: {error}") from error


def _is_left_open(lines: list[str], delimiter: str, width: int) -> bool:
    """Whether a quote in one row, which runs over these lines, has swallowed other rows."""
    within = (line.split(delimiter) for line in lines[1:-1])
    rows = (cells for cells in within if len(cells) == width)
    unpaired = sum(line.count('"') for line in lines) % 2
    return bool(unpaired) or any(is_number(cell.strip()) for cells in rows for cell in cells)


def _detect(trial: list[str], numbers: list[int], decimal: str | None) -> str:
    """The delimiter that leaves the most clean rows; at a tie, the one that suits the header.

    `numbers` are the places of the `trial` lines in the file.
    """
    step = min((below - above for above, below in itertools.pairwise(numbers)), default=1)

    def adjoins(place: int) -> bool:
        return place > 0 and numbers[place] - numbers[place - 1] == step

    def merit(delimiter: str) -> tuple[int, bool, bool]:
        found = list(_rows(trial, delimiter))
        rows = [cells for _, cells in found]
        clean = [place for place, cells in enumerate(rows) if _is_clean(cells, delimiter)]
        if not clean:
            return 0, False, False
        width, usual = Counter(len(rows[place]) for place in clean).most_common(1)[0]
        if width == 1 and delimiter != NOTHING:
            return 0, False, False
        first = next(place for place in clean if len(rows[place]) == width)
        above = rows[first - 1] if first else []
        # Above an empty line it is a title, unless it is plainly names.
        named = all(
            role(name) and len(name.split()) < 4 and not re.search(r"\d", name) for name in above
        )
        headed = len(above) == width and (named or adjoins(found[first][0] - 1))
        if width == 1 and headed and re.search(r"\w[,;\t]\w", above[0]):
            headed = False
        # Rows above the table may be prose that happens to hold a number.
        return sum(place >= first for place in clean), headed, usual == len(clean)

    order = ["\t", ";", "|", ",", NOTHING, SPACES]
    if decimal == ",":
        order.append(order.pop(3))
    order = [each for each in order if any(each in line for line in trial)]
    tabbed = [place for place, line in enumerate(trial) if "\t" in line]
    if len(tabbed) > 1 and len(tabbed) >= 0.8 * (len(trial) - tabbed[0]):
        # Tabs are no mere white space, unless the names just above them are parted by spaces.
        spaced = " " in trial[tabbed[0] - adjoins(tabbed[0])] or " " in trial[tabbed[0]]
        order = [each for each in order if each != NOTHING and (each != SPACES or spaced)]
        if any(re.search(r"\d\t\d", line) for line in trial):
            order = [each for each in order if each != ","]
    merits = {delimiter: merit(delimiter) for delimiter in order}
    best = max((clean for clean, _, _ in merits.values()), default=0)
    close = [delimiter for delimiter in order if merits[delimiter][0] >= max(0.8 * best, 1)]
    chosen = max(close, key=lambda delimiter: merits[delimiter][1:], default=",")
    if "," in close and NOTHING in close and "," in trial[0] and not is_value(trial[0].strip()):
        if merits[","][1]:
            return ","
        if chosen == "," and not any(map(is_value, trial[0].split(","))):
            options = [
                ({"delimiter": "none", "decimal": ","}, "a title"),
                ({"delimiter": ","}, "a header"),
            ]
            raise Question(
                f"row {numbers[0] + 1} could be a header, or a title above numbers with "
                "decimal commas",
                options,
            )
    return chosen


def _is_clean(cells: list[str], delimiter: str) -> bool:
    numbers = [is_value(cell) for cell in cells]
    if delimiter == NOTHING and (found := quantities.parse(cells[0], ".")) and found.unit:
        return not found.unit.family.startswith("unknown")  # or else it is a second column
    jumbled = any(
        _JUMBLE.fullmatch(cell[:80]) for cell, fine in zip(cells, numbers, strict=True) if not fine
    )
    return any(numbers) and not (
        jumbled and (delimiter != "," or len(cells) == 1 or _splits_better(cells))
    )


def _splits_better(cells: list[str]) -> bool:
    return any(re.search(r"\d[;\t ]+\d|[;\t].*[;\t]", cell) for cell in cells if not is_value(cell))


def by_position(everything: list[str], rows: list[Row], headed: int) -> list[Row]:
    """Aligned text again, cut at the gutters, for when cells are empty or hold spaces.

    The first `headed` rows are names.
    """
    lines = [everything[number - 1].expandtabs() for number, _ in rows]

    def occupied(part: list[str]) -> set[int]:
        shapes = {re.sub(r"\S", "x", line) for line in part}
        return {place for shape in shapes for place, letter in enumerate(shape) if letter == "x"}

    names, values = occupied(lines[:headed]), occupied(lines[headed:])
    mask = "".join(
        "x" if place in names or place in values else " " for place in range(max(map(len, lines)))
    )
    spans: list[range] = []
    for match in re.finditer("x+", mask):
        span = range(*match.span())
        joined = spans and headed and span.start - spans[-1].stop == 1
        if joined and any(
            known.isdisjoint(part) for known in (names, values) for part in (span, spans[-1])
        ):
            span = range(spans.pop().start, span.stop)
        spans.append(span)
    cut = [[line[span.start : span.stop].strip() for span in spans] for line in lines]
    # Two numbers in one cell mean that the text was not aligned after all.
    joined_cells = (cell for cells in cut[headed:] for cell in cells if re.search(r"\d +\d", cell))
    if not all(map(dates.is_date, joined_cells)):
        return rows
    return [(number, cells) for (number, _), cells in zip(rows, cut, strict=True)]
