"""The JSON schema of a config file, for editors. To renew it:

python -m lrs_study.config.json_schema > workflow/schemas/config.schema.json
"""

import json
from typing import Any

from pydantic import BaseModel

from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs.data.options import ReadOptions
from lrs_study.config.datasets import DatasetKeys, HiddenFactorKeys, SplitKeys
from lrs_study.config.parts import CONTAMINATION, KINDS, GroupKeys
from lrs_study.config.presentation import TableKeys
from lrs_study.config.scenarios import ScenarioKeys
from lrs_study.config.schema import StudyKeys

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_OMITTED = ("title", "default", "propertyNames", "minLength")  # a default may depend on the place and the estimator
_TEXT = {"type": ["string", "number"]}  # YAML reads some names as numbers


def _build_union(*choices: Any) -> dict[str, Any]:
    return {"anyOf": list(choices)}


def _relax_schema(schema: Any) -> Any:
    """Return pydantic's `schema` widened to what users may write: one value stands for a list of one."""
    if not isinstance(schema, dict):
        return list(map(_relax_schema, schema)) if isinstance(schema, list) else schema
    relaxed = {_BOUNDS.get(key, key): _relax_schema(value) for key, value in schema.items() if key not in _OMITTED}
    return (
        _TEXT
        if relaxed == {"type": "string"}
        else _build_union(relaxed, relaxed["items"])
        if "items" in relaxed
        else relaxed
    )


def _build_object_schema(*models: type[BaseModel], **overrides: Any) -> dict[str, Any]:
    """Return the schema of the fields of `models` and `overrides`.

    Files are merged, so any key may be absent or null.
    """
    keys = {
        key: _relax_schema(schema)
        for model in models
        for key, schema in model.model_json_schema()["properties"].items()
    }
    keys |= {key: {"$ref": f"#/$defs/{key}"} for key in Settings.model_fields if Settings in models} | overrides
    nullable = {key: _build_union(schema, {"type": "null"}) for key, schema in keys.items()}
    return {"type": "object", "properties": nullable, "additionalProperties": False}


def build_config_schema() -> str:
    """Return the schema as JSON text, with a line for each kind of entry."""
    method = _build_union({"enum": list(ESTIMATORS)}, {"type": "string", "pattern": ":"})
    estimator, list_keys = {"$ref": "#/$defs/estimator"}, ("estimators", "held_out", "compare")
    list_schemas = dict.fromkeys(list_keys, _relax_schema({"type": "array", "items": estimator}))
    parts = {name: _build_object_schema(model) for name, model in CONTAMINATION.items()} | {
        "groups": _build_object_schema(GroupKeys)
    }
    for name, kinds in KINDS.items():
        parts[name] = _build_union(
            {"enum": list(kinds)},
            *(_build_object_schema(definition, kind={"const": kind}) for kind, definition in kinds.items()),
        )
    titled = _build_object_schema(title=_TEXT, values={"type": "array"})
    sweep = {"type": "object", "additionalProperties": _build_union({"type": ["array", "null"]}, titled)}
    splits = _build_object_schema(SplitKeys, estimators=list_schemas["estimators"])
    hidden = _build_union({"type": "integer"}, _build_object_schema(HiddenFactorKeys))
    entries = {
        "estimator": _build_union(
            method, _build_object_schema(Settings, method=method, label=_TEXT, title=_TEXT, conda=_TEXT)
        ),
        "scenarios": _build_object_schema(
            ScenarioKeys, Settings, estimators=list_schemas["estimators"], sweep=sweep, title=_TEXT, **parts
        ),
        "datasets": _build_object_schema(
            DatasetKeys, ReadOptions, Settings, splits=splits, hidden_factors=hidden, title=_TEXT, **list_schemas
        ),
        "tables": _build_object_schema(TableKeys),
    }
    sections = {
        key: {"type": "object", "additionalProperties": _build_union({"$ref": f"#/$defs/{key}"}, {"type": "null"})}
        for key in ("scenarios", "datasets", "tables")
    }
    top = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | _build_object_schema(
        StudyKeys, Settings, **sections
    )
    settings = {
        key: _relax_schema(definition) for key, definition in Settings.model_json_schema()["properties"].items()
    }
    text = json.dumps(top | {"$defs": settings | entries}, sort_keys=True)
    for key in (*entries, "$schema"):
        text = text.replace(f', "{key}": ', f',\n"{key}": ')
    return text


if __name__ == "__main__":
    print(build_config_schema())
