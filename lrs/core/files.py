"""Writing a file so that it is either whole or absent."""

import os
import re
import shutil
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PARTIAL = re.compile(r"\.partial-(?:(?P<host>[\da-f]{8})-(?P<process>\d{1,9})-[\da-f]{12}|[\da-f]{12}|\w{8})(\.\w+)?")
_ABANDONED_SECONDS = 86_400


def _host() -> str:
    """Tells apart the machines and containers that share a folder, since each numbers its processes anew."""
    namespace = Path("/proc/self/ns/pid")
    return f"{zlib.crc32(f'{socket.gethostname()} {namespace.is_symlink() and namespace.readlink()}'.encode()):08x}"


def _partial_name() -> str:
    return f".partial-{_host()}-{os.getpid()}-{os.urandom(6).hex()}"


def _has_ended(process: int) -> bool:
    try:
        if os.name == "posix":  # elsewhere this call would end the process
            os.kill(process, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _remove_abandoned(folder: Path) -> None:
    """Remove what killed writers left: at once if they ran on this machine, and otherwise after a day."""
    for path in folder.glob(".partial-*"):
        with suppress(OSError):  # another writer may be removing it too
            if not (name := _PARTIAL.fullmatch(path.name)):
                continue
            old = time.time() - path.lstat().st_mtime > _ABANDONED_SECONDS
            if old or (name["host"] == _host() and _has_ended(int(name["process"]))):
                (shutil.rmtree if path.is_dir() else os.unlink)(path)


@contextmanager
def _named_errors(temporary: Path, target: Path) -> Iterator[None]:
    """A full disk names no file, and other errors name the temporary one. Name the target in their place."""
    try:
        yield
    except OSError as error:
        named = str(error.filename or temporary)
        if error.errno is None or not named.startswith(str(temporary)):
            raise
        raise OSError(error.errno, error.strerror, str(target) + named.removeprefix(str(temporary))) from error


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` if the block ends without an error."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(target.parent)
    temporary = target.with_name(_partial_name() + target.suffix)
    try:
        with _named_errors(temporary, target):
            yield temporary
            temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """A temporary folder in `folder`, for files that are to be moved there together. Internal."""
    folder.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(folder)
    staged = folder / _partial_name()
    try:
        with _named_errors(staged, folder):
            staged.mkdir()
            yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
