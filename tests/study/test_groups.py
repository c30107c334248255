"""A scenario with groups: its truth, and the fit of the differences."""

import numpy as np
import pytest

from lrs.core.errors import InputError
from lrs.core.storage import load_fit, save_fit
from lrs_study.config.schema import build_study
from lrs_study.differences import fit_differences
from lrs_study.metrics import score_scenario
from lrs_study.simulation.simulate import get_group_annotations, simulate


def build_cell(groups, **keys):
    item = {"q": 10, "n": 900, "residual": {"kind": "cycle", "weight": 0.45}, "estimators": "sample", "groups": groups}
    return build_study({"scenarios": {"own": item | keys}}).cells[0]


def compute_partial_correlations(rows):
    precision = np.linalg.inv(rows.T @ rows)
    return precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))


@pytest.mark.parametrize("factor", [0, 0.5, -1, 3])
def test_the_true_pairs_are_those_whose_partial_correlations_differ_in_the_rows(factor):
    cell = build_cell({"shares": [2, 1, 1], "changes": 2, "factor": factor}, n=80_000, shuffle=True)
    rows, truth = simulate(cell.recipe, cell.q, cell.n, 0)
    groups = get_group_annotations(cell.recipe)["group"]
    assert np.unique(groups, return_counts=True)[1].tolist() == [40_000, 20_000, 20_000]
    ranges = np.ptp([compute_partial_correlations(rows[groups == name]) for name in "123"], axis=0)
    np.testing.assert_array_equal(ranges > 0.06, truth.precision_support)  # their errors are below 0.01
    assert 2 <= truth.pair_count("precision") <= 4


def test_each_group_has_its_own_factors():
    cell = build_cell({"changes": 0}, low_rank={"kind": "orthonormal", "variances": [100]})
    rows, truth = simulate(cell.recipe, cell.q, cell.n, 0)
    first, second = (np.linalg.svd(item, full_matrices=False)[2][0] for item in np.split(rows, 2))
    assert abs(first @ second) < 0.9 and truth.pair_count("precision") == 0


@pytest.mark.parametrize("method", ["sample", "glasso", "auto"])
def test_the_differences_are_stored_and_scored_as_a_fit(tmp_path, method):
    cell = build_cell({"changes": 3}, estimators=method, draws=50, burn_in=50, chains=1)
    rows, truth = simulate(cell.recipe, cell.q, cell.n, 0)
    groups, settings = get_group_annotations(cell.recipe)["group"], cell.estimators[method].settings
    save_fit(fit_differences(rows, groups, method, settings, 2**100), tmp_path / "fit.npz")
    scores = score_scenario(fit := load_fit(tmp_path / "fit.npz"), truth, cell.n)
    assert fit.seed == 2**100 and scores["true_pairs"] == 3 and scores["auroc"] > 0.95
    assert ("fn" in scores) == (method != "sample") and not scores.keys() & {"rank", "frobenius"}


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"changes": 1, "shares": [1]}, "shares"),
        ({"changes": 1, "factor": 1}, "changes no edge"),
        ({"changes": 1, "shares": [1, 1000]}, "the smallest group"),
        ({"chnges": 1}, "did you mean 'changes'"),
        ({"changes": 11}, "has only 10 edges"),
    ],
)
def test_an_error_is_named(groups, message):
    with pytest.raises(InputError, match=message):
        simulate(build_cell(groups).recipe, 10, 900, 0)
