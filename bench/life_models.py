"""The life models: their maxima and speed against SurPyval's, and their default intervals.

`python -m bench.life_models maxima speed cold coverage` prints the docs' tables. Further arguments
choose the models. The first two need SurPyval.
"""

import functools
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
lazy import surpyval

import jweibull as jw
from bench import first_answer
from bench.timing import Entry, race
from jweibull.tables import Table

SAMPLES, REPLICATES = 200, 5000  # for the maxima, and for coverage
B10 = jw.quantile(0.1)
_FLAGS = {
    "fixed": ["--fix", "shape=2"],
    "shape_covariates": ["--covariate", "x", "--shape-covariate", "x", "--at", "x=0"],
}


class Case(NamedTuple):
    options: dict[str, Any]  # of `fit`, and of `design`
    truth: dict[str, Any]  # more of `design`'s
    target: str  # the parameter that the model adds
    peer: Callable[[Any, Any], Any] | None = None  # from SurPyval and a sample
    share_failed: float = 0.8

    def design(self, failures: int) -> Any:
        units, more = round(failures / self.share_failed), dict(self.truth)
        if "shape_covariates" in self.options:
            more["covariates"] = {"x": np.linspace(-1, 1, units)}
        return jw.design(units, censored_fraction=1 - self.share_failed, **self.options, **more)

    def fit(self, data: Any, method: str = "mle") -> Any:
        try:
            return jw.fit(data, method, **self.options)
        except jw.NoEstimateError:
            return None


def _weibull(**options: Any) -> Callable[[Any, Any], Any]:
    return lambda peer, data: peer.Weibull.fit(data.time, 1 - data.failed, **options)


def _threshold(shape: float) -> Case:
    truth = {"params": {"threshold": 100.0, "shape": shape, "scale": 100.0}}
    return Case({"model": "threshold"}, truth, "threshold", _weibull(offset=True))


_MODES = {"shape": [4.0, 0.8], "scale": [100.0, 250.0]}
CASES = {
    "threshold, shape 0.8": _threshold(0.8),
    "threshold, shape 1.5": _threshold(1.5),
    "threshold, shape 3": _threshold(3.0),
    "limited": Case(
        {"model": "limited"},
        {"params": {"fraction": 0.4, "shape": 1.5, "scale": 100.0}},
        "fraction",
        _weibull(lfp=True),
        0.37,
    ),
    "mixture": Case(
        {"model": "mixture"},
        {"params": {"weights": [0.4, 0.6], "shape": [2.0, 4.0], "scale": [20.0, 100.0]}},
        "weights[0]",
        lambda peer, data: peer.MixtureModel.fit(data.time, 1 - data.failed, dist=peer.Weibull),
        0.9,
    ),
    "competing, labelled": Case(
        {"model": "competing"},
        {"params": _MODES},
        "shape[0]",
        lambda peer, data: peer.ParametricCompetingRisks.fit(
            data.time, np.where(data.failed, data.mode, None), 1 - data.failed
        ),
    ),
    "competing, unlabelled": Case(
        {"model": "competing"}, {"params": _MODES, "labelled": False}, "shape[0]"
    ),
    "gengamma": Case(
        {"family": "gengamma"},
        {"params": {"shape": 2.0, "scale": 100.0, "q": 0.5}},
        "q",
        lambda peer, data: peer.GeneralizedGamma.fit(data.time, 1 - data.failed),
    ),
    "shape regression": Case(
        {"shape_covariates": ["x"]},
        {"params": {"shape_coefficients": [0.7, 0.4], "coefficients": [4.6, -0.5]}},
        "log_shape[x]",
    ),
    "fixed shape": Case(
        {"fixed": {"shape": 2.0}}, {"scale": 100.0}, "scale", _weibull(fixed={"beta": 2.0})
    ),
}


# The failures that each expects, its design, its method, its parameter, and its life and where.
FURTHER: dict[str, Any] = {
    "flat prior": (
        10,
        lambda: jw.design(50, censored_fraction=0.8, shape=2.0),
        *("bayes", "shape", B10, {}),
    ),
    "repairs of five systems": (
        20,
        lambda: jw.design(
            data=jw.repairs([1.0] * 5, system=range(5), end=[60, 80, 100, 120, 140]),
            params={"shape": 1.5, "scale": 40.5},
        ),
        *("auto", "shape", jw.mtbf(100), {}),
    ),
    "three steps of stress": (
        24,
        lambda: jw.design(
            25,
            covariates={"x": jw.steps([50, 75], [0, 1, 2])},
            coefficients=[np.log(100), -1.0],
            shape=2.0,
            cutoff=83,
        ),
        *("auto", "x", B10, {"covariates": [0.0]}),
    ),
    "frailty, 30 clusters of 3": (
        70,
        lambda: jw.design(
            90,
            cluster=3,
            model="frailty",
            params={"variance": 0.5, "shape": 2.0, "scale": 100.0},
            cutoff=150,
        ),
        *("auto", "variance", B10, {}),
    ),
}


