"""Small files as programs export them, through the command. `X.twin.*` holds the same data, cleanly."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lrs.cli import main
from lrs.data import read_data
from lrs.data.options import ReadOptions

CASES = Path(__file__).parents[1] / "data/cases"


@pytest.fixture
def run(capsys):
    """All that a dry run says, and its exit status."""

    def dry_run(name, flags=""):
        status = main(["fit", str(CASES / name), "--method", "sample", "--dry-run", *shlex.split(flags)])
        return "".join(capsys.readouterr()), status

    return dry_run


@pytest.mark.parametrize(
    "name",
    [
        *("closing_rows.csv", "empty_column.csv", "featurecounts.txt", "fredmd.csv", "french_copyright.csv"),
        *("french_two_tables.csv", "gct13.gct", "yfinance.csv", "perseus_numeric_row.txt"),
    ],
)
def test_a_file_reads_as_its_twin(name):
    options = ReadOptions(variables="columns" if name.endswith(".csv") else "rows")
    data = read_data(CASES / name, options)
    twin = read_data(CASES / name.replace("two_tables", "copyright").replace(".", ".twin."), options)
    np.testing.assert_array_equal(data.values, twin.values)
    assert data.samples == twin.samples
    assert data.variables == twin.variables or name == "gct13.gct"  # whose twin has symbols for IDs
    assert data.notes != twin.notes


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("geo_carriage_return.txt", "--drop-samples-where 'tissue=normal*'", "n = 5 "),
        ("geo_two_channels.txt", "--drop-samples-where 'tissue=normal*'", "name tissue_ch1 or tissue_ch2"),
        ("geo_two_channels.txt", "--drop-samples-where 'tissue_ch2=normal*'", "n = 5 "),
        ("gct13.gct", "--drop-samples-where dose=100 --drop-samples entrez", "n = 5 samples of q = 5 "),
        ("french_two_tables.csv", "--table 2 --no-center", "n = 2 "),
        ("lower.csv", "", "correlation matrix"),
        ("proportions.csv", "", "linearly dependent"),
        ("code_m99.csv", "--missing-codes -99", "--method auto, --missing model"),
        ("code_m99.csv", "--missing-codes -99 --impute mean", "Expected time"),
    ],
)
def test_what_is_said(run, name, flags, words):
    assert words in run(name, flags)[0]


@pytest.mark.parametrize(
    ("name", "remedy", "size"),
    [
        ("code_m99.csv", "--missing-codes -99", "n = 4 samples of q = 2"),
        ("long2.csv", "--pivot date,ticker,ret", "n = 40 samples of q = 3"),
        ("prices.csv", "--transform log-returns", "n = 249 samples of q = 10"),
        ("outlier_row.csv", "--drop-samples 6", "n = 79 samples of q = 10"),
    ],
)
def test_the_advised_remedy_works(run, name, remedy, size):
    assert remedy in run(name)[0]
    said, status = run(name, f"{remedy} --drop-incomplete samples")
    assert (status, size in said, re.search("Warning|long table", said)) == (0, True, None)


RETURNS = {"transform": "log-returns"}
ROWS = {"variables": "rows", "log2": True}


@pytest.mark.parametrize(
    ("separator", "decimal", "encoding"), [(",", ".", "utf-8"), (";", ",", "cp1252"), ("\t", ".", "utf-16")]
)
@pytest.mark.parametrize(
    ("name", "options", "remedy"),
    [
        ("text_sorted_dates.csv", RETURNS, {}),
        ("newest_first.csv", RETURNS, {}),
        ("half_empty_rows.csv", {}, {}),
        ("spss_null.csv", {}, {}),
        ("perseus_numeric_row.txt", ROWS, {}),
        ("maxquant.txt", ROWS, {"select_samples": "LFQ intensity *"}),
        ("diann2_named.tsv", ROWS, {"drop_samples": "N.*"}),
        ("lfq_zeros.csv", {}, {"missing_codes": 0}),
    ],
)
def test_a_file_saved_in_any_way_gives_its_twin_s_values(tmp_path, name, options, remedy, separator, decimal, encoding):
    cells = pd.read_csv(CASES / name, sep="," if name.endswith(".csv") else "\t", dtype=str, keep_default_na=False)
    cells = cells.replace(r"(?<=\d)\.(?=\d)", decimal, regex=True)
    cells.to_csv(tmp_path / name, sep=separator, encoding=encoding, index=False)
    data = read_data(tmp_path / name, ReadOptions(**options, **remedy, encoding=encoding), keep_gaps=True)
    twin = read_data(next(CASES.glob(f"{Path(name).stem}.twin.*")), ReadOptions(**options), keep_gaps=True)
    np.testing.assert_array_equal(data.values, twin.values)
    assert data.samples == twin.samples or name == "half_empty_rows.csv"  # whose twin is an array


@pytest.mark.parametrize(
    ("name", "flags", "remedy", "size"),
    [
        ("maxquant.txt", "--variables rows --log2", "--select-samples 'LFQ intensity *'", "n = 8 samples of q = 8"),
        ("maxquant.txt", "--variables rows", "--select-samples 'LFQ intensity *'", "n = 8 samples of q = 8"),
        (
            "diann2_named.tsv",
            "--variables rows --log2",
            "--drop-samples N.Sequences,N.Proteotypic.Sequences",
            "n = 10 ",
        ),
        ("lfq_zeros.csv", "--impute mean", "--missing-codes 0", "n = 40 samples of q = 6"),
        ("late_zeros.csv", "--impute mean", "--missing-codes 0", "n = 100 samples of q = 4"),
    ],
)
def test_the_one_remedy_that_is_warned_of_works(run, name, flags, remedy, size):
    warnings = re.findall("Warning.*", run(name, flags)[0])
    assert len(warnings) == 1 and remedy in warnings[0]
    said, status = run(name, f"{flags} {remedy}")
    assert (status, size in said, "Warning" in said) == (0, True, False)


def test_bookkeeping_columns_and_forms_that_share_no_row(run):
    remedy = "--drop-variables redcap_repeat_instance,intake_complete,pressure_complete"
    assert remedy in run("redcap.csv", "--impute mean")[0]
    said = run("redcap.csv", f"--impute mean {remedy}")[0]
    assert "of q = 4 " in said and "(4 pairs) are not identified" in said


def test_a_matrix_market_file_reads_as_its_twin():
    data, twin = read_data(CASES / "counts.mtx"), read_data(CASES / "counts.twin.csv")
    np.testing.assert_array_equal(data.values, twin.values)


@pytest.mark.parametrize(
    ("name", "flags", "remedy"),
    [
        ("survey_codes.csv", "--impute mean", "--missing-codes 7,8,9"),
        ("peak_table.csv", "--variables rows --log2", "--drop-samples ion,elution"),
        ("peak_table.csv", "--variables rows", "--drop-samples ion,elution"),
    ],
)
def test_several_strays_do_not_hide_each_other(run, name, flags, remedy):
    assert remedy in run(name, flags)[0]
    assert "Warning" not in run(name, f"{flags} {remedy}")[0] + run(name.replace(".", ".twin."), flags)[0]
