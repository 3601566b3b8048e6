"""P(B > A), against adaptive quadrature."""

import numpy as np
import pytest
from scipy import integrate

import jweibull as jw

pytestmark = [
    pytest.mark.usefixtures("few_fits"),
    pytest.mark.filterwarnings("ignore::jweibull.AccuracyWarning"),
]


@pytest.mark.parametrize("family", ["weibull", pytest.param("lognormal", marks=pytest.mark.slow)])
def test_outlives_is_accurate_and_symmetric_for_any_ratio_of_shapes(family):
    generator = np.random.default_rng(0)
    for shapes in ([0.6, 90], [2, 3], [150, 0.5]):
        times = generator.weibull(np.c_[shapes], (2, 10)) * np.c_[[1.0, 1.3]]
        data = jw.sample(times.ravel(), group=np.repeat(["A", "B"], 10))
        fit = jw.fit(data, family=family, shape_covariates="group")
        wide, narrow = ("A", "B") if shapes[0] < shapes[1] else ("B", "A")
        first, second = (fit.to_scipy(group=label) for label in (wide, narrow))
        expected = integrate.quad(lambda p: first.sf(second.ppf(p)), 0, 1, epsabs=1e-10)[0]  # noqa: B023
        forward = fit.interval(jw.outlives(group=(wide, narrow)), kind="lr")
        reverse = fit.interval(jw.outlives(group=(narrow, wide)), kind="lr")
        assert forward.estimate == pytest.approx(expected, abs=1e-7)
        assert [1 - reverse.estimate, 1 - reverse.high, 1 - reverse.low] == pytest.approx(
            [forward.estimate, *forward], abs=1e-5
        )
