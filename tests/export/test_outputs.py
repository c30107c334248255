import csv
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from lrs.analysis.figure import summary_figure
from lrs.core.fit import Fit, off_diagonal_support, undecomposed
from lrs.export import output_names, write_outputs
from lrs.presentation.csv_text import restore
from lrs.result.pairs import selected_pairs
from tests.result.made_up import factored_fit

NAMES = ("$\\bad{$", 'a, "b"', "\U00013000")
PRECISION = np.array([[1.0, 0.2, 0.0], [0.2, 1.0, -0.6], [0.0, -0.6, 1.0]])
UNITS = np.outer([1e-6, 1, 1e6], [1e-6, 1, 1e6])
RESIDUAL, LOADINGS = np.linalg.inv(PRECISION) * UNITS, np.array([[1e-6], [0.5], [-1e6]])
FIT = Fit(
    covariance=RESIDUAL + LOADINGS @ LOADINGS.T,
    low_rank=LOADINGS @ LOADINGS.T,
    residual=RESIDUAL,
    rank=1,
    loadings=LOADINGS,
    support=off_diagonal_support(PRECISION),
    inclusion=np.abs(PRECISION) - np.eye(3),
    covariance_sd=UNITS,
    traces={"log_likelihood": np.arange(20.0).reshape(2, 10)},
    method="bayes-glasso",
    variables=NAMES,
)


def rows(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def test_files_hold_the_names_as_typed_and_the_numbers_exactly(tmp_path):
    with warnings.catch_warnings(action="error", category=UserWarning):
        write_outputs(FIT, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(output_names(sampler=True))
    for name in ("covariance", "low_rank", "residual", "support", "inclusion", "covariance_sd"):
        header, *body = rows(tmp_path / f"{name}.csv")
        assert tuple(header[1:]) == tuple(row[0] for row in body) == NAMES
        np.testing.assert_array_equal([[float(cell) for cell in row[1:]] for row in body], getattr(FIT, name))
    header, *edges = rows(tmp_path / "edges.csv")
    assert header == ["variable_1", "variable_2", "residual_partial_correlation", "inclusion"]
    assert [tuple(edge[:2]) for edge in edges] == [NAMES[1:], NAMES[:2]]
    assert [float(edge[2]) for edge in edges] == pytest.approx([0.6, -0.2])


def test_pairs_of_a_sparse_covariance_are_measured_by_correlation():
    pairs = selected_pairs(replace(FIT, method="bayes", residual=PRECISION * UNITS))
    assert pairs.strength[pairs.first, pairs.second] == pytest.approx([-0.6, 0.2])


def test_a_fit_with_no_factors_and_no_pairs(tmp_path):
    write_outputs(replace(undecomposed(np.eye(3)), method="sample", variables=NAMES), tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(output_names(sampler=False))
    assert rows(tmp_path / "edges.csv") == [["variable_1", "variable_2", "correlation"]]


def test_the_figure_shows_names_as_typed_unless_no_font_has_them():
    labels = [label.get_text() for label in summary_figure(FIT).axes[0].get_yticklabels()]
    assert labels == [*NAMES[:2], "variable 3"]


@pytest.fixture
def without_figure(monkeypatch):
    monkeypatch.setattr("lrs.analysis.figure.write_summary_figure", lambda fit, paths, note: None)


def test_text_stays_text_in_every_file_and_can_be_restored(tmp_path, rng, without_figure):
    names = ("=1+1", "+2", "-3", "@SUM(A1)", "\tx", "\r=1", "'=1", "'tis", "a\r=1+1", "plain")
    fit = replace(factored_fit(rng, 10), variables=names)
    data = pd.DataFrame(rng.normal(size=(10, 10)), names, names)
    write_outputs(fit, tmp_path, rows=data)
    for path in tmp_path.iterdir():
        header, *body = rows(path)
        texts = [*header, *(cell for row in body for cell in row[: 1 + (path.stem == "edges")])]
        assert not any(text.startswith(tuple("=+-@\t\r")) for text in texts)
        if path.stem != "edges":
            assert tuple(restore(row[0]) for row in body) == names
    scores = pd.read_csv(tmp_path / "scores.csv", index_col="sample")
    np.testing.assert_allclose(scores[["factor_1", "factor_2"]], fit.scores(data))
    edges = pd.read_csv(tmp_path / "edges.csv").map(restore)
    pd.testing.assert_frame_equal(edges, fit.edges())


def test_graphml_has_every_variable_and_pair_whatever_their_names(tmp_path, rng):
    names = ("a", "a", "a #1", "<b>&", "\x01", "", "Größe", "h")
    fit = replace(factored_fit(rng, 8), variables=names)
    fit.to_graphml(tmp_path / "all.graphml")
    graph = nx.read_graphml(tmp_path / "all.graphml")
    assert [name for _, name in graph.nodes(data="name")] == [*names[:4], "\\x01", *names[5:]]
    np.testing.assert_array_equal(nx.to_numpy_array(graph, weight="inclusion"), fit.inclusion * fit.support)
    fit.to_graphml(tmp_path / "one.graphml", most=1)
    [(_, _, numbers)] = nx.read_graphml(tmp_path / "one.graphml").edges(data=True)
    assert numbers == fit.edges().iloc[0, 2:].to_dict()


def test_graphml_ids_are_name_tokens(tmp_path, rng):
    ids = {"TP53": "TP53", "1007_s_at": "1007_s_at", "chr1:5-9": "chr1:5-9", "Größe": "Größe", "m² (%)": "m_____"}
    ids |= {"a b": "a_b.6", "a/b": "a_b.7", "": ".8"}
    replace(factored_fit(rng, 8), variables=tuple(ids)).to_graphml(tmp_path / "edges.graphml")
    assert {name: node for node, name in nx.read_graphml(tmp_path / "edges.graphml").nodes(data="name")} == ids


def test_a_large_factored_fit_gets_no_square_file(tmp_path, rng):
    write_outputs(factored_fit(rng, 5_001), tmp_path, graph=True, rows=rng.normal(size=(2, 5_001)))
    expected = output_names(sampler=True, matrices=False, graph=True, scores=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(expected)
    assert [row[0] for row in rows(tmp_path / "scores.csv")] == ["sample", "1", "2"]
