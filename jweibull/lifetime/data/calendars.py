"""Carrying on the names of a warranty table's periods, for its forecast."""

import contextlib
import datetime
import re

import numpy as np

_AHEAD = 120  # periods
_FORMS = (
    "%b", "%B", "%b-%y", "%b %y", "%b-%Y", "%b %Y", "%B %Y", "%Y-%m", "%Y/%m", "%m/%Y", "%Y-%m-%d",
    "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%y",
)  # fmt: skip


def following(names: list[str]) -> tuple[str, ...]:
    """The names of the periods after these, in their style; none if that is not known."""
    if len(names) < 2:
        return ()
    for form in _FORMS:
        with contextlib.suppress(ValueError):
            days = [datetime.datetime.strptime(name, form) for name in names]
            if found := _next_days(days, has_year="%y" in form.lower()):
                return tuple(day.strftime(form) for day in found)
    return _next_numbers(names)


def _next_days(days: list[datetime.datetime], has_year: bool) -> list[datetime.datetime]:
    months = np.array([12 * day.year + day.month - 1 for day in days])
    steps = np.diff(months) if has_year else np.diff(months) % 12
    gaps, ahead = set(np.diff(days)), range(1, _AHEAD + 1)  # type: ignore[arg-type]
    if len({day.day for day in days}) == 1 and len(set(steps)) == 1 and steps[0] > 0:
        later = (divmod(int(months[-1] + at * steps[0]), 12) for at in ahead)
        return [days[-1].replace(year=year, month=month + 1) for year, month in later]
    regular = len(gaps) == 1 and days[1] > days[0]
    return [days[-1] + at * (days[1] - days[0]) for at in ahead] if regular else []


def _next_numbers(names: list[str]) -> tuple[str, ...]:
    """As in "Week 7", "2023" or "Q3 2024"."""
    last = names[-1]
    if (quarter := re.search(r"(?i)(?<=q)[1-4](?!\d)", last)) and re.search(r"\d{4}", last):
        form = re.sub(r"\d{4}", "\0", f"{last[: quarter.start()]}\1{last[quarter.end() :]}")
        start = 4 * int(re.findall(r"\d{4}", last)[0]) + int(quarter[0])
        later = (divmod(start + at, 4) for at in range(_AHEAD))
        return tuple(form.replace("\0", str(y)).replace("\1", str(q + 1)) for y, q in later)
    found = [match for name in names if (match := re.fullmatch(r"(\D*)(\d+)", name))]
    numbers = [int(match[2]) for match in found]
    if len(found) < len(names) or set(np.diff(numbers)) != {1} or found[-1][1].lower() == "q":
        return ()
    stem, width = found[-1][1], len(found[-1][2])
    return tuple(f"{stem}{numbers[-1] + at:0{width}}" for at in range(1, _AHEAD + 1))
