"""The metrics of a fit against a truth, and the columns of metrics.csv. workflow/README.md defines each metric.

For the metrics of pairs, a truth is any object with `pair_count` and `has_pairs`. The pairs of a factored fit are never
enumerated in full.
"""

from typing import Any, Literal, NamedTuple

import numpy as np

from lrs.core.fit import Fit
from lrs.core.matrices import is_positive_definite
from lrs.core.types import Array, Indices
from lrs_study.simulation.truth import Truth
lazy from lrs.result.pairs import correlation, entries

NETWORK_METRICS = ("average_precision", "auroc", "mcc", "recall")
PAIR_METRICS = ("pairs", "fn", "fp", "fdp", "fn_half", "fp_half", "fdp_half", *NETWORK_METRICS)

FIT_KEYS = ("scenario", "q", "n", "estimator", "replicate")
OPTIONAL_COLUMNS = ("correlation_frobenius", "failures", "failure")

RECALLS = np.arange(1, 101) / 100
_BIN_COUNT = 10

_Z_95 = 1.959964


class Metric(NamedTuple):
    title: str
    decimals: int
    better: Literal["lower", "higher"] | None  # None if neither is


# In the order of summary.csv.
METRIC = {
    "l1": Metric("L1 loss", 2, "lower"),
    "frobenius": Metric("Frobenius loss", 2, "lower"),
    "rank_correct_percent": Metric("% true rank", 0, "higher"),
    "rank": Metric("Rank", 2, None),
    "pairs": Metric("Selected pairs", 1, None),
    "fn": Metric("FN", 1, "lower"),
    "fp": Metric("FP", 1, "lower"),
    "fdp": Metric("FDP", 2, "lower"),
    "fn_half": Metric("FN at 0.5", 1, "lower"),
    "fp_half": Metric("FP at 0.5", 1, "lower"),
    "fdp_half": Metric("FDP at 0.5", 2, "lower"),
    "coverage_percent": Metric("% covered", 1, None),
    "positive_definite_percent": Metric("% positive definite", 0, "higher"),
    "correlation_frobenius": Metric("Correlations' loss", 2, "lower"),
    "average_precision": Metric("Average precision", 3, "higher"),
    "auroc": Metric("AUROC", 3, "higher"),
    "mcc": Metric("MCC", 2, "higher"),
    "recall": Metric("Recall", 2, "higher"),
    "kl": Metric("KL divergence", 2, "lower"),
    "failures": Metric("Failed", 0, None),
}
ALL_METRICS = tuple(metric for metric in METRIC if metric != "failures")
_BASE_METRICS = ALL_METRICS[: ALL_METRICS.index("correlation_frobenius")]
# Any other column of metrics.csv is a swept key.
FIXED_COLUMNS = tuple(
    dict.fromkeys(
        [*FIT_KEYS, "true_rank", "true_pairs", "sample_risk", *_BASE_METRICS, *OPTIONAL_COLUMNS, *ALL_METRICS]
    )
)


def get_scored_graph(fit: Fit, graph: str | None = None) -> str | None:
    """Return "covariance" or "precision": `graph` if set, or else the matrix that `fit` makes sparse, if any."""
    return graph or fit.sparse


def _get_pair_matrix(fit: Fit, name: str) -> Any:
    return getattr(fit, f"pair_{name}" if fit.factored else name)


def _list_pairs(matrix: Any) -> tuple[Indices, Indices]:
    """Return the pairs at which `matrix`, dense and symmetric or a sparse upper triangle, is not zero."""
    first, second = (np.triu(matrix, 1) if isinstance(matrix, np.ndarray) else matrix).nonzero()
    return first, second


