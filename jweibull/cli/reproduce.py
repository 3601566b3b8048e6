"""`jweibull reproduce`."""

import sys
from pathlib import Path

import click

import jweibull as jw
from jweibull.cli import output
from jweibull.cli.commands import JSON, SEED, Command, option
from jweibull.cli.output import OUTPUT
from jweibull.runtime import atomic

_FOLDER = click.Path(file_okay=False, path_type=Path)
_OPTIONS = [
    click.Argument(["paper"], required=False),
    option("--replicates", "For every study; by default, each paper's own number.", int),
    SEED,
    JSON,
    option("--output", "Save the cells: .csv or .json.", OUTPUT, name="destination"),
    option("--figures", "Save Ferrari's three figures in this folder.", _FOLDER),
]


@click.command(cls=Command, params=_OPTIONS)
def reproduce(
    paper: str | None,
    replicates: int | None,
    seed: int,
    as_json: bool,
    destination: Path | None,
    figures: Path | None,
) -> None:
    """Repeat the tables and examples of PAPER, or of all five.

    PAPER is yang-xie, yang-lin, ferrari, rahman-pearson or wang. The exit status is 1 if a cell
    differs and is not a known erratum.
    """
    atomic.check_output(destination, ".csv", ".json")
    if figures:
        output.require_plots()
        with atomic.writing(figures):
            figures.mkdir(parents=True, exist_ok=True)
    result = jw.reproduce(paper, replicates=replicates, seed=seed)
    if destination:
        output.save_records(destination, result.table())
    if figures:
        for name, study in result.figures.items():
            output.save_plot(figures / f"{name}.png", jw.plots.discrepancy, study)
    times = {"seconds": result.seconds, "compile_seconds": result.compile_seconds}
    output.show(
        output.as_json({"cells": result.table(), "counts": result.counts, **times})
        if as_json
        else result
    )
    sys.exit(int(result.counts["differs"] > 0))
