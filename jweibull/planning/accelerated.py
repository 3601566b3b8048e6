"""Accelerated tests: the stresses, and the shares of the units, that estimate life in use best."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import optimize

from jweibull import columns, tables
from jweibull.columns import Floats
from jweibull.engine.adjustments.bias import expected_information
from jweibull.errors import DataError
from jweibull.lifetime import life_targets as targets
from jweibull.lifetime.data import stresses
from jweibull.lifetime.data.layouts import Regression
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Setting
from jweibull.lifetime.laws.catalogue import FamilyLike
from jweibull.lifetime.life_binding import bind_rows
from jweibull.lifetime.life_model import LifeModel
from jweibull.lifetime.schemes.expected_sample import AtCutoff
from jweibull.numerics import linear
from jweibull.numerics.descent import descend
from jweibull.numerics.settings import usual_settings
from jweibull.numerics.trees import Leaf
from jweibull.planning.assumed import Assumed
from jweibull.planning.precision import Precision, precision
from jweibull.planning.shown import Shown
from jweibull.runtime.kernels import on_host
from jweibull.runtime.waiting import waiting
from jweibull.studies.design import apportioned, design
from jweibull.studies.designs.expectations import slopes

_RELATIONS: dict[str, Callable[[Any], Any]] = {
    "arrhenius": stresses.arrhenius,
    "inverse-power": stresses.inverse_power,
    "linear": float,
}
_FEW_FAILURES = 4.0  # expected at a level; with fewer, it may well have none


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class AcceleratedPlan(Shown):
    """Made by `accelerated`. The arrays have an entry for each level, the mildest first."""

    stresses: Floats
    shares: Floats
    units: Any  # the shares, in whole units
    duration: float
    expected_failures: Floats
    se: float  # in large samples, at the shares as they were before rounding
    precision: Precision  # of the plan in whole units, with its simulated check

    @property
    def design(self) -> Any:
        """For `simulate`. Its covariate is the stress through the relation."""
        return self.precision.design

    def _table(self) -> tables.Table:
        levels = zip(self.stresses, self.units, self.expected_failures, strict=True)
        rows = [
            [
                f"{stress:.5g}",
                str(units),
                f"{failures:.3g}",
                f"{100 * (1 - failures / units) ** units:.2f}",
            ]
            for stress, units, failures in levels
        ]
        notes = ["two levels cannot show whether the relation is curved"] * (len(rows) == 2)
        if self.expected_failures.min() < _FEW_FAILURES:
            notes.append("a level expects few failures: go by the simulated figures")
        check = self.precision._table()
        check = check._replace(heading=check.heading[1:], notes=notes)
        heading = [f"Accelerated test of {self.units.sum()} units, for {self.duration:g}"]
        header = ["stress", "units", "expected failures", "chance of none, %"]
        return tables.Table(heading, header, rows, check.text().split("\n"))


class _Problem(NamedTuple):
    """Stress runs from 0 in use to 1 at the highest."""

    likelihood: Any  # of a regression on that, with a row for each level
    numbers: Leaf
    lowest: Leaf
    middle_share: Leaf
    focus: Any


def _levels(x: Leaf, problem: _Problem, size: int) -> tuple[Leaf, Leaf]:
    """The stresses and the shares, from two unbounded numbers."""
    low, share = problem.lowest + (1 - problem.lowest) * jax.nn.sigmoid(x[0]), jax.nn.sigmoid(x[1])
    if size == 2:
        return jnp.stack([low, 1.0]), jnp.stack([share, 1 - share])
    rest = 1 - problem.middle_share
    shares = jnp.stack([rest * share, problem.middle_share, rest * (1 - share)])
    return jnp.stack([low, (1 + low) / 2, 1.0]), shares


def _regression(law: Assumed, size: int, predictors: Floats, duration: float, target: Any) -> Any:
    """The likelihood, the true numbers, and the target's focus in use."""
    life, ones = LifeModel(law.law, Terms((), ("stress",))), np.ones((size, 1))
    layout = Regression(np.ones((size, 2)), np.eye(2), np.eye(2)[0], np.eye(2))
    rows = Rows(0 * ones, ones, ones > 0, layout, np.zeros(2), 1.0, 2.0, "type1")
    problem = bind_rows(life, Setting("type1", regression=True), rows, None)
    true = law.params | {"coefficients": [predictors[0], predictors[1] - predictors[0]]}
    likelihood = dataclasses.replace(problem.model, stopping=AtCutoff.of(np.log(duration) * ones))
    return (
        likelihood,
        life.parameters.as_numbers(true, "params"),
        problem.interest(target, None, [0.0]).focus,
    )


