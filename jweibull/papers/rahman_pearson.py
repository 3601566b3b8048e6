"""The comparison of six estimators by Rahman and Pearson (2003), and their rankings."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import jweibull as jw
from jweibull.columns import Floats
from jweibull.papers.cells import AGREEMENT, Cell, Run, label, simulated
from jweibull.papers.datasets import records

REPLICATES = 1000
_MEASURES = {
    "bias_shape": "bias",
    "rmse_shape": "rmse",
    "bias_scale": "scale_bias",
    "rmse_scale": "scale_rmse",
    "d_abs": "d_abs",
    "d_max": "d_max",
}


def tables(run: Run) -> Iterator[Cell]:
    pairs = zip(records("rahman_pearson_table1"), records("rahman_pearson_table2"), strict=True)
    ranked = []
    for (shape, n), part in itertools.groupby(pairs, lambda pair: (pair[0]["shape"], pair[0]["n"])):
        values, ranks = zip(*part, strict=True)
        design = jw.design(int(n), shape=float(shape), scale=float(values[0]["scale"]))
        methods = [record["method"] for record in values]
        study = jw.simulate(
            design,
            methods,
            run.replicates or REPLICATES,
            run.seed,
            scales=True,
            keep=True,
            progress=False,
        )
        for record in values:
            for column, name in _MEASURES.items():
                where = "rahman-pearson", "1", label(record, "shape", "n", "method"), column
                measure = getattr(study[record["method"]], name)
                yield simulated(where, record[column], measure, study.replicates / REPLICATES)
        for record, column in itertools.product(ranks, _MEASURES):
            ranked.append(_rank(study, record, column))
    yield from ranked


def _rank(study: Any, record: dict[str, str], column: str) -> Cell:
    """`z` is how far the measures must move for the printed rank to be ours.

    The methods share their samples, so the errors of their differences are paired.
    """
    method, printed = record["method"], int(record[column])
    own = _contributions(study, method, column)
    gaps = np.array(
        [own - _contributions(study, other, column) for other in study if other != method]
    )
    errors = gaps.std(axis=1) * np.sqrt(1 / study.replicates + 1 / REPLICATES)
    leads = np.sort(gaps.mean(axis=1) / errors)[::-1]  # positive where the other method is better
    ours = 1 + int(np.sum(leads > 0))
    z = 0.0 if ours == printed else float(leads[printed - 1 if ours > printed else printed - 2])
    where = "rahman-pearson", "2", label(record, "shape", "n", "method"), column
    return Cell(*where, record[column], ours, z, abs(z) <= AGREEMENT)


def _contributions(study: Any, method: str, column: str) -> Floats:
    """A value for each replicate whose mean ranks the methods as the measure does."""
    result, design = study[method], study.design
    if column in ("d_abs", "d_max"):
        return result.distances[:, int(column == "d_max")]
    errors = result.shapes - design.shape
    if column.endswith("scale"):
        errors = np.exp(result.coefficients[:, 0]) - design.scale
    return errors**2 if column.startswith("rmse") else errors * np.sign(errors.mean())
