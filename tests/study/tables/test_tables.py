import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from lrs_study.captions import CAPTIONS
from lrs_study.departures import get_nominal_rates, get_reduced_note
from lrs_study.figures.scenarios import draw_mean_losses
from lrs_study.paper import TABLE_1_MODELS, TABLE_3_MODELS
from lrs_study.tables.caveats import describe_miscalibration
from lrs_study.tables.formats import (
    Panel,
    ReportTable,
    escape_markdown,
    read_tables,
    render_markdown_panel,
    write_csv,
    write_table,
)
from lrs_study.tables.paper import tabulate_models
from lrs_study.tables.scenarios import tabulate_scenarios
from lrs_study.tables.summary import summarise
from tests.study.synthetic import SyntheticStudy

AWKWARD = r"[a_b] & 5% $x^2$ #1 {y} ~ \end | <b> *é基因* --"
SMALL = {f"model{number}": {"q": [10, 20]} for number in (1, 2, 3)} | {f"model{n}": {"q": 15} for n in (4, 5, 6)}
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compile_latex(directory, names):
    body = "".join(rf"\input{{{name}}}" for name in names)
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}"
    (directory / "all.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=directory, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout


def select_scenarios(frame, *scenarios):
    return frame[frame["scenario"].isin(scenarios)]


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """A directory with Tables 1-3, the table of scenarios and summary.csv."""
    directory = tmp_path_factory.mktemp("paper")
    study = SyntheticStudy({"scenarios": SMALL, "datasets": None}, paper=True)
    tables = {"scenarios": tabulate_scenarios(study.summary, study.scores, study.diagnostics)}
    for number, models in {1: TABLE_1_MODELS, 2: TABLE_1_MODELS, 3: TABLE_3_MODELS}.items():
        scores, diagnostics = (select_scenarios(frame, *models) for frame in (study.scores, study.diagnostics))
        tables[f"table{number}"] = tabulate_models(scores, number, diagnostics)
    for name, table in tables.items():
        paths = [directory / f"{name}.{suffix}" for suffix in ("csv", "md", "tex", "html")]
        write_table(table, paths, *CAPTIONS[name], get_reduced_note(study.study))
    write_csv(study.summary, directory / "summary.csv")
    return directory


def test_tables_have_the_papers_rows_and_the_summarys_numbers(paper):
    tables = {number: pd.read_csv(paper / f"table{number}.csv") for number in (1, 2, 3)}
    rows = {number: list(zip(tables[number]["q"], tables[number]["estimator"], strict=True)) for number in (1, 2)}
    assert rows[1] == [(q, label) for q in (10, 20) for label in ("bayes", "lorec", "sample")]
    assert rows[2] == [row for row in rows[1] if row[1] != "sample"]
    assert list(tables[3]["n"]) == [100, 300] and "model6_fp_sd" in tables[3]

    summary = pd.read_csv(paper / "summary.csv")
    row = summary.query("scenario == 'model2' and q == 20 and estimator == 'lorec' and metric == 'frobenius'").iloc[0]
    assert tables[1].loc[4, "model2_frobenius_mean"] == row["mean"]
    line = next(line for line in (paper / "table1.md").read_text().splitlines() if line.startswith("| 20 | LOREC"))
    assert line.split(" | ")[5] == f"{row['mean']:.2f} ({row['sd']:.2f})"
    for suffix in ("csv", "md", "tex", "html"):
        assert "Reduced run: 3 replicates; 40 draws" in (paper / f"table3.{suffix}").read_text()


@needs_latex
def test_latex_compiles_and_fits_the_page(paper):
    panel = Panel(AWKWARD, [AWKWARD, (AWKWARD, AWKWARD)], [[AWKWARD, "*"]] * 90)
    write_table(ReportTable(pd.DataFrame(), [panel]), [paper / "awkward.tex"], AWKWARD, AWKWARD)
    compile_latex(paper, ["table1", "table2", "table3", "scenarios", "awkward"])


def test_changed_model_gets_a_row_for_each_size():
    model = {"q": 50, "n": [55, 60], "estimators": ["sample"], "low_rank": {"kind": "none"}}
    study = SyntheticStudy({"replicates": 1, "scenarios": {"model1": model}})
    text = render_markdown_panel(tabulate_models(study.scores, 1).panels[0])
    assert "| 50 | 60 | Sample |" in text and "nan" not in text


def test_names_that_look_like_numbers_or_missing_values_stay_names(tmp_path):
    labels = [{"label": label, "method": "sample"} for label in ("null", "1e3", "_x_")]
    study = SyntheticStudy({"scenarios": {name: {"q": 3, "n": 9, "estimators": labels} for name in ("NA", "007")}})
    write_csv(study.summary, tmp_path / "summary.csv")
    summary = read_tables([tmp_path / "summary.csv"])
    assert set(summary["scenario"]) == {"NA", "007"} and set(summary["estimator"]) == {"null", "1e3", "_x_"}
    assert r"| 007 | 3 | 9 | \_x\_ |" in render_markdown_panel(tabulate_scenarios(summary, None, None).panels[0])
    legend = draw_mean_losses(summary).legends[0]
    assert [text.get_text().strip() for text in legend.get_texts()] == ["null", "1e3", "_x_"]


def test_text_stays_text_in_markdown_and_html(tmp_path):
    assert escape_markdown("my_try a|b\n*c* <i> ESS < 100") == r"my_try a\|b \*c\* \<i> ESS < 100"
    write_table(ReportTable(pd.DataFrame(), [Panel("<b>", ["<b>"], [["<b>"]])]), [tmp_path / "t.html"], "<b>", "<b>")
    assert "<b>" not in (tmp_path / "t.html").read_text()


def test_text_stays_text_in_csv_whatever_its_column(tmp_path):
    text = {"=swept": ["007", "1e3"], "warnings": ["=1+1", "'-x"], "flag": ["True", "False"], "scenario": ["1", "2"]}
    data = pd.DataFrame(text | {"mean": [-1.5e-7, -float("inf")], "count": [1, -2]})
    write_csv(data, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "007,'=1+1,True,1,-1.5e-07,1"
    pd.testing.assert_frame_equal(read_tables([tmp_path / "t.csv"]), data)


def test_the_rank_caveat_counts_the_tables_own_fits_and_tells_a_set_rank_from_a_stuck_one():
    held = {"q": 5, "n": 9, "estimators": ["bayes", {"label": "held", "method": "bayes", "rank": 1}]}
    scenarios = {"model1": held, "model4": {"q": 5, "n": 9, "estimators": "bayes-hiw", "rank": 2}}
    study = SyntheticStudy({"scenarios": scenarios})
    table2, table3 = (
        tabulate_models(select_scenarios(study.scores, model), number, select_scenarios(study.diagnostics, model))
        for number, model in ((2, "model1"), (3, "model4"))
    )
    assert "In 3 of the 6 Bayesian fits here the config sets the rank" in table2.caveats
    assert "In 3 of the 6 Bayesian fits here the rank never left its start" in table2.caveats
    assert "In 3 of the 3" in table3.caveats and "start's choice" not in table3.caveats


def test_the_calibration_caveat_holds_each_fit_to_its_own_fdr():
    scenario = {"q": 5, "n": 9, "estimators": "bayes", "residual": {"kind": "ar1", "correlation": 0.5}}
    scenarios = {"model2": scenario | {"fdr": 0.05}, "loose": scenario | {"fdr": 0.5}}
    study = SyntheticStudy({"scenarios": scenarios | {"swept": scenario | {"sweep": {"fdr": [0.025, 0.4]}}}})
    scores, rates = study.scores, get_nominal_rates(study.study.cells)
    scores["fdp"] = np.where((scores["scenario"] == "model2") | (scores["fdr"] == 0.025), 0.1, 0.3)
    table2 = tabulate_models(select_scenarios(scores, "model2"), 2, rates=rates).caveats
    scenarios = tabulate_scenarios(summarise(scores), scores, None, rates).caveats
    assert "rate is 5%. The false share of the pairs that Bayesian selects is 10% on Model 2." in table2
    assert (
        "rate, 2.5 to 50%. The false share of the pairs that Bayesian selects is 10% on Model 2, 10 to 30% on swept."
        in scenarios
    )


def test_the_calibration_caveat_names_only_clear_violations_of_samplers():
    def cell(scenario, q, label="bayes", error=0.01, **means):
        means = {"pairs": 10, "fn": 0, "fp": 2, "fdp": 0.2, "coverage_percent": 95} | means
        means |= {"fdp_half": 0.5} if label == "bayes" else {}
        keys = {"scenario": scenario, "q": q, "n": 9, "estimator": label, "mcse": error}
        return [keys | {"metric": metric, "mean": mean} for metric, mean in means.items()]

    fine = [*cell("noisy", 5, fdp=0.3, error=0.1), *cell("model2", 5, "lorec", fdp=0.9), *cell("good", 5)]
    assert describe_miscalibration(pd.DataFrame(fine)) == ""
    empty = [*cell("model1", 5, fp=10, fdp=0.7), *cell("model1", 6, fp=10, fdp=1)]
    text = describe_miscalibration(pd.DataFrame([*fine, *empty, *cell("own", 5, fdp=0.28, coverage_percent=82)]))
    assert "selects some is 70 to 100% on Model 1." in text
    assert "selects is 28% on own." in text and text.endswith("cover 82% on own.")
