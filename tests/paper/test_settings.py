"""What `rank` and `kernel: printed` do to whole fits of the paper's samplers."""

import re

import numpy as np
import pytest

import lrs
from lrs.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")
SAMPLERS = [
    *((method, kernel) for method in ("bayes", "bayes-glasso") for kernel in ("column", "elementwise", "printed")),
    ("bayes-hiw", "column"),
    ("bayes-hiw", "printed"),
    ("adaptive", "column"),
]
SHORT = {"draws": 30, "burn_in": 20}


@pytest.fixture
def rows(rng):
    """One strong factor, so that no free chain would stay at rank 0 or 3."""
    return 2 * rng.normal(size=(40, 1)) + rng.normal(size=(40, 6))


@pytest.mark.parametrize(("rank", "has_missing"), [(0, False), (3, False), (3, True)])
@pytest.mark.parametrize(("method", "kernel"), SAMPLERS)
def test_every_draw_has_the_fixed_rank_and_no_warning_mentions_it(method, kernel, rank, has_missing, rows):
    if has_missing:
        rows[::5, 1] = np.nan
    fit = lrs.fit(rows, method, rank=rank, kernel=kernel, missing="model", **SHORT)
    assert fit.rank == rank == np.shape(fit.loadings)[1]
    assert (fit.traces["rank"] == rank).all() and fit.details["rank_moves"] == ["fixed"]
    assert np.linalg.matrix_rank(fit.low_rank) >= rank and fit.low_rank.any() == bool(rank)
    assert not {"births", "deaths", "indicator flips"} & set(fit.details["acceptance"])
    assert not [warning for warning in fit.warnings if re.search(r"(\b|_)rank(\b|_)", warning)]


def test_a_fixed_rank_may_exceed_the_default_limit_and_a_third_of_the_rows(rng):
    fit = lrs.fit(rng.normal(size=(20, 14)), "bayes", rank=12, **SHORT)
    assert fit.rank == 12 and np.linalg.eigvalsh(fit.covariance)[0] > 0


@pytest.mark.parametrize(
    ("method", "moves", "traced"),
    [
        ("bayes", {"element-wise proposals", "sweeps"}, "lambda"),
        ("bayes-glasso", {"element-wise proposals", "sweeps"}, "lambda"),
        ("bayes-hiw", {"graph toggles", "xi proposals"}, "xi"),
    ],
)
def test_the_printed_sampler_makes_only_the_papers_moves(method, moves, traced, rows):
    fit, again = (lrs.fit(rows, method, kernel="printed", start_rank=1, **SHORT) for _ in range(2))
    assert set(fit.details["acceptance"]) == {"indicator flips", *moves}
    assert np.ptp(fit.traces[traced]) > 0
    assert not [warning for warning in fit.warnings if "rank_moves" in warning]
    np.testing.assert_array_equal(fit.covariance, again.covariance)


def test_the_printed_sampler_changes_at_most_one_edge_in_an_iteration(rng):
    fit = lrs.fit(rng.normal(size=(10, 6)), "bayes-hiw", kernel="printed", rank=0, draws=300, burn_in=0)
    assert np.abs(np.diff(fit.traces["pairs"])).max() == 1


def test_the_printed_sampler_has_no_local_moves(rows):
    with pytest.raises(InputError, match="births and deaths"):
        lrs.fit(rows, "bayes", kernel="printed", rank_moves="local")


@pytest.mark.parametrize("kernel", ["elementwise", "printed"])
@pytest.mark.parametrize("method", ["bayes", "bayes-glasso"])
def test_the_papers_step_survives_a_copied_variable(method, kernel, rows):
    rows[:, 1] = rows[:, 0]
    fit = lrs.fit(rows, method, kernel=kernel, start_rank=1, draws=300, burn_in=300)
    assert np.isfinite(fit.covariance).all() and np.diag(fit.covariance) == pytest.approx(rows.var(axis=0), rel=2)
