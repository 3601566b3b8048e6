"""A design's information and bias, against what its own samples give."""

import numpy as np
import pytest
from scipy import stats
from support import within

import jweibull as jw

pytestmark = pytest.mark.usefixtures("few_fits", "small_studies")
SCHEMES = {
    "type1": {"cutoff": 1.1},
    "progressive": {"removals": [2, 0, 0, 0] * 10},
    "first": {"failures": 40, "cutoff": 1.05, "stop": "first"},
    "last": {"failures": 40, "cutoff": 1.05, "stop": "last"},
    "progressive hybrid": {"removals": [2, 0, 0, 0] * 10, "cutoff": 1.3, "stop": "first"},
    "inspected": {"inspections": [0.5, 0.9, 1.4]},
    "truncated": {"entry": 0.3, "cutoff": 1.5},
    "random": {"censored_fraction": 0.3, "censoring": "random"},
    "uniform": {"censored_fraction": 0.3, "censoring": "uniform"},
}


def scores(draws, entry):
    """In the shape and the scale of a Weibull, at 2 and 1."""

    def height(shape, scale):
        law, exact = stats.weibull_min(shape, scale=scale), draws.lower == draws.upper
        chance = np.where(exact, law.pdf(draws.lower), law.sf(draws.lower) - law.sf(draws.upper))
        return np.log(chance / law.sf(entry)).sum(axis=1)

    return (
        np.array(
            [
                height(*np.add([2, 1], step)) - height(*np.subtract([2, 1], step))
                for step in 1e-5 * np.eye(2)
            ]
        )
        / 2e-5
    )


@pytest.mark.parametrize(
    "scheme",
    [pytest.param(each, marks=() if "hybrid" in each else pytest.mark.slow) for each in SCHEMES],
)
def test_the_information_is_the_variance_of_the_score(scheme):
    design = jw.design(60, shape=2.0, **SCHEMES[scheme])
    found = scores(design.draw(10_000), SCHEMES[scheme].get("entry", 0))
    products = found[:, None] * found
    assert (
        np.abs(products.mean(axis=2) - design.information) < 4 * products.std(axis=2) / 100
    ).all()


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_bias_is_that_of_the_mle_to_first_order(scheme):
    design = jw.design(60, shape=2.0, **SCHEMES[scheme])
    bias = jw.simulate(design, "mle", 40_000)["mle"].bias
    # The next term is smaller by a factor of about 3 over the number of failures.
    assert within(bias._replace(se=bias.se + 0.025 * bias.value), design.bias["shape"])


def test_a_complete_samples_are_the_closed_forms():
    design, gamma = jw.design(50, shape=2.5, scale=38.0), np.euler_gamma
    cross = -(1 - gamma) / 38
    expected = [[((1 - gamma) ** 2 + np.pi**2 / 6) / 2.5**2, cross], [cross, (2.5 / 38) ** 2]]
    np.testing.assert_allclose(design.information, 50 * np.array(expected), rtol=1e-9)
    assert design.bias["shape"] == pytest.approx(1.379530692 * 2.5 / 50)
    known = jw.design(50, failures=20, scale=38.0, fixed={"shape": 1.0})
    assert [known.information.item(), *known.bias.values()] == pytest.approx(
        [20 / 38**2, 0, 0], abs=1e-9
    )


def test_where_there_is_no_theory_the_design_says_why():
    steep = jw.design(30, model="threshold", params={"threshold": 1.0, "shape": 1.5})
    with pytest.raises(jw.DataError, match="shape is under 2 at a threshold"):
        steep.information  # noqa: B018
