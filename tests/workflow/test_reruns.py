"""What makes a job run again, and what it asks of a cluster."""

import fnmatch
import os
import subprocess
import sys
from contextlib import chdir

import numpy as np
import pytest

from lrs.core.fingerprint import NOT_FOLLOWED, reached_from
from lrs_study import tasks
from lrs_study.config.schema import load_study
from lrs_study.location import ROOT
from lrs_study.storage import save_rows
from tests.workflow import graph

FEW = {"replicates": 2}


@pytest.fixture(scope="module")
def plan_fits(tmp_path_factory):
    """The jobs that make data and fits in the paper's study with few replicates, by output, after an override."""
    directory = tmp_path_factory.mktemp("plans")

    def plan_with(*overrides):
        with chdir(directory):
            return graph.index_by_output(graph.plan(FEW, *overrides, targets=["fits"]))

    return plan_with


@pytest.fixture(scope="module")
def before(plan_fits):
    return plan_fits()


def list_changed(before, after):
    return {output for output in before.keys() & after.keys() if before[output].triggers != after[output].triggers}


def reverse_keys(value):
    return {key: reverse_keys(value[key]) for key in reversed(value)} if isinstance(value, dict) else value


def test_growing_or_restating_a_study_refits_nothing(before, plan_fits):
    model2 = {"q": [200, 25, 50], "estimators": ["sample", "ledoit-wolf", "bayes"]}
    grown = {"replicates": 3, "scenarios": {"added": {"q": 4, "n": 9}, "model1": None, "model2": model2}}
    after = plan_fits(
        grown,
        {
            "a_tau": "1e0",
            "threads": 2,
            "scenarios": {"model3": {"on_failure": "count"}},
            "datasets": {"ceu": {"log2": False}},
        },
    )
    assert len(before.keys() & after.keys()) > 50 and list_changed(before, after) == set()


def test_reordering_keys_refits_nothing(before, plan_fits):
    after = plan_fits({"paper": False}, reverse_keys(load_study(FEW).config))
    assert after.keys() == before.keys() and list_changed(before, after) == set()


@pytest.mark.parametrize(
    ("override", "patterns"),
    [
        ({"hiw_delta": 4, "datasets": {"ceu": {"top_variance": 5}}}, ["fits/*/bayes-hiw*", "data/*/ceu*"]),
        ({"cv_loss": "likelihood", "scenarios": {"model2": {"draws": 5}}}, ["fits/*/lorec*", "*/model2/*/bayes/*"]),
        ({"scenarios": {"model2": {"residual": {"size": 10}}}}, ["data/*/model2/*"]),
    ],
)
def test_a_setting_refits_exactly_what_uses_it(before, plan_fits, override, patterns):
    assert list_changed(before, plan_fits(override)) == {
        path for pattern in patterns for path in fnmatch.filter(before, pattern)
    }


def test_every_job_has_a_distinct_seed_that_follows_the_seed(before, plan_fits):
    jobs = [*before.values(), *plan_fits({"seed": 2, "replicates": 20}).values()]
    seeds = [job.params["seed"] for job in jobs if "seed" in job.params]
    assert len(set(seeds)) == len(seeds) > 1_100


def test_a_fit_is_told_nothing_of_its_scenario_or_of_this_machine(before):
    options = {word for job in before.values() if job.rule == "fit" for word in job.command.split() if word[:2] == "--"}
    assert options == {
        f"--{name}" for name in ["data", "method", "settings", "seed", "threads", "on-failure", "code", "output"]
    }
    assert not [job for job in before.values() if str(ROOT) in job.triggers]


def test_requests_grow_with_the_job_and_on_a_retry(before, tmp_path, monkeypatch):
    small, large = (f"fits/scenarios/model1/q{q}_n50/bayes/1.npz" for q in (50, 200))
    assert before[small].priority < before[large].priority == before["data/scenarios/model1/q200_n50/1.npz"].priority
    monkeypatch.chdir(tmp_path)
    with graph.open_workflow({"replicates": 1}, targets=["fits"]) as workflow:
        jobs = {job.output[0].split("/", 2)[2]: job for job in workflow.dag.jobs if job.output}

        def get_request(path, attempt=1):
            jobs[path].attempt = attempt
            return np.array([jobs[path].resources["runtime"], jobs[path].resources["mem_mb"]])

        assert (get_request(small) < get_request(large)).all() and (
            get_request(large) < get_request(large, attempt=2)
        ).all()
        minutes = []
        for q in (10, 500):
            save_rows("results/paper/data/datasets/ceu.npz", np.zeros((60, q)))
            minutes.append(get_request("fits/datasets/ceu/bayes.npz")[0])
        assert minutes[1] > 2 * minutes[0]


