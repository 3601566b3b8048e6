"""The power-law process, against its closed forms and published examples."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jweibull as jw
from jweibull.recurrent import likelihoods

pytestmark = pytest.mark.usefixtures("few_fits", "small_studies")
CROW = [2.7, 10.3, 12.5, 30.6, 57.0, 61.3, 80.0, 109.5, 125.0, 128.6, 143.8, 167.9, 229.2, 296.7,
        320.6, 328.2, 366.2, 396.7, 421.1, 438.2, 501.2, 620.0]  # fmt: skip
FLEET = {"times": [120, 450, 610, 300, 880, 940], "system": list("aaabbb")}


def test_one_system_to_its_last_repair():
    fit = jw.fit(jw.repairs(CROW))
    found = fit.shape, fit.scale**-fit.shape, fit.mtbf(), jw.fit(fit.data, "unbiased").shape
    assert found == pytest.approx([0.6142103999, 0.4239422149, 45.88300391, 0.5583730908])
    assert fit.interval(level=0.9) == pytest.approx([0.3928719977, 0.8113724643])
    assert fit.interval(jw.mtbf(620), 0.9) == pytest.approx([30.74450747, 84.79723357])
    assert fit.test_trend().pvalue == pytest.approx(2 * stats.chi2.sf(44 / fit.shape, 42))


def test_counts_in_periods():
    fit = jw.fit(jw.repairs([62, 100, 187, 210, 350, 500], count=[12, 6, 15, 3, 18, 16]))
    found = fit.shape, fit.scale**-fit.shape, fit.covariance[0, 0] ** 0.5, fit.log_likelihood
    assert found == pytest.approx([0.8136085397, 0.4458543377, 0.1075446, -12.78346023], rel=1e-6)


@pytest.mark.slow
def test_a_fleet_with_one_end_and_a_system_without_repairs():
    fit = jw.fit(jw.repairs(**FLEET, end=dict.fromkeys("abc", 1000)))
    gaps = np.log(1000 / np.array(FLEET["times"])).sum()
    assert [fit.shape, fit.mean_count(1000)] == pytest.approx([6 / gaps, 2])
    assert fit.interval() == pytest.approx(stats.gamma.ppf([0.025, 0.975], 6) / gaps)
    assert fit.interval(kind="rstar") == pytest.approx(fit.interval(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_time_does_not_matter(unit):
    def found(unit):
        times, end = unit * np.array(FLEET["times"]), {"a": 700 * unit}
        fit = jw.fit(jw.repairs(times, system=FLEET["system"], end=end))
        return np.divide(fit.interval(jw.mtbf()), unit)

    assert found(unit) == pytest.approx(found(1), rel=1e-6)


@pytest.mark.slow
def test_a_steady_rate_forecasts_a_negative_binomial():
    found = jw.fit(jw.repairs(**FLEET, end=1000), fixed={"shape": 1.0}).forecast(
        2000, draws=100_000
    )
    assert found.expected == pytest.approx(12)
    assert [found.low, found.high] == stats.nbinom.ppf([0.025, 0.975], 6, 1 / 3).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("end", [None, 8.0])
def test_a_study_finds_the_unbiased_shape_and_the_exact_level(end):
    design = jw.design(data=jw.repairs(range(1, 9), end=end), params={"shape": 1.2, "scale": 1.0})
    study = jw.simulate(design, "unbiased", 4000)
    assert study["unbiased"].mean.value == pytest.approx(1.2, abs=0.03)
    found = study.coverage(method="mle", widths=False)
    assert [found.too_low.value, found.too_high.value] == pytest.approx([0.025] * 2, abs=0.008)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"end": 900}, "after the end"),
        ({"end": {"z": 1000}}, "names no system"),
        ({"end": [1000] * 5 + [2000]}, "another end"),
        ({"count": [1, 2, 3, 4, 5, -1]}, "whole number"),
        ({"times": [0, 1, 2, 3, 4, 5]}, "positive"),
    ],
)
def test_bad_repairs(arguments, words):
    with pytest.raises(jw.DataError, match=words):
        jw.repairs(**FLEET | arguments)


def test_one_repair_has_no_shape():
    with pytest.raises(jw.NoEstimateError, match="nothing of the shape"):
        jw.fit(jw.repairs([5.0]))


def get_ends(data):
    return dict(zip(data.labels, data.end.tolist(), strict=True))


def test_a_series_of_ends_is_read_by_label_unless_it_is_a_column_of_rows():
    ends = dict.fromkeys("DCBA", 1000.0) | {"A": 950.0}
    assert get_ends(jw.repairs([200, 450, 700, 900], system=[*"AAAA"], end=pd.Series(ends))) == ends
    frame = pd.DataFrame({"age": [5, 7, 9], "unit": [1, 0, 1], "end": [20, 10, 20]})
    for end in (frame.end, frame.groupby("unit").end.max(), frame.set_index("unit").end):
        assert get_ends(jw.repairs(frame.age, system=frame.unit, end=end)) == {1: 20, 0: 10}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"end": {"a": 1000, "B": 1000}}, "label 'B'.*omits system 'b'"),
        ({"end": pd.Series({"a": 1000, "B": 1000})}, "label 'B'.*omits system 'b'"),
        ({"start": {"A": 50}}, "label 'A', which names no system"),
        ({"start": 200}, "row 1.*after the start"),
        ({"start": {"b": -1}}, "start of system 'b' is -1"),
    ],
)
def test_invalid_starts_and_labels_are_refused(arguments, message):
    with pytest.raises(jw.DataError, match=message):
        jw.repairs(**FLEET | arguments)


def test_interarrival_times_and_counts_at_exact_ages():
    data = jw.repairs([10, 5, 20, 0], system=[*"abab"], start={"b": 100}, interarrival=True)
    assert data.time.tolist() == [10, 30, 105, 105]
    data = jw.repairs([10, 30], system=[*"aa"], count=[2, 1], end={"a": 40, "b": 0})
    assert (data.time.tolist(), data.count, get_ends(data)) == ([10, 10, 30], None, {"a": 40})


@pytest.mark.parametrize("count", [None, [3, 1, 4, 2, 6, 1]])
def test_a_late_start_maximises_its_likelihood(count):
    times, starts = np.array(FLEET["times"], float), np.array([0.0, 250.0])

    def compute_deviance(log_params):
        shape, scale = np.exp(log_params)
        if count is None:
            means = (np.array([times[2], 1000]) / scale) ** shape - (starts / scale) ** shape
            return means.sum() - np.log(shape / times * (times / scale) ** shape).sum()
        means = np.diff((np.column_stack([starts, times.reshape(2, 3)]) / scale) ** shape)
        return -stats.poisson.logpmf(count, means.ravel()).sum()

    options = {"xatol": 1e-9, "fatol": 1e-13}
    expected = optimize.minimize(compute_deviance, [0, 5], method="Nelder-Mead", options=options)
    end = {"b": 1000} if count is None else None
    fit = jw.fit(jw.repairs(**FLEET, start={"b": 250}, end=end, count=count))
    assert [fit.shape, fit.scale] == pytest.approx(np.exp(expected.x), rel=1e-6)
    assert fit.log_likelihood == pytest.approx(-expected.fun, rel=1e-9)


def test_a_late_start_with_a_steeply_falling_rate_has_no_estimate():
    with pytest.raises(jw.NoEstimateError, match="faster than 1/age"):
        jw.fit(jw.repairs([1010, 1020, 1050, 1100, 1200, 1300], start=1000, end=3000))


@pytest.mark.parametrize("end", [None, 3000.0])
@pytest.mark.slow
def test_draws_after_a_late_start_have_the_means_that_the_quadrature_gives(end):
    params, draw_count = {"shape": 2.0, "scale": 900.0}, 20_000
    history = jw.repairs(np.linspace(1100, 2900, 8), start=1000, end=end)
    model, data = likelihoods.model_of(history)
    with jax.enable_x64(True):
        nodes, weights = model.quadrature(params, data)
        replicated = {
            name: value if name == "stops" else np.repeat(value, draw_count)
            for name, value in data.items()
        }
        draws = model.draw(params, jax.random.key(0), replicated)
        for name in ("count", "gaps", "log_end"):
            error = abs(draws[name].mean() - (weights * nodes[name]).sum())
            assert error <= 4 * draws[name].std() / draw_count**0.5 + 1e-9
