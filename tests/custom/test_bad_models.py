"""What is wrong with a model is named, with a remedy."""

import jax
import jax.numpy as jnp
import models
import numpy as np
import pytest
from models import GAMMA, NORMAL, Y

import jweibull as jw

START, POSITIVE = GAMMA.start, GAMMA.positive


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p, y: jnp.log(y - p["mean"]), r"is NaN at the start \(shape = 1, mean = 1\)"),
        (lambda p, y: jnp.sqrt(p["mean"] - 1) * y, "derivatives of the log-likelihood are NaN"),
        (lambda p, y: models.gamma(p, y[:, None] + y), r"shape \(8, 8\).*each independent unit"),
        (lambda p, y: None, "returned nothing"),
        (lambda p, y: (y, y), "returned no array"),
        (lambda p, y: np.log(p["mean"]) * y, "cannot be traced.*jax.numpy"),
        (lambda p, y: y if p["mean"] > 1 else -y, "jnp.where"),
        (lambda p, y: p["rate"] * y, "unknown name 'rate': the parameters are shape, mean"),
    ],
)
def test_a_bad_log_likelihood(function, message):
    with pytest.raises(jw.DataError, match=message):
        jw.fit(Y, model=jw.model(function, START, POSITIVE))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((models.gamma, START, ["rate"]), "unknown parameter 'rate' in positive"),
        ((models.gamma, {"shape": -1.0}, ["shape"]), "shape in start must be positive"),
        ((models.gamma, [1.0, 1.0]), "must be a dict"),
        ((models.gamma, {"shape": "one"}), "must be a number"),
        (("gamma", START), "must be a function"),
    ],
)
def test_a_bad_definition(arguments, message):
    with pytest.raises(jw.DataError, match=message):
        jw.model(*arguments)


SUMMED = jw.model(lambda p, y: models.gamma(p, y).sum(), START, POSITIVE)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: jw.fit(Y, "severini", model=SUMMED, interest="shape"), r"draw\(p, key, data\)"),
        (lambda: jw.fit(Y, "firth", model=SUMMED), "use one of mle, bayes$"),
        (
            lambda: jw.fit(Y, "severini-empirical", model=SUMMED, interest="shape"),
            "a term for each",
        ),
        (
            lambda: jw.fit(
                Y, lambda at: at.log_det(at.score_covariance), model=SUMMED, interest="shape"
            ),
            "draw",
        ),
        (lambda: jw.fit(Y, model=SUMMED).interval("mean", kind="bootstrap"), "draw"),
        (lambda: jw.fit(Y, model=SUMMED).interval("mean", kind="rstar"), "draw"),
        (lambda: jw.fit(Y, model=SUMMED).robust_covariance, "a term for each"),
        (lambda: jw.fit(Y, model=SUMMED).interval(), "no interest parameter"),
        (lambda: jw.fit(Y, model=SUMMED).test("mean", -1), "must be positive"),
        (lambda: jw.fit(Y, "cox-reid", model=SUMMED), "interest='shape'"),
        (lambda: jw.fit(Y, "yang-xie", model=SUMMED, interest="shape"), "life model"),
        (lambda: jw.fit(Y, model=SUMMED, interest="rate"), "choose 'shape', 'mean'"),
        (lambda: jw.fit(Y, model=SUMMED, interest=lambda p: p["rate"]), "unknown name 'rate'"),
        (lambda: jw.fit(Y, model=SUMMED, interest=lambda p: 1.0), "does not change"),
        (lambda: jw.fit(Y, model=SUMMED, interest=jw.quantile(0.1)), "a function of the dict"),
        (lambda: jw.fit([*Y, np.nan], model=SUMMED), "data hold a NaN"),
        (lambda: jw.design(model=SUMMED, params=START, data=Y), "a study needs samples"),
        (lambda: jw.design(model=GAMMA, params={"shape": 1}, data=Y), "a dict of shape, mean"),
        (lambda: jw.design(10, model=GAMMA, params=START, data=Y), "n is for life models"),
        (lambda: jw.simulate(jw.design(model=GAMMA, params=START, data=Y)), "interest="),
    ],
)
def test_what_a_model_cannot_give_is_refused(ask, message):
    with pytest.raises(jw.DataError, match=message):
        ask()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda p, key, y: y[:3], r"shape \(3,\) where the data have \(8,\)"),
        (lambda p, key, y: {"y": y}, "structure"),
    ],
)
def test_a_bad_draw(draw, message):
    with pytest.raises(jw.DataError, match=message):
        jw.fit(Y, model=jw.model(models.gamma, START, POSITIVE, draw))


