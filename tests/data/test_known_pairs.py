"""A known network gives the same pairs however it was saved, or the reader says why not."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from lrs.core.errors import InputError
from lrs.data.edges import read_edges
from lrs.data.named_table import KnownNames
from lrs_study.known_pairs import read_pairs

CASES = Path(__file__).parent / "cases/networks"
NAMES = ("a", "b c", "größe", "NA", "1")
GENES = ("Abc1", "Def2", "Ghi3", "Jkl4", "Mno5", "Pqr6", "C3", "F2")
TRUE = [(0, 1), (0, 2), (0, 4), (2, 3), (2, 5), (3, 5), (6, 7)]
EDGES = pd.DataFrame([(GENES[i], GENES[j]) for i, j in TRUE], columns=["from", "to"])
MATRIX = pd.DataFrame([[int((i, j) in TRUE) for j in range(8)] for i in range(8)], GENES, GENES)


def pairs_in(folder, text, encoding="utf-8", **options):
    (folder / "pairs.csv").write_bytes(text.encode(encoding))
    known, notes = read_pairs(folder / "pairs.csv", NAMES, options | {"encoding": encoding})
    return [divmod(code, len(NAMES)) for code in known.codes], " ".join(notes)


@pytest.mark.parametrize(
    ("text", "encoding", "note"),
    [
        ("a,b c\ngröße,NA", "utf-8-sig", ""),
        ("from;to\r\nb c ; a\r\n\r\nNA;größe\r\n", "cp1252", "header"),
        ("Gene 1\tGene 2\na\tb c\ngröße\tNA\n", "utf-16", "header"),
        ('"x" "y"\n"1" "a" "b c"\n"2" "größe" "NA"\n', "utf-8", "header"),
        (",x,y\n1,a,b c\n2,größe,NA\n", "utf-8", "header"),
        ("# from a database\nx,kind,y\na,binds,b c\ngröße,binds,NA\n", "utf-8", "header"),
        ("a,b c\nb c,a\na,b c\na,a\ngröße,NA\n", "utf-8", "3 lines repeat"),
        ("a\tb c\t1\ngröße\tNA\t1\na\tNA\t0\nb c\ta\t0\n", "utf-8", "2 lines that column 3 marks as false"),
        ("a,b c,0.3\ngröße,NA,-2\na,1,0\n", "utf-8", "1 lines that column 3 marks as false"),
    ],
)
def test_pairs_are_read_however_they_were_saved(text, encoding, note, tmp_path):
    pairs, notes = pairs_in(tmp_path, text, encoding)
    assert pairs == [(0, 1), (2, 3)] and note in notes and bool(note) == bool(notes)


def test_pairs_are_read_from_a_workbook(tmp_path):
    pd.DataFrame({"from": ["a", 1], "to": ["b c", "a"]}).to_excel(tmp_path / "pairs.xlsx")
    assert read_pairs(tmp_path / "pairs.xlsx", NAMES, {})[0].codes.tolist() == [1, 4]


def test_pairs_follow_the_choice_and_renaming_of_variables(tmp_path):
    pairs, notes = pairs_in(tmp_path, "old,1\nx,a\nx,y\n", top_variance=5, rename={"old": "a"})
    assert pairs == [(0, 4)] and "2 pairs are left out" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no pair"),
        ("from,to\n", "holds no pair"),
        ("a,a\n", "holds no pair"),
        ("a,NA\ngrosse,a\n", "line 2: the data have no variable 'grosse'; did you mean 'größe'"),
        ("A,NA\na,1\n", "line 1: the data have no variable 'A'"),
        ("x,y\nu,v\n", "line 2: the data have no variable"),
        ("a,NA\na\n", "line 2 must name two variables"),
    ],
)
def test_a_faulty_file_of_pairs_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=f"pairs.csv: .*{message}"):
        pairs_in(tmp_path, text)


def gene_pairs(path, content=None, variables=GENES, dropped=(), **options):
    if content is not None:
        path.write_text(content)
    known, notes = read_pairs(path, variables, options, dropped)
    return [divmod(code, len(variables)) for code in known.codes], " ".join(notes)


def lines(pattern, header="", marks=("", "")):
    """Every true pair and, if there are marks, some false ones."""
    pairs = [(pair, marks[0]) for pair in TRUE] + [(pair, marks[1]) for pair in [(1, 2), (4, 7)] if marks[0]]
    rows = (pattern.format(GENES[i], GENES[j], mark=mark, k=k, odd=k % 2) for k, ((i, j), mark) in enumerate(pairs))
    return header + "\n".join(rows) + "\n"


@pytest.mark.parametrize("options", [{}, {"top_variance": 8}])
@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_a_file_gives_its_twin_s_pairs(name, options):
    assert gene_pairs(CASES / name, **options)[0] == TRUE


SAVED = {
    "SIF between spaces": "Abc1 pp Def2 Ghi3 Mno5\nDef2\nGhi3 pd Jkl4 Pqr6\nJkl4 pp Pqr6\nC3 pp F2\nMno5\n",
    "SIF under a header": "from pp to\nAbc1 pp Def2 Ghi3 Mno5\nGhi3 pd Jkl4 Pqr6\nJkl4 pp Pqr6\nC3 pp F2\n".replace(
        " ", "\t"
    ),
    "weights after the kind": lines("{},{},binds,{mark}", marks=("0.7", "0.0")),
    "marks with a slip": lines("{},{},{mark}", marks=("T", "F")).replace(",T", ",?T", 1),
    "a matrix from numpy": "# " + MATRIX.to_csv(sep=" ", index=False),
    "a matrix with row numbers": MATRIX.reset_index(drop=True).to_csv(),
    "networkx": lines("{} {} {{'weight': 0.{k}1, 'kind': 'x'}}"),
    "arrows": lines("{} -> {}"),
    "Tetrad": lines("{k}. {} --> {}", f"Graph Nodes:\n{';'.join(GENES)}\n\nGraph Edges:\n"),
    "titles and a footnote": f"Table S2\nSaved:,today\n\n{EDGES.to_csv(index=False)}\nSource: a database\n",
    "a header behind #": lines("{k}\t{}\t{}\tx|y", "#id\tSymbol A\tSymbol B\tsynonyms\n"),
    "Markdown": lines("| {} | {} |", "| from | to |\n|---|---|\n"),
    "each name twice": lines("{0},{0},{1},{1}"),
    "line numbers from 0": lines("{k},{},{}"),
    "R without a corner": EDGES.to_csv(sep=" ", index_label=False),
    "Gephi": lines("{},{},{odd},{k},1.0", "Source,Target,directed,Id,Weight\n"),
    "OmniPath": lines("{}\t{}\t{odd}\t0\t{odd}", "source\ttarget\tis_directed\tis_stimulation\tis_inhibition\n"),
    "STRING": lines("{} {} 0 {k}0 9{k}0", "protein1 protein2 neighborhood fusion combined_score\n"),
    "p-values of 0": lines("{},{},0.0{k}", "a,b,p.value\n"),
    "signs": lines("{},{},+").replace("+", "-", 3),
    "references with blanks": lines("{},{},123{k}", "a,b,PMID\n").replace("1231", ""),
    "a mark first": lines("{mark},{},{}", marks=(1, 0)),
    "a mark fourth": lines("{},{},0.{k}5,{mark}", marks=(1, 0)),
    "a named mark among others": lines("{},{},{odd},{mark}", "a,b,curated,is_true\n", (1, 0)),
    "a mark after the kind": lines("{}\tpp\t{}\t{mark}", marks=(1, 0)),
    "weights": lines("{};{};{mark}", marks=("-0,3", "0,00")),
    "a symmetric matrix of weights": ((MATRIX + MATRIX.T) * -0.3 + np.eye(8)).to_csv(sep=";", decimal=","),
    "a matrix from R": (MATRIX > 0).to_csv(sep=" ", index_label=False).upper(),
    "a matrix with a title and a corner": "Our network\n" + MATRIX.rename_axis("gene").to_csv(),
    "a matrix of ticks": MATRIX.T.map(["", "x"].__getitem__).to_csv(),
    "regulators by targets": MATRIX.iloc[[6, 0, 2, 3], 1:].to_csv(),
    "a matrix with names beside it": MATRIX.to_csv(header=False),
    "a bare matrix": MATRIX.astype(float).to_csv(sep=" ", header=False, index=False, float_format="%.18e"),
}


@pytest.mark.parametrize("form", SAVED)
def test_other_programs_files(form, tmp_path):
    assert gene_pairs(tmp_path / "truth", SAVED[form])[0] == TRUE


@pytest.mark.parametrize(
    "marks",
    [
        *[(f"{1:.18e}", f"{0:.18e}"), ("1E+00", "0E+00"), ("T", "F"), ("Y", "N"), ("WAHR", "FALSCH")],
        *[("VRAI", "FAUX"), ("1", "NA"), ("x", ""), ("0.4", "NaN"), ("activation", "no")],
    ],
)
@pytest.mark.parametrize("header", ["", "a,b,edge\n"])
def test_a_pair_that_is_marked_false_is_none(marks, header, tmp_path):
    pairs, notes = gene_pairs(tmp_path / "truth", lines("{},{},{mark}", header, marks))
    assert pairs == TRUE and "2 lines that column 3" in notes


def test_a_matrix_without_names_goes_by_position_only_if_all_variables_are_fitted(tmp_path):
    np.save(tmp_path / "truth.npy", MATRIX.to_numpy())
    io.mmwrite(tmp_path / "truth.mtx", sparse.coo_array(MATRIX.to_numpy()))
    for path in tmp_path.iterdir():
        pairs, notes = gene_pairs(path)
        assert pairs == TRUE and "by position" in notes
        with pytest.raises(InputError, match="adjacency matrix without names"):
            gene_pairs(path, select=GENES)


def test_variables_that_are_numbers(tmp_path):
    numbers = tuple(map(str, range(1, 9)))
    listed = "".join(f"{i + 1}\t{j + 1}\t1\n" for i, j in TRUE) + "2\t3\t0\n"
    for content in (listed, MATRIX.set_axis(numbers).set_axis(numbers, axis=1).to_csv()):
        assert gene_pairs(tmp_path / "truth", content, numbers)[0] == TRUE


def test_a_header_that_could_be_two_variables(tmp_path):
    variables = ("V1", "V2", "V3", "V4")
    for content in ("V1,V2,weight\nV2,V3,1\nV3,V4,2\n", ",V1,V2\n1,V2,V3\n2,V3,V4\n", "v1,v2\nV2,V3\nV3,V4\n"):
        assert gene_pairs(tmp_path / "truth", content, variables)[0] == [(1, 2), (2, 3)]


def test_names_are_matched_as_programs_respell_them_but_never_confused(tmp_path):
    variables = ("Müller", "HLA.A", "X7up", "dl", "Dl")
    content = unicodedata.normalize("NFD", "Müller,HLA-A\n7up,Dl\n")
    assert gene_pairs(tmp_path / "truth", content, variables)[0] == [(0, 1), (2, 4)]
    assert gene_pairs(tmp_path / "truth", content, variables[:4], ["Dl"], top_variance=4)[0] == [(0, 1)]


def test_pairs_may_be_lost_to_an_option_but_not_to_unknown_names(tmp_path):
    pairs, notes = gene_pairs(CASES / "pairs.twin.csv", None, GENES[:3], GENES[3:], top_variance=3)
    assert pairs == TRUE[:2] and "5 pairs are left out" in notes
    with pytest.raises(InputError, match=r"no variable 'Alias'.*3 of the 7 pairs"):
        gene_pairs(tmp_path / "truth", lines("{},{}").replace("Ghi3", "Alias"), top_variance=8)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Abc1 Def2 Ghi3 Mno5\nGhi3 Jkl4 Pqr6\nC3 F2\n", "line 1 names more than two variables"),
        (lines("{},{},{odd},{mark}", marks=(1, 0)), "column 3 and column 4 mark different pairs"),
        ("source,targets\nAbc1,Def2,Ghi3\nGhi3,Jkl4,Pqr6\nC3,F2\n", "line 2 names more than two variables"),
        ("C3\tF2\nGhi3\tJkl4\nAbc1\tDef2,Ghi3\n", "line 3 names more than two variables"),
        (lines("{},{},{mark}", "a,b,label\n", (1, -1)), "could be signs or marks"),
        ((MATRIX + 0.1).to_csv(), "no entry of this matrix is 0"),
        (MATRIX.iloc[:5].to_csv(index=False), "lacks some names"),
        ('<?xml version="1.0"?>\n<graphml>\n<node id="Abc1"/>', "GraphML"),
    ],
)
def test_what_could_be_misread_is_refused(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        gene_pairs(tmp_path / "truth", content)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_encoding_applies_to_edge_list(encoding, tmp_path):
    (path := tmp_path / "pairs.csv").write_text("a,b c\ngröße,NA\n", encoding=encoding)
    edges = read_edges(path, KnownNames(NAMES), None, [], encoding)
    assert [edge[1:] for edge in edges] == [("a", "b c"), ("größe", "NA")]
    with pytest.raises(InputError, match="set `encoding`"):
        read_edges(path, KnownNames(NAMES), None, [])
