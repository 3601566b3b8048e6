"""Simulation studies: their measures, their errors, and what they are the same under."""

import jax.numpy as jnp
import numpy as np
import oracles
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from support import within

import jweibull as jw
from jweibull.runtime.compiling import PROGRAMS

DESIGN = jw.design(10, shape=2.0, scale=3.0)
METHODS = ["mle", "yang-xie"]


@pytest.fixture(scope="module")
def study():
    return jw.simulate(DESIGN, METHODS, 20_000, scales=True, keep=True)


def test_replicates_are_fits_of_the_designs_draws(study):
    draws = DESIGN.draw(20_000)
    for replicate in (0, 12_800, 19_999):
        data = draws[replicate]

        def adjusted(shape, data=data):
            return oracles.profile(data, shape) - 2 * np.log(shape)

        shape, result = oracles.maximise(adjusted), study["yang-xie"]
        assert result.shapes[replicate] == pytest.approx(shape, rel=1e-6)
        statistic = 2 * (adjusted(shape) - adjusted(2.0))
        assert result.statistics[replicate] == pytest.approx(statistic, abs=1e-6)
        scale = oracles.scale(data.time, data.failed, shape)
        gaps = np.abs(np.exp(-((data.time / 3) ** 2)) - np.exp(-((data.time / scale) ** shape)))
        assert result.distances[replicate] == pytest.approx([gaps.mean(), gaps.max()], rel=1e-4)


def test_streamed_measures_equal_those_of_the_kept_replicates(study):
    result = study["yang-xie"]
    shapes, scales = result.shapes, np.exp(result.coefficients[:, 0])
    squares, plain = (shapes - 2) ** 2, (study["mle"].shapes - 2) ** 2
    expected = {
        "mean": shapes.mean(),
        "relative_bias": shapes.mean() / 2 - 1,
        "variance": shapes.var(),
        "mse": squares.mean(),
        "skewness": stats.skew(shapes),
        "kurtosis": stats.kurtosis(shapes, fisher=False),
        "relative_efficiency": plain.mean() / squares.mean(),
        "scale_bias": scales.mean() - 3,
        "scale_rmse": np.mean((scales - 3) ** 2) ** 0.5,
        "d_max": result.distances[:, 1].mean(),
    }
    assert {name: getattr(result, name).value for name in expected} == pytest.approx(expected)
    assert result.mse.se == pytest.approx(stats.sem(squares))
    difference = squares - plain
    assert study.difference("yang-xie", "mle") == pytest.approx(
        (difference.mean(), stats.sem(difference))
    )
    for level, slack in ((0.05, 1e-12), (0.07, 2e-4)):
        rate = np.mean(result.statistics > stats.chi2.isf(level, 1))
        assert result.rejection_rate(level).value == pytest.approx(rate, abs=slack)
    discrepancy = np.quantile(result.statistics, 0.9) / stats.chi2.ppf(0.9, 1) - 1
    assert result.quantile_discrepancy(0.9).value == pytest.approx(discrepancy, abs=2e-3)


@pytest.mark.slow
def test_monte_carlo_errors_are_the_spread_over_seeds():
    design = jw.design(30)
    runs = [jw.simulate(design, METHODS, 4000, seed, scales=True)["yang-xie"] for seed in range(60)]
    for name in ("bias", "variance", "relative_efficiency", "skewness"):
        values, errors = np.array([getattr(run, name) for run in runs]).T
        assert values.std(ddof=1) / errors.mean() == pytest.approx(1, abs=0.35), name


def test_threads_and_block_size_change_no_replicate(study):
    other = jw.simulate(DESIGN, METHODS, 1000, keep=True, block_size=8, threads=3)
    np.testing.assert_allclose(
        other["yang-xie"].shapes, study["yang-xie"].shapes[:1000], rtol=1e-13
    )
    alone = jw.simulate(DESIGN, METHODS, 20_000, scales=True, threads=1)
    assert alone.table() == study.table()


def test_sizes_and_failure_counts_are_data():
    jw.simulate(jw.design(20, failures=10), "mle", 100)
    before = PROGRAMS.made
    studies = jw.simulate(jw.grid(n=[15, 100], failures=[5, 12], shape=[0.5, 3]), "mle", 300)
    assert PROGRAMS.made == before
    for frame in (pd.DataFrame, pl.DataFrame):
        table = frame(studies.table())
        assert list(table["n"]) == [15] * 4 + [100] * 4
        assert "relative_bias_se" in table.columns


def test_replicates_with_no_estimate_are_counted_by_cause():
    design = jw.design(10, censored_fraction=0.8)
    result = jw.simulate(design, "mle", 3000)["mle"]
    failures = design.draw(3000).failed.sum(axis=1)
    expected = {"no failures": np.sum(failures == 0), "too few failures": np.sum(failures == 1)}
    assert result.no_estimate == expected
    np.testing.assert_array_equal(np.isnan(result.shapes), failures < 2)


def test_a_users_adjustment_and_estimator(study):
    def mine(point):
        return -0.5 * point.log_det_information - jnp.log(point.shape)

    @jw.estimator
    def moments(data):
        return 1.28 / jnp.log(data.time).std()

    own = jw.simulate(DESIGN, [mine, moments], 500, keep=True)
    np.testing.assert_allclose(own["mine"].shapes, study["yang-xie"].shapes[:500], rtol=1e-9)
    expected = 1.28 / np.log(DESIGN.draw(500).time).std(axis=1)
    np.testing.assert_allclose(own["moments"].shapes, expected, rtol=1e-12)
    with pytest.raises(jw.DataError, match="no likelihood"):
        own["moments"].rejection_rate()
    with pytest.raises(jw.DataError, match="return the shape, one number"):
        jw.simulate(DESIGN, jw.estimator(lambda data: data.time), 10)


@pytest.mark.slow
def test_the_default_cuts_a_regressions_bias_to_a_third():
    design = jw.design(covariates=np.random.default_rng(0).normal(size=(20, 3)))
    found = jw.simulate(design, ["mle", "auto"], 3000)
    assert abs(found["auto"].relative_bias.value) < found["mle"].relative_bias.value / 3


@pytest.mark.slow
def test_exact_intervals_are_right_with_three_failures_and_wald_is_not():
    few = jw.simulate(jw.design(20, failures=3), "mle", 20_000)
    exact = few.coverage(jw.quantile(0.1), widths=False)
    assert exact.kind == "exact"
    assert within(exact.too_low, 0.025)
    assert within(exact.too_high, 0.025)
    assert few.coverage(jw.quantile(0.1), "wald", widths=False).too_high.value > 0.15


@pytest.mark.slow
def test_rstar_is_right_under_type_one_censoring():
    found = jw.simulate(jw.design(20, censored_fraction=0.5), "mle", 10_000).coverage(widths=False)
    assert found.kind == "rstar"
    assert within(found.too_low, 0.025)
    assert within(found.too_high, 0.025)


@pytest.mark.slow
def test_coverage_is_that_of_the_fits_intervals():
    found = jw.simulate(DESIGN, METHODS, 200, scales=True).coverage("shape", "lr", 0.8)
    draws = DESIGN.draw(200)
    low, high = np.array(
        [jw.fit(draws[i], "mle").interval("shape", 0.8, "lr") for i in range(200)]
    ).T
    assert (found.too_low.value, found.too_high.value) == (np.mean(high < 2), np.mean(low > 2))
    assert found.width.value == pytest.approx(np.log(high / low).mean(), rel=1e-5)
