"""The methods for a location-scale family with nothing fixed, and where each applies."""

import dataclasses
import functools

from jweibull.engine.methods import Method
from jweibull.lifetime.data.sample import Setting
from jweibull.lifetime.laws.families import WEIBULL, Family
from jweibull.lifetime.schemes.stops import SCHEMES
from jweibull.lifetime.weibull import shape_adjustments as adjustments
from jweibull.lifetime.weibull import unbiased
from jweibull.lifetime.weibull.centered import center_score
from jweibull.lifetime.weibull.classical import formulas, quantiles
from jweibull.lifetime.weibull.classical.least_squares import RankRegression

_RIGHT_CENSORED = ("complete", "type2", "type1", "multiple")
_STOPPED = ("complete", "type2", "type1")
_MAX_FIRST_ORDER_GROUPS = 16  # with more, the bias that "unbiased" leaves in each can add up


@dataclasses.dataclass(frozen=True, repr=False)
class ShapeMethod(Method):
    needs: str | None = "family"
    schemes: tuple[str, ...] = tuple(SCHEMES)
    weibull_only: bool = False
    one_population: bool = False
    regression: bool = True
    truncation: bool = True
    ranked: bool = False  # whether each failure needs a row of its own


_weibull_rule = functools.partial(
    ShapeMethod, schemes=_RIGHT_CENSORED, weibull_only=True, truncation=False
)
_classical = functools.partial(
    ShapeMethod, schemes=_RIGHT_CENSORED, one_population=True, truncation=False
)
_from_ranks = functools.partial(_classical, ranked=True)
_complete = functools.partial(_from_ranks, schemes=("complete",))

FOR_SHAPES = {
    entry.name: entry
    for entry in (
        _weibull_rule(
            "yang-xie", "Yang-Xie modified likelihood", adjustments.yang_xie, one_population=True
        ),
        _weibull_rule("yang-lin", "Yang-Lin modified likelihood", adjustments.yang_lin),
        _weibull_rule(
            "yang-lin-tuned",
            "Yang-Lin likelihood, tuned for Type I groups",
            adjustments.yang_lin_tuned,
            schemes=("complete", "type1"),
            regression=False,
        ),
        _weibull_rule(
            "centered",
            "profile likelihood with a centred score",
            center_score,
            schemes=("complete", "type1"),
            regression=False,
        ),
        ShapeMethod(
            "unbiased",
            "Cox-Reid likelihood, charged for its remaining bias",
            unbiased.unbiased,
            expectations=True,
            preparation=unbiased.charged,
        ),
        ShapeMethod(
            "fraser-reid",
            "modified likelihood, by ancillary directions",
            adjustments.fraser_reid,
            schemes=_RIGHT_CENSORED,
        ),
        _from_ranks("lse", "rank regression of probability on time", None, RankRegression(False)),
        _from_ranks("als", "rank regression of time on probability", None, RankRegression(True)),
        _complete("quantile", "medians over pairs of failures", None, quantiles.PairMedians()),
        _complete("simple", "two sample quantiles", None, quantiles.simple, weibull_only=True),
        _classical("menon", "Menon's moment estimate", None, formulas.menon, weibull_only=True),
        _classical(
            "ross",
            "the MLE with Ross's correction",
            None,
            formulas.ross,
            schemes=("complete", "type2"),
            weibull_only=True,
        ),
    )
}


def obstacle(rule: Method, setting: Setting, family: Family, of_shape: bool) -> str | None:
    """What about `setting` one of these methods does not apply to, if anything."""
    if not isinstance(rule, ShapeMethod):
        return None
    if rule.adjustment is not None and not of_shape:
        return "an interest parameter other than the shape"
    if setting.scheme not in rule.schemes:
        return f"{SCHEMES[setting.scheme]} data (scheme {setting.scheme!r})"
    if rule.weibull_only and family is not WEIBULL:
        return f"the {family.name} family"
    if setting.regression and (rule.one_population or not rule.regression):
        return "a regression"
    if rule.one_population and setting.groups > 1:
        return "several groups"
    if setting.truncated and not rule.truncation:
        return "left-truncated data"
    return None


def automatic(setting: Setting, family: Family, of_shape: bool) -> tuple[str, ...]:
    """What `auto` tries, in order. docs/methods.md gives the evidence."""
    stopped = setting.scheme in _STOPPED and not setting.truncated
    if not of_shape:  # Cox–Reid would need nuisance parameters that are orthogonal to it
        return "severini" if stopped else "severini-empirical", "mle"
    # Under Type I, the bias of "yang-lin" does not vanish as groups are added.
    is_type1_groups = setting.groups > 1 and setting.scheme == "type1"
    is_plain_weibull = stopped and family is WEIBULL and not setting.regression
    if is_plain_weibull and is_type1_groups and setting.groups > _MAX_FIRST_ORDER_GROUPS:
        return "centered", "cox-reid", "mle"
    if not is_plain_weibull or is_type1_groups:
        return "unbiased", "cox-reid", "mle"
    # These have a maximum whenever there are more failures than they charge for.
    name = "yang-xie" if setting.groups == 1 else "yang-lin"
    if setting.scheme == "type1":
        return (name,) if setting.fewest_failures > 1 else (name, "mle")
    return (name,) if setting.fewest_failures > setting.groups + 1 else (name, "cox-reid", "mle")
