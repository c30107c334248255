"""The files that config names rerun their jobs by their content alone, whatever their dates and their names."""

import os
from pathlib import Path

import numpy as np
import pytest

from tests.workflow.graph import open_workflow

FILES = {"path": "data {v2}.csv", "samples": "about.csv", "truth": "<b>/pairs.csv", "matrix": "S {q}<logs>.txt"}
SCENARIO = {"q": 2, "n": 9, "estimators": "sample", "residual": {"kind": "file", "path": FILES["matrix"]}}
DATA_SET = {key: FILES[key] for key in ("path", "samples", "truth")} | {"estimators": "sample"}
CONFIG = {"name": "t", "paper": False, "replicates": 1, "scenarios": {"a": SCENARIO}, "datasets": {"d": DATA_SET}}
READ = ["results/t/data/datasets/d.npz", "results/t/data/truths/d.json", "results/t/data/scenarios/a/q2_n9/1.npz"]


@pytest.fixture(scope="module")
def finished(working_directory, tmp_path_factory):
    study, rows = (
        working_directory(tmp_path_factory.mktemp("files"), CONFIG),
        np.random.default_rng(0).normal(size=(12, 3)),
    )
    (study.path / "<b>").mkdir()
    lines = "".join(f"s{row},{a},{b},{c}\n" for row, (a, b, c) in enumerate(rows))
    (study.path / FILES["path"]).write_text(f"id,a,b,c\n{lines}")
    (study.path / FILES["samples"]).write_text("id,batch\n" + "".join(f"s{row},{'xy'[row % 2]}\n" for row in range(12)))
    (study.path / FILES["truth"]).write_text("a,b\n")
    (study.path / FILES["matrix"]).write_text("2.0 0.5\n0.5 2.0\n")
    # Snakemake compares the checksums of small files by itself, which would hide a rerun for a date.
    study.output = study.run(*READ, "--max-checksum-file-size", "1")
    return study


@pytest.fixture
def list_pending_rules(finished, plan, monkeypatch):
    monkeypatch.chdir(finished.path)
    return lambda: {job.rule for job in plan(CONFIG, targets=READ) if job.is_pending}


def test_a_path_may_hold_what_snakemake_reserves(finished):
    assert "data {v2}.csv: Read n = 12" in finished.output and "pairs.csv: 1 known pairs" in finished.output


def test_so_may_that_of_a_conda_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "env {v2}.yaml").write_text("dependencies: [numpy]")
    scenario = {"q": 2, "n": 9, "estimators": [{"method": "sample", "conda": "env {v2}.yaml"}]}
    with open_workflow({"paper": False, "replicates": 1, "scenarios": {"a": scenario}}, targets=["fits"]) as workflow:
        (fit,) = (job for job in workflow.dag.jobs if job.rule.name == "fit")
        assert Path(str(fit.conda_env_spec.file)).read_text() == "dependencies: [numpy]"


def test_a_new_date_reruns_nothing(finished, list_pending_rules):
    for name in FILES.values():
        os.utime(finished.path / name)
    assert list_pending_rules() == set()


@pytest.mark.parametrize(
    ("key", "old", "new", "rules"),
    [
        ("path", "s0,", "s0,1", {"read_dataset", "read_truth"}),
        ("samples", "x", "z", {"read_dataset", "read_truth"}),
        ("truth", "b", "c", {"read_truth"}),
        ("matrix", "0.5", "0.7", {"simulate"}),
    ],
)
def test_an_older_file_as_replacement_reruns_its_jobs(finished, list_pending_rules, key, old, new, rules):
    file = finished.path / FILES[key]
    text = file.read_text()
    file.write_text(text.replace(old, new))
    os.utime(file, (1e9, 1e9))
    try:
        assert list_pending_rules() == rules
    finally:
        file.write_text(text)
