import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from lrs.core.errors import InputError
from lrs.core.files import write_text
from lrs_study import publishing
from lrs_study.config.merging import read_config
from lrs_study.config.schema import load_study
from lrs_study.location import PUBLISHED_TABLES, REFERENCE, ROOT
from lrs_study.pages import write_pages
from lrs_study.selection import Selection
from lrs_study.tables.formats import read_tables
from lrs_study.usage import get_usage_path

SHIPPED = [name for name in publishing.SIDE_STUDIES if (ROOT / f"config/{name}.yaml").exists()]


@pytest.mark.parametrize(
    ("override", "reason"),
    [
        ({"replicates": 2}, "Reduced run: 2 replicates"),
        ({"draws": 100}, "Reduced run"),
        ({"name": "as-tabulated", "draws": 100}, "Reduced run"),
        ({"scenarios": {"model3": None}}, "no overrides"),
        ({"seed": 1}, "no overrides"),
        ({"name": "quick"}, "'quick' is not published"),
    ],
)
def test_only_the_papers_run_is_published_as_the_papers(override, reason):
    assert reason in publishing.get_publishing_error(load_study(override))


def test_a_publishing_error_comes_before_any_job(plan, tmp_path):
    (job,) = plan({"replicates": 2}, targets=["publish"])
    with pytest.raises(InputError, match="Reduced run: 2 replicates"):
        job.run()
    assert not (tmp_path / REFERENCE).exists()


@pytest.mark.parametrize("name", ["config", *SHIPPED])
def test_the_shipped_configs_are_published(name):
    study = load_study(read_config(ROOT / f"config/{name}.yaml"))
    rules = [rule for rule, requirement in Selection(study).requirements.items() if requirement.jobs]
    built = {rule.removesuffix("_table") for rule in rules} | ({"metrics", "summary"} if "scoring" in rules else set())
    assert publishing.get_publishing_error(study) is None
    assert set(publishing.SIDE_STUDIES.get(name, ["table3", "figure5"])) <= built


def publish(study):
    """Drawing would take most of the time, so the figures are empty files."""
    for path in study.build_tables().get_job("publish").input:
        if "/figures/" in path:
            write_text(path, "")
    study.get_job("publish").run()


def test_the_manifest_adds_up_the_jobs_and_names_no_directory(synthetic_run, tmp_path):
    write_text("mine.csv", "a,b\n1,2\n")
    scenarios = {"mine": {"q": 4, "n": 9, "estimators": ["sample"]}}
    datasets = {"d": {"path": f"{tmp_path}/mine.csv", "estimators": "sample"}}
    study = synthetic_run(
        {"name": "stress", "replicates": 2, "scenarios": scenarios, "datasets": datasets}, targets=["publish"]
    )
    for size, path in enumerate(study.list_fits(), 1):
        usage = {"work_seconds": 10 * size, "startup_seconds": size, "peak_megabytes": 100 * size}
        write_text(get_usage_path(path), json.dumps(usage | {"r_versions": {"R": "4.0.0", "huge": "1.3"}}))
    write_text(f"{study.results}/logs/snakemake.jsonl", '{"cpu_seconds": 4}\n{"cpu_seconds": 1}\n')
    publish(study)
    text = Path("results/reference/stress/manifest.json").read_text()
    cost = json.loads(text)["cost"]
    assert cost["steps"]["scenarios: sample"] == {
        "jobs": 2,
        "work_seconds": 30,
        "startup_seconds": 3,
        "peak_megabytes": 200,
    }
    parts = sum(step["work_seconds"] + step["startup_seconds"] for step in cost["steps"].values())
    assert cost["scheduling_seconds"] == 5 and cost["cpu_seconds"] == pytest.approx(parts + 5, abs=0.5)
    assert json.loads(text)["versions"].items() >= {"R": "4.0.0", "huge": "1.3"}.items() and str(tmp_path) not in text


def test_the_page_is_made_from_what_was_published(synthetic_run, monkeypatch):
    with pytest.raises(InputError, match="no run of the paper"):
        write_pages(REFERENCE, read_tables([PUBLISHED_TABLES]))
    monkeypatch.setattr(publishing, "get_publishing_error", lambda study: None)
    # Drawing would take most of this test's time. The page step still lays out the figures that it redraws.
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, path, **options: path.touch())
    write_text("results/reference/tables/stale.csv", "x\n")
    # The studies that publish everything are too large to make up here.
    for name in (*filter(publishing.SIDE_STUDIES.get, SHIPPED), "config"):
        config = read_config(ROOT / f"config/{name}.yaml")
        small = {key: {"q": 50} for key in ("model1", "model2", "model3") if config["scenarios"].get(key)}
        small |= {"model3": None} if name == "as-tabulated" else {}
        short = {"seed": 3, "replicates": 2, "draws": 40, "scenarios": small}
        publish(synthetic_run(config, short, paper=True, targets=["publish"]))

    page = Path("results/README.md").read_text() + Path("results/readings.md").read_text()
    comparison = pd.read_csv("results/reference/tables/comparison.csv")
    assert set(comparison.query("estimator == 'lorec'")["reading"]) == {"coarse-grid"}
    assert "In 2 of the 2 Bayesian fits" in Path("results/reference/as-tabulated/tables/table2.md").read_text()
    judged = comparison.query("verdict != 'not comparable' and not (model == 1 and metric == 'fn')")
    assert f"| All | {len(judged)} | {(judged['verdict'] == 'agrees').sum()} |" in page
    noisy = (comparison["estimator"] == "bayes") & comparison["metric"].isin(["fn", "fp"])  # the chains are short
    assert comparison["tabulated"].notna().equals((comparison["model"] == 1) & ~noisy)
    assert not Path("results/reference/tables/stale.csv").exists()
    links = re.findall(r"\]\((reference/[^)]+)\)", page)
    assert len(links) > 20 and [link for link in links if not Path("results", link).exists()] == []
    assert not re.search(r"\bnan\b|\bNone\b|\{[{%]", page)


def test_the_committed_pages_are_what_the_published_runs_give(tmp_path, monkeypatch):
    shutil.copytree(ROOT / REFERENCE, tmp_path / REFERENCE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("lrs_study.pages.draw_comparison", lambda comparison: None)
    monkeypatch.setattr("lrs_study.pages.save_figure", lambda *arguments: None)
    write_pages(REFERENCE, read_tables([PUBLISHED_TABLES]))
    written = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.md")]
    assert Path("results/README.md") in written
    assert [path for path in written if path.read_bytes() != (ROOT / path).read_bytes()] == []
