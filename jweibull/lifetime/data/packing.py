"""From a user's sample to the padded rows that the kernels take."""

import contextlib
import contextvars
import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jweibull.columns import Floats
from jweibull.lifetime.data import regression
from jweibull.lifetime.data.layouts import Groups, Layout
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Sample
from jweibull.runtime.kernels import bucket, pad

_FEWEST_ROWS = contextvars.ContextVar("fewest rows", default=0)


@contextlib.contextmanager
def padded_alike(sizes: Sequence[int]) -> Iterator[None]:
    """For samples of these sizes: the small ones share the programs of those of up to 128 rows."""
    token = _FEWEST_ROWS.set(min(bucket(max(sizes)), 128))
    try:
        yield
    finally:
        _FEWEST_ROWS.reset(token)


def log_ratio(time: Floats, reference: Floats | float) -> Floats:
    """log(time/reference), without the cancellation of a difference of logs. Zero gives −inf."""
    with np.errstate(all="ignore"):
        near = np.abs(time - reference) < 0.5 * reference
        return np.where(
            near, np.log1p((time - reference) / reference), np.log(time) - np.log(reference)
        )


def reference_time(data: Sample) -> float:
    """What packed times are measured from."""
    return float(data.time[data.count > 0].max())


def pack(data: Sample, size: int | None = None, modes: bool = False) -> Rows:
    """Rows for `data`, padded to a bucket or to `size`; with its `modes`, if the model has them."""
    size = max(size or bucket(len(data.count)), _FEWEST_ROWS.get())
    time = data.time
    reference = reference_time(data)
    layout, origin = _layout(data, size)
    one_line = isinstance(layout, Groups) and layout.index is None

    def column(values: Any, fill: int = 0) -> np.ndarray:
        return pad(values, size, fill).reshape((1, size) if one_line else (size, 1))

    width = None
    if data.scheme == "interval":
        width = column(np.where(data.failed, -log_ratio(data.lower, time), 0.0))
    groups = len(origin) if data.covariates is not None else np.count_nonzero(data._stops.units)
    return Rows(
        log_time=column(np.where(data.count > 0, log_ratio(time, reference), 0.0)),
        count=column(data.count),
        failed=column(data.failed),
        layout=layout,
        origin=origin * np.log(reference),
        units=np.float64(data.started),
        groups=np.float64(groups),
        scheme=data.scheme,
        width=width,
        log_entry=None if data.entry is None else column(log_ratio(data.entry, reference)),
        mode=column(data.mode, -1) if modes else None,
        cluster=None
        if data.cluster is None
        else column(np.unique(data.cluster, return_inverse=True)[1]),
        progressive=data._progressive,
    )


def _layout(data: Sample, size: int) -> tuple[Layout, Floats]:
    """The layout, and the coefficients that give every row the location 1."""
    if data.covariates is not None:
        names = regression.coefficient_names(data.labels, data.covariate_names)
        if data._step_ends is None:
            layout = regression.orthonormalise(
                regression.model_matrix(data), data.count, names, data.groups
            )
            basis = pad(layout.basis * (data.count > 0)[:, None], size)
            layout = dataclasses.replace(layout, basis=basis)
        else:
            matrix, reached = (
                regression.step_matrix(data),
                data.count[:, None] * (data._step_times > 0),
            )
            layout = regression.in_steps(matrix, data._step_ends, reached, size, names, data.groups)
        return dataclasses.replace(layout, level=pad(data._strata, size)), layout.constant
    if data.group is None or data.groups == 1:
        return Groups(np.ones(1, bool)), np.ones(1)
    groups = 1 << (data.groups - 1).bit_length()  # so that few numbers of them are compiled
    return Groups(np.ones(groups, bool), pad(data.group, size)), np.ones(groups)
