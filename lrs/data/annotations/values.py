"""From an annotation's text to numbers or categories."""

import re
from collections import Counter

import numpy as np

from lrs.core.errors import InputError
from lrs.core.frames import listed, option_value
from lrs.data.grid import CellGrid
from lrs.data.numbers import find_decimal_mark, is_missing, is_number, loose_number, parse_number
from lrs.data.options import ReadOptions, matching
from lrs.data.patterns import has_digit
from lrs.result.annotations import spelling_note, usual_spellings

_CATEGORIES = ("none", "-", "--")  # missing among numbers, but a treatment or a test's result among words
_MOST_LEVELS = 12  # numbers that may be the codes of categories
# How sequence archives and cancer registries say that a number is missing.
_NO_NUMBER = re.compile(
    r"\[?(not[ _](available|applicable|collected|provided|reported)|missing(:.*)?)\]?", re.IGNORECASE
)
_QUANTITY = re.compile(
    r"(?:(?P<key>[^\d:]+): *)?(?P<number>[-+]?[\d.,]*\d)(?:[ -]?(?P<unit>(?:[^\W\d]|°)\D{0,15}\d?))?"
)


def typed(
    name: str, texts: list[str], categorical: bool, grid: CellGrid, options: ReadOptions, used: bool, notes: list[str]
) -> np.ndarray:
    """Floats if every value is a number, and otherwise text. Only a column that is `used` gets notes and refusals."""
    said = notes if used else []
    texts = _without_codes(name, texts, options)
    if categorical:
        return _categories(name, [re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts], "", said)
    numbers = ["" if is_missing(text) or _NO_NUMBER.fullmatch(text) else text for text in texts]
    numbers, unit = _without_unit(name, numbers, used)
    numbers = _without_codes(name, numbers, options)
    levels = list(dict.fromkeys(filter(None, numbers)))
    if words := [text for text in levels if not is_number(text)]:
        mixed = f", since it holds {words[0]!r} (if that means missing, use `missing_codes: {option_value(words)}`)"
        if used and len(levels) - len(words) > max(_MOST_LEVELS, len(words)):
            raise InputError(f"{name!r} cannot be read as numbers{mixed}; correct the file")
        if unit or (len(words) > _MOST_LEVELS and all(map(has_digit, words))):
            reason = f", since it has {'a unit and few values' if unit else 'text'} (for a slope, write bare numbers)"
            return _categories(name, texts, reason, said)
        return _categories(name, texts, mixed * (2 * len(words) < len(levels)), said)
    values = _numbers(name, numbers, levels, grid, options)
    coded = 2 < len(levels) <= min(_MOST_LEVELS, len(texts) / 2) and not (np.nan_to_num(values) % 1).any()
    said.append(
        f"Took {name!r} as a number"
        + f", without its unit {unit!r}" * bool(unit)
        + f"; if its values are categories, use `categorical: {option_value([name])}`" * coded
        + "."
    )
    return values


def _without_codes(name: str, texts: list[str], options: ReadOptions) -> list[str]:
    """0 is so often a category that it is a code only where it is given for this column, as `age=0`."""
    given = [code.rpartition("=") for code in options.missing_codes]
    own = [code for pattern, _, code in given if (matching(pattern, [name]) if pattern else loose_number(code) != 0)]
    codes = {loose_number(code) if is_number(code) else code.lower() for code in own}
    return ["" if text.lower() in codes or loose_number(text) in codes else text for text in texts] if codes else texts


def _without_unit(name: str, texts: list[str], used: bool) -> tuple[list[str], str]:
    """45 for `45 years` or `age: 45`, and the unit. A few doses or times keep theirs, and so stay categories."""
    levels = set(texts) - {""}
    parts = {text: found for text in levels if (found := _QUANTITY.fullmatch(text)) and not is_number(text)}
    amounts = {found["number"] for found in parts.values()} | set(filter(is_number, levels))
    if not parts or 2 * len(amounts) <= len(levels) or len({found["key"] for found in parts.values()}) > 1:
        return texts, ""
    units = Counter(parts[text]["unit"] for text in texts if text in parts and parts[text]["unit"])
    kinds = {re.sub(r"^(y|yo|y/o|yrs?|years?([ -]old)?)$", "year", unit.lower().rstrip(".")) for unit in units}
    kinds = {kind.removesuffix("s") if len(kind) > 3 else kind for kind in kinds}
    unit = max(units, key=units.__getitem__, default="")
    if len(amounts) <= min(_MOST_LEVELS, len(texts) / 2) and (unit or not all(map(is_number, amounts))):
        return texts, unit * (len(kinds) == 1)
    if len(kinds) > 1 and used and not all(len(unit) == 1 and unit.isupper() for unit in units):  # plates 1A, 2B
        raise InputError(
            f"{name!r} holds numbers in several units, {listed(list(units))}; convert them to one, or use "
            f"`categorical: {option_value([name])}`"
        )
    return (
        ([parts[text]["number"] if text in parts else text for text in texts], unit) if len(kinds) < 2 else (texts, "")
    )


def _categories(name: str, texts: list[str], reason: str, notes: list[str]) -> np.ndarray:
    present = [text for text in texts if not is_missing(text) or text.lower() in _CATEGORIES]
    spellings = usual_spellings(present)
    levels = {text: spellings.get(text, text) for text in present}
    notes += [spelling_note(name, spellings)] if spellings else []
    distinct = sorted(set(levels.values()))
    notes.append(f"Took {name!r} as {len(distinct):,} categories{reason}: {listed(distinct, 8)}.")
    return np.array([levels.get(text, np.nan) for text in texts], dtype=object)


def _numbers(name: str, texts: list[str], levels: list[str], grid: CellGrid, options: ReadOptions) -> np.ndarray:
    try:
        mark = grid.decimal or find_decimal_mark(((0, text) for text in levels), grid.separator, [])
    except InputError:
        if options.decimal is None:
            raise
        mark = options.decimal
    values = np.array([parse_number(text, mark) for text in texts])
    if faulty := [text for text, value in zip(texts, values, strict=True) if np.isnan(value) and text]:
        raise InputError(f"{faulty[0]!r} in {name!r} has another decimal mark than the rest; correct it")
    return values
