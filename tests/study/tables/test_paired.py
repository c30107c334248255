"""Paired differences, titles, and a table of one's own."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lrs.core.errors import InputError
from lrs_study.config.schema import build_study
from lrs_study.figures.scenarios import draw_sweep
from lrs_study.metrics import METRIC
from lrs_study.selection import Selection
from lrs_study.tables.custom import rank_estimators, tabulate_custom
from lrs_study.tables.formats import escape_latex, write_table
from lrs_study.tables.scenarios import compute_paired_differences, tabulate_paired
from lrs_study.tables.titles import use_titles

AWKWARD = "Müller & Co's 5% $x$_1 <b> *λ* #1 \\end{table}"
SCENARIO = {
    "title": "A chain",
    "q": 6,
    "n": 20,
    "residual": "ar1",
    "sweep": {"residual.correlation": {"title": "Strength", "values": [0.2, 0.4]}},
    "estimators": ["poet", {"label": "mine", "method": "glasso", "title": AWKWARD}, "sample"],
}


def build_titled_study(scenario=SCENARIO, **keys):
    return build_study({"scenarios": {"chain": scenario}} | keys)


@pytest.fixture
def scores(rng):
    """The data sets differ far more than the estimators do, so only a paired comparison tells those apart."""
    rows = [
        {"scenario": "chain", "q": 6, "n": 20, "estimator": label, "replicate": replicate, "true_rank": 2}
        | {"true_pairs": 5, "frobenius": 50 + hardness + loss, "auroc": auroc, "rank": 1, "residual.correlation": value}
        for value in (0.2, 0.4)
        for replicate, hardness in enumerate(10 * rng.normal(size=8), 1)
        for label, loss, auroc in (
            ("poet", 0, 0.6),
            ("mine", 0.01 + (-1) ** replicate, 0.9),
            ("sample", 1 + rng.normal(0, 0.1), np.nan),
        )
    ]
    return pd.DataFrame(rows)


def test_a_difference_is_from_the_first_estimator_over_the_replicates_that_both_have(scores):
    scores.loc[2, "frobenius"] = np.nan
    paired = compute_paired_differences(
        scores.sample(frac=1, random_state=0).sort_values("estimator", key=lambda x: x != "poet")
    )
    assert set(paired["baseline"]) == {"poet"} and paired.query("estimator == 'sample' and metric == 'auroc'").empty
    row = paired.query("estimator == 'sample' and metric == 'frobenius' and `residual.correlation` == 0.2").squeeze()
    first, other = (scores["frobenius"][start:24:3].to_numpy()[1:] for start in (0, 2))
    assert (row["replicates"], row["difference"]) == (7, pytest.approx(np.mean(other - first)))
    assert row["difference"] / row["error"] == pytest.approx(stats.ttest_rel(other, first).statistic)


def test_the_best_and_those_level_with_it_go_by_paired_errors_and_by_the_metrics_direction(scores):
    standings = rank_estimators(scores, ["frobenius", "auroc", "rank"]).query("`residual.correlation` == 0.4")
    marks = standings.set_index(["metric", "estimator"])["standing"]
    assert marks["frobenius"].to_dict() == {"poet": "best", "mine": "level", "sample": "behind"}
    assert marks["auroc"].to_dict() == {"poet": "behind", "mine": "best"} and marks["rank"].isna().all()


@pytest.mark.parametrize("metrics", [["frobenius"], ["frobenius", "auroc"]])
def test_a_table_is_one_float_in_which_titles_stay_text(scores, tmp_path, metrics):
    scores = pd.concat(scores.assign(n=n) for n in range(20, 28 if metrics[1:] else 21))
    paths = [tmp_path / f"own.{suffix}" for suffix in ("csv", "md", "html", "tex")]
    with use_titles(build_titled_study().titles):
        write_table(tabulate_custom(scores, "my_table", metrics), paths, "At 5% of the cost.", "")
    csv, markdown, html, latex = (path.read_text() for path in paths)
    assert ",mine," in csv and all("Strength" in text and "A chain" in text for text in (markdown, html, latex))
    assert "&lt;b&gt; *λ*" in html and r"\<b> \*λ\*" in markdown and "| **" in markdown and "<i>" in html
    assert latex.count(r"\end{table}") == 1 and r"\textbf{" in latex and r"\label{tab:my_table}" in latex
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{own}\end{document}"
    )
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, text=True, errors="replace")
    assert "(1 page" in log and "Float too large" not in log and "Overfull" not in log


def test_latex_prints_accents_and_greek():
    assert escape_latex("Schäfer λ≤Σ") == r"Sch\"{a}fer \ensuremath{\lambda}\ensuremath{\leq}\ensuremath{\Sigma}"
    assert escape_latex("漢") == "{[}U+6F22]"


def test_a_figure_has_the_titles_the_tables_names_for_metrics_and_the_true_rank(scores):
    with use_titles(build_titled_study().titles):
        figure, table = draw_sweep(scores, ["residual.correlation"], ["rank", "auroc"]), tabulate_paired(scores)
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in figure.axes] == [
        ("Strength", "Rank"),
        ("Strength", "AUROC"),
    ]
    assert {METRIC["rank"].title, "AUROC"} <= {heading for panel in table.panels for heading in panel.headings}
    assert table.panels[0].rows[0][0] == "A chain, Strength = 0.2"
    assert [text.get_text().strip() for text in figure.legends[0].texts] == ["POET", AWKWARD, "Sample", "True rank"]
    assert list(figure.axes[0].lines[-1].get_ydata()) == [2, 2]


def test_titles_change_nothing_that_a_fit_or_a_score_is_told():
    plain = {key: value for key, value in SCENARIO.items() if key != "title"} | {
        "sweep": {"residual.correlation": [0.2, 0.4]},
        "estimators": ["poet", {"label": "mine", "method": "glasso"}, "sample"],
    }
    assert [cell.to_dict() for cell in build_titled_study().cells] == [
        cell.to_dict() for cell in build_titled_study(plain).cells
    ]
    assert build_titled_study(plain).titles == {}


def test_a_table_applies_to_the_cells_of_its_scenarios():
    study = build_study(
        {"scenarios": {"a": SCENARIO, "b": SCENARIO}, "tables": {"t": {"metrics": "kl", "scenarios": "b"}}}
    )
    assert Selection(study).requirements["custom_table"].jobs == [{"table": "t"}]
    assert [cell.scenario for cell in Selection(study).get_table_cells("t")] == ["b", "b"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tables": {"t": {"metrics": ["auc"]}}}, "tables: t: metrics"),
        ({"tables": {"t": {"caption": "No metrics"}}}, "metrics"),
        ({"tables": {"t": {"metrics": "kl", "scenarios": ["chian"]}}}, "did you mean 'chain'"),
        ({"tables": {"t": {"metrics": "kl", "estimators": ["glasso"]}}}, "there is no 'glasso'"),
        ({"tables": {"../t": {"metrics": "kl"}}}, "cannot be a name"),
        ({"scenario": SCENARIO | {"title": ["a"]}}, "title"),
        ({"scenario": SCENARIO | {"sweep": {"n": {"title": "Rows"}}}}, "expected a list"),
        (
            {
                "scenarios": {
                    "a": SCENARIO,
                    "b": SCENARIO | {"estimators": {"label": "mine", "method": "poet", "title": 1}},
                }
            },
            "'mine' has two titles",
        ),
    ],
)
def test_an_error_is_found_before_any_job(keys, message):
    with pytest.raises(InputError, match=message):
        build_titled_study(**keys)
