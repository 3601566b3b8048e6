"""A model bound to a sample: all that the code above the models may know of either.

A design has one too, bound to a sample of the same form, so that a fit and a study read a user's
names alike, and the same methods and kinds of interval apply to both.
"""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jweibull import columns
from jweibull.engine.charts import Chart, Focus, Theta, fitting_link
from jweibull.engine.estimate import Estimate
from jweibull.engine.likelihood import Likelihood
from jweibull.engine.links import Link
from jweibull.engine.methods import Method
from jweibull.engine.parameters import Parameters
from jweibull.engine.pivots.choice import (
    FUNCTION,
    KINDS,
    OF_POSTERIOR,
    ONE_SIDED,
    Irregularity,
    Request,
)
from jweibull.engine.pivots.functions import NAMED, point_pivot
from jweibull.engine.replicates import Plan
from jweibull.engine.targets import Target, TargetLike
from jweibull.errors import DataError, NoEstimateError, Status
from jweibull.numerics.trees import Leaf


class Interest(NamedTuple):
    """ψ, as the user's `Target` and as a `Focus`. With no interest parameter, both are None."""

    target: Any
    focus: Any

    def linked(self, chart: Chart, theta: Theta) -> Interest:
        """The interest; if it is a user's function, with the link that suits its range about θ."""
        if self.target is None or self.target.kind != "function":
            return self
        plain = dataclasses.replace(self.focus, link=np.int32(Link.IDENTITY))
        return self._replace(
            focus=dataclasses.replace(plain, link=fitting_link(plain, chart, theta))
        )

    def same(self, other: Interest) -> bool:
        """Whether both have the same focus."""
        (ours, structure), (theirs, others) = map(jax.tree.flatten, (self.focus, other.focus))
        return structure == others and all(map(np.array_equal, ours, theirs))  # type: ignore[operator]


class Details(NamedTuple):
    """Which numbers a study keeps of each estimate, besides ψ."""

    source: str  # the name of the chart's method that gives a vector of numbers
    places: tuple[int, ...]  # the indices in that vector of those to keep

    @property
    def are_scales(self) -> bool:
        """Whether they are the log scales or coefficients that go with a shape."""
        return self.source == "log_scales"


