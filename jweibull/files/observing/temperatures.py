"""The unit of a column of temperatures: from the flag, the cells or the header."""

import dataclasses
import re

import numpy as np

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.files.cells import Cells
from jweibull.files.column import Column
from jweibull.files.observing import measuring
from jweibull.files.questions import Option, Question
from jweibull.files.table import Table
from jweibull.files.values import words
from jweibull.lifetime.data.stresses import TEMPERATURE_SCALES, get_temperature_unit

_DEGREES = r"(?:°|deg(?:rees?|res?)?\.?|grad(?:os?|i)?)"
_UNIT_NAMES = {"celsius": "C", "centigrade": "C", "kelvin": "K", "fahrenheit": "F"}
_HEADER_PATTERNS = (
    rf"{_DEGREES} ?([cfk])(?![a-z])",
    r"[(\[] ?o?([cfk]) ?[)\]]",
    r"(?:temp(?:erat[a-z]r[ae]?)?\.?|(?<![a-z])t|\bin|[/,])[ _-]*o?([cfk])(?![a-z])",
    r"(?:^|_)([cfk])$",
    r"temp.* ([cfk])$",
)
_CELL = re.compile(rf"(.*\d) ?(?:{_DEGREES} ?)?({'|'.join(_UNIT_NAMES)}|[cfk])")
_MIN_PLAUSIBLE_KELVIN = 200.0
_MAX_UNLABELLED_CELSIUS = 300.0


def read_temperatures(
    table: Table, column: Column, requested_unit: str | None, notes: list[str]
) -> tuple[Floats, str]:
    """The values of `column` and their unit: "C", "K" or "F". `notes` gains the unit's source."""
    if re.search(r"\b1(?:000)? ?/ ?\(?k?[tk]\b|inverse|reciprocal", _normalize_text(column.title)):
        raise DataError(f"column {column} is a reciprocal temperature: give it as --covariate")
    column, cell_unit = _strip_cell_units(column)
    values = measuring.plain_numbers(table, column, notes)
    header_units = _find_header_units(column.title)
    stated_units = header_units | ({cell_unit} if cell_unit else set())
    if requested_unit is not None:
        unit, source = get_temperature_unit(requested_unit), "by --temperature-unit"
        source += ", which overrides the file" * bool(stated_units - {unit})
    else:
        unit = min(stated_units, default="C")
        _check_unit(column, values[np.isfinite(values)], stated_units)
        source = (
            "as the file says" if stated_units else "by default; if not, give --temperature-unit"
        )
    notes.append(
        f"temperatures in column {column} are in {TEMPERATURE_SCALES[unit].name}, {source}"
    )
    return values, unit


def _normalize_text(text: str) -> str:
    return words.plain(re.sub("[º˚]", "°", text)).lower()


def _find_header_units(header: str) -> set[str]:
    text = _normalize_text(header)
    named_units = {unit for name, unit in _UNIT_NAMES.items() if name in text}
    symbols = (re.findall(pattern, text) for pattern in _HEADER_PATTERNS)
    return named_units | {symbol.upper() for symbol in next(filter(None, symbols), [])}


def _strip_cell_units(column: Column) -> tuple[Column, str | None]:
    """Remove the unit from cells such as "358 K". All cells that have one must agree."""
    matches = {
        cell: match for cell in column.unplain if (match := _CELL.fullmatch(_normalize_text(cell)))
    }
    if not matches:
        return column, None
    units = {cell: _UNIT_NAMES.get(match[2], match[2].upper()) for cell, match in matches.items()}
    unit = next(iter(units.values()))
    column.require(
        column.each(lambda cell: units.get(cell, unit) == unit),
        f"other temperatures are in {TEMPERATURE_SCALES[unit].name}; give them all one unit",
    )
    texts = [matches[cell][1] if cell in matches else cell for cell in column.cells.texts()]
    return dataclasses.replace(column, cells=Cells(texts)), unit


def _check_unit(column: Column, values: Floats, stated_units: set[str]) -> None:
    """Raise a `Question` if `stated_units` conflict, or if `values` suggest another unit."""
    if not len(values):
        return
    low, high, levels = float(values.min()), float(values.max()), np.unique(values)
    could_be_kelvin = low >= _MIN_PLAUSIBLE_KELVIN
    # Test levels are usually multiples of 5 °C, which identifies values converted from them.
    is_irregular = len(levels) > 1 and not _are_multiples_of_five(levels)
    suggests_kelvin = could_be_kelvin and is_irregular and _are_multiples_of_five(levels - 273.15)
    suggests_fahrenheit = is_irregular and _are_multiples_of_five((levels - 32) / 1.8)
    if not stated_units:
        problem = "does not give its unit"
        is_doubtful = could_be_kelvin or suggests_fahrenheit or high > _MAX_UNLABELLED_CELSIUS
    elif len(stated_units) == 1:
        problem = f"is labelled {TEMPERATURE_SCALES[min(stated_units)].name}"
        is_doubtful = {"C": suggests_kelvin, "K": not could_be_kelvin}.get(min(stated_units), False)
    else:
        problem, is_doubtful = "names several units", True
    if is_doubtful:
        order = "FCK" if suggests_fahrenheit else "KCF" if could_be_kelvin else "CFK"
        options: list[Option] = [
            ({"temperature_unit": unit}, f"they are in {TEMPERATURE_SCALES[unit].name}")
            for unit in order
        ]
        raise Question(
            f"column {column} {problem}, and its temperatures run from {low:g} to {high:g}, so "
            "--temperature-unit is required",
            options,
        )


def _are_multiples_of_five(values: Floats) -> bool:
    return bool((abs(values - 5 * np.round(values / 5)) < 0.2).all())
