"""Methods that share their probes in a study give what each gives alone."""

import jax.numpy as jnp
import numpy as np
import pytest

import jweibull as jw

pytestmark = pytest.mark.usefixtures("small_studies")
ANY_SCHEME = ["yang-lin", "severini-empirical", "fraser-reid"]


def distant(point):
    return 8 * jnp.log(point.shape)


def partly_undefined(point):
    return jnp.where(point.shape < 1.3, -jnp.log(point.shape), jnp.nan)


@pytest.mark.parametrize(
    ("design", "methods"),
    [
        (jw.design(20), ["severini", distant, partly_undefined]),
        (jw.design([6] * 3, failures=3, shape=4.0), ANY_SCHEME),
        (jw.design(10, censored_fraction=0.75, min_failures=1), ANY_SCHEME),
    ],
    ids=["complete", "groups", "few failures"],
)
@pytest.mark.slow
def test_a_studys_estimates_and_failures_are_those_of_separate_fits(design, methods):
    together = jw.simulate(design, methods, 2000, keep=True)
    for method, found in zip(methods, together.values(), strict=True):
        (alone,) = jw.simulate(design, [method], 2000, keep=True).values()
        assert found.no_estimate == alone.no_estimate
        # Each is within the study's tolerance of the maximum.
        np.testing.assert_allclose(found.shapes, alone.shapes, rtol=2e-7)
        np.testing.assert_allclose(found.statistics, alone.statistics, atol=1e-6)


@pytest.mark.slow
def test_a_plateau_of_the_adjusted_likelihood_is_no_estimate_in_a_study_either():
    design = jw.design([6, 4, 3], censored_fraction=0.8, covariates=[0, 1, 2], coefficients=[0, -1])
    found = jw.simulate(design, "fraser-reid", 70, keep=True)["fraser-reid"].shapes
    samples = design.draw(70)
    for number in (17, 54, 59, 69):
        with pytest.raises(jw.NoEstimateError, match="though the MLE exists"):
            jw.fit(samples[number], "fraser-reid")
        assert np.isnan(found[number])
    assert found[4] == pytest.approx(jw.fit(samples[4], "fraser-reid").shape, rel=1e-6)
