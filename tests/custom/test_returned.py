"""The parts that a user's function may return."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from lrs import InputError
from lrs.custom.returned import as_fit

PRECISION = np.array([[4.0, -1, 0], [-1, 1, 0.5], [0, 0.5, 1]])
GRAPH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], dtype=bool)


def fit(**parts):
    return as_fit(parts, "the result", 3)


@pytest.mark.parametrize("kind", [np.array, csr_array, np.ndarray.tolist])
def test_a_precision_gives_the_covariance_the_graph_and_its_ranking(kind):
    result = fit(precision=kind(PRECISION))
    np.testing.assert_allclose(result.covariance @ PRECISION, np.eye(3), atol=1e-12)
    np.testing.assert_array_equal(result.support, GRAPH)
    np.testing.assert_array_equal(result.edge_scores, 0.5 * GRAPH)
    assert result.sparse == "precision" and result.details == {"estimates_rank": False}


def test_a_solvers_asymmetry_is_averaged_and_a_singular_precision_keeps_its_graph():
    assert fit(precision=PRECISION + 1e-4 * np.triu(GRAPH)).pair_count == 2
    result = fit(precision=np.diag([1.0, 2, 1]) - GRAPH)
    assert not result.has_covariance and result.pair_count == 2 and "singular" in result.warnings[0]


@pytest.mark.parametrize("others", [{}, {"covariance": np.eye(3)}])
def test_scores_alone_select_nothing_and_their_diagonal_is_ignored(others):
    result = fit(edge_scores=GRAPH + np.diag([np.nan, np.inf, 1]), rank=2.0, **others)
    np.testing.assert_array_equal(result.edge_scores, GRAPH)
    assert result.details == {"selects": False, "estimates_rank": True}
    assert (result.rank, result.has_covariance) == (2, bool(others))


def test_which_parts_are_given_says_what_a_pair_is():
    assert fit(covariance=np.eye(3)).sparse is None
    assert fit(support=GRAPH).sparse == "precision"
    assert fit(covariance=np.eye(3), support=GRAPH).sparse == "covariance"
    assert fit(covariance=np.eye(3), support=GRAPH, sparse="precision").sparse == "precision"


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({}, "is empty"),
        ({"suport": GRAPH}, "did you mean 'support'"),
        ({"support": np.triu(GRAPH)}, "not symmetric"),
        ({"precision": np.triu(PRECISION)}, "not symmetric"),
        ({"precision": -PRECISION}, "positive diagonal"),
        ({"edge_scores": np.where(GRAPH, np.nan, 0)}, "must be finite"),
        ({"edge_scores": np.ones(3)}, "must have shape"),
        ({"inclusion": 2 * GRAPH}, "probabilities"),
        ({"rank": 4}, "whole number from 0 to 3"),
        ({"rank": np.nan}, "whole number from 0 to 3"),
        ({"support": GRAPH, "sparse": "inverse"}, "`sparse`"),
    ],
)
def test_a_bad_part_is_refused(parts, message):
    with pytest.raises(InputError, match=message):
        fit(**parts)
