"""From a test of life to the padded rows and the censoring that a sampler takes."""

import dataclasses
import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime.data.layouts import Groups, Layout
from jweibull.lifetime.data.places import Terms
from jweibull.lifetime.data.regression import in_steps, orthonormalise
from jweibull.lifetime.data.rows import Rows
from jweibull.lifetime.data.sample import Sample, Setting, are_sparse, setting_of
from jweibull.lifetime.data.steps import schedules_of
from jweibull.lifetime.life_model import LifeModel
from jweibull.lifetime.schemes import resampling, sampling
from jweibull.lifetime.schemes.rules import rule_of
from jweibull.lifetime.schemes.sampling import LifeSampler
from jweibull.lifetime.schemes.stops import StoppingRule
from jweibull.numerics.quadrature import sinh_rule
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import bucket, on_host, pad
from jweibull.studies.designs.specification import Specification

_HALVINGS, _FIRST_STEP = 72, 2.0**14  # of a search for a log time


class LifeTest:
    """The units on test, and how they are censored."""

    terms: Terms
    setting: Setting  # whose `fewest_failures` is 0 unless the test makes it certain
    attributes: dict[str, Any]  # that the design shows to its user
    by_unit: dict[str, Any]  # what `interval_sample` takes besides the times

    def template(self, long: bool) -> Rows:
        raise NotImplementedError

    def sampler(
        self, drawing: LifeSampler, long: bool, life: LifeModel, true: Floats
    ) -> LifeSampler:
        """From one that draws the lives of `life`, at its `true` parameters, and censors none."""
        raise NotImplementedError

    def rule(self, sampler: LifeSampler) -> StoppingRule:
        """With an entry for each stratum of the template."""
        raise NotImplementedError


class RepeatedTest(LifeTest):
    """That which a sample came from."""

    def __init__(self, data: Sample) -> None:
        units, self._data = resampling.drawn_units(data), data
        self._sampler, self.terms = resampling.sampler_like(data), Terms.of(data)
        certain = data.failures * (data.scheme in ("complete", "type2"))
        self.setting = setting_of(data)._replace(
            progressive=False, fewest_failures=certain, masked=False
        )
        self.attributes = {"scheme": data.scheme, "units": data.started}
        row = np.repeat(np.arange(len(units.count)), units.count.astype(int))
        self.by_unit = {
            "scheme": data.scheme,
            "entry": None if units.entry is None else units.entry[row],
        }
        if units.group is not None:
            self.by_unit["group"] = np.array(units.labels, object)[units.group[row]]
        if units.covariates is not None:
            self.by_unit["covariates"] = _by_unit(
                units.covariate_names, units.covariates, units._step_ends, units._step_values, row
            )
        if units.cluster is not None:
            self.by_unit["cluster"] = units.cluster[row]

    def template(self, long: bool) -> Rows:
        return self._sampler.template

    def sampler(
        self, drawing: LifeSampler, long: bool, life: LifeModel, true: Floats
    ) -> LifeSampler:
        law = {"chart": drawing.chart, "theta": drawing.theta}
        return dataclasses.replace(self._sampler, min_failures=drawing.min_failures, **law)

    def rule(self, sampler: LifeSampler) -> StoppingRule:
        found = rule_of(self._data)
        return found._replace(kind="unknown") if self._data.scheme == "multiple" else found


