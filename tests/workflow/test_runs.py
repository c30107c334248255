"""A study with none of the paper's entries: its reruns and its errors."""

import copy
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lrs_study.launching import build_python_command
from lrs_study.location import ROOT
from tests.workflow.graph import index_by_output

CONFIG = {
    "name": "own",
    "replicates": 2,
    "paper": False,
    "scenarios": {
        "my_try-2.v1": {
            "q": 3,
            "n": 12,
            "estimators": ["sample", {"label": "ridge", "method": "mine.py:ridge", "options": {"penalty": 0.5}}],
            "residual": {"kind": "file", "path": "it's $S.txt"},
        }
    },
}
ESTIMATOR = """
import time
from pathlib import Path
import numpy as np

def ridge(rows, penalty):
    if Path("fail").exists():
        Path("fail").unlink()
        raise RuntimeError("asked to fail")
    if Path("hang").exists():
        Path("hang").rename("hanging")
        time.sleep(300)
    return rows.T @ rows / len(rows) + penalty * np.eye(rows.shape[1])
"""
PARENT = """
shell.prefix("GREETING=hello; ")

rule greet:
    input: "inner/results/own/tables/summary.csv"
    output: "greeting.txt"
    shell: "echo $GREETING > {output}"

module m:
    snakefile: "SNAKEFILE"
    config: config["lrs"]
    prefix: "inner"

use rule * from m as lrs_*

onstart:
    m.prepare_run(workflow)
"""
CELL = "scenarios/my_try-2.v1/q3_n12"
SUMMARY = "results/own/tables/summary.csv"


@pytest.fixture(scope="module")
def finished(working_directory, tmp_path_factory):
    """The run that these tests share: under the allocation profile, with spaces in its path and in Python's."""
    study = working_directory(tmp_path_factory.mktemp("own") / "a directory with spaces", CONFIG)
    (study.path / "mine.py").write_text(ESTIMATOR)
    np.savetxt(study.path / "it's $S.txt", np.eye(3) + 0.3)
    (environment := study.path.with_name("an environment with spaces")).symlink_to(sys.prefix)
    study.python = str(environment / Path(sys.executable).relative_to(sys.prefix))
    study.environment = {"SLURM_CPUS_PER_TASK": "1"}
    study.output = study.run("--profile", ROOT / "workflow/profiles/allocation", "--printshellcmds")
    return study


@pytest.fixture
def study(working_directory, finished, tmp_path):
    shutil.copytree(finished.path, tmp_path / "copy")
    return working_directory(tmp_path / "copy", copy.deepcopy(CONFIG))


def filter_fits(paths):
    return {path for path in paths if path.startswith(("fits/", "data/"))}


def wait_until_hanging(study, process):
    while not (study.path / "hanging").exists():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.05)


def test_all_builds_the_applicable_outputs(finished):
    built = finished.read_files("tables", "figures")
    assert "figures/losses.png" in built and "my_try" in built["tables/scenarios.md"].decode().replace("\\", "")
    assert not [name for name in built if "/table" in name or "/figure" in name]
    summary = pd.read_csv(finished.results / "tables/summary.csv")
    assert set(summary["estimator"]) == {"sample", "ridge"} and set(summary["replicates"]) == {2}


def test_a_run_records_its_commit_its_versions_and_its_cost(finished):
    (provenance,) = json.loads((finished.results / "provenance.json").read_text())
    head = subprocess.run(["git", "-C", ROOT, "rev-parse", "HEAD"], capture_output=True, text=True).stdout.strip()
    assert provenance["commit"] == (head if (ROOT / ".git").exists() else None)
    assert provenance["versions"]["numpy"] == np.__version__ and provenance["config"]["replicates"] == 2
    for name in finished.read_files("fits"):
        usage = json.loads((finished.results / name).with_suffix(".usage.json").read_text())
        assert usage["startup_seconds"] > 0 and usage["peak_megabytes"] > 10
    assert json.loads((finished.results / "logs/snakemake.jsonl").read_text())["succeeded"]


def test_slurm_profile_gives_each_fit_its_own_request(study):
    shutil.rmtree(study.results / "fits")
    output = study.run("--dry-run", "--profile", ROOT / "workflow/profiles/slurm")
    requests = re.findall(r"(?ms)^rule fit:.*?resources: (.*?)$", output)
    assert len(requests) == 4 and all("runtime=2," in f"{line}," and "mem_mb=2000" not in line for line in requests)


def test_the_report_has_the_captions(study):
    study.run("--report", "report.html")
    assert "Reduced run: 2 replicates" in (study.path / "report.html").read_text()


def test_the_scheduler_wakes_only_when_a_job_ends(study):
    shutil.rmtree(study.results / "fits")
    (study.path / "mine.py").write_text(ESTIMATOR.replace("    return", "    time.sleep(1.5)\n    return"))
    assert study.run("--verbose", "fits").count("Resources before job selection") <= 5  # four fits and the target


