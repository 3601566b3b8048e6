"""What a user's function may hold that the engine cannot run, and what to tell them."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

from jweibull.errors import TraceError
from jweibull.runtime.programs import at_any_depth

_CALLBACK = (
    "one of your functions calls back to Python (jax.pure_callback or io_callback), which cannot "
    "be differentiated, nor run in a batch or a study: write it with jax.numpy"
)
_REVERSE_ONLY = (
    "one of your functions holds a jax.custom_vjp, and the engine differentiates in forward mode: "
    "give the rule with jax.custom_jvp"
)
_INCOMPLETE = (
    "one of your functions calls JAX's incomplete {} function, perhaps through a cdf or sf of "
    "jax.scipy.stats, which cannot be differentiated enough in its shape: use {}"
)


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Each is fine where nothing differentiates it, so it is left to JAX to find the fault."""
    try:
        yield
    except TraceError:
        raise
    except (NotImplementedError, TypeError, ValueError) as error:
        if re.search(r"custom_vjp|custom_lin\b", str(error)):
            raise TraceError(_REVERSE_ONLY) from error
        if re.search(r"(?i)(pure|io)[ _]callback", str(error)):
            raise TraceError(_CALLBACK) from error
        if "igamma_grad_a" in str(error):
            ours = "jw.special.log_gammainc or jw.special.log_gammaincc"
            raise TraceError(_INCOMPLETE.format("gamma", ours)) from error
        if "Betainc gradient" in str(error):
            raise TraceError(_INCOMPLETE.format("beta", "jw.special.log_betainc")) from error
        raise


def refuse_callbacks(trace: Any) -> None:
    """XLA would call them on threads of its own, where JAX rounds all to 32 bits."""
    names = {equation.primitive.name for equation in at_any_depth(trace.eqns)}
    if names & {"pure_callback", "io_callback"}:
        raise TraceError(_CALLBACK)
