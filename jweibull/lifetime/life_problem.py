"""A life model bound to a sample: its quantities, what applies to it, and how it is resampled."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull.columns import Codes, Floats
from jweibull.engine.charts import Focus, Theta
from jweibull.engine.links import Link
from jweibull.engine.methods import FromSample, Method
from jweibull.engine.problem import Interest, Problem
from jweibull.engine.replicates import Plan
from jweibull.engine.targets import Target, TargetLike
from jweibull.errors import DataError, Status
from jweibull.lifetime.contrasts import Ratio
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Setting
from jweibull.lifetime.data.steps import one_schedule
from jweibull.lifetime.data.view import Data
from jweibull.lifetime.laws.exposure import check_steppable
from jweibull.lifetime.laws.kinds import COEFFICIENT
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.life_model import LifeModel
from jweibull.lifetime.quantities import Derived, Quantity
from jweibull.lifetime.schemes import resampling
from jweibull.lifetime.schemes.rules import quadrature, rule_of
from jweibull.lifetime.schemes.stops import StoppingRule
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece
from jweibull.runtime.traced import Traced, as_shape, name_of

ENOUGH_FAILURES = 10  # with fewer, the coverage study finds tails off by more than 0.5 points


class Named(dict[str, Array]):
    """What a user's target is given: the parameters, as keys or as attributes."""

    def __getattr__(self, name: str) -> Array:
        return self[name]

    def __missing__(self, name: str) -> Array:
        raise DataError(f"unknown parameter {name!r}: choose {', '.join(self)}")


