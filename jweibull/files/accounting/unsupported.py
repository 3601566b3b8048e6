"""Refusing data that no model here fits: right-truncated samples and degradation paths."""

import re

import numpy as np

from jweibull.columns import Codes
from jweibull.errors import DataError
from jweibull.files.column import Column
from jweibull.files.finding.repair_roles import compute_steps
from jweibull.files.finding.roles import Roles
from jweibull.files.request import Request
from jweibull.files.values import names, words
from jweibull.files.values.names import Role

_RIGHT_TRUNCATION = re.compile(r"(?:right|upper|max|^r).*trunc|trunc.*(?:right|upper|max)")
_PERIOD_NAMES = words.vocabulary("day week month year age")
_MIN_STEP_COUNT = 6
_MIN_TREND_FRACTION = 0.8


def reject_right_truncation(roles: Roles) -> None:
    """Refuse a column that truncates on the right, by its header, its cells or its values."""
    time = next((each for each in roles.times or roles.having(*names.TIMES) if each.numeric), None)
    for column in [*roles.free, *filter(None, [roles.single.get("entry")])]:
        header = words.key(column.name)
        if "trunc" not in header or not column.trial:
            continue
        is_right = _RIGHT_TRUNCATION.search(header) or "right" in map(words.key, column.trial)
        is_upper_limit = (
            time is not None
            and "left" not in header
            and (column.rough >= time.rough).all()
            and (column.rough > time.rough).any()
        )
        if is_right or is_upper_limit:
            raise DataError(
                f"column {column} gives right truncation: units are in the file only if they "
                "failed before a limit. That is not supported, and a fit that ignores it "
                "underestimates life. Only left truncation is, with --entry"
            )


def reject_degradation(roles: Roles, request: Request) -> None:
    """Refuse a table in which each unit is measured at several times."""
    if request.told or request.given["repairs"] or roles.says_status or roles.has("count"):
        return
    times = [
        column
        for column in roles.times or roles.having(*names.TIMES) or roles.having(Role.CONDITION)
        if column.role in names.TIMES or words.key(column.name) in _PERIOD_NAMES
    ]
    if len(times) != 1 or not times[0].numeric:
        return
    measurements = [
        column
        for column in roles.free
        if column.role in (None, Role.MEASURE, Role.CONDITION, Role.ID)
        and column.numeric
        and column is not times[0]
        and not (column.coded or column.numbers_rows)
    ]
    if layout := _describe_long_paths(roles, times[0], measurements) or _describe_wide_paths(
        times[0], measurements
    ):
        raise DataError(
            f"{layout} at the times in column {times[0]}. These are degradation data (repeated "
            "measurements), which are not supported. Give one row for each unit, with the time "
            "at which it reaches the failure threshold; or, if each row is a unit's life after "
            "all, give --time and --all-failed"
        )


def _has_trend(column: Column, codes: Codes) -> bool:
    steps = compute_steps(column.present, codes[column.stated])
    fraction = max(np.mean(steps > 0), np.mean(steps < 0)) if len(steps) else 0
    return bool(fraction >= _MIN_TREND_FRACTION)


def _describe_long_paths(roles: Roles, time: Column, measurements: list[Column]) -> str | None:
    for unit in roles.free:
        is_identifier = unit.role is Role.ID or names.is_system(unit.name)
        if not measurements or not (is_identifier or unit.role is None):
            continue
        codes = unit.factors[1]
        steps = compute_steps(time.rough, codes)
        if len(steps) < max(_MIN_STEP_COUNT, len(unit) / 2) or not (steps > 0).all():
            continue
        has_schedule = 2 * len(time.distinct) <= len(time)
        for column in measurements:
            if column.role is Role.ID or column is unit:
                continue
            has_trend = _has_trend(column, codes)
            varies = np.mean(compute_steps(column.rough, codes) != 0) > _MIN_TREND_FRACTION
            if (has_trend and (is_identifier or has_schedule)) or (
                is_identifier and has_schedule and varies
            ):
                return f"each unit in column {unit} has several values of {column}"
    return None


def _describe_wide_paths(time: Column, measurements: list[Column]) -> str | None:
    if len(measurements) < 3 or len(time) < 4 or not (np.diff(time.rough) > 0).all():
        return None
    stems = {re.sub(r"\d+|\b[A-Z]\b", "", column.name) for column in measurements}
    codes = np.zeros(len(time), np.intp)
    if len(stems) == 1 and all(_has_trend(column, codes) for column in measurements):
        return f"columns {measurements[0]} to {measurements[-1]} each follow one unit"
    return None
