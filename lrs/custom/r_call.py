"""One call of an R function. Rows go to R and matrices come back as binary doubles. Internal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lrs.core.errors import InputError
from lrs.core.types import Array
from lrs.custom.r_session import RFunction, one_line, read_texts, run_r

_MOST_WARNINGS = 5


def call_r(
    function: RFunction, leading: Array | Sequence[int], options: Mapping[str, Any], seed: int
) -> tuple[Any, list[str]]:
    """What the function returns, and its warnings. `leading` is its first argument, the rows, or its first few."""
    if isinstance(leading, np.ndarray):
        content, request = leading.astype("<f8").tobytes(order="F"), {"shape": leading.shape}
    else:
        content, request = b"", {"leading": tuple(leading)}
    with run_r(function, content, seed=seed, arguments=options, **request) as folder:
        returned, warned = _read_result(folder, f"the result of {function.subject}"), read_texts(folder / "warnings")
    return returned, [f"R warned: {one_line(message)}" for message in warned[:_MOST_WARNINGS]]


def _read_result(folder: Path, name: str) -> Any:
    """A matrix, or a dict for a list. r_driver.R describes each part by two strings."""
    described = read_texts(folder / "parts")
    parts = list(zip(described[::2], described[1::2], strict=True))
    if not (folder / "keys").exists():
        return _read_part(folder / "1", *parts[0], name)
    keys = read_texts(folder / "keys")
    if "" in keys or len(set(keys)) < len(keys):
        raise InputError(f"each part of {name} needs a name of its own, as in list(precision = K)")
    return {
        key: _read_part(folder / str(number), *part, f"`{one_line(key)}` in {name}")
        for number, (key, part) in enumerate(zip(keys, parts, strict=True), 1)
    }


def _read_part(path: Path, kind: str, description: str, name: str) -> Any:
    if kind == "text":
        return description
    if kind != "numbers":
        raise InputError(f"{name} must be a matrix of real numbers, which this {one_line(description)} is not")
    values = np.fromfile(path, "<f8")
    if not description:
        return float(values[0])
    return np.ascontiguousarray(values.reshape([int(size) for size in description.split()], order="F"))
