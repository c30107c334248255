"""The manual's examples run as they are written, and its links lead somewhere."""

import re
import shlex

import numpy as np
import pytest
import yaml

from lrs.cli import main
from lrs_study.config.schema import load_study
from lrs_study.location import ROOT
from lrs_study.tables.comparison import build_headline_panel
from lrs_study.tables.formats import read_tables

PAGES = sorted(
    page
    for folder in ("config", "lrs", "results", "tests", "workflow")
    for page in (ROOT / folder).rglob("*.md")
    if folder != "results" or page.parent.name == "results"
)


def follow(page):
    """Run a page's Python, and its lines that call `lrs fit`, in their order. Returns the names that it defined."""
    names = {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.DOTALL):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^lrs (fit .*)", code, re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == 0
    return names


def test_the_tutorial_shows_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fit = follow(ROOT / "lrs/tutorial.md")["fit"]
    assert "n = 158 samples of q = 15 variables" in capsys.readouterr().out
    assert fit.method == "bayes-latent" and fit.rank == 3 and np.sum(fit.loadings[:, 0] > 0) >= 14
    assert fit.get_local_factors().empty
    assert set(fit.edges().iloc[0, :2]) == {"TFF1", "TFF3"}
    assert (tmp_path / "genes.png").stat().st_size and (tmp_path / "genes/summary.png").stat().st_size


@pytest.mark.filterwarnings("ignore::lrs.FitWarning")
def test_the_readmes_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "workflow").symlink_to(ROOT / "workflow")
    fit = follow(ROOT / "README.md")["fit"]
    assert fit.q == 15 and (tmp_path / "my-fit/report.html").exists()
    page, names = (ROOT / "lrs/result/README.md").read_text(), {"fit": fit}
    exec(re.search(r"## Posterior draws.*?```python\n(.*?)```", page, re.DOTALL)[1], names)
    weights = fit.solve(np.ones(15)) / fit.solve(np.ones(15)).sum()
    assert ((names["lower"] < weights) & (weights < names["upper"])).all()
    (config,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert [cell.n for cell in load_study(yaml.safe_load(config)).cells] == [50, 100, 200]


def test_the_readmes_figures_are_the_published_ones():
    readme = " ".join((ROOT / "README.md").read_text().split())
    published = build_headline_panel(read_tables([ROOT / "results/reference/tables/comparison.csv"])).rows
    for kind in ("Losses", "Missed and false pairs", "Ranks"):
        counts = np.sum([list(map(int, row[1:])) for row in published if row[0].startswith(kind)], axis=0)
        assert f"| {kind} | {' | '.join(map(str, counts))} |" in readme
    false = read_tables([ROOT / "results/reference/tables/summary.csv"])
    false = 100 * false.query("scenario == 'model1' and estimator == 'bayes' and metric == 'fdp'")["mean"]
    assert f"selects some is {false.min():.0f} to {false.max():.0f}%" in readme


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []
