"""How a study departs from what the paper ran, and the notes that say so."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from lrs.core.errors import InputError
from lrs.core.settings import Settings
from lrs_study.config.parts import parse_part
from lrs_study.config.schema import load_study
from lrs_study.design import Cell, EstimatorSpec, Study
from lrs_study.paper import AS_TABULATED, PAPER_REPLICATES


@cache
def load_paper_study() -> Study:
    """Return the study of config/config.yaml."""
    return load_study()


def find_paper_cell(cell: Cell) -> Cell | None:
    """Return the paper's cell with the model and size of `cell`, or None."""
    return next((other for other in load_paper_study().cells if other.key == cell.key), None)


def _get_prior_settings(spec: EstimatorSpec) -> dict[str, Any]:
    sampling_keys = ("draws", "stored_draws", "burn_in", "chains", "kernel")
    return spec.estimator.used(spec.settings) | dict.fromkeys(sampling_keys)


def _get_paper_recipe(paper_cell: Cell, q: int, n: int) -> dict[str, Any] | None:
    """Return the recipe of `paper_cell`'s model at `q` and `n`, or None if its parts do not allow that size."""
    parts = load_paper_study().config["scenarios"][paper_cell.scenario]
    try:
        return paper_cell.recipe | {
            name: parse_part(name, parts[name]).resolve(q, n) for name in ("low_rank", "residual")
        }
    except InputError:
        return None


def _is_changed(cell: Cell) -> bool:
    """Return whether `cell` has the name of one of the paper's models and differs from it in more than size."""
    paper_cell = next((other for other in load_paper_study().cells if other.scenario == cell.scenario), None)
    if paper_cell is None:
        return False
    shared = [
        (spec, paper_cell.estimators[label])
        for label, spec in cell.estimators.items()
        if label in paper_cell.estimators
    ]
    other_priors = any(
        _get_prior_settings(configured) != _get_prior_settings(published) for configured, published in shared
    )
    other_truth = cell.graph and any(configured.estimator.sparse not in (None, cell.graph) for configured, _ in shared)
    return bool(other_priors or other_truth) or cell.recipe != _get_paper_recipe(paper_cell, cell.q, cell.n)


def list_changed_models(cells: Iterable[Cell]) -> list[str]:
    """Return the names of the paper's models among `cells` to which config gives other parts or priors."""
    return sorted({cell.scenario for cell in cells if _is_changed(cell)})


def get_incomparable_reasons(study: Study) -> dict[str, str]:
    """Return why each `scenario` of `study`, or the FN and FP of a `scenario/estimator`, is not comparable."""
    changed = [] if study.name == AS_TABULATED else list_changed_models(cell for cell in study.cells if not cell.swept)
    reasons = dict.fromkeys(changed, "the config changes this model or its estimators")
    for cell in study.cells:
        for label, spec in cell.estimators.items():
            if is_reduced([], [spec]):
                reasons[f"{cell.scenario}/{label}"] = "the chains are short, and their noise adds selected pairs"
    return reasons | {"model6": "the paper's graph is not available, so ours is another"}


def _format_range(values: Iterable[int]) -> str:
    low, *_, high = sorted(list(values) * 2)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _get_sampler_settings(estimators: Iterable[EstimatorSpec]) -> list[Settings]:
    return [spec.settings for spec in estimators if spec.estimator.sampler]


def describe_length(replicates: Sequence[int], estimators: Iterable[EstimatorSpec]) -> str:
    """Return text such as `20 replicates; 10,000 draws after 5,000 of burn-in` for `replicates` and `estimators`."""
    parts = [f"{_format_range(replicates)} replicate{'s' if max(replicates) > 1 else ''}"] if replicates else []
    if chains := _get_sampler_settings(estimators):
        draws = _format_range(settings.draws for settings in chains)
        burn_in = _format_range(settings.burn_in for settings in chains)
        parts.append(f"{draws} draws after {burn_in} of burn-in")
    return "; ".join(parts)


def is_reduced(replicates: Sequence[int], estimators: Iterable[EstimatorSpec]) -> bool:
    """Return whether any of `replicates` is below the paper's, or any of `estimators` has a shortened chain."""
    chains = [(spec.settings, spec.estimator.resolve(Settings())) for spec in estimators if spec.estimator.sampler]
    short = any(actual.draws < default.draws or actual.burn_in < default.burn_in for actual, default in chains)
    return short or any(count < PAPER_REPLICATES for count in replicates)


def list_replicates_and_estimators(study: Study) -> tuple[list[int], list[EstimatorSpec]]:
    """Return all replicate counts and all estimators of `study`."""
    replicates = [cell.replicates for cell in study.cells]
    estimators = [spec for cell in study.cells for spec in cell.estimators.values()]
    for dataset in study.datasets.values():
        replicates += [dataset.replicates] if dataset.refit_from else []
        estimators += [*dataset.estimators.values(), *dataset.held_out.values(), *dataset.compare.values()]
        estimators += dataset.splits.estimators.values() if dataset.splits else []
    return replicates, estimators


def get_reduced_note(study: Study) -> str:
    """Return the note for the outputs of `study` if it is shorter than the paper's, or else an empty string."""
    return (
        f"Reduced run: {describe_length(*list_replicates_and_estimators(study))}."
        if is_reduced(*list_replicates_and_estimators(study))
        else ""
    )


def get_departure_note(cells: Iterable[Cell]) -> str:
    """Return a note that names the changed models among `cells`, or an empty string."""
    changed = list_changed_models(cells)
    return f"The config departs from the printed {', '.join(changed)}." if changed else ""


def get_nominal_rates(cells: Iterable[Cell]) -> dict[str, dict[str, float]]:
    """Return the `fdr` of each estimator of `cells`, by scenario and label, unless it follows a sweep of `fdr`."""
    return {
        cell.scenario: {
            label: spec.settings.fdr for label, spec in cell.estimators.items() if "/fdr=" not in spec.path_suffix
        }
        for cell in cells
    }


def get_extension_note(study: Study) -> str:
    """Return the note for an output of `study` that the paper lacks. A reduced run already states its length."""
    length = "" if get_reduced_note(study) else describe_length(*list_replicates_and_estimators(study))
    return f"Ours, not the paper's ({length})." if length else "Ours, not the paper's."
