"""Rows, columns and tables that are not the data, and those that only look so."""

import io

import numpy as np
import pandas as pd
import pytest

from lrs import InputError
from lrs.data import read_data
from lrs.presentation.csv_text import write_csv

VALUES = np.random.default_rng(5).normal([40, 7, 300], [6, 1.5, 50], (14, 3)).round(2)
LABELS = {
    "days": [f"2024-01-{day:02}" for day in range(2, 16)],
    "American dates": [f"{month}/1/1990" for month in range(1, 13)] + ["1/1/1991", "2/1/1991"],
    "months": list(pd.date_range("2023", periods=14, freq="MS").strftime("%b-%y")),
    "compact months": list(pd.date_range("2023", periods=14, freq="MS").strftime("%Y%m")),
    "quarters": [f"{2020 + i // 4}Q{i % 4 + 1}" for i in range(14)],
    "years": [str(2001 + i) for i in range(14)],
    "numbers": [str(i + 1) for i in range(14)],
    "IDs": [f"mouse_{i}" for i in range(14)],
    "names": ["Ada", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ida", "Jo", "Kit", "Lu", "Max", "Ned"],
}
DATES = list(LABELS)[:6]


def line(label, values):
    return ",".join([label, *(f"{value:.7g}" for value in values)]) + "\n"


def table(kind, above="", below=""):
    corner = "year" if kind == "years" else "id"
    return f"{corner},a,b,c\n" + above + "".join(map(line, LABELS[kind], VALUES, strict=True)) + below


MEAN, SD, SUM = VALUES.mean(axis=0).round(2), VALUES.std(axis=0, ddof=1).round(2), VALUES.sum(axis=0)
ANYWHERE = {
    "codes": {"above": "Transform:,5,5,2\n"},
    "an unknown word after a known one": {"below": line("Average", MEAN) + "Sharpe,0.4,0.7,1.1\n"},
    "an unknown word first": {"below": "Skew,0.4,0.7,1.1\n" + line("Mean", MEAN)},
    "another language": {"below": line("Moyenne", MEAN) + line("Écart type", SD)},
    "no labels": {"below": line("", SUM) + line("", MEAN)},
    "a source": {"below": "\nCopyright 2024 Nobody\n"},
    "a padded source": {"below": ",,,\n© 2024 Nobody Ltd.,,,\nAll rights reserved,,,\n"},
    "a second table": {"below": "\nAnnual\nid,a,b,c\nx,1,2,3\ny,3,1,2\n"},
    "a wider second table": {"below": "\n\nid,u,v,w,z\nx,1,2,3,4\n"},
    "questions and import IDs": {
        "above": 'Response ID,How old?,"Well, how tall?",How old?\n' + '"{""Id"":1}",' * 3 + "{}\n"
    },
}
AFTER_A_PATTERN = {
    "two rows of codes": {"above": "factors,1,0,1\ntransform,5,2,5\n"},
    "limits": {"above": "LOD,0.05,0.01,0.5\n"},
    "types": {"above": "string,float,float,float\n"},
    "a count": {"below": "Rows,14,,\n"},
    "a ratio": {"below": "CV,0.15,0.21,0.17\n"},
    "the end": {"below": "END\n"},
}


@pytest.mark.parametrize(
    ("kind", "extra"),
    [
        *(pytest.param(kind, extra, id=f"{kind}, {name}") for kind in LABELS for name, extra in ANYWHERE.items()),
        *(
            pytest.param(kind, extra, id=f"{kind}, {name}")
            for kind in list(LABELS)[:-1]
            for name, extra in AFTER_A_PATTERN.items()
        ),
    ],
)
def test_what_is_not_data_is_set_aside_with_a_note(read, kind, extra):
    data, twin = read(table(kind, **extra)), read(table(kind))
    assert (data.variables, data.samples) == (("a", "b", "c"), tuple(LABELS[kind]))
    np.testing.assert_array_equal(data.values, VALUES)
    assert len(data.notes) > len(twin.notes) == 1


@pytest.mark.parametrize("kind", DATES)
def test_among_dates_a_word_is_enough_and_keep_takes_it_back(read, kind):
    text = table(kind, below=line("Forecast", VALUES[3] + 0.5))
    assert len(read(text).samples) == 14
    assert read(text, keep="Forecast", row_names=True).samples[-1] == "Forecast"
    assert len(read(text, drop_samples="Forecast", row_names=True).samples) == 14


def test_subtotals_between_dates(read):
    text = table("quarters").replace("2021Q1", line("Total 2020", VALUES[:4].sum(axis=0)) + "2021Q1")
    np.testing.assert_array_equal(read(text).values, VALUES)


@pytest.mark.parametrize(
    ("kind", "label"),
    [("days", "2024-01-16"), ("days", "16 Jan 2024"), ("IDs", "mouse_99"), ("IDs", "KO-7"), ("names", "Oz")],
)
@pytest.mark.parametrize("values", [[4e4, 7e3, 3e5], [0, 0, 0], [5, 5, 2]])
def test_an_extreme_row_with_an_ordinary_label_is_kept(read, kind, label, values):
    assert read(table(kind, below=line(label, values))).values[-1].tolist() == values
    assert read(table(kind, above=line(label, values))).values[0].tolist() == values


def test_an_ordinary_row_with_an_odd_label_is_kept_and_pointed_out(read):
    data = read(table("IDs", below=line("Control", VALUES[3] + 0.5) + line("Mean", MEAN + 0.01)))
    assert data.samples[-1] == "Control"
    assert "Kept 'Control'" in data.describe()


def test_a_company_called_total_is_kept(read):
    assert len(read(table("names", below=line("Total", VALUES[2]) + line("Vale", VALUES[5]))).samples) == 16


def test_a_respondent_with_one_answer_throughout_is_kept(read, rng):
    answers = pd.DataFrame(np.r_[rng.integers(1, 6, (40, 30)), np.full((1, 30), 3)]).add_prefix("Q")
    assert len(read(answers.to_csv(index=False)).samples) == 41


def counts(rng, samples, genes):
    means = rng.lognormal(4, 1.5, (len(genes), 1))
    values = rng.poisson(means, (len(genes), len(samples)))
    values[:, 0] += values[:, 0] == values[:, 1]  # no gene is constant
    return pd.DataFrame(values, genes, samples)


SYMBOLS = [f"{a}{b}{'' if a < 'C' else 2}" for a in "ABCDE" for b in "KLMNOP"]
ENSEMBL = [f"ENSG{i:011}" for i in range(30)]


@pytest.mark.parametrize("genes", [SYMBOLS, ENSEMBL], ids=["symbols", "Ensembl"])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    ("above", "below"),
    [([], ["__no_feature", "__ambiguous", "__too_low_aQual"]), (["N_unmapped", "N_noFeature"], [])],
    ids=["HTSeq", "STAR"],
)
def test_counters_of_reads_are_not_genes(read, rng, genes, header, above, below):
    frame = counts(rng, ["WT", "KO", "rescue"], [*above, *genes, *below])
    data = read(frame.to_csv(sep="\t", header=header), variables="rows", header=header)
    assert data.variables == tuple(genes)
    np.testing.assert_array_equal(data.values, frame.loc[genes].T)


