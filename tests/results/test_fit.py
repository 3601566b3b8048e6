"""One fit: hard samples, invariances, refusals, and what is printed."""

import numpy as np
import oracles
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import special
from support import random_sample

import jweibull as jw
from jweibull.runtime.compiling import PROGRAMS


@pytest.mark.parametrize(
    ("time", "failed", "count", "expected"),
    [
        ([1, 2, 3, 4, 5, 6], [1] * 5 + [0], [1] * 5 + [100], (1.21554, 71.8322)),
        ([2, 8, 9, 20, 20], [1, 1, 1, 1, 0], [1, 9, 5, 10, 75], (1.80936, 40.0725)),
        ([500, 600, 700, 800], None, None, (6.68449, 697.455)),
        ([5e202, 6e202, 7e202, 8e202], None, None, (6.68449, 697.455e200)),
        ([5e-198, 6e-198, 7e-198, 8e-198], None, None, (6.68449, 697.455e-200)),
    ],
)
def test_samples_that_break_naive_solvers(time, failed, count, expected):
    fit = jw.fit(jw.sample(time, failed, count=count), "mle")
    assert (fit.shape, fit.scale) == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("shape", [0.1, 500])
def test_extreme_shapes(shape):
    fit = jw.fit(jw.sample(6000 * np.random.default_rng(1).weibull(shape, 10_000)), "mle")
    assert abs(fit.shape - shape) < 4 * fit.shape_se
    assert abs(np.log(fit.scale / 6000)) < 4 * fit.scale_se / fit.scale


@pytest.mark.parametrize(
    ("time", "failed", "method", "message"),
    [
        ([13760, 13467, 12011, 7798, 7928], [1, 0, 0, 0, 0], "mle", "only failure is the longest"),
        ([10, 10, 10], None, "mle", "times do not vary"),
        ([10, 10, 10], None, "auto", "times do not vary"),
        ([1, 2, 3], [0, 0, 0], "mle", "no failures"),
        ([1, 2], None, "yang-xie", "too few failures"),
    ],
)
def test_no_estimate_is_an_error(time, failed, method, message):
    with pytest.raises(jw.NoEstimateError, match=message):
        jw.fit(jw.sample(time, failed), method)


@pytest.mark.parametrize(
    ("scheme", "groups", "method", "message"),
    [
        ("multiple", 1, "ross", "multiply censored.*use one of mle"),
        ("type1", 1, "ross", "Type I"),
        ("type2", 1, "quantile", "Type II"),
        ("complete", 2, "yang-xie", "several groups"),
        ("complete", 1, "best", "unknown method"),
    ],
)
def test_a_method_that_does_not_apply_is_refused(scheme, groups, method, message):
    with pytest.raises(jw.DataError, match=message):
        jw.fit(random_sample(scheme, groups=groups), method)


@pytest.mark.parametrize(
    ("scheme", "groups", "method"),
    [
        ("complete", 1, "yang-xie"),
        ("type1", 1, "yang-xie"),
        ("type2", 2, "yang-lin"),
        ("multiple", 1, "unbiased"),
    ],
)
def test_auto_chooses_by_the_scheme(scheme, groups, method):
    assert jw.fit(random_sample(scheme, groups=groups)).method == method


@st.composite
def censored_rows(draw):
    row = st.tuples(st.integers(1, 400), st.booleans(), st.integers(1, 3))
    time, failed, count = map(
        np.array, zip(*draw(st.lists(row, min_size=5, max_size=10)), strict=True)
    )
    assume(len(set(time[failed])) >= 3)
    return time * 1.0, failed, count


def estimates(time, failed, count, method):
    fit = jw.fit(jw.sample(time, failed, count=count, scheme="multiple"), method)
    return np.array([fit.shape, np.log(fit.scale)])


METHODS = st.sampled_from(["mle", "cox-reid", "severini-empirical", "lse"])


@given(censored_rows(), METHODS, st.integers(-150, 150))
def test_the_unit_of_time_does_not_matter(rows, method, exponent):
    time, *rest = rows
    expected = estimates(*rows, method) + np.array([0, exponent * np.log(10)])
    np.testing.assert_allclose(estimates(time * 10.0**exponent, *rest, method), expected, rtol=1e-8)


@given(censored_rows(), METHODS, st.floats(0.05, 20))
def test_a_power_of_time_divides_the_shape(rows, method, power):
    time, *rest = rows
    expected = estimates(*rows, method) * [1 / power, power]
    np.testing.assert_allclose(estimates(time**power, *rest, method), expected, rtol=1e-8)


