"""A whole simulation study, to its LaTeX table: `python paper_table.py [table.tex]`."""

import sys
from pathlib import Path

import jax.numpy as jnp

import jweibull as jw

burr = jw.distribution(
    lambda p, t: -p["k"] * jnp.log1p(t ** p["c"]),
    start={"c": 1.0, "k": 1.0},
    positive=["c", "k"],
)


def patterns(n: int) -> list[list[int]]:
    """Half of the units are withdrawn: at the first failure, at the middle one, or one at each."""
    m = n // 2
    return [[m * (failure == at) for failure in range(m)] for at in (0, m // 2)] + [[1] * m]


designs = [
    jw.design(n, removals=removals, family=burr, params={"c": 2.0, "k": 1.5})
    for n in (20, 26, 32)
    for removals in patterns(n)
]
studies = jw.simulate(
    designs,
    ["mle", "mps", "cox-snell", "severini"],
    replicates=5000,
    interest=["c", "k", jw.quantile(0.1)],
    intervals=["wald", "lr", "rstar"],
)
print(studies)
Path(sys.argv[1] if len(sys.argv) > 1 else "burr.tex").write_text(studies.to_latex())
