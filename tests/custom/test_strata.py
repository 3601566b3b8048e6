"""A model that declares its strata, against the same model with dense matrices."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import jit

import jweibull as jw
from jweibull.numerics import linear
from jweibull.numerics.arrow import Arrow, Strata
from jweibull.numerics.derivatives import with_jacobian

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(4)
X = np.linspace(-1, 1, 6)


def normal(y, mean, sd):
    return -jnp.log(sd) - ((y - mean) / sd) ** 2 / 2


def neyman_scott(size, **options):
    return jw.model(
        lambda p, y: normal(y, p["mean"][:, None], p["sd"]),
        {"mean": np.zeros(size), "sd": 1.0},
        "sd",
        lambda p, key, y: p["mean"][:, None] + p["sd"] * jax.random.normal(key, y.shape),
        **{"strata": "mean"} | options,
    )


@pytest.mark.parametrize("shared", [0, 2])
def test_an_arrow_is_its_dense_matrix(x64, shared):
    generator, strata = np.random.default_rng(0), Strata(2, 3)
    stratum = np.r_[[-1] * shared, 0, 1, 2, 0, 1, 2]
    meet = (stratum[:, None] == stratum) | (stratum[:, None] < 0) | (stratum < 0)
    matrix = meet * generator.normal(size=meet.shape) + 4 * np.eye(len(meet))
    vector, rows = generator.normal(size=len(meet)), generator.normal(size=(2, 5, len(meet)))

    @jit
    def results():
        arrow = with_jacobian(lambda x: matrix @ x, jnp.asarray(vector), strata)[1]
        products = Arrow.of_products(*rows, strata).dense()
        return (
            arrow.T.dense(),
            arrow @ vector,
            arrow.diagonal(),
            products,
            linear.solve_general(arrow, vector),
        )

    transposed, product, diagonal, products, solved = results()
    np.testing.assert_allclose(transposed, matrix.T)
    np.testing.assert_allclose(product, matrix @ vector)
    np.testing.assert_allclose(diagonal, matrix.diagonal())
    np.testing.assert_allclose(products, meet * (rows[0].T @ rows[1]))
    np.testing.assert_allclose(solved.solutions[0], np.linalg.solve(matrix, vector))
    assert (solved.positive, solved.log_det) == pytest.approx(np.linalg.slogdet(matrix))


@pytest.mark.slow
def test_two_shared_parameters_and_two_for_each_stratum_give_the_dense_answers():
    def mean(p):
        return p["level"][:, None] + p["slope"][:, None] * X + p["bend"] * jnp.exp(X)

    def quadrature(p, y):
        return mean(p) + p["sd"] * NODES[:, None, None], WEIGHTS / WEIGHTS.sum()

    y, answers = np.random.default_rng(0).normal(size=(2, 6)) + np.exp(X), []
    start = {"level": np.zeros(2), "bend": 0.0, "slope": np.zeros(2), "sd": 1.0}
    for strata in ((), ("level", "slope")):
        model = jw.model(
            lambda p, y: normal(y, mean(p), p["sd"]),
            start,
            "sd",
            quadrature=quadrature,
            strata=strata,
        )
        fit = jw.fit(y, "severini", model=model, interest="sd")
        place = fit.parameter_names.index("bend")
        answers.append([fit.estimate, fit.covariance[place, place], *fit.interval("bend")])
    np.testing.assert_allclose(*answers, rtol=1e-7)


def test_twenty_thousand_strata_have_the_exact_adjusted_estimate():
    """A dense Hessian would take 3 GB."""
    y = np.random.default_rng(0).normal(size=(20_000, 2)) + np.arange(20_000)[:, None] % 7
    fit = jw.fit(y, "cox-reid", model=neyman_scott(len(y)), interest="sd")
    assert fit.estimate**2 == pytest.approx(y.var(axis=1, ddof=1).mean(), rel=1e-9)
    assert fit.mle.estimate**2 == pytest.approx(y.var(axis=1).mean(), rel=1e-9)
    assert fit.parameter_names[:2] == ("sd", "mean[0]")
    exact = fit.estimate * np.sqrt(len(y) / stats.chi2.ppf([0.975, 0.025], len(y)))
    assert fit.interval() == pytest.approx(exact, rel=1e-4)


def test_strata_that_are_tied_together_are_refused():
    def smoothed(p, y):
        return normal(y, p["mean"], p["sd"]).sum() - (jnp.diff(p["mean"]) ** 2).sum()

    model = jw.model(smoothed, {"mean": np.zeros(3), "sd": 1.0}, "sd", strata="mean")
    with pytest.raises(jw.DataError, match=r"ties 'mean\[0\]'.* to other strata"):
        jw.fit(np.arange(6.0).reshape(2, 3), model=model)


@pytest.mark.parametrize(
    ("strata", "message"), [("mu", "unknown parameter 'mu' in strata"), ("sd", "must be a vector")]
)
def test_bad_strata(strata, message):
    with pytest.raises(jw.DataError, match=message):
        neyman_scott(3, strata=strata)
