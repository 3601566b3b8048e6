"""Log-location-scale families: z = shape × (log time − log scale) has a fixed distribution."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy import special

from jweibull.errors import DataError
from jweibull.numerics import normal
from jweibull.numerics.derivatives import Elementwise, derivative, implicit_root, value_and_slope
from jweibull.numerics.quadrature import sinh_rule
from jweibull.numerics.roots import Outcome, find_root
from jweibull.numerics.trees import Leaf
from jweibull.runtime.authorship import foreign
from jweibull.runtime.kernels import bucket, on_host, pad
from jweibull.runtime.pickling import Portable
from jweibull.runtime.traced import Traced

_WHOLE_LINE = sinh_rule(1001, width=1.0, reach=300.0)


@dataclasses.dataclass(frozen=True, eq=False)
class Family(Portable):
    """The distribution of z, by its log density and log survival function.

    All else has a generic form here, which a built-in family replaces where it knows a faster or
    more accurate one.
    """

    name: str
    log_density: Elementwise
    log_survival: Elementwise
    formula: str = "S(t) = G(shape * log(t/scale))"
    log_concave: bool = True
    trace: Traced | None = None  # of a user's functions, as they were when it was made

    standard = True  # whether z has its middle near 0, and a spread near 1
    has_inverse = False  # whether `from_hazard` has a closed form
    modes = 0  # that the data tell apart
    in_clusters = None  # as `Law.in_clusters`, if its units share a frailty

    def __repr__(self) -> str:
        return f"<family {self.name}>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (_built_in, (self.name,)) if self.built_in else self.__reduce__()

    @property
    def built_in(self) -> bool:
        return FAMILIES.get(self.name) is self

    def log_hazard(self, z: Array) -> Array:
        return self.log_density(z) - self.log_survival(z)

    def log_modes(self, z: Array, width: Array | None = None) -> Array:
        """With `modes`: the log chance of each, on one more axis, for a failure at z.

        Where `width` is above 0, the failure was in the interval of that width which ends at z.
        """
        raise NotImplementedError

    def log_cdf(self, z: Array) -> Array:
        return jnp.log(-jnp.expm1(self.log_survival(z)))

    def log_tail(self, z: Array, right: Array) -> Array:
        """The log survival function where `right`, and elsewhere the log CDF."""
        above, below = jnp.where(right, z, 0.0), jnp.where(right, 0.0, z)
        return jnp.where(right, self.log_survival(above), self.log_cdf(below))

    def from_hazard(self, hazard: Array) -> Array:
        """The z at which the cumulative hazard, −log S, reaches `hazard`."""
        return invert(self.log_survival, hazard, jnp.zeros_like(hazard))

    def from_survival(self, survival: Array) -> Array:
        return self.from_hazard(-jnp.log(survival))

    def quantile(self, probability: Array) -> Array:
        return self.from_hazard(-jnp.log1p(-probability))

    def log_mean(self, shape: Array) -> Array:
        """log E[exp(z/shape)], the log of mean over scale; infinite if the tail is too heavy."""
        z, weights = _WHOLE_LINE
        terms = self.log_density(jnp.asarray(z)) + z / shape[..., None] + np.log(weights)
        total = special.logsumexp(terms, axis=-1)
        return jnp.where(terms[..., -1] < total - 20, total, jnp.inf)

    def orthogonal_shift(self) -> Array:
        """The κ that makes log scale + κ/shape orthogonal to the shape in complete samples."""
        z, weights = jnp.asarray(_WHOLE_LINE.nodes), _WHOLE_LINE.weights
        log_density, score = value_and_slope(self.log_density, z)
        information = jnp.where(log_density > -700, weights * jnp.exp(log_density) * score**2, 0)
        return jnp.sum(information * z) / jnp.sum(information)


def invert(log_survival: Elementwise, hazard: Array, start: Array, reach: float = np.inf) -> Array:
    """Where the cumulative hazard reaches `hazard`, within `reach` of `start`; else ±inf.

    Where the survival function is NaN, it is taken to have ended.
    """

    def probe(z: Array) -> tuple[Array, Array, Array]:
        value, slope = value_and_slope(lambda at: jnp.log(jnp.maximum(-log_survival(at), 0.0)), z)
        shortfall = jnp.nan_to_num(jnp.log(hazard) - value, nan=-999.0, posinf=999.0, neginf=-999.0)
        return z, shortfall, jnp.where(jnp.isfinite(slope + value), -slope, 0.0)

    def search(start: Array) -> Array:
        z, outcome, _ = find_root(probe, start, tolerance=1e-16, flat=0.0, reach=(reach, reach))
        end = jnp.where(outcome == Outcome.ABOVE, jnp.inf, -jnp.inf)
        beyond = (outcome == Outcome.ABOVE) | (outcome == Outcome.BELOW)
        return jnp.where(outcome == Outcome.FOUND, z, jnp.where(beyond, end, jnp.nan))

    start = jnp.broadcast_to(start, jnp.broadcast_shapes(start.shape, jnp.shape(hazard)))
    return implicit_root(lambda z: log_survival(z) + hazard, search, start, diagonal=True)


def following(log_survival: Elementwise, hazard: Array, known: Array) -> Array:
    """`invert`, for its derivatives alone: its value is `known` already."""
    return implicit_root(lambda z: log_survival(z) + hazard, lambda z: z, known, diagonal=True)


class Lives(NamedTuple):
    """The law of each line's log time: that of `location` + z/`shape`, for z from the `family`.

    Any law at all takes this form, as a family of log time whose shape is 1.
    """

    family: Family
    shape: Leaf
    location: Leaf

    def z(self, log_time: Leaf) -> Array:
        return self.shape * (log_time - self.location)

    def log_time(self, z: Array) -> Array:
        return self.location + z * (1 / self.shape)

    def hazard(self, log_time: Leaf) -> Array:
        """The cumulative hazard; 0 at a log time of −inf."""
        begun = log_time > -jnp.inf
        z = self.z(jnp.where(begun, log_time, 0.0))
        z = jnp.minimum(z, 300.0) if self.family.standard else z
        return jnp.where(begun, -self.family.log_survival(z), 0.0)


class _Weibull(Family):
    has_inverse = True

    def log_hazard(self, z: Array) -> Array:
        return z

    def log_cdf(self, z: Array) -> Array:
        tail = z < -40  # F = e^z to rounding, and e^z would underflow further out
        return jnp.where(tail, z, super().log_cdf(jnp.where(tail, 0.0, z)))

    def from_hazard(self, hazard: Array) -> Array:
        return jnp.log(hazard)

    def log_mean(self, shape: Array) -> Array:
        return special.gammaln(1 + 1 / shape)

    def orthogonal_shift(self) -> Array:
        return jnp.asarray(1 - np.euler_gamma)


class _Symmetric(Family):
    has_inverse = True

    def log_cdf(self, z: Array) -> Array:
        return self.log_survival(-z)

    def log_tail(self, z: Array, right: Array) -> Array:
        return self.log_survival(jnp.where(right, z, -z))


class _Lognormal(_Symmetric):
    def from_hazard(self, hazard: Array) -> Array:
        early = hazard < 0.7
        z = normal.quantile(jnp.where(early, -jnp.expm1(-hazard), jnp.exp(-hazard)))
        return jnp.where(early, z, -z)

    def from_survival(self, survival: Array) -> Array:
        return -normal.from_uniform(survival)

    def log_mean(self, shape: Array) -> Array:
        return 0.5 / shape**2


class _LogLogistic(_Symmetric):
    def from_hazard(self, hazard: Array) -> Array:
        return hazard + jnp.log(-jnp.expm1(-hazard))

    def log_mean(self, shape: Array) -> Array:
        return jnp.where(shape > 1, -jnp.log(jnp.sinc(1 / jnp.maximum(shape, 1))), jnp.inf)


WEIBULL = _Weibull(
    "weibull",
    log_density=lambda z: z - jnp.exp(z),
    log_survival=lambda z: -jnp.exp(z),
    formula="S(t) = exp(-(t/scale)^shape)",
)
LOGNORMAL = _Lognormal(
    "lognormal",
    log_density=normal.log_density,
    log_survival=normal.log_survival,
    formula="log t is normal with mean log(scale) and standard deviation 1/shape",
)
LOGLOGISTIC = _LogLogistic(
    "loglogistic",
    log_density=lambda z: z - 2 * jax.nn.softplus(z),
    log_survival=lambda z: -jax.nn.softplus(z),
    formula="S(t) = 1 / (1 + (t/scale)^shape)",
)
FAMILIES = {known.name: known for known in (WEIBULL, LOGNORMAL, LOGLOGISTIC)}


def as_it_is_now(given: Family) -> Family:
    """A user's family, traced again."""
    if given.trace is None:
        return given
    now = _traced(given.log_density, given.log_survival, given.name)
    return given if now == given.trace else _remade(given, now)


