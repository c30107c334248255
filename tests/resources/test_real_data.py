import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from resources import real_data

SHARED = Path(__file__).parents[3] / "shared" / "real"


def test_fred_series_are_transformed_by_their_codes(tmp_path):
    rdata = pytest.importorskip("rdata", reason="the real-data extra is not installed")
    expected = {
        "none": [8, 4],
        "1st-diff": [6, -4],
        "2nd-diff": [5, -10],
        "log": np.log([8, 4]),
        "log-diff": np.log([4, 0.5]),
        "log-2nd-diff": np.log([2, 0.125]),
        "pct-ch-diff": [2, -3.5],
    }
    levels = pd.DataFrame({code: [1.0, 2.0, 8.0, 4.0] for code in expected} | {"late": [np.nan, np.nan, 1.0, 3.0]})
    levels["none"] = levels["none"].astype("Int32")
    rdata.write_rda(tmp_path / "fred_md.rda", {"fred_md": levels})
    lines = ["variable,fred_md,fred_qd", *(f"{code},{code}," for code in expected), "late,1st-diff,", "other,,log"]
    (tmp_path / "fred_trans.csv").write_text("\n".join(lines))

    class Local:
        def download_bvar_file(self, path):
            return (tmp_path / Path(path).name).read_bytes()

    pd.testing.assert_frame_equal(
        real_data.load_fredmd(Local(), gaps=False), pd.DataFrame(expected, index=[2, 3], dtype=float)
    )
    np.testing.assert_array_equal(real_data.load_fredmd(Local(), gaps=True)["late"], [np.nan, 2])


def test_a_set_is_made_verified_and_credited_and_a_changed_value_is_noticed(tmp_path, capsys):
    pytest.importorskip("sklearn", reason="the peers extra is not installed")
    arguments = ["breast", "--out", str(tmp_path)]
    assert real_data.main(arguments) == 0 and "Wolberg" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "breast.csv.gz")
    table.iloc[5, 0] += 1e-5
    table.to_csv(tmp_path / "breast.csv.gz", index=False)
    assert real_data.main(arguments) == 1 and "does not hold the published values" in capsys.readouterr().err


def test_failures_are_named_one_by_one_and_leave_no_file(tmp_path, capsys, monkeypatch):
    wrong = replace(real_data.DATASETS["breast"], make=lambda sources: pd.DataFrame(np.eye(2)))
    monkeypatch.setitem(real_data.DATASETS, "breast", wrong)
    assert real_data.main(["stocks", "breast", "--out", str(tmp_path), "--debs", str(tmp_path)]) == 1
    missing, different = capsys.readouterr().err.splitlines()
    assert "apt-get download r-cran-huge" in missing and "does not hold the published values" in different
    assert not any(tmp_path.iterdir())


@pytest.mark.skipif(not SHARED.is_dir(), reason="there is no copy of the data sets in ../shared/real")
def test_copies_of_the_files_stand_in_for_the_packages(tmp_path):
    names = ["fredmd", "fredmd_gaps", "metabolites_gaps"]
    for name in names:
        shutil.copyfile(SHARED / f"{name}.csv.gz", tmp_path / f"{name}.csv.gz")
    assert real_data.main([*names, "--out", str(tmp_path)]) == 0
