"""The study behind `method="auto"` where the papers are silent. It prints docs/methods.md's tables.

Each cell is the shape's relative bias in percent, and the MLE's MSE over the method's. The column
"unbiased" is `auto`, so with its fallbacks. Arguments pick tables: study, unseen, limit, groups.
"""

import sys
from typing import Any

import numpy as np

import jweibull as jw

REPLICATES = 20_000
RIGHT_CENSORED = ["mle", "unbiased", "cox-reid", "yang-lin", "severini-empirical", "fraser-reid"]
ANY_FAMILY = ["mle", "unbiased", "cox-reid", "severini-empirical", "fraser-reid"]
INSPECTED = ["mle", "unbiased", "cox-reid", "severini-empirical"]
COVARIATES = np.random.default_rng(0).normal(size=(20, 3))


def censored(n: Any, fraction: float, censoring: str = "random", **more: Any) -> Any:
    return jw.design(n, censored_fraction=fraction, censoring=censoring, **more)


CASES = {
    "random censoring, 10 of 20 fail": (censored(20, 0.5), RIGHT_CENSORED),
    "random censoring, 6 of 120": (censored(120, 0.95), RIGHT_CENSORED),
    "staggered entry, 6 of 120": (censored(120, 0.95, "uniform"), RIGHT_CENSORED),
    "staggered entry, 12 of 120": (censored(120, 0.9, "uniform"), RIGHT_CENSORED),
    "progressive, 10 of 20": (jw.design(20, removals=[1] * 10), RIGHT_CENSORED),
    "four groups, random, 5 of 10 each": (censored([10] * 4, 0.5), RIGHT_CENSORED),
    "five inspections, 17 of 20": (jw.design(20, inspections=[0.2, 0.5, 1, 1.5, 2]), INSPECTED),
    "five inspections, 8 of 30": (
        jw.design(30, inspections=[0.02, 0.06, 0.12, 0.2, 0.3]),
        INSPECTED,
    ),
    "4 coefficients, 20 complete": (jw.design(covariates=COVARIATES), RIGHT_CENSORED),
    "4 coefficients, Type I, 14 of 20": (
        censored(20, 0.3, "fixed", covariates=COVARIATES),
        RIGHT_CENSORED,
    ),
    "accelerated test, Type I, 10 of 96": (
        jw.design([48, 32, 16], censored_fraction=0.9, covariates=[0, 1, 2], coefficients=[0, -1]),
        RIGHT_CENSORED,
    ),
    "accelerated test, Type II, 12 of 24": (
        jw.design([8, 8, 8], failures=4, covariates=[0, 1, 2], coefficients=[0, -1]),
        RIGHT_CENSORED,
    ),
    "4 coefficients, random, 14 of 20": (censored(20, 0.3, covariates=COVARIATES), RIGHT_CENSORED),
    "log-logistic, random, 10 of 20": (censored(20, 0.5, family="loglogistic"), ANY_FAMILY),
    "lognormal, 4 coefficients, Type I, 14 of 20": (
        censored(20, 0.3, "fixed", covariates=COVARIATES, family="lognormal"),
        ANY_FAMILY,
    ),
}
# No constant of the method "unbiased" was chosen on these.
UNSEEN = {
    "random censoring, 8 of 10": censored(10, 0.2),
    "random censoring, 15 of 50": censored(50, 0.7, shape=3.0),
    "progressive, 6 of 30": jw.design(30, removals=[20, 0, 0, 0, 0, 4]),
    "two groups, staggered, 12 of 24": censored([8, 16], 0.5, "uniform"),
    "eight inspections, 22 of 25": jw.design(25, shape=2.0, inspections=np.arange(1, 9) * 0.18),
    "four inspections, 12 of 40": jw.design(40, inspections=[0.04, 0.1, 0.2, 0.35]),
    "truncated, Type I, 12 of 20": jw.design(20, entry=np.linspace(0, 0.5, 20), cutoff=1.2),
    "lognormal, 8 complete": jw.design(8, family="lognormal"),
    "lognormal, random, 10 of 20": censored(20, 0.5, family="lognormal"),
    "log-logistic, Type II, 6 of 15": jw.design(15, failures=6, family="loglogistic"),
    "2 coefficients, staggered, 12 of 20": censored(
        20, 0.4, "uniform", covariates=COVARIATES[:, 0]
    ),
}
# Truncation that says so little of the shape that a first-order correction overshoots.
AT_THE_LIMIT = {
    "entry up to 0.6 of the scale, Type I, 10 of 20": jw.design(
        20, entry=np.linspace(0, 0.6, 20), cutoff=1.0
    ),
    "shape 2, all enter at half the scale, 20 complete": jw.design(20, shape=2.0, entry=0.5),
}
# Yang and Lin's Table II: the sizes of the groups, and the percents expected to fail.
TABLE_II: Any = [
    ([10, 10], range(50, 100, 10)),
    ([20, 25], range(30, 100, 10)),
    ([6] * 5, range(40, 100, 10)),
    ([10] * 5, range(30, 100, 10)),
]
OTHER_GROUPS: Any = [([8, 15], [45, 85]), ([8, 12, 16], [35, 65, 95]), ([7] * 8, [35, 55, 75])]


def _header(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n" + "|---" * len(names) + "|")


def _compare(cases: dict[str, tuple[Any, list[str]]], columns: list[str], size: int) -> None:
    _header("Design", *columns, "largest error", "no MLE", "fell back")
    for title, (design, names) in cases.items():
        methods = {name: "auto" if name == "unbiased" else name for name in names}
        study = jw.simulate(design, methods, size, progress=False)
        cells = {
            name: f"{100 * each.relative_bias.value:+.1f} ({each.relative_efficiency.value:.2f})"
            for name, each in study.items()
        }
        error = max(100 * each.relative_bias.se for each in study.values())
        assert study["unbiased"].estimated == study["mle"].estimated
        counts = f"{size - study['mle'].estimated} | {study['unbiased'].fell_back}"
        shown = " | ".join(cells.get(name, "") for name in columns)
        print(f"| {title} | {shown} | {error:.1f} | {counts} |", flush=True)


def _type1_groups() -> None:
    methods = ["yang-lin", "yang-lin-tuned", "unbiased"]
    _header("Designs", "Method", "Bias, %", "Efficiency", "Most replicates with no estimate")
    for title, rows in {"Table II": TABLE_II, "others": OTHER_GROUPS}.items():
        designs = [censored(n, 1 - p / 100, "fixed") for n, percents in rows for p in percents]
        studies = jw.simulate(designs, methods, 2 * REPLICATES, seed=1, progress=False)
        for name in methods:
            bias = [100 * study[name].relative_bias.value for study in studies]
            gain = [study[name].relative_efficiency.value for study in studies]
            lost = max(study.replicates - study[name].estimated for study in studies)
            print(
                f"| {title} | `{name}` | {min(bias):+.1f} to {max(bias):+.1f} | "
                f"{min(gain):.2f} to {max(gain):.2f} | {lost} |",
                flush=True,
            )


def main() -> None:
    tables, few = sys.argv[1:] or ["study", "unseen", "limit", "groups"], RIGHT_CENSORED[:3]
    if "study" in tables:
        _compare(CASES, RIGHT_CENSORED, REPLICATES)
    for name, designs in {"unseen": UNSEEN, "limit": AT_THE_LIMIT}.items():
        if name in tables:
            cases = {title: (design, few) for title, design in designs.items()}
            _compare(cases, few, 10 * REPLICATES)
    if "groups" in tables:
        _type1_groups()


if __name__ == "__main__":
    main()
