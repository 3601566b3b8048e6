"""The passes that rewrite traced programs, each against the plain program."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jweibull.numerics import derivatives
from jweibull.runtime import cancellation, lanes, programs, separation

pytestmark = pytest.mark.usefixtures("x64")
COLUMN = np.array([[0.5], [1.5], [4.0]])


def assert_same_to_second_order(rewrite, function):
    x = jnp.asarray(0.7)
    found = jax.jit(lambda: derivatives.taylor(rewrite(function, x), x))()
    expected = jax.jit(lambda: derivatives.taylor(function, x))()
    np.testing.assert_allclose(found, expected, rtol=1e-13)


def operations(function):
    trace = jax.make_jaxpr(programs.hoisted(function, jnp.zeros(())))(0.7)
    return {equation.primitive.name for equation in trace.eqns}


def test_separating_a_sum_changes_neither_its_value_nor_its_derivatives():
    y = np.random.default_rng(0).normal(size=(3, 7))
    line = np.array([[0.1], [-0.4], [2.0]])

    def function(x):
        z = x * (y - line * x)
        terms = jnp.where(y > 0, z - jnp.exp(z), -jnp.exp(z) / (1 + y**2)) + jnp.sin(z)
        terms += jnp.where(y < 99, z, -jnp.inf)
        return jnp.log(jnp.sum(jnp.exp(z), axis=1)).sum() + jnp.sum(terms * y)

    assert_same_to_second_order(separation.separated, function)


def test_transposing_a_program_changes_none_of_its_results():
    def function(table):
        grown = jax.lax.while_loop(lambda t: t.sum() < 100, lambda t: 1.5 * t, table)
        return jnp.cumsum(grown, axis=1).max(axis=0), jnp.sort(table.ravel()), table @ table.T

    tables = np.random.default_rng(0).uniform(size=(6, 3, 4))
    trace = jax.make_jaxpr(jax.vmap(function))(tables)
    found = jax.jit(lambda given: lanes.run_transposed(trace, [given]))(tables)
    for ours, expected in zip(found, jax.jit(jax.vmap(function))(tables), strict=True):
        np.testing.assert_allclose(ours, expected, rtol=1e-13)


def test_a_transposed_program_branches_joins_and_slices_as_before():
    def function(table, flag):
        joined = jnp.concatenate([table, jnp.log(table[:, 1:4:2])], axis=1)
        return jax.lax.cond(flag, lambda: joined[:, 1:].sum(axis=1), lambda: -joined[:, :, 0])

    tables = np.random.default_rng(0).uniform(size=(6, 5, 7))
    trace = jax.make_jaxpr(function)(tables, True)
    transposed = jax.jit(lambda *given: lanes.run_transposed(trace, given))
    for flag in (True, False):
        np.testing.assert_allclose(*transposed(tables, flag), function(tables, flag), rtol=1e-13)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: jnp.log(jnp.exp(x) * (x + COLUMN) / (3 * jnp.exp(x * COLUMN))).sum(),
        lambda x: (jnp.exp(-jnp.log(x + COLUMN)) * (x + 2) ** -1).sum(),
        lambda x: jnp.exp(2 * jnp.log(x + 1)) * jnp.abs(-2 * jnp.exp(x)) * jnp.abs(x * (x - 3)),
        lambda x: jnp.log((x - 3) * (x - 5) / (x + 1) / (x + 1)),  # factors that have no logs
        lambda x: (jnp.exp(x * COLUMN) * jnp.exp(x * COLUMN[:, 0])).sum(),  # a column by a row
    ],
)
def test_cancelling_changes_neither_a_value_nor_its_derivatives(function):
    assert_same_to_second_order(cancellation.cancelled, function)


def test_cancelling_leaves_no_work_that_undoes_itself():
    def function(x):
        total = x + 2
        return jnp.exp(-(x * (jnp.log(total) / x))) * total * jnp.sin(x)

    assert {"exp", "log", "div"} <= operations(function)
    left = operations(cancellation.cancelled(function, jnp.zeros(())))
    assert left - {"broadcast_in_dim", "convert_element_type", "reshape", "squeeze"} == {"sin"}
