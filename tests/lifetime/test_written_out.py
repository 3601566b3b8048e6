"""Fits of our own samples, against likelihoods that are written out in SciPy.

They need none of the published data that `test_model_values.py` and its like skip without.
"""

import io

import numpy as np
import oracles
import pytest
from scipy import optimize, special, stats
from support import hessian, random_sample

import jweibull as jw

pytestmark = [
    pytest.mark.usefixtures("few_fits"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
weibull, CUT = stats.weibull_min, stats.chi2.ppf(0.95, 1)
# Few failures, among many survivors of several ages.
AGES = np.array([210.0, 380, 640, 905, 300, 700, 1200])
FAILED, COUNT = np.arange(7) < 4, np.array([1, 1, 2, 1, 150, 90, 40])
FLEET = jw.sample(AGES, FAILED, count=COUNT)


def close(found, expected, tolerance=1e-5):
    np.testing.assert_allclose(found, expected, rtol=tolerance)


def terms(time, failed, shape, scale):
    """Each unit's Weibull log-likelihood."""
    log_hazard = shape * np.log(time / scale)
    return failed * (np.log(shape / time) + log_hazard) - np.exp(log_hazard)


def spread(size, shape):
    """A standard Weibull's quantiles, at even steps."""
    return weibull.ppf((np.arange(size) + 0.5) / size, shape)


def check_maximum(log_likelihood, found, errors=None):
    """That Newton's step from `found` is nil, and that the curvature there gives the errors."""
    found = np.asarray(found, float)
    covariance = np.linalg.inv(-hessian(log_likelihood, found))
    steps = 1e-6 * np.diag(np.abs(found))
    score = [(log_likelihood(found + h) - log_likelihood(found - h)) / (2 * h.sum()) for h in steps]
    assert (np.linalg.eigvalsh(covariance) > 0).all()
    assert (np.abs(covariance @ score) < 1e-5 * np.sqrt(np.diag(covariance))).all()
    if errors is not None:
        close(errors, np.sqrt(np.diag(covariance)), 1e-3)


@pytest.mark.parametrize(
    ("family", "errors"),
    [("weibull", stats.gumbel_l), ("lognormal", stats.norm), ("loglogistic", stats.logistic)],
)
def test_an_accelerated_test_with_inspections_and_survivors(family, errors):
    text = (
        "Lower,Upper,Count,Celsius\n900,,12,60\n450,900,2,60\n0,200,1,90\n200,450,4,90\n"
        "450,900,5,90\n900,,3,90\n0,200,6,130\n200,450,5,130\n520,520,1,130\n"
    )
    lower, upper, count, celsius = np.genfromtxt(io.StringIO(text), delimiter=",", skip_header=1).T
    upper, x = np.nan_to_num(upper, nan=np.inf), 11604.518 / (celsius + 273.15)

    def log_likelihood(p):
        law = errors(p[1] + p[2] * x, 1 / p[0])
        low, high = np.log(lower + 1e-300), np.log(upper)
        chance = np.where(low == high, law.pdf(low) / upper, law.sf(low) - law.sf(high))
        return count @ np.log(chance)

    fit = jw.fit(jw.read(io.StringIO(text), arrhenius="celsius"), "mle", family)
    found = [fit.shape, *fit.coefficients]
    close(fit.log_likelihood, log_likelihood(found), 1e-10)
    check_maximum(log_likelihood, found, [fit.shape_se, *fit.coefficients_se])


@pytest.mark.parametrize(
    "method", ["mle", "cox-reid", "yang-xie", "yang-lin", "severini-empirical", "fraser-reid"]
)
def test_each_method_takes_a_count_under_multiple_censoring_as_that_many_units(method):
    each = jw.sample(np.repeat(AGES, COUNT), np.repeat(FAILED, COUNT))

    def height(shape):
        added = 0 if method == "mle" else oracles.adjustment(method, each, shape)
        return oracles.profile(each, shape) + added

    fit = jw.fit(FLEET, method)
    close(fit.shape, oracles.maximise(height))
    close(fit.test(shape=1.0, kind="lr").statistic, 2 * (height(fit.shape) - height(1.0)))


def test_the_ratio_for_equal_shapes_and_for_a_function_of_two_groups():
    data = random_sample("complete", groups=2)
    fit, times = jw.fit(data, "mle"), data.time.reshape(2, -1)
    apart = sum(oracles.profile(each, oracles.mle(each)) for each in map(jw.sample, times))
    test = fit.test_equal_shapes(kind="lr")
    close([test.statistic, test.df], [2 * (apart - oracles.profile(data, oracles.mle(data))), 1])

    def stronger(p):
        return 1 / (1 + (p["scale"][1] / p["scale"][0]) ** p["shape"])

    for share in fit.interval(stronger, kind="lr"):

        def held(p, share=share):
            scales = p[1] * np.array([[1], [(1 / share - 1) ** (1 / p[0])]])
            return terms(times, True, p[0], scales).sum()

        close(2 * (fit.log_likelihood - oracles.maximise_by_scipy(held, [1.7, 40])[1]), CUT)


def test_a_fixed_shape_has_an_exact_bound_unless_a_failure_time_is_unknown():
    found = jw.fit(FLEET, fixed={"shape": 2}).interval("scale", side="lower")
    assert found.kind == "exact"
    close(found.low**2, 2 * COUNT @ AGES**2 / stats.chi2.ppf(0.95, 2 * 5 + 2))
    fit = jw.fit(jw.interval_sample([0, 10], [10, np.inf], count=[3, 47]), fixed={"shape": 3})
    close(weibull.cdf(10, 3, scale=fit.scale), 3 / 50)
    with pytest.raises(jw.DataError, match="exact failure times"):
        fit.interval("scale", kind="exact")


def test_a_threshold_may_be_negative():
    time = 10 * spread(20, 6) - 4.5
    fit = jw.fit(jw.sample(time), model="threshold")
    assert fit.params["threshold"] < 0
    check_maximum(lambda p: terms(time - p[0], True, *p[1:]).sum(), list(fit.params.values()))


def test_near_a_threshold_with_a_shape_under_two_the_limits_are_not_the_usual_ones():
    time = 50 + 30 * spread(20, 1.5)
    fit = jw.fit(jw.sample(time), model="threshold")
    errors = np.sqrt(np.diag(fit.covariance))
    check_maximum(lambda p: terms(time - p[0], True, *p[1:]).sum(), [*fit.params.values()], errors)
    ratio, usual = fit.interval("threshold", kind="lr"), fit.interval("threshold")
    shifted = jw.sample(time - ratio.low)
    close(2 * (fit.log_likelihood - oracles.profile(shifted, oracles.mle(shifted))), CUT)
    assert "under 2" in ratio.note
    assert (usual.kind, usual.high) == ("one-sided", pytest.approx(time[0]))
    assert fit.test("threshold", usual.low).pvalue == pytest.approx(0.05, abs=1e-6)
    assert fit.interval("shape", kind="rstar").kind == "spacings"
    early = fit.interval(jw.reliability(49))
    assert 0.8 < early.low < fit.reliability(49) == early.high == 1


def test_a_threshold_with_no_local_maximum_has_the_spacings_estimate_with_ties_as_densities():
    distinct = 50 + 30 * spread(14, 0.7)
    data = jw.sample([*distinct, distinct[6]])
    with pytest.raises(jw.NoEstimateError, match=r"no local maximum.*first failure.*'mps'"):
        jw.fit(data, "mle", model="threshold")

    def log_product(p):
        law = weibull(p[1], distinct[0] - p[0], p[2])
        return np.log(np.diff([0, *law.cdf(distinct), 1])).sum() + law.logpdf(distinct[6])

    fit = jw.fit(data, model="threshold")
    assert fit.method == "mps"
    assert "no local maximum" in fit.note
    check_maximum(log_product, [distinct[0] - fit.params["threshold"], fit.shape, fit.scale])


def test_a_limited_population_whose_fraction_may_be_one_or_is_under_a_tenth():
    def tested(stop):
        lives = 30 * spread(20, 0.8)
        seen = lives[lives < stop]
        count = [*np.ones(len(seen)), 1000 - len(seen)]
        data = jw.sample([*seen, stop], np.array(count) == 1, count=count)

        def profile(fraction):
            def held(x):
                failures = np.log(fraction) + terms(seen, True, *np.exp(x))
                failing = -fraction * np.expm1(terms(stop, False, *np.exp(x)))
                return failures.sum() + count[-1] * np.log1p(-failing)

            return oracles.maximise_by_scipy(held, [0, 4])[1]

        fit = jw.fit(data, model="limited")
        close(fit.log_likelihood, profile(fit.fraction), 1e-9)
        return fit, lambda fraction: 2 * (fit.log_likelihood - profile(fraction))

    fit, ratio = tested(400)
    close(list(map(ratio, fit.interval("fraction", kind="lr"))), CUT)
    assert fit.mean == fit.quantile(0.1) == np.inf
    fit, ratio = tested(50)
    low, high = fit.interval("fraction", kind="lr")
    close([ratio(low), high, fit.test(fraction=1).statistic], [CUT, 1, ratio(1)])
    # B10 is infinite, and its lower limit is where the reliability's is 0.9.
    low, high = fit.interval(jw.quantile(0.1))
    assert high == np.inf
    close(fit.interval(jw.reliability(low), kind="lr").low, 0.9)


def test_each_labelled_mode_is_censored_by_the_others_and_the_system_is_their_product():
    lives = np.random.default_rng(1).weibull([[4], [0.9]], (2, 30)) * [[100], [200]]
    time, ages = lives.min(axis=0).clip(max=110), np.array([1.0, 60, 120])
    mode = np.where(time < 110, np.where(lives[0] < lives[1], "wear", "shock"), None)
    fit = jw.fit(jw.sample(time, time < 110, mode=mode), model="competing")
    shapes = [oracles.mle(jw.sample(time, mode == name)) for name in fit.modes]
    scales = [
        oracles.scale(time, mode == name, k) for name, k in zip(fit.modes, shapes, strict=True)
    ]
    close([fit.shape, fit.scale], [shapes, scales])
    alone = weibull.sf(ages[:, None], shapes, scale=scales)
    close([fit.at(mode=name).reliability(ages) for name in fit.modes], alone.T)
    close(fit.reliability(ages), alone.prod(axis=1))
    close(fit.incidence(ages).sum(axis=1), 1 - alone.prod(axis=1))


def test_a_regression_of_the_shape_beside_nearly_collinear_columns():
    stress = np.repeat([80.0, 100, 120, 145], 8)
    x = np.log(stress)
    life = np.exp(25 - 4.5 * x) * np.random.default_rng(0).weibull(np.exp(x - 4))
    time, failed = life.clip(max=220), life < 220
    formula = "log(stress) + I(log(stress) ** 2)"
    data = jw.sample(time, failed, covariates={"stress": stress}, formula=formula)
    fit = jw.fit(data, shape_covariates=["log(stress)"])
    # In the logs less their mean, so that differences can find the curvature.
    u, shift = x - x.mean(), np.polynomial.Polynomial([x.mean(), 1])
    of_shape, of_scale = (
        np.polynomial.Polynomial(each)(shift).coef for each in fit.params.values()
    )

    def log_likelihood(p):
        log_scale = p[2] + p[3] * u + p[4] * u**2
        return terms(time, failed, np.exp(p[0] + p[1] * u), np.exp(log_scale)).sum()

    check_maximum(log_likelihood, [*of_shape, *of_scale])
    plain = jw.fit(data, "mle").log_likelihood
    close(fit.test_plain(kind="lr").statistic, 2 * (log_likelihood([*of_shape, *of_scale]) - plain))
    close(fit.at(covariates={"stress": np.exp(x.mean())}).shape, np.exp(of_shape[0]))


def test_a_frailty_with_a_covariate():
    generator, x = np.random.default_rng(0), np.tile([0.0, 1, 2], (12, 1))
    life = 10 * np.exp(0.4 * x) * generator.weibull(2, x.shape) / generator.gamma(1, 1, (12, 1))
    time, failed = life.clip(max=60), life < 60

    def log_likelihood(p):
        variance, shape, events = p[0], p[1], failed.sum(axis=1)
        hazard, size = (time / np.exp(p[2] + p[3] * x)) ** shape, 1 / variance + events
        mixed = special.gammaln(size) - special.gammaln(1 / variance) + events * np.log(variance)
        mixed -= size * np.log1p(variance * hazard.sum(axis=1))
        return mixed.sum() + np.log(shape * hazard / time)[failed].sum()

    data = jw.sample(time.ravel(), failed.ravel(), cluster=np.arange(36) // 3, covariates=x.ravel())
    fit = jw.fit(data, model="frailty")
    found = [fit.variance, fit.shape, *fit.coefficients]
    close(fit.log_likelihood, log_likelihood(found), 1e-10)
    check_maximum(log_likelihood, found, [fit.variance_se, fit.shape_se, *fit.coefficients_se])


def test_the_posterior_of_b10_under_a_prior_on_the_shape():
    fit = jw.fit(FLEET, jw.method("bayes", prior={"shape": (1.5, 3)}))
    ends = np.log([1.5, 3])
    prior = stats.norm(ends.mean(), np.ptp(ends) / 2 / stats.norm.ppf(0.995))
    shape = np.exp(np.linspace(*prior.ppf([1e-10, 1 - 1e-10]), 200))
    # Given the shape, scale^-shape is a gamma variate, with this rate.
    rate, failures = AGES ** shape[:, None] @ COUNT, COUNT @ FAILED
    logs = (failures - 1) * np.log(shape) + shape * (COUNT * FAILED @ np.log(AGES))
    weights = special.softmax(prior.logpdf(np.log(shape)) + logs - failures * np.log(rate))
    shares = [0.025, 0.5, 0.975]
    for share, life in zip(shares, fit.posterior(jw.quantile(0.1)).quantile(shares), strict=True):
        close(weights @ stats.gamma.sf(-np.log(0.9) / life**shape * rate, failures), share, 1e-4)


def test_the_resampled_forecasts_are_those_of_a_bootstrap_in_numpy():
    time = 100 * spread(200, 1.5)
    stop, draws = 35.0, 3000
    fit = jw.fit(jw.sample(time.clip(max=stop), time < stop), "mle")
    lives = fit.scale * np.random.default_rng(0).weibull(fit.shape, (draws, 200))
    logs, failed = np.log(lives.clip(max=stop)), lives < stop
    mean_log = (logs * failed).sum(axis=1) / failed.sum(axis=1)

    def score(shape):
        return 1 / shape + mean_log - (special.softmax(shape[:, None] * logs, 1) * logs).sum(axis=1)

    shape = optimize.newton(score, np.ones(draws))
    location = (special.logsumexp(shape[:, None] * logs, 1) - np.log(failed.sum(axis=1))) / shape
    best = np.log(fit.scale)
    laws = {
        "direct": (shape, location),
        "gpq": (fit.shape**2 / shape, best + (best - location) * shape / fit.shape),
    }
    for kind, (shapes, locations) in laws.items():
        now, then = weibull.logsf([[stop], [stop + 25]], shapes, scale=np.exp(locations))
        cdf = stats.binom.cdf(np.arange(100)[:, None], (time > stop).sum(), -np.expm1(then - now))
        found = fit.forecast(25, 0.9, kind, draws=draws)
        expected = np.searchsorted(cdf.mean(axis=1), [0.05, 0.95])
        assert [found.low, found.high] == pytest.approx(expected, abs=1)
