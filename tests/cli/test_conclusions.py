"""The printed conclusions, the report's sentences and its warnings agree with the numbers."""

import csv
import html
import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import integrate, optimize, stats
from support import DATA

import jweibull as jw
from jweibull.cli.main import main
from jweibull.pages import results as pages
from jweibull.results import answers, nesting, repairs_fit

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
FAULTS = DATA / "faults"
QUICK = ["--method", "mle", "--kind", "wald"]
NO_WARNINGS = "There are no warnings."


@pytest.fixture(autouse=True)
def _skip_report_plots(monkeypatch):
    monkeypatch.setattr(pages, "_drawn", lambda title, *_: pages.Section(title))


@pytest.fixture
def report_path(tmp_path):
    return tmp_path / "report.html"


def run_fit(*arguments, exit_code=0):
    words = ["fit", *map(str, arguments), "--no-cache"]
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.output


def read_page(path):
    return html.unescape(re.sub("<[^>]*>", " ", path.read_text("utf-8")))


@pytest.mark.parametrize(
    ("hypothesis", "pvalue", "expected"),
    [
        (
            nesting.LACK_OF_FIT,
            7e-11,
            "lack-of-fit test: the life-stress relation is rejected at 5%",
        ),
        (nesting.LACK_OF_FIT, 0.4, "lack-of-fit test: the life-stress relation is not rejected"),
        (repairs_fit.NO_TREND, 0.007, "trend test: a constant rate of repairs is rejected at 5%"),
        ("the weibull family fits", 0.001, "goodness-of-fit test: the weibull family is rejected"),
        (nesting.EQUAL_SHAPES, 0.003, "equal shapes: rejected at 1%"),
        (nesting.EQUAL_LIVES, 0.06, "equal lives: not rejected at 5%"),
        ("shape = 1", np.nan, "shape = 1: no conclusion"),
    ],
)
def test_line_of_a_test_starts_with_its_conclusion(hypothesis, pvalue, expected):
    assert repr(answers.Test(1.0, pvalue, 1, "lr", hypothesis)).startswith(expected)


@pytest.mark.slow
def test_rejected_relation_is_a_conclusion_and_a_warning_in_the_files_units(report_path):
    flags = ["--arrhenius", "DegreesC", "--at", "DegreesC=-100", "--report", report_path, *QUICK]
    printed = run_fit(FAULTS / "curved_stress.csv", *flags)
    temperatures = np.loadtxt(FAULTS / "curved_stress.csv", delimiter=",", skiprows=1)[:, 0]
    extent = f"from {temperatures.min():g} to {temperatures.max():g}"
    for text in printed, read_page(report_path):
        assert "the life-stress relation is rejected at 5%" in text
        assert f"DegreesC = -100 is far outside the data, which run {extent}," in text
        assert "no lack of fit" not in text


def test_extrapolation_warning_is_in_the_units_of_the_stress():
    volts = np.repeat([10.0, 20.0], 3)
    data = jw.sample([90, 140, 110, 30, 45, 20], covariates={"log(volts)": np.log(volts)})
    with pytest.warns(jw.AccuracyWarning, match="^volts = 0.5 is .* run from 10 to 20,"):
        jw.fit(data, "mle").quantile(0.1, covariates={"volts": 0.5})


@pytest.mark.slow
@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
def test_falling_hazard_is_stated_whatever_the_side(side, report_path):
    flags = ["--side", side, "--costs", "1,10", "--report", report_path]
    run_fit(FAULTS / "infant_mortality.csv", *flags)
    page = read_page(report_path)
    assert "the failure rate falls with age" in page
    assert "The hazard does not rise with age" in page
    assert "cannot show" not in page


@pytest.mark.slow
def test_one_sided_bound_above_one_does_not_show_wear_out(report_path):
    fit = jw.fit(jw.sample([260, 420, 560, 820, 1130, 1550, 1900]), "mle")
    assert fit.interval("shape", kind="wald").low < 1
    assert fit.interval("shape", kind="wald", side="lower").low > 1
    plan = fit.replacement(1, 10, kind="wald", side="lower")
    fit.report(report_path, replacement=plan, kind="wald", side="lower")
    page = read_page(report_path)
    assert "cannot show whether the failure rate rises or falls" in page
    assert "cannot show that the hazard rises" in page


def test_replacement_has_a_lower_limit_if_the_shape_interval_includes_wear_out():
    data = jw.read(FAULTS / "replacement_verdict.csv")
    fit = jw.fit(data)
    plan = fit.replacement(100, 2000, kind="lr")
    assert fit.shape < 1 < fit.interval("shape").high
    assert (plan.age, plan.interval.high) == (np.inf, np.inf)
    assert plan.note.startswith("the data cannot show that the hazard rises")
    assert re.search(rf"best age +never +{plan.interval.low:.0f} +never", str(plan))

    def compute_loss(shape):
        """The negative log-likelihood with the scale that makes the lower limit the best age."""
        law = stats.weibull_min(shape)

        def compute_slope(age):
            service = integrate.quad(law.sf, 0, age)[0]
            return shape * age ** (shape - 1) * service - law.cdf(age) - 100 / 1900

        scale = plan.interval.low / optimize.brentq(compute_slope, 0.01, 3)
        return -stats.weibull_min.logpdf(data.time, shape, scale=scale).sum()

    loss = optimize.minimize_scalar(compute_loss, bounds=(1.1, 4)).fun
    assert 2 * (fit.mle.log_likelihood + loss) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-5)


