"""A hypothesis of several parameters, tested on each of a study's samples."""

import enum
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.engine.hypotheses import testing
from jweibull.engine.hypotheses.constraint import Constraint
from jweibull.engine.hypotheses.testing import Simulated
from jweibull.engine.maximum import maximum_likelihood
from jweibull.engine.profile import BATCH
from jweibull.engine.replicates import Plan, resampled
from jweibull.engine.targets import Target
from jweibull.errors import DataError, Status
from jweibull.numerics.loops import hosted
from jweibull.numerics.random import Key, seed_words
from jweibull.numerics.trees import Leaf
from jweibull.results.hypothesis import Joint
from jweibull.results.joint_test import chi_squared
from jweibull.runtime.kernels import piece
from jweibull.runtime.replicating import replicated
from jweibull.studies.designs.one_design import Design
from jweibull.studies.experiment import Experiment
from jweibull.studies.passes import Pass

# For each replicate. Their errors are independent, and a mean needs fewer than a tail.
_DRAWS = {"bartlett": 200, "bootstrap": 999}


class Lack(enum.IntEnum):
    """Why a sample that has an MLE has no test. The codes follow those of `Status`."""

    NO_RESTRICTED_MAXIMUM = len(Status)
    NO_VALUE = len(Status) + 1


LACKS = ("no maximum under the hypothesis", "no value of the statistic")


class Outcomes(NamedTuple):
    """Of each replicate's test."""

    status: Leaf  # a `Status`, or a `Lack`
    statistic: Leaf
    pvalue: Leaf

    @property
    def probe(self) -> Floats:
        return np.array([self.pvalue])


class JointTrial(Pass):
    """`design` draws the experiment's samples, and has the model that the hypothesis is of."""

    @hosted()
    def __init__(
        self, experiment: Experiment, design: Design, joint: Joint, kind: str, draws: int | None
    ) -> None:
        self.title, self._make_fallback = f"{kind} test of {joint.words}", None
        if kind == "auto":
            kind = "skovgaard"
            if not design._problem().kind_obstacle("bootstrap", Target("function")):
                arguments = experiment, design, joint, "bootstrap", draws
                self._make_fallback = functools.partial(JointTrial, *arguments)
        self.experiment, self._joint, self._kind = experiment, joint, kind
        replicates, expects = experiment.replicates, kind in testing.ON_EXPECTATIONS
        self._plan = design._plan(replicates, roots=expects)
        self._draws = 0
        if testing.is_simulated(kind, self._plan.model, draws):
            self._draws = columns.whole_number("draws", draws or _DRAWS[kind], 19)
            self._plan = design._plan(replicates)
            if why := design._problem().kind_obstacle("bootstrap", Target("function")):
                raise DataError(f"kind {kind!r} does not apply here: {why}")
        sampler = self._plan.sampler
        joint.check(
            *_first_start(self._plan) if design._fitted_as else (sampler.chart, sampler.theta)
        )
        size = 1 if self._draws else experiment.resources.block_size
        if kind == "bartlett":  # the expansion has a thousand values for each of the sample's
            size = size or int(np.clip(4096 // self._plan.values, 1, 16))
        self.blocking = self._plan.blocking(replicates, size, 4 if expects else 1)
        self.identity = {"draws": self._draws}

    def outcomes(self, first: int, used: int) -> Outcomes:
        outcomes = self._test_replicates(range(first, first + used))
        undefined = np.flatnonzero(outcomes.status == Lack.NO_VALUE)
        if self._make_fallback is not None and len(undefined):
            retried = self._make_fallback()._test_replicates(first + undefined)
            for column, values in zip(outcomes, retried, strict=True):
                column[undefined] = values
        return outcomes

    def _test_replicates(self, numbers: range | Leaf) -> Outcomes:
        how = self.blocking, self._plan, self._joint.constraint, self._kind, self._draws
        found: Outcomes = _tested.each(self.experiment.seed, numbers, *how)
        if found.pvalue is not None:
            return found
        return found._replace(pvalue=chi_squared(found.statistic, self._joint.constraint.size))


@piece()
def _first_start(plan: Plan) -> tuple[Any, Any]:
    likelihood = plan.replicate(Key(seed_words(0), np.uint32(0)))[0]
    return likelihood.chart, likelihood.start()[0]


@replicated("kind", "draws")
def _tested(key: Key, plan: Plan, constraint: Constraint, kind: str, draws: int) -> Outcomes:
    likelihood, known = plan.replicate(key)
    hopeless = (known == Status.OK) & jnp.logical_not(constraint.is_estimable(likelihood.chart))
    mle = maximum_likelihood(likelihood, BATCH, jnp.where(hopeless, Status.INFINITE_SCALE, known))
    null, statistic, factor = testing.tested(
        "lr" if draws else kind, likelihood, constraint, mle, BATCH
    )
    pvalue, lack = None, jnp.asarray(Lack.NO_VALUE)
    if null is not None:
        lack = jnp.where(jnp.isnan(null.ratio), Lack.NO_RESTRICTED_MAXIMUM, lack)
    if draws:
        assert null is not None
        resampling = plan.sampler.plan_like(likelihood, null.theta)
        how = testing.resampled_ratio, testing.resampled_limit
        found = Simulated.of(resampled(*how, key, resampling, constraint, draws), statistic)
        if kind == "bootstrap":
            pvalue = found.pvalue
        else:
            factor = found.mean / constraint.size
        statistic = jnp.where(
            found.kept < 19, jnp.nan, statistic / (1 if factor is None else factor)
        )
    status = jnp.where(mle.failed | jnp.isfinite(statistic), mle.status, lack).astype(np.int32)
    values = jax.tree.map(
        lambda at: jnp.where(status == Status.OK, at, jnp.nan), (statistic, pvalue)
    )
    return Outcomes(status, *values)
