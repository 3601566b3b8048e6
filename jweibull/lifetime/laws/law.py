"""What a law of lifetimes is: its survival function, its quantiles and its starts.

Its functions take `p`, a dict of the parameters, and `y`, log times. Each parameter broadcasts
against the times, with one more axis, last, if the law has `components`.
"""

import dataclasses
import functools
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
lazy from scipy import stats

from jweibull.engine.parameters import Params
from jweibull.engine.ranges import Range
from jweibull.errors import DataError, Status
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import LOGNORMAL, WEIBULL, Family, following
from jweibull.lifetime.laws.guide import Guide
from jweibull.lifetime.laws.kinds import IN_LOGS
from jweibull.numerics.derivatives import derivative
from jweibull.numerics.trees import Leaf

_LOG_HAZARDS, _STEP = np.linspace(-25, 6.3, 314, retstep=True)


@dataclasses.dataclass(frozen=True, repr=False)
class Law:
    """A subclass gives `parameters`, `log_density`, `log_survival`, `time_at` and `start`."""

    name = ""  # of the family
    title = ""  # the same, in a sentence
    formula = ""
    model = "plain"  # or the name of the larger model
    components = 0
    labelled = False  # whether the failures say which component they are of
    takes_modes = False  # whether its components are modes, all of which act on each unit
    clustered = False  # whether the units of a cluster share a frailty
    signed = False  # whether a time can be negative
    defective = False  # whether some units never fail, whatever its parameters
    # Whether it tends to a law that starts or ends abruptly, so that its MLE is a local maximum.
    has_abrupt_limits = False
    is_lengthy = False  # whether its functions take very many operations, as a quadrature does
    is_weibull = False  # whether its log cumulative hazard is a straight line in log time
    is_written = False  # whether it is from `jw.distribution`, and has no remedies of its own
    starts_from_sample = False  # whether its `guess` depends on the sample
    paper = WEIBULL  # the family whose probability paper it is drawn on
    is_straight = False  # whether it is a line on that
    leading = "shape"  # the parameter of interest, by default
    acts_on = "scale"  # the parameter that groups and covariates change; "" if there is none
    lengthens = True  # whether life rises with that
    sharpness = "shape"  # the positive one that best says how narrow it is; "" if there is none
    # What it means when the best start ends with each status, and what to do about it.
    causes: ClassVar[dict[Status, str]] = {}
    # The values that make it the plain family, unless that takes fewer components.
    plain_at: ClassVar[dict[str, float]] = {}

    def __repr__(self) -> str:
        return f"<{self.model} {self.name}, {self.components}, {self.labelled}>"

    @property
    def parameters(self) -> dict[str, Range]:
        raise NotImplementedError

    @property
    def part(self) -> Law:
        """The law that a larger model is built on, which is that of one component by itself."""
        return self

    @property
    def unsoftened(self) -> Law:
        """The same, but true however far out in its tail; see `LocationScale.hopeless`."""
        return self

    # The likelihood.

    def log_density(self, p: Params, y: Array) -> Array:
        """Of log time."""
        raise NotImplementedError

    def log_survival(self, p: Params, y: Array) -> Array:
        """It must keep its relative accuracy near 0."""
        raise NotImplementedError

    def log_hazard(self, p: Params, y: Array) -> Array:
        """Of log time."""
        return self.log_density(p, y) - self.log_survival(p, y)

    def log_modes(self, p: Params, y: Array, width: Array | None) -> Array:
        """If it is `labelled`: as `Family.log_modes`."""
        raise NotImplementedError

    def in_clusters(
        self, p: Params, rows: Rows, exponentials: Array, entered: Leaf, key: Any
    ) -> Array:
        """If it is `clustered`: dependent cumulative hazards, from independent exponentials.

        `entered` is the log time at which each unit came under observation, if any did late.
        """
        raise NotImplementedError

    def at(self, p: Params) -> Family:
        """The distribution of log time, for the one likelihood and sampler of censored rows."""
        density, survival = (lambda y: self.log_density(p, y)), (lambda y: self.log_survival(p, y))
        return _AtParameters(self.name, density, survival, law=self, p=p)

    # The sampler, and predictions.

    def time_at(self, p: Params, hazard: Array) -> Array:
        """When the cumulative hazard reaches `hazard`; inf if it never does."""
        raise NotImplementedError

    @property
    def is_inverted_by_search(self) -> bool:
        """Whether `time_at` has no closed form, and is finite."""
        closed = isinstance(self.part, LocationScale) or (
            self.part is not self and not self.part.is_inverted_by_search
        )
        return not ((closed and self.components < 2) or self.signed or self.defective)

    def mean(self, p: Params) -> Array:
        """By quadrature over the log cumulative hazard; infinite if the tail is too heavy."""
        rank = max(value.ndim for value in p.values()) - bool(self.components)
        x = _LOG_HAZARDS.reshape(-1, *[1] * rank)
        y = lax.stop_gradient(jnp.log(self.time_at(p, jnp.exp(x))))
        fixed = lax.stop_gradient(p)
        slope = derivative(lambda at: self.log_survival(fixed, at))(y)
        # Far out, a user's function may have rounded to 0 or 1, or its slope have overflowed.
        falling = (slope < 0) & (slope > -jnp.inf)
        used = falling & (jnp.abs(self.log_survival(fixed, y) / np.exp(x) + 1) < 1e-4)
        y = jnp.where(used, y, y[np.argmin(np.abs(_LOG_HAZARDS))])
        y = following(lambda at: self.log_survival(p, at), jnp.exp(x), y)
        terms = jnp.where(used, jnp.exp(y + x - np.exp(x)), 0.0)
        # Beyond the last node, the survival function is taken to fall as a power of time.
        last = x == jnp.where(used, x, -jnp.inf).max(axis=0)
        power = jnp.where(last, -slope, 0.0).sum(axis=0)
        beyond = jnp.where(last, terms / np.exp(x), 0.0).sum(axis=0) * power / (power - 1)
        return jnp.where(power > 1 + 1e-9, _STEP * terms.sum(axis=0) + beyond, jnp.inf)

    def never_failing(self, p: Params) -> Array:
        """If it is `defective`: the share of the units that are so."""
        raise NotImplementedError

    def incidence(self, p: Params, y: Array) -> Array:
        """With `components`: the share that has failed by each, on one more axis."""
        raise NotImplementedError

    def in_scipy(self, p: Params, shift: Leaf = 0.0) -> Any:
        """As a frozen distribution of `scipy.stats`, with `shift` added to each time."""
        raise DataError(f"SciPy has no counterpart of this {self.title} distribution")

    # The search.

    @property
    def seeds(self) -> Leaf:
        """A row for each start."""
        return np.zeros((1, 1))

    def guess(self, sample: Any) -> Params:
        """The start that came with a user's law, for a `jw.sample` or the like."""
        return {}

    def start(self, guide: Guide, seed: Array) -> Params:
        return self.resembling(guide, guide.weibull())

    def resembling(self, guide: Guide, weibull: Params) -> Params:
        """Parameters that make it much like this Weibull, where the sample's failures are."""
        raise NotImplementedError

    def initial_power(self, p: Params) -> Leaf:
        """The k for which F(t) first grows as t^k."""
        raise NotImplementedError

    def lateness(self, p: Params) -> Array:
        """A number that rises with life, by which components are put in order."""
        return jnp.log(p["scale"])

    def is_lost(self, p: Params) -> Leaf:
        """Whether a climb that has come here can be given up."""
        return False

    def fault(self, p: Params, rows: Rows) -> Array:
        """Why a climb that ends here is no estimate, as a status; OK if it may be one."""
        return jnp.int32(Status.OK)

    def handicap(self, p: Params, rows: Rows) -> Array:
        """By how much a maximum here must beat the others, if it is of a sort that chance makes."""
        return jnp.zeros(())

    def is_thin(self, p: Params, rows: Rows) -> Array:
        """With unlabelled `components`: whether one of them rests on very few times."""
        return jnp.zeros((), bool)


