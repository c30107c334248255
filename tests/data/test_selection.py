"""The options that choose samples and variables."""

import subprocess
import sys

import pytest
from pydantic import ValidationError

from lrs import InputError
from lrs.data.options import ReadOptions

CLEAN = "id,group,a,b,c\ns1,x,1,100,8\ns2,x,16,110,2\ns3,y,4,150,1\ns4,z,2,120,4\n"
FAULTY = "id,a,b,gap,flat\ns1,1,7,8,5\ns2,16,0,NA,5\ns3,4,3,1,5\n"


@pytest.mark.parametrize(
    ("options", "variables", "samples"),
    [
        ({"select": ["c", "a"]}, "c a", "s1 s2 s3 s4"),
        ({"drop_variables": ["b", "group"], "rename": {"a": "c", "c": "a"}}, "c a", "s1 s2 s3 s4"),
        ({"drop_samples": "s2"}, "a b c", "s1 s3 s4"),
        ({"select": ["c", "?"], "drop_variables": "b*"}, "c a", "s1 s2 s3 s4"),
        ({"select_samples": "s*", "drop_samples": "*3"}, "a b c", "s1 s2 s4"),
        ({"select_samples": ["s4", "s1"]}, "a b c", "s1 s4"),
        ({"drop_samples_where": {"group": ["y", "z"]}}, "a b c", "s1 s2"),
        ({"drop_samples_where": {"a": 16}}, "a b c", "s1 s3 s4"),
        ({"top_variance": 2}, "a b", "s1 s2 s3 s4"),
        ({"top_variance": 2, "log2": True}, "a c", "s1 s2 s3 s4"),
        ({"top_variance": 2, "drop_samples": "s2"}, "b c", "s1 s3 s4"),
        ({"top_variance": 9}, "a b c", "s1 s2 s3 s4"),
    ],
)
def test_choices(read, options, variables, samples):
    data = read(CLEAN, **options)
    assert (" ".join(data.variables), " ".join(data.samples)) == (variables, samples)


def test_a_name_is_not_taken_as_a_pattern(read):
    text = CLEAN.replace("a,b,c", "A*1,A*01,m [kDa]")
    assert read(text, drop_variables="A*1").variables == ("A*01", "m [kDa]")
    assert read(text, drop_variables="*[kDa]").variables == ("A*1", "A*01")


def test_values_follow_their_names(read):
    data = read(CLEAN, select=["c", "a"], drop_samples=["s1"], log2=True)
    assert data.values.tolist() == [[1, 4], [0, 2], [2, 1]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, r"line 3, column 4 \(variable 'gap', sample 's2'\).*`drop_variables: gap` or `drop_samples: s2`"),
        ({"drop_variables": "gap"}, "'flat' is constant, 5 in every sample.*`drop_constant: true`"),
        ({"select": ["a", "b"], "log2": True}, "line 3, column 3 .*'0' has no logarithm"),
        ({"log2": True}, "2 cells are unusable.*`drop_incomplete: variables`"),
        ({"select": ["a", "gapp"]}, "`select` names 'gapp'.*did you mean 'gap'"),
        ({"drop_samples": ["s9"]}, "`drop_samples` names 's9'"),
        ({"select": ["a", "b"], "rename": {"a": "b"}}, "belongs to another variable"),
        ({"select": ["a"]}, "q = 1"),
        ({"drop_samples": ["s1", "s2", "s3"]}, "n = 0"),
        ({"sheet": "data"}, "not a workbook"),
    ],
)
def test_refusals_name_the_place_and_the_remedy(read, options, words):
    with pytest.raises(InputError, match=words):
        read(FAULTY, **options)


@pytest.mark.parametrize(
    ("options", "shape", "note"),
    [
        ({"drop_incomplete": "samples", "drop_constant": True}, (2, 3), "Dropped 1 incomplete sample: 's2'."),
        ({"drop_incomplete": "variables", "drop_constant": True}, (3, 2), "Dropped 1 constant variable: 'flat'."),
        ({"drop_variables": "gap", "top_variance": 2}, (3, 2), "Kept the 2 most variable of 3 variables."),
    ],
)
def test_remedies_work_and_are_reported(read, options, shape, note):
    data = read(FAULTY, **options)
    assert data.values.shape == shape
    assert note in data.notes


@pytest.mark.parametrize(
    "options",
    [
        {"selct": []},
        {"select": [1.10]},
        {"select": [False]},
        {"top_variance": 1},
        {"encoding": "zip"},
        {"decimal": ";"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValidationError):
        ReadOptions(**options)


def test_what_every_job_imports_is_light():
    code = "import sys, lrs.data.options, lrs.fitting.cost, lrs.core.checks, lrs.export; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "scipy", "numba", "matplotlib", "openpyxl"} & set(loaded)
