"""Maximising a profile likelihood whose restricted MLE has a closed form.

The profile is then a plain function of one number, which can be rewritten and searched directly.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.engine.charts import Theta
from jweibull.engine.estimate import Estimate, conclude, status_after
from jweibull.engine.point import Adjustment, point_at
from jweibull.engine.profile import Profile, Search
from jweibull.numerics.derivatives import Elementwise
from jweibull.numerics.roots import Peak, maximise
from jweibull.numerics.trees import Leaf
from jweibull.runtime.cancellation import cancelled
from jweibull.runtime.programs import hoisted, where_ours
from jweibull.runtime.separation import separated


def objective(
    profile: Profile, adjustment: Adjustment | None = None, mle: Theta = None
) -> Elementwise:
    """The profile log-likelihood plus the adjustment, as a function of the position."""

    def at(position: Array) -> Array:
        theta = profile.likelihood.restricted(position)
        value = profile.likelihood.value(theta)
        return value if adjustment is None else value + adjustment(point_at(profile, theta, mle))

    return at


def prepared[Tree](function: Callable[[Array], Tree], search: Search) -> Callable[[Array], Tree]:
    """A function of the position, simplified for repeated calls if `search.rewrite` is set."""
    if not search.rewrite:
        return function
    x = jnp.zeros(())
    return hoisted(where_ours(_simplified, function, x), x)


def _simplified[Tree](function: Callable[[Array], Tree], x: Array) -> Callable[[Array], Tree]:
    return cancelled(separated(function, x), x)


def seek_peak(
    profile: Profile,
    function: Elementwise,
    start: Array,
    skip: Leaf,
    search: Search,
    adjusted: bool,
    smooth: bool = True,
) -> Peak:
    """The maximum of `function`, an `objective`, from the position `start`.

    The model's hints limit the search, differently if it is `adjusted`. `smooth` is `find_root`'s.
    """
    hints = profile.likelihood.hints()
    reach = hints.adjusted_reach or np.inf
    return maximise(
        function,
        start,
        tolerance=max(search.tolerance, 1e-7) if start.dtype == np.float32 else search.tolerance,
        flat=hints.flat,
        reach=(reach, reach) if adjusted else hints.reach,
        skip=skip,
        bend=hints.bend,
        smooth=smooth,
    )


def at_peak(profile: Profile, peak: Peak, known: Leaf, adjusted: bool) -> Estimate:
    """The estimate at the `peak` that `seek_peak` found, of an `adjusted` likelihood or not."""
    status = status_after(profile, peak.outcome, known, adjusted)
    # A closed form cannot fail, and leaving it unchecked lets a study that ignores it skip it.
    estimate = conclude(peak.x, (), status, peak.value, peak.curvature)
    return estimate._replace(theta=profile.likelihood.restricted(estimate.position))
