"""What `lrs.fit` refuses, and what it warns of."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import lrs
from lrs.core.checks import check_data, check_seed
from lrs.core.frames import numbered_names
from lrs.core.settings import Settings
from lrs.fitting.cautions import data_warnings, scale_warnings

Y = np.random.default_rng(0).normal(size=(12, 3))
FRAME = pd.DataFrame(Y, columns=["a", "b", "c"])


def with_cell(value, dtype=float):
    cells = Y.astype(dtype)
    cells[4, 1] = value
    return cells


REFUSED = {
    "vector": (Y[:, 0], r"n x q .* shape \(12,\)"),
    "path": ("data.csv", "got a str"),
    "ragged": ([[1, 2], [3]], "differ in length"),
    "sparse": (scipy.sparse.csr_array(Y), "toarray"),
    "one column": (Y[:, :1], "at least 2 variables"),
    "two rows": (Y[:2], "at least 3 samples"),
    "missing": (with_cell(np.nan), "column 'V2', row 5 is missing"),
    "none": (with_cell(None, object), "column 'V2', row 5 is missing"),
    "nullable": (FRAME.assign(b=pd.array([1, None] * 6, "Int64")), "column 'b', row 2 is missing"),
    "masked": (np.ma.masked_equal(with_cell(9), 9), "column 'V2', row 5 is missing"),
    "infinite": (with_cell(-np.inf), "column 'V2', row 5 is infinite"),
    "text": (with_cell("x", object), "column 'V2', row 5 holds 'x'"),
    "digits as text": (FRAME.assign(c=[f"00{i}" for i in range(12)]), "column 'c', row 1 holds '000'"),
    "dates": (FRAME.assign(c=pd.date_range("2024", periods=12)), "column 'c', row 1 holds Timestamp"),
    "polars dates": (pl.from_pandas(FRAME.assign(c=pd.date_range("2024", periods=12))), "'c', row 1 holds datetime"),
    "pyarrow text": (pa.table(FRAME.assign(a=["007"] * 12)), "column 'a', row 1 holds '007'"),
    "polars null": (pl.DataFrame({"a": Y[:, 0], "b": [1, None] * 6}), "column 'b', row 2 is missing"),
    "pyarrow null": (pa.table({"a": Y[:, 0], "b": [True, None, False] * 4}), "column 'b', row 2 is missing"),
    "remedies for a gap": (with_cell(np.nan), "`missing: model` or `method: auto`.* `impute: iterative`"),
    "complex": (Y + 1j, "real numbers"),
    "constant": (FRAME.assign(b=0.1), "column 'b' is constant"),
    "constant but for rounding": (FRAME.assign(b=[0.3, 0.1 + 0.2] * 6), "column 'b' is constant"),
    "huge": (with_cell(1e200), r"column 'V2', row 5 is 1e\+200, too large"),
    "tiny": (Y * [1, 1, 1e-200], "column 'V3' .* too little"),
    "wide": (np.broadcast_to(np.float32(1), (10, 2_501)), "bayes takes at most 2,500 variables.*`method: auto`"),
    "long": (np.broadcast_to(np.float32(1), (10**10, 2)), "limits are 1,000,000 rows"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals(case):
    y, words = REFUSED[case]
    with pytest.raises(lrs.InputError, match=words):
        lrs.fit(y, "bayes")


@pytest.mark.parametrize("y", [Y.tolist(), Y.astype(object), np.ma.array(Y), FRAME.convert_dtypes(), FRAME])
def test_other_containers_give_the_same_numbers(y):
    np.testing.assert_array_equal(check_data(y, "bayes", Settings())[0], Y)


@pytest.mark.parametrize(
    "y", [pl.from_pandas(FRAME), pl.from_pandas(FRAME).lazy(), pa.table(FRAME), pa.RecordBatch.from_pandas(FRAME)]
)
def test_any_frame_keeps_its_names(y):
    values, variables = check_data(y, "bayes", Settings())
    np.testing.assert_array_equal(values, Y)
    assert variables == ("a", "b", "c")


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (FRAME.assign(b=np.nan), "column 'b' has no observed value"),
        (FRAME.assign(b=[1.0] + [np.nan] * 11), "column 'b' has only one observed value"),
        (FRAME.assign(b=[1.0, np.nan] * 6), "column 'b' is constant"),
        (np.r_[Y, [[np.nan] * 3]], "row 13 has no observed value"),
        (np.r_[Y, [[np.nan, np.inf, 0]]], "column 'V2', row 13 is infinite"),
        (np.r_[Y, [[np.nan, 1e200, 0]]], "column 'V2', row 13 is 1e.200, too large"),
        (np.tile(with_cell(np.nan), 400), "at most 1,000 variables"),
    ],
)
def test_refusals_where_gaps_are_allowed(y, words):
    with pytest.raises(lrs.InputError, match=words):
        check_data(y, "bayes", Settings(impute="iterative"))


def test_extreme_scales_need_standardising():
    check_data(Y * 1e12, "bayes", Settings())
    check_data(Y * 1e12, "sample", Settings(standardize=False))
    with pytest.raises(lrs.InputError, match="`standardize: true`"):
        check_data(Y * 1e12, "bayes", Settings(standardize=False))


def test_seeds():
    assert (check_seed(np.uint8(7)), check_seed(2**200)) == (7, 2**200)
    for seed in (-1, 1.5, True, None, "1"):
        with pytest.raises(lrs.InputError, match="seed"):
            check_seed(seed)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.c_[Y, 32 - 1.8e6 * Y[:, 1]], "'V2' and 'V4' are duplicates or proportional."),
        (np.c_[Y, Y], "and 2 more"),
        (np.c_[Y, Y[:, 0] + Y[:, 2]], "'V1', 'V3', 'V4' are linearly dependent"),
        (np.cov(Y.T).round(4), "like a covariance"),
        (with_cell(-999), "'V2' holds -999"),
    ],
)
def test_warnings(values, words):
    assert any(words in message for message in data_warnings(values, numbered_names(values.shape[1])))


def test_a_repeated_name_is_warned_of():
    assert "('a')" in data_warnings(Y, ("a", "b", "a"))[0]


def test_one_copy_is_found_among_many_columns_and_a_close_column_is_left_alone():
    values = np.random.default_rng(1).normal(size=(20, 2_500))
    values[:, 9] = values[:, 8] + 0.01 * values[:, 7]
    assert data_warnings(values, numbered_names(2_500)) == ()
    values[:, -1] = -values[:, 40]
    assert "'V41' and 'V2500'" in data_warnings(values, numbered_names(2_500))[0]


def test_an_estimate_far_from_the_datas_scale_is_warned_of():
    raw, names = Settings(standardize=False), ("a", "b", "c")
    assert scale_warnings(Y, names, np.eye(3), raw) == ()
    assert "'b'" in scale_warnings(Y * [1, 1e-3, 1], names, np.eye(3), raw)[0]
    assert "nearly repeat" in scale_warnings(Y, names, 100 * np.eye(3), Settings())[0]
