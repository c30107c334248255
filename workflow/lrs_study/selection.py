"""Which tables and figures apply to a study, and which cells and data sets each of them shows.

The Snakefile imports this module, so it imports nothing that draws or tabulates.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from lrs_study.departures import find_paper_cell, get_incomparable_reasons
from lrs_study.design import Cell, DatasetSpec, Study, filter_samplers
from lrs_study.paper import MODELS, TABLE_1_MODELS, TABLE_3_MODELS
from lrs_study.simulation.truth import MAX_DENSE_Q

_WIDE_SCENARIOS = ("wide_ar1", "wide_blocks")  # of config/wide-graphs.yaml


class Requirement(NamedTuple):
    """What a rule for a table or figure needs from config, and the jobs of that rule that a study has."""

    description: str
    jobs: Sequence[dict[str, str]]  # the wildcards of each


def require(condition: object, description: str) -> Requirement:
    """Return the requirement `description` of a rule without wildcards, which has one job if `condition` is true."""
    return Requirement(description, [{}] if condition else [])


def _list_published_labels(cell: Cell) -> set[str]:
    """Return the estimators of `cell` for which the paper has values."""
    paper_cell = find_paper_cell(cell)
    return cell.estimators.keys() & paper_cell.estimators.keys() if paper_cell else set()


def _varies_start_rank(cell: Cell) -> bool:
    return len({spec.settings.start_rank for spec in cell.select_samplers().estimators.values()}) > 1


def _find_single_key_sweeps(cells: list[Cell]) -> dict[str, str]:
    """Return the swept key of each scenario among `cells` in which nothing else varies."""
    keys = {cell.scenario: next(iter(cell.swept)) for cell in cells if len(cell.swept) == 1}
    counts = Counter((cell.scenario, cell.swept[keys[cell.scenario]]) for cell in cells if cell.scenario in keys)
    faceted = {scenario for (scenario, _), count in counts.items() if count > 1}
    return {scenario: key for scenario, key in keys.items() if scenario not in faceted}


def _get_shipped_name(dataset: DatasetSpec | None) -> str | None:
    return Path(dataset.path).stem if dataset and dataset.path and dataset.shipped else None


def _is_as_shipped(dataset: DatasetSpec) -> bool:
    """Return whether the estimators of `dataset` get exactly the values of the shipped file of its name."""
    is_changed = dataset.options or dataset.adjust or dataset.hidden_factors
    return _get_shipped_name(dataset) == dataset.name and not is_changed


def get_stand_in_note(dataset: DatasetSpec | None) -> str:
    """Return a note if `dataset` is the stand-in for the paper's cohort, or else an empty string."""
    is_stand_in = _get_shipped_name(dataset) == "er_pathway"
    return "Stand-in data (GEO GSE3143), not the paper's cohort." if is_stand_in else ""


