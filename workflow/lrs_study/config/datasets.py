"""Parsing an entry of `datasets`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from lrs.core.checks import check_size
from lrs.core.errors import InputError, suggest
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Count, Number
from lrs.data.options import Names, ReadOptions
from lrs_study.config.estimators import Estimators, InheritedKeys, Sizes, parse_estimators
from lrs_study.config.parts import PositiveCount
from lrs_study.config.validation import StrictModel, find_file, parse_fields, parse_strictly, prefix_errors
from lrs_study.design import JOINT_METHOD, DatasetSpec, SplitSpec

_SHIPPED_PATHS = ("workflow/resources/ceu.csv", "workflow/resources/er_pathway.csv")


class DatasetKeys(InheritedKeys):
    """The keys of a data set, apart from the settings and the reading keys."""

    path: str | None = None
    source: Annotated[str, Field(pattern=r"^[a-z0-9_]+$")] | None = None  # see workflow/resources
    estimators: Estimators = ("auto",)
    refit_from: str | None = None
    held_out: Estimators = ()
    compare: Estimators = ()
    evidence: bool | None = None
    evidence_runs: Annotated[Count, Field(ge=2)] = 4
    evidence_draws: PositiveCount = 200
    splits: Any = None
    samples: str | None = None
    adjust: Names = ()
    groups: str | None = None
    truth: str | None = None
    hidden_factors: Any = None


class HiddenFactorKeys(StrictModel):
    """The keys of a data set's `hidden_factors`."""

    count: Annotated[Count, Field(le=1_000)] = 3
    sd: Annotated[Number, Field(ge=0)] = 0.55
    replicates: Annotated[PositiveCount, Field(le=1_000)] = 1


class SplitKeys(StrictModel):
    """The keys of a data set's `splits`."""

    n: Sizes
    estimators: Annotated[Estimators, Field(min_length=1)]
    q: Annotated[Count, Field(ge=2)] | None = None
    count: Annotated[PositiveCount, Field(le=10_000)] = 10
    ordered: bool = False
    portfolio: bool = False


def _find_data_file(keys: DatasetKeys) -> str | None:
    """Return the path of the data file in `keys`, or None if they name a `source` instead."""
    if keys.path is None:
        if keys.source is None:
            raise InputError("the key 'path' is missing")
        return None
    if keys.source is not None:
        raise InputError("give either path or source, and drop the other with null")
    return keys.path if keys.path in _SHIPPED_PATHS else find_file("path", keys.path)


def _parse_splits(values: Any, inherited: Mapping[str, Any]) -> SplitSpec:
    keys = parse_strictly(SplitKeys, values)
    estimators = parse_estimators("estimators", keys.estimators, inherited)
    for spec in estimators.values():
        if spec.settings.margins == "ranks":
            raise InputError("they are scored in the data's units, which `margins: ranks` does not model")
        check_size(spec.method, min(keys.n), keys.q or 2, spec.settings)
    return SplitSpec(tuple(sorted(set(keys.n))), keys.q, keys.count, keys.ordered, keys.portfolio, estimators)


def parse_dataset(name: str, values: Mapping[str, Any]) -> DatasetSpec:
    """Return the data set `name`, which has the keys `values`."""
    keys = parse_fields(DatasetKeys, values)
    estimators, compare, held_out = (
        parse_estimators(key, getattr(keys, key), values) for key in ("estimators", "compare", "held_out")
    )
    if keys.refit_from is not None and keys.refit_from not in estimators:
        raise InputError(
            f"refit_from = {keys.refit_from!r} is not in estimators; {suggest(keys.refit_from, estimators)}"
        )
    for spec in compare.values():
        if not spec.estimator.evidence:
            comparable = [method for method, estimator in ESTIMATORS.items() if estimator.evidence]
            raise InputError(f"compare takes {', '.join(comparable)}; put {spec.method} under held_out")
    for key in ("folds", "margins"):
        if len({getattr(spec.settings, key) for spec in (*held_out.values(), *compare.values())}) > 1:
            raise InputError(
                f"{key} must be the same for all of held_out and compare, so that their rows can be paired"
            )
    if keys.adjust and (held_out or compare or keys.splits):
        raise InputError("held_out, compare and splits take no covariates; put them in an entry without `adjust`")
    if keys.groups in keys.adjust:
        raise InputError(f"each group has its own means already, so leave {keys.groups!r} out of `adjust`")
    with prefix_errors("splits"):
        splits = None if keys.splits is None else _parse_splits(keys.splits, values)
    options = parse_fields(ReadOptions, values).model_dump(mode="json", exclude_defaults=True)
    path = _find_data_file(keys)
    has_source_truth = keys.truth == "source" and keys.source is not None
    truth = None if keys.truth is None or has_source_truth else find_file("truth", keys.truth)
    return DatasetSpec(
        name=name,
        path=path,
        source=keys.source,
        shipped=keys.path in _SHIPPED_PATHS,
        options=options,
        seed=keys.seed,
        replicates=keys.replicates,
        estimators=estimators,
        refit_from=keys.refit_from,
        compare=compare,
        compare_options={"evidence": keys.evidence, "runs": keys.evidence_runs, "evidence_draws": keys.evidence_draws},
        held_out=held_out,
        splits=splits,
        samples=None if keys.samples is None else find_file("samples", keys.samples),
        adjust=keys.adjust,
        truth=truth,
        has_source_truth=has_source_truth,
        groups=keys.groups,
        group_estimator=parse_estimators("groups", (JOINT_METHOD,), values)[JOINT_METHOD] if keys.groups else None,
    )


def _parse_hidden_factors(values: Mapping[str, Any]) -> HiddenFactorKeys:
    raw_value = values.get("hidden_factors", 0)
    with prefix_errors("hidden_factors"):
        return parse_strictly(HiddenFactorKeys, {"count": raw_value} if isinstance(raw_value, int) else raw_value)


def expand_hidden_factors(dataset: DatasetSpec, values: Mapping[str, Any]) -> list[DatasetSpec]:
    """Return a copy of `dataset` for each draw of the hidden factors in its keys `values`, or else just one."""
    keys = _parse_hidden_factors(values)
    base = replace(dataset, hidden_factors={"count": keys.count, "sd": keys.sd} if keys.count else None)
    if keys.replicates == 1 or not keys.count:
        return [base]
    return [replace(base, name=f"{base.name}.{draw + 1}", replicate_of=base.name) for draw in range(keys.replicates)]


def count_dataset_jobs(values: Mapping[str, Any]) -> int:
    """Return an upper bound on the reading, simulation and fitting jobs of the data set with the keys `values`."""
    keys = parse_fields(DatasetKeys, values)
    jobs = (1 + len(keys.estimators)) * (1 + keys.replicates * bool(keys.refit_from))
    jobs += len(keys.held_out) + len(keys.compare)
    if keys.splits is not None:
        with prefix_errors("splits"):
            splits = parse_strictly(SplitKeys, keys.splits)
        jobs += len(set(splits.n)) * len(splits.estimators)
    return jobs * _parse_hidden_factors(values).replicates
