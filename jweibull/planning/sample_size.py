"""The fewest units that give a power or a precision, by simulating tests of several sizes."""

import dataclasses
import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from jweibull import columns, tables
from jweibull.engine.methods import MethodLike
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError
from jweibull.planning import precision
from jweibull.planning.shown import Shown
from jweibull.runtime.waiting import waiting
from jweibull.studies.designs.one_design import Design
from jweibull.studies.moments import Measure, proportion
from jweibull.studies.scope import Scope
from jweibull.studies.simulate import simulate

_NORMAL = NormalDist()


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SampleSize(Shown):
    """Made by `sample_size`."""

    n: int
    n_error: float  # its Monte Carlo standard error
    large_sample_n: float  # what the usual formula gives
    measure: str  # "power", or "standard error"
    goal: float
    achieved: Measure
    no_estimate: Measure  # its chance
    expected_failures: Any  # for each group or level
    tried: dict[int, Measure] = dataclasses.field(repr=False)
    design: Any = dataclasses.field(repr=False)

    def _table(self) -> tables.Table:
        heading = [
            f"For a {self.measure} of {self.goal:g}: {self.n} units, with a Monte Carlo error of "
            f"{self.n_error:.2g}",
            repr(self.design),
        ]
        notes = [f"large-sample theory asks for {self.large_sample_n:.1f} units"]
        notes.append(f"the chance of no estimate is {self.no_estimate.scaled(100)}%")
        if self.expected_failures is not None:
            notes.append(
                f"expected failures: {', '.join(f'{x:.3g}' for x in self.expected_failures[:12])}"
            )
        rows = [[str(n), str(found)] for n, found in sorted(self.tried.items())]
        return tables.Table(heading, ["units", self.measure], rows, notes)


@waiting("planning")
def sample_size(
    design: Design | Callable[[int], Design],
    target: TargetLike | None = None,
    *,
    power: float | None = None,
    null: float | None = None,
    se: float | None = None,
    level: float = 0.05,
    kind: str = "auto",
    alternative: str = "two-sided",
    method: MethodLike = "mle",
    group: int | None = None,
    covariates: Any = None,
    most: int = 5000,
    replicates: int = 10_000,
    seed: int = 0,
) -> SampleSize:
    """The smallest n at which a test has a power, or an estimate a standard error.

    Args:
        design: From `design`, to be resized: its groups and its `failures` keep their shares. Or a
            function from n to a design.
        target: What is tested or estimated; by default, the shape.
        power: The chance wanted of rejecting `null`. A test with no estimate does not reject.
        null: The target's value under the hypothesis. Its true value is the design's.
        se: In place of those two, the standard error wanted, as `precision` measures it.
        level: The significance level.
        kind: The kind of test, as in `Fit.test`; by default, that of the default interval.
        alternative: "two-sided", "less" or "greater".
        method: The method of the simulated fits.
        group: The group that the target is in, numbered from 0.
        covariates: The covariates at which the quantity is taken.
        most: The largest n that is tried.
        replicates: How many tests of each size are simulated.
        seed: The seed of those random draws.

    Returns:
        `n`, with `n_error` and `design`; the power or standard error `achieved`; and beside them
        `large_sample_n`, `no_estimate` and `expected_failures`.

    Raises:
        DataError: The goal is out of reach, or an argument is not valid.

    >>> import jweibull as jw
    >>> found = jw.plan.sample_size(jw.design(n=10, shape=2.0), se=0.2, replicates=2000)
    >>> found.n, round(found.large_sample_n)
    (18, 15)
    """
    make = getattr(design, "_maker", None) if isinstance(design, Design) else design
    if not callable(make):
        raise DataError("give a design by n=, or a function from n to a design")
    if (power is None) == (se is None) or (power is None) != (null is None):
        raise DataError("give one goal: power= with null=, or se=")
    most, place = columns.whole_number("most", most, 2), {"group": group, "covariates": covariates}
    level, lost = columns.bounded_number("level", level, 0, 0.5), {}
    pilot = min(20, most)
    scope = Scope.of(make(pilot), replicates, target, group, covariates).testing(null)
    unit_error = precision.large_sample(scope, seed)[0] * math.sqrt(pilot)
    if power is None:
        goal = columns.bounded_number("se", se, 0, np.inf)
        guess = _squared(unit_error / goal)
    else:
        goal = columns.bounded_number("power", power, level, 1)
        guess = _for_power(scope, unit_error, goal, level, alternative)

    def measured(n: int) -> Measure:
        if power is None:
            found = precision.precision(
                make(n), target, method=method, replicates=replicates, seed=seed, **place
            )
            lost[n] = found.no_estimate
            return found.simulated_se
        study = simulate(
            make(n), {"fit": method}, replicates, seed, interest=target, null=null, **place
        )
        fitted = study["fit"].estimated
        lost[n] = proportion(replicates, replicates - fitted)
        rate = study.power(kind, level, alternative=alternative, method=method).value
        return proportion(replicates, fitted * np.nan_to_num(rate))

    def margin(found: Measure) -> float:
        """It rises about as √n does, and is 0 at the goal."""
        if power is None:
            return float(np.nan_to_num(goal / found.value)) - 1
        return _NORMAL.inv_cdf(np.clip(found.value, 1e-4, 1 - 1e-4)) - _NORMAL.inv_cdf(goal)

    rise = 1.0 if power is None else _NORMAL.inv_cdf(goal) - _NORMAL.inv_cdf(level / 2)
    n, tried = _search(measured, margin, rise, guess, most, make)
    found = tried[n]
    wobble = abs(margin(Measure(found.value + found.se, 0)) - margin(found))
    final = Scope.of(make(n), 1, target, group, covariates)
    about = "standard error" if power is None else "power", goal, found, lost[n]
    failures = precision.large_sample(final, seed)[1]
    return SampleSize(n, 2 * n * wobble / rise, guess, *about, failures, tried, final.design)


