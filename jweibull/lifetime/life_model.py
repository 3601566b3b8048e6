"""A law for groups or a regression: its parameters, their names, and what is fixed."""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jweibull.engine.parameters import Block, Parameter, Parameters, Params
from jweibull.errors import DataError
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.laws.exposure import check_steppable
from jweibull.lifetime.laws.kinds import COEFFICIENT, WEIGHTS
from jweibull.lifetime.laws.law import Law, LocationScale
from jweibull.numerics.trees import Leaf

NO_MODES = "this fit has no modes or components: give model='competing' or 'mixture'"


class Form(NamedTuple):
    """All of a life model that a program depends on."""

    law: Law
    groups: int = 1
    terms: int = 1  # of the linear predictor: an intercept for each group, and the covariates
    shape_columns: tuple[int, ...] = ()  # the terms that the log shape has, beside one intercept
    varying: tuple[str, ...] = ()  # the parameters that have those terms

    @property
    def regression(self) -> bool:
        return self.terms > self.groups

    @property
    def declared(self) -> tuple[Parameter, ...]:
        """As they are reported: components on the first axis, and groups or terms on the last."""
        law, found = self.law, []
        components = (law.components,) * bool(law.components)
        for name, kind in law.parameters.items():
            if name == law.acts_on and self.regression:
                found.append(Parameter("coefficients", (*components, self.terms), COEFFICIENT))
            elif name == law.acts_on and self.groups > 1:
                found.append(Parameter(name, (*components, self.groups), kind))
            elif name in self.varying:
                shape = (*components, 1 + len(self.shape_columns))
                found.append(Parameter(f"{name}_coefficients", shape, COEFFICIENT))
            else:
                found.append(Parameter(name, components, kind))
        return tuple(found)

    def at(self, reported: Params, combine: Callable[[Leaf], Leaf]) -> Params:
        """The law's own parameters. `combine` takes coefficients, on the first axis, to a place."""
        law, found = self.law, {}
        for (name, kind), value in zip(law.parameters.items(), reported.values(), strict=True):
            if name == law.acts_on and self.terms > 1:
                value = kind.value(combine(value.T)) if self.regression else combine(value.T)
            elif name in self.varying:
                value = kind.value(combine(self.shape_terms @ value.T))
            found[name] = value
        return found

    @property
    def shape_terms(self) -> Leaf:
        """The matrix that takes the log shape's coefficients to the terms of the predictor."""
        intercepts = 1.0 * (np.arange(self.terms) < self.groups)
        return np.column_stack([intercepts, np.eye(self.terms)[:, self.shape_columns]])


