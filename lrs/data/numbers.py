"""Numbers as people and spreadsheets write them, and which mark is a file's decimal mark."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from lrs.core.errors import InputError

_MISSING = {"", "na", "n/a", "n.a.", "nan", "<na>", "null", "none", "-", "--", ".", "..", "?", "#n/a"}
_MISSING |= {"#null!", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz_")}  # SPSS; Stata and SAS
_THOUSANDS = {".": r"[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+", ",": r"[1-9]\d{0,2}(?:\.\d{3})+"}
_WRITTEN = {
    mark: re.compile(
        r"(?P<open>\()?(?P<sign>[-+])? ?(?:[$€£¥] ?(?P<inner_sign>-)?)?(?=[.,]?\d)"
        rf"(?P<whole>{_THOUSANDS[mark]}|[1-9]\d{{0,2}}(?:[ ']\d{{3}})+|\d*)(?:[{mark}](?P<fraction>\d*))?"
        r"(?:(?:[eE]|[dD](?=[-+]))(?P<exponent>[-+]?\d+))?(?: ?(?:(?P<percent>%)|[$€£¥]))?"
        r"(?(open)\)|(?(sign)|(?P<trailing_sign>-)?))"
    )
    for mark in ".,"
}
_DIGIT = re.compile(r"\d")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")
_CELLS_TO_WEIGH = 50_000
_ENOUGH_VOTES = 500


def parse_number(text: str, mark: str) -> float:
    """The value of a cell, given the decimal mark; NaN if it holds no number."""
    if ("," if mark == "." else ".") not in text and "_" not in text:
        try:
            return float(text if mark == "." else text.replace(",", "."))
        except ValueError:
            pass
    if not _DIGIT.search(text):
        return math.nan
    # Only spaces and full-width forms are folded: a superscript is a power or a footnote, and not a digit.
    plain = re.sub(r"[\s\uff01-\uff5e]", lambda found: unicodedata.normalize("NFKC", found[0]), text)
    if (written := _WRITTEN[mark].fullmatch(plain.translate(_TYPOGRAPHY))) is None:
        return math.nan
    whole = re.sub(r"\D", "", written["whole"])
    if written["exponent"] and whole != written["whole"]:
        return math.nan  # nobody groups thousands before an exponent
    value = float(f"{whole}.{written['fraction'] or 0}e{written['exponent'] or 0}")
    negative = written["open"] or "-" in written.group("sign", "inner_sign", "trailing_sign")
    return (-value if negative else value) / (100 if written["percent"] else 1)


def parse_numbers(texts: list[str], mark: str) -> list[float]:
    """`parse_number` of each cell, several times faster if all are plain numbers."""
    if mark == "." and "_" not in "".join(texts):
        with suppress(ValueError):
            return list(map(float, texts))
    return [parse_number(text, mark) for text in texts]


def loose_number(text: str) -> float:
    """The value of a cell under whichever decimal mark gives one."""
    value = parse_number(text, ".")
    return parse_number(text, ",") if math.isnan(value) and ("," in text or "." in text) else value


def is_number(text: str) -> bool:
    """Whether a cell is a finite number under either decimal mark."""
    return math.isfinite(loose_number(text))


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or a usual spelling of a missing value."""
    return text.lower() in _MISSING


def is_word(text: str) -> bool:
    """Whether a cell is neither a number nor missing."""
    return not is_missing(text) and not is_number(text)


def find_decimal_mark(cells: Iterable[tuple[int, str]], separator: str | None, notes: list[str]) -> str:
    """The mark that most cells (column, text) need. One such as 1.234, which reads both ways, has no vote."""
    votes: Counter[str] = Counter()
    doubtful, doubtful_columns, whole_columns = [], set(), set()
    for column, text in islice(cells, _CELLS_TO_WEIGH):
        values = {mark: value for mark in ".," if not math.isnan(value := parse_number(text, mark))}
        if len(values) == 1:
            votes.update(values.keys())
        elif len(set(values.values())) == 2:
            doubtful.append(text)
            doubtful_columns.add(column)
        elif values:
            whole_columns.add(column)
        if votes.total() >= _ENOUGH_VOTES:
            break
    if votes:
        return votes.most_common(1)[0][0]
    customary = "," if separator == ";" else "."
    if not doubtful or (separator == "," and not any("," in text for text in doubtful)):
        return customary
    example = next((text for text in doubtful if customary not in text), doubtful[0])
    # In a column with 987, a cell 1.234 may well be a thousand and more.
    if customary not in example or doubtful_columns & whole_columns:
        raise InputError(
            f"{example!r} is {parse_number(example, '.'):g} with `decimal: point` and {parse_number(example, ','):g} "
            "with `decimal: comma`; say which"
        )
    notes.append(f"Read {example!r} as {parse_number(example, customary):g}; if that is wrong, set `decimal`.")
    return customary
