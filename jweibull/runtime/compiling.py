"""A kernel's program: run by NumPy while that is the quicker way to an answer, then compiled."""

import contextlib
import enum
import gc
import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jweibull.numerics.devices import count_cores, is_on_cpu
from jweibull.numerics.loops import hosted
from jweibull.numerics.trees import Leaf
from jweibull.runtime import store
from jweibull.runtime.listing import CompiledOnlyError, Listing
from jweibull.runtime.refusals import explained
from jweibull.runtime.waiting import waiting

_UNWANTED_PASSES = (
    "cpu-parallel-task-assigner",  # every core has a chunk of its own, so splitting only adds waits
    "cse_barrier_expander",  # it takes out the barriers of `stored` before they have any effect
    "small-while-loop-hoisting",  # it cannot compile those barriers, in a loop over few replicates
)
_THROUGHPUT_OPTIONS: frozendict[str, Any] = frozendict(
    xla_cpu_prefer_vector_width=512,
    xla_disable_hlo_passes=",".join(_UNWANTED_PASSES),
    xla_cpu_copy_insertion_use_region_analysis=True,  # fewer copies of a loop's state
    xla_cpu_experimental_ynn_fusion_type="",  # YNNPACK's reductions slow a batch by a half or more
)
# XLA's default of 32 parts only adds work where there are fewer cores to share them.
_COMMON_OPTIONS = frozendict(xla_cpu_parallel_codegen_split_count=min(count_cores(), 32))
_MOST_COMPILED, _MOST_PROGRAMS = 128, 512
# A study's program holds thousands of memory maps. Linux allows a process 65,530, and past that the
# compiler aborts it.
_MOST_MAPS = 32_000
_RARELY = 200_000  # new objects between two collections of garbage
CALLS_PER_COMPILE = 1500  # of NumPy, in the time that compiling one operation takes
_LEAST_LENGTH = 30  # compiling any program takes as long as this many operations do


class Purpose(enum.Enum):
    RARE = enum.auto()  # a few calls for each fit: compiled once that would have paid
    FREQUENT = enum.auto()  # the whole of a quick fit
    REPEATED_SEARCH = enum.auto()  # a search that runs often enough to repay compiling it
    TINY_RUN = enum.auto()  # of replicates: compiles a third sooner, and runs seven times slower
    BRIEF_RUN = enum.auto()  # compiles a tenth sooner, and runs a tenth slower
    LONG_RUN = enum.auto()


_RUNS = (Purpose.TINY_RUN, Purpose.BRIEF_RUN, Purpose.LONG_RUN)
# LLVM's, for a CPU. One fit takes far less time than compiling it.
OPTIMIZATION_LEVELS = dict.fromkeys(Purpose, 1) | {Purpose.TINY_RUN: 0, Purpose.LONG_RUN: 3}
_interpreted_purposes = {Purpose.RARE}


@contextlib.contextmanager
def for_few_fits() -> Iterator[None]:
    """For work that makes one fit, or one of each kind: then no program is frequent."""
    outermost = Purpose.FREQUENT not in _interpreted_purposes
    _interpreted_purposes.add(Purpose.FREQUENT)
    try:
        yield
    finally:
        if outermost:
            _interpreted_purposes.discard(Purpose.FREQUENT)


class _Interpreted(NamedTuple):
    listing: Listing
    kinds: list[Any]  # of the arguments
    structure: Any  # of the result
    allowance: float  # once it has cost this much, another run would outdo compiling it

    @classmethod
    def of(cls, traced: Any) -> _Interpreted | None:
        try:
            with np.errstate(all="ignore"):
                listing = Listing.of(traced.lojax.jaxpr)
        except CompiledOnlyError:
            return None
        except NotImplementedError as error:
            message = f"jweibull has no NumPy rule for {error}, so a first fit will be slower"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
            return None
        kinds = [argument.dtype for argument in traced.jaxpr.in_avals]
        price = CALLS_PER_COMPILE * (listing.length + _LEAST_LENGTH)
        return cls(listing, kinds, jax.tree.structure(traced.out_info), price - listing.one_pass)

    def __call__(self, leaves: list[Leaf]) -> Any:
        arguments = [np.asarray(*pair)[()] for pair in zip(leaves, self.kinds, strict=True)]
        with np.errstate(all="ignore"):
            results = self.listing(*arguments)
        return self.structure.unflatten(map(np.array, results))  # copies: some are constants


class Program:
    """`flat`, for leaves of one shape. The repr of `name` must identify it fully.

    The switch to compiled code depends on the work done and not on the clock, so a script gives the
    same digits every time. The two agree but for rounding.
    """

    def __init__(self, name: tuple[Any, ...], flat: Callable[..., Any], purpose: Purpose) -> None:
        self._name, self._flat, self._purpose = name, flat, purpose
        self._traced: Any = None
        self._compiled: Any = None
        self._interpreted: _Interpreted | None = None
        self._to_list = bool(CALLS_PER_COMPILE) and purpose in _interpreted_purposes
        self._lock = threading.Lock()

    def __call__(self, leaves: list[Leaf]) -> Any:
        if self._to_list:
            with self._lock, PROGRAMS.building("tracing"):
                if self._to_list:
                    self._interpreted = store.fetch_object(
                        self._name, lambda: _Interpreted.of(self._trace(leaves))
                    )
                self._to_list = False
        interpreted = self._interpreted if self._purpose in _interpreted_purposes else None
        if interpreted is not None and interpreted.listing.spent < interpreted.allowance:
            return interpreted(leaves)
        if self._compiled is None:
            with self._lock, PROGRAMS.building("compiling"):
                self._compiled = self._compiled or store.fetch_compiled(
                    self._name, lambda: _compile(self._trace(leaves), self._purpose)
                )
                self._traced = self._interpreted = None
                PROGRAMS.free_maps()
        return self._compiled(*leaves)

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None

    def _trace(self, leaves: list[Leaf]) -> Any:
        if self._traced is None:
            with hosted(False), explained():
                self._traced = jax.jit(self._flat).trace(*leaves)
        return self._traced


class _Programs:
    """The programs, most recently used last, and what making them has cost."""

    def __init__(self) -> None:
        self.made = 0
        self.seconds = 0.0  # during which any was being made
        self._builders, self._since = 0, 0.0
        self._thresholds = gc.get_threshold()
        self._known: dict[Hashable, Program] = {}
        self._lock = threading.RLock()

    @contextlib.contextmanager
    def building(self, what: str) -> Iterator[None]:
        self._count(+1)
        try:
            with waiting(what):
                yield
        finally:
            self._count(-1)
            self._forget_oldest()

    def _forget_oldest(self) -> None:
        with self._lock:
            compiled = [key for key, program in self._known.items() if program.is_compiled]
            for key in {*compiled[:-_MOST_COMPILED], *list(self._known)[:-_MOST_PROGRAMS]}:
                del self._known[key]

    def free_maps(self) -> None:
        """Forget the older compiled programs, while the process has too many memory maps."""
        with self._lock:
            compiled = [key for key, program in self._known.items() if program.is_compiled]
            while (older := len(compiled) // 2) and _memory_maps() > _MOST_MAPS:
                for key in compiled[:older]:
                    del self._known[key]
                del compiled[:older]
                gc.collect()

    def _count(self, change: int) -> None:
        with self._lock:
            now = time.perf_counter()
            self.seconds += (now - self._since) * (self._builders > 0)
            # Tracing makes millions of objects and few cycles, so collecting would be much of it.
            if not self._builders:
                self._thresholds = gc.get_threshold()
                gc.set_threshold(self._thresholds[0] and max(self._thresholds[0], _RARELY))
            self._builders, self._since = self._builders + change, now
            if not self._builders:
                gc.set_threshold(*self._thresholds)

    def clear(self) -> None:
        with self._lock:
            self._known.clear()

    def get(self, key: Hashable, build: Callable[[], Program]) -> Program:
        with self._lock:
            program = self._known.pop(key, None)
            if program is None:
                program = build()
                self.made += 1
            self._known[key] = program
            return program


PROGRAMS = _Programs()


def _memory_maps() -> int:
    """How many this process has; 0 where the system does not say."""
    try:
        return Path("/proc/self/maps").read_bytes().count(b"\n")
    except OSError:
        return 0


def get_cpu_options(purpose: Purpose) -> dict[str, Any]:
    """Return XLA's options for a CPU program. XLA raises an error for one that it does not know."""
    options = _COMMON_OPTIONS | (_THROUGHPUT_OPTIONS if purpose in _RUNS else {})
    return {**options, "xla_backend_optimization_level": OPTIMIZATION_LEVELS[purpose]}


def _compile(traced: Any, purpose: Purpose) -> Any:
    with hosted(False), explained():
        return traced.lower().compile(get_cpu_options(purpose) if is_on_cpu() else None)