@dataclasses.dataclass(frozen=True, eq=False)
class LifeModel:
    law: Law
    terms: Terms
    shape_columns: tuple[int, ...] = ()
    modes: tuple[Hashable, ...] = ()  # the labels of the components
    fixed: dict[int, float] = dataclasses.field(default_factory=dict)  # by place
    shapes: tuple[str, ...] = ()  # that `shape_columns` act on, if more than the law's own shape

    @classmethod
    def of(
        cls,
        law: Law,
        terms: Terms,
        shape_covariates: Any = None,
        fixed: Any = None,
        modes: tuple[Hashable, ...] = (),
    ) -> LifeModel:
        if not law.acts_on and len(terms.names) > 1:
            raise DataError(
                f"the law {law.name!r} has no scale for groups or covariates to act on: name "
                "another parameter for them, by acts_on= in jw.distribution"
            )
        columns = _shape_columns(terms, shape_covariates)
        if terms.stepped:
            check_steppable(law)
        if columns and terms.stepped:
            raise DataError("under stresses in steps the shape is one: give no shape_covariates")
        if columns and not law.sharpness:
            raise DataError(f"the law {law.name!r} has no positive shape for shape_covariates")
        free = cls(law, terms, columns, modes if law.labelled else tuple(range(law.components)))
        return free if fixed is None else free.fixing(free.by_place(fixed, "fixed"))

    def fixing(self, values: dict[int, float]) -> LifeModel:
        return dataclasses.replace(self, fixed=values)

    def apart(self) -> tuple[LifeModel, list[int]]:
        """The model in which groups share nothing, and the places of the gaps between them."""
        law, terms = self.law, self.terms
        if terms.groups < 2 or terms.covariates or self.shape_columns:
            raise DataError(
                "the test of equal shapes needs two or more groups that share one, and no "
                "covariates"
            )
        shared = tuple(
            name for name in law.parameters if name != law.acts_on and self.is_free(name)
        )
        if not shared:
            raise DataError("this fit has nothing to test: the groups share no free parameter")
        wider = dataclasses.replace(
            self, shape_columns=tuple(range(1, terms.groups)), fixed={}, shapes=shared
        )
        fixed: dict[int, float] = {}
        gaps: list[int] = []
        for name in law.parameters:
            old, new = (self.block(name).numbers, wider.block(name).numbers)
            if name in shared:
                gaps += [at for at in range(new.start, new.stop) if (at - new.start) % terms.groups]
            else:
                held = (at for at in range(old.start, old.stop) if at in self.fixed)
                fixed |= {at - old.start + new.start: self.fixed[at] for at in held}
        return wider.fixing(fixed), gaps

    @property
    def is_family(self) -> bool:
        """Whether it is a location-scale family as it stands, which has methods of its own."""
        return isinstance(self.law, LocationScale) and not (
            self.fixed or self.shape_columns or self.terms.stepped
        )

    @functools.cached_property
    def form(self) -> Form:
        terms, columns = self.terms, self.shape_columns
        varying = (self.shapes or (self.law.sharpness,)) if columns else ()
        return Form(self.law, terms.groups, terms.groups + len(terms.covariates), columns, varying)

    @functools.cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.form.declared).holding(self.fixed)

    def block(self, name: str) -> Block:
        """That of one of the law's own parameters, whatever it is reported as."""
        return self.parameters.blocks[list(self.law.parameters).index(name)]

    def is_free(self, name: str) -> bool:
        return name in self.law.parameters and not self.block(name).held.all()

    @property
    def shape_names(self) -> tuple[str, ...]:
        return "intercept", *(self.terms.names[place] for place in self.shape_columns)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """One for each number."""
        found = []
        for name in self.law.parameters:
            for mode in [[str(label)] for label in self.modes] or [[]]:
                for stem, *within in self._stems(name):
                    index = ", ".join([*mode, *within])
                    found.append(f"{stem}[{index}]" if index else stem)
        return tuple(found)

    def _stems(self, name: str) -> list[tuple[str, ...]]:
        if name in self.form.varying:
            stem = "log_" * self.law.parameters[name].is_log_linear + name
            return [(stem, term) for term in self.shape_names]
        if name != self.law.acts_on or self.form.terms == 1:
            return [(name,)]
        if self.form.regression:
            return [(term,) for term in self.terms.names]
        return [(name, str(label)) for label in self.terms.labels]

    def places(self, name: str) -> Leaf | None:
        """Where a parameter, or one entry of it, is among the numbers; shaped as it is."""
        whole = any(block.name == name for block in self.parameters.blocks)
        if not whole and name in self.names:
            return np.asarray(self.names.index(name))
        if not whole and self.terms.covariates and name in self.terms.names:  # in every component
            return self.parameters.places("coefficients")[..., self.terms.names.index(name)]  # type: ignore[index]
        return self.parameters.places(name)

    def by_place(self, given: Any, what: str) -> dict[int, float]:
        """Checked values, from a dict by name. If all weights but one are given, so is that one."""
        found = self.parameters.by_place(given, what, self.places)
        if WEIGHTS not in self.law.parameters.values():
            return found
        places = range(self.law.components)
        left = 1 - sum(found.get(at, 0.0) for at in places)
        free = [at for at in places if at not in found]
        if left <= 0 if free else abs(left) > 1e-6:
            raise DataError(f"the weights in {what} must add up to 1, and each be above 0")
        return found | {free[0]: left} if len(free) == 1 else found

    def modes_kept(self, mode: Any, without: Any) -> Leaf | None:
        """The marks of one `mode`, or a row for each but one; None for the whole model."""
        if without is None:
            return None if mode is None else self.mode_marks(mode)
        if mode is not None:
            raise DataError("give mode=, for one mode alone, or without=, for all the others")
        if not self.law.takes_modes or len(self.modes) < 2:
            raise DataError("without= is for two or more competing modes: give model='competing'")
        others = np.eye(len(self.modes))[self.mode_marks(without) == 0]
        return others if len(others) > 1 else others[0]

    def mode_marks(self, mode: Any) -> Leaf:
        """1 for the mode that has this label or, failing that, this number."""
        modes = self.modes
        if not modes:
            raise DataError(NO_MODES)
        if mode not in modes and mode not in range(len(modes)):
            raise DataError(f"unknown mode {mode!r}: choose {', '.join(map(repr, modes))}")
        return 1.0 * (np.arange(len(modes)) == (modes.index(mode) if mode in modes else mode))


def _shape_columns(terms: Terms, given: Any) -> tuple[int, ...]:
    names = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(names, Iterable) or isinstance(names, Mapping) or hasattr(names, "columns"):
        names = [names]
    found: list[int] = []
    for name in names:
        if not isinstance(name, str):
            raise DataError("shape_covariates takes names, of covariates that the sample has")
        by_group = name == "group" and terms.groups > 1 and name not in terms.covariates
        found += range(1, terms.groups) if by_group else terms.columns_of(name)
    return tuple(dict.fromkeys(found))
