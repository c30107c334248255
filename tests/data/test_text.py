"""Text tables, as programs and people write them."""

import bz2
import csv
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lrs import InputError
from lrs.data import read_data, read_numbers

VALUES = [[1.5, -20.25], [2.25, 1234.5], [-0.125, 7.0]]
BODY = "1.5,-20.25\n2.25,1234.5\n-0.125,7\n"
PLAIN = "a,b\n" + BODY
WITH_IDS = "id,a,b\ns1,1.5,-20.25\ns2,2.25,1234.5\ns3,-0.125,7\n"
PROPERTY = settings(max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))

SAME_TABLE = {
    "tabs": PLAIN.replace(",", "\t"),
    "pipes": PLAIN.replace(",", " | "),
    "aligned with spaces": "     a      b\n   1.5 -20.25\n  2.25 1234.5\n-0.125      7\n",
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "semicolons and decimal commas": "a;b\n1,5;-20,25\n2,25;1.234,5\n-0,125;7\n",
    "quoted decimal commas": 'a,b\n"1,5","-20,25"\n"2,25","1\u202f234,5"\n"-0,125",7\n',
    "accounting": 'a,b\n$1.50,(20.25)\n225%,"1,234.5"\n\u22120.125,７\n',
    "fortran": "a b\n.15D+01 -2.025d+01\n2.25 1.2345E3\n-.125 7.\n",
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "Excel's separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "My study, 2024\n\n" + PLAIN,
    "padded title": "My study,\n,\n" + PLAIN,
    "details above": "Exported,2024-01-02\nSamples,3\n\n" + WITH_IDS,
    "title above spaces": "Yield of 3 plots in 2024\n" + PLAIN.replace(",", " ") + "Source: our own plots\n",
    "comments": "# one\n# two, three\n" + PLAIN.replace("2.25", "# a remark\n2.25"),
    "code fence": f"```csv\n{PLAIN}```\n",
    "blank rows": PLAIN.replace("\n", "\n,\n \n"),
    "footnote": WITH_IDS + "Source: our survey,,\n",
    "units": "a,b\nkg,(mg/l)\n" + BODY,
    "groups above": ",Values,\n" + WITH_IDS,
    "total": WITH_IDS + "Total,3.625,1221.25\n",
    "mean and sd": PLAIN + "Mean,407\nSD,716\n",
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "trailing separators below the header": "a,b\n" + BODY.replace("\n", ",\n"),
    "empty first column": ",a,b\n,1.5,-20.25\n,2.25,1234.5\n,-0.125,7\n",
    "remarks left off": 'a,b,remark\n1.5,-20.25\n2.25,1234.5,"two\nlines; yes"\n-0.125,7\n',
    "remarks never used": "a,b,Notes\n" + BODY.replace("\n", ",\n"),
    "an empty column": "a,b,c\n" + BODY.replace("\n", ",\n"),
    "Markdown": "| a | b |\n|---|--:|\n| 1.5 | -20.25 |\n| 2.25 | 1234.5 |\n| -0.125 | 7 |\n",
    "R write.csv": '"","a","b"\n"1",1.5,-20.25\n"2",2.25,1234.5\n"3",-0.125,7\n',
    "R write.table": '"a" "b"\n"7" 1.5 -20.25\n"2" 2.25 1234.5\n"31" -0.125 7\n',
    "R write.table with tabs": "a\tb\nx 1\t1.5\t-20.25\nx 2\t2.25\t1234.5\nx 3\t-0.125\t7\n",
    "pandas twice": ",Unnamed: 0,a,b\n0,0,1.5,-20.25\n1,1,2.25,1234.5\n2,2,-0.125,7\n",
    "pandas with two header rows": "Price,Close,Close\nTicker,a,b\nDate,,\n" + WITH_IDS.partition("\n")[2],
    "numpy savetxt": "# a b\n" + BODY.replace(",", " "),
    "numpy savetxt with commas": "# " + PLAIN,
    "numeric IDs": "a,patient_id,b\n1.5,907,-20.25\n2.25,12,1234.5\n-0.125,12,7\n",
    "IDs with leading zeros": "code,a,b\n017,1.5,-20.25\n003,2.25,1234.5\n120,-0.125,7\n",
    "IDs with underscores": "well,a,b\n1_1,1.5,-20.25\n1_2,2.25,1234.5\n2_1,-0.125,7\n",
    "IDs with a hash": WITH_IDS.replace("s", "#"),
    "dates with points": "Tag;a;b\n01.02.2024;1,5;-20,25\n02.02.2024;2,25;1234,5\n03.02.2024;-0,125;7\n",
    "compact dates": "when,a,b\n20240130,1.5,-20.25\n20240131,2.25,1234.5\n20240201,-0.125,7\n",
    "serial dates": "Date,a,b\n45293,1.5,-20.25\n45294,2.25,1234.5\n45299,-0.125,7\n",
    "years": "year,a,b\n2001,1.5,-20.25\n2002,2.25,1234.5\n2005,-0.125,7\n",
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_ordinary_forms_give_the_same_table(read, form):
    data = read(SAME_TABLE[form])
    assert (data.variables, data.values.tolist()) == (("a", "b"), VALUES)


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("title", "Skipped line 1 ('My study 2024')"),
        ("an empty column", "Dropped 1 empty variable: 'c'"),
        ("units", "Skipped line 2"),
        ("footnote", "Skipped line 5"),
        ("total", "summaries from line 5"),
        ("numeric IDs", "'patient_id'"),
        ("R write.csv", "row numbers"),
        ("accounting", "'(20.25)' in line 2 as -20.25"),
    ],
)
def test_what_is_left_out_or_assumed_is_reported(read, form, words):
    assert words in read(SAME_TABLE[form]).describe()


