"""An estimate on a bound is an answer."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy import optimize, stats
from support import within

import jweibull as jw

pytestmark = pytest.mark.usefixtures("few_fits", "small_studies")
SPREAD = np.array([-1.5, -0.5, 0.0, 0.5, 1.5, 1.0, -1.0, 0.0])  # with a mean square of 7/8


def effects(p, y):
    """Each value has an error of variance 1, besides its own effect."""
    return norm.logpdf(y, p["mean"], jnp.sqrt(1 + p["variance"]))


def draw(p, key, y):
    return p["mean"] + jnp.sqrt(1 + p["variance"]) * jax.random.normal(key, y.shape)


MODEL = jw.model(
    effects, {"variance": 1.0, "mean": 0.0}, draw=draw, bounds={"variance": (0, np.inf)}
)


def deviance(square, variance):
    return 8 * (np.log(1 + variance) + square / (1 + variance))


def test_an_estimate_on_its_bound_has_one_limit_and_a_test():
    fit = jw.fit(SPREAD, model=MODEL)
    assert fit.params == {"variance": 0.0, "mean": pytest.approx(0)}
    found, critical = fit.interval("variance"), stats.chi2.ppf(0.95, 1)
    upper = optimize.brentq(lambda v: deviance(7 / 8, v) - deviance(7 / 8, 0) - critical, 0, 9)
    assert (*found, found.kind) == (0.0, pytest.approx(upper), "one-sided")
    assert fit.test(variance=0).pvalue == 1
    assert "the variance is at its boundary, 0" in str(fit)
    assert jw.fit(SPREAD, model=MODEL, interest="variance").estimate == 0


def test_the_test_of_a_bound_has_half_the_chi_squareds_p_value():
    fit = jw.fit(2 * SPREAD, model=MODEL)
    assert fit.params["variance"] == pytest.approx(2.5)
    found, statistic = fit.test(variance=0), deviance(3.5, 0) - deviance(3.5, 2.5)
    assert [found.statistic, found.pvalue] == pytest.approx(
        [statistic, stats.chi2.sf(statistic, 1) / 2]
    )
    assert fit.covariance[0, 0] == pytest.approx(2 * 3.5**2 / 8)


@pytest.mark.parametrize(
    ("bounds", "end"), [((0, 1), 1), ((None, 2), 2), ((3, 7), 3), ((-0.5, 9), 2.5)]
)
def test_either_end_can_be_reached(bounds, end):
    model = jw.model(effects, {"variance": bounds[1], "mean": 1.0}, bounds={"variance": bounds})
    assert jw.fit(2 * SPREAD, model=model).params["variance"] == pytest.approx(end)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"variance": (2, 1)}}, "in that order"),
        ({"bounds": {"variance": (2, 3)}}, "between 2 and 3"),
        ({"bounds": {"varaince": (0, 3)}}, "unknown parameter"),
        ({"bounds": {"variance": (0, 3)}, "positive": "variance"}, "leave it out"),
    ],
)
def test_bad_bounds_are_refused(options, message):
    with pytest.raises(jw.DataError, match=message):
        jw.model(effects, {"variance": 1.0, "mean": 0.0}, **options)


@pytest.mark.slow
def test_a_study_keeps_the_estimates_on_a_bound():
    design = jw.design(model=MODEL, params={"variance": 0, "mean": 0}, data=SPREAD)
    study = jw.simulate(design, ["mle", "cox-reid"], 1000, interest="variance", keep=True)
    squares = design.draw(1000)[:].var(axis=1)
    np.testing.assert_allclose(study["mle"].estimates, np.maximum(squares - 1, 0), atol=1e-6)
    np.testing.assert_allclose(
        study["cox-reid"].estimates, np.maximum(squares * 8 / 7 - 1, 0), atol=1e-6
    )
    critical = optimize.brentq(lambda s: 8 * (s - 1 - np.log(s)) - stats.chi2.ppf(0.9, 1), 1, 9)
    assert within(study["mle"].rejection_rate(0.05), stats.chi2.sf(8 * critical, 7))
    assert (
        study.power().value
        == study["mle"].rejection_rate(0.05).value
        == np.mean(squares > critical)
    )


@pytest.mark.parametrize("square", [0.5, 0.9, 1.0, 2.0])
def test_an_adjusted_estimate_may_be_on_its_bound_whether_or_not_the_mle_is(square):
    """Cox and Reid's is REML here. At a mean square of 1, the MLE has only just reached 0."""
    data, expected = SPREAD * np.sqrt(square * 8 / 7), max(square * 8 / 7 - 1, 0)
    fit = jw.fit(data, "cox-reid", model=MODEL, interest="variance")
    assert [fit.estimate, fit.mle.estimate] == pytest.approx(
        [expected, max(square - 1, 0)], abs=1e-9
    )

    def drop(variance):
        return deviance(square, variance) - np.log(1 + variance)

    upper = optimize.brentq(
        lambda v: drop(v) - drop(expected) - stats.chi2.ppf(0.95, 1), expected, 99
    )
    assert fit.interval(kind="lr").high == pytest.approx(upper)
    assert fit.interval().high > expected
