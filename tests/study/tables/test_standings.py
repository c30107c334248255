"""The table of which estimator suits which data."""

import numpy as np
import pandas as pd
import pytest

from lrs_study.tables.standings import (
    build_standings_panel,
    iter_density_standings,
    iter_portfolio_standings,
    iter_stress_standings,
)

LABELS = ["bayes-cholesky", "adaptive", "bayes", "glasso", "poet"]


def test_a_swept_loss_is_a_percentage_above_the_least_with_its_paired_error():
    losses = dict(zip(LABELS, [(2, 4), (3, 6), (1, 6), (4, 8), (6, 12)], strict=True))
    metrics = pd.DataFrame(
        {"scenario": "large_blocks", "q": 5, "n": 9, "estimator": label, "replicate": replicate, "frobenius": loss}
        for label, values in losses.items()
        for replicate, loss in enumerate(values, 1)
    ).assign(**{"residual.correlation": 0.3})
    (standing,) = iter_stress_standings(metrics)
    row = ["large blocks, correlation 0.3", "loss, %", "best", "50 (0)", "17 (44)", "100 (0)", "glasso"]
    assert build_standings_panel([standing]).rows == [row]
    assert [standing.is_level(label) for label in LABELS] == [True, False, True, False, False]


def test_real_data_are_ranked_by_density_and_only_portfolios_by_variance():
    genes = pd.DataFrame({"estimator": LABELS, "difference": [-0.1, -0.2, -np.inf, -0.3, 0], "difference_se": 0.06})
    stocks = genes.assign(dataset="stocks", portfolio_ratio=[1.1, 1, 1.3, 1.2, 1.4], ratio_se=0.01)
    splits = pd.concat([genes.assign(dataset="genes"), stocks]).assign(n=40)
    first, _ = iter_density_standings(splits)
    assert (first.data, first.best, first.format_cell("adaptive")) == ("genes, n = 40", "poet", "0.200 (0.060)")
    assert [first.is_level(label) for label in LABELS] == [True, False, False, False, True]
    (portfolio,) = iter_portfolio_standings(splits)
    assert (portfolio.best, portfolio.best_rival) == ("adaptive", "glasso")
    assert list(portfolio.behind) == pytest.approx([10, 0, 30, 20, 40])