def _for_power(scope: Scope, unit_error: float, power: float, level: float, side: str) -> float:
    assert scope.null is not None
    gap = (
        math.log(scope.truth / scope.null)
        if precision.is_relative(scope) and scope.null > 0
        else scope.truth - scope.null
    )
    if abs(gap) < 1e-12 or (side, gap > 0) in (("less", True), ("greater", False)):
        raise DataError(
            f"no sample size has that power: the true value, {scope.truth:g}, is not on the "
            f"alternative's side of the null, {scope.null:g}"
        )
    tail = level / 2 if side == "two-sided" else level
    return _squared((_NORMAL.inv_cdf(power) - _NORMAL.inv_cdf(tail)) * unit_error / gap)


def _squared(value: float) -> float:
    """Infinite where a power would raise an `OverflowError`."""
    return value * value


def _search(
    measured: Callable[[int], Measure],
    margin: Callable[[Measure], float],
    rise: float,
    guess: float,
    most: int,
    make: Callable[[int], Design],
) -> tuple[int, dict[int, Measure]]:
    """The least n whose margin is not negative, or one as good within the Monte Carlo error."""
    out_of_reach = f"the goal is out of reach with {most} units: relax it, or raise most="
    if guess > 2 * most:
        raise DataError(f"{out_of_reach}. Large-sample theory asks for {guess:.3g}")
    tried: dict[int, Measure] = {}
    low, high = _fewest(make, most) - 1, most + 1  # known to fall short, and to reach it
    n = round(np.nan_to_num(guess, nan=20))
    while high - low > max(1, 0.002 * low):
        n = int(np.clip(n, low + 1, high - 1))
        tried[n] = measured(n)
        excess = margin(tried[n])
        low, high = (low, n) if excess >= 0 else (n, high)
        aim = n * np.clip(rise / max(rise + excess, 1e-9), 0.5, 2) ** 2
        n = math.ceil(aim) if len(tried) < 6 or high > most else (low + high) // 2
    if high > most:
        raise DataError(out_of_reach)
    return high, tried


def _fewest(make: Callable[[int], Design], most: int) -> int:
    for n in range(2, most):
        try:
            make(n)
        except DataError:
            continue
        return n
    return most