def _peers(case: Case, data: Any) -> tuple[float, bool]:
    """SurPyval's log-likelihood, and whether it is at a regular maximum."""
    assert case.peer is not None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = case.peer(surpyval, data)
        except ValueError, RuntimeError:
            return -np.inf, False
    regular = not any("maximum" in str(each.message) for each in caught)
    if case.options.get("model") == "mixture":  # each component must rest on several failures
        z = (data.time[data.failed, None] / found.params[:, 0]) ** found.params[:, 1]
        parts = found.w * found.params[:, 1] * z * np.exp(-z)
        regular &= (parts / parts.sum(axis=1, keepdims=True)).sum(axis=0).min() >= 2.5
    return float(-found.neg_ll()), regular


def maxima(cases: dict[str, Case]) -> None:
    rows = []
    for name, case in cases.items():
        if case.peer is None:
            continue
        counts, largest = np.zeros(4, int), 0.0
        for data in (*case.design(20).draw(SAMPLES // 2), *case.design(100).draw(SAMPLES // 2)):
            ours, (theirs, regular) = case.fit(data), _peers(case, data)
            gap = theirs - (-np.inf if ours is None else ours.log_likelihood)
            counts += [ours is None, not regular, regular and gap > 1e-4, gap < -1e-4]
            largest = max(largest, gap if regular else 0.0)
        rows.append([name, *map(str, counts), f"{largest:.1g}"])
    header = ["", "none of ours", "none of its", "its higher", "ours higher", "its largest lead"]
    print(Table([f"Regular maxima, against SurPyval's: {SAMPLES} samples"], header, rows).text())


def speed(cases: dict[str, Case]) -> None:
    for name, case in cases.items():
        if case.peer is None:
            continue
        samples = list(case.design(50).draw(10))

        def each(fit: Callable[[Any], Any], samples: list[Any] = samples) -> list[Any]:
            return list(map(fit, samples))

        contestants: dict[str, Any] = {
            "SurPyval": functools.partial(_peers, case),
            "jweibull": case.fit,
        }
        entries = [Entry(who, functools.partial(each, fit), 10) for who, fit in contestants.items()]
        race(f"{name}, 50 failures", entries, lambda *_: None, rounds=3)


def cold(cases: dict[str, Case]) -> None:
    entries = []
    with tempfile.TemporaryDirectory() as folder:
        for at, (name, case) in enumerate(cases.items()):
            data, path = case.design(50).draw(1)[0], Path(folder, f"{at}.csv")
            table = {"hours": data.time, "failed": data.failed}
            flags: list[str] = []
            for option, value in case.options.items():
                flags += _FLAGS.get(option, [f"--{option}", value])
            if data.modes:
                table["cause"], flags = data.mode + 1, [*flags, "--mode", "cause"]
            if data.covariates is not None:
                table["x"] = data.covariates[:, 0]
            cells, header = np.column_stack(list(table.values())), ",".join(table)
            np.savetxt(path, cells, "%.6g", ",", header=header, comments="")
            entries.append(first_answer.cold_fit(name, [str(path), *flags]))
        first_answer.against_importing(entries)


def _studies(cases: dict[str, Case], words: list[str]) -> Iterator[tuple[str, int, Any]]:
    """Each row's name and failures, with its design, method, parameter, and life."""
    for name, case in cases.items():
        place = {"covariates": [0.0]} if "shape_covariates" in case.options else {}
        for failures in (20, 100):
            yield name, failures, (case.design(failures), "auto", case.target, B10, place)
    for name, (failures, design, *asked) in FURTHER.items():
        if name.startswith((*words,) or ""):
            yield name, failures, (design(), *asked)


def coverage(cases: dict[str, Case], words: list[str]) -> None:
    """Each sample is given the kind of interval that its own fit would choose."""
    print("| Model | Failures | No estimate | Parameter | Parameter misses | B10 misses |")
    print("|---" * 6 + "|")
    for name, failures, (design, method, parameter, life, place) in _studies(cases, words):
        study = jw.simulate(design, "mle", REPLICATES, progress=False)
        found = [
            study.coverage(target, method=method, widths=False, **where)
            for target, where in ((parameter, {}), (life, place))
        ]
        cells = [
            f"{100 * each.too_low.value:.1f} / {100 * each.too_high.value:.1f}" for each in found
        ]
        lost = f"{100 * sum(found[0].no_estimate.values()) / REPLICATES:.0f}%"
        line = name, failures, lost, f"`{parameter}`", *cells
        print("|", " | ".join(map(str, line)), "|", flush=True)


if __name__ == "__main__":
    sections: dict[str, Any] = {each.__name__: each for each in (maxima, speed, cold, coverage)}
    words = [word for word in sys.argv[1:] if word not in sections]
    chosen = {name: case for name, case in CASES.items() if name.startswith((*words,) or "")}
    for section in [word for word in sys.argv[1:] if word in sections] or sections:
        sections[section](chosen, *[words] * (section == "coverage"))
