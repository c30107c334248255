"""Parsing the keys of config that change no result: titles and custom tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field

from lrs.core.errors import InputError, suggest
from lrs_study.config.merging import drop_nulls
from lrs_study.config.parts import ONE_OR_MORE
from lrs_study.config.scenarios import Metrics
from lrs_study.config.sweeps import get_key_titles
from lrs_study.config.validation import (
    StrictModel,
    Text,
    TitleKeys,
    parse_fields,
    parse_strictly,
    prefix_errors,
    require_mapping,
    validate_name,
)
from lrs_study.design import Cell, CustomTableSpec, DatasetSpec, EstimatorSpec

Names = Annotated[tuple[Text, ...], ONE_OR_MORE]


class TableKeys(StrictModel):
    """The keys of an entry of `tables`."""

    metrics: Annotated[Metrics, Field(min_length=1)]
    scenarios: Names = ()
    estimators: Names = ()
    caption: Text = "The estimators compared"


def _validate_names(key: str, names: Iterable[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{key}: there is no {name!r}; {suggest(name, known)}")


def _parse_table(values: Any, cells: Sequence[Cell]) -> CustomTableSpec:
    keys, known = parse_strictly(TableKeys, values), list(dict.fromkeys(cell.scenario for cell in cells))
    if not known:
        raise InputError("a table shows scenarios, and the study has none")
    _validate_names("scenarios", keys.scenarios, known)
    scenarios = keys.scenarios or known
    labels = dict.fromkeys(label for cell in cells if cell.scenario in scenarios for label in cell.estimators)
    _validate_names("estimators", keys.estimators, list(labels))
    metrics, scenarios, estimators = (
        tuple(dict.fromkeys(names)) for names in (keys.metrics, scenarios, keys.estimators)
    )
    return CustomTableSpec(metrics, scenarios, estimators, keys.caption)


def parse_tables(raw_tables: Any, cells: Sequence[Cell]) -> dict[str, CustomTableSpec]:
    """Return the entries of `raw_tables` by name, validated against the study's `cells`."""
    tables: dict[str, CustomTableSpec] = {}
    with prefix_errors("tables"):
        for name, values in drop_nulls(require_mapping(raw_tables)).items():
            with prefix_errors(validate_name(name, tables)):
                tables[name] = _parse_table(values, cells)
    return tables


def _collect_estimator_titles(estimators: Iterable[EstimatorSpec]) -> dict[str, str]:
    """Return the titles of `estimators` by label. A label has one title, since scenarios share tables and legends."""
    titles: dict[str, str] = {}
    for spec in estimators:
        if spec.title and titles.setdefault(spec.label, spec.title) != spec.title:
            raise InputError(
                f"the estimator {spec.label!r} has two titles, {titles[spec.label]!r} and {spec.title!r}; "
                "keep one, or give one of them another label"
            )
    return titles


def _list_estimators(cells: Iterable[Cell], datasets: Iterable[DatasetSpec]) -> list[EstimatorSpec]:
    lists = [cell.estimators for cell in cells]
    for dataset in datasets:
        lists += [
            dataset.estimators,
            dataset.held_out,
            dataset.compare,
            dataset.splits.estimators if dataset.splits else {},
        ]
    return [spec for estimators in lists for spec in estimators.values()]


def collect_titles(
    scenario_keys: Mapping[str, Any],
    dataset_keys: Mapping[str, Any],
    cells: Iterable[Cell],
    datasets: Iterable[DatasetSpec],
) -> dict[str, dict[str, str]]:
    """Return the titles in config, by kind and then by name.

    `scenario_keys` and `dataset_keys` hold the keys of each entry, from which `cells` and `datasets` were parsed.
    """
    titles = {
        kind: drop_nulls({name: parse_fields(TitleKeys, values).title for name, values in entries.items()})
        for kind, entries in (("scenario", scenario_keys), ("dataset", dataset_keys))
    }
    titles["estimator"] = _collect_estimator_titles(_list_estimators(cells, datasets))
    titles["key"] = {
        f"{name}/{key}": title
        for name, values in scenario_keys.items()
        for key, title in get_key_titles(values.get("sweep", {})).items()
    }
    return {kind: by_name for kind, by_name in titles.items() if by_name}
