"""Timing contestants in turn, so that a busy machine slows them all alike."""

import contextlib
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from jweibull.runtime.compiling import PROGRAMS
from jweibull.tables import Table

ROUNDS = 9


class Entry(NamedTuple):
    name: str
    run: Callable[[], Any]
    size: int  # fits or replicates in one run
    reported_seconds: bool = False  # `run` returns (result, its own timing), leaving out start-up


def _memory(field: str) -> float:
    """In MB, on Linux."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith(field):
                return int(line.split()[1]) / 1000
    return float("nan")


def race(
    title: str, entries: list[Entry], check: Callable[[Any, Any], None], rounds: int = ROUNDS
) -> None:
    """Print each entry's median speed as a ratio to the first's. `check` compares their answers."""
    first_runs, results = [], []
    for entry in entries:
        with contextlib.suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
        compiling, resident = PROGRAMS.seconds, _memory("VmRSS")
        result = entry.run()
        results.append(result[0] if entry.reported_seconds else result)
        first_runs.append((PROGRAMS.seconds - compiling, _memory("VmHWM") - resident))
        check(results[0], results[-1])
    timings: list[list[tuple[float, float]]] = [[] for _ in entries]
    for _ in range(rounds):
        for entry, times in zip(entries, timings, strict=True):
            wall, processor = time.perf_counter(), time.process_time()
            result = entry.run()
            wall = time.perf_counter() - wall
            cores = (time.process_time() - processor) / wall
            times.append((result[1], 1.0) if entry.reported_seconds else (wall, cores))
    each = [
        statistics.median(wall for wall, _ in times) / entry.size
        for entry, times in zip(entries, timings, strict=True)
    ]
    rows = [
        [
            entry.name,
            f"{1e6 * seconds:.4g}",
            f"{each[0] / seconds:.3g}",
            f"{statistics.median(cores for _, cores in times):.1f}",
            f"{compiling:.1f}",
            f"{memory:.0f}",
        ]
        for entry, seconds, times, (compiling, memory) in zip(
            entries, each, timings, first_runs, strict=True
        )
    ]
    header = ["", "µs each", "speed ratio", "cores", "compile s", "peak MB added"]
    print(Table([title], header, rows).text(), end="\n\n", flush=True)
