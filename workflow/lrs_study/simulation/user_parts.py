"""Loading the parts of a recipe that the user supplies: matrices in files, and a generator."""

from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from lrs.core.errors import InputError
from lrs.core.types import Array
from lrs_study.simulation.simulate import MATRIX_PARTS
lazy from lrs.data import read_numbers
lazy from lrs_study.simulation.generator import generate


@cache
def _read_numbers_cached(path: Path, mtime: int) -> Array:
    """Return the numbers at `path`. `mtime` is part of the cache key; every cell of a scenario reads the file."""
    return read_numbers(path)


def read_matrix(path: str) -> Array:
    """Return the square, symmetric matrix in the file at `path`, or raise `InputError`."""
    if not Path(path).is_file():
        raise InputError(f"path = {path!r}: no such file")
    matrix = _read_numbers_cached(Path(path).resolve(), Path(path).stat().st_mtime_ns)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{path} has {matrix.shape[0]} rows and {matrix.shape[1]} columns; a square matrix is needed")
    if np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max():
        raise InputError(f"{path} is not symmetric")
    return (matrix + matrix.T) / 2


def load_user_parts(recipe: dict[str, Any]) -> dict[str, Any]:
    """Return `recipe` with each `path` replaced by its `matrix`, and any `generator` by a function of q, n and rng."""
    parts = {name: dict(recipe[name]) for name in MATRIX_PARTS if name in recipe}
    for part in parts.values():
        if "path" in part:
            part["matrix"] = read_matrix(part.pop("path"))
    if "generator" in recipe:
        return recipe | {"generator": partial(generate, **recipe["generator"])}
    return recipe | parts
