"""How well each estimator ranks the pairs, and whether its probabilities are true."""

import json
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lrs.presentation.style import WIDTH, panels
from lrs_study.figures.scenarios import add_legend, get_line_style
from lrs_study.metrics import RECALLS
from lrs_study.tables.summary import format_point
from lrs_study.tables.titles import get_scenario_title, get_title

_MAX_PANELS, _MAX_COLUMNS = 40, 5
_MIN_PAIRS_PER_BIN = 10  # in a bin that is drawn


def _select_curve(fits: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return `fits` by the ordered points of the curve `name`, without the fits that lack it."""
    points = fits.filter(regex=f"^{name}@").dropna(how="all")
    return points[sorted(points, key=lambda column: int(column.partition("@")[2]))]


def _format_panel_title(scenario: Any, point: Any, dataset: Any) -> str:
    """Return the title of a panel, which shows either `dataset`, or `scenario` at `point`."""
    if pd.notna(dataset):
        return get_title("dataset", dataset)
    return f"{get_scenario_title(scenario)}\n{', '.join(format_point(scenario, json.loads(point)))}"


def _draw_panels(
    curves: pd.DataFrame, line: Callable[[Axes, pd.DataFrame, dict[str, Any]], None], x_label: str, y_label: str
) -> Figure:
    panel_keys = curves.reindex(columns=["scenario", "point", "dataset"])
    groups = list(curves.groupby([panel_keys[key] for key in panel_keys], sort=False, dropna=False))
    estimators = list(curves["estimator"].unique())
    drawn_groups = groups[:_MAX_PANELS]
    columns = min(len(drawn_groups), _MAX_COLUMNS if len(drawn_groups) > 8 else 4 if len(drawn_groups) > 3 else 3)
    figure, grid = panels(max(len(drawn_groups), 1), max(columns, 1), min(WIDTH / max(columns, 1), 3.2))
    for index, (axes, (key_values, rows)) in enumerate(zip(grid, drawn_groups, strict=False)):
        for label, fits in rows.groupby("estimator", sort=False):
            line(axes, fits, get_line_style(str(label), estimators))
        axes.set(xlim=(0, 1), ylim=(0, 1.02), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        axes.set(
            xlabel=x_label if index >= len(drawn_groups) - columns else "", ylabel="" if index % columns else y_label
        )
        lines = [textwrap.fill(line, 130 // columns) for line in _format_panel_title(*key_values).split("\n")]
        axes.set_title("\n".join(lines), fontsize=6 if columns == _MAX_COLUMNS else 7)
    add_legend(figure, estimators)
    if len(drawn_groups) < len(groups):
        figure.supxlabel(f"The first {len(drawn_groups)} of {len(groups)} cells and data sets.")
    return figure


def draw_precision_recall(curves: pd.DataFrame) -> Figure:
    """Return a panel for each cell and data set in `curves`: precision against recall, averaged over replicates."""

    def draw_line(axes: Axes, fits: pd.DataFrame, style: dict[str, Any]) -> None:
        if len(precision := _select_curve(fits, "precision")):
            axes.plot(RECALLS, precision.mean(), markevery=(12, 25), **style)

    return _draw_panels(curves, draw_line, "Recall", "Precision")


def draw_calibration(curves: pd.DataFrame) -> Figure:
    """Return a panel for each cell and data set in `curves`: the fraction of true pairs against mean probability."""

    def draw_line(axes: Axes, fits: pd.DataFrame, style: dict[str, Any]) -> None:
        axes.plot([0, 1], [0, 1], color="0.85", linewidth=0.6, zorder=0)
        pairs, expected, true = (np.asarray(_select_curve(fits, name).sum()) for name in ("pairs", "expected", "true"))
        if (is_drawn := pairs >= _MIN_PAIRS_PER_BIN).any():
            axes.plot(expected[is_drawn] / pairs[is_drawn], true[is_drawn] / pairs[is_drawn], clip_on=False, **style)

    return _draw_panels(curves, draw_line, "Probability", "Share true")
