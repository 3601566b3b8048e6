"""A user's own likelihood: its estimates against closed forms, and its fit's other answers."""

import pickle

import jax.numpy as jnp
import models
import numpy as np
import pandas as pd
import pytest
from models import GAMMA, NORMAL, WEIBULL, Y
from scipy import optimize, special, stats
from support import random_sample

import jweibull as jw
from jweibull.custom import user_likelihood as bound
from jweibull.runtime import compiling, kernels

N = len(Y)
SQUARES = N * Y.var()


def gamma_shape(charge):
    """The root of the profile's slope less charge/shape."""
    gap = np.log(Y.mean()) - np.log(Y).mean()
    return optimize.brentq(
        lambda k: N * (np.log(k) - special.digamma(k) - gap) - charge / k, 0.01, 99, xtol=1e-14
    )


@pytest.mark.parametrize(("method", "charge"), [("mle", 0), ("cox-reid", 0.5), ("severini", 0.5)])
def test_the_gamma_shape(method, charge):
    fit = jw.fit(Y, method, model=GAMMA, interest="shape")
    assert fit.params == pytest.approx({"shape": gamma_shape(charge), "mean": Y.mean()}, rel=1e-9)
    k = fit.estimate
    information = N * (special.polygamma(1, k) - 1 / k) - charge / k**2
    np.testing.assert_allclose(
        fit.covariance, np.diag([1 / information, Y.mean() ** 2 / (N * k)]), rtol=1e-6, atol=1e-12
    )
    assert fit.parameter_names == ("shape", "mean")
    assert fit.log_likelihood == pytest.approx(stats.gamma.logpdf(Y, k, scale=Y.mean() / k).sum())
    assert fit.aic == pytest.approx(4 - 2 * fit.log_likelihood)


@pytest.mark.parametrize(
    ("method", "divisor"),
    [("mle", N), ("cox-reid", N - 1), ("severini", N - 1), ("firth", N - 1), ("median", N - 5 / 3)],
)
def test_the_normal_variance(method, divisor):
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)

    def quadrature(p, y):
        return p["mean"] + jnp.sqrt(p["variance"]) * nodes[:, None] + 0 * y, weights / weights.sum()

    model = jw.model(models.normal, NORMAL.start, "variance", quadrature=quadrature)
    fit = jw.fit(Y, method, model=model, interest="variance")
    assert fit.estimate == pytest.approx(SQUARES / divisor, rel=1e-8)


def test_auto_depends_on_what_there_is_to_adjust_with():
    assert jw.fit(Y, model=GAMMA).method == "mle"
    assert jw.fit(Y, model=GAMMA, interest="shape").method == "severini"
    plain = jw.model(models.gamma, GAMMA.start, GAMMA.positive)
    assert jw.fit(Y, model=plain, interest="shape").method == "severini-empirical"


def test_a_users_adjustment_sees_the_interest_and_the_parameters():
    def mine(point):
        return -0.5 * point.log_det_information + jnp.log(point.params["shape"] / point.interest**2)

    assert jw.fit(Y, mine, model=GAMMA, interest="shape").estimate == pytest.approx(
        gamma_shape(1.5)
    )


def test_a_users_estimator_gives_the_parameters_or_the_interest_alone():
    both = jw.estimator(lambda y: {"shape": y.mean() ** 2 / y.var(), "mean": y.mean()})
    alone = jw.estimator(lambda y: y.mean() ** 2 / y.var())
    for estimator in (both, alone):
        fit = jw.fit(Y, estimator, model=GAMMA, interest="shape")
        assert fit.params == pytest.approx({"shape": Y.mean() ** 2 / Y.var(), "mean": Y.mean()})


@pytest.mark.parametrize("method", ["severini", "severini-empirical"])
@pytest.mark.slow
def test_a_function_as_the_interest_equals_the_model_written_in_it(method):
    def in_scale(function):
        return lambda p, *rest: function(
            {"shape": p["shape"], "mean": p["shape"] * p["scale"]}, *rest
        )

    start = {"shape": 1.0, "scale": 1.0}
    other = jw.model(in_scale(models.gamma), start, list(start), in_scale(models.draw_gamma))
    expected = jw.fit(Y, method, model=other, interest="scale")
    fit = jw.fit(Y, method, model=GAMMA, interest=lambda p: p["mean"] / p["shape"])
    assert fit.estimate == pytest.approx(expected.estimate, rel=1e-8)
    for kind in ("rstar", "lr", "wald"):
        assert list(fit.interval(kind=kind)) == pytest.approx(
            list(expected.interval(kind=kind)), rel=1e-6
        )


