"""Solvers' loops that are packed as they run."""

from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jweibull.numerics.loops import drive, select
from jweibull.runtime.blocks import Blocking, map_blocks

MOST = 60


def collatz(start, factor=3):
    """The steps to reach 1, and where it is after at most MOST. Some take over a hundred."""

    def step(state):
        value, steps = state
        moved = jnp.where(value % 2 == 0, value // 2, factor * value + 1), steps + 1
        return select(value > 1, moved, state)

    return drive(step, lambda state: state[0] > 1, (start, 0), MOST)


def by_hand(value, factor=3):
    steps = 0
    while value > 1 and steps < MOST:
        value, steps = (factor * value + 1 if value % 2 else value // 2), steps + 1
    return value, steps


def run(function, size, lanes):
    return jax.jit(lambda: map_blocks(function, Blocking(size, 2, lanes=lanes), 2 * size))()


@pytest.mark.parametrize("lanes", [1, 7, 1000])
def test_results_do_not_depend_on_the_packing(lanes, x64):
    found = run(lambda number: collatz(number.astype(int)), 50, lanes)
    np.testing.assert_array_equal(np.transpose(found), [by_hand(start) for start in range(100)])


def test_the_starts_of_all_replicates_share_the_lanes(x64):
    def replicate(number):
        return jax.vmap(lambda factor: collatz(number.astype(int), factor)[1])(np.array([1, 3, 5]))

    expected = [[by_hand(start, factor)[1] for factor in (1, 3, 5)] for start in range(40)]
    np.testing.assert_array_equal(run(replicate, 20, 8), expected)


def test_a_loop_within_a_loop_or_a_scan(x64):
    def replicate(number):
        def again(value):
            return jnp.where(value > 9, collatz(value)[1] // 2, value)

        nested = drive(again, lambda value: value > 9, number.astype(int), 3)
        return nested, jax.lax.map(
            lambda more: collatz(number.astype(int) + more)[1], jnp.arange(2)
        )

    def nested(value):
        for _ in range(3):
            value = by_hand(value)[1] // 2 if value > 9 else value
        return value

    found = run(replicate, 20, 4)
    assert found[0].tolist() == list(map(nested, range(40)))
    assert found[1].tolist() == [
        [by_hand(start + more)[1] for more in (0, 1)] for start in range(40)
    ]


def test_no_block_waits_for_its_slowest_replicate(x64):
    """One search in fifty takes 50 steps, and the others 2. The work is counted in lanes."""
    work = []

    def replicate(number):
        def step(left):
            jax.debug.callback(lambda: work.append(8))
            return jnp.maximum(left - 1, 0)

        return drive(step, lambda left: left > 0, jnp.where(number % 50 == 0, 50, 2), MOST)

    assert not run(replicate, 200, 8).any()
    jax.effects_barrier()
    assert 400 * 2.96 <= sum(work) < 400 * 50 / 5


@pytest.mark.slow
def test_threads_that_factorize_batches_of_matrices_do_not_deadlock(x64):
    """A batched LAPACK call uses XLA's thread pool, all of whose threads may be running blocks."""

    def replicate(number):
        matrix = jnp.eye(40) * (2.0 + number) + 0.1
        return jnp.linalg.solve(matrix, jnp.ones(40))[0], jnp.linalg.cholesky(matrix)[0, 0]

    program = jax.jit(lambda: map_blocks(replicate, Blocking(48, 2), 96)).lower().compile()
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda _: np.array(program()), range(32), timeout=60))
    diagonals = 2.0 + np.arange(96)
    np.testing.assert_allclose(results, [[1 / (diagonals + 4), np.sqrt(diagonals + 0.1)]] * 32)