@pytest.mark.parametrize(
    ("samples", "name", "place"),
    [
        (["WT", "KO", "rescue"], "Length", 0),
        (["WT", "KO", "rescue"], "padj", 3),
        (["s1", "s2", "s3", "s4"], "Laenge", 0),
        (["a.bam", "wt.bam", "ko.bam"], "hgnc", 0),
        (["ctrl_1", "ctrl_2", "KO1", "KO2"], "score", 4),
        (["WT", "KO", "rescue"], "overall", 3),
    ],
)
def test_columns_that_describe_the_genes_are_not_samples(read, rng, samples, name, place):
    frame = counts(rng, samples, SYMBOLS)
    fractions = dict.fromkeys(["padj", "score"], rng.random(30)) | {"overall": frame.sum(axis=1)}
    frame.insert(place, name, fractions.get(name, rng.integers(2_000, 90_000, 30)))
    data = read(frame.to_csv(), variables="rows")
    assert (data.samples, repr(name) in data.describe()) == (tuple(samples), True)
    assert name in read(frame.to_csv(), variables="rows", keep=name).samples


def test_a_deeper_library_with_an_odd_name_is_a_sample(read, rng):
    frame = counts(rng, ["s1", "s2", "s3", "s4", "pool"], SYMBOLS)
    frame["pool"] *= 30
    data = read(frame.to_csv(), variables="rows")
    assert (data.samples[-1], "Kept 'pool'" in data.describe()) == ("pool", True)


def test_a_row_of_batches_above_the_genes_can_choose_samples(read, rng):
    frame = np.log1p(counts(rng, ["s1", "s2", "s3", "s4"], ENSEMBL[:6]))
    text = frame.to_csv().replace("s4\n", "s4\nbatch,1,1,2,3\n")
    data = read(text, variables="rows", drop_samples_where={"batch": 3})
    assert (data.variables, data.samples) == (tuple(ENSEMBL[:6]), ("s1", "s2", "s3"))