def _count_by_score(scores: Any, truth: Any, graph: str) -> Array:
    """Return three rows: the distinct `scores` in descending order, and the counts of all and of true pairs at each."""
    pairs, q = _list_pairs(scores), scores.shape[0]
    is_true = truth.has_pairs(graph, *pairs)
    levels, level_indices = np.unique(np.append(entries(scores, *pairs), 0.0), return_inverse=True)
    counts = np.bincount(level_indices, np.append(np.ones(len(is_true)), q * (q - 1) // 2 - len(is_true)))
    true_counts = np.bincount(level_indices, np.append(is_true, truth.pair_count(graph) - is_true.sum()))
    return np.array([levels, counts, true_counts])[:, counts > 0][:, ::-1]


def _rank_pairs(fit: Fit, truth: Any, graph: str | None) -> Array | None:
    """Return the counts of `_count_by_score`, or None if `fit` ranks nothing or the pairs are all true or all false."""
    if graph is None or not 0 < truth.pair_count(graph) < fit.q * (fit.q - 1) // 2:
        return None
    scores = _get_pair_matrix(fit, "inclusion") if fit.edge_scores is None else fit.edge_scores
    if scores is None and fit.has_covariance:
        scores = np.nan_to_num(correlation(fit.residual))
        if (fit.sparse or graph) == "precision":
            scores = np.nan_to_num(correlation(np.linalg.pinv(scores, hermitian=True).astype(float)))
        # Rounding error must neither break a tie nor rank the pairs that were left out.
        scores = np.abs(scores).round(12) * (fit.support if _selects_pairs(fit) else 1)
    return None if scores is None else _count_by_score(scores, truth, graph)[1:]


def _selects_pairs(fit: Fit) -> bool:
    return fit.sparse is not None and bool(fit.details.get("selects", True))


def _compute_pair_errors(selected_count: int, true_count: int, overlap_count: int, suffix: str) -> dict[str, float]:
    """Return FN, FP and FDP, with `suffix` appended to their names."""
    return {
        f"fn{suffix}": true_count - overlap_count,
        f"fp{suffix}": selected_count - overlap_count,
        f"fdp{suffix}": (selected_count - overlap_count) / max(selected_count, 1),
    }


def _count_overlap(selection: Any, truth: Any, graph: str) -> tuple[int, int, int]:
    pairs = _list_pairs(selection)
    return len(pairs[0]), truth.pair_count(graph), int(truth.has_pairs(graph, *pairs).sum())


def compute_pair_metrics(fit: Fit, truth: Any, graph: str) -> dict[str, float]:
    """Return the metrics of `fit`'s pairs against those of `graph` in `truth`. An undefined metric is omitted."""
    scores: dict[str, float] = {"true_pairs": truth.pair_count(graph)}
    if _selects_pairs(fit):
        selected_count, true_count, overlap_count = _count_overlap(_get_pair_matrix(fit, "support"), truth, graph)
        total = fit.q * (fit.q - 1) // 2
        scores |= (
            {"pairs": selected_count}
            | _compute_pair_errors(selected_count, true_count, overlap_count, "")
            | ({"recall": overlap_count / true_count} if true_count else {})
        )
        if 0 < true_count < total:
            margins = selected_count * true_count * (total - selected_count) * (total - true_count)
            scores["mcc"] = (overlap_count * total - selected_count * true_count) / max(margins, 1) ** 0.5
    if (inclusion := _get_pair_matrix(fit, "inclusion")) is not None:
        scores |= _compute_pair_errors(*_count_overlap(inclusion > 0.5, truth, graph), "_half")
    if (ranking := _rank_pairs(fit, truth, graph)) is not None:
        counts, true_counts = ranking
        false_counts = counts - true_counts
        scores["average_precision"] = float(true_counts @ (true_counts.cumsum() / counts.cumsum()) / true_counts.sum())
        scores["auroc"] = float(
            false_counts @ (true_counts.cumsum() - true_counts / 2) / (true_counts.sum() * false_counts.sum())
        )
    return scores


def score_network(fit: Fit, known_pairs: Any) -> dict[str, float]:
    """Return the metrics of `fit` to a data set against its `known_pairs`."""
    return compute_pair_metrics(fit, known_pairs, fit.sparse or known_pairs.graph)


def compute_precision_recall(fit: Fit, truth: Any, graph: str | None = None) -> Array | None:
    """Return the precision of `fit` at the first threshold that reaches each of `RECALLS`, or None without a ranking.

    Tied pairs enter together. `graph` selects the pairs of `truth`, as in `get_scored_graph`.
    """
    if (ranking := _rank_pairs(fit, truth, get_scored_graph(fit, graph) or getattr(truth, "graph", None))) is not None:
        selected_counts, true_counts = np.cumsum(ranking, axis=1)
        return np.asarray((true_counts / selected_counts)[np.searchsorted(true_counts / true_counts[-1], RECALLS)])
    return None


def compute_calibration(fit: Fit, truth: Any, graph: str | None = None) -> dict[str, Any] | None:
    """Return sums in ten equal bins of `fit`'s inclusion probabilities, or None if it has none.

    The sums are `pairs`, their probabilities (`expected`), and those in `graph` of `truth` (`true`).
    """
    inclusion, scored_graph = _get_pair_matrix(fit, "inclusion"), get_scored_graph(fit, graph)
    if inclusion is None or scored_graph is None:
        return None
    levels, counts, true_counts = _count_by_score(inclusion, truth, scored_graph)
    bins, sums = np.minimum(levels * _BIN_COUNT, _BIN_COUNT - 1).astype(int), (counts, levels * counts, true_counts)
    return {
        name: np.bincount(bins, weights, _BIN_COUNT)
        for name, weights in zip(("pairs", "expected", "true"), sums, strict=True)
    }


def _compute_kl_divergence(fit: Any, truth: Any) -> float:
    """Return KL(N(0, Sigma) || N(0, estimate)) for a `fit` whose estimate is positive definite."""
    if fit.factored:
        trace = sum(np.trace(fit.solve(columns)[block]) for block, columns in truth.iter_column_blocks())
        unexplained = np.eye(fit.factors.shape[1]) - fit.factors.T @ fit.solve(fit.factors)
        log_determinant = np.log(fit.noise).sum() - np.linalg.slogdet(unexplained)[1]
    else:
        trace = np.trace(np.linalg.solve(fit.covariance, truth.covariance))
        log_determinant = np.linalg.slogdet(fit.covariance)[1]
    return float(trace - fit.q + log_determinant - truth.log_determinant) / 2


def _scale_to_correlations(columns: Array, variances: Array, block: slice) -> Array:
    scale = np.sqrt(np.where(variances > 0, variances, np.nan))
    return columns / np.outer(scale, scale[block])


def compute_losses(fit: Any, truth: Any, correlations: bool) -> dict[str, float]:
    """Return the exact losses of `fit` against `truth`, in O(q^2) time. `correlations` adds `correlation_frobenius`."""
    is_dense = isinstance(truth, Truth)
    variances: Any = (
        (np.diag(fit.covariance) if is_dense else fit.variances(), truth.moments[0]) if correlations else ()
    )
    l1 = squares = correlation_squares = 0.0
    scores = {}
    for block, true_columns in truth.iter_column_blocks():
        estimated = fit.covariance if is_dense else fit.columns(block)
        error = estimated - true_columns
        l1, squares = max(l1, float(np.linalg.norm(error, 1))), squares + np.vdot(error, error)
        if is_dense and fit.covariance_sd is not None:
            covered = np.abs(error) <= _Z_95 * fit.covariance_sd
            scores["coverage_percent"] = 100.0 * float(covered[np.triu_indices(fit.q)].mean())
        if correlations:
            error = _scale_to_correlations(estimated, variances[0], block) - _scale_to_correlations(
                true_columns, variances[1], block
            )
            correlation_squares += np.vdot(error, error)
    if correlations:  # an estimated variance that is not positive leaves NaN
        scores["correlation_frobenius"] = np.inf if np.isnan(correlation_squares) else np.sqrt(correlation_squares)
    definite = is_positive_definite(fit.covariance) if is_dense else bool((fit.noise > 0).all())
    scores |= {"l1": l1, "frobenius": np.sqrt(squares), "positive_definite_percent": 100.0 * definite}
    return scores | {"kl": _compute_kl_divergence(fit, truth) if definite else np.inf}


def _compute_rank_metrics(estimated_rank: int, true_rank: int) -> dict[str, float]:
    """Return `estimated_rank`, and whether it equals `true_rank`, as a percentage."""
    return {"rank": estimated_rank, "rank_correct_percent": 100.0 * (estimated_rank == true_rank)}


def score_scenario(
    fit: Fit, truth: Any, n: int, graph: str | None = None, correlations: bool = False
) -> dict[str, float]:
    """Return the metrics of `fit` to `n` rows, and the properties of `truth` that metrics.csv holds.

    `graph` is the scenario's key of that name, and `correlations` adds `correlation_frobenius`.
    """
    variances, squares = truth.moments
    scores = {"true_rank": truth.rank, "sample_risk": float(variances.sum() ** 2 + squares) / n}
    if fit.has_covariance and fit.quantiles is None:  # that of normal scores does not estimate Sigma
        scores |= compute_losses(fit, truth, correlations)
    if fit.details.get("estimates_rank", fit.sparse is not None):
        scores |= _compute_rank_metrics(fit.rank, truth.rank)
    if scored_graph := get_scored_graph(fit, graph):
        scores |= compute_pair_metrics(fit, truth, scored_graph)
    return scores
