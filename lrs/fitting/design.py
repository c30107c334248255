"""From a user's covariates to a design matrix that can be fitted, or to the reason why not. Internal."""

from typing import Any

import numpy as np

from lrs.core.errors import InputError
from lrs.core.frames import listed, row_names
from lrs.core.types import Array
from lrs.fitting.cautions.codes import missing_codes
from lrs.result.annotations import Annotation, position_note, read_annotations
from lrs.result.covariates import Covariate, Design, encode, term_values

MAX_TERMS = 500
_COLLINEAR = 1e-7  # what is left of a term of length one, once the terms before it are projected out


def make_design(covariates: Any, y: Any, n: int, center: bool) -> Design | None:
    """The design for the n rows of `y`, or None without covariates. With `center` its columns have mean zero."""
    columns = [] if covariates is None else read_annotations(covariates, y, n)
    if not columns:
        return None
    for column in columns:
        _check_column(column, center)
    terms, most = sum(max(len(column.levels) - 1, 1) for column in columns), min(n - 2 - center, MAX_TERMS)
    if terms > most:
        raise InputError(f"the covariates have {terms:,} terms, and {n:,} rows allow at most {most:,}; use fewer")
    averages = [tuple(np.nanmean(term_values(column, column.levels), axis=0).tolist()) for column in columns]
    found = [Covariate(each.name, each.levels, means, center) for each, means in zip(columns, averages, strict=True)]
    design = encode(found, columns)
    _refuse_collinear(design.matrix, [term for covariate in found for term in covariate.terms])
    return design._replace(warnings=_warnings(columns, y, n))


def _check_column(column: Annotation, center: bool) -> None:
    observed = column.values[~np.isnan(column.values)]
    if not len(observed):
        raise InputError(f"the covariate {column.name!r} is missing in every row; leave it out")
    if np.ptp(observed) == 0 and (center or column.levels or observed[0] == 0):  # or else it serves as the mean
        raise InputError(f"the covariate {column.name!r} is the same in every row; leave it out")
    if len(column.levels) == len(observed):
        raise InputError(
            f"the covariate {column.name!r} has a level for each row, such as {column.levels[0]!r}, so it would "
            "explain everything; leave it out, or give it as numbers"
        )


def _refuse_collinear(matrix: Array, terms: list[str]) -> None:
    scaled = matrix / np.abs(matrix).max(axis=0)
    triangle = np.linalg.qr(scaled / np.linalg.norm(scaled, axis=0))[1]
    if (dependent := np.abs(np.diag(triangle)) < _COLLINEAR).any():
        k = int(dependent.argmax())
        weights = np.linalg.solve(triangle[:k, :k], triangle[:k, k])
        others = [terms[j] for j in np.flatnonzero(np.abs(weights) > _COLLINEAR**0.5)]
        raise InputError(
            f"the covariates are collinear: {terms[k]!r} follows from {listed(others)}, so their effects cannot be "
            "told apart; leave one of these covariates out"
        )


def _warnings(columns: list[Annotation], y: Any, n: int) -> tuple[str, ...]:
    """What was assumed in reading the covariates: their order, their spelling, and their missing values."""
    found = [position_note(columns), *(column.note for column in columns)]
    samples = row_names(y) or [str(row + 1) for row in range(n)]
    for column in columns:
        if not column.levels:
            found.append(missing_codes(column.values[:, None], (column.name,)))
        if rows := [samples[row] for row in np.flatnonzero(np.isnan(column.values))]:
            found.append(
                f"The covariate {column.name!r} is missing in {len(rows):,} of {n:,} rows ({listed(rows, 3)}). They "
                "were kept and given its average, so they are not adjusted for it. Drop them if its effect is large."
            )
    return tuple(filter(None, found))
