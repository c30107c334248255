"""Two small studies that between them run every rule, from config to tables and figures."""

import shutil
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from lrs.core.errors import InputError
from lrs.core.fingerprint import source_hash
from lrs_study.config.merging import read_config
from lrs_study.location import ROOT
from lrs_study.storage import load_rows
from tests.workflow.graph import open_workflow
from tests.workflow.synthetic_run import render_only

MINE = """
import numpy as np

def ridge(rows, penalty=0.5):
    if penalty > 1:
        raise ArithmeticError("=too\\nlarge")
    return rows.T @ rows / len(rows) + penalty * np.eye(rows.shape[1])

def ranking(rows):
    return {"edge_scores": abs(np.corrcoef(rows.T))}
"""
SWEPT = {
    "q": 3,
    "n": 12,
    "estimators": ["sample", "mine.py:ridge"],
    "on_failure": "count",
    "impute": "mean",
    "sweep": {"options.penalty": [0.5, 2], "gaps": [{"kind": "dropout", "share": 0.2}]},
}
LINE = {"q": 4, "residual": {"kind": "ar1", "correlation": 0.8}, "estimators": "sample", "sweep": {"n": [200]}}
STARTS = [{"label": "low", "method": "bayes", "start_rank": 0}, "bayes", "adaptive", "sample"]
KNOWN = {"path": "mine.csv", "truth": "pairs.csv", "samples": "about.csv", "adjust": "batch", "impute": "mean"}
CUSTOM = {
    "name": "custom",
    "paper": False,
    "replicates": 1,
    "draws": 20,
    "burn_in": 10,
    "scenarios": {
        "my.try": SWEPT,
        "line": LINE | {"graph": "precision"},
        "other": LINE,
        "two": {"q": 4, "n": 400, "residual": LINE["residual"], "estimators": "sample", "groups": {"changes": 1}},
        "model2": read_config(ROOT / "config/config.yaml")["scenarios"]["model2"] | {"q": 50, "estimators": STARTS},
    },
    "tables": {"mine": {"scenarios": ["model2"], "metrics": ["frobenius"]}},
    "datasets": {
        "known": KNOWN | {"estimators": ["sample", "mine.py:ranking"]},
        "grouped": {"path": "mine.csv", "samples": "about.csv", "groups": "batch", "estimators": [], "chains": 1},
        "scored": {
            "path": "mine.csv",
            "drop_incomplete": "samples",
            "estimators": [],
            "held_out": "sample",
            "compare": "bayes",
            "evidence": False,
            "splits": {"n": 10, "count": 2, "estimators": "sample"},
        },
    },
}


@pytest.fixture(autouse=True, scope="module")
def coarse_figures():
    with patch("lrs.presentation.style._DOTS_PER_INCH", 40):
        yield


@pytest.fixture(scope="module")
def paper(working_directory, tmp_path_factory):
    study = working_directory(
        tmp_path_factory.mktemp("paper") / "a directory with spaces", read_config(ROOT / "tests/workflow/tiny.yaml")
    )
    study.jobs = study.run_in_process()
    return study


@pytest.fixture(scope="module")
def custom(working_directory, tmp_path_factory):
    study, rng = working_directory(tmp_path_factory.mktemp("custom"), CUSTOM), np.random.default_rng(0)
    ids, batch, values = [f"s{row}" for row in range(40)], np.arange(40) % 2, rng.normal(size=(40, 4))
    values[:, 1] += 2 * values[:, 0]
    values[:, 2:] += 20 * batch[:, None]  # a pair that only the batch makes
    values[4, 1] = np.nan
    pd.DataFrame(values, pd.Index(ids, name="id"), list("abcd")).to_csv(study.path / "mine.csv")
    pd.DataFrame({"id": ids, "batch": np.where(batch, "late", "early")})[::-1].to_csv(
        study.path / "about.csv", index=False
    )
    (study.path / "pairs.csv").write_text("a,b\nb,a\n")
    (study.path / "mine.py").write_text(MINE)
    with render_only(".png"):
        study.jobs = study.run_in_process()
    return study


def test_every_rule_reads_its_inputs_and_nothing_else(paper, custom, monkeypatch):
    monkeypatch.chdir(paper.path)
    with open_workflow(paper.config, targets=["figure4"]) as workflow:
        with_jobs = {rule.name for rule in workflow.rules if not rule.norun} | {"export_known"}
    # These download or work on whole directories.
    others = {"real_data", "known_network", "set_aside", "publish", "results_page", "verify"}
    assert {job.rule for job in paper.jobs + custom.jobs} == with_jobs - others


