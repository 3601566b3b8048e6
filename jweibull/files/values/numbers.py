"""Numbers as people write them: either decimal mark, thousands separators, and `1250+`."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable

from jweibull.files.questions import Question

MISSING = frozenset(
    ["", "na", "n/a", "nan", "nat", "null", "none", ".", "-", "--", "–", "—", "*", "•"]
)
# A spreadsheet's errors, in any language. They are never taken for an empty cell.
ERROR = re.compile(r"#[^\W\d][\w/ ]*[!?]|#(?:N/?[ADVB]|Н/Д|I/T|#+)|#¡.*!|Err:\d+", re.IGNORECASE)
FORMULA = "\0="  # begins a workbook's formula that has no saved value; no text has a NUL
INFINITE = frozenset(["inf", "+inf", "infinity", "∞"])
_NARROW = {0xFF00 + place: 0x20 + place for place in range(1, 95)} | {ord("−"): ord("-")}
_OTHER = {".": ",", ",": "."}


class Exact(str):
    """A workbook's number, which no decimal convention applies to."""


def _grammar(decimal: str) -> re.Pattern[str]:
    grouped = "|".join(
        rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in (_OTHER[decimal], " ", "'’")
    )
    number = rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"([<>]?) ?({number}) ?(\+?)", re.ASCII)


_GRAMMARS = {decimal: _grammar(decimal) for decimal in _OTHER}


@functools.lru_cache(4096, typed=True)
def parse(cell: str, decimal: str) -> tuple[float, str] | None:
    """The value, and ">" for a survivor, "<" for a unit found failed, or ""."""
    if isinstance(cell, Exact) or (cell.isascii() and cell.isdigit() and len(cell) < 100):
        return float(cell), ""
    match = _GRAMMARS[decimal].fullmatch(narrowed(cell))
    if match is None or (match[1] and match[3]):
        return None
    digits = match[2].translate(_bare(decimal))
    value = float(digits)
    return (value, ">" if match[3] else match[1]) if math.isfinite(value) else None


def narrowed(cell: str) -> str:
    """Plain spaces, signs and digits. The usual normal forms would also turn 10² into 102."""
    if cell.isascii():
        return cell
    spaced = "".join(" " if unicodedata.category(letter) == "Zs" else letter for letter in cell)
    return spaced.translate(_NARROW)


@functools.cache
def _bare(decimal: str) -> dict[int, int | None]:
    return str.maketrans(decimal, ".", _OTHER[decimal] + " '’")


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_error(cell: str) -> bool:
    return ERROR.fullmatch(cell) is not None or cell.startswith(FORMULA)


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if more cells can be read only with it than only with the other."""
    lead = 0
    for cell in cells:
        if "." in cell or "," in cell:
            lead += (parse(cell, ".") is not None) - (parse(cell, ",") is not None)
    return None if not lead else "." if lead > 0 else ","


def settle_mark(cells: list[str], delimiter: str, column: str, notes: list[str]) -> str:
    """The decimal mark of a column in which every separator, as in 1,234, could be either kind."""
    usual = "," if delimiter == ";" else "."
    example = next((cell for cell in cells if parse(cell, ".") != parse(cell, ",")), None)
    if example is None:
        return usual
    # 450 beside 1.150 is what thousands look like.
    grouping = any(len(cell) == 3 and cell.isdigit() for cell in cells)
    if delimiter != "," and grouping == (usual in example):
        marks = sorted(_OTHER, key=lambda mark: (mark in example) if grouping else mark != usual)
        meanings = [({"decimal": mark}, f"{example} is {_shown(example, mark)}") for mark in marks]
        raise Question(f"in column {column}, {example} could be read in two ways", meanings)
    if usual not in example or usual == ",":
        notes.append(
            f"{example} in column {column} is {_shown(example, usual)}; if not, give --decimal"
        )
    return usual


def _shown(cell: str, decimal: str) -> str:
    return f"{(parse(cell, decimal) or (float('nan'), ''))[0]:.15g}"
