"""Geweke's (2004) test of `bayes-latent`: alternating a step with fresh data must leave the prior as it is."""

import numpy as np
import pytest

from lrs.latent.rows import Rows
from tests.latent import bridge, oracle

Q, K, RUNS, STEPS, PRIOR_DRAWS = 4, 2, 200, 10, 30_000
MAX_Z = 5.0


def summarize(draws):
    precision, edges = draws["precision"], draws["components"] >= 0
    gram = draws["u"] @ draws["covariance"] @ oracle.transpose(draws["u"])
    sizes, local = np.count_nonzero(draws["signs"], axis=2), draws["v"][:, :, 1:]
    common = draws["v"][:, :, 0] / draws["common_means"][..., None]
    return {
        "memberships": sizes.sum(axis=1),
        "covered variables": draws["signs"].any(axis=1).sum(axis=1),
        "occupied columns": np.count_nonzero(sizes, axis=1),
        "listed local factors": np.sum(sizes > 2, axis=1),
        "agreement of signs": np.sum(draws["signs"].sum(axis=2) ** 2 - sizes, axis=1),
        "size of the entries": np.sum(local**2, axis=(1, 2, 3)),
        "entries of large local factors": np.sum(local[:, 0] ** 2 * (sizes > 2)[..., None], axis=(1, 2)),
        "memberships that differ": np.count_nonzero(draws["local_patterns"], axis=(1, 2)),
        "local factors in L": np.sum(sizes > 3, axis=1),
        "edges at members": np.sum(edges.sum(axis=1) * np.count_nonzero(draws["signs"], axis=1), axis=1),
        "common mean": np.log(draws["common_means"]).sum(axis=1),
        "common entries": common.sum(axis=(1, 2)),
        "variation of the common entries": np.sum((common - 1) ** 2, axis=(1, 2)),
        "tau": np.log(draws["tau"]).sum(axis=(1, 2)),
        "first strength": np.log(gram[:, 0, 0, 0]),
        "strength over tau": np.sum(np.einsum("dgcc->dgc", gram) / draws["tau"], axis=(1, 2)),
        "angle of the factors": gram[:, -1, 0, 1] ** 2 / gram[:, -1, 0, 0] / gram[:, -1, 1, 1],
        "determinant of P": np.linalg.slogdet(precision)[1].sum(axis=1),
        "first diagonal entry": precision[:, 0, 0, 0],
        "last variance": np.log(draws["covariance"][:, -1, -1, -1]),
        "edges": edges.sum(axis=(1, 2)),
        "largest degree": edges.sum(axis=1).max(axis=1),
        "size of the edges": np.sum(np.triu(precision, 1) ** 2, axis=(1, 2, 3)),
        "evenness": np.log(draws["evenness"]),
        "clustering": np.log(draws["clustering"]),
        "first weight of the slab": draws["slab_weights"][:, 0],
        "differing pairs": np.sum(edges & (draws["patterns"] > 0), axis=(1, 2)),
        "difference": np.sum(np.triu(precision[:, 0] - precision[:, -1], 1) ** 2, axis=(1, 2)),
    }


def assert_same_means(in_runs, in_prior):
    for name, values in in_runs.items():
        error = np.sqrt(values.reshape(RUNS, -1).mean(axis=1).var() / RUNS + in_prior[name].var() / len(in_prior[name]))
        z = (values.mean() - in_prior[name].mean()) / max(error, 1e-12)
        assert abs(z) < MAX_Z, f"z = {z:.1f} for {name}"


# With more than q + k rows the scores are drawn from a triangular factor of the data, and not from the rows.
# The column move is also tried alone, since the other moves would undo much of a fault in it.
@pytest.mark.parametrize(
    ("groups", "n", "move"), [(1, 3, "step"), (1, 12, "step"), (3, 8, "step"), (2, 1, "move_columns")]
)
def test_the_chain_keeps_the_joint_distribution(groups, n, move, rng, monkeypatch):
    if move == "move_columns":  # its proposal is far from exact only where factors are strong
        monkeypatch.setattr(bridge, "FACTORS", bridge.FACTORS._replace(min_scale=3.0, slope_start=10.0, max_scale=30.0))
    prior, states = bridge.draw_prior(rng, PRIOR_DRAWS, Q, K, groups), []
    for run in range(RUNS):
        state = {name: values[run] for name, values in prior.items()}
        for step in range(STEPS):
            rows = [bridge.create_gaussian_rows(each) for each in oracle.draw_rows(rng, state["covariance"], n)]
            chain = bridge.create_chain(state, rows, rng)
            chain.iteration = 2 + step % 3  # a third of the steps draw the hyperparameters
            if move == "step":
                chain.step(rows=False)  # they have a test of their own
            else:
                chain.move_columns()
            states.append(state := bridge.get_state(chain))
    assert_same_means(summarize({name: np.array([each[name] for each in states]) for name in prior}), summarize(prior))


def test_the_moves_of_the_rows_keep_the_joint_distribution(rng):
    """Given Sigma: the mean, a covariate's effects, the missing values, nu and the weights."""
    n, terms = 6, np.column_stack([np.ones(6), rng.normal(size=6)])
    covariance, missing = 0.6 + np.diag([0.2, 1.0, 3.0]), np.add.outer(range(n), range(3)) % 3 == 0
    missing[0, 1], random = True, bridge.Random.from_seed(rng.integers(2**63))

    def draw_values(coefficients, weights):
        return terms @ coefficients + oracle.draw_rows(rng, covariance, n) / np.sqrt(weights)[:, None]

    def draw_prior():
        coefficients, degrees = rng.normal(size=(2, 3)), rng.choice(bridge.DEGREES_OF_FREEDOM)
        weights = rng.chisquare(degrees, n) / degrees
        return coefficients, degrees, weights, draw_values(coefficients, weights)

    def summary(coefficients, degrees, weights, values):
        errors = (values - terms @ coefficients) * np.sqrt(weights)[:, None]
        products = (
            errors[0, 0] * errors[0, 2],
            errors[0, 1] ** 2,
            np.sum(errors**2),
            coefficients[0, 0] * errors[:, 0].sum(),
        )
        return [*products, np.sum(coefficients**2), np.log(degrees), np.log(weights).mean(), np.abs(np.log(weights[0]))]

    summaries = []
    for _ in range(RUNS):
        coefficients, _, weights, _ = draw_prior()
        for _ in range(STEPS):
            rows = Rows(
                np.where(missing, np.nan, values := draw_values(coefficients, weights)),
                terms,
                bridge.DEGREES_OF_FREEDOM,
            )
            rows.values, rows.weights = values, weights
            rows.draw(random, covariance)
            coefficients, weights = rows.coefficients, rows.weights
            summaries.append(summary(coefficients, rows.degrees_of_freedom, weights, rows.values))
    expected = [summary(*draw_prior()) for _ in range(5_000)]
    assert_same_means(*(dict(enumerate(np.transpose(each))) for each in (summaries, expected)))
