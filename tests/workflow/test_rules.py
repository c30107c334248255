"""What the DAG says of the rules, and their jobs on synthetic fits."""

import hashlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from snakemake.exceptions import InputFunctionException

from lrs.core.errors import InputError
from lrs_study.config.merging import read_config
from lrs_study.config.schema import PAPER_CONFIG
from lrs_study.location import ROOT
from tests.study.synthetic import NO_PAPER
from tests.workflow.graph import index_by_output, open_workflow

SMALL = {"q": 4, "n": 9, "estimators": ["sample"]}
CHAIN = {"q": 6, "n": 20, "residual": {"kind": "ar1", "correlation": 0.5}, "estimators": ["bayes", "sample"]}
FEW_CELLS = {"scenarios": {"model1": None, "model2": {"q": 50}, "model3": None, "model4": None, "model5": None}}


def get_notes(jobs):
    reports = index_by_output(jobs, "tables", "figures")
    return {Path(path).stem: job.params["caption"]["note"] for path, job in reports.items()}


@pytest.mark.parametrize(
    ("target", "expected"),
    [("table3", {"model4", "model5", "model6"}), ("table2", {"model1", "model2", "model3"}), ("figure3", {"ceu"})],
)
def test_target_runs_only_the_fits_that_it_needs(plan, target, expected):
    fits = index_by_output(plan({"replicates": 1}, targets=[target]), "fits")
    assert {path.split("/")[2] for path in fits} == expected


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("figure3", "figure3 requires datasets.ceu with the estimators bayes and lorec."),
        ("prediction", "prediction requires a data set with held_out; or a data set with compare; or"),
        ("results/paper/tables/table-absent.tex", "custom_table for absent requires an entry of tables."),
        ("results/paper/data/scenarios/model4/q30_n100/2.npz", "config asks for 1 replicates of model4/q30_n100"),
        ("results/paper/fits/scenarios/model4/q30_n100/poet/1.npz", "config asks for no job with .* estimator = poet"),
    ],
)
def test_inapplicable_target_names_its_requirement(plan, target, message):
    with pytest.raises(InputFunctionException, match=message):
        plan({"replicates": 1, "datasets": None}, targets=[target])


def test_rules_have_docstrings_and_no_groups_and_only_estimators_are_submitted(tmp_path, monkeypatch):
    """Snakemake deletes the outputs of a whole group when one of its jobs fails."""
    monkeypatch.chdir(tmp_path)
    with open_workflow(targets=["figure4"]) as workflow:
        assert [rule.name for rule in workflow.rules if not rule.docstring or rule.group] == []
        submitted = {rule.name for rule in workflow.rules if not rule.norun and rule.name not in workflow._localrules}
    assert submitted == {"fit", "fit_dataset", "refit", "cross_validate", "splits", "compare_groups"}


def test_paper_has_all_its_outputs_and_only_the_stand_in_has_a_note(plan):
    notes = get_notes(plan(FEW_CELLS))
    assert {"table1", "table2", "table3", *(f"figure{number}" for number in range(1, 6)), "comparison"} <= set(notes)
    assert {name for name, note in notes.items() if note} == {"figure5", "traces-er_pathway"}
    assert "Stand-in" in notes["figure5"]


@pytest.mark.parametrize("override", [{"replicates": 19}, {"draws": 9_999}, {"scenarios": {"model6": {"burn_in": 10}}}])
def test_reduced_run_is_noted(plan, override):
    notes = get_notes(plan(FEW_CELLS, {"datasets": None}, override))
    assert {name for name, note in notes.items() if "Reduced" not in note} == {"metrics", "summary"}


def test_all_skips_outputs_without_inputs(plan):
    notes = get_notes(plan(NO_PAPER, {"scenarios": {"mine": SMALL}}))
    assert set(notes) == {"metrics", "summary", "scenarios", "cost", "losses"}


def test_changed_model_is_noted(plan):
    notes = get_notes(plan(NO_PAPER, {"replicates": 1, "scenarios": {"model1": SMALL}}, targets=["table1"]))
    assert "departs from the printed model1" in notes["table1"]


def test_sources_are_downloaded_with_their_truth_only_if_config_asks(plan):
    datasets = {"a": {"source": "sachs", "truth": "source"}, "b": {"source": "bfi"}}
    jobs = index_by_output(plan({"paper": False, "datasets": datasets}))
    assert jobs["data/datasets/b.npz"].input == ["results/paper/sources/bfi.csv.gz"]
    assert "results/paper/sources/sachs.truth.csv" in jobs["data/truths/a.json"].input
    assert "known_networks.py" in jobs["sources/sachs.csv.gz"].command
    assert "real_data.py" in jobs["sources/bfi.csv.gz"].command


