"""What makes a long study quick changes none of its answers."""

import numpy as np
import pytest
from scipy import stats

import jweibull as jw
from bench import studies
from jweibull.engine.adjustments import cumulants
from jweibull.engine.methods import GENERAL
from jweibull.runtime.compiling import PROGRAMS
from jweibull.studies import interval_trial
from jweibull.studies.designs import one_design, population

pytestmark = pytest.mark.usefixtures("small_studies")
BURR = {"c": 2.0, "k": 1.5, "scale": 1.0}


@pytest.fixture
def as_if_long(monkeypatch):
    monkeypatch.setattr(population, "_LONG_STUDY", 1)


@pytest.mark.slow
def test_another_size_truth_level_cutoff_or_pattern_compiles_nothing():
    def tables(n, shape, level, cutoff, removals):
        for censoring in ({"cutoff": cutoff}, {"removals": removals}):
            study = jw.simulate(jw.design(n, shape=shape, **censoring), "mle", 100)
            study.coverage(jw.quantile(level / 4), "wald", level=level, method="mle")

    tables(30, 1.0, 0.95, 1.0, [1, 0] * 10)
    made = PROGRAMS.made
    tables(27, 2.5, 0.9, 0.8, [9] + [0] * 17)
    tables(18, 0.5, 0.8, 3.0, [0, 0, 5, 0, 0, 0, 6])
    assert PROGRAMS.made == made


@pytest.mark.slow
@pytest.mark.usefixtures("as_if_long")
def test_a_long_grid_of_a_law_compiles_once():
    def study(n, c, removals):
        design = jw.design(
            n, removals=removals, family="burr", params=BURR | {"c": c}, fixed={"scale": 1}
        )
        return jw.simulate(design, "mle", 100)

    study(30, 2.0, [1, 0] * 10)
    made = PROGRAMS.made
    study(28, 0.7, [9] + [0] * 18)
    study(31, 3.0, [0] * 9 + [5] + [0] * 9 + [6])
    assert PROGRAMS.made == made


@pytest.mark.usefixtures("as_if_long")
def test_a_tabulated_law_draws_its_own_quantiles():
    gamma = jw.design(12, family="gamma", params={"shape": 0.7, "scale": 3.0})
    assert gamma._population.sampler(long=True).inverse is not None
    hazards = jw.design(12).draw(500).time  # the same uniform numbers
    expected = stats.gamma.isf(np.exp(-hazards), 0.7, scale=3.0)
    np.testing.assert_allclose(gamma.draw(500).time, expected, rtol=1e-9)


@pytest.mark.usefixtures("as_if_long")
@pytest.mark.slow
def test_merged_removals_give_the_estimates_of_a_fit():
    design = studies.burr_design.__wrapped__()
    study = jw.simulate(design, "mle", 6, keep=True)
    options = {"family": design.family, "fixed": {"scale": 1.0}}
    fits = [jw.fit(data, "mle", **options).params["c"] for data in design.draw(6)]
    np.testing.assert_allclose(study["mle"].estimates, fits, rtol=1e-6)


@pytest.mark.slow
def test_the_benchmarks_peer_finds_the_same_bias():
    ours = jw.simulate(studies.burr_design(), "mle", 4000)["mle"].bias
    peers = studies.numpy_burr(np.random.default_rng(0), 100_000).mean() - BURR["c"]
    assert ours.value == pytest.approx(peers, abs=3.5 * ours.se)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "method", "target"),
    [
        ({"n": 8, "censored_fraction": 0.5, "censoring": "random"}, "auto", None),
        ({"n": 8, "censored_fraction": 0.5, "censoring": "random"}, "mle", jw.quantile(0.1)),
        pytest.param(
            {"n": 40, "cutoff": 1.5, "model": "limited", "params": {"fraction": 0.6}},
            "mle",
            "fraction",
            marks=pytest.mark.exhaustive,
        ),
    ],
)
def test_screening_changes_no_verdict(arguments, method, target, monkeypatch):
    def misses(screened_from):
        monkeypatch.setattr(interval_trial, "_SCREENED_STUDY", screened_from)
        study = jw.simulate(jw.design(**arguments), method, 1500)
        found = study.coverage(target, method=method, widths=False)
        return found.too_low, found.too_high, found.no_estimate

    assert misses(1) == misses(np.inf)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        (
            "firth",
            {"family": "burr", "params": BURR, "fixed": {"scale": 1}, "removals": [1, 0] * 10},
        ),
        pytest.param(
            "median",
            {"family": "frechet", "params": {"shape": 2.0, "scale": 50.0}, "failures": 20},
            marks=pytest.mark.exhaustive,
        ),
    ],
)
def test_a_table_of_cumulants_gives_the_same_estimates(method, arguments, monkeypatch):
    """The box is made so small that many replicates lie outside it."""
    design = jw.design(30, **arguments)
    usual = jw.simulate(design, method, 200, keep=True)[method].estimates
    monkeypatch.setattr(one_design, "_TABULATED_STUDY", 1)
    monkeypatch.setattr(cumulants, "_REACH", 1.5)
    assert design._plan(200, [GENERAL[method]]).model.cumulants is not None
    quick = jw.simulate(design, method, 200, keep=True)[method].estimates
    np.testing.assert_allclose(quick, usual, rtol=1e-6)
