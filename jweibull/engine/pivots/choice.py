"""The one rule for which pivot gives an interval or a test, for a fit and for a replicate.

The rule is plain Python, and sees a sample only through a few codes, its `Findings`. A fit asks it
again after each new finding. A study does the same for all the replicates that share theirs.
"""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

from jweibull.errors import DataError, NoEstimateError
from jweibull.numerics.loops import arrays
from jweibull.numerics.trees import Leaf

# Best first.
KINDS = ("exact", "rstar", "bootstrap", "lr", "wald", "robust", "widened", "spacings", "modified")
ON_COVARIANCES = ("rstar", "modified")  # the kinds that need the covariances of the scores
OF_POSTERIOR = ("credible", "hpd")
ONE_SIDED = "one-sided"
FUNCTION = "function"  # the kind of a `PointPivot`
_AGREEMENT = 1.95  # an estimate must lie inside its 95% interval
_LAST_RESORTS = {"lr": "widened", "widened": "wald"}  # the kind to try if each fails


class Irregularity(enum.IntEnum):
    """Why the chi-squared and r* do not hold for a sample."""

    NONE = 0
    NO_MLE = 1
    ON_A_BOUND = 2
    ABRUPT_START = 3  # the density rises from a threshold as a power of at most 1
    MAYBE_ABRUPT_START = 4


class Doubt(enum.IntEnum):
    """Why a pivot that was tried cannot be trusted."""

    NONE = 0
    UNSTEADY = 1  # r* does not fall steadily with r
    CONTRADICTS = 2  # the 95% interval excludes the estimate
    NO_SPACINGS = 3  # the product of spacings has no maximum
    LARGE_CORRECTION = 4  # r* − r is too large, and there are many nuisance parameters
    OUT_OF_RANGE = 5  # an expectation is infinite, since the support depends on θ


_DOUBTS = {Doubt.UNSTEADY: "does not fall steadily", Doubt.CONTRADICTS: "contradicts the estimate"}
LARGE_CORRECTION = "the correction of r* for the nuisance parameters is too large to be trusted"
_MOVING_RANGE = "the model's range moves with its parameters, so r* is by empirical covariances"


class Request(NamedTuple):
    """What was asked for, and what applies to the model whatever its sample."""

    target: str
    kind: str  # as it was given
    usual: str  # the kind for a regular sample
    without_mle: str  # the kind for a sample that has an estimate but no MLE
    method_is_ours: bool  # whether "auto" chose the method
    unbounded: bool  # whether the likelihood has no upper bound, as with a threshold
    has_spacings: bool  # whether the product of spacings can then stand in for it
    exact_note: str = ""
    function: Any = None  # the `PointPivot`, if the kind is `FUNCTION`
    is_adjusted: bool = False  # whether the fit maximised an adjusted likelihood for this target

    @property
    def cautious(self) -> bool:
        """Whether a sample counts as irregular if its estimate's errors allow that it is."""
        return (self.kind, self.usual) == ("auto", "rstar")


class Findings(NamedTuple):
    """What has been learnt of one sample so far."""

    irregularity: int = Irregularity.NONE
    side_barred: int = 0  # as `Focus.side_barred` gives it
    doubts: tuple[int, ...] = ()  # a `Doubt` for each pivot that has been tried and refused


class Choice(NamedTuple):
    """The kind of pivot to use, a `note` for the user, and the checks that it must pass."""

    kind: str
    note: str = ""
    side_barred: int = 0  # 1 if there is a lower limit only, and −1 if an upper one only
    by_spacings: bool = False  # whether the product of spacings takes the likelihood's place
    has_successor: bool = False  # whether another pivot is to be tried if this one fails
    must_be_steady: bool = False  # whether r* must hold at every level, so that the levels nest
    must_agree: bool = False  # whether the interval must hold the estimate
    empirical: bool = False  # whether sums over the sample's units stand in for expectations
    function: Any = None  # as the request's

    @property
    def name(self) -> str:
        """The kind, as the answer gives it."""
        if self.function is not None:
            return str(self.function.name)
        return ONE_SIDED if self.side_barred else self.kind

    def doubt(self, verdict: Callable[[], Any], at_estimate: Callable[[], Leaf]) -> Leaf:
        """The `Doubt` about the chosen pivot. The arguments are called only if needed.

        `verdict()` is the `Verdict` on r*, and `at_estimate()` the pivot at the fit's estimate.
        """
        xp, found = arrays(), arrays().asarray(Doubt.NONE)
        if self.must_agree:
            found = xp.where(xp.abs(at_estimate()) < _AGREEMENT, found, Doubt.CONTRADICTS)
        if self.must_be_steady:
            found = xp.where(verdict().sound, found, Doubt.UNSTEADY)
            found = xp.where(verdict().too_large, Doubt.LARGE_CORRECTION, found)
        if self.kind == "rstar" and not self.empirical:
            found = xp.where(verdict().out_of_range, Doubt.OUT_OF_RANGE, found)
        return found


