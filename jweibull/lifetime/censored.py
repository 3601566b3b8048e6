"""The likelihood of censored lifetimes under any law, with its expectations."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from jweibull.engine.charts import Chart, Theta
from jweibull.engine.likelihood import Likelihood
from jweibull.errors import DataError
from jweibull.lifetime import terms
from jweibull.lifetime.data.layouts import Layout
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.laws.families import Lives
from jweibull.lifetime.schemes.expected_sample import Stopping, expected_sample, located_nodes
from jweibull.lifetime.schemes.repetition import (
    Repetition,
    SameOutcomes,
    SameResiduals,
    watch_or_outcomes,
)
from jweibull.lifetime.spacings import spaced
from jweibull.numerics.loops import frozen
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

STATIC = {"static": True}


class LifetimeChart(Chart):
    """The chart of a law whose scale may differ by group, or with covariates."""

    active: Leaf | None  # by group: false for one that is set aside, as it has no finite scale
    has_threshold = False  # that is estimated

    def lives(self, theta: Theta, rows: Rows) -> Lives:
        """The law of each line of these rows, which may be another sample's."""
        raise NotImplementedError

    def at(self, theta: Theta, combine: Callable[[Array], Array]) -> dict[str, Array]:
        """The law's own parameters. `combine` takes coefficients to their linear predictor."""
        raise NotImplementedError

    @property
    def ease(self) -> Leaf:
        """How well each coordinate serves to hold a prediction: a log scale does best."""
        raise NotImplementedError

    def with_limits(self, numbers: Array) -> Array:
        """The numbers, with an infinite scale for each group that is set aside."""
        raise NotImplementedError

    def is_estimable(self, place: Leaf) -> Leaf:
        """Whether weights on the coefficients leave out every group that is set aside."""
        return True if self.active is None else (self.active | (place == 0)).all()


