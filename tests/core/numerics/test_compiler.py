"""The kernels' cache, and the internals of numba that it relies on. These tests notice when those change."""

import logging
import os
import runpy
import threading
from pathlib import Path

import numba
import numpy as np
import pytest

from lrs.core.fingerprint import source_hash
from lrs.core.numerics import compiler, distributions
from lrs.core.numerics.compiler import inner, kernel


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty cache, in a process that has not yet complained of one."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler._KernelCache, "has_complained", False)
    monkeypatch.setattr(compiler, "_last_modified", {})
    return tmp_path / "cache"


def is_loaded(function=double):
    """Whether a new kernel of this function, as a new process would make it, comes from the cache."""
    compiled = kernel(function)
    assert compiled(21) == function(21) and compiled(0.25) == function(0.25)
    return not compiled.stats.cache_misses


def complaints(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


def test_a_kernel_is_compiled_once_for_each_signature(folder, caplog):
    assert [is_loaded(), is_loaded()] == [False, True]
    assert len(list(folder.rglob("*.kernel"))) == 2
    assert not complaints(caplog)


def test_the_folder_is_named_for_the_modules_imports(folder, stream):
    kernel(distributions.gamma.py_func)(stream, 1.0)
    (file,) = folder.rglob("*.kernel")
    assert file.parent.name == source_hash("lrs.core.numerics.distributions")


def test_another_processor_does_not_load_this_ones_code(monkeypatch):
    is_loaded()
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
    there = compiler.machine_key.__wrapped__()
    monkeypatch.setattr(compiler, "machine_key", lambda: there)
    assert not is_loaded()


def flip_a_bit(content, position):
    return content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :]


DAMAGES = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: b"not a kernel\n" * 99,
    "flipped checksum": lambda content: flip_a_bit(content, 3),
    "flipped code": lambda content: flip_a_bit(content, content.index(b"ELF") + 100 if b"ELF" in content else 999),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_is_mended_with_one_line(damage, folder, caplog):
    is_loaded()
    for file in folder.rglob("*.kernel"):
        file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]
    (line,) = complaints(caplog)
    assert "damaged" in line and str(folder) in line and "\n" not in line


def test_files_that_can_be_neither_read_nor_replaced(folder, caplog):
    is_loaded()
    for file in list(folder.rglob("*.kernel")):
        file.unlink()
        file.mkdir()
    assert not is_loaded()
    assert len(complaints(caplog)) == 1


def test_a_cache_that_cannot_be_written_names_the_remedy(folder, caplog):
    folder.write_text("a file where the folder should be")
    assert [is_loaded(), is_loaded()] == [False, False]
    (line,) = complaints(caplog)
    assert "set NUMBA_CACHE_DIR" in line


def script(path, factor):
    """The kernel of a user's script, whose result depends on a callee."""
    Path(path).write_text(
        "from lrs.core.numerics.compiler import inner, kernel\n"
        f"@inner\ndef factor():\n    return {factor}\n@kernel\ndef scale(x):\n    return factor() * x\n"
    )
    os.utime(path, (factor, factor))
    return runpy.run_path(str(path))["scale"]


def test_an_edit_to_a_callee_is_never_missed(tmp_path):
    assert script(tmp_path / "first.py", 2)(1) == 2
    assert script(tmp_path / "second.py", 3)(1) == 3
    assert script(tmp_path / "first.py", 4)(1) == 4  # edited and reloaded within one process


def test_closures_and_functions_without_a_file_work_without_a_cache(folder):
    def times(factor):
        return lambda x: factor * x

    assert (kernel(times(2))(1), kernel(times(3))(1), kernel(eval("lambda x: 5 * x"))(1)) == (2, 3, 5)
    assert not folder.exists()


def test_inner_functions_count_no_references():
    def first_of_second(matrix):
        return matrix[1:][0]

    def allocate(size):
        return np.zeros(size)[0]

    assert inner(first_of_second)(np.arange(2.0)) == 1
    with pytest.raises(numba.TypingError):
        inner(allocate)(1)


@pytest.mark.parametrize("decorator", [compiler.subroutine, compiler.outlined])
def test_a_kernel_can_call_a_subroutine(decorator):
    callee = decorator(double)
    assert kernel(lambda x: callee(x) + 1)(3) == 7


def test_a_kernel_lets_other_threads_run():
    def wait_for(flags):
        """Raise the first flag, and say whether someone raised the second in reply. BLAS reads them afresh."""
        flags[0] = 1.0
        tries = 0
        while np.dot(flags, flags) < 2.0 and tries < 200_000_000:
            tries += 1
        return flags[1]

    def reply():
        while not flags[0]:
            pass
        flags[1] = 1.0

    flags, compiled = np.zeros(2), kernel(wait_for)
    compiled(np.ones(2))
    (thread := threading.Thread(target=reply)).start()
    assert compiled(flags) == 1.0
    thread.join()
