"""Rotations, associations and modules."""

from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lrs
from lrs.analysis.rotation import rotate
from lrs.core.fit import off_diagonal_support, undecomposed
from tests.result.made_up import as_dense, factored_fit

LOADINGS = np.transpose(
    [
        [0.62, 0.71, 0.55, 0.48, 0.66, 0.59, 0.41, 0.37],
        [0.45, 0.38, 0.31, -0.52, -0.44, -0.12, 0.08, -0.05],
        [-0.12, 0.05, -0.2, -0.21, -0.1, 0.47, 0.58, 0.33],
    ]
)
# From R's varimax(L, eps = 1e-14) and GPArotation 2022.10-2's oblimin(L, eps = 1e-8): columns 1, 3, and minus 2.
FROM_R = {
    "varimax": [
        [0.75713, 0.71800, 0.64315, 0.05372, 0.19375, 0.17294, 0.14604, 0.11371],
        [0.15919, 0.35476, 0.06286, 0.06243, 0.23927, 0.69527, 0.69926, 0.46596],
        [0.05206, 0.09813, 0.14495, 0.73356, 0.73784, 0.26474, -0.02468, 0.13509],
    ],
    "oblimin": [
        [0.79888, 0.71053, 0.68058, -0.04477, 0.07403, 0.01842, 0.02402, 0.01521],
        [-0.03433, 0.18326, -0.12393, -0.05853, 0.09745, 0.67532, 0.73128, 0.45967],
        [-0.03473, -0.00312, 0.08481, 0.76439, 0.73656, 0.18922, -0.11487, 0.08223],
    ],
}


def fit_with(loadings, rng):
    low_rank, q = loadings @ loadings.T, len(loadings)
    residual = np.diag(1 - np.diag(low_rank))
    fit = lrs.Fit(low_rank + residual, low_rank, residual, loadings.shape[1], loadings, np.zeros((q, q), dtype=bool))
    return fit.rescaled(10 ** rng.uniform(-3, 3, q))


@pytest.mark.parametrize("method", FROM_R)
def test_rotations_match_r_in_any_units_and_from_any_start(method, rng):
    for start in (np.eye(3), stats.ortho_group.rvs(3, random_state=rng)):
        np.testing.assert_allclose(
            fit_with(LOADINGS @ start, rng).rotated_loadings(method).T, FROM_R[method], atol=3e-5
        )


def test_oblimin_keeps_the_low_rank_part_and_correlates_as_in_r():
    found = rotate(LOADINGS, "oblimin")
    np.testing.assert_allclose(found.correlations[np.triu_indices(3, 1)], [0.43842, 0.28804, 0.30630], atol=3e-5)
    np.testing.assert_allclose(found.loadings @ found.correlations @ found.loadings.T, LOADINGS @ LOADINGS.T)


@pytest.mark.parametrize("method", FROM_R)
def test_rotations_of_few_factors_and_of_a_symmetric_start(method, rng):
    assert undecomposed(np.eye(3)).rotated_loadings(method).shape == (3, 0)
    np.testing.assert_allclose(fit_with(-LOADINGS[:, :1], rng).rotated_loadings(method), LOADINGS[:, :1])
    simple = np.array([[0.7, 0], [0.7, 0], [0.7, 0], [0, 0.6], [0, 0.6], [0, 0.6], [0, 0]])
    for angle in (np.pi / 4, 0.5):  # the first is the worst rotation, where the gradient vanishes
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        np.testing.assert_allclose(fit_with(simple @ turn, rng).rotated_loadings(method), simple, atol=1e-4)
    with pytest.raises(lrs.InputError, match="did you mean 'varimax'"):
        undecomposed(np.eye(3)).rotated_loadings("varmax")


