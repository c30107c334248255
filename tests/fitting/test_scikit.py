import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import EmpiricalCovariance
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

import lrs
from lrs import LowRankSparseCovariance

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")


@pytest.mark.parametrize("options", [{"method": "sample"}, {"method": "bayes-cholesky", "draws": 5, "burn_in": 5}])
def test_scikit_learns_own_checks(options):
    check_estimator(LowRankSparseCovariance(**options), on_skip=None)


def test_it_agrees_with_the_empirical_covariance(rng):
    y, new = rng.normal(size=(20, 4)), rng.normal(size=(5, 4))
    ours = LowRankSparseCovariance("sample", center=False).fit(y)
    theirs = EmpiricalCovariance(assume_centered=True).fit(y)
    for name in ("covariance_", "precision_", "location_"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name))
    np.testing.assert_allclose(ours.get_precision(), theirs.precision_)
    np.testing.assert_allclose(ours.mahalanobis(new), theirs.mahalanobis(new))
    assert ours.score(new) == pytest.approx(theirs.score(new))
    assert ours.error_norm(np.eye(4)) == pytest.approx(theirs.error_norm(np.eye(4)))


def test_a_row_with_gaps_has_the_distance_of_its_observed_entries(rng):
    model = LowRankSparseCovariance("sample", impute="mean").fit(rng.normal(size=(20, 3)))
    centred = np.array([1.0, 2.0]) - model.location_[:2]
    expected = centred @ np.linalg.solve(model.covariance_[:2, :2], centred)
    assert model.mahalanobis([[1.0, 2.0, np.nan]]) == pytest.approx([expected])


def test_a_search_prefers_factors_where_there_are_some_and_scores_keep_their_names(rng):
    y = pd.DataFrame(rng.normal(size=(60, 1)) * 2 + rng.normal(size=(60, 5)), columns=list("abcde"))
    model = LowRankSparseCovariance("factor-analysis", settings={"folds": 2})
    best = GridSearchCV(model, {"max_rank": np.arange(2)}, cv=2, error_score="raise").fit(y).best_estimator_
    assert (best.max_rank, best.fit_.variables) == (1, tuple("abcde"))
    scores = best.set_output(transform="pandas").transform(y)
    assert list(scores) == ["lowranksparsecovariance0"]
    np.testing.assert_allclose(scores, best.fit_.scores(y))


def test_discriminant_analysis_with_a_feature_that_is_constant_in_one_class(rng):
    classes = np.repeat([0, 1], 30)
    y = rng.normal(size=(60, 4)) + classes[:, None]
    y[:30, 2] = 0.0
    with pytest.warns(lrs.FitWarning, match="'V3' are constant"):
        ours = LinearDiscriminantAnalysis("lsqr", covariance_estimator=LowRankSparseCovariance("sample")).fit(
            y, classes
        )
    np.testing.assert_allclose(ours.covariance_, (np.cov(y[:30].T) + np.cov(y[30:].T)) / 2, atol=1e-12)


def test_lrs_works_without_scikit_learn():
    code = (
        "import sys; sys.modules['sklearn'] = None\n"
        "from lrs import *\n"
        "print(repr(fit([[1, 2], [2, 1], [3, 5]], 'sample')))\n"
        "from lrs import LowRankSparseCovariance"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "n=3, q=2" in done.stdout
    assert "pip install scikit-learn" in done.stderr.splitlines()[-1]
