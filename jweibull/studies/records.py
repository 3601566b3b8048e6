"""Studies as flat records, and what their designs differ in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jweibull.studies.moments import Measure
from jweibull.studies.performance import Performance

_MEASURES = (
    "mean", "bias", "relative_bias", "variance", "mse", "rmse", "relative_efficiency", "skewness",
    "kurtosis",
)  # fmt: skip
_OF_INTERVALS = ("coverage", "too_low", "too_high", "length", "width", "unbounded")


def varied(studies: Sequence[Any]) -> dict[str, list[Any]]:
    """The designs' arguments that differ, with each one's value in every study."""
    given = [study.design.arguments for study in studies]
    defaults = {"shape": 1.0, "scale": 1.0}
    values = {
        name: [each.get(name, defaults.get(name)) for each in given]
        for one in given
        for name in one
    }
    return {name: column for name, column in values.items() if len(set(map(str, column))) > 1}


def records(studies: Sequence[Any]) -> list[dict[str, Any]]:
    studies = [part for study in studies for part in study._each]
    labels = _design_columns(studies)
    found = []
    for study, label in zip(studies, labels, strict=True):
        for name, result in study.items():
            record = label | {"method": name, "replicates": study.replicates}
            record["no_estimate"] = study.replicates - result.estimated
            for measure, (value, se) in _measures(study, result).items():
                record |= {measure: float(value), f"{measure}_se": float(se)}
            found.append(record)
        for name, coverage in study._intervals.items():
            record = label | {
                "interval": name,
                "level": coverage.level,
                "replicates": study.replicates,
            }
            record["no_estimate"] = sum(coverage.no_estimate.values())
            for measure in _OF_INTERVALS:
                value, se = getattr(coverage, measure) or (np.nan, np.nan)
                record |= {measure: float(value), f"{measure}_se": float(se)}
            found.append(record | {"fell_back": coverage.fell_back, "endless": coverage.endless})
    names = dict.fromkeys(name for record in found for name in record)
    return [{name: record.get(name) for name in names} for record in found]


def _design_columns(studies: Sequence[Any]) -> list[dict[str, Any]]:
    """The designs' arguments. A column holds numbers or text, never both, as polars demands."""
    labels = [study.design._labels | study._about for study in studies]
    for name in {name for label in labels for name in label}:
        given = [label for label in labels if name in label]
        kinds = {type(label[name]) for label in given}
        convert = int if kinds == {int} else float if kinds <= {int, float} else str
        for label in given:
            label[name] = convert(label[name])
    return labels


def _measures(study: Any, result: Performance) -> dict[str, Measure]:
    found = {name: getattr(result, name) for name in _MEASURES}
    for level in (0.1, 0.05, 0.01):
        rate = result.rejection_rate(level) if result._has_likelihood else Measure(np.nan, np.nan)
        found[f"reject_{100 * level:g}"] = rate
    if "scales" in study._results.tally:
        if "distances" in study._results.tally:
            found |= {"d_abs": result.d_abs, "d_max": result.d_max}
        stem = study.design._others.kind
        for name in (f"{stem}_bias", f"{stem}_rmse"):
            value, se = getattr(result, name)
            if np.ndim(value) == 0:
                found[name] = Measure(value, se)
            else:
                found |= {
                    f"{name}_{i}": Measure(*pair)
                    for i, pair in enumerate(zip(value, se, strict=True))
                }
    return found
