"""Drawing a replicate: its true covariance, and then its rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
lazy from scipy.special import chdtri

from lrs.core.errors import InputError
from lrs.core.types import Array, Indices, Mask
from lrs_study.simulation.contamination import add_missing_values, add_outliers
from lrs_study.simulation.structures import LOW_RANK, RESIDUAL, build_part
from lrs_study.simulation.truth import MAX_DENSE_Q, FactoredTruth, Truth, draw_gaussian_rows

_MIN_GROUP_EIGENVALUE = 0.05  # of a changed precision, where the first group's has a unit diagonal

MATRIX_PARTS = ("low_rank", "residual")


def _draw_order(recipe: dict[str, Any], q: int, rng: np.random.Generator) -> Indices:
    return rng.permutation(q) if recipe["shuffle"] else np.arange(q)


def _build_dense_truth(loadings: Array, residual: Any, order: Indices) -> Truth:
    pairs = np.ix_(order, order)
    supports = residual.covariance_support[pairs], residual.precision_support[pairs]
    return Truth((loadings @ loadings.T)[pairs], residual.covariance[pairs], loadings.shape[1], *supports)


def draw_truth(recipe: dict[str, Any], q: int, rng: np.random.Generator, factored: bool = False) -> Any:
    """Return a `Truth` of `recipe` at `q`, or if `factored` a `FactoredTruth`.

    A recipe that names a file must first pass through `load_user_parts`.
    """
    loadings = build_part(LOW_RANK, recipe["low_rank"], q, rng)
    residual = build_part(RESIDUAL, recipe["residual"], q, rng)
    order = _draw_order(recipe, q, rng)
    if not factored:
        return _build_dense_truth(loadings, residual, order)
    arrows = None if residual.arrows is None else np.argsort(order)[residual.arrows]
    return FactoredTruth(loadings[order], residual.matrix()[order][:, order], residual.sparse_in, arrows)


def _run_generator(recipe: dict[str, Any], q: int, n: int, rng: np.random.Generator) -> tuple[Array | None, Truth]:
    loadings, residual, rows = recipe["generator"](q, n, rng)
    if rows is not None and "df" in recipe["distribution"]:
        raise InputError("the generator draws the rows itself, so drop `distribution`")
    order = _draw_order(recipe, q, rng.spawn(1)[0])  # the same at every n, however much the generator drew
    return None if rows is None else rows[:, order], _build_dense_truth(loadings, residual, order)


def _draw_tail_multipliers(n: int, rng: np.random.Generator, df: float, paired: bool = False) -> Array:
    """Return `n` multipliers that turn Gaussian rows into Student-t rows with `df` degrees of freedom.

    If `paired`, each row uses one uniform number, so that every n and every `df` of a sweep share them.
    """
    if not paired:
        return np.sqrt((df - 2) / rng.chisquare(df, (n, 1)))
    return np.asarray(np.sqrt((df - 2) / chdtri(df, rng.random((n, 1)))))


def draw_rows(covariance: Array, n: int, rng: np.random.Generator, df: float | None = None) -> Array:
    """Return `n` rows with mean zero and `covariance`: Gaussian, or Student-t with `df` degrees of freedom."""
    rows = draw_gaussian_rows(covariance, n, rng)
    return rows if df is None else rows * _draw_tail_multipliers(n, rng, df)


def simulate(recipe: dict[str, Any], q: int, n: int, seed: int) -> tuple[Array, Truth | FactoredTruth]:
    """Return the `n` x `q` rows of one replicate of `recipe`, and their truth, which contamination does not change.

    A recipe that names a file or a generator must first pass through `load_user_parts`.
    """
    truth_rng, rows_rng, tails_rng, outliers_rng, missing_rng = np.random.default_rng(seed).spawn(5)
    if "generator" in recipe:
        custom_rows, truth = _run_generator(recipe, q, n, truth_rng)
    elif "groups" in recipe:
        truths = [draw_truth(recipe, q, truth_rng) for _ in recipe["groups"]["sizes"]]
        custom_rows, truth = _draw_groups(truths, rows_rng, **recipe["groups"])
    else:
        custom_rows, truth = None, draw_truth(recipe, q, truth_rng, factored=q > MAX_DENSE_Q)
    rows = truth.draw_gaussian_rows(n, rows_rng) if custom_rows is None else custom_rows
    if (df := recipe["distribution"].get("df")) is not None:
        paired = recipe["distribution"].get("paired", False)
        rows = rows * _draw_tail_multipliers(n, tails_rng if paired else rows_rng, df, paired)
    if "outliers" in recipe:
        rows = add_outliers(rows, outliers_rng, **recipe["outliers"])
    if "gaps" in recipe:
        rows = add_missing_values(rows, missing_rng, **recipe["gaps"])
    return rows, truth


def _sample_edges(graph: Mask, count: int, rng: np.random.Generator) -> Mask:
    edges, sampled = np.argwhere(np.triu(graph)), np.zeros_like(graph)
    if count > len(edges):
        raise InputError(f"groups: changes = {count}, but the inverse of S has only {len(edges)} edges")
    sampled[tuple(rng.permutation(edges)[:count].T)] = True
    return sampled | sampled.T


def _draw_group_residuals(
    first_truth: Truth, group_count: int, changes: int, factor: float, rng: np.random.Generator
) -> tuple[list[Array], Mask]:
    """Return each group's S, and the pairs that differ. Each later group multiplies `changes` edges by `factor`.

    All the precisions have one diagonal, so the partial correlations of the other pairs are equal in every group.
    """
    is_nonzero = first_truth.precision_support | np.eye(len(first_truth.residual), dtype=bool)
    precision = np.linalg.inv(first_truth.residual) * is_nonzero
    units = np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    changed = [_sample_edges(first_truth.precision_support, changes, rng) for _ in range(group_count - 1)]
    scaled = [precision / units, *(np.where(edges, factor, 1) * precision / units for edges in changed)]
    min_eigenvalues = [np.linalg.eigvalsh(matrix)[0] for matrix in scaled]
    raised = max(min(_MIN_GROUP_EIGENVALUE, min_eigenvalues[0]) - min(min_eigenvalues), 0) * np.eye(len(units))
    return [np.linalg.inv((matrix + raised) * units) for matrix in scaled], np.logical_or.reduce(changed)


def _draw_groups(
    truths: Sequence[Truth], rng: np.random.Generator, sizes: Sequence[int], changes: int, factor: float
) -> tuple[Array, Truth]:
    """Return the stacked rows of groups of `sizes`, and a truth whose pairs are those that differ between groups.

    Each group has the factors of its element of `truths`. The first element gives the network.
    """
    edges_rng, *rows_rngs = rng.spawn(1 + len(sizes))
    residuals, differing = _draw_group_residuals(truths[0], len(sizes), changes, factor, edges_rng)
    rows = [
        draw_gaussian_rows(truth.low_rank + residual, size, group_rng)
        for truth, residual, size, group_rng in zip(truths, residuals, sizes, rows_rngs, strict=True)
    ]
    truth = replace(truths[0], residual=residuals[0], covariance_support=differing, precision_support=differing)
    return np.vstack(rows), truth


def get_group_annotations(recipe: dict[str, Any]) -> dict[str, Any]:
    """Return the annotation `group` of the rows of `recipe`, or an empty dict if it has no groups."""
    sizes = recipe.get("groups", {}).get("sizes", [])
    return {"group": np.repeat([str(number + 1) for number in range(len(sizes))], sizes)} if sizes else {}


def list_matrix_paths(recipe: dict[str, Any]) -> list[str]:
    """Return the paths of the matrix files that `recipe` names."""
    return [recipe[name]["path"] for name in MATRIX_PARTS if "path" in recipe.get(name, ())]
