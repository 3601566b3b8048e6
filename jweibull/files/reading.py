"""`jw.read`: a file as a sample, or a question that lists the flags which would settle it."""

import contextlib
import dataclasses
import datetime
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jweibull.errors import DataError
from jweibull.files import questions
from jweibull.files.accounting import rows
from jweibull.files.interpreting import Reading, interpret
from jweibull.files.nevada import is_shipment_header, read_chart, resolve_returns, warranty_length
from jweibull.files.observing.layouts import joined
from jweibull.files.opening import sources
from jweibull.files.opening.tables import open_table
from jweibull.files.questions import Question
from jweibull.files.repair_histories import assemble_repairs
from jweibull.files.request import Form, Request
from jweibull.files.schedules import stresses_in
from jweibull.files.table import Table
from jweibull.files.values.words import State
from jweibull.recurrent.history import Repairs
lazy from jweibull.files import assembling
lazy from jweibull.lifetime.data.formulas import variables_of
lazy from jweibull.lifetime.data.sample import Sample
lazy from jweibull.lifetime.data.warranty import of_shipments

Name = str | int  # a column's name, in any case, or its number from 1
Names = Name | Sequence[Name] | None
_LARGEST_WARRANTY = 10**6  # bytes, of a file that is tried as one unasked


def read(
    source: sources.Source,
    *,
    time: Names = None,
    status: Name | None = None,
    failed: Any = None,
    censored: Any = None,
    left: Any = None,
    interval: Any = None,
    all_failed: bool = False,
    count: Name | None = None,
    group: Name | None = None,
    lower: Name | None = None,
    upper: Name | None = None,
    entry: Name | None = None,
    covariate: Names = None,
    arrhenius: Names = None,
    inverse_power: Names = None,
    wide: bool = False,
    censored_time: Name | None = None,
    failed_count: Name | None = None,
    censored_count: Name | None = None,
    suspensions: sources.Source | None = None,
    ignore: Names = None,
    scheme: str | None = None,
    sheet: Name | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    start: Name | None = None,
    end: Name | None = None,
    as_of: str | datetime.date | None = None,
    date_order: str | None = None,
    stacked: bool = False,
    run_out: float | str | datetime.date | None = None,
    zeros: str | None = None,
    below: float | None = None,
    skip_row: int | Sequence[int] | None = None,
    keep_row: int | Sequence[int] | None = None,
    mode: Name | None = None,
    formula: str | None = None,
    nevada: bool = False,
    warranty: int | str | None = None,
    by: Name | None = None,
    inspected: Name | None = None,
    cluster: Name | None = None,
    steps: sources.Source | None = None,
    repairs: bool = False,
    system: Name | None = None,
    until: float | None = None,
    interarrival: bool | None = None,
    cumulative: bool | None = None,
    layout: str | None = None,
    temperature_unit: str | None = None,
) -> Any:
    r"""A sample from delimited or aligned text, or from an Excel or ODS workbook.

    Nothing is guessed where the file could mean two things: the error lists the arguments that
    would settle it. They are the flags of `jweibull fit`. A column is given by its name, in any
    case, or its number from 1; where there may be several, give a list.

    Args:
        source: A path, an open file, or "-" for standard input.
        time: The column of times. Several are a group each.
        status: The column that says which units failed.
        failed: The statuses that mean failed.
        censored: Those that mean still running.
        left: Those that mean found failed at the first look.
        interval: Those that mean failed between two times.
        all_failed: There is no status: every row is a failure.
        count: The column with the units in each row.
        group: The column of groups.
        lower: The column with the start of each interval.
        upper: The column with the end of each interval; empty for a survivor.
        entry: The column with the age at which each unit or system came under observation.
        covariate: Columns to regress the log scale on. A column of words is a factor.
        arrhenius: Columns of temperatures, for an Arrhenius regression.
        inverse_power: Columns of stresses, for a regression on their logs.
        wide: Every numeric column is a group's times.
        censored_time: The survivors' times, where `time` has the failures'.
        failed_count: In a life table, the column of failures.
        censored_count: In a life table, the column of survivors withdrawn.
        suspensions: A second file, with the survivors' times.
        ignore: Columns to leave out.
        scheme: As in `sample`.
        sheet: The sheet of a workbook.
        header_row: The row of column names; 0 for none.
        encoding: Such as "cp1251".
        delimiter: One character, "tab", "space" or "none".
        decimal: "." or ",".
        start: The column of dates, or of a meter's readings, that lives are measured from.
        end: The column of dates or readings at which lives end; empty for a unit still running.
        as_of: The day up to which units with no end date ran.
        date_order: "dmy", "mdy" or "ymd".
        stacked: Every numeric column continues one sample.
        run_out: Times, or end dates, from this on are survivors'.
        zeros: "drop" leaves out the times that are zero.
        below: Times under this are left-censored there.
        skip_row: Rows to leave out.
        keep_row: Rows that are units, whatever they look like.
        mode: The column of failure modes.
        formula: The terms of a regression, in the columns' names.
        nevada: The file is a warranty table.
        warranty: The periods after which its units leave it; "none" if they never do.
        by: The column of parts, which `fit_each` fits one by one.
        inspected: The column with the number of units looked at in each row, of which
            `failed_count` had failed.
        cluster: The column of clusters, for a shared frailty.
        steps: A second file, with a row for each step of stress: its end, start or duration, and
            the stresses. `covariate`, `arrhenius` and `inverse_power` may name its columns.
        repairs: The times are the ages of repairable systems at their repairs. A survivor's row
            ends the watch on its system, and rows with counts are periods.
        system: The column that says which system each repair is of.
        until: The age to which those systems were watched, if not to their last repairs.
        interarrival: Whether the times are between repairs, and not ages; by default, as the
            header says.
        cumulative: Whether counts of repairs or returns are running totals; by default, as the
            header says.
        layout: "age" or "calendar": the periods of a warranty table that could be either.
        temperature_unit: "C", "K" or "F"; by default, as the header says, or else Celsius.

    Returns:
        A sample, or the repairs, whose `reading` says how the file was understood.

    Raises:
        DataError: The file cannot be read, has a bad cell, or could mean two things.

    >>> import io, jweibull as jw
    >>> jw.read(io.StringIO("Hours;Status\n1,5;failed\n2,25;failed\n4;suspended"))
    3 units, 2 failures, Type I censored
    """
    given = dict(locals()) | {"variable": _variables(formula)}
    Request.of(given)  # validates the arguments before any file is opened
    stepped, flags, said = (
        ({}, {}, []) if steps is None else _File(steps, State.FAILED).steps(given)
    )
    request = Request.of(given | flags)
    has_temperatures = questions.listed(arrhenius) or "arrhenius" in (formula or "")
    if temperature_unit is not None and not has_temperatures:
        raise DataError("--temperature-unit is for --arrhenius")
    files = [_File(source, State.FAILED)]
    if suspensions is not None:
        files.append(_File(suspensions, State.CENSORED))
    try:
        data = _build_data(files, request, stepped)
    except DataError as error:
        question = files[0].suggest_warranty(request) or error
        if not isinstance(question, Question):
            raise

        def attempt(flags: questions.Flags) -> questions.Outcome:
            try:
                extended = request.plus(flags)
            except DataError as conflict:  # with the user's flags, which rule this answer out
                raise Question(str(conflict), []) from None
            return _try_request(files, extended, stepped)

        raise questions.settled(question, attempt) from None
    paths = tuple(filter(None, map(sources.path_of, (source, suspensions, steps))))
    return dataclasses.replace(data, reading=(*data.reading, *said), _files=paths)