def test_intervals_for_a_normal_mean():
    fit = jw.fit(Y, model=NORMAL)
    z, error = stats.norm.ppf(0.975), np.sqrt(SQUARES) / N
    t = stats.t.ppf(0.975, N - 1) * stats.sem(Y)
    ratio = np.sqrt(SQUARES / N * np.expm1(z**2 / N))
    for kind, half, slack in (
        ("wald", z * error, 1e-8),
        ("robust", z * error, 1e-8),
        ("lr", ratio, 1e-8),
        ("rstar", t, 0.02),
        ("bootstrap", t, 0.04),
    ):
        found = fit.interval("mean", kind=kind)
        assert np.array(found) - Y.mean() == pytest.approx([-half, half], rel=slack), kind
        assert fit.test(mean=found.high, kind=kind).pvalue == pytest.approx(0.05, abs=3e-4)


def test_the_sandwich():
    fit, e = jw.fit(Y, model=NORMAL), Y - Y.mean()
    effects = np.stack([e, e**2 - Y.var()]) / N
    np.testing.assert_allclose(fit.robust_covariance, effects @ effects.T, rtol=1e-7)


@pytest.mark.slow
def test_a_bounded_function_has_limits_within_its_range():
    found = jw.fit(Y, model=NORMAL).interval(
        lambda p: models.stats.norm.cdf(-1.0, p["mean"], jnp.sqrt(p["variance"])), side="lower"
    )
    assert 0 < found.low < stats.norm.cdf(-1, Y.mean(), Y.std())
    assert found.high == 1


def test_neyman_and_scotts_many_means():
    y = np.random.default_rng(0).normal(size=(30, 2)) + np.arange(30)[:, None]
    model = jw.model(
        lambda p, y: models.normal({"mean": p["means"][:, None], "variance": p["variance"]}, y),
        lambda y: {"variance": 1.0, "means": np.zeros(len(y))},
        "variance",
    )
    fit = jw.fit(y, "cox-reid", model=model, interest="variance")
    assert [fit.estimate, 2 * fit.mle.estimate] == pytest.approx([y.var(axis=1, ddof=1).mean()] * 2)
    np.testing.assert_allclose(fit.params["means"], y.mean(axis=1))
    assert fit.parameter_names[:3] == ("variance", "means[0]", "means[1]")
    assert fit.interval("means", kind="wald").low.shape == (30,)


@pytest.mark.parametrize("factors", [(1e3, 1e3), (1e3, 1e-3), (1e-3, 1e3), (1e-3, 1e-3)])
def test_a_start_that_is_off_by_a_factor_of_a_thousand(factors):
    start = {"shape": 2 * factors[0], "mean": 1.7 * factors[1]}
    fit = jw.fit(Y, model=jw.model(models.gamma, start, list(start)))
    assert fit.params == pytest.approx({"shape": gamma_shape(0), "mean": Y.mean()})
    data = {"time": models.BEARINGS, "failed": np.ones(23, bool)}
    start = {"shape": 2 * factors[0], "log_scale": np.log(80 * factors[1])}
    fit = jw.fit(data, model=jw.model(models.weibull, start, "shape"))
    assert fit.params == pytest.approx({"shape": 2.101847, "log_scale": np.log(81.87456)}, rel=1e-6)


@pytest.mark.parametrize(("centre", "unit"), [(1e9, 1.0), (0, 1e-9), (0, 1e12), (1e-3, 1e-9)])
def test_parameters_of_very_different_sizes(centre, unit):
    fit = jw.fit(centre + unit * Y, "cox-reid", model=NORMAL, interest="variance")
    assert fit.estimate == pytest.approx(unit**2 * Y.var(ddof=1), rel=1e-5, abs=0)
    assert (fit.params["mean"] - centre) / unit == pytest.approx(Y.mean(), rel=1e-6)
    low, high = fit.interval("mean", kind="lr")
    assert (high - low) / unit == pytest.approx(
        np.ptp(jw.fit(Y, model=NORMAL).interval("mean", kind="lr")), rel=1e-4
    )


