"""r* and bias reduction on samples of our own, where NumPy or a formula has the answer."""

import jax.numpy as jnp
import numpy as np
import pytest
from models import logistic_model
from support import hessian

import jweibull as jw

pytestmark = pytest.mark.usefixtures("few_fits")


def test_rstar_for_dependent_data_whose_likelihood_is_one_number():
    size, null = 12, 0.7
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))

    def covariance(rho, variance):
        return variance * rho**lags / (1 - rho**2)

    def log_likelihood(p, y):
        rho, variance = p["rho"], p["variance"]
        squares = (1 - rho**2) * y[0] ** 2 + ((y[1:] - rho * y[:-1]) ** 2).sum()
        return (jnp.log(1 - rho**2) - size * jnp.log(variance) - squares / variance) / 2

    def quadrature(p, y):  # the log-likelihood is quadratic in the data
        axes = np.sqrt(size) * jnp.linalg.cholesky(covariance(p["rho"], p["variance"])).T
        return jnp.vstack([axes, -axes]), np.full(2 * size, 0.5 / size)

    def height(theta, moments):
        """The log-likelihood, or its mean, given the data's second moments."""
        matrix = covariance(*theta)
        return -(np.linalg.slogdet(matrix)[1] + np.trace(np.linalg.solve(matrix, moments))) / 2

    y = np.linalg.cholesky(covariance(0.4, 2.0)) @ np.random.default_rng(4).normal(size=size)
    model = jw.model(
        log_likelihood, {"rho": 0.1, "variance": 1.0}, "variance", quadrature=quadrature
    )
    fit, seen = jw.fit(y, "mle", model=model, interest="rho"), np.outer(y, y)
    best = np.array([fit.params["rho"], fit.params["variance"]])
    held = np.array([null, y @ np.linalg.solve(covariance(null, 1.0), y) / size])
    r = np.sign(best[0] - null) * np.sqrt(2 * (height(best, seen) - height(held, seen)))

    # Skovgaard's (1996) covariances with the score are derivatives of the mean log-likelihood.
    def with_the_score(theta):
        return hessian(lambda at: height(at[2:], covariance(*at[:2])), [*best, *theta])[:2, 2:]

    def gain(truth):
        return height(best, covariance(*truth)) - height(held, covariance(*truth))

    q = [(gain(best + step) - gain(best - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    observed, restricted = (-hessian(lambda at: height(at, seen), each) for each in (best, held))
    u = np.linalg.det(np.column_stack([q, with_the_score(held)[:, 1]]))
    u *= np.sqrt(np.linalg.det(observed) / restricted[1, 1]) / np.linalg.det(with_the_score(best))
    found = [fit.test("rho", null, kind=kind).statistic for kind in ("lr", "rstar")]
    assert found == pytest.approx([r**2, (r + np.log(u / r) / r) ** 2], rel=1e-5)


def test_the_median_estimate_of_a_binomial_is_finite_where_the_mle_is_not():
    data = {"x": np.eye(2), "y": np.array([3.0, 7]), "n": np.array([10.0, 7])}
    fit = jw.fit(data, "median", model=logistic_model(2), draws=200)
    odds = (data["y"] + 1 / 6) / (data["n"] - data["y"] + 1 / 6)
    assert fit.params["beta"] == pytest.approx(np.log(odds))
    with pytest.raises(jw.NoEstimateError, match=r"'beta\[1\]' runs to infinity"):
        jw.fit(data, "mle", model=logistic_model(2))
