"""What a study simulates."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from jax import Array

from jweibull.custom.binding import Model
from jweibull.errors import DataError
from jweibull.lifetime.laws.catalogue import FamilyLike
from jweibull.recurrent.history import Repairs
from jweibull.studies.designs.life_population import life_design
from jweibull.studies.designs.one_design import Design
from jweibull.studies.designs.user_population import repairs_design, user_design

_OF_ANY_MODEL = ("model", "params", "data", "draws", "fixed")


def design(
    n: Any = None,
    *,
    failures: Any = None,
    censored_fraction: Any = None,
    shape: Any = 1.0,
    scale: Any = 1.0,
    family: FamilyLike = "weibull",
    cutoff: Any = None,
    censoring: str = "fixed",
    removals: Any = None,
    inspections: Any = None,
    entry: Any = None,
    covariates: Any = None,
    coefficients: Any = None,
    sampler: Callable[[Array], Any] | None = None,
    min_failures: int = 2,
    model: Model | str | None = None,
    params: Mapping[str, Any] | None = None,
    data: Any = None,
    draws: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    shape_covariates: Any = None,
    labelled: bool = True,
    stop: str | None = None,
    cluster: Any = None,
) -> Design:
    """A design for `simulate`. With no censoring given, samples are complete.

    `failures`, `censored_fraction`, `scale`, `cutoff` and `entry` take one value for all groups, or
    one for each. With one group, `cutoff` and `entry` may also have a value for each unit.

    Args:
        n: The number of units, or a list with the size of each group. `removals` imply it.
        failures: Stop each group at this failure (Type II).
        censored_fraction: The share expected to be censored. By default each group is stopped at
            its own quantile (Type I), and a regression at one time for all.
        shape: The true shape.
        scale: The true scale.
        family: The family or law that is drawn from and fitted, as in `fit`.
        cutoff: Stop at this time (Type I).
        censoring: How `censored_fraction` comes about: "fixed" as above; "random", with a hazard
            proportional to that of failure; or "uniform", as when units enter service steadily.
        removals: The survivors withdrawn at each failure (progressive Type II); a list of such
            lists for groups.
        inspections: The times of the inspections, which are all that is seen of a failure.
        entry: The age at which units come under observation (left truncation).
        covariates: Fixed covariates: a row for each unit or, if `n` is a list, for each level.
            They may change in `steps`, by one schedule or by one for each level.
        coefficients: The true intercept and slopes; by default log `scale` and zeros.
        sampler: Your own `sampler(key)`, in JAX, which returns a lifetime for each unit, group
            after group, for the design to censor; or (time, failed). The true parameters are then
            only what estimates are compared with.
        min_failures: A replicate with fewer failures is counted as having no estimate. With one
            failure the shape's estimate has no mean.
        model: A life model's name, as in `fit`. Or your own, from `jw.model`, with a `draw`, which
            takes the place of all the above.
        params: The true parameters, as a fit gives them.
        data: A sample, whose sizes, covariates and censoring every replicate shares; or `repairs`.
        draws: How many samples each replicate's expectations are taken over; by default 400.
        fixed: The values that each fit assumes. They are the true ones too, unless those are given.
        shape_covariates: As in `fit`.
        labelled: Whether the samples of competing modes say which mode each failure is of.
        stop: With both `failures` and `cutoff`, stop at the "first" or the "last" (hybrid). With
            `removals` and `cutoff`, at the "first" (progressive hybrid); or "adaptive", which runs
            to the last failure, but withdraws no unit between the cutoff and that failure.
        cluster: For `model="frailty"`: how many units in turn make a cluster, or each unit's label.

    Returns:
        A design, with `draw` for its samples, and its `params`, `information` and `bias`.

    Raises:
        DataError: The arguments are not valid, or do not go together.

    >>> import jweibull as jw
    >>> jw.design(n=[10, 15], failures=8, shape=2.0)
    weibull, Type II censored: n=[10, 15], failures=8, shape=2.0
    """
    given = dict(locals())
    defaults = {"n": None, **(design.__kwdefaults__ or {})}
    changed = [
        name
        for name, value in given.items()
        if value is not None and not (np.isscalar(value) and value == defaults[name])
    ]
    maker = functools.partial(_resized, {name: given[name] for name in changed})
    return dataclasses.replace(_made(given, changed), _maker=maker if data is None else None)


def _resized(given: dict[str, Any], units: int) -> Design:
    """The same test of so many units. Groups keep their shares, as do the failures it stops at."""
    sizes = np.asarray(given.get("n", 0))
    by_unit = any(np.size(given.get(name, 0)) > sizes.size for name in ("cutoff", "entry"))
    by_row = "covariates" in given and not sizes.ndim
    if by_unit or by_row or given.keys() & {"removals", "sampler"}:
        raise DataError("this design cannot be resized: give a function from n to a design")
    changes = {"n": apportioned(units, sizes.ravel() / sizes.sum()).reshape(sizes.shape)}
    if "failures" in given:
        changes["failures"] = np.ceil(changes["n"] * given["failures"] / sizes - 1e-9).astype(int)
    return design(**given | {name: value.tolist() for name, value in changes.items()})


def apportioned(units: int, shares: Any) -> Any:
    """Whole numbers that add up to `units`, by the largest remainders."""
    whole = np.floor(units * shares + 1e-9).astype(int)
    whole[np.argsort(whole - units * shares, kind="stable")[: units - whole.sum()]] += 1
    return whole


def _made(given: dict[str, Any], changed: list[str]) -> Design:
    model, params, data, fixed = (given[name] for name in ("model", "params", "data", "fixed"))
    if isinstance(data, Repairs):
        _refuse(
            [name for name in changed if name not in ("params", "data", "fixed")], "life models"
        )
        return repairs_design(params, data, fixed)
    if isinstance(model, Model):
        _refuse([name for name in changed if name not in _OF_ANY_MODEL], "life models")
        return user_design(model, params, data, given["draws"], fixed)
    _refuse([name for name in changed if name == "draws"], "your own model, given as model=")
    if model != "competing":
        _refuse([name for name in changed if name == "labelled"], "model='competing'")
    return life_design(given, changed)


def _refuse(stray: list[str], purpose: str) -> None:
    if stray:
        raise DataError(f"{stray[0]} is for {purpose}: see help(jw.design)")


def grid(**choices: Any) -> list[Any]:
    """A design for every combination of the listed values of `design`'s arguments.

    An argument that is not a list or a tuple is the same in all. Group sizes need a list within
    the list.

    Args:
        choices: The arguments of `design`.

    Returns:
        A list of designs, which `simulate` takes.

    Raises:
        DataError: One of the designs is not valid.

    >>> import jweibull as jw
    >>> len(jw.grid(n=[10, 20, [10, 10]], failures=[5, 8], shape=2.0))
    6
    """
    listed: list[Any] = [
        values if isinstance(values, list | tuple | range) else [values]
        for values in choices.values()
    ]
    return [design(**dict(zip(choices, row, strict=True))) for row in itertools.product(*listed)]