def test_a_plain_file_needs_no_note(read):
    assert read(PLAIN).describe() == "Read n = 3 samples of q = 2 variables."


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files_are_read_and_cut_ones_refused(read, pack):
    packed = pack(PLAIN.encode())
    assert read(packed).values.tolist() == VALUES
    with pytest.raises(InputError, match="damaged or cut short"):
        read(packed[:-9])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((encoding, ("Größe", "身長")) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", ("Größe", "Température °C")),
        ("mac_roman", ("Größe", "Température")),
        ("cp1251", ("Рост", "Вес")),
        ("cp932", ("身長", "体重データ")),
        ("gb18030", ("身高", "体重")),
        ("cp949", ("신장", "체중")),
    ],
)
def test_encodings(read, encoding, names):
    content = (",".join(names) + "\n" + BODY).encode(encoding)
    data = read(content, encoding=encoding)
    assert data.variables == names and data.notes == ()
    if encoding == "utf-8-sig":
        assert read(content).variables == names
    else:
        with pytest.raises(InputError, match=r"^.*set `encoding`, for example to cp1252 or utf-16.*$"):
            read(content)


@pytest.mark.parametrize(
    ("file_encoding", "encoding"),
    [
        ("utf-16-le", None),
        ("utf-16-be", None),
        ("utf-16-le", "cp1252"),
        ("utf-16-be", "utf-16"),
        ("utf-16-le", "utf-16-be"),
        ("utf-32", "utf-16"),
        ("ascii", "utf-16"),
    ],
)
def test_ascii_text_in_wrong_encoding_is_rejected(read, file_encoding, encoding):
    """These bytes are all valid in `encoding`, so decoding alone raises nothing."""
    content = ("a,b\n" + BODY + "\n" * (len(BODY) % 2)).encode(file_encoding)
    with pytest.raises(InputError, match="set `encoding`"):
        read(content, encoding=encoding)


def test_utf8_file_read_in_code_page_gets_note(read):
    assert "looks like UTF-8" in read(("Größe,b\n" + BODY).encode(), encoding="cp1252").describe()


def test_read_numbers_uses_encoding(tmp_path):
    (path := tmp_path / "matrix.csv").write_text("Größe,b\n" + BODY, encoding="cp1252")
    assert read_numbers(path, "cp1252").tolist() == VALUES


def test_names_stay_as_typed(read):
    names = ("NA", "1-Mar", "007", "a, b", 'say "x"', "$x_1$", "[red]", "BID", "ID1", "TP53", "TP53", "inf", "=A1")
    text = io.StringIO()
    csv.writer(text).writerows([names, *np.random.default_rng(0).integers(9, 999, (4, len(names)))])
    assert read(text.getvalue()).variables == names


