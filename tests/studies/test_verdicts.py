"""A study judges the very estimate and interval that a fit gives for each of its samples."""

import collections

import models
import numpy as np
import pytest
from laws import written
from support import mark_cases

import jweibull as jw
from jweibull.lifetime.law_likelihood import LawLikelihood
from jweibull.studies.interval_trial import Trial
from jweibull.studies.judging import judged

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
B10, SAMPLES = jw.quantile(0.1), 24
LIMITED = {"fraction": 0.85, "shape": 2.0, "scale": 1.0}
MIXED = {"weights": [0.4, 0.6], "shape": [2.0, 4.0], "scale": [20.0, 100.0]}
# The test; what `fit` is given too; the method; and the target.
DESIGNS = {
    "complete": ({"n": 6}, {}, "auto", B10),
    "few failures": ({"n": 12, "censored_fraction": 0.75}, {}, "auto", None),
    "random": ({"n": 12, "censored_fraction": 0.4, "censoring": "random"}, {}, "auto", None),
    "hybrid": ({"n": 12, "failures": 8, "cutoff": 1.0, "stop": "last"}, {}, "firth", None),
    "progressive hybrid": (
        {"n": 15, "removals": [1, 0] * 5, "cutoff": 1.2, "stop": "first"},
        {},
        "cox-snell",
        None,
    ),
    "adaptive": (
        {"removals": [1, 0] * 5, "cutoff": 0.4, "stop": "adaptive"},
        {},
        "cox-snell",
        None,
    ),
    "inspected": ({"n": 20, "inspections": [0.4, 0.8, 1.5]}, {}, "severini", None),
    "truncated": ({"n": 20, "shape": 2.0, "entry": 0.3, "cutoff": 1.5}, {}, "severini", None),
    "groups": ({"n": [6, 8], "failures": 4}, {"family": "lognormal"}, "auto", None),
    "regression": ({"n": [6, 6, 6], "covariates": [1, 2, 3], "cutoff": 1.5}, {}, "auto", "x1"),
    "known shape": ({"n": 10, "cutoff": 0.8}, {"fixed": {"shape": 2.0}}, "auto", B10),
    "a law": (
        {"n": 30, "removals": [1, 0] * 10, "params": {"c": 2.0, "k": 1.5}},
        {"family": "burr", "fixed": {"scale": 1.0}},
        "cox-snell",
        None,
    ),
    "threshold": (
        {"n": 25, "params": {"threshold": 1.0, "shape": 2.0}},
        {"model": "threshold"},
        "auto",
        "threshold",
    ),
    "limited": (
        {"n": 40, "cutoff": 1.5, "params": LIMITED},
        {"model": "limited"},
        "auto",
        "fraction",
    ),
    "on a bound": (
        {"n": 20, "params": {"rate": 0.0, "life": 1.0}},
        {"family": "shocks"},
        "auto",
        "rate",
    ),
    "your own": (
        {"data": np.zeros(6), "params": {"mean": 1.0, "variance": 2.0}},
        {
            "model": jw.model(
                models.normal, {"mean": 0.0, "variance": 1.0}, "variance", models.draw_normal
            ),
            "draws": 400,
        },
        "cox-reid",
        "variance",
    ),
}
# The host judges these replicates. But for the first, their programs take minutes to compile.
HOSTED = {
    "spacings on the host": DESIGNS["threshold"],
    "gamma": (
        {"n": 12, "params": {"shape": 2.0, "scale": 1.0}},
        {"family": "gamma"},
        "cox-reid",
        None,
    ),
    "gengamma": ({"n": 25, "params": {"q": 0.5}}, {"family": "gengamma"}, "auto", "q"),
    "mixture": ({"n": 30, "params": MIXED}, {"model": "mixture"}, "auto", "weights[0]"),
}
DESIGNS |= HOSTED
CASES = mark_cases(
    DESIGNS,
    quick=["complete"],
    exhaustive=[
        "hybrid", "inspected", "groups", "regression", "threshold", "limited", "on a bound",
        "gamma", "gengamma", "mixture", "truncated", "progressive hybrid",
    ],
)  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_a_study_gives_each_sample_the_verdict_of_its_fit(name, monkeypatch):
    monkeypatch.delattr(judged, "_kernel" if name in HOSTED else "_function")
    if name == "spacings on the host":
        monkeypatch.setattr(LawLikelihood, "is_slow_to_compile", True)
    test, options, method, target = DESIGNS[name]
    if options.get("family") == "shocks":
        options = {"family": written("shocks")}
    design, interest = jw.design(**test, **options), target if name == "your own" else None
    study = jw.simulate(design, {"it": method}, SAMPLES, interest=interest, keep=True)
    estimates, limits, kinds = (
        np.full(SAMPLES, np.nan),
        np.full((2, SAMPLES), np.nan),
        collections.Counter(),
    )
    for number, data in enumerate(map(design.draw(SAMPLES).__getitem__, range(SAMPLES))):
        try:
            if getattr(data, "failures", 2) >= 2:
                fit = jw.fit(data, method, interest=interest, **options)
                estimates[number] = fit.estimate
                limits[:, number] = found = fit.interval(target, 0.8)
                kinds[found.kind] += 1
        except jw.NoEstimateError:
            pass
    assert np.isfinite(estimates).sum() > SAMPLES / 2
    np.testing.assert_allclose(study["it"].estimates, estimates, rtol=1e-5, atol=1e-7)
    trial = Trial(study._results.experiment, (target, None, None), "auto", method, 0.1, widths=True)
    # The quadratures of a study are coarser than a fit's.
    np.testing.assert_allclose(trial.intervals(SAMPLES)[:2], limits, rtol=1e-4, atol=1e-6)
    coverage, truth = (
        study.coverage(target, level=0.8, method=method, widths=False),
        trial.scope.truth,
    )
    assert coverage.kinds == kinds
    misses = [np.sum(limits[1] < truth), np.sum(limits[0] > truth)]
    assert [coverage.too_low.value, coverage.too_high.value] == pytest.approx(
        np.divide(misses, kinds.total())
    )
