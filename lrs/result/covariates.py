"""The covariates that a fit was adjusted for, and the design matrix that they make of any rows. Internal."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lrs.core.errors import FitWarning, InputError
from lrs.core.frames import listed
from lrs.core.types import Array
from lrs.result.annotations import Annotation, position_note, read_annotations, spelled_as


class Covariate(NamedTuple):
    """A number, which is one term, or a category, which has a term of 0 or 1 for each level but the first."""

    name: str
    levels: tuple[str, ...]  # none for a number
    averages: tuple[float, ...]  # of each term in the rows that were fitted; they stand in for a missing value
    centred: bool  # whether the design has the averages subtracted

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Covariate:
        """A covariate as a stored fit holds it."""
        return cls(record["name"], tuple(record["levels"]), tuple(record["averages"]), record["centred"])

    @property
    def terms(self) -> list[str]:
        """The names of its terms."""
        return [f"{self.name}[{level}]" for level in self.levels[1:]] if self.levels else [self.name]


class Design(NamedTuple):
    """Covariates, and the n x p values of their terms."""

    covariates: tuple[Covariate, ...]
    matrix: Array
    warnings: tuple[str, ...] = ()  # about how the covariates were read

    def of_rows(self, rows: Any) -> Design:
        """The design of the rows at these positions."""
        return self._replace(matrix=self.matrix[rows])


def term_values(column: Annotation, levels: tuple[str, ...]) -> Array:
    """The column's terms under these levels, n x terms, with NaN in the rows where it is missing."""
    missing = np.isnan(column.values)
    if not levels:
        if column.levels:
            raise InputError(f"the covariate {column.name!r} was fitted as a number, and holds {column.levels[0]!r}")
        return column.values[:, None]
    if column.levels:
        found, codes = tuple(spelled_as(level, levels) for level in column.levels), column.values[~missing].astype(int)
    else:  # levels such as 1 and 2, given as plain numbers
        numbers, codes = np.unique(column.values[~missing], return_inverse=True)
        found = tuple(str(x) if str(x) in levels else str(x).removesuffix(".0") for x in numbers.tolist())
    if new := [level for level in found if level not in levels]:
        raise InputError(f"the fit has no effect for {new[0]!r} of {column.name!r}; its levels are {listed(levels)}")
    terms = np.full((len(missing), len(levels) - 1), np.nan)
    terms[~missing] = np.array([levels.index(level) for level in found])[codes, None] == np.arange(1, len(levels))
    return terms


def encode(covariates: Sequence[Covariate], columns: Sequence[Annotation]) -> Design:
    """The design of these columns, one for each covariate."""
    blocks = []
    for covariate, column in zip(covariates, columns, strict=True):
        terms, averages = term_values(column, covariate.levels), np.array(covariate.averages)
        blocks.append(np.where(np.isnan(terms), averages, terms) - covariate.centred * averages)
    return Design(tuple(covariates), np.hstack(blocks))


def design_for(covariates: tuple[Covariate, ...], given: Any, rows: Any, n: int) -> Design | None:
    """The design of n new rows, from what the user has `given` for a fit's covariates."""
    names = tuple(covariate.name for covariate in covariates)
    if given is None and names:
        raise InputError(f"the fit was adjusted for {listed(names)}; give their values for these rows as `covariates`")
    if given is None or isinstance(given, Design):
        return given
    if not names:
        raise InputError("the fit was not adjusted for any covariates; leave `covariates` out")
    columns = read_annotations(given, rows, n, only=names)
    if note := position_note(columns):
        warnings.warn(note, FitWarning, stacklevel=5)
    return encode(covariates, columns)
