"""The default outside the papers' schemes, its fallbacks, and the expectations behind it."""

import jax
import numpy as np
import pytest
from support import jit, within

import jweibull as jw
from jweibull import pure

pytestmark = [
    pytest.mark.usefixtures("small_studies", "few_fits"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
TIME = np.array([12.0, 30, 30, 41, 55, 55, 72, 90])
FAILED = np.array([1, 0, 1, 1, 0, 1, 0, 1], bool)
RANDOM = jw.design(5, censored_fraction=0.6, censoring="random", min_failures=1)


def test_a_normal_sample_is_charged_one_and_a_half_more_degrees_of_freedom():
    squares = len(TIME) * np.log(TIME).var()
    fit = jw.fit(jw.sample(TIME), family="lognormal")
    assert (fit.method, fit.shape**2) == ("unbiased", pytest.approx((8 - 2.5) / squares))


def test_rare_failures_before_a_cutoff_give_the_exactly_unbiased_estimate():
    data = jw.sample([*TIME[:5], 100], [1] * 5 + [0], count=[1] * 5 + [10**7])
    assert jw.fit(data, "unbiased").shape == pytest.approx(4 / np.log(100 / TIME[:5]).sum(), 1e-4)


def test_watching_each_unit_to_a_known_end_is_the_type_one_expectation():
    time, failed = np.minimum(TIME, 60), TIME < 60
    known, watched = jw.sample(time, failed), jw.sample(time, failed, entry=np.full(8, 1e-30))
    one, other = (jw.fit(data, "unbiased") for data in (known, watched))
    assert other.shape == pytest.approx(one.shape, rel=5e-3)
    assert other.interval("shape") == pytest.approx(one.interval("shape"), rel=5e-3)


def test_counts_order_and_the_unit_of_time_change_nothing():
    count = np.array([1, 3, 1, 2, 1, 1, 4, 1])
    order = np.random.default_rng(0).permutation(count.sum())
    one = jw.fit(jw.sample(TIME, FAILED, count=count))
    other = jw.fit(jw.sample(np.repeat(TIME, count)[order] / 7, np.repeat(FAILED, count)[order]))
    assert other.shape == pytest.approx(one.shape, rel=1e-9)
    assert other.interval() == pytest.approx(one.interval(), rel=1e-7)


@pytest.fixture(scope="module")
def study(small_studies):
    return jw.simulate(RANDOM, ["mle", "auto"], 60, keep=True)


@pytest.mark.slow
def test_fits_batches_studies_and_the_pure_layer_fall_back_alike(study):
    draws, result = RANDOM.draw(60), study["auto"]
    usable = np.isfinite(study["mle"].estimates)
    np.testing.assert_array_equal(np.isfinite(result.estimates), usable)
    usable &= ~draws.failed.all(axis=1)  # one fit would see that such a sample is complete
    time, failed = draws.time[usable], draws.failed[usable]
    fits = [jw.fit(jw.sample(*row, scheme="multiple")) for row in zip(time, failed, strict=True)]
    shapes, fell_back = [fit.shape for fit in fits], [bool(fit.note) for fit in fits]
    np.testing.assert_allclose(result.estimates[usable], shapes, rtol=1e-5)
    assert result.fell_back == sum(fell_back) > 0
    assert f"{result.fell_back} by the next best method" in str(study)
    statistics = [fit.test(shape=1.0, kind="lr").statistic for fit in fits]
    np.testing.assert_allclose(result.statistics[usable], statistics, atol=1e-5)

    batch = jw.fit_batch(time, failed, "auto", scheme="multiple")
    np.testing.assert_allclose(batch.shape, shapes, rtol=1e-7)
    np.testing.assert_array_equal(batch.fell_back, fell_back)
    with jax.enable_x64(True):
        found = jit(jax.vmap(lambda *row: pure.estimate(pure.sample(*row), "auto")))(time, failed)
    np.testing.assert_allclose(found.shape, shapes, rtol=1e-7)


@pytest.mark.slow
def test_influence_follows_the_charge_too():
    time, count = TIME + np.arange(8) / 10, np.full(8, 200)
    fit = jw.fit(jw.sample(time, FAILED, count=count))
    more = jw.fit(jw.sample(time, FAILED, count=count + np.eye(8, dtype=int)[0]))
    assert fit.influence()[0] == pytest.approx(more.shape - fit.shape, rel=0.01)


def test_a_stored_study_keeps_the_method_that_auto_was(study, tmp_path):
    old, new = tmp_path / "old.json", tmp_path / "new.json"
    then = jw.simulate(RANDOM, ["mle", "cox-reid"], 60, checkpoint=old)
    assert jw.simulate(RANDOM, replicates=60, checkpoint=old)["auto"].mse == then["cox-reid"].mse
    for _ in range(2):
        resumed = jw.simulate(RANDOM, replicates=60, checkpoint=new)["auto"]
        assert (resumed.mse, resumed.fell_back) == (study["auto"].mse, study["auto"].fell_back)


@pytest.mark.slow
def test_progressive_censoring_has_an_unbiased_default_and_exact_intervals():
    design = jw.design(12, removals=[4, 0, 2, 0, 1])
    found = jw.simulate(design, "auto", 20_000)
    assert within(found["auto"].relative_bias, 0)
    coverage = found.coverage(jw.quantile(0.1), widths=False)
    assert coverage.kind == "exact"
    assert within(coverage.too_low, 0.025)
    assert within(coverage.too_high, 0.025)
    fit = jw.fit(design.draw(1)[0])
    assert fit.interval().kind == "exact"
    assert fit.shape == pytest.approx(found["auto"].estimates[0], rel=1e-5)


@pytest.mark.slow
def test_type_one_groups_have_two_unbiased_methods():
    design = jw.design([6] * 5, censored_fraction=0.4)
    found = jw.simulate(design, ["yang-lin", "yang-lin-tuned", "unbiased"], 8000)
    assert found["yang-lin"].relative_bias.value < -0.02
    assert abs(found["yang-lin-tuned"].relative_bias.value) < 0.01
    assert abs(found["unbiased"].relative_bias.value) < 0.01
