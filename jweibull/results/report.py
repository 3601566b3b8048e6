"""The printed fit."""

import dataclasses
import functools
import importlib
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from jweibull import tables
from jweibull.results.answers import Test
from jweibull.runtime.pickling import Portable

_KINDS = {
    "exact": "limits that need no large sample",
    "rstar": "likelihood limits, corrected for a small sample",
    "lr": "likelihood-ratio limits",
    "bootstrap": "likelihood limits, calibrated by simulating the test",
    "wald": "limits from the standard error, which need a large sample",
    "robust": "limits from a standard error that allows for a wrong model",
    "widened": "likelihood-ratio limits, widened to hold the estimate",
    "modified": "limits from a likelihood that is adjusted for the many other parameters",
    "credible": "limits with equal tails of the posterior",
    "hpd": "the shortest interval that holds so much of the posterior",
    "spacings": "limits from the product of spacings, a bounded kin of the likelihood",
}


_TOPICS = {
    "mu": "mu, sigma: μ and σ, the mean and the standard deviation of the natural log of time",
    "mtbf": "MTBF(t): the mean time between failures at the age t, or 1 over the rate of repairs",
    "ratio": "ratio [B/A]: how many times as long B lasts as A",
    "quantile ratio": "B10 ratio [B/A]: B10 of B over B10 of A, and likewise for other quantiles",
    "acceleration": "acceleration factor: the life at the first setting over that at the second",
    "without": "without: of the system, if that mode were designed out and nothing else changed",
}


class Line(NamedTuple):
    name: str
    estimate: float
    se: float | None
    low: float | None
    high: float | None
    interval: str | None
    mle: float | None


class Entry(NamedTuple):
    """A line as it is printed, and what it is about."""

    line: Line
    topic: str = ""  # such as "life" or "ratio", if it may be a part of the answer in words
    where: str = ""  # its group, setting or mode
    shape_limits: tuple[float, float] | None = None  # of a shape: two-sided, whatever the side

    def figures(self) -> list[str]:
        """The estimate and its limits."""
        _, estimate, _, low, high, kind, _ = self.line
        return (
            [f"{estimate:g}", "", ""]
            if kind == "fixed"
            else tables.rounded_together(estimate, low, high)
        )


@dataclasses.dataclass(frozen=True, repr=False)
class Report(Portable, tables.Tabulated):
    """Made by `Fit.summary`."""

    _collect_facts: Callable[[], dict[str, Any]]  # the fields of `to_dict` that describe the fit
    _heading: list[str]
    _lines: list[Line]  # as `to_dict` has them
    _printed: list[Entry]
    _notes: list[str]
    _level: float
    _side: str
    _checks: list[Test]
    _further: Callable[[], list[Line]]  # the lines that there is no room to print
    _selection: Any = None  # for lifetimes, the `ShapeSelection` that the table shows
    _usage_notes: tuple[str, ...] = ()  # printed, but not part of the HTML report

    def _table(self) -> tables.Table:
        level, rows = f"{100 * self._level:g}%", []
        header = ["", "estimate", "std. error", f"{level} low", f"{level} high", "interval", "MLE"]
        for entry in self._printed:
            (name, estimate, se, low, high, kind, mle), figures = entry.line, entry.figures()
            at_mle = tables.rounded(mle, tables.margin_of(estimate, low, high))
            error = tables.rounded(se, digits=2)
            rows.append([name, figures[0], error, *figures[1:], kind or "", at_mle])
        if self._side != "two-sided":
            header[3:5] = f"{level} lower bound", f"{level} upper bound"
            for row in (header, *rows):
                del row[4 if self._side == "lower" else 3]
        checks = [test._text(level=self._level) for test in self._checks]
        notes = [*checks, *self._notes, *self._usage_notes, *self._glossary()]
        return tables.Table(self._heading, header, rows, notes)

    def _glossary(self) -> list[str]:
        """A line for the first of each sort of prediction, and for each kind of interval."""
        found: dict[str, str] = {}
        for line, topic, *_ in self._printed:
            if topic in _TOPICS:
                found.setdefault(topic, _TOPICS[topic])
            elif match := re.match(r"B([\d.e-]+)( after \S+)?", line.name):
                whose = "of the survivors fail" if match[2] else "have failed"
                what = "further time within" if match[2] else "time by"
                found.setdefault("B", f"{match[0]}: the {what} which {match[1]}% {whose}")
            elif match := re.match(r"R\((.*?)\)( after \S+)?", line.name):
                span = f"{match[1]} more" if match[2] else f"to {match[1]}"
                found.setdefault("R", f"{match[0]}: the share that survives {span}")
        kinds = dict.fromkeys(entry.line.interval for entry in self._printed)
        return [*found.values(), *(f"{kind}: {_KINDS[kind]}" for kind in kinds if kind in _KINDS)]

    def to_dict(self) -> dict[str, Any]:
        """Plain values that JSON can hold: what is infinite or absent is None.

        Returns:
            A dict, with every line of the table in "estimates", and its tests in "checks". The
            lines have all their digits, and those that there was no room to print follow.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.summary().to_dict()["estimates"][0]["interval"]
        'exact'
        """
        estimates = [line._asdict() for line in self._every_line]
        shown = {"level": self._level, "estimates": estimates, "notes": self._notes}
        more = {"side": self._side, "checks": [vars(test) for test in self._checks]}
        return tables.jsonable(self._collect_facts() | shown | more)

    @functools.cached_property
    def _every_line(self) -> list[Line]:
        return self._lines + self._further()


def page_writer() -> Any:
    """`pages/` draws results and so stands above them. It is loaded when a page is asked for."""
    return importlib.import_module("jweibull.pages.results")
