"""Tables for the terminal, notebooks, CSV and JSON. Labels from a file stay plain text in all."""

import csv
import html
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


def printable(text: str) -> str:
    """`text` with control characters, which a terminal would obey, written as escapes."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cf", "Zl", "Zp") else letter
        for letter in text
    )


def number(value: Any) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else f"{value:.7g}"


def rounded(value: float | None, margin: float = math.inf, digits: int = 3) -> str:
    """To `digits` figures; or to more, if its `margin` of error would then have under two.

    A share that is nearly 1 keeps two figures of what it lacks.
    """
    if value is None or value == 0 or not math.isfinite(value):
        return "" if value is None else f"{value:g}"
    margin = min(margin, 1 - value) if 0.99 < value < 1 else margin
    place = math.floor(math.log10(abs(value)))
    if 0 < margin < math.inf:
        digits = max(digits, min(place - math.floor(math.log10(margin)) + 2, 10))
    scientific = f"{value:.{digits - 1}e}"
    place = int(scientific.partition("e")[2])
    return f"{float(scientific):.{max(digits - 1 - place, 0)}f}" if -5 < place < 9 else scientific


def margin_of(estimate: float, *limits: float | None) -> float:
    """The distance to the nearest limit."""
    gaps = [abs(limit - estimate) for limit in limits if limit is not None]
    return min((gap for gap in gaps if gap > 0), default=math.inf)


def rounded_together(estimate: float, *limits: float | None) -> list[str]:
    """An estimate and its limits, with no more digits than the gaps between them support."""
    shown = [rounded(limit, margin_of(estimate, limit)) for limit in limits]
    return [rounded(estimate, margin_of(estimate, *limits)), *shown]


def jsonable(value: Any) -> Any:
    """Lists, dicts and plain numbers, with None for what JSON cannot hold."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_csv(records: Sequence[Mapping[str, Any]]) -> str:
    def inert(cell: Any) -> Any:
        """A spreadsheet would run text that starts like a formula."""
        if not isinstance(cell, str):
            return cell
        return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + printable(cell)

    names = list(dict.fromkeys(name for record in records for name in record))
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(inert, names))
    writer.writerows([inert(record.get(name)) for name in names] for record in records)
    return output.getvalue()


_IN_LATEX = {letter: f"\\{letter}" for letter in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row it would be read as the last row's option
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
}


def _for_latex(text: str) -> str:
    escaped = "".join(_IN_LATEX.get(letter, letter) for letter in printable(text))
    return re.sub(r"^-(?=\d)", "$-$", escaped)


def _for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&#~$]", r"\\\g<0>", printable(text))


class Table(NamedTuple):
    heading: Sequence[str]
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    labels: int = 1  # columns set to the left
    groups: Sequence[str] = ()  # names that share the other columns equally, above their header
    breaks: Sequence[int] = ()  # the rows that have a line above them

    @property
    def _span(self) -> int:
        return (len(self.header) - self.labels) // len(self.groups)

    def _parted(self, lines: list[str], line: str) -> list[str]:
        """The lines of the rows, with this one at each break."""
        return [
            each for at, row in enumerate(lines) for each in [line] * (at in self.breaks) + [row]
        ]

    @property
    def _full_header(self) -> list[str]:
        """In one row."""
        names = [""] * self.labels + [
            f"{name}: " for name in self.groups for _ in range(self._span)
        ]
        return [(names[at] if self.groups else "") + cell for at, cell in enumerate(self.header)]

    def text(self) -> str:
        cells = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        body = [
            "  ".join(
                cell.ljust(width) if place < self.labels else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in cells
        ]
        body[1:] = self._parted(body[1:], "")
        if self.groups:
            edges = list(itertools.accumulate(each + 2 for each in widths))
            edges = edges[self.labels - 1 :: self._span]
            names = zip(self.groups, (b - a for a, b in itertools.pairwise(edges)), strict=True)
            above = "  ".join(f" {printable(name)} ".center(size - 2, "-") for name, size in names)
            body.insert(0, " " * edges[0] + above)
        parts = [map(printable, self.heading), body, map(printable, self.notes)]
        return "\n\n".join(filter(None, ("\n".join(part) for part in parts)))

    def markdown(self) -> str:
        """The table, and its heading and notes as paragraphs."""
        rule = [":--" if place < self.labels else "--:" for place in range(len(self.header))]
        header, *rows = (
            [_for_markdown(cell) for cell in row] for row in (self._full_header, *self.rows)
        )
        body = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        parts = [*map(_for_markdown, self.heading), body, *map(_for_markdown, self.notes)]
        return "\n\n".join(filter(None, parts)) + "\n"

    def latex(self) -> str:
        """A `tabular` that needs no package, after its heading and notes as comments."""
        header, *rows = (
            " & ".join(map(_for_latex, row)) + r" \\" for row in (self.header, *self.rows)
        )
        alignment = "l" * self.labels + "r" * (len(self.header) - self.labels)
        comments = [f"% {printable(line)}" for line in (*self.heading, *self.notes)]
        opening, closing = f"\\begin{{tabular}}{{{alignment}}}", r"\end{tabular}"
        rows = self._parted(rows, r"\hline")
        if self.groups:
            names = [
                f"\\multicolumn{{{self._span}}}{{c}}{{{_for_latex(each)}}}" for each in self.groups
            ]
            header = " & ".join([""] * self.labels + names) + " \\\\\n" + header
        lines = [*comments, opening, r"\hline", header, r"\hline", *rows, r"\hline", closing]
        return "\n".join(lines) + "\n"

    def html(self) -> str:
        def escaped(text: str) -> str:
            return html.escape(printable(text))

        def row(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escaped(cell)}</{tag}>" for cell in cells) + "</tr>"

        heading, notes = ("<br>".join(map(escaped, part)) for part in (self.heading, self.notes))
        body = "".join(row("td", cells) for cells in self.rows)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{heading}</p><table>'
            f"<thead>{row('th', self._full_header)}</thead><tbody>{body}</tbody></table>"
            f"<p>{notes}</p></div>"
        )


class Tabulated:
    """A result that prints as one table, in a terminal or a notebook."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
