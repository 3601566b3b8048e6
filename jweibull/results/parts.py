"""A fit for each of many parts."""

import contextlib
import dataclasses
import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jweibull import columns, tables
from jweibull.engine.methods import MethodLike
from jweibull.errors import DataError, NoEstimateError, suppress_accuracy_warnings
from jweibull.lifetime.data.packing import padded_alike
from jweibull.lifetime.data.sample import Sample
from jweibull.lifetime.data.subsets import part_of
from jweibull.lifetime.laws.catalogue import FamilyLike
from jweibull.lifetime.schemes.stops import check_name
from jweibull.results.decisions import add_own_shapes
from jweibull.results.drafting import Draft
from jweibull.results.fitting import fit
from jweibull.results.group_shapes import select_shapes
from jweibull.results.lifetime_report import Predictions, add_estimates
from jweibull.results.report import Entry, page_writer
from jweibull.runtime.compiling import for_few_fits
from jweibull.runtime.kernels import foreseeing
from jweibull.runtime.pickling import Portable
from jweibull.runtime.waiting import waiting


class Part(NamedTuple):
    label: Hashable
    units: int
    failures: int
    fit: Any = None
    entries: Sequence[Entry] = ()
    note: str = ""  # its caveats, or why it has no estimate

    @property
    def life(self) -> Entry | None:
        """The quantile by which it is ranked."""
        return next((entry for entry in self.entries if entry.topic == "quantile"), None)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Parts(Portable, tables.Tabulated, Mapping[Hashable, Any]):
    """Made by `fit_each`: each label's fit, or None if it has no estimate."""

    data: Sample
    level: float
    side: str
    _parts: dict[Hashable, Part]
    _labels: Any  # by row

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __getitem__(self, label: Hashable) -> Any:
        return self._parts[label].fit

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    @property
    def _names(self) -> list[str]:
        """Of every quantity that any part has."""
        parts = self._parts.values()
        return list(dict.fromkeys(entry.line.name for part in parts for entry in part.entries))

    def _ranked(self) -> list[Part]:
        """From the shortest life, with those that have none last."""
        parts = self._parts.values()
        return sorted(parts, key=lambda part: part.life.line.estimate if part.life else np.inf)

    def table(self) -> list[dict[str, Any]]:
        """A record for each part, as `pandas.DataFrame` takes it.

        Returns:
            Dicts with "label", "units", "failures", "method" and "note"; and for each quantity,
            such as "B10", its estimate, "B10_low" and "B10_high". Those it lacks are None.

        >>> import jweibull as jw
        >>> rows = jw.fit_each(jw.dataset("cable-insulation")).table()
        >>> [round(row["B10"], 1) for row in rows]
        [36.9, 45.3]
        """
        keys = [name + end for name in self._names for end in ("", "_low", "_high")]
        records = []
        for label, units, failures, found, entries, note in self._parts.values():
            record = {"label": label, "units": units, "failures": failures} | dict.fromkeys(keys)
            for (name, estimate, _, low, high, *_), *_ in entries:
                record |= {name: estimate, f"{name}_low": low, f"{name}_high": high}
            records.append(record | {"method": found and found.method, "note": note})
        return records

    def report(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write one page to hand on, with the parts ranked from the shortest life.

        Args:
            path: The file, whose name ends in ".html".
            title: The page's title.

        Returns:
            Nothing.

        Raises:
            DataError: The file cannot be written, or is the one that the sample was read from.

        >>> import tempfile, jweibull as jw
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     jw.fit_each(jw.dataset("cable-insulation")).report(f"{folder}/cables.html")
        """
        page_writer().write_parts(self, path, title)

    def _table(self, order: Sequence[Part] = ()) -> tables.Table:
        ends = {"two-sided": ["low", "high"], "lower": ["low"], "upper": ["high"]}[self.side]
        names, rows, numbers = self._names, [], dict[str, int]()
        for label, units, failures, _, entries, note in order or self._parts.values():
            row, figures = (
                [str(label), str(units), str(failures)],
                {e.line.name: e.figures() for e in entries},
            )
            for name in names:
                estimate, low, high = figures.get(name, [""] * 3)
                row += [estimate, *({"low": low, "high": high}[end] for end in ends)]
            notes = note.split("; ") if entries else [f"no estimate: {note}"]
            marks = [numbers.setdefault(each, len(numbers) + 1) for each in notes if each]
            rows.append([*row, " ".join(map(str, marks))])
        header = [
            "",
            "units",
            "failures",
            *(cell for name in names for cell in (name, *ends)),
            "note",
        ]
        fitted = [part.fit for part in self._parts.values() if part.fit is not None]
        title = fitted[0]._solution.problem.title if fitted else "A"
        methods = ", ".join(dict.fromkeys(each.method for each in fitted))
        limits = "limits" if self.side == "two-sided" else f"{self.side} bounds"
        heading = [
            *self.data.reading,
            *[""] * bool(self.data.reading),
            f"{title} fit for each of {len(self)} parts, with {100 * self.level:g}% {limits}",
            *[f"Time: {self.data.time_name}"] * bool(self.data.time_name),
            *[f"Methods: {methods}"] * bool(methods),
        ]
        notes = [f"{number}: {note}" for note, number in numbers.items()]
        return tables.Table(heading, header, rows, notes)


def fit_each(
    data: Sample,
    method: MethodLike = "auto",
    family: FamilyLike = "weibull",
    *,
    by: Any = None,
    level: float = 0.95,
    kind: str = "auto",
    side: str = "two-sided",
    covariates: Any = None,
    quantiles: Sequence[float] = (0.1,),
    times: Sequence[float] = (),
    age: float | None = None,
    common_shape: bool = False,
    scheme: str | None = None,
    **options: Any,
) -> Parts:
    """Fit each part by itself. Unlike groups in one fit, parts share nothing.

    Args:
        data: A sample of all the parts.
        method: As in `fit`. "auto" chooses for each part.
        family: As in `fit`.
        by: A label for each row. By default, the column that `read` was given as `by`, or else the
            sample's groups.
        level: As in `Fit.summary`.
        kind: As in `Fit.summary`.
        side: As in `Fit.summary`.
        covariates: As in `Fit.summary`.
        quantiles: As in `Fit.summary`.
        times: As in `Fit.summary`.
        age: As in `Fit.summary`.
        common_shape: As in `Fit.summary`, for groups within a part.
        scheme: As in `sample`. By default each part's is inferred.
        options: More of `fit`'s, such as `model` and `fixed`.

    Returns:
        The fits by label, which print as a row each, and have `table()` and `report(path)`. A part
        with no estimate keeps its row, with the reason.

    Raises:
        DataError: There are no labels, or what is asked applies to no part.

    >>> import jweibull as jw
    >>> data = jw.sample([120, 340, 560, 90, 90], [1, 1, 1, 0, 0])
    >>> parts = jw.fit_each(data, by=["pump", "pump", "pump", "valve", "valve"])
    >>> parts["pump"].method, parts["valve"]
    ('yang-xie', None)
    """
    if not isinstance(data, Sample):
        raise DataError(f"fit_each takes a sample, not {type(data).__name__}: see jw.sample")
    check_name(scheme)
    level, asked = (
        columns.bounded_number("level", level, 0, 1),
        Predictions(covariates, quantiles, times, age),
    )
    codes, labels = _labels(data, by)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    found, refusals = {}, []
    with contextlib.ExitStack() as stack:
        stack.enter_context(waiting("fitting the parts"))
        stack.enter_context(suppress_accuracy_warnings())  # each row's note repeats them
        stack.enter_context(padded_alike([len(rows) for rows in members]))
        stack.enter_context(for_few_fits())  # each program is compiled once that would have paid
        foresight = stack.enter_context(foreseeing())
        for done, (label, rows) in enumerate(zip(labels, members, strict=True), 1):
            waiting_units = 0 if data._waiting is None else data._waiting[rows].sum()
            count = data.count[rows]
            part = Part(label, int(count.sum() + waiting_units), int(count @ data.failed[rows]))
            try:
                one = fit(part_of(data, rows, scheme), method, family, **options)
                selection = select_shapes(one, common_shape)
                draft = Draft(selection.fit, kind, level, side, brief=True)
                selection.withhold_limits(draft)
                foresight.share_done = done / len(labels)
                add_estimates(draft, asked)
                if selection.has_own_shapes:
                    add_own_shapes(draft)
                note = "; ".join(dict.fromkeys([*selection.notes, *draft.notes]))
                found[label] = part._replace(fit=draft.fit, entries=draft.printed, note=note)
            except (DataError, NoEstimateError) as error:
                found[label] = part._replace(note=str(error).partition(". ")[0])
                refusals += [error] * isinstance(error, DataError)
    if len(refusals) == len(labels):
        raise refusals[0]
    return Parts(data, level, side, found, np.array(list(map(str, labels)), object)[codes])


def _labels(data: Sample, by: Any) -> tuple[Any, tuple[Hashable, ...]]:
    if isinstance(by, str):
        raise DataError(
            f"by= takes a label for each row. For a column, use jw.read(file, by={by!r})"
        )
    if by is not None or data._by is not None:
        return columns.labels(data._by if by is None else by, len(data.count))
    if data.group is None:
        raise DataError("say which part each row is of: give by=, a label for each row")
    return data.group, data.labels
