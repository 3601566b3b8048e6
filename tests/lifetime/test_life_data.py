"""Regression, inspections, truncation and other families."""

import jax.numpy as jnp
import mpmath
import numpy as np
import oracles
import pytest
from jax.scipy import special as jax_special
from scipy import stats
from support import jit, random_sample, real_file, regression_sample

import jweibull as jw
from jweibull import pure

pytestmark = pytest.mark.usefixtures("few_fits")
INF = np.inf


@pytest.mark.parametrize(
    ("family", "coefficients", "shape", "log_likelihood"),
    [
        ("weibull", [64.8472587, -17.7295984], 0.776553822, -300.817641),
        ("lognormal", [59.4464722, -16.3908348], 0.65039941, -303.602068),
        ("loglogistic", [62.969384, -17.3702791], 1.17057086, -303.153103),
    ],
)
def test_regression_agrees_with_survreg(family, coefficients, shape, log_likelihood):
    fit = jw.fit(
        jw.read(real_file("nelson_insulating_fluid.csv"), inverse_power="kv"), "mle", family
    )
    found = [*fit.coefficients, fit.shape, fit.log_likelihood]
    assert found == pytest.approx([*coefficients, shape, log_likelihood], rel=1e-6)
    if family == "weibull":
        assert fit.coefficients_se == pytest.approx([5.619776, 1.606839], rel=1e-6)


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("weibull", [26296.8452, 1.05844585, -135.15272]),
        ("lognormal", [25418.6668, 0.59538247, -134.549648]),
        ("loglogistic", [21166.1376, 1.13592405, -135.008373]),
    ],
)
def test_censored_families_agree_with_survreg(family, expected):
    fit = jw.fit(jw.read(real_file("nelson_generator_fans.csv")), "mle", family)
    assert [fit.scale, fit.shape, fit.log_likelihood] == pytest.approx(expected, rel=1e-6)
    if family == "weibull":
        errors = [fit.scale_se / fit.scale, fit.shape_se / fit.shape]
        assert errors == pytest.approx([0.465890, 0.253439], abs=5e-7)


def test_interval_regression_agrees_with_survreg():
    fit = jw.fit(jw.read(real_file("smrd2_NewTechnology.csv"), arrhenius="DegreesC"), "mle")
    found = [*fit.coefficients, fit.shape, fit.log_likelihood]
    assert found == pytest.approx([-10.5336718, 0.855790055, 2.2847842, -89.9304034], rel=1e-6)


def test_equal_shapes_agrees_with_survreg():
    fit = jw.fit(jw.read(real_file("nelson_insulating_fluid.csv"), group="kv"), "mle")
    test = fit.test_equal_shapes(kind="lr")
    assert [fit.shape, test.statistic, test.df] == pytest.approx(
        [0.799301203, 8.794086, 6], rel=1e-6
    )


def test_the_adjusted_test_of_equal_shapes():
    data = random_sample("complete", groups=2)

    def peak(sample):
        def adjusted(shape):
            return oracles.profile(sample, shape) + oracles.adjustment("cox-reid", sample, shape)

        return adjusted(oracles.maximise(adjusted))

    apart = sum(peak(jw.sample(data.time[data.group == group])) for group in (0, 1))
    test = jw.fit(data, "cox-reid").test_equal_shapes(kind="lr")
    assert test.statistic == pytest.approx(2 * (apart - peak(data)), rel=1e-7)


