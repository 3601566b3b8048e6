"""A location-scale family with nothing fixed: the methods, intervals and speed that it adds."""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np

from jweibull.columns import Floats
from jweibull.engine.charts import Focus, Theta
from jweibull.engine.estimate import Estimate
from jweibull.engine.links import Link
from jweibull.engine.maximum import repeated_mle
from jweibull.engine.methods import MLE, Method
from jweibull.engine.pivots.choice import ON_COVARIANCES
from jweibull.engine.pivots.soundness import FEW_NUISANCE_PARAMETERS
from jweibull.engine.problem import Details, Interest
from jweibull.engine.targets import Target
from jweibull.errors import DataError, NoEstimateError, Status
from jweibull.lifetime.data.layouts import Regression
from jweibull.lifetime.data.packing import pack
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.subsets import expanded
from jweibull.lifetime.laws.families import WEIBULL, Family, evaluate
from jweibull.lifetime.life_diagnosis import check_regression, explain
from jweibull.lifetime.life_model import NO_MODES
from jweibull.lifetime.life_problem import ENOUGH_FAILURES, LifetimeProblem
from jweibull.lifetime.lone_limits import least_log_scale
from jweibull.lifetime.weibull import shape_methods
from jweibull.lifetime.weibull.family_chart import FamilyChart
from jweibull.lifetime.weibull.family_focus import SHAPE, FamilyFocus
from jweibull.lifetime.weibull.family_likelihood import FamilyLikelihood

DENSE_GROUPS = 128  # other targets than the shape take all the parameters at once, at a cubic cost
_WITH_EXACT_LIMITS = ("parameter", "coefficient", "quantile", "reliability")
_SHAPES = 65  # that are tried for the bound on a group without failures


def _is_shape(target: Target) -> bool:
    return target.kind == "parameter" and target.at == "shape"


