"""From what a user's function returned, in Python or R, to a checked `Fit`. Internal."""

import json
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from lrs.core.errors import InputError, suggest
from lrs.core.fit import Fit, off_diagonal_support, undecomposed
from lrs.core.matrices import check_matrix, check_symmetric, is_positive_definite
from lrs.core.types import Array
from lrs.result.network_only import NetworkFit

_MATRICES = ("covariance", "precision", "support", "edge_scores", "inclusion")
_KEYS = (*_MATRICES, "rank", "sparse")
_SOLVER_SKEW = 1e-2  # solvers that work a column at a time return a precision that is symmetric to their tolerance


def as_fit(returned: Any, name: str, q: int) -> Fit:
    """The fit that a q x q covariance, a map of named parts or a `Fit` stands for. `name` begins each message."""
    if isinstance(returned, Fit):
        result = _check_fit(returned, name, q)
    elif isinstance(returned, Mapping):
        result = _from_parts(returned, name, q)
    else:
        result = undecomposed(check_symmetric(_dense(returned), name, q))
    if not result.has_covariance or is_positive_definite(result.covariance):
        return result
    return replace(result, warnings=(*result.warnings, f"{name} is not positive definite"))


def _dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else value


def _check_pairs(key: str, value: Any, name: str, q: int) -> Array:
    """A matrix that describes pairs. Its diagonal means nothing, so it may hold anything."""
    matrix = _dense(value)
    if getattr(matrix, "shape", None) == (q, q) and np.asarray(matrix).dtype.kind == "f":
        matrix = np.ma.where(np.eye(q, dtype=bool), 0.0, matrix)
    matrix = check_matrix(matrix, name, (q, q)) * ~np.eye(q, dtype=bool)
    if key == "support":
        return check_symmetric(matrix != 0, name, q) != 0
    if key == "inclusion" and not 0 <= matrix.min() <= matrix.max() <= 1:
        raise InputError(f"{name} must hold probabilities, from 0 to 1")
    return check_symmetric(matrix, name, q)


def _check_part(key: str, value: Any, name: str, q: int) -> Array:
    name = f"`{key}` in {name}"
    if key in ("support", "edge_scores", "inclusion"):
        return _check_pairs(key, value, name, q)
    matrix = check_matrix(_dense(value), name, (q, q))
    if key == "precision":
        if np.diag(matrix).min() <= 0:
            raise InputError(f"{name} must have a positive diagonal")
        if np.abs(_unit_diagonal(matrix - matrix.T, matrix)).max() <= _SOLVER_SKEW:
            matrix = matrix / 2 + matrix.T / 2
    return check_symmetric(matrix, name, q)


def _unit_diagonal(matrix: Array, precision: Array) -> Array:
    """`matrix` in the units in which the precision has ones on its diagonal."""
    scale = np.sqrt(np.diag(precision))
    return matrix / np.outer(scale, scale)


def _check_rank(rank: Any, name: str, q: int) -> int:
    if isinstance(rank, bool) or not isinstance(rank, Real) or rank not in range(q + 1):
        raise InputError(f"`rank` in {name} must be a whole number from 0 to {q}, not {rank!r}")
    return round(float(rank))


def _inverse(precision: Array) -> Array | None:
    """The covariance, or None if the precision is singular."""
    scaled = _unit_diagonal(precision, precision)
    if np.linalg.matrix_rank(scaled, hermitian=True) < len(precision):
        return None
    covariance = _unit_diagonal(np.asarray(np.linalg.inv(scaled), dtype=np.float64), precision)
    return (covariance + covariance.T) / 2


def _from_parts(returned: Mapping[Any, Any], name: str, q: int) -> Fit:
    for key in returned:
        if key not in _KEYS:
            raise InputError(f"{name} has the unknown part {key!r}; {suggest(str(key), _KEYS)}")
    given = {key: value for key, value in returned.items() if value is not None}
    if not given.keys() - {"sparse"}:
        raise InputError(f"{name} is empty; return any of {', '.join(_KEYS[:-1])}")
    parts: dict[str, Any] = {key: _check_part(key, given[key], name, q) for key in _MATRICES if key in given}
    fields: dict[str, Any] = {
        "rank": _check_rank(given.get("rank", 0), name, q),
        "sparse": _what_is_sparse(given, name),
        "details": {"estimates_rank": "rank" in given},
    }
    covariance = parts.pop("covariance", None)
    if (precision := parts.pop("precision", None)) is not None:
        if covariance is None and (covariance := _inverse(precision)) is None:
            fields["warnings"] = (f"`precision` in {name} is singular, so the fit has no covariance",)
        if fields["sparse"] == "precision":
            parts.setdefault("support", off_diagonal_support(precision))
            if "inclusion" not in parts:
                parts.setdefault("edge_scores", np.abs(_unit_diagonal(precision, precision)) * ~np.eye(q, dtype=bool))
    if "support" not in parts and (parts or covariance is None):
        parts["support"] = np.zeros((q, q), dtype=bool)
        fields["details"]["selects"] = False
    fields |= parts
    return NetworkFit(**fields) if covariance is None else replace(undecomposed(covariance), **fields)


def _what_is_sparse(given: Mapping[str, Any], name: str) -> str | None:
    """It goes by which parts there are, and never by their values, so all replicates are held against one truth."""
    if "sparse" in given:
        if not isinstance(given["sparse"], str) or given["sparse"] not in ("covariance", "precision"):
            raise InputError(f"`sparse` in {name} must be 'covariance' or 'precision'")
        return given["sparse"]
    if "precision" in given or "covariance" not in given:
        return "precision"
    return "covariance" if given.keys() - {"covariance", "rank"} else None


def _check_fit(fit: Fit, name: str, q: int) -> Fit:
    rank = _check_rank(fit.rank, name, q)
    keys = ["support", *(key for key in ("inclusion", "edge_scores", "covariance_sd") if getattr(fit, key) is not None)]
    keys += ["covariance", "low_rank", "residual"] if fit.has_covariance else []
    checked: dict[str, Any] = {key: _check_part(key, getattr(fit, key), name, q) for key in keys}
    if fit.has_covariance:
        covariance = checked["covariance"]
        if np.abs(checked["low_rank"] + checked["residual"] - covariance).max() > 1e-6 * np.abs(covariance).max():
            raise InputError(f"`low_rank` and `residual` in {name} do not add up to `covariance`")
        checked["loadings"] = check_matrix(fit.loadings, f"`loadings` in {name}", (q, rank))
    try:
        json.dumps(fit.details, sort_keys=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"`details` in {name} must hold plain numbers, text, lists and maps: {error}") from None
    return replace(fit, rank=rank, **checked)