def test_three_wide_intervals():
    fit = jw.fit(jw.interval_sample([1, 10, 100], [10, 100, 1000]), "mle")
    expected = [0.653056, 73.3931, -3.715218]
    assert [fit.shape, fit.scale, fit.log_likelihood] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("lower", "upper"), [([1], [10]), ([1, 2], [5, 9]), ([0, 0], [1, 2]), ([0, 2], [1, INF])]
)
def test_intervals_with_no_estimate(lower, upper):
    with pytest.raises(jw.NoEstimateError):
        jw.fit(jw.interval_sample(lower, upper), "mle")


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
def test_interval_probabilities_when_narrow_or_far_in_a_tail(family, x64):
    survival = {
        "weibull": lambda z: mpmath.exp(-mpmath.exp(z)),
        "lognormal": lambda z: mpmath.ncdf(-z),
        "loglogistic": lambda z: 1 / (1 + mpmath.exp(z)),
    }[family]
    value = jit(lambda data: pure.log_likelihood(data, 2.0, 0.0))
    cases = [
        (1, 1 + 1e-12),
        (1, 1.004),
        (1e-6, 2e-6),
        (0, 1e-6),
        (25, 26),
        (25, 25 + 1e-9),
        (0.1, 9),
    ]
    for lower, upper in cases:
        with mpmath.workdps(400):
            ends = [survival(2 * mpmath.log(end)) if end else 1 for end in (lower, upper)]
            expected = float(mpmath.log(ends[0] - ends[1]))
        data = pure.sample(jw.interval_sample([lower], [upper]), family=family)
        assert float(value(data)) == pytest.approx(expected, rel=1e-9), (lower, upper)


TRUNCATED = {
    "time": [12.0, 15, 21, 25, 30, 33, 41, 48, 52, 60],
    "failed": [1, 1, 0, 1, 1, 1, 0, 1, 1, 0],
    "entry": [0.0, 5, 10, 0, 20, 15, 30, 25, 40, 10],
}


def test_truncation_agrees_with_lifelines():
    # From lifelines 0.30's WeibullFitter, whose own tolerance is about 1e-5.
    fit = jw.fit(jw.sample(**TRUNCATED), "mle")
    assert [fit.shape, fit.scale, fit.log_likelihood] == pytest.approx(
        [1.503069, 33.335016, -29.405185], rel=1e-4
    )