def test_lists_of_exons_do_not_hide_the_tabs(read, rng):
    frame = counts(rng, ["a.bam", "b.bam", "c.bam"], ENSEMBL)
    frame.insert(0, "Start", [";".join(map(str, rng.integers(1e7, 1e8, 1 + i % 9))) for i in range(30)])
    np.testing.assert_array_equal(read(frame.to_csv(sep="\t"), variables="rows").values, frame.iloc[:, 1:].T)


def test_a_variable_unlike_the_others_is_kept_and_pointed_out(read, rng):
    frame = pd.DataFrame(rng.normal(8, 1, (9, 30)), columns=ENSEMBL).assign(age=rng.integers(30, 80, 9))
    data = read(frame.to_csv(index=False))
    assert (data.variables[-1], "Kept 'age'" in data.describe()) == ("age", True)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Price,Close,Close,Open\nTicker,A,B,A\nDate,,,\n", ("Close A", "Close B", "Open A")),
        ("Ticker,A,A,B\nPrice,Open,Close,Open\n", ("A Open", "A Close", "B Open")),
        ("Price,Close,Open,High\nTicker,A,A,A\nDate,,,\n", ("Close", "Open", "High")),
        (",Height,,Weight\nDate,pre,post,pre\n", ("Height pre", "Height post", "Weight pre")),
        ("Title\n\n,Height,,Weight\nDate,pre,post,pre\n,cm,cm,kg\n", ("Height pre", "Height post", "Weight pre")),
        ("When,How old are you,Your height,Weight\ndate,Q1,Q2,Q3\n", ("Q1", "Q2", "Q3")),
        ("date,Q1,Q2,Q3\nWhen,How old are you,Your height,Weight\n", ("Q1", "Q2", "Q3")),
    ],
)
def test_headers_of_several_rows(read, header, names):
    data = read(header + table("days").partition("\n")[2])
    assert data.variables == names
    np.testing.assert_array_equal(data.values, VALUES)


@pytest.mark.parametrize("questions", ["I like it,I like it", "Age,Height"])
def test_qualtrics_without_a_column_of_text(read, questions):
    data = read(f"Q1,Q2\n{questions}\n" + '"{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"\n1,2\n4,5\n3,1\n')
    assert (data.variables, data.values.tolist()) == (("Q1", "Q2"), [[1, 2], [4, 5], [3, 1]])


def test_one_of_several_tables_can_be_chosen(read):
    text = "Summary\n,a,b\nmean,1,2\nsd,3,4\n\nMonthly\n" + table("months") + "\nAnnual\n\n,u,v\n2023,1,2\n2024,5,3\n"
    np.testing.assert_array_equal(read(text).values, VALUES)
    assert read(text, table=3).variables == ("u", "v")
    with pytest.raises(InputError, match="the file holds 3"):
        read(text, table=4)


@pytest.mark.parametrize("q", [3, 5, 30])
@pytest.mark.parametrize("form", ["lower", "upper", "ragged", "bare", "no diagonal", "NA"])
def test_a_triangle_is_named(read, rng, q, form):
    q += form == "no diagonal"
    names = [f"x{j}" for j in range(q)]
    matrix = pd.DataFrame(np.corrcoef(rng.normal(size=(q, 50))).round(2), names, names)
    lower = np.tri(q, k=-(form == "no diagonal"), dtype=bool)
    text = matrix.where(lower.T if form == "upper" else lower).to_csv(
        na_rep="NA" * (form == "NA"), header=form != "bare", index=form != "bare"
    )
    if form == "ragged":
        text = "\n".join(row.rstrip(",") for row in text.splitlines())
    with pytest.raises(InputError, match="triangle of a correlation matrix"):
        read(text, keep_gaps=True)


def test_names_that_were_protected_from_spreadsheets_are_restored(tmp_path):
    write_csv(tmp_path / "ours.csv", [["", "=1+1", "'tis", "-x"], ["@a", 1.5, -2, 3], ["+b", 2, 1, 0.5]])
    data = read_data(tmp_path / "ours.csv")
    assert (data.variables, data.samples) == (("=1+1", "'tis", "-x"), ("@a", "+b"))


