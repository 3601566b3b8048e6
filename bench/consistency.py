"""Small, tied and lopsided samples, searched for answers that contradict each other.

`python -m bench.consistency` tries 20,000 samples of the plain families and 300 of each other kind
of model, and prints each violation. `python -m bench.consistency 100 mixture burr` tries so many of
those kinds; "families" names the plain ones. The tests run the same checks on a few.
"""

import itertools
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import jweibull as jw
from bench.small_samples import KINDS
from jweibull.runtime import kernels

FAMILIES = ("weibull", "lognormal", "loglogistic")
LAYOUTS = ("one population", "groups", "regression")
SCHEMES = ("random", "type1", "type2", "truncated", "inspected")
_SLACK = 1e-6  # relative; limits are found far more closely


def small_sample(seed: int, layout: str, scheme: str) -> Any:
    """4 to 12 rows, with times rounded to two digits, and now and then a large count."""
    random = np.random.default_rng(seed)
    size = int(random.integers(4, 13))
    place = np.arange(size) % (2 if layout == "regression" else random.integers(2, 4))
    place *= layout != "one population"
    shape = np.exp(random.uniform(-0.5, 2))

    def draw() -> Any:
        times = 100 * random.weibull(shape, size) * np.exp(0.5 * place / shape)
        return np.array([float(f"{time:.2g}") for time in times])

    life, limit = draw(), draw() * random.uniform(0.8, 1.6)
    if scheme == "type1":
        limit[:] = np.quantile(life, random.uniform(0.3, 1)) * 1.01
    elif scheme == "type2":
        for level in np.unique(place):
            limit[place == level] = random.choice(life[place == level])
    time, failed = np.minimum(life, limit), life <= limit
    options: dict[str, Any] = {"count": random.choice([1, 3, 50], size, p=[0.85, 0.12, 0.03])}
    if layout != "one population":
        options |= {"group": place} if layout == "groups" else {"covariates": 1001.0 + place}
    if scheme == "truncated":
        options["entry"] = time * random.uniform(0.1, 0.95, size) * (np.arange(size) % 3 < 2)
    if scheme != "inspected":
        return jw.sample(time, failed, **options)
    step = np.median(life) * random.uniform(0.2, 0.8)
    visit = np.ceil(time / step)
    lower = np.where(failed, visit - 1, visit) * step
    return jw.interval_sample(lower, np.where(failed, visit * step, np.inf), **options)


def violations(data: Any, kind: str, seen: Counter[str]) -> Iterator[str]:
    """What is wrong with the default answers for a sample. `seen` counts what they were."""
    options = KINDS[kind].options if kind in KINDS else {"family": kind}
    try:
        fit = jw.fit(data, **options)
    except jw.NoEstimateError:
        try:
            jw.fit(data, **options | {"method": "mle"})
            yield "the MLE exists, but the default has no estimate"
        except jw.NoEstimateError:
            seen["no MLE"] += 1
        return
    seen["fits"] += 1
    seen["fits by the next best method"] += bool(fit.note)
    where: dict[str, Any] = {}
    if not hasattr(data, "failed"):
        yield from _of_the_table(fit.summary(), seen)
        for name in fit.parameter_names:
            yield from _of_one_target(fit, name, {}, ("auto", "lr"))
        yield from _of_one_target(fit, jw.mtbf(), {}) if kind == "repairs" else ()
        return
    if data.covariates is not None:
        where = {"covariates": data.covariates[0]}
    elif data.groups > 1:
        where = {"group": data.labels[np.flatnonzero(np.isfinite(fit.coefficients))[0]]}
    yield from _of_the_table(fit.summary(covariates=where.get("covariates")), seen)
    if kind in KINDS:
        name = fit.parameter_names[len(data.time) % len(fit.parameter_names)]
        name = fit.interest if name in fit.fixed else name
        yield from _of_one_target(fit, name, {}, ("auto", "lr"))
    else:
        yield from _of_one_target(fit, "shape", {})
    if fit.quantile(0.1, **where) < np.inf:
        yield from _of_one_target(fit, jw.quantile(0.1), where)
    times = np.quantile(data.time, [0, 0.3, 0.7, 1]) * [0.5, 1, 1.01, 1.5]
    low, high = fit.interval(jw.reliability(times), **where)
    if not (_rising(*low[::-1]) and _rising(*high[::-1])):
        yield "a band of reliability rises with time"
    if not all(map(_rising, low, fit.reliability(times, **where), high)):
        yield "a reliability is outside its band"


