import numpy as np
import pytest
from scipy.stats import Covariance, multivariate_normal

import lrs
from lrs.choice.predictive import held_out_log_density
from lrs.core.settings import Settings

SHORT = {"draws": 20, "burn_in": 10, "start_rank": 0}


def test_leave_one_out_density_of_the_sample_covariance_matches_scipy(rng):
    y = rng.normal(size=(12, 3)) * [1e-3, 1, 50] + 7
    others = [np.delete(y, row, axis=0) for row in range(len(y))]
    # Given the matrix itself, scipy sometimes takes such unequal scales for a singular one.
    laws = [multivariate_normal(o.mean(0), Covariance.from_cholesky(np.linalg.cholesky(np.cov(o.T)))) for o in others]
    expected = [law.logpdf(row) for law, row in zip(laws, y, strict=True)]
    np.testing.assert_allclose(held_out_log_density(y, "sample", Settings(folds=12), seed=1), expected)


def test_a_singular_estimate_has_no_density(rng):
    row = lrs.compare(rng.normal(size=(8, 20)), ["sample"]).iloc[0]
    assert row.cv_log_density == -np.inf
    assert np.isnan([row.cv_se, row.log_evidence]).all()


def test_a_row_does_not_depend_on_the_other_methods(rng):
    y, options = rng.normal(size=(10, 3)), {"runs": 2, "evidence_draws": 5, **SHORT}
    shares = []
    together = lrs.compare(y, ["sample", "bayes-glasso"], progress=shares.append, **options)
    assert together.iloc[1].equals(lrs.compare(y, ["bayes-glasso"], **options).iloc[0])
    assert np.isfinite(together.log_evidence[1])
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


def test_evidence_is_left_out_for_many_variables(rng):
    table = lrs.compare(rng.normal(size=(10, 31)), ["bayes"], **SHORT)
    assert np.isfinite(table.cv_log_density[0])
    assert np.isnan(table.log_evidence[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"runs": 1}, "runs = 1"), ({"methods": []}, "empty"), ({"methods": ["bays"]}, "'bayes'"), ({"fold": 3}, "folds")],
)
def test_bad_arguments_are_named(options, message, rng):
    with pytest.raises(lrs.InputError, match=message):
        lrs.compare(rng.normal(size=(10, 3)), **options)


def test_a_variable_that_varies_in_one_row_only_is_named(rng):
    y = np.column_stack([rng.normal(size=10), np.arange(10) == 0])
    with pytest.raises(lrs.InputError, match="'V2' is constant without one fold"):
        lrs.compare(y, ["sample"])
