"""All that is read from one fit for its files and its report, each part computed once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lrs.analysis.annotated import score_associations
from lrs.analysis.modules import modules
from lrs.analysis.ordering import cluster_order
from lrs.analysis.rotation import Rotation, each_rotation, standardised_loadings
from lrs.core.errors import InputError
from lrs.core.fit import Fit
from lrs.core.frames import row_names
from lrs.core.types import Array, Indices
from lrs.result.annotations import Annotation, read_annotations
from lrs.result.covariates import design_for
from lrs.result.matching import NewRows
from lrs.result.pairs import correlation

MOST_MAPPED = 300  # variables in a heat map of the report


@dataclass(frozen=True, eq=False)
class Findings:
    """A fit, perhaps with its `rows` and their `annotations`, which include any covariates.

    `samples` are the IDs of the rows, if those are not a frame's index.
    """

    fit: Fit
    rows: Any = None
    annotations: Any = None
    samples: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.rows is None and self.annotations is not None:
            raise InputError("annotations describe rows of data; give those `rows` too")

    @cached_property
    def modules(self) -> pd.DataFrame:
        return modules(self.fit)

    @cached_property
    def loadings(self) -> Array:
        """Standardised, q x k."""
        return standardised_loadings(self.fit)

    @cached_property
    def rotations(self) -> dict[str, Rotation]:
        return dict(each_rotation(self.loadings))

    def shares(self, rotation: str | None = None) -> Array:
        """The share of the standardised variance that each factor explains."""
        return np.mean(self.loadings**2, axis=0) if rotation is None else self.rotations[rotation].shares

    @cached_property
    def clustered(self) -> tuple[Indices, Array]:
        """The variables of the map of correlations, in its order, and those correlations.

        If there are too many, it has those that the factors explain most, or without factors the hubs.
        """
        weights = np.sum(self.loadings**2, axis=1) if self.loadings.size else self.modules["strength"].to_numpy()
        kept = np.sort(np.argsort(-weights, kind="stable")[:MOST_MAPPED])
        correlations = correlation(self.fit.block(kept))
        order = cluster_order(correlations)
        return kept[order], correlations[np.ix_(order, order)]

    @cached_property
    def ids(self) -> Sequence[str]:
        """Of the rows."""
        n = len(self.scores)
        if self.samples is None:
            return row_names(self.rows) or [str(i + 1) for i in range(n)]
        if len(self.samples) != n:
            raise InputError(f"there are {len(self.samples):,} sample IDs for {n:,} rows; give one for each")
        return self.samples

    @cached_property
    def columns(self) -> list[Annotation]:
        """The annotations, in the order of the rows."""
        return [] if self.annotations is None else read_annotations(self.annotations, self.rows, len(self.scores))

    @cached_property
    def values(self) -> Array:
        """The rows, n x q."""
        return NewRows.matched(self.rows, self.fit.names).values

    @cached_property
    def scores(self) -> Array:
        """Of the rows, n x k."""
        if not self.fit.loadings.size:
            return np.zeros((len(self.values), 0))
        if self.fit.covariates and self.annotations is None:
            raise InputError("the fit was adjusted for covariates; give their values for these rows as `annotations`")
        return np.atleast_2d(self.fit.scores(self.rows, self.annotations if self.fit.covariates else None))

    def rotated_scores(self, rotation: str | None) -> Array:
        """Of the rows, on the factors of this rotation."""
        return self.scores if rotation is None else self.scores @ self.rotations[rotation].matrix

    def associations(self, rotation: str | None = None) -> pd.DataFrame:
        """The table of `Fit.associations`, which is empty without annotations."""
        return self._associations[rotation]

    @cached_property
    def _associations(self) -> dict[str | None, pd.DataFrame]:
        rotations = (None, *self.rotations)
        if self.annotations is None:
            return dict.fromkeys(rotations, score_associations(np.zeros((0, 0)), []))
        covariates = self.annotations if self.fit.covariates else None
        design = design_for(self.fit.covariates, covariates, self.rows, len(self.scores))
        return {each: score_associations(self.rotated_scores(each), self.columns, design) for each in rotations}
