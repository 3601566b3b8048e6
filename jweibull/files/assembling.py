"""From the readings of one or two files to a sample."""

import dataclasses
from typing import Any

import numpy as np

from jweibull.errors import DataError, RowError
from jweibull.files.interpreting import Reading
from jweibull.files.observing.layouts import joined
from jweibull.lifetime.data.sample import Sample, interval_sample


def sample(readings: list[Reading], scheme: str | None, stepped: Any) -> Sample:
    """`stepped` has any covariates that change in steps, by name."""
    first, formula = readings[0], readings[0].formula
    if len({(frozenset(each.extras), frozenset(each.covariates)) for each in readings}) > 1:
        raise DataError("the two files must have the same group, entry and covariate columns")
    found = joined([reading.observed for reading in readings])
    if not found.count.any():
        raise DataError(f"{first.roles.table.name}: it has no units to fit")
    if formula is not None and any(flag != "variable" for flag, _ in first.roles.covariates):
        raise DataError("a formula names every covariate itself: give no other covariate flag")
    extras: dict[str, Any] = _end_to_end([reading.extras for reading in readings])
    by = extras.pop("by", None)
    covariates = (stepped or {}) | _end_to_end([reading.covariates for reading in readings])
    extras |= {"covariates": covariates or None, "scheme": scheme, "formula": formula}
    try:
        data = interval_sample(found.lower, found.upper, count=found.count, **extras)
    except RowError as error:
        roles = readings[int(error.index >= len(first.observed.rows))].roles
        column = roles.single.get(error.field, roles.table.numbered(found.columns[error.index]))
        problem = column.error(found.rows[error.index], error.problem)
        raise DataError(f"{roles.table.name}: {problem}") from error
    said = [line for reading in readings for line in reading.describe()]
    return dataclasses.replace(data, reading=tuple(said), time_name=first.time_name, _by=by)


def _end_to_end(files: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([each[name] for each in files]) for name in files[0]}
