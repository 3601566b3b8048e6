"""Which device a computation runs on.

A single fit runs on the CPU. Replicates run on an accelerator if the user has made it JAX's default
device, or if there is one and the work repays compiling for it.
"""

import contextlib
import contextvars
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax

CPU = "cpu"
# Compiling for a GPU and starting it take about this much longer than compiling for a CPU.
_ACCELERATOR_OVERHEAD_SECONDS = 4.0


class _Placement(NamedTuple):
    platform: str
    user_device: Any  # the value of `jax.default_device` outside our scopes


_PLACEMENT = contextvars.ContextVar[_Placement | None]("placement", default=None)


def count_cores() -> int:
    """Return the number of cores that this process may use."""
    return os.process_cpu_count() or 1


def get_user_device() -> Any:
    """Return the device or platform name that the user gave `jax.default_device`, or None."""
    placement = _PLACEMENT.get()
    return jax.default_device.value if placement is None else placement.user_device


def get_default_platform() -> str:
    """Return the platform of the user's own JAX code. `jax.default_backend` ignores the user."""
    device = get_user_device()
    if isinstance(device, str):
        device = jax.local_devices(backend=device)[0]
    return jax.default_backend() if device is None else device.platform


def list_devices(platform: str) -> list[Any]:
    """Return this process's devices of `platform`, or only the user's if it is one of them."""
    device = get_user_device()
    if getattr(device, "platform", None) == platform:
        return [device]
    return list(jax.local_devices(backend=platform))


def select_platform(cpu_seconds: float) -> str:
    """Return the platform for replicates that would take about `cpu_seconds` on one core."""
    is_long = cpu_seconds / count_cores() > _ACCELERATOR_OVERHEAD_SECONDS
    return get_default_platform() if is_long or get_user_device() is not None else CPU


@contextlib.contextmanager
def use_platform(platform: str, task_index: int = 0) -> Iterator[None]:
    """Run this thread's JAX operations on `platform`, on the device that `task_index` selects."""
    devices = list_devices(platform)
    device = devices[task_index % len(devices)]
    token = _PLACEMENT.set(_Placement(platform, get_user_device()))
    try:
        # JAX keys its traces by the default device, so naming the implicit one would trace again.
        is_current = device == (jax.default_device.value or jax.local_devices()[0])
        with contextlib.nullcontext() if is_current else jax.default_device(device):
            yield
    finally:
        _PLACEMENT.reset(token)


def is_platform_selected() -> bool:
    """Whether this is within `use_platform`."""
    return _PLACEMENT.get() is not None


def is_on_cpu() -> bool:
    """Whether a program that is traced now will run on a CPU."""
    placement = _PLACEMENT.get()
    return (get_default_platform() if placement is None else placement.platform) == CPU


def get_device_name(platform: str) -> str:
    """Return "cpu", or the accelerator's model, after their count if there are several."""
    devices = list_devices(platform)
    count = f"{len(devices)} x " if len(devices) > 1 else ""
    return CPU if platform == CPU else f"{count}{devices[0].device_kind}"


def describe_device(device_name: str) -> list[str]:
    """Return the notes that a result prints about its device: one, or none for the CPU."""
    return [] if device_name == CPU else [f"run on {device_name}"]


def get_memory_limit(platform: str) -> int:
    """Return the bytes that JAX may use on one accelerator; 8 GiB if it does not report them."""
    return (list_devices(platform)[0].memory_stats() or {}).get("bytes_limit", 2**33)
