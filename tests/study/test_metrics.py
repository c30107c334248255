from dataclasses import replace

import numpy as np
import pytest

from lrs.core.fit import undecomposed
from lrs.core.matrices import is_positive_definite
from lrs_study.metrics import compute_losses, score_scenario
from lrs_study.simulation.truth import Truth
from tests.study.synthetic import SyntheticStudy

CHAIN = {"q": 6, "n": 20, "residual": {"kind": "ar1", "correlation": 0.5}}


def build_graph(q, *edges):
    matrix = np.zeros((q, q), dtype=bool)
    for first, second in edges:
        matrix[first, second] = matrix[second, first] = True
    return matrix


def build_truth(covariance, rank=0, support=None):
    return Truth(np.zeros_like(covariance), covariance, rank, support, support)


def test_losses_and_coverage_by_hand():
    error = np.array([[1.0, -2.0, 0.0], [-2.0, 0.5, 0.0], [0.0, 0.0, 0.0]])
    fit = replace(undecomposed(np.eye(3) + error), covariance_sd=np.full((3, 3), 0.5))
    expected = {"l1": 3, "frobenius": 9.25**0.5, "positive_definite_percent": 0, "coverage_percent": 100 * 4 / 6}
    assert compute_losses(fit, build_truth(np.eye(3)), False) == pytest.approx(expected | {"kl": np.inf})


def test_a_pair_counts_once_and_a_probability_of_one_half_is_left_out():
    inclusion = 0.9 * build_graph(4, (0, 1)) + 0.5 * build_graph(4, (0, 2)) + 0.6 * build_graph(4, (0, 3))
    fit = replace(undecomposed(np.eye(4)), rank=2, support=build_graph(4, (0, 1), (0, 2), (0, 3)), inclusion=inclusion)
    scores = score_scenario(replace(fit, method="bayes"), build_truth(np.eye(4), 1, build_graph(4, (0, 1), (2, 3))), 9)
    chosen, half = {"pairs": 3, "fn": 1, "fp": 2, "fdp": 2 / 3}, {"fn_half": 1, "fp_half": 1, "fdp_half": 0.5}
    assert scores.items() >= {"rank": 2, "rank_correct_percent": 0, **chosen, **half}.items()
    assert (
        score_scenario(replace(undecomposed(np.eye(4)), method="lorec"), build_truth(np.eye(4), 0, build_graph(4)), 9)[
            "fdp"
        ]
        == 0
    )


def test_a_singular_matrix_is_never_positive_definite_and_units_do_not_matter():
    rng = np.random.default_rng(0)
    assert not any(is_positive_definite(rows.T @ rows) for rows in rng.standard_normal((200, 4, 5)))
    assert is_positive_definite(np.diag([1e-12, 1e12]))
    assert not is_positive_definite(np.diag([1.0, np.nan]))


def test_the_closed_form_of_the_sample_risk():
    covariance, n = 0.6 + np.diag([1.0, 2.0, 3.0]), 7
    rows = np.random.default_rng(1).multivariate_normal(np.zeros(3), covariance, (20_000, n))
    errors = ((rows.transpose(0, 2, 1) @ rows / n - covariance) ** 2).sum(axis=(1, 2))
    risk = score_scenario(undecomposed(covariance), build_truth(covariance), n)["sample_risk"]
    assert abs(errors.mean() - risk) < 4 * errors.std() / np.sqrt(len(errors))


def test_each_estimator_is_judged_on_the_matrix_that_it_makes_sparse():
    study = SyntheticStudy({"scenarios": {"chain": CHAIN | {"estimators": ["bayes", "bayes-hiw", "lorec", "sample"]}}})
    scores = study.scores
    first = scores.groupby("estimator").first()
    assert first["true_pairs"].dropna().to_dict() == {"bayes": 15, "bayes-hiw": 5, "lorec": 15}
    assert (first[["fn", "fp"]].dropna() == 0).all(axis=None)

    summary = study.summary
    assert list(summary) == ["scenario", "q", "n", "estimator", "metric", "mean", "sd", "mcse", "replicates"]
    metrics = summary.groupby("estimator")["metric"].agg(set)
    assert metrics["sample"] == {"l1", "frobenius", "positive_definite_percent", "kl"}
    assert metrics["bayes"] - metrics["lorec"] == {"fn_half", "fp_half", "fdp_half", "coverage_percent"}
    errors = scores.query("estimator == 'lorec'")["l1"].to_numpy()
    row = summary.query("estimator == 'lorec' and metric == 'l1'").iloc[0, 5:]
    assert list(row) == pytest.approx([errors.mean(), errors.std(ddof=1), errors.std(ddof=1) / 3**0.5, 3])


def test_user_fit_is_scored_on_the_matrix_that_it_declares_sparse():
    fit = replace(undecomposed(np.eye(4)), method="mine.py:mine")
    chain = Truth(np.zeros((4, 4)), np.eye(4), 0, ~np.eye(4, dtype=bool), build_graph(4, (0, 1), (1, 2), (2, 3)))
    assert score_scenario(replace(fit, sparse="precision"), chain, 9)["true_pairs"] == 3
    assert "true_pairs" not in score_scenario(fit, chain, 9)
