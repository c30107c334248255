"""Compare whatever part of a study has been run with the published run, and fail if anything differs."""

import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lrs.core.errors import InputError
from lrs.core.storage import load_fit
from lrs_study.design import Cell, Replicate, Study
from lrs_study.location import REFERENCE, ROOT
from lrs_study.provenance import collect_provenance, read_provenance
from lrs_study.reporting import run_script
from lrs_study.storage import load_failure, load_truth
from lrs_study.tables.diagnostics import diagnose_fit
from lrs_study.tables.formats import round_as_csv
from lrs_study.tables.summary import score_cell
from lrs_study.verification import DIFFERENT, OutputFiles, Run, describe_findings, parse_table, verify_run


def read_outputs(directory: Path) -> OutputFiles:
    """Return the files of each table in `directory` that has a CSV, and of each figure that has a PNG."""
    return {
        f"{main_path.parent.name}/{main_path.stem}": {
            path.suffix: path.read_bytes() for path in main_path.parent.iterdir() if path.stem == main_path.stem
        }
        for main_path in (*directory.glob("tables/*.csv"), *directory.glob("figures/*.png"))
    }


def read_published_run(name: str) -> Run:
    """Return the run published as `name`, or else the paper's, from the working directory or else the checkout."""
    candidates = [root / REFERENCE / subdirectory for subdirectory in (name, "") for root in (Path(), ROOT)]
    directory = next((path for path in candidates if (path / "manifest.json").exists()), None)
    if directory is None:
        raise InputError(f"there is no published run in {REFERENCE}; copy that directory here from a clone of lrs")
    files, location = read_outputs(directory), str(directory)
    manifest = json.loads((directory / "manifest.json").read_bytes())
    scores, chains = (parse_table(files, f"tables/{table}", location) for table in ("metrics", "diagnostics"))
    return Run(location, manifest, files, scores, chains.query("source == 'data sets'") if len(chains) else chains)


def score_stored_fits(cell: Cell, results: Path, contaminated: bool) -> Iterator[pd.DataFrame]:
    """Yield the scores of each fit of `cell` that is stored in `results`, so that no table need have been built."""
    for number in cell.replicate_numbers:
        data_path = results / f"data/scenarios/{cell.key}/{number}.npz"
        for label, spec in cell.estimators.items():
            fit_path = results / f"fits/scenarios/{cell.key}/{label}{spec.path_suffix}/{number}.npz"
            if data_path.exists() and fit_path.exists():
                replicate = Replicate(number, load_truth(data_path), {}, {})
                if (failure := load_failure(fit_path)) is None:
                    replicate.fits[label] = load_fit(fit_path)
                else:
                    replicate.failures[label] = failure
                yield score_cell(replace(cell, estimators={label: spec}), [replicate], contaminated)


def read_stored_run(study: Study, results: Path, contaminated: set[str]) -> Run:
    """Return all of `study` that is stored in `results`. `contaminated` names its scenarios with gaps or outliers."""
    frames = [
        frame for cell in study.cells for frame in score_stored_fits(cell, results, cell.scenario in contaminated)
    ]
    scores = round_as_csv(pd.concat(frames, ignore_index=True).infer_objects()) if frames else pd.DataFrame()
    fits = {path: load_fit(path) for path in sorted(results.glob("fits/datasets/*/[!.]*.npz"))}
    rows = [diagnose_fit("data sets", path.parent.name, path.stem, 1, fit) for path, fit in fits.items() if fit.traces]
    runs = read_provenance(results) or [collect_provenance(study.config, {})]
    return Run(str(results), runs[-1], read_outputs(results), scores, round_as_csv(pd.DataFrame(rows)))


with run_script(snakemake):
    params = snakemake.params
    reproduced = read_stored_run(params.study, params.results, params.contaminated)
    published = read_published_run(params.study.name)
    findings = verify_run(reproduced, published)
    print(describe_findings(reproduced, published, findings))
    if any(finding.verdict == DIFFERENT for finding in findings.values()):
        sys.exit(1)
