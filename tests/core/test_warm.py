"""Compiling once for many jobs."""

import errno
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from lrs.core import warm
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings


@pytest.fixture
def fits(tmp_path, monkeypatch):
    """The tiny fits that are asked for under an empty cache. They are recorded, and not run."""
    asked = []

    def record(estimator, kernel, gaps):
        time.sleep(0.05)  # long enough for other jobs to arrive
        asked.append((estimator.target, kernel, gaps))

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(warm, "_tiny_fits", record)
    return asked


def test_of_many_jobs_one_compiles(fits):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda draws: warm.ensure_compiled("bayes", Settings(draws=draws)), range(1, 9)))
    assert len(fits) == 1


def test_other_kernels_gaps_and_processors_compile_anew(fits, monkeypatch):
    for settings in (Settings(), Settings(kernel="elementwise"), Settings(missing="model")) * 2:
        warm.ensure_compiled("bayes", settings)
    monkeypatch.setattr("lrs.core.numerics.compiler.machine_key", lambda: "another")
    warm.ensure_compiled("bayes", Settings())
    assert [fit[1:] for fit in fits] == [("column", False), ("elementwise", False), ("column", True), ("column", False)]


def test_a_file_system_without_locks(fits, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    for _ in range(2):
        warm.ensure_compiled("bayes", Settings())
    assert len(fits) == 1


def test_a_cache_that_cannot_be_written(fits, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    warm.ensure_compiled("bayes", Settings())
    assert len(fits) == 1


def test_every_sampler_of_the_registry_is_compiled(fits):
    warm.compile_kernels()
    assert {fit[0] for fit in fits} == {estimator.target for estimator in ESTIMATORS.values() if estimator.sampler}


def test_a_job_imports_numba_only_for_a_sampler_and_then_compiles_nothing_more():
    program = """
import sys
import numpy as np
from lrs.core.settings import Settings
from lrs.core.registry import ESTIMATORS
from lrs.core import warm
from lrs.fitting.api import fit_checked

warm.ensure_compiled("lorec", Settings())
assert "numba" not in sys.modules

from numba.core.event import install_recorder
rng = np.random.default_rng(0)
y = rng.normal(size=(30, 2)) @ rng.normal(size=(2, 7)) + rng.normal(size=(30, 7))
y[0, :3] = np.nan
for method, estimator in ESTIMATORS.items():
    if estimator.sampler:
        warm._tiny_fits(estimator, "column", True)
        with install_recorder("numba:compiler_lock") as loads:
            for rows in (y, y[1:]):
                fit_checked(rows, method, Settings(draws=30, burn_in=30, max_rank=2, missing="model"), 0)
        assert not loads.buffer, method
"""
    subprocess.run([sys.executable, "-c", program], check=True)
