"""Checking a formula derived by hand against autodiff, on random samples."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.engine.evaluation import QUANTITIES
from jweibull.engine.methods import MethodLike
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError, NoEstimateError
from jweibull.numerics.loops import hosted
from jweibull.numerics.settings import usual_settings
from jweibull.results.method_names import applicable
from jweibull.runtime.pickling import Portable
from jweibull.runtime.waiting import waiting
from jweibull.studies import trials
from jweibull.studies.designs.one_design import Design


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Check(Portable):
    """Made by `check`: true if it passed. The other fields describe the worst case."""

    quantity: str
    passed: bool
    error: float
    sample: Any
    at: dict[str, Any]  # the formula's other arguments
    yours: Any
    autodiff: Any  # for a likelihood, moved by the constant that fits best
    samples: int
    skipped: int  # samples on which the quantity is undefined

    @property
    def shape(self) -> Any:
        return self.at.get("shape")

    @property
    def scale(self) -> Any:
        """None for a profile."""
        return self.at.get("scale")

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        verdict = "agrees with" if self.passed else "DIFFERS from"
        skipped = f", {self.skipped} more having no estimate" if self.skipped else ""
        where = ", ".join(
            f"{name} {value:.6g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in self.at.get("params", self.at).items()
        )
        sample = f", on a sample of {self.sample!r}" if "shape" in self.at else ""
        return (
            f"Your {self.quantity} {verdict} autodiff on {self.samples} samples{skipped}.\n"
            f"Worst relative error {self.error:.3g}, at {where}{sample}:\n"
            f"  yours     {self.yours}\n  autodiff  {self.autodiff}"
        )


@waiting("checking the formula")
def check(
    formula: Callable[..., Any],
    design: Design,
    quantity: str,
    *,
    method: MethodLike = "mle",
    interest: TargetLike | None = None,
    log_scale: bool = False,
    samples: int = 50,
    seed: int = 0,
    tolerance: float = 1e-6,
) -> Check:
    """Compare a formula, in plain Python or NumPy, with what autodiff gives.

    Args:
        formula: `formula(sample, shape, scale)`, or for "profile" `formula(sample, shape)`. The
            sample has a row for each unit. With groups `scale` is an array, and in a regression
            it is the coefficients. For a design with `params` it is `formula(data, params)`, or
            for "profile" `formula(data, value)`.
        design: Where the samples come from. Parameters are scattered about its true values.
        quantity: "log_likelihood", "score", "information" (observed), "expected_information",
            "bias" (the MLE's, to first order) or "profile". Likelihoods may differ by a constant
            for each sample. Derivatives and biases are in (shape, scale), or the free ones among
            `params`, in that order.
        method: For "profile", whose adjusted likelihood the formula is. For "score", "firth" or
            "median" for that method's adjusted score.
        interest: For "profile", what it is a profile of, as in `fit`.
        log_scale: Whether the formula takes, and differentiates in, the log of the scale.
        samples: How many to try.
        seed: The seed of the random samples and parameters.
        tolerance: The largest relative error that passes.

    Returns:
        Whether it `passed`, and for the worst case its `error`, `sample`, `yours` and `autodiff`.

    Raises:
        DataError: An argument is not valid, or the formula returns the wrong shape.

    >>> import numpy as np, jweibull as jw
    >>> def yang_xie(data, shape):
    ...     y, n = np.log(data.time), data.units
    ...     return (n - 2) * np.log(shape) - n * np.log(np.exp(shape * y).sum()) + shape * y.sum()
    >>> jw.check(yang_xie, jw.design(n=10), "profile", method="yang-xie").passed
    True
    """
    columns.choice("quantity", quantity, (*QUANTITIES, "bias", "profile"))
    tolerance = columns.bounded_number("tolerance", tolerance, 0, np.inf)
    if not isinstance(design, Design):
        raise DataError(f"check takes one design from jw.design, not {type(design).__name__}")
    draws, generator = design.draw(samples, seed), np.random.default_rng(seed)
    if quantity == "profile":
        trial = trials.of_profile(design, method, interest, generator)
    else:
        name = _resolve_score_method(design, quantity, method, interest)
        trial = trials.of_parameters(design, quantity, name, log_scale, generator)
    cases = []
    for number in range(len(draws)):
        sample = draws[number]
        if not design._population.admits(sample):
            continue
        points, expected = trial(sample)
        if not np.isfinite(expected).all():
            continue
        yours = np.array([_call(formula, sample, point, expected[0].shape) for point in points])
        errors, expected = _errors(yours, expected)
        worst = int(np.argmax(errors))
        cases.append((float(errors[worst]), sample, points[worst], yours[worst], expected[worst]))
    if not cases:
        raise NoEstimateError("the quantity is undefined on every sample of this design")
    case = max(cases, key=lambda each: each[0])
    return Check(quantity, case[0] <= tolerance, *case, len(cases), len(draws) - len(cases))


def _resolve_score_method(design: Design, quantity: str, method: MethodLike, interest: Any) -> str:
    """Return the name of `method`, if it defines `quantity` as a function of all the parameters."""
    if interest is not None:
        raise DataError(f"interest={interest!r} is for the quantity 'profile', not {quantity!r}")
    if method == "mle":
        return "mle"
    problem = design._problem()
    with hosted():
        name = applicable(problem, method, problem.interest(None)).name
    if name != "mle" and (quantity != "score" or name not in ("firth", "median")):
        raise DataError(
            f"method={name!r} does not define the quantity {quantity!r}: only 'firth' and 'median' "
            "adjust the 'score'. Check an adjusted likelihood as a 'profile'"
        )
    return name


def _call(formula: Callable[..., Any], sample: Any, point: Any, wanted: tuple[int, ...]) -> Floats:
    with usual_settings(x64=True), np.errstate(all="ignore"):
        value = formula(sample, *point.values())
        if isinstance(value, dict) and "params" in point:
            value = np.concatenate(
                [np.ravel(value[name]) for name in point["params"] if name in value]
            )
        if value is None or np.shape(value) != wanted:
            got = "nothing" if value is None else f"shape {np.shape(value)}"
            raise DataError(
                f"the formula returned {got}: it must return shape {wanted}, in the order of a "
                "fit's parameter_names"
            )
        return np.asarray(value, float)


def _errors(yours: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Each point's error, relative to how much the quantity varies over the points."""
    with np.errstate(all="ignore"):
        if expected.ndim == 1:
            gaps = (yours - expected)[np.isfinite(yours)]
            expected = expected + (np.median(gaps) if gaps.size else 0.0)
            size: Any = np.ptp(expected)
        else:
            size = np.abs(expected).max(axis=0)
            size = np.where(size > 1e-14 * size.max(), size, size.max())  # or else it is rounding
        errors = np.nan_to_num(np.abs(yours - expected) / size, nan=np.inf, posinf=np.inf)
    return errors.reshape(len(errors), -1).max(axis=1), expected
