"""The folder that `lrs fit` writes: refusing it early, and replacing results only by whole new ones. Internal."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

from lrs.cli.inputs import check_writable
from lrs.cli.terminal import complain, on_interrupt
from lrs.core.errors import InputError
from lrs.core.files import write_text
from lrs.export import output_names
lazy from lrs.export.comparison import COMPARISON_NAMES

_OF_A_FIT = (
    *output_names(sampler=True, graph=True, scores=True, findings=True, effects=True, associations=True),
    "fit.npz",
    "summary.txt",
)


def default_folder(file: Path, method: str) -> Path:
    """The file's stem, a dash, and the method."""
    stem = Path(re.sub(r"\.(gz|bz2|xz)$", "", file.name, flags=re.IGNORECASE)).stem
    return Path(f"{stem}-{method.rpartition(':')[2]}")


def _earlier_results(folder: Path, grouped: bool) -> list[Path]:
    """Names such as groups.csv may be the user's own, unless groups are or were compared here."""
    paths = [folder / name for name in _OF_A_FIT]
    if grouped or (folder / "differences.csv").exists():
        paths += [folder / name for name in COMPARISON_NAMES if not (name == "groups" and (folder / name).is_dir())]
        paths += [own / name for own in folder.glob("groups/*/") for name in _OF_A_FIT]
    return [path for path in dict.fromkeys(paths) if path.exists()]


def check_folder(folder: Path, inputs: list[Path], overwrite: bool, grouped: bool = False) -> None:
    """Refuse a folder that cannot take the results, or in which they would replace something."""
    check_writable(folder)
    earlier = _earlier_results(folder, grouped)
    for path in earlier:
        if path.is_dir() or any(file.exists() and path.samefile(file) for file in inputs):
            raise InputError(f"a result would replace {path}, which is a folder or the data; choose another --out")
    if earlier and not overwrite:
        raise InputError(f"{earlier[0]} already exists; choose another --out, or replace the results with --overwrite")


def write_summary(folder: Path, lines: list[str]) -> None:
    """summary.txt, even if a path in it is not valid text."""
    write_text(folder / "summary.txt", "\n".join([*lines, ""]).encode(errors="backslashreplace").decode())


def move_in(staged: Path, folder: Path, overwrite: bool, grouped: bool = False) -> Path:
    """Replace the earlier results by those in `staged`, and return where they went."""
    with on_interrupt(lambda: None):
        if not overwrite and _earlier_results(folder, grouped):
            complain("Warning", f"Another run wrote to {folder} in the meantime, and its results were kept.")
            folder = Path(tempfile.mkdtemp(prefix="also-", dir=folder))
        for path in _earlier_results(folder, grouped):
            path.unlink()
            for parent in path.relative_to(folder).parents[:-1]:
                with suppress(OSError):  # unless it is empty
                    (folder / parent).rmdir()
        for path in [path for path in staged.rglob("*") if path.is_file()]:
            target = folder / path.relative_to(staged)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
    return folder
