"""Keeping BLAS to one thread. Its idle threads spin, and would take our cores."""

import contextlib
import functools
import importlib
import sys
import threading

from threadpoolctl import ThreadpoolController

_LARGE = 32  # unknowns; BLAS keeps a smaller matrix to one thread by itself


@functools.lru_cache(1)
def _libraries(modules: int) -> ThreadpoolController:
    """Finding them takes as long as a small study, so it is done again only after an import."""
    return ThreadpoolController()


class _OneThread:
    """Its limit is the whole process's, so the last of the users that overlap restores it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(
                    _libraries(len(sys.modules)).limit(limits=1, user_api="blas")
                )
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


ONE_BLAS_THREAD = _OneThread()


def blas_for(unknowns: int) -> contextlib.AbstractContextManager[None]:
    """For one fit. On a busy machine, two threads can take 60 times as long as one."""
    if unknowns <= _LARGE:
        return contextlib.nullcontext()
    importlib.import_module("scipy.linalg")  # JAX's LAPACK, which must be loaded to be limited
    return ONE_BLAS_THREAD
