"""Any life model, bound to a sample: a user's law, a larger model, or one with parameters fixed."""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np

from jweibull.columns import Floats
from jweibull.engine.charts import Focus, Theta
from jweibull.engine.diagnosis import cause_of_failure
from jweibull.engine.estimate import Estimate
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.methods import MLE, Method
from jweibull.engine.multistart import climb_from
from jweibull.engine.parameters import Params
from jweibull.engine.problem import Interest
from jweibull.engine.profile import FIT, position_of
from jweibull.engine.ranges import Closed
from jweibull.engine.targets import Target
from jweibull.errors import DataError, NoEstimateError, Status, TraceError
from jweibull.lifetime.contrasts import Contrast
from jweibull.lifetime.data.packing import pack
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.subsets import expanded, of_one_mode
from jweibull.lifetime.law_chart import LawChart
from jweibull.lifetime.law_likelihood import LawLikelihood
from jweibull.lifetime.laws.kinds import COEFFICIENT, THRESHOLD
from jweibull.lifetime.laws.law import LocationScale
from jweibull.lifetime.life_diagnosis import explain
from jweibull.lifetime.life_model import LifeModel
from jweibull.lifetime.life_problem import ENOUGH_FAILURES, LifetimeProblem
from jweibull.lifetime.lone_limits import by_duality, least_log_scale
from jweibull.lifetime.quantities import Quantity
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import on_host, piece
from jweibull.runtime.traced import Traced

_LARGEST = 1e3  # of a shape, or of a scale in spreads, while a threshold can recede with it
_MANY_ROWS = 256
_CAUTIOUS = "the test did not stop at a failure, so the limits are conservative"


