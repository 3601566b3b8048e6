"""The limits of the compiler: memory maps, and very small loops."""

import sys

import jax.numpy as jnp
import numpy as np
import pytest

import jweibull as jw
from jweibull.numerics.elementary import stored
from jweibull.runtime import compiling


def iterated_sine(x, steps):
    """By a program with a kernel, and so some memory maps, for each step."""

    def flat(x):
        for step in range(steps):
            x = stored(jnp.sin(x + step))
        return x

    program = compiling.Program(("sine", steps), flat, compiling.Purpose.LONG_RUN)
    return compiling.PROGRAMS.get(steps, lambda: program)([x])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts memory maps")
@pytest.mark.slow
def test_old_programs_are_forgotten_before_memory_maps_run_out(monkeypatch):
    monkeypatch.setattr(compiling, "PROGRAMS", compiling._Programs())
    x = np.linspace(0, 1, 8, dtype=np.float32)
    iterated_sine(x, 1)
    before, first = compiling._memory_maps(), iterated_sine(x, 20)
    each = compiling._memory_maps() - before
    monkeypatch.setattr(compiling, "_MOST_MAPS", before + 2 * each)
    for steps in range(21, 27):
        iterated_sine(x, steps)
    assert 0 < compiling._memory_maps() - before < 4 * each
    np.testing.assert_array_equal(iterated_sine(x, 20), first)


@pytest.mark.slow
def test_a_loop_over_very_few_replicates_compiles():
    design = jw.design(10, cutoff=1.0, fixed={"shape": 2.0})
    found = jw.simulate(design, "mle", 20, keep=True, block_size=2)["mle"].estimates
    samples = design.draw(20)
    exposure = (samples.time**2).sum(axis=1)
    np.testing.assert_allclose(found, np.sqrt(exposure / samples.failed.sum(axis=1)), rtol=1e-6)
