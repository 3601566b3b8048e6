"""A summary tests equal shapes, and gives each group its own shape if that is rejected."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats
from support import DATA

import jweibull as jw
from jweibull.results import group_shapes

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
DESIGNS = jw.read(DATA / "faults" / "unequal_shapes.csv", group="Design")
LABELS = np.array(DESIGNS.labels)[DESIGNS.group]


def get_lines(summary):
    return {line["name"]: line for line in summary.to_dict()["estimates"]}


def get_shape_test(summary):
    checks = summary.to_dict()["checks"]
    return next(test for test in checks if test["hypothesis"].startswith("equal shapes"))


def fit_with_scipy(label):
    shape, _, scale = stats.weibull_min.fit(DESIGNS.time[label == LABELS], floc=0)
    return stats.weibull_min(shape, scale=scale)


def build_groups(shapes, size):
    """Return groups whose times are the Weibull quantiles of each shape."""
    hazards = -np.log1p(-(np.arange(size) + 0.5) / size)
    times = np.concatenate([hazards ** (1 / shape) for shape in shapes])
    return jw.sample(times, group=np.repeat(np.arange(len(shapes)), size))


def test_rejection_gives_separate_estimates_and_ratios_at_named_quantiles():
    fit = jw.fit(DESIGNS)
    summary = fit.summary(kind="wald", quantiles=(0.1, 0.9))
    lines, (first, second) = get_lines(summary), map(fit_with_scipy, "AB")
    assert [lines[f"B10 [{label}]"]["estimate"] for label in "AB"] == pytest.approx(
        [641, 271], abs=0.5
    )
    for percent in (10, 50, 90):
        expected = second.ppf(percent / 100) / first.ppf(percent / 100)
        assert lines[f"B{percent} ratio [B/A]"]["estimate"] == pytest.approx(expected, rel=1e-4)
    record = pickle.loads(pickle.dumps(summary)).to_dict()
    assert record["shape"] == pytest.approx([first.args[0], second.args[0]], rel=1e-4)
    assert (record["common_shape"], record["method"]) == (False, "mle")
    assert record["log_likelihood"] == pytest.approx(-215.22, abs=0.005)
    assert get_shape_test(summary)["pvalue"] < 1e-4
    assert "so each group has its own shape" in str(summary)
    assert "life ratio" not in str(summary)
    assert fit.shape == pytest.approx(1.52, abs=0.005)


def test_common_shape_is_forced_with_a_warning():
    summary = jw.fit(DESIGNS, "mle").summary(kind="wald", common_shape=True)
    assert get_lines(summary)["life ratio [B/A]"]["estimate"] == pytest.approx(2.72, abs=0.005)
    assert summary.to_dict()["common_shape"]
    assert "but the common shape is kept on request" in str(summary)


@pytest.mark.parametrize(
    ("shape", "pvalue_range", "has_warning"), [(1.1, (0.05, 1), False), (1.8, (0.01, 0.05), True)]
)
def test_common_shape_is_kept_unless_rejected_at_one_percent(shape, pvalue_range, has_warning):
    fit = jw.fit(build_groups([1, shape], 20), "mle")
    summary = fit.summary(kind="wald")
    assert pvalue_range[0] < get_shape_test(summary)["pvalue"] < pvalue_range[1]
    assert get_lines(summary)["shape"]["estimate"] == fit.shape
    assert ("shapes may differ" in str(summary)) == has_warning


def test_invalid_arguments_are_rejected_when_shapes_differ():
    fit = jw.fit(DESIGNS, "mle")
    for arguments in ({"kind": "best"}, {"common_shape": "no"}, {"covariates": {"x": 1}}):
        with pytest.raises(jw.DataError):
            fit.summary(**arguments)


def test_summary_says_when_too_few_failures_prevent_the_test():
    data = jw.sample([3, 5, 9, 4, 8], [1, 1, 1, 1, 0], group=list("AAABB"))
    summary = jw.fit(data, "mle").summary(kind="wald")
    assert "equal shapes is assumed, and not tested: fewer than two groups" in str(summary)


@pytest.mark.slow
def test_groups_with_too_few_failures_stay_in_the_model_without_limits():
    times, failed = [800, 800, *DESIGNS.time, 700, 300], [0, 0, *[1] * 28, 1, 0]
    fit = jw.fit(jw.sample(times, failed, group=["C", "C", *LABELS, "D", "D"]), "mle")
    summary = fit.summary(kind="wald")
    lines, joint_fit = get_lines(summary), summary._selection.fit
    expected_shapes = [fit.shape, 5.09, 1.09, fit.shape]
    assert summary.to_dict()["shape"] == pytest.approx(expected_shapes, abs=0.005)
    assert joint_fit.at().shape == pytest.approx(summary.to_dict()["shape"])
    assert lines["B10 [D]"]["estimate"] == pytest.approx(joint_fit.quantile(0.1, group="D"))
    assert lines["B10 [D]"]["low"] is None
    assert [name for name in lines if "ratio" in name] == ["B10 ratio [B/A]", "B50 ratio [B/A]"]
    assert "groups C, D: too few failures" in str(summary)


@pytest.mark.slow
def test_many_groups_are_tested_on_a_subset_and_all_are_in_the_dict(monkeypatch):
    monkeypatch.setattr(group_shapes, "_MAX_TESTED_GROUPS", 6)
    summary = jw.fit(build_groups([1, 6] * 7, 10), "mle").summary(kind="wald")
    test, lines = get_shape_test(summary), get_lines(summary)
    assert (test["df"], "uses 6 of 14 groups" in test["note"]) == (5, True)
    assert "[13]" not in str(summary)
    assert lines["shape [13]"]["estimate"] == pytest.approx(6 * lines["shape [0]"]["estimate"])
    assert lines["B10 [13]"]["low"] == pytest.approx(lines["B10 [1]"]["low"])


@pytest.mark.slow
def test_groups_in_a_regression_get_their_own_shapes_and_share_the_slope():
    load = np.tile([0.0, 1.0], 14)
    times = DESIGNS.time * np.exp(-load)
    fit = jw.fit(jw.sample(times, group=LABELS, covariates={"load": load}), "mle")
    summary = fit.summary(kind="wald", covariates={"load": 0})

    def compute_loss(x):
        shape, log_scale = np.exp(x[DESIGNS.group]), x[2 + DESIGNS.group] + x[4] * load
        return -stats.weibull_min.logpdf(times, shape, scale=np.exp(log_scale)).sum()

    expected = optimize.minimize(compute_loss, [1.6, 0.1, 6.9, 7.6, -1]).x
    assert summary.to_dict()["shape"] == pytest.approx(np.exp(expected[:2]), rel=1e-4)
    assert get_shape_test(summary)["df"] == 1
    assert get_lines(summary)["B10 ratio [B/A]"]["estimate"] < 1


@pytest.mark.slow
def test_groups_within_a_part_get_their_own_shapes():
    (row,) = jw.fit_each(DESIGNS, by=["pump"] * 28, kind="wald").table()
    assert [row["B10 [A]"], row["B10 [B]"]] == pytest.approx([641, 271], abs=0.5)


def test_levels_of_a_factor_are_tested_for_equal_shapes():
    fit = jw.fit(jw.sample(DESIGNS.time, covariates={"design": LABELS}), "mle")
    assert "equal shapes: rejected at 1%" in str(fit.summary(kind="wald"))
