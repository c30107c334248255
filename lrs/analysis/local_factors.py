"""The local factors of a fit: hidden variables that each move a few observed ones."""

from typing import Any

import numpy as np
lazy import pandas as pd

from lrs.core.fit import Fit
from lrs.core.types import Array

_COLUMN_TYPES = {"local_factor": int, "variable": str, "loading": float, "probability": float, "in_rank": bool}


def list_local_factors(fit: Fit) -> list[dict[str, Any]]:
    """Return a record of each local factor: its `variables` (indices), `loadings`, `probabilities` and `in_rank`."""
    return list(fit.details.get("local_factors", ()))


def get_local_factors(fit: Fit) -> pd.DataFrame:
    """Implement `Fit.get_local_factors`."""
    rows = [
        (number, fit.names[index], loading, probability, factor["in_rank"])
        for number, factor in enumerate(list_local_factors(fit), 1)
        for index, loading, probability in zip(
            factor["variables"], factor["loadings"], factor["probabilities"], strict=True
        )
    ]
    return pd.DataFrame(rows, columns=list(_COLUMN_TYPES)).astype(_COLUMN_TYPES)


def get_residual_loadings(fit: Fit) -> dict[int, Array]:
    """Return the q loadings of each local factor that is part of S, by its number. They are NaN for non-members."""
    columns = {}
    for number, factor in enumerate(list_local_factors(fit), 1):
        if not factor["in_rank"]:
            columns[number] = np.full(fit.q, np.nan)
            columns[number][factor["variables"]] = factor["loadings"]
    return columns


def format_local_factor_count(fit: Fit) -> str:
    """Return the text that follows the rank, such as ", and 8 local factors". It is empty if there are none."""
    count = len(factors := list_local_factors(fit))
    if not count:
        return ""
    in_rank_count = sum(factor["in_rank"] for factor in factors)
    if in_rank_count == count:
        return f", with {count:,} local factor{'s' * (count > 1)} counted in it"
    suffix = f", {in_rank_count:,} of them counted in the rank" if in_rank_count else ""
    return f", and {count:,} local factor{'s' * (count > 1)}{suffix}"
