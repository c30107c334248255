"""Reading a user's config, within size limits, and merging it into the paper's."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from lrs.core.errors import InputError

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 32
_TOO_DEEP = f"lists and maps are nested too deeply; the limit is {MAX_DEPTH} levels"
_EXPONENT_PATTERN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$")
_SCALAR_PATTERN = re.compile(r"null$|true$|false$|-?(0|[1-9]\d*)(\.\d+)?$")


def validate_size(config: Any) -> None:
    """Raise `InputError` if `config`, as values or YAML nodes, is too deep or too long once aliases are expanded."""
    size, stack = 0, [(config, 0)]
    while stack:
        value, depth = stack.pop()
        if isinstance(value, yaml.MappingNode | Mapping):
            value = [item for pair in (value.items() if isinstance(value, Mapping) else value.value) for item in pair]
        value = value.value if isinstance(value, yaml.Node) else value
        is_nested = isinstance(value, list | tuple)
        if is_nested and depth >= MAX_DEPTH:
            raise InputError(_TOO_DEEP)
        if (size := size + len(value if is_nested else str(value))) > MAX_CHARACTERS:
            raise InputError(f"with its aliases written out, it is over the limit of {MAX_CHARACTERS:,} characters")
        stack += [(inner, depth + 1) for inner in value] if is_nested else []


class _Loader(yaml.SafeLoader):
    """Keeps keys such as 1.10, 007 and `no` as strings, and rejects a duplicate key."""

    def construct_document(self, node: yaml.Node) -> Any:
        validate_size(node)  # first, since `<<` copies all that it names
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise InputError(f"line {key.start_mark.line + 1}: {key.value!r} is given twice")
                seen.add(key.value)
                key.tag = self.DEFAULT_SCALAR_TAG
        return super().construct_mapping(node, deep)


# YAML 1.1 would read 1e-3 as text.
_Loader.add_implicit_resolver("tag:yaml.org,2002:float", _EXPONENT_PATTERN, list("-+.0123456789"))


def read_config(path: Path) -> dict[str, Any]:
    """Return the config in the YAML or JSON file at `path`. An invalid or oversized file raises `InputError`."""
    try:
        with path.open("rb") as stream:
            if len(text := stream.read(MAX_CHARACTERS + 1)) > MAX_CHARACTERS:
                raise InputError(f"the file is over the limit of {MAX_CHARACTERS:,} bytes")
        validate_size(config := json.loads(text) if path.suffix == ".json" else yaml.load(text, _Loader))
        if not isinstance(config or {}, dict):
            raise InputError("expected keys with values")
    except (OSError, ValueError, RecursionError, yaml.YAMLError) as error:
        cause = _TOO_DEEP if isinstance(error, RecursionError) else " ".join(str(error).split())
        raise InputError(f"{path}: {cause}") from None
    return dict(config or {})


def convert_scalars(value: Any) -> Any:
    """Return `value` with numbers, booleans and `null` parsed. Snakemake leaves those of `--config` as strings."""
    validate_size(value)
    return _convert_scalars(value)


def _convert_scalars(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _convert_scalars(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_convert_scalars, value))
    if isinstance(value, str) and (_SCALAR_PATTERN.match(value) or _EXPONENT_PATTERN.match(value)):
        return yaml.load(value, _Loader)
    return value


def _changes_kind(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    return "kind" in new and new["kind"] != old.get("kind")


def merge_config(base: Mapping[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` updated by `override`, key by key. A part of another `kind` replaces the old part whole."""
    merged = dict(base)
    for key, new in override.items():
        old = merged.get(key)
        if isinstance(new, Mapping) and key != "options":
            merged[key] = merge_config(old if isinstance(old, Mapping) and not _changes_kind(old, new) else {}, new)
        else:
            merged[key] = new
    return merged


def drop_nulls(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return `values` without the keys that are set to None."""
    return {key: value for key, value in values.items() if value is not None}
