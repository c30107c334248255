"""A fit as files for people: labelled matrices, an edge list, a summary figure and a report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lrs.analysis.network import most_graph_edges
from lrs.core.files import write_text
from lrs.core.fit import Fit
lazy from lrs.analysis import figure, graphml, report
lazy from lrs.analysis.findings import Findings
lazy from lrs.export.csv_files import factor_names, write_edges, write_findings, write_matrix

MATRICES = ("covariance", "low_rank", "residual", "support")
SAMPLER_MATRICES = ("inclusion", "covariance_sd")
FIGURES = ("summary.png", "summary.pdf")
FINDINGS = (
    *("modules.csv", "loadings_varimax.csv", "loadings_oblimin.csv", "factors.csv", "factor_correlations.csv"),
    *("rank_probabilities.csv", "heat_map_order.csv", "local_factors.csv", "report.html"),
)
MAX_MATRIX_Q = 1_000  # of a factored fit


def output_names(
    sampler: bool,
    *,
    matrices: bool = True,
    graph: bool = False,
    scores: bool = False,
    findings: bool = False,
    effects: bool = False,
    associations: bool = False,
) -> list[str]:
    """Name the files that `write_outputs` writes.

    Parameters
    ----------
    sampler
        Whether the method is a sampler, which adds `inclusion.csv` and, if it gives one, `covariance_sd.csv`.
    matrices, graph, findings
        As for `write_outputs`.
    scores
        Whether `write_outputs` is given `rows`.
    effects, associations
        Whether the findings are those of a fit with covariates, and of rows with `annotations`.

    Returns
    -------
    list of str
        The names, without a folder.

    Examples
    --------
    >>> output_names(sampler=True, matrices=False, graph=True)
    ['loadings.csv', 'edges.csv', 'edges.graphml', 'summary.png', 'summary.pdf']
    """
    squares = (*MATRICES, *(SAMPLER_MATRICES if sampler else ())) if matrices else ()
    optional = {"scores.csv": scores, "effects.csv": effects, "associations.csv": associations, "edges.graphml": graph}
    for name, wanted in {"scores": scores, "associations": associations}.items():
        optional |= {f"{name}_{rotation}.csv": wanted and findings for rotation in ("varimax", "oblimin")}
    tables = [f"{name}.csv" for name in (*squares, "loadings", "edges")]
    return [*tables, *(name for name, wanted in optional.items() if wanted), *FIGURES, *(FINDINGS if findings else ())]


def holds_matrices(fit: Fit) -> bool:
    """Whether this fit's q x q matrices are written unless the caller says otherwise."""
    return not fit.factored or fit.q <= MAX_MATRIX_Q


def write_outputs(
    fit: Fit,
    folder: str | os.PathLike[str],
    note: str = "",
    *,
    matrices: bool | None = None,
    graph: bool = False,
    rows: Any = None,
    samples: Sequence[str] | None = None,
    annotations: Any = None,
    findings: bool = False,
    about: Sequence[str] = (),
    again: str = "",
) -> None:
    """Write a fit's tables and its figure, each atomically.

    Parameters
    ----------
    fit
        The fit of any method.
    folder
        Where to write. It is made if need be.
    note
        Text for the foot of the figure.
    matrices
        Whether to write the q x q matrices. By default they are left out only for a factored fit of over 1,000
        variables.
    graph
        Whether to write `edges.graphml`.
    rows, samples
        If `rows` is given, their scores go to `scores.csv`. `samples` are their IDs, which are by default a frame's
        index, or else 1, 2, ...
    annotations
        What is known about each of the `rows`, as for `Fit.associations`. It must include the fit's covariates.
    findings
        Whether to write `report.html`, and a table of each thing that it shows.
    about, again
        For the report: lines on how the data were read, and the command that makes the fit again.

    Examples
    --------
    >>> import tempfile, lrs
    >>> fit = lrs.fit([[1.0, 2.0], [2.0, 1.0], [3.0, 5.0], [6.0, 4.0]], method="sample")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_outputs(fit, folder, matrices=False)
    ...     sorted(os.listdir(folder))
    ['edges.csv', 'loadings.csv', 'summary.pdf', 'summary.png']
    """
    folder, names, found = Path(folder), fit.names, Findings(fit, rows, annotations, samples)
    factors = factor_names(fit)
    if rows is not None:
        write_matrix(folder / "scores.csv", found.scores, found.ids, factors, corner="sample")
    if holds_matrices(fit) if matrices is None else matrices:
        for name in (*MATRICES, *SAMPLER_MATRICES):
            if (fit.has_covariance or name in ("support", "inclusion")) and (matrix := getattr(fit, name)) is not None:
                write_matrix(folder / f"{name}.csv", matrix, names, names)
    write_matrix(folder / "loadings.csv", fit.loadings, names, factors)
    write_edges(folder / "edges.csv", fit)
    if graph:
        graphml.write_graphml(fit, folder / "edges.graphml", most_graph_edges(fit), found.modules)
    figure.write_summary_figure(fit, [folder / name for name in FIGURES], note)
    if findings:
        write_findings(folder, found)
        write_text(folder / "report.html", report.report_page(found, [note, *about], again))