@pytest.mark.parametrize("index", [None, pd.date_range("2024", periods=14, name="Date"), LABELS["IDs"]])
def test_parquet(read, index):
    frame = pd.DataFrame(VALUES / 7, index, ["a", "2020", "c"]).assign(site="x", patient_id=range(40, 54))
    frame.iloc[2, 1] = np.nan
    stream = io.BytesIO()
    frame.to_parquet(stream)
    data = read(stream.getvalue(), keep_gaps=True)
    assert data.variables == ("a", "2020", "c")
    assert data.samples[0] == ("40" if index is None else str(index[0]).removesuffix(" 00:00:00"))
    np.testing.assert_array_equal(data.values, frame.iloc[:, :3])
    with pytest.raises(InputError, match="damaged"):
        read(stream.getvalue()[:-9])


FEW = [[1.2, 0.4], [-0.6, 0.9], [0.3, -1.1], [-0.1, 0.6]]
DAYS, STATES, IDS = "2024-01-02 2024-01-03 2024-01-04 2024-01-05", "Ohio Utah Iowa Maine", "S1 S2 S3 S4"


@pytest.mark.parametrize(
    ("labels", "above", "below"),
    [
        (STATES, "", "Average,0.2,0.2\nVolatility,0.76,0.89\n"),
        (STATES, "", "Min,-0.6,-1.1\nMax,1.2,0.9\n"),
        (IDS, "", "Volatility,0.76,0.89\nBeta,1.1,0.9\n"),
        (DAYS, "", "2024 YTD,0.2,0.3\n"),
        (DAYS, "", "\nAnnual\n2023,1.1,2.2\n2024,3.1,0.2\n"),
        (DAYS, "tcode,5,2\n", ""),
        ("202401 202402 202403 202404", "", "2024,0.5,0.3\n"),
        ("45293 45294 45295 45296", "", "Beta,0.5,0.3\n"),
        ("January February March April", "", "YTD,0.5,0.3\n"),
        ("09:30 09:45 10:00 10:15", "", "Drift,0.5,0.3\n"),
    ],
)
def test_a_few_coarse_rows_are_enough(read, labels, above, below):
    data = read(above + "date,a,b\n" + "".join(map(line, labels.split(), FEW, strict=True)) + below)
    assert (data.variables, data.values.tolist()) == (("a", "b"), FEW)


@pytest.mark.parametrize("first", [1695, 2090, 169_911])
def test_numbers_that_run_into_years_are_all_kept(read, first):
    values = np.r_[1e3 * VALUES[:1], VALUES[1:-1], 1e3 * VALUES[-1:]]
    assert len(read("id,a,b,c\n" + "".join(line(str(first + i), row) for i, row in enumerate(values))).samples) == 14


def test_a_title_is_not_joined_to_a_short_header(read):
    text = "Average value weighted returns\n  a b\n" + "".join(map(line, IDS.split(), FEW, strict=True)).replace(
        ",", " "
    )
    assert read(text).variables == ("a", "b")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(np.arange(14) ** 2 / 4, name="depth"),
        pd.RangeIndex(101, 115, name="mouse"),
        pd.MultiIndex.from_arrays([np.arange(14) / 2, np.arange(14) % 2], names=["dose", "plate"]),
    ],
)
def test_a_numeric_index_in_parquet_is_no_variable(read, index):
    data = read(pd.DataFrame(VALUES, index, ["a", "b", "c"]).to_parquet())
    assert (data.variables, float(data.samples[1])) == (("a", "b", "c"), index.get_level_values(0)[1])
    assert repr(index.names[0]) in data.describe()


@pytest.mark.parametrize("row", ["#!{N:Age}", "#age", "# weight"])
def test_an_annotation_row_that_is_marked_as_a_comment(read, row):
    text = table("names", above=f"{row},34,41,44\n")
    assert read(text, variables="rows").variables == tuple(LABELS["names"])


@pytest.mark.parametrize("names", [["Q1", "Q2", "Q3", "Q4"], ["calm", "tense", "glad", "sad"]])
def test_bookkeeping_beside_answers_is_pointed_out(read, rng, names):
    answers = pd.DataFrame(rng.integers(1, 6, (60, 4)), columns=names)
    assert read(answers.to_csv(index=False)).notes == ()
    text = answers.assign(seconds_taken=rng.integers(60, 900, 60), done=rng.integers(0, 2, 60)).to_csv(index=False)
    assert '`drop_variables: ["seconds_taken", "done"]`' in read(text).describe()
    assert read(text, drop_variables=["sec*", "done"]).notes == ()


def test_a_row_of_ages_above_genes_without_a_pattern_is_pointed_out(read):
    assert "`drop_variables: Age`" in read(table("names", above="Age,34,41,44\n"), variables="rows").describe()