@pytest.mark.parametrize(
    ("text", "variables"),
    [
        (BODY, ("V1", "V2")),
        ("0,1\n" + BODY, ("0", "1")),
        (",0,1\n0,1.5,-20.25\n1,2.25,1234.5\n2,-0.125,7\n", ("0", "1")),
        (WITH_IDS.replace("id,a,b", "sample,400.5,402.0"), ("400.5", "402.0")),
        (WITH_IDS.partition("\n")[2], ("V1", "V2")),
    ],
)
def test_a_first_row_of_numbers_is_told_apart_and_reported(read, text, variables):
    data = read(text)
    assert (data.variables, data.values.tolist()) == (variables, VALUES)
    assert "`header: " in data.describe()


@pytest.mark.parametrize(
    ("text", "words", "options", "first_row"),
    [
        ("2019,2023\n" + BODY, "names or data", {"header": True}, VALUES[0]),
        ("town,2019,2020\nx,5,3\ny,2,8\nz,1,4\n", "names or data", {"header": True}, [5, 3]),
        ("a\tb\n1,234\t5,678\n2,345\t1,111\n", "`decimal: comma`", {"decimal": "point"}, [1234, 5678]),
        ("a\tb\n1.234\t5\n987\t6\n", "`decimal: point`", {"decimal": "comma"}, [1234, 5]),
        ("a;b\n1.234;5.678\n2.345;1.111\n", "`decimal: point`", {"decimal": "point"}, [1.234, 5.678]),
        ("a,b\n0.5,1,2\n1.5,3,7\n", "2 names for 3 columns", {"row_names": True}, [1, 2]),
        ("a,b,\nx,1,2\ny,3,7\n", "2 names for 3 columns", {"row_names": True}, [1, 2]),
        ("first,second\n" + PLAIN, "`skip_rows`", {"skip_rows": 1}, VALUES[0]),
    ],
)
def test_an_ambiguous_file_is_refused_until_an_option_settles_it(read, text, words, options, first_row):
    with pytest.raises(InputError, match=words):
        read(text)
    assert read(text, **options).values[0].tolist() == first_row


def test_three_decimals_beside_a_column_of_counts_are_decimals(read):
    data = read("a\tb\n7.245\t31\n6.120\t45\n")
    assert data.values.tolist() == [[7.245, 31], [6.12, 45]]
    assert "'7.245' as 7.245" in data.describe()


@pytest.mark.parametrize("cell", ["", "NA", "-", "#DIV/0!", "oops", "<0.1", "inf", "1e999", "1_000", "10²", '"1,5"'])
@pytest.mark.parametrize("header", ["a,b\n", ""])
@pytest.mark.parametrize("row", [0, 2])
def test_one_bad_cell_is_an_error_wherever_it_is(read, cell, header, row):
    lines = BODY.splitlines()
    lines[row] = cell + lines[row][lines[row].index(",") :]
    with pytest.raises(InputError, match=rf"line {row + 1 + bool(header)}, column 1 .*`drop_samples: {row + 1}`"):
        read(header + "\n".join(lines))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("a,b\n", "no table of numbers"),
        ("a\n1.5\n2.5\n", "q = 1"),
        ("id,a,b\ns0,NA,NA\n" + WITH_IDS.partition("\n")[2], "line 2, column 2"),
        (WITH_IDS + "s4,,\n", "line 5, column 2"),
        (WITH_IDS + "s4,ND,ND\n", "'ND' is not a number"),
        (PLAIN + PLAIN, "line 5, column 1"),
        ("a,b,c\n1,2,3 kg\n2,7,4 kg\n4,1,5 kg\n", "'3 kg' is not a number"),
        ("a,b,c\n1,2,ND\n2,7,0.4\n4,1,ND\n", "'ND' is not a number"),
        (PLAIN + "1,5,3\n", "line 5 has 3 cells"),
        (PLAIN + "1.5\n", "line 5 has 1 cell"),
        ('a,b,c\n1,2,x\n5,3,"y\n4,9,z\n7,1,z\n', "line 3 opens a quotation"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0\0\3", "not a text table"),
        ((PLAIN + BODY * 300).encode() + b"\0\0\0", "line 905 holds binary"),
    ],
)
def test_faults_are_named(read, content, words):
    with pytest.raises(InputError, match=words) as caught:
        read(content)
    assert "\n" not in str(caught.value)


def test_a_column_that_was_set_aside_can_be_taken_back(read):
    text = "dose,year,y\n" + "".join(f"{i + 1},{2001 + i},{i * i / 8}\n" for i in range(6))
    assert read(text, row_names=False).variables == ("dose", "y")
    assert read(text, select=["y", "year"]).variables == ("y", "year")


