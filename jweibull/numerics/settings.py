"""The settings of JAX that our programs need, whatever the user's are."""

import contextlib
from collections.abc import Iterator
from typing import Any

import jax

from jweibull.numerics.devices import CPU, get_default_platform, is_platform_selected, use_platform

# Our code broadcasts, mixes counts with floats, passes NumPy arrays, and takes a NaN for a status.
_NEEDED: tuple[tuple[Any, str, Any], ...] = (
    (jax.disable_jit, "jax_disable_jit", False),
    (jax.numpy_dtype_promotion, "jax_numpy_dtype_promotion", "standard"),
    (jax.numpy_rank_promotion, "jax_numpy_rank_promotion", "allow"),
    (jax.debug_nans, "jax_debug_nans", False),
    (jax.debug_infs, "jax_debug_infs", False),
    (jax.transfer_guard_host_to_device, "jax_transfer_guard_host_to_device", "allow"),
    (jax.transfer_guard_device_to_device, "jax_transfer_guard_device_to_device", "allow"),
    (jax.transfer_guard_device_to_host, "jax_transfer_guard_device_to_host", "allow"),
)


@contextlib.contextmanager
def usual_settings(x64: bool | None = None, *, on_user_device: bool = False) -> Iterator[None]:
    """JAX's defaults, in this thread and for this block; in 64 or 32 bits, if `x64` is given.

    Operations run on the CPU, unless `on_user_device` is set or `use_platform` encloses the block.
    """
    with contextlib.ExitStack() as stack:
        for setting, name, value in _NEEDED:
            if getattr(jax.config, name) not in (value, None):
                stack.enter_context(setting(value))
        if x64 is not None:
            stack.enter_context(jax.enable_x64(x64))
        if not is_platform_selected():
            stack.enter_context(use_platform(get_default_platform() if on_user_device else CPU))
        yield
