"""Studies of the life models, and the tests that simulate them."""

import numpy as np
import pytest

import jweibull as jw

pytestmark = pytest.mark.usefixtures("small_studies", "few_fits")
DESIGNS = {
    "threshold": ({"model": "threshold"}, {"threshold": 20, "shape": 2.5, "scale": 40}),
    "limited": ({"model": "limited"}, {"fraction": 0.6, "shape": 2, "scale": 25}),
    "mixture": ({"model": "mixture"}, {"weights": [0.4, 0.6], "shape": [2, 4], "scale": [10, 60]}),
    "competing": ({"model": "competing"}, {"shape": [4, 0.8], "scale": [60, 120]}),
    "gengamma": ({"family": "gengamma"}, {"shape": 2, "scale": 40, "q": 0.5}),
    "shape regression": (
        {"shape_covariates": ["x"], "covariates": {"x": np.linspace(-1, 1, 128)}},
        {"shape_coefficients": [0.7, 0.4], "coefficients": [3.6, -0.5]},
    ),
    "fixed shape": ({"fixed": {"shape": 2}}, {"shape": 2, "scale": 40}),
}


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.slow
def test_a_study_recovers_the_parameters_and_agrees_with_single_fits(name):
    options, params = DESIGNS[name]
    stop = {} if name == "gengamma" else {"cutoff": 70.0}
    design = jw.design(64 if name == "mixture" else 128, params=params, **options, **stop)
    study = jw.simulate(design, "mle", 32, scales=True, keep=True, block_size=32)
    found = study["mle"].coefficients
    truth = np.hstack(list(params.values()))
    assert (np.abs(np.median(found, axis=0) - truth) <= 0.8 * found.std(axis=0)).all()
    if name in ("threshold", "competing"):
        fit = jw.fit(design.draw(32)[5], **options)
        np.testing.assert_allclose(np.hstack(list(fit.params.values())), found[5], rtol=1e-5)


@pytest.mark.slow
def test_one_component_against_two_is_simulated():
    time = np.append(*np.random.default_rng(0).weibull(4, (2, 12)) * [[10], [300]])
    found = jw.fit(jw.sample(time), model="mixture").test_plain(draws=39)
    assert (found.kind, found.df, found.pvalue) == ("bootstrap", None, 1 / 40)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "threshold"}, "no true value for threshold"),
        ({"model": "limited", "params": {"fraction": 0.5}}, "give a cutoff"),
        (
            {"model": "limited", "params": {"fraction": 0.5}, "censored_fraction": 0.2},
            "never fails",
        ),
        ({"model": "mixture", "labelled": False}, "labelled is for"),
    ],
)
def test_a_design_that_cannot_be_run_says_why(options, message):
    with pytest.raises(jw.DataError, match=message):
        jw.design(20, **options)