def test_associations_match_scipy_and_go_by_index(rng):
    fit, ids = factored_fit(rng, 6), [f"s{i}" for i in range(30)]
    rows = pd.DataFrame(rng.normal(size=(30, 6)), ids, fit.names)
    frame = pd.DataFrame({"age": rng.normal(size=30), "site": list("abc") * 10, "id": ids, "one": 1.0}, ids)
    frame.loc["s0", ["age", "site"]] = np.nan
    table = fit.associations(rows, frame.iloc[::-1]).set_index(["factor", "annotation"])
    scores, known = fit.scores(rows)[1:, 1], frame.iloc[1:]
    line = stats.linregress(known.age, scores)
    assert table.loc[2, "age"].tolist() == pytest.approx([line.rvalue**2, line.pvalue])
    assert table.p_value[2, "site"] == pytest.approx(stats.f_oneway(*(scores[known.site == s] for s in "abc")).pvalue)
    assert table.loc[[(1, "id"), (1, "one")]].isna().all(axis=None)
    assert undecomposed(np.eye(6)).associations(rows, frame).empty


@pytest.mark.filterwarnings("ignore::lrs.FitWarning")
def test_associations_allow_for_what_the_covariates_took(rng):
    rows = rng.normal(size=(100, 1)) + rng.normal(size=(100, 12))
    patients = pd.DataFrame({"patient": [f"p{i // 2}" for i in range(100)]})
    fit = lrs.fit(rows, "factor-analysis", max_rank=1, covariates=patients)
    treated = rng.permuted(np.tile([0, 1], (50, 1)), axis=1).ravel()
    frame = patients.assign(dose=treated, arm=np.array(["a", "b"])[treated], age=rng.normal(size=50).repeat(2))
    frame.loc[:1, "dose"] = np.nan
    found, scores = fit.associations(rows, frame).set_index("annotation"), fit.scores(rows, patients)[:, 0]
    after, before = scores[treated == 1], scores[treated == 0]
    assert found.p_value["arm"] == pytest.approx(stats.ttest_rel(after, before).pvalue)
    assert found.p_value["dose"] == pytest.approx(stats.ttest_rel(after[1:], before[1:]).pvalue)
    assert found.loc[["patient", "age"], ["r_squared", "p_value"]].to_numpy().tolist() == [[0, 1]] * 2


@pytest.mark.parametrize("method", FROM_R)
def test_a_rotated_factor_follows_what_drives_its_variables(method, rng):
    pattern, drivers = np.array(FROM_R["oblimin"]).T, rng.normal(size=(400, 3))
    fit = fit_with(LOADINGS, rng)
    rows = drivers @ pattern.T * np.sqrt(fit.variances())
    shares = fit.associations(rows, drivers, rotation=method).r_squared.to_numpy().reshape(3, 3)
    assert np.diag(shares).min() > 0.8


def test_modules_split_joined_groups_and_leave_out_lone_variables(rng):
    groups = rng.permutation(np.repeat([1, 2, 0], [6, 4, 2]))
    matrix = 0.4 * ((groups[:, None] == groups) & (groups > 0))
    i, j = np.argmax(groups == 1), np.argmax(groups == 2)
    matrix[i, j] = matrix[j, i] = -0.2
    np.fill_diagonal(matrix, 1.0)
    table = undecomposed(matrix).modules()
    assert table.module.tolist() == groups.tolist()
    assert table.degree.tolist() == off_diagonal_support(matrix).sum(axis=0).tolist()
    np.testing.assert_allclose(table.strength, np.abs(matrix).sum(axis=0) - 1)
    assert not undecomposed(np.eye(3)).modules().iloc[:, 1:].any(axis=None)


def test_graphml_has_the_modules_and_its_own_data_first(rng, tmp_path):
    fit = as_dense(factored_fit(rng, 40, group=10))
    fit.to_graphml(tmp_path / "edges.graphml")
    graph = nx.read_graphml(tmp_path / "edges.graphml")
    nodes = pd.DataFrame(dict(graph.nodes).values()).rename(columns={"name": "variable"})
    pd.testing.assert_frame_equal(nodes, fit.modules())
    first = ElementTree.parse(tmp_path / "edges.graphml").getroot()[-1][0]
    assert first.tag.endswith("data") and int(first.text) == graph.graph["selected_pairs"] == fit.pair_count