class Selection:
    """A study's cells and data sets by purpose, in an order that does not depend on the order of config."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.incomparable_reasons = get_incomparable_reasons(study)
        self._select_cells()
        self._select_datasets()

    def _select_cells(self) -> None:
        cells = sorted(self.study.cells, key=lambda cell: (cell.scenario not in MODELS, cell.scenario, cell.q, cell.n))
        self.cells = cells
        self.cells_by_name = {cell.name: cell for cell in cells}
        # By the key of its data and the directory of an estimator, which is None for the data themselves.
        self.cells_by_job = {
            (cell.key, directory): cell for cell in cells for directory in (None, *cell.estimator_directories)
        }
        self.swept_keys = {cell.scenario: list(cell.swept) for cell in cells if cell.swept}
        self.single_key_sweeps = _find_single_key_sweeps(cells)
        self.contaminated = {cell.scenario for cell in cells if cell.recipe.keys() & {"gaps", "outliers"}}
        self.graph_cells = [cell for cell in cells if cell.graph or "groups" in cell.recipe]
        self.paired_cells = [cell for cell in cells if len(cell.estimators) > 1]

        # The paper's tables and figures identify a cell by its scenario, q and n alone.
        self.unswept_cells = [cell for cell in cells if not cell.swept and "groups" not in cell.recipe]
        self.table1_cells = self.get_unswept_cells(*TABLE_1_MODELS)
        self.table3_cells = self.get_unswept_cells(*TABLE_3_MODELS)
        self.figure4_cells = [cell for cell in self.get_unswept_cells("model6") if cell.q <= MAX_DENSE_Q][:1]
        self.wide_cells = self.get_unswept_cells(*_WIDE_SCENARIOS)
        self.start_rank_cells = list(filter(_varies_start_rank, self.unswept_cells))
        self.published_cells = [cell for cell in self.unswept_cells if _list_published_labels(cell)]
        comparable = [cell for cell in self.published_cells if cell.scenario not in self.incomparable_reasons]
        self.closed_form_cells = [cell for cell in comparable if "sample" in _list_published_labels(cell)]
        ranked = [cell.scenario for cell in comparable if len(_list_published_labels(cell)) > 1]
        self.claim_cells = self.get_unswept_cells(*ranked)

    def _select_datasets(self) -> None:
        self.datasets = dict(sorted(self.study.datasets.items()))
        items = self.datasets.items()
        self.sampled = [name for name, dataset in items if filter_samplers(dataset.estimators)]
        self.hidden_factor_draws: dict[str, list[str]] = {}  # each draw is a data set
        for name, dataset in items:
            self.hidden_factor_draws.setdefault(dataset.replicate_of or name, []).append(name)
        self.networks = [
            name for name, dataset in items if dataset.estimators and (dataset.truth or dataset.has_source_truth)
        ]
        self.grouped = [name for name, dataset in items if dataset.groups]
        self.network_sources = sorted({str(dataset.source) for _, dataset in items if dataset.has_source_truth})

        # Benchmarks are only scored, so their fits are neither plotted nor exported.
        benchmarks = {name for name, dataset in items if dataset.hidden_factors or dataset.has_source_truth}
        unchanged = {name for name, dataset in items if _is_as_shipped(dataset) and not dataset.samples}
        self.traced = [name for name in self.sampled if name not in benchmarks]
        self.exported = [name for name, dataset in items if dataset.estimators and name not in benchmarks | unchanged]
        self.replaced = [
            name for name, dataset in items if name in ("ceu", "er_pathway") and not _is_as_shipped(dataset)
        ]
        self.has_ceu = self._has_estimators("ceu", "bayes", "lorec")
        has_both_priors = self._has_estimators("er_pathway", "bayes-hiw", "bayes-glasso")
        self.has_pathway = has_both_priors and self.datasets["er_pathway"].refit_from is not None

        self.held_out = [(name, label) for name, dataset in items for label in dataset.held_out]
        self.compared = [(name, label) for name, dataset in items for label in dataset.compare]
        notes = {name: get_stand_in_note(dataset) for name, dataset in items if dataset.compare}
        self.compared_notes = [f"{name}: {note}" for name, note in notes.items() if note]
        splits = [(name, dataset.splits) for name, dataset in items if dataset.splits]
        self.splits = [(name, n, label) for name, spec in splits for n in spec.n for label in spec.estimators]
        self.portfolios = [name for name, spec in splits if spec.portfolio]

    def _has_estimators(self, dataset: str, *labels: str) -> bool:
        return dataset in self.datasets and self.datasets[dataset].estimators.keys() >= set(labels)

    def get_unswept_cells(self, *scenarios: str) -> list[Cell]:
        """Return the cells of those of `scenarios` that have neither a sweep nor groups."""
        return [cell for cell in self.unswept_cells if cell.scenario in scenarios]

    def get_cells(self, *scenarios: str) -> list[Cell]:
        """Return all cells of `scenarios`."""
        return [cell for cell in self.cells if cell.scenario in scenarios]

    def get_table_cells(self, table: str) -> list[Cell]:
        """Return the cells of the custom `table`, in the order of its scenarios."""
        return [cell for scenario in self.study.tables[table].scenarios for cell in self.get_cells(scenario)]

    def get_replaced_note(self, dataset: str) -> str:
        """Return a note if config changes the values of the shipped `dataset`, or else an empty string."""
        return f"The config changes the data set {dataset}." if dataset in self.replaced else ""

    @cached_property
    def requirements(self) -> dict[str, Requirement]:
        """The requirement of each rule that writes a table or figure. The target `all` builds their jobs."""

        def selects_pairs(cells: list[Cell]) -> bool:
            return any(spec.estimator.sparse for cell in cells for spec in cell.estimators.values())

        has_fits = self.cells or any(dataset.estimators for dataset in self.datasets.values())
        has_samplers = self.sampled or any(cell.select_samplers().estimators for cell in self.cells)
        has_claims = self.claim_cells or self.wide_cells or self.has_ceu or self.has_pathway
        scenario = require(self.cells, "a scenario")
        ceu = require(self.has_ceu, "datasets.ceu with the estimators bayes and lorec")
        published = require(self.published_cells, "one of the paper's models at a published size, with its estimators")
        curves = require(self.graph_cells or self.networks, "a scenario with graph or groups, or a data set with truth")
        start_rank = require(self.start_rank_cells, "an unswept scenario whose samplers differ in start_rank")
        splits = require(self.splits, "a data set with splits")
        return {
            "scoring": scenario,
            "scenarios": scenario,
            "paired": require(self.paired_cells, "a scenario with two estimators"),
            "cost": require(has_fits, "a scenario, or a data set with estimators"),
            "diagnostics": require(has_samplers, "a sampler among the estimators"),
            "table1": require(self.table1_cells, "model1, model2 or model3 without a sweep"),
            "table2": require(
                selects_pairs(self.table1_cells),
                "model1, model2 or model3 without a sweep, with an estimator that selects pairs",
            ),
            "table3": require(
                selects_pairs(self.table3_cells),
                "model4, model5 or model6 without a sweep, with an estimator that selects pairs",
            ),
            "figure1": require(
                self._has_estimators("ceu", "sample", "bayes", "lorec"),
                "datasets.ceu with the estimators sample, bayes and lorec",
            ),
            "figure2": ceu,
            "figure3": ceu,
            "figure4": require(self.figure4_cells, f"model6 without a sweep, with q of at most {MAX_DENSE_Q:,}"),
            "figure5": require(
                self.has_pathway, "datasets.er_pathway with refit_from and the estimators bayes-hiw and bayes-glasso"
            ),
            "comparison_table": published,
            "comparison_figure": published,
            "closed_form": require(self.closed_form_cells, "model1, model2 or model3 as published, with sample"),
            "claims": require(has_claims, "one of the paper's models or data sets, with its estimators"),
            "losses": require(self.unswept_cells, "a scenario without a sweep or groups"),
            "sweeps_figure": require(len(self.single_key_sweeps) > 1, "two scenarios that each vary one swept key"),
            "networks_table": require(self.networks, "a data set with truth and estimators"),
            "precision_recall": curves,
            "calibration": curves,
            "start_rank_table": start_rank,
            "start_rank_figure": start_rank,
            "held_out_table": require(self.held_out, "a data set with held_out"),
            "model_choice": require(self.compared, "a data set with compare"),
            "split_scores": splits,
            "splits_table": splits,
            "custom_table": Requirement("an entry of tables", [{"table": name} for name in self.study.tables]),
            "sweep_figure": Requirement("a scenario with a sweep", [{"scenario": name} for name in self.swept_keys]),
            "traces": Requirement(
                "a data set with a sampler, and without hidden_factors or a downloaded truth",
                [{"dataset": name} for name in self.traced],
            ),
        }
