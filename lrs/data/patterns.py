"""The pattern that a table's labels follow, and the labels at either end that break it."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath

MOST_EXTRA = 12  # at either end; a longer run is a second kind of sample or variable
_WINDOW = 100  # the labels at each end that show the pattern
_MONTHS = "january february march april may june july august september october november december"
MONTHS = [name[:3] for name in _MONTHS.split()]
_MONTH = rf"({'|'.join(MONTHS)})[a-z]*\.?"
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}"  # 31/01/2024
    r"|\d\d?:\d\d"  # 09:30
    r"|(1[789]|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?(?!\d)"  # 2024, 202401, 2024-01, 2024Q1
    r"|(\d\d?|[qh][1-4])[-/. ](19|20)\d\d(?!\d)"  # 01/2024, Q1 2024
    rf"|([a-z]{{3,9}},? )?(\d\d?[-/. ]*)?{_MONTH}[-/. ]+\d",  # Jan-24, Wed 31 January 2024
    re.IGNORECASE,
)
_MONTH_ALONE = re.compile("|".join(f"{name[:3]}({name[3:]})?" for name in _MONTHS.split()), re.IGNORECASE)
_OTHER_WORD = re.compile(rf"(?<![a-z])(?!{_MONTH}|mon|tue|wed|thu|fri|sat|sun|utc|gmt)[a-z]{{3}}", re.IGNORECASE)


def is_date(label: str) -> bool:
    """Whether a label is a year, a month, a day or a time, without further words."""
    return bool(_MONTH_ALONE.fullmatch(label) or (_DATE.match(label) and not _OTHER_WORD.search(label)))


def period(label: str) -> str:
    """`year` for a bare year, `shorter` for any other date, and nothing for a label that is no date."""
    return "" if not is_date(label) else "year" if len(label) == 4 and label.isdigit() else "shorter"


def has_digit(label: str) -> bool:
    """Whether a label is numbered, as most IDs are and most headings are not."""
    return any(map(str.isdigit, label))


def form(label: str) -> str:
    """A label with `a` for each run of letters and `9` for each run of digits: `a_9` for `mouse_12`."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", label))


def are_dates(labels: Sequence[str]) -> bool:
    """Whether nearly all of these labels are dates."""
    spaced = labels[:: max(1, len(labels) // _WINDOW)]
    return len(spaced) >= 2 and sum(map(is_date, spaced)) >= 0.8 * len(spaced)


def regular_span(labels: Sequence[str]) -> range | None:
    """The positions left once labels that break the pattern are cut from both ends; None if there is no pattern.

    A pattern is being a date, having a numbered form or a file extension in common, or just being numbered.
    """
    ends = [*labels[:_WINDOW], *labels[_WINDOW:][-_WINDOW:]]
    traits: list[list[object]] = [
        [period(label) for label in ends],
        [has_digit(label) and form(label) for label in ends],
        [PurePosixPath(label).suffix for label in ends],
        [has_digit(label) for label in ends],
    ]
    for trait in traits:
        fewest = max(3 if trait is traits[0] else 2, 0.4 * len(ends))  # Jan and May are also names
        for usual, count in Counter(filter(None, trait)).most_common(1):
            head, tail = trait.index(usual), trait[::-1].index(usual)
            if count >= max(fewest, 0.8 * (len(ends) - head - tail)) and max(head, tail) <= MOST_EXTRA:
                return range(head, len(labels) - tail)
    return None
