"""The choice between a common shape and a shape per group, for a printed fit."""

import dataclasses
import functools
import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from jweibull.columns import Codes, Flags
from jweibull.errors import DataError, NoEstimateError, suppress_accuracy_warnings
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.subsets import subset
from jweibull.lifetime.life_model import LifeModel
from jweibull.numerics.loops import hosted
from jweibull.results.answers import EQUAL_GROUP_SHAPES, SHAPE_SIGNIFICANCE, SIGNIFICANCE, Test
from jweibull.results.drafting import MOST_SHOWN, Draft
from jweibull.results.hypothesis import Joint
from jweibull.results.joint_test import joint_test
from jweibull.results.replacement import Replacement, replacement
from jweibull.results.solution import solution_of

# The test uses an evenly spaced subset of the groups beyond these counts, to bound its time.
_MAX_TESTED_GROUPS, _MAX_TESTED_REGRESSION_GROUPS = 128, 32
FIXED_SHAPE_NOTE = (
    "too few failures for a shape of its own, so its estimates and any forecast assume the common "
    "shape, and it has no limits, ratio or replacement age"
)
_MAX_JOINT_GROUPS = 500  # a joint fit with a shape per group has a dense information matrix


@dataclasses.dataclass(frozen=True, eq=False)
class ShapeSelection:
    """The model that a summary, its plots, its forecast and its replacement ages all use.

    "Shape" means every parameter that the groups share, except covariate coefficients. A group
    with too few failures to estimate its own has them fixed at the common estimate.
    """

    common_fit: Any
    test: Test | None = None
    own_names: tuple[str, ...] = ()  # the parameters that vary by group, beside the scale
    notes: tuple[str, ...] = ()
    _group_fits: dict[int, Any] = dataclasses.field(default_factory=dict, init=False)

    @property
    def has_own_shapes(self) -> bool:
        return bool(self.own_names)

    @property
    def has_separate_fits(self) -> bool:
        """Whether the groups share no parameter, so that each can be fitted alone."""
        return self.has_own_shapes and _is_separable(self.common_fit, self.own_names)

    @functools.cached_property
    def fit(self) -> Any:
        """The fit of all groups under the selected model."""
        fit, group_count = self.common_fit, self.common_fit.data.groups
        if not self.has_own_shapes:
            return fit
        if group_count > _MAX_JOINT_GROUPS:
            raise DataError(
                f"a joint fit with a shape per group takes at most {_MAX_JOINT_GROUPS} groups, "
                f"and there are {group_count}: use --common-shape, or common_shape=True"
            )
        return _fit_jointly(fit, fit.data, self.own_names, self.is_own_shape)

    @functools.cached_property
    def is_own_shape(self) -> Flags:
        """For each group, whether its shape is estimated, and not fixed at the common estimate."""
        data = self.common_fit.data
        if self.has_separate_fits:
            return np.array([self.has_own_shape(index) for index in range(data.groups)])
        return _has_enough_failures(data)

    @property
    def has_fixed_shapes(self) -> bool:
        """Whether some group's shape is assumed, so that a confidence band would be too narrow."""
        return self.has_own_shapes and not self.is_own_shape.all()

    def withhold_limits(self, draft: Draft) -> None:
        """Make `draft` omit the limits of each group whose shape is assumed, and note that."""
        if self.has_fixed_shapes:
            labels = list(itertools.compress(self.common_fit.data.labels, ~self.is_own_shape))
            draft.groups_without_limits = frozenset(labels)
            draft.notes.append(f"group {format_labels(labels)}: {FIXED_SHAPE_NOTE}")

    def plan_replacement(
        self,
        costs: tuple[float, float],
        level: float,
        kind: str,
        side: str,
        group: Any,
        covariates: Any,
    ) -> Replacement | None:
        """Return one group's replacement age, or None if the group has too few failures."""
        fit, index = self.common_fit, None
        if fit.data.groups > 1:
            index = int(fit._problem.terms.which(group))
        if index is not None and self.has_separate_fits:
            if not self.has_own_shape(index):
                return None
            fit, group = self.fit_group(index), None
        elif index is not None:
            fit = self.fit
            has_finite_life = fit.at(group=group, covariates=covariates).quantile(1e-6) < np.inf
            if not has_finite_life or (self.has_own_shapes and not self.is_own_shape[index]):
                return None
        return replacement(fit, costs, level, kind, side, group, covariates)

    def fit_group(self, index: int) -> Any:
        """Return the maximum likelihood fit of one group alone, or None if it has no estimate."""
        if index not in self._group_fits:
            self._group_fits[index] = self._compute_group_fit(index)
        return self._group_fits[index]

    def has_own_shape(self, index: int) -> bool:
        fit = self.fit_group(index)
        return fit is not None and len(fit.fixed) == len(self.common_fit.fixed)

    def fit_subset(self, indices: list[int]) -> Any:
        """Return the joint fit of the groups at `indices`, which each have their own shape."""
        data = _select_groups(self.common_fit.data, indices)
        return _fit_jointly(self.common_fit, data, self.own_names, np.ones(len(indices), bool))

    @functools.cached_property
    def _rows_by_group(self) -> list[Codes]:
        group = self.common_fit.data.group
        return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])

    def _compute_group_fit(self, index: int) -> Any:
        fit = self.common_fit
        data = subset(fit.data, self._rows_by_group[index], group=None, labels=(), reading=())
        life = fit._problem.life
        common_values = {
            life.names[position]: float(fit._solution.numbers[position])
            for name in _get_shared_names(life)
            for position in life.parameters.places(name).ravel()
        }
        candidates = [fit.fixed] * bool(_has_enough_failures(data)[0])
        for fixed in (*candidates, common_values | fit.fixed):
            try:
                return _refit(fit, data, _build_life_model(fit, data, fixed), "mle")
            except DataError, NoEstimateError:
                continue
        return None


