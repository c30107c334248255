"""Stored data, and stored failures."""

import numpy as np
import pytest

import lrs
from lrs.core.errors import InputError
from lrs_study.config.schema import load_study
from lrs_study.simulation.simulate import simulate
from lrs_study.storage import load_dense_truth, load_failure, load_labelled_rows, load_rows, record_failure, save_rows


@pytest.fixture
def stored(tmp_path):
    cell = load_study().cells[-1]
    rows, truth = simulate(cell.recipe, cell.q, cell.n, 0)
    save_rows(tmp_path / "1.npz", rows, [f"gène {j} " for j in range(cell.q)], truth)
    return tmp_path / "1.npz", rows, truth


def test_rows_names_and_truth_round_trip(stored):
    path, rows, truth = stored
    np.testing.assert_equal(vars(load_dense_truth(path)), vars(truth))
    fit = lrs.fit(load_labelled_rows(path), "sample")
    assert fit.variables[-1] == "gène 29 "
    np.testing.assert_allclose(fit.covariance, np.cov(rows.T))


@pytest.mark.parametrize("fraction", [0, 0.5, 0.99])
def test_a_truncated_file_is_named(stored, fraction):
    path = stored[0]
    path.write_bytes(path.read_bytes()[: int(fraction * path.stat().st_size)])
    with pytest.raises(InputError, match=r"1\.npz is damaged"):
        load_rows(path)


def wrap_error(cause):
    error = RuntimeError("the solver stopped")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    ("error", "message"), [(ValueError("no\nluck"), "ValueError: no luck"), (InputError("not finite"), "not finite")]
)
def test_an_estimators_error_is_stored_only_if_it_is_to_be_counted(tmp_path, error, message):
    with pytest.raises(ValueError), record_failure(tmp_path / "1.npz", "stop"):
        raise error
    assert load_failure(tmp_path / "1.npz") is None
    with record_failure(tmp_path / "1.npz", "count"):
        raise error
    assert load_failure(tmp_path / "1.npz") == message


@pytest.mark.parametrize(
    "error",
    [MemoryError(), OSError(28, "No space left"), KeyboardInterrupt(), SystemExit(1), wrap_error(MemoryError())],
)
def test_the_machines_failure_is_never_counted(tmp_path, error):
    with pytest.raises(type(error)), record_failure(tmp_path / "1.npz", "count"):
        raise error
    assert not list(tmp_path.iterdir())


def test_a_damaged_file_is_no_failure(tmp_path):
    with record_failure(tmp_path / "1.npz", "count"):
        raise ValueError
    content = (tmp_path / "1.npz").read_bytes()
    for length in (0, 3, len(content) // 2):
        (tmp_path / "1.npz").write_bytes(content[:length])
        assert load_failure(tmp_path / "1.npz") is None
