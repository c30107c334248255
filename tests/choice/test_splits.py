import json

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from lrs.choice.splits import draw_splits, score_splits
from lrs.core.errors import InputError
from lrs.core.settings import Settings


def test_random_splits_keep_their_variables_and_test_rows_as_n_grows():
    small, large = (draw_splits((100, 30), 1, n, 5, 4, False, 20) for n in (10, 50))
    for few, many in zip(small, large, strict=True):
        assert few.variables.tolist() == many.variables.tolist() and len(set(few.variables)) == 5
        assert few.test.tolist() == many.test.tolist() and set(few.training) < set(many.training)
        assert len({*many.training, *many.test}) == 70
    assert len({tuple(split.variables) for split in small}) > 1
    assert draw_splits((100, 30), 2, 10, 5, 4, False, 20)[0].test.tolist() != small[0].test.tolist()


@pytest.mark.parametrize(("most", "size"), [(5, 5), (1_000, 18)])
def test_windows_span_the_series_and_are_tested_on_separate_rows_that_follow_them(most, size):
    splits = draw_splits((103, 4), 0, 30, None, 4, True, most)
    for split in splits:
        assert [*split.training, *split.test] == list(range(split.training[0], split.training[0] + 30 + size))
    assert (splits[0].training[0], splits[-1].test[-1]) == (0, 102)
    assert len({row for split in splits for row in split.test}) == 4 * size


def test_the_scores_equal_a_direct_calculation(rng):
    values = (rng.normal(size=(60, 1)) + rng.normal(size=(60, 4))) * [0.01, 1, 5, 300] + 7
    (score,) = score_splits(values, "sample", Settings(), 0, n=25, splits=1, ordered=True)
    training, test = values[:25], values[25:]
    standardised = (test - training.mean(axis=0)) / training.std(axis=0, ddof=1)
    density = multivariate_normal(cov=np.corrcoef(training.T)).logpdf(standardised).mean()
    weights = np.linalg.solve(np.cov(training.T), np.ones(4))
    assert score["log_density_per_row"] == pytest.approx(density)
    assert score["log_density"] == pytest.approx(density / 4)
    assert score["portfolio_variance"] == pytest.approx(np.var(test @ weights / weights.sum(), ddof=1))
    assert json.loads(json.dumps(score)) == score


@pytest.mark.parametrize("filler", [3.0, np.nan])
def test_a_variable_that_does_not_vary_in_training_is_left_out_of_that_split_alone(rng, filler):
    values = rng.normal(size=(60, 4))
    values[:20, 2] = filler
    scores = score_splits(values, "sample", Settings(), 0, n=20, splits=2, ordered=True)
    assert [score["variables"] for score in scores] == [3, 4]


def test_gaps_in_test_rows_are_not_counted(rng):
    values = rng.normal(size=(40, 3))
    values[30:, 2] = np.nan
    gaps, fewer = (
        score_splits(table, "sample", Settings(), 0, n=30, splits=1, ordered=True)[0]
        for table in (values, values[:, :2])
    )
    assert gaps["log_density"] == pytest.approx(fewer["log_density"]) and np.isnan(gaps["portfolio_variance"])


def test_a_singular_estimate_always_gets_the_worst_scores(rng):
    scores = score_splits(rng.normal(size=(30, 6)), "sample", Settings(), 0, n=6, splits=20)
    assert {(score["log_density"], score["portfolio_variance"]) for score in scores} == {(-np.inf, np.inf)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 30}, "use at most 29"),
        ({"n": 25, "ordered": True}, "use at most 20"),
        ({"splits": 0}, "splits = 0"),
        ({"q": 2.5}, "q = 2.5"),
        ({"values": np.ones((30, 3))}, "under 2 variables that vary"),
        ({"values": [["a", "b"]]}, "table of numbers"),
        ({"values": np.full((30, 3), np.inf)}, "no infinite value"),
    ],
)
def test_bad_input_is_refused(rng, change, message):
    arguments = {"values": rng.normal(size=(30, 3)), "method": "sample", "settings": Settings(), "seed": 0, "n": 10}
    with pytest.raises(InputError, match=message):
        score_splits(**arguments | change)
