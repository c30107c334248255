"""Choosing samples and variables from a table, and refusing the cells that a fit cannot use."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from lrs.core.checks import MAX_N, MAX_Q, constant_columns
from lrs.core.errors import InputError, suggest
from lrs.core.frames import listed, option_value
from lrs.core.types import Array, Mask
from lrs.data.counts import COUNT_TRANSFORMS, REMEDY, from_counts, note_counts
from lrs.data.extraneous import note_odd_samples, note_odd_variables
from lrs.data.numbers import is_missing, is_number, is_word, loose_number
from lrs.data.options import ReadOptions, matching
from lrs.data.patterns import has_digit
from lrs.data.spelling import match_names
from lrs.data.table import Dataset, DataTable, check_variable_count
from lrs.data.time_order import time_ranks
from lrs.fitting.cautions.counts import are_counts

Positions = np.ndarray
_WITH_PATTERNS = ("select", "select_samples", "drop_variables", "drop_samples")


def select(
    table: DataTable, options: ReadOptions, notes: list[str], keep_gaps: bool = False, max_q: int = MAX_Q
) -> Dataset:
    """Apply the options in the order of this function, which the documentation repeats."""
    counted = options.transform in COUNT_TRANSFORMS
    changes = bool(options.transform) and not counted
    if options.log2 and (counted or options.transform == "log-returns"):
        what = "log-cpm and clr" if counted else "log returns"
        raise InputError(f"{what} take logarithms themselves; leave out `log2`")
    if options.pseudocount and not counted:
        raise InputError(f"`pseudocount` applies only to {REMEDY}")
    samples, variables = _kept_samples(table, options, notes), _kept_variables(table, options)
    check_variable_count(len(variables), options, max_q)
    table = _without_codes(table, samples, variables, options, notes)
    samples, variables = _usable(table, samples, variables, options, keep_gaps, notes)
    if counted:  # their values would be the samples' totals and nothing else
        absent = ~(table.values[np.ix_(samples, variables)] > 0).any(axis=0)
        _note_dropped("all-zero variable", table.variables, variables[absent], notes)
        variables = variables[~absent]
    _check_enough(samples, variables, notes)
    ranks = np.arange(len(table.samples))
    if (changes or options.dates) and options.dates != "ignore":
        ranks = time_ranks(table, samples, options.dates)
        if (np.diff(ranks[samples]) < 0).any():
            samples = samples[np.argsort(ranks[samples])]
            notes.append("Sorted the samples by date, oldest first; to keep the file's order, use `dates: ignore`.")
    values = table.values[np.ix_(samples, variables)]
    note_odd_samples([table.samples[i] for i in samples], options, notes)
    if not (options.top_variance or options.pivot or counted):
        note_odd_variables([table.variables[j] for j in variables], values, options, notes)
    if options.log2:
        np.log2(values, out=values)
    if counted:
        values = from_counts(table, samples, variables, options, notes)
    if changes:
        values, samples = _changes(values, samples, ranks, table, options, notes)
        _check_enough(samples, variables, notes)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for name in (table.variables[j] for j in variables[np.isnan(low)]):
        raise InputError(f"variable {name!r} has no two values in a row; use `drop_variables: {option_value([name])}`")
    constant = constant_columns(np.array([low, high]))
    _note_dropped("constant variable", table.variables, variables[constant & options.drop_constant], notes)
    kept = _most_variable(values, np.flatnonzero(~(constant & options.drop_constant)), options.top_variance, notes)
    for column in kept[constant[kept]]:
        sample, name = samples[np.isnan(values[:, column]).argmin()], table.variables[variables[column]]
        value = f"changing by {low[column]:g}" if changes else table.cell(sample, variables[column])[1]
        raise InputError(
            f"variable {name!r} is constant, {value} in every sample; drop it with "
            f"`drop_variables: {option_value([name])}` or `drop_constant: true`"
        )
    _check_enough(samples, kept, notes)
    check_variable_count(len(kept), max_q=max_q)
    names = _renamed([table.variables[j] for j in variables[kept]], table, options)
    ids = tuple(table.samples[i] for i in samples)
    note_counts(table, samples, variables[kept], options, notes)
    dropped = tuple(table.variables[j] for j in np.setdiff1d(np.arange(len(table.variables)), variables[kept]))
    return Dataset(np.ascontiguousarray(values[:, kept]), names, ids, tuple(notes), tuple(samples.tolist()), dropped)


def check_known(option: str, wanted: Iterable[str], known: Iterable[str], what: str) -> dict[str, int]:
    """The `known` names that an option means, numbered in its order. A name that matches none is refused. Internal."""
    names, found = dict.fromkeys(known), []
    for name in wanted:
        if not (matches := matching(name, names) if option in _WITH_PATTERNS else [name] * (name in names)):
            hint = suggest(match_names([name], names).get(name, name), names) if names else ""
            if len(hint) > 200 or not hint.isprintable() or not hint:
                hint = f"there are {listed(list(names)) or 'none'}"
            raise InputError(f"`{option}` names {name!r}, which is not {what} in the file; {hint}")
        found += matches
    return {name: place for place, name in enumerate(dict.fromkeys(found))}


def _note_dropped(what: str, names: Sequence[str], dropped: Positions, notes: list[str]) -> None:
    if count := len(dropped):
        notes.append(f"Dropped {count:,} {what}{'s' * (count > 1)}: {listed([names[i] for i in dropped])}.")


def _kept_samples(table: DataTable, options: ReadOptions, notes: list[str]) -> Positions:
    wanted = check_known("select_samples", options.select_samples, table.samples, "a sample")
    unwanted = check_known("drop_samples", options.drop_samples, [*table.samples, *table.left_out], "a sample")
    dropped = np.array([name in unwanted or (wanted and name not in wanted) for name in table.samples], dtype=bool)
    for field, patterns in options.drop_samples_where.items():
        if field not in table.annotations and f"{field}_ch2" in table.annotations:
            raise InputError(f"both channels have {field!r}; in `drop_samples_where`, name {field}_ch1 or {field}_ch2")
        check_known("drop_samples_where", [field], [*table.annotations, *table.variables], "a field")
        texts = [text.lower() for text in table.texts(field)]
        for pattern in patterns:
            if not (found := set(matching(pattern.lower(), texts) if pattern else filter(is_missing, texts))):
                held = listed(list(dict.fromkeys(table.texts(field))))
                raise InputError(f"`drop_samples_where`: no sample has {field!r} equal to {pattern!r}; it holds {held}")
            dropped |= [text in found for text in texts]
    _note_dropped("sample", table.samples, np.flatnonzero(dropped), notes)
    return np.flatnonzero(~dropped)


def _kept_variables(table: DataTable, options: ReadOptions) -> Positions:
    order = check_known("select", options.select, table.variables, "a variable")
    dropped = check_known(
        "drop_variables", options.drop_variables, [*table.variables, *table.annotations], "a variable"
    )
    kept = [j for j, name in enumerate(table.variables) if name not in dropped and (not order or name in order)]
    return np.array(sorted(kept, key=lambda j: order.get(table.variables[j], 0)), dtype=np.intp)


def _without_codes(
    table: DataTable, samples: Positions, variables: Positions, options: ReadOptions, notes: list[str]
) -> DataTable:
    coded = np.zeros(table.values.shape, bool)
    for pattern, _, code in (each.rpartition("=") for each in options.missing_codes):
        own = set(matching(pattern, table.variables) if pattern else table.variables)
        coded |= (table.values == loose_number(code)) & [name in own for name in table.variables]
    if (counts := coded[np.ix_(samples, variables)].sum(axis=0)).any():
        names = listed([table.variables[j] for j in variables[counts > 0]])
        notes.append(f"Took {counts.sum():,} of the numbers in {names} as missing, by `missing_codes`.")
    return replace(table, values=np.where(coded, np.nan, table.values)) if coded.any() else table


def _usable(
    table: DataTable, samples: Positions, variables: Positions, options: ReadOptions, keep_gaps: bool, notes: list[str]
) -> tuple[Positions, Positions]:
    """Without what is empty, and what `drop_incomplete` drops. Any other cell that a fit cannot use is refused."""
    missing = table.missing[np.ix_(samples, variables)]
    empty = missing.all(axis=0) & (len(samples) > 0)
    for name in (table.variables[j] for j in variables[empty]):
        if name in options.select and options.drop_incomplete != "variables":
            raise InputError(f"variable {name!r} is missing in every sample; leave it out")
    _note_dropped("empty variable", table.variables, variables[empty], notes)
    blank = missing.all(axis=1) & (len(variables) > 0 and (keep_gaps or options.variables == "rows"))
    _note_dropped("empty sample", table.samples, samples[blank], notes)
    samples, variables = samples[~blank], variables[~empty]
    logs = options.log2 or options.transform == "log-returns"
    in_range = table.values >= 0 if options.transform in COUNT_TRANSFORMS else (table.values > 0) | (not logs)
    faulty = ~(np.isfinite(table.values) & in_range)[np.ix_(samples, variables)]
    refused = faulty & ~(keep_gaps & missing[np.ix_(~blank, ~empty)])
    if refused.any() and not options.drop_incomplete:
        raise InputError(_describe_fault(table, samples, variables, refused, faulty, options))
    rows = faulty.any(axis=1) & (options.drop_incomplete == "samples")
    columns = faulty.any(axis=0) & (options.drop_incomplete == "variables")
    _note_dropped("incomplete sample", table.samples, samples[rows], notes)
    _note_dropped("incomplete variable", table.variables, variables[columns], notes)
    return samples[~rows], variables[~columns]


def _describe_fault(
    table: DataTable, samples: Positions, variables: Positions, refused: Mask, faulty: Mask, options: ReadOptions
) -> str:
    """The first cell that is `refused`, and the remedies that fit this file."""
    rows, columns = np.nonzero(refused)
    sample, variable = samples[rows[0]], variables[columns[0]]
    (place, text), value = table.cell(sample, variable), table.values[sample, variable]
    if value == 0 and options.log2 and are_counts(table.values):
        return f"{place}: {text!r} has no logarithm, and the values look like counts; in place of `log2`, use {REMEDY}"
    if np.isinf(value):
        fault = f"{text!r} is infinite"
    elif value < 0 and options.transform in COUNT_TRANSFORMS:
        fault = f"{text!r} is negative, so it is no count"
    elif value <= 0:
        fault = f"{text!r} has no logarithm" + " (if it means missing, use `missing_codes: 0`)" * bool(value == 0)
    elif table.missing[sample, variable]:
        fault = f"the value is missing ({text!r})" if text else "the value is missing"
        fault += ", which needs `method: auto`, `missing: model` or `impute: iterative`"
    elif is_number(text):
        fault = f"{text!r} has another decimal mark than the rest (see `decimal`)"
    else:
        spaced = zip(*(each[:: max(1, len(rows) // 500)] for each in (samples[rows], variables[columns])), strict=True)
        words = list(dict.fromkeys(filter(is_word, (table.cell(*cell)[1][:40] for cell in spaced))))
        fault = f"{text[:40]!r} is not a number"
        if rows[-1] == 0 and refused[0].all() and options.variables != "rows":
            fault += " (if this row holds the names, skip those above it with `skip_rows`)"
        elif len(words) <= 10 and not has_digit("".join(words).replace("/0!", "")):
            fault += f" (if such cells mean missing, use `missing_codes: {option_value(words)}`)"
    remedies = {}
    for axis, what, names in ((0, "variables", table.variables), (1, "samples", table.samples)):
        own = [names[i] for i in (variables, samples)[axis][refused.any(axis=axis)]]
        lost, count = faulty.any(axis=axis).sum(), faulty.shape[1 - axis]
        if len(own) == 1 and own[0] and names.count(own[0]) == 1 and count > 2:
            remedies[f"`drop_{what}: {option_value(own)}`"] = 1 / count
        elif count - lost >= 2:
            remedies[f"`drop_incomplete: {what}`, which drops {lost:,} of {count:,}"] = lost / count
    # Where one row or column is at fault, the other remedy would drop much more.
    offered = [remedy for remedy, share in remedies.items() if share <= max(0.5, min(remedies.values()))]
    counted = f"{len(rows):,} cells are unusable, so " * (len(rows) > 1)
    who = f"variable {table.variables[variable]!r}" + f", sample {table.samples[sample]!r}" * table.has_ids
    return f"{place} ({who}): {fault}" + f"; {counted}use {' or '.join(offered)}" * bool(offered)


def _check_enough(samples: Positions, variables: Positions, notes: list[str]) -> None:
    n, q = len(samples), len(variables)
    if n < 2 or q < 2:
        raise InputError(" ".join([f"found n = {n} samples of q = {q} variables, and 2 of each are needed.", *notes]))
    if n > MAX_N:
        raise InputError(f"{n:,} samples are over the limit of {MAX_N:,}")


def _changes(
    values: Array, samples: Positions, ranks: Positions, table: DataTable, options: ReadOptions, notes: list[str]
) -> tuple[Array, Positions]:
    """The change up to each sample from the one before. None spans a dropped sample, as it would be a longer step."""
    with np.errstate(over="ignore"):
        changes = np.diff(np.log(values) if options.transform == "log-returns" else values, axis=0)
    kept = (np.diff(ranks[samples]) == 1) & ~np.isnan(changes).all(axis=1)
    what = "log returns" if options.transform == "log-returns" else "differences"
    span = f", from {table.samples[samples[0]]!r} to {table.samples[samples[-1]]!r}" * table.has_ids
    notes.append(f"Took {what} from each sample to the next{span}, which leaves {kept.sum():,} of {len(samples):,}.")
    return changes[kept], samples[1:][kept]


def _most_variable(values: Array, kept: Positions, count: int | None, notes: list[str]) -> Positions:
    """The most variable of the kept columns, in their own order."""
    if count is None or count >= len(kept):
        notes += [f"Kept all {len(kept):,} variables, since `top_variance` is {count:,}."] if count else []
        return kept
    notes.append(f"Kept the {count:,} most variable of {len(kept):,} variables.")
    with np.errstate(over="ignore", invalid="ignore"):
        return np.sort(kept[np.argsort(-np.nanvar(values, axis=0)[kept], kind="stable")[:count]])


def _renamed(names: list[str], table: DataTable, options: ReadOptions) -> tuple[str, ...]:
    check_known("rename", options.rename, table.variables, "a variable")
    for name, count in Counter(options.rename.get(name, name) for name in dict.fromkeys(names)).items():
        if count > 1 or not name:
            raise InputError(f"`rename` gives the name {name!r}, which is empty or belongs to another variable")
    return tuple(options.rename.get(name, name) for name in names)
