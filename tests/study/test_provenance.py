"""The provenance and the usage records of a run."""

import json
import os
import subprocess
import sys

from lrs.core.files import write_text
from lrs_study.provenance import commit_provenance, read_provenance, stage_provenance
from lrs_study.usage import read_usage, record_usage


def stage_run(results, commit):
    """Stage a run of `commit` that starts after all earlier writes in `results`."""
    stage_provenance(results, {"commit": commit})
    for path in results.glob("fits"):
        os.utime(path, (1e9, 1e9))


def test_only_runs_that_write_outputs_are_recorded_even_if_killed(tmp_path):
    stage_run(tmp_path, "killed")
    write_text(tmp_path / "fits/1.npz", "")
    assert read_provenance(tmp_path) == [{"commit": "killed"}]
    stage_run(tmp_path, "read-only")
    assert read_provenance(tmp_path) == [{"commit": "killed"}]
    commit_provenance(tmp_path)
    for _ in range(2):
        stage_run(tmp_path, "repeated")
        write_text(tmp_path / "fits/1.npz", "")
        commit_provenance(tmp_path)
    assert json.loads((tmp_path / "provenance.json").read_text()) == [{"commit": "killed"}, {"commit": "repeated"}]


def test_usage_is_recorded_without_the_module_resource(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr("lrs_study.usage.re.search", lambda *_: None)  # as where there is no /proc either
    with record_usage(tmp_path / "1.npz"):
        subprocess.run([sys.executable, "-c", "sum(range(10**7))"], check=True)
    usage = read_usage(tmp_path / "1.npz")
    assert usage["peak_megabytes"] == 0 and usage["work_seconds"] > 0.02  # a child's time counts, as R's must
