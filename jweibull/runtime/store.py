"""Programs kept on disk between commands. The library itself never turns this on.

JAX's own cache saves compiling but not tracing, which is most of a command's time. An
entry is code that will be run, so the folder must be the user's alone.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
lazy from jax.experimental import serialize_executable
lazy from jaxlib.version import __version__ as jaxlib_version

from jweibull.numerics.devices import is_on_cpu
from jweibull.runtime.atomic import write_atomically

_MOST_ENTRIES = 600
_folder: Path | None = None


@contextlib.contextmanager
def kept_in(folder: Path) -> Iterator[None]:
    """Use `folder` for the duration, unless it cannot be made or others can write to it."""
    global _folder
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
        if not hasattr(os, "getuid") or (
            status.st_uid == os.getuid() and not status.st_mode & 0o22
        ):
            _folder = folder
    try:
        yield
    finally:
        _folder = None


def fetch_object(key: tuple[Any, ...], build: Callable[[], Any]) -> Any:
    """What is stored for `key`, whose repr must identify it fully, or else what `build` gives."""
    return _fetch(("object", *key), build, pickle.dumps, pickle.loads)


def fetch_compiled(key: tuple[Any, ...], build: Callable[[], Any]) -> Any:
    """Likewise, for a compiled program."""
    return _fetch(("compiled", *key), build, _serialized, _loaded)


def _serialized(program: Any) -> bytes:
    return pickle.dumps(serialize_executable.serialize(program))


def _loaded(entry: bytes) -> Any:
    return serialize_executable.deserialize_and_load(*pickle.loads(entry))


def _fetch(
    key: tuple[Any, ...],
    build: Callable[[], Any],
    encode: Callable[[Any], bytes],
    decode: Callable[[bytes], Any],
) -> Any:
    if _folder is None or not is_on_cpu() or jax.device_count() > 1:
        return build()
    # A function's repr holds its address, which is another in each process.
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", repr((_environment(), key)))
    name = hashlib.sha256(text.encode()).hexdigest()
    path = _folder / f"{name}.program"
    with contextlib.suppress(OSError):
        entry = path.read_bytes()
        if hashlib.sha256(entry[32:]).digest() == entry[:32]:
            return decode(entry[32:])
    program = build()
    with contextlib.suppress(OSError):
        entry = encode(program)
        write_atomically(path, hashlib.sha256(entry).digest() + entry)
        entries = sorted(_folder.glob("*.program"), key=lambda other: other.stat().st_mtime)
        for old in entries[:-_MOST_ENTRIES]:
            old.unlink()
    return program


@functools.cache
def _environment() -> tuple[Any, ...]:
    """All else that a program depends on: our source, the libraries and the processor."""
    source = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source.update(path.read_bytes())
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    except OSError:
        processor = platform.processor() + platform.node()
    settings = sorted(pair for pair in os.environ.items() if pair[0].startswith(("JAX_", "XLA_")))
    versions = jax.__version__, jaxlib_version, np.__version__, sys.version
    return source.hexdigest(), versions, processor, settings
