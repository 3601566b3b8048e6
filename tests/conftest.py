import contextlib
import ctypes
import gc
import os
from pathlib import Path
from unittest import mock

import jax
import pytest
from hypothesis import settings

from jweibull.runtime import compiling

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # the workers share one GPU
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--record-baseline", action="store_true", help="see test_every_model.py")


@pytest.fixture(autouse=True, scope="session")
def _private_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MPLBACKEND", "agg")
        yield


@pytest.fixture(autouse=True, scope="session")
def _prefer_gpu():
    """The tests' studies are too short for a GPU to be selected unless it is the default device."""
    if jax.default_backend() == "gpu":
        jax.config.update("jax_default_device", "gpu")


def disable_optimization(*purposes):
    return mock.patch.dict(compiling.OPTIMIZATION_LEVELS, dict.fromkeys(purposes, 0))


@pytest.fixture(autouse=True, scope="session")
def _quick_compiling():
    """Most of the suite is compiling. Batches, long studies and subprocesses stay as shipped."""
    gc.freeze()
    gc.set_threshold(100_000)  # tracing makes many objects and few cycles
    with disable_optimization(*set(compiling.Purpose) - {compiling.Purpose.LONG_RUN}):
        yield


_MOST_PAGES = 300_000  # 1.2 GB


@pytest.fixture(autouse=True, scope="module")
def _bounded_memory():
    """Traces and compiled programs pile up, and glibc keeps what the compiler has freed."""
    yield
    with contextlib.suppress(OSError, AttributeError):  # where there is no /proc, or no glibc
        for forget in (gc.collect, jax.clear_caches, compiling.PROGRAMS.clear):
            if int(Path("/proc/self/statm").read_text().split()[1]) > _MOST_PAGES:
                forget()
                gc.collect()
                ctypes.CDLL(None).malloc_trim(0)


@pytest.fixture(scope="module")
def small_studies():
    """For studies so small that optimising their programs would take far longer than they do."""
    with disable_optimization(compiling.Purpose.LONG_RUN):
        yield


@pytest.fixture(scope="module")
def few_fits():
    """For tests that make one fit of each kind, which is quicker than compiling it."""
    with compiling.for_few_fits():
        yield


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield
