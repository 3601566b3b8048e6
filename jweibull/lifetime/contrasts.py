"""Targets that compare two groups, or two settings of the covariates."""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.engine.charts import Theta
from jweibull.engine.links import Link
from jweibull.engine.targets import Target, TargetLike
from jweibull.errors import DataError
from jweibull.lifetime.censored import STATIC
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.quantities import Derived, DerivedFocus, law_at
from jweibull.numerics.trees import Leaf

# The ends of quadrature panels, as log cumulative hazards; and Gauss–Legendre's rule for a panel.
_PANEL_ENDS = np.append(np.arange(-30.0, -6, 2), np.arange(-6, 3.75, 0.5))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_LOG_UNDERFLOW = -700.0


def ratio(target: TargetLike, *, group: Any = None, covariates: Any = None) -> Target:
    """A quantity in one group over the same in another, or at two settings of the covariates.

    Where the two share a shape, every quantile has the same ratio. That of the life in use to the
    life on test is the acceleration factor.

    Args:
        target: A positive quantity, such as `jw.quantile(0.1)`, "scale" or "mean".
        group: A pair of labels: ("B", "A") is B over A. Or one label, with two `covariates`.
        covariates: A pair of settings, each a dict or a row. Or one setting, with two groups.

    Returns:
        A target, for `interval`, `test` or `interest=`.

    Raises:
        DataError: Neither `group` nor `covariates` is a pair.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.dataset("cable-insulation"))
    >>> found = fit.interval(jw.ratio(jw.quantile(0.1), group=fit.data.labels[::-1]))
    >>> round(found.estimate, 2), round(found.low, 2), round(found.high, 2)
    (1.24, 1.15, 1.33)
    """
    if isinstance(target, Derived):
        raise DataError(f"a ratio is of a parameter or a prediction, and not of {target!r}")
    return Contrast.between("ratio", target, group, covariates)


def outlives(*, group: Any = None, covariates: Any = None) -> Target:
    """The chance that a unit of one group outlives one of another: P(B > A) = ∫ S_B dF_A.

    With strengths for B and stresses for A, it is the stress-strength reliability. If neither
    unit ever fails, that counts as a half.

    Args:
        group: A pair of labels: ("B", "A") is the chance that B outlives A.
        covariates: A pair of settings, each a dict or a row. Or one setting, with two groups.

    Returns:
        A target, for `interval`, `test` or `interest=`.

    Raises:
        DataError: Neither `group` nor `covariates` is a pair.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.dataset("cable-insulation"))
    >>> round(fit.interval(jw.outlives(group=fit.data.labels[::-1])).estimate, 2)
    0.87
    """
    return Contrast.between("outlives", None, group, covariates)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Contrast(Derived):
    sides: tuple[tuple[Any, Any], ...] = ()  # the group and the covariates of each

    @classmethod
    def between(cls, kind: str, of: Any, group: Any, covariates: Any) -> Self:
        two_groups = isinstance(group, tuple | list) and len(group) == 2
        two_settings = isinstance(covariates, tuple | list | np.ndarray) and len(covariates) == 2
        # Beside two groups, a list of two numbers is one row of covariates.
        two_settings &= not two_groups or isinstance(covariates, tuple)
        if not (two_groups or two_settings):
            raise DataError(
                f"jw.{kind} compares two places: give group=('B', 'A'), or covariates=(use, test)"
            )
        groups = group if two_groups else (group, group)
        settings = covariates if two_settings else (covariates, covariates)
        return cls(kind, of, sides=tuple(zip(groups, settings, strict=True)))

    def __repr__(self) -> str:
        shown = [] if self.at is None else [getattr(self.at, "__name__", repr(self.at))]
        for name, pair in zip(("group", "covariates"), zip(*self.sides, strict=True), strict=True):
            if pair[0] is not None:
                shown.append(f"{name}={tuple(np.asarray(each, object).tolist() for each in pair)}")
        return f"{self.kind}({', '.join(shown)})"

    def foci(self, problem: Any, group: Any, covariates: Any) -> tuple[list[Any], tuple[int, ...]]:
        own_group, own_covariates = (each is not None for each in self.sides[0])
        if (own_group and group is not None) or (own_covariates and covariates is not None):
            raise DataError(f"{self!r} says where it is: give that once")
        places = [
            (one if own_group else group, other if own_covariates else covariates)
            for one, other in self.sides
        ]
        first, second = (problem.terms.weights(*place) for place in places)
        if first.shape != second.shape:
            raise DataError(f"the two sides of {self!r} have different numbers of rows")
        if (first == second).all(axis=-1).any():
            raise DataError(f"{self!r} compares a place with itself: give two that differ")
        if self.kind == "outlives":
            rows = (problem.padded(each.reshape(-1, each.shape[-1])) for each in (first, second))
            pairs = zip(*rows, strict=True)
            return [Outliving(problem.law, *pair) for pair in pairs], first.shape[:-1]
        (above, shape), (below, _) = (problem.foci(problem.target(self.at), *at) for at in places)
        return [problem.ratio_of(*pair) for pair in zip(above, below, strict=True)], shape


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Ratio(DerivedFocus):
    """Its position is the log of one quantity over another."""

    above: Any
    below: Any

    link = np.int32(Link.LOG)

    def __call__(self, chart: Any, theta: Theta) -> Array:
        above, below = (each.natural(each(chart, theta)) for each in (self.above, self.below))
        return jnp.log(above) - jnp.log(below)

    @property
    def place(self) -> Leaf:
        return self.above.place - self.below.place

    def within(self, chart: Any) -> Ratio:
        return Ratio(self.above.within(chart), self.below.within(chart))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Outliving(DerivedFocus):
    """Its position is the log odds that a unit at the first place outlives one at the second."""

    law: Law = dataclasses.field(metadata=STATIC)
    first: Leaf
    second: Leaf

    link = np.int32(Link.LOGIT)

    def __call__(self, chart: Any, theta: Theta) -> Array:
        return _log_odds(self, chart, theta)

    @property
    def place(self) -> Leaf:
        return self.first - self.second