def test_every_rule_hashes_the_script_that_it_runs(paper, custom):
    for job in paper.jobs + custom.jobs:
        if job.script_object:
            assert job.params["code"] == source_hash(Path(job.command), "lrs.core.registry"), job.rule


def test_a_tiny_paper_builds_every_table_and_figure(paper):
    assert load_rows(paper.results / "data/datasets/ceu.npz")[0].shape == (60, 10)
    expected = [f"tables/table{number}.{suffix}" for number in (1, 2, 3) for suffix in ("csv", "md", "tex")]
    expected += [f"figures/figure{number}.{suffix}" for number in range(1, 6) for suffix in ("png", "pdf")]
    built = paper.read_files("tables", "figures")
    assert [name for name in expected if not built.get(name)] == []
    assert "reduced" in built["tables/table1.md"].decode().lower()
    summary = pd.read_csv(paper.results / "tables/summary.csv")
    assert set(summary["estimator"]) == {"bayes", "lorec", "sample", "bayes-hiw", "bayes-glasso"}


def test_a_fit_alone_has_the_same_bits(paper, working_directory, tmp_path):
    name = "fits/scenarios/model2/q10_n50/bayes/1.npz"
    alone = working_directory(tmp_path, paper.config | {"replicates": 3, "datasets": None})
    alone.run("--cores", "2", f"results/tiny/{name}")
    assert alone.read_files("fits") == {name: paper.read_files("fits")[name]}


def test_the_papers_numbers_stand_below_ours(custom):
    reproduced, both = (pd.read_csv(custom.results / f"tables/table1{view}.csv") for view in ("", "_with_paper"))
    assert list(both["source"]) == ["ours", "ours", "paper", "ours", "ours", "paper"]  # it has two of the four
    assert list(both.query("source == 'paper'")["model2_frobenius_mean"]) == [11.62, 11.06]
    pd.testing.assert_frame_equal(
        both.query("source == 'ours'").drop(columns="source").reset_index(drop=True), reproduced
    )


def test_a_known_network_is_scored_after_the_adjustment(custom):
    scores = pd.read_csv(custom.results / "tables/networks.csv").set_index("estimator")
    assert scores.loc["ranking", ["dataset", "true_pairs", "average_precision"]].tolist() == ["known", 1, 1]
    assert np.isnan(scores.loc["ranking", "recall"])
    effects = pd.read_csv(custom.results / "datasets/known/sample/effects.csv").set_index("variable")
    assert effects.loc["c", "estimate"] == pytest.approx(20, abs=4 * effects.loc["c", "sd"])
    cost = pd.read_csv(custom.results / "tables/cost.csv")
    assert {"known", "line", "model2"} <= set(cost["scenario"]) and (cost["cpu_seconds"] >= 0).all()


def test_a_sweep_counts_its_failures_until_it_is_told_to_stop(custom, plan, monkeypatch):
    cell = "fits/scenarios/my.try/gaps=kind=dropout,share=0.2/q3_n12"
    fits = {f"{cell}/{name}/1.npz" for name in ("sample", "ridge/options.penalty=0.5", "ridge/options.penalty=2")}
    assert set(custom.read_files("fits/scenarios/my.try")) == fits
    summary = pd.read_csv(custom.results / "tables/summary.csv").query("metric == 'failures'")
    counts = summary.set_index(["estimator", "options.penalty"])["mean"].to_dict()
    assert counts == {("sample", 0.5): 0, ("ridge", 0.5): 0, ("sample", 2): 0, ("ridge", 2): 1}
    assert "ArithmeticError: =too large" in (custom.results / "tables/metrics.csv").read_text()
    assert np.isfinite(pd.read_csv(custom.results / "tables/splits.csv")["log_density"]).all()

    monkeypatch.chdir(custom.path)
    stopping = {"scenarios": {"my.try": {"on_failure": "stop"}}}
    scoring = [job for job in plan(CUSTOM, stopping, targets=["sweeps"]) if "penalty=2/scores" in "".join(job.output)]
    with pytest.raises(InputError, match=r"penalty=2/1.npz records a failure \(ArithmeticError"):
        scoring[0].run()


def test_every_kind_of_output_is_checked_without_snakemakes_records(custom, working_directory, tmp_path):
    shutil.copytree(custom.path, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    study, target = working_directory(tmp_path / "copy", CUSTOM), "results/custom/data/scenarios/two/q4_n400/1.npz"
    (study.path / target).unlink()
    known = CUSTOM["datasets"]["known"] | {"hidden_factors": 1}
    study.config = CUSTOM | {"datasets": CUSTOM["datasets"] | {"known": known}}
    assert "data/datasets/known.npz was made with other config" in study.run(target, fails=True)
    study.config = CUSTOM
    study.run(target)
