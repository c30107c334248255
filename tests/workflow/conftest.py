import io
import json
import os
import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import pytest

from lrs_study.location import ROOT
from tests.workflow.forked import run_snakemake
from tests.workflow.graph import plan
from tests.workflow.synthetic_run import SyntheticRun

ONE_THREAD = {"OMP_NUM_THREADS": "1"}


class WorkingDirectory:
    """A user's working directory, in which Snakemake is run through `--directory`."""

    def __init__(self, path: Path, config: dict) -> None:
        self.path, self.config, self.snakefile = path, config, ROOT / "Snakefile"
        self.python, self.environment = sys.executable, {}
        path.mkdir(exist_ok=True)

    @property
    def results(self):
        return self.path / "results" / self.config["name"]

    def get_arguments(self, *extra):
        config = self.path / "config.yaml"
        config.write_text(json.dumps(self.config))
        locations = ["--snakefile", self.snakefile, "--directory", self.path, "--configfile", config]
        return ["--cores", "1", "--nocolor", *extra, *locations]

    def start(self, *arguments):
        command = [sys.executable, "-P", "-m", "snakemake", *self.get_arguments(*arguments)]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, **streams, start_new_session=True, env=os.environ | ONE_THREAD)

    def run(self, *arguments, fails=False):
        status, output = run_snakemake(self.get_arguments(*arguments), ONE_THREAD | self.environment, self.python)
        assert (status != 0) == fails, output
        return output

    def list_pending(self, *targets):
        """Return the outputs that a run of `targets` would build, relative to the study's directory."""
        outputs = re.findall(r"(?m)^ +output: (.*)", self.run("--dry-run", *targets))
        return {path.split("/", 2)[2] for line in outputs for path in line.split(", ")}

    def run_in_process(self):
        """Run every job in this process, which saves starting Python. Each must read its inputs, and no other file."""
        opened, original_open = set(), io.open

        def record_open(file, mode="r", *arguments, **keywords):
            if isinstance(file, str | Path) and "r" in mode:
                opened.add(os.path.relpath(file))
            return original_open(file, mode, *arguments, **keywords)

        with chdir(self.path):
            jobs = [job for job in plan(self.config) if job.command]
            for job in jobs:
                existing = {
                    str(path) for path in Path().rglob("*") if path.is_file() and path.suffix not in (".py", ".R")
                }
                opened.clear()
                with patch("io.open", record_open), patch("builtins.open", record_open):
                    job.run()
                declared = {path for path in job.input if not path.startswith(("/", ".snakemake"))}
                assert {path for path in opened & existing if not path.startswith(".snakemake")} == declared, job.rule
                assert all(Path(path).exists() for path in job.output), job.rule
        return jobs

    def read_files(self, *subdirectories):
        files = (path for subdirectory in subdirectories for path in (self.results / subdirectory).rglob("*.*"))
        reproducible = (
            path for path in files if path.is_file() and not path.name.endswith(".usage.json") and path.stem != "cost"
        )
        return {str(path.relative_to(self.results)): path.read_bytes() for path in reproducible}


@pytest.fixture(scope="session")
def working_directory():
    return WorkingDirectory


@pytest.fixture
def synthetic_run(tmp_path, monkeypatch):
    """`SyntheticRun`, in a temporary working directory."""
    monkeypatch.chdir(tmp_path)
    return SyntheticRun
