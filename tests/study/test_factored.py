"""The truth and the metrics of more than 5,000 variables, against the dense ones at a small q."""

import tracemalloc

import numpy as np
import pytest

from lrs.core.errors import InputError
from lrs_study.config.schema import build_study, load_study
from lrs_study.metrics import score_scenario
from lrs_study.simulation.simulate import draw_truth, simulate
from lrs_study.simulation.truth import FactoredTruth
from lrs_study.storage import load_truth, save_rows
from tests.result.made_up import factored_fit

RESIDUALS = [
    {"kind": "identity"},
    {"kind": "blocks", "size": 4, "correlation": 0.6},
    {"kind": "blocks", "size": 4, "correlation": 0},
    {"kind": "banded", "correlations": [0, 0.3]},
    {"kind": "ar1", "correlation": -0.7},
    {"kind": "cycle", "weight": 0.4},
    {"kind": "grid", "weight": 0.2},
    {"kind": "clique_ring", "weight": 0.3, "size": 3},
    {"kind": "edges", "weight": 0.4, "edges": [[1, 2], [2, 1], [2, 7], [9, 10]]},
    {"kind": "edges", "weight": 0.4, "edges": []},
    {"kind": "grid", "weight": 0.2, "negative": 0.5},
    {"kind": "random_graph", "weight": 0.8, "probability": 0.2, "negative": 0.5},
    {"kind": "scale_free"},
    {"kind": "clustered", "size": 5, "probability": 0.5},
    {"kind": "random_dag"},
]
RANDOM = {"kind": "random_graph", "weight": 0.8, "probability": 1e-4}


def build_cell(q, residual, **keys):
    low_rank = {"kind": "orthonormal", "variances": [5, 2]}
    scenario = {"q": q, "n": 9, "estimators": "bayes-cholesky", "low_rank": low_rank, "residual": residual}
    return build_study({"scenarios": {"own": scenario | {"shuffle": True} | keys}}).cells[0]


@pytest.mark.parametrize("residual", RESIDUALS, ids=lambda residual: residual["kind"])
def test_factored_agrees_with_dense(residual, rng, monkeypatch):
    monkeypatch.setattr("lrs_study.simulation.truth._MAX_BLOCK_ENTRIES", 60)
    recipe, fit = build_cell(12, residual).recipe, factored_fit(rng, 12)
    dense, drawn = (draw_truth(recipe, 12, np.random.default_rng(1), factored) for factored in (False, True))
    truth = FactoredTruth.from_arrays(**drawn.to_arrays())
    assert np.allclose(truth.columns(np.arange(12)), dense.covariance)
    assert truth.pair_count("covariance") == dense.covariance_support.sum() // 2

    for graph in (None, "covariance"):
        expected = score_scenario(fit, dense, 9, graph, correlations=True)
        del expected["coverage_percent"]
        assert score_scenario(fit, truth, 9, graph, correlations=True) == pytest.approx(expected)

    rows, variances = truth.draw_gaussian_rows(20_000, rng), np.diag(dense.covariance)
    errors = np.sqrt((np.outer(variances, variances) + dense.covariance**2) / len(rows))
    assert np.abs((rows.T @ rows / len(rows) - dense.covariance) / errors).max() < 5


def test_a_large_replicate_is_checked_drawn_and_stored_without_a_square_matrix(tmp_path):
    tracemalloc.start()
    cell = build_cell(10_000, RANDOM, gaps={"share": 0.1})
    rows, truth = simulate(cell.recipe, cell.q, cell.n, seed=1)
    save_rows(tmp_path / "1.npz", rows, truth=truth)
    stored, peak = load_truth(tmp_path / "1.npz"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cell.q**2  # the bytes of one matrix of booleans
    assert np.allclose(stored.columns(np.arange(3)), truth.columns(np.arange(3)))
    assert abs(stored.pair_count("precision") - 5_000) < 4 * np.sqrt(5_000)


@pytest.mark.parametrize(
    ("residual", "message"),
    [
        ({"kind": "file", "path": "S.csv"}, "too large above 5,000 variables"),
        (RANDOM | {"probability": 0.1}, "sparse enough to factor"),
        ({"kind": "scale_free", "links": 4}, "40,000 edges, .* the limit is 30,000"),
        ({"kind": "random_dag", "parents": 2}, "20,000 arrows, .* the limit is 15,000"),
        ({"kind": "blocks", "size": 5_000, "correlation": 0.1}, "the limit is 20,000,000"),
        ({"kind": "blocks", "size": 5, "correlation": -0.3}, "not positive definite"),
        ({"kind": "blocks", "size": 5, "correlation": 1}, "not positive definite"),
        ({"kind": "cycle", "weight": 0.5}, "not positive definite"),
    ],
)
def test_what_cannot_be_factored_is_rejected(residual, message):
    with pytest.raises(InputError, match=message):
        build_cell(10_000, residual)


def test_the_papers_lengths_leave_a_methods_own_defaults_alone_and_a_users_do_not():
    def lengths(override):
        study = load_study({"scenarios": {"model1": {"estimators": ["bayes-cholesky", "bayes"]}}}, override)
        return [(entry.settings.draws, entry.settings.max_rank) for entry in study.cells[0].estimators.values()]

    item = build_cell(12, "identity").estimators["bayes-cholesky"].estimator.defaults
    assert lengths({}) == [(item["draws"], item["max_rank"]), (10_000, 10)] and item["draws"] != 10_000
    assert lengths({"draws": 10_000, "max_rank": 10}) == [(10_000, 10)] * 2
