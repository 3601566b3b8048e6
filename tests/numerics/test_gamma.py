"""Quick powers, gamma functions and gamma variates, against the plain ones."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generated import EXTREMES, compiled
from jax import lax
from scipy import special

from jweibull.numerics import elementary, gamma
from jweibull.runtime.lanes import run_transposed

pytestmark = pytest.mark.usefixtures("x64")
USUAL = np.concatenate([np.geomspace(1e-19, 1e19, 200), np.linspace(0.05, 15, 300), [1, 2, np.nan]])
UNUSUAL = np.array([*EXTREMES, -2.5, 3.5])


def test_a_quick_power_is_the_plain_one_for_every_sign_and_extreme():
    values = [*EXTREMES, 1.0, 2.0, -2.0, 3.0, -3.0, 0.5, -0.5, 2.5, -1e-3, 2.0**53, -(2.0**52) - 1]
    x, y = np.meshgrid(*[[value for value in values if value != 1e-310]] * 2)
    found = compiled(lambda x, y: elementary.quick_pow(x, y, jnp.log(abs(x))))(x, y)
    with np.errstate(all="ignore"):
        expected = x**y
    np.testing.assert_allclose(found, expected, rtol=2e-13, atol=1e-307)
    assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()


@pytest.mark.parametrize(("name", "exact"), [("lgamma", special.gammaln), ("digamma", special.psi)])
def test_the_quick_log_gamma_and_its_slope(name, exact):
    quick = compiled(getattr(gamma, f"quick_{name}"))
    np.testing.assert_allclose(quick(USUAL), exact(USUAL), rtol=1e-14, atol=1e-14)
    np.testing.assert_array_equal(quick(UNUSUAL), compiled(getattr(lax, name))(UNUSUAL))


def test_the_quick_polygamma():
    quick = compiled(gamma.quick_polygamma)
    for order in range(1, 6):
        found = quick(float(order), USUAL)
        np.testing.assert_allclose(found, special.polygamma(order, USUAL), rtol=1e-13)
    np.testing.assert_array_equal(quick(1.0, UNUSUAL), compiled(lax.polygamma)(1.0, UNUSUAL))


@pytest.mark.parametrize("sampler", [jax.random.gamma, jax.random.loggamma])
def test_a_studys_gamma_variates_are_those_of_the_key(sampler):
    shapes = np.resize([1.0, 1.0, 1.0, 0.02, 0.7, 2.5, 1e4, np.inf, np.nan], (5, 14))
    draw = jax.vmap(lambda seed: sampler(jax.random.key(seed), shapes))
    seeds = jnp.arange(300)
    found = compiled(lambda at: run_transposed(jax.make_jaxpr(draw)(at), [at])[0])(seeds)
    np.testing.assert_allclose(found, compiled(draw)(seeds), rtol=1e-9, atol=1e-12)
