"""Local factors in the table, the summary, the report, the CSV file and the figure."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest

import lrs
from lrs.core.fit import leading_loadings, undecomposed
from lrs.export import write_outputs
from lrs.presentation.csv_text import restore

COLUMNS = ["local_factor", "variable", "loading", "probability", "in_rank"]


def make_questionnaire_fit(item_counts, in_rank_count=0):
    """Return a fit with a local factor for each trait, of which the first `in_rank_count` are part of L."""
    traits = np.repeat(np.arange(len(item_counts)), item_counts)
    loadings = (traits[:, None] == np.arange(len(item_counts))) * np.linspace(0.5, 0.8, len(traits))[:, None]
    factors = [
        {
            "variables": np.flatnonzero(column).tolist(),
            "loadings": column[column > 0].tolist(),
            "probabilities": [0.9] * np.count_nonzero(column),
            "in_rank": index < in_rank_count,
        }
        for index, column in enumerate(loadings.T)
    ]
    covariance = loadings @ loadings.T + np.diag(1 - np.sum(loadings**2, axis=1))
    low_rank = loadings[:, :in_rank_count] @ loadings[:, :in_rank_count].T
    residual, support = covariance - low_rank, undecomposed(covariance - low_rank).support
    rotation = np.linalg.qr(np.tri(in_rank_count))[0]
    parts = covariance, low_rank, residual, in_rank_count, leading_loadings(low_rank, in_rank_count) @ rotation, support
    return lrs.Fit(*parts, details={"local_factors": factors}, method="bayes-latent", sparse="precision")


def test_table_lists_each_member_and_survives_units_and_storage(tmp_path):
    lrs.save_fit(make_questionnaire_fit([4, 3], 1).rescaled(np.arange(1.0, 8)), tmp_path / "fit.npz")
    table = lrs.load_fit(tmp_path / "fit.npz").get_local_factors()
    assert table.columns.tolist() == COLUMNS and table.local_factor.tolist() == [1, 1, 1, 1, 2, 2, 2]
    assert table.iloc[[0, -1]].to_numpy().tolist() == [[1, "V1", 0.5, 0.9, True], [2, "V7", 0.8, 0.9, False]]
    empty_table = undecomposed(np.eye(2)).get_local_factors()
    assert empty_table.empty and empty_table.dtypes.equals(table.dtypes)


@pytest.mark.parametrize(
    ("item_counts", "in_rank_count", "expected"),
    [
        ([3], 0, "Rank: 0, and 1 local factor\n"),
        ([4, 4], 2, "Rank: 2, with 2 local factors counted in it\n"),
        ([4, 3], 1, "Rank: 1, and 2 local factors, 1 of them counted in the rank\n"),
        ([4, 3], 1, "Local factor 1 (in the rank): V1, V2, V3, V4\nLocal factor 2: V5, V6, V7\n"),
        ([10], 0, "Local factor 1: V3, V4, V5, V6, V7, V8, V9, V10 and 2 more\n"),
        ([3] * 15, 0, "Local factor 12: V34, V35, V36\n... and 3 more"),
    ],
)
def test_summary_counts_local_factors_and_names_members(item_counts, in_rank_count, expected):
    assert expected in str(make_questionnaire_fit(item_counts, in_rank_count))


def test_outputs_name_members_as_text(tmp_path):
    names = ("=1+1", "<script>x</script>", "\x1b[31m", "$\\bad$", "e", "f", "g")
    fit = replace(make_questionnaire_fit([4, 3], 1), variables=names)
    write_outputs(fit, tmp_path, findings=True)
    table = pd.read_csv(tmp_path / "local_factors.csv")
    assert table.variable[0] == "'=1+1"
    pd.testing.assert_frame_equal(table.assign(variable=table.variable.map(restore)), fit.get_local_factors())
    page = (tmp_path / "report.html").read_text()
    assert "<script>x</script> (0.55; 90%)" in unescape(page)
    for html in (page, fit._repr_html_()):
        assert "script" not in re.findall(r"<(\w+)", html) and "\x1b" not in html


def test_figure_shows_each_trait_in_its_own_column():
    figure = make_questionnaire_fit([5, 5, 3], 2).plot()
    (axes,) = (axes for axes in figure.axes if axes.get_title(loc="left").startswith("(c)"))
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "2", "L3"]
    is_loaded = np.abs(axes.images[0].get_array().filled(0.0)) > 0.01
    np.testing.assert_array_equal(is_loaded, np.repeat(np.eye(3)[[1, 0, 2]], [5, 5, 3], axis=0))
