"""Demonstration tests, which are passed by having few enough failures."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize, special

from jweibull import columns, tables
from jweibull.errors import DataError
from jweibull.lifetime.laws.catalogue import FamilyLike
from jweibull.planning.assumed import Assumed
from jweibull.planning.shown import Shown
from jweibull.results.answers import plain
from jweibull.studies.moments import Measure, proportion

_REPLICATES = 100_000
_MOST_UNITS = 1e9
_MOST_STEPPED = 100  # failures that are simulated one by one


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Demonstration(Shown):
    """Made by `demonstration`."""

    units: int
    duration: float
    failures: int  # that are allowed
    reliability: float
    time: float
    shape: float | None
    level: float
    family: str
    expected_failures: float  # of a product that is just at the goal
    risk: float  # that such a product passes
    good: float  # the reliability of a good product
    passes: float  # the chance that it does
    simulated_risk: Measure
    simulated_passes: Measure
    _assumed: Assumed = dataclasses.field(repr=False)

    def pass_probability(self, reliability: Any) -> Any:
        """The chance that a product passes the test.

        Args:
            reliability: Its true reliability at the goal's time, or several.

        Returns:
            A chance for each.

        Raises:
            DataError: A reliability is not between 0 and 1.

        >>> import jweibull as jw
        >>> jw.plan.demonstration(reliability=0.9).pass_probability([0.9, 0.99]).round(3)
        array([0.047, 0.747])
        """
        hazard = _hazard(self._assumed, reliability, self.time, self.duration)
        return plain(_passing(self.units, self.failures, hazard))

    def _table(self) -> tables.Table:
        values = " and ".join(
            f"{name} is {value:g}" for name, value in self._assumed.params.items()
        )
        assumed = f", if the {self.family} {values or 'law holds'}" * (self.duration != self.time)
        goal = f"R({self.time:g}) = {self.reliability:.6g} with {100 * self.level:g}% confidence"
        test = f"{self.units} units for {self.duration:.7g} each"
        heading = [f"To show {goal}{assumed}:", f"run {test}, and allow {self.failures} to fail"]
        rows = []
        for name, true, chance, simulated in (
            ("at the goal", self.reliability, self.risk, self.simulated_risk),
            ("good", self.good, self.passes, self.simulated_passes),
        ):
            mean = -self.units * math.expm1(-_hazard(self._assumed, true, self.time, self.duration))
            rows.append(
                [
                    name,
                    f"{true:.6g}",
                    f"{mean:.3g}",
                    f"{100 * chance:.2f}",
                    str(simulated.scaled(100)),
                ]
            )
        header = ["product", f"R({self.time:g})", "expected failures", "passes, %", "simulated"]
        return tables.Table(heading, header, rows)


def demonstration(
    *,
    reliability: float | None = None,
    time: float | None = None,
    scale: float | None = None,
    shape: float | None = None,
    duration: float | None = None,
    units: int | None = None,
    failures: int = 0,
    level: float = 0.95,
    good: float | None = None,
    family: FamilyLike = "weibull",
    params: Mapping[str, float] | None = None,
    seed: int = 0,
) -> Demonstration:
    """The test that shows a reliability: its units for a duration, or its duration for so many.

    Args:
        reliability: The share that must survive to `time`.
        time: The time that the goal is about. It may be left out if the test runs just so long.
        scale: In place of those two, the scale that is to be shown.
        shape: The shape that is assumed. It is needed unless the test runs for `time`.
        duration: How long each unit runs; by default, `time`.
        units: In place of `duration`, how many there are.
        failures: How many may fail, and the test still be passed.
        level: The confidence level. A product that only just meets the goal passes with a chance of
            at most 1 − `level`.
        good: The reliability at `time` of a product that ought to pass; by default, that of one
            with a tenth of the failures.
        family: The family or law that is assumed.
        params: In place of `shape`, all its parameters but the scale, or what it `acts_on`.
        seed: The seed of the simulated check.

    Returns:
        `units` and `duration`; `passes` and `risk`, the chances that a good product and one at the
        goal pass; `expected_failures`; and `pass_probability(reliability)` for any other.

    Raises:
        DataError: The goal cannot be shown so, or an argument is missing or not valid.

    >>> import jweibull as jw
    >>> plan = jw.plan.demonstration(reliability=0.9, time=100, shape=1.5, duration=48)
    >>> plan.units, round(plan.passes, 2)
    (86, 0.75)
    """
    law, level = Assumed.of(family, shape, params), columns.bounded_number("level", level, 0, 1)
    allowed = columns.whole_number("failures", failures, 0)
    reliability, time = _goal(law, reliability, time, scale, units is not None, duration)
    if units is not None and duration is not None:
        raise DataError("give the duration or the units, and the plan finds the other")
    if law.missing and (units is not None or duration not in (None, time)):
        raise DataError(
            f"a test that does not run just for the goal's time needs the {law.missing}"
        )
    if units is None:
        duration = (
            time if duration is None else columns.bounded_number("duration", duration, 0, np.inf)
        )
        hazard = float(_hazard(law, reliability, time, duration))
        units = _fewest_units(hazard, allowed, 1 - level)
    else:
        units = columns.whole_number("units", units, 1)
        if units <= allowed:
            raise DataError(f"{units} units with {allowed} failures allowed always pass: give more")
        hazard = -math.log(special.betaincinv(units - allowed, allowed + 1, 1 - level))
        duration = law.time(float(law.predictor(-math.log(reliability), time)), hazard)
        if not 1e-300 < duration < 1e300:
            raise DataError(
                f"the goal cannot be shown with {units} units: the test's length is beyond the "
                "range of numbers. Check the shape, or change the units"
            )
    good = (
        1 - (1 - reliability) / 10
        if good is None
        else columns.bounded_number("good", good, reliability, 1)
    )
    hazards = hazard, _hazard(law, good, time, duration)
    risk, passes = (float(_passing(units, allowed, each)) for each in hazards)
    simulated = _simulated(units, allowed, hazards, columns.whole_number("seed", seed, 0))
    test: Any = (
        units,
        duration,
        allowed,
        reliability,
        time,
        law.params.get("shape"),
        level,
        law.law.name,
    )
    test += -units * math.expm1(-hazard), risk, good, passes, *simulated, law
    return Demonstration(*test)


def _goal(
    law: Assumed, reliability: Any, time: Any, scale: Any, timed: bool, duration: Any
) -> tuple[float, float]:
    if scale is not None:
        if reliability is not None or time is not None:
            raise DataError("the goal is a scale, or a reliability at a time, and not both")
        scale = columns.bounded_number("scale", scale, 0, np.inf)
        if law.law.acts_on != "scale" or (law.missing and law.law.is_written):
            raise DataError("that goal needs a law with a scale, and its params: give reliability=")
        # In a location-scale family, the share that reaches the scale is the same at any shape.
        known = dataclasses.replace(
            law, params=dict.fromkeys(law.missing.split(" and "), 1.0) | law.params
        )
        return math.exp(-known.hazard(math.log(scale), scale)), scale
    if reliability is None:
        raise DataError("give the goal: reliability= and time=, or scale=")
    if reliability == 1:
        raise DataError("no test can show a reliability of 1: give one below it")
    if time is None and (timed or duration is not None):
        raise DataError("give the time at which the reliability is to hold")
    time = 1.0 if time is None else columns.bounded_number("time", time, 0, np.inf)
    return columns.bounded_number("reliability", reliability, 0, 1), time


def _hazard(law: Assumed, reliability: Any, time: float, duration: float) -> Any:
    """Cumulative over the test, for a product that has this reliability at the goal's time."""
    hazard = -np.log(columns.bounded("reliability", reliability, 0, 1))
    return hazard if duration == time else law.hazard(law.predictor(hazard, time), duration)


