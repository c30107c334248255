"""Starting jobs: their interpreter, their import path, and the paths and parameters that Snakemake gives them."""

import hashlib
import json
import os
import re
import shlex
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import lrs
from lrs.core.files import atomic_path, write_text
from lrs_study.location import LINKS, PACKAGE, ROOT, STATE, STATE_MARKER

_RESERVED_CHARACTERS = re.compile(r"[{}<>]")  # of Snakemake's wildcards and path variables; they cannot be escaped


def to_json(value: Any) -> str:
    """Return `value` as JSON for a command line. Keys are sorted, so that reordering config reruns nothing."""
    return json.dumps(value, sort_keys=True)


def sort_keys(value: Any) -> Any:
    """Return `value` with the keys of each dict sorted, for a parameter of a script."""
    return json.loads(to_json(value))


def _hash_text(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]


def hash_files(*paths: str | Path) -> str:
    """Return a hash of the content of `paths`. Snakemake alone misses a file that is replaced by an older one."""
    hashes = []
    for path in paths:
        with Path(path).open("rb") as stream:
            hashes.append(hashlib.file_digest(stream, "sha256").hexdigest()[:16])
    return "".join(hashes)


def _create_link(link: Path, target: Path) -> None:
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(target)


def escape_path(path: str) -> str:
    """Return `path` or, if it has characters that Snakemake reserves, the path of a link to that file."""
    if not _RESERVED_CHARACTERS.search(path):
        return path
    target = Path(path).absolute()
    link = LINKS / _hash_text(str(target)) / _RESERVED_CHARACTERS.sub("_", target.name)
    _create_link(link, target)
    return str(link)


def create_state_marker() -> str:
    """Create the file that identifies this .snakemake directory, unless it exists, and return its path."""
    if not STATE_MARKER.exists():
        write_text(STATE_MARKER, uuid.uuid4().hex)
    return str(STATE_MARKER)


def configure_interpreter() -> None:
    """Make jobs import the packages of this checkout, if it is one, and start from an interpreter at any path."""
    if ROOT in PACKAGE.parents:
        paths = [str(ROOT), str(PACKAGE.parent), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    # Snakemake's `script:` puts sys.executable in a shell command without quotes.
    if (quoted := shlex.quote(sys.executable)) != sys.executable:
        launcher = STATE / f"python-{_hash_text(sys.executable)}"
        if not launcher.exists():
            with atomic_path(launcher) as temporary:
                temporary.write_text(f'#!/bin/sh\nexec {quoted} "$@"\n')
                temporary.chmod(0o755)
        absolute_path = str(launcher.absolute())
        sys.executable = absolute_path if shlex.quote(absolute_path) == absolute_path else str(launcher)


@cache
def _link_packages(state_directory: Path) -> Path:
    """Return a directory of links to `lrs` and `lrs_study`. Their site-packages would shadow a conda environment's."""
    packages = [Path(lrs.__file__).resolve().parent, PACKAGE]
    directory = state_directory / f"packages-{_hash_text(repr(packages))}"
    for package in packages:
        _create_link(directory / package.name, package)
    return directory


def build_python_command(use_conda: bool, has_python: bool = True) -> list[str]:
    """Return the words that start Python in a job.

    With `use_conda` it is the Python of the job's environment, if that `has_python`. Snakemake then unsets PYTHONPATH.
    """
    if not use_conda:
        return [sys.executable, "-P"]
    return ["env", f"PYTHONPATH={_link_packages(STATE.absolute())}", "python" if has_python else sys.executable, "-P"]