@dataclasses.dataclass(frozen=True, eq=False)
class _AtParameters(Family):
    law: Law = dataclasses.field(kw_only=True)
    p: Params = dataclasses.field(kw_only=True)

    standard = False

    @property
    def modes(self) -> int:  # type: ignore[override]
        return self.law.components * self.law.labelled

    def log_hazard(self, z: Array) -> Array:
        return self.law.log_hazard(self.p, z)

    def log_modes(self, z: Array, width: Array | None = None) -> Array:
        return self.law.log_modes(self.p, z, width)

    @property
    def in_clusters(self) -> Any:  # type: ignore[override]
        return functools.partial(self.law.in_clusters, self.p) if self.law.clustered else None

    def from_hazard(self, hazard: Array) -> Array:
        if self.law.signed:  # lives are drawn given that they are positive
            hazard = hazard - self.log_survival(jnp.full_like(hazard, -700.0))
        return jnp.log(jnp.maximum(self.law.time_at(self.p, hazard), 1e-300))


@dataclasses.dataclass(frozen=True, repr=False)
class LocationScale(Law):
    """A law in which z = shape × (log time − log scale) has the distribution of the `family`."""

    family: Family
    # The z beyond which a Weibull's hazard grows only slowly. Within a larger model, one
    # component's may otherwise overflow at a time that another explains.
    hopeless: float = np.inf

    def __post_init__(self) -> None:
        family = self.family
        title = "Weibull" if family is WEIBULL else family.name
        vars(self).update(name=family.name, title=title, formula=family.formula, paper=family)
        vars(self).update(is_weibull=family is WEIBULL, is_straight=True)

    @property
    def parameters(self) -> dict[str, Range]:
        return {"shape": IN_LOGS, "scale": IN_LOGS}

    @property
    def unsoftened(self) -> Law:
        return dataclasses.replace(self, hopeless=max(self.hopeless, 600.0))

    def _z(self, p: Params, y: Array) -> Array:
        z, most = p["shape"] * (y - jnp.log(p["scale"])), self.hopeless
        if most == np.inf or not self.is_weibull:
            return z
        return jnp.where(z > most, most + jnp.log1p(jnp.maximum(z - most, 0.0)), z)

    def log_density(self, p: Params, y: Array) -> Array:
        return jnp.log(p["shape"]) + self.family.log_density(self._z(p, y))

    def log_survival(self, p: Params, y: Array) -> Array:
        return self.family.log_survival(self._z(p, y))

    def log_hazard(self, p: Params, y: Array) -> Array:
        return jnp.log(p["shape"]) + self.family.log_hazard(self._z(p, y))

    def time_at(self, p: Params, hazard: Array) -> Array:
        return p["scale"] * jnp.exp(self.family.from_hazard(hazard) / p["shape"])

    def mean(self, p: Params) -> Array:
        return p["scale"] * jnp.exp(self.family.log_mean(p["shape"]))

    def in_scipy(self, p: Params, shift: Leaf = 0.0) -> Any:
        if not self.family.built_in:
            return super().in_scipy(p)
        twins = {
            "weibull": stats.weibull_min,
            "lognormal": stats.lognorm,
            "loglogistic": stats.fisk,
        }
        form = 1 / p["shape"] if self.family is LOGNORMAL else p["shape"]
        return twins[self.name](form, loc=shift, scale=p["scale"])

    def resembling(self, guide: Guide, weibull: Params) -> Params:
        return weibull

    def initial_power(self, p: Params) -> Leaf:
        return p["shape"] + (np.inf if self.family is LOGNORMAL else 0.0)


