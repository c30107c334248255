"""A scenario's `sweep`: its grid of points, and the name that each value has in a path and in a table."""

import hashlib
import json
import re
from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import Any

from lrs.core.errors import InputError, suggest
from lrs_study.config.merging import convert_scalars, drop_nulls, merge_config
from lrs_study.config.validation import TitleKeys, parse_fields, prefix_errors, require_mapping, validate_keys

SweepPoint = dict[str, Any]  # a value for each swept key, in the order of config

_KEY_PATTERN = re.compile(r"\w{1,40}(\.\w{1,40}){0,2}", re.ASCII)
_PATH_SAFE_PATTERN = re.compile(
    r"[a-z][a-z0-9_.-]*"
)  # no capitals, which a file system may not tell from small letters
_MAX_SLUG_LENGTH = 60
_NESTED_KEYS = ("low_rank", "residual", "distribution", "gaps", "outliers", "groups", "options")
_UNSWEEPABLE_KEYS = {
    "estimators": "list them all under estimators",
    "replicates": "give the largest number",
    "on_failure": "it changes no result",
    "threads": "it changes no result",
    "graph": "it changes no fit",
    "sweep_metrics": "it changes no result",
    "title": "it changes no result",
    "sweep": "list its keys side by side",
}


def get_root_key(key: str) -> str:
    """Return the part of `key` before any dot: `residual` for `residual.correlation`."""
    return key.partition(".")[0]


def get_column_name(key: str) -> str:
    """Return the name of the swept `key`'s column in a table."""
    return "settings.rank" if key == "rank" else key  # `rank` is a metric


def _format_scalar(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"  # the digits that a table keeps
    return value if isinstance(value, str) else json.dumps(value)


def _format_value(value: Any) -> str:
    """Return `value` in the style of one-line YAML."""
    if isinstance(value, Mapping):
        keys = sorted(value, key=lambda key: (key != "kind", key))
        return "{" + ", ".join(f"{key}: {_format_value(value[key])}" for key in keys) + "}"
    return f"[{', '.join(map(_format_value, value))}]" if isinstance(value, list) else _format_scalar(value)


def to_table_value(value: Any) -> str | float:
    """Return `value` as a table holds it: a number unchanged, and anything else as text."""
    return value if isinstance(value, int | float) and not isinstance(value, bool) else _format_value(value)


def _is_path_safe(value: Any) -> bool:
    return (
        bool(_PATH_SAFE_PATTERN.fullmatch(value)) if isinstance(value, str) else not isinstance(value, list | Mapping)
    )


def slugify(value: Any) -> str:
    """Return `value` for a directory name, such as `0.3`, `8,4` or `kind=ar1,correlation=0.5`.

    A hash of the value is appended if that form loses information.
    """
    items = [*value, *value.values()] if isinstance(value, Mapping) else value if isinstance(value, list) else [value]
    text = _format_value(value)
    name = re.sub(r"[^\w.,=+-]+", "_", text.strip("[]{}").replace(", ", ",").replace(": ", "="), flags=re.ASCII)
    if items and all(map(_is_path_safe, items)) and len(name) <= _MAX_SLUG_LENGTH and not name.endswith("."):
        return name
    return f"{name[:_MAX_SLUG_LENGTH]}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def get_path_suffix(point: SweepPoint, keys: Iterable[str]) -> str:
    """Return the directories that `keys` of `point` add to a path, each after a slash, sorted by key."""
    return "".join(f"/{key}={slugify(point[key])}" for key in sorted(keys))


def _validate_key(key: str, valid_keys: Collection[str]) -> None:
    root_key = get_root_key(key)
    if root_key in _UNSWEEPABLE_KEYS:
        raise InputError(f"{root_key} cannot be swept; {_UNSWEEPABLE_KEYS[root_key]}")
    if root_key not in valid_keys:
        suggestion = suggest(root_key, set(valid_keys).difference(_UNSWEEPABLE_KEYS))
        raise InputError(f"unknown key {root_key!r}; {suggestion}")
    if not _KEY_PATTERN.fullmatch(key) or ("." in key and root_key not in _NESTED_KEYS):
        raise InputError(
            f"unknown key {key!r}; only {', '.join(_NESTED_KEYS)} have keys within them, named after a dot"
        )


def _validate_values(key: str, values: Any) -> None:
    if not isinstance(values, list) or not values:
        raise InputError(f"expected a list of one or more values, not {values!r}")
    seen = set()
    for value in values:
        if key in ("q", "n") and isinstance(value, list):
            raise InputError(f"expected one size for each value, not {value!r}")
        if slugify(value) in seen:
            raise InputError(f"the value {_format_value(value)} is given twice")
        seen.add(slugify(value))


def parse_sweep(raw_sweep: Any, valid_keys: Collection[str]) -> dict[str, list[Any]]:
    """Return the values of each key of `raw_sweep`. `valid_keys` are the keys of a scenario and the settings."""
    sweep = {}
    for key, values in convert_scalars(drop_nulls(require_mapping(raw_sweep))).items():
        _validate_key(key, valid_keys)
        with prefix_errors(key):
            if isinstance(values, Mapping) and values.keys() & {"values", "title"}:
                validate_keys(values, ["values", "title"])
                parse_fields(TitleKeys, values)
                values = values.get("values")
            _validate_values(key, values)
        sweep[key] = values
    return sweep


def get_key_titles(raw_sweep: Mapping[str, Any]) -> dict[str, str]:
    """Return the titles of the keys of a valid `raw_sweep`, by column name."""
    titles = {
        get_column_name(key): parse_fields(TitleKeys, entry).title
        for key, entry in raw_sweep.items()
        if isinstance(entry, Mapping)
    }
    return drop_nulls(titles)


def list_points(sweep: Mapping[str, list[Any]]) -> list[SweepPoint]:
    """Return every combination of the values of `sweep`. An empty sweep has one empty point."""
    return [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]


def _set_value(values: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    outer, dot, inner = key.partition(".")
    old = values.get(outer)
    if not dot:
        return drop_nulls(merge_config(values, {outer: value}))
    keys = old if isinstance(old, Mapping) else {"kind": old} if isinstance(old, str) else {}
    return {**values, outer: _set_value(keys, inner, value)}


def apply_point(values: Mapping[str, Any], point: SweepPoint) -> dict[str, Any]:
    """Return the keys `values` of a scenario or an estimator, overridden by those of `point`."""
    updated = dict(values)
    for key in sorted(point):  # a whole part comes before the keys within it
        updated = _set_value(updated, key, point[key])
    return updated


def describe_point(point: SweepPoint) -> str:
    """Return `point` as text for an error message."""
    return ", ".join(f"{key} = {_format_value(value)}" for key, value in point.items())