@pytest.mark.slow
def test_no_warnings_appears_only_for_a_tested_model_that_fits(report_path):
    quantiles = stats.weibull_min(2).ppf((np.arange(40) + 0.5) / 40)
    two_clusters = np.concatenate([1 + quantiles[::2] / 10, 9 + quantiles[::2] / 10])
    cases = [
        (jw.sample(quantiles), NO_WARNINGS),
        (jw.sample(two_clusters), "the data do not seem to follow this model"),
        (jw.interval_sample(quantiles, quantiles + 0.1), "the fit of the model was not tested"),
    ]
    for data, expected in cases:
        jw.fit(data, "mle").report(report_path, kind="wald")
        section = read_page(report_path).partition("Checks and warnings")[2]
        assert expected in section
        assert (NO_WARNINGS in section) == (expected == NO_WARNINGS)


@pytest.mark.slow
def test_repairs_report_says_that_the_fit_was_not_tested(report_path):
    flags = [FAULTS / "power_law_misfit.csv", "--repairs", "--until", 3000]
    printed = run_fit(*flags, "--side", "upper", "--report", report_path)
    page = read_page(report_path)
    assert "limits are 1.08 to 2.10, so repairs come ever more often" in page
    assert NO_WARNINGS not in page
    for text in printed, page:
        assert "the fit of the power law was not tested" in text
        assert "a constant rate of repairs is rejected at 5%" in text
    assert "no goodness-of-fit test" in run_fit(*flags, "--test", "fit", exit_code=2)


def test_goodness_of_fit_of_repairs_is_refused():
    with pytest.raises(jw.DataError, match="no goodness-of-fit test for repairs"):
        jw.fit(jw.repairs([12, 45, 110, 270, 480, 790]), "mle").goodness_of_fit()


@pytest.mark.slow
def test_every_output_of_the_command_uses_the_shape_per_group(tmp_path, report_path):
    flags = [FAULTS / "unequal_shapes.csv", "--group", "Design", "--json", *QUICK]
    outputs = ["--csv", tmp_path / "table.csv", "--report", report_path]
    record = json.loads(run_fit(*flags, *outputs, "--costs", "100,1000", "--test-shape", 1))
    rows = csv.DictReader((tmp_path / "table.csv").read_text("utf-8").splitlines())
    assert [float(row["estimate"]) for row in rows] == [
        line["estimate"] for line in record["estimates"]
    ]
    assert record["shape"] == pytest.approx([5.09, 1.09], abs=0.005)
    assert record["replacement"][0]["age"] == pytest.approx(491, abs=0.5)
    assert [test["pvalue"] < 0.05 for test in record["tests"]] == [True, False]
    page = read_page(report_path)
    assert "The groups differ in shape" in page
    assert "In group A, 10% fail by 641 cycles" in page
    assert "B10 of B over that of A is 0.423" in page
    assert re.search(r"In group B, the shape is 1.09 \(.*\), so the data cannot show", page)
    forced = json.loads(run_fit(*flags, "--common-shape"))
    assert forced["shape"] == pytest.approx(1.63, abs=0.005)


@pytest.mark.slow
def test_report_recomputes_predictions_that_assumed_a_common_shape(report_path):
    designs = jw.read(FAULTS / "unequal_shapes.csv", group="Design")
    labels, count = [*np.array(designs.labels)[designs.group], "A"], [1] * 28 + [100]
    data = jw.sample([*designs.time, 100], [1] * 28 + [0], count=count, group=labels)
    fit, separate = jw.fit(data, "mle"), jw.fit(data, "mle", shape_covariates="group")
    forecast, plan = fit.forecast(500, kind="plug-in"), fit.replacement(1, 10, 0.9, "lr", group="A")
    fit.report(report_path, forecast=forecast, replacement=plan, kind="wald")
    page, expected_count = read_page(report_path), separate.forecast(500, kind="plug-in").expected
    assert abs(forecast.expected - expected_count) > 10
    assert f"about {expected_count:.1f} will fail" in page
    assert f"replacing at {separate.replacement(1, 10, kind='wald', group='A').age:.0f} " in page


@pytest.mark.slow
def test_command_omits_a_group_with_one_failure_from_tests_and_replacement(tmp_path):
    rows = (FAULTS / "unequal_shapes.csv").read_text("utf-8").splitlines()
    (path := tmp_path / "designs.csv").write_text("\n".join([*rows, "C,700"]), "utf-8")
    flags = ["--group", "Design", "--costs", "1,10", "--test", "equal-lives", "--json", *QUICK]
    record = json.loads(run_fit(path, *flags))
    assert [plan["where"] for plan in record["replacement"]] == ["in group A", "in group B"]
    assert (record["tests"][0]["df"], record["tests"][0]["pvalue"] < 0.01) == (2, True)