@on_host("size")
def _variance(x: Leaf, problem: _Problem, size: int) -> Any:
    """Of the log of the target for one unit, with its gradient, and the levels."""
    model, focus = problem.likelihood, problem.focus
    chart, theta = model.chart, model.chart.theta_of(problem.numbers)
    gradient = slopes(chart, theta, focus) / focus.natural(focus(chart, theta))

    def variance(x: Array) -> Array:
        levels, shares = _levels(x, problem, size)
        layout = dataclasses.replace(
            model.rows.layout, basis=jnp.stack([jnp.ones(size), levels], axis=1)
        )
        likelihood = model.holding(model.rows.replace(layout=layout, count=shares[:, None]), chart)
        information = expected_information(
            likelihood.anchored(theta), theta, lambda step: chart.shift(theta, step)
        )
        return gradient @ linear.solve(information.dense(), gradient)

    return variance(x), jax.jacfwd(variance)(x), _levels(x, problem, size)


@waiting("planning")
def accelerated(
    *,
    use: float,
    highest: float,
    duration: float,
    shape: float | None = None,
    units: int | None = None,
    factor: float | None = None,
    coefficients: Any = None,
    slope: float | None = None,
    failing: Any = None,
    relation: str | Callable[[float], float] = "arrhenius",
    probability: float = 0.1,
    levels: int = 2,
    middle_share: float = 0.2,
    lowest: float | None = None,
    family: FamilyLike = "weibull",
    params: Mapping[str, float] | None = None,
    level: float = 0.95,
    replicates: int = 10_000,
    seed: int = 0,
) -> AcceleratedPlan:
    """The test, stopped at one time, that gives a quantile of life in use most precisely.

    The planning values are the `shape`, with `coefficients`, or `slope` and one `failing`, or two.

    Args:
        use: The stress in use; for "arrhenius", in Celsius.
        highest: The severest stress that the test may have.
        duration: How long it runs.
        shape: The shape that is expected.
        units: How many there are.
        factor: In place of `units`, the goal: the most that a limit may be from the estimate, as
            a ratio, in large samples.
        coefficients: The intercept and slope of the log scale in the relation's covariate.
        slope: That slope alone; for "arrhenius", the activation energy in eV.
        failing: The share that fails within `duration` in use; or that and the share at `highest`.
        relation: "arrhenius", "inverse-power", "linear", or a function from stress to covariate.
        probability: The quantile's probability, such as 0.1 for B10.
        levels: 2 for the best plan; 3 for one with a level midway, which can show curvature.
        middle_share: The share of the units at that level.
        lowest: The mildest stress that the test may have; by default, `use`.
        family: The family or law that is expected.
        params: In place of `shape`, all its parameters but the scale, or what it `acts_on`.
        level: The confidence level of the limits that `factor` is about.
        replicates: How many times the plan is simulated; 0 for none.
        seed: The seed of those random draws.

    Returns:
        `stresses`, `shares`, `units` and `expected_failures` by level; `se`, of the log quantile;
        `precision`, with the simulated check; and `design`.

    Raises:
        DataError: The stresses cannot give failures, or an argument is missing or not valid.

    >>> import jweibull as jw
    >>> plan = jw.plan.accelerated(
    ...     use=50, highest=120, duration=183, units=300,
    ...     shape=1.667, slope=0.726, failing=0.001, replicates=0,
    ... )
    >>> plan.stresses.round(), plan.units, round(plan.se, 3)
    (array([ 95., 120.]), array([212,  88]), 0.38)
    """
    law, transform = Assumed.of(family, shape, params), _relation(relation)
    if law.missing:
        raise DataError(f"give the {law.missing} that is expected, as shape= or in params=")
    duration = columns.bounded_number("duration", duration, 0, np.inf)
    use, highest = (
        columns.bounded_number(*each, -np.inf, np.inf)
        for each in (("use", use), ("highest", highest))
    )
    ends = np.array([float(transform(use)), float(transform(highest))])
    if ends[0] == ends[1]:
        raise DataError("the highest stress is that of use, so nothing is accelerated")
    log_scales = _log_scales(law, duration, ends, (coefficients, slope, failing))
    if (units is None) == (factor is None):
        raise DataError("give the units, or the factor that they are to reach")
    floor = 0.0 if lowest is None else (float(transform(lowest)) - ends[0]) / np.diff(ends)[0]
    if not 0 <= floor < 1 or levels not in (2, 3):
        raise DataError("a plan has 2 or 3 levels, and its lowest is from use up to the highest")
    target = targets.quantile(columns.bounded_number("probability", probability, 0, 1))
    likelihood, numbers, focus = _regression(law, levels, log_scales, duration, target)
    middle = columns.bounded_number("middle_share", middle_share, 0, 1)
    problem = _Problem(likelihood, numbers, np.float64(floor), np.float64(middle), focus)
    hottest = -math.expm1(-law.hazard(log_scales[1], duration))
    if hottest * (1e6 if units is None else columns.whole_number("units", units, levels)) < 2:
        raise DataError(
            f"the stresses cannot produce failures: even at the highest, a share of {hottest:.2g} "
            "fails in that time. Raise the stress, the duration or the units"
        )
    variance, places, shares = _best(problem, levels)
    unit_error = math.sqrt(variance)
    if units is None:
        half = math.log(columns.bounded_number("factor", factor, 1, np.inf))
        needed = (NormalDist().inv_cdf((1 + level) / 2) * unit_error / half) ** 2
        if not needed <= 1e6:
            raise DataError(f"the goal is out of reach: it would take {needed:.3g} units")
        units = math.ceil(needed)
    beyond_one = np.maximum(units * shares - 1, 1e-9)
    sizes = 1 + apportioned(max(units - levels, 0), beyond_one / beyond_one.sum())
    x = ends[0] + places * np.diff(ends)
    found = [optimize.brentq(lambda s, at=at: transform(s) - at, use, highest) for at in x[:-1]]
    gradient = np.diff(log_scales)[0] / np.diff(ends)[0]
    true: Any = {"coefficients": [log_scales[0] - gradient * ends[0], gradient]} | law.params
    true = true if LifeModel(law.law, Terms()).is_family else {"params": true}
    made = design(sizes.tolist(), covariates=x.tolist(), cutoff=duration, family=law.law, **true)
    check = precision(made, target, level, covariates=[ends[0]], replicates=replicates, seed=seed)
    levels_found = np.append(found, highest), shares, sizes
    return AcceleratedPlan(
        *levels_found, duration, check.expected_failures, unit_error / math.sqrt(units), check
    )


