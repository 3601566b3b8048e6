"""Binding a life model to a sample, or to rows that stand for many samples."""

import functools
from collections.abc import Callable
from typing import Any

from jweibull.lifetime.data.packing import pack
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Sample, Setting, setting_of
from jweibull.lifetime.data.subsets import merged
from jweibull.lifetime.data.view import Data
from jweibull.lifetime.law_problem import LawProblem
from jweibull.lifetime.laws.catalogue import resolve_law
from jweibull.lifetime.life_model import LifeModel
from jweibull.lifetime.life_problem import LifetimeProblem
from jweibull.lifetime.shared_frailty import FrailtyProblem
from jweibull.lifetime.weibull.family_problem import FamilyProblem


def bind_sample(life: LifeModel, data: Sample) -> LifetimeProblem:
    def rebind(other: LifeModel, sample: Sample = data) -> LifetimeProblem:
        return bind_sample(other, sample)

    if life.is_family:
        return FamilyProblem(life, setting_of(data), pack(data), data, rebind, data)
    # One row for units that are alike is quicker, and shows the ties.
    units, row_of = merged(data, life.law.labelled, life.law.clustered)
    rows = pack(units, 1 << max(len(units.count) - 1, 31).bit_length(), life.law.labelled)
    return _kind(life)(life, setting_of(data), rows, units, rebind, data, row_of)


def bind_data(data: Data, model: Any, fixed: Any, components: int | None) -> LifetimeProblem:
    """For `jw.pure`, whose arrays may be tracers. Groups and covariates are numbered."""
    rows, size, grouped = data._rows, data._coefficients, data._rows.layout.diagonal
    terms = Terms(tuple(range(size)) * (size > 1))
    terms = terms if grouped else Terms((), tuple(f"x{number}" for number in range(1, size)))
    terms = terms._replace(stepped=rows.layout.step_ends is not None)
    form = rows.scheme, terms.groups, not grouped, rows.log_entry is not None, rows.progressive
    setting = Setting(*form, 0, data._masked, sparse=not grouped and rows.layout.level is None)  # type: ignore[union-attr]
    law = resolve_law(model, data._law, components, len(data._modes))
    return bind_rows(LifeModel.of(law, terms, None, fixed, data._modes), setting, rows, data)


def bind_rows(
    life: LifeModel,
    setting: Setting,
    rows: Rows,
    source: Any,
    example: Callable[[], Sample] | None = None,
) -> LifetimeProblem:
    """`source` is the rows' stopping rule, or their `Data`. `example` gives a sample like them."""
    rebind = functools.partial(
        bind_rows, setting=setting, rows=rows, source=source, example=example
    )
    rows = rows if life.law.labelled else rows.replace(mode=None)
    return _kind(life)(life, setting, rows, source, rebind, example=example)


def _kind(life: LifeModel) -> type[LifetimeProblem]:
    if life.law.clustered:
        return FrailtyProblem
    return FamilyProblem if life.is_family else LawProblem
