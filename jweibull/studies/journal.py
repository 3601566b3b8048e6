"""Studies as a journal prints them: a row for each design and method, and targets side by side."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from jweibull import tables
from jweibull.numerics.devices import describe_device
from jweibull.studies.moments import Measure
from jweibull.studies.records import varied

_OF_METHODS = ("bias", "MSE", "no estimate")
_OF_INTERVALS = ("too low, %", "too high, %", "length")


def journal_table(studies: Sequence[Any]) -> tables.Table:
    """The estimates, and below them any intervals."""
    factors = {name: list(map(_brief, values)) for name, values in varied(studies).items()}
    targets = list(dict.fromkeys(name for study in studies for name in study.interests))
    estimates, intervals, notes = [], [], []
    for at, study in enumerate(studies):
        labels = [values[at] for values in factors.values()]
        parts = [study.of(name) if name in study.interests else None for name in targets]
        estimates.append(_rows(labels, list(study), parts, _of_a_method))
        intervals.append(_rows(labels, list(study._intervals), parts, _of_an_interval))
        where = "".join(f"{name} {value}, " for name, value in zip(factors, labels, strict=True))
        notes += [where + note for part in study._each for note in _notes(part)]
    first, blocks = studies[0], estimates
    heading = [repr(first.design)] * (len(studies) == 1)
    heading.append(
        f"{first.replicates} replicates, seed {first.seed}; Monte Carlo errors in brackets"
    )
    if first._intervals:
        level = f"{100 * next(iter(first._intervals.values())).level:g}% interval"
        blocks = [
            *estimates,
            [[*[""] * len(factors), level, *_OF_INTERVALS * len(targets)]],
            *intervals,
        ]
    return tables.Table(
        heading,
        [*factors, "method", *_OF_METHODS * len(targets)],
        list(itertools.chain(*blocks)),
        notes + describe_devices(studies),
        labels=len(factors) + 1,
        groups=targets,
        breaks=list(itertools.accumulate(map(len, blocks[:-1]))),
    )


def describe_devices(studies: Sequence[Any]) -> list[str]:
    """Return a note for each kind of GPU that ran one of `studies`, or one of their intervals."""
    results = [each for study in studies for each in (study, *study._intervals.values())]
    names = dict.fromkeys(result.device for result in results)
    return [note for name in names for note in describe_device(name)]


def _rows(labels: list[str], names: list[str], parts: list[Any], cells: Any) -> list[list[str]]:
    """The design's labels stand on its first row alone."""
    rows = []
    for at, name in enumerate(names):
        found = [[""] * 3 if part is None else cells(part, name) for part in parts]
        rows.append([*([""] * len(labels) if at else labels), name, *itertools.chain(*found)])
    return rows


def _of_a_method(study: Any, name: str) -> list[str]:
    result = study[name]
    return [_cell(result.bias), _cell(result.mse), str(study.replicates - result.estimated)]


def _of_an_interval(study: Any, name: str) -> list[str]:
    found = study._intervals[name]
    return [
        _cell(found.too_low.scaled(100)),
        _cell(found.too_high.scaled(100)),
        _cell(found.length),
    ]


def _cell(measure: Measure | None) -> str:
    """To the first digit of its error, or the second if that is a 1."""
    if measure is None or not math.isfinite(measure.value):
        return ""
    if not 0 < measure.se < math.inf:
        return f"{measure.value:.3g}"
    digits = -math.floor(math.log10(measure.se / 2))
    if not -4 < digits < 8:
        return f"{measure.value:.3g} ({measure.se:.1g})"
    value, error = (round(each, digits) + 0.0 for each in measure)
    return f"{value:.{max(digits, 0)}f} ({error:.{max(digits, 0)}f})"


def _notes(study: Any) -> Iterator[str]:
    """Every replicate that a cell leaves out, or has by other means."""
    for name, result in study.items():
        counts = [f"{size} lost ({cause})" for cause, size in result.no_estimate.items()]
        counts += [f"{result.fell_back} by the next best method"] * bool(result.fell_back)
        yield from [f"{study.interest}, {name}: {', '.join(counts)}"] * bool(counts)
    for name, found in study._intervals.items():
        counts = [f"{size} lost ({cause})" for cause, size in found.no_estimate.items()]
        counts += [f"{size} by {kind}" for kind, size in found.kinds.items() if kind != found.kind]
        counts += [f"{found.endless} of infinite length"] * bool(found.endless)
        yield from [f"{study.interest}, {name}: {', '.join(counts)}"] * bool(counts)


def _brief(value: Any) -> str:
    """A long list by its runs, as papers write removals: (5, 0*9), or (1, 0)*5."""
    if not isinstance(value, list | tuple):
        return "" if value is None else str(value)
    if len(value) > 4:
        for period in (2, 3, 4):
            repeats, pattern = len(value) // period, list(value[:period])
            if pattern * repeats == list(value) and pattern[1:] != pattern[:-1]:
                return f"{_brief(pattern)}*{repeats}"
    runs = [(_brief(one), len(list(run))) for one, run in itertools.groupby(value)]
    parts = [[f"{one}*{size}"] if size > 2 else [one] * size for one, size in runs]
    return f"({', '.join(itertools.chain(*parts))})"
