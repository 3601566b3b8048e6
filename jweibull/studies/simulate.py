"""Running a simulation study."""

import dataclasses
import functools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from jweibull import columns
from jweibull.custom.binding import Model
from jweibull.engine.methods import MLE, Method, MethodLike
from jweibull.engine.pivots.functions import KindLike
from jweibull.engine.targets import TargetLike
from jweibull.errors import DataError
from jweibull.lifetime.laws.catalogue import FamilyLike
from jweibull.numerics.devices import count_cores
from jweibull.numerics.random import MOST_REPLICATES
from jweibull.runtime.blocks import in_order
from jweibull.runtime.traced import name_of
from jweibull.runtime.waiting import waiting
from jweibull.studies.checkpoint import own_path, stored_auto
from jweibull.studies.coverage import measure_coverage
from jweibull.studies.designs.one_design import Design, as_designs
from jweibull.studies.experiment import Experiment
from jweibull.studies.grid_studies import Studies
from jweibull.studies.interval_trial import Trial
from jweibull.studies.performance import Results
from jweibull.studies.runner import Resources
from jweibull.studies.scope import Scope, is_several
from jweibull.studies.study import Study

Methods = MethodLike | Iterable[MethodLike] | Mapping[str, MethodLike]
Kinds = KindLike | Iterable[KindLike] | Mapping[str, KindLike]


@overload
def simulate(design: Design, methods: Methods = ..., *args: Any, **options: Any) -> Study: ...
@overload
def simulate(
    design: Sequence[Design], methods: Methods = ..., *args: Any, **options: Any
) -> Studies: ...
def simulate(
    design: Design | Sequence[Design],
    methods: Methods = ("mle", "auto"),
    replicates: int = 10_000,
    seed: int = 0,
    *,
    interest: TargetLike | Sequence[TargetLike] | None = None,
    intervals: Kinds = (),
    level: float = 0.95,
    group: int | None = None,
    covariates: Any = None,
    scales: bool = False,
    keep: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    precision: str = "float64",
    threads: int | None = None,
    block_size: int | None = None,
    progress: bool = True,
    null: float | Sequence[float | None] | None = None,
    model: Model | str | None = None,
    family: FamilyLike | None = None,
    fixed: Mapping[str, Any] | None = None,
) -> Study | Studies:
    """Fit every method to the same simulated samples, in constant memory, on all cores or GPUs.

    Args:
        design: From `design`; or several, as from `grid`, which gives a study for each.
        methods: What `fit` takes. A function goes by its `__name__`; a dict gives other names.
        replicates: The number of samples.
        seed: With the design, it fixes every sample.
        interest: What the methods adjust and the study measures, as in `fit`. Or a list of
            such targets, or "all" for every free parameter.
        intervals: The kinds to try for each target after a fit by "mle", as `Fit.interval` takes
            them. They are named as `methods` are.
        level: Their confidence level.
        group: The group that `interest` is in, numbered from 0.
        covariates: The covariates at which the quantity is taken.
        scales: Measure the scales, `d_abs` and `d_max` now. If not, asking for one runs the same
            replicates again.
        keep: Keep every replicate's estimates, and the `limits` of its `intervals`. If not, asking
            for the estimates runs the same replicates again.
        checkpoint: A file that progress is saved in, and resumed from. Several designs add their
            positions to its name.
        precision: "float64" or "float32".
        threads: By default, two for each core or device.
        block_size: The replicates that are computed side by side; by default, to suit the platform.
        progress: Show on standard error what a wait of more than two seconds is for.
        null: The value of the interest parameter that is tested, in place of the true one. A
            rejection rate is then a power. With several targets, a list.
        model: The model that is fitted, as in `fit`, if it is not the one that is drawn from.
        family: The family that is fitted. If `model`, `family` or `fixed` is given, the other two
            have the defaults of `fit`.
        fixed: The values that each fit assumes, if they are not the design's.

    Returns:
        A study, which maps each method's name to its measures; or for several designs, a list.

    Raises:
        DataError: An argument is not valid, a method does not apply, or the checkpoint is another
            study's.

    >>> import jweibull as jw
    >>> study = jw.simulate(jw.design(n=10), ["mle", "yang-xie"], replicates=100_000)
    >>> [round(result.relative_bias.value, 2) for result in study.values()]
    [0.17, 0.02]
    """
    replicates = columns.whole_number("replicates", replicates, 1)
    if replicates > MOST_REPLICATES:
        raise DataError(f"one seed gives at most {MOST_REPLICATES} replicates: use several seeds")
    seed, x64 = columns.whole_number("seed", seed, 0), columns.is_double(precision)
    resources = Resources(
        None if threads is None else columns.whole_number("threads", threads, 1),
        None if block_size is None else columns.whole_number("block_size", block_size, 1),
        progress,
    )
    designs = as_designs(design)
    if model is not None or family is not None or fixed is not None:
        designs = [each._fitted_by(model, family or "weibull", fixed) for each in designs]
    labelled, kinds = _labelled(methods), _named_kinds(intervals)
    level = columns.bounded_number("level", level, 0, 1)
    paths = _paths(checkpoint, len(designs), numbered=not isinstance(design, Design))
    with waiting("simulating", progress):
        # Every design is checked before any is run.
        plans = []
        for each, path in zip(designs, paths, strict=True):
            scopes = _testing(Scope.each_of(each, replicates, interest, group, covariates), null)
            line_ups, rows = zip(*_line_ups(scopes, labelled, x64, path), strict=True)
            experiment = Experiment(tuple(scopes), line_ups, seed, x64, resources)
            parts = [experiment.of(at) for at in range(len(scopes))]
            trials = [_trials(part, kinds, level) for part in parts]
            plans.append((experiment, path, list(zip(parts, rows, trials, strict=True))))
        studies = []
        for experiment, path, targets in plans:
            for_journals = bool(kinds) or is_several(interest, experiment.scope.problem)
            _compile_together(experiment, bool(scales), [tried for _, _, tried in targets])
            outcomes, found = experiment.run(bool(scales), keep, path), []
            for (part, row, tried), outcome in zip(targets, outcomes, strict=True):
                covered = {
                    name: measure_coverage(one, level, keep, path) for name, one in tried.items()
                }
                found.append(Study(Results(part, outcome), row, covered, (), for_journals))
            studies.append(dataclasses.replace(found[0], _parts=tuple(found) * (len(found) > 1)))
    return studies[0] if isinstance(design, Design) else Studies(tuple(studies))


