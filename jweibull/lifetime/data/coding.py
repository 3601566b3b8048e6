"""From a user's covariates to a model's columns: factors, and formulas."""

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError, RowError
from jweibull.lifetime.data.formulas import Formula, variables_of

Levels = tuple[Hashable, ...]
_MOST_LEVELS = 200


@dataclasses.dataclass(frozen=True, eq=False)
class Coding:
    """How the columns were made, so that predictions are asked for in the user's own terms."""

    variables: dict[str, Levels | None]  # with its levels, if it is a factor
    terms: dict[str, list[int]]  # the columns of each
    formula: Formula | None = None
    settings: dict[bytes, str] = dataclasses.field(default_factory=dict)  # a few rows, in words

    def matrix(self, named: dict[str, Any]) -> Floats:
        """The columns, on the last axis, for one value or one column of each variable."""
        if missing := [name for name in self.variables if name not in named]:
            raise DataError(f"covariates has no value for {', '.join(missing)}")
        parts = [_checked(name, named[name], levels) for name, levels in self.variables.items()]
        if len({part.shape for part in parts if part.ndim}) > 1:
            raise DataError("unequal lengths: the covariates have different numbers of rows")
        parts = list(np.broadcast_arrays(*parts))
        values = dict(zip(self.variables, (part.ravel() for part in parts), strict=True))
        if self.formula is None:
            found = np.column_stack(list(_indicators(values, self.variables).values()))
        else:
            found = self.formula.matrix(values)
        return found.reshape(*parts[0].shape, -1)


def encode(
    table: Any, formula: str | None, rows: int
) -> tuple[Floats, tuple[str, ...], Coding | None]:
    """The matrix and its names; and its coding, unless the columns are just those given."""
    named = columns.named_columns(table)
    if formula is not None:
        if named is None:
            raise DataError("a formula needs covariates= as a data frame or a dict of columns")
        wanted = variables_of(formula, named)
        if unknown := [name for name in wanted if name not in named]:
            raise DataError(
                f"the formula has {unknown[0]!r}, but the covariates are {', '.join(named)}"
            )
        named = {name: named[name] for name in wanted}
    variables = {name: _levels(name, column, rows) for name, column in (named or {}).items()}
    if named is None or (formula is None and not any(variables.values())):
        return *columns.covariate_matrix(table, rows), None
    values = {
        name: _checked(name, named[name], levels)
        if levels
        else columns.covariate_matrix({name: named[name]}, rows)[0][:, 0]
        for name, levels in variables.items()
    }
    if formula is None:
        made = _indicators(values, variables)
        matrix, names, fitted = np.column_stack(list(made.values())), tuple(made), None
        terms = {
            name: [at for at, each in enumerate(names) if each.startswith(f"{name}[T.")]
            for name, levels in variables.items()
            if levels
        }
    else:
        fitted, matrix = Formula.of(formula, values, variables)
        names, terms = fitted.names, fitted.terms
    return matrix, names, Coding(variables, terms, fitted, _settings(matrix, values))


def _levels(name: str, column: Any, rows: int) -> Levels | None:
    """A factor's, the reference first; None for a column of numbers."""
    array = columns.as_array(f"covariate {name}", column)
    columns.check_length(f"covariate {name}", array, rows)
    order = getattr(getattr(column, "dtype", None), "categories", None)
    if order is None and array.dtype.kind not in "OU":
        return None
    cells = array.tolist()
    present = {cell for cell in cells if not columns.is_missing(cell)}
    if order is None and not (present and all(isinstance(cell, str) for cell in present)):
        return None
    for index, cell in enumerate(cells):
        if columns.is_missing(cell) or cell == "":
            raise RowError(f"covariate {name}", index, "is missing: give it a level")
    if order is None:
        _refuse_numbers(name, cells, present)
    if not 1 < len(present) <= _MOST_LEVELS:
        raise DataError(
            f"covariate {name} is a factor with {len(present)} level{'s' * (len(present) > 1)}, "
            f"and a factor needs from 2 to {_MOST_LEVELS}: remove it, or give it as group="
        )
    return tuple(sorted(present) if order is None else (at for at in order if at in present))


def _refuse_numbers(name: str, cells: list[str], present: set[str]) -> None:
    """Measurements that came as text, perhaps for one bad cell, must not pass for a factor."""
    numerals = {cell for cell in present if cell.strip().lstrip("+-").replace(".", "", 1).isdigit()}
    odd = present - numerals or {cell for cell in numerals if "." in cell}
    if odd and 2 * len(numerals) > len(present):
        index = next(at for at, cell in enumerate(cells) if cell in odd)
        remedy = "Give numbers as numbers, and a factor of numerals as a categorical column"
        raise RowError(
            f"covariate {name}", index, f"is {cells[index]!r}, which is not a number. {remedy}"
        )


def _checked(name: str, given: Any, levels: Levels | None) -> np.ndarray:
    if levels is None:
        return columns.bounded(name, given, -np.inf, np.inf)
    values = np.asarray(given, object)
    if unknown := [cell for cell in dict.fromkeys(values.flat) if cell not in levels]:
        known = ", ".join(map(repr, levels[:20]))
        raise DataError(f"unknown level {unknown[0]!r} of {name}: choose {known}")
    return values


def _indicators(values: dict[str, Any], variables: dict[str, Levels | None]) -> dict[str, Floats]:
    made = {}
    for name, levels in variables.items():
        if levels is None:
            made[name] = values[name]
        else:
            made |= {f"{name}[T.{level}]": 1.0 * (values[name] == level) for level in levels[1:]}
    return made


def _settings(matrix: Floats, values: dict[str, Any]) -> dict[bytes, str]:
    firsts = np.unique(matrix, axis=0, return_index=True)[1][:_MOST_LEVELS]
    return {
        matrix[row].tobytes(): ", ".join(
            f"{name} {part[row]}" if part.dtype == object else f"{name} {part[row]:.4g}"
            for name, part in values.items()
        )
        for row in firsts
    }
