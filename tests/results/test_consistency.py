"""No answer contradicts another, however little the sample says."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

import jweibull as jw
from bench.consistency import search, small_sample, violations

pytestmark = pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")
INF = np.inf


def _truncated_and_left_censored():
    time = np.random.default_rng(7).lognormal(0, 0.6, 200)
    limit = np.quantile(time, 0.85)
    lower = np.where(time < limit, 0, time)
    return jw.interval_sample(lower, np.maximum(time, limit), entry=np.full(len(time), limit / 2))


AWKWARD = {
    "ties": jw.sample([30, 100, 8], [1, 1, 0], count=[3, 3, 3]),
    "late entry": jw.sample([76, 100, 36], [1, 1, 0], count=[3, 1, 1], entry=[47, 0, 0]),
    "one interval": jw.interval_sample([106, 86.2, 115], [106, 115, INF], count=[3, 2, 4]),
    "three of five": jw.sample([56, 61, 110, 20, 57], [1, 1, 1, 0, 0]),
    "two of three": jw.sample([70, 100, 40], [1, 1, 0]),
    "two close": jw.sample([95.28, 99.39, 60.32], [1, 1, 0]),
    "lopsided groups": jw.sample(
        [61.5, 82.4, 48.6, 14.7, 54.2, 63.8],
        [1, 1, 1, 0, 1, 0],
        count=[1, 1, 1, 50, 1, 50],
        group=[0, 0, 1, 1, 2, 2],
    ),
    "far covariate": jw.sample(
        [74, 100, 6.1, 65, 66, 3.3], [1, 0, 0, 1, 1, 0], covariates=[1001] * 3 + [1002] * 3
    ),
    "one failure at a level": jw.sample(
        [16, 670, 300, 360, 110, 260], [1, 0, 0, 1, 1, 1], covariates=[1] * 3 + [2] * 3
    ),
    "current status": jw.interval_sample([0, 0, 91], [87, 110, INF], count=[3, 3, 2]),
    "two of Type II": jw.sample([40, 70, 70], [1, 1, 0], count=[1, 1, 8]),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow
def test_awkward_samples_have_answers_that_agree(name):
    data = AWKWARD[name]
    assert list(violations(data, "weibull", Counter())) == []
    fit = jw.fit(data)
    assert fit.mle.shape / 8 < fit.shape <= fit.mle.shape
    low, high = fit.interval()
    assert high > 2 * low


@pytest.mark.parametrize("kind", ["exact", "lr"])
def test_a_steep_curves_band_is_certain_far_from_its_drop(kind):
    fit = jw.fit(jw.sample([57, 58, 58], [1, 1, 0], count=[1, 50, 4]))
    band = fit.interval(jw.reliability([14, 23, 36, 91, 146, 232]), kind=kind)
    np.testing.assert_allclose(list(band), [[1, 1, 1, 0, 0, 0]] * 2)


def test_rstar_is_not_trusted_where_a_groups_likelihood_becomes_flat():
    fit = jw.fit(small_sample(234, "groups", "inspected"))
    inner, outer = fit.interval(level=0.8), fit.interval(level=0.99)
    assert (inner.kind, outer.kind) == ("lr", "lr")
    assert outer.low < inner.low < inner.high < outer.high


@pytest.mark.slow
def test_a_band_is_widened_to_hold_an_estimate_that_the_plain_likelihood_rejects():
    data = small_sample(283, "regression", "truncated")
    fit, target, where = jw.fit(data), jw.reliability([1, 30, 60, 160]), data.covariates[0]
    band, plain = (fit.interval(target, kind=kind, covariates=where) for kind in ("auto", "lr"))
    estimates = fit.reliability(target.at, covariates=where)
    assert band.kind == "widened"
    assert estimates[0] < plain.low[0]
    assert (band.low < np.minimum(estimates, plain.low)).all()
    assert (band.high > np.maximum(estimates, plain.high)).all()
    assert (np.diff(tuple(band)) < 0).all()
    test = fit.test(jw.reliability(30), band.low[1], kind="widened", covariates=where)
    assert test.pvalue == pytest.approx(0.05)


@pytest.mark.parametrize(
    "kind",
    [
        ("weibull", "one population", "random"),
        ("weibull", "one population", "type2"),
        ("weibull", "one population", "truncated"),
        ("weibull", "one population", "inspected"),
        ("weibull", "regression", "random"),
        ("lognormal", "one population", "type1"),
        ("loglogistic", "one population", "random"),
    ],
    ids=" ".join,
)
@pytest.mark.slow
def test_small_tied_samples_have_answers_that_agree(kind):
    seen = Counter()
    assert list(search([kind], range(3), seen)) == []
    assert seen["fits"]


@pytest.mark.slow
def test_a_band_follows_the_second_maximum_of_truncated_data():
    data = jw.sample([75, 180, 145, 110, 38], [1, 1, 0, 1, 0], entry=[69, 64, 100, 94, 22])
    assert list(violations(data, "weibull", Counter())) == []


@pytest.mark.slow
def test_an_adjustment_that_runs_away_is_not_reported():
    fit = jw.fit(_truncated_and_left_censored(), family="lognormal")
    assert (fit.mle.shape, fit.mle.scale) == pytest.approx((1.650273, 0.571048), rel=1e-5)
    assert 1 < fit.shape < 1.7
    assert fit.scale > 0.1


def test_auto_says_what_it_fell_back_to_and_a_named_method_raises():
    data = AWKWARD["two of Type II"]
    fit = jw.fit(data)
    assert (fit.method, fit.shape) == ("cox-reid", jw.fit(data, "cox-reid").shape)
    assert "'yang-xie' has no maximum" in fit.note
    assert fit.note in str(fit)
    assert (fit.mle.note, fit.interval().kind) == ("", "exact")
    with pytest.raises(jw.NoEstimateError, match="too few failures"):
        jw.fit(data, "yang-xie")
    last = jw.fit(AWKWARD["current status"])
    assert (last.method, last.shape) == ("mle", pytest.approx(5.266127))


def test_an_unsound_rstar_gives_way_to_the_likelihood_ratio_and_says_so():
    fit = jw.fit(AWKWARD["one interval"])
    target = jw.quantile(0.1)
    found = fit.interval(target, kind="rstar")
    assert (found.kind, *found) == ("lr", *fit.interval(target, kind="lr"))
    assert "r* does not fall steadily" in found.note
    test = fit.test(target, found.low, kind="rstar")
    assert (test.kind, test.pvalue) == ("lr", pytest.approx(0.05))


@pytest.mark.parametrize("name", ["ties", "two of three", "two close"])
def test_rstar_is_monotone_and_continuous_through_the_estimate(name):
    fit = jw.fit(AWKWARD[name])
    shapes = fit.mle.shape * np.exp(np.append(np.linspace(-1, -0.2, 5), np.linspace(-0.1, 0.3, 17)))
    tests = [fit.test(shape=shape, kind="rstar", alternative="less") for shape in shapes]
    assert {test.kind for test in tests} == {"rstar"}
    slopes = -np.diff(stats.norm.ppf([test.pvalue for test in tests])) / np.diff(np.log(shapes))
    assert slopes.min() > 0
    assert np.abs(np.diff(np.log(slopes))).max() < 0.25


@pytest.mark.parametrize("name", ["ties", "two of Type II"])
def test_everything_survives_to_time_zero(name):
    fit = jw.fit(AWKWARD[name])
    assert tuple(fit.interval(jw.reliability(0))) == (1, 1)
    assert tuple(fit.interval(jw.reliability(0), kind="wald", side="lower")) == (1, 1)
    low, high = fit.interval(jw.reliability([0, 50]))
    assert (low[0], high[0], low[1]) == (1, 1, fit.interval(jw.reliability(50)).low)
    assert "R(0)" in str(fit.summary(times=[0]))
    with pytest.raises(jw.DataError, match="nothing to test"):
        fit.test(jw.reliability(0), 0.5)


def test_rstar_holds_where_a_truncated_likelihood_levels_out():
    time = np.sqrt(0.25 - np.log((np.arange(12) + 0.5) / 12))
    fit = jw.fit(jw.sample(time, entry=np.full(12, 0.5)))
    near, far = fit.interval(level=0.5), fit.interval(level=0.9999)
    assert (near.kind, far.kind, far.low) == ("rstar", "rstar", 0)
    assert 0 < near.low < fit.shape < near.high < far.high
