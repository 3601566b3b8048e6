"""Demonstration tests, precision, sample sizes and accelerated tests."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats
from support import within

import jweibull as jw
from jweibull.cli.main import main

pytestmark = pytest.mark.usefixtures("small_studies")
BOND = {"use": 50, "highest": 120, "duration": 183, "shape": 1.667, "replicates": 0}
LINE = [-16.71919, 0.726]


def arrhenius(celsius):
    return 11605 / (np.asarray(celsius) + 273.15)


@pytest.mark.parametrize(
    ("given", "name", "expected"),
    [
        ({"reliability": 0.9, "time": 100, "shape": 1.5, "duration": 48}, "units", 86),
        ({"reliability": 0.9, "time": 100, "shape": 1.5, "units": 20}, "duration", 126.4339),
        (
            {"reliability": 0.99, "time": 2000, "shape": 3, "failures": 1, "duration": 8000},
            "units",
            8,
        ),
        ({"scale": 1000, "shape": 1.3, "units": 3}, "duration", 998.9055),
        ({"reliability": 0.999}, "units", 2995),
    ],
)
def test_demonstrations(given, name, expected):
    plan = jw.plan.demonstration(**given)
    assert getattr(plan, name) == pytest.approx(expected, rel=1e-6)
    chance = 1 - plan.good ** ((plan.duration / plan.time) ** given.get("shape", 1))
    assert plan.passes == pytest.approx(stats.binom.cdf(plan.failures, plan.units, chance))
    assert plan.pass_probability(plan.reliability) <= 0.05 + 1e-12
    assert within(plan.simulated_passes, plan.passes)


@pytest.mark.parametrize(
    ("celsius", "units", "expected"),
    [([95, 120], [212, 88], 0.3797502), ([78, 98, 120], [155, 60, 84], 0.438421)],
)
def test_the_precision_of_a_given_accelerated_test(celsius, units, expected):
    design = jw.design(
        units, covariates=arrhenius(celsius), coefficients=LINE, shape=1.667, cutoff=183
    )
    found = jw.plan.precision(design, jw.quantile(0.1), covariates=[arrhenius(50)], replicates=0)
    assert found.se == pytest.approx(expected, rel=1e-5)
    scales = np.exp(LINE[0] + LINE[1] * arrhenius(celsius))
    np.testing.assert_allclose(
        found.expected_failures, units * -np.expm1(-((183 / scales) ** 1.667))
    )


@pytest.mark.parametrize(
    ("levels", "celsius", "share", "se"),
    [
        (2, [94.65165, 120], 0.7061217, 0.3796846),
        (3, [91.38531, 105.1523, 120], 0.531122, 0.3956517),
    ],
)
def test_the_best_accelerated_tests(levels, celsius, share, se):
    plan = jw.plan.accelerated(
        **BOND, units=300, coefficients=LINE, relation=arrhenius, levels=levels
    )
    assert plan.se == pytest.approx(se, rel=1e-5)
    np.testing.assert_allclose([*plan.stresses, plan.shares[0]], [*celsius, share], rtol=1e-3)
    assert plan.units.sum() == 300


def test_an_averaged_information_agrees_with_the_exact_one_and_with_the_simulation():
    exact = jw.plan.precision(jw.design(32, shape=2.0, cutoff=0.9), replicates=0)
    hybrid = jw.design(32, shape=2.0, cutoff=0.9, failures=32, stop="first")
    averaged = jw.plan.precision(hybrid, replicates=2000)
    assert averaged.se == pytest.approx(exact.se, rel=0.01)
    assert averaged.expected_failures == pytest.approx(exact.expected_failures, rel=0.01)
    assert within(averaged.simulated_se, exact.se)


def test_a_sample_size_is_the_least_that_reaches_the_goal():
    found = jw.plan.sample_size(jw.design(n=10, shape=2.0), se=0.2, replicates=2000)
    assert found.achieved.value <= 0.2 < found.tried[found.n - 1].value
    assert found.large_sample_n == pytest.approx(6 / np.pi**2 / 0.04)
    assert found.n > found.large_sample_n + 2 * found.n_error > 0


@pytest.mark.parametrize(
    ("plan", "given", "message"),
    [
        ("demonstration", {"reliability": 1, "time": 5}, "no test can show"),
        ("demonstration", {"reliability": 0.9, "time": 5, "duration": 2}, "needs the shape"),
        ("demonstration", {"scale": 5, "shape": 2, "units": 2, "failures": 2}, "always pass"),
        ("demonstration", {"scale": 1e6, "shape": 4, "duration": 1}, "cannot be shown"),
        ("accelerated", BOND | {"units": 30, "slope": 0.05, "failing": 1e-4}, "cannot produce"),
        ("accelerated", BOND | {"units": 30, "slope": -0.7, "failing": 1e-3}, "no shorter"),
        ("precision", {"design": jw.design(5, cutoff=1e-9)}, "can estimate nothing"),
        ("sample_size", {"design": jw.design(5), "power": 0.8, "null": 1.0}, "no sample size"),
        ("sample_size", {"design": jw.design(5), "se": 1e-3}, "out of reach"),
    ],
)
def test_an_impossible_goal_says_why(plan, given, message):
    with pytest.raises(jw.DataError, match=message):
        getattr(jw.plan, plan)(**given)


def test_the_command_gives_json():
    words = "plan accelerated --use 50 --highest 120 --duration 183 --shape 1.667 --slope 0.726"
    words += " --failing 0.001 --factor 2.5 --replicates 0 --json"
    found = json.loads(CliRunner().invoke(main, words.split(), catch_exceptions=False).output)
    assert np.exp(1.959964 * found["se"]) == pytest.approx(2.5, rel=2e-3)
    assert len(found["expected_failures"]) == len(found["units"]) == 2
