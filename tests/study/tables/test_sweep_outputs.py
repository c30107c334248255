"""The tables and figures of sweeps and failures."""

import numpy as np
import pandas as pd
import pytest

from lrs_study.figures.scenarios import draw_sweeps, draw_swept_summary
from lrs_study.tables.formats import render_markdown_panel
from lrs_study.tables.scenarios import tabulate_scenarios
from lrs_study.tables.summary import compute_relative_losses
from tests.study.synthetic import SyntheticStudy

CHAIN = {"q": 6, "n": 20, "residual": {"kind": "ar1", "correlation": 0.5}, "estimators": ["bayes", "sample"]}
SUMMARY = ["scenario", "q", "n", "estimator", "metric", "mean", "sd", "mcse", "replicates"]


def render_scenarios(study):
    return render_markdown_panel(tabulate_scenarios(study.summary, study.scores, None).panels[0])


def test_a_grid_adds_columns_and_facets_and_leaves_other_scenarios_as_they_are():
    alone = SyntheticStudy({"scenarios": {"plain": CHAIN}}).summary
    swept = CHAIN | {"outliers": {"share": 0.1}, "sweep": {"residual.correlation": [0.6, 0.2], "fdr": [0.05, 0.2]}}
    study = SyntheticStudy({"scenarios": {"plain": CHAIN, "swept": swept}})
    summary = study.summary
    assert list(alone) == SUMMARY and list(summary) == [*SUMMARY, "fdr", "residual.correlation"]
    pd.testing.assert_frame_equal(summary.query("scenario == 'plain'")[SUMMARY], alone)
    losses = summary.query("estimator == 'sample' and metric == 'correlation_frobenius'")
    assert len(losses) == 4 and list(losses.groupby("residual.correlation")["mean"].nunique()) == [1, 1]

    figure = draw_swept_summary(summary.query("scenario == 'swept'"), list(swept["sweep"]))
    assert [axes.get_title() for axes in figure.axes[:2]] == ["fdr = 0.05", "fdr = 0.2"]
    drawn = summary.query("estimator == 'sample' and metric == 'frobenius' and fdr == 0.2")
    expected = drawn[["residual.correlation", "mean"]].to_numpy()[::-1]
    assert np.array_equal(figure.axes[1].lines[1].get_xydata(), expected)

    assert "| swept, fdr = 0.05, residual.correlation = 0.6 | 6 | 20 | Bayesian | 3 |" in render_scenarios(study)


def test_failures_are_counted_and_means_and_pairs_use_the_rest():
    scenario = CHAIN | {"estimators": ["lorec", "sample"], "on_failure": "count"}
    sweeps = {"a": {"residual": ["identity", CHAIN["residual"]]}, "b": {"n": [10, 20]}}
    failing = ["*/residual=identity/*/lorec/2", "*/residual=kind=ar1*/lorec/*"]
    scenarios = {name: scenario | {"sweep": sweep} for name, sweep in sweeps.items()}
    study = SyntheticStudy({"scenarios": scenarios}, failing=failing)
    scores, summary = study.scores, study.summary
    rows = summary.query("scenario == 'a' and estimator == 'lorec'").set_index(["residual", "metric"])
    assert rows.loc[("identity", "failures"), ["mean", "replicates"]].tolist() == [1, 3]
    finished = scores.query("residual == 'identity' and replicate != 2").groupby("estimator")["frobenius"].mean()
    assert rows.loc[("identity", "frobenius"), ["mean", "replicates"]].tolist() == pytest.approx([finished["lorec"], 2])
    assert "| LOREC | 0 | - | - | - | - | 3 |" in render_scenarios(study)

    ratios = compute_relative_losses(scores.query("scenario == 'a'"))["mean"]
    assert list(ratios) == pytest.approx([1, finished["sample"] / finished["lorec"], np.nan, 1], nan_ok=True)
    figure = draw_sweeps(scores, study.selection.single_key_sweeps)
    assert [axes.get_xlabel() for axes in figure.axes[-2:]] == ["Residual", "Rows, n"]
