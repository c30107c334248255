"""Sample sheets as laboratories and archives write them. `X.twin.*`, or else `sheet.twin.csv`, is the same, cleanly."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lrs import InputError
from lrs.cli import main
from lrs.data.annotations import read_annotated
from lrs.data.options import ReadOptions

CASES = Path(__file__).parent / "cases/sheets"
ADJUST = ["batch", "age", "sex"]
SHEET = pd.read_csv(CASES / "sheet.twin.csv", index_col=0)
DATA = pd.read_csv(CASES / "data.csv", index_col=0)
CSV, TSV = SHEET.to_csv(), SHEET.to_csv(sep="\t")
NUMBERED = SHEET.assign(batch=SHEET["batch"].str[1:])


def assert_twin(frame, twin=SHEET):
    assert frame[ADJUST].to_numpy().tolist() == twin.loc[DATA.index, ADJUST].to_numpy().tolist()


@pytest.fixture
def annotate(tmp_path):
    def read(sheet, data=DATA, adjust=ADJUST, **options):
        data.to_csv(tmp_path / "data.csv")
        (tmp_path / "sheet").write_text(sheet)
        dataset, frame = read_annotated(tmp_path / "data.csv", ReadOptions(**options), tmp_path / "sheet", adjust)
        return frame, dataset.describe()

    return read


@pytest.mark.parametrize(
    ("data", "sheet", "said"),
    [
        ("data.csv", "level_case.csv", "'Male' as 'male'"),
        ("age_with_unit.txt", None, "without its unit 'years'"),
        ("r_names.data.csv", "r_names.csv", "as '10d+IL2_r1'"),
        ("transposed.data.csv", "transposed.tsv", "as 'DON-100'"),
        ("data.csv", "hash_rows.tsv", "Skipped line 1"),
        ("data.csv", "lanes.csv", "Left out the annotations 'fastq'"),
        ("data.csv", "declared_types.tsv", "'batch' as 4 categories"),
    ],
)
def test_a_sheet_reads_as_its_twin(data, sheet, said):
    adjust = [name.upper() for name in ADJUST] if sheet == "hash_rows.tsv" else ADJUST
    dataset, frame = read_annotated(CASES / data, None, sheet and CASES / sheet, adjust)
    assert_twin(frame.rename(columns=str.lower), NUMBERED if sheet == "declared_types.tsv" else SHEET)
    assert said in dataset.describe() and "not used" not in dataset.describe()


def test_a_sheet_without_a_header_is_read_but_has_no_names():
    dataset, frame = read_annotated(CASES / "data.csv", samples=CASES / "no_header.tsv")
    assert frame["column 2"].tolist() == SHEET["batch"].sort_index().tolist() and "no header" in dataset.describe()
    with pytest.raises(InputError, match="the header is missing"):
        read_annotated(CASES / "data.csv", samples=CASES / "no_header.tsv", adjust=["batch"])


def test_a_code_in_a_covariate_is_warned_of_and_the_remedy_works(capsys):
    command = ["fit", str(CASES / "data.csv"), "--samples", str(CASES / "covariate_code.csv"), "--adjust", "age"]
    command += ["--method", "sample", "--dry-run"]
    main(command)
    assert "'age' holds -9999" in capsys.readouterr().err
    main([*command, "--missing-codes", "age=-9999"])
    warned = capsys.readouterr().err
    assert "-9999" not in warned and "'age' is missing in" in warned


def under_header(text, *rows):
    header, body = text.split("\n", 1)
    return "\n".join([header, *rows, body])


SAVED = {
    "Illumina": "[Header],,,\n" + "Key,value,,\n" * 50 + f"[Data],,,\n{CSV}[Cloud_Data],,,\nid,project,,\nS01,x,,\n",
    "QIIME 1": "#" + under_header(TSV, "#A study of mice, in 2020", "#S01\tb9\t1\tmale"),
    "TCGA's three headers": under_header(
        TSV, "barcode\tplate\tage_days\tgender", "CDE_ID:1\tCDE_ID:2\tCDE_ID:3\tCDE_ID:4"
    ),
    "groups above the names": f",Laboratory,Clinic,Clinic\n{CSV}",
    "units": under_header(CSV, ",,years,"),
    "other samples first": under_header(CSV, "S98,b1,40,male", "blank,none,,n/a", "S99,b2,41,male"),
    "two files joined": CSV.replace("\nS15", "\nsample,batch,age,sex\nS15"),
    "a legend": f"{CSV}\nKey\nb1,first run\nb2,second run\n",
    "PLINK": "#FID IID batch age sex\n" + "".join(f"0 {row}\n" for row in SHEET.to_csv(sep=" ").split("\n")[1:-1]),
    "aligned with spaces": SHEET.reset_index().to_string(index=False),
    "Markdown": under_header("".join(f"| {row.replace(',', ' | ')} |\n" for row in CSV.split()), "|---|---|---|---|"),
    "R with commas": SHEET.to_csv(index_label=False),
    "R, turned over": SHEET.T.to_csv(sep="\t", index_label=False),
    "turned over, under a title": "Our samples\n" + SHEET.T.rename_axis("#NAME").to_csv(),
    "repeated names": SHEET.assign(a="x", b=range(40)).rename(columns={"a": "Term", "b": "Term"}).to_csv(),
    "lanes that say it once": CSV + "S01,,,\n",
    "IDs without their zeros": SHEET.rename(index=lambda name: f"s_{int(name[1:])}").to_csv(),
    "units in several spellings": SHEET.assign(age=[f"{a}{['y', ' Years', ''][a % 3]}" for a in SHEET["age"]]).to_csv(),
    "names of files": SHEET.rename(index="{}.CEL.gz".format).to_csv(),
    "GEO's keys": SHEET.assign(age="age (yrs): " + SHEET["age"].astype(str)).to_csv(),
}


@pytest.mark.parametrize("form", SAVED)
def test_other_programs_sheets(annotate, form):
    assert_twin(annotate(SAVED[form])[0])


@pytest.mark.parametrize("pattern", ["bam/{}_Aligned.out.bam", "LFQ intensity {}"])
def test_ids_inside_longer_names(annotate, pattern):
    assert_twin(annotate(CSV, DATA.rename(index=pattern.format))[0])


def test_ids_that_only_punctuation_tells_apart_are_not_guessed(annotate):
    data = DATA.rename(index={"S01": "CD4.", "S02": "CD4..1"})
    with pytest.raises(InputError, match=r"no row for 'CD4\.'"):
        annotate(SHEET.rename(index={"S01": "CD4+", "S02": "CD4-"}).to_csv(), data)


def test_numbers_are_categories_if_the_sheet_or_the_user_says_so(annotate):
    assert "use `categorical: batch`" in annotate(NUMBERED.to_csv())[1]
    assert_twin(annotate(NUMBERED.astype({"batch": float}).to_csv(), categorical="batch")[0], NUMBERED)
    assert_twin(annotate(under_header(NUMBERED.to_csv(), "TYPE,group,numeric,group"))[0], NUMBERED)
    assert_twin(annotate(f"#Sample,Batch,Age,Sex\n#STRING,STRING,NUMBER,STRING\n{NUMBERED.to_csv()}")[0], NUMBERED)
    with pytest.raises(InputError, match=r"`categorical` names 'bacth'.*did you mean 'batch'"):
        annotate(CSV, categorical="bacth")


def test_a_column_named_like_a_type_is_no_row_of_types(annotate):
    sheet = "Our study\n" + SHEET[["batch"]].rename(columns={"batch": "group"}).to_csv()
    assert list(annotate(sheet, adjust=[])[0]) == ["group"]


def test_a_few_doses_stay_categories_and_mixed_units_are_refused(annotate):
    frame, said = annotate(SHEET.assign(batch=NUMBERED["batch"] + " mg").to_csv())
    assert frame["batch"].nunique() == 4 and "has a unit" in said
    with pytest.raises(InputError, match=r"several units, .*'months'"):
        annotate(SHEET.assign(age=[f"{age} {'months' if age < 40 else 'years'}" for age in SHEET["age"]]).to_csv())


def test_an_archive_s_words_for_a_missing_number(annotate):
    frame, _ = annotate(CSV.replace("S11,b1,61", "S11,b1,[Not Available]").replace("S37,b3,50", "S37,b3,not collected"))
    assert list(frame.index[np.isnan(frame["age"])]) == ["S11", "S37"]


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (CSV + "S01,b3,37,male\n", "several rows that differ for 'S01' in 'batch'"),
        (SHEET.to_csv(sep=" ").replace("S11 b1", "S11"), "line 2 has 3 cells, under 4 names"),
        (CSV.replace("sample,batch,age,sex", "batch,age,sex,"), "3 names for 4 columns"),
    ],
)
def test_what_could_be_misread_is_refused(annotate, sheet, words):
    with pytest.raises(InputError, match=words):
        annotate(sheet)


def test_one_workbook_with_the_data_the_samples_and_notes(tmp_path):
    with pd.ExcelWriter(book := tmp_path / "study.xlsx") as writer:
        for name, frame in {"notes": pd.DataFrame({"by": ["us"]}), "values": DATA, "samples": SHEET}.items():
            frame.to_excel(writer, sheet_name=name)
    assert_twin(read_annotated(book, ReadOptions(sheet="values"), book, ADJUST)[1])