class Problem:
    """Made by a model's `bind`. Its methods run on the host, within `hosted`."""

    data: Any  # as the user gave it
    title: str  # of the model
    named_model: Any  # as `model=` gives it
    parameters: Parameters
    fixed: dict[int, float]  # the values that the user gave, by their places among the numbers
    parameter_names: tuple[str, ...]  # one for each number
    default_target: Target | None
    # The likelihood; and the same before it is fitted to its sample, ready for `Likelihood.of`.
    likelihood: Any
    model: Any

    resamples = 9999  # of a bootstrap, by default
    unbounded = False  # whether the likelihood has no upper bound, as with a threshold
    has_spacings = False  # whether their product can then stand in for it
    exact_note = ""  # on its exact intervals
    in_place_of_mle = ""  # the methods that may have an estimate where there is no MLE

    @property
    def free_parameters(self) -> int:
        """How many numbers are estimated."""
        return len(self.parameters.free)

    @property
    def units(self) -> int:
        """The size of the sample."""
        raise NotImplementedError

    @property
    def details(self) -> Details:
        """What a study keeps of each estimate, if it is asked for more than the interest."""
        return Details("estimates", tuple(range(self.parameters.size)))

    def by_row(self, values: Leaf) -> Leaf:
        """`values`, one for each of the likelihood's terms, as one for each row of the data."""
        return values

    # The quantities.

    def target(self, given: TargetLike) -> Target:
        """The `Target` that a user's name, function or target means in this model."""
        raise NotImplementedError

    def places(self, name: str) -> Leaf | None:
        """As `Parameters.places`, with any further names that the model has."""
        return self.parameters.places(name)

    def foci(
        self, target: Target, group: Any, covariates: Any
    ) -> tuple[list[Any], tuple[int, ...]]:
        """A focus for each value of `target`, and the shape that those values make.

        `group` and `covariates` are the user's, and say where it is wanted. A function that
        `is_vector` has one focus, whose position is that vector.
        """
        raise NotImplementedError

    def entry(self, place: int) -> Focus:
        """The focus for the number at `place`, which must not be fixed."""
        raise NotImplementedError

    def interest(self, given: Any, group: Any = None, covariates: Any = None) -> Interest:
        """The single quantity that the target `given` names; if None, the default target."""
        target = self.default_target if given is None else self.target(given)
        if target is None:
            return Interest(None, None)
        foci, shape = self.foci(target, group, covariates)
        if shape:
            raise DataError(
                f"this must be one value, and {target!r} has {len(foci)}: choose one entry, "
                "group, row of covariates or time"
            )
        if foci[0].certain is not None:
            raise DataError(f"{target!r} is the same in every model: give a time above 0")
        return Interest(target, foci[0])

    def in_one_form(self, foci: list[Any]) -> list[Any]:
        """The same quantities, written so that as few programs as may be serve them all."""
        return foci

    # The methods.

    def automatic(self, interest: Interest) -> tuple[str, ...]:
        """The names of the methods that "auto" tries, in order."""
        raise NotImplementedError

    def own_method(self, name: str) -> Method | None:
        """The model's own version of the method of this name, if it has one."""
        return None

    def obstacle(self, method: Method, interest: Interest) -> str | None:
        """A phrase to follow "does not apply to", or None if the method applies."""
        raise NotImplementedError

    def allows_float32(self, method: Method, interest: Interest) -> bool:
        """Whether this estimate can be found in single precision."""
        return False

    def is_quick(self, method: Method, interest: Interest) -> bool:
        """Whether the whole fit is so small a program that the host should not drive its steps."""
        return False

    def ready_for(self, method: Method) -> Self:
        """The problem, with whatever more the method needs of the sample."""
        return self.expecting if method.expectations else self

    @property
    def expecting(self) -> Self:
        """The problem, with a likelihood that holds what its expectations need."""
        raise NotImplementedError

    def estimator_of(self, method: Method, interest: Interest, inline: bool) -> Method:
        """The method with an `estimator` made from the user's `function`, for such samples.

        If it is `inline`, it runs within the caller's own trace.
        """
        raise NotImplementedError

    def status_of_data(self, method: Method) -> Leaf:
        """The data's validity as a `Status`, for tracers, which could not be checked before."""
        return np.int32(Status.OK)

    def check_data(self) -> None:
        """Raise if it can be told, without a search, that the sample has no estimate."""

    def maximum(self) -> tuple[Self, Estimate]:
        """The problem as it stood when the MLE was found, and the MLE."""
        raise NotImplementedError

    def check(self, interest: Interest, method: Method, theta: Theta) -> None:
        """Raise or warn if the interest, or what the method takes of the model, is faulty at θ."""

    def no_maximum(self, status: Status) -> Exception:
        """The error, with cause and remedy, for a search for the MLE that ended with `status`."""
        raise NotImplementedError

    def no_estimate(self, method: Method, status: Status) -> NoEstimateError:
        """The error for a method that ended with `status`, though the MLE exists."""
        return NoEstimateError(
            f"method {method.name!r} has no estimate for this sample ({status.cause}), though the "
            "MLE exists. Use another method, such as 'mle'"
        )

    # Intervals and tests. docs/intervals.md gives the evidence for "auto".

    def kind_obstacle(self, kind: str, target: Target) -> str | None:
        """Why this kind of interval does not apply to the target, if it doesn't."""
        raise NotImplementedError

    def needs_automatic_method(self, kind: Any, target: Target, method: Method) -> bool:
        """Whether an interval of this `kind` must use the method "auto" in place of `method`."""
        return False

    def avoided(self, target: Target, method: Method, interest: Interest) -> tuple[str, ...]:
        """The kinds that "auto" passes over."""
        # With very many groups, the plain likelihood that a bootstrap starts from is far off.
        return "bootstrap", "spacings"

    def kinds(self, target: Target, method: Method) -> dict[str, str | None]:
        """Every kind of interval, with why it does not apply, or None if it does."""
        found = {kind: self.kind_obstacle(kind, target) for kind in KINDS}
        for kind in ("lr", "widened", "wald", "robust"):
            if not (method.has_errors if kind in ("wald", "robust") else method.has_likelihood):
                found[kind] = f"method {method.name!r} has no likelihood of its own"
        why = None if method.prior else "it is of a posterior, from jw.method('bayes', prior=...)"
        return dict.fromkeys(OF_POSTERIOR, why) | found

    def request(
        self, given: Any, target: Target, method: Method, interest: Interest, automatic: bool
    ) -> Request:
        """The `Request` for the user's kind `given`; `automatic` if "auto" chose `method`."""
        about = automatic, self.unbounded, self.has_spacings, self.exact_note
        if (function := point_pivot(given)) is not None:
            if why := self.kind_obstacle("rstar" if given == "score" else "lr", target):
                raise DataError(f"kind {function.name!r} does not apply here: {why}")
            return Request(repr(target), FUNCTION, FUNCTION, FUNCTION, *about, function)
        given = "auto" if given == ONE_SIDED else given
        given = columns.choice("kind", given, ("auto", *KINDS, *OF_POSTERIOR, *NAMED))
        obstacles = self.kinds(target, method)
        usable = [kind for kind, obstacle in obstacles.items() if obstacle is None]
        usual = without_mle = given
        if given == "auto":
            avoided = self.avoided(target, method, interest)
            usual = next((kind for kind in usable if kind not in avoided), "rstar")
            without_mle = "wald" if "wald" in usable else usual
        if usual not in usable:
            raise DataError(
                f"kind {usual!r} does not apply here: {obstacles[usual]}. "
                f"Use {' or '.join(usable) or 'a likelihood method'}"
            )
        return Request(repr(target), given, usual, without_mle, *about)

    def why_irregular(self, code: int, numbers: Leaf) -> str:
        """The `Irregularity` `code` in words, for an MLE with these numbers."""
        if code == Irregularity.ON_A_BOUND:
            ranges = {at: self.parameters.block_of(at).range for at in self.parameters.free}
            reached = [
                f"the {self.parameter_names[at]} is at its boundary, {numbers[at]:g}"
                for at, kind in ranges.items()
                if kind.is_closed and numbers[at] in kind.limits
            ]
            return " and ".join(reached)
        verb = "is" if code == Irregularity.ABRUPT_START else "may be"
        return f"the shape {verb} under 2 at a threshold"

    def caveat(self) -> str | None:
        """Why an interval's level is not to be trusted, if there is a reason."""
        return None

    def for_roots(self, mle: Theta, draws: int | None, seed: int | None) -> Likelihood:
        """The likelihood, ready for r*. `draws` and `seed` are for simulated expectations."""
        raise NotImplementedError

    def for_tests(self, mle: Theta, draws: int | None, seed: int | None) -> Likelihood:
        """Like `for_roots`, but able to take expectations under any other θ too."""
        return self.expecting.likelihood

    def plan(self, theta: Theta) -> Plan:
        """The plan that repeats the sample's experiment, with θ for the truth."""
        raise NotImplementedError

    def is_estimable(self, focus: Focus, theta: Theta) -> bool:
        """Whether the quantity has a finite position at the estimate θ."""
        return True

    def position_aside(self, focus: Any) -> float:
        """The limiting position of a quantity that is not `Focus.is_estimable` in this sample."""
        raise NotImplementedError

    def lone_limit(
        self,
        focus: Any,
        likelihood: Any,
        mle: Estimate,
        tail: float,
        interval: Callable[[float], Iterable[float]],
    ) -> tuple[float, str, str]:
        """For a quantity that is not estimable: its one limit's position, its kind, and a note.

        `tail` is the probability beyond the limit. `interval(level)` gives the default target's
        limits.
        """
        raise NotImplementedError
