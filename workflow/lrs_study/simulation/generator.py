"""A user's function as a scenario. It returns `residual`, and optionally `low_rank` and `rows`.

In Python it is called as `function(q, n, rng, **options)`, and in R as `function(q, n, ...)` with the seed set.
"""

import hashlib
import inspect
import json
from annotationlib import Format
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lrs.core.errors import InputError
from lrs.core.fingerprint import source_hash
from lrs.core.matrices import check_matrix, check_symmetric, is_positive_definite
from lrs.core.types import Array
from lrs.custom.r_call import call_r
from lrs.custom.r_session import RFunction, is_in_r
from lrs.custom.user_functions import find_function, function_hash
from lrs_study.location import ROOT
from lrs_study.simulation.structures import ROUNDING_TOLERANCE, DenseResidual, build_dense_residual, factorize_low_rank

_EIGENVALUE_TOLERANCE = 1e-6  # of the largest: lets single precision through
# An iterative sampler leaves absent edges near zero and not at it: BDgraph's have partial correlations up to 2e-7.
_PARTIAL_CORRELATION_TOLERANCE = 1e-5


def _find_r_function(function: str) -> RFunction:
    file, _, name = function.rpartition(":")
    path = Path(file).expanduser().absolute()
    is_shipped = file.startswith("workflow/rivals/") and not path.exists()
    return RFunction(ROOT / file if is_shipped else path, name, f"generator {function!r}")


def get_generator_versions(recipe: dict[str, Any]) -> dict[str, str]:
    """Return the versions of R and of its packages if `recipe` has a generator in R, or else an empty dict."""
    function = recipe.get("generator", {}).get("function", "")
    return _find_r_function(function).versions() if is_in_r(function) else {}


def hash_generator(recipe: dict[str, Any]) -> str:
    """Return a hash of the generator of `recipe` and of the code that runs it, or "" if it has none."""
    if "generator" not in recipe:
        return ""
    if is_in_r(function := recipe["generator"]["function"]):
        return (
            source_hash(__name__)
            + _find_r_function(function).source_hash()
            + _hash_versions(get_generator_versions(recipe))
        )
    return source_hash(__name__) + function_hash(*find_function(function, "generator"))


def _hash_versions(versions: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps(versions, sort_keys=True).encode()).hexdigest()[:16]


def select_accepted_options(function: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of `options` that the generator `function` accepts. Raise `InputError` if it cannot be called."""
    if is_in_r(function):
        parameters = _find_r_function(function).parameters()
        if len(parameters) < 2 and "..." not in parameters:
            raise InputError(f"generator {function!r} must take q and n as its first two arguments")
        accepted = {key: value for key, value in options.items() if key in parameters[2:] or "..." in parameters}
        _find_r_function(function).check_options(accepted)
        return accepted
    signature = inspect.signature(find_function(function, "generator")[1], annotation_format=Format.FORWARDREF)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values())
    accepted = {key: value for key, value in options.items() if takes_any or key in signature.parameters}
    try:
        signature.bind("q", "n", "rng", **accepted)
    except TypeError as error:
        raise InputError(f"generator {function!r} cannot take q, n, rng and {list(accepted)}: {error}") from None
    return accepted


def _call_generator(function: str, q: int, n: int, rng: np.random.Generator, options: dict[str, Any]) -> Any:
    if not is_in_r(function):
        return find_function(function, "generator")[1](q, n, rng, **options)
    returned, warnings = call_r(_find_r_function(function), (q, n), options, seed=int(rng.integers(2**31)))
    for warning in warnings:
        print(warning)  # to the job's log
    return returned


def _extract_loadings(low_rank: Any, name: str, q: int, rng: np.random.Generator) -> Array:
    matrix = check_symmetric(low_rank, name, q)
    values = np.linalg.eigvalsh(matrix)
    if values[0] < -_EIGENVALUE_TOLERANCE * values[-1]:
        raise InputError(f"{name} is not positive semidefinite")
    return factorize_low_rank(q, rng, matrix, _EIGENVALUE_TOLERANCE)


def generate(
    q: int, n: int, rng: np.random.Generator, function: str, options: dict[str, Any]
) -> tuple[Array, DenseResidual, Array | None]:
    """Return the q x rank loadings, q x q residual and n x q rows (or None) from `function` with `options`."""
    result, name = _call_generator(function, q, n, rng, options), f"the result of {function!r}"
    if not isinstance(result, Mapping) or result.keys() - {"low_rank", "rows"} != {"residual"}:
        description = f"the keys {list(result)}" if isinstance(result, Mapping) else type(result).__name__
        raise InputError(
            f"{name} must be a dict (in R, a list) of `residual`, and perhaps `low_rank` and `rows`; got {description}"
        )
    residual = check_symmetric(result["residual"], f"`residual` in {name}", q)
    if not is_positive_definite(residual, ROUNDING_TOLERANCE):
        raise InputError(f"`residual` in {name} is not positive definite")
    low_rank, rows = result.get("low_rank"), result.get("rows")
    loadings = np.zeros((q, 0)) if low_rank is None else _extract_loadings(low_rank, f"`low_rank` in {name}", q, rng)
    rows = None if rows is None else check_matrix(rows, f"`rows` in {name}", (n, q))
    return loadings, build_dense_residual(q, rng, residual, _PARTIAL_CORRELATION_TOLERANCE), rows
