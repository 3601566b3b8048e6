"""The power-law process bound to repairs: its quantities, and its exact intervals."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammainc, ndtri

from jweibull import columns
from jweibull.custom.user_likelihood import UserLikelihood
from jweibull.custom.user_problem import UserProblem, bind
from jweibull.engine.charts import Focus
from jweibull.engine.estimate import Estimate
from jweibull.engine.links import Link
from jweibull.engine.methods import Method
from jweibull.engine.pivots.pivot import Pivot
from jweibull.engine.problem import Interest
from jweibull.engine.profile import Profile, Search, position_of
from jweibull.engine.targets import Target, TargetLike
from jweibull.engine.vector_chart import VectorChart
from jweibull.errors import DataError, NoEstimateError
from jweibull.numerics.loops import arrays
from jweibull.numerics.trees import Leaf
from jweibull.recurrent.history import Repairs
from jweibull.recurrent.likelihoods import Data, log_mean_count, matching_scale, model_of
from jweibull.runtime.kernels import piece

_ENOUGH_REPAIRS = 5
_DEVIATES = np.linspace(-30.0, 7.0, 371)  # of a log gamma variate


def mtbf(time: Any = None) -> Target:
    """A repairable system's mean time between failures at an age: 1 over its rate of repairs.

    Args:
        time: One age, or an array of them; by default now, which is the latest end of the data.

    Returns:
        A target, for `interval`, `test` or `interest=`.

    Raises:
        DataError: An age is not positive.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.repairs([12, 45, 110, 270, 480, 790]))
    >>> fit.interval(jw.mtbf()).kind
    'exact'
    """
    return Target("mtbf", None if time is None else columns.bounded("time", time, 0, np.inf))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _AtAge(Focus):
    """Its position is the log of the MTBF, or else of the mean count."""

    log_age: Leaf
    is_mtbf: Leaf

    link = np.int32(Link.LOG)

    def __call__(self, chart: Any, theta: Array) -> Array:
        p = chart.params(theta)
        found = log_mean_count(p, self.log_age)
        return jnp.where(self.is_mtbf, self.log_age - jnp.log(p["shape"]) - found, found)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Chart(VectorChart):
    log_age: Leaf  # the latest of the data

    def unbounded_move(self, theta: Array, step: Array) -> Array:
        """In the log shape and the log of the mean count by that age, which hardly correlate."""
        if self.size < 2:
            return theta + step
        log_count = jnp.exp(theta[0]) * (self.log_age - theta[1]) + step[1]
        return jnp.stack(
            [theta[0] + step[0], self.log_age - log_count * jnp.exp(-theta[0] - step[0])]
        )


class _Exact(NamedTuple):
    """Given the counts, shape × Σ log(end/time) is a gamma variate, of the repairs before the ends.

    If one system stops at its nth repair, the MTBF's estimate over its true value is the product of
    gamma variates of n and n − 1, over n² (Crow, 1982).
    """

    mle: Array
    repairs: Leaf
    before_ends: Leaf
    gaps: Leaf

    def pivot(self, profile: Profile) -> Pivot:
        centre, of_mtbf = position_of(profile.chart, self.mle), isinstance(profile.focus, _AtAge)

        def function(distance: Leaf, memory: Any, skip: Leaf) -> tuple[Leaf, Any]:
            return _deviate(self, distance if of_mtbf else centre + distance, of_mtbf), memory

        return Pivot(centre, arrays().sqrt((1 + of_mtbf) / self.before_ends), function)


@piece("of_mtbf")
def _deviate(exact: _Exact, at: Leaf, of_mtbf: bool) -> Array:
    """`at` is the log shape; or the log of the MTBF over its estimate."""
    size = exact.repairs
    if of_mtbf:
        logs = _DEVIATES / jnp.sqrt(size)  # of the first variate, over n
        weights = jnp.exp(size * (logs - jnp.expm1(logs)))
        above = weights @ gammainc(exact.before_ends, size * jnp.exp(-at - logs)) / weights.sum()
        return ndtri(jnp.clip(above, 1e-15, 1 - 1e-15))
    return -ndtri(jnp.clip(gammainc(exact.before_ends, jnp.exp(at) * exact.gaps), 1e-15, 1 - 1e-15))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class _Likelihood(UserLikelihood):
    """The user's likelihood of `likelihoods.py`, with the exact pivots added."""

    def exact_pivots(self, mle: Estimate, search: Search) -> _Exact:
        stopped, count, gaps, *_ = self.data  # the arrays are in the order of their names
        return _Exact(mle.theta, count.sum(), count.sum() - stopped.sum(), gaps.sum())


