"""Parsing a list of estimators in config."""

from collections.abc import Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from lrs.core.entry import Estimator
from lrs.core.errors import InputError
from lrs.core.registry import ESTIMATORS, find_estimator
from lrs.core.settings import Count, Settings
from lrs_study.config.merging import drop_nulls
from lrs_study.config.parts import ONE_OR_MORE, PositiveCount
from lrs_study.config.sweeps import SweepPoint, apply_point, get_path_suffix, get_root_key
from lrs_study.config.validation import (
    StrictModel,
    TitleKeys,
    find_file,
    parse_fields,
    prefix_errors,
    require_mapping,
    select_fields,
    validate_keys,
    validate_name,
)
from lrs_study.design import EstimatorSpec

USE_CONDA = ContextVar("use_conda", default=False)  # set by `load_study`
ESTIMATOR_KEYS = ("label", "title", "method", "conda")

Sizes = Annotated[list[Annotated[Count, Field(ge=2)]], ONE_OR_MORE, Field(min_length=1)]
Estimators = Annotated[tuple[Any, ...], ONE_OR_MORE]


class InheritedKeys(StrictModel):
    """Keys that a scenario or data set takes from the top level unless it has its own, as it does the settings."""

    seed: Count = 0
    replicates: Annotated[PositiveCount, Field(le=100_000)] = 20


def _rejects_options(estimator: Estimator, options: Mapping[str, Any]) -> bool:
    try:
        estimator.check(Settings(options=dict(options)))
    except InputError:
        return True
    return False


def _follows_sweep(key: str, estimator: Estimator, overrides: Mapping[str, Any], inherited: Mapping[str, Any]) -> bool:
    """Return whether the swept `key` applies to `estimator`: it reads that setting, and `overrides` do not set it."""
    if get_root_key(key) not in estimator.settings:
        return False
    if key == get_root_key(key):
        return key not in overrides
    option, options = key.split(".")[1], require_mapping({**inherited, **overrides}.get("options", {}))
    is_unused = _rejects_options(estimator, {**options, option: 0}) and not _rejects_options(estimator, options)
    return option not in overrides.get("options", {}) and not is_unused


def _parse_estimator(
    value: Any, inherited: Mapping[str, Any], used_labels: Mapping[str, EstimatorSpec], point: SweepPoint
) -> EstimatorSpec:
    raw_keys = {"method": value} if isinstance(value, str) else require_mapping(value)
    validate_keys(raw_keys, [*ESTIMATOR_KEYS, *Settings.model_fields])
    values = drop_nulls(raw_keys)
    if "method" not in values:
        raise InputError(f"the key 'method' is missing from {dict(raw_keys)}")
    method = str(values["method"])
    estimator = find_estimator(method)
    label = validate_name(values.get("label", method.rpartition(":")[2]), used_labels)
    with prefix_errors(label):
        for key in select_fields(Settings, values):
            if key not in estimator.settings:
                raise InputError(f"{key} has no effect on {method}, which uses {', '.join(estimator.settings)}")
        if label in ESTIMATORS and label != method:
            raise InputError(f"the label {label!r} is the name of another estimator")
        swept = {key: point[key] for key in point if _follows_sweep(key, estimator, values, inherited)}
        settings = parse_fields(Settings, apply_point({**inherited, **values}, swept))
        title = parse_fields(TitleKeys, values).title
        conda = str(Path(find_file("conda", values["conda"])).resolve()) if "conda" in values else None
    # Under `--sdm conda`, the libraries of an estimator that has its own environment need not be in this one.
    if not (USE_CONDA.get() and (conda or getattr(estimator, "environment", None))):
        estimator.check(settings)
    elif hasattr(estimator, "check_without_r"):
        estimator.check_without_r(settings)
    return EstimatorSpec(
        label, method, estimator.resolve(settings), get_path_suffix(swept, swept), conda=conda, title=title
    )


def parse_estimators(
    key: str, values: tuple[Any, ...], inherited: Mapping[str, Any], point: SweepPoint | None = None
) -> dict[str, EstimatorSpec]:
    """Return the estimators `values` under `key`, by label, with the `inherited` settings and those of `point`."""
    estimators: dict[str, EstimatorSpec] = {}
    with prefix_errors(key):
        for value in values:
            spec = _parse_estimator(value, inherited, estimators, point or {})
            estimators[spec.label] = spec
    return estimators