def test_truncation_with_intervals_and_covariates_maximises_the_written_out_likelihood():
    upper = np.where(TRUNCATED["failed"], np.add(TRUNCATED["time"], 4), INF)
    x = np.arange(10) % 3.0
    data = jw.interval_sample(TRUNCATED["time"], upper, entry=TRUNCATED["entry"], covariates=x)

    def log_likelihood(p):
        law = stats.weibull_min(np.exp(p[0]), scale=np.exp(p[1] + p[2] * x))
        return np.sum(np.log(law.sf(data.lower) - law.sf(upper)) - law.logsf(data.entry))

    best, peak = oracles.maximise_by_scipy(log_likelihood, [0.5, 3.5, 0.1])
    fit = jw.fit(data, "mle")
    assert [np.log(fit.shape), *fit.coefficients] == pytest.approx(best, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(peak, rel=1e-10)


@pytest.mark.parametrize("method", ["mle", "cox-reid", "yang-lin", "severini", "fraser-reid"])
def test_dummy_covariates_give_the_group_results(method):
    groups = random_sample("complete", n=8, groups=3)
    dummies = jw.sample(groups.time, covariates=np.eye(3)[groups.group][:, 1:])
    expected, fit = jw.fit(groups, method), jw.fit(dummies, method)
    assert fit.shape == pytest.approx(expected.shape, rel=1e-9)
    assert fit.shape_se == pytest.approx(expected.shape_se, rel=1e-7)
    np.testing.assert_allclose(fit.at(covariates=np.eye(3)[:, 1:]).scale, expected.scale, rtol=1e-9)


def test_cox_reid_gives_the_lognormal_its_unbiased_variance():
    data = regression_sample()
    matrix = np.column_stack([np.ones(24), data.covariates])
    coefficients, (squares,), *_ = np.linalg.lstsq(matrix, np.log(data.time))
    fit = jw.fit(data, "cox-reid", "lognormal")
    assert fit.shape**-2 == pytest.approx(squares / (24 - 3), rel=1e-10)
    np.testing.assert_allclose(fit.coefficients, coefficients, rtol=1e-10)


def test_auto_in_a_regression_is_unbiased_whatever_the_censoring():
    assert jw.fit(regression_sample()).method == "unbiased"
    assert jw.fit(regression_sample(limit=4.0)).method == "unbiased"


def test_badly_scaled_columns_just_work():
    data = regression_sample()
    awkward = data.covariates * [1e-12, 1e3] + [0, 1.7e9]
    fit, expected = jw.fit(jw.sample(data.time, covariates=awkward), "mle"), jw.fit(data, "mle")
    assert fit.shape == pytest.approx(expected.shape, rel=1e-8)
    np.testing.assert_allclose(fit.coefficients[1:] * [1e-12, 1e3], expected.coefficients[1:], 1e-7)


def test_collinear_and_separating_columns_are_named():
    data = regression_sample()
    heat = data.covariates[:, 0]
    with pytest.raises(jw.DataError, match="'twice' is collinear with 'heat'"):
        jw.fit(jw.sample(data.time, covariates={"heat": heat, "twice": 2 * heat + 1}))
    with pytest.raises(jw.DataError, match="'one' is constant"):
        jw.fit(jw.sample(data.time, covariates={"heat": heat, "one": np.ones(24)}))
    cold = np.arange(24) < 5
    with pytest.raises(jw.NoEstimateError, match="coefficient of 'cold'"):
        jw.fit(jw.sample(data.time, ~cold, covariates={"heat": heat, "cold": cold}))


def test_coefficient_tests_are_likelihood_ratios():
    data = regression_sample()
    fit = jw.fit(data, "mle")
    smaller = jw.fit(jw.sample(data.time, covariates=data.covariates[:, 0]), "mle")
    expected = 2 * (fit.log_likelihood - smaller.log_likelihood)
    assert fit.test_coefficients("load", kind="lr").statistic == pytest.approx(expected)
    assert fit.test("load", kind="lr").statistic == pytest.approx(expected, rel=1e-7)
    assert fit.test_coefficients().df == 2


def test_stress_transforms():
    assert jw.arrhenius(25) == pytest.approx(11604.518 / 298.15)
    assert jw.arrhenius(77, unit="fahrenheit") == pytest.approx(jw.arrhenius(25))
    with pytest.raises(jw.DataError, match=r"row 2 .*positive"):
        jw.inverse_power([1, 0])


def test_a_users_family_equals_the_built_in_one():
    copy = jw.family(lambda z: z - jnp.exp(z), lambda z: -jnp.exp(z))
    data = random_sample("type2")
    fit, expected = jw.fit(data, "severini", copy), jw.fit(data, "severini")
    assert [fit.shape, fit.scale, fit.mean, fit.quantile(0.1)] == pytest.approx(
        [expected.shape, expected.scale, expected.mean, expected.quantile(0.1)], rel=1e-8
    )


def test_a_family_that_is_not_log_concave():
    cauchy = jw.family(
        lambda z: -jnp.log(np.pi * (1 + z**2)), lambda z: jnp.log(jnp.arctan2(1.0, z) / np.pi)
    )
    y = np.array([-0.4, -0.1, 0.0, 0.2, 0.3, 0.7, 25.0])
    best, _ = oracles.maximise_by_scipy(
        lambda p: stats.cauchy.logpdf(y, p[1], np.exp(-p[0])).sum(), [0.5, 0.1]
    )
    fit = jw.fit(jw.sample(np.exp(y)), "mle", cauchy)
    assert np.log([fit.shape, fit.scale]) == pytest.approx(best, abs=1e-6)
    assert fit.mean == INF


def test_a_family_whose_functions_disagree_is_refused():
    with pytest.raises(jw.DataError, match="disagree"):
        jw.family(lambda z: -(z**2) / 2, lambda z: jax_special.log_ndtr(-z))


def test_ten_thousand_groups():
    data = random_sample("complete", n=5, groups=10_000)
    fit = jw.fit(data, "cox-reid")
    assert abs(fit.shape - 1.7) < 4 * fit.shape_se
    assert fit.mle.shape > 1.15 * 1.7
