"""The parameters of jobs that follow from config: hashes of their code, their resources and their options."""

import hashlib
import math
from functools import cache
from typing import Any

from lrs.core.checks import MAX_CELLS
from lrs.core.entry import Estimator
from lrs.core.fingerprint import source_hash
from lrs.core.registry import find_estimator
from lrs.fitting.cost import estimate_max_seconds, expected_megabytes, expected_seconds
from lrs_study.departures import list_replicates_and_estimators
from lrs_study.design import DatasetSpec, EstimatorSpec, Study
from lrs_study.simulation.simulate import list_matrix_paths
lazy from lrs.export import output_names
lazy from lrs_study.simulation.generator import get_generator_versions, hash_generator

# Requests allow for a slower node, for Snakemake itself, and for a node's first job compiling the samplers.
_SLOWDOWN = 3
_MEMORY_MARGIN = 1.5
_SNAKEMAKE_MEGABYTES = 300
_COMPILER_MEGABYTES = 300
_COMPILER_SECONDS = 120
_FITS_PER_EVIDENCE_RUN = 5


def _is_external(estimator: Estimator) -> bool:
    """Return whether `estimator` is a user's function or is in R, so that no import leads to its code."""
    return hasattr(estimator, "source_hash")


def is_in_r(estimator: Estimator) -> bool:
    """Return whether `estimator` is written in R."""
    return hasattr(estimator, "versions")


def _get_r_versions(estimator: Any) -> dict[str, str]:
    return dict(estimator.versions()) if is_in_r(estimator) else {}


def collect_r_versions(study: Study) -> dict[str, str]:
    """Return the versions of R and of the R packages that the estimators and generators of `study` use."""
    versions: dict[str, str] = {}
    for method in dict.fromkeys(spec.method for spec in list_replicates_and_estimators(study)[1]):
        versions |= _get_r_versions(find_estimator(method))
    for cell in study.cells:
        if "generator" in cell.recipe:
            versions |= get_generator_versions(cell.recipe)
    return versions


@cache
def hash_estimator_job(
    module: str, method: str, unused: str | None = None, extensions: tuple[str, ...] | None = None
) -> str:
    """Return a hash of the job `module`, of the estimator `method`, and of all that they import.

    `unused` and `extensions` exclude code that the job does not run, as in `source_hash`.
    """
    estimator: Any = find_estimator(method)
    if _is_external(estimator):
        identity = f"{estimator.source_hash()} {sorted(_get_r_versions(estimator).items())}"
        estimator_modules = (type(estimator).__module__,)
    else:
        identity, estimator_modules = estimator.identity, estimator.modules
    code = source_hash(module, *estimator_modules, unused=unused, extensions=extensions)
    return hashlib.sha256((identity + code).encode()).hexdigest()[:16]


def hash_simulated_fit(spec: EstimatorSpec, has_groups: bool = False) -> str:
    """Return a hash of only the code that fits `spec` to simulated rows, which have groups if `has_groups`."""
    unused = None if has_groups else "lrs_study.differences"
    return hash_estimator_job("lrs_study.jobs.fit", spec.method, unused, spec.estimator.extensions(spec.settings))


def hash_simulation(recipe: dict[str, Any]) -> str:
    """Return a hash of the code that simulates `recipe`, including any generator or reader of matrix files."""
    module = "lrs_study.jobs.simulate"
    if "generator" in recipe:
        return source_hash(module, unused="lrs.data") + hash_generator(recipe)
    if list_matrix_paths(recipe):
        return source_hash(module, unused="lrs_study.simulation.generator")
    return source_hash(module, unused="lrs_study.simulation.user_parts")


def get_conda_file(spec: EstimatorSpec) -> str | None:
    """Return the file of the conda environment of `spec`, or None if it runs in the workflow's."""
    path = spec.conda or getattr(spec.estimator, "environment", None)
    return str(path) if path else None


def estimate_seconds(spec: EstimatorSpec, n: int, q: int) -> int:
    """Return the expected CPU time of one fit of `spec` to `n` rows of `q` variables."""
    return math.ceil(expected_seconds(spec.method, n, q, spec.settings))


def request_minutes(spec: EstimatorSpec, n: int, q: int, attempt: int, fit_count: int = 1) -> int:
    """Return the time limit for `fit_count` fits of `spec` to `n` x `q` data. It doubles with each `attempt`."""
    seconds = _SLOWDOWN * fit_count * estimate_max_seconds(spec.method, n, q, spec.settings)
    seconds += _COMPILER_SECONDS * spec.estimator.sampler
    return math.ceil(1 + seconds / 60) * 2 ** (attempt - 1)


def request_megabytes(spec: EstimatorSpec, n: int, q: int, attempt: int) -> int:
    """Return the memory limit for a fit of `spec` to `n` x `q` data. It doubles with each `attempt`."""
    megabytes = _MEMORY_MARGIN * expected_megabytes(spec.method, n, q, spec.settings)
    megabytes += _SNAKEMAKE_MEGABYTES + _COMPILER_MEGABYTES * spec.estimator.sampler
    return math.ceil(megabytes) * 2 ** (attempt - 1)


def count_fits(dataset: DatasetSpec, spec: EstimatorSpec, kind: str) -> int:
    """Return the cost, in fits, of running `spec` on `dataset` as one of `dataset.get_estimators(kind)`."""
    if kind == "splits" and dataset.splits:
        return dataset.splits.count
    if kind == "compare" and dataset.compare_options["evidence"] is not False:
        return spec.settings.folds + _FITS_PER_EVIDENCE_RUN * dataset.compare_options["runs"]
    return spec.settings.folds if kind in ("held_out", "compare") else 1


def get_reading_limits(dataset: DatasetSpec) -> dict[str, Any]:
    """Return the reader's `keep_gaps` and `max_q` for the estimators of `dataset`.

    The reader rejects what an estimator would, because it can name the location in the file.
    """
    on_all_rows = [*dataset.estimators.values(), *dataset.held_out.values(), *dataset.compare.values()]
    on_all_rows += [dataset.group_estimator] if dataset.group_estimator else []
    on_splits = list(dataset.splits.estimators.values()) if dataset.splits else []
    on_all_variables = on_all_rows if dataset.splits and dataset.splits.q else on_all_rows + on_splits
    return {
        "keep_gaps": all(spec.estimator.takes_gaps(spec.settings) for spec in on_all_rows + on_splits),
        "max_q": min((spec.estimator.max_q for spec in on_all_variables), default=MAX_CELLS),
    }


def list_export_names(dataset: DatasetSpec, spec: EstimatorSpec) -> list[str]:
    """Return the names of the files that the export of `spec`'s fit to `dataset` is certain to have."""
    # A factored fit may be too large for q x q matrices, and a user's function may not return them.
    has_matrices = not (spec.estimator.factored or _is_external(spec.estimator))
    names = output_names(
        spec.estimator.sampler,
        matrices=has_matrices,
        graph=True,
        scores=True,
        findings=True,
        effects=bool(dataset.adjust),
        associations=bool(dataset.samples),
    )
    return ["warnings.txt", *names, "fit.npz", "summary.txt"]
