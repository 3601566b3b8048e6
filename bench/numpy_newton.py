"""Hand-derived NumPy for three designs whose scale has no closed form.

Each function draws a block of samples of 20, or takes one, and returns the MLEs of the shape. All
take Newton steps in (a, b), where z = a y − x b, since the log-likelihood is concave in those.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erfcx

UNITS = 20
BLOCK = 2048  # the quickest of the powers of two
COVARIATES = np.random.default_rng(0).normal(size=(UNITS, 3))
VISITS = np.array([0.25, 0.5, 1, 1.5, 2])
_SETTLED = 1e-4  # a last step this short leaves an error of about its square


def _climb(expand: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    """`expand` gives the two slopes, and the three entries of the information."""
    with np.errstate(all="ignore"):
        for _ in range(25):
            by_a, by_b, aa, ab, bb = expand(a, b)
            inverse = 1 / (aa * bb - ab * ab)
            step_a, step_b = (bb * by_a - ab * by_b) * inverse, (aa * by_b - ab * by_a) * inverse
            relative = step_a / a
            share = 1 / np.maximum(1, -2 * relative)  # which keeps a positive
            a, b = a + share * step_a, b + share * step_b
            if np.nanmax(np.abs(relative)) < _SETTLED:
                break
    return a


def lognormal(y: Any) -> Any:
    """`y` is (units, replicates), and the test stops at y = 0. The failures enter by two sums."""
    failures, y = (y < 0).sum(axis=0), np.minimum(y, 0)
    total, squares, survivors = y.sum(axis=0), np.einsum("ij,ij->j", y, y), UNITS - failures

    def expand(a: Any, b: Any) -> Any:
        hazard = np.sqrt(2 / np.pi) / erfcx(b * -np.sqrt(0.5))
        pull, per_a = survivors * hazard, failures / a
        slopes = per_a - a * squares + b * total, a * total - b * failures + pull
        return *slopes, per_a / a + squares, -total, failures + pull * (hazard + b)

    with np.errstate(all="ignore"):
        return _climb(expand, np.sqrt(failures / squares), np.zeros(len(total)))


def regression(y: Any) -> Any:
    """Weibull, complete. `y` is (replicates, units)."""
    x = np.column_stack([np.ones(UNITS), COVARIATES])
    fitted = y @ np.linalg.pinv(x).T
    a = np.pi / np.sqrt(6) / (y - fitted @ x.T).std(axis=1)
    b = a[:, None] * fitted + np.euler_gamma * np.eye(4)[0]
    pairs, information = np.einsum("ni,nj->nij", x, x).reshape(UNITS, -1), np.empty((len(y), 5, 5))
    total = y.sum(axis=1)
    for _ in range(25):
        hazard = np.exp(a[:, None] * y - b @ x.T)
        weighted = hazard * y
        information[:, 0, 0] = UNITS / a**2 + np.einsum("ij,ij->i", weighted, y)
        information[:, 0, 1:] = information[:, 1:, 0] = weighted @ -x
        information[:, 1:, 1:] = (hazard @ pairs).reshape(-1, 4, 4)
        score = np.column_stack([UNITS / a + total - weighted.sum(axis=1), (hazard - 1) @ x])
        step = np.linalg.solve(information, score[..., None])[..., 0]
        a, b = a + step[:, 0], b + step[:, 1:]
        if np.abs(step).max() < _SETTLED:
            break
    return a


def inspections(time: Any) -> Any:
    """Weibull, seen only at `VISITS`. `time` is (units, replicates)."""
    alive = np.stack([(time > visit).sum(axis=0) for visit in VISITS])
    counts, y = -np.diff(alive, axis=0, prepend=UNITS, append=0), np.log(VISITS)[:, None]

    def gaps(values: Any, first: float = 0.0) -> Any:
        return np.diff(values, axis=0, prepend=first, append=0.0)

    def expand(a: Any, b: Any) -> Any:
        hazard = np.exp(a * y - b)
        survival = np.exp(-hazard)
        density, inverse = survival * hazard, -1 / gaps(survival, 1.0)
        bend = density * (1 - hazard)
        by_a, by_b = gaps(density * y) * inverse, gaps(-density) * inverse
        terms = (
            by_a,
            by_b,
            by_a * by_a - gaps(bend * y**2) * inverse,
            by_a * by_b + gaps(bend * y) * inverse,
            by_b * by_b - gaps(bend) * inverse,
        )
        return [np.einsum("ij,ij->j", counts, term) for term in terms]

    return _climb(expand, np.ones(time.shape[1]), np.zeros(time.shape[1]))


DRAWS: dict[Callable[[Any], Any], Callable[[np.random.Generator], Any]] = {
    lognormal: lambda generator: generator.standard_normal((UNITS, BLOCK)),
    regression: lambda generator: np.log(generator.standard_exponential((BLOCK, UNITS))),
    inspections: lambda generator: generator.standard_exponential((UNITS, BLOCK)),
}


def study(fit: Callable[[Any], Any], replicates: int) -> float:
    """The mean shape."""
    generator = np.random.default_rng(0)
    shapes = [fit(DRAWS[fit](generator)) for _ in range(replicates // BLOCK)]
    return float(np.nanmean(shapes))
