"""Tables that do not have a sample in each row: a covariance matrix, or data with rows and columns swapped."""

import re
from collections.abc import Sequence

import numpy as np

from lrs.core.types import Array
from lrs.fitting.cautions.rows import spaced_columns

_SAMPLE_NAME = re.compile(
    r"(sample|subject|patient|participant|respondent|donor|mouse|obs|gsm|[sed]rr)[ ._-]?\d+|tcga[-.].*"
    r"|.*\.(bam|cel|fastq)(\.gz)?|x?\d{1,4}([-/.])\d\d?\4\d{1,4}([ t].*)?",
    re.IGNORECASE,
)
_PROBE_NAME = re.compile(r"ENS[A-Z]*[GT]\d{6,}(\.\d+)?|.+_at|ILMN_\d+|A_\d\d_P\d+|cg\d{8}|rs\d{3,}|(OTU|ASV)_?\d+")


def looks_like_covariance(values: Array) -> str | None:
    """A warning if the data are a symmetric matrix, or one half of it with zeros or missing values in the other."""
    n, q = values.shape
    if n != q or not (np.diag(values) > 0).all():
        return None
    filled, scale = np.nan_to_num(values), np.sqrt(np.diag(values))
    half = n > 3 and not (np.triu(filled, 1).any() and np.tril(filled, -1).any())
    if not half and (np.abs(filled - filled.T) > 1e-3 * np.outer(scale, scale)).any():
        return None
    return (
        f"The data are square and {'triangular' if half else 'symmetric'}, like a covariance or correlation matrix. "
        "They were fitted as samples; lrs needs the observations themselves, one in each row."
    )


def looks_swapped(
    values: Array, variables: tuple[str, ...], samples: Sequence[str] | None, drifting: bool
) -> str | None:
    """A warning if the names, or the values, suggest that the samples were taken as variables.

    Series that are `drifting` together, such as interest rates, look swapped by their values and are not.
    """
    if _mostly(_SAMPLE_NAME, variables) and not _mostly(_SAMPLE_NAME, samples or ()):
        sign = f"the variables have names such as {variables[len(variables) // 2]!r}"
    elif samples and _mostly(_PROBE_NAME, samples) and not _mostly(_PROBE_NAME, variables):
        sign = f"the samples have names such as {samples[len(samples) // 2]!r}"
    elif not drifting and _share_one_profile(values[:, spaced_columns(values)]):
        sign = "the variables are all nearly alike, while the samples differ widely in level"
    else:
        return None
    return (
        f"Rows and columns may be swapped: {sign}. If so, transpose the data, or read the file the other way "
        "(`variables: rows` for variables in rows)."
    )


def _mostly(pattern: re.Pattern[str], names: Sequence[str]) -> bool:
    spaced = names[:: max(1, len(names) // 100)]
    return sum(pattern.fullmatch(name) is not None for name in spaced) > 0.6 * len(spaced)


def _share_one_profile(values: Array) -> bool:
    """Variables have levels of their own, and samples do not. Here each row has one, and the columns repeat it."""
    n, q = values.shape
    if n < 8 or q < 4 or n * q < 200:
        return False
    filled = np.where(np.isnan(values), np.nanmean(values, axis=0), values)
    if filled.min() >= 0 and filled.mean() > 2 * np.median(filled):
        filled = np.log1p(filled)  # counts, or variables in very different units
    levels = filled.mean(axis=1)
    central = filled[np.argsort(np.abs(levels - np.median(levels)))[: int(0.85 * n)]]  # without any outliers
    # Centred variables with one strong factor repeat a profile too, but it is Gaussian about zero.
    off_centre = filled.min() >= 0 or abs(levels.mean()) > 2 * levels.std() or levels.var() > 0.97 * filled.var()
    return bool(off_centre and levels.var() > 0.85 * filled.var() and central.mean(axis=1).var() > 0.75 * central.var())