def test_the_versions_of_r_are_part_of_a_fits_hash(plan, tmp_path, monkeypatch):
    (tmp_path / "mine.R").write_text("estimate <- function(rows) cov(rows)")
    monkeypatch.setattr("lrs.custom.r_entry.REstimator.check", lambda *_: None)  # so that R need not be installed
    config = {
        "paper": False,
        "replicates": 1,
        "scenarios": {"a": {"q": 3, "n": 9, "estimators": ["mine.R:estimate", "sample"]}},
    }
    plans = []
    for version in ("2.72", "2.73"):
        monkeypatch.setattr("lrs.custom.r_entry.REstimator.versions", lambda _, version=version: {"BDgraph": version})
        plans.append(graph.index_by_output(plan(config, targets=["fits"])))
    assert list_changed(*plans) == {"fits/scenarios/a/q3_n9/estimate/1.npz"}


def test_the_automatic_choice_is_an_estimator_like_any_other(plan):
    scenario = {"q": [5, 400], "n": 20, "estimators": ["auto"]}
    jobs = graph.index_by_output(plan({"paper": False, "replicates": 1, "scenarios": {"a": scenario}}))
    assert jobs["fits/scenarios/a/q5_n20/auto/1.npz"].params["method"] == "auto" and "tables/diagnostics.csv" in jobs


def test_hash_covers_all_that_a_fit_job_imports(tmp_path):
    save_rows(tmp_path / "data.npz", np.random.default_rng(0).random((9, 3)))
    code = "import sys; from lrs_study.jobs.fit import main; main(); print(*sys.modules)"
    options = ["--data", "data.npz", "--method", "lorec", "--settings", "{}", "--seed", "0", "--output", "fit.npz"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, ROOT / "workflow"]))}
    output = subprocess.check_output([sys.executable, "-c", code, *options], cwd=tmp_path, env=environment, text=True)
    modules = set(output.split())
    hashed = reached_from("lrs_study.jobs.fit", "lrs.paper.lorec", unused="lrs_study.differences", extensions=())
    assert "lrs.paper.lorec" in modules and modules.isdisjoint({"pandas", "matplotlib", "lrs_study.differences"})
    assert {name for name in modules if name.startswith("lrs")} - hashed <= NOT_FOLLOWED | reached_from(
        "lrs.core.registry", extensions=()
    )


def test_table_is_rebuilt_for_its_note_but_not_for_the_order_of_config(plan):
    def get_triggers(names, replicates=1):
        scenarios = {name: {"q": 4, "n": 9, "estimators": ["sample"]} for name in names}
        jobs = plan({"paper": False, "replicates": replicates, "scenarios": scenarios})
        return {path: job.triggers for path, job in graph.index_by_output(jobs, "tables", "figures").items()}

    before = get_triggers("ab")
    assert get_triggers("ba") == before
    assert get_triggers("ab", replicates=2)["figures/losses.png"] != before["figures/losses.png"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [({}, set()), ({"residual": {"kind": "file", "path": "S.txt"}}, {"data"}), ({"generator": "a.py:f"}, {"custom"})],
)
def test_simulation_hashes_the_reader_and_user_functions_only_if_it_runs_them(keys, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("S.txt", np.eye(3))
    (tmp_path / "a.py").write_text("def f(q, n, rng): pass")
    (cell,) = load_study({"paper": False, "scenarios": {"a": {"q": 3, "n": 9} | keys}}).cells
    monkeypatch.setattr(tasks, "source_hash", lambda module, unused: repr(reached_from(module, unused=unused)))
    hashed = tasks.hash_simulation(cell.recipe)
    assert {package for package in ("data", "custom") if f"'lrs.{package}'" in hashed} == expected
