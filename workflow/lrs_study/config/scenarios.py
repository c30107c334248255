"""Parsing an entry of `scenarios` into its cells: one for each size and each point of its sweep."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from itertools import product
from math import prod
from typing import Annotated, Any, Literal

from pydantic import Field

from lrs.core.checks import check_size
from lrs.core.errors import InputError
from lrs.core.settings import Settings
from lrs.fitting.filling import check_filling
from lrs_study.config import sweeps
from lrs_study.config.estimators import Estimators, InheritedKeys, Sizes, parse_estimators
from lrs_study.config.parts import CONTAMINATION, KINDS, ONE_OR_MORE, GroupKeys, parse_contamination, parse_part
from lrs_study.config.sweeps import SweepPoint, get_root_key
from lrs_study.config.validation import parse_fields, parse_strictly, prefix_errors, require_mapping
from lrs_study.design import Cell, EstimatorSpec
from lrs_study.metrics import METRIC
from lrs_study.simulation.truth import MAX_DENSE_Q
lazy from lrs_study.simulation.generator import select_accepted_options

# Simulated rows have a known mean of zero, and the paper fits them in their own units. No metric reads draws.
_SIMULATION_SETTINGS = {"center": False, "standardize": False, "stored_draws": 0}
Metrics = Annotated[tuple[Literal[*METRIC], ...], ONE_OR_MORE]  # type: ignore[valid-type]


class ScenarioKeys(InheritedKeys):
    """The keys of a scenario, apart from the settings."""

    q: Sizes
    n: Sizes
    estimators: Annotated[Estimators, Field(min_length=1)] = ("bayes", "lorec", "sample")
    low_rank: Any = "none"
    residual: Any = "identity"
    generator: str | None = None
    graph: Literal["covariance", "precision"] | None = None
    distribution: Any = "gaussian"
    shuffle: bool = False
    gaps: Any = None
    outliers: Any = None
    groups: Any = None
    on_failure: Literal["stop", "count"] = "stop"
    sweep: Any = None
    sweep_metrics: Metrics = ()


def _parse_generator(keys: ScenarioKeys, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the generator's part of a recipe, with those of `options` that it accepts."""
    if keys.model_fields_set & {"low_rank", "residual"}:
        raise InputError("a generator gives L and S itself, so drop low_rank and residual")
    if max(keys.q) > MAX_DENSE_Q:
        raise InputError(f"a generator gives q x q matrices, which are too large above {MAX_DENSE_Q:,} variables")
    return {"function": keys.generator, "options": select_accepted_options(str(keys.generator), options)}


def _build_recipe(keys: ScenarioKeys, q: int, n: int, point: SweepPoint) -> dict[str, Any]:
    recipe: dict[str, Any] = {"shuffle": keys.shuffle}
    for part in ["distribution"] if keys.generator else KINDS:
        with prefix_errors(part):
            recipe[part] = parse_part(part, getattr(keys, part)).resolve(q, n)
    for part in CONTAMINATION:
        if getattr(keys, part) is not None:
            with prefix_errors(part):
                recipe[part] = parse_contamination(part, getattr(keys, part))
    if keys.groups is not None:
        with prefix_errors("groups"):
            if keys.generator or q > MAX_DENSE_Q:
                raise InputError(f"they need `residual`, not a generator, and at most {MAX_DENSE_Q:,} variables")
            recipe["groups"] = parse_strictly(GroupKeys, keys.groups).resolve(n)
    if "df" in recipe["distribution"] and {"n", "distribution"} & set(map(get_root_key, point)):
        recipe["distribution"]["paired"] = True
    return recipe


def _validate_missing_values(spec: EstimatorSpec, q: int) -> None:
    if not spec.estimator.takes_gaps(spec.settings):
        remedy = "`missing: model`, or " if "missing" in spec.estimator.settings else ""
        raise InputError(f"{spec.label} cannot take gaps; give it {remedy}`impute: iterative` or `impute: mean`")
    check_filling(spec.settings, q)


