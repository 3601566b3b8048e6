"""From the columns that the flags or a formula name to a model's covariates."""

import re

import numpy as np

from jweibull.columns import Codes, Floats, require
from jweibull.errors import RowError
from jweibull.files.column import Column, is_value
from jweibull.files.finding.roles import Roles
from jweibull.files.observing import measuring
from jweibull.files.observing.temperatures import read_temperatures
from jweibull.files.request import Request
from jweibull.files.table import Table, labels
from jweibull.lifetime.data.stresses import Transform

_TRANSFORM_KINDS = {"covariate": "", "arrhenius": "arrhenius", "inverse_power": "log"}


def read_covariates(
    roles: Roles, request: Request, rows: Codes, notes: list[str]
) -> tuple[dict[str, np.ndarray], str | None]:
    """Each covariate's numbers or factor labels, and the formula with its temperature units."""
    variables = iter(request.columns["variable"])  # as a formula spells them
    formula, requested_unit = request.given["formula"], request.given["temperature_unit"]
    covariates = {}
    for flag, column in roles.covariates:
        variable = str(next(variables)) if flag == "variable" else ""
        call = re.compile(rf"\b(arrhenius\(\s*`?{re.escape(variable)}`?)\s*\)")
        is_text = column.trial and not any(map(is_value, column.trial))
        values: np.ndarray
        if variable and call.search(formula):
            values, unit = read_temperatures(roles.table, column, requested_unit, notes)
            name, values = variable, values[rows]
            formula = formula if unit == "C" else call.sub(rf"\1, unit={unit!r})", formula)
        elif is_text and flag in ("covariate", "variable"):
            column.require(column.filled, "give it a level")
            notes.append(f"column {column} is text, and so a factor")
            name, values = str(column.name or column.number), labels(column, notes)[rows]
        else:
            flag = "covariate" if variable else flag
            name, values = read_covariate(roles.table, column, flag, rows, requested_unit, notes)
        covariates[variable or name] = values
    return covariates, formula


def read_covariate(
    table: Table, column: Column, flag: str, rows: Codes, unit: str | None, notes: list[str]
) -> tuple[str, Floats]:
    """The name and the values of the covariate that `flag` makes of `rows` of `column`."""
    if flag == "arrhenius":
        values, unit = read_temperatures(table, column, unit, notes)
    else:
        values, unit = measuring.plain_numbers(table, column, notes), "C"
    transform = Transform(_TRANSFORM_KINDS[flag], str(column.name or column.number), unit)
    try:
        require(flag, values[rows], np.isfinite(values[rows]), "covariates must be finite")
        return transform.name, transform.apply(values[rows]) if len(rows) else values[rows]
    except RowError as error:
        raise column.error(int(rows[error.index]), error.problem) from error
