"""Tuning a rule for Type I data with several groups, and judging it on other designs.

Yang and Lin (2007) charge k r/n times log shape. Here the charge is a small function of what is
observed, tuned for no bias on the 25 designs of their Table II. It takes a few minutes; with
--quick it runs on a few small designs.
"""

import sys
from typing import Any

import jax.numpy as jnp
import numpy as np

import jweibull as jw

QUICK = "--quick" in sys.argv
# The sizes of the groups, and the percents expected to fail.
TABLE_II = [
    ([10, 10], range(50, 100, 10)),
    ([20, 25], range(30, 100, 10)),
    ([6] * 5, range(40, 100, 10)),
    ([10] * 5, range(30, 100, 10)),
]
HELD_OUT = [([8, 15], [45, 85]), ([8, 12, 16], [35, 65, 95]), ([7] * 8, [35, 55, 75])]
if QUICK:
    TABLE_II, HELD_OUT = [([10, 10], range(50, 100, 40))], [([8, 15], [70])]


def rule(point: Any, weights: Any) -> Any:
    share, groups = point.failures / point.units, point.groups
    u, empty = 4 * (share - 0.6), groups - point.active.sum()
    terms = [groups / 4, groups * u / 4, groups * u**2 / 4, 1.0, u, u**2, empty]
    return -(groups * share + weights @ jnp.array(terms)) * jnp.log(point.shape)


def designs(rows: Any) -> list[Any]:
    return [jw.design(n, censored_fraction=1 - p / 100) for n, percents in rows for p in percents]


def squared_bias(ratios: Any) -> Any:
    return (100 * (ratios.mean() - 1)) ** 2


def report(title: str, rows: Any, tuned: Any) -> None:
    print(f"\n{title}: percent bias, and MSE, of Yang and Lin's rule and of the tuned one")
    methods = {"theirs": "yang-lin", "tuned": tuned}
    for study in jw.simulate(designs(rows), methods, 1000 if QUICK else 40_000, seed=1):
        given = study.design.arguments
        cells = [
            f"{100 * each.relative_bias.value:+5.1f} ± {100 * each.relative_bias.se:.1f}"
            f"  {each.mse.value:.4f}"
            for each in study.values()
        ]
        print(f"{given['n']!s:26}{1 - given['censored_fraction']:4.0%}", *cells, sep="    ")


size = 1000 if QUICK else 16_000
result = jw.tune(rule, np.zeros(7), designs(TABLE_II), squared_bias, replicates=size)
print("weights", result.params.round(3))
report("Table II", TABLE_II, result.adjustment)
report("Held out", HELD_OUT, result.adjustment)