class SpecifiedTest(LifeTest):
    """One that is given by `design`'s arguments. Each group or level is a line of the template."""

    def __init__(self, spec: Specification) -> None:
        self._spec, lines, units = spec, len(spec.n), int(spec.n.sum())
        groups = lines if spec.covariates is None else 1
        self.terms = Terms(
            tuple(range(groups)) * (groups > 1),
            spec.covariate_names,
            stepped=spec.step_ends is not None,
        )
        self._ordered = spec.removals is not None and spec.sampler is None
        in_order = spec.removals is not None and spec.cutoff is None
        self._adapts = spec.stop == "adaptive"
        certain = sum(map(len, spec.removals or ())) * (in_order or self._adapts)
        certain = certain or units * (spec.scheme == "complete")
        form = spec.scheme, groups, spec.covariates is not None, spec.entry is not None
        sparse = are_sparse(len(np.unique(self._levels)), certain or units)
        self.setting = Setting(
            *form, in_order and spec.scheme == "multiple", certain, False, sparse
        )
        self.attributes = vars(spec) | {"units": units}
        line = np.repeat(np.arange(lines), spec.n.astype(int))
        self.by_unit = {"scheme": spec.scheme, "group": line if groups > 1 else None}
        if spec.covariates is not None:
            self.by_unit["covariates"] = _by_unit(
                spec.covariate_names, spec.covariates, spec.step_ends, spec.step_values, line
            )
        if spec.cluster is not None:
            self.by_unit["cluster"] = spec.cluster
        if spec.entry is not None:
            self.by_unit["entry"] = (
                spec.entry[0] if spec.entry.shape[1] > 1 else spec.entry[line, 0]
            )

    @functools.cached_property
    def _levels(self) -> Leaf:
        """For each line, its stratum as a sample numbers them; unless two of those stop apart."""
        spec, apart = self._spec, np.arange(len(self._spec.n))
        if spec.covariates is None or spec.step_ends is not None:
            return apart
        levels = np.unique(spec.covariates, axis=0, return_inverse=True)[1].ravel()
        stops = (each for each in (spec.cutoff, spec.censored_fraction) if each is not None)
        alike = spec.removals is None and spec.stop_at is None and not any(map(np.ptp, stops))
        return levels if alike or levels.max() == apart[-1] else apart

    def _lined_up(self, long: bool) -> list[Leaf]:
        """The count, whether it is a failure, and the spacing of each row."""
        spec = self._spec
        removals: Any = spec.removals if self._ordered else [np.zeros(int(n)) for n in spec.n]
        parts = [sampling.line_up(n, line) for n, line in zip(spec.n, removals, strict=True)]
        lines = len(spec.n) if spec.covariates is None else bucket(len(spec.n), tight=True)
        longest = max(len(count) for count, _, _ in parts)
        if self._ordered and spec.scheme == "multiple":  # room for any pattern of removals
            room = zip(spec.n + self._adapts, removals, strict=True)
            longest = int(max(min(n, 2 * len(line)) for n, line in room))
        slots = 1 if longest == 1 else bucket(longest, tight=long or len(spec.n) > 16)
        return [sampling.stack_lines(list(part), lines, slots) for part in zip(*parts, strict=True)]

    def template(self, long: bool) -> Rows:
        spec, (count, failed, _), size = self._spec, self._lined_up(long), len(self.terms.names)
        with np.errstate(divide="ignore"):
            log_entry = None if spec.entry is None else _padded(np.log(spec.entry), count, -np.inf)
        cluster = None if spec.cluster is None else np.zeros(count.shape, int)
        if cluster is not None:
            cluster[count > 0] = spec.cluster
        return Rows(
            cluster=cluster,
            log_time=np.zeros(count.shape),
            count=count,
            failed=failed,
            layout=self._layout(len(count)),
            origin=np.zeros(size),
            units=spec.n.sum(),
            groups=np.float64(size),
            scheme=spec.scheme,
            width=None if spec.inspections is None else np.zeros(count.shape),
            log_entry=None if log_entry is None else np.broadcast_to(log_entry, count.shape),
            ordered=self._ordered,
            progressive=self._ordered and self.setting.progressive,
        )

    def _layout(self, lines: int) -> Layout:
        spec = self._spec
        if spec.covariates is None:
            return Groups(np.ones(lines, bool))
        if spec.step_ends is not None and spec.step_values is not None:
            stacked = np.pad(spec.step_values, [(0, 0), (0, 0), (1, 0)], constant_values=1.0)
            weights = spec.n[:, None] * (np.diff(spec.step_ends, prepend=0.0) > 0)
            stepped = in_steps(stacked, spec.step_ends, weights, lines, self.terms.names, 1)
            return dataclasses.replace(stepped, level=pad(self._levels, lines))
        matrix = np.column_stack([np.ones(len(spec.n)), spec.covariates])
        layout = orthonormalise(matrix, spec.n, self.terms.names)
        return dataclasses.replace(
            layout, basis=pad(layout.basis, lines), level=pad(self._levels, lines)
        )

    def sampler(
        self, drawing: LifeSampler, long: bool, life: LifeModel, true: Floats
    ) -> LifeSampler:
        spec, (count, _, spacing) = self._spec, self._lined_up(long)
        stop_at = spec.stop_at if spec.removals is None else np.array([*map(len, spec.removals)])
        censoring: Any = self._censoring(drawing)
        if self._adapts:
            adaptive = {"spacing": spacing, "log_deadline": censoring.log_limit}
            return dataclasses.replace(drawing, brief=not long, **adaptive)
        return dataclasses.replace(
            drawing,
            spacing=spacing if self._ordered else None,
            censoring=censoring,
            log_inspections=None if spec.inspections is None else np.log(spec.inspections)[None],
            stop_at=None
            if self._ordered or stop_at is None
            else pad(stop_at.astype(int), len(count), 1),
            own=spec.sampler,
            stops_last=spec.stop == "last",
            pooled=self._is_poolable(count.shape[1], life, true[0]),
            failure_slots=_failure_slots(spacing)
            if self._ordered and long and not life.is_family
            else None,
            brief=not long,
        )

    def _is_poolable(self, slots: int, life: LifeModel, shape: float) -> bool:
        """Whether the units of a line have so few times to share that counting them saves work."""
        spec = self._spec
        if spec.entry is not None or spec.sampler is not None:
            return False
        if spec.inspections is None:
            return spec.scheme == "type1" and slots > 1
        if not life.is_family or not life.law.paper.built_in:
            return False
        # Cells between visits that are this close need the care that narrow intervals get.
        wide = shape * np.diff(np.log(spec.inspections)).min() > 1e-3
        return bool(wide) and len(spec.inspections) < slots

    def _censoring(self, drawing: LifeSampler) -> sampling.Censoring | None:
        spec, count, share = self._spec, drawing.template.count, self._spec.censored_fraction
        if spec.inspections is not None:
            return sampling.FixedCensoring(np.full((len(count), 1), np.log(spec.inspections[-1])))
        if share is None:
            return (
                None
                if spec.cutoff is None
                else sampling.FixedCensoring(_padded(np.log(spec.cutoff), count))
            )
        if spec.censoring == "random":
            return sampling.ProportionalCensoring(
                _padded((share / (1 - share))[:, None], count, 1.0)
            )
        if (never := never_failing(drawing)) > 1e-12 and share.min() <= never:
            raise DataError(
                f"a share of {never:.4g} never fails, so censored_fraction must be above that"
            )
        uniform, at_once = (
            spec.censoring == "uniform",
            spec.covariates is not None and not np.ptp(share),
        )
        limits = _log_limits(
            _by_line(drawing), _padded(share[:, None], count, 0.5), uniform, bool(at_once)
        )
        return (sampling.UniformCensoring if uniform else sampling.FixedCensoring)(limits)

    def rule(self, sampler: LifeSampler) -> StoppingRule:
        spec, lines, kind = self._spec, len(self._spec.n), self._spec.scheme
        found = StoppingRule("unknown" if kind == "multiple" else kind, spec.n)
        if kind == "interval":
            visits = np.tile(spec.inspections, (lines, 1))  # type: ignore[arg-type]
            found = StoppingRule(
                "inspected", spec.n, visits=visits, leaving=1.0 * (visits == visits.max())
            )
        elif kind == "type1":
            limits = sampler.censoring.log_limit[:lines, 0]  # type: ignore[union-attr]
            found = found._replace(cutoff=np.exp(limits))
        elif spec.stop_at is not None:
            found = StoppingRule(spec.stop, spec.n, spec.stop_at, spec.removals, spec.cutoff[:, 0])  # type: ignore[index]
        elif spec.removals is not None:
            failures, staged = np.array([*map(len, spec.removals)], float), kind == "multiple"
            found = StoppingRule(
                "progressive" if staged else kind,
                spec.n,
                failures,
                spec.removals if staged else None,
            )
        by_stratum = found.of_strata(np.unique(self._levels, return_index=True)[1])
        return by_stratum._replace(units=np.bincount(self._levels, spec.n).astype(float))


