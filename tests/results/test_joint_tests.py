"""Hypotheses of several parameters, against closed forms."""

import jax
import jax.numpy as jnp
import models
import numpy as np
import pandas as pd
import pytest
from jax.scipy.stats import norm
from laws import written
from scipy import special, stats
from support import load_reference_case, random_sample, real_file, regression_sample

import jweibull as jw

pytestmark = [
    pytest.mark.usefixtures("few_fits", "small_studies"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(6)


def normal_model(moments, start, positive):
    """`moments(p, data)` gives each unit's mean and variance."""

    def terms(p, data):
        mean, variance = moments(p, data)
        return norm.logpdf(data["y"], mean, variance**0.5)

    def from_errors(p, data, errors):
        mean, variance = moments(p, data)
        return data | {"y": mean + variance**0.5 * errors}

    return jw.model(
        terms,
        start,
        positive,
        draw=lambda p, key, data: from_errors(p, data, jax.random.normal(key, data["y"].shape)),
        quadrature=lambda p, data: (
            from_errors(p, data, NODES[:, None] + 0 * data["y"]),
            WEIGHTS / WEIGHTS.sum(),
        ),
    )


def normal_groups(y, group):
    size = group.max() + 1
    model = normal_model(
        lambda p, data: (p["mean"][data["group"]], p["variance"][data["group"]]),
        {"mean": np.full(size, y.mean()), "variance": np.full(size, y.var())},
        "variance",
    )
    return jw.fit({"y": y, "group": group}, model=model)


def equal_variances(p):
    return p["variance"][1:] - p["variance"][0]


SIZES = np.array([5, 9, 7])
GROUP = np.repeat(np.arange(3), SIZES)
Y = np.random.default_rng(3).normal(size=SIZES.sum()) * np.array([1, 2.5, 1.5])[GROUP]
OWN = np.array([Y[at == GROUP].var() for at in range(3)])
COMMON = SIZES @ OWN / SIZES.sum()
RATIO = SIZES @ np.log(COMMON / OWN)


@pytest.fixture(scope="module")
def variances():
    return normal_groups(Y, GROUP)


@pytest.mark.slow
def test_the_classical_statistics_for_equal_variances(variances):
    contrasts = np.column_stack([-np.ones(2), np.eye(2)])
    spread = contrasts * 2 * OWN**2 / SIZES @ contrasts.T
    expected = {
        "lr": RATIO,
        "wald": contrasts @ OWN @ np.linalg.solve(spread, contrasts @ OWN),
        "score": SIZES @ (OWN / COMMON - 1) ** 2 / 2,
        "gradient": SIZES @ (OWN / COMMON - 1) ** 2 / 2,
    }
    for kind, statistic in expected.items():
        found = variances.test(equal_variances, 0.0, kind=kind)
        assert (found.df, found.kind) == (2, kind)
        assert [found.statistic, found.pvalue] == pytest.approx(
            [statistic, stats.chi2.sf(statistic, 2)]
        )


@pytest.mark.slow
def test_skovgaard_and_bartlett_for_equal_variances(variances):
    # In an exponential family γ needs only the canonical parameters and their information.
    score, shift = SIZES * (OWN - COMMON) / 2, 1 / COMMON - 1 / OWN
    form = np.sum(score**2 / (SIZES * COMMON**2 / 2))
    gamma = form / (shift @ score) * np.prod(COMMON / OWN) ** 1.5
    found = variances.test(equal_variances, 0.0, kind="skovgaard")
    assert found.statistic == pytest.approx(RATIO * (1 - np.log(gamma) / RATIO) ** 2)
    excess = (11 * np.sum(1 / SIZES) - (3 * 3**2 + 6 * 3 + 2) / SIZES.sum()) / 6 / 2
    found = variances.test(equal_variances, 0.0, kind="bartlett")
    assert [found.factor, found.statistic] == pytest.approx(
        [1 / (1 - excess), RATIO * (1 - excess)]
    )
    assert found.factor_error is None


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["lr", "score", "gradient", "skovgaard", "bartlett"])
def test_a_test_does_not_depend_on_how_the_constraints_are_written(variances, kind):
    def curved(p):
        first, second, third = p["variance"]
        return [jnp.log(second / first), (third / second) ** 3]

    found, expected = (
        variances.test(*each, kind=kind) for each in ((curved, [0, 1]), (equal_variances, 0))
    )
    assert found.statistic == pytest.approx(expected.statistic)


@pytest.mark.slow
def test_a_simulated_factor_has_its_error_and_a_bootstrap_agrees(variances):
    def mean_log(df, size):
        return special.digamma(df / 2) + np.log(2 / size)

    exact = SIZES @ (mean_log(SIZES.sum() - 3, SIZES.sum()) - mean_log(SIZES - 1, SIZES)) / 2
    found = variances.test(equal_variances, 0.0, kind="bartlett", draws=4000)
    assert abs(found.factor - exact) < 3 * found.factor_error < 0.08
    assert 0 < found.monte_carlo_error < 0.01
    resampled = variances.test(equal_variances, 0.0, kind="bootstrap", draws=4000)
    assert abs(resampled.pvalue - stats.chi2.sf(RATIO / exact, 2)) < 3 * resampled.monte_carlo_error


@pytest.mark.parametrize("dropped", [("heat", "load"), ("load",)])
def test_the_factor_of_the_normal_linear_model_is_bartletts_own(dropped):
    found = jw.fit(regression_sample(n=15), family="lognormal").test_coefficients(
        *dropped, kind="bartlett"
    )
    assert found.factor == pytest.approx(15 / (15 - 3 + len(dropped) / 2 - 1))


@pytest.mark.parametrize(
    "scheme",
    [
        "complete",
        *(pytest.param(each, marks=pytest.mark.slow) for each in ("type2", "type1", "multiple")),
    ],
)
def test_with_one_constraint_skovgaard_is_the_square_of_rstar(scheme):
    """Away from the estimate; within 0.05 standard errors of it, r* is a chord."""
    fit = jw.fit(random_sample(scheme))
    for target, value in [("shape", 3.0), (jw.quantile(0.1), 25.0)]:
        root = fit.test(target, value, kind="rstar")
        assert root.kind == "rstar"
        assert fit.test({target: value}, kind="skovgaard").statistic == pytest.approx(
            root.statistic
        )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["lr", "wald", "score", "gradient", "skovgaard", "bartlett"])
