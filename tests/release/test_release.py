"""What release 0.2 answered, later ones answer too."""

import functools
import json
import math
import re
import shutil
from unittest import mock

import pytest
from release import calls
from support import DATA, mark_cases

import jweibull as jw

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("few_fits", "small_studies")]
RECORDED = json.loads((DATA / "release-0.2.json").read_text("utf-8"))
# Release 0.2 took a larger model's expectations from the sample's own censoring, even where the
# rule that stopped the test was known. They are now exact, which moves these a little.
BY_EXACT_EXPECTATIONS = re.compile(
    "(limited|competing|gengamma|shape regression): (severini|firth|cox-snell)"
    "|(limited|fixed slope): interest"
)
RECORDED["no failures: covariance"] = [[0.0, 0.0], [0.0, math.inf]]  # it had NaN for a fixed shape
# The parts of answers that have been corrected since. Their right values are tested elsewhere.
CORRECTED = {
    # It held the other parameters at their restricted MLE. Now each is corrected.
    r"(?!limited).*: cox-snell": r"/0/(scale|q|coefficients|shape_coefficients/[1-9]).*|/[23]",
    # It left out the resamples without failures, which bent the limits.
    r"(limited|fixed shape): forecast": r"/[123]",
    # Its r* for B10 went along a branch of the profile that is not the highest.
    r"mixture: printed": r"/estimates/6/(low|high|interval)",
}


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, f"{path}/{key}")
    elif isinstance(value, str):  # an error that is mere rounding differs from run to run
        yield path, re.sub(r"\S+e-1\d$", "0", value)
    else:
        yield path, value


@pytest.mark.parametrize("name", mark_cases(RECORDED, exhaustive=["design limited: coverage"]))
def test_a_recorded_call(name):
    # A study's solver stops sooner than a fit's.
    error = 1e-5 if name.startswith(("design", "misfit")) else 1e-6
    error = 0.05 if BY_EXACT_EXPECTATIONS.fullmatch(name) else error
    near = functools.partial(pytest.approx, rel=error, abs=error / 10, nan_ok=True)
    recorded = leaves(RECORDED[name])
    expected = {path: near(each) if isinstance(each, float) else each for path, each in recorded}
    for call, part in CORRECTED.items():
        if re.fullmatch(call, name):
            expected |= {path: mock.ANY for path in expected if re.fullmatch(part, path)}
    # A printed fit may gain lines after those that it had, and its first note is now rounded.
    found = dict(leaves(calls.outcome(name)))
    if "/level" in expected or "/0/level" in expected:
        expected = {path: each for path, each in expected.items() if not path.endswith("/notes/0")}
        found = {path: found.get(path, "missing") for path in expected}
    assert found == expected


@pytest.mark.parametrize(
    ("name", "design", "methods"),
    [
        ("by-params", {"n": 10, "model": "plain", "params": {"shape": 2.0}}, ["mle", "auto"]),
        ("fixed", {"n": 20, "cutoff": 1.0, "fixed": {"scale": 1.0}}, ["cox-snell"]),
    ],
)
def test_its_checkpoints_open_although_the_default_or_a_quadrature_has_changed(
    name, design, methods, tmp_path
):
    path = shutil.copy(DATA / f"checkpoint-1-{name}.json", tmp_path)
    stored = json.loads((DATA / f"checkpoint-1-{name}.json").read_text("utf-8"))
    study = jw.simulate(
        jw.design(**design), methods, 40, scales=name == "by-params", checkpoint=path
    )
    first = (
        stored["tally"]["products"][0][5 * len(stored["centres"]) - 4] / 40 + stored["centres"][-1]
    )
    assert study[methods[-1]].mean.value == pytest.approx(first * study.truth, rel=1e-12)
    assert 0 < study[methods[-1]].d_max.value < 1