def with_mean(mean, start, positive=()):
    return jw.model(lambda p, y: -((y - mean(p)) ** 2), start, positive)


SEPARATED = {"x": np.column_stack([np.ones(6), np.arange(6)]), "y": np.arange(6) > 2, "n": 1}


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (with_mean(lambda p: p["a"] + p["b"], {"a": 1, "b": 2}), Y, "not identified.*'a', 'b'"),
        (with_mean(lambda p: p["a"] * p["b"], {"a": 1, "b": 2}), Y, "not identified.*'a', 'b'"),
        (with_mean(lambda p: p["a"], {"a": 1, "unused": 2}), Y, "not identified.*in 'unused'"),
        (with_mean(lambda p: p["a"], {"a": 1}, "a"), -Y, "'a' runs to its boundary, 0"),
        (
            with_mean(lambda p: jnp.where(p["a"] > 1, jnp.nan, p["a"]), {"a": 0}),
            Y,
            "boundary.*a = 1",
        ),
        (NORMAL, np.full(5, 0.3), "'variance' runs to its boundary"),
        (GAMMA, np.full(8, 0.3), "'shape' runs to infinity"),
        (models.logistic_model(2), SEPARATED, r"'beta\[1\]' runs to infinity.*firth"),
    ],
)
def test_a_model_with_no_maximum(model, data, message):
    with pytest.raises(jw.NoEstimateError, match=message):
        jw.fit(data, model=model)


@pytest.mark.parametrize("size", [2, 5, 8, 20])
def test_rounding_noise_is_not_taken_for_a_maximum(size):
    """With equal values the gamma's ℓ is (n/2) log shape, until its terms cancel at about 10¹⁴."""
    for value in (0.01, 0.3, 1, 2.5, 7, 13.7, 100):
        with pytest.raises(jw.NoEstimateError, match="'shape' runs to infinity"):
            jw.fit(np.full(size, value), "mle", model=GAMMA)


def test_a_precise_mean_is_not_taken_for_rounding_noise():
    data = 1e9 + 1e-2 * np.random.default_rng(0).normal(size=20)
    model = jw.model(models.normal, {"mean": 1e9, "variance": 1e-4}, "variance")
    assert jw.fit(data, "mle", model=model).params["variance"] == pytest.approx(data.var(), 1e-4)


def test_firth_has_an_estimate_and_wald_limits_under_complete_separation():
    fit = jw.fit(SEPARATED, "firth", model=models.logistic_model(2), draws=100)
    x, p = SEPARATED["x"], 1 / (1 + np.exp(-SEPARATED["x"] @ fit.params["beta"]))
    covariance = np.linalg.inv((x.T * p * (1 - p)) @ x)
    leverage = p * (1 - p) * np.einsum("na,ab,nb->n", x, covariance, x)
    np.testing.assert_allclose((SEPARATED["y"] - p + leverage * (0.5 - p)) @ x, 0, atol=1e-9)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-8)
    assert fit.interval("beta[1]").kind == "wald"
    assert "no finite MLE" in str(fit)


@pytest.mark.slow
def test_a_draw_that_disagrees_with_the_likelihood_is_warned_of():
    def by_scale(p, key, y):
        return jax.random.gamma(key, p["shape"], y.shape) * p["mean"]

    model = jw.model(models.gamma, START, POSITIVE, by_scale)
    with pytest.warns(jw.AccuracyWarning, match="draw disagrees.*'mean'"):
        jw.fit(Y, "severini", model=model, interest="shape")
    with pytest.warns(jw.AccuracyWarning, match="draw disagrees"):
        jw.design(model=model, params={"shape": 2.0, "mean": 1.0}, data=Y)
