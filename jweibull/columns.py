"""Users' columns as checked NumPy arrays: lists, NumPy and JAX arrays, pandas and polars."""

import numbers
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jweibull.errors import DataError, RowError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Codes = NDArray[np.intp]

MAX_COUNT = 2.0**53  # beyond it, floats skip whole numbers


def as_array(name: str, values: Any, ndim: int = 1) -> NDArray[Any]:
    """An array of `ndim` axes, in which masked values are None."""
    if np.ma.isMaskedArray(values):
        values = np.where(np.ma.getmaskarray(values), None, values.data.astype(object))  # type: ignore[call-overload]
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise DataError(f"{name} has rows of unequal lengths") from error
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        array = np.asarray(values, dtype=object)  # NumPy makes text of the numbers in a mixed list
    if array.ndim != ndim:
        wanted = "one value for each row" if ndim == 1 else "a table of rows and columns"
        raise DataError(f"{name} must be {wanted}, but its shape is {array.shape}")
    return array


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def as_floats(name: str, array: NDArray[Any]) -> Floats:
    """A float copy, with NaN for what is missing. Text is refused, not guessed at."""
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    if array.dtype.kind in "mM":
        raise DataError(f"{name} holds dates or durations: convert them to numbers, such as hours")
    floats = np.empty(array.shape)
    for position, value in np.ndenumerate(array):
        if is_missing(value):
            floats[position] = np.nan
        elif isinstance(value, numbers.Number | np.bool_) and not isinstance(value, complex):
            floats[position] = array[position]
        else:
            raise RowError(name, position[0], f"is {str(value)!r}, which is not a number")
    return floats


def require(name: str, values: NDArray[Any], good: Flags, rule: str) -> None:
    """Raise for the first of `values` that is not `good`."""
    if good.all():
        return
    index = int(np.argmin(good))
    shown = "missing" if np.isnan(values[index]) else f"{values[index]:g}"
    others = int(np.count_nonzero(~good)) - 1
    more = f" (and {others} more {'row fails' if others == 1 else 'rows fail'} likewise)"
    raise RowError(name, index, f"is {shown}: {rule}{more if others else ''}")


def check_length(name: str, values: NDArray[Any], rows: int) -> None:
    if len(values) != rows:
        raise DataError(
            f"unequal lengths: there are {rows} times, but {name} has {len(values)} rows"
        )


def numeric(name: str, values: Any, rows: int | None = None) -> Floats:
    array = as_array(name, values)
    if rows is not None:
        check_length(name, array, rows)
    elif not len(array):
        raise DataError(f"{name} is empty: a sample needs at least one row")
    return as_floats(name, array)


def flags(name: str, values: Any, rows: int) -> Flags:
    coded = numeric(name, values, rows)
    rule = "it must be 1 or True for a failure, and 0 or False for a censored unit"
    require(name, coded, (coded == 0) | (coded == 1), rule)
    return coded == 1


def counts(values: Any, rows: int) -> Floats:
    if values is None:
        return np.ones(rows)
    count = numeric("count", values, rows)
    whole = (count >= 0) & (count <= MAX_COUNT) & (count == np.floor(count))
    require("count", count, whole, "a count must be a whole number, 0 or more")
    if not count.any():
        raise DataError("every count is 0: a sample needs at least one unit")
    return count


def labels(values: Any, rows: int, name: str = "group") -> tuple[Codes, tuple[Hashable, ...]]:
    """Each row's group number, and the labels in order of first appearance."""
    array = as_array(name, values)
    check_length(name, array, rows)
    cells = list(array) if array.dtype.kind in "mM" else array.tolist()
    seen = {label: code for code, label in enumerate(dict.fromkeys(cells))}
    codes = np.fromiter(map(seen.__getitem__, cells), np.intp, len(cells))
    for label, code in seen.items():
        if is_missing(label):
            raise RowError(name, int(np.argmax(codes == code)), "is missing: give it a label")
    return codes, tuple(seen)


