import numpy as np
import pytest

from lrs_study.simulation.contamination import add_hidden_factors
from lrs_study.simulation.simulate import simulate

MECHANISMS = ("random", "dropout", "censored")
CLEAN = {
    "low_rank": {"kind": "none"},
    "residual": {"kind": "ar1", "correlation": 0.6},
    "distribution": {"kind": "gaussian"},
    "shuffle": False,
}


def simulate_rows(q=10, n=2_000, **contamination):
    return simulate(CLEAN | contamination, q, n, seed=5)[0]


@pytest.mark.parametrize("kind", MECHANISMS)
def test_missing_values_have_their_share_are_nested_and_leave_the_rest_alone(kind):
    clean, before = simulate_rows(), False
    for share in (0, 0.1, 0.3):
        rows = simulate_rows(gaps={"kind": kind, "share": share})
        lost = np.isnan(rows)
        assert abs(lost.mean() - share) <= 4 * np.sqrt(share / lost.size)
        assert np.array_equal(rows[~lost], clean[~lost]) and (lost >= before).all()
        before = lost


@pytest.mark.parametrize("kind", MECHANISMS)
@pytest.mark.parametrize(("q", "n"), [(2, 3), (2, 30), (30, 5)])
def test_missing_values_empty_no_row_and_no_column(kind, q, n):
    observed = ~np.isnan(simulate_rows(q, n, gaps={"kind": kind, "share": 0.99}))
    assert observed.sum(axis=1).min() >= 1 and observed.sum(axis=0).min() >= 3


def test_dropout_is_monotone_and_depends_on_the_last_observed_value_alone():
    independent = {"residual": {"kind": "identity"}}
    clean, lost = (
        simulate_rows(**independent),
        np.isnan(simulate_rows(**independent, gaps={"kind": "dropout", "share": 0.3})),
    )
    assert (lost[:, 1:] >= lost[:, :-1]).all() and not lost[:, 0].any()
    leaves = lost[:, 1:] & ~lost[:, :-1]
    error = 1 / np.sqrt(leaves.sum())
    assert clean[:, :-1][leaves].mean() > 10 * error and abs(clean[:, 1:][leaves].mean()) < 4 * error


def test_censoring_loses_the_lowest_values():
    clean, rows = simulate_rows(), simulate_rows(gaps={"kind": "censored", "share": 0.05})
    assert (np.nanmin(rows, axis=0) == np.sort(clean, axis=0)[100]).all()


def test_outliers_are_nested_whole_rows_and_do_not_move_the_missing_values():
    ratios = [
        simulate_rows(n=50, outliers={"share": share, "scale": 4}) / simulate_rows(n=50) for share in (0, 0.04, 0.2)
    ]
    assert [(ratio == 4).all(axis=1).sum() for ratio in ratios] == [0, 2, 10] and (ratios[2] >= ratios[1]).all()
    gaps = {"kind": "random", "share": 0.2}
    both = simulate_rows(gaps=gaps, outliers={"share": 0.2, "scale": 4})
    assert np.array_equal(np.isnan(both), np.isnan(simulate_rows(gaps=gaps)))


def test_hidden_factors_are_added_to_standardised_rows(rng):
    rows = simulate_rows(q=400, n=50) * rng.uniform(1, 100, 400) + 7
    added = add_hidden_factors(rows, rng, count=3, sd=0.5) - (rows - rows.mean(axis=0)) / rows.std(axis=0)
    assert np.linalg.matrix_rank(added, tol=1e-8) == 3
    assert abs(np.mean(added**2) / 0.75 - 1) < 4 * np.sqrt(2 / 150 + 2 / 1_200)
    rows[0, 0], rows[:, 1] = np.nan, 2.0
    assert np.array_equal(np.isnan(add_hidden_factors(rows, rng, count=3, sd=0.5)), np.isnan(rows))
