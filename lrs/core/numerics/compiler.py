"""Compilation of the kernels, and their cache on disk.

This is the only module that uses numba's internals, in three places where there is no public way:

- numba's own cache misses an edit to a callee in another file, and runs whatever bytes it finds, so a damaged file can
  crash the process. `_KernelCache` takes its place.
- `_nrt` switches off reference counting in inner loops, which would add a third to an iteration at q = 200.
- `no_cpython_wrapper` omits the entry point for Python, which is slow to compile for large tuples.

`tests/core/numerics/test_compiler.py` notices when one changes, and `pyproject.toml` bounds numba's version.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import llvmlite.binding
import numba
import numpy as np
import scipy.linalg  # Loads the kernels' BLAS now, so that a later limit on threads reaches it.
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from lrs.core.files import atomic_path
from lrs.core.fingerprint import source_hash

_CODE_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_OPT", "NUMBA_BOUNDSCHECK")
_CHECKSUM_BYTES = 32
_last_modified: dict[str, set[int]] = {}  # for each file of compiled functions, its times whenever it was imported


def cache_folder() -> Path:
    """Where compiled kernels are kept: under `NUMBA_CACHE_DIR`, or else the user's cache folder. It may not exist."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111  Never raises.
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache, "lrs", "kernels")


@cache
def machine_key() -> str:
    """A hash of all that machine code depends on besides its source: the processor, and the compiler's version."""
    parts = [sys.version, numba.__version__, llvmlite.__version__, np.__version__, scipy.__version__]
    parts += [llvmlite.binding.get_process_triple(), llvmlite.binding.get_host_cpu_name()]
    parts += [os.environ.get(name, "") for name in _CODE_SETTINGS]
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor
        parts.append(llvmlite.binding.get_host_cpu_features().flatten())
    return _short_hash("\0".join(parts))


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


class _KernelCache(NullCache):
    """One file for each signature and machine, which begins with its checksum. Jobs can share it without a lock."""

    has_complained = False

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def _path(self, signature: Any) -> Path:
        return self._folder / f"{self._name}-{_short_hash(f'{signature} {machine_key()}')}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored code for this signature, or None, upon which numba compiles it."""
        context.refresh()
        path = self._path(signature)
        try:
            stored = path.read_bytes()
        except FileNotFoundError, NotADirectoryError:
            return None
        except OSError:
            stored = b""
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, content):
            self._complain(f"the cache in {cache_folder()} has a damaged or unreadable file; compiling again")
            return None
        stored_signature, parts = pickle.loads(content)
        return CompileResult._rebuild(context, *parts) if stored_signature == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store freshly compiled code, unless it holds addresses that only this process can use."""
        if compiled.library.has_dynamic_globals:
            return
        path, content = self._path(signature), dumps((signature, compiled._reduce()))
        try:
            with atomic_path(path) as temporary:
                temporary.write_bytes(_checksum(path, content) + content)
        except OSError as error:
            self._complain(
                f"cannot write the cache in {cache_folder()} ({error.strerror}), so every run compiles again; "
                "set NUMBA_CACHE_DIR to a folder that you can write"
            )

    @staticmethod
    def _complain(message: str) -> None:
        if not _KernelCache.has_complained:
            logging.getLogger("lrs").warning("lrs: %s", message)
        _KernelCache.has_complained = True


def _note_import(function: Callable[..., Any]) -> None:
    file = function.__code__.co_filename
    with suppress(OSError):
        _last_modified.setdefault(file, set()).add(Path(file).stat().st_mtime_ns)


def _cache_of(function: Callable[..., Any]) -> NullCache:
    """A cache whose folder is named for the code of the function's module and of all that this imports from lrs.

    The key is taken at import, so that it describes the code that runs even if its file is edited afterwards.
    """
    module, code = function.__module__, function.__code__
    if function.__closure__:  # what it captured is not in the source
        return NullCache()
    if any(len(times) > 1 for times in _last_modified.values()):  # edited and reloaded, but hashed only once
        return NullCache()
    try:
        if module.startswith("lrs."):
            return _KernelCache(cache_folder() / source_hash(module, extensions=()), function.__name__)
        name = f"{function.__name__}-{code.co_firstlineno}"  # a script may define a name twice
        return _KernelCache(cache_folder() / source_hash(Path(code.co_filename)), name)
    except OSError, ImportError, SyntaxError:  # typed at a prompt, or with imports that cannot be followed
        return NullCache()


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function on its first call, and keep the result on disk.

    Arithmetic is IEEE, since the kernels rely on infinities. A call releases the GIL, so threads can run side by side.
    """
    _note_import(function)
    compiled: Any = numba.njit(error_model="numpy", nogil=True)(function)
    compiled._cache = _cache_of(function)
    return cast(Function, compiled)


def inner[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a piece of an inner loop: it is inlined, and counts no references, so it cannot allocate."""
    _note_import(function)
    options: dict[str, Any] = {"error_model": "numpy", "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


def subroutine[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function as `inner` does, but for kernels alone: Python must not call it.

    It gets no code to unpack Python's arguments, which for large tuples takes longer to compile than the function.
    """
    return _compile_subroutine(function, inline=True)


def outlined[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a `subroutine` that stays a call, because it is long and has many callers."""
    return _compile_subroutine(function, inline=False)


def _compile_subroutine[Function: Callable[..., Any]](function: Function, inline: bool) -> Function:
    _note_import(function)
    options: dict[str, Any] = {"error_model": "numpy", "forceinline": inline, "_nrt": False}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))
