"""Random programs on extreme values, rewritten and not."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generated import (
    EXTREMES,
    assert_same,
    compiled,
    program,
    tables,
)

from jweibull.engine.closed_form import prepared
from jweibull.engine.profile import BATCH
from jweibull.numerics import elementary
from jweibull.numerics.derivatives import taylor
from jweibull.runtime.authorship import foreign, own
from jweibull.runtime.lanes import run_transposed

pytestmark = pytest.mark.usefixtures("x64")


def transposed(function):
    return lambda *given: run_transposed(jax.make_jaxpr(jax.vmap(function))(*given), given)


@pytest.mark.parametrize("seed", range(2))
def test_a_transposed_program_is_the_plain_vmap(seed):
    function, given = program(seed), tables(seed)
    assert_same(compiled(transposed(function))(*given), compiled(jax.vmap(function))(*given))


@pytest.mark.parametrize("seed", [2])
@pytest.mark.slow
def test_preparing_a_users_function_keeps_its_values_and_derivatives(seed):
    def expansion(prepare):
        def at(a, b):
            @foreign
            def users(x):
                shape = own(jnp.exp)(x)
                return [value.sum(axis=1) for value in program(seed)(shape * a, b)]

            return taylor(prepare(users), jnp.asarray(0.3))

        return compiled(jax.vmap(at))(*tables(seed))

    assert_same(expansion(lambda users: prepared(users, BATCH)), expansion(lambda users: users))


def test_a_log_of_an_overflowing_power_is_what_a_fit_would_compute():
    def function(x):
        big = jnp.exp(x)
        return [jnp.log(big), jnp.log(x ** (x / 2)), big * jnp.exp(1 - x), big / jnp.exp(x - 1)]

    x = np.array([[2.0], [800.0]]) + np.arange(8)
    assert_same(jax.jit(transposed(function))(x), jax.jit(jax.vmap(function))(x))


def test_the_quick_exponential_equals_jnp_exp_at_the_extremes():
    x = np.array([*EXTREMES, -1e-310, 1e-17, -1 + 1e-16, 0.5, -0.5, 709.7, 710.0, 1.7e308])
    quick, expected = elementary.quick_exp, compiled(jnp.exp)(x)
    # XLA computes a function of a constant by other means.
    for found in (compiled(quick)(x), jax.jit(lambda: quick(x))()):
        np.testing.assert_allclose(found, expected, rtol=1e-15, atol=1e-307)


def test_the_quick_exponential_is_right_to_the_last_place():
    x = np.concatenate([np.linspace(-708, 709.7, 20_001), np.linspace(-1, 1, 20_001), [0.0]])
    np.testing.assert_array_max_ulp(np.array(jax.jit(elementary.quick_exp)(x)), np.exp(x), 1)
