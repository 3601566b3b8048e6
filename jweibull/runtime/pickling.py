"""Pickling results that hold a user's functions, which `pickle` alone refuses if they are local."""

import copyreg
import io
import pickle
from typing import Any

lazy import cloudpickle

from jweibull.errors import DataError

VERSION = 1


class Portable:
    """An object that any pickler can take, with whatever functions it holds."""

    def __reduce__(self) -> tuple[Any, ...]:
        class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
            def reducer_override(self, value: Any) -> Any:
                if isinstance(value, Portable) and not getattr(value, "built_in", False):
                    return copyreg._reconstructor, (type(value), object, None), vars(value)  # type: ignore[attr-defined]
                return super().reducer_override(value)

        content = io.BytesIO()
        Pickler(content).dump(self)
        return restore, (VERSION, content.getvalue())


def restore(version: int, content: bytes) -> Any:
    if version > VERSION:
        raise DataError("this was pickled by a later jweibull: upgrade to load it")
    return pickle.loads(content)
