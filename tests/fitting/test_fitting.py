"""`lrs.fit` as users call it."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import lrs
from lrs.core.numerics.distributions import Random
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs.paper.moves.factors import FactorPrior
from lrs.paper.priors import hiw
from lrs.paper.scatter import Data
from lrs.paper.start import chain_at, find_decomposition

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")
RAW = {"center": False, "standardize": False}
SAMPLERS = [method for method, estimator in ESTIMATORS.items() if estimator.sampler]


def simulate(rng, n, q, variances, block=1):
    directions = np.linalg.qr(rng.normal(size=(q, len(variances))))[0]
    residual = block_diag(*[0.7 * np.ones((block, block)) + 0.3 * np.eye(block)] * (q // block))
    covariance = directions * variances @ directions.T + residual
    return rng.multivariate_normal(np.zeros(q), covariance, n), covariance, residual


def test_the_sample_covariance_has_the_usual_divisors(rng):
    y = rng.normal(3, 2, size=(9, 4))
    np.testing.assert_allclose(lrs.fit(y, "sample").covariance, np.cov(y.T))
    np.testing.assert_allclose(lrs.fit(y, "sample", center=False).covariance, y.T @ y / 9)


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_fit_is_coherent_and_repeatable(method, rng):
    y = simulate(rng, 40, 8, [20])[0]
    fit, again, other = (lrs.fit(y, method, draws=60, burn_in=30, chains=2, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(fit.covariance, again.covariance)
    assert not np.array_equal(fit.covariance, other.covariance)
    np.testing.assert_allclose(fit.covariance, fit.low_rank + fit.residual, atol=1e-12)
    assert np.linalg.eigvalsh(fit.residual)[0] > 0
    assert fit.loadings.shape == (8, fit.rank)
    assert fit.traces["rank"].shape == (2, 60)
    assert not np.array_equal(*fit.traces["log_likelihood"])
    assert not fit.support.diagonal().any()
    assert (fit.covariance_sd > 0).all()


@pytest.mark.parametrize("method", SAMPLERS)
def test_max_rank_zero_means_no_factors(method, rng):
    fit = lrs.fit(simulate(rng, 30, 5, [20])[0], method, draws=20, burn_in=0, max_rank=0)
    assert (fit.rank, fit.loadings.shape, fit.low_rank.any()) == (0, (5, 0), False)


@pytest.mark.parametrize(("variances", "block"), [([], 5), ([20] * 2, 1), ([20] * 5, 4), ([25] * 2, 10)])
def test_the_start_finds_the_rank_among_shuffled_variables(variances, block, rng):
    def found():
        y = rng.permutation(simulate(rng, 100, 100, variances, block)[0], axis=1)
        return len(find_decomposition(Data.from_rows(y, 10), 10).loadings)

    # At a success rate of 95%, three misses in six come once in 450 runs.
    assert sum(found() == len(variances) for _ in range(6)) >= 4


@pytest.mark.parametrize("start_rank", [0, 10])
def test_a_chain_reaches_the_rank_from_either_end(start_rank, rng):
    fit = lrs.fit(simulate(rng, 200, 20, [15] * 3)[0], "bayes", draws=1500, burn_in=1000, start_rank=start_rank, **RAW)
    assert fit.details["start_ranks"] == [start_rank]
    assert fit.rank == 3


def test_the_start_seldom_takes_a_large_block_for_a_factor(rng):
    def found():
        return len(find_decomposition(Data.from_rows(simulate(rng, 50, 60, [9.6] * 3, 10)[0], 10), 10).loadings)

    # At a success rate of 80%, fewer than nine in eighteen come once in 1,100 runs.
    assert sum(found() == 3 for _ in range(18)) >= 9


def test_a_chain_from_rank_zero_finds_weak_factors_at_once(rng):
    fits = [
        lrs.fit(simulate(rng, 50, 100, [8] * 3)[0], "bayes", draws=20, burn_in=0, start_rank=0, **RAW) for _ in range(6)
    ]
    assert [fit.details["start_ranks"] for fit in fits] == [[0]] * 6
    assert sum(fit.rank >= 2 for fit in fits) >= 4


def test_a_graph_has_grown_its_edges_before_the_factors_move(rng):
    y, _, residual = simulate(rng, 300, 30, [8], block=5)
    data, settings = Data.from_rows(y, 10), Settings()
    given = data, FactorPrior.from_settings(settings, 30), hiw.residual_prior(settings, 30), Random.from_seed(0)
    chain = chain_at(find_decomposition(data, 10), *given)
    assert chain.iteration == 0
    assert chain.residual.pattern()[np.triu(residual, 1) != 0].mean() > 0.7


def test_updates_that_rounding_undid_are_warned_of(rng, monkeypatch):
    def spoil(stream, matrix, *others):
        matrix[0, 0] = -1.0
        return 1.0

    y = rng.normal(size=(30, 3))
    assert not any("undone" in message for message in lrs.fit(y, "bayes", draws=8, burn_in=2).warnings)
    monkeypatch.setattr("lrs.paper.moves.column.sweep", spoil)
    with pytest.warns(lrs.FitWarning, match="20 of 20 updates of S were undone"):
        fit = lrs.fit(y, "bayes", draws=8, burn_in=2, chains=2)
    assert fit.details["acceptance"]["sweeps"] == 0
    assert np.linalg.eigvalsh(fit.residual)[0] > 0


def test_rank_moves_are_local_only_where_the_residual_has_structure(rng):
    def moves(block, **settings):
        y = simulate(rng, 100, 40, [30], block)[0]
        return lrs.fit(y, "bayes", draws=5, burn_in=0, **RAW, **settings).details["rank_moves"]

    assert moves(1) == moves(4, rank_moves="free") == moves(4, start_rank=1) == ["free"]
    assert moves(4) == moves(1, rank_moves="local") == ["local"]


def test_a_rank_at_its_limit_and_a_rank_that_never_moved_are_warned_of(rng):
    with pytest.warns(lrs.FitWarning) as caught:
        lrs.fit(simulate(rng, 100, 30, [60] * 3)[0], "bayes", draws=20, burn_in=0, max_rank=1, **RAW)
    messages = " ".join(str(warning.message) for warning in caught)
    assert "raise max_rank" in messages
    assert "never left its start" in messages


def test_adaptive_beats_bayes_on_a_random_effect_with_blocks(rng):
    residual = simulate(rng, 1, 30, [], block=5)[2]
    gains = []
    for _ in range(8):
        y = rng.multivariate_normal(np.zeros(30), 0.5 + residual, 80)
        bayes, ours = (lrs.fit(y, method, draws=300, burn_in=200, **RAW) for method in ("bayes", "adaptive"))
        assert sum(ours.details["weights"].values()) == pytest.approx(1)
        gains.append(np.linalg.norm(bayes.residual - residual) - np.linalg.norm(ours.residual - residual))
    assert np.mean(gains) > 0


@pytest.mark.parametrize(
    ("method", "settings", "moves"),
    [
        ("bayes", {}, {"births", "deaths", "indicator flips", "sweeps"}),
        ("bayes", {"rank_moves": "local", "start_rank": 1, "draws": 1000}, {"births", "deaths", "sweeps"}),
        ("bayes-glasso", {"max_rank": 0, "kernel": "elementwise"}, {"element-wise proposals", "sweeps"}),
        ("bayes-hiw", {"max_rank": 0, "chains": 2}, {"graph toggles"}),
    ],
)
def test_a_fit_reports_the_acceptance_of_the_moves_that_it_proposed(method, settings, moves, rng):
    rates = lrs.fit(simulate(rng, 40, 6, [20])[0], method, **{"draws": 200, "burn_in": 0} | settings).details[
        "acceptance"
    ]
    assert set(rates) == moves
    assert all(type(rate) is float and 0 <= rate <= 1 for rate in rates.values())
    assert rates.get("sweeps", 1) == 1 and rates.get("element-wise proposals", 1) > 0.9


def test_acceptance_rates_agree_with_the_traces(rng):
    """With one proposal an iteration, each acceptance is a step in a trace. The first is not seen there."""
    y, short = rng.normal(size=(6, 3)), {"draws": 500, "burn_in": 0}
    fit = lrs.fit(y, "bayes-hiw", max_rank=0, graph_moves=1, **short)
    steps = np.count_nonzero(np.diff(fit.traces["pairs"]))
    assert steps > 10 and round(500 * fit.details["acceptance"]["graph toggles"]) - steps in (0, 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"drwas": 5}, "did you mean 'draws'"),
        ({"draws": 0}, "draws = 0"),
        ({"draws": True}, "expected a number"),
        ({"fdr": 1.5}, "fdr = 1.5"),
        ({"start_rank": 11}, "above max_rank"),
        ({"method": "bayes_hiw"}, "did you mean 'bayes-hiw'"),
    ],
)
def test_a_bad_setting_is_named(settings, message, rng):
    with pytest.raises(lrs.InputError, match=message):
        lrs.fit(rng.normal(size=(10, 3)), **settings)


def test_a_setting_that_the_method_does_not_read_is_warned_of(rng):
    with pytest.warns(lrs.FitWarning, match="sample does not use rank"):
        lrs.fit(rng.normal(size=(30, 3)), "sample", rank=1)


@pytest.mark.parametrize(
    "error",
    [np.linalg.LinAlgError("2-th leading minor"), ZeroDivisionError(), RuntimeError("Factor is exactly singular")],
)
def test_a_numerical_error_becomes_one_line(rng, monkeypatch, error):
    def fail(*arguments):
        raise error

    monkeypatch.setattr("lrs.paper.sample.fit", fail)
    with pytest.raises(lrs.InputError, match=f"'Sample' broke down numerically .{type(error).__name__}"):
        lrs.fit(rng.normal(size=(30, 3)), "sample")


@pytest.mark.parametrize("call", [lrs.fit, lrs.compare])
def test_settings_that_the_method_refuses_are_refused_in_python(rng, call):
    with pytest.raises(lrs.InputError, match="kernel 'printed'"):
        call(rng.normal(size=(30, 3)), "bayes", kernel="printed", rank_moves="local")
