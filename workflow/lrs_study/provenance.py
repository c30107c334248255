"""The provenance of a run: its commit, versions, machine and config."""

import json
import os
import platform
import re
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution, version
from pathlib import Path
from typing import Any

from lrs.core.errors import InputError
from lrs.core.files import write_text
from lrs_study.location import ROOT

_PACKAGES = ("lrs", "arviz-stats", "matplotlib", "numba", "numpy", "pandas", "scikit-learn", "scipy", "snakemake")
_PROVENANCE_FILE = "provenance.json"
_PENDING_FILE = "logs/pending_provenance.json"  # that of the current run, until it is known to have written a file
_OUTPUT_DIRECTORIES = ("sources", "data", "fits", "cells", "tables", "figures", "datasets")


def _run_git(*arguments: str) -> str | None:
    if not (ROOT / ".git").exists():  # an installed package may lie inside some other repository
        return None
    try:
        return subprocess.check_output(["git", "-C", ROOT, *arguments], text=True).strip()
    except OSError, subprocess.CalledProcessError:
        return None


def _get_installed_commit() -> str | None:
    """Return the commit that the installer recorded if lrs came from a git URL, or None."""
    with suppress(PackageNotFoundError, KeyError):
        return str(json.loads(distribution("lrs").read_text("direct_url.json") or "{}")["vcs_info"]["commit_id"])
    return None


def _get_version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _get_processor_name() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    match = re.search(r"^model name\s*: (.+)$", cpuinfo.read_text(), re.MULTILINE) if cpuinfo.exists() else None
    return match[1] if match else platform.machine()


def _strip_directories(value: Any) -> Any:
    """Return the config `value` with each absolute path reduced to its file name."""
    if isinstance(value, dict):
        return {key: _strip_directories(item) for key, item in value.items()}
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def collect_provenance(config: Mapping[str, Any], r_versions: Mapping[str, str]) -> dict[str, Any]:
    """Return the current commit, library versions and machine, with a study's `config` and `r_versions`."""
    changes = _run_git("status", "--porcelain", "--", ".", ":!results")
    versions = {"python": platform.python_version()} | {package: _get_version(package) for package in _PACKAGES}
    return {
        "commit": _run_git("rev-parse", "HEAD") or _get_installed_commit(),
        "uncommitted_changes": None if changes is None else bool(changes),
        "versions": versions | dict(r_versions),
        "machine": {"system": platform.system(), "processor": _get_processor_name(), "cores": os.cpu_count()},
        "config": _strip_directories(config),
    }


def _has_output_since(results: Path, time_ns: int) -> bool:
    """Return whether a job wrote in `results` since `time_ns`. An atomic write changes its directory's mtime."""
    directories = (directory for name in _OUTPUT_DIRECTORIES for directory, _, _ in (results / name).walk())
    return any(directory.stat().st_mtime_ns >= time_ns for directory in directories)


def _read_runs(path: Path) -> list[dict[str, Any]]:
    try:
        return list(json.loads(path.read_bytes())) if path.exists() else []
    except ValueError, TypeError:
        raise InputError(f"{path} is damaged; repair it or delete it") from None


def _write_runs(path: Path, runs: list[dict[str, Any]]) -> None:
    write_text(path, json.dumps(runs, indent=2, ensure_ascii=False) + "\n")


def read_provenance(results: Path) -> list[dict[str, Any]]:
    """Return the provenance of each run that wrote files in `results`, the latest last, without repetitions."""
    runs, pending_path = _read_runs(results / _PROVENANCE_FILE), results / _PENDING_FILE
    pending = _read_runs(pending_path)
    if pending and pending != runs[-1:] and _has_output_since(results, pending_path.stat().st_mtime_ns):
        return runs + pending
    return runs


def commit_provenance(results: Path) -> None:
    """Add the pending run to provenance.json in `results`, unless it wrote no output, as with `verify` alone."""
    if (runs := read_provenance(results)) != _read_runs(results / _PROVENANCE_FILE):
        _write_runs(results / _PROVENANCE_FILE, runs)
    (results / _PENDING_FILE).unlink(missing_ok=True)


def stage_provenance(results: Path, provenance: dict[str, Any]) -> None:
    """Make `provenance` the pending run of `results`, after committing that of any run that was killed."""
    commit_provenance(results)
    _write_runs(results / _PENDING_FILE, [provenance])
