"""A user's model bound to data: its quantities, what applies to it, and how it is resampled."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jweibull import columns
from jweibull.custom import user_diagnosis as diagnosis
from jweibull.custom.binding import NO_DRAW, NO_TERMS, Binding, Model, merged
from jweibull.custom.user_likelihood import UserLikelihood, values_in
from jweibull.engine.charts import Chart, Focus, Reordered, Theta
from jweibull.engine.diagnosis import cause_of_failure, is_rounding_noise
from jweibull.engine.estimate import Estimate, overrule
from jweibull.engine.links import Link, to_position
from jweibull.engine.maximum import climb_freely, repeated_mle
from jweibull.engine.methods import FromSample, Method
from jweibull.engine.parameters import Params
from jweibull.engine.pivots.choice import ON_COVARIANCES
from jweibull.engine.problem import Interest, Problem
from jweibull.engine.profile import FIT, expand, numbers_of
from jweibull.engine.ranges import Closed
from jweibull.engine.replicates import Plan, Sampler
from jweibull.engine.targets import Target, TargetLike
from jweibull.engine.vector_chart import VectorChart
from jweibull.errors import DataError, NoEstimateError, Status
from jweibull.numerics.random import Key, seed_words
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece
from jweibull.runtime.traced import as_shape, name_of

MOST_DRAWS = 10_000
_NO_CDF = "a likelihood without a distribution function, which jw.distribution would give it"
_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Entry(Focus):
    """One coordinate of θ. Which one is data, so that one program serves them all."""

    link: Leaf
    place: Leaf
    attainable: Leaf = dataclasses.field()
    shared: bool = dataclasses.field(metadata=_STATIC)
    closed: Closed | None = dataclasses.field(metadata=_STATIC)

    is_coordinate = True

    def __call__(self, chart: Chart, theta: Array) -> Array:
        return jnp.where(np.arange(theta.size) == self.place, theta, 0.0).sum()

    def chart(self, own: Chart) -> Chart:
        return Reordered(own, self, self.place)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Function(Focus):
    """A user's function of the parameters."""

    link: Leaf
    function: Callable[[Params], Array] = dataclasses.field(metadata=_STATIC)

    def __call__(self, chart: Chart, theta: Array) -> Array:
        return to_position(self.link, self.function(chart.params(theta)))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class UserSampler(Sampler):
    """Samples like the data of `source`, from its `draw`."""

    source: UserLikelihood
    theta: Leaf

    @property
    def chart(self) -> VectorChart:
        return self.source.chart

    def values(self, model: UserLikelihood) -> int:
        draws = len(model.kept) if model.kept is not None and model.simulates else 1
        return values_in(model.data) * draws * max(model.chart.parameters.width // 2, 1)

    def draw(self, key: Key) -> list[Leaf]:
        words = jax.random.key_data(jax.random.fold_in(key.for_jax(), 0))
        return merged(self.source.draw(self.theta, words), self.source.data)

    def replicate(self, key: Key, model: UserLikelihood) -> tuple[UserLikelihood, Leaf]:
        key = jax.tree.map(lambda word: jnp.asarray(word, np.uint32), key)
        return dataclasses.replace(model.of(self.draw(key)), key=key), np.int32(Status.OK)

    @staticmethod
    def plan_like(likelihood: UserLikelihood, theta: Theta) -> Plan:
        """The resamples' searches start from the estimate."""
        model = likelihood.bare().starting_at(numbers_of(likelihood.chart, theta))
        return Plan(UserSampler(model, theta), model)

    def expecting(self, model: UserLikelihood) -> UserLikelihood:
        most = max(len(model.kept), default_draws(model, MOST_DRAWS))
        return dataclasses.replace(model, kept=np.ones(most))


@piece()
def _start(chart: VectorChart) -> Theta:
    return chart.start()


def default_draws(likelihood: UserLikelihood, most: int) -> int:
    """Fewer for large data, whose adjustments matter less; more for many parameters."""
    affordable = max(2_000_000 // values_in(likelihood.data), 1000)
    return max(min(most, affordable), 10 * likelihood.chart.parameters.width)


def _with_draws(likelihood: UserLikelihood, draws: Any, seed: Any) -> UserLikelihood:
    """Either may be None, to leave it as it is."""
    changes: dict[str, Any] = {}
    if draws is not None:
        # A covariance of the scores is singular unless there are more draws than parameters.
        fewest = max(2 * likelihood.chart.parameters.width + 2, 20)
        changes["kept"] = np.ones(columns.whole_number("draws", draws, fewest))
    if seed is not None:
        words = seed_words(columns.whole_number("seed", seed, 0))
        changes["key"] = Key(words, np.uint32(0), np.uint32(0))
    return dataclasses.replace(likelihood, **changes)


def bind(
    model: Model,
    data: Any,
    fixed: Any,
    draws: Any,
    seed: Any,
    inline: bool = False,
    most_draws: int = MOST_DRAWS,
) -> UserProblem:
    """`draws` and `seed` are for simulated expectations. `inline` is as `Binding` takes it."""
    binding = Binding(model, data, fixed, inline)
    chart = VectorChart(binding.parameters, binding.start)
    likelihood = UserLikelihood(binding.functions, chart, binding.arrays)
    draws = default_draws(likelihood, most_draws) if draws is None else draws
    return UserProblem(data, binding, _with_draws(likelihood, draws, seed))


@dataclasses.dataclass(frozen=True, eq=False)
class UserProblem(Problem):
    data: Any
    binding: Binding
    likelihood: UserLikelihood
    _expecting: bool = False

    in_place_of_mle = "or try method='firth' or 'median'"

    def __post_init__(self) -> None:
        parameters = self.binding.parameters
        only = parameters.names[parameters.free[0]] if len(parameters.free) == 1 else None
        vars(self).update(
            title=self.binding.model.name,
            named_model=self.binding.model,
            parameters=parameters,
            fixed=self.binding.fixed,
            default_target=only and Target("parameter", only),
            model=self.likelihood if self._expecting else self.likelihood.bare(),
        )

    @property
    def parameter_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.parameters.names

    @property
    def units(self) -> int:
        return self.binding.units

    @property
    def expecting(self) -> UserProblem:
        return dataclasses.replace(self, _expecting=True)

    def target(self, given: TargetLike) -> Target:
        if isinstance(given, Target) and given.kind in ("parameter", "function"):
            return given
        if callable(given):
            return Target("function", given)
        if not isinstance(given, str):
            raise DataError(
                f"unknown target {given!r}: for your own model, give a parameter's name or a "
                "function of the dict of parameters"
            )
        if self.places(given) is None:
            known = (
                f"{name!r} (or '{name}[0]', ...)" if shape else repr(name)
                for name, shape, _ in self.parameters.declared
            )
            raise DataError(
                f"unknown parameter {given!r}: choose {', '.join(known)}, or give a function"
            )
        return Target("parameter", given)

    def foci(
        self, target: Target, group: Any, covariates: Any
    ) -> tuple[list[Any], tuple[int, ...]]:
        if group is not None or covariates is not None:
            raise DataError("group and covariates are for life models: give a function instead")
        if target.kind == "parameter":
            places: Any = self.places(target.at)
            if not np.isin(places, self.parameters.free).all():
                raise DataError(f"{target.at} is fixed, so it has no interval or test")
            return [self.entry(place) for place in places.flat], places.shape
        what, binding = f"target {name_of(target.at)!r}", self.binding

        def value(params: Params) -> Array:
            return target.checked(binding.call(target.at, params))

        function = binding.ready(value, what, self.parameters.as_dict(binding.start))
        return [_Function(np.int32(Link.IDENTITY), function)], ()

    def entry(self, place: int) -> _Entry:
        kind, at = (
            self.parameters.block_of(place).range,
            np.searchsorted(self.parameters.free, place),
        )
        closed = kind if isinstance(kind, Closed) else None
        attainable = closed and np.array(closed.attainable)
        shared = bool(at < self.parameters.shared)
        return _Entry(np.int32(kind.link), np.int32(at), attainable, shared, closed)

    def automatic(self, interest: Interest) -> tuple[str, ...]:
        functions = self.binding.functions
        if interest.focus is None or self.free_parameters == 1:
            return ("mle",)
        # Cox–Reid would do harm unless the parameters are orthogonal, which only the user knows.
        # Where the range moves with the parameters, only the sample's own units stay within it.
        expected, empirical = functions.has_expectations, functions.by_unit
        return *["severini"] * expected, *["severini-empirical"] * empirical, "mle"

    def obstacle(self, method: Method, interest: Interest) -> str | None:
        functions = self.binding.functions
        if method.needs == "family":
            return "your own model, as it is for the shape of a life model"
        if method.needs == "spacings":
            return _NO_CDF
        if method.needs == "expectations" and not functions.has_expectations:
            return f"a model without expectations: {NO_DRAW}"
        if method.needs == "terms" and not functions.by_unit:
            return f"a log-likelihood that is one number: {NO_TERMS}"
        if method.adjustment is not None and interest.focus is None:
            return (
                "a fit without an interest parameter: give one, as in "
                f"interest={self.parameter_names[0]!r}"
            )
        return None

    def estimator_of(self, method: Method, interest: Interest, inline: bool) -> Method:
        what, binding = f"estimator {method.name!r}", self.binding

        def estimate(arrays: list[Leaf]) -> tuple[Any, Any]:
            result = method.function(binding.rebuild(arrays))
            if isinstance(result, dict) or interest.focus is None:
                return jnp.asarray(
                    self.parameters.as_numbers(result, f"the result of {what}")
                ), None
            return None, as_shape(result, (), what, "return one number, or a dict of parameters")

        return method.with_estimator(FromSample(binding.ready(estimate, what, binding.arrays)))

    def maximum(self) -> tuple[UserProblem, Estimate]:
        self.parameters.check(np.asarray(self.likelihood.chart.given), "start")
        likelihood = _from_a_finite_start(self.likelihood)
        diagnosis.check_strata(likelihood, _start(likelihood.chart))
        mle = repeated_mle(likelihood.bare())
        diagnosis.check_strata(likelihood, mle.theta)  # a start of zeros can hide the fault
        if not mle.failed and is_rounding_noise(likelihood, mle.theta):
            mle = overrule(mle, Status.NO_MAXIMUM)
        if mle.status == Status.NOT_IDENTIFIED:  # as a start of zeros can make it seem
            for other in _scattered(likelihood, 3, 0.3):
                again = repeated_mle(other.bare())
                if not again.failed:
                    return dataclasses.replace(self, likelihood=other), again
        return dataclasses.replace(self, likelihood=likelihood), mle

    def check(self, interest: Interest, method: Method, theta: Theta) -> None:
        diagnosis.check_interest(interest, self.likelihood.chart, theta)
        if method.expectations:
            diagnosis.checked(self.likelihood, theta)

    def no_maximum(self, status: Status) -> Exception:
        likelihood, names = self.likelihood, np.array(self.parameter_names)[self.parameters.free]
        climb, _ = climb_freely(likelihood, FIT, np.int32(Status.OK))
        cause = cause_of_failure(
            likelihood, names.tolist(), _start(likelihood.chart), climb, status
        )
        return NoEstimateError(
            f"no finite maximum likelihood estimate: {cause}. Fix that parameter or drop it, give "
            "it bounds=, or collect more data"
        )

    def kind_obstacle(self, kind: str, target: Target) -> str | None:
        functions = self.binding.functions
        if kind in ("exact", "spacings"):
            return "it is for Weibull samples" if kind == "exact" else f"it is not for {_NO_CDF}"
        if kind in ON_COVARIANCES and not (functions.has_expectations or functions.by_unit):
            return f"{NO_DRAW}, or {NO_TERMS}"
        if kind == "bootstrap" and functions.draw is None:
            return NO_DRAW
        return NO_TERMS if kind == "robust" and not functions.by_unit else None

    def for_roots(self, mle: Theta, draws: int | None, seed: int | None) -> UserLikelihood:
        return diagnosis.checked(_with_draws(self.likelihood, draws, seed), mle)

    for_tests = for_roots

    def plan(self, theta: Theta) -> Plan:
        return UserSampler.plan_like(diagnosis.checked(self.likelihood, theta), theta)


def _from_a_finite_start(likelihood: UserLikelihood) -> UserLikelihood:
    """A start that is far off may overflow. Then the best of many about it is taken."""

    def expansion(candidate: UserLikelihood) -> Any:
        return expand(candidate.bare(), _start(candidate.chart))

    def value(found: Any) -> float:
        bends = sum(part.sum() for part in jax.tree.leaves(found.information.rest))
        sound = np.isfinite(found.value + found.gradient @ found.gradient + bends)
        return float(found.value) if sound else -np.inf

    first = expansion(likelihood)
    if value(first) > -np.inf:
        return likelihood
    if first.value < -1e30:
        best = max(_scattered(likelihood, 200, 5.0), key=lambda each: value(expansion(each)))
        if value(expansion(best)) > -np.inf:
            return best
    raise diagnosis.bad_start(likelihood, first)


def _scattered(likelihood: UserLikelihood, size: int, spread: float) -> list[UserLikelihood]:
    """With starts about its own, but for the parameters that have bounds."""
    parameters, given = likelihood.chart.parameters, likelihood.chart.given
    start, closed = given[parameters.free], parameters.by_coordinate(lambda b: b.range.is_closed)
    steps = spread * np.random.default_rng(0).normal(size=(size, len(start))) * ~closed
    numbers = np.tile(given, (size, 1))
    numbers[:, parameters.free] = np.where(start != 0, start * np.exp(steps), steps / 10)
    return [likelihood.starting_at(each) for each in numbers]
