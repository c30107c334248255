"""The workflow's real DAG, planned in this process, with jobs that run here without the cost of starting Python.

Snakemake's API can print a DAG or run it, but does not return it, so planning calls its private methods.
"""

import json
import os
import pickle
import runpy
import shlex
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from snakemake.api import SnakemakeApi
from snakemake.parser import parse
from snakemake.settings.enums import Quietness
from snakemake.settings.types import ConfigSettings, DAGSettings, OutputSettings, ResourceSettings

from lrs.core.errors import InputError
from lrs_study import tasks
from lrs_study.location import ROOT, SCRIPTS


@dataclass(frozen=True)
class Job:
    rule: str
    input: list[str]
    output: list[str]
    params: dict
    triggers: str  # all that makes Snakemake rerun it, except the dates of its inputs
    command: str | None  # its shell command, or the path of its script
    script_object: SimpleNamespace | None  # what its script knows as `snakemake`
    priority: float
    is_pending: bool

    def run(self):
        """Run the rule's script or module. An `InputError` with which it exits is raised again."""
        try:
            if self.script_object:
                snakemake = pickle.loads(pickle.dumps(self.script_object))
                runpy.run_path(self.command, {"snakemake": snakemake}, "__main__")
            else:
                words = shlex.split(self.command)
                module, *arguments = words[words.index("-m") + 1 : words.index("2>&1")]
                with patch.object(sys, "argv", [module, *arguments]):
                    runpy.run_module(module, run_name="__main__")
        except SystemExit as stop:
            if isinstance(stop.__cause__, InputError):
                raise stop.__cause__ from None
            raise


_TRANSLATIONS = {}


def parse_cached(path, workflow, linemap, rulecount):
    """Return Snakemake's translation of the rules at `path` into Python, which is most of the cost of a small plan."""
    if (key := (str(path.get_path_or_uri(secret_free=True)), rulecount)) not in _TRANSLATIONS:
        _TRANSLATIONS[key] = parse(path, workflow, linemap, rulecount=rulecount), dict(linemap)
    linemap.update(_TRANSLATIONS[key][1])
    return _TRANSLATIONS[key][0]


@contextmanager
def open_workflow(*overrides, targets=("all",)):
    """Yield Snakemake's workflow, with the DAG of `targets` in the working directory. `overrides` are configs."""
    tasks.hash_estimator_job.cache_clear()  # another test's mine.py is another file
    quiet = OutputSettings(quiet={Quietness.ALL}, dryrun=True)
    with (
        tempfile.TemporaryDirectory() as directory,
        patch.dict(os.environ),
        patch.multiple(sys, path=list(sys.path), executable=sys.executable),
        patch("snakemake.workflow.parse", parse_cached),
        SnakemakeApi(quiet) as api,
    ):
        paths = [Path(directory, f"{index}.json") for index in range(len(overrides))]
        for path, override in zip(paths, overrides, strict=True):
            path.write_text(json.dumps(override))
        workflow_api = api.workflow(
            ResourceSettings(cores=1), ConfigSettings(configfiles=paths), snakefile=ROOT / "Snakefile"
        )
        workflow_api.dag(DAGSettings(targets=list(targets)))
        workflow = workflow_api._workflow
        workflow._prepare_dag(forceall=False, ignore_incomplete=True, lock_warn_only=True)
        workflow._build_dag()
        yield workflow


def _convert_job(job, is_pending):
    command, script_object = job.shellcmd, None
    if job.rule.script:
        command = str(SCRIPTS / Path(job.rule.script).name)
        files = {name: getattr(job, name)._plainstrings() for name in ("input", "output", "log")}
        script_object = SimpleNamespace(**files, params=job.params, wildcards=job.wildcards)
    return Job(
        job.rule.name,
        list(map(str, job.input)),
        list(map(str, job.output)),
        dict(job.params.items()),
        repr([sorted(job.input), job.non_derived_params]),
        command,
        script_object,
        job.rule.priority(job.wildcards) if callable(job.rule.priority) else job.rule.priority,
        is_pending,
    )


def plan(*overrides, targets=("all",)):
    """Return the jobs of `targets` under the config `overrides`, each after those that it needs."""
    with open_workflow(*overrides, targets=targets) as workflow:
        return [_convert_job(job, workflow.dag.needrun(job)) for level in workflow.dag.toposorted() for job in level]


def index_by_output(jobs, *directories):
    """Return `jobs` by each output's path within the study, for outputs in `directories` or, by default, anywhere."""
    index = {path.split("/", 2)[2]: job for job in jobs for path in job.output}
    return {path: job for path, job in index.items() if not directories or path.partition("/")[0] in directories}
