"""Counting the steps of the textbook solvers."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jweibull import columns
from jweibull.engine.estimate import overrule
from jweibull.errors import DataError
from jweibull.lifetime.data.rows import screen
from jweibull.lifetime.data.sample import Setting
from jweibull.lifetime.laws.families import WEIBULL
from jweibull.lifetime.weibull.classical import iterations
from jweibull.lifetime.weibull.classical.formulas import menon_shape
from jweibull.lifetime.weibull.classical.ranks import screen_failures
from jweibull.lifetime.weibull.family_likelihood import FamilyLikelihood
from jweibull.results.batches.batch import Batch
from jweibull.results.batches.sample_table import (
    Table,
    checked_table,
    read_row,
    run_table,
    template_for,
)
from jweibull.runtime.blocks import Blocking, map_blocks
from jweibull.runtime.kernels import on_host


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Iterations(Batch):
    """A `Batch` with the number of steps that each row took."""

    steps: NDArray[np.int64]


def iterate(
    times: Any,
    failed: Any = None,
    solver: str = "newton",
    *,
    start: float | None = None,
    tolerance: float = 1e-3,
    max_steps: int = 100,
) -> Iterations:
    """Seek each row's Weibull MLE by one of the unguarded solvers of Wang, Keats and Leu.

    This is for studying solvers; `fit_batch` is the safe way to the same estimates. A row whose
    shape leaves the positive numbers, or is still moving after `max_steps`, is NOT_CONVERGED.

    Args:
        times: A sample in each row, or one sample.
        failed: As in `fit_batch`.
        solver: "newton" for Newton–Raphson, or "simple" for the simple iterative procedure.
        start: The first shape; by default, Menon's estimate.
        tolerance: The solver stops at a step smaller than this.
        max_steps: The most steps it may take.

    Returns:
        `shape`, `scale`, `status` and `steps`, with an entry for each row.

    Raises:
        DataError: An argument is not valid.

    >>> import jweibull as jw
    >>> run = jw.iterate([[500, 600, 700, 800]], solver="newton")
    >>> run.shape.round(3), run.steps
    (array([6.684]), array([3]))
    """
    if solver not in iterations.UPDATES:
        raise DataError(f"unknown solver {solver!r}: choose {', '.join(iterations.UPDATES)}")
    table = checked_table([times] if np.ndim(times[:1]) == 1 else times, failed)
    units = table.times.shape[1]
    options = (
        iterations.UPDATES[solver],
        np.nan if start is None else columns.bounded_number("start", start, 0, np.inf),
        columns.bounded_number("tolerance", tolerance, 0, np.inf),
        columns.whole_number("max_steps", max_steps, 1),
    )
    model = FamilyLikelihood(rows=template_for(units, Setting("multiple")), family=WEIBULL)
    found, device = run_table(table, model, None, _iterate_chunk, *options, brief=True)
    return Iterations(*found, fell_back=np.zeros(len(table.times), bool), device=device)


@on_host("blocking", "update", throughput=True)
def _iterate_chunk(
    table: Table,
    used: int,
    model: FamilyLikelihood,
    blocking: Blocking,
    update: iterations.Update,
    start: float,
    tolerance: float,
    max_steps: int,
) -> Any:
    def solve_row(row: Table) -> tuple[Any, ...]:
        raw, read = read_row(row, model.rows)
        likelihood = model.of(raw)
        rows = likelihood.rows
        from_menon = jnp.isnan(start)
        first = jnp.where(from_menon, menon_shape(rows), start)
        known = jnp.where(from_menon, screen_failures(rows), screen(rows))
        estimate, steps = iterations.iterate(rows, update, first, known, tolerance, max_steps)
        _, theta, status, _, _ = overrule(estimate, read)
        return likelihood.chart.params(theta), status, steps

    return map_blocks(solve_row, blocking, used, table)
