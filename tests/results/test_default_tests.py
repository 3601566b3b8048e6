"""The default of every test holds its size."""

import numpy as np
import pytest
from scipy import stats
from support import within

import jweibull as jw
from jweibull.engine.hypotheses import statistics

pytestmark = pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")


def draw_groups(generator, group_count, group_size, cutoff=np.inf, shapes=1.5):
    times = generator.weibull(np.reshape(shapes, (-1, 1)), (group_count, group_size)).ravel()
    group = np.repeat(np.arange(group_count), group_size)
    return jw.sample(np.minimum(times, cutoff), times < cutoff, group=group)


def draw_levels(generator, log_scales, level_size, cutoff=np.inf):
    stress = np.repeat(np.arange(len(log_scales)), level_size)
    times = generator.weibull(2.0, stress.size) * np.exp(log_scales)[stress]
    return jw.sample(np.minimum(times, cutoff), times < cutoff, covariates={"x": 1.0 * stress})


def assert_uniform(pvalues):
    assert np.mean(np.less_equal(pvalues, 0.05)) < 0.05 + 3 * np.sqrt(0.0475 / len(pvalues))
    assert np.mean(pvalues) == pytest.approx(0.5, abs=3.5 * np.sqrt(1 / 12 / len(pvalues)))


def test_the_default_test_of_one_value_agrees_with_the_default_interval():
    fit = jw.fit(jw.dataset("aircraft-components"), "mle")
    test = fit.test(shape=fit.interval("shape").low)
    assert (test.kind, test.pvalue) == ("exact", pytest.approx(0.05))


@pytest.mark.slow
def test_lack_of_fit_holds_its_size_with_pairs():
    generator = np.random.default_rng(3)
    fits = [jw.fit(draw_levels(generator, -np.arange(6.0), 2), "mle") for _ in range(200)]
    assert 0.015 < np.mean([fit.test_lack_of_fit().pvalue < 0.05 for fit in fits]) < 0.085
    assert np.mean([fit.test_lack_of_fit("lr").pvalue < 0.05 for fit in fits]) > 0.25


@pytest.mark.slow
def test_the_test_of_coefficients_holds_its_size():
    generator = np.random.default_rng(5)
    covariates = generator.normal(size=(12, 3))
    samples = [jw.sample(generator.weibull(1.0, 12), covariates=covariates) for _ in range(200)]
    assert_uniform([jw.fit(data, "mle").test_coefficients().pvalue for data in samples])


@pytest.mark.usefixtures("few_fits")
@pytest.mark.slow
def test_levels_without_failures_add_no_degrees_of_freedom():
    data = draw_levels(np.random.default_rng(0), [12, 8, 4, 0, -4.0], 6, cutoff=90.0)
    rows = data.covariates[:, 0] >= 2
    without = jw.sample(data.time[rows], data.failed[rows], covariates=data.covariates[rows])
    assert without.failures == data.failures
    for kind in ("lr", "auto"):
        test, expected = (jw.fit(each).test_lack_of_fit(kind) for each in (data, without))
        assert (test.df, test.kind) == (1, expected.kind)
        assert test.pvalue == pytest.approx(expected.pvalue, rel=0.01)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1))


@pytest.mark.slow
def test_a_level_that_should_have_had_failures_is_lack_of_fit():
    data = draw_levels(np.random.default_rng(0), [0, -0.2, 9, -0.6, -0.8], 8, cutoff=1.5)
    test = jw.fit(data).test_lack_of_fit(draws=999)
    assert (test.kind, test.df, test.pvalue) == ("bootstrap", 2, 0.001)


@pytest.mark.slow
@pytest.mark.parametrize(("group_size", "cutoff"), [(3, 1.0), (2, 0.6)])
def test_the_tests_of_many_small_groups_hold_their_size(group_size, cutoff):
    generator = np.random.default_rng(1)
    fits = [jw.fit(draw_groups(generator, 200, group_size, cutoff), "mle") for _ in range(100)]
    for name in ("test_equal_shapes", "test_equal_lives"):
        assert_uniform(
            [getattr(fit, name)(draws=39, seed=at).pvalue for at, fit in enumerate(fits)]
        )


@pytest.mark.slow
def test_unequal_shapes_of_many_small_groups_are_detected():
    data = draw_groups(np.random.default_rng(1), 200, 3, shapes=[1.0, 3.0] * 100)
    assert jw.fit(data).test_equal_shapes(draws=199).pvalue <= 0.01


@pytest.mark.slow
def test_a_bootstrap_replaces_an_undefined_statistic(monkeypatch):
    def compute_nan(likelihood, mle, null):
        return null.ratio * np.nan

    monkeypatch.setitem(statistics.AT_THE_NULL, "skovgaard", compute_nan)
    null = {"shape": 1.0, "scale": 1.0}
    fit = jw.fit(jw.design(7).draw(1)[0])
    assert fit.test(null, draws=99) == fit.test(null, kind="bootstrap", draws=99)
    rejections = jw.simulate(jw.design(7), "mle", 500).test(null, draws=19)
    assert not rejections.no_estimate
    assert within(rejections.rejection_rate(0.1), 0.1, 3)
