import numpy as np
import pytest

from lrs.core.settings import Settings
from lrs.fitting.api import fit_checked

AS_GIVEN = Settings(center=False, standardize=False)

# From the formulas of QIS.py in the authors' covShrinkage, for the sample eigenvalues 0.2, 0.7, 1.5 and 6.
PUBLISHED = [
    (10, 4, [0.44521811, 1.14356336, 1.56769187, 5.24352666]),
    (4, 4, [0.76537554, 1.22644871, 1.64732997, 4.76084578]),
    (4, 6, [1.00971489, 1.00971489, 0.42606324, 0.90411454, 1.20213677, 3.84825567]),
]


@pytest.mark.parametrize(("n", "q", "expected"), PUBLISHED)
def test_it_equals_the_authors_code_with_fewer_as_many_and_more_variables_than_rows(rng, n, q, expected):
    left, right = (np.linalg.qr(rng.normal(size=(size, size)))[0] for size in (n, q))
    rows = left[:, :4] * np.sqrt(n * np.array([0.2, 0.7, 1.5, 6])) @ right[:, -4:].T
    result = fit_checked(rows, "nonlinear-shrinkage", AS_GIVEN, 0)
    np.testing.assert_allclose(result.covariance, right * expected @ right.T, atol=1e-7)


@pytest.mark.parametrize("n", [50, 100, 200])
def test_it_removes_most_of_the_sample_covariances_error_when_the_truth_is_the_identity(rng, n):
    rows = rng.normal(size=(n, 100))
    shrunk, sample = (fit_checked(rows, method, AS_GIVEN, 0).covariance for method in ("nonlinear-shrinkage", "sample"))
    assert np.sum((shrunk - np.eye(100)) ** 2) < 0.25 * np.sum((sample - np.eye(100)) ** 2)


@pytest.mark.parametrize(("n", "warned"), [(20, False), (36, True), (40, True), (41, True), (46, True), (60, False)])
def test_it_warns_when_n_is_near_q(rng, n, warned):
    result = fit_checked(rng.normal(size=(n, 40)), "nonlinear-shrinkage", Settings(), 0)
    assert any("use ledoit-wolf" in message for message in result.warnings) == warned