def test_an_error_in_config_stops_the_run_in_one_line(working_directory, tmp_path):
    study = working_directory(tmp_path, {"name": "bad", "scenarios": {"model2": {"residual": {"size": 7}}}})
    output = study.run(fails=True)
    assert output == "config: scenario 'model2': residual: size = 7 does not divide q = 50\n"
    assert not study.results.exists()


def test_more_replicates_refit_nothing_old(study, plan, monkeypatch):
    monkeypatch.chdir(study.path)
    pending = index_by_output(job for job in plan(CONFIG | {"replicates": 3}) if job.is_pending)
    assert filter_fits(pending) == {f"data/{CELL}/3.npz", f"fits/{CELL}/sample/3.npz", f"fits/{CELL}/ridge/3.npz"}
    assert "tables/summary.csv" in pending


def test_editing_the_users_estimator_refits_it_alone(study):
    (study.path / "mine.py").write_text(ESTIMATOR.replace("penalty *", "2 * penalty *"))
    assert filter_fits(study.list_pending()) == {f"fits/{CELL}/ridge/1.npz", f"fits/{CELL}/ridge/2.npz"}


def check_out(study, directory):
    """Run the study from a copy of the project, and give a function that edits one of its files."""
    for name in ("lrs", "workflow", "config", "envs"):
        shutil.copytree(ROOT / name, directory / name)
    study.snakefile = shutil.copy(ROOT / "Snakefile", directory)

    def edit(file, pattern, replacement):
        text, count = re.subn(pattern, lambda _: replacement, (directory / file).read_text(), count=1)
        assert count == 1
        (directory / file).write_text(text)

    return edit


def test_another_checkout_refits_only_for_its_changes_to_an_estimator(study, tmp_path):
    edit = check_out(study, tmp_path / "another checkout")
    for module in ("lrs/paper/sample", "lrs/analysis/figure", "workflow/lrs_study/config/schema"):
        edit(f"{module}.py", r"\Z", "EDITED = True\n")
    for module in ("jobs/fit", "jobs/simulate", "storage"):
        edit(f"workflow/lrs_study/{module}.py", r"\Z", "# A comment.\n")
    assert filter_fits(study.list_pending()) == {f"fits/{CELL}/sample/1.npz", f"fits/{CELL}/sample/2.npz"}


def test_no_extension_refits_the_papers_scenarios_but_their_own_code_does(working_directory, tmp_path):
    study = working_directory(tmp_path / "study", {"name": "t", "replicates": 1, "datasets": None})
    edit = check_out(study, checkout := tmp_path / "checkout")

    def get_hashes():
        commands = study.run("fits", "--dry-run", "--printshellcmds")
        return {path: code for code, path in re.findall(r"--code (\w+) .*?--output (\S+)", commands)}

    before = get_hashes()
    for path in (checkout / "lrs").glob("*/**/*.py"):
        if path.relative_to(checkout).parts[1] not in ("core", "paper"):
            edit(path, r"\Z", "EDITED = True\n")
    edit("lrs/paper/priors/hiw.py", r"\Z", "EDITED = True\n")
    changed = {output for output, code in get_hashes().items() if code != before[output]}
    assert len(before) == 48 and changed == {output for output in before if "/bayes-hiw/" in output} != set()


def test_an_edited_title_redoes_its_table_and_no_fit(study, tmp_path):
    check_out(study, tmp_path / "checkout")("lrs/core/registry.py", 'title="Sample"', 'title="Empirical"')
    pending = study.list_pending()
    assert "tables/scenarios.md" in pending and not filter_fits(pending)


def test_edited_table_code_or_caption_rebuilds_tables_and_no_fit(study, tmp_path):
    edit = check_out(study, tmp_path / "checkout")
    edit("workflow/lrs_study/tables/scenarios.py", r"\Z", "EDITED = True\n")
    edit("workflow/lrs_study/captions.py", "Losses in every scenario", "Losses")
    pending = study.list_pending()
    assert {"tables/paired.md", "figures/losses.png"} <= pending and not filter_fits(pending)
    assert "tables/summary.csv" not in pending


def test_manual_recipe_adds_a_table(study, tmp_path):
    edit = check_out(study, tmp_path / "checkout")
    page = (ROOT / "workflow/README.md").read_text().partition("## Adding a table")[2]
    script, rule = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:2]
    (requirement,) = re.findall(r'`("worst": .*?)`', page)
    (tmp_path / "checkout/workflow/scripts/worst.py").write_text(script)
    edit("workflow/rules/tables.smk", r"\Z", f"\n\n{rule}")
    edit("workflow/lrs_study/selection.py", '(?="scoring": )', requirement)
    study.run()
    worst, scores = (pd.read_csv(study.results / f"tables/{name}.csv") for name in ("worst", "metrics"))
    assert worst["frobenius"].max() == scores["frobenius"].max() and len(worst) == 2
    assert "| ridge |" in (study.results / "tables/worst.md").read_text()