def _relation(given: Any) -> Callable[[Any], Any]:
    if callable(given):
        return given
    return _RELATIONS[columns.choice("relation", str(given).replace("_", "-"), _RELATIONS)]


def _log_scales(law: Assumed, duration: float, ends: Floats, given: Any) -> Floats:
    """In use, and at the highest stress; or the like of whatever else the law `acts_on`."""
    coefficients, slope, failing = given
    known = (coefficients is not None, slope is not None, np.size(failing) * (failing is not None))
    if known not in ((True, False, 0), (False, True, 1), (False, False, 2)):
        raise DataError(
            "give the planning values as coefficients=, or slope= with the share failing= in "
            "use, or failing= in use and at the highest stress"
        )
    if coefficients is not None:
        line = columns.bounded("coefficients", coefficients, -np.inf, np.inf)
        if line.shape != (2,):
            raise DataError("coefficients are two: the intercept and the slope")
        found = line[0] + line[1] * ends
    else:
        found = law.predictor(-np.log1p(-columns.bounded("failing", failing, 0, 1)), duration)
        if slope is not None:
            found = found + columns.bounded_number("slope", slope, -np.inf, np.inf) * (
                ends - ends[0]
            )
    if not (found[0] - found[1]) * (1 if law.law.lengthens else -1) > 0:
        raise DataError(
            "life is no shorter at the highest stress than in use: check the slope's sign"
        )
    return found


def _best(problem: _Problem, size: int) -> tuple[float, Floats, Floats]:
    """The least variance for one unit, with its stresses and shares."""
    starts = [np.array([x, 0.5]) for x in np.linspace(-4, 4, 9)]
    first = min(starts, key=lambda x: np.nan_to_num(_variance(x, problem, size)[0], nan=np.inf))
    least = _variance(first, problem, size)[0]

    def loss(x: Floats) -> tuple[float, Floats]:
        variance, gradient, _ = _variance(x, problem, size)
        return float(variance / least) if variance > 0 else np.nan, gradient / least

    with usual_settings(x64=True):
        x, _, _ = descend(loss, first, None, 200)
    variance, _, (places, shares) = _variance(x, problem, size)
    return float(variance), places, shares
