import sys

import numpy as np
import pytest

import lrs
from lrs.core.registry import find_estimator
from lrs.core.settings import Settings

ROWS = np.random.default_rng(0).normal(size=(20, 3)) * [1, 10, 100]
HEADER = """
from dataclasses import dataclass, replace
import numpy as np
from lrs import Fit

@dataclass
class Needs:
    its_module: "int"

FIT = Fit(np.eye(3) + 1, np.ones((3, 3)), np.eye(3), np.int64(1), np.ones((3, 1)), np.eye(3))
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a function `estimate` to a file under the working directory, and gives the estimator's name."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my code").mkdir()

    def write(expression, parameters="rows"):
        (tmp_path / "my code/own.py").write_text(f"{HEADER}\ndef estimate({parameters}):\n    return {expression}\n")
        return "my code/own.py:estimate"

    return write


def test_a_file_gets_prepared_rows_and_its_options(write):
    method = write("rows.T @ rows / len(rows) + ridge * np.eye(3)", "rows, ridge")
    result = lrs.fit(ROWS, method, options={"ridge": 0.5})
    np.testing.assert_allclose(result.covariance, np.cov(ROWS.T) * (1 + 0.5 * np.eye(3)))
    assert result.settings["options"] == {"ridge": 0.5}


def test_annotation_imported_only_for_type_checking_is_not_evaluated(tmp_path):
    (tmp_path / "typed.py").write_text(
        "from typing import TYPE_CHECKING\n"
        "if TYPE_CHECKING:\n"
        "    from numpy.typing import NDArray\n"
        "def estimate(rows: NDArray, seed: int) -> NDArray:\n"
        "    return rows.T @ rows / len(rows)\n"
    )
    np.testing.assert_allclose(lrs.fit(ROWS, f"{tmp_path}/typed.py:estimate").covariance, np.cov(ROWS.T))


def test_a_module_is_imported_by_name():
    result = lrs.fit(ROWS, "numpy:cov", center=False, options={"rowvar": False})
    np.testing.assert_allclose(result.covariance, np.cov(ROWS.T))


def test_a_seed_is_passed_to_a_function_that_asks(write):
    method = write("np.eye(3) * np.random.RandomState(seed).uniform()", "rows, seed")
    first, again, other = (lrs.fit(ROWS, method, seed=seed).covariance[0, 0] for seed in (2**80, 2**80, 1))
    assert first == again != other


def test_a_returned_fit_keeps_its_decomposition_and_can_be_stored(write):
    lrs.save_fit(lrs.fit(ROWS, write("FIT"), standardize=False), "fit.npz")
    result = lrs.load_fit("fit.npz")
    assert result.rank == 1 and (result.low_rank == 1).all()
    assert result.support.dtype == bool and not result.support.any()


def test_an_indefinite_result_gets_a_warning(write):
    with pytest.warns(lrs.FitWarning, match="not positive definite"):
        lrs.fit(ROWS, write("2 - np.eye(3)"))


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("None", "this NoneType is not"),
        ("np.eye(3), 0.5", "this tuple is not"),
        ("np.eye(2)", r"must have shape \(3, 3\)"),
        ("np.eye(3) * np.nan", "must be finite"),
        ("np.tri(3)", "not symmetric"),
        ("replace(FIT, rank=1.5)", "`rank`"),
        ("replace(FIT, rank=2)", "`loadings`"),
        ("replace(FIT, support=None)", "`support`"),
        ("replace(FIT, covariance_sd=np.ones(3))", "`covariance_sd`"),
        ("replace(FIT, residual=2 * np.eye(3))", "do not add up"),
        ("replace(FIT, details={'x': np.ones(2)})", "`details`"),
    ],
)
def test_a_bad_result_is_refused(write, expression, message):
    with pytest.raises(lrs.InputError, match=message) as caught:
        lrs.fit(ROWS, write(expression))
    assert "own.py:estimate" in str(caught.value)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("absent.py:estimate", {}, "No such file"),
        ("lrs_absent:estimate", {}, "No module named"),
        ("my code/own.py:estimat", {}, "did you mean 'estimate'"),
        ("my code/own.py:FIT", {}, "has no function 'FIT'"),
        ("my code/own.py:", {}, "must be written as"),
        ("my code/own.py:estimate", {"rigde": 1}, "unexpected keyword argument 'rigde'"),
    ],
)
def test_check_finds_faults_without_calling(write, method, options, message):
    find_estimator(write("1 / 0")).check(Settings())
    with pytest.raises(lrs.InputError, match=message):
        find_estimator(method).check(Settings(options=options))


def test_a_syntax_error_is_one_line(write):
    with pytest.raises(lrs.InputError, match=r"^[^\n]*SyntaxError[^\n]*$"):
        find_estimator(write("(")).check(Settings())


def test_the_hash_follows_the_source(write):
    first, other, again = (find_estimator(write(expression)).source_hash() for expression in ("1", "2", "1"))
    assert first == again != other


def test_the_hash_follows_a_function_to_where_it_is_defined(write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "my code")
    (tmp_path / "front.py").write_text("from own import estimate")
    hashes = set()
    for expression in ("1", "22"):
        write(expression)
        hashes.add(find_estimator("front.py:estimate").source_hash())
        del sys.modules["own"]
    assert len(hashes) == 2
