"""What a forecast returns."""

import dataclasses
from typing import Any

import numpy as np

from jweibull import tables


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Forecast(tables.Tabulated):
    """Made by `Fit.forecast`. With several periods, each figure is an array."""

    expected: Any  # failures, at the fit's own estimate or over its posterior
    low: Any
    high: Any
    end: Any  # of each period, from now
    survivors: int
    level: float
    side: str
    kind: str
    note: str
    time_name: str
    names: tuple[str, ...] = ()  # of the periods, if a warranty table has a calendar
    _running: Forecast | None = None
    _words: tuple[str, str] = ("failures", "survivor")  # for what is counted, and among what

    @classmethod
    def _of(cls, expected: Any, limits: Any, horizon: Any, ends: Any, about: Any) -> Forecast:
        """`expected` runs from now. The limits are those of each period, and then from now."""
        low, high = np.reshape(np.transpose(limits), (2, 2, -1))
        if np.ndim(horizon) == 0 and len(ends) == 1:
            return cls(float(expected[0]), limits[0][0], limits[0][1], float(ends[0]), *about)
        running = cls(expected, low[1], high[1], ends, *about)
        found = cls(np.diff(expected, prepend=0.0), low[0], high[0], ends, *about)
        return dataclasses.replace(found, _running=running)

    def _of_repairs(self) -> Forecast:
        running = self._running and self._running._of_repairs()
        return dataclasses.replace(self, _running=running, _words=("repairs", "system"))

    @property
    def _fleet(self) -> str:
        return f"{self.survivors:,} {self._words[1]}{'s' * (self.survivors != 1)}"

    @property
    def cumulative(self) -> Forecast:
        """The same, for the failures from now to the end of each period."""
        return self._running or self

    def to_dict(self) -> dict[str, Any]:
        """Plain values that JSON can hold.

        Returns:
            A dict of the attributes.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> fit.forecast(1.0, kind="plug-in").to_dict()["high"]
        3
        """
        found = {name: value for name, value in vars(self).items() if name[0] != "_"}
        if self._running is not None:
            totals = vars(self._running)
            found["cumulative"] = {name: totals[name] for name in ("expected", "low", "high")}
        return tables.jsonable(found)

    def _table(self) -> tables.Table:
        level = f"{100 * self.level:g}%"
        header, parts = ["until", "expected", f"{level} low", f"{level} high"], [self]
        if self._running is not None:
            header, parts = [*header, "in all", "low", "high"], [self, self._running]
        columns = [list(self.names) or [f"+{end:g}" for end in np.ravel(self.end)]]
        for part in parts:
            columns.append(
                [f"{mean:.3g}" if mean < 100 else f"{mean:.0f}" for mean in np.ravel(part.expected)]
            )
            columns += [list(map(str, np.ravel(limit))) for limit in (part.low, part.high)]
        side = "" if self.side == "two-sided" else f", {self.side} bound"
        heading = (
            f"Forecast of {self._words[0]} among {self._fleet.replace(',', '')} ({self.kind}{side})"
        )
        rows = [list(row) for row in zip(*columns, strict=True)]
        return tables.Table([heading], header, rows, self.note.split("; ") if self.note else [])
