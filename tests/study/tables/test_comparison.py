from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lrs_study.config.merging import read_config
from lrs_study.config.schema import load_study
from lrs_study.departures import get_incomparable_reasons, list_changed_models, load_paper_study
from lrs_study.location import PUBLISHED_TABLES, ROOT
from lrs_study.paper import MODELS, RESCALED_CELLS
from lrs_study.simulation.simulate import simulate
from lrs_study.tables.claims import tabulate_claims
from lrs_study.tables.comparison import (
    add_published_errors,
    add_tabulated_columns,
    build_headline_panel,
    compare_with_published,
    tabulate_closed_form,
)
from lrs_study.tables.formats import read_tables
from lrs_study.tables.readings import (
    add_reading_columns,
    compute_shifted_verdicts,
    judge_readings,
    rank_readings,
    tabulate_readings,
)
from tests.study.synthetic import DATASET_RECIPE, SyntheticStudy, build_synthetic_fit

PUBLISHED = read_tables([PUBLISHED_TABLES])


def compare(summary, incomparable_reasons, tabulated=False):
    return compare_with_published(summary, PUBLISHED, incomparable_reasons, tabulated)


def build_reproduction(shift=0.0):
    """A summary with the paper's own numbers, each moved by `shift` of its Monte Carlo errors."""
    paper = add_published_errors(PUBLISHED)
    reproduced = {
        "mean": paper["paper"] + shift * paper["paper_mcse"],
        "sd": paper["paper_sd"],
        "mcse": paper["paper_mcse"],
    }
    cells = paper[["q", "n", "estimator", "metric"]]
    reproduced["mean"] = reproduced["mean"].mask(paper["metric"] == "rank_correct_percent", paper["paper"])
    return cells.assign(scenario="model" + paper["model"].astype(str), replicates=20, **reproduced)


def test_the_papers_numbers_are_those_of_the_shared_copy():
    shared = ROOT.parent / "shared/paper/tables.csv"
    if not shared.exists():
        pytest.skip("../shared/paper/tables.csv is absent")
    assert Path(ROOT, "workflow/resources/paper_tables.csv").read_bytes() == shared.read_bytes()


def test_the_paper_agrees_with_itself_except_where_it_cannot_be_compared():
    table = compare(build_reproduction(), get_incomparable_reasons(load_paper_study()))
    assert table["verdict"].value_counts().to_dict() == {"agrees": 142, "not comparable": 8}
    assert set(table.query("verdict != 'agrees'")["model"]) == {6}


@pytest.mark.parametrize(("shift", "verdict"), [(4.2, "agrees"), (-4.2, "agrees"), (4.4, "differs"), (-4.4, "differs")])
def test_the_line_is_at_three_errors_of_the_difference(shift, verdict):
    # Two equal errors make 3 sqrt(2) = 4.24 of one.
    losses = compare(build_reproduction(shift), {}).query("table == 1")
    assert set(losses["verdict"]) == {verdict} and (np.sign(losses["z"]) == np.sign(shift)).all()


@pytest.mark.parametrize(
    ("metric", "mean", "mcse", "verdict"),
    [
        ("rank_correct_percent", 90, 6.9, "agrees"),
        ("rank_correct_percent", 55, 11.4, "differs"),
        ("rank", 1.004, 0, "agrees"),
        ("rank", 2, 0, "differs"),
        ("rank", 1, np.nan, "not comparable"),
    ],
)
def test_printed_numbers_without_variance(metric, mean, mcse, verdict):
    row = build_reproduction().query("scenario == 'model4' and n == 300 and metric == @metric")
    assert compare(row.assign(mean=mean, mcse=mcse), {})["verdict"].item() == verdict


def test_the_scale_is_blamed_only_where_the_tabulated_cell_agrees():
    printed, rerun = (
        compare(build_reproduction(10), {}),
        build_reproduction().query("scenario == 'model1'"),
    )
    tabulated = compare(rerun.assign(mean=rerun["mean"].mask(rerun["q"] == 200, 99)), {}, tabulated=True)
    losses = add_tabulated_columns(printed, tabulated).query("table == 1")
    blamed = losses["why"].str.startswith("the scale D")
    assert set(losses["verdict"]) == {"differs"}
    assert blamed.equals((losses["model"] == 1) & (losses["q"] < 200))


def test_only_the_as_tabulated_study_may_change_a_model():
    config = read_config(ROOT / "config/as-tabulated.yaml")
    study = load_study(config)
    assert tuple((MODELS[cell.scenario], cell.q) for cell in study.cells) == RESCALED_CELLS
    assert set(get_incomparable_reasons(study)) == {"model6"}
    assert set(get_incomparable_reasons(load_study(config, {"name": "mine"}))) == {"model1", "model3", "model6"}
    assert "model4" in get_incomparable_reasons(load_study({"fdr": 0.05}))
    assert set(get_incomparable_reasons(load_study({"seed": 2}))) == {"model6"}


@pytest.mark.parametrize(
    ("keys", "is_changed"),
    [
        ({"q": 60, "n": 75, "stored_draws": 5}, False),
        ({"q": 60, "draws": 5, "estimators": ["bayes", "ledoit-wolf"], "graph": "covariance"}, False),
        ({"q": 60, "residual": {"correlation": 0.2}}, True),
        ({"n": 75, "low_rank": {"scale": None}}, True),
        ({"q": 12, "residual": {"size": 4}}, True),
        ({"q": 60, "a_pi": 7}, True),
        ({"q": 60, "distribution": {"kind": "student_t", "df": 5}}, True),
        ({"graph": "precision"}, True),
    ],
)
def test_a_model_is_the_papers_at_any_size_but_only_with_its_parts(keys, is_changed):
    assert list_changed_models(load_study({"scenarios": {"model3": keys}}).cells) == ["model3"] * is_changed