def _of_the_table(report: Any, seen: Counter[str]) -> Iterator[str]:
    if not str(report):
        yield "nothing is printed"
    for line in report._lines:
        if line.interval is None:
            yield from [f"{line.name} has no interval"] * (0 < line.estimate < np.inf)
        elif line.interval not in ("conservative", "fixed") and not _rising(
            line.low, line.estimate, line.high
        ):
            yield f"{line.name} is outside its interval"
        seen[f"printed intervals by {line.interval}"] += 1


def _of_one_target(
    fit: Any, target: Any, where: dict[str, Any], kinds: tuple[str, ...] = ("auto",)
) -> Iterator[str]:
    for kind in kinds if fit.method not in ("mps", "bayes") else ("auto",):
        inner, outer = (fit.interval(target, level, kind, **where) for level in (0.8, 0.99))
        if not _rising(outer.low, inner.low, inner.high, outer.high):
            yield f"the {kind} levels of {target} do not nest"
        for end, limit in enumerate(outer):
            if (
                not np.isfinite(limit)
                or limit in (0, 1)
                or (end and target == "threshold" and _is_first_failure(fit.data, limit))
            ):
                continue
            test = fit.test(target, limit, kind=kind, **where)
            if test.kind == outer.kind and abs(test.pvalue - 0.01) <= 1e-5:
                continue
            # A limit that no level moves is the end of the range, or of what the data can say.
            further = list(fit.interval(target, 0.9999, kind, **where))[end]
            if not np.isclose(limit, further, 1e-6, 0):
                yield f"the {kind} test of {target} has p = {test.pvalue:.3g} at a 99% limit"
        if np.isinf(list(outer)).any() and not outer.note:
            yield f"the {kind} interval of {target} is endless, and does not say so"


def _is_first_failure(data: Any, time: float) -> bool:
    """There a threshold's range ends."""
    return bool(np.isclose(time, data.time[data.failed].min(), 1e-9, 0))


def _rising(*values: Any) -> bool:
    return all(a <= b or a - b <= _SLACK * abs(b) for a, b in itertools.pairwise(values))


def search(kinds: list[tuple[str, str, str]], seeds: range, seen: Counter[str]) -> Iterator[str]:
    """Each violation, for plain families by their layout and scheme."""
    for family, layout, scheme in kinds:
        samples = {seed: small_sample(seed, layout, scheme) for seed in seeds}
        # Samples that share their compiled programs go together.
        for seed, data in sorted(samples.items(), key=lambda at: (at[1].groups, at[1].scheme)):
            yield from _tried(data, family, f"{family}, {layout}, {scheme}, seed {seed}", seen)


def search_model(kind: str, seeds: Iterable[int], seen: Counter[str]) -> Iterator[str]:
    """Likewise for one of the other `KINDS` of model."""
    for seed in seeds:
        data = KINDS[kind].sample(np.random.default_rng(seed))
        yield from _tried(data, kind, f"{kind}, seed {seed}", seen)


def _tried(data: Any, kind: str, name: str, seen: Counter[str]) -> list[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jw.AccuracyWarning)
        try:
            found = list(violations(data, kind, seen))
        except (ValueError, ArithmeticError) as error:
            found = [f"{type(error).__name__}: {error}"]
    seen["samples"] += 1
    return [f"{name}: {each}" for each in found]


def _shares() -> Iterator[tuple[tuple[str, str, str], float]]:
    """Each kind, and its share of the samples. Compiling is most of the cost of a small share."""
    several = dict(zip(SCHEMES, (0.04, 0.035, 0.055, 0.015, 0.03), strict=True))
    for layout, scheme in itertools.product(LAYOUTS, SCHEMES):
        yield ("weibull", layout, scheme), 0.12 if layout == "one population" else several[scheme]
    others = itertools.product(FAMILIES[1:], SCHEMES)
    for (family, scheme), layout in zip(others, itertools.cycle(LAYOUTS), strict=False):
        yield (family, layout, scheme), 0.005


def main() -> None:
    samples, names = int((sys.argv[1:] or ["0"])[0]), sys.argv[2:] or ["families", *KINDS]
    kernels.HOSTED_SEARCHES = 20  # most searches will be wanted many times
    for name in names:
        seen: Counter[str] = Counter(violations=0)
        found = search_model(name, range(samples or 300), seen)
        if name == "families":
            parts = ((kind, range(round((samples or 20_000) * share))) for kind, share in _shares())
            found = itertools.chain(*(search([kind], seeds, seen) for kind, seeds in parts))
        for violation in found:
            seen["violations"] += 1
            print(violation, flush=True)
        counts = ", ".join(f"{size} {what}" for what, size in sorted(seen.items()))
        print(f"{name}: {counts}", flush=True)


if __name__ == "__main__":
    main()
