"""Sample annotations, such as sex or batch: from a file of their own or from the data file, one row for each sample."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lrs.core.checks import MAX_Q
from lrs.core.errors import InputError
from lrs.core.frames import listed
from lrs.data.annotations.matching import Matched, check_matched, expected_ids, match_rows
from lrs.data.annotations.sample_file import UNNAMED, Sheet, read_sheet
from lrs.data.annotations.values import typed
from lrs.data.names import names_a_label
from lrs.data.numbers import is_word
from lrs.data.options import ReadOptions
from lrs.data.reader import naming, read_table
from lrs.data.selection import check_known, select
from lrs.data.table import Dataset, DataTable


def read_annotated(
    path: str | os.PathLike[str],
    options: ReadOptions | None = None,
    samples: str | os.PathLike[str] | None = None,
    adjust: Sequence[str] = (),
    keep_gaps: bool = False,
    max_q: int | None = None,
    groups: str = "",
) -> tuple[Dataset, pd.DataFrame]:
    """Read a data file as `read_data` does, and the annotations of its samples.

    Parameters
    ----------
    path, options, keep_gaps, max_q
        As in `lrs.data.read_data`. `drop_samples_where` may also name a column of `samples`.
    samples : str or path, optional
        A file with a row for each sample. It is matched by ID, or by position if the data have no IDs.
    adjust : sequence of str
        Annotations that must be there. A variable that is named here becomes an annotation.
    groups : str, optional
        One more such annotation, which is read as categories.

    Returns
    -------
    Dataset
        The data. Its notes also say how the annotations were matched and read.
    DataFrame
        A row for each row of the data, under the same ID. A column holds floats or text, and NaN where a value is
        missing. It has the columns of `samples` but the IDs, and those of the data file's own that group the samples.

    Raises
    ------
    InputError
        If a sample has no row in `samples` or several that differ in `adjust`, or a name there is unknown.
    """
    options, max_q, adjust = options or ReadOptions(), max_q or MAX_Q, list(dict.fromkeys(adjust))
    asked = {"adjust": adjust, "categorical": options.categorical, "groups": [groups] * bool(groups)}
    named, notes = list(dict.fromkeys(name for names in asked.values() for name in names)), list[str]()
    with naming(path, notes):
        table = read_table(Path(path), options, notes, max_q + len(named))
    sheet, matched = Sheet({}), Matched({}, [[0]] * len(table.samples), table.samples)
    with naming(samples or path, []):
        if samples is not None:
            sheet = _read(Path(samples), table, named, options, notes)
            matched = match_rows(table, sheet.columns, notes)
        for option, names in asked.items():
            _check_named(option, names, table, [*matched.columns, *table.annotations], sheet.has_header)
    if moved := [name for name in dict.fromkeys([*named, matched.key]) if name and name in table.variables]:
        notes.append(f"Took {listed(moved)} out of the variables, to describe the samples.")
    own, columns = table.annotations | {name: table.texts(name) for name in moved}, matched.texts()
    with naming(path, notes):
        options = options.model_copy(update={"drop_variables": (*options.drop_variables, *moved)})
        dataset = select(replace(table, annotations=own | columns), options, notes, keep_gaps, max_q)
    with naming(samples or path, []):
        agreed = check_matched(dataset, matched, [*named, *options.drop_samples_where], notes)
        frame = {}
        for name, texts in (own | {name: columns[name] for name in agreed}).items():
            kept, source = [texts[i] for i in dataset.positions], sheet if name in agreed else Sheet({})
            if name in agreed or name in named or _groups_samples(name, kept):
                categorical = name in (*options.categorical, *source.categorical, *asked["groups"])
                frame[name] = typed(name, kept, categorical, source.grid, options, name in named, notes)
    return replace(dataset, notes=tuple(notes)), pd.DataFrame(frame, list(dataset.samples))


def _read(path: Path, table: DataTable, wanted: list[str], options: ReadOptions, notes: list[str]) -> Sheet:
    own: list[str] = []
    try:
        sheet = read_sheet(path, expected_ids(table), wanted, options.encoding, own)
    except InputError as error:  # but for `encoding`, the reading options are those of the data file
        raise InputError(re.sub(r";[^;]*`(sheet|separator)`.*", "; save the table as a CSV file", str(error))) from None
    notes += [f"{path.name}: {note}" for note in own]
    return sheet


def _check_named(option: str, names: Sequence[str], table: DataTable, known: list[str], has_header: bool) -> None:
    unknown = [name for name in names if name not in table.variables and name not in known]
    if unknown and not known:
        raise InputError(f"{unknown[0]!r} is to be an annotation, and the file has none; give them with `samples`")
    if unknown and not has_header:
        raise InputError(f"the header is missing, so no column is named {unknown[0]!r}; add a first line of names")
    check_known(option, unknown, known, "an annotation")


def _groups_samples(name: str, texts: list[str]) -> bool:
    """Whether one of the data file's own annotations varies, and is no mere ID."""
    measured = not any(map(is_word, texts)) and not names_a_label(name) and not UNNAMED.fullmatch(name)
    return 1 < len(set(texts)) < len(texts) + measured