def test_a_written_weibull_has_the_built_in_ones_tests(kind):
    data, null = random_sample("type1", n=20), {"shape": 1.2, "scale": 50.0}
    ours, theirs = (jw.fit(data, "mle", each) for each in ("weibull", written("weibull")))
    assert theirs.test(null, kind=kind).statistic == pytest.approx(
        ours.test(null, kind=kind).statistic
    )


def test_a_dict_may_hold_any_targets_and_leave_entries_out():
    data = regression_sample()
    fit = jw.fit(data)
    held = jw.fit(data, "mle", fixed={"shape": 1.5, "load": 0.0})
    expected = 2 * (fit.mle.log_likelihood - held.log_likelihood)
    for null in ({"shape": 1.5, "load": 0}, {"shape": 1.5, "coefficients": [np.nan, np.nan, 0]}):
        assert fit.test(null, kind="lr").statistic == pytest.approx(expected)
    assert fit.test({"shape": 1.5}) == fit.test("shape", 1.5)
    fit = jw.fit(random_sample("complete"))
    quantiles = {jw.quantile(p): 30 * (-np.log1p(-p)) ** (1 / 1.5) for p in (0.1, 0.5)}
    assert fit.test(quantiles, kind="lr").statistic == pytest.approx(
        fit.test({"shape": 1.5, "scale": 30}, kind="lr").statistic
    )


def test_a_hypothesis_at_the_estimate_is_not_rejected():
    fit = jw.fit(random_sample("complete"), "mle")
    for kind in ("lr", "wald", "score", "gradient", "skovgaard", "bartlett"):
        assert fit.test(fit.params, kind=kind).pvalue == pytest.approx(1)


@pytest.mark.slow
def test_groups_of_a_law_share_every_parameter_but_the_scale():
    design = jw.design([150, 150], family="burr", params={"c": 3.0, "k": 0.7, "scale": [1, 2]})
    fit = jw.fit(design.draw(1)[0], family="burr")
    plain = fit.test_equal_shapes(kind="lr")
    for kind in ("score", "skovgaard", "bartlett"):
        found = fit.test_equal_shapes(kind=kind)
        assert found.df == plain.df == 2
        assert found.pvalue == pytest.approx(plain.pvalue, abs=0.08)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((lambda p: [p["shape"], 2 * p["shape"]], [1, 2]), {}, "are redundant"),
        ((lambda p: [p["shape"], 2 * p["shape"]], [1, 3]), {}, "contradictory"),
        (({"shape": 1, "scale": 9, "mean": 9},), {}, "only 2 independent"),
        ((lambda p: [p["shape"], p["scale"]], [1, 2, 3]), {}, "has shape"),
        ((lambda p: [p["shape"], p["scale"]],), {}, "give the value"),
        (({"shape": -1, "scale": 2},), {}, "must be positive"),
        (({"shape": 1, "size": 2},), {}, "unknown target 'size'"),
        (({},), {}, "whole hypothesis"),
        (({"shape": 1, "scale": 2},), {"kind": "rstar"}, "does not test several"),
        (({"shape": 1, "scale": 2},), {"alternative": "less"}, "for one value"),
    ],
)
def test_bad_hypotheses_name_their_cause(arguments, options, words):
    with pytest.raises(jw.DataError, match=words):
        jw.fit(random_sample("complete")).test(*arguments, **options)


