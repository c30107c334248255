"""Copying a finished run to the published results, with a manifest of its provenance and cost."""

import json
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from lrs.core.errors import InputError
from lrs.core.files import atomic_path, write_text
from lrs.core.storage import load_fit
from lrs_study.departures import describe_length, get_reduced_note, list_replicates_and_estimators, load_paper_study
from lrs_study.design import Study
from lrs_study.paper import AS_TABULATED
from lrs_study.provenance import collect_provenance, read_provenance
from lrs_study.tasks import collect_r_versions
from lrs_study.usage import read_usage

ALL_OUTPUTS = ()  # all of a study's tables and figures, as for the paper's run
# What each side study publishes, in a directory of its name.
SIDE_STUDIES: dict[str, tuple[str, ...]] = {
    AS_TABULATED: ("summary", "table1", "table2", "comparison", "closed_form", "claims", "diagnostics"),
    "readings-tried": ("summary",),
    "readings": ("summary", "diagnostics"),
    "printed": ALL_OUTPUTS,
    "long-chains": ("metrics", "diagnostics"),
    "start-rank": ("start_rank", "diagnostics"),
    "false-pairs": ("summary",),
    "wide-graphs": ("summary", "scenarios", "claims", "diagnostics"),
    "stress": ALL_OUTPUTS,
    "real-data": ALL_OUTPUTS,
    "networks": ALL_OUTPUTS,
}


def _is_paper_study(study: Study) -> bool:
    paper = load_paper_study()
    return replace(study, config=paper.config) == paper


def get_publishing_error(study: Study) -> str | None:
    """Return why `study` may not be published, or None."""
    if study.name != "paper" and study.name not in SIDE_STUDIES:
        return f"a study named {study.name!r} is not published; those that are: paper, {', '.join(SIDE_STUDIES)}"
    if study.name in ("paper", AS_TABULATED) and get_reduced_note(study):
        return f"only a run of the paper's length is published as {study.name!r}. {get_reduced_note(study)}"
    if study.name == "paper" and not _is_paper_study(study):
        return "only config/config.yaml, with no overrides, is published as the paper's run"
    return None


def select_published_outputs(name: str, outputs: Iterable[str]) -> list[str]:
    """Return those of `outputs` that are published for the study `name`."""
    stems = SIDE_STUDIES.get(name)
    return [
        path
        for path in outputs
        if not path.endswith(".html") and (not stems or Path(path).stem.removesuffix("_with_paper") in stems)
    ]


def copy_run(results: Path, reference: Path, outputs: Iterable[Path], manifest: dict[str, Any]) -> None:
    """Replace the study's files in `reference` by its `outputs`, which are in `results`, and by `manifest`."""
    destination = reference if manifest["name"] == "paper" else reference / manifest["name"]
    record = json.dumps(manifest, indent=2, ensure_ascii=False)
    copies = {destination / output.relative_to(results): output for output in outputs}
    for copy, output in copies.items():
        with atomic_path(copy) as temporary:
            shutil.copyfile(output, temporary)
    for stale in {*destination.glob("tables/*"), *destination.glob("figures/*")} - copies.keys():
        stale.unlink()
    write_text(destination / "manifest.json", record + "\n")
    print(f"Published {len(copies)} files to {destination}")


def _sum_usage(outputs: Iterable[Path]) -> dict[str, float]:
    """Return the total cost of the jobs that left a usage record beside `outputs`."""
    records = [record for output in outputs if (record := read_usage(output))]
    return {
        "jobs": len(records),
        "work_seconds": round(sum(record["work_seconds"] for record in records), 1),
        "startup_seconds": round(sum(record["startup_seconds"] for record in records), 1),
        "peak_megabytes": round(max((record["peak_megabytes"] for record in records), default=0)),
    }


def _read_snakemake_runs(results: Path) -> list[dict[str, Any]]:
    log = results / "logs/snakemake.jsonl"
    try:
        return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []
    except ValueError:
        raise InputError(f"{log} is damaged; delete its broken line") from None


def _compute_cost(results: Path, jobs: Sequence[Path]) -> dict[str, Any]:
    steps: dict[str, list[Path]] = {}
    for output in jobs:
        # Under fits/ or data/ comes the kind of job: scenarios, datasets, refits and so on.
        directory, kind, *_ = output.relative_to(results).parts
        label = output.parent.name if kind in ("scenarios", "refits") else output.stem
        method = read_usage(output).get("task", {}).get("method", label)
        steps.setdefault(f"{kind}: {method}" if directory == "fits" else "data", []).append(output)
    records = sorted(results.glob("logs/reports/**/*.usage.json"))
    steps["tables and figures"] = [Path(str(path).removesuffix(".usage.json") + ".log") for path in records]
    runs = _read_snakemake_runs(results)
    total = _sum_usage(output for outputs in steps.values() for output in outputs)
    scheduling = round(sum(run["cpu_seconds"] for run in runs), 1)
    return {
        **total,
        "scheduling_seconds": scheduling,
        "cpu_seconds": round(total["work_seconds"] + total["startup_seconds"] + scheduling, 1),
        "steps": {step: _sum_usage(outputs) for step, outputs in steps.items()},
        "snakemake_runs": runs,
    }


def _read_ranks(fits: Sequence[Path]) -> dict[str, dict[str, int]]:
    """Return the rank of each of `fits`, by data set and label. No table has those that are not from a sampler."""
    ranks: dict[str, dict[str, int]] = {}
    for path in fits:
        ranks.setdefault(path.parent.name, {})[path.stem] = load_fit(path).rank
    return ranks


def build_manifest(study: Study, results: Path, jobs: Sequence[Path], fits: Sequence[Path]) -> dict[str, Any]:
    """Return the manifest of `study`, whose files are in `results`.

    `jobs` are the outputs of its data and estimator jobs, and `fits` its fits to data sets. Job times are the CPU
    seconds behind the current outputs, and scheduling time is that of every run in `results`.
    """
    # Under conda, only the job itself knows which R it ran.
    job_versions = {name: version for job in jobs for name, version in read_usage(job).get("r_versions", {}).items()}
    return {
        "name": study.name,
        "length": describe_length(*list_replicates_and_estimators(study)),
        **collect_provenance(study.config, collect_r_versions(study) | job_versions),
        "run_at_commits": list(dict.fromkeys(run["commit"] for run in read_provenance(results))),
        "ranks": _read_ranks(fits),
        "cost": _compute_cost(results, jobs),
    }
