"""GEO series matrices and GCT files: tables of probes by samples, under lines that describe the samples."""

import re
from collections import defaultdict
from dataclasses import replace

from lrs.core.checks import MAX_Q
from lrs.core.errors import InputError
from lrs.data.delimited import lines_of, records
from lrs.data.grid import CellGrid, Row, check_cells, collect_rows
from lrs.data.options import ReadOptions
from lrs.data.table import check_variable_count

_BEGIN = re.compile(r'^"?!series_matrix_table_begin.*\n?', re.MULTILINE)
_BROKEN_LINE = re.compile(r'\n(?!"?!)')  # a line end that was pasted into a cell
_END = "!series_matrix_table_end"


def is_series_matrix(text: str) -> bool:
    """Whether the text starts as a GEO series matrix does."""
    return re.match(r'\s*"?!(series|sample)_', text, re.IGNORECASE) is not None


def split_series_matrix(text: str, options: ReadOptions, max_q: int = MAX_Q) -> tuple[CellGrid, dict[str, list[str]]]:
    """The table, and each annotation's value for every sample."""
    if options.variables == "columns":
        raise InputError("a GEO series matrix has its variables in rows; leave out `variables`")
    begin, end = _BEGIN.search(text), text.rfind(_END)
    if begin is None or end < begin.end():
        raise InputError(f"the GEO series matrix is cut short, with no {_END}; fetch it again")
    check_cells(text.count("\n"), text.count("\t"))
    description, table = text[: begin.end()], text[begin.end() : text.rfind("\n", 0, end)]
    check_variable_count(table.count("\n"), options, max_q)
    if len(rows := collect_rows(records(lines_of(table), "\t", description.count("\n")))) < 2:
        raise InputError("the GEO series matrix holds no values; use the series' supplementary file")
    return CellGrid(rows, "\t", "."), sample_descriptions(description, rows[0].extent - 1)


def sample_descriptions(description: str, samples: int = 0) -> dict[str, list[str]]:
    """`!Sample_source_name_ch1` is named `source_name`, and a characteristic `tissue: liver` is named `tissue`.

    With two channels, each name also stands with `_ch1` or `_ch2`; a characteristic that both have stands only so.
    """
    found: dict[tuple[str, str], list[str]] = defaultdict(lambda: [""] * samples)
    characteristics = set()
    for line in _BROKEN_LINE.sub(" ", _BEGIN.split(description)[0]).split("\n"):
        if not line.lstrip('"').startswith("!Sample_"):
            continue
        _, (field, *values) = next(records([line], "\t"))
        samples = samples or len(values)
        channel = field[-4:] if field.endswith(("_ch1", "_ch2")) else ""
        field = field.removeprefix("!Sample_").removesuffix(channel)
        for sample, text in enumerate(values[:samples]):
            # Samples need not list their characteristics in the same order, so each cell is filed by its own key.
            key, value = text.split(":", 1) if field.startswith("characteristics") and ":" in text else (field, text)
            if value := value.strip():
                known = found[key.strip(), channel]
                known[sample] = f"{known[sample]}; {value}" if known[sample] else value
                if key != field:
                    characteristics.add(key.strip())
    two_channels = any(channel == "_ch2" for _, channel in found)
    annotations = {key + channel: texts for (key, channel), texts in found.items() if two_channels}
    for (key, channel), texts in found.items():
        shared = (key, "_ch1") in found and (key, "_ch2") in found
        if not shared or (channel == "_ch1" and key not in characteristics):
            annotations[key] = texts
    return annotations


def is_gct(grid: CellGrid) -> bool:
    """Whether the file starts with a GCT version and a line of counts."""
    top = " | ".join(" ".join(row.joined[:5_000].replace("\0", " ").split()) for row in grid.rows[:2])
    return len(grid.rows) >= 4 and re.fullmatch(r"#1\.[23] \| \d+ \d+( \d+ \d+)?", top) is not None


def split_gct(grid: CellGrid, notes: list[str]) -> tuple[CellGrid, dict[str, list[str]]]:
    """The header and the data, with IDs in the first column, and each annotation's value for every sample."""
    _, counts, header, *rows = (row for row in grid.rows if row.extent)
    height, width, *described = map(int, counts.joined.replace("\0", " ").split())
    side, top = described or (1, 0)
    if (len(rows), header.extent) != (top + height, 1 + side + width):
        raise InputError(
            f"{grid.place(counts)} promises {height:,} rows of {width:,} samples, and the GCT file has "
            f"{len(rows) - top:,} of {header.extent - 1 - side:,}; fetch it again, or correct that line"
        )
    annotations = {row.cells[0]: row.padded(header.extent)[1 + side :] for row in rows[:top]}
    if names := [*header.cells[1 : 1 + side], *annotations]:
        notes.append(f"Set aside the GCT file's annotations: {', '.join(map(repr, names))}.")
    kept = [Row(row.line, "\0".join([row.cells[0], *row.cells[1 + side :]])) for row in (header, *rows[top:])]
    return replace(grid, rows=kept), annotations