@pytest.mark.slow
def test_a_hypothesis_on_a_boundary_is_refused():
    design = jw.design(60, family=written("shocks"), params={"rate": 0.5, "life": 1.0})
    fit = jw.fit(design.draw(1)[0], family=written("shocks"))
    with pytest.raises(jw.DataError, match="on a boundary"):
        fit.test({"rate": 0.0, "life": 1.0})
    with pytest.raises((jw.DataError, jw.NoEstimateError), match="on a boundary"):
        fit.test(lambda p: [p["rate"], p["life"]], [0.0, 1.0])
    assert fit.test({"rate": 0.01, "life": 1.0}).df == 2


@pytest.mark.slow
def test_simulated_expectations_give_an_error_and_a_model_without_any_a_note():
    null = {"shape": 1.0, "mean": 1.0}
    found = jw.fit(models.Y, model=models.GAMMA).test(null, kind="score")
    slopes = np.array(
        [np.sum(np.log(models.Y) - models.Y + 1 + np.euler_gamma), np.sum(models.Y - 1)]
    )
    expected = slopes**2 @ (1 / np.array([np.pi**2 / 6 - 1, 1.0])) / len(models.Y)
    assert abs(found.pvalue - stats.chi2.sf(expected, 2)) < 4 * found.monte_carlo_error < 0.05
    bare = jw.fit(models.Y, model=jw.model(models.gamma, null, list(null)))
    assert "sample's own units" in bare.test(null, kind="skovgaard").note
    with pytest.raises(jw.DataError, match="exact expectations, or resamples"):
        bare.test(null, kind="bartlett")


def test_tests_of_fit_and_the_bic_of_a_complete_sample_are_the_usual_ones():
    data = random_sample("complete")
    fit = jw.fit(data, "mle")
    cdf = fit.to_scipy().cdf
    for kind, test in {"ks": stats.kstest, "cramer-von-mises": stats.cramervonmises}.items():
        found = fit.goodness_of_fit(kind, draws=199)
        assert found.statistic == pytest.approx(test(data.time, cdf).statistic)
        assert 0.01 < found.pvalue < test(data.time, cdf).pvalue  # the parameters were estimated
    assert fit.bic == pytest.approx(2 * np.log(12) - 2 * fit.log_likelihood)


@pytest.mark.slow
def test_censored_tests_of_fit_stop_at_the_last_time():
    data = random_sample("type1", n=20)
    fit = jw.fit(data, "mle")
    u = np.linspace(0, 1 - fit.reliability(48.0), 200_001)
    gaps = np.searchsorted(np.sort(1 - fit.reliability(data.time[data.failed])), u) / 20 - u
    found = [fit.goodness_of_fit(kind, draws=19).statistic for kind in ("ks", "cvm")]
    assert found == pytest.approx([np.abs(gaps).max(), 20 * np.trapezoid(gaps**2, u)], rel=1e-3)


def reference(name):
    case = load_reference_case(name)
    return pd.read_csv(real_file(f"../reference/laws/data/{case['data']}")), case["expected"]


@pytest.mark.slow
def test_the_reference_values_of_hypotheses():
    table, expected = reference("c-normal-variances-gear")
    fit = normal_groups(table.x.to_numpy(), table.group.to_numpy() - 1)
    for kind, name in {"lr": "w", "score": "score_expected", "skovgaard": "w_star"}.items():
        assert fit.test(equal_variances, 0.0, kind=kind).statistic == pytest.approx(expected[name])
    factor = fit.test(equal_variances, 0.0, kind="bartlett").factor
    assert factor == pytest.approx(expected["exact_mean_w"] / 9, abs=0.005)
    table, expected = reference("c-weibull-shapes-ifluid")
    fit = jw.fit(jw.sample(table.time, group=table.voltage), "mle")
    for kind, name in {"lr": "w", "score": "score_expected", "skovgaard": "w_star"}.items():
        assert fit.test_equal_shapes(kind=kind).statistic == pytest.approx(expected[name])
    factor = fit.test_equal_shapes(kind="bartlett").factor
    assert factor == pytest.approx(expected["mean_w_simulated"] / 3, abs=0.025)


@pytest.mark.slow
def test_the_reference_values_of_stress_and_strength():
    table, expected = reference("d-stress-strength-fibres")
    fit = jw.fit(jw.sample(table.x - 0.75, group=table.group), "mle")

    def stronger(p):
        return 1 / (1 + (p["scale"][1] / p["scale"][0]) ** p["shape"])

    assert stronger(fit.params) == pytest.approx(expected["R"])
    assert fit.interval(stronger, kind="lr") == pytest.approx(expected["lr95"])
    # The source's r* has Skovgaard's covariances, and ours those of Fraser, Reid and Wu.
    assert fit.interval(stronger, kind="rstar") == pytest.approx(expected["rstar95"], abs=5e-4)
