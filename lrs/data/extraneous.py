"""Rows and columns of numbers that are not data: codes, closing summaries, counters and annotations.

A label that breaks the pattern of the others raises the suspicion, and the values settle it. Among dates the label is
enough. Extreme values under an ordinary label never are.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

from lrs.core.frames import listed, option_value
from lrs.core.types import Array
from lrs.data.columns import count_summary_rows
from lrs.data.comparison import chance_of_summary, follows_profile, is_of_another_kind, lies_outside
from lrs.data.grid import CellGrid, Row
from lrs.data.labels import runs_in_order
from lrs.data.names import ANNOTATION, FURTHER_SUMMARY, MARKED, NAMES_A_SUMMARY, names_a_label
from lrs.data.numbers import is_missing
from lrs.data.options import ReadOptions
from lrs.data.patterns import MOST_EXTRA, are_dates, form, has_digit, period, regular_span

Role = Literal["samples", "profiles", "variables"]  # what the lines are; profiles are samples in columns

_WORD = re.compile(r"[^\W\d_]{3}|[^\x00-\u2e7f]")  # three letters, or one East Asian character
_CELLS_TO_WEIGH = 100_000
_MANY_VARIABLES = 20  # among fewer, one with a name and a scale of its own is nothing odd
_MANY_ROWS, _MOST_MIXED = 15, 500  # the rows that show a column's kind, and the most columns of a mixed table
_CODE, _ANSWER, _MEASURED = range(3)  # kinds of column: up to 3 whole numbers, up to 11, and any other
_UNLIKELY = 0.05  # the chance of matching a summary by luck that is accepted under a suspect label ...
_ALL_BUT_IMPOSSIBLE = 1e-6  # ... and under any other


def data_rows(
    grid: CellGrid, body: list[Row], names: list[str], values: Array, options: ReadOptions, notes: list[str]
) -> list[int]:
    """The positions of the rows that hold data. The others are noted."""
    by_rows = options.variables == "rows"
    column, labels = _row_labels(body, names, values)
    serial = re.search(r"(?i)\bdate\b", names[max(column, 0)]) is not None
    extras = _find_extras(labels, _thinned(values[:, column + 1 :]), "variables" if by_rows else "samples", serial)
    extras.update(range(len(body) - count_summary_rows(body, values, by_name=not by_rows), len(body)))
    extras = {i for i in extras if not options.keeps(labels[i] or body[i].cells[0])}
    # With variables in rows, a row of words describes the samples, and is told apart later.
    if extras := {i for i in extras if not (by_rows and np.isnan(values[i]).all())}:
        shown = grid.show([body[i] for i in extras])
        notes.append(f"Set aside codes, totals or summaries from {shown}. To fit one, name it in `keep`.")
    return [i for i in range(len(body)) if i not in extras]


def annotation_columns(names: list[str], values: Array, options: ReadOptions) -> set[int]:
    """With variables in rows, the positions of the columns that describe the variables and are not samples."""
    extras = {j for j, name in enumerate(names) if ANNOTATION.fullmatch(name)}
    extras = extras if len(names) - len(extras) >= 2 else set()  # else they are the data, and `variables` is wrong
    rest = [j for j in range(len(names)) if j not in extras]
    found = _find_extras([names[j] for j in rest], _thinned(values.T)[rest], "profiles")
    return {j for j in extras | {rest[i] for i in found} if not options.keeps(names[j])}


def note_odd_samples(names: list[str], options: ReadOptions, notes: list[str]) -> None:
    """Point out a sample without a number among numbered ones. It is kept. Internal."""
    span, odd = _unnumbered(names)
    numbered = len(span) >= max(3, len(names) / 2) and (has_digit(names[span[0]]) or period(names[span[0]]))
    if numbered and (found := [names[i] for i in odd if not options.keeps(names[i])]):
        notes.append(f"Kept {listed(found)}, named unlike the other samples; to leave one out, use `drop_samples`.")


def note_odd_variables(names: list[str], values: Array, options: ReadOptions, notes: list[str]) -> None:
    """Point out variables of another kind, such as a status beside answers or `age` beside probes. They are kept."""
    lines, (span, odd) = _thinned(values.T), _unnumbered(names)
    regular, probes = lines[span.start : span.stop], _are_probes(names[span.start : span.stop])
    unlike = {j for j in odd if probes and is_of_another_kind(lines[j], regular)}
    unlike |= {j for j in odd if len(span) >= 5 * _MANY_VARIABLES and lies_outside(lines[j], regular)}
    if options.variables == "rows" and len(whole := np.flatnonzero(np.nansum(lines % 1, axis=1) == 0)) < len(names) / 8:
        unlike |= {j for j in whole.tolist() if j < MOST_EXTRA and np.nansum(lines[j])}  # ages above the genes
    if len(values) >= _MANY_ROWS and len(names) <= _MOST_MIXED:
        levels = [np.unique(column[~np.isnan(column)]) for column in values.T]
        kinds = np.array([_MEASURED if (own % 1).any() else np.searchsorted([3, 11], len(own)) for own in levels])
        usual = (np.bincount(kinds, minlength=3) * [0.5, 1.5, 1]).argmax()  # codes often outnumber the data
        forms = Counter(form(names[j]) for j in np.flatnonzero(kinds == usual) if has_digit(names[j]))
        other = kinds == _CODE if usual == _MEASURED else kinds != usual
        unlike |= {j for j, name in enumerate(names) if other[j] and forms[form(name)] < 2}
        unlike |= set(odd if usual == _ANSWER else ())
    if (found := [names[j] for j in sorted(unlike) if not options.keeps(names[j])]) and not options.select:
        remedy = f"`drop_variables: {option_value(found)}`" if len(found) <= 20 else "`drop_variables`"
        notes.append(f"Kept {listed(found)}, unlike the other variables; if these are not data, use {remedy}.")


def _unnumbered(names: list[str]) -> tuple[range, list[int]]:
    """The names that follow a pattern, and those beyond them that have no digit."""
    span = regular_span(names) or range(0)
    beyond = [*range(span.start), *range(span.stop, len(names))] if span else []
    return span, [i for i in beyond if names[i] and not has_digit(names[i])]


def _thinned(lines: Array) -> Array:
    """Enough of each line's values to judge it by."""
    return lines[:, :: max(1, lines.shape[1] // max(8, min(500, _CELLS_TO_WEIGH // max(1, len(lines)))))]


def _row_labels(body: list[Row], names: list[str], values: Array) -> tuple[int, list[str]]:
    """The leading column that tells the rows apart, and its text; -1 and empty labels if there is none."""
    for j, name in enumerate(names[:3]):
        known = values[np.isfinite(values[:, j]), j]
        if 2 * len(known) > len(body):
            years_or_months = are_dates([f"{value:.0f}" for value in known[:50]])
            numbered = len(known) < len(body) and (names_a_label(name) or runs_in_order(known))
            if (known % 1).any() or not (years_or_months or numbered):
                continue
        labels = [row.padded(j + 1)[j] for row in body]
        if are_dates(labels) or (2 * len(set(labels)) > len(labels) and (j == 0 or not len(known))):
            return j, labels
    return -1, [""] * len(body)


def _find_extras(labels: Sequence[str], lines: Array, role: Role, serial: bool = False) -> set[int]:
    """The positions of the lines that are not data. `serial` says that labels which are numbers count days."""
    count, span = len(labels), regular_span(labels)
    ends = {*range(min(count, MOST_EXTRA)), *range(max(0, count - MOST_EXTRA), count)}
    extras = {i for i in ends if MARKED.fullmatch(labels[i])}
    if count > 2 * MOST_EXTRA:  # sorting puts counters anywhere
        extras.update(i for i, label in enumerate(labels) if label.startswith("__"))
    if len(extras) > min(MOST_EXTRA, count - 2):
        extras = set()  # the mark is this file's habit
    if span is None:
        return extras | set(range(_start_of_summaries(labels, lines, 0), count))
    regular, patterned = lines[span.start : span.stop], labels[span.start : span.stop]
    usual = patterned[len(span) // 2]
    dated = role != "variables" and len(span) >= 3 and (are_dates(patterned) or (serial and usual.isdigit()))
    by_values = role != "variables" or _are_probes(patterned)

    def is_extra(i: int) -> bool:
        label = labels[i]
        if i in extras or (dated and (period(label), period(usual)) == ("year", "shorter")):
            return True
        if form(label) == form(usual) and has_digit(label):
            return False
        if role != "variables" and (NAMES_A_SUMMARY.search(label) or FURTHER_SUMMARY.fullmatch(label)):
            return True
        if dated and not period(label) and not is_missing(label) and _WORD.search(label):
            return True
        if has_digit(label):  # probably an ID of another series
            return chance_of_summary(lines[[i]], regular) < _ALL_BUT_IMPOSSIBLE
        outside = lies_outside(lines[i], regular) and not (role == "profiles" and follows_profile(lines[i], regular))
        differs = by_values and (outside or is_of_another_kind(lines[i], regular))
        return differs or chance_of_summary(lines[[i]], regular, ranks=role != "variables") < _UNLIKELY

    # Whatever lies beyond such a line is outside the data too.
    first = next((i for i in reversed(range(span.start)) if is_extra(i)), -1)
    last = next((i for i in range(span.stop, count) if is_extra(i)), count)
    extras.update(range(first + 1), range(min(last, _start_of_summaries(labels, lines, span.stop)), count))
    if dated:  # subtotals
        extras.update(i for i in span if NAMES_A_SUMMARY.search(labels[i]))
    return extras


def _are_probes(names: Sequence[str]) -> bool:
    """Whether variables with a pattern are many of one kind, going by their count or their accession numbers."""
    return len(names) >= _MANY_VARIABLES or all(re.search(r"\d{5}", name) for name in names)


def _start_of_summaries(labels: Sequence[str], lines: Array, earliest: int) -> int:
    """Where the closing lines begin, going by those among them that summarise all the lines above."""
    start = len(lines)
    for cut in reversed(range(max(earliest, len(lines) - MOST_EXTRA), len(lines))):
        named = [i for i in range(cut, start) if NAMES_A_SUMMARY.search(labels[i])]
        # Coarse whole numbers match a mean too easily for a name to settle it: Total is also a company.
        enough = 1 if (np.nan_to_num(lines[named], posinf=0, neginf=0) % 1).any() else 0.3
        certain = chance_of_summary(lines[cut:start], lines[:cut]) < _ALL_BUT_IMPOSSIBLE
        if certain or (named and chance_of_summary(lines[named], lines[:cut]) <= enough):
            start = cut
    return start
