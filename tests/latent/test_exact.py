"""The probabilities that a chain reports, against importance sampling from the oracle's prior."""

import numpy as np
import pytest

from tests.latent import bridge, oracle

Q, BATCHES, STEPS = 3, 20, 150
MAX_Z = 5.0
PAIRS = np.triu_indices(Q, 1)


def quantities(edges, differs, covariance):
    return np.concatenate([edges[..., *PAIRS], differs[..., *PAIRS], np.log(covariance[..., 0, :1, 0])], axis=-1)


@pytest.mark.parametrize(("groups", "n"), [(1, 8), (2, 3)])
def test_a_small_chain_reaches_the_posterior(groups, n, rng):
    prior = bridge.draw_prior(rng, 150_000, Q, 1, groups)
    rows = oracle.draw_rows(rng, np.array([0.6 + 0.5 * np.eye(Q), np.eye(Q)])[:groups], n)
    fit = np.einsum("dgij,gij->d", np.linalg.inv(prior["covariance"]), oracle.transpose(rows) @ rows)
    log_weights = -(fit + n * np.linalg.slogdet(prior["covariance"])[1].sum(axis=1)) / 2
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    edges = prior["components"] >= 0
    values = quantities(edges, edges & (prior["patterns"] > 0), prior["covariance"])
    expected = weights @ values

    start = rng.choice(len(weights), p=weights)
    chain = bridge.create_chain(
        {name: each[start] for name, each in prior.items()}, list(map(bridge.create_gaussian_rows, rows)), rng
    )
    batches = []
    for _ in range(BATCHES):
        chain.edge_sums[:], logs = 0.0, []
        for _ in range(STEPS):
            chain.step()
            logs.append(np.log(chain.covariance[:, :1, :1]))
        probabilities = (chain.edge_sums + oracle.transpose(chain.edge_sums)) / (2 * STEPS)
        batches.append(
            quantities(probabilities.sum(axis=0), probabilities[1:].sum(axis=0), np.exp(np.mean(logs, axis=0)))
        )
    errors = np.sqrt(np.var(batches, axis=0, ddof=1) / BATCHES + weights**2 @ (values - expected) ** 2)
    z = np.abs(np.mean(batches, axis=0) - expected) / np.maximum(errors, 1e-12)
    assert z.max() < MAX_Z, f"z = {z.max():.1f} for quantity {z.argmax()}"
    assert errors[:-1].max() < 0.03  # of the probabilities
