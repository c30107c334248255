"""What the figures of a small fit and of a large one share: the page, the names and the chains."""

import io
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lrs.analysis.local_factors import format_local_factor_count
from lrs.core.fit import Fit
from lrs.core.types import Array
from lrs.presentation.style import COLOURS
from lrs.presentation.text import distinct

COLOUR_MAP = "RdBu_r"
FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic")
_MOST_TRACE_POINTS = 2_000


class _Page(Figure):
    """A figure that a notebook can show although pyplot has never seen it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


def new_page(fit: Fit, width: float, height: float) -> Figure:
    """An empty figure of this size in inches, with the fit's title."""
    figure = _Page(figsize=(width, height), layout="constrained")
    figure.suptitle(f"{fit.method}: n = {fit.n:,}, q = {fit.q:,}, rank {fit.rank}{format_local_factor_count(fit)}")
    return figure


def labels(
    names: Sequence[str], shown: Iterable[int], fonts: Sequence[str], longest: int, noun: str = "variable"
) -> list[str]:
    """Labels that all differ, for the variables at the positions `shown`.

    A name stands as typed, unless it is over `longest` characters or none of the fonts can draw it.
    """
    faces = [font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[name]))) for name in fonts]
    numbers, lines = [int(position) + 1 for position in shown], []
    for number in numbers:
        line = " ".join(names[number - 1].split())
        drawable = all(any(face.get_char_index(ord(character)) for face in faces) for character in line)
        lines.append(_shortened(line, longest) if drawable else f"{noun} {number}")
    return distinct(lines, numbers)


def _shortened(name: str, longest: int) -> str:
    """The middle goes, because long names such as a taxon's lineage often differ only at the end."""
    head = longest // 3
    return name if len(name) <= longest else f"{name[:head]}…{name[head + 1 - longest :]}"


def leave_empty(axes: Axes, title: str, reason: str) -> None:
    """Give a panel its title, and say why it has nothing to show."""
    axes.set_title(title)
    axes.text(0.5, 0.5, reason, ha="center", va="center")
    axes.set_axis_off()


def draw_chains(axes: Axes, traces: Array, letter: str = "(d) ") -> None:
    """The log-likelihood of each chain (a row of `traces`), thinned if it is long. `letter` begins the title."""
    draws = np.arange(0, traces.shape[1], max(1, traces.shape[1] // _MOST_TRACE_POINTS))
    for chain, trace in enumerate(traces):
        axes.plot(draws + 1, trace[draws], color=COLOURS[chain % len(COLOURS)], linewidth=0.4, alpha=0.8)
    axes.set(xlabel="Draw after burn-in", ylabel="Log-likelihood")
    axes.set_title(letter + ("The chain" if len(traces) == 1 else f"The {len(traces)} chains"))
