"""The precision that a design will give: in large samples, and as it is simulated to be."""

import dataclasses
from statistics import NormalDist
from typing import Any

import numpy as np

from jweibull import columns, tables
from jweibull.engine.methods import MethodLike
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError
from jweibull.planning.shown import Shown
from jweibull.runtime.waiting import waiting
from jweibull.studies import moments
from jweibull.studies.designs import expectations
from jweibull.studies.designs.one_design import Design
from jweibull.studies.moments import Measure
from jweibull.studies.scope import Scope
from jweibull.studies.simulate import simulate

_Simulated = tuple[Measure, Measure, float, float, Measure]
_NONE = Measure(np.nan, np.nan)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Precision(Shown):
    """Made by `precision`. If `log`, the errors are of the target's log, and so are relative."""

    target: str
    truth: float
    log: bool
    level: float
    se: float  # in large samples
    low: float  # the estimates fall between these with the chance `level`, in large samples
    high: float
    expected_failures: Any  # for each group or level
    simulated_se: Measure
    simulated_bias: Measure
    simulated_low: float
    simulated_high: float
    no_estimate: Measure  # its chance
    replicates: int
    note: str
    design: Any = dataclasses.field(repr=False)

    @property
    def factor(self) -> float:
        """In large samples, the upper limit over the estimate, for a target whose log is taken."""
        return self.high / self.truth

    def _table(self) -> tables.Table:
        name, level = f"log {self.target}" if self.log else self.target, f"{100 * self.level:g}%"
        rows = [
            [f"standard error of {name}", f"{self.se:.4g}", str(self.simulated_se)],
            [f"bias of {name}", "0", str(self.simulated_bias)],
            [f"{level} of estimates are above", f"{self.low:.4g}", f"{self.simulated_low:.4g}"],
            ["and below", f"{self.high:.4g}", f"{self.simulated_high:.4g}"],
            ["chance of no estimate, %", "0", str(self.no_estimate.scaled(100))],
        ]
        kept, notes = 3 if self.replicates else 2, [self.note] * bool(self.note)
        if self.expected_failures is not None:
            shown = [f"{each:.3g}" for each in self.expected_failures]
            total = f"{np.sum(self.expected_failures):.3g} in all"
            notes.insert(0, f"expected failures: {', '.join(shown) if len(shown) <= 12 else total}")
        header = ["", "large samples", f"{self.replicates} simulated tests"][:kept]
        heading = [repr(self.design), f"Estimates of {self.target}, which is {self.truth:.6g}"]
        return tables.Table(heading, header, [row[:kept] for row in rows], notes)


@waiting("planning")
def precision(
    design: Design,
    target: TargetLike | None = None,
    level: float = 0.95,
    *,
    group: int | None = None,
    covariates: Any = None,
    method: MethodLike = "mle",
    replicates: int = 10_000,
    seed: int = 0,
) -> Precision:
    """How precisely a test will estimate a target, if the design's true values are right.

    Args:
        design: From `design`.
        target: What is to be estimated, as `Fit.interval` takes it; by default, the shape.
        level: The share of estimates that `low` and `high` hold between them.
        group: The group that the target is in, numbered from 0.
        covariates: The covariates that it is at, such as those of use.
        method: The method of the simulated fits.
        replicates: How many tests are simulated; 0 for none.
        seed: The seed of those random draws.

    Returns:
        `se`, the large-sample standard error, of the log for a positive target. Beside it are
        `simulated_se`, `simulated_bias`, `no_estimate` and `expected_failures`.

    Raises:
        DataError: The design cannot estimate the target, or an argument is not valid.

    >>> import jweibull as jw
    >>> found = jw.plan.precision(jw.design(n=20, shape=2.0, cutoff=0.8), jw.quantile(0.1))
    >>> round(found.se, 3), round(found.simulated_se.value, 2)
    (0.297, 0.3)
    """
    if not isinstance(design, Design):
        raise DataError("precision takes one design, from jw.design")
    level, seed = (
        columns.bounded_number("level", level, 0, 1),
        columns.whole_number("seed", seed, 0),
    )
    replicates = columns.whole_number("replicates", replicates, 0)
    scope = Scope.of(design, max(replicates, 1), target, group, covariates)
    log, truth = is_relative(scope), scope.truth
    se, failures, note = large_sample(scope, seed)
    half = NormalDist().inv_cdf((1 + level) / 2) * se * np.array([-1, 1])
    with np.errstate(over="ignore"):
        low, high = truth * np.exp(half) if log else truth + half
    simulated: _Simulated = _NONE, _NONE, np.nan, np.nan, _NONE
    if replicates:
        place = {"interest": target, "group": group, "covariates": covariates}
        study = simulate(design, {"fit": method}, replicates, seed, keep=True, **place)
        simulated = _simulated(study["fit"].estimates, truth, log, level)
    about = repr(scope.interest.target), truth, log, level, se, low, high, failures
    return Precision(*about, *simulated, replicates=replicates, note=note, design=design)


def is_relative(scope: Scope) -> bool:
    """Whether the target's errors are those of its log."""
    target, focus = scope.interest
    return scope.truth > 0 and (focus.range == (0, np.inf) or target.kind in ("quantile", "mean"))


def large_sample(scope: Scope, seed: int) -> tuple[float, Any, str]:
    """The standard error, each line's expected failures, and a note."""
    population = scope.design._population
    found = expectations.expected(population, seed)
    if found.failures is not None and found.failures.sum() < 1e-3:
        raise DataError(
            f"the design expects {found.failures.sum():.2g} failures, so it can estimate nothing: "
            "run it for longer, or at a higher stress"
        )
    if why := expectations.why_irregular(population, scope.design._truth):
        return np.nan, found.failures, f"{why}, so large-sample theory does not hold"
    error = np.sqrt(found.variance(scope.interest.focus)) / (
        scope.truth if is_relative(scope) else 1
    )
    return (
        float(error),
        found.failures,
        "" if found.exact else "the information is an average over simulated tests",
    )


def _simulated(estimates: Any, truth: float, log: bool, level: float) -> _Simulated:
    with np.errstate(all="ignore"):
        errors = np.log(estimates / truth) if log else estimates - truth
    kept = np.isfinite(errors)
    lost = moments.proportion(len(errors), np.sum(~kept))
    if kept.sum() < 2:
        return _NONE, _NONE, np.nan, np.nan, lost
    errors, size = errors[kept], kept.sum()
    squares = (errors - errors.mean()) ** 2
    variance = moments.average(size, squares.sum(), squares @ squares)
    deviation = Measure(variance.value**0.5, variance.se / (2 * variance.value**0.5))
    low, high = np.quantile(estimates[kept], [(1 - level) / 2, (1 + level) / 2])
    return deviation, moments.average(size, errors.sum(), errors @ errors), low, high, lost
