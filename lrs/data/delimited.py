"""Text tables: finding the separator, and splitting lines into cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from lrs.core.errors import InputError
from lrs.data.grid import CellGrid, check_cells, collect_rows
from lrs.data.numbers import is_number
from lrs.data.options import ReadOptions

SEPARATORS = "\t;|, "  # a tie goes to the earlier
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*?\n', re.IGNORECASE)
_LONGEST_LINE = 20_000_000


def lines_of(text: str) -> Iterator[str]:
    """The lines with their ends, one at a time."""
    for line in _LINE.finditer(text):
        if len(line[0]) > _LONGEST_LINE:
            raise InputError(f"a line is over the limit of {_LONGEST_LINE:,} characters")
        yield line[0]


def split_text(
    text: str, options: ReadOptions, find_separator: Callable[[Iterable[str]], str] | None = None
) -> CellGrid:
    """The cells of a CSV, TSV or space-separated file. By default the separator is found from the numbers."""
    find_separator = find_separator or _find_separator
    hint = _EXCEL_HINT.match(text)
    skipped = max(options.skip_rows or 0, 1 if hint else 0)
    check_cells(text.count("\n"), 0)
    separator = options.separator or (hint[1] if hint else find_separator(islice(lines_of(text), skipped, None)))
    check_cells(0, text.count(separator) if separator != " " else 0)
    return CellGrid(collect_rows(records(islice(lines_of(text), skipped, None), separator, skipped)), separator)


def records(lines: Iterable[str], separator: str, lines_above: int = 0) -> Iterator[tuple[int, list[str]]]:
    """The cells of each record, with the number of the line that it starts on."""
    lines = (line.replace("\t", " ").strip() + "\n" for line in lines) if separator == " " else lines
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), lines_above + 1
    try:
        for cells in reader:
            last = lines_above + reader.line_num
            swallowed = (part for cell in cells for part in cell.split("\n")[1:])
            if last > line and any(sum(map(is_number, part.split(separator))) >= 2 for part in swallowed):
                raise InputError(f"line {line} opens a quotation mark that it does not close")
            yield line, cells
            line = last + 1
    except csv.Error:
        raise InputError(f"line {line} has an open quotation mark or an overlong cell; check `separator`") from None


def _find_separator(lines: Iterable[str]) -> str:
    """The separator that leaves the most digits in cells that are numbers."""
    whole = list(islice((line for line in lines if line.strip()), 300))[-40:]
    digits = {each: sum(_digits_in_numbers(line[:2000].strip("\n"), each) for line in whole) for each in SEPARATORS}
    best = max(digits, key=digits.__getitem__)
    # A cell may hold a list, such as a gene's exons, with more digits than all the rest; but lists vary in length.
    steady = {each: len({line.count(each) for line in whole if line[0] != "#"}) == 1 for each in ("\t", best)}
    return "\t" if digits["\t"] and steady["\t"] and not steady[best] else best


def _digits_in_numbers(line: str, separator: str) -> int:
    if separator == " ":
        line = re.sub(r" *([\t;|,]) *", r"\1", line).strip()  # padding around another separator does not count
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell.strip())) if len(cells) > 1 else 0
