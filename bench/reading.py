"""How fast a file is read, and how cheaply one past a limit is refused. For docs/files.md.

It writes about 1 GB of scratch files.
"""

import functools
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np
lazy import openpyxl
lazy import pandas as pd

import jweibull as jw
from jweibull.files import limits

ROWS, ROUNDS = 1_000_000, 7


def medians(*works: Callable[[], object]) -> list[float]:
    """Timed in turn, so that a busy machine slows them all alike."""
    seconds = np.empty((ROUNDS, len(works)))
    for turn, place in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[place]()
        seconds[turn, place] = time.perf_counter() - start
    return [statistics.median(each) for each in seconds.T]


def plain_files() -> Iterator[tuple[str, str, dict[str, str]]]:
    """Each file's description, its text, and what pandas has to be told."""
    hours = (1000 * np.random.default_rng(0).weibull(2.0, ROWS) + 1).tolist()
    words = ["failed" if each < 1200 else "suspended" for each in hours]

    def text(header: str, row: str) -> str:
        rows = (
            row.format(t=each, word=word, flag=int(word == "failed"), i=place)
            for place, (each, word) in enumerate(zip(hours, words, strict=True))
        )
        return "\n".join([header, *rows, ""])

    yield "times and words", text("hours,result", "{t:.4f},{word}"), {}
    yield "times and 0/1", text("hours,failed", "{t:.2f},{flag}"), {}
    yield "times alone, 17 digits", text("hours", "{t}"), {}
    yield (
        "with serial numbers and lots",
        text("serial,hours,status,lot", "A{i},{t:.1f},{word},7"),
        {},
    )
    european = text("hours;failed", "{t:.2f};{flag}").replace(".", ",").replace("\n", "\r\n")
    yield "semicolons, decimal commas, CRLF", european, {"sep": ";", "decimal": ","}


def reading(folder: Path) -> None:
    print("| A million rows | seconds | pandas.read_csv | ratio |\n|---|---|---|---|")
    for title, text, options in plain_files():
        path = folder / "life.csv"
        path.write_bytes(text.encode())
        ours = functools.partial(jw.read, path)
        theirs = functools.partial(pd.read_csv, path, **options)
        frame = theirs()
        assert np.allclose(ours().time, frame["hours"], rtol=1e-12, atol=0)
        own, peer = medians(ours, theirs)
        print(f"| {title} | {own:.2f} | {peer:.2f} | {own / peer:.1f} |", flush=True)


def repeat(file: IO[bytes], row: bytes, times: int) -> None:
    for done in range(0, times, 10_000):
        file.write(row * min(10_000, times - done))


def write_text(path: Path, row: bytes, rows: int) -> None:
    with path.open("wb") as file:
        repeat(file, row, rows)


def write_workbook(path: Path, rows: int, padding: int) -> None:
    """One column of numbers, and a last cell far to the right."""
    openpyxl.Workbook().save(path.with_name("empty.xlsx"))
    sheet = "xl/worksheets/sheet1.xml"
    with (
        zipfile.ZipFile(path.with_name("empty.xlsx")) as empty,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book,
    ):
        for name in set(empty.namelist()) - {sheet}:
            book.writestr(name, empty.read(name))
        with book.open(sheet, "w") as file:
            file.write(b"<worksheet><sheetData>")
            for row in range(1, rows + 1):
                cell = f'<c r="{"CV" if row == rows else "A"}{row}"><v>{row * 7919 % 10007}</v></c>'
                file.write(f'<row r="{row}">{cell}</row>'.encode())
            repeat(file, b" ", padding)
            file.write(b"</sheetData></worksheet>")


def scan(path: Path) -> int:
    """Go once through the bytes, as `wc -l` does. A workbook's are those that it unpacks to."""

    def lines(file: IO[bytes]) -> int:
        return sum(chunk.count(b"\n") for chunk in iter(lambda: file.read(1 << 20), b""))

    if path.suffix != ".xlsx":
        with path.open("rb") as file:
            return lines(file)
    with zipfile.ZipFile(path) as book:
        return sum(lines(book.open(name)) for name in book.namelist())


def refuse(path: Path) -> None:
    try:
        jw.read(path)
    except jw.DataError as error:
        if "too large" not in str(error):
            raise
    else:
        raise AssertionError(f"{path} was read")


def measure_refusal(path: Path) -> None:
    """In a process of its own, so that the peak memory is its own too."""
    refuse(path)
    status = Path("/proc/self/status").read_text()
    peak = int(status.partition("VmHWM:")[2].split()[0]) / 1000
    own, peer = medians(lambda: refuse(path), lambda: scan(path))
    print(f"{own:.3f} | {peer:.3f} | {own / peer:.2f} | {peak:.0f} |")


def refusals(folder: Path) -> None:
    text, book, wide = folder / "large.csv", folder / "large.xlsx", limits.MOST_CELLS // 100 + 1
    cases: list[tuple[str, Path, Callable[[], None]]] = [
        ("bytes", text, lambda: write_text(text, b"1" * 99 + b"\n", limits.MOST_BYTES // 100 + 1)),
        ("rows", text, lambda: write_text(text, b"1234.5,1\n", limits.MOST_ROWS + 1)),
        ("cells", text, lambda: write_text(text, b"12," * 99 + b"1\n", wide)),
        ("cells, between spaces", text, lambda: write_text(text, b"12 " * 99 + b"1\n", wide)),
        ("a workbook's bytes", book, lambda: write_workbook(book, 1, limits.MOST_BYTES)),
        ("a workbook's cells", book, lambda: write_workbook(book, wide, 0)),
    ]
    print(
        "\n| Just past the limit on | seconds | one scan | ratio | peak MB |\n|---|---|---|---|---|"
    )
    for title, path, write in cases:
        write()
        print(f"| {title} | ", end="", flush=True)
        subprocess.run([sys.executable, "-m", "bench.reading", str(path)], check=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        reading(Path(folder))
        refusals(Path(folder))


if __name__ == "__main__":
    measure_refusal(Path(sys.argv[1])) if sys.argv[1:] else main()
