"""One kind of interval or test for one target, tried on each of a study's samples."""

import copy
import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.engine.methods import MethodLike
from jweibull.engine.pivots.choice import (
    KINDS,
    OF_POSTERIOR,
    ON_COVARIANCES,
    ONE_SIDED,
    Choice,
    Findings,
    Irregularity,
    choose_pivot,
)
from jweibull.engine.pivots.functions import KindLike
from jweibull.engine.posterior.integral import EFFORT
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError, NoEstimateError, Status
from jweibull.numerics.loops import hosted
from jweibull.numerics.trees import Leaf
from jweibull.studies import tally
from jweibull.studies.checkpoint import get_auto_of_release_0_2, own_path, read_identity
from jweibull.studies.experiment import Experiment
from jweibull.studies.judging import UNSETTLED, Asked, Judgement, Recipe, judged
from jweibull.studies.passes import Pass, PathLike
from jweibull.studies.scope import Scope
from jweibull.studies.screening import is_worth_screening

_SCREENED_STUDY = 2000  # replicates; with fewer, compiling a screen takes longer than it saves
# Where a program for an interval takes minutes to compile, the host judges this many sooner.
_MOST_HOSTED = 3000
# About how many plain replicates one replicate of each kind of interval costs.
_EFFORT = {"exact": 16, "rstar": 4, "credible": EFFORT, "hpd": EFFORT}


class Intervals(NamedTuple):
    """Each replicate's interval, and the normal deviate at the true value; NaN if it has none."""

    low: Floats
    high: Floats
    deviate: Floats


class Verdicts(NamedTuple):
    """Of each replicate."""

    judgement: Judgement
    first_kind: Leaf  # that it was given before any doubt, by its place in `Trial.names`
    kind: Leaf

    @property
    def probe(self) -> Floats:
        found = self.judgement
        values = [found.distance, found.deviate if found.width is None else found.width]
        return np.where(found.status == Status.OK, values, np.nan)


def scope_of(study: Scope, asked: tuple[TargetLike | None, Any, Any], null: Any) -> Scope:
    """For the target, group and covariates that were `asked`, or else for the study's own."""
    if any(part is not None for part in asked):
        target = asked[0] or study.interest.target
        study = Scope.of(study.design, study.replicates, target, *asked[1:])
    return study.testing(null)


