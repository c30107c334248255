"""Showing users' names as plain text."""

import re
from collections import Counter
from collections.abc import Sequence

from rich.cells import cell_len

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Control characters in a name are shown, not obeyed."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def aligned(rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    """A table with text to the left and numbers to the right. Nothing is wrapped or cut, so names stay whole."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [cell + gaps[j] if j < text_columns else gaps[j] + cell for j, cell in enumerate(row)]
        lines.append("  " + "  ".join(cells))
    return lines


def distinct(names: Sequence[str], positions: Sequence[int] | None = None, mark: str = " #") -> list[str]:
    """The names, with `mark` and the position (from 1, unless given) added to each one that is shared or empty."""
    taken, result = Counter(names), []
    for position, name in zip(positions or range(1, len(names) + 1), names, strict=True):
        if taken[name] > 1 or not name:
            while name in taken:
                name += f"{mark}{position}"
        result.append(name)
    return result
