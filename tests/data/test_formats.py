"""Workbooks, arrays and GEO series matrices, and the limits on size."""

import gzip
import io
import tracemalloc
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from lrs import InputError
from lrs.data import grid, read_data, source, workbook
from lrs.data.options import ReadOptions

TABLE = [["day", "a", 2020], [date(2024, 1, 2), 1.234, -3], [date(2024, 1, 3), 2.345, 4], [date(2024, 1, 4), 7, 1]]
VALUES = [[1.234, -3], [2.345, 4], [7, 1]]
REAL_SERIES = Path(__file__).parents[3] / "shared/inputs/GSE42872_series_matrix_first40.txt.gz"
SERIES = """!Series_title\t"A made-up series"

!Sample_title\t"T 1"\t"T 2"\t"Normal 1"\t"T 3"
!Sample_characteristics_ch1\t"tissue: tumour"\t"age: 50"\t"tissue: normal"\t"tissue: tumour"
!Sample_characteristics_ch1\t"age: 61"\t"tissue: tumour"\t""\t"age: 47"
!series_matrix_table_begin
"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"\t"GSM4"
"A_23_P1"\t2\t4\t1\t16
1007\t8\t1\tnull\t2
"A_23_P3"\t4\t4\t1\t8
!series_matrix_table_end
"""


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def test_a_workbook_with_notes_a_title_and_a_margin(read):
    data = read(xlsx(notes=[["Read me"]], data=[["Title"], [], *([None, *row] for row in TABLE)]))
    assert (data.variables, data.samples[0], data.values.tolist()) == (("a", "2020"), "2024-01-02", VALUES)
    assert "sheet 'data'" in data.describe()


def test_numbers_typed_as_text_do_not_change_the_stored_ones(read):
    data = read(xlsx(data=[["a", "b"], [1.234, "2,5"], [2.345, "1.000,25"]]))
    assert data.values.tolist() == [[1.234, 2.5], [2.345, 1000.25]]


def test_one_of_two_tables_must_be_chosen(read):
    content = xlsx(first=TABLE[:3], second=TABLE)
    with pytest.raises(InputError, match=r"'first', 'second' .*`sheet`"):
        read(content)
    with pytest.raises(InputError, match="did you mean 'second'"):
        read(content, sheet="secnod")
    assert read(content, sheet="second").values.tolist() == VALUES


def test_faulty_workbooks(read):
    with pytest.raises(InputError, match=r"row 5, column 2 .*missing"):
        read(xlsx(data=[*TABLE, ["x", "=B2+B3", 1]]))
    with pytest.raises(InputError, match="damaged"):
        read(xlsx(data=TABLE)[:900])
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("data.csv", "a,b")
    with pytest.raises(InputError, match="unpack it"):
        read(stream.getvalue())


@pytest.mark.parametrize("array", [np.array(VALUES), np.asfortranarray(VALUES), np.array(VALUES, ">f8")])
def test_arrays(read, array):
    assert read(npy(array)).values.tolist() == VALUES
    assert read(npy(array.T), variables="rows").values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (npy(np.ones(3)), "two-dimensional"),
        (npy(np.array([[1, "a"]], object)), "real numbers"),
        (npy(np.ones((3, 3), complex)), "real numbers"),
        (npy(np.array([[1, 2], [3, np.nan]])), "row 2, column 2"),
        (npy(np.array(VALUES))[:-1], "cut short"),
        (npy(np.array(VALUES))[:30], "damaged"),
        (npy(np.array(VALUES)).replace(b"(3, 2), }         ", b"(3000000000, 2), }"), "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_arrays(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@pytest.mark.parametrize("where", [{"tissue": "Normal"}, {"title": "normal*"}])
def test_a_series_matrix_with_chosen_probes_and_samples(read, where):
    options = {"select": [1007, "A_23_P1"], "rename": {"A_23_P1": "ESR1"}, "log2": True}
    data = read(gzip.compress(SERIES.encode()), drop_samples_where=where, **options)
    assert (data.variables, data.samples) == (("1007", "ESR1"), ("GSM1", "GSM2", "GSM4"))
    assert data.values.tolist() == [[3, 1], [0, 2], [1, 4]]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (SERIES, {}, r"line 9, column 4 \(variable '1007', sample 'GSM3'\): the value is missing"),
        (SERIES, {"drop_samples_where": {"tissue": "healthy"}}, "it holds 'tumour', 'normal'"),
        (SERIES, {"drop_samples_where": {"tisue": "normal"}}, "did you mean 'tissue'"),
        (SERIES[:-30], {}, "cut short"),
        (SERIES[: SERIES.index('"A_23')] + "!series_matrix_table_end\n", {}, "holds no values"),
    ],
    ids=["missing", "value", "field", "cut", "empty"],
)
def test_faulty_series_matrices(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


@pytest.mark.skipif(not REAL_SERIES.exists(), reason="the real GEO file is not part of the repository")
def test_a_real_series_matrix():
    data = read_data(REAL_SERIES, ReadOptions(drop_samples_where={"title": "*Vemurafenib*"}))
    assert data.values.shape == (3, 40)
    assert (data.variables[0], data.samples[-1], data.values[2, 0]) == ("7892501", "GSM1052617", 7.73301)


def test_fifty_thousand_probes_need_narrowing_down(read):
    spreads = np.random.default_rng(0).permutation(50_000) + 1
    rows = "".join(f"p{i}\t0\t{spread}\t1\t2\n" for i, spread in enumerate(spreads))
    text = SERIES[: SERIES.index('"A_23')] + rows + "!series_matrix_table_end\n"
    with pytest.raises(InputError, match=r"50,000 variables are over the limit of 5,000.*`top_variance"):
        read(text, max_q=5_000)
    assert read(text, top_variance=3).variables == tuple(f"p{i}" for i in np.flatnonzero(spreads > 49_997))


def test_size_limits_refuse_before_the_content_is_held(read, monkeypatch, tmp_path):
    with (tmp_path / "large").open("wb") as stream:
        stream.truncate(source.MAX_BYTES + 1)
    packed = gzip.compress(b"1,2\n" * 10_000_000, compresslevel=1)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit of 500 MB"):
            read_data(tmp_path / "large")
        monkeypatch.setattr(source, "MAX_BYTES", 30_000_000)
        with pytest.raises(InputError, match="unpacked file is over the limit"):
            read(packed)
        assert tracemalloc.get_traced_memory()[1] < 15_000_000
    finally:
        tracemalloc.stop()


def test_limits_on_cells_lines_and_workbooks(read, monkeypatch):
    with pytest.raises(InputError, match="over the limit of 2,000,000 lines"):
        read("1,2\n" * 2_000_001)
    monkeypatch.setattr(grid, "MAX_CELLS", 10)
    for content in ("1,2\n" * 11, "1 2\n" * 6, xlsx(data=TABLE)):
        with pytest.raises(InputError, match="10 cells"):
            read(content)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1_000)
    with pytest.raises(InputError, match="unpacked workbook is over"):
        read(xlsx(data=TABLE))


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="cannot be read"):
            read_data(path)


@pytest.mark.parametrize("columns", [1, 2])
def test_formulas_without_saved_values_are_named_as_the_cause(read, columns):
    content = xlsx(
        data=[["a", "b", "c"], *([i * i, 7.5 - i, i][: 3 - columns] + ["=A2*2"] * columns for i in range(4))]
    )
    try:
        said = read(content).describe()
    except InputError as error:
        said = str(error)
    assert f"no saved value in '{'CB'[columns - 1]}2'" in said
