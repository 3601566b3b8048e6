"""Random samples in random layouts: each comes back equal, as a question, or as a named cell."""

import csv
import datetime
import io
import re
from collections import Counter

import numpy as np
import pytest
from reading import read, suggestions, units_of

import jweibull as jw

TIMES = ["Hours", "time", "Life (cycles)", "Laufzeit", "Aika", "x", "Strength", "TTF", "Age"]
COUNTS = ["Count", "Qty", "Pcs", "Kpl", "Number of pumps", "No.", "k"]
ENTRIES = ["Entry", "Age at entry", "Time at start", "Alkuikä"]
STATUSES = [
    ("Status", "F", "S"), ("Result", "failed", "suspended"), ("Failed", "1", "0"),
    ("censored", "0", "1"), ("status", "2", "1"), ("Tila", "rikki", "ehjä"), ("Censor", "0", "1"),
    ("Failure mode", "Seal", ""), ("No failure", "0", "1"), ("Event (0=failed)", "0", "1"),
    ("z", "1", "0"), ("Broken?", "yes", "no"),
]  # fmt: skip
TITLES = ["Endurance test", "Time to failure, rig 4", "Report 2019-114", "Lot 7 at 85 C"]
LABELS = ["Total", "Mean", "Average", "Sum", "Summe", "Yhteensä", "Result of all", ""]
BAD = ["#REF!", "#DIV/0!", "#N/A", "abc", "12O", "?", "1.2.3", "see log"]
BAD_CELL = r"row \d+(, column| \()"


class Writer:
    """A random sample, and a file that holds it."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        size = int(self.random.integers(4, 25))
        digits = self.pick([0, 0, 1, 2])
        times = np.round(self.random.weibull(2, size) * self.pick([60, 900, 40_000]) + 5, digits)
        self.layout = self.pick(["times", "status", "status", "marks", "bounds", "dates", "two"])
        self.times = np.ceil(times / 10) if self.layout == "dates" else times
        self.failed = np.ones(size, bool)
        if self.layout != "times":
            self.failed[1:] = self.random.random(size - 1) < 0.7
            self.failed[self.random.integers(1, size)] = False
        self.mark = self.pick(".,")
        self.count, self.entry, self.lower = np.ones(size), np.zeros(size), None
        if self.layout in ("times", "status", "bounds") and self.chance(0.3):
            self.tally()
        self.columns = self.main_columns()
        self.headed = self.chance(0.9)
        self.spoilt = self.chance(0.2)

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def chance(self, share):
        return self.random.random() < share

    def tally(self):
        self.times, first = np.unique(self.times, return_index=True)
        self.failed, self.entry = self.failed[first], self.entry[first]
        self.count = self.random.integers(1, 12, len(first)).astype(float)
        self.count[0] = 4

    def numbers(self, values):
        return [f"{value:.10g}".replace(".", self.mark) for value in values]

    def main_columns(self):
        times, failed = self.numbers(self.times), self.failed
        columns = {self.pick(TIMES): times}
        if self.layout == "marks":
            columns = {self.pick(TIMES): np.where(failed, times, np.char.add(times, "+")).tolist()}
        elif self.layout == "bounds":
            self.lower = np.where(failed, np.floor(self.times / 2), self.times)
            low, high = self.pick([("Lower", "Upper"), ("Start", "End"), ("From", "To")])
            columns = {low: self.numbers(self.lower), high: np.where(failed, times, "").tolist()}
        elif self.layout == "two":
            columns = {
                name: np.where(failed == state, times, "").tolist()
                for name, state in (("Failure time", True), ("Suspension time", False))
            }
        elif self.layout == "dates":
            form = self.pick(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"])
            starts = 735_000 + self.random.integers(0, 900, len(times))
            columns = {
                name: [datetime.date.fromordinal(int(day)).strftime(form) for day in days]
                for name, days in (("In service", starts), ("Removed", starts + self.times))
            }
        if self.layout in ("status", "dates"):
            name, yes, no = self.pick(STATUSES)
            columns[name] = np.where(failed, yes, no).tolist()
        if self.count.max() > 1:
            columns[self.pick(COUNTS)] = self.numbers(self.count)
        elif self.layout == "status" and self.chance(0.2):
            self.entry = np.floor(self.times * self.random.uniform(0.1, 0.9, len(times)))
            columns[self.pick(ENTRIES)] = self.numbers(self.entry)
        return columns

    def extra_columns(self):
        size = len(self.times)
        extras = {
            "Serial No": [f"A{4100 + 3 * place}" for place in range(size)],
            "Specimen": [str(place + 1) for place in range(size)],
            "Asset": [str(each) for each in self.random.permutation(size) + 4700],
            "Temp (C)": [self.pick(["40", "60", "85"]) for _ in range(size)],
            "Cost": [str(each) for each in self.random.integers(50, 2000, size)],
            "Site": [self.pick(["North", "South"]) for _ in range(size)],
        }
        return {name: cells for name, cells in extras.items() if self.chance(0.2)}

    def rows(self):
        columns = list(self.columns.items())
        timed = columns[0][1]
        extras = list(self.extra_columns().items()) if self.headed else []
        columns = extras[:1] + columns + extras[1:]
        if self.chance(0.3):
            columns = [columns[place] for place in self.random.permutation(len(columns))]
        place = next(place for place, (_, cells) in enumerate(columns) if cells is timed)
        body = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
        if self.spoilt:
            # In a lone column with no header, a first word is the header.
            first = int(not self.headed and len(columns) == 1)
            body[self.pick([first, self.random.integers(first, len(body)), -1])][place] = self.pick(
                BAD
            )
        if self.layout in ("times", "status") and self.chance(0.35):
            body += [[]] * self.chance(0.5) + [self.summary(place, len(columns))]
        titles = [[self.pick(TITLES)], []] * self.chance(0.3)
        return titles + [[name for name, _ in columns]] * self.headed + body

    def summary(self, place, width):
        label, row = self.pick(LABELS), [""] * width
        mean = label in ("Mean", "Average") or (label != "Total" and self.chance(0.3))
        row[0] = label
        row[place] = self.numbers([round(self.times.mean() if mean else self.times.sum(), 2)])[0]
        return row

    def content(self):
        text = io.StringIO()
        delimiter = self.pick(";\t" if self.mark == "," else ",;\t|")
        ending = self.pick(["\n", "\r\n"])
        csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(self.rows())
        return text.getvalue().encode(self.pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))

    def expected(self):
        lower = self.times if self.lower is None else self.lower
        upper = np.where(self.failed, self.times, np.inf)
        return units_of(jw.interval_sample(lower, upper, count=self.count, entry=self.entry))


def outcome(seed):
    writer = Writer(seed)
    content, expected = writer.content(), writer.expected()
    try:
        data = read(content)
    except jw.DataError as error:
        problem = error
    else:
        return "equal" if units_of(data) == expected and not writer.spoilt else "DIFFERENT"
    offered = suggestions(problem)
    if writer.spoilt:
        return "named" if re.search(BAD_CELL, str(problem)) else "asked" if offered else "REFUSED"
    right = any(units_of(read(content, **flags)) == expected for flags in offered)
    return "asked" if right else "NOT OFFERED" if offered else "REFUSED"


@pytest.mark.parametrize("block", range(4))
def test_no_file_comes_back_different(block):
    seeds = range(60 * block, 60 * (block + 1))
    found = dict(zip(seeds, map(outcome, seeds), strict=True))
    assert not {seed: what for seed, what in found.items() if what.isupper()}
    # Asking about everything would be no reading.
    assert Counter(found.values())["equal"] > len(seeds) / 3
