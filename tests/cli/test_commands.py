import os
import pty
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import lrs
from lrs.cli import main
from lrs.cli.flags import READING, SETTINGS
from lrs.core.settings import Settings
from lrs.data.options import ReadOptions

NAMES = ["[bold]a", "b, c", ":smile:", "Größe"]
SAMPLE = ["fit", "data.csv", "--method", "sample"]


@pytest.fixture(autouse=True)
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).normal(size=(40, 4))
    values[:, 1] += 2 * values[:, 0]
    frame = pd.DataFrame(values, [f"s{i}" for i in range(40)], NAMES)
    frame.to_csv("data.csv")
    return frame


@pytest.fixture
def without_figure(monkeypatch):
    monkeypatch.setattr("lrs.analysis.figure.write_summary_figure", lambda fit, paths, note: None)
    monkeypatch.setattr("lrs.analysis.page.Picture.of", lambda figure, caption: caption)


def test_every_reading_option_is_a_flag():
    assert READING.keys() == ReadOptions.model_fields.keys()
    assert SETTINGS.keys() <= Settings.model_fields.keys()


def test_fit_reports_and_writes_what_the_library_gives(frame, capsys):
    assert (
        main(
            [
                "fit",
                "data.csv",
                "--method",
                "bayes",
                "--draws",
                "60",
                "--burn-in",
                "50",
                "--seed",
                "3",
                "--set",
                "a_tau=2e0",
            ]
        )
        == 0
    )
    with pytest.warns(lrs.FitWarning):
        expected = lrs.fit(frame, "bayes", draws=60, burn_in=50, seed=3, a_tau=2)
    written = pd.read_csv("data-bayes/covariance.csv", index_col=0)
    assert list(written.index) == list(written.columns) == NAMES
    np.testing.assert_allclose(written, expected.covariance, rtol=1e-12)
    assert lrs.load_fit("data-bayes/fit.npz").settings == expected.settings
    assert Path("data-bayes/summary.png").read_bytes().startswith(b"\x89PNG")
    out, err = capsys.readouterr()
    assert re.search(rf"n = 40 samples of q = 4 .*Expected time.*Rank: {expected.rank}", out, re.DOTALL)
    assert err.splitlines() == [f"Warning: {message}" for message in expected.warnings]


def test_gaps_scores_the_network_and_the_note_on_calibration(frame, without_figure, capsys):
    frame.iloc[2, 1] = np.nan
    frame.to_csv("data.csv")
    assert main(["fit", "data.csv", "--method", "lorec", "--impute", "mean", "--set", "folds=2", "--out", "out"]) == 0
    fit, scores = lrs.load_fit("out/fit.npz"), pd.read_csv("out/scores.csv", index_col="sample")
    assert list(scores.index) == list(frame.index)
    np.testing.assert_allclose(scores.to_numpy(float), fit.scores(frame))
    assert [name for _, name in nx.read_graphml("out/edges.graphml").nodes(data="name")] == NAMES
    assert main(["compare", "data.csv", "--methods", "sample", "--impute", "mean"]) == 0
    assert main([*SAMPLE, "--impute", "mean"]) == 0
    for text in (capsys.readouterr().out, Path("data-sample/summary.txt").read_text()):
        assert re.search("not calibrated.*auto", text)


def test_reading_flags_and_names_as_typed(without_figure, capsys):
    flags = ["--select", '"b, c",[bold]a', "--select", ":smile:", "--rename", ":smile:=z", "--drop-samples", "s1,s2"]
    assert main([*SAMPLE, *flags, "--drop-samples-where", "column 1=s3*"]) == 0
    assert lrs.load_fit("data-sample/fit.npz").variables == ("b, c", "[bold]a", "z")
    assert re.search(r"n = 27 samples of q = 3 .*b, c +\[bold\]a +0\.\d\d\n", capsys.readouterr().out, re.DOTALL)