class FamilyProblem(LifetimeProblem):
    scales_by_place, quick_nodes = True, 16

    @property
    def family(self) -> Family:
        return self.law.paper

    @property
    def forecast_kinds(self) -> tuple[str, ...]:  # type: ignore[override]
        """docs/forecasts.md has the evidence for the default."""
        first, second = ("gpq", "bootstrap")[:: 1 if self.setting.pivotal else -1]
        return first, second, "direct"

    @functools.cached_property
    def model(self) -> FamilyLikelihood:
        counted = self.data is not None and bool((self.data.count[self.data.failed] > 1).any())
        return FamilyLikelihood(
            rows=self.rows,
            family=self.family,
            stopping=self.stopping,
            counted=counted or self.is_pure,
        )

    @property
    def details(self) -> Details:
        return Details("log_scales", tuple(range(self.parameters.size - 1)))

    def chart_for(self, rows: Rows) -> FamilyChart:
        return FamilyChart.of(self.family, rows)

    # The quantities.

    def padded(self, places: Floats) -> Floats:
        missing = self.rows.origin.size - places.shape[-1]
        return np.pad(places, [(0, 0)] * (places.ndim - 1) + [(0, missing)])

    def foci(
        self, target: Target, group: Any, covariates: Any
    ) -> tuple[list[Any], tuple[int, ...]]:
        if _is_shape(target) and group is None and covariates is None:
            return [SHAPE], ()
        return super().foci(target, group, covariates)

    def entry(self, place: int) -> Focus:
        return super().entry(place) if place else SHAPE

    def _parameter(self, weights: Floats, whole: bool) -> Focus:
        link = np.int32(Link.LOG if whole else Link.IDENTITY)
        return FamilyFocus("quantile", None, link, self.padded(weights[1:]), np.zeros(()))

    def _predictions(
        self, target: Target, arguments: Floats, places: Floats, placed: bool
    ) -> list[Any]:
        kind = target.kind
        if target.mode is not None or target.without is not None:
            raise DataError(NO_MODES)
        if kind == "function" or target.age is not None:
            return super()._predictions(target, arguments, places, placed)
        if kind != "mean":
            arguments = (
                evaluate(self.family, kind, arguments) if kind == "quantile" else np.log(arguments)
            )
        link = np.int32(Link.LOGIT if kind == "reliability" else Link.LOG)
        family = None if kind == "quantile" else self.family
        return [FamilyFocus(kind, family, link, place, at) for at in arguments for place in places]

    def ratio_of(self, above: Any, below: Any) -> Focus:
        """That of two lives is a contrast of coefficients, whose programs are made already."""
        if not above.linear or above.falling or above.link != Link.LOG:
            return super().ratio_of(above, below)
        return FamilyFocus("quantile", None, above.link, above.place - below.place, np.zeros(()))

    def is_estimable(self, focus: Focus, theta: Theta) -> bool:
        return bool(focus.is_estimable(self.likelihood.chart))

    def lone_limit(
        self,
        focus: Any,
        likelihood: Any,
        mle: Estimate,
        tail: float,
        interval: Callable[[float], Iterable[float]],
    ) -> tuple[float, str, str]:
        """The worst value under which the shape is plausible, and so is a whole group's survival.

        Each condition gets half of `tail`, so the bound is conservative. The likelihood ratio would
        not be: with no failures it is far from chi-squared.
        """
        about = (
            "conservative",
            "a group without failures has only a conservative lower bound on its life",
        )
        group = int(np.argmax(focus.weights)) if focus.linear else None
        if group is None or self.data._stops.failures[group] or not self.data._stops.units[group]:
            raise NoEstimateError("that group has no finite scale, so this has no estimate")
        low, high = interval(1 - tail / 2) if tail else (0, np.inf)
        if low == 0 or high == np.inf:
            return np.inf if focus.falling else -np.inf, *about
        shapes = np.geomspace(low, high, _SHAPES)
        location = least_log_scale(self.data, group, self.law, {"shape": shapes}, tail / 2)
        if focus.falling:
            return float(np.max(shapes * (focus.argument - location))), *about
        if focus.form == "mean":
            return float(np.min(location + evaluate(self.family, "log_mean", shapes))), *about
        return float(np.min(location + focus.argument / shapes)), *about

    # The methods.

    def automatic(self, interest: Interest) -> tuple[str, ...]:
        return shape_methods.automatic(self.setting, self.family, interest.focus is SHAPE)

    def obstacle(self, method: Method, interest: Interest) -> str | None:
        of_shape = interest.focus is SHAPE
        if self.setting.groups > DENSE_GROUPS and (method.name == "median" or not of_shape):
            return f"more than {DENSE_GROUPS} groups" + ", but for the shape" * (not of_shape)
        own = shape_methods.obstacle(method, self.setting, self.family, of_shape)
        return own or super().obstacle(method, interest)

    def _has_closed_form(self, interest: Interest) -> bool:
        return interest.focus is SHAPE and self.model.closed_form

    def allows_float32(self, method: Method, interest: Interest) -> bool:
        """Newton's tolerances are beyond float32, so only a closed form may use it."""
        return self._has_closed_form(interest) and method.has_likelihood

    def is_quick(self, method: Method, interest: Interest) -> bool:
        return self._has_closed_form(interest) or not method.has_errors

    def ready_for(self, method: Method) -> Self:
        if method.prior is not None:
            return super().ready_for(method)
        found, by_unit = self, method.function is not None
        if self.data is not None and (
            by_unit or (getattr(method, "ranked", False) and self.model.counted)
        ):
            data = expanded(self.data, survivors=by_unit)
            found = dataclasses.replace(self, rows=pack(data), source=data)
        # The unbiased charge takes its expectations from the sample itself, but under Type I.
        unused = method.preparation is not None and self.setting.scheme != "type1"
        return found.expecting if method.expectations and not unused else found

    def check_data(self) -> None:
        if isinstance(self.rows.layout, Regression):
            check_regression(self.source, self.rows.layout)

    def maximum(self) -> tuple[Self, Estimate]:
        return self, repeated_mle(self.likelihood.bare())

    def no_maximum(self, status: Status) -> NoEstimateError:
        return explain(status, self.data, MLE)

    def no_estimate(self, method: Method, status: Status) -> NoEstimateError:
        if status == Status.TOO_FEW_FAILURES:
            return explain(status, self.data, method)
        advice = "; this method needs units with different outcomes in every group"
        found = super().no_estimate(method, status)
        return NoEstimateError(f"{found}{advice * (method.name == 'severini-empirical')}")

    # Intervals.

    def kind_obstacle(self, kind: str, target: Target) -> str | None:
        setting = self.setting
        if kind == "exact":
            if not setting.pivotal or setting.regression or self.family is not WEIBULL:
                return (
                    "it needs a Weibull fit to complete or Type II data, which may be progressive, "
                    "with no covariates"
                )
            if target.kind not in _WITH_EXACT_LIMITS or target.age is not None:
                return "it is exact only for the shape, a scale, or a new unit's life"
        dense = kind in ON_COVARIANCES or not (
            kind in ("exact", "wald", "robust") or _is_shape(target)
        )
        if dense and setting.groups > DENSE_GROUPS:
            return f"it takes at most {DENSE_GROUPS} groups"
        return super().kind_obstacle(kind, target)

    def needs_automatic_method(self, kind: Any, target: Target, method: Method) -> bool:
        """With many scales r* may give way to a likelihood ratio, which only "auto" calibrates."""
        has_many_scales = len(self.terms.names) > FEW_NUISANCE_PARAMETERS
        is_approximate = self.kind_obstacle("exact", target) is not None
        is_default = kind == "auto" and method.prior is None
        return is_default and _is_shape(target) and has_many_scales and is_approximate

    def caveat(self) -> str | None:
        # Under multiple censoring r* estimates its covariances, and needs failures for each one.
        parts = len(self.terms.names) if self.setting.scheme == "multiple" else 1
        failures = self.data.failures
        if failures >= ENOUGH_FAILURES * parts or self.setting.pivotal:
            return None
        counted = f"{failures} failure{'s' * (failures != 1)}"
        if parts > 1:
            counted += f" for {parts} {'coefficients' if self.setting.regression else 'groups'}"
        return f"with only {counted} under this censoring, the level of an interval is approximate"
