"""Missing values, for the methods that take them."""

import numpy as np
import pandas as pd
import pytest

from lrs import InputError

INCOMPLETE = "id,a,b,c,none\ns1,1,NA,8,\ns2,16,2,,\ns3,4,4,8,\ns4,,,,\ns5,2,1,8,\n"
NAN = np.nan


def transposed(text):
    return "\n".join(map(",".join, zip(*(line.split(",") for line in text.splitlines()), strict=True)))


@pytest.mark.parametrize(("text", "variables"), [(INCOMPLETE, "columns"), (transposed(INCOMPLETE), "rows")])
@pytest.mark.parametrize("narrowing", [{"drop_constant": True}, {"top_variance": 2}])
def test_missing_values_stay_through_the_other_options(read, text, variables, narrowing):
    data = read(text, keep_gaps=True, variables=variables, log2=True, **narrowing)
    np.testing.assert_array_equal(data.values, [[0, NAN], [4, 1], [2, 2], [1, 0]])
    assert {"Dropped 1 empty variable: 'none'.", "Dropped 1 empty sample: 's4'."} <= set(data.notes)


@pytest.mark.parametrize(("cell", "words"), [("oops", "not a number"), ("inf", "infinite"), ("8", "'c' is constant")])
def test_other_faults_are_still_refused(read, cell, words):
    with pytest.raises(InputError, match=words):
        read(INCOMPLETE.replace("1,8", f"1,{cell}"), keep_gaps=True)


def test_the_refusal_of_a_missing_value_names_what_takes_one(read):
    with pytest.raises(InputError, match=r"`method: auto`, `missing: model`.*`drop_incomplete"):
        read(INCOMPLETE)


def test_a_chosen_variable_may_not_be_empty(read):
    with pytest.raises(InputError, match="'none' is missing in every sample"):
        read(INCOMPLETE, keep_gaps=True, select=["a", "b", "none"])


def test_codes_become_missing_values(read):
    text = "a,b\n1,2\n3,-99.0\nnd,5\n2,-9.9\n5,4\n"
    data = read(text, keep_gaps=True, missing_codes=[-99, "ND", -9.9])
    np.testing.assert_array_equal(data.values, [[1, 2], [3, NAN], [NAN, 5], [2, NAN], [5, 4]])
    assert read(text, missing_codes=[-99, "ND", -9.9], drop_incomplete="samples").samples == ("1", "5")


def test_a_code_for_one_variable(read):
    data = read("a,b,smoker\n0,2,0\n3,0,1\n4,5,0\n", keep_gaps=True, missing_codes="a=0,b=0")
    np.testing.assert_array_equal(data.values, [[NAN, 2, 0], [3, NAN, 1], [4, 5, 0]])


@pytest.mark.parametrize("code", ["#NULL!", ".a", ".Z", "._"])
def test_the_missing_codes_of_statistical_programs(read, code):
    data = read(f"a,b,c\n{code},2,1\n3,{code},{code}\n4,5,7\n1,1,2\n", keep_gaps=True)
    assert np.argwhere(np.isnan(data.values)).tolist() == [[0, 0], [1, 1], [1, 2]]


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("spelling", ["", "NA"])
@pytest.mark.parametrize("sizes", [(20, 20), (5, 40), (40, 5), (9, 9, 9, 9), (2_100, 2_500)])
@pytest.mark.parametrize("width", [1, 3])
def test_rows_that_are_mostly_empty(read, rng, labels, spelling, sizes, width):
    values = rng.normal(size=(sum(sizes), width * len(sizes))).round(4)
    values[np.repeat(range(len(sizes)), sizes)[:, None] != np.repeat(range(len(sizes)), width)] = NAN
    frame = pd.DataFrame(values).add_prefix("x").add_prefix("s", axis=0)
    data = read(frame.to_csv(index=labels, na_rep=spelling), keep_gaps=True)
    np.testing.assert_array_equal(data.values, values)
    assert data.variables == tuple(frame)


@pytest.mark.parametrize(
    ("text", "offered", "withheld"),
    [
        ("a,b,c\n1,ND,2\nrefused,3,1\n4,5,ND\n2,2,7\n3,1,1\n", '`missing_codes: ["ND", "refused"]`', "drop_variables"),
        ("a,b,c\n1,2,3 kg\n2,7,4 kg\n4,1,5 kg\n", "`drop_variables: c`", "missing_codes"),
        ("id,a,b,c\nx,1,2,3\nx,2,7,inf\ny,4,1,5\nz,3,3,1\n", "drops 1 of 4", "drop_samples"),
    ],
)
def test_only_remedies_that_suit_the_file_are_offered(read, text, offered, withheld):
    with pytest.raises(InputError) as caught:
        read(text, keep_gaps=True)
    assert offered in str(caught.value) and withheld not in str(caught.value)
