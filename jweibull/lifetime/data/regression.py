"""Covariates on the host: the model matrix and its orthonormal basis."""

import dataclasses
from collections.abc import Hashable

import numpy as np

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime.data.layouts import Regression
from jweibull.lifetime.data.sample import Sample

_COLLINEAR = 1e-9  # the share of a column that the earlier ones must leave unexplained


def coefficient_names(labels: tuple[Hashable, ...], covariates: tuple[str, ...]) -> tuple[str, ...]:
    """An intercept, or one for each group, and then the covariates."""
    intercepts = [f"group {label}" for label in labels] if len(labels) > 1 else ["intercept"]
    return (*intercepts, *covariates)


def model_matrix(data: Sample) -> Floats:
    group = np.zeros(len(data.count)) if data.group is None else data.group
    intercepts = 1.0 * (group[:, None] == np.arange(data.groups))
    return intercepts if data.covariates is None else np.hstack([intercepts, data.covariates])


def step_matrix(data: Sample) -> Floats:
    """(rows, steps, terms): the model matrix in each step."""
    assert data._step_values is not None
    intercepts = model_matrix(data)[:, None, : data.groups].repeat(data._step_values.shape[1], 1)
    return np.concatenate([intercepts, data._step_values], axis=-1)


def in_steps(
    matrix: Floats, ends: Floats, weights: Floats, lines: int, names: tuple[str, ...], groups: int
) -> Regression:
    """The layout of a `step_matrix`, filled out to so many lines. `weights` are by row and step."""
    seen = matrix[weights > 0]
    for name, width in list(zip(names, np.ptp(seen, axis=0), strict=True))[groups:]:
        if not width:
            raise DataError(
                f"{name} never varies while any unit runs, so its effect cannot be estimated: "
                "leave it out, or check that the steps' ends are in the sample's unit of time"
            )
    layout = orthonormalise(matrix.reshape(ends.size, -1), weights.ravel(), names, groups)
    rows = np.minimum(np.arange(lines), len(ends) - 1)
    basis = layout.basis.reshape(matrix.shape)[rows]
    return dataclasses.replace(layout, basis=basis[:, 0], step_ends=ends[rows], step_basis=basis)


def orthonormalise(
    matrix: Floats, count: Floats, names: tuple[str, ...], intercepts: int = 1
) -> Regression:
    """The layout for a model matrix whose first columns, the `intercepts`, add up to one."""
    size = len(names)
    weights = count / count.sum()
    ones = (np.arange(size) < intercepts).astype(float)
    # Centred first, so that a column like a timestamp isn't mistaken for the intercept.
    magnitude = np.abs(matrix[count > 0]).max(axis=0).clip(min=np.finfo(float).tiny)
    means = (1 - ones) * (weights @ matrix)
    centred = (matrix - means) / magnitude
    weighted = np.sqrt(weights)[:, None] * centred
    triangle = np.zeros((size, size))
    triangle[: len(matrix)] = np.linalg.qr(weighted, mode="r")
    spread = np.linalg.norm(weighted, axis=0)
    for column, name in enumerate(names):
        if spread[column] < 1e-14:
            raise DataError(
                f"column {name!r} is constant, so it is collinear with the intercept, which is "
                "always added: remove it"
            )
        if abs(triangle[column, column]) < _COLLINEAR * spread[column]:
            blend = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
            used = np.abs(blend) * spread[:column] > 1e-6 * spread[column]
            others = ", ".join(repr(names[other]) for other in np.flatnonzero(used))
            raise DataError(f"column {name!r} is collinear with {others}: remove one of them")
    inverse = np.linalg.inv(triangle)
    transform = (np.eye(size) - np.outer(ones, means)) @ (inverse / magnitude[:, None])
    basis = centred @ inverse
    back = (triangle * magnitude) @ (np.eye(size) + np.outer(ones, means))
    return Regression(basis, transform, weights @ basis, back)
