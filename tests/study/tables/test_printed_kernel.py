"""The table of the printed sampler beside ours, on numbers that can be followed by hand."""

import numpy as np
import pandas as pd
import pytest

from lrs_study.location import PUBLISHED_TABLES
from lrs_study.tables.comparison import add_published_errors
from lrs_study.tables.formats import read_tables
from lrs_study.tables.printed_kernel import build_pooled_panel, compare_samplers, pool_differences, tabulate_samplers

# The false pairs of replicates 1, 2, ... The third of Model 3 has no partner yet.
FALSE_PAIRS = {
    ("model3.q100", 100, "ours-odds-1"): [10, 50, 900],
    ("model3.q100", 100, "printed-odds-1"): [14, 58],
    ("model2.q200", 200, "ours-odds-1"): [20, 30],
    ("model2.q200", 200, "printed-odds-1"): [17, 30],
    ("model2.q200", 200, "ours-odds-0.65"): [3],
    ("model2.q200", 200, "printed-odds-0.65"): [5],
}


@pytest.fixture(scope="module")
def data():
    records = [(*cell, replicate, fp) for cell, counts in FALSE_PAIRS.items() for replicate, fp in enumerate(counts, 1)]
    fits = pd.DataFrame(records, columns=["scenario", "q", "estimator", "replicate", "fp"]).assign(n=50)
    is_printed = fits["estimator"].str.startswith("printed")
    metrics = fits.assign(fn=7, rank=3 + is_printed, frobenius=20.0)
    diagnostics = fits.assign(
        ess_log_likelihood=100.0, ess_lambda=np.where(is_printed, 4, 40 * fits["replicate"]), ess_leading_eigenvalue=9
    )
    cost = fits.assign(cpu_seconds=np.where(is_printed, 20, 10)).query("replicate == 1")
    return compare_samplers(
        metrics.sample(frac=1, random_state=0),
        diagnostics,
        cost[::-1],
        add_published_errors(read_tables([PUBLISHED_TABLES])),
    )


def test_a_difference_is_paired_and_leaves_out_a_fit_without_a_partner(data):
    row = data.set_index(["odds", "model"]).loc[1, 3]
    assert row[["replicates", "ours_fp", "printed_fp", "difference_fp", "paper_fp"]].tolist() == [2, 30, 36, 6, 37.95]
    assert row[["ours_fp_mcse", "difference_fp_mcse", "difference_rank"]].tolist() == pytest.approx([20, 2, 1])
    assert row[["ours_rate_lambda", "printed_rate_lambda"]].tolist() == pytest.approx([6, 0.2])


def test_pooling_averages_the_cells_and_claims_no_error_from_one_replicate(data):
    pooled = pool_differences(data).set_index(["odds", "metric"])
    assert pooled.loc[(1, "fp"), ["difference", "difference_mcse"]].tolist() == pytest.approx([2.25, 1.25])
    assert pooled.loc[(1, "fp"), ["shortfall", "remainder"]].tolist() == pytest.approx([8.775, 6.525])
    paper_variance = (11.33**2 + 41.13**2) / 20
    assert pooled.loc[(1, "fp"), "shortfall_mcse"] == pytest.approx(np.sqrt(20**2 + 5**2 + paper_variance) / 2)
    assert np.isnan(pooled.loc[(0.65, "fp"), "difference_mcse"])


def test_the_pooled_panel_has_the_pairs_alone(data):
    panel = build_pooled_panel(pool_differences(data))
    formatted = pd.DataFrame(panel.rows, columns=panel.get_flat_headings()).set_index(["Odds", "Count"])
    assert formatted.index.tolist() == [("1", "FN"), ("1", "FP"), ("0.65", "FN"), ("0.65", "FP")]
    # The paper has 34.6 false pairs there, we have 3, and the printed sampler 5.
    expected = {"The paper less ours": "31.6", "Printed less ours": "2.0", "The paper less printed": "29.6"}
    assert formatted.loc["0.65", "FP"].to_dict() == expected


def test_the_layout_puts_each_number_under_its_heading(data):
    table = tabulate_samplers(data)
    pairs, _, mixing = (pd.DataFrame(panel.rows, columns=panel.get_flat_headings()) for panel in table.panels)
    assert pairs["Odds"].tolist() == ["1", "1", "0.65"]
    assert pairs["FP: printed less ours"].tolist() == ["-1.5 (1.5)", "6.0 (2.0)", "2.0"]
    assert pairs["FN: the paper"].tolist() == ["103.0 (2.7)", "33.4 (1.4)", "103.0 (2.7)"]
    assert mixing.loc[0, ["lambda: ours", "lambda: printed"]].tolist() == ["6.0 (2.0)", "0.2 (0.0)"]
    assert "1 to 2 replicates" in table.caveats
