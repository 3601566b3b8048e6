"""Power, hybrid censoring, and fitting another model than the true one."""

import numpy as np
import pytest
from scipy import optimize
from support import within

import jweibull as jw

pytestmark = pytest.mark.usefixtures("small_studies")


def exact_test(time, null):
    """The chance of a smaller shape's estimate, given the configuration (Lawless, 1972)."""
    y, n = np.log(time), len(time)
    shape = optimize.brentq(lambda k: 1 / k + y.mean() - y @ time**k / np.sum(time**k), 0.01, 50)
    a = shape * (y - y.max())
    log_ratio = np.linspace(-6, 3, 3001)  # of the true shape to its estimate
    z = np.exp(log_ratio)
    density = np.exp((n - 1) * log_ratio + z * a.sum() - n * np.log(np.exp(np.outer(z, a)).sum(1)))
    below = np.cumsum(density) - density / 2
    return np.interp(np.log(null / shape), log_ratio, below / density.sum())


@pytest.mark.slow
def test_the_power_of_the_exact_test_is_numpys_and_its_size_is_the_level():
    design = jw.design(8, shape=1.8)
    study = jw.simulate(design, "mle", 400, null=1.0)
    tails = np.array([exact_test(time, 1.0) for time in design.draw(400).time])
    assert study.power("exact").value == pytest.approx(np.mean(np.abs(tails - 0.5) > 0.475))
    assert study.power("exact", alternative="greater").value == pytest.approx(np.mean(tails < 0.05))
    assert within(jw.simulate(jw.design(8), "mle", 20_000, null=1.0).power("exact"), 0.05)
    statistic = jw.fit(design.draw(400)[3], "mle").test(shape=1.0, kind="lr").statistic
    assert study["mle"].statistics[3] == pytest.approx(statistic, rel=1e-5)
    assert study.table()[0]["null"] == 1.0


@pytest.mark.parametrize(("stop", "either"), [("first", np.minimum), ("last", np.maximum)])
def test_hybrid_censoring_stops_at_the_first_or_the_last(stop, either):
    lives = jw.design(20, cutoff=1e9).draw(50).time
    drawn = jw.design(20, failures=10, cutoff=0.7, stop=stop).draw(50)
    end = either(np.sort(lives)[:, [9]], 0.7)
    np.testing.assert_allclose(drawn.time, np.minimum(lives, end))
    assert (drawn.failed == (lives <= end)).all()


def test_samples_of_one_model_are_fitted_by_another():
    design, b10 = jw.design(20, family="lognormal", censored_fraction=0.3), jw.quantile(0.1)
    study = jw.simulate(design, "mle", 50, family="weibull", interest=b10)
    fit = jw.fit(design.draw(50)[7], "mle")
    assert study.truth == pytest.approx(np.exp(-1.2815516))
    assert study["mle"].estimates[7] == pytest.approx(fit.quantile(0.1), rel=1e-6)
    assert study["mle"].statistics[7] == pytest.approx(
        fit.test(b10, study.truth, kind="lr").statistic, abs=1e-5
    )


def test_the_pictures_of_a_grid():
    studies = jw.simulate(jw.grid(n=[6, 8], shape=[1.0, 1.5, 2.0]), "mle", 400, null=1.0)
    curve = jw.plots.power(studies).containers[1][0]
    assert curve.get_ydata()[2] == pytest.approx(100 * studies[5]["mle"].rejection_rate().value)
    assert "n: 6, 8" in [text.get_text() for text in jw.plots.nested_loop(studies).texts]
    shown = jw.plots.zip_plot(studies[:2], kind="wald").texts[0].get_text()
    assert shown == f"{100 * studies[0].coverage(kind='wald').coverage.value:.1f}%"
