"""A hypothesis as the user gives it, to a fit or to a study: read, checked, and put in words."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jweibull import columns
from jweibull.engine.charts import Chart, Focus, Theta
from jweibull.engine.hypotheses.constraint import Constraint
from jweibull.engine.hypotheses.testing import KINDS
from jweibull.engine.problem import Problem
from jweibull.engine.targets import Target
from jweibull.errors import DataError
from jweibull.numerics.loops import hosted
from jweibull.numerics.settings import usual_settings
from jweibull.numerics.trees import Leaf
from jweibull.runtime.kernels import piece

_ONLY_JOINT = ("bartlett", "skovgaard")
_DEPENDENT = 1e-7  # a singular value of the constraints' slopes, each scaled to length 1
ON_A_BOUNDARY = (
    "is on a boundary, where these tests are not chi-squared: test that parameter by itself, or "
    "fix it"
)


class Single(NamedTuple):
    """That one quantity has a value, which a pivot tests."""

    target: Any
    value: Any


class Joint(NamedTuple):
    constraint: Constraint
    words: str

    @classmethod
    def of_zeros(cls, problem: Problem, places: Sequence[int], words: str) -> Joint:
        """That the numbers at these places are 0, if they are not fixed already."""
        foci = [problem.entry(at) for at in places if at not in problem.fixed]
        if not foci:
            raise DataError(f"this fit has nothing to test: {words} is fixed in it")
        return cls(Constraint.of(foci, [0.0] * len(foci)), words)

    def check(self, chart: Chart, theta: Theta) -> None:
        """Raise unless the constraints are independent near θ."""
        excess, slopes = _linearised(self.constraint, chart, theta)
        if not np.isfinite(slopes).all() or not np.isfinite(excess).all():
            raise DataError(f"the hypothesis {self.words} has no finite value or slope here")
        lengths = np.linalg.norm(slopes, axis=1)
        lengths[lengths == 0] = 1.0
        axes, sizes, _ = np.linalg.svd(slopes / lengths[:, None])
        rank, excess = int(np.sum(sizes > _DEPENDENT)), excess / lengths
        if rank == len(excess):
            return
        agree = np.abs(excess @ axes[:, rank:]).max() < 1e-6 * (1 + np.abs(excess).max())
        raise DataError(
            f"the constraints of {self.words} are "
            f"{'redundant' if agree else 'contradictory, or redundant'}: there are {len(excess)}, "
            f"on only {rank} independent combination{'s' * (rank != 1)} of the free parameters. "
            "Leave out those that the others settle"
        )


def read(
    problem: Problem,
    chart: Chart,
    given: tuple[Any, Any],
    named: Mapping[str, Any],
    kind: Any,
    *place: Any,
) -> Single | Joint:
    """`given` is (target, value) and `named` the other way to say so. `place` is as for `foci`."""
    forms = [pair for pair in named.items() if pair[1] is not None]
    forms += [given] * any(part is not None for part in given)
    if len(forms) != 1:
        raise DataError(
            "give one hypothesis: test(shape=1.0), test(target, value), or a dict of several values"
        )
    ((target, value),) = forms
    if isinstance(target, Mapping):
        if value is not None or not target:
            raise DataError("a dict is the whole hypothesis, such as {'shape': 1.0, 'scale': 50.0}")
        parts = [each for pair in target.items() for each in _entries(problem, *pair, *place)]
        (key, value), *others = target.items()
        alone = len(parts) == 1 and not others and not np.ndim(value)
        if alone and (kind == "lr" or kind not in KINDS):
            return Single(key, value)
        return _of_values(parts, chart)
    if callable(target) and (joint := _of_function(problem, chart, target, value, kind, *place)):
        return joint
    if kind not in _ONLY_JOINT:
        return Single(target, value)
    if target is None or (value is None and problem.target(target).kind != "coefficient"):
        raise DataError(f"give the target and the value that kind {kind!r} is to test")
    return _of_values(_entries(problem, target, 0.0 if value is None else value, *place), chart)


def _entries(problem: Problem, key: Any, value: Any, *place: Any) -> list[tuple[str, Focus, float]]:
    """The name, focus and value of each number that one item of a dict speaks of."""
    target, placed = problem.target(key), any(each is not None for each in place)
    if isinstance(key, str) and problem.places(key) is not None:
        found = problem.parameters.by_place({key: value}, "the hypothesis", problem.places)
        if held := [problem.parameter_names[at] for at in found if at in problem.fixed]:
            raise DataError(f"{held[0]} is fixed, so it has no interval or test")
        if not (placed and problem.places(key).ndim):  # type: ignore[union-attr]
            names = problem.parameter_names
            return [(names[at], problem.entry(at), one) for at, one in found.items()]
    foci, shape = problem.foci(target, *place)
    values = _shaped(value, shape, repr(target)).ravel()
    return [(repr(target), focus, one) for focus, one in zip(foci, values, strict=True)]


def _shaped(value: Any, shape: tuple[int, ...], name: str) -> Leaf:
    values = columns.bounded(f"the value of {name} to test", value, -np.inf, np.inf)
    if values.shape not in (shape, ()):
        raise DataError(f"{name} has shape {shape}, but the values to test have {values.shape}")
    return np.broadcast_to(values, shape)


def _of_values(parts: list[tuple[str, Focus, float]], chart: Chart) -> Joint:
    if not parts:
        raise DataError("the hypothesis has no values: NaN leaves an entry out")
    for name, focus, value in parts:
        focus.within(chart).checked(value, f"the {name} to test")
        if focus.closed is not None and value in focus.closed.limits:
            raise DataError(f"{name} = {value:g} {ON_A_BOUNDARY}")
    words = [f"{name} = {value:g}" for name, _, value in parts]
    _, foci, values = zip(*parts, strict=True)
    return Joint(Constraint.of(foci, values), ", ".join(words[:8]) + ", ..." * (len(words) > 8))


def _of_function(
    problem: Problem, chart: Chart, function: Any, value: Any, kind: Any, *place: Any
) -> Joint | None:
    """None if it is one number, and the kind has a pivot."""
    target = Target("function", function, is_vector=True)
    foci, shape = problem.foci(target, *place)
    if shape:
        raise DataError("a test is at one place: choose one group, or one row of covariates")
    with usual_settings(x64=True), hosted(False):
        numbers = jax.ShapeDtypeStruct((problem.parameters.size,), float)
        shape = jax.eval_shape(lambda at: foci[0](chart, chart.theta_of(at)), numbers).shape
    if shape == (1,) and kind not in _ONLY_JOINT:
        return None
    if value is None:
        raise DataError(f"give the value of {target!r} that is to be tested, such as 0.0")
    values = _shaped(value, shape, repr(target))
    shown = f"{float(value):g}" if not np.ndim(value) else values.tolist()
    return Joint(Constraint.of(foci, [values]), f"{target!r} = {shown}")


def joint_kind(problem: Problem, kind: Any, alternative: str = "two-sided") -> str:
    """The kind, if it is one for several parameters and applies to the model."""
    if alternative != "two-sided":
        raise DataError(f"the alternative {alternative!r} is for one value, and a kind with a sign")
    if kind is not None and kind != "auto" and kind not in KINDS:
        name = getattr(kind, "__name__", kind)
        raise DataError(
            f"kind {name!r} does not test several values: choose auto, {', '.join(KINDS)}"
        )
    kind = kind or "auto"
    needs = {"auto": "rstar", "score": "rstar", "skovgaard": "rstar", "bootstrap": "bootstrap"}.get(
        kind, "lr"
    )
    if why := problem.kind_obstacle(needs, Target("function")):
        raise DataError(f"kind {kind!r} does not apply here: {why}")
    return kind


@piece()
def _linearised(constraint: Constraint, chart: Chart, theta: Theta) -> tuple[Leaf, Leaf]:
    """In long steps, and clear of any fold, at which every slope is 0."""
    theta = chart.off_folds(theta) if chart.has_folds else theta
    excess, slopes = constraint.linearised(chart, theta)
    return excess, slopes * chart.sizes(theta)
