"""r*, the modified profile and bias reduction, against likelihoodAsy, brglm2 and exact values."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from models import BEARINGS, EXPONENTIAL_NODES, EXPONENTIAL_WEIGHTS, logistic_model
from support import reference_table as table

import jweibull as jw


def root(fit, *hypothesis, kind="lr", **options):
    """The signed root, or r*."""
    test = fit.test(*hypothesis, alternative="greater", kind=kind, **options)
    return np.sign(0.5 - test.pvalue) * test.statistic**0.5


def hazard_model(log_hazard, start, exact, **options):
    """Complete samples whose log cumulative hazard is `shape * log t + offset`."""

    def log_likelihood(p, data):
        shape, offset = log_hazard(p, data)
        z = shape * jnp.log(data["time"]) + offset
        return jnp.log(shape / data["time"]) + z - jnp.exp(z)

    def reaching(hazard, p, data):
        shape, offset = log_hazard(p, data)
        return data | {"time": jnp.exp((jnp.log(hazard) - offset) / shape) + 0 * data["time"]}

    def draw(p, key, data):
        return reaching(jax.random.exponential(key, data["time"].shape), p, data)

    def quadrature(p, data):
        return reaching(EXPONENTIAL_NODES[:, None], p, data), EXPONENTIAL_WEIGHTS

    return jw.model(
        log_likelihood, start, draw=draw, quadrature=quadrature if exact else None, **options
    )


@pytest.mark.parametrize("exact", [True, False], ids=["quadrature", "draws"])
@pytest.mark.slow
def test_rstar_for_a_curved_function_of_the_parameters(exact):
    # Feigl and Zelen's (1965) AG-positive patients.
    weeks = [65, 156, 100, 134, 16, 108, 121, 4, 39, 143, 56, 26, 22, 1, 1, 5, 65]
    cells = [23, 7.5, 43, 26, 60, 105, 100, 170, 54, 70, 94, 320, 350, 1000, 1000, 520, 1000]
    model = hazard_model(
        lambda p, data: (jnp.exp(p["a"]), p["b"][0] + p["b"][1] * data["x"]),
        {"a": 0.0, "b": [0.0, 0.0]},
        exact,
    )

    def log_survival(p):
        return -jnp.exp(jnp.exp(p["a"]) * np.log(130) + p["b"][0] + 4 * p["b"][1])

    data = {"time": weeks, "x": np.log10(cells) + 2}
    fit = jw.fit(data, "mle", model=model, interest=log_survival)
    assert fit.estimate == pytest.approx(-2.310781, rel=1e-5)
    assert root(fit, None, np.log(0.03)) == pytest.approx(1.668399, rel=1e-5)
    assert list(fit.interval(kind="lr")) == pytest.approx([-3.754809, -1.324178], rel=1e-5)
    found, star = fit.interval(kind="rstar"), root(fit, None, np.log(0.03), kind="rstar")
    if exact:
        assert star == pytest.approx(2.101337, rel=1e-5)
        assert list(found) == pytest.approx([-3.391582, -1.171345], rel=1e-5)
        assert found.monte_carlo_error is None
    else:
        assert star == pytest.approx(2.101337, abs=0.02)
        errors = np.array(found.monte_carlo_error)
        assert (errors < 0.01).all()
        assert (np.abs(np.array(found) - [-3.391582, -1.171345]) < 4 * errors).all()


@pytest.mark.parametrize("exact", [True, False], ids=["quadrature", "draws"])
@pytest.mark.slow
def test_rstar_for_a_time_series_whose_likelihood_is_one_number(exact):
    y = table("lh")["y"]
    lags = np.abs(np.subtract.outer(np.arange(len(y)), np.arange(len(y))))

    def log_likelihood(p, y):
        rho, e = p["rho"], y - p["mean"]
        squares = (1 - rho**2) * e[0] ** 2 + ((e[1:] - rho * e[:-1]) ** 2).sum()
        return (jnp.log(1 - rho**2) - len(y) * jnp.log(p["variance"]) - squares / p["variance"]) / 2

    def series(noise, p):
        covariance = p["variance"] * p["rho"] ** lags / (1 - p["rho"] ** 2)
        return p["mean"] + noise @ jnp.linalg.cholesky(covariance).T

    def quadrature(p, y):  # the log-likelihood is quadratic in the data
        axes = np.sqrt(len(y)) * np.eye(len(y))
        return series(np.vstack([axes, -axes]), p), np.full(2 * len(y), 0.5 / len(y))

    model = jw.model(
        log_likelihood,
        {"mean": 0.0, "variance": 1.0, "rho": 0.1},
        "variance",
        lambda p, key, y: series(jax.random.normal(key, y.shape), p),
        quadrature=quadrature if exact else None,
    )
    fit = jw.fit(y, "mle", model=model, interest="rho")
    assert fit.estimate == pytest.approx(0.5739244, rel=1e-5)
    assert root(fit, "rho", 0.765) == pytest.approx(-1.642725, rel=1e-5)
    assert root(fit, "rho", 0.765, kind="rstar") == pytest.approx(
        -1.159486, abs=1e-5 if exact else 0.02
    )


@pytest.mark.slow
def test_simulation_error_cancels_in_a_full_exponential_family():
    babies = table("babies")
    x = np.column_stack([babies["lull"] == "yes", np.eye(18)[babies["day"] - 1]])
    data = {"x": x, "y": babies["r1"], "n": babies["r1"] + babies["r2"]}
    fit = jw.fit(data, "severini", model=logistic_model(19), interest="beta[0]", draws=500)
    assert [fit.mle.estimate, fit.estimate] == pytest.approx([1.432371, 1.269882], rel=1e-5)
    assert list(fit.interval()) == pytest.approx([0.01061742, 2.755169], rel=1e-5)
    assert fit.monte_carlo_error < 1e-9


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("firth", [3.774560, 2.929273, -0.03475176, -2.604164]),
        ("median", [3.969360, 3.869207, -0.03867797, -2.707934]),
    ],
)
@pytest.mark.slow
def test_bias_reduction_where_the_mle_is_infinite(method, expected):
    frame = table("endometrial")
    x = np.column_stack([np.ones(len(frame)), frame[["NV", "PI", "EH"]]])
    data = {"x": x, "y": frame["HG"], "n": 1}
    fit = jw.fit(data, method, model=logistic_model(4), draws=200)
    assert fit.params["beta"] == pytest.approx(expected, rel=1e-5)
    with pytest.raises(jw.NoEstimateError, match=r"'beta\[1\]' runs to infinity"):
        jw.fit(data, "mle", model=logistic_model(4))


def bearings(logged, exact=True):
    def log_hazard(p, data):
        shape = jnp.exp(p["shape"]) if logged else p["shape"]
        return shape, -shape * p["log_scale"]

    positive = [] if logged else ["shape"]
    return hazard_model(log_hazard, {"shape": 1.0, "log_scale": 3.0}, exact, positive=positive)


@pytest.mark.parametrize(
    ("method", "logged", "expected"),
    [
        ("mle", False, [2.101847, 81.87456]),
        ("firth", False, [1.980834, 82.57546]),
        ("firth", True, [2.008388, 82.55544]),
        ("median", False, [2.022781, 82.22976]),
        ("median", True, [2.022781, 82.22976]),
    ],
)
def test_bias_reduction_of_a_weibull(method, logged, expected):
    shape, log_scale = jw.fit({"time": BEARINGS}, method, model=bearings(logged)).params.values()
    assert [np.exp(shape) if logged else shape, np.exp(log_scale)] == pytest.approx(
        expected, rel=1e-5
    )
    if not logged:
        built_in = jw.fit(jw.sample(BEARINGS), method)
        assert [built_in.shape, built_in.scale] == pytest.approx(expected, rel=1e-5)


def test_the_modified_profile_of_a_weibull_shape():
    fit = jw.fit({"time": BEARINGS}, "severini", model=bearings(False), interest="shape")
    assert fit.estimate == pytest.approx(2.05202, rel=1e-5)
    assert fit.monte_carlo_error == 0


@pytest.mark.parametrize(("method", "exact"), [("severini", 2.05202), ("median", 2.022781)])
@pytest.mark.slow
def test_the_reported_monte_carlo_error_is_the_spread_over_seeds(method, exact):
    model = bearings(False, exact=False)
    fits = [
        jw.fit({"time": BEARINGS}, method, model=model, interest="shape", draws=1000, seed=seed)
        for seed in range(10)
    ]
    errors = np.array([fit.estimate for fit in fits]) - exact
    reported = np.mean([fit.monte_carlo_error for fit in fits[:4]])
    assert np.sqrt(np.mean(errors**2)) / reported == pytest.approx(1, abs=0.5)
    assert reported < 0.01
