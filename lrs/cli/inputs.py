"""From flags to reading options, settings and data."""

import csv
import json
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pydantic import ValidationError

from lrs.cli.flags import READING, SETTINGS
from lrs.cli.terminal import as_flags, say
from lrs.core.checks import check_data
from lrs.core.errors import InputError
from lrs.core.registry import find_estimator
from lrs.core.settings import Settings
from lrs.data.annotations import read_annotated
from lrs.data.options import ReadOptions

_LISTS = ("select", "select_samples", "drop_variables", "drop_samples", "missing_codes", "pivot", "keep", "categorical")


def split_names(values: list[str]) -> list[str]:
    """Each value is a line of CSV, so a name that holds a comma goes in double quotes."""
    lines = (next(csv.reader([value.replace("\n", ",")], skipinitialspace=True), []) for value in values)
    return [name.strip() for line in lines for name in line if name.strip()]


def _assignments(flag: str, values: list[str] | None) -> list[tuple[str, str]]:
    pairs = [value.partition("=") for value in values or ()]
    for key, equals, _ in pairs:
        if not equals:
            raise InputError(f"--{flag} {key!r}: expected NAME=VALUE")
    return [(key.strip(), value.strip()) for key, _, value in pairs]


def read_options(flags: dict[str, Any]) -> ReadOptions:
    """The reading flags, validated."""
    values = {key: flags[key] for key in READING if flags[key] is not None}
    values |= {key: split_names(values[key]) for key in _LISTS if key in values}
    values["rename"] = dict(_assignments("rename", flags["rename"]))
    where = _assignments("drop-samples-where", flags["drop_samples_where"])
    values["drop_samples_where"] = {field: [value for key, value in where if key == field] for field, _ in where}
    try:
        return ReadOptions(**values)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"`{fault['loc'][0]}: {fault['input']}`: {fault['msg'].removeprefix('Value error, ')}"
        ) from None


def given_settings(flags: dict[str, Any]) -> dict[str, Any]:
    """The settings that were typed, not yet validated."""
    values = {key: flags[key] for key in SETTINGS if flags[key] is not None}
    for key, text in _assignments("set", flags["other"]):
        if (key := key.replace("-", "_")) in values:
            raise InputError(f"the setting {key!r} is given twice")
        try:
            values[key] = json.loads(text)
        except ValueError:
            values[key] = text
    return values


def adjusted_for(flags: dict[str, Any]) -> list[str]:
    """The names of the covariates. Internal."""
    return list(dict.fromkeys(split_names(flags.get("adjust") or [])))


def load(file: Path, options: ReadOptions, methods: list[str], settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """Read the file, say what was read, and refuse data that a method cannot take. Also returns what was said."""
    return load_annotated(file, options, methods, settings, {})[:2]


class Loaded(NamedTuple):
    """The data, what was said of them, and a row of annotations for each sample. Internal."""

    frame: pd.DataFrame
    description: list[str]
    annotations: pd.DataFrame  # perhaps without a column
    covariates: pd.DataFrame | None  # the annotations that `adjust` names

    def record(self, file: Path, options: ReadOptions) -> list[str]:
        """The file, the reading options, and then what was said."""
        given = options.model_dump_json(exclude_defaults=True)
        return [f"File: {file}", f"Reading options: {given}", *map(as_flags, self.description)]


def load_annotated(
    file: Path, options: ReadOptions, methods: list[str], settings: Settings, flags: dict[str, Any], groups: str = ""
) -> Loaded:
    """`load`, with the annotations that `groups` and the flags `samples` and `adjust` ask for. Internal."""
    estimators = [find_estimator(method) for method in methods]
    keep_gaps = all(estimator.takes_gaps(settings) for estimator in estimators)
    max_q = min(estimator.max_q for estimator in estimators)
    adjust = adjusted_for(flags)
    dataset, annotations = read_annotated(file, options, flags.get("samples"), adjust, keep_gaps, max_q, groups)
    description = dataset.describe().split("\n")
    say(*description)
    frame = pd.DataFrame(dataset.values, list(dataset.samples), list(dataset.variables), copy=False)
    for method in methods:
        check_data(frame, method, settings)
    return Loaded(frame, description, annotations, annotations[adjust] if adjust else None)


def check_writable(folder: Path) -> None:
    """Find out now, and not after a long fit, whether results can be written there."""
    existing = next(path for path in (folder, *folder.parents) if path.exists() or path.is_symlink())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"cannot write in {existing} ({error.strerror}); choose another place with --out") from None