def _passing(units: float, allowed: int, hazard: Any) -> Any:
    """The binomial CDF, smooth in the units."""
    return special.betaincc(allowed + 1, units - allowed, -np.expm1(-hazard))


def _fewest_units(hazard: float, allowed: int, risk: float) -> int:
    if allowed >= _MOST_UNITS or not _passing(_MOST_UNITS, allowed, hazard) <= risk:
        raise DataError(
            "the goal cannot be shown: so few would fail in that time that it would take over a "
            "billion units. Run the test for longer"
        )
    if _passing(allowed + 1, allowed, hazard) <= risk:
        return allowed + 1
    root = optimize.brentq(lambda n: _passing(n, allowed, hazard) - risk, allowed + 1, _MOST_UNITS)
    return math.ceil(root - 1e-9)


def _simulated(units: int, allowed: int, hazards: Any, seed: int) -> tuple[Measure, Measure]:
    """A test is passed if the failure that is one too many comes after its end."""
    generator, reached = np.random.default_rng(seed), np.zeros(_REPLICATES)
    if allowed < _MOST_STEPPED:
        for failed in range(allowed + 1):
            reached += generator.exponential(size=_REPLICATES) / (units - failed)
    else:  # an order statistic of uniforms is a beta variate
        reached = -np.log(generator.beta(units - allowed, allowed + 1, _REPLICATES))
    first, second = (proportion(_REPLICATES, np.sum(reached > hazard)) for hazard in hazards)
    return first, second
