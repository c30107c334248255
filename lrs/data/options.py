"""How to read a data file: the reading keys of a `datasets:` entry, which are also the flags of `lrs fit`."""

import codecs
from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from lrs.core.settings import Count, Number

_SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


def _as_name(value: Any) -> Any:
    """YAML turns probe 7892501 into a whole number, which can be undone, and NO or 1.10 into values that cannot."""
    if isinstance(value, bool | float):
        raise ValueError("a name like this must be put in quotes")
    return str(value) if isinstance(value, int) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _three_names(names: tuple[str, ...]) -> tuple[str, ...]:
    if names and not len(names) == len(set(names)) == 3:
        raise ValueError("expected three columns: those of the samples, the variables and the values")
    return names


def _split(value: Any) -> Any:
    """Also `a,b`, as a message or a flag writes a list."""
    parts = [part.strip() for part in value.split(",")] if isinstance(value, str) else _as_list(value)
    return [str(part) if isinstance(part, float) else part for part in parts]


def _text_encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except LookupError, ValueError:
        raise ValueError("not a known encoding; try utf-8, utf-16, cp1252, cp1251, shift_jis or gb18030") from None


def _separator(text: str) -> str:
    character = _SEPARATOR_NAMES.get(text, text)
    if len(character) != 1 or character in '"\r\n':
        raise ValueError("expected comma, semicolon, tab, space or one character")
    return character


def _decimal_mark(text: str) -> str:
    if text not in ("point", "comma", ".", ","):
        raise ValueError("expected point or comma")
    return "." if text in ("point", ".") else ","


Name = Annotated[str, BeforeValidator(_as_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_as_list)]
Codes = Annotated[tuple[Name, ...], BeforeValidator(_split)]


class ReadOptions(BaseModel):
    """What to take from a file, and how to read one that is ambiguous. `None` leaves a matter to the file.

    Each field is a keyword, and is explained in `lrs/data/README.md`.

    Examples
    --------
    >>> ReadOptions(variables="rows", missing_codes=[-99, "ND"], top_variance=100).missing_codes
    ('-99', 'ND')
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    variables: Literal["columns", "rows"] | None = None  # columns, but rows in a GEO series matrix
    pivot: Annotated[Codes, AfterValidator(_three_names)] = ()  # a long table's samples, variables and values
    select: Names = ()  # the variables to keep, in this order
    drop_variables: Names = ()
    rename: dict[Name, Name] = Field(default_factory=dict)  # the other options use the file's names
    select_samples: Names = ()  # by ID, or by number from 1 where there are no IDs
    drop_samples: Names = ()
    drop_samples_where: dict[Name, Names] = Field(default_factory=dict)  # annotation -> values; * stands for any text
    missing_codes: Codes = ()  # numbers or words that stand for a missing value; NAME=NUMBER for one variable
    drop_incomplete: Literal["samples", "variables"] | None = None
    drop_constant: bool = False
    log2: bool = False
    transform: Literal["differences", "log-returns", "log-cpm", "clr"] | None = None
    pseudocount: Annotated[Number, Field(gt=0)] | None = None  # of log-cpm and clr
    dates: Literal["day-first", "month-first", "year-first", "ignore"] | None = None
    top_variance: Annotated[Count, Field(ge=2)] | None = None
    categorical: Names = ()  # annotations whose numbers are categories

    sheet: Name | None = None
    table: Annotated[Count, Field(ge=1)] | None = None  # which of several, one below another
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    decimal: Annotated[str, AfterValidator(_decimal_mark)] | None = None
    skip_rows: Count | None = None  # lines above the table
    header: bool | None = None  # whether the first row holds names
    row_names: bool | None = None  # whether the first column holds names
    keep: Names = ()  # rows or columns that are data, whatever they look like

    def keeps(self, label: str) -> bool:
        """Whether the row or column with this label is the user's to fit or drop, and not the reader's to set aside."""
        named = (self.select, self.select_samples, self.drop_samples, self.drop_variables)
        return any(matching(pattern, [label]) for pattern in self.keep) or any(label in names for names in named)


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """The name that equals `pattern`, or else those that match it, with * for any text and ? for any character."""
    if pattern in names or not {"*", "?"} & set(pattern):
        return [pattern] * (pattern in names)
    return [name for name in names if fnmatchcase(name, pattern.replace("[", "[[]"))]
