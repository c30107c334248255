"""The files and the report of a comparison of groups."""

import re
from html import unescape
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import lrs
from lrs.analysis.comparison import comparison_lines
from lrs.export.comparison import COMPARISON_NAMES, folder_names, write_comparison
from lrs.presentation.csv_text import restore


def test_folder_names_are_safe_and_differ():
    assert folder_names(["treated", "ER+", "Größe", "../a b"]) == ["treated", "ER+", "Größe", "_a_b"]
    assert folder_names(["T", "t", "", ".."]) == ["1_T", "2_t", "3__", "4__"]
    assert folder_names(["CON", "x" * 300]) == ["1_CON", "2_" + "x" * 40]


@pytest.mark.filterwarnings("ignore::lrs.FitWarning")
def test_a_comparison_is_written_with_its_difference_and_each_groups_fit(rng, tmp_path, monkeypatch):
    monkeypatch.setattr("lrs.analysis.figure.write_summary_figure", lambda fit, paths, note: None)
    rows = pd.DataFrame(rng.normal(size=(600, 6)), [f"s{i}" for i in range(600)], list("abcdef"))
    groups = pd.Series(["<b>/..", "=1"] * 300, rows.index)
    rows["b"] += rows["a"]
    rows["d"] += rows["c"] * (groups == "=1")
    result = lrs.compare_groups(rows, groups, fdr=0.05, draws=100, burn_in=200, chains=1)
    write_comparison(result, tmp_path, rows=rows, groups=groups)

    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(COMPARISON_NAMES)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "differences.csv").rename(columns=restore), result.differences()
    )
    kinds = pd.read_csv(tmp_path / "network.csv", index_col=[0, 1]).kind
    assert (kinds["c", "d"], kinds["a", "b"]) == ("different", "shared")
    for group in pd.read_csv(tmp_path / "groups.csv").map(restore).itertuples():
        folder = tmp_path / group.folder
        np.testing.assert_array_equal(lrs.load_fit(folder / "fit.npz").covariance, result.fits[group.group].covariance)
        assert pd.read_csv(folder / "scores.csv")["sample"].tolist() == rows.index[groups == group.group].tolist()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "<b>/.." in unescape(page)
    assert [(tmp_path / unquote(link)).exists() for link in re.findall(r'href="([^#].*?)"', page)] == [True, True]
    assert any(line.split()[:2] == ["c", "d"] for line in comparison_lines(result))
