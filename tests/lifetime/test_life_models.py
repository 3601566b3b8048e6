"""What holds for every life model, on samples of our own."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from support import random_sample, regression_sample

import jweibull as jw

pytestmark = [
    pytest.mark.usefixtures("few_fits"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
UNITS = 60
MODELS = {
    "threshold": {"model": "threshold"},
    "limited": {"model": "limited"},
    "mixture": {"model": "mixture"},
    "competing": {"model": "competing"},
    "gengamma": {"family": "gengamma"},
}


def lives(name):
    generator = np.random.default_rng(2)
    early, late = 15 * generator.weibull(2.5, UNITS), 70 * generator.weibull(4, UNITS)
    weak = generator.random(UNITS) < 0.5
    return {
        "threshold": 20 + 3 * early,
        "limited": np.where(weak, 2 * early, np.inf),
        "mixture": np.where(weak, early, late),
        "competing": np.minimum(late, 150 * generator.weibull(0.7, UNITS)),
        "gengamma": 50 * generator.gamma(3, 1 / 3, UNITS),
    }[name]


def survival(name, p, t):
    """Written apart from the package."""
    t = np.asarray(t, float)
    if name == "gengamma":
        a, power = p["q"] ** -2, p["q"] * p["shape"]
        return stats.gengamma.sf(t, a, power, scale=p["scale"] * a ** (-1 / power))
    each = stats.weibull_min.sf(t[..., None], p["shape"], p.get("threshold", 0), p["scale"])
    if name == "limited":
        return 1 - p["fraction"] * (1 - each[..., 0])
    return (each * p["weights"]).sum(-1) if name == "mixture" else each.prod(-1)


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_row_has_the_likelihood_that_it_should_in_any_unit(name):
    life, row = lives(name), np.arange(UNITS)
    entry = np.where((row % 5 == 0) & (life > 12), 6.0, 0.0)
    lower = np.where(row % 3 == 1, life * 0.9, np.where(row == 2, 0.0, life)).clip(max=80)
    upper = np.where(life > 80, np.inf, np.where(row % 3 == 1, life * 1.1, life))
    lower, count = np.where(life > 80, 80, lower), 1 + row % 2

    def fitted(unit):
        data = jw.interval_sample(lower * unit, upper * unit, count=count, entry=entry * unit)
        return jw.fit(data, "mle", **MODELS[name])

    def log_likelihood(p):
        exact, step = lower == upper, 1e-5 * lower
        chance = np.where(lower > 0, survival(name, p, lower - step * exact), 1.0)
        chance -= np.where(
            upper < np.inf,
            survival(name, p, np.nan_to_num(upper + step * exact).clip(max=1e4)),
            0.0,
        )
        chance /= np.where(exact, 2 * step, 1.0) * np.where(entry > 0, survival(name, p, entry), 1)
        return count @ np.log(chance)

    fit, other = fitted(1.0), fitted(1e-7)
    assert fit.log_likelihood == pytest.approx(log_likelihood(fit.params), abs=1e-6)
    for key, value in fit.params.items():
        unit = 1e-7 if key in ("scale", "threshold") else 1
        np.testing.assert_allclose(other.params[key], value * unit, rtol=1e-7)
        if key != "weights":
            nudged = (log_likelihood(fit.params | {key: value * by}) for by in (0.999, 1.001))
            assert max(nudged) < fit.log_likelihood
    np.testing.assert_allclose(survival(name, fit.params, fit.quantile([0.01, 0.3])), [0.99, 0.7])
    if name != "limited":
        area = integrate.quad(lambda t: survival(name, fit.params, t), 0, 1000, points=[20, 80])[0]
        assert fit.mean == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "threshold", "fixed": {"threshold": 0}},
        {"model": "limited", "fixed": {"fraction": 1}},
        {"model": "mixture", "components": 1},
        {"model": "competing", "components": 1},
        {"family": "gengamma", "fixed": {"q": 1}},
    ],
    ids=lambda options: next(iter(options.values())),
)
def test_each_reduces_to_the_plain_weibull(options):
    data = random_sample("complete", n=20)
    fit, plain = jw.fit(data, **options), jw.fit(data, "mle")
    found = np.hstack([fit.shape, fit.scale, fit.aic, fit.shape_se])
    np.testing.assert_allclose(found, [plain.shape, plain.scale, plain.aic, plain.shape_se])


@pytest.mark.slow
def test_adjustments_and_r_star_reduce_to_the_plain_weibulls_too():
    data, options = random_sample("multiple", n=20), {"model": "limited", "fixed": {"fraction": 1}}
    target, method = jw.quantile(0.1), "severini-empirical"
    found, plain = jw.fit(data, method, **options), jw.fit(data, method)
    assert found.shape == pytest.approx(plain.shape, rel=1e-7)
    assert found.interval(target).kind == "rstar"
    np.testing.assert_allclose(found.interval(target), plain.interval(target), rtol=1e-6)
    assert pickle.loads(pickle.dumps(found)).params == found.params


def test_modes_found_at_inspections_have_their_cumulative_incidence():
    lower, upper = [0, 0, 10, 10, 10, 30, 30, 60], [10, 10, 30, 30, 30, 60, 60, np.inf]
    mode, count = ["a", "b", "a", "b", None, "a", "b", ""], [9, 1, 6, 5, 3, 3, 14, 8]
    fit = jw.fit(jw.interval_sample(lower, upper, count=count, mode=mode), model="competing")
    laws = [stats.weibull_min(k, scale=s) for k, s in zip(fit.shape, fit.scale, strict=True)]

    def chance(low, high, label):
        modes = {"a": [0], "b": [1]}.get(label, [0, 1])
        return sum(
            integrate.quad(lambda t, j=j: laws[j].pdf(t) * laws[1 - j].sf(t), low, high)[0]
            for j in modes
        )

    expected = count @ np.log(list(map(chance, lower, upper, mode)))
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)
    assert fit.incidence(30)[1] == pytest.approx(chance(0, 30, "b"), rel=1e-7)


def test_a_spike_on_a_few_close_times_does_not_displace_the_mixture():
    early, late = stats.weibull_min.ppf(np.linspace(0.06, 0.94, 9), [[2], [4]], scale=[[20], [100]])
    fit = jw.fit(jw.sample([*early, *late, 88.0, 88.3, 88.7]), model="mixture")
    assert fit.shape.max() < 10
    assert 0.3 < fit.weights[0] < 0.5


def test_a_fixed_shape_gives_the_chi_squared_bounds():
    for scheme, extra in (("type2", 0), ("type1", 2)):
        data = random_sample(scheme)
        fit, total = jw.fit(data, fixed={"shape": 2}), np.sum(data.time**2)
        cuts = stats.chi2.ppf([0.975, 0.025], 2 * data.failures + np.array([extra, 0]))
        scales = np.sqrt(2 * total / cuts)
        np.testing.assert_allclose(fit.interval("scale"), scales, rtol=1e-7)
        np.testing.assert_allclose(fit.interval(jw.reliability(9)), np.exp(-81 / scales**2))
        assert fit.aic == pytest.approx(2 - 2 * fit.log_likelihood)


def test_with_no_failures_a_fixed_shape_gives_a_bound_and_no_estimate():
    data = jw.sample([500, 1000], [0, 0], count=[10, 12])
    fit, total = jw.fit(data, fixed={"shape": 2}), 10 * 500**2 + 12 * 1000**2
    found = fit.interval("scale", side="lower")
    assert fit.scale == found.high == np.inf
    assert found.low == pytest.approx(np.sqrt(total / -np.log(0.05)))
    assert "no failures" in str(fit)
    with pytest.raises(jw.NoEstimateError, match="fix the shape"):
        jw.fit(data)


def test_a_fixed_coefficient_is_the_top_of_the_profile_there():
    data = regression_sample()
    free, held = jw.fit(data, "mle"), jw.fit(data, fixed={"heat": 0.2})
    drop = 2 * (free.log_likelihood - held.log_likelihood)
    assert held.coefficients[1] == 0.2
    assert drop == pytest.approx(free.test("heat", 0.2, kind="lr").statistic)
    assert not held.covariance[2].any()


def test_a_users_model_takes_fixed_parameters_whole_or_in_part():
    y, x = np.array([1.2, 2.9, 5.3, 6.8, 9.4]), np.arange(5.0)

    def normal(p, data):
        import jax.scipy.stats

        return jax.scipy.stats.norm.logpdf(data["y"], p["b"][0] + p["b"][1] * data["x"], p["sd"])

    model = jw.model(normal, {"b": np.zeros(2), "sd": 1.0}, "sd")
    fit = jw.fit({"x": x, "y": y}, model=model, fixed={"b[0]": 1.0, "sd": 0.5})
    slope = x @ (y - 1) / (x @ x)
    np.testing.assert_allclose(np.hstack(list(fit.params.values())), [1, slope, 0.5])
    np.testing.assert_allclose(np.diag(fit.covariance), [0, 0.25 / (x @ x), 0])
    assert fit.aic == pytest.approx(2 - 2 * fit.log_likelihood)
    half = 1.959964 * 0.5 / np.sqrt(x @ x)
    np.testing.assert_allclose(fit.interval("b[1]", kind="lr"), [slope - half, slope + half])


def test_a_comparison_is_ranked_and_keeps_a_model_with_no_estimate():
    data = jw.sample(100 + 50 * stats.weibull_min.ppf(np.linspace(0.03, 0.97, 14), 0.6))
    ranked = jw.compare(data, ["plain", "threshold", "limited"], ["weibull", "lognormal"])
    fitted = [row for row in ranked if row.fit is not None]
    assert [row.aic for row in fitted] == sorted(row.fit.aic for row in fitted)
    assert ranked[0].aicc == pytest.approx(
        ranked[0].aic + 2 * (k := ranked[0].parameters) * (k + 1) / (13 - k)
    )
    assert (ranked[-1].model, ranked[-1].family, ranked[-1].fit) == ("threshold", "weibull", None)
    assert "no local maximum" in ranked[-1].reason
    assert "no local maximum" in str(ranked)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "treshold"}, "unknown model"),
        ({"model": "mixture", "family": "gengamma"}, "cannot tell the two apart"),
        ({"model": "limited", "components": 2}, "no components"),
        ({"fixed": {"rate": 1}}, "unknown parameter 'rate'"),
        ({"fixed": {"shape": -1}}, "positive"),
        ({"model": "threshold", "fixed": {"threshold": 1e3}}, "before the first failure"),
        ({"model": "mixture", "fixed": {"weights": [0.5, 0.6]}}, "add up to 1"),
        ({"shape_covariates": ["load"]}, "the sample has none"),
        ({"model": "threshold", "method": "yang-xie"}, "plain family"),
    ],
)
def test_a_combination_that_makes_no_sense_says_why(options, message):
    with pytest.raises(jw.DataError, match=message):
        jw.fit(random_sample("complete"), **options)


def test_a_mode_without_failures_has_no_estimate():
    with pytest.raises(jw.DataError, match="without failures has no estimate"):
        jw.sample([1, 2, 3, 4], [1, 1, 0, 0], mode=["a", "a", "b", ""])
    data = jw.sample([1, 2, 3, 4], count=[1, 1, 1, 0], mode=list("aaab"))
    with pytest.raises(jw.NoEstimateError, match="mode 'b' has no failures"):
        jw.fit(data, model="competing")
    with pytest.raises(jw.NoEstimateError, match=r"mode 'b'.*longest time"):
        jw.fit(jw.sample([1, 2, 3, 4], mode=list("aaab")), model="competing")
