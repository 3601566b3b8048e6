"""The papers' worked examples."""

import functools
from collections.abc import Iterator
from typing import Any

import jweibull as jw
from jweibull.papers.cells import Cell, Run, computed, label
from jweibull.papers.datasets import records


def examples(paper: str, run: Run) -> Iterator[Cell]:
    fit_of = functools.cache(_fit)
    for record in records("worked_examples"):
        if record["paper"] != paper:
            continue
        fit, quantity = (
            fit_of(record["dataset"], record["only"], record["method"]),
            record["quantity"],
        )
        if quantity == "statistic":
            value = fit.test(shape=float(record["at"]), kind="lr").statistic
        else:
            value = getattr(fit.at(group=record["group"] or None), quantity)
            value = value(float(record["at"])) if record["at"] else value
        row = label(record, "dataset", "only", "group", "at", "method")
        yield computed((paper, record["table"], row, quantity), record["printed"], value)


def _fit(name: str, only: str, method: str) -> Any:
    data = jw.dataset(name)
    if only:
        data = jw.sample(data.time[data.group == data.labels.index(only)])
    return jw.fit(data, method)
