"""CSV files of a fit: UTF-8, with names kept as text and numbers in full precision."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lrs.analysis.annotated import effects
from lrs.analysis.description import rank_probabilities
from lrs.analysis.findings import Findings
from lrs.analysis.local_factors import get_local_factors
from lrs.analysis.network import edge_numbers, listed_pairs
from lrs.core.fit import Fit
from lrs.presentation.csv_text import write_csv


def write_matrix(
    path: Path, matrix: NDArray[Any], rows: Sequence[str], columns: Sequence[str], corner: str = "variable"
) -> None:
    """A matrix with its names in the first row and column. True and false are written as 1 and 0."""
    numbers = matrix.astype(np.int8) if matrix.dtype == bool else matrix
    body = ([name, *row.tolist()] for name, row in zip(rows, numbers, strict=True))
    write_csv(path, chain([[corner, *columns]], body))


def write_edges(path: Path, fit: Fit) -> None:
    """A line for each pair of the support, the strongest first."""
    pairs, names = listed_pairs(fit), fit.names
    numbers = edge_numbers(fit, pairs)
    lines = zip(pairs.first, pairs.second, *numbers.values(), strict=True)
    body = ([names[i], names[j], *map(float, values)] for i, j, *values in lines)
    write_csv(path, chain([["variable_1", "variable_2", *numbers]], body))


def write_frame(path: Path, table: pd.DataFrame) -> None:
    """A table under its header. NaN is written as an empty cell."""
    write_csv(path, chain([table.columns], table.astype(object).where(table.notna(), None).to_numpy()))


def factor_names(fit: Fit) -> list[str]:
    """The headers of the columns that hold a fit's factors."""
    return [f"factor_{k + 1}" for k in range(fit.loadings.shape[1])]


def write_findings(folder: Path, found: Findings) -> None:
    """A table of each thing that the report shows. One that does not apply to the fit has only its header."""
    fit, factors = found.fit, factor_names(found.fit)
    write_frame(folder / "modules.csv", found.modules)
    write_frame(folder / "local_factors.csv", get_local_factors(fit))
    shares = {"variance_share": found.shares()}
    for name, rotation in found.rotations.items():
        shares[f"variance_share_{name}"] = rotation.shares
        write_matrix(folder / f"loadings_{name}.csv", rotation.loadings, fit.names, factors)
        if found.rows is not None:
            write_matrix(folder / f"scores_{name}.csv", found.rotated_scores(name), found.ids, factors, "sample")
        if found.annotations is not None:
            write_frame(folder / f"associations_{name}.csv", found.associations(name))
    write_frame(folder / "factors.csv", pd.DataFrame({"factor": np.arange(1, len(factors) + 1)} | shares))
    correlations = found.rotations["oblimin"].correlations
    write_matrix(folder / "factor_correlations.csv", correlations, factors, factors, "oblimin")
    write_csv(folder / "rank_probabilities.csv", [("rank", "probability"), *rank_probabilities(fit).items()])
    order = found.clustered[0] if fit.has_covariance else ()
    write_csv(folder / "heat_map_order.csv", [["variable"], *([fit.names[j]] for j in order)])
    if fit.covariates:
        write_frame(folder / "effects.csv", effects(fit))
    if found.annotations is not None:
        write_frame(folder / "associations.csv", found.associations())
