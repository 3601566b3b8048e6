"""What each part of `jweibull/runtime/` buys: a benchmark's time without it, over its time with it.

Of the benchmarks that a part may matter on, the one that gains most is shown.

`python -m bench.runtime` prints the table of docs/architecture.md. Arguments choose its rows.
"""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import jax.numpy as jnp
import numpy as np

import jweibull as jw
from bench import models, studies
from bench.peers import FIVE
from jweibull.engine import closed_form
from jweibull.numerics import variates
from jweibull.runtime import blocks, compiling, lanes, programs

Patch = contextlib.AbstractContextManager[Any]


def _study(design: Callable[[], Any], methods: Any, replicates: int) -> Callable[[], Any]:
    return lambda: jw.simulate(
        design(), methods, replicates, interest=_interest(design()), progress=False
    )


def _interest(design: Any) -> str:
    return "c" if design is studies.burr_design() else "shape"


def _gamma() -> Any:
    return jw.design(model=models.GAMMA, params={"shape": 2.0, "mean": 1.0}, data=np.ones(20))


_COVARIATES = np.random.default_rng(0).normal(size=(20, 3))
BENCHMARKS = {
    "five Weibull likelihoods": _study(lambda: jw.design(20), FIVE, 1_000_000),
    "a Burr's MLE": _study(studies.burr_design, "mle", 200_000),
    "a Burr's Firth estimate": _study(studies.burr_design, "firth", 10_000),
    "a user's gamma": _study(_gamma, "mle", 200_000),
    "a limited population": _study(studies.LARGER["limited population"], "mle", 20_000),
    "a generalised gamma": _study(studies.LARGER["generalised gamma"], "mle", 10_000),
    "a regression": _study(lambda: jw.design(covariates=_COVARIATES), "cox-reid", 200_000),
    "eight groups": _study(lambda: jw.design([10] * 8, failures=7), FIVE[:2], 500_000),
}
WEIBULL, BURR, FIRTH, GAMMA, LIMITED, GENGAMMA, REGRESSION, GROUPS = BENCHMARKS


def _without(*functions: str) -> Patch:
    kept = {name: quick for name, quick in lanes._QUICK.items() if name not in functions}
    return mock.patch.object(lanes, "_QUICK", kept)


def _unchanged(function: Any, _: Any) -> Any:
    return function


def _as_traced(trace: Any, operands: Any, _: int) -> Any:
    return programs.interpret(trace, operands, programs.bind)


# Each part's patch, and the benchmarks on which it may matter.
PARTS: dict[str, tuple[Any, ...]] = {
    "`separation.py`": (mock.patch.object(closed_form, "separated", _unchanged), WEIBULL),
    "`cancellation.py`": (mock.patch.object(closed_form, "cancelled", _unchanged), WEIBULL, GROUPS),
    "`lanes.py`, with all below": (mock.patch.object(blocks, "run_transposed", _as_traced), BURR),
    "`packing.py`": (mock.patch.object(blocks, "_DEPTH", 1), LIMITED),
    "stored summands": (mock.patch.object(lanes, "_SHORT_SUMMAND", np.inf), BURR),
    "stored library calls": (mock.patch.object(lanes, "_CALLED", ()), BURR, GENGAMMA),
    "small matrix products": (mock.patch.object(lanes, "_SMALL_PRODUCT", 0), FIRTH),
    "our `exp`": (mock.patch.object(lanes, "quick_exp", jnp.exp), WEIBULL, REGRESSION),
    "our powers": (mock.patch.object(lanes, "quick_pow", lambda x, y, _: x**y), BURR),
    "our gamma functions": (_without("lgamma", "digamma", "polygamma"), GAMMA),
    "our gamma variates": (mock.patch.object(variates, "applies", return_value=False), GAMMA),
}


def _seconds(benchmark: str, patch: Patch) -> float:
    """The least of three runs, after compiling afresh."""
    compiling.PROGRAMS.clear()
    times = []
    with patch:
        for _ in range(4):
            start = time.perf_counter()
            BENCHMARKS[benchmark]()
            times.append(time.perf_counter() - start)
    return min(times[1:])


@functools.cache
def _usual(benchmark: str) -> float:
    return _seconds(benchmark, contextlib.nullcontext())


def _command(*flags: str, setup: str = "pass", cache: str = "") -> float:
    arguments = ["fit", "--example", "aircraft-components", "--family", "lognormal", *flags]
    run = "runpy.run_module('jweibull', run_name='__main__')"
    script = f"import runpy, sys; {setup}; sys.argv[1:] = {arguments}; {run}"
    times = []
    for _ in range(3):
        start, environment = time.perf_counter(), os.environ | {"XDG_CACHE_HOME": cache}
        subprocess.run(
            [sys.executable, "-c", script], check=True, capture_output=True, env=environment
        )
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    def wanted(name: str) -> bool:
        return any(word in name for word in sys.argv[1:] or [""])

    print("| Part | Benchmark | Time without it |\n|---|---|---|")
    for name, (patch, *benchmarks) in PARTS.items():
        if wanted(name):
            ratio, where = max((_seconds(each, patch) / _usual(each), each) for each in benchmarks)
            print(f"| {name} | {where} | {ratio:.2f} |", flush=True)
    if wanted("`listing.py` `store.py`"):
        usual, compiled = (
            _command("--no-cache"),
            "import jweibull.runtime.compiling as c; c.CALLS_PER_COMPILE = 0",
        )
        ratio = _command("--no-cache", setup=compiled) / usual
        print(f"| `listing.py` | a first lognormal fit | {ratio:.2f} |")
        with tempfile.TemporaryDirectory() as folder:
            print(f"| `store.py` | the same command again | {usual / _command(cache=folder):.2f} |")


if __name__ == "__main__":
    main()
