"""`lrs fit --groups`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lrs.cli import main

COMMAND = ["fit", "data.csv", "--samples", "sheet.csv", "--groups", "arm"]


@pytest.fixture(autouse=True)
def sheet(tmp_path, monkeypatch):
    """Only arm 2 has an edge, between a and b. The sheet is in another order than the data."""
    monkeypatch.chdir(tmp_path)
    rng, ids = np.random.default_rng(0), [f"s{i}" for i in range(300)]
    sheet = pd.DataFrame({"arm": [1, 2] * 150, "age": rng.normal(50, 9, 300)}, ids)
    data = pd.DataFrame(rng.normal(size=(300, 5)), ids, list("abcde"))
    data["b"] += data["a"] * (sheet["arm"] == 2)
    data.to_csv("data.csv")
    sheet.sample(frac=1, random_state=0).to_csv("sheet.csv")
    return sheet


def test_the_difference_is_written_and_a_later_fit_replaces_only_results(monkeypatch):
    monkeypatch.setattr("lrs.analysis.figure.write_summary_figure", lambda fit, paths, note: None)
    monkeypatch.setattr("lrs.analysis.page.Picture.of", lambda figure, caption: caption)
    assert main([*COMMAND, "--adjust", "age", "--draws", "200", "--burn-in", "100", "--chains", "2"]) == 0
    folder = Path("data-groups")
    differences = pd.read_csv(folder / "differences.csv")
    assert differences[["variable_1", "variable_2"]].to_numpy().tolist() == [["a", "b"]]
    assert (folder / "groups/1/effects.csv").exists() and "by arm" in (folder / "summary.txt").read_text()
    (folder / "groups/1/mine.txt").write_text("notes")
    assert main(["fit", "data.csv", "--method", "sample", "--out", str(folder), "--overwrite"]) == 0
    assert not (folder / "differences.csv").exists()
    assert [path.name for path in sorted((folder / "groups").rglob("*"))] == ["1", "mine.txt"]


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ([], 0, "Groups: 1 (150), 2 (150).\nExpected time"),
        (["--method", "bayes"], 1, "cannot use bayes"),
        (["--adjust", "arm"], 1, "leave 'arm' out of --adjust"),
        (["--groups", "Arm"], 1, "--groups names 'Arm', which is not an annotation in the file; did you mean 'arm'"),
        (["--groups", "age"], 1, "groups"),
    ],
)
def test_what_is_said_before_any_fit(capsys, flags, status, words):
    assert main([*COMMAND, *flags, "--dry-run"]) == status
    assert words in capsys.readouterr()[status]


def test_a_sample_without_a_group_is_refused_and_the_remedy_works(sheet, capsys):
    sheet.assign(arm=sheet["arm"].where(sheet.index != "s7")).to_csv("sheet.csv")
    assert main([*COMMAND, "--dry-run"]) == 1
    assert "missing for 's7'; fill it in, or use --drop-samples-where arm=" in capsys.readouterr().err
    assert main([*COMMAND, "--drop-samples-where", "arm=", "--dry-run"]) == 0


def test_the_values_are_warned_of_before_the_fit(capsys):
    data = pd.read_csv("data.csv", index_col=0)
    data.loc["s1", "c"] = -999
    data.to_csv("data.csv")
    assert main([*COMMAND, "--dry-run"]) == 0
    assert "In '2': Column 'c' holds -999" in capsys.readouterr().err


def test_auto_says_which_method_it_is(capsys):
    assert main(["fit", "data.csv", "--method", "auto", "--dry-run"]) == 0
    assert "auto is bayes-latent.\nExpected time" in capsys.readouterr().out
