"""The age of replacement with the least cost. `lifetime/renewal.py` has the formula.

That an age is the best says that the cost has no slope there. So its interval is the ages at which
a test of that slope does not reject, which needs no care where the best age runs to infinity.
"""

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
lazy from scipy.optimize import brentq

from jweibull import columns, tables
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.renewal import AtRenewal
from jweibull.numerics.loops import hosted
from jweibull.results import intervals, single_test
from jweibull.results.answers import Interval, plain
from jweibull.results.fitted_distribution import Distribution
from jweibull.results.questions import Question
from jweibull.runtime.pickling import Portable
from jweibull.runtime.waiting import waiting

_SHARES = -np.expm1(-np.geomspace(1e-12, 30, 512))  # failed, at the ages that are tried
_FURTHEST = np.log(1000.0)  # from the best age, that a limit is sought
_NO_RISE = "the hazard does not rise with age, so a new unit is no better: run to failure"
_SLIGHT_RISE = (
    "the fitted hazard rises too little for replacement to pay at these costs: run to failure"
)
_UNSHOWN_RISE = "the data cannot show that the hazard rises, so running to failure may be best"
_UNSHOWN_SAVING = "the data do not rule out that running to failure is as cheap"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Replacement(Portable, tables.Tabulated):
    """Made by `Fit.replacement`. Costs are for each unit of time, in the long run."""

    age: float  # inf if it is cheapest to run to failure
    interval: Interval
    planned: float
    failure: float
    note: str
    time_name: str
    _law: Distribution
    _where: str = ""
    _arguments: tuple[Any, Any, Any] = ("auto", None, None)  # kind, group and covariates

    @property
    def cost_rate(self) -> float:
        """The cost for each unit of time, if units are replaced at the best age."""
        return float(self.cost(self.age))

    @property
    def run_to_failure(self) -> float:
        """The cost with no planned replacement."""
        return float(self.failure / self._law.mean)

    @property
    def saving(self) -> float:
        """The share of that cost which is saved."""
        return max(1 - self.cost_rate / self.run_to_failure, 0.0) if self.age < np.inf else 0.0

    def cost(self, age: Any) -> Any:
        """The cost curve.

        Args:
            age: One age of replacement, or an array of them.

        Returns:
            The cost for each unit of time.

        Raises:
            DataError: An age is not positive.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.sample([510, 730, 880, 1020, 1130, 1350]))
        >>> fit.replacement(100, 1000).cost([200, 800]).round(2)
        array([0.53, 0.63])
        """
        never = np.equal(age, np.inf)
        ages = columns.bounded("age", np.where(never, 1.0, age), 0, np.inf)
        cycle = self.failure - (self.failure - self.planned) * self._law.reliability(ages)
        found = cycle / self._law._predicted("service", ages)
        return plain(np.where(never, self.run_to_failure, found) if never.any() else found)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that JSON can hold.

        Returns:
            A dict of the attributes, with the interval's `low`, `high` and `kind`.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.sample([510, 730, 880, 1020, 1130, 1350]))
        >>> fit.replacement(100, 1000).to_dict()["kind"]
        'rstar'
        """
        names = "age", "planned", "failure", "cost_rate", "run_to_failure", "saving", "note"
        found = {name: getattr(self, name) for name in names}
        found |= {name: getattr(self.interval, name) for name in ("low", "high", "level", "kind")}
        return tables.jsonable(found | {"where": self._where})

    def _list_warnings(self) -> list[str]:
        """Return the notes that qualify the result, without those that only state it."""
        notes = self.note.split("; ")
        return [note for note in notes if note not in ("", _NO_RISE, _SLIGHT_RISE)]

    def _table(self) -> tables.Table:
        level, (low, high) = f"{100 * self.interval.level:g}%", self.interval
        best = tables.rounded_together(self.age, low, high)
        if self.age == np.inf:
            best = ["never", *([tables.rounded(low), "never"] if low else ["", ""])]
        rows = [
            ["best age", *best],
            ["cost per unit of time", tables.rounded(self.cost_rate), "", ""],
            ["if run to failure", tables.rounded(self.run_to_failure), "", ""],
            ["saving", f"{100 * self.saving:.2g}%", "", ""],
        ]
        heading = (
            f"Replacement{f' {self._where}' * bool(self._where)}, at a cost of {self.planned:g} if "
            f"planned and {self.failure:g} after a failure"
        )
        header = ["", "estimate", f"{level} low", f"{level} high"]
        return tables.Table([heading], header, rows, self.note.split("; ") if self.note else [])


def checked_costs(planned: Any, failure: Any) -> tuple[float, float]:
    planned = columns.bounded_number("the planned cost", planned, 0, np.inf)
    failure = columns.bounded_number("the cost of a failure", failure, 0, np.inf)
    if failure <= planned:
        raise DataError(
            f"a failure costs {failure:g} and a planned replacement {planned:g}, so replacing "
            "early can never pay. Give the planned cost first, and then the whole cost of a failure"
        )
    return planned, failure


@waiting("finding the age of replacement")
def replacement(
    fit: Any, costs: tuple[Any, Any], level: Any, kind: Any, side: str, group: Any, covariates: Any
) -> Replacement:
    (planned, failure), (level, tails) = checked_costs(*costs), intervals.tails_of(level, side)
    law, odds = fit.at(group=group, covariates=covariates), planned / (failure - planned)
    if law._places:
        raise DataError("replacement is for one kind of unit: choose one group=, or one setting")
    ages = law.quantile(_SHARES)
    ages = ages[(ages > 0) & (ages < np.inf)]
    if not ages.size:
        raise NoEstimateError("with no failures there is no estimate of the hazard to plan by")
    hazards, whole = law.hazard(ages), Interval(0.0, np.inf, "none", level, side, "", None, np.inf)
    never = Replacement(
        np.inf, whole, planned, failure, "", fit.data.time_name, law, "", (kind, group, covariates)
    )
    turns = [age for age in _turning_ages(law, ages, odds) if age > 0]
    best = min(turns, key=never.cost, default=np.inf)
    rises = np.diff(np.log(np.maximum(hazards, 1e-300))) > 1e-7
    if best < np.inf and never.cost(best) > never.run_to_failure * (1 + 1e-9):
        best = np.inf
    kinds: dict[str, None] = {}
    problem = fit._solution.problem
    notes = [problem.caveat()]

    @functools.cache
    def deviate(log_age: float, of: str = "slope", odds: float = odds) -> float:
        """Against there being none, and positive if the estimate is."""
        target = AtRenewal(of, np.exp(log_age), odds=odds)
        question = Question.about(fit._solution, target, kind, group, covariates)
        test = single_test.test(question, 0.0, "greater")
        kinds[test.kind] = None
        return -NormalDist().inv_cdf(min(max(test.pvalue, 1e-300), 1 - 1e-16))

    def find_trend(age: float) -> int:
        """Return 1 if the hazard rises significantly, -1 if it does not rise, and 0 if unknown."""
        if problem.only_scales_are_free:
            return 1 if rises.any() else -1
        with contextlib.suppress(DataError, NoEstimateError):
            if limits := _compute_shape_limits(fit, level, kind, group, covariates):
                return classify_trend(*limits)
        value = deviate(float(np.log(age)), odds=0.0)
        return int(np.sign(value)) * (abs(value) >= NormalDist().inv_cdf((1 + level) / 2))

    critical, low, high = -NormalDist().inv_cdf(tails.max()), 0.0, np.inf
    if best == np.inf:
        trend = 0
        # The age is an estimate without limits if `kind` does not apply to the cost's slope.
        with contextlib.suppress(DataError, NoEstimateError):
            trend = find_trend(min(ages[-1], fit.data.time.max()))
            if trend < 0 and not rises.any():
                return dataclasses.replace(never, note=_NO_RISE)
            if tails[0]:
                start_age = np.clip(law.quantile(min(odds, 1.0) / 4), ages[0], ages[-1])
                low = _find_lower_limit(deviate, float(np.log(start_age)), -critical)
        notes.insert(0, _SLIGHT_RISE if trend else _UNSHOWN_RISE)
    else:
        start = float(np.log(best))
        try:
            if tails[0]:
                low = _crossing(deviate, start, -critical)
            if find_trend(best) <= 0:
                notes.insert(0, _UNSHOWN_RISE)
            elif not rises[ages[1:] > best].all() and deviate(start, "saving") < critical:
                notes.insert(0, _UNSHOWN_SAVING)
            elif tails[1]:
                high = _crossing(deviate, start, critical)
                notes.insert(0, _UNSHOWN_SAVING * (high == np.inf))
        except NoEstimateError:
            notes.insert(0, "a limit could not be found, and is given as the end of the range")
    note, used = "; ".join(filter(None, notes)), " and ".join(kinds) or "none"
    interval = Interval(low, high, used, level, side, note, None, best)
    return dataclasses.replace(never, age=best, interval=interval, note=note)


def classify_trend(low: float, high: float) -> int:
    """From the two-sided limits of a shape: 1 for a rising rate, -1 for a falling one, else 0."""
    return 1 if low > 1 else -1 if high < 1 else 0


def _compute_shape_limits(
    fit: Any, level: float, kind: Any, group: Any, covariates: Any
) -> Interval | None:
    """Return the two-sided interval of a Weibull shape, as the table has it; else None."""
    life = fit._solution.problem.life
    if not (life.law.is_weibull and life.law.sharpness == "shape"):
        return None
    setting = (group, covariates) if life.shape_columns else (None, None)
    with hosted():
        question = Question.about(fit._solution, "shape", kind, *setting)
        return intervals.interval(question, level, "two-sided")


def _find_lower_limit(deviate: Callable[[float], float], start: float, critical: float) -> float:
    """Return the age up to which the cost falls significantly, when the best age is infinite.

    If `deviate` never reaches `critical`, the limit is the largest age that could be tested.
    """
    verified_ages = [0.0]

    def evaluate(log_age: float) -> float:
        if (value := deviate(log_age)) <= critical:
            verified_ages.append(float(np.exp(log_age)))
        return value

    with contextlib.suppress(NoEstimateError):
        if (limit := _crossing(evaluate, start, critical)) < np.inf:
            return limit
    return max(verified_ages)


def _turning_ages(law: Distribution, ages: Any, odds: float) -> list[float]:
    """Those at which the cost stops falling. Just after a threshold, it may have done so."""

    def slope(age: Any) -> Any:
        service = law._predicted("service", np.asarray(age))
        return law.hazard(age) * service + law.reliability(age) - 1 - odds

    rising = slope(ages) > 0
    turns = np.flatnonzero(rising[1:] & ~rising[:-1])
    found = [brentq(slope, *ages[at : at + 2], xtol=1e-12 * ages[at]) for at in turns]
    return [float(ages[0])] * bool(rising[0]) + found


def _crossing(deviate: Callable[[float], float], start: float, critical: float) -> float:
    """The age nearest to `start`, a log age, at which the deviate is `critical`; or 0 or inf."""
    side = np.sign(critical - deviate(start))
    here, step = start, 0.2 * side
    while abs(here - start) < _FURTHEST:
        if side * (deviate(here + step) - critical) >= 0:
            found = brentq(lambda at: deviate(at) - critical, here, here + step, xtol=1e-7)
            return float(np.exp(found))
        here, step = here + step, 1.6 * step
    return float(np.exp(side * np.inf))
