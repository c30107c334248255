"""What a row of data looks like in a given file."""

from collections import Counter
from statistics import median_high

from lrs.core.errors import InputError
from lrs.data.grid import Row
from lrs.data.numbers import is_number, is_word
from lrs.data.patterns import form, is_date

_SAMPLE_ROWS = 60
_SAMPLE_COLUMNS = 200


class Shape:
    """The columns in which the file's rows mostly have numbers, against which any one row can be judged."""

    def __init__(self, rows: list[Row]) -> None:
        spaced = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
        found = {row: [j for j, text in enumerate(row.padded(_SAMPLE_COLUMNS)) if is_number(text)] for row in spaced}
        self.sample = [row for row in spaced if len(found[row]) >= 2] or [row for row in spaced if found[row]]
        if not self.sample:
            raise InputError("no table of numbers was found; check that this is the right file, and `separator`")
        counts = Counter(j for row in self.sample for j in found[row])
        self.columns = sorted(j for j, count in counts.items() if 2 * count >= max(counts.values()))
        self.filled = min(len(self.columns), median_high(len(found[row]) for row in self.sample))
        self.length = Counter(row.length for row in reversed(self.sample)).most_common(1)[0][0]
        self.first = min(row.length - 1 - row.joined.lstrip("\0").count("\0") for row in self.sample[-10:])

    def cells(self, row: Row) -> list[str]:
        """The row's cells in the columns of numbers."""
        cells = row.padded(self.columns[-1] + 1)
        return [cells[j] for j in self.columns]

    def label(self, row: Row) -> str:
        """The row's cell in the table's first column."""
        return row.padded(self.first + 1)[-1]

    def has_odd_label(self, row: Row) -> bool:
        """Whether the rows of data have labels, and none of the same form as this row's."""
        labels = [self.label(other) for other in self.sample if other != row]
        measured = self.first in self.columns and not all(is_date(label) for label in labels)
        return not measured and form(self.label(row)) not in map(form, labels)

    def is_data(self, row: Row) -> bool:
        """Whether the row has numbers in more than half as many of these columns as is usual, and few words."""
        numbers = sum(map(is_number, cells := self.cells(row)))
        return 2 * numbers > self.filled and numbers >= len(set(filter(is_word, cells)))
