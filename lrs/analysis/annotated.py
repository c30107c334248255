"""How a fit relates to what is known about its rows: the effects of covariates, and what the factors follow."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from lrs.analysis.rotation import rotate, standardised_loadings
from lrs.core.errors import FitWarning
from lrs.core.fit import Fit
from lrs.core.types import Array
from lrs.result.annotations import Annotation, position_note, read_annotations
from lrs.result.covariates import Design, design_for

LEVEL = 0.05
_COLLINEAR = 1e-7  # what is left of terms of length one


def effects(fit: Fit) -> pd.DataFrame:
    """See `Fit.effects`."""
    terms = [term for covariate in fit.covariates for term in covariate.terms]
    numbers = {"estimate": fit.coefficients, "sd": fit.coefficient_sd}
    return pd.DataFrame(
        {"variable": [name for name in fit.names for _ in terms], "term": terms * fit.q}
        | {key: np.zeros(0) if matrix is None else matrix.T.ravel() for key, matrix in numbers.items()}
    )


def associations(fit: Fit, rows: Any, frame: Any, covariates: Any = None, rotation: str | None = None) -> pd.DataFrame:
    """See `Fit.associations`."""
    given = frame if covariates is None and fit.covariates else covariates
    scores = np.atleast_2d(fit.scores(rows, given))
    if rotation is not None:
        scores = scores @ rotate(standardised_loadings(fit), rotation).matrix
    design = design_for(fit.covariates, given, rows, len(scores))
    columns = read_annotations(frame, rows, len(scores))
    for note in reading_notes(columns):
        warnings.warn(note, FitWarning, stacklevel=3)
    return score_associations(scores, columns, design)


def reading_notes(columns: list[Annotation]) -> list[str]:
    """What had to be assumed in reading these annotations."""
    return list(filter(None, [position_note(columns), *(column.note for column in columns)]))


def score_associations(scores: Array, annotations: list[Annotation], design: Design | None = None) -> pd.DataFrame:
    """The table of `Fit.associations` for n x k scores, which were adjusted for the covariates of `design`."""
    terms = np.zeros((len(scores), 0)) if design is None else design.matrix
    tests = [_f_test(scores, annotation, terms) for annotation in annotations]
    table = [
        (factor + 1, annotation.name, shares[factor], p_values[factor])
        for factor in range(scores.shape[1])
        for annotation, (shares, p_values) in zip(annotations, tests, strict=True)
    ]
    return pd.DataFrame(table, columns=["factor", "annotation", "r_squared", "p_value"])


def clear_associations(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of associations that pass Bonferroni's correction for all its tests."""
    return table[table["p_value"] * table["p_value"].count() < LEVEL]


def _f_test(scores: Array, annotation: Annotation, terms: Array) -> tuple[Array, Array]:
    """For each factor, the partial R² of the annotation given the covariates' n x p `terms`, and its p-value.

    Only the rows in which the annotation is known are used.
    """
    known, untestable = ~np.isnan(annotation.values), np.full(scores.shape[1], np.nan)
    values = annotation.values[known]
    if not len(values) or np.ptp(values) == 0:
        return untestable, untestable
    terms = terms[known][:, np.ptp(terms[known], axis=0) > 0]
    scores, terms = scores[known] - scores[known].mean(axis=0), terms - terms.mean(axis=0)
    terms /= np.linalg.norm(terms, axis=0)

    def unexplained(centred: Array) -> Array:
        if annotation.levels:  # by the levels' means, since a column for each level could be n x n
            return np.asarray(centred - pd.DataFrame(centred).groupby(values).transform("mean").to_numpy())
        x = (values - values.mean()) / values.std()
        return centred - np.outer(x, x @ centred / len(x))

    without, rank_without = _residual_squares(scores, terms)
    within, rank_within = _residual_squares(unexplained(scores), unexplained(terms))
    rank_within += max(len(annotation.levels) - 1, 1)
    added, spare = rank_within - rank_without, len(values) - 1 - rank_within
    if spare < 1:
        return untestable, untestable
    if added < 1:  # the covariates already hold the annotation, so it has nothing left to explain
        return np.zeros(scores.shape[1]), np.ones(scores.shape[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.clip(1 - within / without, 0.0, 1.0)
        return shares, fdtrc(added, spare, shares / (1 - shares) * spare / added)


def _residual_squares(scores: Array, terms: Array) -> tuple[Array, int]:
    """What a regression on `terms` leaves of each column's sum of squares, and the rank of the terms."""
    basis, lengths, _ = np.linalg.svd(terms, full_matrices=False)
    basis = basis[:, lengths > _COLLINEAR]
    return np.sum((scores - basis @ (basis.T @ scores)) ** 2, axis=0), basis.shape[1]
