"""Variables that hardly vary, are filled with zeros, are skewed, or share a name."""

from collections import Counter

import numpy as np

from lrs.core.frames import listed, option_value
from lrs.core.types import Array, Mask
from lrs.fitting.cautions.rounding import rounding_units
from lrs.fitting.cautions.rows import spaced_columns

_FEWEST_ROWS = 10


def repeated_names(variables: tuple[str, ...]) -> str | None:
    """A warning if two variables have one name."""
    repeated = [name for name, count in Counter(variables).items() if count > 1]
    return f"Several variables share a name ({listed(repeated)}); results keep them in order." if repeated else None


def nearly_constant(values: Array, variables: tuple[str, ...]) -> str | None:
    """A warning of columns whose variation is rounding error, which standardizing would blow up."""
    width = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    level, spread = np.abs(np.nanmean(values, axis=0)), np.nanstd(values, axis=0)
    flat = width <= 1e-10 * level
    if len(values) >= _FEWEST_ROWS:
        narrow = np.flatnonzero(width <= 0.05 * level)
        units = rounding_units(values[:, narrow]) % 1  # whole numbers are exact
        flat[narrow] |= width[narrow] <= 1.5 * units
        typical = np.median(spread)
        for column in np.flatnonzero((width <= 1e-6 * level) | (width + level <= 1e-12 * typical)):
            flat[column] |= len(np.unique(values[:, column])) <= min(32, len(values) // 2)  # the last bits of a float
        centred = np.minimum(np.mean(values > 0, axis=0), np.mean(values < 0, axis=0)) > 0.2
        if centred.mean() >= 0.5 and np.mean(np.abs(np.log10(spread / typical)) < 1) >= 0.66:
            flat |= (spread < 0.01 * typical) & (level > 2 * spread) & (level < typical)  # a fixed rate among returns
    if not flat.any():
        return None
    return (
        f"{_subject(variables, flat)} constant up to rounding, or nearly so, and its correlations may be those of "
        "rounding error; leave it out with `drop_variables`."
    )


def zero_filled(values: Array, variables: tuple[str, ...], ranks: bool = False) -> str | None:
    """A warning of measurements with more zeros than their other values explain. `ranks`: the margins are ranks."""
    zeros, observed = values == 0, ~np.isnan(values)
    if (blank := (zeros == observed).all(axis=1)).any() and not blank.all():  # these are a matter of the rows
        values, zeros, observed = values[~blank], zeros[~blank], observed[~blank]
    count = zeros.sum(axis=0)
    shares = count / np.maximum(1, observed.sum(axis=0))
    suspects = np.flatnonzero((count >= 2) & (shares < 1) & (observed.sum(axis=0) >= _FEWEST_ROWS))
    # Indicators and counts are often 0 by nature. A column that skips 1 and 2 is one too, if most such columns are.
    sizes = np.nan_to_num(np.abs(values[:, suspects]))
    with np.errstate(over="ignore", invalid="ignore"):  # so are the logarithms of counts, where a count is 1
        for counts in (np.exp2(sizes), np.exp(sizes)):
            logged = np.isclose(counts, counts.round(), rtol=1e-4).all(axis=0) & (sizes % 1 != 0).any(axis=0)
            sizes = np.where(logged, counts.round() - 1, sizes)
    whole, smallest = ~(sizes % 1).any(axis=0), np.where(sizes > 0, sizes, np.inf).min(axis=0, initial=np.inf)
    small = whole & ((smallest <= 2) | (smallest == sizes.max(axis=0, initial=0)))
    natural = small | (whole & (smallest < 100) & (small.sum() >= max(10, whole.sum() / 2)))
    filled = np.zeros(len(variables), bool)
    for j in suspects[~natural]:
        filled[j] = shares[j] > 0.5 or _zeros_stand_out(values[observed[:, j], j])
    if not filled.any():
        return None
    names, real = ([variables[j] for j in np.flatnonzero(chosen)] for chosen in (filled, shares >= 0.1))
    codes = [f"{name}=0" for name in names] if set(real) - set(names) and len(names) <= 50 else ["0"]
    extent = (
        f"{'up to ' * (len(names) > 1)}{shares[filled].max():.0%} of the" if shares[filled].min() <= 0.5 else "most"
    )
    otherwise = "" if ranks else " If the zeros are real, the variable is far from Gaussian; see `margins: ranks`."
    return (
        f"{_subject(variables, filled)} exactly 0 in {extent} rows. Zeros that stand for 'not measured' distort the "
        f"correlations; make them missing with `missing_codes: {option_value(codes)}`.{otherwise}"
    )


def _zeros_stand_out(column: Array) -> bool:
    zero = column == 0
    count, sizes = zero.sum(), np.abs(column[~zero])
    frequent = count >= max(4, len(column) / 10)
    if column.min() == 0:
        ties = np.unique(sizes, return_counts=True)[1]
        share = 0.2 if count >= 4 else 0.4
        apart = sizes.min() > max(share * np.median(sizes), 10 * rounding_units(sizes[:, None])[0])
        return bool(apart or (frequent and count > 3 * ties.max()))
    if count <= 2 * np.sum(sizes <= 2.5 * sizes.min()):  # no more than rounding gives
        return False
    runs = np.diff(np.flatnonzero(np.diff(np.r_[False, zero, False])))[::2]
    # One long run is a series that began late or broke off. Many long runs are a price that sticks.
    if runs.max() >= max(5, count / 2, len(column) / 50):
        return True
    return bool(frequent and runs.mean() < 2 / (1 - zero.mean()))


def skewed_columns(values: Array, variables: tuple[str, ...]) -> str | None:
    """A warning if a third of the columns are strongly skewed, in their bulk as well as in their tails."""
    if len(values) < 2 * _FEWEST_ROWS:
        return None
    values, variables = values[:, spaced_columns(values, 500)], variables[spaced_columns(values, 500)]
    standard = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)
    skewness = np.nanmean(standard * standard * standard, axis=0)
    skewed = np.abs(skewness) > 1.5
    if 3 * skewed.sum() < len(skewed):
        return None
    least, low, middle, high, most = np.nanquantile(values, [0, 0.1, 0.5, 0.9, 1], axis=0)
    skewed &= np.sign(skewness) * (high + low - 2 * middle) >= 0.4 * (high - low)
    skewed &= ((values > least) & (values < most)).any(axis=0)  # ranks do not change an indicator
    if skewed.sum() < max(2, len(skewed) / 3):
        return None
    return (
        f"{skewed.mean():.0%} of the columns are strongly skewed, such as {variables[skewed.argmax()]!r}, so a few "
        "extreme values decide their correlations. Fit their normal scores, with `margins: ranks`"
        f"{', or their logarithms' * bool(least.min() > 0)}."
    )


def _subject(variables: tuple[str, ...], chosen: Mask) -> str:
    names = [variables[column] for column in np.flatnonzero(chosen)]
    return f"Column {listed(names)} is" if len(names) == 1 else f"Each of the columns {listed(names)} is"
