"""How time and memory grow with size. It prints docs/performance.md's table.

Each size runs in a process of its own, so that the peak memory is its own too. A word chooses
the rows that have it.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

import jweibull as jw
from bench.models import GAMMA
from jweibull.runtime.compiling import PROGRAMS


def groups(size: int) -> Callable[[], object]:
    times = np.random.default_rng(0).weibull(2.0, 5 * size)
    return lambda: jw.fit(jw.sample(times, group=np.arange(5 * size) // 5))


def units(size: int) -> Callable[[], object]:
    times, limits = np.random.default_rng(0).weibull(2.0, (2, size))
    return lambda: jw.fit(jw.sample(np.minimum(times, limits), times <= limits))


def clusters(size: int) -> Callable[[], object]:
    generator = np.random.default_rng(0)
    times = np.sqrt(generator.exponential(size=(size, 3)) / generator.gamma(2, 0.5, (size, 1)))
    labels = np.arange(3 * size) // 3
    return lambda: jw.fit(jw.sample(times.ravel(), cluster=labels), model="frailty").interval()


def systems(size: int) -> Callable[[], object]:
    generator = np.random.default_rng(0)
    ends = generator.uniform(1, 3, size)
    system = np.repeat(np.arange(size), generator.poisson(ends**1.5))
    times, by_label = ends[system] * generator.power(1.5, len(system)), dict(enumerate(ends))
    return lambda: jw.fit(jw.repairs(times, system=system, end=by_label)).interval()


def strata(size: int) -> Callable[[], object]:
    def neyman_scott(p: Any, y: Any) -> Any:
        return -jnp.log(p["sd"]) - ((y - p["mean"][:, None]) / p["sd"]) ** 2 / 2

    model = jw.model(neyman_scott, {"sd": 1.0, "mean": np.zeros(size)}, "sd", strata="mean")
    y = np.random.default_rng(0).normal(size=(size, 5))
    return lambda: jw.fit(y, "cox-reid", model=model, interest="sd")


def gamma_units(size: int) -> Callable[[], object]:
    y = np.random.default_rng(0).gamma(2.0, size=size)
    return lambda: jw.fit(y, "cox-reid", model=GAMMA, interest="shape")


def gamma_replicates(size: int) -> Callable[[], object]:
    design = jw.design(model=GAMMA, params={"shape": 2.0, "mean": 1.0}, data=np.ones(20))
    return lambda: jw.simulate(design, "cox-reid", size, interest="shape", progress=False)


def replicates(size: int) -> Callable[[], object]:
    return lambda: jw.simulate(jw.design(20), ["mle", "yang-xie"], size, progress=False)


# What is measured, its sizes, and a size that compiles the same program.
CASES = {
    "groups of five, in one fit": (groups, [1000, 10_000, 100_000], None),
    "units, in one fit": (units, [100_000, 1_000_000], None),
    "clusters of three, with an interval": (clusters, [1000, 10_000, 100_000], None),
    "repairable systems, with an interval": (systems, [1000, 10_000, 100_000], None),
    "replicates of a study": (replicates, [10**6, 10**7, 10**8], 100_000),
    "strata of five, in a user's model": (strata, [1000, 10_000, 100_000], None),
    "units, in a user's model": (gamma_units, [100_000, 1_000_000], None),
    "replicates of a user's model": (gamma_replicates, [10**5, 10**6], 1000),
}


def measure(title: str, size: int) -> None:
    prepare, _, warm_up = CASES[title]
    prepare(warm_up or size)()
    work, building, start = prepare(size), PROGRAMS.seconds, time.perf_counter()
    work()  # in which a small program may be compiled, now that it has run enough
    seconds = time.perf_counter() - start - (PROGRAMS.seconds - building)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000  # Linux counts in kB
    print(f"| {size:,} {title} | {seconds:.3g} | {1e6 * seconds / size:.3g} | {peak:.0f} |")


def main(word: str = "") -> None:
    print("| | seconds | µs each | peak MB |\n|---|---|---|---|", flush=True)
    for title, (_, sizes, _) in CASES.items():
        for size in sizes * (word in title):
            subprocess.run([sys.executable, "-m", "bench.scale", title, str(size)], check=True)


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[2:] else main(*sys.argv[1:])
