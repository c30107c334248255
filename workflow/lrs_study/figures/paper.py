"""The paper's Figures 1-5, and the figure of the comparison with its tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator
lazy import seaborn

from lrs.core.fit import Fit
from lrs.core.types import Array, Mask
from lrs.presentation.style import BLUE, GREY, VERMILION, WIDTH, letter, panels
from lrs_study.paper import MAX_Z, NOT_COMPARABLE
from lrs_study.simulation.truth import Truth
from lrs_study.tables.claims import compute_edge_frequencies, correlate_loadings, count_pairs, format_count
from lrs_study.tables.comparison import get_stage_titles, get_stage_values
from lrs_study.tables.titles import get_estimator_title

_MAX_TICK_LABELS = 40  # more would overlap along an axis

_MAX_ANNOTATED_VARIABLES = 20  # variables; with more, a cell is too small for its number
_MIN_ANNOTATED_EVIDENCE = 0.1  # of the evidence for an edge that was not selected

_METRIC_ABBREVIATIONS = {
    "l1": "L1",
    "frobenius": "Frob.",
    "rank_correct_percent": "% rank",
    "rank": "Rank",
    "fn": "FN",
    "fp": "FP",
}
_LARGE_Z, _CLIPPED_Z = 10, 99  # in standard errors
_SHADES = {
    f"over {_LARGE_Z} below": BLUE,
    f"{MAX_Z} to {_LARGE_Z} below": "#A6D3EE",
    "agrees": "#F1F1F1",
    f"{MAX_Z} to {_LARGE_Z} above": "#F7C59F",
    f"over {_LARGE_Z} above": VERMILION,
}


def _draw_matrix(axes: Axes, matrix: Array, title: str, noun: str, **colours: object) -> None:
    """Draw `matrix` as an image, numbered from 1. `noun` labels both axes, and `colours` are passed to `imshow`."""
    edge = len(matrix) + 0.5
    axes.imshow(matrix, extent=(0.5, edge, edge, 0.5), interpolation="none", **colours)  # type: ignore[arg-type]
    axes.set(title=title, xlabel=noun, ylabel=noun)
    axes.locator_params(integer=True, nbins=6)
    axes.spines[:].set_visible(True)


def _draw_support(axes: Axes, support: Mask, title: str, noun: str = "Gene") -> None:
    """Draw the pairs of `support` in blue. The diagonal stays white."""
    _draw_matrix(axes, support.astype(float), title, noun, cmap=ListedColormap(["white", BLUE]), vmin=0, vmax=1)


def _add_support_legend(figure: Figure, label: str) -> None:
    """Add a legend above `figure` that gives the blue of `_draw_support` this `label`."""
    figure.legend(handles=[Patch(color=BLUE, label=label)], loc="outside upper right")


def draw_covariances(sample: Fit, bayes: Fit, lorec: Fit) -> Figure:
    """Return Figure 1: the absolute covariances of the fits `sample`, `bayes` and `lorec`."""
    sources = {"Sample": sample, "Bayesian": bayes, "LOREC": lorec}
    estimates = {title: np.abs(fit.covariance) for title, fit in sources.items()}
    # A few variances dwarf the covariances, which a linear scale would leave all dark.
    largest = max(estimate.max() for estimate in estimates.values())
    scale = PowerNorm(0.5, 0, largest)
    figure, grid = panels(3, 3, 2.1, square=True)
    for index, (axes, (title, estimate)) in enumerate(zip(grid, estimates.items(), strict=True)):
        _draw_matrix(axes, estimate, f"{letter(index)} {title}", "Gene", cmap="magma_r", norm=scale)
        axes.label_outer()
    sqrt_ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, np.sqrt(largest)))
    ticks = sqrt_ticks[sqrt_ticks**2 <= largest] ** 2  # evenly spaced along the bar
    bar = grid[-1].inset_axes((1.07, 0, 0.05, 1))
    figure.colorbar(grid[0].images[0], bar, ticks=ticks, format="%g", label="Absolute covariance\n(square-root scale)")
    return figure


def _draw_unmatched_loadings(bayes: Fit, lorec: Fit) -> Figure:
    """Return the loadings against the gene index, for when `bayes` or `lorec` has rank 0."""
    loadings = {f"Bayesian factor {index + 1}": factor for index, factor in enumerate(bayes.loadings.T)}
    if lorec.rank:
        loadings["LOREC, leading factor"] = lorec.loadings[:, 0]
    figure, grid = panels(max(len(loadings), 1), 3, 2.2)
    for index, (axes, (title, factor)) in enumerate(zip(grid, loadings.items(), strict=False)):
        axes.plot(np.arange(1, len(factor) + 1), factor, "o", color=BLUE, markersize=2.5)
        axes.set(title=f"{letter(index)} {title}", xlabel="Gene", ylabel="Loading")
    if not loadings:
        grid[0].text(0.5, 0.5, "Neither estimate has a factor.", ha="center", va="center")
        grid[0].set_axis_off()
    return figure


def _draw_variances(axes: Axes, bayes: Fit, lorec: Fit) -> None:
    """Draw the eigenvalues of the estimates of L in `bayes` and `lorec`."""
    for shift, fit, colour, label in ((-0.2, bayes, BLUE, "Bayesian"), (0.2, lorec, VERMILION, "LOREC")):
        axes.bar(np.arange(1, fit.rank + 1) + shift, np.sum(fit.loadings**2, axis=0), 0.4, color=colour, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Factor", ylabel="Variance")
    axes.margins(y=0.15)
    axes.legend(fontsize=7, handlelength=1)


def _draw_matched_loadings(bayes: Fit, lorec: Fit, correlations: list[float]) -> Figure:
    """Return a scatter plot of each factor of `bayes` against `lorec`'s first, and then the factors' variances."""
    columns = 2 if bayes.rank in (1, 3) else 3
    rows = bayes.rank // columns + 1
    figure = Figure(figsize=(WIDTH, 0.3 + rows * 0.95 * WIDTH / columns), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    axes = None
    for index, correlation in enumerate(correlations):
        axes = figure.add_subplot(grid[divmod(index, columns)], sharex=axes, sharey=axes)
        axes.axhline(0, color="0.85", linewidth=0.5)
        axes.axvline(0, color="0.85", linewidth=0.5)
        axes.plot(lorec.loadings[:, 0], bayes.loadings[:, index], "o", color=BLUE, markersize=2.8, alpha=0.7, mew=0)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        axes.set_title(f"{letter(index)} Correlation {'undefined' if np.isnan(correlation) else f'{correlation:.2f}'}")
        axes.set(xlabel="LOREC loading, factor 1", ylabel=f"Bayesian loading, factor {index + 1}")
    last = figure.add_subplot(grid[-1, bayes.rank % columns :])
    last.set_title(f"{letter(bayes.rank)} Variance of each factor")
    _draw_variances(last, bayes, lorec)
    return figure


def draw_loadings(bayes: Fit, lorec: Fit) -> Figure:
    """Return Figure 2: the loadings of the fit `bayes` against those of `lorec`."""
    correlations = correlate_loadings(bayes, lorec)
    figure = (
        _draw_matched_loadings(bayes, lorec, correlations) if correlations else _draw_unmatched_loadings(bayes, lorec)
    )
    figure.suptitle(f"Bayesian rank {bayes.rank}, LOREC rank {lorec.rank}", fontsize=8.5)
    return figure


def draw_supports(bayes: Fit, lorec: Fit) -> Figure:
    """Return Figure 3: the pairs that the fits `bayes` and `lorec` select."""
    figure, grid = panels(2, 2, 3.4, square=True)
    for index, (axes, title, fit) in enumerate(zip(grid, ("Bayesian", "LOREC"), (bayes, lorec), strict=True)):
        support = fit.support
        _draw_support(axes, support, f"{letter(index)} {title}: {format_count(count_pairs(support), 'pair')}")
    _add_support_legend(figure, "Non-zero residual covariance")
    return figure


def draw_true_graph(truth: Truth) -> Figure:
    """Return Figure 4: the residual graph of `truth` on a ring, with vertices above the median degree further in."""
    graph = truth.precision_support
    q, degrees = len(graph), graph.sum(axis=0)
    angles = 2 * np.pi * np.arange(q) / q
    radii = np.where(degrees > np.median(degrees), 0.7, 1.0)
    positions = np.column_stack([radii * np.sin(angles), radii * np.cos(angles)])
    figure, (ring, matrix) = panels(2, 2, 3.4, square=True)
    ring.add_collection(LineCollection(list(positions[np.argwhere(np.triu(graph, 1))]), color=GREY, linewidth=0.8))
    ring.scatter(positions[:, 0], positions[:, 1], s=min(140, 4_200 / q), facecolor="white", edgecolor=BLUE, zorder=2)
    for vertex, (x, y) in enumerate(positions if q <= _MAX_TICK_LABELS else []):
        ring.text(x, y, str(vertex + 1), ha="center", va="center_baseline", fontsize=6)
    ring.set(title=f"(a) Model 6, our choice of graph: {format_count(count_pairs(graph), 'edge')}", aspect="equal")
    ring.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    ring.set_axis_off()
    _draw_support(matrix, graph, "(b) Its adjacency matrix", "Variable")
    return figure


def _draw_edges(axes: Axes, edges: Mask, evidence: Array, title: str, names: Sequence[str]) -> None:
    """Draw `evidence` for every pair in the lower triangle, with a frame around the selected `edges`."""
    evidence, edges = evidence[1:, :-1], np.tril(edges[1:, :-1])
    is_annotated = edges | (evidence >= _MIN_ANNOTATED_EVIDENCE)
    annotations = (
        np.where(is_annotated, np.char.mod("%.0f", 100 * evidence), "")
        if len(names) <= _MAX_ANNOTATED_VARIABLES
        else False
    )
    has_labels = len(names) <= _MAX_TICK_LABELS
    seaborn.heatmap(
        100 * evidence,
        ax=axes,
        mask=~np.tri(len(evidence), dtype=bool),
        annot=annotations,
        fmt="",
        annot_kws={"size": 5.5},
        cmap="Blues",
        vmin=0,
        vmax=100,
        cbar=False,
        square=True,
        linewidths=0.5 * has_labels,
        xticklabels=list(names[:-1]) if has_labels else False,
        yticklabels=list(names[1:]) if has_labels else False,
    )
    frames = [Rectangle((column, row), 1, 1) for row, column in np.argwhere(edges)]
    axes.add_collection(PatchCollection(frames, facecolor="none", edgecolor="black", linewidth=0.8, clip_on=False))
    axes.tick_params(length=0, labelsize=min(7, 170 / len(names)))
    axes.tick_params(axis="x", labelrotation=90)
    axes.tick_params(axis="y", labelrotation=0)
    axes.set_title(f"\n{title}")  # the blank line keeps it clear of the names above


def _annotate_fixed_rank(axes: Axes, fit: Fit) -> None:
    if "rank" in fit.settings:
        text = "The config sets the rank."
    elif fit.details.get("rank_changes") and not any(fit.details["rank_changes"]):
        text = "The rank never left its start.\nAnother start may give\nanother rank and graph."
    else:
        return
    axes.text(1, 0.98, text, ha="right", va="top", fontsize=7, style="italic", transform=axes.transAxes)


def draw_pathway(hiw: Fit, lasso: Fit, hiw_refits: Sequence[Fit], lasso_refits: Sequence[Fit]) -> Figure:
    """Return Figure 5: the graphs of the fits `hiw` and `lasso`, and of `hiw_refits` and `lasso_refits`."""
    figure, grid = panels(4, 2, 3.3, square=True)
    for index, (title, fit, refits) in enumerate((("HIW", hiw, hiw_refits), ("Lasso", lasso, lasso_refits))):
        frequencies = compute_edge_frequencies(refits)
        assert fit.inclusion is not None
        fit_text = f"{format_count(fit.rank, 'factor')}, {format_count(count_pairs(fit.support), 'edge')}"
        _draw_edges(grid[index], fit.support, fit.inclusion, f"{letter(index)} {title}: {fit_text}", fit.variables)
        _annotate_fixed_rank(grid[index], fit)
        refit_text = (
            f"{format_count(count_pairs(frequencies > 0.5), 'edge')} in over half of {format_count(len(refits), 'run')}"
        )
        _draw_edges(
            grid[index + 2], frequencies > 0.5, frequencies, f"{letter(index + 2)} {title}: {refit_text}", fit.variables
        )
    for row, label in ((grid[:2], "Posterior probability (%)"), (grid[2:], "Share of the simulated runs (%)")):
        figure.colorbar(row[0].collections[0], ax=row, shrink=0.7, aspect=25, pad=0.03, label=label)
    frame = Patch(facecolor="none", edgecolor="black", linewidth=0.8, label="Selected edge of the residual graph")
    figure.legend(handles=[frame], loc="outside upper right", handlelength=1, handleheight=1.1)
    return figure


def _draw_stage(axes: Axes, data: pd.DataFrame, stage: str) -> None:
    judged = get_stage_values(data, "verdict", stage) != NOT_COMPARABLE
    z = get_stage_values(data, "z", stage).clip(-_CLIPPED_Z, _CLIPPED_Z)
    cells = data.assign(z=z.where(judged)).pivot(index="row", columns="metric", values="z")
    cells = cells.reindex(data["row"].unique(), columns=list(_METRIC_ABBREVIATIONS)).rename(
        columns=_METRIC_ABBREVIATIONS
    )
    annotations = cells.map(
        lambda z: f"{round(z, 1) + 0.0:.{1 if abs(z) < _LARGE_Z else 0}f}".replace("-", "\N{MINUS SIGN}")
    )
    bounds = BoundaryNorm([-_CLIPPED_Z, -_LARGE_Z, -MAX_Z, MAX_Z, _LARGE_Z, _CLIPPED_Z], len(_SHADES), clip=True)
    shades = {"cmap": ListedColormap(list(_SHADES.values())), "norm": bounds, "vmin": -_CLIPPED_Z, "vmax": _CLIPPED_Z}
    text = {"annot": annotations, "fmt": "", "annot_kws": {"size": 6}, "xticklabels": True, "yticklabels": True}
    seaborn.heatmap(cells, ax=axes, cbar=False, linewidths=0.6, **shades, **text)
    for row, metric in data.loc[~judged, ["row", "metric"]].to_numpy():
        position = list(_METRIC_ABBREVIATIONS).index(metric) + 0.5, cells.index.get_loc(row) + 0.5  # type: ignore[operator]
        axes.plot(*position, "x", color="0.5", markersize=3, mew=0.7)
    for boundary in np.cumsum(data.groupby("estimator", sort=False)["row"].nunique())[:-1]:
        axes.axhline(boundary, color="0.3", linewidth=0.5)
    axes.set(xlabel="", ylabel="")
    axes.tick_params(length=0, labeltop=True, labelbottom=False, labelleft=stage == "printed")
    axes.tick_params(axis="x", labelrotation=90)
    axes.tick_params(axis="y", labelrotation=0)


def draw_comparison(data: pd.DataFrame) -> Figure:
    """Return a heat map of z for each stage of `data`, from comparison.csv: cells and estimators by metrics."""
    order = {label: index for index, label in enumerate(data["estimator"].unique())}
    data = data.assign(position=data["estimator"].map(order)).sort_values(["position", "model", "q", "n"])
    sizes = np.where(data["table"] == 3, "n = " + data["n"].astype(str), "q = " + data["q"].astype(str))
    data["row"] = data["estimator"].map(get_estimator_title) + ", Model " + data["model"].astype(str) + ", " + sizes
    figure = Figure(figsize=(WIDTH, 1.5 + 0.16 * data["row"].nunique()), layout="constrained")
    grid = figure.subplots(1, len(get_stage_titles(data)), squeeze=False)[0]
    for index, (axes, (stage, title)) in enumerate(zip(grid, get_stage_titles(data).items(), strict=True)):
        _draw_stage(axes, data, stage)
        axes.set_title(f"{letter(index)} {title}" if len(grid) > 1 else "")
    keys = [Patch(color=colour, label=label) for label, colour in _SHADES.items()]
    cross = grid[0].plot([], [], "x", color="0.5", markersize=3, mew=0.7, label=NOT_COMPARABLE)
    title = "Ours less the paper's, in standard errors"
    figure.legend(handles=keys + cross, title=title, loc="outside upper center", ncols=6, fontsize=7, handlelength=1.2)
    return figure
