"""Why a sample has no estimate, and what to do about it."""

import numpy as np
lazy from scipy.optimize import linprog

from jweibull.columns import Floats
from jweibull.engine.methods import Method
from jweibull.errors import NoEstimateError, Status
from jweibull.lifetime.data.layouts import Regression
from jweibull.lifetime.data.regression import coefficient_names, model_matrix
from jweibull.lifetime.data.sample import Sample

_TRIAL_ROWS = 2000  # a linear program is tried on this many rows before all of them
_SET_SHAPE = "More failures at different times are needed, or a shape fixed from experience"


def explain(status: Status, data: Sample, method: Method) -> NoEstimateError:
    """The error for a family's fit that ended with `status`."""
    failures = f"{data.failures} failure{'s' * (data.failures != 1)}"
    if status == Status.NO_FAILURES and data.failures == 0:
        message = (
            f"no failures among the {data.units} units, so there is no estimate. Check how the "
            "failures are coded; if it is right, fix the shape, as with fixed={'shape': 2} or "
            "--fix shape=2, for a lower bound on life"
        )
    elif status == Status.NO_FAILURES:
        message = "no finite estimate: every unit is left-censored. Inspect some before they fail"
    elif status == Status.TOO_FEW_FAILURES:
        if method.has_likelihood:
            reason = "its likelihood keeps rising as the shape falls to 0"
        else:
            reason = "it needs more of them, at different times"
        message = (
            f"too few failures for method {method.name!r}: with {failures}, {reason}. Collect "
            "more, or use a method that adjusts less, such as 'cox-reid' or 'mle'"
        )
        if method.name == "cox-reid":
            message = message.replace("'cox-reid' or ", "")
    elif status == Status.INFINITE_SHAPE:
        message = f"no finite estimate of the shape: {_why_unbounded(data)}. {_SET_SHAPE}"
    elif status == Status.ZERO_SHAPE:
        message = (
            "no finite estimate: the likelihood keeps rising as the shape falls to 0, since the "
            "share that failed does not grow with age. Check the times, or try another family"
        )
    else:
        message = (
            f"no finite estimate was found ({status.cause}). The data say too little about one of "
            "the parameters: drop a covariate, merge groups, or try another family"
        )
    return NoEstimateError(message)


def _why_unbounded(data: Sample) -> str:
    if data.covariates is not None:
        return "the covariates fit every row exactly, so nothing is left to measure the spread"
    where = " in each group" if data.groups > 1 else ""
    if data.scheme == "interval":
        return f"one time{where} lies within all the intervals"
    if data.failures == data.started and data.started > 1:
        return f"the times do not vary{where}"
    if data.failures == 1:
        return "the only failure is the longest time"
    return f"every failure{where} is at the longest time"


def check_regression(data: Sample, layout: Regression) -> None:
    """Raise if the likelihood rises without end along some direction of the parameters.

    A solver would only slow to a halt there, and could not say which column is at fault.
    """
    present = data.count > 0
    basis = layout.basis[: len(present)][present]
    lower, upper = data.lower[present], data.upper[present]
    has_lower, has_upper = lower > 0, np.isfinite(upper)
    if not has_upper.any():
        return
    # Bounded rows must stay put, survivors may only gain life, and left-censored rows lose it.
    gains = np.concatenate([basis[~has_upper], -basis[~has_lower]])
    direction = _free_direction(basis[has_lower & has_upper], gains)
    if direction is not None:
        spread = model_matrix(data)[present].std(axis=0)
        effect = np.abs(layout.transform @ direction) * spread
        moves = effect > 1e-6 * effect.max()
        moves[: data.groups] &= not moves[data.groups :].any()  # intercepts only follow a slope
        blamed = np.array(coefficient_names(data.labels, data.covariate_names))[moves]
        names = ", ".join(repr(str(name)) for name in blamed)
        raise NoEstimateError(
            f"no finite estimate for the coefficient of {names}: it separates units that did not "
            "fail (or all failed unseen) from the rest. Drop that column, or merge those units' "
            "level with another"
        )
    trial = np.linspace(0, len(basis) - 1, min(len(basis), _TRIAL_ROWS)).astype(int)
    if all(_fits_exactly(basis[rows], lower[rows], upper[rows]) for rows in (trial, slice(None))):
        raise NoEstimateError(
            f"no finite estimate of the shape: {_why_unbounded(data)}. Use fewer covariates"
        )


def _null_space(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix.T @ matrix)
    return vectors[:, values <= 1e-13 * max(values[-1], 1)]


def _free_direction(fixed: Floats, gains: Floats) -> Floats | None:
    """A d with fixed·d = 0 and gains·d ≥ 0, not all 0, if there is one."""
    free = _null_space(fixed)
    if not free.size:
        return None
    moves = np.unique((gains @ free).round(9), axis=0)
    best = linprog(-moves.sum(axis=0), -moves, np.zeros(len(moves)), bounds=(-1, 1))
    return free @ best.x if best.success and best.fun < -1e-5 else None


def _fits_exactly(basis: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether some coefficients put every row's scale within its interval."""
    with np.errstate(divide="ignore"):
        low, high = np.log(lower), np.log(upper)
    limits = np.concatenate([high, -low])
    finite = np.isfinite(limits)
    centre = np.median(high[np.isfinite(high)]) if np.isfinite(high).any() else 0.0
    limits = np.concatenate([high - centre, centre - low])[finite]
    size = np.abs(limits).max() or 1.0
    exact = lower == upper
    if exact.sum() > basis.shape[1]:
        target = high[exact] - centre
        fitted = basis[exact] @ np.linalg.lstsq(basis[exact], target)[0]
        if np.abs(fitted - target).max() > 1e-9 * size:
            return False
    sides = np.concatenate([basis, -basis])[finite]
    return linprog(np.zeros(basis.shape[1]), sides, limits / size, bounds=(None, None)).success
