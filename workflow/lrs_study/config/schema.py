"""Building a validated `Study` from config. Every error in config is raised here, before any job starts."""

import json
from collections import Counter
from collections.abc import Mapping
from functools import reduce
from typing import Any

from lrs.core.errors import InputError, suggest
from lrs.core.settings import Settings
from lrs.data.options import ReadOptions
from lrs_study.config.datasets import DatasetKeys, count_dataset_jobs, expand_hidden_factors, parse_dataset
from lrs_study.config.estimators import USE_CONDA, InheritedKeys
from lrs_study.config.merging import drop_nulls, merge_config, read_config, validate_size
from lrs_study.config.presentation import collect_titles, parse_tables
from lrs_study.config.scenarios import Metrics, ScenarioKeys, count_scenario_jobs, parse_cells
from lrs_study.config.validation import (
    TitleKeys,
    parse_fields,
    prefix_errors,
    require_mapping,
    validate_keys,
    validate_name,
)
from lrs_study.design import Cell, DatasetSpec, Study
from lrs_study.location import ROOT

PAPER_CONFIG = ROOT / "config/config.yaml"
MAX_JOBS = 100_000


class StudyKeys(InheritedKeys):
    """The keys of the top level, apart from the settings."""

    name: Any = "paper"
    paper: bool = True  # whether the paper's scenarios and data sets are part of the study
    scenarios: Any = None
    datasets: Any = None
    tables: Any = None
    sweep_metrics: Metrics = ()


def _parse_section(config: Mapping[str, Any], key: str, noun: str, valid_keys: list[str]) -> dict[str, dict[str, Any]]:
    """Return the entries of the section `key` of `config`, each completed from the top level."""
    valid_keys = [*valid_keys, *TitleKeys.model_fields, *Settings.model_fields]
    inherited = {key: value for key, value in config.items() if key in valid_keys}
    with prefix_errors(key):
        raw_entries = drop_nulls(require_mapping(config.get(key, {})))
    entries: dict[str, dict[str, Any]] = {}
    name_counts = Counter(str(name).casefold() for name in raw_entries)
    for name, values in raw_entries.items():
        with prefix_errors(f"{noun} {name!r}"):
            validate_name(name, entries if name_counts[str(name).casefold()] > 1 else ())
            validate_keys(require_mapping(values), valid_keys)
            entries[name] = inherited | drop_nulls(values)
            parse_fields(TitleKeys, entries[name])
            parse_fields(Settings, entries[name])
    return entries


def _validate_job_count(scenarios: dict[str, Any], datasets: dict[str, Any]) -> None:
    job_count = 0
    for noun, entries, count_jobs in (
        ("scenario", scenarios, count_scenario_jobs),
        ("data set", datasets, count_dataset_jobs),
    ):
        for name, values in entries.items():
            with prefix_errors(f"{noun} {name!r}"):
                if (job_count := job_count + count_jobs(values)) > MAX_JOBS:
                    raise InputError(
                        f"it brings the study to as many as {job_count:,} jobs, and the limit is {MAX_JOBS:,}; "
                        "use fewer values or replicates, or split the study"
                    )


def build_study(merged: dict[str, Any]) -> Study:
    """Return the study of the complete config `merged`."""
    validate_keys(merged, [*StudyKeys.model_fields, *Settings.model_fields])
    config = drop_nulls(merged)
    study_keys = parse_fields(StudyKeys, config)
    with prefix_errors("name"):
        name = validate_name(study_keys.name)
        if name.casefold() in ("reference", "readme.md"):
            raise InputError(f"results/{name} is kept for the published results; choose another name")
    parse_fields(Settings, config)
    scenarios = _parse_section(config, "scenarios", "scenario", [*ScenarioKeys.model_fields])
    dataset_keys = _parse_section(
        config, "datasets", "data set", [*DatasetKeys.model_fields, *ReadOptions.model_fields]
    )
    _validate_job_count(scenarios, dataset_keys)
    cells: list[Cell] = []
    for scenario, values in scenarios.items():
        with prefix_errors(f"scenario {scenario!r}"):
            cells += parse_cells(scenario, values)
    datasets: dict[str, DatasetSpec] = {}
    for dataset, values in dataset_keys.items():
        with prefix_errors(f"data set {dataset!r}"):
            for replicate in expand_hidden_factors(parse_dataset(dataset, values), values):
                datasets[validate_name(replicate.name, datasets)] = replicate
    if not cells and not datasets:
        raise InputError("there are no scenarios and no datasets, so there is nothing to do")
    tables = parse_tables(config.get("tables", {}), cells)
    titles = collect_titles(scenarios, dataset_keys, cells, datasets.values())
    return Study(name, study_keys.seed, study_keys.replicates, tuple(cells), datasets, merged, tables, titles)


def _apply_override(base: dict[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` merged with `override`.

    Dropping an unknown entry is an error, since a typo would leave it to run.
    """
    for section in ("scenarios", "datasets"):
        old, new = base.get(section), override.get(section)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            for name in new:
                if new[name] is None and name not in old:
                    raise InputError(f"{section}: there is no {name!r} to drop; {suggest(name, old)}")
    return merge_config(base, override)


def load_study(*overrides: Mapping[str, Any], use_conda: bool = False) -> Study:
    """Return the study of the paper's config with each of `overrides` merged into it in turn.

    `use_conda` means that jobs run in conda environments, so an estimator that has one is not imported here.
    """
    paper = read_config(PAPER_CONFIG)
    # The paper's values are the general defaults. Left in, they would override those of an estimator that has its own.
    for key in ("draws", "burn_in", "max_rank"):
        if paper[key] == Settings.model_fields[key].default:
            del paper[key]
    with prefix_errors("config"), USE_CONDA.set(use_conda):
        for override in overrides:
            validate_size(override)
        if not parse_fields(StudyKeys, drop_nulls({key: layer[key] for layer in overrides for key in layer})).paper:
            paper |= {section: dict.fromkeys(paper[section]) for section in ("scenarios", "datasets")}
        # Jobs get their parameters as JSON, so this makes them and this process see the same values.
        return build_study(json.loads(json.dumps(reduce(_apply_override, overrides, paper), default=str)))