def _build_cells(name: str, values: Mapping[str, Any], point: SweepPoint) -> Iterator[Cell]:
    point_values = sweeps.apply_point(values, point)
    keys, options = parse_fields(ScenarioKeys, point_values), require_mapping(point_values.get("options", {}))
    generator_part = {"generator": _parse_generator(keys, options)} if keys.generator else {}
    swept_settings = {key: value for key, value in point.items() if get_root_key(key) in Settings.model_fields}
    if generator_part:
        generator_options = generator_part["generator"]["options"]
        values = {
            **values,
            "options": {key: value for key, value in values.get("options", {}).items() if key not in generator_options},
        }
        for key in point:
            if key == "options" or (get_root_key(key) == "options" and key.split(".")[1] in generator_options):
                del swept_settings[key]
    estimators = parse_estimators("estimators", keys.estimators, {**_SIMULATION_SETTINGS, **values}, swept_settings)
    estimator_options = {
        key for spec in estimators.values() for key in spec.estimator.used(spec.settings).get("options", ())
    }
    if generator_part and (unused_options := sorted(options.keys() - generator_options.keys() - estimator_options)):
        raise InputError(f"options: neither the generator nor an estimator takes {unused_options[0]!r}")
    data_keys = point.keys() - {"q", "n", *swept_settings}  # q and n have a directory already
    path_suffix = sweeps.get_path_suffix(point, data_keys)
    swept = {sweeps.get_column_name(key): sweeps.to_table_value(value) for key, value in point.items()}
    shared = keys.model_dump(include={"on_failure", "graph", "sweep_metrics"})
    for q, n in product(sorted(set(keys.q)), sorted(set(keys.n))):
        with prefix_errors(f"q = {q}, n = {n}"):
            for spec in estimators.values():
                check_size(spec.method, n, q, spec.settings)
        recipe = _build_recipe(keys, q, n, point) | generator_part
        if "groups" in recipe:
            with prefix_errors(f"the smallest group at n = {n}"):
                for spec in estimators.values():
                    check_size(spec.method, min(recipe["groups"]["sizes"]), q, spec.settings)
        if recipe.get("gaps", {}).get("share"):
            for spec in estimators.values():
                _validate_missing_values(spec, q)
        yield Cell(
            name,
            q,
            n,
            keys.seed,
            keys.replicates,
            recipe,
            estimators,
            swept=swept,
            path_suffix=path_suffix,
            **shared,
        )


def _parse_scenario_sweep(values: Mapping[str, Any]) -> dict[str, list[Any]]:
    with prefix_errors("sweep"):
        return sweeps.parse_sweep(values.get("sweep", {}), [*ScenarioKeys.model_fields, *Settings.model_fields])


def count_scenario_jobs(values: Mapping[str, Any]) -> int:
    """Return an upper bound on the simulations and fits of the scenario with the keys `values`."""
    sweep = _parse_scenario_sweep(values)
    keys = parse_fields(
        ScenarioKeys, sweeps.apply_point(values, {key: swept_values[0] for key, swept_values in sweep.items()})
    )
    cell_count = prod(map(len, sweep.values())) * len(set(keys.q)) * len(set(keys.n))
    return cell_count * keys.replicates * (1 + len(keys.estimators))


def _validate_sweep_effects(sweep: Mapping[str, list[Any]], cell: Cell) -> None:
    for key in sweep:
        followed = f"/{key}=" in cell.path_suffix + "".join(spec.path_suffix for spec in cell.estimators.values())
        if get_root_key(key) in Settings.model_fields and not followed:
            raise InputError(f"{key} has no effect, since every estimator ignores it or has a value of its own")


def parse_cells(name: str, values: Mapping[str, Any]) -> list[Cell]:
    """Return the cells of the scenario `name`, which has the keys `values`."""
    sweep = _parse_scenario_sweep(values)
    cells: list[Cell] = []
    for point in sweeps.list_points(sweep):
        with prefix_errors(f"at {sweeps.describe_point(point)}") if point else nullcontext():
            cells += _build_cells(name, values, point)
    with prefix_errors("sweep"):
        _validate_sweep_effects(sweep, cells[0])
    return cells
