"""Each sample gets its own annotations, or the reader says why not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lrs import InputError
from lrs.data.annotations import read_annotated
from lrs.data.options import ReadOptions

SHARED = Path(__file__).parents[3] / "shared"
DATA = "id,a,b\ns1,1.5,7\ns2,2.5,3\ns3,0.5,4\ns4,4.5,9\n"
BARE = "a,b\n1.5,7\n2.5,3\n0.5,4\n4.5,9\n"
PEOPLE = pd.DataFrame({"sex": ["F", "M", "M", "F"], "age": [31.5, 40, np.nan, 58]}, ["s1", "s2", "s3", "s4"])
SHUFFLED = PEOPLE.iloc[[2, 0, 3, 1]].rename_axis("sample")
SERIES = (
    '!Series_title\t"x"\n!Sample_title\t"one"\t"two"\t"three"\t"four"\n'
    '!Sample_geo_accession\t"s1"\t"s2"\t"s3"\t"s4"\n!Sample_status\t"a"\t"a"\t"a"\t"a"\n'
    '!Sample_characteristics_ch1\t"sex: F"\t"age: 40"\t"sex: M"\t"sex: F"\n'
    '!Sample_characteristics_ch1\t"age: 31.5"\t"sex: M"\t""\t"age: 58"\n'
    '!series_matrix_table_begin\n"ID_REF"\t"s1"\t"s2"\t"s3"\t"s4"\na\t1\t2\t3\t5\nb\t4\t1\t3\t2\n!series_matrix_table_end\n'
)


@pytest.fixture
def annotate(tmp_path):
    def read(data, samples=None, adjust=(), **options):
        (tmp_path / "data").write_bytes(data if isinstance(data, bytes) else data.encode())
        if callable(samples):
            samples(tmp_path / "samples.xlsx")
        elif samples:
            (tmp_path / "samples.xlsx").write_bytes(samples if isinstance(samples, bytes) else samples.encode())
        return read_annotated(tmp_path / "data", ReadOptions(**options), samples and tmp_path / "samples.xlsx", adjust)

    return read


def assert_people(frame, rows=slice(None)):
    assert frame["sex"].tolist() == PEOPLE["sex"].iloc[rows].tolist()
    np.testing.assert_array_equal(frame["age"], PEOPLE["age"].iloc[rows])


SAVED = {
    "CSV": SHUFFLED.to_csv(),
    "semicolons": SHUFFLED.to_csv(sep=";", decimal=","),
    "R": SHUFFLED.to_csv(sep=" ", index_label=False, na_rep="NA"),
    "a title and a footnote": f"# exported\nOur patients\n\n{SHUFFLED.to_csv()},,\nSource: the clinic\n",
    "IDs last, after row numbers": SHUFFLED.reset_index()[["sex", "age", "sample"]].to_csv(),
    "more samples, and a row twice": SHUFFLED.to_csv() + "s9,M,3\ns9,F,4\ns1,F,31.5\n",
    "capitals": SHUFFLED.rename(index=str.upper).to_csv(),
    "samples in columns": SHUFFLED.T.to_csv(),
    "workbook": SHUFFLED.to_excel,
    "Parquet": SHUFFLED.to_parquet,
    "GEO": SERIES,
}


@pytest.mark.parametrize("form", SAVED)
def test_a_samples_file_is_matched_by_id(annotate, form):
    data, frame = annotate(DATA, SAVED[form], ["age"])
    assert_people(frame)
    assert tuple(frame.index) == data.samples and "by the IDs" in data.describe()


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize(
    "sheet", [SHUFFLED.assign(site="Zürich").to_csv(sep="\t"), f'!Series_title\t"Zürich"\n{SERIES}']
)
def test_encoding_applies_to_sample_sheet(annotate, sheet, encoding):
    assert_people(annotate(DATA.encode(encoding), sheet.encode(encoding), ["age"], encoding=encoding)[1])
    with pytest.raises(InputError, match=r"samples\.xlsx: .*set `encoding`"):
        annotate(DATA, sheet.encode(encoding), ["age"])


def test_a_file_of_text_alone_keeps_categories_that_look_missing(annotate):
    _, frame = annotate(DATA, "id;drug\ns4;none\ns3;A, then B\ns2;NA\ns1;-\n")
    assert frame["drug"].fillna("missing").tolist() == ["-", "missing", "A, then B", "none"]


def test_numbers_as_ids_are_not_confused_with_row_numbers_or_ranks(annotate):
    given = ",rank,subject,sex,age\n1,1,3,M,\n2,2,1,F,31.5\n3,3,04,F,58\n4,4,2,M,40\n"
    assert_people(annotate(DATA.replace("s", ""), given)[1])


def test_an_id_that_the_reader_took_for_a_variable(annotate):
    data, frame = annotate(
        DATA.replace("s", "7").replace("id", "mouse"), SHUFFLED.rename_axis("mouse").to_csv().replace("\ns", "\n7")
    )
    assert_people(frame)
    assert data.variables == ("a", "b")


@pytest.mark.parametrize("data", [BARE, ",a,b\n0,1.5,7\n1,2.5,3\n2,0.5,4\n3,4.5,9\n"])
def test_without_ids_rows_are_matched_by_position_with_a_note(annotate, data):
    data, frame = annotate(data, PEOPLE.to_csv(index=False))
    assert_people(frame)
    assert "by position" in data.describe()


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"drop_samples": 2}, [0, 2, 3]),
        ({"drop_samples_where": {"sex": "m"}}, [0, 3]),
        ({"drop_samples_where": {"age": ""}}, [0, 1, 3]),
        ({"transform": "differences"}, [1, 2, 3]),
    ],
)
def test_rows_keep_their_own_annotations(annotate, options, rows):
    assert_people(annotate(BARE, PEOPLE.to_csv(index=False), **options)[1], rows)


def test_a_data_file_s_own_annotations(annotate):
    _, frame = annotate(SERIES)
    assert_people(frame)
    assert list(frame) == ["sex", "age"]
    data, frame = annotate(PEOPLE.assign(a=[1, 2, 4, 8], b=[2, 8, 4, 1]).to_csv(), adjust=["age"], log2=True)
    assert_people(frame)
    assert data.variables == ("a", "b")


@pytest.mark.parametrize(
    ("data", "samples", "words"),
    [
        (DATA, PEOPLE.iloc[:3].to_csv(), "no row for 's4'.*`drop_samples: s4`"),
        (DATA, PEOPLE.to_csv() + "s2,F,40\n", "several rows that differ for 's2'"),
        (DATA, PEOPLE.to_csv(index=False), "no column holds the data's IDs"),
        (DATA, PEOPLE.to_csv().replace("sex", "Sex"), "`adjust` names 'sex'.*did you mean 'Sex'"),
        (DATA, PEOPLE.to_csv().replace("age", "sex"), "two columns are named 'sex'"),
        (BARE, PEOPLE.iloc[:3].to_csv(index=False), "3 rows .* 4 samples"),
        (BARE, PEOPLE.to_csv(index=False).replace("M,\n", ",\nM,\n"), "5 rows .* 4 samples"),
        (BARE, None, "give them with `samples`"),
    ],
)
def test_refusals(annotate, data, samples, words):
    with pytest.raises(InputError, match=words):
        annotate(data, samples, ["sex"])


def test_a_dropped_sample_needs_no_row(annotate):
    assert_people(annotate(DATA, PEOPLE.iloc[:3].to_csv(), drop_samples="s4")[1], [0, 1, 2])


def test_a_word_among_numbers_is_pointed_out(annotate):
    given = PEOPLE.to_csv(na_rep="unknown")
    assert "`missing_codes: unknown`" in annotate(DATA, given, ["age"])[0].describe()
    assert_people(annotate(DATA, given, ["age"], missing_codes="unknown")[1])


@pytest.mark.skipif(not SHARED.exists(), reason="the real data are not part of the repository")
@pytest.mark.parametrize("name", ["gold/all_leukemia", "real/bfi_gaps"])
def test_real_annotations(name):
    _, frame = read_annotated(SHARED / f"{name}.csv.gz", samples=SHARED / f"{name}.samples.csv", keep_gaps=True)
    expected = pd.read_csv(SHARED / f"{name}.samples.csv")
    pd.testing.assert_frame_equal(frame.reset_index(drop=True), expected, check_dtype=False)


def test_rows_that_are_sorted_by_date_keep_their_own_annotations(annotate):
    newest_first = PEOPLE[::-1].assign(a=[1, 2, 4, 8], b=[2, 8, 4, 1]).set_axis([2004, 2003, 2002, 2001])
    given = newest_first[["sex", "age"]].iloc[[1, 0, 3, 2]].rename_axis("year").to_csv()
    data = newest_first[["a", "b"]].rename_axis("year").to_csv()
    assert_people(annotate(data, given, transform="differences")[1], [1, 2, 3])


def test_a_measured_covariate_with_one_word_does_not_become_many_categories(annotate):
    data = "a,b\n" + "".join(f"{i % 7},{i * i / 8}\n" for i in range(20))
    with pytest.raises(InputError, match="'age' cannot be read as numbers, since it holds '>90'"):
        annotate(data, "\n".join(["age", ">90", *map(str, range(30, 49))]), ["age"])


def test_row_numbers_from_0_are_not_matched_to_ids_from_1(annotate):
    given = PEOPLE.set_axis([1, 2, 3, 4]).rename_axis("id").to_csv()
    data, frame = annotate(",a,b\n0,1.5,7\n1,2.5,3\n2,0.5,4\n3,4.5,9\n", given)
    assert_people(frame)
    assert "by position" in data.describe()