def _unbiased(data: Data) -> dict[str, Array]:
    before_ends = data["count"].sum() - data["at_a_repair"].sum()
    shape = jnp.where(before_ends > 1, (before_ends - 1) / data["gaps"].sum(), jnp.nan)
    return {"shape": shape, "scale": matching_scale(shape, data)}


_UNBIASED = Method(
    "unbiased", "Crow's estimate, which is unbiased for the shape", function=_unbiased
)


@dataclasses.dataclass(frozen=True, eq=False)
class RepairsProblem(UserProblem):
    repeated: bool = False  # whether its data only stand for a design's samples

    in_place_of_mle = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(default_target=self.default_target or Target("parameter", "shape"))

    @property
    def units(self) -> int:
        return int(self.data.repairs)

    def target(self, given: TargetLike) -> Target:
        if not isinstance(given, Target) or given.kind in ("parameter", "function"):
            return super().target(given)
        if given.kind not in ("mtbf", "mean_count"):
            raise DataError(f"{given!r} is of lives: for repairs, give 'shape', 'scale' or jw.mtbf")
        return given

    def foci(
        self, target: Target, group: Any, covariates: Any
    ) -> tuple[list[Any], tuple[int, ...]]:
        if target.kind in ("parameter", "function") or group is not None or covariates is not None:
            return super().foci(target, group, covariates)
        ages = np.asarray(self.data.end.max() if target.at is None else target.at)
        return [_AtAge(at, np.bool_(target.kind == "mtbf")) for at in np.log(ages).flat], ages.shape

    def automatic(self, interest: Interest) -> tuple[str, ...]:
        return ("mle",)

    def own_method(self, name: str) -> Method | None:
        suited = self.data.count is None and not self.fixed and not self.data.start.any()
        return _UNBIASED if name == "unbiased" and suited else None

    def obstacle(self, method: Method, interest: Interest) -> str | None:
        return "these repairs" if method.needs == "family" else super().obstacle(method, interest)

    def check_data(self) -> None:
        data = self.data
        if not data.repairs:
            raise NoEstimateError("there are no repairs, and so no estimate: give a prior")
        if 0 not in self.fixed and np.ptp(np.append(data.time, data.end)) == 0:
            raise NoEstimateError(
                "all is known at one age, which says nothing of the shape: give more repairs or "
                "periods, a later end, or fixed={'shape': 1}"
            )
        if data.start.all() and data.count is None and not self.fixed:
            # As the shape tends to 0, the log ages become uniform over the observed ranges.
            low, high = np.log(data.start), np.log(data.end)
            if np.log(data.time).mean() <= np.average((low + high) / 2, weights=high - low):
                raise NoEstimateError(
                    "the rate of repairs falls faster than 1/age, which no positive shape fits. "
                    "Give a prior or a fixed shape, or measure ages from the start of observation"
                )

    def kind_obstacle(self, kind: str, target: Target) -> str | None:
        if kind != "exact":
            return super().kind_obstacle(kind, target)
        data = self.data
        # With unequal ends the counts say something of the shape too, which these would lose.
        alike = data.systems == 1 or not (np.ptp(data.end) or data.at_a_repair.any())
        if data.count is not None or self.fixed or not alike or data.start.any():
            return "it needs exact times from the age 0, of one system or of several with one end"
        now = target.kind == "mtbf" and np.all(target.at is None or target.at == data.end[0])
        if repr(target) == "shape" or (now and data.at_a_repair[0] and not self.repeated):
            return None
        return "it is for the shape, or for the MTBF at the repair that ended the data"

    def caveat(self) -> str | None:
        if self.data.repairs >= _ENOUGH_REPAIRS:
            return None
        return (
            f"with under {_ENOUGH_REPAIRS} repairs, a level is approximate unless its kind is exact"
        )


def bind_repairs(data: Repairs, fixed: Any, repeated: bool = False) -> RepairsProblem:
    problem = bind(*model_of(data), fixed, None, 0)
    chart = _Chart(problem.parameters, problem.binding.start, np.log(data.end.max()))
    fields: Any = vars(problem.likelihood) | {"own_chart": chart}
    return RepairsProblem(data, problem.binding, _Likelihood(**fields), repeated=repeated)