def _build_data(files: list[_File], request: Request, stepped: dict[str, Any]) -> Sample | Repairs:
    if request.is_warranty:
        return files[0].warranty(request)
    readings = [file.read(request) for file in files]
    has_shipments = any(is_shipment_header(column.name) for column in readings[0].roles.times)
    if has_shipments and (question := files[0].suggest_warranty(request)):
        raise question
    if not request.given["repairs"]:
        return assembling.sample(readings, request.given["scheme"], stepped)
    if stepped:
        raise DataError("--steps does not go with --repairs")
    return assemble_repairs(readings, request)


def _try_request(
    files: list[_File], request: Request, stepped: dict[str, Any]
) -> questions.Outcome:
    """Read the files with an answer's flags added to the user's, and summarise the result."""
    if request.is_warranty or request.given["repairs"]:
        data = _build_data(files, request, stepped)
        if isinstance(data, Repairs):
            arrays = data.time, data.system, data.start, data.end
            digest = hash((*(array.tobytes() for array in arrays), data.count is None))
            return questions.Outcome(data.systems, data.repairs, digest, ("system", "repair"))
        digest = hash((data.lower.tobytes(), data.count.tobytes()))
        return questions.Outcome(data.units, data.failures, digest)
    readings = [file.read(request) for file in files]
    first, scheme = readings[0], request.given["scheme"]
    lower, upper, count, _, _ = joined([reading.observed for reading in readings])
    if not count.any():
        raise DataError("it has no units to fit")
    # Assembling imports JAX, so it is skipped where it has nothing more to validate.
    if scheme or stepped or first.covariates or first.extras or request.two_files:
        assembling.sample(readings, scheme, stepped)
    digest = hash(
        (
            lower.tobytes(),
            upper.tobytes(),
            count.tobytes(),
            *first.extras,
            *first.covariates,
            first.formula,
        )
    )
    return questions.Outcome(int(count.sum()), int(count[np.isfinite(upper)].sum()), digest)


