"""A study's `.npz` files, without pickles: data with their truth, and the record of a fit that failed."""

import traceback
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from lrs.core.errors import InputError
from lrs.core.files import atomic_path
from lrs.core.frames import numbered_names
from lrs.core.types import Array
from lrs_study.simulation.truth import MAX_DENSE_Q, FactoredTruth, Truth

_MAX_MESSAGE_LENGTH = 500


def save_rows(
    path: str | Path,
    rows: Array,
    variables: Sequence[str] = (),
    truth: Truth | FactoredTruth | None = None,
    samples: Sequence[str] = (),
    annotations: Mapping[str, Any] | None = None,
    adjust: Sequence[str] = (),
    dropped: Sequence[str] = (),
) -> None:
    """Write `rows` to `path` atomically, with any `truth` and `samples`. Empty `variables` become V1, V2, ...

    `annotations` has a numeric or text column under each name, and `adjust` names the covariates among them. `dropped`
    names the variables of the source file that are not among the columns.
    """
    names = variables or numbered_names(rows.shape[1])
    arrays: dict[str, Any] = ({"samples": samples} if samples else {}) | (truth.to_arrays() if truth else {})
    arrays |= {"dropped": dropped} if dropped else {}
    if annotations:
        arrays |= {"annotations": list(annotations), "adjust": np.array(adjust, dtype=str)}
        arrays |= {f"annotation_{index}": column for index, column in enumerate(annotations.values())}
    with atomic_path(path) as temporary:
        np.savez(temporary, rows=rows, variables=names, **arrays)


def _load_arrays(path: str | Path, names: Sequence[str], optional: bool = False) -> dict[str, Any]:
    with Path(path).open("rb") as stream:
        try:
            stored = np.load(stream, allow_pickle=False)
            return {name: stored[name] for name in names if not optional or name in stored}
        except (OSError, EOFError, LookupError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path} is damaged; delete it and run again") from error


def load_rows(path: str | Path) -> tuple[Array, tuple[str, ...]]:
    """Return the n x q rows stored at `path`, and the names of the variables."""
    stored = _load_arrays(path, ["rows", "variables"])
    return stored["rows"], tuple(stored["variables"].tolist())


def load_samples(path: str | Path) -> tuple[str, ...]:
    """Return the IDs of the rows stored at `path`."""
    return tuple(_load_arrays(path, ["samples"])["samples"].tolist())


def load_dropped(path: str | Path) -> tuple[str, ...]:
    """Return the variables of the source file that are absent from the rows stored at `path`."""
    return tuple(map(str, _load_arrays(path, ["dropped"], optional=True).get("dropped", ())))


def load_annotations(path: str | Path) -> dict[str, Any]:
    """Return the annotations of the rows stored at `path`, by name."""
    names = _load_arrays(path, ["annotations"], optional=True).get("annotations", ())
    return dict(
        zip(map(str, names), _load_arrays(path, [f"annotation_{k}" for k in range(len(names))]).values(), strict=True)
    )


def load_covariates(path: str | Path) -> dict[str, Any] | None:
    """Return the annotations stored at `path` that a fit is adjusted for, or None."""
    annotations = load_annotations(path)
    return {
        str(name): annotations[name] for name in _load_arrays(path, ["adjust"], optional=True).get("adjust", ())
    } or None


def load_dense_truth(path: str | Path) -> Truth:
    """Return the truth stored at `path`, which must have at most `MAX_DENSE_Q` variables."""
    stored = _load_arrays(path, [field.name for field in fields(Truth)])
    return Truth(rank=int(stored.pop("rank")), **stored)


def load_truth(path: str | Path) -> Truth | FactoredTruth:
    """Return the truth stored at `path`, which is factored above `MAX_DENSE_Q` variables."""
    if len(_load_arrays(path, ["variables"])["variables"]) <= MAX_DENSE_Q:
        return load_dense_truth(path)
    stored = _load_arrays(path, ["loadings", "pairs", "entries", "sparse_in"]) | _load_arrays(
        path, ["arrows"], optional=True
    )
    return FactoredTruth.from_arrays(**stored)


@dataclass(frozen=True)
class LabelledRows:
    """Rows with named columns, which `lrs.fit` takes as it does a DataFrame. It spares a job the import of pandas."""

    rows: Array
    columns: tuple[str, ...]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.rows, dtype=dtype, copy=copy)


def load_labelled_rows(path: str | Path) -> LabelledRows:
    """Return the rows stored at `path` with the names of their columns."""
    return LabelledRows(*load_rows(path))


def _is_system_error(error: BaseException | None) -> bool:
    """Return whether `error` or one of its causes is a memory or operating system error."""
    return error is not None and (isinstance(error, MemoryError | OSError) or _is_system_error(error.__cause__))


@contextmanager
def record_failure(output: Path, on_failure: str) -> Iterator[None]:
    """If `on_failure` is "count", catch an estimator's error in the block and store its message at `output`."""
    try:
        yield
    except Exception as error:
        if on_failure != "count" or _is_system_error(error):
            raise
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        traceback.print_exception(error)
        print(f"{output}: counted as a failure")
        line = " ".join(message.encode(errors="backslashreplace").decode().split())
        with atomic_path(output) as temporary:
            np.savez(temporary, failure=line[:_MAX_MESSAGE_LENGTH])


def load_failure(path: str | Path) -> str | None:
    """Return the failure message stored at `path`, or None for any other file, even a damaged or missing one."""
    with suppress(OSError, EOFError, ValueError, LookupError, zipfile.BadZipFile), Path(path).open("rb") as stream:
        return str(np.load(stream, allow_pickle=False)["failure"])
    return None
