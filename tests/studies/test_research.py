"""The traceable layer, the checker and tuning."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import optax
import oracles
import pytest
from support import jit, random_sample, within

import jweibull as jw
from jweibull import pure

pytestmark = pytest.mark.usefixtures("small_studies")
CENSORED = random_sample("multiple", n=8)


@pytest.mark.parametrize("covariates", [None, np.arange(8.0) % 3], ids=["plain", "regression"])
@pytest.mark.slow
def test_estimates_are_differentiable_in_data_weights_and_parameters(covariates, x64):
    def estimate(x):
        time, weight = CENSORED.time * jnp.exp(x[0] * np.arange(8)), 1 + x[1] * np.arange(8)
        data = pure.sample(time, CENSORED.failed, weight=weight, covariates=covariates)
        method = "mle" if covariates is not None else lambda point: -x[2] * jnp.log(point.shape)
        found = pure.estimate(data, method)
        return found.shape + found.log_scale.sum()

    x, steps = np.array([0.01, 0.1, 0.8]), 1e-5 * np.eye(3)
    both = jit(jax.value_and_grad(estimate))
    above, below = ([both(x + sign * step) for step in steps] for sign in (1, -1))
    slopes, curvatures = (
        [(high[order] - low[order]) / 2e-5 for high, low in zip(above, below, strict=True)]
        for order in (0, 1)
    )
    np.testing.assert_allclose(both(x)[1], slopes, rtol=1e-6)
    forward, hessian = jit(jax.jacfwd(jax.value_and_grad(estimate)))(x)
    np.testing.assert_allclose(forward, slopes, rtol=1e-6)
    np.testing.assert_allclose(hessian, curvatures, rtol=1e-5)
    if covariates is None:
        np.testing.assert_allclose(jit(jax.jacrev(jax.grad(estimate)))(x), curvatures, rtol=1e-5)


@pytest.mark.parametrize("method", ["severini-empirical", "lse", "mps"])
@pytest.mark.slow
def test_other_estimators_are_differentiable(method, x64):
    both = jit(jax.value_and_grad(lambda time: pure.estimate(pure.sample(time), method).shape))
    time = np.array([3.0, 9, 5, 20, 14])
    slopes = [(both(time + step)[0] - both(time - step)[0]) / 2e-4 for step in 1e-4 * np.eye(5)]
    np.testing.assert_allclose(both(time)[1], slopes, rtol=1e-6)


def test_a_failure_under_jit_is_a_status(x64):
    times = jnp.array([[3.0, 5, 9], [4, 4, 4], [1, -2, 3]])
    found = jit(jax.vmap(lambda time: pure.estimate(pure.sample(time))))(times)
    assert found.status.tolist() == [0, jw.Status.INFINITE_SHAPE, jw.Status.INVALID_DATA]
    assert found.shape[0] == pytest.approx(oracles.mle(jw.sample([3, 5, 9])))
    assert np.isnan(found.shape[1:]).all()


def test_expected_information_is_the_textbooks(x64):
    found = jit(lambda: pure.expected_information(pure.sample(jnp.ones(10)), 2.0, 0.3))()
    kappa = 1 - np.euler_gamma
    expected = 10 * np.array([[(np.pi**2 / 6 + kappa**2) / 4, -kappa], [-kappa, 4]])
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_the_pure_layer_refuses_to_round_silently():
    with pytest.raises(jw.DataError, match="64-bit mode"):
        pure.sample([1.0, 2.0])
    data = pure.sample([1.0, 2.0], precision="float32")
    assert pure.log_likelihood(data, 1.0, 0.0) == pytest.approx(-3)


def score(data, shape, scale, sign=1):
    y, r = np.log(data.time / scale), data.failures
    power = np.exp(shape * y)
    return [r / shape + y[data.failed].sum() - sign * y @ power, shape / scale * (power.sum() - r)]


def test_the_checker_passes_a_right_score_and_shows_where_a_wrong_one_fails():
    design = jw.design(10, censored_fraction=0.3, scale=50)
    assert jw.check(score, design, "score", samples=10)
    found = jw.check(lambda *point: score(*point, sign=-1), design, "score", samples=10)
    assert not found
    assert "DIFFERS" in str(found)
    np.testing.assert_allclose(found.autodiff, score(found.sample, found.shape, found.scale))
    with pytest.raises(jw.DataError, match=r"must return shape \(2, 2\)"):
        jw.check(score, design, "information", samples=1)


def charge(point, c):
    return -c * jnp.log(point.shape)


@pytest.mark.slow
def test_tune_finds_the_unbiased_charge_for_ten_failures():
    tuned = jw.tune(charge, 1.0, jw.design(10))
    assert tuned.converged
    assert tuned.params == pytest.approx(2.22, abs=0.05)
    # Its own samples and the fresh ones each bring one error.
    assert within(tuned.study["tuned"].relative_bias, 0, errors=4 * np.sqrt(2))


@pytest.mark.slow
def test_tune_takes_a_pytree_a_grid_an_objective_and_an_optimiser():
    def rule(point, params):
        return charge(point, params["base"] + params["more"] / point.units)

    tuned = jw.tune(
        rule,
        {"base": 0.0, "more": 0.0},
        jw.grid(n=[8, 16]),
        lambda ratios: jnp.mean((ratios - 1) ** 2),
        replicates=2000,
        optimizer=optax.adam(0.2),
        steps=15,
    )
    assert tuned.history[-1] < 0.7 * tuned.history[0]
    fresh = np.mean([study["tuned"].mse.value for study in tuned.study])
    assert tuned.objective.value == pytest.approx(fresh)
    assert tuned.objective.value != tuned.history[-1]


def compute_weibull_score(data, shape, log_scale):
    z = np.log(data.time) - log_scale
    powers, n = np.exp(shape * z), data.units
    return np.array([n / shape + z.sum() - (powers * z).sum(), shape * (powers.sum() - n)])


@pytest.mark.slow
def test_a_score_is_checked_against_that_of_its_method():
    def compute_firth_score(data, shape, log_scale):
        design = jw.design(10, shape=shape, scale=np.exp(log_scale))
        scale, information = np.exp(log_scale), design.information
        variance = np.linalg.inv(information)[1, 1]
        bias = [design.bias["shape"], design.bias["scale"] / scale - variance / scale**2 / 2]
        shift = information * np.outer([1, scale], [1, scale]) @ bias
        return compute_weibull_score(data, shape, log_scale) - shift

    def is_score_of(formula, method):
        options = {"method": method, "log_scale": True, "samples": 2}
        return jw.check(formula, jw.design(10), "score", **options).passed

    assert is_score_of(compute_weibull_score, "mle")
    assert is_score_of(compute_firth_score, "firth")
    assert not is_score_of(compute_weibull_score, "firth")
    assert not is_score_of(compute_firth_score, "median")


@pytest.mark.parametrize(("quantity", "method"), [("score", "cox-reid"), ("information", "firth")])
def test_a_method_that_does_not_define_the_quantity_is_refused(quantity, method):
    with pytest.raises(jw.DataError, match=f"method='{method}' does not define"):
        jw.check(compute_weibull_score, jw.design(10), quantity, method=method)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("has_adjustment", [False, True])
def test_a_masked_failure_adds_nothing_to_a_gradient(has_adjustment):
    times = np.array([[1.0, 2, 4, 7], [3, 3, 3, 3], [2, 3, 5, 6]])

    def compute_loss(constant, rows):
        method = (lambda point: -constant * jnp.log(point.shape)) if has_adjustment else "mle"
        results = jax.vmap(lambda row: jw.pure.estimate(jw.pure.sample(row + constant), method))(
            rows
        )
        return jnp.where(results.status == 0, results.shape, 0.0).sum()

    gradient = jit(jax.grad(compute_loss))(0.5, times)
    low, high = map(functools.partial(jit(compute_loss), rows=times), (0.5 - 1e-5, 0.5 + 1e-5))
    assert float(gradient) == pytest.approx(float(high - low) / 2e-5, rel=1e-6)