@given(censored_rows(), METHODS, st.integers(0, 1000))
def test_row_order_does_not_matter(rows, method, seed):
    order = np.random.default_rng(seed).permutation(len(rows[0]))
    shuffled = estimates(*(part[order] for part in rows), method)
    np.testing.assert_allclose(shuffled, estimates(*rows, method), rtol=1e-9)


@given(censored_rows(), METHODS)
def test_counts_equal_repeated_rows(rows, method):
    time, failed, count = rows
    repeated = estimates(np.repeat(time, count), np.repeat(failed, count), None, method)
    np.testing.assert_allclose(repeated, estimates(*rows, method), rtol=1e-9)


@given(censored_rows(), st.sampled_from(["mle", "severini-empirical"]), st.integers(1, 60))
def test_padding_does_not_matter(rows, method, size):
    fills = 1e300, True, 0
    padded = [np.append(part, [fill] * size) for part, fill in zip(rows, fills, strict=True)]
    np.testing.assert_allclose(estimates(*padded, method), estimates(*rows, method), rtol=1e-9)


def test_standard_errors_and_wald_limits_come_from_the_observed_information():
    data = random_sample("multiple")
    fit = jw.fit(data, "mle")
    b, a, r = fit.shape, fit.scale, data.failures
    y = np.log(data.time / a)
    e = np.exp(b * y)
    cross = -b * np.sum(y * e) / a
    information = [[r / b**2 + np.sum(y**2 * e), cross], [cross, r * b**2 / a**2]]
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    assert [fit.shape_se, fit.scale_se] == pytest.approx(errors, rel=1e-7)
    limits = b * np.exp(np.array([-1, 1]) * special.ndtri(0.975) * errors[0] / b)
    assert list(fit.interval(kind="wald")) == pytest.approx(limits, rel=1e-7)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_predictions_agree_with_scipy(family):
    data = random_sample("multiple", seed=1)
    fit = jw.fit(data, "mle", family)
    twin, times = fit.to_scipy(), np.array([1e-3, 10, 200])
    assert fit.mean == pytest.approx(twin.mean())
    np.testing.assert_allclose(fit.quantile([1e-9, 0.1, 0.99]), twin.ppf([1e-9, 0.1, 0.99]))
    np.testing.assert_allclose(fit.reliability(times), twin.sf(times))
    np.testing.assert_allclose(fit.at().hazard(times), twin.pdf(times) / twin.sf(times))
    assert fit.reliability([0, np.inf]).tolist() == [1, 0]
    terms = np.where(data.failed, twin.logpdf(data.time), twin.logsf(data.time))
    assert fit.log_likelihood == pytest.approx(terms.sum())


def test_a_tail_too_heavy_for_a_mean():
    assert jw.fit(random_sample("multiple"), "mle", "loglogistic").mean == np.inf


def test_the_printed_fit_can_be_checked_against_other_packages():
    fit = jw.fit(jw.dataset("aircraft-components"))
    text = str(fit)
    for part in (
        "Type II",
        "yang-xie",
        "exp(-(t/scale)^shape)",
        " 1.20 ",
        " 1.42",
        " 0.662 ",
        "B10",
    ):
        assert part in text
    line = fit.summary().to_dict()["estimates"][0]
    assert [line["estimate"], line["mle"], line["low"]] == pytest.approx(
        [1.204471, 1.417457, 0.6615606]
    )
    assert "<table>" in fit._repr_html_()


@pytest.mark.slow
def test_a_group_without_failures_is_reported_and_does_not_stop_the_fit():
    data = random_sample("type1")
    time, failed = np.append(data.time, [48] * 4), np.append(data.failed, [False] * 4)
    fit = jw.fit(jw.sample(time, failed, group=["hot"] * 12 + ["cold"] * 4), "mle")
    assert fit.shape == pytest.approx(oracles.mle(data))
    assert fit.scale[1] == np.inf
    assert "no failures in group cold" in str(fit.summary(kind="wald"))
    bound = fit.interval(jw.quantile(0.1), kind="wald", group="cold")
    assert 0 < bound.low < 48
    assert (bound.high, bound.kind) == (np.inf, "conservative")


def test_a_size_in_a_known_bucket_is_not_compiled_again():
    jw.fit(random_sample("complete", n=5), "mle")
    before = PROGRAMS.made
    for n in (3, 11, 20, 32):
        jw.fit(random_sample("complete", n=n), "mle")
    assert PROGRAMS.made == before


def test_influence_is_the_derivative_in_a_rows_count():
    data = random_sample("multiple")
    count = np.full(12, 100_000)

    def fit_with(count):
        return jw.fit(jw.sample(data.time, data.failed, count=count), "mle")

    step = np.eye(12, dtype=int)[3]
    change = (fit_with(count + step).shape - fit_with(count - step).shape) / 2
    assert fit_with(count).influence()[3] == pytest.approx(change, rel=1e-6)
