"""Compiling a study's programs for an H100 on a machine without a GPU.

This needs the extra `gpu`. XLA's GPU pipeline runs in full, so it shows that a program compiles,
and gives its kernels and memory. It shows no speed.
"""

import functools
import math
import os
import re
import time
from typing import Any, NamedTuple

import jax
from jax.experimental import topologies
from jax.extend.core import jaxpr_as_fun

MEMORY_BYTES = 80 * 2**30 * 3 // 4  # JAX takes three quarters of the card
# The fields of XLA's `GpuDeviceInfoProto`, for the H100 SXM5.
_DEVICE_INFO = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "shared_memory_per_core": 228 * 2**10,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "l2_cache_size": 50 * 2**20,
    "memory_bandwidth": 3_352_320_000_000,
    "device_memory_size": 84_978_434_048,
    "cuda_compute_capability": "{ major: 9 }",
}
# An instruction that launches a kernel. Those within a fusion are only arithmetic.
_KERNEL = re.compile(r" = (?P<result>.*?) (?:fusion|custom-call|copy|sort)\(")
_ARRAY = re.compile(r"(?:pred|[fsu](?P<bits>\d+))\[(?P<shape>[\d,]*)\]")


class ProgramSize(NamedTuple):
    compile_seconds: float  # of CPU time
    kernel_count: int
    written_bytes: int  # by all the kernels, with each loop's body counted once
    buffer_bytes: int  # of device memory, for one call


@functools.cache
def _get_sharding() -> Any:
    os.environ["JAX_SKIP_CUDA_CONSTRAINTS_CHECK"] = "1"  # it would look for a driver
    fields = " ".join(f"{name}: {value}" for name, value in _DEVICE_INFO.items())
    config = f'platform_name: "CUDA" device_description_str: "H100" gpu_device_info {{ {fields} }}'
    topology = topologies.get_topology_desc("h100", "cuda", target_config=config, topology="1x1x1")
    return jax.sharding.SingleDeviceSharding(topology.devices[0])


def _count_bytes(bits: str, shape: str) -> int:
    return int(bits or 8) // 8 * math.prod(map(int, shape.replace(",", " ").split()))


def measure_program(jaxpr: Any) -> ProgramSize:
    """Compile `jaxpr` for an H100, and return its size."""
    arguments = [
        jax.ShapeDtypeStruct(aval.shape, aval.dtype, sharding=_get_sharding())
        for aval in jaxpr.in_avals
    ]
    start = time.process_time()
    compiled: Any = jax.jit(jaxpr_as_fun(jaxpr)).lower(*arguments).compile()
    seconds, memory = time.process_time() - start, compiled.memory_analysis()
    computations = compiled.as_text().split("\n\n")
    unfused = [text for text in computations if not re.match(r"\s*%(fused|wrapped)", text)]
    results = _KERNEL.findall("\n".join(unfused))
    return ProgramSize(
        seconds,
        len(results),
        sum(_count_bytes(*array) for array in _ARRAY.findall(" ".join(results))),
        memory.temp_size_in_bytes + memory.output_size_in_bytes + memory.argument_size_in_bytes,
    )
