"""The size of each test of several parameters, for the table of docs/tests.md."""

import sys
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

import jweibull as jw

REPLICATES, KINDS = 20_000, ("lr", "wald", "score", "gradient", "bartlett", "skovgaard")
_BURR = {"c": 2.0, "k": 1.5}


def _coefficients(**censoring: Any) -> tuple[Any, Callable[..., Any]]:
    covariates = np.random.default_rng(0).normal(size=(20, 3))
    null = {"coefficients": [np.nan, 0, 0, 0]}
    return jw.design(covariates=covariates, **censoring), lambda study, **how: study.test(
        null, **how
    )


def _burr() -> tuple[Any, Callable[..., Any]]:
    law = jw.distribution(
        lambda p, t: -p["k"] * jnp.log1p(t ** p["c"]), dict.fromkeys(_BURR, 1.0), list(_BURR)
    )
    design = jw.design(removals=[1, 0] * 4, family=law, params=_BURR)
    return design, lambda study, **how: study.test(_BURR, **how)


CASES: dict[str, Callable[[], tuple[Any, Callable[..., Any]]]] = {
    "equal shapes, groups of 3, 11, 19 and 8": lambda: (
        jw.design([3, 11, 19, 8]),
        lambda study, **how: study.test_equal_shapes(**how),
    ),
    "three coefficients, Type I, 14 of 20": lambda: _coefficients(censored_fraction=0.3),
    "three coefficients, random, 14 of 20": lambda: _coefficients(
        censored_fraction=0.3, censoring="random"
    ),
    "both shapes of a Burr XII, progressive, 8 of 12": _burr,
}


def main() -> None:
    print("| Hypothesis |", " | ".join(f"`{kind}`" for kind in KINDS), "| No value |")
    print("|---" * (len(KINDS) + 2) + "|")
    for name, case in CASES.items():
        if any(word in name for word in sys.argv[1:] or [""]):
            design, test = case()
            study = jw.simulate(design, "mle", REPLICATES, progress=False)
            found = [test(study, kind=kind) for kind in KINDS]
            cells = " | ".join(f"{100 * each.rejection_rate(0.05).value:.1f}" for each in found)
            print(
                f"| {name} | {cells} | {REPLICATES - min(at.tested for at in found)} |", flush=True
            )


if __name__ == "__main__":
    main()
