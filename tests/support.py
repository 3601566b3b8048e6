"""Samples and helpers that several test files use."""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jweibull as jw

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
# Other people's files, which the project does not ship.
INPUTS = Path(os.environ.get("JWEIBULL_INPUTS", ROOT.parent / "shared" / "inputs"))

SLOW = [pytest.mark.slow]
EXHAUSTIVE = [pytest.mark.slow, pytest.mark.exhaustive]

# For programs that run a few times on tiny samples, where optimising would take far longer.
jit = functools.partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})


def mark_cases(names, quick=(), exhaustive=()):
    """Return parameters for `names`: slow, but for those in `quick`, and some `exhaustive` too."""
    assert {*quick, *exhaustive} <= set(names)
    return [
        pytest.param(
            name, marks=EXHAUSTIVE if name in exhaustive else [] if name in quick else SLOW
        )
        for name in names
    ]


def real_file(name):
    if not (INPUTS / name).exists():
        pytest.skip(f"{name} is not here")
    return INPUTS / name


def load_reference_case(case_id):
    cases = json.loads(real_file("../reference/laws/cases.json").read_text("utf-8"))
    cases = cases["cases"] if isinstance(cases, dict) else cases
    return next(case for case in cases if case["id"] == case_id)


def reference_table(name):
    return pd.read_csv(real_file(f"../reference/models/data/{name}.csv"))


def reference_sample(name, modes=False):
    table = reference_table(name)
    if "lower" in table:
        return jw.interval_sample(table.lower, table.upper, count=table["count"])
    mode = table["mode"] if modes else None
    return jw.sample(table.time, table.get("failed"), count=table.get("count"), mode=mode)


def random_sample(scheme, seed=0, n=12, groups=1):
    """Weibull times with shape 1.7, censored as the scheme says."""
    generator = np.random.default_rng(seed)
    time = generator.weibull(1.7, (groups, n)) * 40
    limit = {
        "complete": np.inf,
        "type2": np.sort(time)[:, [2 * n // 3 - 1]],
        "type1": 48.0,
        "multiple": generator.uniform(20, 90, time.shape),
    }[scheme]
    group = np.repeat(np.arange(groups), n) if groups > 1 else None
    return jw.sample(
        np.minimum(time, limit).ravel(), (time <= limit).ravel(), group=group, scheme=scheme
    )


def regression_sample(seed=0, n=24, limit=np.inf):
    generator = np.random.default_rng(seed)
    x = generator.normal(size=(n, 2))
    time = np.exp(1 + x @ [0.5, -0.3]) * generator.weibull(2.0, n)
    covariates = {"heat": x[:, 0], "load": x[:, 1]}
    return jw.sample(np.minimum(time, limit), time <= limit, covariates=covariates)


def hessian(function, at):
    """By central differences, in steps that are relative to each coordinate."""
    at = np.asarray(at, float)

    def second(h, k):
        corners = function(at + h + k) - function(at + h - k)
        corners -= function(at - h + k) - function(at - h - k)
        return corners / (4 * h.sum() * k.sum())

    steps = 1e-4 * np.diag(np.abs(at))
    return np.array([[second(h, k) for k in steps] for h in steps])


def within(measure, expected, errors=4):
    return abs(measure.value - expected) <= errors * measure.se


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
