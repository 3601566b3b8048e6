"""An estimate, in which a failure cannot look like a number, nor a NaN like a success."""

from typing import NamedTuple

import jax
import numpy as np

from jweibull.engine.charts import Theta
from jweibull.engine.profile import Profile, blanked
from jweibull.errors import Status
from jweibull.numerics.elementary import stored
from jweibull.numerics.loops import arrays, is_hosted
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf

_MEANINGS = {
    Outcome.BELOW: Status.NO_MAXIMUM,
    Outcome.ABOVE: Status.NO_MAXIMUM,
    Outcome.LEVEL: Status.NO_MAXIMUM,
    Outcome.STUCK: Status.NO_MAXIMUM,
    Outcome.SINGULAR: Status.NOT_IDENTIFIED,
    Outcome.UNDEFINED: Status.UNDEFINED,
    Outcome.UNFINISHED: Status.NOT_CONVERGED,
}


class Estimate(NamedTuple):
    """One method's estimate of ψ and θ. All but `status` is NaN unless that is OK."""

    position: Leaf
    theta: Theta
    status: Leaf
    peak: Leaf  # the maximum of the method's own log-likelihood; NaN if it has none
    curvature: Leaf  # the second derivative of that in the position, or NaN

    @property
    def failed(self) -> Leaf:
        """Whether the status is other than OK."""
        failed = self.status != Status.OK
        return np.bool_(failed) if isinstance(failed, bool) else failed  # ~True is -2


def status_after(profile: Profile, outcome: Leaf, known: Leaf, adjusted: bool) -> Leaf:
    """The `Status` for the `outcome` of a search, of an `adjusted` likelihood or the plain one."""
    meanings = _MEANINGS | (profile.likelihood.statuses(adjusted) if profile.is_own else {})
    status = known
    for end, meaning in meanings.items():
        status = arrays().where(outcome == end, meaning, status)
    return status


def conclude(
    position: Leaf, theta: Theta, status: Leaf, peak: Leaf = np.nan, curvature: Leaf = np.nan
) -> Estimate:
    """An `Estimate` of these fields: UNDEFINED if ψ or θ is not finite, and NaN unless OK."""
    xp = arrays()
    total = position + sum(xp.sum(leaf) for leaf in jax.tree.leaves(theta))
    status = xp.where((status == Status.OK) & ~xp.isfinite(total), Status.UNDEFINED, status)
    status = _shared(status.astype(np.int32))
    position, theta, peak, curvature = blanked(
        (position, theta, peak, curvature), status == Status.OK
    )
    return Estimate(_shared(position), theta, status, peak, curvature)


def overrule(estimate: Estimate, status: Leaf) -> Estimate:
    """The estimate if `status` is OK, and otherwise a failed one with that status."""
    fine = status == Status.OK
    status = arrays().where(fine, estimate.status, status).astype(np.int32)
    return blanked(estimate, fine)._replace(status=status)


def _shared(value: Leaf) -> Leaf:
    return value if is_hosted() else stored(value)
