"""From a path or a stream to bytes, and from bytes to text."""

import math
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from typing import IO, Any

lazy import charset_normalizer

from jweibull.errors import DataError
from jweibull.files import limits

Source = str | os.PathLike[str] | IO[Any]

# Unrestricted, the detector often mistakes the code page of a short table.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_IN_MEMORY = 50_000_000  # bytes of a stream that has not yet passed the limits


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.path.basename(source)
    return os.path.basename(str(getattr(source, "name", "the stream")))


def path_of(source: Source | None) -> str | None:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    known = isinstance(name, str | os.PathLike) and os.path.isfile(name)
    return os.path.realpath(name) if known else None  # type: ignore[arg-type]


def load(source: Source) -> bytes:
    try:
        if source == "-":
            return _from_stream(sys.stdin.buffer)
        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as file:
                found = os.fstat(file.fileno())
                if not stat.S_ISREG(found.st_mode):
                    return _from_stream(file)
                limits.enforce(found.st_size, limits.MOST_BYTES, "bytes")
                return _within_limits(file)
        if hasattr(source, "read"):
            return _from_stream(source)
    except OSError as error:
        raise DataError(f"cannot read it: {error.strerror or error}") from error
    raise DataError(f"give a path or an open file, not {type(source).__name__}")


def _chunks(file: IO[Any]) -> Iterator[bytes]:
    while chunk := file.read(limits.CHUNK):
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _from_stream(stream: IO[Any]) -> bytes:
    """A stream can be read only once, so a long one waits on disk until its size is known."""
    with tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY) as copy:
        for chunk in _chunks(stream):
            copy.write(chunk)
            limits.enforce(copy.tell(), limits.MOST_BYTES, "bytes")
        copy.seek(0)
        return _within_limits(copy)


def _within_limits(file: IO[bytes]) -> bytes:
    packed = is_workbook(file.read(4))
    file.seek(0)
    if not packed:
        limits.scan(_chunks(file))
        file.seek(0)
    return file.read()


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_EXCEL))


def _rank_match(match: charset_normalizer.CharsetMatch) -> tuple[bool, bool, bool]:
    """The sort key. `CharsetMatches.best` takes some short UTF-8 tables for Windows-1252."""
    return (
        "\x00" in str(match).rstrip("\x00"),
        match.encoding != "utf_8",
        match.encoding != "cp1252",
    )


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of `content`, in `encoding` or else in the best match among `_ENCODINGS`."""
    if encoding is None:
        matches = charset_normalizer.from_bytes(
            content, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
        )
        if not matches:
            raise DataError("it is not UTF-8, UTF-16 or Windows-1252 text: give --encoding")
        encoding = min(matches, key=_rank_match).encoding
        if encoding == "cp1252":
            notes.append(
                "not UTF-8, so read as Windows-1252; if labels look wrong, give --encoding"
            )
    try:
        text = content.decode(encoding).replace("\ufeff", "").rstrip("\x1a\x00")
    except LookupError as error:
        raise DataError(f"unknown encoding {encoding!r}") from error
    except UnicodeError as error:
        raise DataError(f"it is not {encoding} text: give the right --encoding") from error
    if "\x00" in text:
        raise DataError("it is neither text nor a workbook: save it as CSV")
    return text