def modes(values: Any, failed: Flags) -> tuple[Codes, tuple[Hashable, ...]]:
    """Each row's mode, or −1 for none; and the labels in order of first appearance."""
    array = as_array("mode", values)
    check_length("mode", array, len(failed))
    cells = [None if is_missing(cell) or not str(cell).strip() else cell for cell in array.tolist()]
    seen = {cell: None for cell, hit in zip(cells, failed, strict=True) if hit and cell is not None}
    of_survivors = {cell for cell, hit in zip(cells, failed, strict=True) if not hit}
    # One word that every survivor has, and no failure, only says that they survived.
    if of_survivors - {None} and (len(of_survivors) > 1 or of_survivors & seen.keys()):
        index = next(at for at, cell in enumerate(cells) if cell is not None and not failed[at])
        problem = "but the unit has not failed: leave a survivor's mode empty. A mode without"
        raise RowError("mode", index, f"is {cells[index]!r}, {problem} failures has no estimate")
    places = {label: code for code, label in enumerate(seen)}
    return np.array([places.get(cell, -1) for cell in cells], np.intp), tuple(seen)


def named_columns(table: Any) -> dict[str, Any] | None:
    """The columns of a mapping, a data frame or a named series; None for a plain array."""
    if isinstance(table, Mapping):
        return {str(name): column for name, column in table.items()}
    if hasattr(table, "columns"):
        names = [str(name) for name in table.columns]
        if len(set(names)) < len(names):
            raise DataError(f"two covariates share a name: {names}")
        return {str(name): table[name] for name in table.columns}
    if getattr(table, "name", None):
        return {str(table.name): table}
    return None


def covariate_matrix(table: Any, rows: int | None) -> tuple[Floats, tuple[str, ...]]:
    """A (rows, p) matrix and the names of its columns, which are x1, x2, … if it has none."""
    named = named_columns(table)
    if named is None:
        single = not hasattr(table, "__len__") or all(np.ndim(row) == 0 for row in table[:1])
        array = as_array("covariates", table, 1 if single else 2)
        columns = [array] if single else list(array.T)
        named = {f"x{number}": column for number, column in enumerate(columns, 1)}
    if not named:
        raise DataError("covariates has no columns: leave it out for a model without any")
    checked = []
    for name, column in named.items():
        values = numeric(f"covariate {name}", column, rows)
        require(f"covariate {name}", values, np.isfinite(values), "covariates must be finite")
        checked.append(values)
        rows = len(values)
    return np.stack(checked, axis=1), tuple(named)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise DataError(f"unknown {name} {value!r}: choose {', '.join(options)}")
    return value


def names(given: Any) -> tuple[str, ...]:
    """One name, several, or None for none."""
    return (given,) if isinstance(given, str) else tuple(given or ())


def is_double(precision: str) -> bool:
    return choice("precision", precision, ("float64", "float32")) == "float64"


def whole_number(name: str, value: Any, least: int) -> int:
    """An argument that must be a whole number; 1e6 counts as one."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and np.isfinite(float(value)) and value == int(value) and value >= least):
        raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def _numbers(values: Any) -> Floats:
    """NaN, which no bound admits, for what is not numbers."""
    try:
        return np.asarray(values, dtype=float)
    except TypeError, ValueError:
        return np.asarray(np.nan)


def bounded(name: str, values: Any, low: float, high: float) -> Floats:
    """An argument, scalar or array, that must lie strictly between two bounds."""
    array = _numbers(values)
    if not ((array > low) & (array < high)).all():
        rule = {(0, np.inf): "positive and finite", (-np.inf, np.inf): "finite"}.get(
            (low, high), f"between {low:g} and {high:g}, exclusive"
        )
        raise DataError(f"{name} must be {rule}, not {values!r}")
    return array


def not_negative(name: str, values: Any) -> Floats:
    """An argument, scalar or array, that must be finite, and may be 0."""
    array = _numbers(values)
    if not ((array >= 0) & (array < np.inf)).all():
        raise DataError(f"{name} must be positive and finite, or 0, not {values!r}")
    return array


def bounded_number(name: str, value: Any, low: float, high: float) -> float:
    array = bounded(name, value, low, high)
    if array.ndim:
        raise DataError(f"{name} must be one number, not {value!r}")
    return float(array)
