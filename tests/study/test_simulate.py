import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lrs.core.fingerprint import reached_from
from lrs_study.config.schema import build_study, load_study
from lrs_study.simulation.simulate import simulate
from lrs_study.simulation.structures import RESIDUAL
from lrs_study.simulation.user_parts import load_user_parts

FACTORS = {"kind": "orthonormal", "variances": [5, 2]}
BLOCKS = {"kind": "blocks", "size": 4, "correlation": 0.7}
GRAPHS = [
    ({"kind": "identity"}, nx.empty_graph(12)),
    (BLOCKS, nx.disjoint_union_all([nx.complete_graph(4)] * 3)),
    ({"kind": "ar1", "correlation": -0.7}, nx.path_graph(12)),
    ({"kind": "ar1", "correlation": 0}, nx.empty_graph(12)),
    ({"kind": "banded", "correlations": [0, 0.4]}, nx.disjoint_union_all([nx.complete_graph(6)] * 2)),
    ({"kind": "cycle", "weight": 0.4}, nx.cycle_graph(12)),
    ({"kind": "grid", "weight": -0.2}, nx.grid_2d_graph(3, 4)),
    ({"kind": "grid", "weight": 0.2, "rows": 2}, nx.grid_2d_graph(2, 6)),
    ({"kind": "random_graph", "weight": 2, "probability": 1}, nx.complete_graph(12)),
    (
        {"kind": "edges", "weight": 0.3, "edges": [[1, 2], [12, 2]]},
        nx.disjoint_union(nx.path_graph(3), nx.empty_graph(9)),
    ),
]


def draw_replicate(q=12, n=20, seed=0, **parts):
    config = {"scenarios": {"mine": {"q": q, "n": n, **parts}}}
    (cell,) = load_study({"paper": False}, config).cells
    return simulate(load_user_parts(cell.recipe), q, n, seed)


def find_nonzero_pairs(matrix):
    return (np.abs(matrix) > 1e-10) & ~np.eye(len(matrix), dtype=bool)


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize(("residual", "graph"), GRAPHS)
def test_the_supports_are_those_of_the_matrices(residual, graph, shuffle):
    _, truth = draw_replicate(low_rank=FACTORS, residual=residual, shuffle=shuffle)
    assert np.linalg.eigvalsh(truth.residual)[0] > 0
    np.testing.assert_array_equal(truth.covariance, truth.covariance.T)
    np.testing.assert_array_equal(truth.covariance_support, find_nonzero_pairs(truth.residual))
    np.testing.assert_array_equal(truth.precision_support, find_nonzero_pairs(np.linalg.inv(truth.residual)))
    assert nx.is_isomorphic(nx.from_numpy_array(truth.precision_support), graph)


STRUCTURES = {
    "identity": {},
    "blocks": {"size": 4, "correlation": 0.6},
    "banded": {"correlations": [0.4, 0.2]},
    "ar1": {"correlation": 0.7},
    "cycle": {"weight": 0.45},
    "grid": {"weight": 0.24, "negative": 0.5},
    "clique_ring": {"weight": 0.3, "size": 3},
    "random_graph": {"weight": 0.4, "probability": 0.15, "negative": 0.5},
    "edges": {"weight": 0.4, "edges": [[1, 2], [2, 7], [9, 10]]},
    "scale_free": {"links": 1},
    "clustered": {"size": 4, "probability": 0.5},
    "random_dag": {},
}


@pytest.mark.parametrize("kind", sorted(RESIDUAL.keys() - {"file"}))
def test_every_structure_has_the_two_supports_of_its_matrices(kind):
    scenario = {"q": 12, "n": 5, "shuffle": True, "residual": {"kind": kind} | STRUCTURES[kind]}
    (cell,) = build_study({"scenarios": {"own": scenario}}).cells
    for seed in range(50):
        _, truth = simulate(cell.recipe, 12, 5, seed)
        precision = np.linalg.inv(truth.residual)
        np.testing.assert_array_equal(truth.precision_support, find_nonzero_pairs(precision))
        np.testing.assert_array_equal(truth.covariance_support, find_nonzero_pairs(truth.residual))


