"""Dates as people write them. The order of day and month is the caller's to give."""

import datetime
import functools
import re

from jweibull.files.values.numbers import is_number
from jweibull.files.values.words import plain

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}

_MONTH_NAMES = (
    "january januar janvier janv enero ene janeiro gennaio gen januari",
    "february februar fevrier fevr febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_TIME = r"(?:(?:t|,? +)(?P<time>\d{1,2}:\d\d.*))?"
_NAME = r"(?P<name>[a-z]{3,10})\.?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_FORMS = [
    re.compile(form + _TIME)
    for form in (
        r"(?P<y>\d{4})(?P<mark>[-/.])(?P<m>\d\d?)(?P=mark)(?P<d>\d\d?)",
        r"(?P<y>\d{4})年(?P<m>\d\d?)月(?P<d>\d\d?)日",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_YEAR}",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?(?: de |[-/ ])?{_NAME}(?: de |[-/, ]*){_YEAR}",
        rf"{_NAME}[-/ ](?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
        rf"(?P<y>\d{{4}})[-/ ]{_NAME}[-/ ](?P<d>\d\d?)",
        r"(?P<y>(?:19|20)\d\d)[-/](?P<m>\d\d)",
        r"(?P<m>\d\d?)/(?P<y>(?:19|20)\d\d)",
        rf"{_NAME}[-/ ](?P<y>\d{{4}})",
    )
]
_COMPACT = re.compile(r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)")
_SERIAL = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")  # a spreadsheet's count of days, 1954 to 2091
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_PIVOT = 69  # two-digit years from here are of the 1900s, as in POSIX


def parse(cell: str, order: str) -> float | None:
    """Days since the year 1. `order` is for dates that do not show their own."""
    if _SERIAL.fullmatch(cell):
        return _SERIAL_ZERO + float(cell.replace(",", "."))
    text = _WEEKDAY.sub("", " ".join(plain(cell).split()))
    match = next(filter(None, (form.fullmatch(text) for form in (*_FORMS, _COMPACT))), None)
    if match is None:
        return None
    parts = match.groupdict()
    if "first" in parts:
        if order == "ymd" and len(parts["y"]) == 4:
            return None
        parts |= zip(order, (parts["first"], parts["second"], parts["y"]), strict=True)
    year = int(parts["y"])
    if len(parts["y"]) <= 2:
        year += 1900 if year >= _PIVOT else 2000
    try:
        month = month_number(parts["name"]) if "name" in parts else int(parts["m"])
        day = datetime.date(year, month, int(parts.get("d", 1)))
        return day.toordinal() + (_fraction(parts["time"]) if parts.get("time") else 0.0)
    except ValueError:
        return None


def is_date(cell: str) -> bool:
    """Whether it is one in some order. A bare number is not, though `parse` can take one."""
    possible = 6 <= len(cell) <= 45 and not is_number(cell)
    return possible and any(parse(cell, order) is not None for order in ORDERS)


def shown(days: float) -> str:
    moment = datetime.datetime.min + datetime.timedelta(seconds=round((days - 1) * 86400))
    return moment.isoformat().removesuffix("T00:00:00")


@functools.cache
def month_number(name: str) -> int:
    """0, which no date has, unless the name starts those of just one month."""
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(known.startswith(name) for known in names.split())
    ]
    return found[0] if len(found) == 1 else 0


def _fraction(clock: str) -> float:
    half = re.fullmatch(r"(.*?) ?([ap])\.?m\.?", clock)
    text = (half[1] if half else clock).upper().replace("UTC", "Z").replace(" ", "")
    time = datetime.time.fromisoformat("0" * (text[1] == ":") + text)
    hour = time.hour % 12 + 12 * (half[2] == "p") if half else time.hour
    offset = (time.utcoffset() or datetime.timedelta()).total_seconds()
    return (3600 * hour + 60 * time.minute + time.second + time.microsecond / 1e6 - offset) / 86400
