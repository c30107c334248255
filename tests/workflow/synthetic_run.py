"""A study on disk whose fits are synthetic, and whose tables and figures are made by the jobs of the real rules."""

import json
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path
from unittest.mock import patch

from matplotlib.figure import Figure

from lrs.core.files import write_text
from lrs.core.settings import Settings
from lrs.core.storage import save_fit
from lrs_study.config.schema import load_study
from lrs_study.design import EstimatorSpec
from lrs_study.simulation.simulate import simulate
from lrs_study.storage import load_rows, load_truth, save_rows
from lrs_study.tables.formats import read_tables
from lrs_study.usage import get_usage_path
from tests.study.synthetic import DATASET_RECIPE, DEFAULTS, NO_PAPER, build_synthetic_fit
from tests.workflow.graph import plan


def write_synthetic_output(job):
    """Write the output of `job` if it is data or a fit."""
    if job.rule == "simulate":
        job.run()
    elif job.rule in ("read_dataset", "simulate_from_fit"):
        save_rows(*job.output, simulate(DATASET_RECIPE, 8, 30, seed=1)[0], samples=[f"s{row}" for row in range(30)])
    elif job.rule in ("fit", "fit_dataset", "refit"):
        if job.rule == "fit":
            rows, truth = load_rows(*job.input)[0], load_truth(*job.input)
        else:
            rows, truth = simulate(DATASET_RECIPE, 8, 30, seed=1)
        spec = EstimatorSpec("", job.params["method"], Settings(**json.loads(job.params["settings"])))
        save_fit(build_synthetic_fit(rows, truth, spec, job.params["seed"]), *job.output)
        usage = {"work_seconds": 2, "startup_seconds": 1, "peak_megabytes": 100}
        write_text(get_usage_path(*job.output), json.dumps(usage))


@contextmanager
def render_only(*formats):
    """Save figures in other `formats` as empty files, since rendering is most of their cost."""
    save = Figure.savefig

    def save_coarsely(figure, file, **options):
        if isinstance(file, Path) and file.suffix not in formats:
            file.touch()
        else:
            save(figure, file, **options | {"dpi": 40})

    with patch.object(Figure, "savefig", save_coarsely):
        yield


def is_report(job):
    return job.script_object is not None and "/logs/reports/" in job.script_object.log[0]


class SyntheticRun:
    """The study of `overrides` in the working directory, with all data and fits that `targets` need."""

    def __init__(self, *overrides, paper=False, targets=("all",)):
        config = DEFAULTS, {} if paper else NO_PAPER, *overrides
        self.jobs, self.built = plan(*config, targets=targets), set()
        self.results = Path("results", load_study(*config).name).absolute()
        for job in self.jobs:
            write_synthetic_output(job)

    def get_job(self, rule):
        (job,) = (job for job in self.jobs if job.rule == rule)
        return job

    def build(self, *rules, formats=(".png",)):
        """Run the jobs of `rules`, or of all tables and figures, after any that they need and that have not run."""
        reports = list(filter(is_report, self.jobs))
        assert set(rules) <= {job.rule for job in reports}
        selected, needed = [], set()
        for job in reversed(reports):
            if job.rule in rules or not rules or needed.intersection(job.output) - self.built:
                selected.insert(0, job)
                needed.update(job.input)
        for job in selected:
            with render_only(*formats):
                job.run()
            self.built.update(job.output)
        return self

    def build_tables(self):
        return self.build(*{job.rule for job in self.jobs if is_report(job) and job.output[0].endswith(".csv")})

    def list_fits(self, pattern="*"):
        """Return the sorted paths of the scenarios' fits that end in `pattern`."""
        paths = (Path(job.output[0]).absolute() for job in self.jobs if job.rule == "fit")
        return sorted(path for path in paths if fnmatch(str(path), f"*/{pattern}"))

    def read_text(self, name):
        return (self.results / name).read_text(encoding="utf-8")

    def read_table(self, name):
        return read_tables([self.results / f"tables/{name}.csv"]).drop(columns="note", errors="ignore")