@pytest.mark.parametrize(
    ("residual", "has_its_shape"),
    [
        ("scale_free", lambda graph: graph.size() == 2 * 298 and max(dict(graph.degree).values()) > 20),
        ("clustered", lambda graph: all(a // 20 == b // 20 for a, b in graph.edges) and abs(graph.size() - 570) < 90),
        ("random_dag", lambda graph: graph.size() > 360 and nx.transitivity(graph) > 0.2),  # parents are joined
        ({"kind": "grid", "weight": 0.24, "negative": 0.5}, lambda graph: graph.size() == 565),
        ({"kind": "random_graph", "weight": 0.5, "probability": 0.01, "negative": 0.5}, lambda g: 360 < g.size() < 540),
    ],
)
def test_random_networks_have_their_shape_and_weights_of_both_signs(residual, has_its_shape, rng):
    _, truth = draw_replicate(q=300, residual=residual, seed=int(rng.integers(2**32)))
    precision = np.linalg.inv(truth.residual)
    np.testing.assert_array_equal(truth.precision_support, find_nonzero_pairs(precision))
    assert np.linalg.eigvalsh(precision)[0] > 0 and has_its_shape(nx.from_numpy_array(truth.precision_support))
    assert abs(np.sign(precision[truth.precision_support]).mean()) < 4 / np.sqrt(truth.pair_count("precision"))


def test_a_simulation_imports_nothing_that_fits_warns_or_reads_config():
    reached = reached_from("lrs_study.simulation.simulate")
    assert [name for name in reached if not name.startswith(("lrs.core", "lrs_study.simulation")) and "." in name] == []
    assert "lrs.core.settings" not in reached


@pytest.mark.parametrize(
    ("low_rank", "eigenvalues"),
    [
        ("none", []),
        (FACTORS, [2, 5]),
        (FACTORS | {"scale": "q/n"}, [1.2, 3]),
        (FACTORS | {"scale": "q"}, [24, 60]),
        (FACTORS | {"kind": "disjoint", "scale": 2}, [4, 10]),
        ({"kind": "constant", "value": 0.5, "negative": 0.25}, [6]),
    ],
)
def test_the_low_rank_part_has_the_given_eigenvalues(low_rank, eigenvalues):
    _, truth = draw_replicate(low_rank=low_rank)
    assert truth.rank == len(eigenvalues)
    np.testing.assert_allclose(np.linalg.eigvalsh(truth.low_rank), [0] * (12 - truth.rank) + eigenvalues, atol=1e-12)


def test_disjoint_factors_share_no_variable_and_constant_ones_take_both_signs():
    _, truth = draw_replicate(low_rank=FACTORS | {"kind": "disjoint"})
    np.testing.assert_array_equal(truth.low_rank != 0, np.kron(np.eye(2), np.ones((6, 6))))
    _, truth = draw_replicate(low_rank={"kind": "constant", "value": 1, "negative": 0.25})
    assert (truth.low_rank == -1).sum() == 2 * 3 * 9


def test_shuffling_reorders_both_parts_alike():
    plain, shuffled = (
        draw_replicate(low_rank=FACTORS, residual=BLOCKS, shuffle=shuffle)[1] for shuffle in (False, True)
    )
    assert not np.array_equal(plain.covariance_support, shuffled.covariance_support)
    np.testing.assert_allclose(np.linalg.eigvalsh(plain.covariance), np.linalg.eigvalsh(shuffled.covariance))


def test_model_6_has_60_edges_and_is_not_decomposable():
    cell = load_study().cells[-1]
    _, truth = simulate(cell.recipe, cell.q, cell.n, 0)
    graph = nx.from_numpy_array(truth.precision_support)
    assert [len(clique) for clique in nx.find_cliques(graph)] == [4] * 10
    assert graph.number_of_edges() == 60 and not nx.is_chordal(graph)
    np.testing.assert_allclose(np.linalg.inv(truth.residual), np.eye(30) + 0.45 * truth.precision_support, atol=1e-12)


def test_parts_are_read_from_files_with_or_without_labels(tmp_path):
    _, original = draw_replicate(low_rank=FACTORS, residual={"kind": "cycle", "weight": 0.4})
    names = [f"gene {j}" for j in range(12)]
    pd.DataFrame(original.low_rank, names, names).to_csv(tmp_path / "L.csv", float_format="%.6f")
    np.savetxt(tmp_path / "S.txt", original.residual)
    _, truth = draw_replicate(
        low_rank={"kind": "file", "path": str(tmp_path / "L.csv")},
        residual={"kind": "file", "path": str(tmp_path / "S.txt")},
    )
    assert truth.rank == 2
    np.testing.assert_allclose(truth.covariance, original.covariance, atol=1e-5)
    np.testing.assert_array_equal(truth.precision_support, original.precision_support)


@pytest.mark.parametrize(
    ("distribution", "squared_distance"),
    [("gaussian", stats.chi2(12)), ({"kind": "student_t", "df": 5}, stats.f(12, 5, scale=12 * 3 / 5))],
)
def test_rows_follow_their_law_and_have_the_true_covariance(distribution, squared_distance):
    rows, truth = draw_replicate(n=20_000, low_rank=FACTORS, residual=BLOCKS, distribution=distribution)
    distances = np.sum(rows * np.linalg.solve(truth.covariance, rows.T).T, axis=1)
    assert stats.kstest(distances, squared_distance.cdf).pvalue > 1e-4
    products = rows[:, :, None] * rows[:, None, :]
    assert np.all(np.abs(products.mean(axis=0) - truth.covariance) < 5 * stats.sem(products, axis=0))
