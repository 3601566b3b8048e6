"""The text of a column's cells, and the bulk splitting of a long file into columns."""

import contextlib
import csv
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from jweibull.columns import Codes, Flags, Floats
from jweibull.files.values.numbers import Exact


class Cells:
    """An array of `str` objects. A string dtype would lose the `Exact` type of workbook numbers."""

    def __init__(self, texts: Sequence[str] | np.ndarray) -> None:
        self._texts = np.asarray(texts, object)

    def __getitem__(self, row: int) -> str:
        return self._texts[row]

    def take(self, rows: Codes) -> Cells:
        return Cells(self._texts[rows])

    def texts(self) -> list[str]:
        return self._texts.tolist()

    def factors(self) -> tuple[list[str], Codes]:
        """The distinct cells, in order of first appearance, and each row's index among them."""
        texts = self.texts()
        indices = {text: index for index, text in enumerate(dict.fromkeys(texts))}
        return list(indices), np.fromiter(map(indices.__getitem__, texts), np.intp, len(texts))

    def plain(self, decimal: str) -> Floats:
        """The cells that are bare finite numbers; NaN for the others."""
        texts = self.texts()
        if decimal == ",":
            texts = [
                text if type(text) is Exact else "" if "." in text else text.replace(",", ".")
                for text in texts
            ]
        values = _parse_floats(texts)
        values[np.isinf(values)] = np.nan
        return values

    def matches(self, pattern: str) -> Flags:
        return np.fromiter(map(bool, map(re.compile(pattern).search, self.texts())), bool)

    def filled(self) -> Flags:
        return self._texts.astype(bool)


def _parse_floats(texts: list[str]) -> Floats:
    if "_" not in "".join(texts):  # `float` accepts it as a digit separator
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, texts), float, len(texts))
    return np.fromiter(map(_parse_float, texts), float, len(texts))


def _parse_float(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan


def split_in_bulk(
    first_cells: list[list[str]], text: str, delimiter: str
) -> tuple[list[Cells], Codes] | None:
    """Append the rows of `text` to the columns `first_cells`.

    Returns the columns and the indices of the lines that are not empty; or None, unless each line
    is one row with at most one cell for each column.
    """
    width = len(first_cells)
    text = (text.replace("\r\n", "\n") if "\r" in text else text).removesuffix("\n")
    if "\r" in text or (fields := _split_fields(text, delimiter or "\x1f")) is None:
        return None
    cells, cell_counts = fields
    if cell_counts.max() > width or (delimiter == " " and (cell_counts % width).any()):
        return None
    if not text.isascii() or any(space in text for space in {" ", "\t"} - {delimiter}):
        cells = list(map(str.strip, cells))
    matrix = np.full((len(cell_counts), width), "", object)
    matrix[np.arange(width) < cell_counts[:, None]] = np.fromiter(cells, object, len(cells))
    line_indices = np.flatnonzero(matrix.astype(bool).any(axis=1))
    columns = [
        Cells(np.concatenate([np.array(first, object), matrix[line_indices, index]]))
        for index, first in enumerate(first_cells)
    ]
    return columns, line_indices


def _split_fields(text: str, delimiter: str) -> tuple[list[str], Codes] | None:
    """All cells in row order, and the number on each line. None if a cell spans lines."""
    if delimiter == " ":
        return _flatten_rows(map(str.split, text.split("\n")))
    if '"' in text or not delimiter.isascii():
        lines = text.split("\n")
        try:
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
            cells, cell_counts = _flatten_rows(rows)
        except csv.Error:
            return None
        return (cells, cell_counts) if len(cell_counts) == len(lines) else None
    content = np.frombuffer(f"{text}\n".encode(), np.uint8)
    separators = content[(content == ord("\n")) | (content == ord(delimiter))]
    cell_counts = np.diff(np.flatnonzero(separators == ord("\n")), prepend=-1)
    return text.replace("\n", delimiter).split(delimiter), cell_counts


def _flatten_rows(rows: Iterable[list[str]]) -> tuple[list[str], Codes]:
    cells: list[str] = []
    cell_counts = []
    for row in rows:
        cells += row
        cell_counts.append(len(row))
    return cells, np.array(cell_counts)
