"""Missing values in the paper's samplers: the moves are exact, and whole fits are right where simple remedies fail."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import lrs
from lrs.core.numerics.distributions import Random
from lrs.missing.missing_values import MissingValues
from lrs.missing.start import start_with_missing_values
from tests.paper import bridge, oracle
from tests.paper.test_joint import ADAPTIVE, MAX_Z, PAPER, RUNS, prior_draws, summaries, z_scores

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")
SAMPLERS = ["bayes", "bayes-hiw", "bayes-glasso", "adaptive"]
STEPS = 12


def random_covariance(rng, q):
    root = rng.normal(size=(q, q + 2))
    return root @ root.T


def test_the_mean_and_the_missing_values_have_their_exact_law_given_the_covariance(rng, stream):
    """Under a flat prior they are jointly Gaussian, since each row's deviation is linear in them."""
    covariance, rows = random_covariance(rng, 3), 3 + rng.normal(size=(8, 3))
    rows[[0, 1, 2, 2, 3], [0, 0, 0, 2, 1]] = np.nan
    start = MissingValues.from_rows(rows, True, 0)
    known = np.vstack([start.filled, start.whole]).ravel()
    design = np.hstack([-np.tile(np.eye(3), (8, 1)), np.eye(24)[:, np.flatnonzero(start.missing)]])
    weighted = design.T @ np.kron(np.eye(8), np.linalg.inv(covariance))
    whiten, centre = np.linalg.cholesky(weighted @ design), -np.linalg.solve(weighted @ design, weighted @ known)
    completion, draws = start, []
    for _ in range(8_100):
        completion = completion.redraw(covariance, stream)
        draws.append(np.append(completion.mean, completion.filled[completion.missing]))
    white = (np.array(draws[100:]) - centre) @ whiten
    moments = np.hstack([white, (white[:, :, None] * white[:, None] - np.eye(8)).reshape(-1, 64)])
    batches = moments.reshape(100, 80, -1).mean(axis=1)
    assert np.abs(batches.mean(axis=0) / batches.std(axis=0, ddof=1) * 10).max() < MAX_Z
    np.testing.assert_array_equal(completion.filled[~completion.missing], start.filled[~start.missing])


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("n", [9, 60])
def test_what_a_completion_reports(n, center, rng, stream):
    covariance, rows = random_covariance(rng, 20), rng.normal(size=(n, 20))
    rows[1:][rng.random((n - 1, 20)) < 0.5] = np.nan
    completion = MissingValues.from_rows(rows, center, 2).redraw(covariance, stream)
    densities = [
        multivariate_normal(completion.mean[seen], covariance[np.ix_(seen, seen)]).logpdf(row[seen])
        for row, seen in zip(rows, ~np.isnan(rows), strict=True)
    ]
    assert completion.log_likelihood == pytest.approx(sum(densities))
    completed = np.vstack([completion.whole, completion.filled])
    completed -= center * completed.mean(axis=0)
    np.testing.assert_allclose(completion.data.columns @ completion.data.columns.T, completed.T @ completed, atol=1e-8)
    assert (completion.data.n, completion.mean.any()) == (n - center, center)


def entries_to_hide(y, center, rng):
    """Which entries of q x n data to hide. The first row stays whole, so that the mean has a proper posterior."""
    hidden = rng.random(y.shape) < 0.4
    if not center:  # A rule that reads the values would not be the same at every mean.
        hidden[0], hidden[2] = False, y[0] > 0
    hidden[:, 0] = False
    return hidden.T


def row_summaries(draws):
    y = draws["y"]
    return summaries(draws) | {"mean": y[:, -1].mean(axis=1), "product": np.mean(y[:, 0] * y[:, 2], axis=1)}


