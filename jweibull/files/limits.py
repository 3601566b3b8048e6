"""How large a file may be. Each limit is far above real use, and is checked before the work."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from jweibull.errors import DataError

MOST_BYTES = 500_000_000  # of a file, and of a workbook once unpacked
MOST_ROWS = 10_000_000
MOST_CELLS = 100_000_000

CHUNK = 1 << 18  # bytes that stay in the processor's cache while they are counted
_SEPARATORS = b",;\t|"


def enforce(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise DataError(
            f"too large: more than {limit:,} {what}. Combine equal rows with a count column, or "
            "pass arrays to jw.sample"
        )


def scan(chunks: Iterable[bytes]) -> None:
    """Refuse text that is past a limit, holding one chunk of it at a time."""
    seen: Counter[int] = Counter()
    size = gaps = last = 0
    for chunk in chunks:
        size += len(chunk)
        enforce(size, MOST_BYTES, "bytes")
        codes = np.frombuffer(chunk, np.uint8)
        present = [mark for mark in b"\n\r" + _SEPARATORS if mark in chunk]
        seen.update({mark: int(np.count_nonzero(codes == mark)) for mark in present})
        if b" " in chunk and not any(mark in _SEPARATORS for mark in present):
            gaps += int(np.count_nonzero((codes[:-1] > 32) & (codes[1:] == 32)))
            gaps += last > 32 and chunk[0] == 32
        last = chunk[-1]
        rows = max(seen[ord("\n")], seen[ord("\r")])
        enforce(rows, MOST_ROWS, "rows")
        enforce(rows + max(gaps, *(seen[mark] for mark in _SEPARATORS)), MOST_CELLS, "cells")
