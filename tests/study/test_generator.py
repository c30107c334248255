import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from lrs.core.errors import InputError
from lrs_study.config.schema import build_study
from lrs_study.simulation.generator import hash_generator
from lrs_study.simulation.simulate import simulate
from lrs_study.simulation.user_parts import load_user_parts

SOURCE = """
import numpy as np

def chain(q, n, rng, rho=0.5):
    factors = rng.standard_normal((q, 2))
    return {"residual": rho ** abs(np.arange(q)[:, None] - np.arange(q)), "low_rank": factors @ factors.T}

def with_rows(q, n, rng):
    return {"residual": np.diag(np.arange(1.0, q + 1)), "rows": np.tile(np.arange(1, q + 1), (n, 1))}

def faulty(q, n, rng, text):
    return eval(text, {"np": np, "I": np.eye(q)})

def ridge(rows, penalty=1, rho=None): ...
"""


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("make.py").write_text(SOURCE)


def build_cells(function="chain", **keys):
    defaults = {"q": 6, "n": 9, "generator": f"make.py:{function}", "estimators": "sample"}
    return build_study({"scenarios": {"own": defaults | keys}}).cells


def draw_replicate(cell, replicate=1):
    return simulate(load_user_parts(cell.recipe), cell.q, cell.n, cell.get_data_seed(replicate))


def test_a_generator_gives_a_seeded_truth_with_its_rank_and_graphs():
    (cell,) = build_cells()
    rows, truth = draw_replicate(cell)
    assert (rows.shape, truth.rank, truth.pair_count("precision"), truth.pair_count("covariance")) == ((9, 6), 2, 5, 15)
    assert np.array_equal(rows, draw_replicate(cell)[0]) and not np.allclose(
        truth.low_rank, draw_replicate(cell, 2)[1].low_rank
    )


def test_its_own_rows_are_shuffled_with_the_truth_and_contaminated():
    rows, truth = draw_replicate(build_cells("with_rows", shuffle=True, gaps={"share": 0.2}, impute="mean")[0])
    assert np.array_equal(np.nanmean(rows, axis=0), np.diag(truth.residual)) and truth.rank == 0
    assert np.isnan(rows).any() and (np.diff(np.diag(truth.residual)) < 0).any()
    with pytest.raises(InputError, match="drop `distribution`"):
        draw_replicate(build_cells("with_rows", distribution={"kind": "student_t", "df": 5})[0])


@pytest.mark.parametrize(
    ("keys", "branches"),
    [
        ({"sweep": {"options.rho": [0.3], "options.penalty": [2]}}, ("/options.rho=0.3", "/options.penalty=2")),
        ({"sweep": {"options": [{"rho": 0.3}]}, "options": {"penalty": 2}}, None),
        ({"options": {"rho": 0.3, "penalty": 2}}, ("", "")),
    ],
)
def test_the_generators_options_never_reach_an_estimator(keys, branches):
    (cell,) = build_cells(estimators="make.py:ridge", **keys)
    assert draw_replicate(cell)[1].residual[0, 1] == 0.3 and cell.estimators["ridge"].settings.options == {"penalty": 2}
    assert (cell.path_suffix, cell.estimators["ridge"].path_suffix) == (branches or ("/options=rho=0.3", ""))


def test_editing_the_generator_changes_its_hash():
    before = hash_generator(recipe := build_cells()[0].recipe)
    Path("make.py").write_text(SOURCE.replace("0.5", "0.6"))
    assert hash_generator(recipe) != before


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"function": "chian"}, "did you mean 'chain'"),
        ({"generator": "absent.py:f"}, "cannot be imported"),
        ({"function": "faulty"}, "missing a required argument: 'text'"),
        ({"options": {"roh": 1}}, "neither the generator nor an estimator takes 'roh'"),
        ({"sweep": {"options.roh": [1]}}, "takes 'roh'"),
        ({"options": {"q": 1}}, "multiple values for argument 'q'"),
        ({"residual": "identity"}, "drop low_rank and residual"),
        ({"q": 6_000}, "too large above 5,000"),
    ],
)
def test_an_error_is_found_before_any_job(keys, message):
    with pytest.raises(InputError, match=message):
        build_cells(**keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("I", "must be a dict .* got ndarray"),
        ("dict(residual=I, lowrank=I)", "got the keys .*lowrank"),
        ("dict(residual=I[:3, :3])", r"shape \(6, 6\)"),
        ("dict(residual=np.tri(6))", "not symmetric"),
        ("dict(residual=I * 0 + 1)", "not positive definite"),
        ("dict(residual=I, low_rank=-I)", "not positive semidefinite"),
        ("dict(residual=I, rows=np.ones((6, 9)))", r"`rows` .* shape \(9, 6\)"),
    ],
)
def test_an_invalid_result_is_rejected(text, message):
    with pytest.raises(InputError, match=message):
        draw_replicate(build_cells("faulty", options={"text": text})[0])


needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is optional, and Rscript is not on the PATH")


@needs_r
def test_a_generator_in_r_is_seeded_takes_its_options_and_is_checked():
    source = "chain <- function(q, n, rho) list(residual = toeplitz(rho^(1:q - 1)), rows = matrix(rnorm(n * q), n))"
    Path("make.R").write_text(source)
    (cell,) = build_cells(generator="make.R:chain", options={"rho": 0.3})
    rows, truth = draw_replicate(cell)
    assert rows.shape == (9, 6) and truth.residual[0, 1] == 0.3 and truth.pair_count("precision") == 5
    assert np.array_equal(rows, draw_replicate(cell)[0]) and not np.allclose(rows, draw_replicate(cell, 2)[0])
    with pytest.raises(InputError, match="neither the generator nor an estimator takes 'roh'"):
        build_cells(generator="make.R:chain", options={"roh": 0.3})
    before = hash_generator(cell.recipe)
    Path("make.R").write_text("chain <- function(q) diag(q)")
    assert hash_generator(cell.recipe) != before
    with pytest.raises(InputError, match="must take q and n"):
        build_cells(generator="make.R:chain")


@needs_r
def test_bdgraphs_simulator_keeps_its_graph_although_its_zeros_are_not_exact():
    if subprocess.run(["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'BDgraph')))"]).returncode:
        pytest.skip("the R package BDgraph is not installed")
    shipped = "workflow/rivals/bdgraph/simulate.R:draw"
    (cell,) = build_cells(q=50, n=100, generator=shipped, options={"graph": "scale-free"})
    assert draw_replicate(cell)[1].pair_count("precision") == 49  # a tree


def test_annotation_may_be_imported_only_for_type_checking():
    Path("typed.py").write_text(
        "from typing import TYPE_CHECKING\n"
        "import numpy as np\n"
        "if TYPE_CHECKING:\n"
        "    from numpy.random import Generator\n"
        "def generate(q: int, n: int, rng: Generator, variance: float = 1.0):\n"
        "    return {'residual': variance * np.eye(q)}\n"
    )
    (cell,) = build_cells(generator="typed.py:generate", options={"variance": 4.0})
    assert cell.recipe["generator"]["options"] == {"variance": 4.0}
    assert hash_generator(cell.recipe)
    draw_replicate(cell)
