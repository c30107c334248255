"""Which columns label the rows (text, IDs, dates, row numbers) and are not measurements."""

import re

import numpy as np

from lrs.core.types import Array
from lrs.data.names import IDENTIFIER, ITEM, REMARK, SEQUENCE, names_a_label
from lrs.data.numbers import is_missing

ROW_NUMBERS = "row numbers"
_FEWEST_TO_COUNT = 5  # a shorter run such as 1, 2, 3 may be chance
_QUANTITY = re.compile(r"[<>≤≥~≈] ?[-+]?[.,]?\d.*|[-+]?(\d+[.,]\d+ ?|\d+ )[^\d.,]{1,12}|[-+]?\d+[.,]\d+([eE][-+]?\d+)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])?|(0?[1-9]|1[0-2])\.(19|20)\d\d")


def is_measured(text: str) -> bool:
    """Whether text such as "1.5 kg" or "<0.1" is a measurement in need of repair."""
    return _QUANTITY.fullmatch(text) is not None


def may_be_label(name: str, first_text: str, values: Array) -> bool:
    """A quick test that spares measurements from having all their text fetched."""
    counts = not name and first_text in ("0", "1")
    return counts or names_a_label(name) or bool(_COMPACT_DATE.fullmatch(first_text) or np.isnan(values).all())


def label_kind(name: str, texts: list[str], values: Array, leading: bool) -> str | None:
    """What a column holds if it is no measurement. `leading` is true for the first column."""
    known = values[~np.isnan(values)]
    words = [text for text, value in zip(texts, values, strict=True) if np.isnan(value) and not is_missing(text)]
    if not len(known):
        measured = 2 * sum(map(is_measured, words)) >= len(words)  # an empty column is one too
        return None if measured and name and not REMARK.fullmatch(name) else "text"
    finite = known[np.isfinite(known)]
    whole, dated = not (finite % 1).any(), all(map(_COMPACT_DATE.fullmatch, texts))
    # Times may have been shuffled, and are then known by their spelling or their even steps.
    even = np.allclose(np.diff(np.sort(finite), 2), 0)
    shuffled = len(set(finite)) == len(texts) >= _FEWEST_TO_COUNT and (dated or even)
    in_order = not words and len(finite) > 1 and (runs_in_order(finite) or shuffled)
    counts = len(known) == len(values) and known[0] in (0, 1) and (np.diff(finite) == 1).all()
    if counts and (leading or not name) and len(known) >= _FEWEST_TO_COUNT:
        return ROW_NUMBERS
    if IDENTIFIER.fullmatch(name) and (whole or in_order):
        return "IDs or dates"
    if SEQUENCE.fullmatch(name) and in_order and (whole or len(name) > 1):
        return "a sequence"
    if in_order and dated:
        return "dates"
    if not whole:
        return None
    if ITEM.fullmatch(name) and len(set(texts)) == len(texts):
        return "IDs"
    if leading and len(words) > max(1, len(known)) and len(set(words)) > len(words) / 2:
        return "text"
    padded = len({len(text) for text in texts}) == 1 and any(re.fullmatch(r"0\d+", text) for text in texts)
    return "IDs" if padded and not words else None


def runs_in_order(values: Array) -> bool:
    """Whether each value is above the last, or each below it. Internal."""
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def rises_like_an_id(values: Array) -> bool:
    """Whether a column is many numbers, each above the last."""
    return len(values) >= 2 * _FEWEST_TO_COUNT and runs_in_order(values) and bool(values[-1] > values[0])
