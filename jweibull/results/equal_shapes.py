"""The test that groups, or a regression's levels, share every parameter but the scale."""

import contextlib
import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jweibull import columns
from jweibull.columns import Codes
from jweibull.engine.ranges import REAL
from jweibull.errors import DataError, NoEstimateError
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.subsets import subset
from jweibull.lifetime.life_model import LifeModel
from jweibull.results.answers import Test
from jweibull.results.hypothesis import Joint, joint_kind
from jweibull.results.joint_test import chi_squared, joint_test
from jweibull.results.nested_bootstrap import bootstrap_shape_scores
from jweibull.results.nesting import EQUAL_SHAPES, MAX_CORRECTED_GROUPS, bind_regrouped, by_level
from jweibull.results.solution import solution_of


class _SeparateFits(NamedTuple):
    """Of the groups that have a shape of their own."""

    log_likelihood: float  # the sum of their maxima
    rows: Codes
    group_count: int
    note: str  # on the other groups


def apart(life: LifeModel) -> tuple[LifeModel, list[int]]:
    """`LifeModel.apart`, if the gaps between groups can be coefficients."""
    wider, gaps = life.apart()
    for name in wider.shapes:
        kind = life.law.parameters[name]
        if not (kind.is_log_linear or kind == REAL) or life.block(name).held.any():
            raise DataError(
                f"the {name} is bounded or partly fixed, so only the likelihood ratio of separate "
                "fits tests that groups share it: use kind='lr'"
            )
    return wider, gaps


def equal_shapes(solution: Any, method: str | None, kind: Any, draws: Any, seed: Any) -> Test:
    problem = solution.problem
    if problem.law.clustered:
        raise DataError(
            "a cluster may span the groups, so they cannot be fitted apart: fit with "
            "shape_covariates=, and test those coefficients"
        )
    problem = by_level(problem) if problem.terms.covariates else problem
    problem.life.apart()  # for its checks
    is_automatic = kind in (None, "auto")
    if kind == "lr" or (is_automatic and method is not None):
        return _test_by_separate_fits(problem, method, solution.method.name != "mle")
    if method not in (None, "mle"):
        raise DataError(f"kind {kind!r} is of the plain likelihood: give no method")
    if not is_automatic:
        return _test_gaps(problem, joint_kind(problem, kind), draws, seed)
    if not problem.life.is_family:
        return _test_estimable_groups(problem, draws, seed)
    if problem.terms.groups <= MAX_CORRECTED_GROUPS:
        with contextlib.suppress(NoEstimateError):
            return _test_estimable_groups(problem, draws, seed)
    return bootstrap_shape_scores(solution_of(problem, "auto"), EQUAL_SHAPES, draws, seed)


def _test_estimable_groups(problem: Any, draws: Any, seed: Any) -> Test:
    """`_test_gaps` by "auto", among the groups that have a finite shape of their own."""
    fits = _fit_separately(problem, "mle")
    if fits.note:
        used, group = np.unique(problem.data.group[fits.rows], return_inverse=True)
        labels = tuple(problem.data.labels[index] for index in used)
        problem = bind_regrouped(
            problem, subset(problem.data, fits.rows, group=group, labels=labels)
        )
    test = _test_gaps(problem, "auto", draws, seed)
    return dataclasses.replace(test, note="; ".join(filter(None, [fits.note, test.note])))


def _test_gaps(problem: Any, kind: str, draws: Any, seed: Any) -> Test:
    """Test that the gaps between groups are 0, in the model in which each has its own shape."""
    life, gaps = apart(problem.life)
    try:
        wider = solution_of(problem.rebind(life), "mle")
    except NoEstimateError as error:
        raise NoEstimateError(
            "a group has no finite shape of its own. Use kind='lr', which leaves it out"
        ) from error
    return joint_test(wider, Joint.of_zeros(wider.problem, gaps, EQUAL_SHAPES), kind, draws, seed)


def _test_by_separate_fits(problem: Any, method: str | None, adjusted: bool) -> Test:
    """The likelihood ratio, in time linear in the groups."""
    life = problem.life
    shared = sum(at not in _own_places(life) for at in life.parameters.free)
    # Only an adjustment that is a sum over the groups is the same under both hypotheses.
    choices = ("mle", "cox-reid") if shared == 1 else ("mle",)
    chosen = columns.choice("method", method or choices[-adjusted], choices)
    fits = _fit_separately(problem, chosen)
    common = solution_of(problem.rebind(life, subset(problem.data, fits.rows)), chosen).own.peak
    kind, df = "lr" if chosen == "mle" else "lr, cox-reid", shared * (fits.group_count - 1)
    statistic = max(2 * (fits.log_likelihood - float(common)), 0.0)
    return Test(statistic, float(chi_squared(statistic, df)), df, kind, EQUAL_SHAPES, fits.note)


def _fit_separately(problem: Any, method: str) -> _SeparateFits:
    data = problem.data
    order = np.argsort(data.group, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(data.group, minlength=data.groups))[:-1])
    total, used, left_out = 0.0, [], []
    for group, (label, rows) in enumerate(zip(data.labels, members, strict=True)):
        part, life = subset(data, rows, group=None, labels=()), _of_one_group(problem.life, group)
        try:
            if not part.failures:
                raise NoEstimateError
            total += float(solution_of(problem.rebind(life, part), method).own.peak)
            used.append(rows)
        except NoEstimateError:
            left_out.append(label)
    if len(used) < 2:
        raise NoEstimateError("fewer than two groups have enough failures for a shape of their own")
    names = ", ".join(map(repr, left_out[:10])) + ", ..." * (len(left_out) > 10)
    note = f"left out, with no shape of their own: {names}" if left_out else ""
    return _SeparateFits(total, np.concatenate(used), len(used), note)


def _own_places(life: LifeModel) -> range:
    """Those of the numbers that belong to one group each."""
    span = life.block(life.law.acts_on).numbers
    return range(span.start, span.stop)


def _of_one_group(life: LifeModel, group: int) -> LifeModel:
    """With the same parameters fixed."""
    alone = dataclasses.replace(life, terms=Terms(), fixed={})
    if not life.fixed:
        return alone
    own = _own_places(life)
    kept = [
        at
        for at in range(life.parameters.size)
        if at not in own or at in own[group :: life.terms.groups]
    ]
    return alone.fixing({new: life.fixed[old] for new, old in enumerate(kept) if old in life.fixed})
