"""The result of a simulation: each method's performance, and comparisons between them."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jweibull import columns, tables
from jweibull.engine.methods import MethodLike
from jweibull.engine.pivots.functions import KindLike
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError
from jweibull.lifetime.life_model import LifeModel
from jweibull.numerics.devices import describe_device
from jweibull.numerics.loops import hosted
from jweibull.results import hypothesis, nesting
from jweibull.results.equal_shapes import apart
from jweibull.runtime.pickling import Portable
from jweibull.studies import moments, rejections, tally
from jweibull.studies.coverage import Coverage, measure_coverage
from jweibull.studies.interval_trial import Trial
from jweibull.studies.journal import journal_table
from jweibull.studies.moments import Measure
from jweibull.studies.passes import PathLike
from jweibull.studies.performance import Performance, Results
from jweibull.studies.records import records
from jweibull.studies.rejections import Rejections

_DIFFERENCES = {
    "relative_bias": ("bias", 0),
    "bias": ("bias", 1),
    "variance": ("variance", 2),
    "mse": ("mse", 2),
}
HEADER = ["method", "mean", "rel. bias %", "MSE", "efficiency", "reject at 5%, %", "no estimate"]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Study(Portable, tables.Tabulated, Mapping[str, Performance]):
    """Made by `simulate`: a mapping from each method's name to its performance.

    If it has several targets, that is for the first, and `of` gives the study of each.
    """

    _results: Results
    _rows: dict[str, int]
    _intervals: dict[str, Coverage] = dataclasses.field(default_factory=dict)
    _parts: tuple[Study, ...] = ()  # one for each target, if there are several
    _for_journals: bool = False  # whether its tables are laid out so

    @property
    def _each(self) -> tuple[Study, ...]:
        return self._parts or (self,)

    @property
    def interests(self) -> tuple[str, ...]:
        """The names of all its targets."""
        return tuple(part.interest for part in self._each)

    def of(self, target: TargetLike) -> Study:
        """The study of one of its targets.

        Args:
            target: As it was given in `interest`, or its name.

        Returns:
            A study, of the same samples.

        Raises:
            DataError: It is not one of them.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000, interest="all")
        >>> study.of("shape")["mle"].bias
        0.167 ± 0.011
        """
        if (found := self._part(target)) is None:
            raise DataError(
                f"{getattr(target, '__name__', target)!r} is not a target of this study, which has "
                f"{', '.join(self.interests)}: add it to interest="
            )
        return found

    def _part(self, target: Any) -> Study | None:
        for part in self._each:
            own = part._results.experiment.scope.interest.target
            if own.at is target if callable(target) else part.interest == str(target):
                return part
        return None

    @property
    def design(self) -> Any:
        return self._results.experiment.scope.design

    @property
    def interest(self) -> str:
        """The name of what is measured."""
        return repr(self._results.experiment.scope.interest.target)

    @property
    def truth(self) -> float:
        """Its true value."""
        return self._results.experiment.scope.truth

    @property
    def null(self) -> float:
        """The value that is tested."""
        null = self._results.experiment.scope.null
        return self.truth if null is None else null

    @property
    def _about(self) -> dict[str, Any]:
        """What tables say of the interest parameter; nothing, for the shape of a life model."""
        usual = self._results.experiment.scope.is_of_the_shape and not self._for_journals
        found = {} if usual else {"interest": self.interest, "truth": self.truth}
        return found if self._results.experiment.scope.null is None else found | {"null": self.null}

    @property
    def replicates(self) -> int:
        return self._results.experiment.replicates

    @property
    def seed(self) -> int:
        return self._results.experiment.seed

    @property
    def device(self) -> str:
        """Where the replicates were fitted: "cpu", or the model of the GPU."""
        return self._results.device

    def __getitem__(self, name: str) -> Performance:
        if name not in self._rows:
            raise KeyError(f"{name!r} is not in this study, which has {', '.join(self._rows)}")
        return Performance(name, self._results, self._rows[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def difference(
        self, first: str, second: str, measure: str = "mse", level: float = 0.05
    ) -> Measure:
        """One method's measure less another's, with a paired error, where both had an estimate.

        Args:
            first: A method's name.
            second: The other's.
            measure: "bias", "relative_bias", "variance", "mse" or "rejection_rate".
            level: The significance level, for "rejection_rate".

        Returns:
            A (value, se).

        Raises:
            DataError: The measure is unknown.
            KeyError: The study has no such method.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), ["mle", "yang-xie"], replicates=100_000)
        >>> study.difference("yang-xie", "mle")
        -0.05827 ± 0.00053
        """
        one, other = self[first], self[second]
        if columns.choice("measure", measure, [*_DIFFERENCES, "rejection_rate"]) in _DIFFERENCES:
            name, power = _DIFFERENCES[measure]
            unit = self._results.experiment.scope.unit
            factor = unit**power if power else float(np.sign(self.truth)) or np.nan
            return self._results.paired((one._row, other._row), name).scaled(factor)
        critical = tally.critical_statistic(columns.bounded_number("level", level, 0, 1))
        both = ~np.isnan(one.statistics + other.statistics)
        gaps = ((one.statistics > critical) * 1.0 - (other.statistics > critical))[both]
        return moments.average(len(gaps), gaps.sum(), gaps @ gaps)

    def coverage(
        self,
        target: TargetLike | None = None,
        kind: KindLike = "auto",
        level: float = 0.95,
        *,
        method: MethodLike = "mle",
        group: int | None = None,
        covariates: Any = None,
        draws: int = 999,
        widths: bool = True,
        keep: bool = False,
        checkpoint: PathLike | None = None,
    ) -> Coverage:
        """Each tail's error and the length of `Fit.interval`, on this study's samples.

        Each replicate has the kind of interval that its own fit would choose.

        Args:
            target: By default, the interest parameter.
            kind: The kind of interval, as in `Fit.interval`.
            level: The confidence level.
            method: The method by which each replicate is fitted.
            group: The group that the target is in, numbered from 0.
            covariates: The covariates at which the quantity is taken.
            draws: The resamples of each bootstrap.
            widths: Whether to find each interval's limits. If not, only the true value is tested,
                which is faster.
            keep: Keep each replicate's `limits`.
            checkpoint: A file that progress is saved in, and resumed from; the study's will do.

        Returns:
            `too_low`, `too_high`, `coverage`, `length` and `width`, each a (value, se).

        Raises:
            DataError: The kind does not apply to the design.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study.coverage(kind="wald").too_high
        0.1090 ± 0.0099
        """
        level, asked = columns.bounded_number("level", level, 0, 1), (target, group, covariates)
        part = self._part(target or self.interest) if group is None and covariates is None else None
        study, asked = (self, asked) if part is None else (part, (None, None, None))
        known = part._intervals.get(kind) if part is not None and isinstance(kind, str) else None
        usual = method == "mle" and draws == 999 and checkpoint is None
        if known and usual and known.level == level and (known.limits is not None or not keep):
            return known
        how = kind, method, (1 - level) / 2
        trial = Trial(study._results.experiment, asked, *how, draws=draws, widths=widths)
        return measure_coverage(trial, level, keep, checkpoint)

    def test(
        self,
        target: TargetLike | Mapping[Any, Any] | None = None,
        value: Any = None,
        *,
        kind: KindLike | None = None,
        alternative: str = "two-sided",
        method: MethodLike = "mle",
        group: int | None = None,
        covariates: Any = None,
        draws: int | None = None,
        checkpoint: PathLike | None = None,
        **named: float | None,
    ) -> Rejections:
        """`Fit.test` on each of this study's samples: its size, power and quantiles.

        Args:
            target: One quantity, a dict of several with their values, or a function that returns
                a vector; by default, the interest parameter.
            value: The target's value under the hypothesis. For one quantity it is by default the
                true one, or the study's `null`.
            kind: As in `Fit.test`; by default "auto".
            alternative: For one quantity, "two-sided", "less" or "greater".
            method: The method by which each replicate is fitted.
            group: The group that the target is in, numbered from 0.
            covariates: The covariates at which the quantity is taken.
            draws: Each replicate's resamples; by default 999, or 200 for Bartlett's factor.
            checkpoint: A file that progress is saved in, and resumed from; the study's will do.
            named: A parameter and its value, in place of `target` and `value`.

        Returns:
            Its `rejection_rate(level)`, `quantile_discrepancy(probability)` and `no_estimate`.

        Raises:
            DataError: The hypothesis is not valid, or the kind does not apply to the design.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study.test({"shape": 1.0, "scale": 1.0}, kind="skovgaard").df
        2
        """
        experiment, place = self._results.experiment, (group, covariates)
        if target is None and not named:
            target = experiment.scope.interest.target
        if value is None and (own := self._part(target)) is not None:
            value = own.null
        problem = experiment.scope.problem
        with hosted():
            asked = hypothesis.read(
                problem, experiment.scope.chart, (target, value), named, kind, *place
            )
        if isinstance(asked, hypothesis.Joint):
            kind = hypothesis.joint_kind(problem, kind, alternative)
            return rejections.of_several_values(
                experiment, self.design, asked, kind, draws, checkpoint
            )
        part = self._part(asked.target) if group is None and covariates is None else None
        experiment = (part or self)._results.experiment
        what = (None, None, None) if part else (asked.target, *place)
        how = kind, alternative, method, draws, checkpoint
        return rejections.of_one_value(experiment, what, asked.value, *how)

    def test_equal_shapes(
        self, *, kind: str = "auto", draws: int | None = None, checkpoint: PathLike | None = None
    ) -> Rejections:
        """The size of the test that the groups share their shape, as they do in the design.

        For its power, give the design `shape_covariates="group"`, and `test` those coefficients.

        Args:
            kind: As `test` takes for several values.
            draws: As in `test`.
            checkpoint: As in `test`.

        Returns:
            As `test` does.

        Raises:
            DataError: The design has no groups, or has covariates.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=[5, 8, 10]), "mle", replicates=1000)
        >>> study.test_equal_shapes(kind="skovgaard").df
        2
        """
        experiment = self._results.experiment
        if not isinstance(self.design._model, LifeModel):
            raise DataError("shapes are for life models: give test a function of your parameters")
        life, gaps = apart(self.design._model)
        wider = dataclasses.replace(self.design, _model=life, _fitted_as="a shape for each group")
        with hosted():
            problem = wider._problem(self.replicates)
            joint = hypothesis.Joint.of_zeros(problem, gaps, nesting.EQUAL_SHAPES)
        return rejections.of_several_values(experiment, wider, joint, kind, draws, checkpoint)

    def power(
        self,
        kind: KindLike = "auto",
        level: float = 0.05,
        *,
        alternative: str = "two-sided",
        method: MethodLike = "mle",
        draws: int = 999,
    ) -> Measure:
        """How often `Fit.test` rejects the study's `null`; with none, the true value.

        Args:
            kind: The kind of test, as in `Fit.test`.
            level: The significance level.
            alternative: "two-sided", "less" or "greater".
            method: The method by which each replicate is fitted.
            draws: The resamples of each bootstrap.

        Returns:
            A (value, se), over the replicates that had a test.

        Raises:
            DataError: The kind does not apply to the design.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study.power("wald")
        0.121 ± 0.010
        """
        return rejections.power(self._results.experiment, kind, level, alternative, method, draws)

    def table(self) -> list[dict[str, Any]]:
        """A record for each method, which `pandas.DataFrame` and `polars.DataFrame` take as it is.

        Each measure's Monte Carlo error is in the column of its name with "_se". With several
        targets there are records for each. That of an `interval` has no method.

        Returns:
            A list of dicts.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> round(study.table()[0]["relative_bias"], 2)
        0.17
        """
        return records([self])

    def to_markdown(self) -> str:
        """The printed table, in Markdown.

        Returns:
            Text, in which labels are escaped.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> study.to_markdown().splitlines()[-1][:21]
        '| mle | 1.167 ± 0.011'
        """
        return self._table().markdown()

    def to_latex(self) -> str:
        r"""The printed table, as a LaTeX `tabular`.

        Returns:
            Text, in which labels are escaped.

        >>> import jweibull as jw
        >>> study = jw.simulate(jw.design(n=10), "mle", replicates=1000)
        >>> print(study.to_latex().splitlines()[2])
        \begin{tabular}{lrrrrrr}
        """
        return self._table().latex()

    def _table(self) -> tables.Table:
        if self._for_journals:
            return journal_table([self])
        rows, notes = [], []
        for name, result in self.items():
            rate = result.rejection_rate(0.05).scaled(100) if result._has_likelihood else ""
            shown = (
                result.mean,
                result.relative_bias.scaled(100) if self.truth else "",
                result.mse,
                result.relative_efficiency,
            )
            rows.append(
                [name, *map(str, shown), str(rate), str(self.replicates - result.estimated)]
            )
            notes += [f"{name}: {size} with {cause}" for cause, size in result.no_estimate.items()]
            notes += [f"{name}: {result.fell_back} by the next best method"] * bool(
                result.fell_back
            )
        heading = [
            repr(self.design),
            *[f"Estimates of {self.interest}, which is {self.truth:.6g}"]
            * ("truth" in self._about),
            *[f"Tests are that it is {self.null:g}, so a rejection rate is a power"]
            * ("null" in self._about),
            f"{self.replicates} replicates, seed {self.seed}; ± is the Monte Carlo error",
        ]
        return tables.Table(heading, HEADER, rows, notes + describe_device(self.device))