def select_shapes(fit: Any, common_shape: bool = False) -> ShapeSelection:
    """Test equal shapes, and select a shape per group if that is rejected at 1%.

    With `common_shape`, the test is still run, and a rejection becomes a warning.
    """
    if not isinstance(common_shape, bool | np.bool_):
        raise DataError(f"common_shape must be True or False, not {common_shape!r}")
    life = fit._problem.life
    has_group_shapes = any(column < fit.data.groups for column in life.shape_columns)
    if fit.data.groups < 2 or has_group_shapes or not _get_shared_names(life):
        return ShapeSelection(fit)
    with suppress_accuracy_warnings():
        try:
            test, names = _test_equal_shapes(fit)
        except (DataError, NoEstimateError) as error:
            cause = str(error).partition(". ")[0]
            return ShapeSelection(fit, notes=(f"equal shapes is assumed, and not tested: {cause}",))
        return _apply_test(fit, test, names, common_shape)


def _apply_test(fit: Any, test: Test, names: tuple[str, ...], common_shape: bool) -> ShapeSelection:
    if not test.pvalue < SIGNIFICANCE:
        return ShapeSelection(fit, test)
    pvalue = f"p = {test.pvalue:.2g}"
    if test.pvalue >= SHAPE_SIGNIFICANCE:
        note = (
            f"the groups' shapes may differ ({pvalue}); the common shape is kept, since equal "
            f"shapes is not rejected at {SHAPE_SIGNIFICANCE:.0%}"
        )
        return ShapeSelection(fit, test, notes=(note,))
    rejection = f"equal shapes is rejected at {SHAPE_SIGNIFICANCE:.0%} ({pvalue})"
    if common_shape:
        reason = "on request"
    elif fit._solution.method.prior:
        reason = "because the prior is for it (--by, or jw.fit_each, fits each group alone)"
    else:
        note = f"{rejection}, so each group has its own shape, by maximum likelihood"
        selection = ShapeSelection(fit, test, names, (note,))
        try:
            if not selection.has_separate_fits:
                _ = selection.fit
            return selection
        except (DataError, NoEstimateError) as error:
            reason = f"because a shape per group has no fit ({str(error).partition('. ')[0]})"
    note = f"{rejection}, but the common shape is kept {reason}: the B-lives may be misordered"
    return ShapeSelection(fit, test, notes=(note,))


def _test_equal_shapes(fit: Any) -> tuple[Test, tuple[str, ...]]:
    """Return the test, and the names of the parameters that it compares."""
    data, names = fit.data, _get_shared_names(fit._problem.life)
    is_plain = data.covariates is None and not fit._problem.law.clustered
    max_count = _MAX_TESTED_GROUPS if is_plain else _MAX_TESTED_REGRESSION_GROUPS
    is_own = _has_enough_failures(data)
    indices, notes = np.flatnonzero(is_own), []
    if len(indices) < 2:
        raise NoEstimateError("fewer than two groups have enough failures for a shape of their own")
    if not is_own.all():
        omitted = format_labels([data.labels[index] for index in np.flatnonzero(~is_own)])
        notes.append(f"left out, with too few failures: {omitted}")
    if len(indices) > max_count:
        notes.append(f"uses {max_count} of {len(indices)} groups, evenly spaced")
        indices = indices[np.linspace(0, len(indices) - 1, max_count).round().astype(int)]
    if len(indices) < data.groups:
        data = _select_groups(data, indices.tolist())
        method = "mle" if fit.method == "mle" else "auto"
        fit = _refit(fit, data, _build_life_model(fit, data, fit.fixed), method)
    # With covariates, `test_equal_shapes` would compare their levels too.
    test, shape_name = None, fit._problem.law.sharpness
    if is_plain:
        try:
            test = fit.test_equal_shapes()
        except NoEstimateError:  # a group alone may have no MLE, as with a threshold
            if len(names) < 2 or shape_name not in names:
                raise
    if test is None:
        names = (shape_name,)
        solution = _fit_jointly(fit, data, names, np.ones(data.groups, bool))._solution
        life = solution.problem.life
        positions = life.parameters.places(life.block(shape_name).name)[..., 1 : data.groups]
        joint = Joint.of_zeros(solution.problem, positions.ravel().tolist(), EQUAL_GROUP_SHAPES)
        test = joint_test(solution, joint, "auto")
    return dataclasses.replace(test, note="; ".join(filter(None, [test.note, *notes]))), names


