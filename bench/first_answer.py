"""Whole commands from a cold start, against importing JAX and running one operation.

`python -m bench.first_answer` times a sample of each kind in each family. Given the arguments of a
`jweibull fit`, it times that.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from bench.timing import Entry, race

FAMILIES = ("weibull", "lognormal", "loglogistic")


def _timed(name: str, *arguments: str, cache: str = "") -> Entry:
    def run() -> tuple[None, float]:
        start, environment = time.perf_counter(), os.environ | {"XDG_CACHE_HOME": cache}
        subprocess.run(
            [sys.executable, *arguments], check=True, capture_output=True, env=environment
        )
        return None, time.perf_counter() - start

    return Entry(name, run, 1, reported_seconds=True)


def against_importing(entries: list[Entry]) -> None:
    importing = _timed("import JAX, add 1", "-c", "import jax.numpy as j; print(j.zeros(1) + 1)")
    race("Whole commands", [importing, *entries], lambda *_: None, rounds=3)


def script(name: str, source: str) -> Entry:
    return _timed(name, "-c", source)


def cold_fit(name: str, arguments: list[str]) -> Entry:
    return _timed(name, "-m", "jweibull", "fit", *arguments, "--no-cache")


def _cold(name: str, arguments: list[str]) -> list[Entry]:
    return [cold_fit(f"{name}, {family}", [*arguments, "--family", family]) for family in FAMILIES]


def _samples(folder: Path) -> dict[str, list[str]]:
    generator = np.random.default_rng(0)

    def written(name: str, *flags: str, **columns: Any) -> list[str]:
        table, path = np.column_stack(list(columns.values())), folder / f"{name}.csv"
        np.savetxt(path, table, "%.6g", ",", header=",".join(columns), comments="")
        return [str(path), *flags]

    life, limit = 1000 * generator.weibull(2.0, (2, 5000))
    hours, failed, load = np.minimum(life, limit), life <= limit, np.arange(5000) % 4
    visit = 250 * np.floor(life[:200] / 250)
    regression, entry = ["--covariate", "load", "--at", "load=1"], ["--entry", "entry"]
    return {
        "70 units, censored": written("censored", hours=hours[:70], failed=failed[:70]),
        "a regression on inspections": written(
            "inspected", *regression, lower=visit, upper=visit + 250, load=load[:200]
        ),
        "5,000 truncated units": written(
            "truncated", *entry, hours=hours, failed=failed, entry=hours * generator.random(5000)
        ),
    }


def commands() -> None:
    with tempfile.TemporaryDirectory() as folder:
        samples = _samples(Path(folder))
        entries = [entry for pair in samples.items() for entry in _cold(*pair)]
        again = "-m", "jweibull", "fit", *samples["70 units, censored"]
        entries.append(_timed("70 units, from the cache", *again, cache=folder))
        against_importing([*entries, _timed("--help", "-m", "jweibull", "--help")])


if __name__ == "__main__":
    if sys.argv[1:]:
        against_importing(_cold(Path(sys.argv[1]).name, sys.argv[1:]))
    else:
        commands()
