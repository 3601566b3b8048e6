"""The normal quantile that draws lognormal samples."""

import numpy as np
from scipy import special
from support import jit

from jweibull.numerics import normal


def test_the_quick_quantile_is_exact_to_rounding(x64):
    tails = 10.0 ** -np.arange(1, 300)
    uniform = np.concatenate([np.random.default_rng(0).uniform(size=5000), tails, 1 - tails[:15]])
    found = jit(normal.from_uniform)(uniform)
    np.testing.assert_allclose(found, special.ndtri(uniform), rtol=4e-15)