@dataclasses.dataclass(frozen=True, eq=False)
class LifetimeProblem(Problem):
    """Made by `bind`. Without `data`, its rows are a design's, a batch's or `jw.pure`'s."""

    life: LifeModel
    setting: Setting
    rows: Rows
    source: Any  # the sample that the rows are of; or their `StoppingRule`; or their `Data`
    rebind: Callable[..., LifetimeProblem]  # from another life model, and perhaps another sample
    data: Any = None
    row_of: Codes | None = None  # for each row of the data, if they have been merged
    example: Any = None  # without data, a function that gives one sample like the rows
    stopping: Any = None
    keeps_all: bool = False  # as the likelihood's

    forecast_kinds = ("direct",)  # those that suit the model, the default first
    scales_by_place = False  # whether the printed table gives the scale among the predictions
    quick_nodes = 40  # of an expected sample in a batch or a study

    @property
    def law(self) -> Law:
        return self.life.law

    @property
    def is_pure(self) -> bool:
        return isinstance(self.source, Data)

    @property
    def terms(self) -> Terms:
        return self.life.terms

    @property
    def only_scales_are_free(self) -> bool:
        others = [name for name in self.law.parameters if name != "scale"]
        return self.law.acts_on == "scale" and not any(map(self.life.is_free, others))

    def __post_init__(self) -> None:
        life, title = self.life, self.law.title
        vars(self).update(title=title[0].upper() + title[1:], fixed=life.fixed)
        vars(self).update(
            parameters=life.parameters, places=life.places, named_model=self.law.model
        )

    @property
    def parameter_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.life.names

    @property
    def units(self) -> int:
        return int(self.data.started)

    def by_row(self, values: Leaf) -> Leaf:
        count = self.data.count
        rows = np.arange(len(count)) if self.row_of is None else self.row_of
        return np.where(count > 0, values.ravel()[rows], np.nan)

    @functools.cached_property
    def likelihood(self) -> Any:
        # Whatever the rules for expectations, one program serves.
        found = _standardised(
            dataclasses.replace(self.model, stopping=None, keeps_all=self.keeps_all)
        )
        return dataclasses.replace(found, stopping=self.stopping)

    @functools.cached_property
    def expecting(self) -> Self:
        source, stopping = self.source, self.stopping
        # Under steps, expectations follow each unit's own schedule, and need no rule.
        if stopping is not None or not self.model.has_expectations or self.terms.stepped:
            return self
        if isinstance(source, Data):
            stopping = source._stopping
        elif isinstance(source, StoppingRule):
            stopping = quadrature(source, self.rows, self.quick_nodes)
        else:
            stopping = quadrature(rule_of(source), self.rows)
        # Where some units never fail, a test that waits for a failure may never end.
        ends = self.setting.scheme in ("type1", "interval") or not self.law.defective
        return dataclasses.replace(self, stopping=stopping if ends else None)

    # The quantities.

    @functools.cached_property
    def default_target(self) -> Target | None:  # type: ignore[override]
        """The law's leading parameter, or if that is fixed, the first that is free."""
        leading = self.life.block(self.law.leading)
        free = [
            at for at in range(leading.numbers.start, leading.numbers.stop) if at not in self.fixed
        ]
        if free and not leading.shape:
            return Target("parameter", self.law.leading)
        free = free or [at for at in range(self.parameters.size) if at not in self.fixed]
        return self.target(self.parameter_names[free[0]]) if free else None

    def target(self, given: TargetLike) -> Target:
        if isinstance(given, Target):
            if given.kind == "mtbf":
                raise DataError("jw.mtbf is for jw.repairs: for lives, ask for the 'mean'")
            return given
        if callable(given):
            return Target("function", given)
        if isinstance(given, str) and given in self.law.parameters:
            return Target("parameter", given)
        if isinstance(given, str) and (places := self.places(given)) is not None:
            slope = self.parameters.block_of(places.flat[0]).range == COEFFICIENT
            return Target("coefficient" if slope else "parameter", given)
        if given == "mean":
            return Target("mean")
        known = ", ".join(map(repr, self.parameter_names[:20]))
        raise DataError(
            f"unknown target {given!r}: give {known}, 'mean', jw.quantile(p), jw.reliability(t) or "
            "a function of the parameters"
        )

    def foci(
        self, target: Target, group: Any, covariates: Any
    ) -> tuple[list[Any], tuple[int, ...]]:
        """The shape has the axes of the target's argument, then those of the places."""
        if isinstance(target, Derived):
            return target.foci(self, group, covariates)
        placed = group is not None or covariates is not None
        if target.kind in ("parameter", "coefficient"):
            weights, whole = self._weights(target, group, covariates)
            rows = weights.reshape(-1, weights.shape[-1])
            return [self._parameter(row, whole) for row in rows], weights.shape[:-1]
        if (schedule := one_schedule(covariates)) is not None:
            return self._under_steps(target, group, *schedule)
        if target.kind == "function" and not placed:
            places = np.zeros(len(self.terms.names))
        else:
            places = self.terms.weights(group, covariates)
        arguments = np.zeros(()) if target.kind in ("function", "mean") else target.at
        rows = self.padded(places.reshape(-1, places.shape[-1]))
        return self._predictions(
            target, arguments.ravel(), rows, placed
        ), arguments.shape + places.shape[:-1]

    def _under_steps(
        self, target: Target, group: Any, ends: Floats, table: Any
    ) -> tuple[list[Any], tuple[int, ...]]:
        check_steppable(self.law)
        if target.kind not in ("quantile", "reliability", "mean") or self.life.shape_columns:
            raise DataError("under a schedule, ask for a quantile, a reliability or the mean")
        places = np.moveaxis(self.padded(self.terms.weights(group, table)), 0, -2)
        arguments = np.zeros(()) if target.kind == "mean" else target.at
        found = [
            dataclasses.replace(focus, steps=(ends, each))
            for at in arguments.reshape(-1, 1)
            for each in places.reshape(-1, *places.shape[-2:])
            for focus in LifetimeProblem._predictions(self, target, at, each[:1], True)
        ]
        return found, arguments.shape + places.shape[:-2]

    def entry(self, place: int) -> Focus:
        whole = not self._is_coefficient(np.asarray(place))
        return self._parameter(1.0 * (np.arange(self.parameters.size) == place), whole)

    def combine_coefficients(self, weights: Floats) -> Focus:
        """Return the focus for a weighted sum of the coefficients, or of the logs of scales."""
        return self._parameter(weights, whole=False)

    def ratio_of(self, above: Any, below: Any) -> Focus:
        return Ratio(above, below)

    def position_aside(self, focus: Any) -> float:
        chart = self.likelihood.chart
        unseen = getattr(chart, "unseen", None)  # groups whose scale is 0, and not infinite
        signs = np.sign(focus.place) * (1 if unseen is None else 1 - 2 * unseen) * ~chart.active
        return float(np.sum(np.inf * signs[signs != 0])) * (-1) ** focus.falling

    def padded(self, places: Floats) -> Floats:
        """Weights on the terms, on the last axis, as the chart takes them."""
        return places

    def _weights(self, target: Target, group: Any, covariates: Any) -> tuple[Floats, bool]:
        """On the numbers' positions, on the last axis; and whether they make a whole parameter."""
        life, name, placed = self.life, target.at, group is not None or covariates is not None
        size, law = self.parameters.size, self.law
        varies = name == law.acts_on or name in life.form.varying
        places = self.places(name) if isinstance(name, str) else None
        if target.kind == "parameter" and varies and (placed or places is None or places.ndim):
            terms = self.terms.weights(group, covariates)
            terms = terms if name == law.acts_on else terms @ life.form.shape_terms
        elif placed:
            raise DataError(f"the {name} is the same for all groups and covariates: give none")
        elif places is not None and (target.kind == "parameter" or self._is_coefficient(places)):
            return 1.0 * (places[..., None] == np.arange(size)), target.kind == "parameter"
        else:
            terms, name = self.terms.select(name), law.acts_on or law.leading
        span, components = life.block(name).numbers, max(law.components, 1)
        weights = np.zeros((*terms.shape[:-1], components, size))
        for number, first in enumerate(range(span.start, span.stop, terms.shape[-1])):
            weights[..., number, first : first + terms.shape[-1]] = terms
        if law.components and not placed and places is not None:  # shaped as the parameter is
            weights = np.moveaxis(weights, -2, 0)
        return weights if law.components else weights[..., 0, :], target.kind == "parameter"

    def _is_coefficient(self, places: Leaf) -> bool:
        return self.parameters.block_of(places.flat[0]).range == COEFFICIENT

    def _parameter(self, weights: Floats, whole: bool) -> Focus:
        """Unless it is `whole`, it is a coefficient: the parameter's log, if that is positive."""
        raise NotImplementedError

    def _predictions(
        self, target: Target, arguments: Floats, places: Floats, placed: bool
    ) -> list[Any]:
        """A focus for each argument at each place."""
        quantity: Any = self._traced(target, placed) if target.kind == "function" else target.kind
        signed = self.law.signed and target.age is None
        link: Any = Link.IDENTITY if signed or target.kind == "function" else Link.LOG
        link = np.int32(Link.LOGIT if target.kind == "incidence" else link)
        age = None if target.age is None else np.float64(target.age)
        mode = self.life.modes_kept(target.mode, target.without)
        return [
            Quantity(quantity, self.life.form, link, place, None, at, age, mode)
            for at in arguments
            for place in places
        ]

    def _traced(self, target: Target, placed: bool) -> Traced:
        what, law, groups = f"target {name_of(target.at)!r}", self.law, self.terms.groups

        def value(numbers: Array, there: dict[str, Array]) -> Array:
            reported = self.parameters.as_dict(numbers)
            if law.acts_on and self.life.form.regression:  # at covariates of zero
                intercepts = reported["coefficients"][..., slice(groups) if groups > 1 else 0]
                reported[law.acts_on] = law.parameters[law.acts_on].value(intercepts)
            elif law.acts_on:
                logs = law.parameters[law.acts_on].coordinate(reported[law.acts_on])
                reported["coefficients"] = logs if groups > 1 else logs[..., None]
            params = Named(reported | there if placed else there | reported)
            return target.checked(target.at(params))

        each = dict.fromkeys(law.parameters, np.ones((law.components,) * bool(law.components)))
        size = self.parameters.size + self.padded(np.ones(len(self.terms.names))).size
        return Traced(value, what, np.ones(size - len(self.terms.names)), each)

    # The methods.

    @property
    def why_no_expectations(self) -> str | None:
        if self.law.signed and self.life.is_free("threshold"):
            return "a threshold, whose support moves with it"
        if self.setting.masked and self.law.labelled:
            return "failures whose mode is not known"
        if self.setting.scheme == "interval" and self.expecting.stopping is None:
            return "interval-censored data whose units were not all inspected on one schedule"
        unknown = self.is_pure and self.source._stopping is None
        if unknown and self.setting.scheme == "type2" and not self.setting.truncated:
            return "Type II data whose counts of failures are not known before tracing"
        return None

    @property
    def why_no_spacings(self) -> str | None:
        if self.law.labelled:
            return "labelled modes"
        return "groups or levels with under five failures each" if self.setting.sparse else None

    def obstacle(self, method: Method, interest: Interest) -> str | None:
        if method.name != "mle" and interest.target is None:
            return "a model whose parameters are all fixed"
        if method.needs == "spacings":
            return self.why_no_spacings
        return self.why_no_expectations if method.needs == "expectations" else None

    def ready_for(self, method: Method) -> Self:
        keeps_all = method.prior is not None and self.data is not None
        found = super().ready_for(method)
        return dataclasses.replace(found, keeps_all=True) if keeps_all else found

    def status_of_data(self, method: Method) -> Leaf:
        rows = self.rows
        valid = (jnp.isfinite(rows.log_time) & (rows.count >= 0)).all()
        if getattr(method, "ranked", False):
            valid &= (~rows.failed | (rows.count == 0) | (rows.count == 1)).all()
        return jnp.where(valid, Status.OK, Status.INVALID_DATA)

    def view(self, rows: Rows) -> Data:
        """Rows like these, as a user's own function is given them."""
        if self.is_pure:
            return dataclasses.replace(self.source, _rows=rows)
        return Data.by_unit(
            rows, self.rows.count, len(self.terms.names), self.law.part, self.stopping
        )

    def estimator_of(self, method: Method, interest: Interest, inline: bool) -> Method:
        what, blocks = f"estimator {method.name!r}", self.parameters.blocks
        names = ", ".join(block.name for block in blocks)
        alone = "shape" if self.life.is_family else interest.target
        remedy = f"return the {alone}, one number; or all of ({names}), as a tuple or a dict"

        def estimate(rows: Rows) -> tuple[Any, Any]:
            result = method.function(self.view(rows))
            if isinstance(result, dict):
                return self.parameters.as_numbers(result, f"the result of {what}") * jnp.ones(
                    ()
                ), None
            if not isinstance(result, tuple) or len(result) != len(blocks):
                return None, as_shape(result, (), what, remedy)
            pairs = zip(result, blocks, strict=True)
            return jnp.hstack(
                [as_shape(one, (b.held.size,), what, remedy) for one, b in pairs]
            ), None

        function = estimate if inline else Traced(estimate, what, self.rows)
        return method.with_estimator(FromSample(function, first=self.life.is_family))

    # Intervals and resampling.

    def for_roots(self, mle: Theta, draws: int | None, seed: int | None) -> Any:
        needs = self.likelihood.roots_need_stopping
        return (self.expecting if needs else self).likelihood.for_roots(mle)

    def kind_obstacle(self, kind: str, target: Target) -> str | None:
        why = self.why_no_spacings if kind == "spacings" else None
        return why and f"it is not for {why}"

    def plan(self, theta: Theta, thin: resampling.Thinned | None = None) -> Plan:
        """With `thin`, its rows are for only the units that may fail."""
        chart = self.likelihood.chart
        sampler = resampling.sampler_like(self.data, chart.active, thin)
        model, own = self.model_for(sampler.template), self.chart_for(sampler.template)
        sampler = dataclasses.replace(sampler, chart=own, theta=_carried(own, theta, chart))
        return Plan(sampler, model.resampling(sampler.chart, sampler.theta))

    def model_for(self, rows: Rows) -> Any:
        """The likelihood that fits samples shaped like these rows."""
        rows = rows if self.law.labelled else rows.replace(mode=None)
        return dataclasses.replace(self, rows=rows, stopping=None).model

    def chart_for(self, rows: Rows) -> Any:
        """A chart in which this sample's estimate gives the law of other rows."""
        return self.likelihood.chart


@piece()
def _standardised(likelihood: Any) -> Any:
    return likelihood.standardised()


@piece()
def _carried(chart: Any, theta: Theta, other: Any) -> Theta:
    return chart.carried(theta, other)