def test_the_remedy_in_a_message_can_be_pasted(frame, capsys):
    frame.iloc[2, 1] = np.nan
    frame.to_csv("data.csv")
    assert main(SAMPLE) == 1
    for remedy in capsys.readouterr().err.partition("; use ")[2].split(" or "):
        assert main([*SAMPLE, "--dry-run", *shlex.split(remedy)]) == 0
    assert not Path("data-sample").exists()


def test_earlier_results_are_kept_unless_asked_and_never_mixed(without_figure, capsys):
    Path("out").mkdir()
    for name in ("inclusion.csv", "mine.txt"):
        Path("out", name).write_text("earlier")
    assert main([*SAMPLE, "--out", "out"]) == 1
    out, err = capsys.readouterr()
    assert (out, "--overwrite" in err, len(list(Path("out").iterdir()))) == ("", True, 2)
    assert main([*SAMPLE, "--out", "out", "--overwrite"]) == 0
    assert [Path("out", name).exists() for name in ("covariance.csv", "mine.txt", "inclusion.csv")] == [
        True,
        True,
        False,
    ]
    assert main(["fit", "out/covariance.csv", "--out", "out", "--overwrite"]) == 1


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_fault_while_writing_leaves_the_earlier_results_whole(without_figure, monkeypatch, fault):
    def fail(fit, paths, note):
        raise fault

    main(SAMPLE)
    before = {path: path.read_bytes() for path in Path("data-sample").iterdir()}
    monkeypatch.setattr("lrs.analysis.figure.write_summary_figure", fail)
    assert main([*SAMPLE, "--overwrite", "--no-center"]) == (1 if isinstance(fault, OSError) else 130)
    assert {path: path.read_bytes() for path in Path("data-sample").iterdir()} == before