def choose_pivot(request: Request, findings: Findings, why: str) -> Choice:
    """The pivot to try next. `why` is the sample's irregularity, in words.

    docs/intervals.md gives the evidence for the rule.
    """
    spacings = request.has_spacings and Doubt.NO_SPACINGS not in findings.doubts
    choice = _first_choice(request, findings, why, spacings)
    if choice.kind == "spacings" and Doubt.NO_SPACINGS in findings.doubts:
        raise NoEstimateError(
            "the product of spacings has no maximum for this sample: use kind='lr'"
        )
    by_spacings = choice.kind == "spacings" or (choice.kind == "bootstrap" and spacings)
    needs_mle = not (by_spacings or choice.kind in ("wald", "robust", *OF_POSTERIOR))
    if findings.irregularity == Irregularity.NO_MLE and needs_mle:
        remedy = ": use kind='wald'" * (request.without_mle == "wald")
        raise NoEstimateError(
            f"intervals and tests rest on the MLE, and this sample has none{remedy}"
        )
    # If both the method and the kind were left to us, they must agree.
    vouched = request.kind == "auto" and request.method_is_ours
    for doubt in findings.doubts:
        choice = _after(choice, Doubt(doubt), request)
    # With many nuisance parameters the MLE is what is wrong, and the interval must not follow it.
    crowded = Doubt.LARGE_CORRECTION in findings.doubts
    can_yield = vouched and bool(choice.note) and not (choice.side_barred or crowded)
    has_successor = choice.kind == "rstar" or (can_yield and choice.kind in _LAST_RESORTS)
    return choice._replace(
        by_spacings=by_spacings,
        function=request.function,
        has_successor=has_successor or (crowded and choice.kind == "modified"),
        must_be_steady=choice.kind == "rstar" and request.kind == "auto",
        must_agree=has_successor and vouched,
    )


def _after(choice: Choice, doubt: Doubt, request: Request) -> Choice:
    """The choice that replaces one refused for this `doubt`."""
    if doubt == Doubt.NO_SPACINGS:
        return choice
    if doubt == Doubt.OUT_OF_RANGE:
        return Choice("rstar", _MOVING_RANGE, empirical=True)
    if doubt == Doubt.LARGE_CORRECTION:
        note = f"{LARGE_CORRECTION}, so the ratio of an adjusted likelihood is used"
        kind = "lr" if request.is_adjusted else "modified"
        return Choice(kind, note, empirical=choice.empirical and kind != "lr")
    if choice.kind == "modified":
        return Choice(
            "lr", f"{LARGE_CORRECTION}, and the plain likelihood ratio may be far off too"
        )
    note = f"r* {_DOUBTS[doubt]} for this sample, so a simpler kind is used"
    return Choice(
        _LAST_RESORTS.get(choice.kind, "lr"), note if choice.empirical else choice.note or note
    )


def _first_choice(request: Request, findings: Findings, why: str, spacings: bool) -> Choice:
    """The choice before any doubts. `spacings` says that the product of spacings is available."""
    no_mle, side = findings.irregularity == Irregularity.NO_MLE, findings.side_barred
    kind = request.without_mle if no_mle else request.usual
    if kind in OF_POSTERIOR:
        return Choice(kind)
    if kind == "exact":
        return Choice(kind, request.exact_note)
    if not findings.irregularity or kind == "bootstrap" or (no_mle and not request.unbounded):
        return Choice(kind)
    if kind in ("wald", "robust") and side and not request.unbounded:
        raise DataError(f"kind {kind!r} does not apply here: {why}. Use lr")
    ratio = "spacings" if kind == "spacings" or spacings else "lr"
    if side and (kind in ("rstar", "spacings") or request.kind == "auto"):
        only = "a lower limit only" if side > 0 else "an upper limit only"
        return Choice(ratio, f"{why}, so {request.target} has {only}, by {ratio}", side)
    if kind == "spacings":
        return Choice(kind)
    if kind == "rstar" and spacings:
        return Choice(ratio, f"{why}, so the product of spacings stands in for the likelihood")
    note = f"{why}, so the chi-squared is only a guide: check it with kind='bootstrap'"
    return Choice("lr" if kind == "rstar" else kind, note)
