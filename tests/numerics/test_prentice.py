"""The log-gamma distribution behind the generalised gamma."""

import jax
import mpmath
import numpy as np
import pytest
from scipy import special, stats
from support import jit

from jweibull.numerics import prentice

pytestmark = pytest.mark.usefixtures("x64")
W = np.array([-30, -6, -1, -1e-3, 0, 0.3, 2, 8.0])


def test_both_tails_agree_with_the_incomplete_gamma_function():
    function = jit(prentice.log_survival)
    for q in (-8, -2, -0.5, -0.1, 0.1, 1, 4, 8.0):
        x = np.exp(q * W) / q**2
        below, above = (special.gammainc(q**-2, x), special.gammaincc(q**-2, x))[:: int(np.sign(q))]
        with np.errstate(divide="ignore"):
            expected = np.where(above < 0.5, np.log(above), np.log1p(-below))
        kept = np.isfinite(expected) & (expected != 0)
        np.testing.assert_allclose(function(W, float(q))[kept], expected[kept], rtol=1e-9)
    np.testing.assert_allclose(function(W, 0.0), stats.norm.logsf(W), rtol=1e-11)


@pytest.mark.slow
def test_the_third_derivative_in_q_is_right_through_zero():
    def third(q):
        return jax.jacfwd(jax.jacfwd(jax.grad(lambda at: prentice.log_survival(0.7, at))))(q)

    def exact(q):
        return mpmath.log(mpmath.gammainc(q**-2, mpmath.exp(q * 0.7) / q**2, regularized=True))

    found = jit(jax.vmap(third))(np.array([0.6, 0.24, -1e-7, 0.0, 1e-7]))
    with mpmath.workdps(50):
        expected = [float(mpmath.diff(exact, mpmath.mpf(q), 3)) for q in (0.6, 0.24)]
    np.testing.assert_allclose(found[:2], expected, rtol=1e-7)
    assert np.ptp(found[2:]) < 1e-6


def test_the_moments_are_the_weibulls_and_the_lognormals():
    found = jit(prentice.log_moment)(np.full(3, 0.8), np.array([1.0, 0.0, -2.0]))
    np.testing.assert_allclose(found, [special.gammaln(1.8), 0.32, np.inf], rtol=1e-11)


def test_the_curvature_in_a_large_q_survives_float32():
    curvature = jit(jax.vmap(jax.grad(jax.grad(lambda q: prentice.log_density(-0.1, q)))))
    q = np.array([2.0, 5.0, 20.0])
    with jax.enable_x64(False):
        found = curvature(q.astype(np.float32))
    np.testing.assert_allclose(found, curvature(q), rtol=1e-3)
