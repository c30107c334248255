"""The pairs that differ between groups of rows, as a fit that is scored like any other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lrs.core.fit import Fit
from lrs.core.fitting import fit_bare
from lrs.core.registry import choose_method
from lrs.core.settings import Settings
from lrs.core.types import Array
from lrs.groups.api import compare_checked
from lrs.result.network_only import NetworkFit
from lrs_study.design import JOINT_METHOD


def _compute_edge_strengths(fit: Fit) -> Array:
    """Return the partial correlations of S in `fit`, or its scores of the pairs if it is only a network."""
    if not fit.has_covariance:
        return np.asarray(
            next(matrix for matrix in (fit.inclusion, fit.edge_scores, fit.support) if matrix is not None), float
        )
    precision = np.linalg.pinv(fit.residual, hermitian=True)
    scale = np.sqrt(np.abs(np.diag(precision)))
    return np.asarray(precision / np.outer(scale, scale))


def _compare_separate_fits(fits: Sequence[Fit]) -> dict[str, Any]:
    """Return the fields of a fit in which a pair differs if only some of `fits` select it.

    Pairs are ranked by the range of their strengths.
    """
    supports = [fit.support for fit in fits]
    ranges = np.ptp([_compute_edge_strengths(fit) for fit in fits], axis=0)
    return {
        "support": np.any(supports, axis=0) & ~np.all(supports, axis=0),
        "edge_scores": (ranges + ranges.T) / 2 * ~np.eye(len(ranges), dtype=bool),
        "warnings": tuple(dict.fromkeys(warning for fit in fits for warning in fit.warnings)),
        "details": {"selects": fits[0].sparse is not None and fits[0].details.get("selects", True)},
    }


def fit_differences(rows: Array, groups: Any, method: str, settings: Settings, seed: int) -> Fit:
    """Return the pairs that differ between the `groups` of `rows`, as a network fit.

    `JOINT_METHOD` fits all groups at once, and any other `method` fits each separately.
    """
    fields: dict[str, Any]
    if choose_method(method, rows.shape[1]) == JOINT_METHOD:
        result = compare_checked(rows, groups, settings, seed)
        fields = {"support": result.support, "inclusion": result.probability, "warnings": tuple(result.warnings)}
    else:
        names = np.unique(groups)
        seeds = np.random.SeedSequence(seed).generate_state(len(names)).tolist()
        fits = [
            fit_bare(rows[groups == name], method, settings, group_seed)
            for name, group_seed in zip(names, seeds, strict=True)
        ]
        fields = _compare_separate_fits(fits)
    details = fields.pop("details", {}) | {"estimates_rank": False}
    return NetworkFit(**fields, details=details, sparse="precision", method=method, n=len(rows), seed=seed)
