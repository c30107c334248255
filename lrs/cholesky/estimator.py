"""`bayes-cholesky`: factors and a sparse graph for many variables, missing values and heavy tails.

One chain gives the factors and the covariance, and a second stage then draws the network from what the factors leave.
"""

from dataclasses import replace

import numpy as np

from lrs.cholesky.cautions import size_warnings
from lrs.cholesky.network.stage import find_network
from lrs.cholesky.sampling import sample
from lrs.core.fit import Fit
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress

__all__ = ["fit"]

_CHAIN_SHARE = 0.9  # of the work


def fit(
    rows: Array,
    settings: Settings,
    seed: np.random.SeedSequence,
    progress: Progress,
    design: Array | None = None,
    subtracted: Array | None = None,
) -> Fit:
    """Fit n x q rows, in which NaN is a missing value. The fit is on their scale. `sample` describes the covariates."""
    result, draws = sample(rows, settings, seed, lambda share: progress(_CHAIN_SHARE * share), design, subtracted)

    def report(share: float) -> None:
        progress(1 - (1 - _CHAIN_SHARE) * (1 - share))

    network = find_network(draws, settings, seed.spawn(1)[0], report)
    return replace(result, **network._asdict(), warnings=(*size_warnings(result.q), *result.warnings))
