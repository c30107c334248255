"""A fit as an `.npz` file without pickles: its arrays, and one JSON record of everything else.

Format 2 adds the field `sparse` and factored fits. Format 3 adds covariates, fits without a covariance, and any further
field that holds an array or a sparse q x q array. Format 4 adds posterior draws. A fit is written in the earliest
format that can hold it.
"""

import json
import os
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
lazy from scipy.sparse import csr_array

from lrs.core.draws import DenseDraw, PosteriorDraws
from lrs.core.errors import InputError
from lrs.core.files import atomic_path
from lrs.core.fit import FORMAT_1_SPARSE, Fit
lazy from lrs.result.covariates import Covariate
lazy from lrs.result.draws import FactoredDraw
lazy from lrs.result.factored import FactoredFit
lazy from lrs.result.network_only import NetworkFit

FORMAT_VERSION = 4  # the latest
_ARRAYS = ("covariance", "low_rank", "residual", "loadings", "support", "inclusion", "covariance_sd", "mean")
_FACTORED_ARRAYS = ("loadings", "factors", "noise", "order", "entry_sd", "mean")
_SPARSE_ARRAYS = ("regressions", "pair_inclusion", "pair_support")
_CSR_PARTS = ("data", "indices", "indptr")
_RECORD = ("rank", "details", "warnings", "method", "variables", "n", "settings", "seed")
_DAMAGE = (OSError, EOFError, LookupError, TypeError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Store a fit. The file is either written whole or not at all.

    Parameters
    ----------
    fit
        The fit of any method.
    path
        The file to write, by custom with the suffix `.npz`.

    Examples
    --------
    >>> import tempfile, lrs
    >>> fit = lrs.fit([[1.0, 2.0], [2.0, 1.0], [3.0, 5.0], [6.0, 4.0]], method="sample")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lrs.save_fit(fit, f"{folder}/fit.npz")
    ...     os.listdir(folder)
    ['fit.npz']
    """
    held = {field.name: getattr(fit, field.name) for field in fields(fit) if field.init}
    known = (*_FACTORED_ARRAYS, *_SPARSE_ARRAYS) if fit.factored else _ARRAYS
    further = [name for name, value in held.items() if name not in known and hasattr(value, "shape")]
    further = [name for name in further if name not in _RECORD]  # a count may be one of numpy's scalars
    arrays: dict[str, Any] = {}
    for name in (*known, *further):
        if hasattr(value := held.get(name), "tocsr"):
            arrays |= {f"{name}_{part}": getattr(held[name].tocsr(), part) for part in _CSR_PARTS}
        elif value is not None:
            arrays[name] = value
    arrays |= {f"trace_{name}": trace for name, trace in fit.traces.items()}
    if fit.posterior_draws is not None:
        arrays |= _pack_draws(fit.posterior_draws)
    record, version = {name: getattr(fit, name) for name in _RECORD} | {"arrays": list(arrays)}, 1
    if further or not fit.has_covariance or fit.posterior_draws is not None:
        version = 3 if fit.posterior_draws is None else 4
        record |= {"has_covariance": fit.has_covariance, "covariates": [each._asdict() for each in fit.covariates]}
    if version >= 3 or fit.factored or fit.sparse != FORMAT_1_SPARSE.get(fit.method):
        version = max(version, 2)
        record |= {"sparse": fit.sparse, "factored": fit.factored}
    with atomic_path(path) as temporary, temporary.open("wb") as stream:
        np.savez(stream, format_version=version, record=json.dumps(record, sort_keys=True), **arrays)


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a stored fit.

    Parameters
    ----------
    path
        A file that `save_fit`, `lrs fit` or the workflow wrote, in this release or an earlier one.

    Returns
    -------
    Fit
        The fit, with every field as it was stored.

    Raises
    ------
    InputError
        If the file is damaged, is of a later format, or records a fit that failed.

    Examples
    --------
    >>> import tempfile, lrs
    >>> fit = lrs.fit([[1.0, 2.0], [2.0, 1.0], [3.0, 5.0], [6.0, 4.0]], method="sample")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lrs.save_fit(fit, f"{folder}/fit.npz")
    ...     lrs.load_fit(f"{folder}/fit.npz")
    Fit(method='sample', n=4, q=2, rank=0, pairs=1)
    """
    with Path(path).open("rb") as stream:
        try:
            stored = np.load(stream, allow_pickle=False)
            if "failure" in stored:
                raise InputError(f"{path} records a fit that failed: {' '.join(str(stored['failure']).split())}")
            version = int(stored["format_version"])
            if version > FORMAT_VERSION:
                raise InputError(f"{path} has format {version}, and this lrs reads up to {FORMAT_VERSION}; upgrade it")
            record = json.loads(str(stored["record"]))
            return _assemble({name: stored[name] for name in record.pop("arrays")}, record)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{path} is damaged or is not a stored fit; delete it and run again") from error


def _pack_draws(posterior_draws: PosteriorDraws) -> dict[str, Any]:
    """Return each field of the draws as one array, concatenated along axis 0, with the length of each draw's part."""
    draws = posterior_draws.draws
    arrays: dict[str, Any] = {"draws_scale": posterior_draws.scale}
    for name, parts in zip(draws[0]._fields, zip(*draws, strict=True), strict=True):
        arrays |= {f"draws_{name}": np.concatenate(parts), f"draws_{name}_lengths": [len(part) for part in parts]}
    return arrays


def _unpack_draws(arrays: dict[str, Any]) -> PosteriorDraws:
    """Remove the arrays of `_pack_draws` from `arrays`, and return their draws."""
    draw_type: Any = DenseDraw if "draws_residual_triangle" in arrays else FactoredDraw
    parts_by_field = [
        np.split(arrays.pop(f"draws_{name}"), np.cumsum(arrays.pop(f"draws_{name}_lengths"))[:-1])
        for name in draw_type._fields
    ]
    return PosteriorDraws(tuple(map(draw_type, *parts_by_field, strict=True)), arrays.pop("draws_scale"))


def _assemble(arrays: dict[str, Any], record: dict[str, Any]) -> Fit:
    if "draws_scale" in arrays:
        record["posterior_draws"] = _unpack_draws(arrays)
    traces = {name.removeprefix("trace_"): arrays.pop(name) for name in list(arrays) if name.startswith("trace_")}
    record |= {name: tuple(record[name]) for name in ("warnings", "variables")}
    record["covariates"] = tuple(Covariate.from_record(each) for each in record.get("covariates", ()))
    dense = Fit if record.pop("has_covariance", True) else NetworkFit
    if not record.pop("factored", False):
        return dense(**arrays, **record, traces=traces)
    q = len(arrays["noise"])
    for name in [key.removesuffix("_indptr") for key in arrays if key.endswith("_indptr")]:
        arrays[name] = csr_array(tuple(arrays.pop(f"{name}_{part}") for part in _CSR_PARTS), shape=(q, q))
        arrays[name].check_format()  # scipy trusts the indices otherwise
    return FactoredFit(**arrays, **record, traces=traces)
