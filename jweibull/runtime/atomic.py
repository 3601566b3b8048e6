"""Writing a file so that a kill or a full disk leaves either the old one or the new."""

import contextlib
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from jweibull.errors import DataError

if sys.platform != "win32":
    import fcntl


def resolve_links(path: Path) -> Path:
    """Return the target of `path`, which need not exist. A loop of links raises `OSError`."""
    return Path(os.path.realpath(path, strict=os.path.ALLOW_MISSING))


@contextlib.contextmanager
def lock_directory(directory: Path) -> Iterator[None]:
    """Hold an exclusive advisory lock, so that processes update a file in `directory` in turn.

    The lock is on the directory because `os.replace` changes the file's inode. Where directories
    cannot be locked (Windows, some network file systems), the block runs without a lock.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                descriptor = os.open(directory, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def write_atomically(path: Path, content: bytes, mode: int = 0o600) -> None:
    temporary = path.with_name(f".{path.name[:100]}.{secrets.token_hex(6)}")
    try:
        with open(temporary, "xb", opener=lambda name, how: os.open(name, how, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if mode != 0o600 and path.exists():
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def check_output(path: Path | None, *suffixes: str, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse now what would otherwise fail after a long run, or destroy one of the `inputs`."""
    if path is None:
        return
    if path.exists() and any(os.path.exists(each) and path.samefile(each) for each in inputs):
        raise DataError(f"cannot write {path}: that is the input. Choose another name")
    if path.suffix.lower() not in suffixes:
        raise DataError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
    with writing(path):
        target = resolve_links(path)
    if not target.parent.is_dir():
        raise DataError(f"cannot write {path}: there is no such folder")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}") from error


def save(path: Path, content: bytes | str) -> None:
    """A file that the user asked for: whole or not at all, through any link, and as others are."""
    encoded = content.encode() if isinstance(content, str) else content
    with writing(path):
        if path.exists() and not path.is_file():  # a rename would delete the pipe or device
            path.write_bytes(encoded)
        else:
            write_atomically(resolve_links(path), encoded, 0o666)