@jax.jit
def _log_odds(focus: Outliving, chart: Any, theta: Theta) -> Array:
    """By quadrature in z, the log cumulative hazard of the second unit given that it fails.

    The panels end at quantiles of both units, so each resolves both, however unequal their spreads.
    """
    law = focus.law
    first, second = (law_at(chart, theta, place) for place in (focus.first, focus.second))
    first_spared, spared = (law.never_failing(p) if law.defective else 0.0 for p in (first, second))

    def compute_log_survival(p: Any, other: Any, other_spared: Leaf, z: Leaf) -> Array:
        """Of the distribution with `p`, at the times at which that with `other` has this z."""
        hazards = jnp.exp(z)
        if law.defective:
            hazards = -jnp.log1p((1 - other_spared) * jnp.expm1(-hazards) * (1 - 1e-12))
        log_times = jnp.log(jnp.clip(law.time_at(other, hazards), 1e-300, 1e300))
        # Where the survival underflows, its log may overflow and make the derivatives NaN.
        underflows = law.log_survival(*lax.stop_gradient((p, log_times))) < _LOG_UNDERFLOW
        safe_log_times = jnp.where(underflows, log_times.min(), log_times)
        return jnp.where(underflows, _LOG_UNDERFLOW, law.log_survival(p, safe_log_times))

    hazards = -compute_log_survival(*lax.stop_gradient((second, first, first_spared)), _PANEL_ENDS)
    if law.defective:
        hazards = -jnp.log1p(jnp.expm1(-hazards) / (1 - lax.stop_gradient(spared)))
    more_ends = jnp.clip(jnp.nan_to_num(jnp.log(hazards)), -60.0, _PANEL_ENDS[-1])
    ends = jnp.sort(jnp.append(more_ends, _PANEL_ENDS))
    half_widths = jnp.diff(ends)[:, None] / 2
    z = (ends[:-1, None] + half_widths * (1 + _NODES)).ravel()
    weights = (half_widths * _WEIGHTS).ravel() * jnp.exp(z - jnp.exp(z))
    weights *= (1 - spared) / weights.sum()
    logs, ties = compute_log_survival(first, second, spared, z), spared * first_spared
    wins, losses = weights @ jnp.exp(logs) + ties / 2, spared - ties / 2 - weights @ jnp.expm1(logs)
    return jnp.log(wins) - jnp.log(losses)