def format_labels(labels: Sequence[Hashable]) -> str:
    """Join the first `MOST_SHOWN` labels, and count the others."""
    remainder = len(labels) - MOST_SHOWN
    return ", ".join(map(str, labels[:MOST_SHOWN])) + f" and {remainder} more" * (remainder > 0)


def _get_shared_names(life: LifeModel) -> tuple[str, ...]:
    law = life.law
    names = (law.sharpness,) if law.clustered or life.terms.covariates else law.parameters
    return tuple(name for name in names if name != law.acts_on and life.is_free(name))


def _is_separable(fit: Any, own_names: tuple[str, ...]) -> bool:
    life = fit._problem.life
    if own_names != _get_shared_names(life):
        return False
    has_fixed_scale = life.block(life.law.acts_on).held.any()
    return not (life.terms.covariates or life.law.clustered or has_fixed_scale)


def _has_enough_failures(data: Sample) -> Flags:
    """For each group, whether its scale and the slopes cannot fit all its failures exactly."""
    group = np.zeros(len(data.count), int) if data.group is None else data.group
    failures = np.column_stack([group, data.lower, data.upper])[data.failed & (data.count > 0)]
    distinct_counts = np.bincount(
        np.unique(failures, axis=0)[:, 0].astype(int), minlength=data.groups
    )
    return distinct_counts > 1 + len(data.covariate_names)


def _select_groups(data: Sample, indices: list[int]) -> Sample:
    codes = np.full(data.groups, -1)
    codes[indices] = np.arange(len(indices))
    group = codes[data.group]
    labels = tuple(data.labels[index] for index in indices)
    return subset(data, group >= 0, group=group[group >= 0], labels=labels)


def _build_life_model(fit: Any, data: Sample, fixed: dict[str, float]) -> LifeModel:
    """Return the life model of `fit` for `data`, whose groups are a subset of the fit's."""
    life = fit._problem.life
    offset = data.groups - fit.data.groups
    columns = tuple(column + offset for column in life.shape_columns)
    return _fix_by_name(LifeModel(life.law, Terms.of(data), columns, life.modes), fixed)


def _fix_by_name(life: LifeModel, fixed: dict[str, float]) -> LifeModel:
    positions = {name: position for position, name in enumerate(life.names)}
    return life.fixing({positions[name]: fixed[name] for name in fixed if name in positions})


def _fit_jointly(fit: Any, data: Sample, names: tuple[str, ...], is_own: Flags) -> Any:
    """Fit `data` with a shape for each group in `is_own`, and the common estimate for the rest."""
    common_life, life = fit._problem.life, _build_life_model(fit, data, {})
    if life.terms.stepped:
        raise DataError("stresses in steps need a common shape")
    if any(common_life.block(name).held.any() for name in names):
        raise DataError("a shared parameter is partly fixed")
    if life.shape_columns and not is_own.all():
        raise NoEstimateError("a group has too few failures for a shape of its own")
    # The intercept is the first group's shape, or else the fixed common shape.
    columns = np.flatnonzero(is_own)[int(is_own.all()) :].tolist()
    life = dataclasses.replace(life, shape_columns=(*columns, *life.shape_columns), shapes=names)
    life = _fix_by_name(life, fit.fixed)
    fixed = dict(life.fixed)
    for name in () if is_own.all() else names:
        intercepts = life.parameters.places(life.block(name).name)[..., 0]  # type: ignore[index]
        with hosted():
            values = life.law.parameters[name].coordinate(np.asarray(fit.params[name]))
        fixed |= dict(zip(np.ravel(intercepts).tolist(), np.ravel(values).tolist(), strict=True))
    return _refit(fit, data, life.fixing(fixed), "mle")


@hosted()
def _refit(fit: Any, data: Sample, life: LifeModel, method: str) -> Any:
    solution = solution_of(fit._problem.rebind(life, data), method)
    return dataclasses.replace(fit, data=data, _solution=solution)