def test_outdated_fits_are_not_used_when_snakemakes_records_are_lost(study):
    shutil.rmtree(study.path / ".snakemake")
    study.config["center"] = True
    assert "npz was made with other config or code" in study.run(SUMMARY, fails=True)
    assert "holds nothing that was published" in study.run("verify", fails=True)  # it may read outdated fits
    del study.config["center"]
    study.config["replicates"] = 1
    study.run(SUMMARY)
    assert set(pd.read_csv(study.results / "tables/summary.csv")["replicates"]) == {1}


def test_forcing_replaces_an_outdated_fit_without_a_record(study):
    shutil.rmtree(study.path / ".snakemake")
    study.config["center"] = True
    fit = f"fits/{CELL}/sample/1.npz"
    before = (study.results / fit).read_bytes()
    study.run(f"results/own/{fit}", "--forcerun", "fit")
    assert (study.results / fit).read_bytes() != before


def test_a_damaged_record_is_named(study):
    shutil.rmtree(study.path / ".snakemake")
    (study.results / f"fits/{CELL}/ridge/2.usage.json").write_text('{"startup')
    output = study.run(SUMMARY, fails=True)
    assert f"{CELL}/ridge/2.usage.json is damaged" in output and "Traceback" not in output


def test_a_config_in_the_default_location_is_said_not_to_be_read(study):
    (study.path / "config").mkdir()
    (study.path / "config/config.yaml").write_text("samples: other.tsv")
    output = study.run("--dry-run")
    assert output.count("config.yaml is not read; to have it read, name it after --configfile") == 1
    assert "Nothing to be done" in output


def test_as_a_module_it_takes_its_config_and_prefix_and_leaves_the_parent_alone(working_directory, finished, tmp_path):
    parent = working_directory(tmp_path, {"name": "the parent's", "lrs": CONFIG | {"replicates": 1}})
    for name in ("mine.py", "it's $S.txt"):
        shutil.copy(finished.path / name, tmp_path)
    parent.snakefile = tmp_path / "Snakefile"
    parent.snakefile.write_text(PARENT.replace("SNAKEFILE", str(ROOT / "workflow/Snakefile")))
    parent.run()
    assert (tmp_path / "greeting.txt").read_text() == "hello\n" and not (tmp_path / "results").exists()
    results = tmp_path / "inner/results/own"
    assert set(pd.read_csv(results / "tables/summary.csv")["estimator"]) == {"sample", "ridge"}
    fit = f"fits/{CELL}/ridge/1.npz"
    assert (results / fit).read_bytes() == (finished.results / fit).read_bytes()
    shutil.rmtree(tmp_path / ".snakemake")
    parent.config["lrs"]["center"] = True
    assert "npz was made with other config or code" in parent.run(fails=True)


def test_run_recovers_from_a_truncated_fit_a_failed_job_and_a_kill(study, finished):
    fit = study.results / f"fits/{CELL}/ridge/2.npz"
    fit.write_bytes(fit.read_bytes()[:1000])
    assert f"{CELL}/ridge/2.npz is damaged" in study.run(SUMMARY, fails=True)

    for subdirectory in (f"fits/{CELL}/ridge", "tables"):
        shutil.rmtree(study.results / subdirectory)
    (study.path / "fail").touch()
    assert "asked to fail" in study.run("--keep-going", fails=True)
    assert len(study.read_files(f"fits/{CELL}/ridge")) == 1 and not study.read_files("tables")
    assert any(b"asked to fail" in log for log in study.read_files("logs/fits").values())

    (study.path / "hang").touch()
    process = study.start(SUMMARY)
    wait_until_hanging(study, process)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    study.run("--unlock")
    study.run("--rerun-incomplete", SUMMARY)
    assert study.read_files("data", "fits") == finished.read_files("data", "fits")
    tables = study.read_files("tables")
    assert "tables/summary.csv" in tables and tables.items() <= finished.read_files("tables").items()


def test_ctrl_c_ends_lrs_run_with_status_130(study):
    (study.results / f"fits/{CELL}/ridge/1.npz").unlink()
    (study.path / "hang").touch()
    command = [sys.executable, "-m", "lrs", "run", "--cores", "1", "--configfile", "config.yaml"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  A background test run ignores it.
    process = subprocess.Popen(command, cwd=study.path, start_new_session=True, preexec_fn=restore)
    wait_until_hanging(study, process)
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait() == 130


@pytest.mark.parametrize("has_python", [True, False])
def test_conda_job_finds_the_packages_without_pythonpath(tmp_path, monkeypatch, has_python):
    monkeypatch.chdir(tmp_path)
    command = [*build_python_command(True, has_python), "-S", "-c", "import lrs_study; print(lrs_study.__file__)"]
    environment = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"}
    path = Path(subprocess.check_output(command, env=environment, text=True).strip())
    assert path.is_relative_to(tmp_path) and path.resolve() == ROOT / "workflow/lrs_study/__init__.py"