def test_planning_the_paper_imports_nothing_heavy(tmp_path):
    code = (
        f"import sys; sys.path.append({str(ROOT)!r}); from tests.workflow.graph import plan;"
        "plan({'replicates': 1}, targets=['table1']); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    heavy = {"matplotlib", "numba", "scipy", "lrs.export", "lrs.analysis", "lrs.custom", "lrs_study.pages"}
    assert "lrs_study.selection" in modules and heavy.isdisjoint(modules)


def test_shipped_files_match_their_checksums():
    directory = ROOT / "workflow/resources"
    expected = dict(line.split()[::-1] for line in (directory / "SHA256SUMS").read_text().splitlines())
    assert {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in directory.glob("*.csv")} == expected


def test_user_dataset_gets_labelled_matrices_and_warnings(synthetic_run, tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    datasets = {"my.data-1": {"path": "mine.csv", "estimators": "bayes"}}
    run = synthetic_run({"datasets": datasets}, targets=["dataset_my.data-1"])
    assert {Path(path).stem for path in index_by_output(run.jobs, "figures")} == {"traces-my.data-1"}
    written = run.build("export_my.data-1", formats=()).results.glob("datasets/*/*/*")
    assert {str(path.relative_to(tmp_path)) for path in written} == set(run.get_job("export_my.data-1").output)
    assert pd.read_csv(run.results / "datasets/my.data-1/bayes/covariance.csv").columns[1] == "$gene_0^"
    warnings = run.read_text("datasets/my.data-1/bayes/warnings.txt")
    assert "Reduced run" in warnings and "effective sample size is low" in warnings


def test_every_invalid_fit_is_named_and_no_table_is_built(synthetic_run):
    run = synthetic_run({"replicates": 4, "scenarios": {"chain": CHAIN | {"estimators": ["sample"]}}})
    truncated, missing, copied, valid = run.list_fits()
    truncated.write_bytes(truncated.read_bytes()[:300])
    missing.unlink()
    copied.write_bytes(valid.read_bytes())
    with pytest.raises(InputError, match=r"sample/1.npz is damaged.*2.npz is missing.*3.npz is another job's fit"):
        run.build("scoring")
    assert not (run.results / "tables").exists()
    assert "1.npz is damaged" in run.read_text("logs/reports/cells/chain/q6_n20/scores.log")


def test_paper_tables_are_built_if_one_estimator_always_fails(synthetic_run):
    estimators = ["bayes", {"label": "low", "method": "bayes", "start_rank": 0}, "adaptive", "lorec", "sample"]
    model = read_config(PAPER_CONFIG)["scenarios"]["model2"] | {"q": 50, "estimators": estimators}
    run = synthetic_run({"replicates": 2, "scenarios": {"model2": model | {"on_failure": "count"}}})
    for path in run.list_fits("bayes/*"):
        np.savez(path, failure="no luck")
    run.build_tables()
    for name in ("diagnostics", "start_rank"):
        assert set(run.read_table(name)["estimator"]) == {"low", "adaptive"}


def test_outputs_are_built_if_every_fit_fails(synthetic_run):
    scenario = CHAIN | {"on_failure": "count"}
    swept = scenario | {"sweep": {"n": [10, 20]}}
    run = synthetic_run({"replicates": 1, "scenarios": {"a": scenario, "b": swept, "c": swept}})
    for path in run.list_fits():
        np.savez(path, failure="no luck")
    assert "Every fit failed" in run.build().read_text("tables/diagnostics.md")
    assert set(run.read_table("summary")["metric"]) == {"failures"}


def test_only_unedited_outputs_of_the_workflow_are_set_aside(synthetic_run, plan, tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    current = {"paper": False, "replicates": 1, "scenarios": {"a": SMALL}}
    earlier = {"scenarios": {"model1": SMALL, "b": {"q": 3, "estimators": "sample", "sweep": {"n": [9, 12]}}}}
    earlier["datasets"] = {name: {"path": "mine.csv", "estimators": "sample"} for name in ("gone", "noted")}
    run = synthetic_run(current, earlier)
    run.build("table1", "scenarios", "sweep_figure", "export_gone", "export_noted", formats=())
    added = ["figures/figure1-final.pdf", "tables/table1-edited.tex", "figures/sweep-mine.png", "tables/table3.md"]
    user_files = [*added, "datasets/noted/sample/notes.txt", "tables/table1.tex"]  # the last is an edited output
    for name in user_files:
        (run.results / name).write_text(name)
    table = run.read_text("tables/table1.md")

    (set_aside,) = (job for job in plan(current) if job.rule == "set_aside")
    set_aside.run()
    assert [run.read_text(name) for name in user_files] == user_files
    assert (run.results / "tables/scenarios.md").exists() and not (run.results / "datasets/gone").exists()
    (archive,) = run.results.glob("outdated/*")
    assert (archive / "tables/table1.md").read_text() == table
    for name in ("tables/table1_with_paper.tex", "figures/sweep-b.pdf", "datasets/noted/sample/covariance.csv"):
        assert (archive / name).exists() and not (run.results / name).exists()
    assert "set_aside" not in {job.rule for job in plan(current)}
