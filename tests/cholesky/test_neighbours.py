"""The search for each variable's most correlated others."""

import numpy as np
import pytest

from lrs.cholesky import neighbours
from lrs.cholesky.neighbours import strongest_neighbours
from lrs.cholesky.workers import Workers


def sizes_of_correlations(errors):
    unit = errors / np.linalg.norm(errors, axis=1, keepdims=True)
    return np.abs(unit @ unit.T) - 2 * np.eye(len(unit))


@pytest.mark.parametrize("q", [2, 300, 3_100])
def test_the_search_finds_the_strongest_with_any_number_of_threads(q, rng):
    errors = rng.standard_normal((q, 16))
    (found, strengths, _), (again, *_) = (strongest_neighbours(errors, 5, Workers(threads)) for threads in (1, 3))
    sizes = sizes_of_correlations(errors)
    np.testing.assert_allclose(strengths, -np.sort(-sizes)[:, : min(5, q - 1)], atol=1e-6)
    np.testing.assert_allclose(strengths, np.take_along_axis(sizes, found, axis=1), atol=1e-6)
    np.testing.assert_array_equal(found, again)


def test_a_search_serves_again_only_while_the_errors_hardly_change(rng, monkeypatch):
    monkeypatch.setattr(neighbours, "_DEAR_Q", 0)
    errors, noise = rng.standard_normal((2, 600, 100))
    last = strongest_neighbours(errors, 20, Workers())[2]
    found, strengths, search = strongest_neighbours(errors + 0.2 * noise, 8, Workers(), last)
    assert search is last and (np.diff(strengths) <= 0).all()
    sizes = sizes_of_correlations(errors + 0.2 * noise)
    np.testing.assert_allclose(strengths, np.take_along_axis(sizes, found, axis=1), atol=1e-6)
    assert np.mean(found[:, 0] == sizes.argmax(axis=1)) > 0.98
    assert strongest_neighbours(errors + 0.6 * noise, 8, Workers(), last)[2] is not last