def _by_unit(names: Any, values: Floats, ends: Any, by_step: Any, row: Any) -> dict[str, Any]:
    """The covariates of these rows, as `sample` takes them."""
    if ends is None:
        return dict(zip(names, values[row].T, strict=True))
    each = [schedules_of(names, *pair) for pair in zip(ends, by_step, strict=True)]
    return {name: [each[at][name] for at in row] for name in names}


def _failure_slots(spacing: Leaf) -> Leaf:
    """Those of each line, filled out with one that is beyond them all."""
    lines = [np.flatnonzero(line) for line in spacing]
    most = bucket(max(map(len, lines)), tight=True)
    return np.stack([pad(line, most, spacing.shape[1]) for line in lines])


def _padded(values: Floats, count: Leaf, fill: float = 0.0) -> Floats:
    """Values by line or by unit, filled out to the template's lines or slots."""
    lines, slots = count.shape
    return pad(values, lines, fill) if values.shape[1] == 1 else pad(values[0], slots, fill)[None]


def _by_line(sampler: LifeSampler) -> LifeSampler:
    """With one row for each line, so that one program serves tests of any size."""
    rows = sampler.template
    count = rows.count.sum(axis=1, keepdims=True)
    rows = Rows(
        0 * count, count, count > 0, rows.layout, rows.origin, rows.units, rows.groups, "complete"
    )
    return LifeSampler(rows, sampler.chart, sampler.theta)