@pytest.mark.parametrize(
    ("model", "n", "center", "kernel"),
    [
        (PAPER[0], 4, True, "column"),
        (PAPER[0], 12, True, "printed"),
        (PAPER[1], 12, True, "column"),
        (PAPER[2], 11, False, "column"),
        (ADAPTIVE[2], 5, True, "column"),
    ],
    ids=lambda value: getattr(value, "residual", None),
)
def test_a_chain_with_missing_values_keeps_the_joint_law(model, n, center, kernel, rng):
    """Begun at the parameters and the hidden values that made its data, a chain is stationary from its first step.

    A flat prior cannot be drawn from. But it treats every mean alike, so the completed rows less the chain's mean must
    keep the law of rows of mean zero.
    """
    starts, exact = oracle.draw_prior(model, RUNS, rng), dict(prior_draws(model))
    exact["y"] = oracle.draw_data(exact, n, rng)
    priors, random, states = (
        bridge.priors_of(model, graph_moves=10, kernel=kernel),
        Random.from_seed(rng.integers(2**63)),
        [],
    )
    for run in range(RUNS):
        state = {name: values[run] for name, values in starts.items()}
        state["y"] = oracle.draw_data(state, n, rng)
        rows, hidden = state["y"].T + 2.0 * center, entries_to_hide(state["y"], center, rng)
        completion, incomplete = (
            MissingValues.from_rows(np.where(hidden, np.nan, rows), center, model.max_rank),
            hidden.any(axis=1),
        )
        chain = bridge.chain_at(model, priors, state, random, kernel, birth_period=3)
        chain.gaps = replace(completion, filled=rows[incomplete], missing=hidden[incomplete])
        chain.data = chain.gaps.data
        for _ in range(STEPS):
            chain.step()
            completed = np.vstack([chain.gaps.whole, chain.gaps.filled])
            states.append(bridge.state_of(chain) | {"y": (completed - chain.gaps.mean).T})
    sampled = row_summaries({name: np.array([state[name] for state in states]) for name in states[0]})
    name, z = max(z_scores(sampled, row_summaries(exact), STEPS).items(), key=lambda item: abs(item[1]))
    print(f"largest z: {z:.1f} for {name}")
    assert abs(z) < MAX_Z, f"z = {z:.1f} for {name}"
    assert np.mean(np.diff(sampled["product"].reshape(RUNS, STEPS)) != 0) > 0.8


@pytest.mark.parametrize("method", SAMPLERS)
def test_dropout_biases_the_simple_remedies_and_not_the_model(method, rng):
    """Subjects who score high at the first of four visits miss the last two."""
    n, units, truth = 2_000, np.array([1, 10, 0.1, 5]), 0.7 + 0.3 * np.eye(4)
    y = rng.multivariate_normal(np.zeros(4), truth, n)
    y[y[:, 0] > 0.3, 2:] = np.nan

    def errors(data, method, **settings):
        fit = lrs.fit(7 + data * units, method, draws=300, burn_in=100, max_rank=2, **settings)
        return np.abs((fit.mean - 7) / units).max(), np.abs(fit.covariance / np.outer(units, units) - truth).max()

    # The largest standard errors are 0.028 for a mean and 0.048 for a covariance.
    assert np.less(errors(y, method, missing="model"), (0.13, 0.22)).all()
    assert np.greater(errors(y, "sample", impute="mean"), (0.3, 0.4)).all()
    assert np.greater(errors(y[~np.isnan(y[:, 3])], "sample"), (0.3, 0.4)).all()


def test_the_start_is_not_weakened_by_the_missing_values(rng, stream):
    """Filling in means would leave 36% of each covariance."""
    y = rng.normal(size=(300, 1)) + rng.normal(size=(300, 12))
    start, _ = start_with_missing_values(np.where(rng.random(y.shape) < 0.4, np.nan, y), True, 3, None, stream)
    pairs = np.triu_indices(12, 1)
    assert len(start.loadings) == 1
    assert start.covariance[pairs].mean() == pytest.approx(np.cov(y.T)[pairs].mean(), rel=0.2)


@pytest.mark.parametrize("method", SAMPLERS)
def test_fits_repeat_and_complete_data_take_the_usual_path(method, rng):
    y = rng.normal(size=(20, 1)) + rng.normal(size=(20, 7))

    def fit(data, **settings):
        return lrs.fit(data, method, draws=20, burn_in=10, start_rank=1, folds=2, **settings)

    np.testing.assert_array_equal(fit(y).covariance, fit(y, missing="model").covariance)
    y[::3, 1] = y[2:, 4] = np.nan  # one variable is seen only twice
    first, again, other = (fit(y, missing="model", chains=2, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.covariance, again.covariance) and np.array_equal(first.mean, again.mean)
    assert not np.array_equal(first.mean, other.mean)
    assert np.linalg.eigvalsh(first.covariance)[0] > 0 and np.isfinite(first.traces["log_likelihood"]).all()
    assert not fit(y, missing="model", center=False).mean.any()