def _variables(formula: str | None) -> list[str]:
    if formula is None:
        return []
    return variables_of(formula)


class _File:
    """Loaded once, however many readings of it are tried."""

    def __init__(self, source: sources.Source, default: State) -> None:
        self.name, self.default = sources.name_of(source), default
        with self._named():
            self.content = sources.load(source)
        self.opened = functools.partial(open_table, self.name, self.content)
        self.table = functools.lru_cache(4)(self._table)

    def _table(self, form: Form, skip: frozenset[int], keep: frozenset[int], told: Any) -> Table:
        return rows.account(self.opened(form), skip, keep, form.stacked, told)

    def read(self, request: Request) -> Reading:
        # The rows that flags name are the first file's.
        first, none = self.default is State.FAILED, frozenset[int]()
        named = (request.skip_rows, request.keep_rows) if first else (none, none)
        with self._named():
            try:
                table = self.table(request.form, *named, request.time_and_status)
            except Question as question:
                if first or not any("skip_row" in flags for flags, _ in question.options):
                    raise
                raise DataError(f"{question.problem}: if it is no unit, remove it") from None
            try:
                return interpret(table, request, self.default)
            except Question as question:
                options = [
                    ({name: table.typable(value) for name, value in flags.items()}, meaning)
                    for flags, meaning in question.options
                ]
                raise Question(question.problem, options) from None

    def steps(self, given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
        if given["formula"] is not None:
            raise DataError("--steps does not go with --formula")
        form = Form(None, given["encoding"], None, given["decimal"], None, False)
        try:
            return stresses_in(self.opened(form), given)
        except DataError as error:  # a question's flags would be taken for the sample's file
            raise DataError(f"{self.name}: {getattr(error, 'problem', error)}") from error

    def suggest_warranty(self, request: Request) -> Question | None:
        """Offer --nevada, if a file that could not be read as units is a warranty table."""
        is_large = len(self.content) > _LARGEST_WARRANTY
        if request.is_warranty or _not_for_warranties(request) or is_large:
            return None
        try:
            chart = read_chart(self.opened, request)
        except DataError:
            return None
        option = {"nevada": True}, "shipments, with their returns in each period"
        question = Question(f"{self.name}: it looks like a warranty table", [option])
        return question if chart.is_plainly_one else None

    def warranty(self, request: Request) -> Sample:
        if stray := _not_for_warranties(request):
            raise DataError(f"--{stray[0].replace('_', '-')} does not go with --nevada")
        with self._named():
            chart = resolve_returns(read_chart(self.opened, request), request)
            calendar = warranty_length(request), chart.turns, chart.calendar
            data = of_shipments(chart.shipped, chart.returns, chart.period, chart.names, *calendar)
        said = [f"  {line}" for line in (*chart.said, *data.reading)]
        said.insert(0, f"Read {self.name} as a warranty table")
        return dataclasses.replace(data, reading=tuple(said), time_name=f"{chart.unit}s in service")

    @contextlib.contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except Question as question:
            raise Question(f"{self.name}: {question.problem}", question.options) from None
        except DataError as error:
            raise DataError(f"{self.name}: {error}") from error


def _not_for_warranties(request: Request) -> list[str]:
    allowed = (
        "source",
        "nevada",
        "warranty",
        "layout",
        "cumulative",
        "count",
        "ignore",
        "skip_row",
    )
    allowed_names = {*allowed, *Form._fields[:-1]}
    return [name for name, value in request.given.items() if value and name not in allowed_names]
