"""Fitting one sample."""

from collections.abc import Mapping, Sequence
from typing import Any, overload

from jweibull.custom import user_problem
from jweibull.custom.binding import Model
from jweibull.engine.methods import MethodLike
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError, warn_accuracy
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.laws.catalogue import FamilyLike, resolve_family, resolve_law
from jweibull.lifetime.life_binding import bind_sample
from jweibull.lifetime.life_model import LifeModel
from jweibull.numerics.loops import hosted
from jweibull.recurrent.history import Repairs
from jweibull.recurrent.power_law import bind_repairs
from jweibull.results import posteriors
from jweibull.results.fitted import Fit
from jweibull.results.lifetime_fit import LifetimeFit
from jweibull.results.repairs_fit import RepairsFit
from jweibull.results.solution import solution_of
from jweibull.runtime.waiting import waiting


@overload
def fit(data: Any, method: MethodLike = ..., *, model: Model, **options: Any) -> Fit: ...
@overload
def fit(data: Repairs, method: MethodLike = ..., **options: Any) -> RepairsFit: ...
@overload
def fit(
    data: Sample,
    method: MethodLike = ...,
    family: FamilyLike = ...,
    *,
    model: str | None = ...,
    **options: Any,
) -> LifetimeFit: ...
def fit(  # type: ignore[misc]
    data: Any,
    method: MethodLike = "auto",
    family: FamilyLike = "weibull",
    *,
    model: Model | str | None = None,
    interest: TargetLike | None = None,
    group: Any = None,
    covariates: Any = None,
    draws: int | None = None,
    seed: int = 0,
    fixed: Mapping[str, Any] | None = None,
    shape_covariates: str | Sequence[str] | None = None,
    components: int | None = None,
) -> Fit:
    """Estimate the parameters of a life model, or of your own.

    Args:
        data: From `sample`, `interval_sample`, `repairs`, `read` or `dataset`; for your own
            model, any pytree.
        method: A name from docs/methods.md, a `method` or an `estimator`, or a function of a point
            that returns what to add to the profile log-likelihood. "auto" chooses.
        family: A name from docs/laws.md, or a law made by `distribution` or `family`.
        model: "threshold", "limited", "mixture", "competing" or "frailty"; or your own, from
            `jw.model`.
        interest: What the method adjusts: a target, as `Fit.interval` takes one. For a life model
            it is by default the shape.
        group: The group that a life model's `interest` is in.
        covariates: The covariates at which the quantity is taken.
        draws: How many samples your model's expectations are taken over; by default up to 10,000.
        seed: The seed of those random draws.
        fixed: Values for parameters that are not to be estimated, such as {"shape": 2.0}.
        shape_covariates: The names of the sample's covariates that the log shape depends on too;
            "group" gives each group a shape.
        components: How many a mixture has, or how many unlabelled modes compete; by default 2.

    Returns:
        A fit, which prints as a table, and has `params`, `interval` and `test`.

    Raises:
        DataError: The input is not valid, or the method does not apply to it.
        NoEstimateError: The method applies, but has no finite estimate.

    >>> import jweibull as jw
    >>> fit = jw.fit(jw.dataset("aircraft-components"))
    >>> fit.method, round(fit.shape, 4), round(fit.mle.shape, 4)
    ('yang-xie', 1.2045, 1.4175)
    """
    with waiting("fitting"), hosted():
        kind: type[Fit] = Fit if isinstance(model, Model) else LifetimeFit
        if isinstance(data, Repairs):
            if family != "weibull" or model or shape_covariates or components:
                raise DataError("repairs are fitted by the power-law process: give no other model")
            problem: Any = bind_repairs(data, fixed)
            kind = RepairsFit
        elif isinstance(model, Model):
            if resolve_family(family) != resolve_family("weibull"):
                raise DataError("a family is for life models: give a model or a family, not both")
            if shape_covariates is not None or components is not None:
                raise DataError("shape_covariates and components are for life models")
            problem = user_problem.bind(model, data, fixed, draws, seed)
        else:
            law = resolve_law(model, family, components, len(getattr(data, "modes", ())))
            if not isinstance(data, Sample):
                raise DataError(
                    f"fit takes a sample, not {type(data).__name__}: wrap it in jw.sample(...), or "
                    "give a model= of your own"
                )
            life = LifeModel.of(law, Terms.of(data), shape_covariates, fixed, data.modes)
            problem = bind_sample(life, data)
        solution = solution_of(problem, method, problem.interest(interest, group, covariates))
    for remark in filter(None, posteriors.remarks(solution)[:1]):
        warn_accuracy(remark)
    return kind(data, solution)
