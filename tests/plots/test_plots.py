"""The pictures show the numbers that the fit gives."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import random_sample

import jweibull as jw
from jweibull.plots import empirical


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


@pytest.fixture(scope="module")
def fit():
    return jw.fit(jw.dataset("aircraft-components"))


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_xydata().T


def test_the_probability_plot_is_straight_through_median_ranks(fit, ax):
    assert jw.plots.probability(fit, ax) is ax
    np.testing.assert_allclose(line(ax, "failures")[1], (np.arange(1, 11) - 0.3) / 13.4)
    times, shares = line(ax, "fit")
    np.testing.assert_allclose(fit.reliability(times), 1 - shares)
    x, y = ax.transData.transform(np.column_stack([times, shares])).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-12)
    assert "exact" in ax.collections[0].get_label()


def test_survival_and_hazard_curves(fit, ax):
    times, values = jw.plots.hazard(fit, ax).lines[0].get_xydata().T
    np.testing.assert_allclose(values, fit.at().hazard(times))
    assert line(jw.plots.survival(fit, ax), "Kaplan")[1, -1] == pytest.approx(3 / 13)


def test_the_survival_band_between_its_corners_is_the_interval(fit, ax):
    times, drawn = jw.plots.survival(fit, ax).collections[0].get_paths()[0].vertices.T
    gaps = np.abs(np.array(fit.interval(jw.reliability(times))) - drawn)
    assert gaps.min(axis=0).max() < 0.003


def test_each_likelihood_peaks_at_its_estimate(fit, ax):
    jw.plots.likelihood(fit, ax)
    for each in (fit, fit.mle):
        shapes, values = line(ax, each.method)
        assert shapes[values.argmax()] == pytest.approx(each.shape, rel=0.01)
        assert values.max() == pytest.approx(0, abs=1e-3)


def test_life_against_stress(ax):
    data = jw.sample(random_sample("complete").time, covariates={"load": np.arange(12) % 3})
    fit = jw.fit(data, "mle")
    loads, lives = line(jw.plots.life_stress(fit, ax, kind="wald"), "B50")
    np.testing.assert_allclose(lives, fit.quantile(0.5, covariates=loads))


def test_pictures_of_studies(ax):
    study = jw.simulate(jw.design(10), "mle", 2000)
    assert (
        jw.plots.bias(study, ax).lines[0].get_xdata()[0] == 100 * study["mle"].relative_bias.value
    )
    found = study.coverage(kind="wald")
    ax.clear()
    assert jw.plots.coverage([found], ax).lines[0].get_xdata()[0] == 100 * found.too_low.value
    ax.clear()
    assert line(jw.plots.discrepancy(study, ax), "mle")[1].mean() > 5


def test_turnbulls_estimate_of_one_schedule_is_the_share_surviving():
    data = jw.interval_sample([0, 1, 2], [1, 2, np.inf], count=[2, 3, 5])
    np.testing.assert_allclose(empirical.kaplan_meier(data), [[1, 2], [0.8, 0.5]])