class LawProblem(LifetimeProblem):
    resamples, likelihood_type = 999, LawLikelihood

    @functools.cached_property
    def model(self) -> LawLikelihood:
        guess, starter = self._start()
        return self.likelihood_type(
            rows=self.rows,
            stopping=self.stopping,
            counted=self.data is not None or self.is_pure,
            law_chart=LawChart.of(self.life, self.rows.layout),
            guess=guess,
            starter=starter,
            has_many_rows=not self.is_pure and int(np.count_nonzero(self.rows.count)) > _MANY_ROWS,
            masked=self.setting.masked and self.law.labelled,
        )

    @property
    def forecast_kinds(self) -> tuple[str, ...]:  # type: ignore[override]
        plain = self.law.part is self.law and not (
            self.setting.regression or self.life.shape_columns
        )
        known = plain and self.only_scales_are_free and not self.life.block("scale").held.any()
        return *["gamma"] * known, "bootstrap", "direct"

    def _start(self) -> tuple[Params, Traced | None]:
        """That of a user's law; and for replicates, that as a function of each one's rows."""
        if self.data is not None or self.is_pure or not self.law.starts_from_sample:
            return self.law.guess(self.source if self.data is None else self.data), None

        def start(rows: Rows) -> Params:
            return self.law.guess(self.view(rows))

        try:
            starter = Traced(start, "start", self.rows)
        except (
            TraceError,
            AttributeError,
            TypeError,
        ):  # it is for the host, so one start serves all
            return self.law.guess(self.example()), None
        return {name: np.ones(()) for name in self.law.part.parameters}, starter

    @property
    def unbounded(self) -> bool:  # type: ignore[override]
        return self.law.signed and self.life.is_free("threshold")

    @property
    def has_spacings(self) -> bool:  # type: ignore[override]
        return self.unbounded and self.why_no_spacings is None

    @property
    def exact_note(self) -> str:  # type: ignore[override]
        return _CAUTIOUS * (not self.setting.stops_at_failures and self.setting.fewest_failures > 0)

    # The quantities.

    def foci(
        self, target: Target, group: Any, covariates: Any
    ) -> tuple[list[Any], tuple[int, ...]]:
        found, shape = super().foci(target, group, covariates)
        return [
            each.within(self.likelihood.chart) for each in found
        ] if self.law.signed else found, shape

    def _parameter(self, weights: Floats, whole: bool) -> Focus:
        places, life = np.flatnonzero(weights).tolist(), self.life
        if all(place in self.fixed for place in places):
            raise DataError(f"{life.names[places[0]]} is fixed, so it has no interval or test")
        block = self.parameters.block_of(places[0])
        name = next(each for each in self.law.parameters if life.block(each) is block)
        kind = self.law.parameters[name] if whole else COEFFICIENT
        reach, with_spread = np.array(kind.attainable), np.zeros(2)
        if kind == THRESHOLD:
            with_spread -= 1
        elif self.unbounded and kind.is_log_linear:
            reach[1], with_spread[1] = np.log(_LARGEST), name == "scale"
        terms = len(self.terms.names)
        place = (
            weights[block.numbers].reshape(-1, terms).sum(axis=0)
            if name == self.law.acts_on
            else np.zeros(terms)
        )
        closed = kind if isinstance(kind, Closed) else None
        ends: Any = {
            "reach": reach,
            "with_spread": with_spread,
            "attainable": reach,
            "closed": closed,
        }
        return Quantity("parameter", life.form, np.int32(kind.link), place, weights, **ends)

    def in_one_form(self, foci: list[Any]) -> list[Any]:
        """A quantile that has a closed form costs so little that parameters may pose as one."""
        law, no_weights = self.law, np.zeros(self.parameters.size)
        quantiles = [each for each in foci if each.quantity == "quantile" and each.age is None]
        numbers = [each for each in foci if each.quantity == "parameter" and each.closed is None]
        simple = law.part is law and not law.is_inverted_by_search and self.life.form.terms == 1
        if not (simple and quantiles and numbers):
            return foci

        def posed(focus: Quantity) -> Quantity:
            if any(focus is each for each in numbers):
                like = {"quantity": "quantile", "argument": quantiles[0].argument}
                return dataclasses.replace(focus, reach=None, with_spread=0.0, **like)
            if any(focus is each for each in quantiles):
                anywhere = np.array([-np.inf, np.inf])
                return dataclasses.replace(focus, weights=no_weights, attainable=anywhere)
            return focus

        return list(map(posed, foci))

    def is_estimable(self, focus: Any, theta: Theta) -> bool:
        chart = self.likelihood.chart
        if self._group_aside(focus) is not None:
            return False
        predicted = focus.quantity in ("quantile", "reliability", "mean", "derived")
        if not predicted or focus.certain is not None:
            return True
        return bool(np.isfinite(position_of(focus.chart(chart), theta)))

    def _group_aside(self, focus: Quantity) -> int | None:
        """The group without failures that it depends on, if any."""
        active = self.likelihood.chart.active
        if active is None:
            return None
        everywhere = len(active) == 1 and focus.quantity != "parameter"
        return next(map(int, np.flatnonzero(~active & ((focus.place != 0) | everywhere))), None)

    def lone_limit(
        self,
        focus: Any,
        likelihood: Any,
        mle: Estimate,
        tail: float,
        interval: Callable[[float], Iterable[float]],
    ) -> tuple[float, str, str]:
        group = self._group_aside(focus)
        if group is not None:
            note = "with no failures there is no estimate, and only a lower bound on life"
            return tail and self._without_failures(focus, mle.theta, group, tail), "exact", note
        if focus.quantity in ("mean", "derived") or mle.failed:
            raise NoEstimateError("its estimate is at the end of its range, so it has no interval")
        note = "its estimate is at the end of its range, so it has one limit, by lr"
        return tail and by_duality(likelihood.bare(), mle, focus, tail), "one-sided", note

    def _without_failures(self, focus: Quantity, theta: Leaf, group: int, tail: float) -> float:
        """At the scale at which all would have survived with the chance `tail`."""
        chart, law = self.likelihood.chart, self.law
        if not self.only_scales_are_free or law.part is not law:
            raise NoEstimateError(
                "with no failures there is a bound only for a plain family whose shape is fixed"
            )
        p = {name: chart.given[self.life.block(name).numbers] for name in law.parameters}
        log_scale = least_log_scale(self.data, group, law, p, tail)[0] - chart.frame.log_unit
        mine = self.parameters.free == self.life.block("scale").numbers.start + group
        chart = dataclasses.replace(chart, active=None)
        return float(position_of(focus.chart(chart), np.where(mine, log_scale, theta)))

    # The methods.

    def automatic(self, interest: Interest) -> tuple[str, ...]:
        if self.unbounded:
            return ("mle", "mps") if self.has_spacings else ("mle",)
        if interest.target is self.default_target or self.free_parameters == 1:
            return ("mle",)
        empirical = self.setting.scheme == "interval" or self.why_no_expectations
        return "severini-empirical" if empirical else "severini", "mle"

    def obstacle(self, method: Method, interest: Interest) -> str | None:
        if method.needs == "family":
            return "this model, as it is for the Weibull or another plain family with nothing fixed"
        return super().obstacle(method, interest)

    def ready_for(self, method: Method) -> Self:
        if self.data is None or method.function is None:
            return super().ready_for(method)
        units = expanded(self.data, survivors=True)
        rows = pack(units, modes=self.law.labelled)
        return dataclasses.replace(self, rows=rows, source=units, row_of=None).expecting

    def maximum(self) -> tuple[Self, Estimate]:
        return self, _maximum(self.likelihood.bare())

    def check_data(self) -> None:
        data = self.data
        threshold = self.fixed.get(0, -np.inf) if self.law.signed else -np.inf
        if threshold >= (first := data.upper[data.count > 0].min()):
            raise DataError(
                f"the threshold is fixed at {threshold:g}, but a unit had failed by {first:g}: it "
                "must come before the first failure"
            )
        for code, label in enumerate(data.modes) if self.law.labelled else ():
            if not data.count[data.mode == code].any():
                raise NoEstimateError(
                    f"mode {label!r} has no failures, and so no estimate: leave its rows out"
                )

    def no_maximum(self, status: Status) -> Exception:
        law = self.law
        if status == Status.NO_FAILURES:
            return explain(status, self.data, MLE)
        if error := self._beyond_any_law():
            return error
        cause = None if law.labelled else law.causes.get(status)
        if law.is_written and (cause is None or status == Status.UNDEFINED):
            return self._running_off(status)
        cause = cause or (
            f"there is {status.cause}, as the data say too little of one parameter. Fix it, drop a "
            "covariate, or use a simpler model"
        )
        return NoEstimateError(f"no maximum likelihood estimate: {cause}")

    @property
    def in_place_of_mle(self) -> str:  # type: ignore[override]
        return "method='mps', the product of spacings, may have an estimate" * self.has_spacings

    def _beyond_any_law(self) -> NoEstimateError | None:
        """What a plain family cannot fit is beyond a larger model too, and it can say why."""
        parts: dict[str, Sample] = {"": self.data}
        if self.law.labelled:
            labels = enumerate(self.data.modes)
            parts = {f"mode {label!r}: ": of_one_mode(self.data, code) for code, label in labels}
        simple = self.fixed or self.terms.stepped or len(self.law.parameters) < 2
        for name, part in () if simple else parts.items():
            plain = self.rebind(LifeModel(LocationScale(self.law.paper), self.terms), part)
            try:
                plain.check_data()
                status = Status(int(plain.maximum()[1].status))
            except NoEstimateError as error:
                return NoEstimateError(f"{name}{error}")
            if status:
                return NoEstimateError(f"{name}{plain.no_maximum(status)}")
        return None

    def _running_off(self, status: Status) -> Exception:
        likelihood, law = self.likelihood.bare(), self.law
        start, terms, climb = _first_climb(likelihood)
        if status == Status.UNDEFINED:
            times = self.source.time[~np.isfinite(terms.ravel()[: len(self.source.time)])]
            where = (
                f"at t = {times[0]:g}" + f" and {len(times) - 1} more" * (len(times) > 1)
                if len(times)
                else "in its slopes"
            )
            return DataError(
                f"the likelihood of the law {law.name!r} is 0 or NaN {where}, at its start and at "
                "every point tried about that. Check that the data are in the law's range and its "
                "unit of time, or give another start"
            )
        names = [self.parameter_names[place] for place in self.parameters.free]
        cause = cause_of_failure(likelihood, names, start, climb, status)
        simpler = f", so the law {law.name!r} tends to a simpler one" * ("runs to" in cause)
        return NoEstimateError(
            f"no finite maximum likelihood estimate: {cause}{simpler}. Fit a law with fewer "
            "parameters, such as the Weibull, or fix one of those with fixed="
        )

    # Intervals.

    def kind_obstacle(self, kind: str, target: Target) -> str | None:
        if kind != "exact":
            return super().kind_obstacle(kind, target)
        if not (self.law.is_weibull and self.only_scales_are_free) or self.setting.regression:
            return "it needs a plain Weibull whose shape is fixed, with no covariates"
        if self.setting.scheme == "interval" or self.life.shape_columns:
            return "it needs exact failure times, and one shape"
        several = isinstance(target, Contrast) or (
            target.kind == "function" and self.setting.groups > 1
        )
        return "it is for a quantity of one group" if several else None

    def caveat(self) -> str | None:
        failures = self.data.failures
        if failures >= ENOUGH_FAILURES * (self.free_parameters - 1):
            return None
        counted = f"{failures} failure{'s' * (failures != 1)} for {self.free_parameters} parameters"
        return f"with only {counted}, the level of an interval is approximate"


@on_host(frequent=True)
def _maximum(likelihood: LawLikelihood) -> Estimate:
    return maximum_likelihood(likelihood, FIT)


@piece()
def _first_climb(likelihood: LawLikelihood) -> Any:
    start, _ = likelihood.start()
    return start, likelihood.terms(start), climb_from(likelihood, start, FIT.decrement, False)
