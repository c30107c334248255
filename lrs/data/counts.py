"""Counts on a scale that does not depend on each sample's total. Internal."""

import numpy as np

from lrs.core.errors import InputError
from lrs.core.frames import listed, option_value
from lrs.core.types import Array, Indices
from lrs.data.options import ReadOptions
from lrs.data.table import DataTable
from lrs.fitting.cautions.counts import are_counts

COUNT_TRANSFORMS = ("log-cpm", "clr")
PSEUDOCOUNT = 0.5
REMEDY = "`transform: log-cpm` (RNA-seq) or `transform: clr` (a microbiome or other composition)"
_PERCENT = 101  # totals up to this are those of proportions or percentages, with their rounding


def from_counts(
    table: DataTable, samples: Indices, variables: Indices, options: ReadOptions, notes: list[str]
) -> Array:
    """The chosen samples by the chosen variables, each sample relative to all that the file counts in it."""
    counts = table.values[samples]
    counted = ~((counts < 0) | np.isinf(counts)).any(axis=0) & (counts > 0).any(axis=0)
    counted &= np.array([name not in table.annotations for name in table.variables])  # such as a covariate
    counts, chosen = counts[:, counted], counts[:, variables]
    totals = np.nansum(counts, axis=1)
    low, high = np.quantile(totals, [0.1, 0.9])
    swapped = " Totals so unequal are more like those of genes than of samples; check `variables`." * int(
        high > 30 * low
    )
    if empty := [table.samples[i] for i in samples[totals == 0]]:
        remedy = f"`drop_samples: {option_value(empty)}`" if len(empty) <= 10 else "`drop_samples`"
        raise InputError(f"nothing was counted in {listed(empty)}; use {remedy}.{swapped}")
    whole = not (np.nan_to_num(counts) % 1).any()
    if options.pseudocount is None and not whole and np.median(totals) <= _PERCENT:
        raise InputError(
            f"these are proportions or other small numbers, which a pseudocount of {PSEUDOCOUNT} would swamp; give the "
            f"counts, or half of the smallest value, as in `pseudocount: {counts[counts > 0].min() / 2:.2g}`"
        )
    added = options.pseudocount or PSEUDOCOUNT
    if options.transform == "log-cpm":
        values = np.log2((chosen + added) / (totals[:, None] + 2 * added) * 1e6)
        what = "log2 counts per million"
    else:
        values = np.log(chosen + added) - np.nanmean(np.log(counts + added), axis=1, keepdims=True)
        what = "centred log-ratios"
    notes.append(
        f"Took {what} with a pseudocount of {added:g}, relative to all {counted.sum():,} variables with a count. The "
        f"samples' totals run from {totals.min():,.0f} to {totals.max():,.0f}.{swapped}"
        + " The values are not all whole numbers; check that they are counts, and not logarithms."
        * (not whole)
    )
    return values


def note_counts(table: DataTable, samples: Indices, kept: Indices, options: ReadOptions, notes: list[str]) -> None:
    """Point out what an option does to counts that is seldom meant."""
    if options.transform in COUNT_TRANSFORMS:
        rare = kept[np.mean(table.values[np.ix_(samples, kept)] == 0, axis=0) > 0.5]
        if names := [table.variables[j] for j in rare]:
            notes.append(
                f"Kept {len(names):,} variables that are 0 in most samples ({listed(names, 3)}). Their values follow "
                "the samples' totals more than their counts, so it is usual to leave them out, with `drop_variables`."
            )
    elif (options.log2 or options.top_variance) and not options.transform and are_counts(table.values):
        effect = "`log2` leaves in the sequencing depth" if options.log2 else "`top_variance` keeps the most abundant"
        notes.append(f"The values look like counts, where {effect}; use {REMEDY}{' in its place' * options.log2}.")
