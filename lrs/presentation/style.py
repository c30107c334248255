"""What all figures share: a journal's page width, colours that colour-blind readers can tell apart, and saving."""

import textwrap
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lrs.core.files import atomic_path

# Okabe and Ito's palette.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"),
    "#777777",
)
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
MARKERS = "os^Dv<>"
WIDTH = 7.0  # inches
_CHARACTERS_PER_INCH = 17
_DOTS_PER_INCH = 300
_MOST_PIXELS = 8_000  # along the height; a figure of many panels gets coarser, not larger
_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a name with dollar signs is a name
}


def journal_style() -> AbstractContextManager[None]:
    """Our settings over matplotlib's own, whatever the user's matplotlibrc says."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    return mpl.rc_context({**defaults, **_SETTINGS})  # type: ignore[dict-item]


def panels(count: int, columns: int, height: float, square: bool = False) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with `count` panels in rows of at most `columns`, each row `height` inches high."""
    columns = min(count, columns)
    rows = -(-count // columns)
    # The plain constrained layout can push the labels of square panels off the page.
    figure = Figure(figsize=(WIDTH, rows * height + 0.4), layout="compressed" if square else "constrained")
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[divmod(index, columns)]) for index in range(count)]


def letter(index: int) -> str:
    """The label of the panel with this index: (a), (b), and so on."""
    return f"({chr(ord('a') + index)})" if index < 26 else f"({index + 1})"


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Name the rows 0, 1, ... of a dot plot, from the top."""
    axes.set_yticks(np.arange(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def shared_legend(figure: Figure) -> None:
    """One legend above the panels, with each label once."""
    handles = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    in_one_row = sum(len(label) + 8 for label in handles) < _CHARACTERS_PER_INCH * figure.get_figwidth()
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles) if in_one_row else 3)


def save_figure(figure: Figure, paths: Iterable[Path], note: str = "") -> None:
    """Save without dates, so that equal results give equal files. A note stands at the foot."""
    if note:
        width = int(_CHARACTERS_PER_INCH * figure.get_figwidth())
        lines = ["", *textwrap.wrap(note, width)]
        figure.set_figheight(figure.get_figheight() + 0.13 * len(lines))
        figure.supxlabel("\n".join(lines), fontsize=7, style="italic")
    resolution = min(_DOTS_PER_INCH, _MOST_PIXELS / figure.get_figheight())
    for path in paths:
        with atomic_path(path) as temporary:
            figure.savefig(temporary, dpi=resolution, metadata={"CreationDate": None} if path.suffix == ".pdf" else {})
