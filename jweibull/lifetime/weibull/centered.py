"""A profile likelihood whose score is centred by its expectation, for many Type I Weibull groups.

Each group's profile score has a bias, so the error of any first-order adjustment grows with the
number of groups. Here group i's score in log shape is reduced by c(rᵢ, nᵢ), a constant for its
counts of failures and units that makes its mean nearly 0 whatever its scale and its cutoff.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.lifetime.weibull.family_point import FamilyPoint

MAX_GROUP_SIZE = 20  # a larger group has the constant of this size, at its own fraction failed
# 1000 c(r, n), with a line for each n from 2, as `python -m bench.score_centering` prints it.
_TABLE = """
156 979
117 232 979
64 224 275 983
62 101 322 306 987
42 130 111 410 332 989
35 109 101 251 374 400 986
36 55 168 134 255 449 413 989
33 48 137 138 187 322 432 462 987
25 70 59 165 193 200 327 491 471 988
22 63 57 131 178 190 246 372 482 508 987
20 57 55 109 159 180 211 288 398 481 542 985
22 33 87 81 113 178 221 238 291 411 524 546 988
20 31 78 80 101 152 199 225 255 325 434 523 571 987
19 28 70 78 93 133 177 210 234 277 354 451 525 595 986
15 40 39 81 107 115 139 186 234 265 293 355 464 557 599 987
14 38 38 72 99 111 128 164 209 246 273 310 381 479 559 618 986
13 35 37 65 92 106 120 148 187 225 255 284 330 403 491 564 636 986
12 33 36 60 86 101 114 136 169 205 237 264 297 348 420 501 569 651 984
14 22 49 55 67 93 119 136 152 176 212 252 287 316 356 424 514 589 656 985
"""
# A lone failure has a profile score of exactly 1.
_ROWS = [line.split() for line in f"\n1000{_TABLE}".splitlines()]
# Indexed by n and r.
_CONSTANTS = np.array(
    [np.pad(np.array(row, float) / 1000, (1, MAX_GROUP_SIZE - len(row))) for row in _ROWS]
)


def center_score(point: FamilyPoint) -> Array:
    """−(1 + Σ c(rᵢ, nᵢ)) log shape. The 1 removes the bias that does not grow with the groups."""
    rows = point._profile.likelihood.rows  # type: ignore[attr-defined]
    sizes, failures = (rows.layout.stratum_sum(rows.count * each) for each in (1, rows.failed))
    row = jnp.minimum(sizes, MAX_GROUP_SIZE)
    column = jnp.where(failures > 0, jnp.maximum(failures * row / jnp.maximum(sizes, 1), 1), 0)
    constants = jnp.asarray(_CONSTANTS, sizes.dtype)[
        row.round().astype(int), column.round().astype(int)
    ]
    return -(1 + constants.sum()) * jnp.log(point.shape)
