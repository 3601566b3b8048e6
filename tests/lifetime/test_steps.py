"""Stresses in steps, against cumulative exposure written out."""

import numpy as np
import pytest
from scipy import integrate, optimize

import jweibull as jw

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
RISING, FALLING = jw.steps([5, 8], [0, 1, 2]), jw.steps([2], [2, 0.5])


def exposure(time, schedule, intercept, slope):
    """With the pace at that time."""
    paces, edges = np.exp(-intercept - slope * schedule.values), np.r_[0, schedule.ends, np.inf]
    return paces @ np.diff(np.minimum(edges, time)), paces[np.searchsorted(schedule.ends, time)]


def test_a_published_example():
    times = [280, 310, 330, 352, 360, 366, 371, 374, 378, 381, 385]
    volts = jw.steps([250, 350, 370, 380, 390], jw.inverse_power([2, 3, 4, 5, 6, 7]))
    fit = jw.fit(jw.sample(times, covariates={"volts": volts}))
    found = fit.shape, fit.coefficients[1], fit.shape_se, fit.log_likelihood
    assert found == pytest.approx([2.678288109, -3.998468099, 2.358196, -48.88882088], rel=1e-6)
    assert fit.quantile(0.1, covariates=np.log(2)) == pytest.approx(507.9438834, rel=1e-6)


@pytest.mark.slow
def test_a_schedule_for_each_unit_with_a_second_stress_late_entry_and_intervals():
    lower = np.array([3, 5, 6.5, 8, 8.4, 9, 0.7, 1.5, 2.5, 4, 6, 9])
    upper = np.where(lower == 9, np.inf, lower + np.isin(lower, [6.5, 1.5]))
    entry, load = np.where(lower > 6, 5.5, 0), np.arange(12) % 2
    schedules = [RISING] * 6 + [FALLING] * 6

    def log_likelihood(p):
        total = 0.0
        for low, high, entered, other, each in zip(
            lower, upper, entry, load, schedules, strict=True
        ):
            (near, pace), (far, _), (late, _) = (
                exposure(at, each, p[1] + p[3] * other, p[2])
                for at in (low, min(high, 1e9), entered)
            )
            exact = np.log(p[0] * pace * near ** (p[0] - 1)) - near ** p[0]
            total += late ** p[0] + (
                exact if low == high else np.log(np.exp(-(near ** p[0])) - np.exp(-(far ** p[0])))
            )
        return total

    covariates = {"heat": schedules, "load": load}
    fit = jw.fit(jw.interval_sample(lower, upper, entry=entry, covariates=covariates))
    ours = np.r_[fit.shape, fit.coefficients]
    assert fit.log_likelihood == pytest.approx(log_likelihood(ours))
    assert optimize.minimize(lambda p: -log_likelihood(p), 1.1 * ours).x == pytest.approx(
        ours, abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
def test_steps_that_never_come_are_constant_stresses(family):
    times, load = [9, 14, 20, 31, 35, 52, 17, 44], [3, 3, 2, 2, 1, 1, 3, 1]
    late = [jw.steps([1000], [each, 7]) for each in load]
    stepped, plain = (
        jw.fit(jw.sample(times, covariates={"load": each}), "mle", family) for each in (late, load)
    )
    assert stepped.coefficients == pytest.approx(plain.coefficients)
    assert stepped.interval("load", kind="lr") == pytest.approx(plain.interval("load", kind="lr"))


def test_predictions_under_a_schedule_from_a_test_at_constant_stresses():
    fit = jw.fit(jw.sample([9, 14, 5, 7, 3.5, 2], covariates={"heat": [0, 0, 1, 1, 2, 2]}), "mle")
    under = fit.at(covariates={"heat": RISING})

    def survival(time):
        return np.exp(-(exposure(time, RISING, *fit.coefficients)[0] ** fit.shape))

    assert under.reliability([3, 6, 9]) == pytest.approx([survival(at) for at in (3, 6, 9)])
    assert survival(under.quantile(0.7)) == pytest.approx(0.3)
    assert under.mean == pytest.approx(integrate.quad(survival, 0, 30, points=[5, 8])[0])
    found = fit.interval(jw.reliability(7), kind="lr", covariates={"heat": RISING})
    assert found.low < found.estimate == pytest.approx(survival(7))


@pytest.mark.slow
def test_a_design_draws_from_the_schedules():
    design = jw.design(
        [20, 20], covariates={"x": [RISING, FALLING]}, coefficients=[2.3, -0.7], shape=2.0
    )
    draws = design.draw(500)
    for times, each in zip(np.split(draws.time, 2, axis=1), (RISING, FALLING), strict=True):
        hazard = exposure(7, each, 2.3, -0.7)[0] ** 2
        assert np.mean(times > 7) == pytest.approx(np.exp(-hazard), abs=0.015)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: jw.steps([5, 5], [1, 2, 3]), "must rise"),
        (lambda: jw.steps([5, 8], [1, 2]), "a value for each step"),
        (lambda: jw.fit(jw.sample([1, 2, 3], covariates={"x": RISING})), "never varies"),
        (lambda: jw.fit(jw.sample([6, 9], covariates=RISING), model="mixture"), "one law"),
        (lambda: jw.sample([6, 9], covariates={"x": [RISING]}), "length"),
    ],
)
def test_bad_steps(call, words):
    with pytest.raises(jw.DataError, match=words):
        call()
