"""A fitted distribution at a chosen group or chosen covariates."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime.laws.exposure import BY_STEP, under_steps
from jweibull.lifetime.laws.law import Law
from jweibull.lifetime.life_model import LifeModel
from jweibull.lifetime.quantities import of_modes, predict
from jweibull.numerics.loops import hosted
from jweibull.results.answers import plain
from jweibull.runtime.kernels import bucket, on_host

_predict = on_host("law", "quantity")(predict)


@dataclasses.dataclass(frozen=True, eq=False)
class Distribution:
    """Made by `Fit.at`. Results have the axes of their argument, then those of the places.

    Each parameter is an attribute, with one more axis, last, for modes or components.
    """

    _law: Law
    _params: dict[str, Any]
    _places: tuple[int, ...]  # the shape that they make

    @classmethod
    @hosted()
    def _of(cls, life: LifeModel, numbers: Floats, combine: Callable[[Floats], Floats]) -> Self:
        """`combine` takes coefficients, on the first axis, to their value at each place."""
        params = life.form.at(life.parameters.as_dict(numbers), combine)
        return cls(life.law, params, combine(np.zeros(life.form.terms)).shape)

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in self._params if name not in BY_STEP}
        shown = (
            f"{name} {each if np.ndim(each) else f'{each:.6g}'}" for name, each in values.items()
        )
        law = self._law
        return f"<{law.name if law.part is law else law.model}: {', '.join(shown)}>"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._params:
            raise AttributeError(f"this distribution has no {name!r}")
        return plain(self._params[name])

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self._params]

    @property
    def mean(self) -> Any:
        return self._predicted("mean", np.zeros(()))

    def quantile(self, probability: Any, *, age: Any = None) -> Any:
        """The time by which a share has failed; inf if that share never does.

        Args:
            probability: One share, or an array of them.
            age: The age that a unit has survived to. Times then run from that age.

        Returns:
            An array with the axes of the argument, then those of the covariates' rows and groups.

        Raises:
            DataError: An argument is not valid.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> round(fit.at().quantile(0.5), 2)
        1.68
        """
        share = columns.bounded("probability", probability, 0, 1)
        return self._predicted("quantile", *_with_ages(share, age))

    def reliability(self, time: Any, *, age: Any = None) -> Any:
        """The share that survives to a time.

        Args:
            time: One time, or an array of them.
            age: The age that a unit has survived to. Times then run from that age.

        Returns:
            An array with the axes of the argument, then those of the covariates' rows and groups.

        Raises:
            DataError: An argument is not valid.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> round(fit.at().reliability(2.0), 3)
        0.425
        """
        return plain(
            np.exp(-self._predicted("reliability", *_with_ages(_checked_times(time), age)))
        )

    def hazard(self, time: Any) -> Any:
        """The failure rate at this time.

        Args:
            time: One time, or an array of them.

        Returns:
            An array with the axes of the argument, then those of the covariates' rows and groups.

        Raises:
            DataError: An argument is not valid.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> round(fit.at().hazard(2.0), 3)
        0.515
        """
        return self._predicted("hazard", columns.bounded("time", time, 0, np.inf))

    def incidence(self, time: Any) -> Any:
        """The share that has failed of each mode by a time.

        Args:
            time: One time, or an array of them.

        Returns:
            As `reliability` does, with one more axis, last, for the modes.

        Raises:
            DataError: The model has no modes.

        >>> import jweibull as jw
        >>> data = jw.sample([3, 8, 20, 41, 50, 55, 62], mode=list("aaababb"))
        >>> fit = jw.fit(data, model="competing")
        >>> fit.at().incidence(50).round(3)
        array([0.547, 0.13 ])
        """
        if not self._law.components:
            raise DataError("incidence is for a model with modes or components")
        times, modes = _checked_times(time), np.eye(self._law.components)
        return np.stack(
            [self._predicted("incidence", times, None, mode) for mode in modes], axis=-1
        )

    def to_scipy(self) -> Any:
        """The same, as a frozen SciPy distribution.

        Returns:
            A frozen distribution of `scipy.stats`.

        Raises:
            DataError: SciPy has no counterpart of the model.

        >>> import jweibull as jw
        >>> fit = jw.fit(jw.dataset("aircraft-components"))
        >>> round(float(fit.at().to_scipy().median()), 2)
        1.68
        """
        return self._law.in_scipy(self._params)

    def _in_turn(self, ends: Floats) -> Distribution:
        """With its places, on their first axis, as steps that have these ends."""
        by_step = {name: np.broadcast_to(each, self._places) for name, each in self._params.items()}
        first = {name: np.asarray(each[0]) for name, each in by_step.items()}
        found = under_steps(self._law, first, ends, np.moveaxis(by_step.get("scale", ends), 0, -1))
        return Distribution(*found, self._places[1:])

    def _part(self, marks: Any) -> Distribution:
        """Of the modes that are marked, as `LifeModel.modes_kept` does that."""
        places, law = np.argmax(marks, axis=-1), of_modes(self._law, {}, marks)[0]
        params = {name: self._params[name][..., places] for name in law.parameters}
        return Distribution(law, params, self._places)

    def _predicted(self, quantity: str, arguments: Any, ages: Any = None, mode: Any = None) -> Any:
        """For every argument at every place."""
        places = (..., *[None] * len(self._places))
        return self._paired(
            quantity, arguments[places], None if ages is None else ages[places], mode
        )

    def _paired(self, quantity: str, arguments: Any, ages: Any = None, mode: Any = None) -> Any:
        """For arguments that broadcast against the places."""
        shape = np.broadcast_shapes(arguments.shape, self._places)
        last, size = (self._law.components,) * bool(self._law.components), math.prod(shape)
        if not size:
            return np.zeros(shape)
        order = np.arange(bucket(size)) % size

        def flat(values: Any, last: tuple[int, ...] = ()) -> Any:
            return np.broadcast_to(values, shape + last).reshape(size, *last)[order]

        p = {
            name: flat(value, value.shape[-1:] if name in BY_STEP else last)
            for name, value in self._params.items()
        }
        ages = None if ages is None else flat(ages)
        found = _predict(self._law, p, quantity, flat(arguments), ages, mode)
        return plain(found[:size].reshape(shape))


def _checked_times(time: Any) -> Floats:
    times = columns.as_floats("time", np.atleast_1d(time)).reshape(np.shape(time))
    if not (times >= 0).all():
        raise DataError(f"time must be 0 or more, not {time!r}")
    return times


def _with_ages(values: Floats, age: Any) -> tuple[Floats, Floats | None]:
    """Both, checked, in one shape."""
    if age is None:
        return values, None
    ages = columns.not_negative("age", age)
    try:
        values, ages = np.broadcast_arrays(values, ages)
    except ValueError:
        raise DataError("give one age, or one for each time or probability") from None
    return values, ages
