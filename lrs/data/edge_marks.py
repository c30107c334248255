"""Which lines of a list of edges are marked as false, since a gold standard may list those pairs too. Internal."""

import re

from lrs.core.errors import InputError
from lrs.core.frames import listed
from lrs.data.numbers import is_missing, is_number, loose_number

# With the words that spreadsheets use in other languages.
_TRUE = {"true", "t", "yes", "y", "x", "present", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant"}
_TRUE |= {"sand", "tosi", "prawda", "pravda", "igaz", "истина", "ja", "oui", "si", "sí", "sì", "sim"}
_FALSE = {"false", "f", "no", "n", "absent", "falsch", "faux", "falso", "onwaar", "falskt", "falsk", "usann"}
_FALSE |= {"epätosi", "fałsz", "nepravda", "hamis", "ложь", "nein", "non", "nee", "nej", "não"}
_FALSE |= {"non-edge", "nonedge", "non_edge", "no edge", "no_edge"}
_OTHER_FACT = re.compile(
    r"direct(ed|ion)|stimulat|activat|inhibit|repress|select|self|(?<![a-z])(sign|lag|delay|id|index|rank|fdr)(?![a-z])"
    r"|^(adj.?)?[pq].?(val|adj|$)",
    re.IGNORECASE,
)
_SAYS_TRUTH = re.compile(r"true|truth|gold|label|class", re.IGNORECASE)
_SAYS_WHETHER = re.compile(rf"{_SAYS_TRUTH.pattern}|edge|link|interact|connect|present|exist", re.IGNORECASE)
_SAYS_HOW_MUCH = re.compile(
    r"weight|strength|value|edge|p?corr?(elation)?|coef(ficient)?|beta|(combined.)?score", re.IGNORECASE
)


def is_mark(cell: str) -> bool:
    """Whether a cell is a number, a missing value, or a word for true or false."""
    return is_number(cell) or is_missing(cell) or cell.lower() in _TRUE or cell.lower() in _FALSE


def says_true(cell: str) -> bool:
    """Whether a cell is anything but zero, a missing value, or a word for false."""
    return not (loose_number(cell) == 0 or is_missing(cell) or cell.lower() in _FALSE)


def marked_false(
    columns: list[list[str]], headings: list[str] | None, names: tuple[int, int], notes: list[str]
) -> set[int]:
    """The lines that the column of marks or weights calls false. `names` are the two columns of the pairs."""
    titles = headings or [""] * len(columns)
    others = [j for j, column in enumerate(columns) if j not in names and not all(map(is_missing, column))]
    others = [j for j in others if not _OTHER_FACT.search(titles[j]) and (j or titles[0] or not headings)]
    levels = {j: set(columns[j]) for j in others if not (j < names[0] and _counts_lines(columns[j]))}
    shown = {j: f"column {j + 1}" + f" ({titles[j]!r})" * bool(titles[j]) for j in levels}
    found: dict[frozenset[int], int] = {}
    for j, false in _false_cells(levels, titles, names[1] + 1).items():
        found.setdefault(frozenset(i for i, cell in enumerate(columns[j]) if cell in false), j)
    if len(found) > 1:
        first, second, *_ = (shown[j] for j in found.values())
        raise InputError(f"{first} and {second} mark different pairs as false; keep only the column that is meant")
    for lines, j in found.items():
        notes.append(f"{len(lines):,} lines that {shown[j]} marks as false are no pairs.")
        return set(lines)
    for j in (j for j in levels if len(levels[j]) == 2 < len(columns[j])):
        held = f"{shown[j]} holds {listed(sorted(levels[j]))}"
        if _SAYS_TRUTH.search(titles[j]) and {"-1", "negative", "neg"} & {cell.lower() for cell in levels[j]}:
            raise InputError(f"{held}, which could be signs or marks; write 0 for a false pair, or name it 'sign'")
        notes.append(f"Although {held}, all lines were taken as pairs.")
    return set()


def _false_cells(levels: dict[int, set[str]], titles: list[str], following: int) -> dict[int, set[str]]:
    """The columns that are likeliest to mark the lines, with their cells that mean false, if they have any."""
    marks = [j for j, own in levels.items() if 2 * sum(map(is_mark, own - {""})) > len(own - {""})]
    binary = [j for j in marks if all(loose_number(cell) in (0, 1) for cell in filter(is_number, levels[j]))]
    weights = [j for j in marks if _SAYS_HOW_MUCH.fullmatch(titles[j])]
    varying = [j for j in marks if len(levels[j]) > 1]
    false = {}
    for j, own in levels.items():
        # Among other things, such as references, a blank marks nothing, and N or F may stand for anything.
        whole = j in binary or j in weights or (j in marks and not any(titles) and "" not in own)
        plain = {cell for cell in own if not is_missing(cell) and (len(cell) > 1 or is_number(cell))}
        false[j] = {cell for cell in (own if whole else plain) if not says_true(cell)}
    chosen = (
        [j for j in binary if _SAYS_WHETHER.search(titles[j]) and j in varying]
        or [j for j in weights if "combined" in titles[j]]  # of STRING, whose other scores are often 0
        or [j for j in binary if false[j]]
        or weights
        or [j for j in levels if j == following and false[j]]
        or (varying if len(varying) == 1 else [])
    )
    return {j: false[j] for j in chosen if false[j]}


def _counts_lines(column: list[str]) -> bool:
    """Whether a column numbers the lines, perhaps with some left out."""
    return 2 < len(column) == len(set(column)) and all(loose_number(cell) % 1 == 0 for cell in column)