def _labelled(given: Any) -> list[tuple[Any, Any]]:
    """From one, a list or a dict: each with its label, or None."""
    if isinstance(given, Mapping):
        return list(given.items())
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [(None, each) for each in (given if several else [given])]


def _named_kinds(given: Any) -> dict[str, KindLike]:
    pairs = _labelled(() if given is None else given)
    names = [str(label or (name_of(kind) if callable(kind) else kind)) for label, kind in pairs]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise DataError(f"two intervals are called {twice!r}: give a dict of names and kinds")
    return {name: kind for name, (_, kind) in zip(names, pairs, strict=True)}


def _trials(experiment: Experiment, kinds: dict[str, KindLike], level: float) -> dict[str, Trial]:
    found = {}
    for name, kind in kinds.items():
        found[name] = Trial(experiment, (None,) * 3, kind, "mle", (1 - level) / 2, widths=True)
        found[name].title = f"{name} interval for {experiment.scope.interest.target!r}"
    return found


def _compile_together(experiment: Experiment, scales: bool, tried: list[dict[str, Trial]]) -> None:
    """A table has a program for each kind and sort of target, and each compiles on one core."""
    jobs: list[Any] = [trial.outcomes for trials in tried[::-1] for trial in trials.values()]
    if jobs:
        jobs.insert(0, functools.partial(experiment.chunk, scales=scales))
        threads = experiment.resources.threads or count_cores()
        list(in_order(lambda at: jobs[at](0, 0), range(len(jobs)), threads, ahead=len(jobs)))


def _testing(scopes: list[Scope], null: Any) -> list[Scope]:
    nulls = [null] * len(scopes) if null is None or len(scopes) == 1 else null
    if not isinstance(nulls, list | tuple) or len(nulls) != len(scopes):
        raise DataError(
            f"null needs a list, with a value or None for each of {len(scopes)} targets"
        )
    return [scope.testing(value) for scope, value in zip(scopes, nulls, strict=True)]


def _line_ups(
    scopes: list[Scope], methods: Any, x64: bool, path: Path | None
) -> Iterator[tuple[tuple[Method, ...], dict[str, int]]]:
    for scope in scopes:
        try:
            yield _line_up(scope, methods, x64, path, len(scopes) > 1)
        except DataError as error:
            if len(scopes) == 1:
                raise
            raise type(error)(f"for the target {scope.interest.target!r}, {error}") from error


def _paths(given: Any, designs: int, numbered: bool) -> list[Path | None]:
    if given is None:
        return [None] * designs
    path = Path(given)
    names = [f"{path.stem}-{number}{path.suffix}" for number in range(designs)]
    return [path.with_name(name) if numbered else path for name in names]


def _line_up(
    scope: Scope, methods: Any, x64: bool, path: Path | None, has_several_targets: bool
) -> tuple[tuple[Method, ...], dict[str, int]]:
    """The distinct methods, the MLE first as the yardstick, and where each name is among them."""
    chosen, rows = [MLE], {}
    if not x64 and scope.design._population.needs_float64:
        raise DataError("a design with a sampler needs precision='float64'")
    auto = "auto" if path is None else stored_auto(own_path(path), scope, has_several_targets)
    for label, given in methods:
        method = scope.method(auto if given == "auto" else given, x64)
        name = str(label or (given if isinstance(given, str) else method.name))
        if name in rows:
            raise DataError(f"two methods are called {name!r}: give a dict of names and methods")
        if method not in chosen:
            chosen.append(method)
        rows[name] = chosen.index(method)
    if not rows:
        raise DataError("methods is empty: give at least one, such as 'mle'")
    return tuple(chosen), rows
