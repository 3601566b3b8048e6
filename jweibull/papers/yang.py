"""The bias and efficiency tables of Yang and Xie (2003) and of Yang and Lin (2007).

Estimate/shape is a pivot, so one run serves every printed shape.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import jweibull as jw
from jweibull.papers.cells import Cell, Run, label, simulated
from jweibull.papers.datasets import records

REPLICATES = 10_000


def _study(run: Run, methods: tuple[str, ...], **design: Any) -> Any:
    return jw.simulate(
        jw.design(**design), methods, run.replicates or REPLICATES, run.seed, progress=False
    )


def _table(
    run: Run, paper: str, table: str, file: str, design: Callable[[dict[str, str]], dict[str, Any]]
) -> Iterator[Cell]:
    study_of = functools.cache(functools.partial(_study, run, ("mle", paper)))
    for record in records(file):
        study, row = study_of(**design(record)), label(record, *list(record)[:3])
        for column, measure in (
            ("rb_mle", study["mle"].relative_bias.scaled(100)),
            ("rb_mmle", study[paper].relative_bias.scaled(100)),
            ("ref", study[paper].relative_efficiency),
        ):
            where = paper, table, row, column
            yield simulated(where, record[column], measure, study.replicates / REPLICATES)


def _sizes(record: dict[str, str]) -> tuple[int, ...]:
    return tuple(map(int, record["sizes"].split()))


def yang_xie_1(run: Run) -> Iterator[Cell]:
    def design(record: dict[str, str]) -> dict[str, Any]:
        return {"n": int(record["n"]), "failures": int(record["r"])}

    return _table(run, "yang-xie", "1", "yang_xie_table1", design)


def yang_xie_2(run: Run) -> Iterator[Cell]:
    def design(record: dict[str, str]) -> dict[str, Any]:
        return {"n": int(record["n"]), "censored_fraction": float(record["censored_fraction"])}

    return _table(run, "yang-xie", "2", "yang_xie_table2", design)


def yang_xie_text(run: Run) -> Iterator[Cell]:
    for record in records("yang_xie_text"):
        study = _study(run, ("mle", "ross"), n=int(record["n"]), failures=int(record["r"]))
        result, column = study[record["method"]], record["measure"]
        measure = result.relative_bias.scaled(100) if column == "rb" else result.relative_efficiency
        where = "yang-xie", "text", label(record, "n", "r", "method"), column
        yield simulated(where, record["printed"], measure, study.replicates / REPLICATES)


def yang_lin_1(run: Run) -> Iterator[Cell]:
    def design(record: dict[str, str]) -> dict[str, Any]:
        share = float(record["failed_fraction"])
        return {"n": _sizes(record), "failures": tuple(round(share * n) for n in _sizes(record))}

    return _table(run, "yang-lin", "I", "yang_lin_table1", design)


def yang_lin_2(run: Run) -> Iterator[Cell]:
    def design(record: dict[str, str]) -> dict[str, Any]:
        return {"n": _sizes(record), "censored_fraction": 1 - float(record["failed_fraction"])}

    return _table(run, "yang-lin", "II", "yang_lin_table2", design)