@dataclasses.dataclass(frozen=True, kw_only=True)
class CensoredLikelihood(Likelihood):
    """Subclasses give the chart, the starts, and how a sample is standardised."""

    rows: Rows
    raw: Rows | None = None  # as they were given or drawn, once `rows` are standardised
    stopping: Stopping | None = None  # for expectations, if the scheme says how it is repeated
    anchor: Leaf | None = None  # where the nodes of that lie, if the law has no inverse
    repetition: Repetition | None = None  # for expectations, in place of `stopping`
    pooled: tuple[Rows, ...] = ()  # the same units, with those that share a time as one row
    # Whether a row may be several failures.
    counted: bool = dataclasses.field(default=False, metadata=STATIC)
    # Whether a group without failures stays in it, as it must under a prior.
    keeps_all: bool = dataclasses.field(default=False, metadata=STATIC)

    has_expectations = True  # whether the theory of expected scores holds for its model
    has_inverse = False  # whether its quantiles have a closed form, and need no anchor
    has_many_rows = False  # so many that their own scores serve r* as well as a quadrature for each
    is_plain = True  # whether it is of one law as it stands, and no family with something fixed

    @property
    def chart(self) -> LifetimeChart:
        raise NotImplementedError

    def standardised(self) -> Self:
        """With its times measured so that their unit cannot matter."""
        raise NotImplementedError

    @property
    def sample(self) -> Rows:
        return self.rows if self.raw is None else self.raw

    def of(self, sample: Rows) -> Self:
        return dataclasses.replace(self, rows=sample, pooled=()).standardised()

    def holding(self, sample: Rows, chart: Any) -> Self:
        return dataclasses.replace(self, rows=sample, pooled=())

    def of_pooled(self, sample: Rows, cells: Rows | None) -> Self:
        """`of`, where many units share a time. Those of inspections are counted in `cells`."""
        return dataclasses.replace(self.of(sample if cells is None else cells), raw=sample)

    def of_ordered(self, sample: Rows, failures: Leaf) -> Self:
        """`of`, where units leave only at failures, which are in these slots of each line."""
        return self.of(sample)

    @property
    def parts(self) -> tuple[Rows, ...]:
        """Rows whose log-likelihoods add up to the sample's, as cheaply as may be."""
        return self.pooled or (self.rows,)

    def values_for(self, rows: int) -> int:
        """How many numbers the largest array of a search holds, for a sample of so many rows."""
        return rows

    def resampling(self, chart: Any, theta: Theta) -> Self:
        """As the model for resamples, which are drawn at θ of `chart`."""
        return dataclasses.replace(self, raw=None, stopping=None, anchor=None, repetition=None)

    def reweighted(self, more: Leaf) -> Self:
        count = self.sample.count + more
        return self.of(self.sample.replace(count=count, units=count.sum()))

    def bare(self) -> Self:
        unused: dict[str, Any] = dict.fromkeys(["raw", "stopping", "anchor", "repetition"])
        return dataclasses.replace(self, rows=self.rows.bare(), counted=False, **unused)

    def by_spacings(self) -> Self:
        rows = _spaced(self.rows.bare(), self.counted, self.chart.has_threshold)
        return dataclasses.replace(self.bare(), rows=rows, pooled=())

    @property
    def count(self) -> Leaf:
        return self.rows.count

    def lives(self, theta: Theta) -> Lives:
        return self.chart.lives(theta, self.rows)

    def terms(self, theta: Theta) -> Array:
        return terms.log_terms(self.rows, self.lives(theta))

    def constant(self) -> Array:
        return terms.log_jacobian(self.rows)

    # Expectations.

    @property
    def follows_anchor(self) -> bool:  # type: ignore[override]
        return self.stopping is not None

    has_exact_expectations = follows_anchor

    @property
    def for_expectations(self) -> Any:
        return self.stopping, self.anchor, self.repetition

    def anchored(self, theta: Theta) -> Self:
        if self.stopping is not None and self.has_inverse:
            return self
        if self.stopping is not None:
            loose = dataclasses.replace(self, raw=None, anchor=None)
            return dataclasses.replace(self, anchor=_located(frozen(loose), frozen(theta)))
        if self.rows.width is not None or not self.has_expectations:
            return self
        return dataclasses.replace(self, repetition=_watched(self.bare(), self.rows.scheme, theta))

    def expected_rows(self, truth: Theta) -> Rows:
        if self.stopping is None:
            raise DataError(
                "these data have no expectations, since it is not known how their test would be "
                "repeated, or the model's range moves: use sums over the sample's own units"
            )
        truth_of = functools.partial(self.chart.lives, truth)
        return expected_sample(self.stopping, self.rows, truth_of, self.anchor)

    def expected_terms(self, theta: Theta, truth: Theta) -> tuple[Layout, Array]:
        """What `expected` adds up, with the layout of its lines."""
        if self.repetition is not None:
            found = self.repetition.terms(self.rows, self.lives(theta), self.lives(truth))
            return self.rows.layout, found
        rows = self.expected_rows(truth)
        lives, true = (self.chart.lives(each, rows) for each in (theta, truth))
        found = terms.log_terms(rows, lives)
        if lives.family.modes:
            logs, true_logs = (
                each.family.log_modes(each.z(rows.log_time), rows.width) for each in (lives, true)
            )
            found += rows.failed * (jnp.exp(true_logs) * logs).sum(axis=-1)
        return rows.layout, rows.count * found

    def expected(self, theta: Theta, truth: Theta) -> Array:
        return self.expected_terms(theta, truth)[1].sum()

    @property
    def roots_need_stopping(self) -> bool:
        """Whether r* takes its covariances from the expected sample; see docs/mathematics.md."""
        rows = self.rows
        stopped = rows.pivotal or (rows.scheme == "type1" and rows.log_entry is None)
        return stopped and self.is_plain and not self._keeps_residuals

    @property
    def _keeps_residuals(self) -> bool:
        rows = self.rows
        return self.is_plain and rows.pivotal and (rows.layout.diagonal or rows.progressive)

    def for_roots(self, mle: Theta) -> Self:
        if self.roots_need_stopping and self.stopping is not None:
            return dataclasses.replace(self, raw=None).anchored(mle)
        costly = self.has_many_rows and not self.is_plain
        if self._keeps_residuals or costly or not self.has_expectations:
            found = _from_the_sample(self.bare(), mle, self._keeps_residuals)
        else:
            found = _watched(self.bare(), self.rows.scheme, mle)
        return dataclasses.replace(self.bare(), repetition=found)

    def for_empirical_roots(self, mle: Theta) -> Self:
        return dataclasses.replace(
            self.bare(), repetition=_from_the_sample(self.bare(), mle, False)
        )


_spaced = piece("counted", "shares_first")(spaced)


@piece()
def _located(likelihood: CensoredLikelihood, theta: Theta) -> Leaf:
    assert likelihood.stopping is not None
    truth_of = functools.partial(likelihood.chart.lives, theta)
    return located_nodes(likelihood.stopping, likelihood.rows, truth_of)


@piece("scheme")
def _watched(likelihood: CensoredLikelihood, scheme: str, theta: Theta) -> Repetition:
    return watch_or_outcomes(likelihood.rows.replace(scheme=scheme), likelihood.lives(theta))


@piece("residuals")
def _from_the_sample(likelihood: CensoredLikelihood, mle: Theta, residuals: bool) -> Repetition:
    if residuals:
        return SameResiduals(likelihood.lives(mle).z(likelihood.rows.log_time))
    return SameOutcomes(likelihood.terms(mle))
