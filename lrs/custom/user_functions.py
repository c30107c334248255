"""A user's Python function, named as `module:function` or `file.py:function`. Internal."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from lrs.core.errors import InputError, suggest


def _run_file(path: Path) -> ModuleType:
    """The file as a module. Compiled afresh, because cached bytecode can miss an edit made within the same second."""
    module = ModuleType(f"lrs_custom_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:16]}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module  # dataclasses and pickle look it up
    exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
    return module


def find_function(target: str, role: str) -> tuple[ModuleType, Callable[..., Any]]:
    """The module and the function. `role` begins an error's message. A relative file starts from the working folder."""
    source, _, name = target.rpartition(":")
    if not source or not name.isidentifier():
        raise InputError(f"{role} {target!r} must be written as module:function or file.py:function")
    try:
        module = _run_file(Path(source).expanduser()) if source.endswith(".py") else import_module(source)
    except (Exception, SystemExit) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{role} {target!r} cannot be imported ({cause})") from error
    function = getattr(module, name, None)
    if not callable(function):
        others = [key for key, value in vars(module).items() if callable(value) and not key.startswith("_")]
        raise InputError(f"{source} has no function {name!r}" + (f"; {suggest(name, others)}" if others else ""))
    return module, function


def function_hash(module: ModuleType, function: Callable[..., Any]) -> str:
    """A hash of the named module and of the one that defines the function; not of what they import."""
    files = [getattr(source, "__file__", None) for source in (module, inspect.getmodule(function))]
    return hashlib.sha256(b"\0".join(Path(file).read_bytes() for file in files if file)).hexdigest()[:16]
