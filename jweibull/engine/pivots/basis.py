"""The pivot behind each kind of interval and test, for one fit or for one replicate."""

from typing import Any, NamedTuple

from jweibull.engine.charts import Focus
from jweibull.engine.covariances import Summit
from jweibull.engine.estimate import Estimate
from jweibull.engine.methods import Method
from jweibull.engine.pivots import pivot as pivots
from jweibull.engine.pivots.choice import FUNCTION, OF_POSTERIOR
from jweibull.engine.pivots.pivot import Pivot
from jweibull.engine.pivots.signed_root import Footing, SignedRoot
from jweibull.engine.pivots.soundness import Verdict, examine
from jweibull.engine.profile import Profile, Search
from jweibull.numerics.trees import Leaf


def uses_own_estimate(kind: str, of_interest: bool) -> bool:
    """Whether this kind of interval rests on the fit's own method, and not on the MLE.

    `of_interest` says that the target is the fit's interest parameter.
    """
    return kind in ("widened", "wald", "robust", *OF_POSTERIOR) or (kind == "lr" and of_interest)


class Basis(NamedTuple):
    """What the pivots of one kind have in common, whatever their focus."""

    profile: Profile  # of the estimate `own`, as its method prepared it
    own: Estimate
    mle: Estimate
    shared: Any  # by kind: the exact pivots, an information, a `Summit`, a posterior, or None
    verdict: Verdict | None = None  # on r*, for one focus
    footing: Footing | None = None  # for the same focus

    @classmethod
    def of(
        cls,
        kind: str,
        method: Method,
        profile: Profile,
        own: Estimate,
        mle: Estimate,
        search: Search,
    ) -> Basis:
        """The basis for `kind`. For those `ON_COVARIANCES`, the likelihood is from `for_roots`."""
        likelihood: Any = profile.likelihood
        shared: Any = None
        if kind == "exact":
            shared, profile = likelihood.exact_pivots(mle, search), Profile(likelihood.bare())
        elif kind in ("wald", "robust"):
            shared = pivots.own_information(profile, own, method.has_likelihood)
        elif kind == "rstar":
            shared = Summit.of(likelihood, mle.theta)
        elif kind in OF_POSTERIOR:
            shared = method.estimator.integral(profile, mle)  # type: ignore[union-attr]
        return cls(profile, own, mle, shared)

    def examined(self, focus: Focus, search: Search, gives_way: Leaf) -> tuple[Verdict, Footing]:
        """`examine(root, gives_way)` for this focus, and the footing, so that it can be reused."""
        root = self.root(focus, search)
        return examine(root, gives_way), root.footing

    def root(self, focus: Focus, search: Search) -> SignedRoot:
        """r and r* for this focus."""
        asked = Profile(self.profile.likelihood, focus)
        return SignedRoot(asked, self.mle, search, self.shared, self.footing)

    def pivot(self, kind: str, method: Method, focus: Focus, search: Search) -> Pivot:
        """The pivot for `focus`. `method` is the fit's; or for a `FUNCTION`, its `PointPivot`."""
        asked = Profile(self.profile.likelihood, focus)
        if kind == "exact":
            return self.shared.pivot(asked)
        if kind in ("wald", "robust"):
            return pivots.wald(asked, self.own.theta, self.shared, robust=kind == "robust")
        if kind in OF_POSTERIOR:
            return self.shared.marginal(focus).pivot(focus.natural if kind == "hpd" else None)
        if kind == "rstar":
            return pivots.modified_root(self.root(focus, search), self.verdict)
        if kind == FUNCTION:
            return pivots.of_points(asked, method.adjustment, self.mle, search)
        if kind == "modified":
            return pivots.modified_ratio(asked, self.mle, search)
        if kind == "widened":
            return pivots.widened(asked, self.own, self.mle, search)
        if method.adjustment is not None:
            return pivots.adjusted_ratio(
                self.profile, method.adjustment, self.own, self.mle, search
            )
        return pivots.likelihood_ratio(asked, self.mle, search)
