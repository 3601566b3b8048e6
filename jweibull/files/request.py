"""What the user has said about a file."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from jweibull import columns
from jweibull.errors import DataError
from jweibull.files.questions import listed, with_flags
from jweibull.files.values.dates import ORDERS, is_date
from jweibull.lifetime.data.stresses import get_temperature_unit
from jweibull.lifetime.data.warranty_layout import LAYOUTS

_COLUMN_FLAGS = (
    "time", "status", "count", "group", "lower", "upper", "entry", "start", "end", "covariate",
    "arrhenius", "inverse_power", "censored_time", "failed_count", "censored_count", "ignore",
    "mode", "variable", "by", "inspected", "cluster", "system",
)  # fmt: skip
_STATE_FLAGS = ("failed", "censored", "left", "interval")
_ENDINGS = ("all_failed", "failed_count", "censored_time", "upper", "run_out", "suspensions")
_CHOICES = {
    "decimal": (".", ","),
    "zeros": ("drop",),
    "date_order": tuple(ORDERS),
    "layout": tuple(LAYOUTS),
}
_REPEATED = (*_COLUMN_FLAGS, *_STATE_FLAGS, "skip_row", "keep_row")


class Form(NamedTuple):
    """The flags that decide what the cells are."""

    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header_row: int | None
    stacked: bool


@dataclasses.dataclass(frozen=True)
class Request:
    """The arguments of `read`, checked."""

    given: Mapping[str, Any]
    form: Form
    columns: Mapping[str, list[str | int]]  # by flag
    codes: Mapping[str, list[str]]  # by state
    skip_rows: frozenset[int]
    keep_rows: frozenset[int]
    all_failed: bool
    two_files: bool
    wide: bool
    run_out: float | str | None  # a time, or a date
    below: float | None
    drop_zeros: bool
    as_of: Any
    date_order: str | None
    named_times: bool  # whether the user has named the columns of times
    told: bool  # whether the user has named how the units ended, too

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Request:
        lists = {name: listed(given[name]) for name in _REPEATED}
        stated = given["status"] is not None or any(lists[state] for state in _STATE_FLAGS)
        if stated and (given["all_failed"] or given["suspensions"] is not None):
            raise DataError("a status does not go with --all-failed or --suspensions")
        if given["run_out"] is not None and given["all_failed"]:
            raise DataError("--run-out does not go with --all-failed")
        if not given["repairs"] and (given["system"] is not None or given["until"] is not None):
            raise DataError("--system and --until are for --repairs")
        is_warranty = given["nevada"] or given["warranty"] is not None
        if given["interarrival"] and not given["repairs"]:
            raise DataError("--interarrival is for --repairs")
        if given["cumulative"] and not (given["repairs"] or is_warranty):
            raise DataError("--cumulative is for --repairs or --nevada")
        if given["layout"] is not None and not is_warranty:
            raise DataError("--layout is for --nevada")
        if given["temperature_unit"] is not None:
            get_temperature_unit(given["temperature_unit"])
        if given["wide"] and given["stacked"]:
            raise DataError("--wide makes a group of each column, and --stacked one sample of all")
        for name, options in _CHOICES.items():
            if given[name] is not None:
                columns.choice("decimal mark" if name == "decimal" else name, given[name], options)
        stop, header_row = given["run_out"], given["header_row"]
        if header_row is not None:
            header_row = whole_number("header_row", header_row, 0)
        return cls(
            given,
            Form(*(given[name] for name in Form._fields))._replace(header_row=header_row),
            {flag: lists[flag] for flag in _COLUMN_FLAGS},
            {state: [str(value) for value in lists[state]] for state in _STATE_FLAGS},
            skip_rows=frozenset(whole_number("skip_row", row, 1) for row in lists["skip_row"]),
            keep_rows=frozenset(whole_number("keep_row", row, 1) for row in lists["keep_row"]),
            all_failed=bool(given["all_failed"]),
            two_files=given["suspensions"] is not None,
            wide=bool(given["wide"]),
            run_out=str(stop) if is_date(str(stop)) else _time("run_out", stop),
            below=_time("below", given["below"]),
            drop_zeros=given["zeros"] is not None,
            as_of=given["as_of"],
            date_order=given["date_order"],
            named_times=(named := any(lists[flag] for flag in ("time", "lower", "start"))),
            told=named and (stated or any(given[flag] for flag in _ENDINGS)),
        )

    def plus(self, flags: Mapping[str, Any]) -> Request:
        """With the flags of a suggestion, as if they were typed after the user's."""
        request = Request.of(with_flags(self.given, flags))
        return dataclasses.replace(request, named_times=self.named_times, told=self.told)

    @property
    def time_and_status(self) -> tuple[str | int, ...]:
        """Their columns, if both are named."""
        time, status = self.columns["time"], self.columns["status"]
        return (time[0], status[0]) if time and status else ()

    @property
    def is_warranty(self) -> bool:
        return bool(self.given["nevada"]) or self.given["warranty"] is not None

    @property
    def coded(self) -> bool:
        return any(self.codes.values())

    @property
    def needs_no_status(self) -> bool:
        return self.all_failed or self.two_files


def whole_number(name: str, value: Any, least: int) -> int:
    """A whole number, which may still be text, as it was typed."""
    as_typed = isinstance(value, str) and value.isdecimal()
    return columns.whole_number(name, int(value) if as_typed else value, least)


def _time(name: str, value: Any) -> float | None:
    return None if value is None else columns.bounded_number(name, value, 0, float("inf"))
