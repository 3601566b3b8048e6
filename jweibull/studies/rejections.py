"""How one test did in a study."""

import dataclasses
import functools
from typing import Any

import numpy as np
lazy from scipy.special import chdtri, ndtr

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError, Status, causes
from jweibull.numerics.loops import hosted
from jweibull.results import hypothesis
from jweibull.results.single_test import pvalue_of
from jweibull.runtime.pickling import Portable
from jweibull.studies import moments, tally
from jweibull.studies.designs.one_design import Design
from jweibull.studies.experiment import Experiment
from jweibull.studies.interval_trial import Trial, Verdicts, scope_of
from jweibull.studies.joint_trial import LACKS, JointTrial, Outcomes
from jweibull.studies.moments import Measure
from jweibull.studies.null_distribution import Counts
from jweibull.studies.passes import PathLike

# Whether each alternative counts an interval that is too low, and one that is too high.
_TAILS = {"two-sided": (1, 1), "less": (1, 0), "greater": (0, 1)}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Rejections(Portable):
    """Made by `Study.test`. Each measure is a (value, se), over the replicates that had a test."""

    hypothesis: str
    kind: str
    df: int
    _trial: Trial | JointTrial
    _sums: tally.Tally
    _alternative: str = "two-sided"

    def __repr__(self) -> str:
        rates = [f"{self.rejection_rate(at).scaled(100)}% at {at:.0%}" for at in (0.1, 0.05, 0.01)]
        lost = [f"{size} with {cause}" for cause, size in self.no_estimate.items()]
        return f"{self.hypothesis}, by {self.kind}: rejected {', '.join(rates + lost)}"

    @property
    def tested(self) -> int:
        """How many replicates had a test."""
        return int(self._sums["statuses"][Status.OK])

    @property
    def no_estimate(self) -> dict[str, int]:
        """How many had none, by cause."""
        statuses, lacks = np.split(self._sums["statuses"], [len(Status)])
        return causes(statuses) | {
            why: int(size) for why, size in zip(LACKS, lacks, strict=True) if size
        }

    @property
    def _counts(self) -> Counts:
        return Counts(self._sums["roots"], self._sums["rejections"], self.df)

    def rejection_rate(self, level: float = 0.05) -> Measure:
        """The test's size, if the hypothesis is true of the design, and otherwise its power.

        Args:
            level: The significance level.

        Returns:
            A (value, se).

        Raises:
            DataError: The level is not between 0 and 1.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study.test("shape", 1.0, kind="lr").rejection_rate(0.05)
        0.0910 ± 0.0091
        """
        return self._counts.rate(columns.bounded_number("level", level, 0, 1))

    def quantile_discrepancy(self, probability: Any) -> Measure:
        """The statistic's quantile over the chi-squared's, less 1.

        For a bootstrap or a one-sided test, the statistic is the chi-squared with its p-value.

        Args:
            probability: One share, or an array of them.

        Returns:
            A (value, se).

        Raises:
            DataError: A share is not between 0 and 1.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study.test("shape", 1.0, kind="lr").quantile_discrepancy(0.95)
        0.279 ± 0.070
        """
        return self._counts.discrepancy(probability)

    @property
    def mean(self) -> Measure:
        """The mean of the statistic, which should be `df`."""
        return moments.average(*self._sums["statistics"])

    @functools.cached_property
    def _every(self) -> Outcomes:
        return _as_tests(self._trial, self._alternative, self._trial.every_outcome())

    @property
    def statistics(self) -> Floats:
        """Every replicate's statistic, by running them again; NaN where it had none."""
        return self._every.statistic

    @property
    def pvalues(self) -> Floats:
        """Every replicate's p-value, found in the same way."""
        return self._every.pvalue


