"""The step counts of Wang, Keats and Leu. A solver is said to fail if it does on any sample."""

from collections.abc import Iterator

import numpy as np

import jweibull as jw
from jweibull.papers.cells import Cell, Run, label, simulated
from jweibull.papers.datasets import records

REPLICATES = 10_000
# Which of the 20 times, shortest first, are censored. The paper's first two patterns are garbled;
# these are the ones that give its counts.
PATTERNS = {
    "1": "00000000000011111111",
    "2": "11111111000000000000",
    "3": "10101010000001010101",
}
# The paper states 0.001 for both, but its counts for the simple iteration are those of 0.002.
TOLERANCES = {"newton": 0.001, "simple": 0.002}


def tables(run: Run) -> Iterator[Cell]:
    replicates = run.replicates or REPLICATES
    for record in records("wang_tables"):
        design = jw.design(
            int(record["n"]), shape=float(record["shape"]), scale=float(record["scale"])
        )
        times = np.sort(design.draw(replicates, run.seed).time)
        failed = (
            [digit == "0" for digit in PATTERNS[record["pattern"]]] if record["pattern"] else None
        )
        start = None if record["start"] == "menon" else float(record["start"])
        for solver, tolerance in TOLERANCES.items():
            result, printed = (
                jw.iterate(times, failed, solver, start=start, tolerance=tolerance),
                record[solver],
            )
            row = label(record, "n", "pattern", "shape", "start")
            where = "wang", record["table"], row, solver
            steps, lost = result.steps[result.ok], int(np.sum(~result.ok))
            if printed == "fail" or len(steps) < 2:
                ours = f"fails on {lost}" if lost else float(steps.mean())
                yield Cell(*where, printed, ours, None, (printed == "fail") == bool(lost))
            else:
                measure = steps.mean(), steps.std(ddof=1) / np.sqrt(len(steps))
                cell = simulated(where, printed, measure, replicates / REPLICATES)
                yield (
                    cell
                    if not lost
                    else Cell(
                        *where, printed, f"{cell.ours:.4g}; fails on {lost}", cell.z, cell.agrees
                    )
                )
