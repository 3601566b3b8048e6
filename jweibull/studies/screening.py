"""Whether an interval holds a value, from the pivots at that value alone.

Checking r*, or following a profile outwards, costs many fits. It only chooses among r*, r and the
method's own root, so where those all give one verdict it is not needed.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jweibull.engine.covariances import Summit
from jweibull.engine.estimate import Estimate
from jweibull.engine.maximum import height
from jweibull.engine.pivots.choice import Choice
from jweibull.engine.pivots.signed_root import SignedRoot, signed_root
from jweibull.engine.pivots.soundness import may_be_too_large
from jweibull.engine.point import Adjustment
from jweibull.engine.profile import STUDY, Profile
from jweibull.numerics.trees import Leaf

# By which the roots must clear the critical value, where r* may give way to one that is not here.
_MARGIN = 0.5
_NEARBY = 2.5  # times the Wald limit: within it, a profile does not fall and then rise again


class OwnLikelihood(NamedTuple):
    """A method's adjusted likelihood, if that is what `lr` would use."""

    profile: Profile
    adjustment: Adjustment
    estimate: Estimate


def is_worth_screening(choice: Choice, is_tame: bool) -> bool:
    return choice.kind == "rstar" or (choice.kind in ("lr", "spacings") and not is_tame)


def screened(
    choice: Choice,
    profile: Profile,
    mle: Estimate,
    own: OwnLikelihood | None,
    position: Array,
    critical: Leaf,
) -> tuple[Array, Array, Array]:
    """Whether the interval is above the position, and below it; and whether that is settled."""
    likelihood, modified = profile.likelihood, choice.kind == "rstar"
    root = SignedRoot(profile, mle, STUDY, Summit.of(likelihood, mle.theta) if modified else None)
    distance = position - root.centre
    near = jnp.abs(distance) < root.edge
    probed = jnp.where(near, jnp.copysign(root.edge, distance), distance)
    if modified:
        *roots, climb = root.both(probed, root.origin, mle.failed)
    else:
        *roots, climb = root.plain(probed, root.origin, mle.failed)
    trusted = ~may_be_too_large(roots[-1] - roots[0], root.nuisance_parameters)
    if own is not None:
        there = height(own.profile, own.adjustment, climb, mle.theta)
        roots.append(
            signed_root(root.centre + probed - own.estimate.position, own.estimate.peak - there)
        )
    values, margin = jnp.stack(roots), _MARGIN * (near | likelihood.foreign)
    holds = (jnp.abs(values) < critical - margin).all()
    above, below = ((side * values > critical + margin).all() for side in (1, -1))
    above, below = above & (choice.side_barred >= 0), below & (choice.side_barred <= 0)
    if not likelihood.is_tame:  # another branch of the profile may yet hold what this one misses
        trusted &= holds & (jnp.abs(distance) < _NEARBY * critical * root.deviation)
    if choice.must_agree:  # and so may an interval that is widened to hold the estimate
        trusted &= holds
    return above, below, trusted & (holds | above | below) & jnp.isfinite(values).all()