def of_one_value(
    experiment: Experiment,
    asked: tuple[Any, Any, Any],
    value: Any,
    kind: Any,
    alternative: str,
    method: Any,
    draws: int | None,
    checkpoint: PathLike | None,
) -> Rejections:
    """`asked` is the target, and its group and covariates. With no `value`, it is the null."""
    how: Any = {"draws": draws or 999, "null": value, "screens": False}
    found, alternative = _trial(experiment, asked, kind or "auto", method, alternative, **how)
    words = f"{found.scope.interest.target!r} = {found.scope.tested:g}"
    against = f" against {alternative}" * (alternative != "two-sided")
    found.title += against
    found = found.match_checkpoint(checkpoint)

    def tallied(verdicts: Verdicts) -> tally.Tally:
        return found.tallied(verdicts) | _tallied(_as_tests(found, alternative, verdicts))

    sums = found.checked(found.summed(tallied, checkpoint))
    return Rejections(words + against, found.kind, 1, found, sums, alternative)


def power(
    experiment: Experiment, kind: Any, level: float, alternative: str, method: Any, draws: int
) -> Measure:
    """One level's rate of rejection. That needs no p-values, so the replicates can be screened."""
    level = columns.bounded_number("level", level, 0, 0.5)
    asked = None, None, None
    trial, alternative = _trial(experiment, asked, kind, method, alternative, level, draws=draws)
    sums = trial.checked(trial.summed(trial.tallied))
    rejected = float(sums["misses"] @ _TAILS[alternative])
    return moments.proportion(sums["statuses"][Status.OK], rejected)


def _trial(
    experiment: Experiment,
    asked: tuple[Any, Any, Any],
    kind: Any,
    method: Any,
    alternative: str,
    level: float | None = None,
    null: Any = None,
    **how: Any,
) -> tuple[Trial, str]:
    """The test, and its alternative. A value on a bound has only the MLE's one-sided lr test."""
    alternative = columns.choice("alternative", alternative, _TAILS)
    if bound := scope_of(experiment.scope, asked, null).bound_tested:
        kind, method, alternative = "lr", "mle", "less" if bound > 0 else "greater"
    tail = 0.05 if level is None else level / sum(_TAILS[alternative])
    found = Trial(experiment, asked, kind, method, tail, testing=True, null=null, **how)
    return found, alternative


def of_several_values(
    experiment: Experiment,
    design: Design,
    joint: hypothesis.Joint,
    kind: Any,
    draws: int | None,
    checkpoint: PathLike | None,
) -> Rejections:
    """`design` has the model that the hypothesis is of."""
    with hosted():
        kind = hypothesis.joint_kind(design._problem(experiment.replicates), kind)
    trial = JointTrial(experiment, design, joint, kind, draws)
    sums = trial.summed(_tallied, checkpoint)
    if sums["statuses"][len(Status)] and not sums["statuses"][Status.OK]:
        raise DataError(
            f"no sample's likelihood could be maximised with {joint.words}: those values are "
            "contradictory, out of range or on a boundary"
        )
    return Rejections(joint.words, kind, joint.constraint.size, trial, sums)


def _as_tests(trial: Trial | JointTrial, alternative: str, outcomes: Any) -> Outcomes:
    if isinstance(trial, JointTrial):
        return outcomes
    found = outcomes.judgement
    deviate = np.where(found.status == Status.OK, found.deviate, np.nan)
    below, above = (ndtr(deviate), ndtr(-deviate)) if found.ranks is None else found.ranks.T
    pvalue = pvalue_of(below, above, trial.scope.interest.focus.falling, alternative)
    return Outcomes(found.status, deviate**2, np.where(np.isnan(deviate), np.nan, pvalue))


def _tallied(found: Outcomes) -> tally.Tally:
    return {
        "statuses": np.bincount(found.status, minlength=len(Status) + len(LACKS)).astype(float),
        "roots": tally.count_roots(chdtri(1, np.clip(found.pvalue, 1e-300, 1))),
        "rejections": np.array([np.sum(found.pvalue <= at) for at in tally.LEVELS], float),
        "statistics": tally.power_sums(found.statistic, axis=0)[:3],
    }
