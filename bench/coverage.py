"""The study behind `kind="auto"`. It prints docs/intervals.md's table.

Each cell is the percent of 95% intervals that lie wholly below, and wholly above, the true value.
Arguments choose the kinds.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import jweibull as jw
from bench.methods import COVARIATES, censored

REPLICATES = 100_000
BOOTSTRAP_REPLICATES, DRAWS = 2000, 199
KINDS = ["wald", "lr", "bootstrap", "auto"]
TARGETS: dict[str, Any] = {"shape": "shape", "B10": jw.quantile(0.1)}
DESIGNS = {
    "complete, 3": jw.design(3),
    "complete, 8": jw.design(8),
    "Type II, 3 of 20": jw.design(20, failures=3),
    "Type II, 5 of 20": jw.design(20, failures=5),
    "Type I, 10 of 20": jw.design(20, censored_fraction=0.5),
    "Type I, 10 of 96": jw.design(96, censored_fraction=86 / 96),
    "random, 10 of 20": jw.design(20, censored_fraction=0.5, censoring="random"),
    "staggered, 10 of 96": jw.design(96, censored_fraction=86 / 96, censoring="uniform"),
    "progressive, 10 of 20": jw.design(20, removals=[1] * 10),
    "Type I, 5 of 20": jw.design(20, censored_fraction=0.75),
    "Type I, 3 of 20": jw.design(20, censored_fraction=0.85),
    "random, 5 of 20": jw.design(20, censored_fraction=0.75, censoring="random"),
    "four groups, random, 20 of 40": censored([10] * 4, 0.5),
    "4 coefficients, Type I, 14 of 20": censored(20, 0.3, "fixed", covariates=COVARIATES),
    "4 coefficients, random, 14 of 20": censored(20, 0.3, covariates=COVARIATES),
    "five inspections, 17 of 20": jw.design(20, inspections=[0.2, 0.5, 1, 1.5, 2]),
    "five inspections, 12 of 30": jw.design(30, inspections=[0.05, 0.12, 0.2, 0.35, 0.5]),
    "truncated, Type I, 10 of 20": jw.design(20, entry=np.linspace(0, 0.6, 20), cutoff=1.0),
    "truncated, 20 complete": jw.design(20, shape=2.0, entry=0.5),
    "lognormal, random, 10 of 20": censored(20, 0.5, family="lognormal"),
    "lognormal, Type I, 5 of 20": censored(20, 0.75, "fixed", family="lognormal"),
}


def place(design: Any, target: Any) -> dict[str, Any]:
    """B10 is that of the first group, or at covariates of zero."""
    if target == "shape":
        return {}
    if design.covariates is not None:
        return {"covariates": 0 * design.covariates[0]}
    return {"group": 0} if design.groups > 1 else {}


def rows(title: str, kinds: list[str]) -> Iterator[str]:
    design = DESIGNS[title]
    full, short = (
        jw.simulate(design, "mle", size, progress=False)
        for size in (REPLICATES, BOOTSTRAP_REPLICATES)
    )
    for name, target in TARGETS.items():
        cells = []
        for kind in kinds:
            study = short if kind == "bootstrap" else full
            options = place(design, target) | {"method": "auto" if kind == "auto" else "mle"}
            found = study.coverage(target, kind, draws=DRAWS, widths=False, **options)
            cells.append(f"{100 * found.too_low.value:.2f} / {100 * found.too_high.value:.2f}")
            if kind == "auto":
                lost = sum(found.no_estimate.values()) / REPLICATES
                cells += [found.kind, f"{100 * lost:.2f}"]
        yield f"| {title} | {name} | {' | '.join(cells)} |"


def main() -> None:
    kinds = sys.argv[1:] or KINDS
    header = " | ".join(kinds).replace("auto", "auto | auto's kind | no interval, %")
    print(f"| Design | Target | {header} |\n" + "|---" * (header.count("|") + 3) + "|")
    for title in DESIGNS:
        print(*rows(title, kinds), sep="\n", flush=True)


if __name__ == "__main__":
    main()
