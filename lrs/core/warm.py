"""Compiling a sampler's kernels once, so that jobs that run side by side find them in the cache."""

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from lrs.core.entry import BySize, Estimator
from lrs.core.progress import silent
from lrs.core.registry import ESTIMATORS, find_estimator
from lrs.core.settings import Settings
lazy from lrs.core.numerics import compiler


def compile_kernels() -> None:
    """Compile every sampler of the registry, with each choice of `kernel` that it has."""
    kernels = get_args(Settings.model_fields["kernel"].annotation)
    for estimator in ESTIMATORS.values():
        if estimator.sampler and not isinstance(estimator, BySize):
            for kernel in kernels if "kernel" in estimator.settings else kernels[:1]:
                _tiny_fits(estimator, kernel, gaps="missing" in estimator.settings)


def ensure_compiled(method: str, settings: Settings, q: int | None = None) -> None:
    """Return once the kernels that this fit needs are in the cache.

    Of many jobs that call this at once, one compiles while the others wait. It leaves a marker, so that later calls
    return at once. Where files cannot be locked or written, each job compiles for itself.

    Parameters
    ----------
    method : str
        The estimator, as for `lrs.fit`. Nothing is done, and numba is not imported, unless it is a sampler.
    settings : Settings
        The settings of the fit. Only `kernel` and `missing` decide what is compiled.
    q : int, optional
        The number of variables. Without it, `auto` compiles both of its samplers.

    Examples
    --------
    >>> ensure_compiled("sample", Settings())
    """
    estimator = find_estimator(method)
    if isinstance(estimator, BySize):
        for choice in estimator.choices if q is None else [estimator.choose(q)]:
            ensure_compiled(choice, settings)
        return
    if not estimator.sampler:
        return
    kernel, gaps = settings.kernel, estimator.models_gaps(settings)
    machine_key = compiler.machine_key()
    marker = compiler.cache_folder() / "ready" / _marker_name(f"{estimator.target} {kernel} {gaps} {machine_key}")
    if _exists(marker):
        return
    with _locked(marker.with_name(f"{machine_key}.lock")):  # one for all samplers, since they share most kernels
        if not _exists(marker):
            _tiny_fits(estimator, kernel, gaps)
            with suppress(OSError):
                marker.touch()


def _tiny_fits(estimator: Estimator, kernel: str, gaps: bool) -> None:
    """Call every kernel of a sampler, by fitting a few rows that have one factor."""
    generator = np.random.default_rng(0)
    rows = 0.8 * generator.standard_normal((20, 1)) + 0.6 * generator.standard_normal((20, 4))
    settings = estimator.resolve(Settings(draws=100, burn_in=100, max_rank=1, kernel=kernel, missing="model"))
    function = estimator.load()
    with threadpool_limits(1):
        function(rows, settings, np.random.SeedSequence(0), silent)
        if gaps:
            rows[0, 0] = np.nan
            function(rows, settings, np.random.SeedSequence(0), silent)


def _marker_name(fit: str) -> str:
    """A hash of this description and of the package's files. It is quicker to read them all than to follow imports."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(fit.encode() + source).hexdigest()[:16]


def _exists(path: Path) -> bool:
    with suppress(OSError):  # a folder that may not be read
        return path.exists()
    return False


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock on this file if the system has one to give. It is released even if the process is killed."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(path.open("a")), fcntl.LOCK_EX)
        yield
