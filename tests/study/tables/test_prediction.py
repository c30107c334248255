import json

import numpy as np
import pytest

from lrs.core.errors import InputError
from lrs_study.reporting import read_records
from lrs_study.tables.prediction import tabulate_held_out, tabulate_split_scores, tabulate_splits


@pytest.fixture
def held_out(tmp_path):
    densities = {
        "ledoit-wolf": [-11.0, -21.5, -30.5],
        "adaptive": [-10.5, -20.0, -30.0],
        "factor-analysis": [-9.0, -np.inf, -9.0],
    }
    for label, values in densities.items():
        (tmp_path / f"{label}.json").write_text(json.dumps({"log_density": values}))
    return [tmp_path / f"{label}.json" for label in densities], [("genes", label) for label in densities]


def test_held_out_rows_are_paired(held_out):
    records, names = read_records(held_out[0]), held_out[1]
    assert [row[2:] for row in tabulate_held_out(records, names).panels[0].rows] == [
        ["-21.00 (5.63)", "-0.83 (0.33)"],
        ["-20.17 (5.63)", "-"],
        ["-inf", "-inf"],
    ]


def test_a_damaged_record_is_named(held_out):
    held_out[0][1].write_text('{"log_density": [-1')
    with pytest.raises(InputError, match=r"adaptive\.json is damaged"):
        read_records(held_out[0])


def test_splits_are_compared_in_pairs():
    results = {"poet": [(-1, 2), (-5, 4)], "glasso": [(-2, 4), (-8, 8)], "sample": [(-np.inf, np.inf), (-1, 1)]}
    common = {"variables": 3, "test_rows": 4, "log_density_per_row": 0, "seconds": 1}
    records = [
        {
            "splits": [
                common | {"split": split, "log_density": density, "portfolio_variance": variance}
                for split, (density, variance) in enumerate(splits)
            ]
        }
        for splits in results.values()
    ]
    scores = tabulate_split_scores(records, [("returns", 5, label) for label in results], ["returns"]).data
    table = tabulate_splits(scores).data.set_index("estimator")
    columns = ["log_density", "se", "difference", "difference_se", "portfolio_ratio", "ratio_se"]
    assert table.loc["glasso", columns].tolist() == pytest.approx([-5, 3, -2, 1, 2, 0])
    assert table.loc["sample", "difference"] == -np.inf and set(table["rival"]) == {"poet"}
