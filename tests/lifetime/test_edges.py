"""Formulas at new settings, thresholds at a tie or a cusp, and messages that name the cause."""

import jax
import jax.numpy as jnp
import models
import numpy as np
import pytest
from jax.scipy import stats

import jweibull as jw

pytestmark = pytest.mark.usefixtures("few_fits")
HEAT = np.repeat([40.0, 60, 80], 10)
LIVES = np.random.default_rng(0).weibull(3, 30) * np.exp(9 - HEAT / 20)
HOURS = np.array([10, 10, 25, 28, 30, 45, 55, 60, 70, 150, 320, 390, 500.0])


def by_formula(formula):
    return jw.fit(jw.sample(LIVES, covariates={"temp": HEAT}, formula=formula), "mle")


@pytest.mark.parametrize(
    "formula", ["temp", "I(temp - np.mean(temp))", "I(temp / temp.max())", "scale(temp)"]
)
def test_a_term_that_looks_at_its_column_keeps_the_samples_summary(formula):
    found = by_formula(formula).quantile(0.1, covariates={"temp": 70})
    assert found == pytest.approx(93.5, abs=0.05)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("C(temp)", "unknown level 70"),
        ("temp.rank()", "depends on the other rows"),
        ("temp + temp**2", r"write I\(temp\*\*2\)"),
    ],
)
def test_a_formula_that_has_no_right_answer_is_refused(formula, cause):
    with pytest.raises(jw.DataError, match=cause):
        by_formula(formula).quantile(0.1, covariates={"temp": 70})


def test_a_stress_is_given_in_its_own_units_and_one_far_outside_the_data_warns(tmp_path):
    path = tmp_path / "test.csv"
    np.savetxt(path, np.c_[LIVES, HEAT], delimiter=",", header="hours,DegreesC", comments="")
    fit = jw.fit(jw.read(path, arrhenius="DegreesC"), "mle")
    named = fit.quantile(0.1, covariates={"DegreesC": 10})
    assert named == pytest.approx(fit.quantile(0.1, covariates=[jw.arrhenius(10)]))
    with pytest.warns(jw.AccuracyWarning, match="far outside the data.*DegreesC"):
        fit.quantile(0.1, covariates=[10])


@pytest.mark.parametrize("interest", [None, "scale", jw.quantile(0.1)], ids=str)
@pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")
def test_cox_snell_corrects_every_parameter_whatever_the_interest(interest):
    """The first-order biases are 1.3795 β/n, and (0.5543/β − 0.3698) α/(nβ) for the scale."""
    data = jw.sample(models.Y)
    fit, mle, size = jw.fit(data, "cox-snell", interest=interest), jw.fit(data, "mle"), 8
    assert fit.shape == pytest.approx(mle.shape * (1 - 1.3795 / size), rel=1e-4)
    assert np.log(fit.scale / mle.scale) == pytest.approx(0.3698 / size / mle.shape, rel=1e-3)
    assert fit.scale == pytest.approx(1.915, abs=1e-3)


@pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning")
def test_a_threshold_whose_first_failure_is_tied_or_an_interval():
    tied = jw.fit(jw.sample(HOURS), model="threshold")
    counted = jw.fit(jw.sample(HOURS[1:], count=[2] + [1] * 11), model="threshold")
    assert (tied.method, 0 < tied.params["threshold"] < 10) == ("mps", True)
    assert counted.params == pytest.approx(tied.params)
    fit = jw.fit(jw.interval_sample(HOURS - 0.5, HOURS + 0.5), model="threshold")
    found = *fit.params.values(), fit.log_likelihood
    assert found == pytest.approx((9.5, 0.579635, 82.33622, -71.95559), rel=1e-6)
    low, high = fit.interval("shape")
    assert 0.3 < low < fit.shape < high < 1.1


def test_a_plan_beyond_the_range_of_numbers_says_so():
    with pytest.raises(jw.DataError, match="beyond the range"):
        jw.plan.demonstration(reliability=0.999, time=100, shape=0.005, units=3)
    plan = jw.plan.demonstration(reliability=0.9, time=100, shape=2, duration=100, failures=10**6)
    assert plan.units == pytest.approx(1e7, rel=0.01)


def test_separation_is_not_blamed_on_an_intercept():
    def logistic(p, data):
        eta = p["a"] + p["b"] * data["x"]
        return data["y"] * eta - jax.nn.softplus(eta)

    data = {"x": [-2.0, -1, -1, 0, 0, 0, 0, 1, 2, 3], "y": [0.0, 0, 0, 1, 0, 1, 0, 1, 1, 1]}
    with pytest.raises(jw.NoEstimateError, match=r"rising as 'b' runs to infinity\. Fix"):
        jw.fit(data, model=jw.model(logistic, {"a": 0.0, "b": 0.0}))
    status = [1, 1, 1, 1, 0, 0, 0]
    data = jw.sample(range(1, 8), status, covariates={"x": status}, group=[0, 1, 0, 1, 0, 1, 0])
    with pytest.raises(jw.NoEstimateError, match="coefficient of 'x':"):
        jw.fit(data)


@pytest.mark.parametrize("y", [[1.0, 2, 4, 7, 9], [1.0, 2, 4, 7, 9, 13]])
def test_a_maximum_at_a_corner_is_not_said_to_be_infinite(y):
    model = jw.model(
        lambda p, y: stats.laplace.logpdf(y, p["m"], p["s"]), {"m": 0.0, "s": 1.0}, "s"
    )
    with pytest.raises(jw.NoEstimateError, match=r"^no smooth maximum.* m = [4-7].*corner"):
        jw.fit(y, model=model)


def test_jaxs_own_incomplete_gamma_is_refused_in_favour_of_ours():
    def terms(p, data):
        law = data["t"], p["shape"], 0, p["scale"]
        return jnp.where(data["failed"], stats.gamma.logpdf(*law), stats.gamma.logsf(*law))

    data = {"t": [3.0, 4.5, 6.0, 8.5, 11.0, 15.0, 20.0], "failed": [1] * 6 + [0]}
    with pytest.raises(jw.DataError, match=r"jw\.special"):
        jw.fit(data, model=jw.model(terms, {"shape": 1.0, "scale": 5.0}, ["shape", "scale"]))
    found = jw.fit(jw.sample(*data.values()), family="gamma").params
    assert found == pytest.approx({"shape": 2.32721, "scale": 4.522849}, rel=1e-5)
