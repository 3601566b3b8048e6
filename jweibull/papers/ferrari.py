"""The tables and figures of Ferrari, da Silva and Cribari-Neto (2007)."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import jweibull as jw
from jweibull.papers.cells import Cell, Run, label, simulated
from jweibull.papers.datasets import records

REPLICATES = 100_000
# The table of point estimates, the table of rejection rates, and the figure.
_PLACES = {("20", ""): ("1", "2", 1), ("15", ""): ("3", "4", 2), ("", "0.25"): ("5", "6", 3)}


@functools.lru_cache(maxsize=8)
def _study(run: Run, failures: str, fraction: str, methods: tuple[str, ...]) -> Any:
    censoring = {"failures": int(failures)} if failures else {"censored_fraction": float(fraction)}
    design = jw.design(20, shape=5.0, **censoring)
    return jw.simulate(design, methods, run.replicates or REPLICATES, run.seed, progress=False)


def _studies(run: Run) -> Iterator[tuple[tuple[str, str], list[dict[str, str]], Any]]:
    rows = records("ferrari_tables")
    for key, part in itertools.groupby(
        rows, lambda row: (row["failures"], row["censored_fraction"])
    ):
        printed = list(part)
        yield key, printed, _study(run, *key, tuple(row["method"] for row in printed))


def tables(run: Run) -> Iterator[Cell]:
    for key, printed, study in _studies(run):
        for record in printed:
            result = study[record["method"]]
            for column in list(record)[6:]:
                if not record[column]:
                    continue
                is_rate = column.startswith("reject_")
                if is_rate:
                    level = float(f"{column.removeprefix('reject_')}e-2")
                    measure = result.rejection_rate(level).scaled(100)
                else:
                    measure = (
                        result.relative_bias.scaled(100)
                        if column == "rb"
                        else getattr(result, column)
                    )
                table = str(_PLACES.get(key, ("text", "text"))[is_rate])
                row = label(record, "failures", "censored_fraction", "method")
                where = "ferrari", table, row, column
                yield simulated(where, record[column], measure, study.replicates / REPLICATES)


def figures(run: Run) -> dict[str, Any]:
    """The studies whose `plots.discrepancy` are the three figures."""
    return {
        f"ferrari-figure-{_PLACES[key][2]}": study
        for key, _, study in _studies(run)
        if key in _PLACES
    }
