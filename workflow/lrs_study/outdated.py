"""Tables, figures and exported fits that an earlier config left in a study's directory."""

import hashlib
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lrs.core.files import write_text

_CHECKSUM_FILE = "logs/written.sha256"  # a line for each table, figure and exported file that a job has written


def _format_checksum_line(results: Path, path: Path) -> str:
    with path.open("rb") as stream:
        return f"{hashlib.file_digest(stream, 'sha256').hexdigest()}  {path.relative_to(results).as_posix()}"


def record_checksums(results: Path, paths: Iterable[Path]) -> None:
    """Record that the workflow wrote `paths` in `results`. A file that is edited later no longer matches."""
    (results / _CHECKSUM_FILE).parent.mkdir(parents=True, exist_ok=True)
    with (results / _CHECKSUM_FILE).open("ab", buffering=0) as stream:  # in one write, since jobs run side by side
        stream.write("".join(f"{_format_checksum_line(results, path)}\n" for path in paths).encode())


@contextmanager
def record_new_files(results: Path, directory: Path) -> Iterator[None]:
    """Call `record_checksums` for the files that the block writes in `directory`, which is within `results`."""
    mtimes = {path: path.stat().st_mtime_ns for path in directory.glob("*")}
    yield
    record_checksums(results, [path for path in directory.iterdir() if path.stat().st_mtime_ns != mtimes.get(path)])


def list_outdated_files(results: Path, current: Iterable[Path]) -> list[Path]:
    """Return the files that the workflow wrote in `results`, except `current`, whose paths are relative to `results`.

    A file that a user added or edited is never listed.
    """
    if not (results / _CHECKSUM_FILE).exists():
        return []
    written = set((results / _CHECKSUM_FILE).read_text(encoding="utf-8", errors="replace").splitlines())
    current_paths = {results / path for path in current}
    # An exported fit may have files that no rule could foresee.
    export_directories = {path.parent for path in current_paths if path.name == "warnings.txt"}
    candidates = {results / line.partition("  ")[2] for line in written} - current_paths
    return sorted(
        path
        for path in candidates
        if path.parent not in export_directories and path.is_file() and _format_checksum_line(results, path) in written
    )


def get_archive_name(paths: list[Path]) -> str:
    """Return a directory name for `paths`: the date of the newest, and a hash that distinguishes such sets."""
    times = {str(path): path.stat().st_mtime for path in paths}
    day = time.strftime("%Y-%m-%d", time.gmtime(max(times.values())))
    return f"{day}-{hashlib.sha256(repr(times).encode()).hexdigest()[:6]}"


def archive_files(results: Path, paths: list[Path], listing: Path) -> None:
    """Move `paths`, relative to `results`, into the directory of `listing`, and write their names to `listing`."""
    for path in paths:
        (listing.parent / path).parent.mkdir(parents=True, exist_ok=True)
        (results / path).replace(listing.parent / path)
        if path.parts[0] == "datasets":
            with suppress(OSError):  # it still holds a file
                (results / path).parent.rmdir()
                (results / path).parents[1].rmdir()
    write_text(listing, "".join(f"{path}\n" for path in paths))
    print(f"Moved {len(paths)} outputs that this config does not ask for to {listing.parent}")
