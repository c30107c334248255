"""Finding each sample's row in a sheet, by ID or by position."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from lrs.core.errors import InputError
from lrs.core.frames import listed, option_value
from lrs.data.annotations.sample_file import UNNAMED, Columns
from lrs.data.named_table import KnownNames
from lrs.data.names import names_a_label
from lrs.data.numbers import is_number
from lrs.data.spelling import match_names, match_parts, respelt
from lrs.data.table import Dataset, DataTable


class Matched(NamedTuple):
    """A sheet's columns but the IDs, and the rows in them of each sample of the data file."""

    columns: Columns
    rows: list[list[int]]
    ids: Sequence[str]  # by which the samples were found
    key: str | None = None  # the name of these IDs in the data file

    def texts(self) -> Columns:
        """Each column's text for each sample: the first that its rows give."""
        return {
            name: [next(filter(None, (texts[i] for i in rows)), "") for rows in self.rows]
            for name, texts in self.columns.items()
        }

    def differing(self, name: str, samples: Sequence[int]) -> list[int]:
        """Those of these samples whose rows disagree in a column."""
        several = (i for i in samples if len(self.rows[i]) > 1)
        return [i for i in several if len({self.columns[name][row] for row in self.rows[i]} - {""}) > 1]


def _own_name(table: DataTable) -> tuple[str, bool]:
    """The name of the data's IDs, and whether they are only unnamed row numbers."""
    name = next((name for name, texts in table.annotations.items() if texts == table.samples), "")
    counting = any(table.samples == [str(i + one) for i in range(len(table.samples))] for one in (0, 1))
    return name, counting and UNNAMED.fullmatch(name) is not None


def expected_ids(table: DataTable) -> KnownNames:
    """The names by which a sheet may know the samples."""
    labels = [texts for texts in table.annotations.values() if len(set(texts)) == len(texts)]
    others = [text for texts in labels for text in texts if not is_number(text)]
    return KnownNames([*(table.samples if table.has_ids and not _own_name(table)[1] else ()), *others])


def match_rows(table: DataTable, given: Columns, notes: list[str]) -> Matched:
    """The rows of each sample. Whether it has one, and whether several agree, matters only if the sample is kept."""
    n, (name, numbered) = len(table.samples), _own_name(table)
    ids = {name: table.samples} if table.has_ids else {}
    # Another label, or a first column of numbers, may be the ID that the two files share.
    for other in [*table.annotations, *table.variables[:1]]:
        texts = table.texts(other)
        shared = other in given and len(set(given[other])) == len(given[other])
        if (shared or (len(set(texts)) == n and other in table.annotations)) and not UNNAMED.fullmatch(other):
            ids.setdefault(other, texts)
    if numbered and not any(set(table.samples) <= set(texts) for texts in given.values()):
        del ids[name]  # row numbers from 0 would match IDs from 1 in all but one place, and all wrongly
    if best := _shared_ids(ids, given):
        own, column, matches = best
        rows = defaultdict(list)
        for i, text in enumerate(given[column]):
            rows[text].append(i)
        unused = len(set(filter(None, rows))) - len(matches)
        notes.append(
            f"Matched the annotations by the IDs in {column!r}"
            + (
                f", whatever their letter case and punctuation, taking {example}"
                if (example := respelt(matches))
                else ""
            )
            + f"; {unused:,} of these are not used" * (unused > 0)
            + "; samples with the same ID share a row" * (len(set(ids[own])) < n)
            + "."
        )
        columns = {name: texts for name, texts in given.items() if name != column}
        return Matched(columns, [rows[matches[text]] if text in matches else [] for text in ids[own]], ids[own], own)
    if table.has_ids and not numbered:
        first = listed(next(iter(given.values()), [])[:2]) or "nothing"
        raise InputError(
            f"no column holds the data's IDs, such as {listed(table.samples[:2])} (the first holds {first}); add one"
        )
    filled = [any(row) for row in zip(*given.values(), strict=True)]
    if len(filled) < n or any(filled[n:]):
        raise InputError(
            f"there are {len(filled):,} rows under the header for the data file's {n:,} samples, which have no IDs; "
            + "if the header is missing, add it; otherwise " * (len(filled) == n - 1)
            + "give each sample one row, in the same order, or add a column of IDs to both files"
        )
    notes.append("The data have no IDs, so the annotations were matched by position; check that the order is the same.")
    columns = {name: texts for name, texts in given.items() if not UNNAMED.fullmatch(name)}
    return Matched(columns, [[i] for i in range(n)], table.samples)


def _shared_ids(ids: dict[str, Sequence[str]], given: Columns) -> tuple[str, str, dict[str, str]] | None:
    """The data's label and the file's column that have most IDs in common, and the file's spelling of each."""
    found, complete = [], False
    for rank, (own, texts) in enumerate(ids.items()):
        ours, are_numbers = set(texts), all(map(is_number, texts[:50]))
        for position, (column, theirs) in enumerate(given.items()):
            named, distinct = not UNNAMED.fullmatch(column), len(set(theirs)) == len(theirs)
            # Ages and ranks are small numbers too, so numbers are IDs only in a column that says so.
            labelled = column == own or names_a_label(column) or not named
            has_numbers = all(map(is_number, filter(None, theirs[:50])))
            leading = position == 0 and distinct and not UNNAMED.fullmatch(own)
            if (are_numbers or has_numbers) and not (labelled or leading):
                continue
            # Row numbers agree between any two files, so they count only if the IDs are nothing else.
            if not named and has_numbers and (rank or (not are_numbers and len(given) > 1 and position)):
                continue
            same_name = named and column.casefold() == own.casefold()
            if complete and not same_name and not ours <= set(theirs):
                continue  # respelling cannot do better, and takes time
            if matches := match_names(ours, theirs) or (_by_parts(ours, set(theirs)) if distinct and not rank else {}):
                exact = sum(name == match for name, match in matches.items())
                merit = (same_name and rank == 0, len(matches) / len(ours), -rank, named, exact)
                found.append((merit, (own, column, matches)))
                complete |= exact == len(ours) and not has_numbers
    return max(found, key=lambda each: each[0])[1] if found else None


def _by_parts(ours: set[str], theirs: set[str]) -> dict[str, str]:
    """Either file may have the IDs inside longer names, such as those of files."""
    matches = match_parts(ours, theirs) or {part: name for name, part in match_parts(theirs, ours).items()}
    return matches if len(matches) == len(ours) else {}


def check_matched(dataset: Dataset, matched: Matched, needed: Collection[str], notes: list[str]) -> list[str]:
    """The columns in which the rows of each kept sample agree. A sample may have several, one for each lane or file."""
    kept = dataset.positions
    differing = {name: found for name in matched.columns if (found := matched.differing(name, kept))}
    faults = [
        (differing[name], "several rows that differ", f" in {name!r}; keep one") for name in needed if name in differing
    ]
    for faulty, fault, remedy in [*faults, ([i for i in kept if not matched.rows[i]], "no row", "; add one")]:
        if faulty:
            own_ids = dict(zip(kept, dataset.samples, strict=True))
            names = list(dict.fromkeys(own_ids[i] for i in faulty))
            drop = f", or use `drop_samples: {option_value(names)}`" if len(names) <= 10 and all(names) else ""
            shown = listed(list(dict.fromkeys(matched.ids[i] for i in faulty)))
            raise InputError(f"the file has {fault} for {shown}{remedy} for each sample{drop}")
    if named := [name for name in differing if not UNNAMED.fullmatch(name)]:
        notes.append(f"Left out the annotations {listed(named)}, which differ between the rows of one sample.")
    return [name for name in matched.columns if name not in differing]
