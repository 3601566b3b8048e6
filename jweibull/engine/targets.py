"""What an estimate, an interval or a test is about, in the user's terms."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from jweibull.errors import DataError
from jweibull.runtime.pickling import Portable
from jweibull.runtime.traced import as_shape, name_of


@dataclasses.dataclass(frozen=True, eq=False)
class Target(Portable):
    """Made by `quantile`, `reliability` or `coefficient`; a name or a function also serves."""

    kind: str
    at: Any = None  # its argument: numbers, a name, or the user's function
    mode: Any = None  # the one mode or component that it is about
    age: Any = None  # the age that a unit is known to have reached
    without: Any = None  # the one mode that it leaves out
    is_vector: bool = False  # whether a function may return several numbers, for a hypothesis

    def __repr__(self) -> str:
        if self.kind == "function":
            return name_of(self.at)
        if self.kind == "parameter":
            return str(self.at)
        shown = [] if self.at is None else [repr(np.asarray(self.at).tolist())]
        extras = {"mode": self.mode, "age": self.age, "without": self.without}
        shown += [f"{name}={value!r}" for name, value in extras.items() if value is not None]
        return f"{self.kind}({', '.join(shown)})" if shown else self.kind

    def checked(self, value: Any) -> Any:
        """The `value` of the user's function, checked to be a scalar, or a vector if allowed."""
        what = f"target {self!r}"
        if not self.is_vector:
            return as_shape(value, (), what, "return one number")
        parts = value if isinstance(value, tuple | list) else [value]
        remedy = "return a number, or a vector"
        flat = [as_shape(part, (-1,), what, remedy) for part in parts]
        if not sum(part.size for part in flat):
            raise DataError(f"{what} returned no numbers: {remedy}")
        return jnp.concatenate(flat)


TargetLike = str | Target | Callable[[Any], Any]
