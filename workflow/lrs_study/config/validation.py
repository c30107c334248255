"""Validation helpers that turn an error in config into one line with its location and key."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from lrs.core.errors import InputError, suggest
from lrs.core.settings import first_fault
from lrs_study.config.merging import drop_nulls

_NAME_PATTERN = r"\w[\w.-]{0,79}"


def _normalize_text(value: Any) -> Any:
    """Return `value` as one line. YAML reads a title such as 2024 as a number, and keeps line breaks."""
    return " ".join(str(value).split()) if type(value) in (str, int, float) else value


Text = Annotated[str, Field(min_length=1), BeforeValidator(_normalize_text)]


class StrictModel(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class TitleKeys(StrictModel):
    """The display name of an entry, beside the name that config and paths use."""

    title: Text | None = None


@contextmanager
def prefix_errors(location: str) -> Iterator[None]:
    """Prefix the message of an `InputError` raised in the block with `location`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{location}: {error}") from None


def require_mapping(value: Any) -> Mapping[str, Any]:
    """Return `value`, or raise `InputError` if it is not a mapping."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected keys with values, not {value!r}")
    return value


def validate_keys(values: Mapping[str, Any], valid_keys: Iterable[str]) -> None:
    """Raise `InputError`, with a suggestion, if `values` has a key that is not in `valid_keys`."""
    known = set(valid_keys)
    for key in values:
        if key not in known:
            raise InputError(f"unknown key {key!r}; {suggest(str(key), known)}")


def select_fields(model: type[BaseModel], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the items of `values` that are fields of `model`."""
    return {key: value for key, value in values.items() if key in model.model_fields}


def parse_fields[Model: BaseModel](model: type[Model], values: Mapping[str, Any]) -> Model:
    """Return `model` built from its fields among `values`. The first validation error raises `InputError`."""
    try:
        return model.model_validate(select_fields(model, values))
    except ValidationError as error:
        raise first_fault(error, values) from None


def parse_strictly[Model: BaseModel](model: type[Model], values: Any) -> Model:
    """Return `model` built from `values`, which must be a mapping with no other keys."""
    validate_keys(require_mapping(values), model.model_fields)
    return parse_fields(model, drop_nulls(values))


def validate_name(name: Any, used_names: Collection[str] | None = None) -> str:
    """Return `name` as a string if it is valid as a directory name and, ignoring case, not in `used_names`."""
    if isinstance(name, bool | float):
        raise InputError(f"{name!r} must be put in quotes to be a name")
    if not re.fullmatch(_NAME_PATTERN, str(name)):
        raise InputError(
            f"{name!r} cannot be a name; use up to 80 letters, digits, underscores, dots and dashes, "
            "and start with neither a dot nor a dash"
        )
    if any(str(name).casefold() == other.casefold() for other in used_names or ()):
        raise InputError(f"the name {name!r} is used twice; give each a name or label of its own")
    return str(name)


def find_file(key: str, path: Any) -> str:
    """Return the user's `path` with `~` expanded, or raise `InputError` naming the config `key` if it is no file."""
    if not (expanded := Path(str(path)).expanduser()).is_file():
        raise InputError(f"{key} = {path!r}: no such file (a relative path starts from {Path.cwd()})")
    return str(expanded)