def test_a_short_chains_support_is_not_compared():
    table = compare(build_reproduction(), get_incomparable_reasons(load_study({"draws": 5}))).query("model != 6")
    noisy = table["estimator"].str.startswith("bayes") & table["metric"].isin(["fn", "fp"])
    assert noisy.equals(table["verdict"] == "not comparable")


def test_sample_rows_against_the_closed_form():
    others = dict.fromkeys(MODELS) | {"model1": {"q": 50, "estimators": ["sample"]}}
    study = SyntheticStudy({"replicates": 40, "scenarios": others, "datasets": None}, paper=True)
    row = tabulate_closed_form(study.scores, PUBLISHED).data.iloc[0]
    assert row["closed_form"] == pytest.approx(((74**2 + 3 * 81 + 47) / 50) ** 0.5)
    assert abs(row["ours_z"]) < 4 < row["paper_z"]


def test_claims_follow_the_numbers():
    wide = {"q": 12, "n": [4, 40], "estimators": ["bayes-hiw"], "residual": {"kind": "ar1", "correlation": 0.5}}
    scenarios = dict.fromkeys(MODELS) | {"model2": {"q": 50}, "wide_ar1": wide}
    study = SyntheticStudy({"scenarios": scenarios}, paper=True)
    scores, (rows, truth) = study.scores, simulate(DATASET_RECIPE, 8, 30, seed=1)
    ceu, pathway = (
        [build_synthetic_fit(rows, truth, spec, 0) for spec in dataset.estimators.values()][:2]
        for dataset in study.study.datasets.values()
    )

    def get_verdicts():
        models, wide = (scores[scores["scenario"] == name] for name in ("model2", "wide_ar1"))
        table = tabulate_claims(models, wide, ceu, pathway, pathway[:1], pathway[1:], replaced=[])
        return table.data.set_index("claim")["verdict"]

    sparse, lower = "Graphs are too sparse when q is far above n", "Bayesian has a lower Frobenius loss than Sample"
    claims = [lower, sparse, "The Bayesian rank is 2", "The LOREC rank is 1", "HIW finds one factor"]
    assert list(get_verdicts()[claims]) == ["agrees", "differs", "agrees", "differs", "not comparable"]

    scores.loc[scores["n"] == 4, "pairs"] = scores["replicate"] % 2 + 1
    scores.loc[scores["estimator"] == "sample", "frobenius"] = 0.1
    assert list(get_verdicts()[[lower, sparse]]) == ["differs", "agrees"]


def shift_means(summary, cells, by):
    return summary.assign(mean=summary["mean"] + by * summary.eval(cells))


def relabel_as_reading(summary, name):
    rows = summary.query("estimator == 'bayes'")
    return rows.assign(scenario=rows["scenario"] + ".bayes", estimator=name)


def test_a_reading_is_counted_by_what_it_mends_and_breaks():
    printed = compare(
        shift_means(build_reproduction(), "estimator == 'bayes' and metric == 'fp'", 500),
        get_incomparable_reasons(load_paper_study()),
    )
    reading = relabel_as_reading(shift_means(build_reproduction(), "q == 200 and metric == 'l1'", 500), "guess")
    both = add_reading_columns(printed, reading, PUBLISHED)
    assert both["verdict"].equals(printed["verdict"])
    assert both["why"].str.startswith("possibly the reading guess").equals(both["verdict"] == "differs")
    counts = tabulate_readings(both).data.set_index("cells")[
        ["numbers", "default", "under_reading", "mended", "broken"]
    ]
    assert counts.T.to_dict("list") == {"fitted": [18, 3, 0, 3, 0], "test": [36, 6, 3, 6, 3]}
    headline = {kind: counts for kind, *counts in build_headline_panel(both).rows}
    assert headline["Missed and false pairs, Bayesian"] == ["23", "14", "23"]
    assert headline["Losses, Bayesian"] == ["18", "18", "15"] and headline["All"] == ["136", "127", "133"]


def test_readings_rank_by_differences_and_then_by_distance():
    one_far = shift_means(build_reproduction(), "scenario == 'model1' and q == 50 and metric == 'l1'", 2)
    tried = [
        relabel_as_reading(one_far, "one-far"),
        relabel_as_reading(build_reproduction(2), "near"),
        relabel_as_reading(build_reproduction(1), "nearer"),
    ]
    assert list(rank_readings(judge_readings(pd.concat(tried), PUBLISHED))["reading"]) == ["nearer", "near", "one-far"]


def test_a_longer_chain_flips_the_verdict_that_it_moves_far():
    metrics = ("l1", "frobenius", "rank_correct_percent", "rank", "fn", "fp")
    fit = {"scenario": "model2", "q": 200, "n": 50, "estimator": "bayes"}
    fit |= {f"{metric}{suffix}": 1 for metric in metrics for suffix in ("", "_long")} | {"fn_long": 41, "fp_long": 2}
    shifted = compute_shifted_verdicts(compare(build_reproduction(), {}), pd.DataFrame([fit]))
    assert len(shifted) == 6 and list(shifted.query("flips")["metric"]) == ["fn"]
