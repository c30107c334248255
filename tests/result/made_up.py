"""Fits with invented numbers, which need no sampler."""

from dataclasses import fields

import numpy as np
from scipy import sparse

from lrs.core.fit import Fit
from lrs.result.factored import FactoredFit


def factored_fit(rng, q, rank=2, spare=1, group=4):
    """In a shuffled order, the variables form groups, and each has the one or two before it as parents."""
    order = rng.permutation(q)
    links = [(order[j], order[j - lag]) for j in range(q) for lag in (1, 2) if j % group >= lag]
    children, parents = np.array(links, dtype=int).reshape(-1, 2).T
    regressions = sparse.csr_array((rng.uniform(-0.7, 0.7, len(links)), (children, parents)), shape=(q, q))
    upper = np.minimum(children, parents), np.maximum(children, parents)
    inclusion = sparse.csr_array((rng.uniform(0.3, 1, len(links)), upper), shape=(q, q))
    factors = rng.normal(size=(q, rank + spare)) * 0.6 ** np.arange(rank + spare)
    return FactoredFit(
        rank=rank,
        loadings=factors[:, :rank],
        factors=factors,
        regressions=regressions,
        noise=rng.uniform(0.5, 2, q),
        order=order,
        pair_inclusion=inclusion,
        pair_support=inclusion > 0.5,
        entry_sd=rng.random(q * (q + 1) // 2) if q <= 250 else None,
        traces={"log_likelihood": rng.normal(size=(2, 20)), "rank": np.full((2, 20), float(rank))},
        method="bayes-cholesky",
        variables=tuple(f"g{j}" for j in range(q)),
        n=30,
        mean=rng.normal(size=q),
    )


def as_dense(fit):
    return Fit(**{field.name: getattr(fit, field.name) for field in fields(Fit)})
