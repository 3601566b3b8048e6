"""Remaining life, forecasts and warranty tables."""

import numpy as np
import pytest
from scipy import stats
from support import random_sample, reference_sample

import jweibull as jw
from bench.forecasts import CASES, misses

pytestmark = [
    pytest.mark.usefixtures("few_fits"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]


@pytest.mark.parametrize("options", [{}, {"model": "limited", "fixed": {"fraction": 1}}])
def test_a_survivors_remaining_life(options):
    fit = jw.fit(random_sample("multiple", n=20), "mle", **options)
    law = stats.weibull_min(fit.shape, scale=fit.scale)
    assert fit.reliability(10, age=30) == pytest.approx(law.sf(40) / law.sf(30))
    assert fit.quantile(0.5, age=30) == pytest.approx(law.isf(law.sf(30) / 2) - 30)
    assert fit.reliability([10, 10], age=[0, 30])[0] == pytest.approx(fit.reliability(10))
    # That the median is t says that the reliability at t is a half.
    low = fit.interval(jw.quantile(0.5, age=30), kind="lr").low
    assert fit.interval(jw.reliability(low, age=30), kind="lr").low == pytest.approx(0.5)


@pytest.mark.slow
def test_the_bearing_cage_forecasts():
    fit = jw.fit(reference_sample("bearing_cage"), "mle")

    def bounds(kind):
        wide, narrow = (fit.forecast(300, level, kind) for level in (0.9, 0.8))
        return np.array([wide.low, narrow.low, narrow.high, wide.high])

    assert fit.forecast(300, kind="plug-in").expected == pytest.approx(5.058209)
    assert bounds("plug-in").tolist() == [2, 2, 8, 9]
    assert np.abs(bounds("direct") - [1, 2, 10, 12]).max() <= 1
    assert (np.abs(bounds("gpq") - [1, 2, 13, 19]) <= [1, 1, 1, 2]).all()


def test_the_plug_in_is_the_binomial_and_periods_add_up():
    fit = jw.fit(jw.sample([3, 5, 8, 9, 10], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 200]))
    found = fit.forecast(5, kind="plug-in", periods=3)
    chances = 1 - fit.reliability([5, 10, 15], age=10)
    np.testing.assert_allclose(found.cumulative.expected, 200 * chances)
    np.testing.assert_allclose(np.cumsum(found.expected), 200 * chances)
    limits = stats.binom.ppf([[0.025], [0.975]], 200, np.diff(chances, prepend=0))
    assert [found.low.tolist(), found.high.tolist()] == limits.tolist()
    usual = fit.forecast(5, periods=3, draws=2000)
    assert (usual.high > found.high).all()
    assert (usual.kind, usual.to_dict()["survivors"]) == ("bootstrap", 200)


def test_a_type_ii_forecast_is_the_pivotal_one_and_any_model_has_a_forecast():
    data = random_sample("type2", n=30)
    assert jw.fit(data).forecast(10, draws=500).kind == "gpq"
    found = jw.fit(data, fixed={"shape": 1.7}).forecast(10, kind="normal", side="upper")
    assert found.low == 0 < found.expected < found.high <= found.survivors == 10


def test_a_forecast_that_cannot_be_made_says_why():
    with pytest.raises(jw.DataError, match="no survivors"):
        jw.fit(random_sample("complete")).forecast(5)
    with pytest.raises(jw.DataError, match="must rise"):
        jw.fit(random_sample("type1")).forecast([5, 3])


def test_units_just_shipped_are_in_the_forecast():
    fit = jw.fit(jw.warranty([1000, 1400, 1500, 900], [[3, 3, 5], [2, 4], [4], []]), "mle")
    ages, left = np.array([3, 2, 1, 0]), np.array([989, 1394, 1496, 900])
    found = fit.forecast(1, kind="plug-in")
    assert found.expected == pytest.approx(left @ (1 - fit.reliability(1, age=ages)))


def test_a_fixed_shape_forecast_has_the_exact_limits_of_its_mean():
    fit = jw.fit(jw.sample([50, 100], [1, 0], count=[1, 999]), fixed={"shape": 2.0})
    found = fit.forecast(1000)
    rates = stats.gamma.ppf([0.025, 0.975], [1, 2]) / (50**2 + 999 * 100**2)
    low, high = -999 * np.expm1(-rates * (1100**2 - 100**2))
    assert (found.kind, found.low) == ("gamma", pytest.approx(low, abs=1.1))
    assert found.high == pytest.approx(high, rel=0.03)
    assert fit.forecast(1000, kind="direct", draws=400).low == 0  # a third have no failures


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fixed shape, 1 of 1,000", "3 of 1,000"])
def test_a_forecast_from_few_failures_seldom_misses(name):
    assert misses(CASES[name], 300)["auto"][:2].max() <= 0.04


def test_billions_of_survivors_have_a_forecast():
    fit = jw.fit(jw.sample([50, 60, 80, 90, 100], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 2.7e9]))
    plug_in, normal = (fit.forecast(2e6, kind=kind) for kind in ("plug-in", "normal"))
    exact = stats.binom.ppf([0.025, 0.975], 2.7e9, plug_in.expected / 2.7e9)
    assert [plug_in.low, plug_in.high] == pytest.approx(exact, abs=1)
    assert normal.low < plug_in.low < plug_in.high < normal.high


@pytest.mark.slow
def test_remaining_life_far_out_in_the_tail():
    fit = jw.fit(jw.sample([90, 95, 99, 104, 110, 120, 121], [1] * 6 + [0]), "mle")
    for age in (150, 400, 1e4):
        median = age * np.expm1(np.log1p(np.log(2) / (age / fit.scale) ** fit.shape) / fit.shape)
        assert fit.quantile(0.5, age=age) == pytest.approx(median, rel=1e-8, abs=0)
        assert fit.reliability(median, age=age) == pytest.approx(0.5)