@pytest.mark.slow
def test_a_censored_weibull_gives_the_built_in_answers():
    sample = random_sample("type1")
    data = {"time": sample.time, "failed": sample.failed, "cutoff": 48.0}
    for method in ("mle", "cox-reid", "severini-empirical", "severini"):
        fit, expected = (
            jw.fit(data, method, model=WEIBULL, interest="shape"),
            jw.fit(sample, method),
        )
        assert abs(fit.estimate - expected.shape) < 1e-9 + 4 * fit.monte_carlo_error
    assert 0 < fit.monte_carlo_error < 0.005

    def b10(p):
        return jnp.exp(p["log_scale"]) * (-np.log(0.9)) ** (1 / p["shape"])

    for ours, theirs in (("shape", "shape"), (b10, jw.quantile(0.1))):
        found = fit.interval(ours, kind="rstar")
        gaps = np.subtract(found, expected.interval(theirs, kind="rstar"))
        assert (np.abs(gaps) < 4 * np.array(found.monte_carlo_error)).all()
    for method in ("cox-reid", "severini-empirical"):
        built_in = jw.fit(sample, method, interest=jw.quantile(0.1)).estimate
        assert jw.fit(data, method, model=WEIBULL, interest=b10).estimate == pytest.approx(built_in)


def test_data_may_be_any_pytree():
    def log_likelihood(p, data):
        frame, (size, label) = data
        assert label == "trial"
        return models.gamma(p, frame["y"][:size])

    data = pd.DataFrame({"y": [*Y, -1.0], "note": "x"}), (N, "trial")
    fit = jw.fit(data, model=jw.model(log_likelihood, GAMMA.start, GAMMA.positive))
    assert fit.params["shape"] == pytest.approx(gamma_shape(0))


@pytest.mark.slow
def test_whole_numbers_in_the_data_do_not_round_the_draws():
    fits = [
        jw.fit(y, "median", model=GAMMA, draws=200) for y in ([1, 2, 2, 3, 7], [1.0, 2, 2, 3, 7])
    ]
    assert fits[0].params == fits[1].params


@pytest.mark.slow
def test_draws_that_are_too_large_to_hold_give_the_same_answer(monkeypatch):
    sample = random_sample("type1")
    data = {"time": sample.time, "failed": sample.failed, "cutoff": 48.0}

    def estimate(model):
        return jw.fit(data, "severini", model=model, interest="shape", draws=300).estimate

    held = estimate(WEIBULL)
    monkeypatch.setattr(bound, "_MOST_HELD", 2000)
    other = jw.model(lambda p, d: models.weibull(p, d) + 1, WEIBULL.start, "shape", WEIBULL.draw)
    assert estimate(other) == pytest.approx(held, rel=1e-9)


@pytest.mark.slow
def test_a_compiled_search_gives_the_hosts_answer(monkeypatch):
    def answers():
        fit = jw.fit(Y, "cox-reid", model=GAMMA, interest="shape")
        return [fit.estimate, *fit.interval("mean", kind="lr")]

    expected = answers()
    monkeypatch.setattr(kernels, "HOSTED_SEARCHES", 0)
    assert answers() == pytest.approx(expected, rel=1e-9)


def test_other_data_and_targets_need_no_compiling():
    jw.fit(Y, "cox-reid", model=GAMMA, interest="shape").interval(kind="lr")
    before = compiling.PROGRAMS.made
    jw.fit(Y**2, "cox-reid", model=GAMMA, interest="mean").interval(kind="lr")
    assert compiling.PROGRAMS.made == before


def test_a_fit_prints_and_is_pickled_with_its_local_functions():
    model = jw.model(
        lambda p, y: models.gamma(p, y), GAMMA.start, GAMMA.positive, GAMMA.draw, name="g"
    )
    fit = jw.fit(Y, lambda point: -0.5 * point.log_det_information, model=model, interest="shape")
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy.params, copy.interval(), copy.mle.estimate) == (
        fit.params,
        fit.interval(),
        fit.mle.estimate,
    )
    assert ["shape", f"{gamma_shape(0.5):.2f}"] in [
        row.split()[:2] for row in str(copy).splitlines()
    ]
    assert fit.summary().to_dict()["params"] == fit.params
