"""A user's function, traced and checked before it reaches a kernel.

`jit` caches by a function's identity, so it would ignore a global that has changed between two
studies. A trace holds the values of the moment, and equal traces share compiled code.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import jaxpr_as_fun

from jweibull.errors import DataError, TraceError
from jweibull.numerics.linear import full_precision
from jweibull.numerics.loops import hosted
from jweibull.numerics.settings import usual_settings
from jweibull.runtime.authorship import BundledFunction, foreign
from jweibull.runtime.digest import digest
from jweibull.runtime.inverse import solved
from jweibull.runtime.programs import at_any_depth
from jweibull.runtime.smoothness import is_plainly_smooth


class Traced:
    """`function` as it is now, for arguments shaped like `example`. `what` names it in errors."""

    def __init__(
        self, function: Callable[..., Any], what: str, *example: Any, x64: bool = True
    ) -> None:
        self._source = function, what, example, x64
        hash(self)  # traces it now

    def __getstate__(self) -> dict[str, Any]:
        """A trace cannot be pickled. It is made again when it is first needed."""
        return {"_source": self._source}

    @contextlib.contextmanager
    def _tracing(self) -> Iterator[None]:
        _, what, _, x64 = self._source
        try:
            with usual_settings(x64), hosted(False), full_precision():
                yield
        except jax.errors.UnexpectedTracerError as error:
            raise TraceError(
                f"{what} cannot be traced: it uses a tracer that it was not given. A custom "
                "derivative's rule must take the arrays that it needs as arguments"
            ) from error
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            raise TraceError(
                f"{what} cannot be traced: its arguments are JAX tracers, so use jax.numpy in "
                "place of math or numpy, jnp.where in place of `if` or a boolean index, and no "
                f"float() or int() ({type(error).__name__})"
            ) from error

    @functools.cached_property
    def _trace(self) -> tuple[Any, Any]:
        function, _, example, _ = self._source
        with self._tracing():
            jaxpr, result = jax.make_jaxpr(foreign(function), return_shape=True)(*example)
        return jaxpr, jax.tree.structure(result)

    @functools.cached_property
    def _digest(self) -> str:
        with self._tracing():
            return digest(*self._trace)

    def __call__(self, *arguments: Any) -> Any:
        """The arguments need have only those arrays of the example that the function reads."""
        (jaxpr, structure), given = self._trace, dict(jax.tree.leaves_with_path(arguments))
        leaves = [
            given[path] if path in self._read else jnp.zeros(like.shape, like.dtype)
            for path, like in zip(self._paths, jaxpr.in_avals, strict=True)
        ]
        return jax.tree.unflatten(structure, jaxpr_as_fun(jaxpr)(*leaves))

    @functools.cached_property
    def length(self) -> int:
        """How many operations it has."""
        return sum(1 for _ in at_any_depth(self._trace[0].eqns))

    def inverse(self, *arguments: Any) -> Array:
        """Its last argument, given its result in that place; or else a `NoInverseError`."""
        *others, result = jax.tree.leaves(arguments)
        is_bundled = isinstance(self._source[0], BundledFunction)
        solve = BundledFunction(solved) if is_bundled else solved
        return foreign(solve)(self._trace[0], others, result)

    @functools.cached_property
    def _paths(self) -> dict[Any, Any]:
        """The example's arrays, by their places in it."""
        return dict(jax.tree.leaves_with_path(self._source[2]))

    @functools.cached_property
    def _read(self) -> set[Any]:
        jaxpr = self._trace[0]
        used = {id(name) for equation in jaxpr.eqns for name in equation.invars}
        used |= set(map(id, jaxpr.outvars))
        return {
            path for path, name in zip(self._paths, jaxpr.invars, strict=True) if id(name) in used
        }

    def reads(self, part: Any) -> bool:
        """Whether the function uses any array of this part of its example."""
        wanted = set(map(id, jax.tree.leaves(part)))
        return any(id(self._paths[path]) in wanted for path in self._read)

    def is_smooth_in(self, field: str) -> bool:
        """Whether it is plainly smooth in the arrays under this field of its example."""
        moving = [jax.tree_util.GetAttrKey(field) in path for path in self._paths]
        return is_plainly_smooth(self._trace[0], moving)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traced) and self._digest == other._digest

    def __repr__(self) -> str:
        return f"<traced {self._digest}>"


def name_of(function: Any) -> str:
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))


def as_shape(value: Any, shape: tuple[int, ...], what: str, remedy: str) -> Array:
    """What a user's function returned, as floats of the shape expected; (−1,) is any vector."""
    if value is None or isinstance(value, tuple | dict | str):
        raise DataError(f"{what} returned {'nothing' if value is None else 'no array'}: {remedy}")
    array = jnp.asarray(value, float)
    if shape != (-1,) and array.size != np.prod(shape):
        raise DataError(f"{what} returned an array of shape {array.shape}: {remedy}")
    return array.reshape(shape)
