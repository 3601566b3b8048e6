"""Many samples at once, one in each row of a table."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jweibull import columns
from jweibull.columns import Flags, Floats
from jweibull.engine.charts import Focus
from jweibull.engine.methods import Method, MethodLike
from jweibull.engine.parameters import Parameters
from jweibull.engine.profile import BATCH, Profile, blanked
from jweibull.engine.solve import solve
from jweibull.errors import DataError, Status, causes
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.sample import Setting, sample
from jweibull.lifetime.laws.catalogue import FamilyLike, resolve_law
from jweibull.lifetime.life_binding import bind_rows
from jweibull.lifetime.life_model import LifeModel
from jweibull.lifetime.life_problem import LifetimeProblem
from jweibull.lifetime.schemes import stops as schemes
from jweibull.numerics.devices import CPU, describe_device
from jweibull.numerics.loops import hosted
from jweibull.results.batches.sample_table import (
    Table,
    checked_table,
    read_row,
    run_table,
    template_for,
    valid_rows,
)
from jweibull.results.method_names import applicable, looked_up, made_ready
from jweibull.runtime.blocks import Blocking, map_blocks
from jweibull.runtime.kernels import on_host


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """An estimate for each row: NaN wherever `status`, a `jw.Status`, is not 0.

    Each entry of `params` is an attribute too.
    """

    params: dict[str, Floats]  # with the rows on the first axis
    status: NDArray[np.int32]
    # Where "auto" took the next best method.
    fell_back: Flags = dataclasses.field(kw_only=True)
    device: str = dataclasses.field(kw_only=True)  # "cpu", or the model of the GPU that was used

    def __getattr__(self, name: str) -> Floats:
        if name not in vars(self).get("params", ()):
            raise AttributeError(f"this batch has no {name!r}")
        return self.params[name]

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self.params]

    @property
    def ok(self) -> Flags:
        return self.status == Status.OK

    @property
    def no_estimate(self) -> dict[str, int]:
        """How many rows have no estimate, by cause."""
        return causes(np.bincount(self.status))

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        lost = "".join(f"; {size}: {cause}" for cause, size in self.no_estimate.items())
        if self.fell_back.any():
            lost += f"; {np.count_nonzero(self.fell_back)} by the next best method"
        lost += "".join(f"; {note}" for note in describe_device(self.device))
        return f"<{len(self)} fits, {np.count_nonzero(self.ok)} estimated{lost}>"


@hosted()
def fit_batch(
    times: Any,
    failed: Any = None,
    method: MethodLike = "mle",
    family: FamilyLike = "weibull",
    *,
    model: str | None = None,
    fixed: Mapping[str, Any] | None = None,
    components: int | None = None,
    scheme: str | None = None,
    threads: int | None = None,
    precision: str = "float64",
) -> Batch:
    """Fit each row of `times` as a sample of its own, on all cores or GPUs.

    A row gets the answer that `fit` would give it, or a status in place of the error.

    Args:
        times: A sample in each row.
        failed: Shaped like `times`, or one row that serves for all. By default all failed.
        method: A method, as `fit` takes one.
        family: A name or a law, as in `fit`.
        model: A life model's name, as in `fit`.
        fixed: As in `fit`.
        components: As in `fit`.
        scheme: As in `sample`. By default each row's is inferred.
        threads: By default, two for each core.
        precision: "float64"; or for Weibull likelihoods, "float32".

    Returns:
        `params`, such as `shape` and `scale`, `status` and `fell_back`, with an entry for each row.

    Raises:
        DataError: The arrays have the wrong shapes, or an argument is not valid.

    >>> import jweibull as jw
    >>> many = jw.fit_batch([[500, 600, 700, 800], [10, 10, 10, 10]])
    >>> many.shape.round(3), jw.Status(many.status[1]).cause
    (array([6.684,   nan]), 'no finite estimate of the shape')
    """
    table = checked_table(times, failed)
    life = LifeModel.of(resolve_law(model, family, components), Terms(), None, fixed)
    schemes.check_name(scheme)
    if threads is not None:
        threads = columns.whole_number("threads", threads, 1)
    x64 = columns.is_double(precision)
    whole = _problem(life, table, _rule("complete", table))
    interest = whole.interest(None)
    # What rules out every possible row is the caller's mistake, and not a row's.
    plain = applicable(whole, method, interest).name == "mle"
    size, parts, device = len(table.times), [], CPU
    for its_scheme, rows in _by_scheme(table, scheme, plain).items():
        problem = _problem(life, table, _rule(its_scheme, table))
        chosen = looked_up(problem, method, interest)
        if problem.obstacle(chosen, interest) is not None:
            status = np.where(
                valid_rows(table.select(rows)), Status.NOT_APPLICABLE, Status.INVALID_DATA
            )
            parts.append((rows, _unfitted(life.parameters, status)))
            continue
        applicable(problem, chosen, interest, x64)
        for part, rule in _by_rule(table, rows, its_scheme, chosen):
            bound, ready = made_ready(_problem(life, table, rule), chosen, interest, x64)
            how = _KERNELS[x64], interest.focus, ready, life.parameters
            (params, *rest), part_device = run_table(table.select(part), bound.model, threads, *how)
            device = device if part_device == CPU else part_device
            parts.append(
                (part, ({name: np.asarray(each, float) for name, each in params.items()}, *rest))
            )
    params, status, fell_back = _joined(parts, life.parameters, size)
    return Batch(
        {name: params[name] for name, _, _ in life.parameters.declared},
        status,
        fell_back=fell_back,
        device=device,
    )


def _rule(kind: str, table: Table, **how: Any) -> schemes.StoppingRule:
    units = np.full(1, float(table.times.shape[1]))
    rule = schemes.StoppingRule("unknown" if kind == "multiple" else kind, units, units)
    return rule._replace(**how)


def _problem(life: LifeModel, table: Table, rule: schemes.StoppingRule) -> LifetimeProblem:
    units, scheme = table.times.shape[1], rule.kind if rule.kind in schemes.SCHEMES else "multiple"
    setting = Setting(
        scheme,
        progressive=rule.kind == "progressive",
        fewest_failures=units * (scheme == "complete"),
    )

    def example() -> Any:
        return sample(*table.select(np.argmax(valid_rows(table))))

    return bind_rows(life, setting, template_for(units, setting), rule, example)


def _unfitted(parameters: Parameters, status: Any) -> Any:
    blank = np.full((len(status), parameters.size), np.nan)
    return parameters.as_dict(blank), status.astype(np.int32), np.zeros(len(status), bool)


def _joined(parts: list[tuple[Any, Any]], parameters: Parameters, size: int) -> Any:
    """A row that is in no part is invalid, or contradicts the given scheme."""
    if parts and len(parts[0][1][1]) == size:
        return parts[0][1]
    whole = _unfitted(parameters, np.full(size, Status.INVALID_DATA))
    for rows, part in parts:
        for every, values in zip(jax.tree.leaves(whole), jax.tree.leaves(part), strict=True):
            every[rows] = values
    return whole


def _by_scheme(table: Table, given: str | None, plain: bool) -> dict[str, Any]:
    """The rows of each scheme. The `plain` MLE is the same under all, so it skips the sorting."""
    if given == "interval":
        raise DataError("a batch holds exact and right-censored times, so its scheme can't be that")
    if table.failed is None:
        return {given or "complete": slice(None)}
    if given == "multiple" or (plain and given is None):
        return {"multiple": slice(None)}
    size, units = table.times.shape
    valid = np.flatnonzero(valid_rows(table))
    stratum = np.repeat(np.arange(size), units)
    with np.errstate(invalid="ignore"):
        stops = schemes.Stops.of(
            stratum, table.times.ravel(), table.failed.ravel() == 1, np.ones(size * units)
        )
    parts = {}
    for scheme in [given] if given else schemes.SCHEMES:
        fits = stops.allow(scheme)[valid]
        if fits.any():
            parts[scheme], valid = valid[fits], valid[~fits]
    return parts


def _by_rule(
    table: Table, rows: Any, scheme: str, method: Method
) -> Iterator[tuple[Any, schemes.StoppingRule]]:
    """The rows of one scheme, by how their tests would be repeated, if the method asks that."""
    if not method.expectations or table.failed is None or scheme in ("complete", "type1"):
        yield rows, _rule(scheme, table)
        return
    numbers, part = np.arange(len(table.times))[rows], table.select(rows)
    order = np.lexsort((part.failed != 1, part.times))
    time, failed = (
        np.take_along_axis(each, order, axis=1) for each in (part.times, part.failed == 1)
    )
    at_failures = (failed | (np.diff(time, axis=1, prepend=0) == 0)).all(axis=1)
    if not at_failures.all():
        yield numbers[~at_failures], _rule("multiple", table)
    # This method asks only whether survivors left at failures, and not how many at each.
    patterns = failed[at_failures] | (method.preparation is not None and scheme == "multiple")
    distinct, which = np.unique(patterns, axis=0, return_inverse=True)
    for number, pattern in enumerate(distinct):
        removals = np.diff(np.flatnonzero(pattern), append=len(pattern)) - 1.0
        how = {
            "failures": np.full(1, float(len(removals))),
            "removals": None if scheme == "type2" else (removals,),
        }
        kind = "type2" if scheme == "type2" else "progressive"
        yield numbers[at_failures][which.ravel() == number], _rule(kind, table, **how)


def _fit_chunk(
    table: Table,
    used: int,
    model: Any,
    blocking: Blocking,
    focus: Focus,
    method: Method,
    parameters: Parameters,
) -> Any:
    def fit_row(row: Table) -> tuple[Any, ...]:
        (raw, known), stopping = read_row(row, model.rows), model.stopping
        if raw.scheme == "type1" and stopping is not None:
            cutoff = jnp.where(raw.failed, jnp.inf, raw.log_time).min(axis=1, keepdims=True)
            stopping = dataclasses.replace(stopping, log_cutoff=cutoff)
        likelihood = dataclasses.replace(model, stopping=stopping).of(raw)
        chart = likelihood.chart
        _, (own, _, number, _) = solve(
            Profile(likelihood, focus and focus.within(chart)), method, BATCH, known
        )
        return (
            blanked(parameters.as_dict(chart.estimates(own.theta)), ~own.failed),
            own.status,
            number > 0,
        )

    return map_blocks(fit_row, blocking, used, table)


_KERNELS = {
    x64: on_host("blocking", "method", "parameters", throughput=True, x64=x64)(_fit_chunk)
    for x64 in (True, False)
}
