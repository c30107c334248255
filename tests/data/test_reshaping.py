"""Long tables made wide, and levels made changes."""

import numpy as np
import pandas as pd
import pytest

from lrs import InputError

PRICES = "day,a,b\n2024-01-02,1,8\n2024-01-03,2,4\n2024-01-04,8,4\n2024-01-05,4,16\n2024-01-08,4,2\n"


@pytest.mark.parametrize(
    "keys",
    [
        {"date": pd.date_range("2024", periods=6), "ticker": list("ABC")},
        {"subject": range(11, 17), "item": list("ABC")},
        {"year": range(2001, 2007), "permno": [10107, 14593, 59328]},
    ],
    ids=lambda keys: next(iter(keys)),
)
@pytest.mark.parametrize("by_variable", [False, True])
def test_the_advised_pivot_gives_the_wide_table(read, rng, keys, by_variable):
    wide = rng.normal(size=(6, 3))
    long = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame().assign(value=wide.ravel())
    long = long.sort_index(level=1) if by_variable else long
    text = long.iloc[1:].to_csv(index=False)
    with pytest.raises(InputError, match=f"long table.*`pivot: {','.join(keys)},value`"):
        read(text, select="value")
    data = read(text, pivot=[*keys, "value"], keep_gaps=True, select=[str(name) for name in list(keys.values())[1]])
    wide[0, 0] = np.nan
    np.testing.assert_array_equal(data.values, wide)


@pytest.mark.parametrize(
    ("last", "names", "words"),
    [
        ("s2,x,5", "id key value", "line 5, column 3 repeats 's2', 'x'"),
        ("s2,y,oops", "id key value", "line 5, column 3 .*'oops' is not a number"),
        ("s2,y,5", "id key valeu", "did you mean 'value'"),
        ("s2,y,5", "id value key", "holds no measurements"),
    ],
)
def test_faults_in_a_long_table(read, last, names, words):
    with pytest.raises(InputError, match=words):
        read(f"id,key,value\ns1,x,1\ns1,y,2\ns2,x,3\n{last}\n", pivot=names.split(), keep_gaps=True)


def test_differences_and_log_returns(read):
    assert read(PRICES, transform="differences").values.tolist() == [[1, -4], [6, 0], [-4, 12], [0, -14]]
    data = read(PRICES, transform="log-returns")
    np.testing.assert_allclose(data.values / np.log(2), [[1, -1], [2, 0], [-1, 2], [0, -3]])
    assert data.samples[0] == "2024-01-03"


def test_no_change_spans_a_dropped_sample(read):
    assert read(PRICES, transform="differences", drop_samples="2024-01-04").values.tolist() == [[1, -4], [0, -14]]


def test_log_returns_need_positive_levels(read):
    with pytest.raises(InputError, match="'0' has no logarithm"):
        read(PRICES.replace(",16", ",0"), transform="log-returns")