@dataclasses.dataclass(frozen=True, repr=False)
class LargerModel(Law):
    """A law that is built on another, its `base`. As it stands it is that law, and adds nothing."""

    base: Law
    components: int = 0
    labelled: bool = False

    added: ClassVar[dict[str, Range]] = {}  # its own parameters, which come first
    usual_components = 0
    heading = "{}"  # its title, about that of the base

    def __post_init__(self) -> None:
        taken = ["name", "paper", "leading", "acts_on", "sharpness"]
        taken += ["is_written", "starts_from_sample"]
        vars(self).update({name: getattr(self.base, name) for name in taken})
        vars(self).update(title=self.heading.format(self.base.title))
        vars(self).update(formula=type(self).formula.format(self.base.formula))

    @property
    def parameters(self) -> dict[str, Range]:
        return self.added | self.base.parameters

    @property
    def part(self) -> Law:
        return self.base

    @property
    def unsoftened(self) -> Law:
        return dataclasses.replace(self, base=self.base.unsoftened)

    def guess(self, sample: Any) -> Params:
        return self.base.guess(sample)

    def resembling(self, guide: Guide, weibull: Params) -> Params:
        return self.base.resembling(guide, weibull)

    def lateness(self, p: Params) -> Array:
        return self.base.lateness(p)

    def shapes(self, p: Params) -> Array:
        """How narrow each component is, up to a power."""
        return p[self.sharpness] if self.sharpness else jnp.ones(self.components)