def never_failing(sampler: LifeSampler) -> float:
    """The largest share of any line's units."""
    return float(_never_failing(_by_line(sampler)))


@on_host()
def _never_failing(sampler: LifeSampler) -> Leaf:
    rows, lives = sampler.template, sampler.lives
    endless = jnp.exp(-lives.hazard(690 - rows.layout.locate(rows.origin))) * (
        not lives.family.standard
    )
    return jnp.where((rows.count > 0) & (endless > 0), endless, 0.0).max()


@on_host("uniform", "at_once")
def _log_limits(sampler: LifeSampler, share: Leaf, uniform: bool, at_once: bool) -> Leaf:
    """The latest censoring times that censor each line's `share`; or `at_once`, that of all."""
    lives, units = sampler.lives, sampler.template.count
    # Uniform censoring puts log(limit/time) at a standard exponential: log-weights x − e^x.
    x, step = sinh_rule(401, width=2.0, reach=40.0)
    before, weights = (
        (np.exp(x), step * np.exp(x - np.exp(x))) if uniform else (np.zeros(1), np.ones(1))
    )

    def halve(number: Array, limits: Array) -> Array:
        times = limits - before
        survival = jnp.exp(-lives.hazard(times))
        censored = (jnp.where(jnp.isnan(survival), times < 0, survival) * weights).sum(
            axis=1, keepdims=True
        )
        excess = jnp.sum(units * (censored - share)) if at_once else censored - share
        return limits + jnp.where(excess > 0, _FIRST_STEP, -_FIRST_STEP) * 0.5**number

    return jnp.where(share > 0, lax.fori_loop(0, _HALVINGS, halve, 0 * units), jnp.inf)
