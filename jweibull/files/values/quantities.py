"""What a cell can say beyond a number: `120 h`, `12:30:00`, `2d 4h`, `over 500`, `2 to 4`."""

import re
from typing import NamedTuple

from jweibull.files.values import numbers, units
from jweibull.files.values.units import Unit

# Hours and minutes, unless the header says minutes and seconds.
TWO_FIELDS = Unit("h:mm", "clock", 1)

_LONGEST = 60
_FIGURE = r"(?:\d(?:[\d.,'’]|(?<=\d) (?=\d{3}))*|[.,]\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"(?:[^\W\d]|°)[^\s\d+]*2?"
_MARKS = {
    ">": re.compile(r"(?:>=?|≥|over |above |more than )\s*(.+)|(.+?)\s*(?:\+| or more| and over)"),
    "<": re.compile(r"(?:<=?|≤|under |below |less than |up to )\s*(.+)|(.+?) or less"),
}
_CLOCK = re.compile(r"(?:(\d+) ?(?:days?|d),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
_WITH_UNIT = re.compile(rf"(-?{_FIGURE}) ?(\+?) ?({_UNIT})")
_PART = re.compile(rf"({_FIGURE}) ?([a-z]+),? ?")
_BINS = (
    re.compile(
        rf"({_FIGURE}) ?(?:{_UNIT} ?)??(?:[-–—~] ?<?|\.\.|to|bis|à|a) ?({_FIGURE}) ?({_UNIT})?"
    ),
    re.compile(rf"[(\[]({_FIGURE}) ?[,;] ?({_FIGURE})[)\]]()"),
)


class Quantity(NamedTuple):
    value: float
    mark: str = ""  # ">" for a survivor, "<" for a unit found failed
    unit: Unit | None = None
    end: float | None = None  # of a bin that starts at `value`


def parse(cell: str, decimal: str) -> Quantity | None:
    if number := numbers.parse(cell, decimal):
        return Quantity(*number)
    if len(cell) > _LONGEST or not re.search(r"\d", cell):
        return None
    text = " ".join(numbers.narrowed(cell).lower().split())
    for mark, pattern in _MARKS.items():
        if match := pattern.fullmatch(text):
            found = _single(match[1] or match[2], decimal)
            return found._replace(mark=mark) if found and not found.mark else None
    return _single(text, decimal) or _bin(text, decimal)


def is_quantity(cell: str) -> bool:
    return (
        numbers.is_number(cell)
        or parse(cell, ".") is not None
        or ("," in cell and parse(cell, ",") is not None)
    )


def figures(cell: str) -> list[str]:
    """The numbers in a cell, as they are written."""
    return [cell] if numbers.is_number(cell) else re.findall(_FIGURE, numbers.narrowed(cell))


def _single(text: str, decimal: str) -> Quantity | None:
    if number := numbers.parse(text, decimal):
        return Quantity(*number)
    if match := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (
            float(part.replace(",", ".")) for part in match.groups("0")
        )
        unit = units.HOURS if match[1] or match[4] else TWO_FIELDS
        return Quantity(24 * days + hours + (60 * minutes + seconds) / 3600, "", unit)
    if match := _WITH_UNIT.fullmatch(text):
        number, named = numbers.parse(match[1] + match[2], decimal), units.named(match[3])
        if not named and re.fullmatch(r"\S+ [^\W\d]{2,}\.?", text):
            named = units.unknown(match[3])
        return Quantity(*number, named) if number and named else None
    return _compound(text.removeprefix("pt"), decimal)


def _compound(text: str, decimal: str) -> Quantity | None:
    """Such as `1h 30m`: units of time, each smaller than the last."""
    if not text or _PART.sub("", text):
        return None
    seconds, last = 0.0, float("inf")
    for figure, name in _PART.findall(text):
        number = numbers.parse(figure, decimal)
        unit = units.MINUTES if name == "m" else units.named(name)
        if not number or not unit or unit.family != "time" or unit.size >= last:
            return None
        seconds, last = seconds + number[0] * unit.size, unit.size
    return Quantity(seconds / 3600, "", units.HOURS)


def _bin(text: str, decimal: str) -> Quantity | None:
    match = _BINS[0].fullmatch(text) or _BINS[1].fullmatch(text)
    if match is None:
        return None
    low, high = (numbers.parse(figure.rstrip(","), decimal) for figure in match.group(1, 2))
    unit = units.named(match[3]) if match[3] else None
    inner = re.match(r" ?([^\W\d]*)", text[match.end(1) :])
    agrees = (
        not inner
        or inner[1] in ("", "to", "bis", "à", "a")
        or (unit and units.named(inner[1]) == unit)
    )
    if not (low and high and low[0] <= high[0] and agrees) or (match[3] and not unit):
        return None
    return Quantity(low[0], "", unit, high[0])
