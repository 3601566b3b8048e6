"""Whose code an equation of a traced program is: a user's, or ours.

Algebra that is sound for our likelihoods would undo a user's guards and overflow shifts. Named
scopes tell the two apart, and stay on the equations when a trace is run again.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax.extend.core import JaxprEqn

_FOREIGN, _OWN, _BUNDLED = "jweibull_foreign", "jweibull_own", "jweibull_bundled"


def foreign[**Arguments, Result](
    function: Callable[Arguments, Result],
) -> Callable[Arguments, Result]:
    """Mark a user's function."""
    return lambda *args, **kwargs: jax.named_scope(_FOREIGN)(function)(*args, **kwargs)


def own[**Arguments, Result](function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark a function that stays ours when a user's calls it."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with jax.named_scope(_OWN):
            return function(*args, **kwargs)

    return call


@dataclasses.dataclass(frozen=True)
class BundledFunction:
    """A function that ships with the package, but is written and traced as a user's is."""

    function: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        with jax.named_scope(_BUNDLED):
            return self.function(*arguments)


def is_user_code(equation: JaxprEqn) -> bool:
    """Whether it `is_marked`, and is not part of a `BundledFunction`."""
    return is_marked(equation) and _BUNDLED not in str(equation.source_info.name_stack)


def is_marked(equation: JaxprEqn) -> bool:
    """Whether it is within a `foreign` function."""
    scopes = str(equation.source_info.name_stack)
    return scopes.rfind(_FOREIGN) > scopes.rfind(_OWN)


def by_author(equations: Sequence[JaxprEqn]) -> tuple[list[JaxprEqn], list[JaxprEqn]]:
    """Our equations; and a user's, with all that depend on them. Ours can be run first."""
    ours, theirs = [], []
    touched: set[int] = set()
    for equation in equations:
        if is_marked(equation) or touched.intersection(map(id, equation.invars)):
            touched.update(map(id, equation.outvars))
            theirs.append(equation)
        else:
            ours.append(equation)
    return ours, theirs
