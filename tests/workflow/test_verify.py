"""The target `verify`, on synthetic fits that are first published and then changed."""

import copy
import shutil
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from lrs.core.errors import InputError
from lrs.core.storage import load_fit, save_fit
from tests.workflow.synthetic_run import SyntheticRun

MODEL = {"q": 10, "n": 20, "estimators": ["bayes", "sample"], "residual": {"kind": "ar1", "correlation": 0.5}}
CEU = {"path": "workflow/resources/ceu.csv", "estimators": ["bayes", "lorec"]}
CONFIG = {"name": "stress", "replicates": 8, "scenarios": {"model2": MODEL}, "datasets": None}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """A study that was published as it stands."""
    with chdir(tmp_path_factory.mktemp("verify")):
        targets = ["table1", "table2", "scoring", "diagnostics", "figure3", "publish", "verify"]
        study = SyntheticRun(CONFIG | {"datasets": {"ceu": CEU}}, targets=targets)
        study.build("table1", "table2", "scoring", "diagnostics", "figure3", formats=())
        publish = study.get_job("publish")
        inputs = publish.script_object.input
        built = [path for path in inputs.outputs if Path(path).exists()]
        publish.script_object.input = SimpleNamespace(outputs=built, jobs=inputs.jobs, fits=inputs.fits)
        publish.run()
    return study


@pytest.fixture
def study(published, tmp_path, monkeypatch):
    shutil.copytree(published.results.parent, tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    copied = copy.copy(published)
    copied.results, copied.built = tmp_path / "results/stress", set()
    return copied


@pytest.fixture
def get_verdicts(capsys):
    def run_verify(study):
        """Return the verdict on each output of `study`. The job must fail exactly if one differs."""
        try:
            study.get_job("verify").run()
        except SystemExit as stop:
            assert stop.code == 1
            failed = True
        else:
            failed = False
        lines = capsys.readouterr().out.split("\n\n")[1].splitlines()
        findings = {
            name: verdict.strip().partition(":")[0] for name, verdict in (line.split("  ", 1) for line in lines)
        }
        assert failed == ("different" in findings.values())
        return findings

    return run_verify


def change_fits(study, pattern, factor):
    for path in study.list_fits(pattern):
        fit = load_fit(path)
        save_fit(replace(fit, covariance=factor * fit.covariance), path)


def test_the_same_run_is_identical(study, get_verdicts):
    findings = get_verdicts(study)
    assert set(findings.values()) == {"identical"}
    assert {"fits to scenarios", "fits to ceu", "tables/table1", "tables/metrics", "figures/figure3"} <= set(findings)


@pytest.mark.parametrize(("factor", "verdict"), [(1.01, "within Monte Carlo error"), (3, "different")])
def test_other_fits_are_judged_by_the_monte_carlo_error(study, get_verdicts, factor, verdict):
    change_fits(study, "bayes/*", factor)
    findings = get_verdicts(study.build("table1", "table2", "scoring"))
    assert {findings[name] for name in ("fits to scenarios", "tables/table1", "tables/summary", "tables/metrics")} == {
        verdict
    }
    assert findings["figures/figure3"] == "identical"


@pytest.mark.parametrize("side", ["stress", "reference/stress"])
def test_an_edited_table_or_figure_differs_although_the_fits_do_not(study, get_verdicts, side):
    directory = Path("results", side)
    table = pd.read_csv(directory / "tables/table1.csv")
    table.assign(model2_l1_mean=3 * table["model2_l1_mean"]).to_csv(directory / "tables/table1.csv", index=False)
    for name in ("tables/table2.tex", "figures/figure3.png"):
        (directory / name).write_text("another")
    different = {name for name, verdict in get_verdicts(study).items() if verdict != "identical"}
    assert different == {"tables/table1", "tables/table2", "figures/figure3"}


def test_a_fit_to_a_data_set_with_another_rank_differs(study, get_verdicts):
    path = study.results / "fits/datasets/ceu/bayes.npz"
    fit = load_fit(path)
    save_fit(replace(fit, rank=1, loadings=fit.loadings[:, :1]), path)
    assert get_verdicts(study)["fits to ceu"] == "different"


def test_one_table_of_a_few_replicates_is_identical_and_is_waited_for(study, synthetic_run, get_verdicts):
    shutil.rmtree(study.results)
    few = synthetic_run(CONFIG | {"replicates": 2}, targets=["table1", "verify"])
    assert set(few.get_job("verify").input) == set(few.get_job("table1").output)
    assert get_verdicts(few.build("table1")) == dict.fromkeys(
        ["fits to scenarios", "tables/table1", "tables/table1_with_paper"], "identical"
    )
    change_fits(few, "sample/2.npz", 5)
    assert get_verdicts(few.build("score_cell", "table1"))["tables/table1"] == "different"


def test_a_single_fit_will_do_but_nothing_will_not(study, get_verdicts):
    for path in [
        *study.results.glob("tables/*"),
        *study.results.glob("figures/*"),
        *study.results.glob("fits/datasets/*/*"),
        *study.list_fits()[1:],
    ]:
        path.unlink()
    assert get_verdicts(study) == {"fits to scenarios": "identical"}
    study.list_fits()[0].unlink()
    with pytest.raises(InputError, match="holds nothing that was published"):
        study.get_job("verify").run()


def test_alone_it_starts_no_other_job(plan):
    assert [job.rule for job in plan(targets=["verify"])] == ["verify"]


@pytest.mark.parametrize("target", ["all", "fits", "tables", "results/stress/tables/summary.csv"])
def test_it_waits_for_any_kind_of_target(plan, target):
    config = CONFIG | {"paper": False, "replicates": 1}
    jobs = plan(config, targets=[target, "verify"])
    expected = next((job.input for job in jobs if job.rule == target), [target])
    assert next(set(job.input) for job in jobs if job.rule == "verify") == set(expected)
