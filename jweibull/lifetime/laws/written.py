"""A law that is written as one function of time: the others are derived from it."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
lazy from scipy import stats

from jweibull.engine.parameters import Parameters, Params
from jweibull.engine.ranges import Range
from jweibull.lifetime.laws.families import invert
from jweibull.lifetime.laws.guide import Guide
from jweibull.lifetime.laws.law import Law
from jweibull.numerics.derivatives import derivative, value_and_slope
from jweibull.numerics.tails import log_one_less, log_tails
from jweibull.numerics.trees import Leaf
from jweibull.runtime.inverse import NoInverseError
from jweibull.runtime.pickling import Portable

LawFunction = Callable[[Params, Array], Array]  # of the parameters and one time
_LAST_LOG_TIME = 700.0
_SHORT = 40  # operations in one function of a law


class Outline(NamedTuple):
    """What was seen of a law, about its median, when it was checked at its start."""

    log_median: float = 0.0  # if it has a scale, at a scale of 1
    slope: float = 1.0  # of its log cumulative hazard in log time: a Weibull's shape
    elasticity: float = 0.0  # of that slope, in the law's `sharpness`
    lengthens: bool = True  # whether life rises with the parameter that groups act on
    is_weibull: bool = False  # whether the slope is the same at all times
    tail: str = "nearer"  # of a density, the one that is integrated; or "lower", or "upper"
    has_inverse: bool = False  # whether undoing its function gives its quantiles


@dataclasses.dataclass(frozen=True, repr=False)
class WrittenLaw(Portable, Law):
    """Made by `distribution`. Two are equal if their functions trace alike."""

    name: str = dataclasses.field()
    declared: Parameters
    acts_on: str = dataclasses.field()
    functions: tuple[tuple[str, LawFunction], ...]  # by role, as they were traced
    starts_from_sample: bool = dataclasses.field()
    outline: Outline = dataclasses.field()
    source: Any = dataclasses.field(compare=False)  # what the user gave
    formula: str = dataclasses.field(default="as it was written", compare=False)
    twin: Any = dataclasses.field(default=None, compare=False)  # from (scipy.stats, p) to SciPy's

    is_written = True

    def __post_init__(self) -> None:
        ranges = self.parameters
        shapes = [name for name in ranges if ranges[name].is_log_linear and name != self.acts_on]
        shapes = ["shape"] if "shape" in shapes else [name for name in shapes if name != "scale"]
        vars(self).update(
            title=self.name, leading=next(iter(ranges)), sharpness="".join(shapes[:1])
        )
        vars(self).update(
            is_weibull=self.outline.is_weibull and "scale" in ranges,
            lengthens=self.outline.lengthens,
        )

    def __repr__(self) -> str:
        return f"<distribution {self.name}>"

    @functools.cached_property
    def parameters(self) -> dict[str, Range]:
        return {name: kind for name, _, kind in self.declared.declared}

    def has(self, role: str) -> bool:
        return role in dict(self.functions)

    def given(self, role: str, p: Params, y: Array) -> Array:
        """One of the user's functions, which is of single numbers, over arrays of log times."""
        return self._over_arrays(dict(self.functions)[role], p, jnp.exp(y))

    def _over_arrays(self, function: LawFunction, p: Params, last: Array) -> Array:
        names = list(self.parameters)

        def at(time: Array, *values: Array) -> Array:
            return function(dict(zip(names, values, strict=True)), time)

        return jnp.vectorize(at)(last, *(jnp.asarray(p[name], float) for name in names))

    def log_survival(self, p: Params, y: Array) -> Array:
        if self.has("log_survival"):
            return self.given("log_survival", p, y)
        if self.has("log_cdf"):
            return log_one_less(self.given("log_cdf", p, y))
        y = jnp.broadcast_to(y, jnp.broadcast_shapes(y.shape, *map(jnp.shape, self._own(p))))
        density = functools.partial(self.log_density, p)
        slope = lax.stop_gradient(derivative(density)(y))
        upper = jnp.where(jnp.abs(slope) > 0, slope < 0, y > self._log_median(p))
        if self.outline.tail != "nearer":
            inside = jnp.isfinite(lax.stop_gradient(density(y)))
            upper = jnp.where(inside, self.outline.tail == "upper", y > self._log_median(p))
        return log_tails(density, y, upper)[1]

    def log_density(self, p: Params, y: Array) -> Array:
        if self.has("log_density"):
            return self.given("log_density", p, y) + y
        return self.implied_density(p, y)

    def implied_density(self, p: Params, y: Array) -> Array:
        """The log density of log time, as the slope of the survival function or of the CDF."""
        role, sign = ("log_survival", -1) if self.has("log_survival") else ("log_cdf", 1)
        value, slope = value_and_slope(lambda at: self.given(role, p, at), y)
        level = slope == 0  # outside the law's range, where a log would poison the derivatives
        return jnp.where(level, -jnp.inf, value + jnp.log(jnp.where(level, 1.0, sign * slope)))

    def _own(self, p: Params) -> list[Array]:
        return [p[name] for name in self.parameters]

    def _log_median(self, p: Params) -> Array:
        """Roughly, as a place for a search to set out from."""
        return self.outline.log_median + jnp.log(p.get("scale", 1.0))

    @property
    def is_lengthy(self) -> bool:  # type: ignore[override]
        functions: dict[str, Any] = dict(self.functions)
        integrated = set(functions) == {"log_density"}
        return integrated or max(each.length for each in functions.values()) > _SHORT

    @property
    def is_inverted_by_search(self) -> bool:
        return not self.outline.has_inverse

    def undone(self, p: Params, hazard: Array) -> Array:
        """`time_at`, by the inverse of the user's function; or else a `NoInverseError`."""
        functions: dict[str, Any] = dict(self.functions)
        if self.has("log_survival"):
            return self._over_arrays(functions["log_survival"].inverse, p, -hazard)
        if self.has("log_cdf"):
            return self._over_arrays(functions["log_cdf"].inverse, p, log_one_less(-hazard))
        raise NoInverseError

    def time_at(self, p: Params, hazard: Array) -> Array:
        if self.outline.has_inverse:
            hazard, still = jnp.asarray(hazard, float), lax.stop_gradient(p)
            time = self.undone(p, hazard)
            # A hazard that the law never has is before its start, or after its end.
            excess = lax.stop_gradient(hazard) + self.log_survival(still, self._log_median(still))
            end = jnp.where(excess > 0, jnp.inf, jnp.where(excess <= 0, 0.0, jnp.nan))
            return jnp.where(time > 0, time, end)
        start = self._log_median(p) + 0 * sum(self._own(p))
        y = invert(lambda at: self.log_survival(p, at), hazard, start, 2 * _LAST_LOG_TIME)
        return jnp.where(y > _LAST_LOG_TIME, jnp.inf, jnp.exp(y))

    def in_scipy(self, p: Params, shift: Leaf = 0.0) -> Any:
        twin, arguments, scale = self.twin(stats, p) if self.twin else (None, (), 1)
        return super().in_scipy(p) if twin is None else twin(*arguments, loc=shift, scale=scale)

    def guess(self, sample: Any) -> Params:
        start = self.source.start(sample) if self.starts_from_sample else self.source.start
        return self.declared.as_dict(self.declared.as_numbers(start, "start"))

    def resembling(self, guide: Guide, weibull: Params) -> Params:
        shape, log_scale = weibull["shape"], jnp.log(weibull["scale"])
        p = {name: guide.known(name, value) + 0 * shape for name, value in guide.guess.items()}
        if self.outline.elasticity and not self.starts_from_sample:
            sharper = (shape / self.outline.slope) ** (1 / self.outline.elasticity)
            p[self.sharpness] = guide.known(self.sharpness, p[self.sharpness] * sharper)
        if "scale" in p:  # the two agree at about the median of the failures
            hazard = -jnp.log1p(-jnp.maximum(guide.share_failed, 1e-9) / 2)
            standard = self.time_at(p | {"scale": 1.0}, hazard)
            standard = jnp.where((standard > 0) & (standard < jnp.inf), standard, 1.0)
            return p | {"scale": jnp.exp(log_scale) * hazard ** (1 / shape) / standard}
        # Components must not start alike.
        apart = (log_scale[0, 0] - log_scale[0, 0].mean()) * (1 if self.lengthens else -1)
        name = self.acts_on or self.leading
        moved = p[name] * jnp.exp(apart) if self.parameters[name].is_log_linear else p[name] + apart
        return p | {name: moved}

    def initial_power(self, p: Params) -> Leaf:
        y = self._log_median(p) - 25 + 0 * sum(self._own(p))
        power = derivative(lambda at: jnp.log(-self.log_survival(p, at)))(y)
        return jnp.where(power > 0, power, np.inf)

    def lateness(self, p: Params) -> Array:
        if "scale" in self.parameters:
            return super().lateness(p)
        return p[self.acts_on or self.leading] * (1 if self.lengthens else -1)
