"""Convergence diagnostics of a fit's scalar traces (Vehtari, Gelman, Simpson, Carpenter and Buerkner, 2021)."""

from collections.abc import Mapping
from math import nan

import numpy as np
lazy from arviz_base import from_dict
lazy from arviz_stats.base import array_stats
lazy from scipy.stats import norm, rankdata
lazy from xarray import DataTree

from lrs.core.errors import InputError
from lrs.core.types import Array

# Looser than the 1.01 and 400 of that paper, which are meant for tail quantiles: a fit reports means. An effective
# sample of 100 leaves a Monte Carlo error of a tenth of a posterior standard deviation.
MAX_RHAT = 1.05
MIN_ESS = 100
_MIN_DRAWS = 8
_TITLES = {
    "log_likelihood": "the log-likelihood",
    "lambda": "lambda",
    "leading_eigenvalue": "the leading eigenvalue of L",
}


def _diagnose_trace(trace: Array) -> dict[str, float]:
    if trace.shape[1] < _MIN_DRAWS or not np.isfinite(trace).all() or np.ptp(trace) == 0:
        return {"rhat": nan, "ess": nan}
    # arviz refuses split R-hat for one chain, so the halves are made here and its two parts are asked for by name.
    half = trace.shape[1] // 2
    halves = np.vstack([trace[:, :half], trace[:, -half:]])
    with np.errstate(divide="ignore", invalid="ignore"):
        bulk, tails = (
            array_stats.rhat(_normal_scores(values), method="identity")
            for values in (halves, np.abs(halves - np.median(halves)))
        )
        return {"rhat": float(np.fmax(bulk, tails)), "ess": float(array_stats.ess(trace, method="bulk"))}


def _normal_scores(values: Array) -> Array:
    scores: Array = norm.ppf((rankdata(values).reshape(values.shape) - 3 / 8) / (values.size + 1 / 4))
    return scores


def diagnose(traces: Mapping[str, Array]) -> dict[str, dict[str, float]]:
    """Rank-normalised split R-hat and bulk effective sample size of each continuous trace (chains x draws).

    Both are NaN for a trace that is constant, such as the leading eigenvalue at rank 0, or has under 8 draws.
    """
    return {name: _diagnose_trace(np.atleast_2d(traces[name])) for name in _TITLES if name in traces}


def convergence_warnings(traces: Mapping[str, Array]) -> tuple[str, ...]:
    """What a reader of the fit should know about its chains, in plain words; nothing if all looks well."""
    found = diagnose(traces)
    chains, draws = np.atleast_2d(traces[next(iter(found))]).shape if found else (0, 0)
    messages = []
    if "rank" in traces:
        modes = [int(np.bincount(chain.astype(int)).argmax()) for chain in np.atleast_2d(traces["rank"])]
        if len(set(modes)) > 1:
            messages.append(
                f"the chains disagree about the rank (their most frequent ranks are {', '.join(map(str, modes))}), "
                "so the estimate mixes different decompositions; compare fits with different values of `rank`"
            )
    if apart := [f"{d['rhat']:.2f} for {_TITLES[name]}" for name, d in found.items() if d["rhat"] > MAX_RHAT]:
        who = "the chains" if chains > 1 else "the two halves of the chain"
        messages.append(f"{who} disagree (R-hat is {', '.join(apart)}; aim below {MAX_RHAT}); raise burn_in and draws")
    if few := [f"{int(d['ess'])} for {_TITLES[name]}" for name, d in found.items() if d["ess"] < MIN_ESS]:
        messages.append(f"the effective sample size is low ({', '.join(few)}; aim above {MIN_ESS}); raise draws")
    if found and draws < _MIN_DRAWS:
        messages.append(f"draws = {draws} is too few to judge convergence; raise draws")
    return tuple(messages)


def as_arviz(traces: Mapping[str, Array], method: str) -> DataTree:
    """The traces (chains x draws) of this method's fit, as the group `posterior` of an ArviZ tree."""
    if not traces:
        raise InputError(f"{method or 'this fit'} has no traces, so there is nothing for ArviZ; fit with a sampler")
    posterior = {name: np.array(trace, ndmin=2) for name, trace in traces.items()}
    tree: DataTree = from_dict({"posterior": posterior}, sample_dims=["chain", "draw"], check_conventions=False)
    tree["posterior"].attrs |= {"inference_library": "lrs", "method": method}
    return tree