def _built_in(name: str) -> Family:
    return FAMILIES[name]


def _traced(log_density: Elementwise, log_survival: Elementwise, name: str) -> Traced:
    return Traced(lambda z: (log_density(z), log_survival(z)), f"family {name!r}", np.zeros(2))


@functools.lru_cache(maxsize=32)
def _remade(old: Family, now: Traced) -> Family:
    """Programs know a family by its identity, so one whose functions have changed must be new."""
    return family(old.log_density, old.log_survival, name=old.name)


def family(log_density: Elementwise, log_survival: Elementwise, *, name: str = "custom") -> Family:
    """Your own family, from the log density and log survival function of z.

    Both act elementwise, in `jax.numpy`, on the whole real line. They are checked against each
    other here. The example is the Fréchet (inverse Weibull) distribution.

    Args:
        log_density: The log density of z = shape × log(t/scale), with its normalising constant.
        log_survival: The log survival function of z.
        name: What results call it.

    Returns:
        A family, for `fit` and `design`.

    Raises:
        DataError: The functions cannot be traced, or disagree.

    >>> import jax.numpy as jnp, jweibull as jw
    >>> frechet = jw.family(
    ...     lambda z: -z - jnp.exp(-z), lambda z: jnp.log(-jnp.expm1(-jnp.exp(-z))), name="frechet"
    ... )
    >>> round(jw.fit(jw.sample([3, 5, 9, 20]), "mle", frechet).shape, 3)
    1.693
    """
    log_density, log_survival = foreign(log_density), foreign(log_survival)

    @on_host()
    def inspect(z: Leaf) -> tuple[Leaf, Leaf, Leaf]:
        survival_slope = derivative(lambda at: jnp.exp(log_survival(at)))(z)
        return jnp.exp(log_density(z)), -survival_slope, derivative(derivative(log_density))(z)

    z = np.linspace(-6, 6, 121)
    try:
        density, implied, curvature = inspect(z)
    except (TypeError, jax.errors.JAXTypeError) as error:
        raise DataError(
            f"the functions of family {name!r} cannot be traced: write them with jax.numpy, and "
            "jnp.where in place of `if`"
        ) from error
    if density.shape != z.shape or implied.shape != z.shape:
        raise DataError(f"the functions of family {name!r} must return one value for each z")
    wrong = ~np.isclose(density, implied, rtol=1e-6, atol=1e-10)
    if wrong.any():
        at = int(np.argmax(np.where(wrong, np.nan_to_num(density, nan=np.inf), -1)))
        raise DataError(
            f"the functions of family {name!r} disagree: at z = {z[at]:g} the density is "
            f"{density[at]:g}, but the survival function falls at the rate {implied[at]:g}. "
            "Give the log density first, with its normalising constant"
        )
    concave = bool(np.all(curvature[density > 1e-12] <= 1e-9))
    trace = _traced(log_density, log_survival, name)
    return Family(name, log_density, log_survival, log_concave=concave, trace=trace)


@on_host("family", "function")
def _evaluate(family: Family, function: str, at: Leaf) -> Leaf:
    return getattr(family, function)(at)


def evaluate(family: Family, function: str, at: object) -> Leaf:
    """One of a family's functions, from the host."""
    values = np.asarray(at, float)
    padded = pad(values.ravel(), bucket(values.size), 0.5)
    return _evaluate(family, function, padded)[: values.size].reshape(values.shape)
