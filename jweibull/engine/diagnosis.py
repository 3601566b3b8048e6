"""Why a likelihood has no maximum, in terms of its own parameters. Call within `hosted`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jweibull.engine.profile import expand, numbers_of
from jweibull.errors import NoEstimateError, Status
from jweibull.numerics.newton import Climb, Expansion
from jweibull.numerics.roots import Outcome
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_MOST_NAMED = 5
_NOISE_PROBES = 1e-13 * np.array([1.0, -1.7, 2.9, -4.3, 6.1])
_MAX_NOISE = 0.05  # in ℓ; an error of this size moves a maximum by a third of a standard error
_FAR = 25.0  # a change in the log of a parameter that counts as diverging


def listed(names: Sequence[str], places: Any, values: Any = None) -> str:
    """The first few of `names[places]` as text, each with its entry of `values` if given."""
    shown = [
        repr(names[at]) if values is None else f"{names[at]} = {values[at]:.6g}"
        for at in places[:_MOST_NAMED]
    ]
    return ", ".join(shown) + ", ..." * (len(places) > _MOST_NAMED)


def is_rounding_noise(likelihood: Any, theta: Leaf) -> bool:
    """Whether rounding errors in the log-likelihood near θ are large enough to fake a maximum.

    That happens as a parameter diverges, where huge terms cancel. Over a step of some hundred units
    in the last place, the change in ℓ is compared with that which the scores at both ends predict.
    """
    centre = expand(likelihood.bare(), theta)
    for relative_step in _NOISE_PROBES:
        probe = theta + relative_step * (1 + np.abs(theta))
        nearby = expand(likelihood.bare(), probe)
        predicted = (centre.gradient + nearby.gradient) @ (probe - theta) / 2
        if abs(nearby.value - centre.value - predicted) > _MAX_NOISE:
            return True
    return False


def cause_of_failure(
    likelihood: Any, names: Sequence[str], start: Leaf, climb: Climb, status: Status
) -> str:
    """A phrase that says which parameters diverged, in a `climb` that ended with `status`.

    `start` is the θ that it set out from, and `names` are those of θ's coordinates.

    Raises:
        NoEstimateError: None did: a parameter is not identified, or the maximum is not smooth.
    """
    theta, chart = climb.best, likelihood.chart
    logs = chart.parameters.by_coordinate(lambda block: block.range.is_log_linear)
    # The floor is for a parameter that has settled at 0, whose relative change means nothing.
    extent = np.maximum(np.abs(theta), np.abs(start)) + 1e-6 * np.abs(theta - start).max()
    effect = np.abs(climb.direction) / np.where(logs, 1.0, np.maximum(extent, 1e-300))
    rising = climb.direction > 0
    if status == Status.NOT_IDENTIFIED:
        here, there = (_dense(expand(likelihood.bare(), at)) for at in (theta, start))
        faded = np.abs(np.diag(here)) < 1e-9 * np.abs(np.diag(there))
        if not faded.any():
            raise _not_identified(names, here)
        effect, rising = 1.0 * faded, theta > start
    travelled = logs * np.abs(theta - start)
    if travelled.max() > _FAR and (
        climb.outcome == Outcome.STUCK or is_rounding_noise(likelihood, theta)
    ):  # its last steps were rounding
        climb = climb._replace(outcome=Outcome.STUCK)
        effect, rising = travelled, theta > start
    places = np.flatnonzero(effect >= 0.1 * effect.max())
    values = numbers_of(chart, theta)[chart.parameters.free]
    moderate = np.abs(np.where(logs, theta - start, np.log(np.abs(theta)) / 2))[places].max() < 11
    if climb.outcome == Outcome.STUCK and moderate:
        raise _not_smooth(
            "the maximum is on a boundary, or at a corner: the log-likelihood is still rising at "
            f"{listed(names, places, values)}, and is not defined or not smooth beyond"
        )
    if climb.outcome == Outcome.UNFINISHED and (effect * climb.share).max() < 1e-3:
        raise _not_smooth(
            f"the search did not settle, near {listed(names, places, values)}, where the "
            "log-likelihood may have a corner, as an absolute value gives it"
        )
    ends = np.where(rising, "infinity", np.where(logs, "its boundary, 0", "-infinity"))
    runs = (f"{names[at]!r} runs to {ends[at]}" for at in places[:_MOST_NAMED].tolist())
    return f"the log-likelihood keeps rising as {' and '.join(runs)}"


@piece()
def _dense(found: Expansion) -> Leaf:
    return found.information.dense()


def _not_smooth(cause: str) -> NoEstimateError:
    return NoEstimateError(
        f"no smooth maximum, which errors and intervals need: {cause}. Give that parameter "
        "bounds=, fix it at that value with fixed=, or round the corner off"
    )


def _not_identified(names: Sequence[str], information: Leaf) -> NoEstimateError:
    scales = np.sqrt(np.abs(np.diag(information))) + 1e-150
    values, vectors = np.linalg.eigh(information / np.outer(scales, scales))
    weak = np.abs(vectors[:, values <= max(values[0], 1e-10)]).max(axis=1)
    blamed = listed(names, np.flatnonzero(weak > 0.1 * weak.max()))
    if values[0] < -1e-4:
        return NoEstimateError(
            f"the search ended at a saddle point in {blamed}, not at a maximum: give another start"
        )
    return NoEstimateError(
        f"a parameter is not identified: the log-likelihood stays the same along a change in "
        f"{blamed}. Remove one of them from the model, or fix its value"
    )
