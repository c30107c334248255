"""Headers of several rows: which rows only describe the columns, and joining those that name them together."""

import re

from lrs.data.grid import Row
from lrs.data.labels import is_measured
from lrs.data.names import UNIT, names_a_label
from lrs.data.numbers import is_number, is_word
from lrs.data.shape import Shape

_METADATA = re.compile(r"\{.*\}|<\w+>")  # Qualtrics' import IDs; a tibble's types


def is_metadata(cells: list[str]) -> bool:
    """Whether the cells are meant for a program, and are no names."""
    filled = [text for text in cells if text]
    return bool(filled) and all(map(_METADATA.fullmatch, filled))


def is_wordier(cells: list[str], names: list[str]) -> bool:
    """Whether the cells read as descriptions beside these names, as a survey's questions do beside Q1 and Q2."""
    longer = sum(
        text.count(" ") > name.count(" ") or text.endswith("?") for text, name in zip(cells, names, strict=True)
    )
    return 3 * longer >= len(cells) and len("".join(cells)) > len("".join(names))


def _join_names(rows: list[Row], columns: list[int]) -> Row | None:
    """One header from several, such as `Close AAA`, if that gives each of these columns a name of its own.

    In all rows but the last, an empty cell continues the one to its left, as merged cells do.
    """
    width = max(row.extent for row in rows)
    levels = [row.padded(width) for row in rows]
    for level in levels[:-1]:
        for j in range(columns[0] + 1, width):
            level[j] = level[j] or level[j - 1]
    names = [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*levels, strict=True)]
    own = [names[j] for j in columns if j < width]
    return Row(rows[-1].line, "\0".join(names)) if all(own) and len(set(own)) == len(columns) else None


def join_header(rows: list[Row], start: int, shape: Shape, by_rows: bool) -> tuple[range, Row] | None:
    """If the header alone leaves names repeated or empty: the rows that name the columns together, and the names."""
    columns = [j for j in shape.columns if j != shape.first] if shape.has_odd_label(rows[start]) else shape.columns
    named = [j for j in columns if j < rows[start].length]  # R leaves out the name above its row names
    if not named or _join_names([rows[start]], named):
        return None

    def holds_names(i: int) -> bool:
        filled = [text for text in shape.cells(rows[i]) if text]
        words = sum(map(is_word, filled)) if rows[i].extent <= shape.length else 0
        return words >= 2 and words == len(filled) and not is_metadata(filled) and not rows[i].joined.startswith("#")

    first = last = start
    while first and rows[first - 1].line == rows[first].line - 1 and holds_names(first - 1):
        first -= 1
    while not by_rows and last + 1 < len(rows) and holds_names(last + 1) and not is_subheading(rows[last + 1], shape):
        last += 1
    for block in (range(first, start + 1), range(first, last + 1)):
        if len(block) > 1 and (joined := _join_names(rows[block.start : block.stop], columns)):
            if block.stop < len(rows) and rows[block.stop].extent == 1 and columns[0] > 0:  # pandas' name of the index
                joined = Row(joined.line, "\0".join([rows[block.stop].cells[0], *joined.cells[1:]]))
            return block, joined
    return None


def is_subheading(row: Row, shape: Shape) -> bool:
    """Units, or the name of the index, which pandas puts on a line of its own under several header rows."""
    label = "" if shape.first in shape.columns else shape.label(row)
    filled = [text for text in shape.cells(row) if text]
    return all(UNIT.fullmatch(text) for text in [*filled, label] if text) if filled else names_a_label(label)


def describes(row: Row, header: Row, shape: Shape) -> bool:
    """Whether a row of words under the header tells of the columns: questions, types, tickers or codes."""
    cells = shape.cells(row)
    words = [text for text in cells if is_word(text)]
    if 2 * len(words) < len(cells) or 4 * sum(map(is_number, cells)) > len(cells) or any(map(is_measured, words)):
        return False
    repeats = len(set(words)) < len(words) and shape.first in shape.columns and min(map(len, words)) > 3
    return is_metadata(cells) or is_wordier(cells, shape.cells(header)) or repeats or shape.has_odd_label(row)