def test_results_that_appear_during_the_fit_are_kept(without_figure):
    Path("rival.py").write_text(
        "import pathlib\ndef estimate(rows):\n"
        "    pathlib.Path('covariance.csv').write_text('rival')\n    return rows.T @ rows\n"
    )
    assert main(["fit", "data.csv", "--method", "rival.py:estimate", "--out", "."]) == 0
    assert Path("covariance.csv").read_text() == "rival"
    assert len(list(Path().glob("also-*/covariance.csv"))) == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--method", "bayse"], "did you mean 'bayes'"),
        (["--set", "kernl=column"], "did you mean 'kernel'"),
        (["--set", "kernel"], "NAME=VALUE"),
        (["--set", "seed=1"], "unknown setting 'seed'"),
        (["--draws", "5", "--set", "draws=6"], "twice"),
        (["--fdr", "nan"], "fdr"),
        (["--seed", "-1"], "seed"),
        (["--variables", "both"], "--variables both"),
        (["--out", "data.csv/results"], "cannot write in data.csv"),
    ],
)
def test_bad_flags_get_one_line_before_any_work(capsys, flags, words):
    assert main(["fit", "data.csv", *flags]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert words in err


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_stops_cleanly():
    Path("slow.py").write_text("import time\ndef estimate(rows):\n    time.sleep(600)\n")
    terminal, child_end = pty.openpty()
    command = [sys.executable, "-m", "lrs", "fit", "data.csv", "--method", "slow.py:estimate"]
    with subprocess.Popen(command, stdout=child_end, stderr=child_end, env=os.environ | {"TERM": "xterm"}) as child:
        os.close(child_end)
        shown = b""
        while b"Preparing" not in shown:
            shown += os.read(terminal, 4096)
        child.send_signal(signal.SIGINT)
        while b"Nothing was written" not in shown:
            shown += os.read(terminal, 4096)
    os.close(terminal)
    assert child.returncode == 130
    assert b"Traceback" not in shown
    assert b"\x1b[?25h" in shown  # the cursor is back
    assert not Path("data-estimate").exists()


@pytest.mark.parametrize("arguments", [[], ["--help"], ["-c2", "--config", "a=b c", "--", "run", "--version"]])
def test_run_gets_its_arguments_untouched(monkeypatch, arguments):
    received = []
    monkeypatch.setattr("lrs.cli.run.run", lambda given: received.append(given) or 7)
    assert (main(["run", *arguments]), received) == (7, [arguments])


def test_help_loads_no_numerical_library():
    code = "import sys, lrs.cli; lrs.cli.main(['fit', '--help']); assert 'numpy' not in sys.modules"
    assert "--top-variance" in subprocess.check_output([sys.executable, "-c", code], text=True, env={"COLUMNS": "120"})


def test_compare_prints_and_writes_the_librarys_table(frame, capsys):
    command = ["compare", "data.csv", "--methods", "bayes,bayes-glasso", "--no-evidence", "--out", "choice.csv"]
    assert main([*command, "--draws", "20", "--burn-in", "10", "--set", "folds=2"]) == 0
    expected = lrs.compare(frame, ("bayes", "bayes-glasso"), evidence=False, draws=20, burn_in=10, folds=2)
    pd.testing.assert_frame_equal(pd.read_csv("choice.csv"), expected)
    assert re.search(rf"bayes-glasso +{expected.cv_log_density[1]:.2f} +[\d.]+ +- +-\n", capsys.readouterr().out)
    assert main(command) == 1
    assert "--overwrite" in capsys.readouterr().err


def test_annotations_reach_the_fit_the_tables_and_the_report(frame, without_figure, capsys):
    known = pd.DataFrame({"batch": ["a", "b"] * 20, "age": [np.nan, *range(39)]}, frame.index)
    known.iloc[::-1].to_csv("samples.csv")
    command = ["fit", "data.csv", "--method", "poet", "--samples", "samples.csv", "--adjust", "age", "--out", "out"]
    assert main(command) == 0
    assert capsys.readouterr().err.count("'age' is missing in 1 of 40 rows") == 1
    with pytest.warns(lrs.FitWarning):
        fit = lrs.fit(frame, "poet", covariates=known[["age"]])
    tables = {"effects": fit.effects(), "modules": fit.modules(), "associations": fit.associations(frame, known)}
    for name, table in tables.items():
        pd.testing.assert_frame_equal(pd.read_csv(f"out/{name}.csv"), table)
    np.testing.assert_allclose(pd.read_csv("out/loadings_oblimin.csv", index_col=0), fit.rotated_loadings("oblimin"))
    assert shlex.join(["lrs", *command]) in Path("out/report.html").read_text()
    assert main([*command[:-4], "--out", "out", "--overwrite"]) == 0
    assert not Path("out/effects.csv").exists()


def test_default_method_is_auto_in_the_command_the_function_and_the_estimator(frame, without_figure, capsys):
    frame.iloc[2, 1] = np.nan
    frame.to_csv("data.csv")
    assert main(["fit", "data.csv", "--dry-run"]) == 0
    assert re.search("auto is bayes-latent.*if the chains disagree", capsys.readouterr().out, re.DOTALL)
    assert main(["fit", "data.csv", "--draws", "20", "--burn-in", "20", "--stored-draws", "7"]) == 0
    assert "if the chains disagree" not in capsys.readouterr().out
    with pytest.warns(lrs.FitWarning):
        fits = [lrs.fit(frame, draws=20, burn_in=20), lrs.LowRankSparseCovariance(draws=20, burn_in=20).fit(frame).fit_]
    stored_fit = lrs.load_fit("data-auto/fit.npz")
    assert stored_fit.get_draws("covariance").shape == (7, 4, 4) and Path("data-auto/local_factors.csv").exists()
    for fit in fits:
        assert fit.method == stored_fit.method == "bayes-latent"
        np.testing.assert_allclose(fit.covariance, stored_fit.covariance)


def test_a_dry_run_shortens_a_long_list_of_names(capsys):
    pd.DataFrame(np.random.default_rng(0).normal(size=(9, 300))).add_prefix("g").to_csv("data.csv", index=False)
    assert main([*SAMPLE, "--dry-run"]) == 0
    assert "g8, g9, ... (287 more), g297, g298, g299\n" in capsys.readouterr().out
