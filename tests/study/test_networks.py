"""The metrics of pairs against scikit-learn's."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats

from lrs.core.fit import undecomposed
from lrs.result.factored import FactoredFit
from lrs.result.network_only import NetworkFit
from lrs_study.known_pairs import KnownPairs
from lrs_study.metrics import (
    NETWORK_METRICS,
    compute_calibration,
    compute_precision_recall,
    score_network,
    score_scenario,
)
from lrs_study.simulation.simulate import draw_truth

Q = 12
UPPER = np.triu_indices(Q, 1)


def build_truth(**residual):
    return draw_truth({"low_rank": {"kind": "none"}, "residual": residual, "shuffle": False}, Q, None)


CHAIN = build_truth(kind="ar1", correlation=0.5)


@pytest.mark.parametrize("levels", [[0], [0, 1], [-2, -1, 0, 3], [1, 2, 3], np.linspace(-1, 1, 1_000)], ids=len)
def test_the_metrics_are_scikit_learns_whatever_the_ties(levels, rng):
    metrics = pytest.importorskip("sklearn.metrics")
    upper = np.triu(rng.choice(levels, (Q, Q)), 1).astype(float)
    fit = NetworkFit(support=upper + upper.T > 0, edge_scores=upper + upper.T, sparse="precision")
    true, scores = CHAIN.precision_support[UPPER], upper[UPPER]
    expected = [
        *(metric(true, scores) for metric in (metrics.average_precision_score, metrics.roc_auc_score)),
        *(metric(true, scores > 0) for metric in (metrics.matthews_corrcoef, metrics.recall_score)),
    ]
    for result in (score_scenario(fit, CHAIN, 9), score_network(fit, KnownPairs(Q, np.arange(Q - 1) * (Q + 1) + 1))):
        assert [result[name] for name in NETWORK_METRICS] == pytest.approx(expected)
    assert compute_precision_recall(fit, CHAIN).mean() == pytest.approx(expected[0], abs=0.01)


def test_what_a_result_or_a_truth_cannot_give_is_left_out():
    def list_metrics(fit, truth=CHAIN, graph=None):
        return set(score_scenario(fit, truth, 9, graph)) & {*NETWORK_METRICS, "kl", "rank", "pairs"}

    network = NetworkFit(support=CHAIN.precision_support, sparse="precision", details={"estimates_rank": False})
    scored = replace(network, edge_scores=CHAIN.covariance, details=network.details | {"selects": False})
    plain = undecomposed(CHAIN.covariance)
    assert list_metrics(network) == {"pairs", "mcc", "recall"} and compute_precision_recall(network, CHAIN) is None
    assert list_metrics(scored) == {"average_precision", "auroc"} and compute_calibration(scored, CHAIN) is None
    assert list_metrics(plain) == {"kl"} and list_metrics(replace(plain, quantiles=np.eye(Q))) == set()
    assert list_metrics(plain, graph="precision") == {"kl", "average_precision", "auroc"}
    assert list_metrics(network, build_truth(kind="identity")) == {"pairs"}
    assert list_metrics(network, graph="covariance") == {"pairs", "recall"}  # every pair is true


def test_a_bare_covariance_is_ranked_by_the_matrix_of_the_graph():
    band = build_truth(kind="banded", correlations=[0.1, 0, 0, -0.3])
    for truth, graph in ((build_truth(kind="grid", weight=0.25, rows=3), "precision"), (band, "covariance")):
        assert score_scenario(undecomposed(truth.covariance), truth, 9, graph)["auroc"] == 1


def test_kl_is_the_expected_loss_of_log_density(rng):
    estimate, rows = (
        build_truth(kind="blocks", size=3, correlation=0.3).covariance,
        CHAIN.draw_gaussian_rows(20_000, rng),
    )
    true, estimated = (
        stats.multivariate_normal(cov=covariance).logpdf(rows) for covariance in (CHAIN.covariance, estimate)
    )
    result = score_scenario(undecomposed(estimate), CHAIN, 9)["kl"]
    assert abs(result - np.mean(true - estimated)) < 4 * stats.sem(true - estimated)
    assert score_scenario(undecomposed(np.ones((Q, Q))), CHAIN, 9)["kl"] == np.inf


def test_a_large_fit_is_scored_without_a_square_matrix():
    q, first = 100_000, np.array([0, 50_000, 99_998])
    inclusion = sparse.csr_array(([1.0, 0.95, 0.3], (first, first + 1)), shape=(q, q))
    parts = {"regressions": 0 * inclusion, "noise": np.ones(q), "order": np.arange(q), "factors": np.zeros((q, 0))}
    fit = FactoredFit(
        rank=0, loadings=parts["factors"], pair_inclusion=inclusion, pair_support=inclusion > 0.5, **parts
    )
    known, total = KnownPairs(q, np.array([1, 5, 99_998 * q + 99_999])), q * (q - 1) // 2
    tracemalloc.start()
    scores, bins = score_network(fit, known), compute_calibration(fit, known)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * q and scores["average_precision"] == pytest.approx((1 + 2 / 3 + 3 / total) / 3, abs=1e-12)
    assert (scores["auroc"], scores["mcc"]) == pytest.approx((5 / 6, 6**-0.5))
    assert [bins[name][[0, 3, 9]].tolist() for name in bins] == [[total - 3, 1, 2], [0, 0.3, 1.95], [1, 1, 1]]