class Trial(Pass):
    """One kind of interval for one target, tried on a study's samples.

    It is judged by whether it holds the true value; or if `testing`, the `null`, or the study's.
    """

    def __init__(
        self,
        experiment: Experiment,
        asked: tuple[TargetLike | None, Any, Any],
        kind: KindLike,
        method: MethodLike,
        tail: float,
        *,
        draws: int = 999,
        widths: bool = False,
        testing: bool = False,
        null: Any = None,
        screens: bool = True,
        is_of_release_0_2: bool = False,
    ) -> None:
        options = {
            "draws": draws,
            "widths": widths,
            "testing": testing,
            "null": null,
            "screens": screens,
        }
        self._make_alike = functools.partial(
            Trial, experiment, asked, kind, method, tail, **options
        )
        self.experiment, scope = experiment, experiment.scope
        self.scope = scope_of(
            scope if testing else dataclasses.replace(scope, null=None), asked, null
        )
        target, focus = self.scope.interest
        is_automatic = method == "auto"
        chosen = scope.method(
            get_auto_of_release_0_2(scope) if is_automatic and is_of_release_0_2 else method
        )
        self.identity = {"interest": self.scope.identity, "method": chosen.name, "tail": tail}
        if scope.problem.needs_automatic_method(kind, target, chosen) and not is_of_release_0_2:
            scope, method = self.scope, "auto"
            chosen = scope.method(method)
            self.identity["interval_method"] = chosen.name
        how = scope.interest, method == "auto"
        self._request = scope.problem.request(kind, target, chosen, *how)
        if (function := self._request.function) is not None and function.foreign:
            with hosted():
                function = function.traced(self.scope.example_point())
            self._request = self._request._replace(function=function)
        # For a sample that has no MLE, the method may be another.
        rescuer = chosen.chain[-1] if chosen.chain[-1].rescues else chosen
        self._for_rescuer = functools.partial(scope.problem.request, kind, target, rescuer, *how)
        usual = self._request.usual
        self.kind = usual if function is None else function.name
        alone = function is not None or usual in OF_POSTERIOR
        self.names = (self.kind,) if alone else (*KINDS, ONE_SIDED)
        self.widths = bool(widths) or usual == "hpd"
        draws = columns.whole_number("draws", draws, int(np.ceil(1 / tail - 1 - 1e-9)))
        draws *= usual == "bootstrap"
        of_interest = self.scope.interest.same(scope.interest)
        adjusted = of_interest and chosen.adjustment is not None
        self._request = self._request._replace(is_adjusted=adjusted)
        self._recipe = Recipe(
            chosen,
            of_interest,
            self._request.cautious,
            draws,
            self.widths,
            testing,
            deviates=function is not None,
        )
        effort = _EFFORT.get(usual, 1)
        self._plan = scope.design._plan(
            effort * scope.replicates, [chosen, function or chosen], usual in ON_COVARIANCES
        )
        self.blocking = self._plan.blocking(
            scope.replicates, 1 if draws else experiment.resources.block_size, effort
        )
        self._screens = screens and not self.widths and scope.replicates >= _SCREENED_STUDY
        self._may_be_hosted = self._plan.model.is_slow_to_compile and not (draws or alone)
        normal = -NormalDist().inv_cdf(tail)
        self._asked = Asked(scope.interest.focus, focus, self.scope.tested, tail, normal)
        what = (
            f"test of {target!r} = {self.scope.tested:g}" if testing else f"interval for {target!r}"
        )
        self.title = f"{getattr(kind, '__name__', kind)} {what}"
        self.identity |= {"draws": draws, "widths": self.widths}

    def match_checkpoint(self, checkpoint: PathLike | None) -> Trial:
        """Return this trial, or the one with the defaults under which its stored part began."""
        stored = (
            None if checkpoint is None else read_identity(own_path(Path(checkpoint)), self.title)
        )
        names = "method", "interval_method"
        if stored is None or all(stored.get(name) == self.identity.get(name) for name in names):
            return self
        earlier = self._make_alike(is_of_release_0_2=True)
        earlier.title = self.title
        return earlier

    def _choice(self, findings: Findings) -> Choice | None:
        """None where a fit would raise an error."""
        try:
            no_mle = findings.irregularity == Irregularity.NO_MLE
            choice = choose_pivot(self._for_rescuer() if no_mle else self._request, findings, "")
        except DataError, NoEstimateError:
            return None
        return choice._replace(note="")

    def outcomes(self, first: int, used: int) -> Verdicts:
        """All are taken to be regular at first. Those found not to be are judged again."""
        whole, kinds, replicates = None, np.zeros((2, used), int), self.experiment.replicates
        pending = [(Findings(), np.arange(used), self._screens)]
        while pending:
            findings, rows, screens = pending.pop()
            if (choice := self._choice(findings)) is None:
                assert whole is not None
                no_mle = findings.irregularity == Irregularity.NO_MLE
                whole.status[rows] = Status.NO_MAXIMUM if no_mle else Status.NOT_APPLICABLE
                continue
            screening = screens and is_worth_screening(choice, self._plan.model.is_tame)
            # Every replicate has a first look. For a later one, each span is taken to be like this.
            in_all = replicates if whole is None else len(rows) * -(-replicates // self.span)
            found = self._judged(first + rows, findings, choice, screening, in_all)
            whole = whole or found
            for every, part in zip(jax.tree.leaves(whole), jax.tree.leaves(found), strict=True):
                every[rows] = part
            kinds[int(any(findings.doubts)) :, rows] = self.names.index(choice.name)
            pending += _regrouped(findings, rows, found, screens)
        assert whole is not None
        return Verdicts(whole, *kinds)

    def _judged(
        self, numbers: Leaf, findings: Findings, choice: Choice, screening: bool, in_all: int
    ) -> Judgement:
        """The replicates with these numbers. About `in_all` of the study's need this choice."""
        seed, about = self.experiment.seed, (self._plan, self._asked, np.array(findings[:2]))
        if self._may_be_hosted and in_all < _MOST_HOSTED:
            return judged.one_by_one(seed, numbers, *about, self._recipe, choice)
        recipe = self._recipe._replace(screening=screening)
        return judged.each(seed, numbers, self.blocking, *about, recipe, choice)

    def intervals(self, replicates: int) -> Intervals:
        """Of the first few replicates."""
        with_deviates = copy.copy(self)
        with_deviates._recipe = self._recipe._replace(deviates=True)
        found = with_deviates.every_outcome(replicates).judgement
        parts = *found.limits.T, found.deviate
        return Intervals(*(np.where(found.status == Status.OK, part, np.nan) for part in parts))

    def tallied(self, verdicts: Verdicts) -> tally.Tally:
        """`misses` counts the intervals that are too low, and too high."""
        found, *kinds = verdicts
        fine, order = found.status == Status.OK, -1 if self.scope.interest.focus.falling else 1
        sums = {
            "statuses": tally.count_statuses(found.status),
            "misses": np.array([found.below[fine].sum(), found.above[fine].sum()][::order], float),
            "kinds": np.array(
                [np.bincount(each[fine], minlength=len(self.names)) for each in kinds], float
            ),
            "fallbacks": np.array(np.not_equal(*kinds)[fine].sum(), float),
        }
        if self.widths:
            with np.errstate(all="ignore"):
                lengths = np.diff(found.limits[fine]).ravel() / self.scope.unit
                sums["widths"] = tally.power_sums(found.width[fine], axis=0)[:3]
                sums["lengths"] = tally.power_sums(lengths, axis=0)[:3]
        if self._request.function is not None:
            signs = np.sign(found.deviate * found.distance)
            sums["signs"] = np.array([np.sum(signs == side) for side in (-1, 1)], float)
        return sums

    def checked(self, sums: tally.Tally) -> tally.Tally:
        """Raise if a user's pivot mostly has the sign of the value less the estimate."""
        right, wrong = sums.get("signs", (0, 0))
        if wrong > right / 2 and wrong > 0.3 * self.experiment.replicates:
            raise DataError(self._request.function.wrong_sign)
        return sums


def _regrouped(
    findings: Findings, rows: Leaf, found: Judgement, screens: bool
) -> Iterator[tuple[Findings, Leaf, bool]]:
    """The replicates of which something new was found, by what that is; and whether to screen."""
    again = np.flatnonzero((found.news != [*findings[:2], 0]).any(axis=1))
    for news in np.unique(found.news[again], axis=0):
        irregularity, side, doubt = news.tolist()
        these = rows[again[(found.news[again] == news).all(axis=1)]]
        if doubt == UNSETTLED:
            yield findings, these, False
        else:
            doubts = (*findings.doubts, doubt) if doubt else ()
            yield Findings(irregularity, side, doubts), these, screens and not doubt
