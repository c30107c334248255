"""Numbers with their names: all that a file holds, and the data set that is chosen from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from lrs.core.checks import MAX_Q
from lrs.core.errors import InputError
from lrs.core.types import Array, Mask
from lrs.data.options import ReadOptions


@dataclass(frozen=True, eq=False)
class DataTable:
    """Samples by variables, with NaN for a cell that holds no number."""

    values: Array
    variables: Sequence[str]
    samples: Sequence[str]
    cell: Callable[[int, int], tuple[str, str]]  # where the value of a sample and variable stands, and its text
    annotations: dict[str, list[str]] = field(default_factory=dict)  # text for each sample
    has_ids: bool = False
    unreadable: Mask | None = None  # the NaN that are text; the others are missing values
    left_out: Sequence[str] = ()  # by the format's own rules; the options may drop them again

    @property
    def missing(self) -> Mask:
        """Where a value is missing."""
        return np.isnan(self.values) if self.unreadable is None else np.isnan(self.values) & ~self.unreadable

    def texts(self, field: str) -> list[str]:
        """Each sample's text in an annotation, or in a variable."""
        if field in self.annotations:
            return self.annotations[field]
        variable = self.variables.index(field)
        return [self.cell(sample, variable)[1] for sample in range(len(self.samples))]


@dataclass(frozen=True, eq=False)
class Dataset:
    """An n x q matrix, the names of its columns and rows, and what the reader left out or assumed."""

    values: Array
    variables: tuple[str, ...]
    samples: tuple[str, ...]
    notes: tuple[str, ...]
    positions: tuple[int, ...] = ()  # of each row among the file's samples, from 0
    dropped: tuple[str, ...] = ()  # the file's variables that were not kept

    def describe(self) -> str:
        """The size on one line, then the notes."""
        n, q = self.values.shape
        return "\n".join([f"Read n = {n} samples of q = {q} variables.", *self.notes])


def check_variable_count(q: int, options: ReadOptions | None = None, max_q: int = MAX_Q) -> None:
    """Refuse more than `max_q` variables, unless `options` are still to narrow them down."""
    options = options or ReadOptions()
    narrowing = options.select or options.top_variance or options.drop_incomplete or options.drop_constant
    if q - len(options.drop_variables) > max_q and not (narrowing or {"*", "?"} & {*"".join(options.drop_variables)}):
        wider = f"use `method: auto`, which takes {MAX_Q:,}, " if q <= MAX_Q else ""
        raise InputError(
            f"{q:,} variables are over the limit of {max_q:,}{' for this method' * (max_q < MAX_Q)}; {wider}"
            "keep some with `top_variance: 100` or `select`, or check `variables`"
        )
