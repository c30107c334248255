"""Excel workbooks: choosing the sheet, and its cells as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import openpyxl

from lrs.core.errors import InputError, suggest
from lrs.core.frames import listed
from lrs.data.grid import CellGrid, cell_text, check_cells, collect_rows
from lrs.data.numbers import find_decimal_mark, is_number, is_word
from lrs.data.options import ReadOptions
from lrs.data.source import check_bytes

MAX_UNPACKED_BYTES = 250_000_000
# The place and saved value of a formula that does not give text. openpyxl shows a formula or its value, never both.
_FORMULA = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v>([^<]*))?')


def read_sheet(
    data: bytes, options: ReadOptions, notes: list[str], count_names: Callable[[Iterable[str]], int] | None = None
) -> CellGrid:
    """The cells of the chosen sheet, or of the only one with a table. Formulas give their stored values.

    With `count_names`, the table is one of words, and is known by the names that this counts among its cells.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it drops
            book = _open(data, notes)
            sheet = _named_sheet(book, count_names, notes) if count_names else _choose_sheet(book, options.sheet, notes)
            records = [(line, values) for line, values in _rows(sheet) if line > (options.skip_rows or 0)]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError("the workbook is damaged; open it and save it again as .xlsx or CSV") from error
    typed = ((j, value.strip()) for _, values in records for j, value in enumerate(values) if isinstance(value, str))
    mark = options.decimal or find_decimal_mark(typed, None, notes)
    rows = collect_rows((line, [cell_text(value, mark) for value in values]) for line, values in records)
    return CellGrid(rows, None, mark)


def _open(data: bytes, notes: list[str]) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in (parts := archive.namelist()):
            raise InputError("this archive is not an .xlsx workbook; unpack it, or save the table as CSV or .xlsx")
        check_bytes(sum(part.file_size for part in archive.infolist()), MAX_UNPACKED_BYTES, "the unpacked workbook")
        formulas = [found for part in parts if "worksheets/" in part for found in _FORMULA.findall(archive.read(part))]
    # A program that writes formulas cannot work them out, and leaves their values empty, or all 0.
    zeros = len(formulas) > 2 and all(value == b"0" for _, value in formulas)
    if unsaved := [cell.decode() for cell, value in formulas if zeros or not value]:
        notes.append(f"Formulas have no saved value in {listed(unsaved, 3)}; open the workbook in Excel and save it.")
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)


def _choose_sheet(book: Any, wanted: str | None, notes: list[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted not in (None, *sheets):
        raise InputError(f"there is no sheet {wanted!r}; {suggest(str(wanted), sheets)}")
    if wanted is not None or len(sheets) == 1:
        return sheets.get(wanted, book.worksheets[0])
    tables = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible" and _has_table(sheet)]
    if len(tables) != 1:
        found = f"sheets {listed(tables)} each hold" if tables else f"none of the sheets {listed(list(sheets))} holds"
        raise InputError(f"{found} a table of numbers; choose one with `sheet`")
    notes.append(f"Read sheet {tables[0]!r}, the only one with a table of numbers.")
    return sheets[tables[0]]


def _named_sheet(book: Any, count_names: Callable[[Iterable[str]], int], notes: list[str]) -> Any:
    """The sheet that holds the names. The data's own sheet holds them too, but has no words below and beside them."""
    found = {}
    for sheet in book.worksheets if len(book.worksheets) > 1 else ():
        rows = [[cell_text(value, ".").strip() for value in values] for _, values in islice(_rows(sheet), 2_000)]
        if rows and sheet.sheet_state == "visible":
            words = sum(is_word(cell) for row in rows[1:] for cell in row[1:])
            found[sheet.title] = count_names(cell for row in rows for cell in row), words > 0
    able = [title for title, (names, _) in found.items() if 2 * names >= max(names for names, _ in found.values())]
    able = [title for title in able if found[title][1]] or able
    if len(able) > 1:
        raise InputError(f"sheets {listed(able)} could each be meant; save the right one as a file of its own")
    notes += [f"Read sheet {able[0]!r}."] if len(found) > 1 else []
    return book[able[0]] if able else book.worksheets[0]


def _has_table(sheet: Any) -> bool:
    counts = (sum(is_number(cell_text(value, ".")) for value in values) for _, values in islice(_rows(sheet), 200))
    return sum(count >= 2 for count in counts) >= 2


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    total = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        check_cells(line, total := total + len(row))
        if any(value is not None for value in row):
            yield line, list(row)
