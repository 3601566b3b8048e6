"""`jweibull simulate`."""

import re
from pathlib import Path
from typing import Any

import click

import jweibull as jw
from jweibull.cli import designing, output, settings
from jweibull.cli.commands import JSON, SEED, Command, option, repeated, switch
from jweibull.cli.output import OUTPUT
from jweibull.cli.settings import NUMBERS
from jweibull.runtime import atomic

_OPTIONS = [
    *designing.OPTIONS,
    repeated(
        '--vary "NAME=A B..."',
        "A study for each value of a flag above, or of a parameter. Repeat it for a grid.",
    ),
    repeated(
        "--interest NAME",
        "What to measure: parameters, B10, R(500) or all, with commas between.  [default: shape]",
    ),
    repeated("--intervals KIND", "Add these kinds of interval to the table, with commas between."),
    option("--level", "Of those intervals.", default=0.95),
    option("--null", "Test this value of it, which gives a power.", float),
    option("--fit-family NAME", "Fit this family, and not the one drawn from."),
    option("--fit-model NAME", "Likewise the model; plain for none."),
    repeated(
        "--method|--methods NAME",
        "Repeat it, or give a list with commas.",
        name="methods",
        default=["mle", "auto"],
    ),
    repeated("--prior NAME=LOW..HIGH", "Add the method bayes, with this."),
    option("--replicates N", type=NUMBERS, default=100_000),
    SEED,
    switch("--scales", "Measure the scales too, for --json and --output."),
    repeated("--coverage KIND", "Measure this kind of 95% interval for that and B10."),
    option("--checkpoint", "Save progress here, and resume from it.", OUTPUT),
    option("--precision NAME", "Or float32.", default="float64"),
    option("--threads", "By default, two for each core.", int),
    JSON,
    option(
        "--output",
        "Save every measure: .csv or .json; or the table: .md or .tex.",
        OUTPUT,
        name="destination",
    ),
    option("--plot", "Save a picture of the biases.", OUTPUT),
]


@click.command(cls=Command, params=_OPTIONS)
def simulate(
    methods: tuple[str, ...],
    prior: tuple[str, ...],
    coverage: tuple[str, ...],
    vary: tuple[str, ...],
    interest: tuple[str, ...],
    intervals: tuple[str, ...],
    as_json: bool,
    destination: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Compare methods on simulated samples."""
    atomic.check_output(destination, ".csv", ".json", ".md", ".tex")
    output.check_plot(plot)
    designs = designing.grid(options, vary)
    running = {name.removeprefix("fit_"): value for name, value in options.items()}
    targets = list(map(_target, _listed(interest)))
    running["interest"] = targets if len(targets) > 1 else next(iter(targets), None)
    placed = any(not isinstance(each, str) for each in targets)
    running["group"] = 0 if placed and designs[0].groups > 1 else None
    chosen: list[Any] = [name for name in _listed(methods) if not (prior and name == "bayes")]
    chosen += [jw.method("bayes", prior=settings.prior(prior))] if prior else []
    study: Any = jw.simulate(
        designs if vary else designs[0], chosen, intervals=_listed(intervals), **running
    )
    each_study = list(study) if vary else [study]
    covered = [
        one.coverage(target, kind, group=0 if target and one.design.groups > 1 else None)
        for one in each_study
        for kind in coverage
        for target in (None, jw.quantile(0.1))
    ]
    if destination and destination.suffix.lower() in (".md", ".tex"):
        text = study.to_markdown() if destination.suffix.lower() == ".md" else study.to_latex()
        atomic.save(destination, text)
    elif destination:
        output.save_records(destination, study.table())
    if plot:
        output.save_plot(plot, jw.plots.bias, study)
    if as_json:
        lost = [{name: result.no_estimate for name, result in one.items()} for one in each_study]
        found = {
            "seed": options["seed"],
            "methods": study.table(),
            "no_estimate": lost if vary else lost[0],
            "coverage": [vars(each) for each in covered],
        }
        output.show(output.as_json(found))
    else:
        table = study._table().text()
        output.show("\n".join([table, *[""] * bool(covered), *map(str, covered)]))


def _listed(given: tuple[str, ...]) -> list[str]:
    """A comma within brackets is part of a name."""
    return [name.strip() for text in given for name in re.split(r",(?![^\[]*\])", text)]


def _target(name: str) -> Any:
    if found := re.fullmatch(r"B(\d+\.?\d*)", name):
        return jw.quantile(float(found[1]) / 100)
    found = re.fullmatch(r"R\((\d+\.?\d*(e[+-]?\d+)?)\)", name)
    return jw.reliability(float(found[1])) if found else name