def test_unnamed_row_numbers_are_set_aside_in_any_column(read):
    assert read("a,b,\n" + "".join(f"{i / 4},{i * i},{i}\n" for i in range(6))).variables == ("a", "b")


def test_an_unlabelled_row_of_sums_is_set_aside(read):
    assert read("a,b\n1,7\n2,5\n9,1\n3,3\n15,16\n").values.shape == (4, 2)


def test_variables_in_rows_with_probe_numbers_and_a_row_of_groups(read):
    text = "probe,note,s1,s2,s3\ngroup,,x,x,y\n7892501,u,1.5,2.25,-0.125\n7892502,u,-20.25,1234.5,7\n"
    data = read(text, variables="rows")
    assert (data.variables, data.samples, data.values.tolist()) == (("7892501", "7892502"), ("s1", "s2", "s3"), VALUES)
    assert read(text, variables="rows", drop_samples_where={"group": "y"}).samples == ("s1", "s2")


def test_a_column_of_totals_is_not_a_sample(read):
    data = read("gene,ID_1,ID_2,Total\nSUM,4,9,13\nMAX,7,1,8\n", variables="rows")
    assert (data.samples, data.variables) == (("ID_1", "ID_2"), ("SUM", "MAX"))


@PROPERTY
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(2, 9), st.integers(2, 6)),
    marks=st.sampled_from([",.", "\t.", "\t,", ";.", ";,", " .", "|."]),
    index=st.sampled_from([None, "numbers", "words", "dates"]),
    header=st.booleans(),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_pandas_writes_is_read_back_exactly(read, seed, shape, marks, index, header, quoting):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=shape) * 10.0 ** rng.integers(-8, 8, shape[1])
    labels = {"words": [f"mouse {i}" for i in range(shape[0])], "dates": pd.date_range("2024", periods=shape[0])}
    frame = pd.DataFrame(values, labels.get(index), [f"gene {j}" for j in range(shape[1])])
    with_index = index is not None and (header or index != "numbers")
    data = read(frame.to_csv(sep=marks[0], decimal=marks[1], index=with_index, header=header, quoting=quoting))
    np.testing.assert_array_equal(data.values, values)
    assert not header or data.variables == tuple(frame.columns)


PIECES = [*',,,;\t "#\n\n\n', "1", "0", "2.5", "1,234", "-", "id", "x", "NA", "inf", "Total", "kg", "1e308", "é"]


@PROPERTY
@given(edits=st.lists(st.tuples(st.integers(0, 60), st.integers(0, 6), st.sampled_from(PIECES)), max_size=8))
def test_a_mangled_file_is_read_or_refused_and_never_crashes(read, edits):
    text = WITH_IDS
    for position, length, piece in edits:
        text = text[:position] + piece + text[position + length :]
    try:
        data = read(text)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(data.values).all()
        assert data.values.shape == (len(data.samples), len(data.variables))


@pytest.mark.parametrize("labelled", [False, True])
def test_a_matrix_is_read_without_the_checks_for_samples(tmp_path, labelled):
    matrix = np.array([[1, 0.8, 0.6, 0.4], [0.8, 1, 0.6, 0.6], [0.6, 0.6, 0.6, 0.6], [0.4, 0.6, 0.6, 1]])
    pd.DataFrame(matrix).to_csv(tmp_path / "m.csv", index=labelled, header=labelled)
    np.testing.assert_array_equal(read_numbers(tmp_path / "m.csv"), matrix)
    (tmp_path / "m.csv").write_text("1,0\n0,x\n")
    with pytest.raises(InputError, match="line 2, column 2 holds 'x'"):
        read_numbers(tmp_path / "m.csv")


@pytest.mark.parametrize("name", ["#A1", "#12", "#S-07"])
def test_an_occasional_id_with_a_hash_is_a_sample(tmp_path, rng, name):
    ids = [name if row == 4 else f"A{row + 2}" for row in range(12)]
    lines = [",".join([own, *map(str, rng.normal(size=3).round(3))]) for own in ids]
    (tmp_path / "ids.csv").write_text("\n".join(["id,a,b,c", *lines]))
    assert list(read_data(tmp_path / "ids.csv").samples) == ids
