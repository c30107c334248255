import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lrs
from lrs.paper.lorec import solver

# Inputs, and what Xi (Rossi) Luo's package lorec 0.6.1, from CRAN, returns for them with thr = 1e-13.
REFERENCES = Path(__file__).with_name("cran")


def random_problem(seed):
    rng = np.random.default_rng(seed)
    q, n = rng.integers(1, 30), rng.integers(2, 60)
    rows = rng.normal(size=(n, q)) + rng.normal(size=(n, 2)) @ rng.normal(size=(2, q))
    covariance = rows.T @ rows / n - rng.choice([0, 2]) * np.eye(q)  # half are indefinite
    return covariance, 10 ** rng.uniform(-0.5, 1.3), 10 ** rng.uniform(-1.3, 0.5)


def test_agrees_with_the_cran_package():
    files = sorted(REFERENCES.glob("*.json"))
    assert len(files) == 7
    for file in files:
        case = json.loads(file.read_text())
        low_rank, sparse = lrs.solve_lorec(case["sigma"], case["lambda"], case["delta"])
        np.testing.assert_allclose(low_rank, case["L"], atol=1e-6, err_msg=file.name)
        np.testing.assert_allclose(sparse, case["S"], atol=1e-6, err_msg=file.name)
        assert np.linalg.matrix_rank(low_rank, tol=1e-9) == case["rank"]
        assert np.count_nonzero(np.triu(sparse, 1)) == case["nonzero_pairs"]


@pytest.mark.parametrize("seed", range(30))
def test_meets_the_optimality_conditions(seed):
    covariance, lam, delta = random_problem(seed)
    low_rank, sparse = lrs.solve_lorec(covariance, lam, delta)
    misfit, off = covariance - low_rank - sparse, ~np.eye(len(sparse), dtype=bool)
    assert np.array_equal(low_rank, low_rank.T) and np.array_equal(sparse, sparse.T)
    np.testing.assert_allclose(misfit.diagonal(), 0, atol=1e-10)
    assert np.abs(misfit).max() <= delta + 1e-10
    np.testing.assert_allclose(misfit[off & (sparse != 0)], delta * np.sign(sparse[off & (sparse != 0)]), atol=1e-10)
    assert np.linalg.eigvalsh(low_rank)[0] > -1e-10
    assert np.linalg.eigvalsh(misfit)[-1] <= lam * (1 + 1e-5)
    assert np.linalg.norm(misfit @ low_rank - lam * low_rank) <= 1e-5 * lam * np.linalg.norm(low_rank)


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e6, 1e200])
def test_units_change_nothing_else(unit):
    covariance, lam, delta = random_problem(1)
    scaled = lrs.solve_lorec(covariance * unit, lam * unit, delta * unit)
    np.testing.assert_allclose(np.array(scaled) / unit, lrs.solve_lorec(covariance, lam, delta), atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("scale", "lam", "delta"), [(1, 1, 0), (1, 0, 0.3), (1, 0, 0), (0, 1, 1)])
def test_a_zero_penalty_or_matrix_is_fitted_exactly(scale, lam, delta):
    covariance = scale * random_problem(1)[0]
    np.testing.assert_allclose(sum(lrs.solve_lorec(covariance, lam, delta)), covariance, atol=1e-8)


def test_takes_a_data_frame_and_leaves_its_input_alone():
    frame = pd.DataFrame([[2.0, 1.0], [1.0, 2.0]])
    low_rank, sparse = lrs.solve_lorec(frame, np.int64(5), np.float32(0.25))
    assert not low_rank.any() and sparse.tolist() == [[2, 0.75], [0.75, 2]]
    assert frame.to_numpy().tolist() == [[2, 1], [1, 2]]


def test_says_when_it_stops_short(monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 2)
    with pytest.warns(lrs.FitWarning, match="stopped short"):
        lrs.solve_lorec(np.ones((5, 5)), 0.1, 0.1)


@pytest.mark.parametrize(
    ("covariance", "lam", "delta", "message"),
    [
        (np.ones((2, 3)), 1, 1, "square"),
        (np.ones(3), 1, 1, "square"),
        (np.ones((0, 0)), 1, 1, "square"),
        ([[1, 2], [3]], 1, 1, "real numbers"),
        ([["1"]], 1, 1, "real numbers"),
        (np.eye(2) * 1j, 1, 1, "real numbers"),
        (np.ma.masked_equal(np.eye(2), 0), 1, 1, "real numbers"),
        ([[1, np.nan], [np.nan, 1]], 1, 1, r"nan at \[0, 1\]"),
        ([[1, 0.5], [0, 1]], 1, 1, "not symmetric"),
        (np.eye(2), -1, 1, "lam = -1"),
        (np.eye(2), True, 1, "lam = True"),
        (np.eye(2), 1, np.inf, "delta = inf"),
        (np.eye(2), 1, "1", "delta = '1'"),
    ],
)
def test_refuses_bad_input(covariance, lam, delta, message):
    with pytest.raises(lrs.InputError, match=message):
        lrs.solve_lorec(covariance, lam, delta)
