"""The manual's two examples in R, run as they are written."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from lrs.cli import main
from lrs_study.config.merging import read_config
from lrs_study.location import ROOT
from tests.workflow.graph import index_by_output

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is optional, and Rscript is not on the PATH")


def block(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)[0]


def test_an_r_function_fits_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "lrs/rivals/README.md").read_text()
    Path("rival.R").write_text(block(page, "r"))
    shutil.copyfile(ROOT / "workflow/resources/er_pathway.csv", "genes.csv")
    assert main(shlex.split(block(page, "sh"))[1:]) == 0
    assert set(pd.read_csv("genes-estimate/edges.csv").iloc[0, :2]) == {"TFF1", "TFF3"}


def test_an_r_function_is_set_against_ours_and_an_edit_refits_it_alone(plan, tmp_path):
    page = (ROOT / "config/README.md").read_text().partition("## Your own generator")[2]
    for name, language in {"make.py": "python", "rival.R": "r", "stars.yaml": "yaml"}.items():
        (tmp_path / name).write_text(block(page, language))

    command = [sys.executable, "-m", *re.findall(r"`(lrs run .*?)`", page)[0].split(), "--dry-run"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "results/stars/figures/sweep-stars.png" in done.stdout + done.stderr

    # Its jobs run in this process, since starting Python for each would double the cost.
    config = read_config(tmp_path / "stars.yaml")
    jobs = plan(config)
    for job in jobs:
        if job.command:
            job.run()
    results = tmp_path / "results/stars"
    assert (results / "tables/scenarios.md").stat().st_size and (results / "figures/sweep-stars.png").stat().st_size
    best = pd.read_csv(results / "tables/summary.csv").query("metric == 'auroc'").groupby("estimator")["mean"].max()
    assert best["mine"] > 0.8 and best["bayes-cholesky"] > 0.8

    (tmp_path / "rival.R").write_text(block(page, "r") + "# edited\n")
    before, after = index_by_output(jobs, "data", "fits"), index_by_output(plan(config), "data", "fits")
    changed = {path for path in before if before[path].triggers != after[path].triggers}
    assert changed == {path for path in before if "/mine/" in path} != set()
