"""The pages in results/, and the tables that join published runs, generated from published files alone."""

import json
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from lrs.analysis.diagnostics import MAX_RHAT, MIN_ESS
from lrs.core.errors import InputError
from lrs.core.files import write_text
from lrs.core.settings import Settings
from lrs.presentation.style import journal_style, save_figure
from lrs_study.captions import CAPTIONS
from lrs_study.departures import get_incomparable_reasons, load_paper_study
from lrs_study.figures.paper import draw_comparison
from lrs_study.location import ROOT
from lrs_study.paper import AS_TABULATED, MAX_Z
from lrs_study.publishing import SIDE_STUDIES
from lrs_study.tables.caveats import describe_miscalibration
from lrs_study.tables.claims import build_claims_panel
from lrs_study.tables.comparison import (
    add_published_errors,
    add_tabulated_columns,
    build_headline_panel,
    compare_with_published,
    tabulate_comparison,
)
from lrs_study.tables.diagnostics import get_worst_diagnostics
from lrs_study.tables.formats import ReportTable, read_tables, render_markdown_panel, write_table
from lrs_study.tables.printed_kernel import build_pooled_panel, compare_samplers, pool_differences, tabulate_samplers
from lrs_study.tables.readings import (
    add_reading_columns,
    compute_shifted_verdicts,
    tabulate_long_chains,
    tabulate_readings,
    tabulate_tried_readings,
)
from lrs_study.tables.standings import iter_density_standings, iter_stress_standings, tabulate_standings

# A published run: its CSV tables by name, and its `manifest` and `directory`.
PublishedRun = dict[str, Any]

_PAGES = {"README.md": "results.md.jinja", "readings.md": "readings.md.jinja", "estimators.md": "estimators.md.jinja"}
_PANELS = {"claims": build_claims_panel, "comparison": build_headline_panel}


def _read_run(directory: Path) -> PublishedRun | None:
    """Return the run that was published in `directory`, or None."""
    if not (directory / "manifest.json").exists():
        return None
    tables = {path.stem: read_tables([path]) for path in directory.glob("tables/*.csv")}
    return tables | {"manifest": json.loads((directory / "manifest.json").read_bytes()), "directory": directory}


def _add_table(run: PublishedRun, name: str, table: ReportTable) -> None:
    paths = [run["directory"] / f"tables/{name}.{suffix}" for suffix in ("csv", "md")]
    write_table(table, paths, *CAPTIONS[name])
    run[name] = read_tables(paths[:1])


def _join_runs(paper: PublishedRun, side_studies: dict[str, PublishedRun], published: pd.DataFrame) -> None:
    """Write the tables that join the `paper` run, `side_studies` and `published`, and add each to its run."""
    comparison = compare_with_published(paper["summary"], published, get_incomparable_reasons(load_paper_study()))
    if tabulated := side_studies.get(AS_TABULATED):
        comparison = add_tabulated_columns(comparison, tabulated["comparison"])
    if readings := side_studies.get("readings"):
        comparison = add_reading_columns(comparison, readings["summary"], published)
        _add_table(readings, "readings", tabulate_readings(comparison))
    chains = paper["diagnostics"].query("source == 'scenarios'")
    _add_table(paper, "comparison", tabulate_comparison(comparison, chains))
    figure_paths = [paper["directory"] / f"figures/comparison.{suffix}" for suffix in ("png", "pdf")]
    with journal_style():
        save_figure(draw_comparison(paper["comparison"]), figure_paths, "")
    if tried := side_studies.get("readings-tried"):
        _add_table(tried, "readings_tried", tabulate_tried_readings(tried["summary"], published))
    if longer := side_studies.get("long-chains"):
        _add_table(longer, "long_chains", tabulate_long_chains(paper, longer))
    if printed := side_studies.get("printed"):
        tables = printed["metrics"], printed["diagnostics"], printed["cost"]
        samplers = compare_samplers(*tables, add_published_errors(published))
        _add_table(printed, "printed_kernel", tabulate_samplers(samplers))
    if (stress := side_studies.get("stress")) and (real := side_studies.get("real-data")):
        _add_table(stress, "standings", tabulate_standings(stress["metrics"], real["splits"]))


def _render_table(run: PublishedRun, name: str) -> str:
    """Return the table `name` of `run` in Markdown, without its caption."""
    return render_markdown_panel(_PANELS[name](run[name]))


def _read_custom_table(run: PublishedRun, name: str) -> str:
    """Return the custom table `name` of `run` in Markdown, without its caption."""
    lines = (run["directory"] / f"tables/table-{name}.md").read_text(encoding="utf-8").splitlines()
    return "\n".join(line for line in lines if line.startswith("|"))


def _create_environment() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ROOT / "workflow/report"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    functions = (
        build_pooled_panel,
        compute_shifted_verdicts,
        describe_miscalibration,
        get_worst_diagnostics,
        iter_density_standings,
        iter_stress_standings,
        pool_differences,
        render_markdown_panel,
    )
    templates.globals |= {function.__name__: function for function in functions}
    templates.globals |= {"read_custom_table": _read_custom_table, "render_table": _render_table}
    templates.globals |= {"max_z": MAX_Z, "default_draws": Settings().draws, "max_rhat": MAX_RHAT, "min_ess": MIN_ESS}
    return templates


def write_pages(reference: Path, published: pd.DataFrame) -> None:
    """Write the pages beside `reference`, and the tables that join the runs in it.

    The paper's run must be among them. `published` is paper_tables.csv.
    """
    paper = _read_run(reference)
    if paper is None:
        raise InputError(f"{reference} has no run of the paper yet; publish one first")
    side_studies = {name: run for name in SIDE_STUDIES if (run := _read_run(reference / name))}
    _join_runs(paper, side_studies, published)
    variables = {name.replace("-", "_"): side_studies.get(name) for name in SIDE_STUDIES} | {
        "paper": paper,
        "runs": [paper, *side_studies.values()],
        "comparison": paper["comparison"],
    }
    for page, template in _PAGES.items():
        write_text(reference.with_name(page), _create_environment().get_template(template).render(variables))
