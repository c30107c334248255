"""What is kept of the draws, in memory that is in proportion to q, and the fit that it gives."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from lrs.cholesky.chain import CholeskyChain
from lrs.cholesky.estimate import Draw, ExactMean, FactoredMean
from lrs.core.types import Array
from lrs.result.factored import FactoredFit

EXACT_MEAN_MAX_Q = 250
_SUMMED_DRAWS = 250  # evenly spaced
_INFLATION_LIMIT, _UNLIKE_OTHERS, _SIZE_VARIABLES = 5, 20, 500


def _inflation(chain: CholeskyChain) -> float:
    """The covariance of the rows over their scale matrix.

    That is the mean of 1 / w. It is taken over the rows at hand, since its expectation, nu / (nu - 2), explodes as nu
    nears 2. But a row also gets a tiny weight for one mistyped value, or for breaking one exact relation, which must
    not inflate all variances. So if the mean is far above what most variables' own squares bear out, those decide.
    """
    rows, spacing = chain.rows, -(-chain.q // _SIZE_VARIABLES)
    inflation = float(np.mean(1 / rows.weights))
    if inflation < _INFLATION_LIMIT:
        return inflation
    means = chain.loadings.matrix()[chain.loadings.factors :, ::spacing].T @ rows.terms
    squares = (rows.values[::spacing, : rows.n] - means) ** 2
    ratios = squares.sum(axis=1) / (squares @ rows.weights)
    borne_out = float(ratios[ratios < _UNLIKE_OTHERS * np.median(ratios)].mean())
    return inflation if inflation < _INFLATION_LIMIT * borne_out else borne_out


def get_draw(chain: CholeskyChain) -> Draw:
    """Return the covariance of the rows in the chain's present state."""
    inflation, loadings = _inflation(chain), chain.loadings.matrix()[: chain.loadings.factors]
    return Draw(loadings * inflation**0.5, chain.whitener() / inflation**0.5, chain.graph.noise * inflation)


class Posterior:
    """Traces of every draw, and running sums over evenly spaced ones. Chains are added one after another.

    If the chains' covariates are a design times the p x p matrix `turn`, the fit has the coefficients of that design.
    """

    def __init__(self, q: int, chains: int, draws: int, turn: Array | None = None) -> None:
        self._turn = np.zeros((0, 0)) if turn is None else turn
        self._draws, self._spacing = draws, max(1, min(chains * draws // _SUMMED_DRAWS, draws))
        self._added = self._kept = 0
        self._traces: dict[str, Array] = defaultdict(lambda: np.empty((chains, draws)))
        self._sums: dict[str, Array | float] = defaultdict(float)
        self.needs_one_screen = q > EXACT_MEAN_MAX_Q  # coefficients can be averaged only within one order
        kept = chains * draws // self._spacing
        self._estimate = FactoredMean(kept) if self.needs_one_screen else ExactMean(q)

    def add(self, chain: CholeskyChain) -> None:
        """Record the chain's present state."""
        rows, count, inflation = chain.rows, chain.loadings.factors, _inflation(chain)
        scalars: dict[str, float] = {
            "log_likelihood": chain.log_likelihood,
            "rank": chain.rank,
            "leading_eigenvalue": inflation * chain.leading_eigenvalue(),
            "parents": int(chain.graph.counts.sum()),
            "degrees_of_freedom": rows.degrees,
        }
        for name, value in scalars.items():
            self._traces[name][divmod(self._added, self._draws)] = value
        self._sums["weights"] += rows.weights / rows.weights.mean()
        self._sums["changes"] += chain.parent_changes
        self._added += 1
        if self._added % self._spacing == 0:
            matrix = chain.loadings.matrix()
            self._estimate.add(get_draw(chain))
            mean, turned = np.split(matrix[count:], [len(matrix) - count - len(self._turn)])
            coefficients = self._turn @ turned
            self._sums["mean"] += mean.sum(axis=0)
            self._sums["coefficients"] += coefficients
            self._sums["squared coefficients"] += coefficients**2
            self._kept += 1

    @property
    def degrees_of_freedom(self) -> float:
        """The posterior median of nu."""
        return float(np.median(self._traces["degrees_of_freedom"]))

    def to_fit(self, last: CholeskyChain, widening: float = 0.0) -> FactoredFit:
        """The fit, without edges, on the chain's scale. At small q, `widening` shrinks the covariances of S."""
        ranks = self._traces["rank"].astype(int)
        counts = np.bincount(ranks.ravel())
        rank, estimate = int(counts.argmax()), self._estimate
        parts = estimate.parts(last, widening) if isinstance(estimate, ExactMean) else estimate.parts(last)
        details = {
            "factors": last.loadings.factors,
            "rank_probabilities": (counts / ranks.size).tolist(),
            "final_ranks": ranks[:, -1].tolist(),
            "rank_changes": np.count_nonzero(np.diff(ranks), axis=1).tolist(),
            "rank_moves": ["free"] * len(ranks),
            "degrees_of_freedom": self.degrees_of_freedom,
            "least_degrees": float(last.prior.degrees[0]),
            "row_weights": np.round(self._sums["weights"] / self._added, 4).tolist(),
            "acceptance": {"parent flips": float(self._sums["changes"] / self._added / last.visits())},
        }
        fit = FactoredFit(
            rank=rank,
            loadings=parts.factors[:, :rank].copy(),
            **parts._asdict(),
            pair_inclusion=csr_array((last.q, last.q)),
            pair_support=csr_array((last.q, last.q)),
            mean=np.asarray(self._sums["mean"]) / self._kept,
            traces=dict(self._traces),
            details=details,
        )
        if not len(self._turn):
            return fit
        means, squares = (np.asarray(self._sums[key]) / self._kept for key in ("coefficients", "squared coefficients"))
        return replace(fit, coefficients=means, coefficient_sd=np.sqrt(np.maximum(squares - means**2, 0.0)))
