"""A table as numbers (CSV) and as panels for reading (Markdown, LaTeX, HTML)."""

import html
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import IO, Any

import pandas as pd

from lrs.core.files import write_text
from lrs.presentation.csv_text import protect, restore

_LATEX_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, LaTeX would read these two as its options
    "*": "{*}",
}
_MATH_SYMBOLS = {
    "MULTIPLICATION SIGN": r"\times",
    "PLUS-MINUS SIGN": r"\pm",
    "MINUS SIGN": "-",
    "LESS-THAN OR EQUAL TO": r"\leq",
    "GREATER-THAN OR EQUAL TO": r"\geq",
    "ALMOST EQUAL TO": r"\approx",
    "INFINITY": r"\infty",
    "SCRIPT SMALL L": r"\ell",
    "MICRO SIGN": r"\mu",
    "SUPERSCRIPT TWO": "^2",
    "SUBSCRIPT ZERO": "_0",
    "SUBSCRIPT ONE": "_1",
    "SUBSCRIPT TWO": "_2",
}
# The other capitals look Latin, so LaTeX has no names for them.
_GREEK_CAPITALS = ["gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega"]
_GREEK_LOWERCASE = [
    *_GREEK_CAPITALS,
    "alpha",
    "beta",
    "epsilon",
    "zeta",
    "eta",
    "iota",
    "kappa",
    "mu",
    "nu",
    "rho",
    "tau",
    "chi",
]
_MATH_SYMBOLS |= {
    f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}": f"\\{name.title() if case == 'CAPITAL' else name}"
    for case, names in (("SMALL", _GREEK_LOWERCASE), ("CAPITAL", _GREEK_CAPITALS))
    for name in names
}
_LATEX_ESCAPES |= {unicodedata.lookup(name): rf"\ensuremath{{{command}}}" for name, command in _MATH_SYMBOLS.items()}
_LATEX_ESCAPES |= {"\u2013": r"\textendash{}", "\u2014": r"\textemdash{}", "\u2018": "{`}", "\u2019": "{'}"}
_LATEX_ESCAPES |= {"\u201c": "{``}", "\u201d": "{}''{}", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}"}
# By the combining mark: grave, acute, circumflex, tilde, diaeresis, ring, double acute, caron and cedilla.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True))

Heading = str | tuple[str, str]  # a label, or a group and a label
Record = Mapping[str, Any]  # what a job stored as JSON
MISSING_TEXT = "-"
_MAX_ROWS_PER_PAGE = 40
_NAME_COLUMNS = ("scenario", "dataset", "estimator", "baseline", "best", "rival", "method", "reading")
_CSV_NUMBER_PATTERN = r"-?(?:(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]\d+)?|inf)"
_NUMERIC_CELL_PATTERN = re.compile(r"[-+\d.,%() ]*")
_FIT_WIDTH = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
_FIT_HEIGHT = r"\resizebox*{!}{\ifdim\totalheight>.8\textheight.8\textheight\else\totalheight\fi}{%"
_HTML_STYLE = (
    "body{font:15px sans-serif;margin:2em}table{border-collapse:collapse;border-block:2px solid}"
    "th{border-bottom:1px solid}th,td{padding:.2em .8em;text-align:left}.number{text-align:right;white-space:nowrap}"
)


def _escape_latex_character(character: str) -> str:
    if character in _LATEX_ESCAPES or " " <= character <= "~":
        return _LATEX_ESCAPES.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}]"  # pdflatex would stop at it


def escape_latex(text: str) -> str:
    """Return `text` as one line of LaTeX that needs no package. An unsupported character becomes its code point."""
    escaped = "".join(map(_escape_latex_character, unicodedata.normalize("NFC", " ".join(text.split()))))
    return re.sub(r"-(?=-)", "-{}", escaped)


class Bold(str):
    """The text of a cell that is printed in bold."""


class Italic(str):
    """The text of a cell that is printed in italics."""


# What stands around such a cell in each format.
_MARKUP = {
    Bold: {".md": "**{}**", ".tex": r"\textbf{{{}}}", ".html": "<b>{}</b>"},
    Italic: {".md": "*{}*", ".tex": r"\textit{{{}}}", ".html": "<i>{}</i>"},
}


@dataclass(frozen=True)
class Panel:
    """Rows of text under headings."""

    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[str]]
    breaks: Collection[int] = ()  # the rows that begin a new group

    def get_flat_headings(self) -> list[str]:
        return [heading if isinstance(heading, str) else ": ".join(heading) for heading in self.headings]

    def get_numeric_mask(self) -> list[bool]:
        return [
            all(_NUMERIC_CELL_PATTERN.fullmatch(row[column]) for row in self.rows)
            for column in range(len(self.headings))
        ]


@dataclass(frozen=True)
class ReportTable:
    """The numbers, their layout for reading, and what these results add to the caption."""

    data: pd.DataFrame
    panels: Sequence[Panel]
    caveats: str = ""
    label: str = ""  # for LaTeX's \ref. A table that has one is a single float, however long.


def format_number(value: float, decimals: int = 2) -> str:
    """Return `value` rounded to `decimals`, with no minus sign on zero, or a dash if it is missing."""
    return MISSING_TEXT if pd.isna(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def format_estimate(value: float, error: float, decimals: int = 2) -> str:
    """Return `value` and `error` as `1.23 (0.45)`, or `value` alone if `error` is missing."""
    text = format_number(value, decimals)
    return text if pd.isna(error) or pd.isna(value) else f"{text} ({format_number(error, decimals)})"


def _infer_column_type(column: pd.Series) -> pd.Series:
    if column.name not in _NAME_COLUMNS and column.dropna().str.fullmatch(_CSV_NUMBER_PATTERN).all():
        return pd.to_numeric(column)
    return column.map(restore)


def read_tables(paths: Iterable[str | Path | IO[bytes]]) -> pd.DataFrame:
    """Return the concatenation of the tables that `write_csv` wrote to `paths`.

    A column is text unless it holds only numbers in our format, so that `NA`, `007` and `1e3` are preserved.
    """
    frames = [pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""]) for path in paths]
    cells = pd.concat(frames, ignore_index=True).rename(columns=restore)
    return pd.DataFrame({name: _infer_column_type(column) for name, column in cells.items()})


def round_as_csv(data: pd.DataFrame) -> pd.DataFrame:
    """Return `data` rounded as by `write_csv`, so that values derived from it can be derived from the file too."""
    return data.assign(
        **{name: pd.to_numeric(data[name].map("{:.10g}".format), errors="coerce") for name in data.select_dtypes(float)}
    )


def write_csv(data: pd.DataFrame, path: str | Path) -> None:
    """Write `data` to `path`: numbers to ten digits, and text escaped against spreadsheet formulas."""
    text = {name: data[name].map(protect) for name in data.select_dtypes(exclude=["number", "bool"])}
    safe = data.assign(**text).rename(columns=protect)
    write_text(path, safe.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def escape_markdown(text: str) -> str:
    """Return `text` on one line, with Markdown's markup escaped."""
    # An underscore inside a word and a comparison sign before a space are not markup.
    return re.sub(r"[\\`*\[\]|$~&]|<(?! )|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def _render_cell(text: str, suffix: str) -> str:
    """Return the cell `text`, escaped and emphasised for the format that `suffix` names."""
    escapes: dict[str, Callable[[str], str]] = {".md": escape_markdown, ".tex": escape_latex, ".html": html.escape}
    escaped = escapes[suffix](text)
    return _MARKUP[type(text)][suffix].format(escaped) if type(text) in _MARKUP else escaped


def render_markdown_panel(panel: Panel) -> str:
    """Return `panel` as a Markdown table, without its title."""
    rule = ["---:" if numeric else ":---" for numeric in panel.get_numeric_mask()]
    head, *body = ([_render_cell(cell, ".md") for cell in row] for row in (panel.get_flat_headings(), *panel.rows))
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))


def _render_markdown(table: ReportTable, title: str, caption: str) -> str:
    blocks = [f"# {escape_markdown(title)}", escape_markdown(caption)]
    for panel in table.panels:
        blocks += [f"## {escape_markdown(panel.title)}"] if panel.title else []
        blocks.append(render_markdown_panel(panel))
    return "\n\n".join(blocks) + "\n"


def _render_latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _render_latex_header(panel: Panel) -> list[str]:
    pairs = [("", heading) if isinstance(heading, str) else heading for heading in panel.headings]
    lines = [r"\toprule"]
    if panel.title:
        lines += [
            _render_latex_row([rf"\multicolumn{{{len(pairs)}}}{{c}}{{{escape_latex(panel.title)}}}"]),
            r"\midrule",
        ]
    spans, rules, column = [], [], 1
    for group, members in groupby(group for group, _ in pairs):
        width = len(list(members))
        spans.append(rf"\multicolumn{{{width}}}{{c}}{{{escape_latex(group)}}}")
        rules += [rf"\cmidrule(lr){{{column}-{column + width - 1}}}"] if group else []
        column += width
    if rules:
        lines += [_render_latex_row(spans), "".join(rules)]
    return [*lines, _render_latex_row(escape_latex(label) for _, label in pairs), r"\midrule"]


def _render_latex_tabular(panel: Panel, rows: range) -> list[str]:
    """Return the lines of a tabular with `rows` of `panel`, scaled down if it exceeds the page."""
    alignment = "".join("r" if numeric else "l" for numeric in panel.get_numeric_mask())
    lines = [rf"\begin{{tabular}}{{{alignment}}}", *_render_latex_header(panel)]
    for row in rows:
        lines += [r"\addlinespace"] if row in panel.breaks else []
        lines.append(_render_latex_row(_render_cell(cell, ".tex") for cell in panel.rows[row]))
    boxes = [_FIT_HEIGHT, _FIT_WIDTH] if panel.breaks or len(rows) > _MAX_ROWS_PER_PAGE else [_FIT_WIDTH]
    return [*boxes, *lines, r"\bottomrule", r"\end{tabular}" + "}" * len(boxes) + r"\par\medskip"]


def _render_latex(table: ReportTable, title: str, caption: str) -> str:
    """Return `table` as one float, or as one float per page if it has many rows."""
    total = sum(len(panel.rows) for panel in table.panels)
    max_rows = max(total, 1) if table.label else _MAX_ROWS_PER_PAGE
    chunks = [
        _render_latex_tabular(panel, range(len(panel.rows))[start : start + max_rows])
        for panel in table.panels
        for start in range(0, len(panel.rows), max_rows)
    ]
    pages = [[line for chunk in chunks for line in chunk]] if total <= max_rows else chunks
    heading = re.sub(r"^Table \d+\. ", "", title)  # LaTeX numbers its tables itself
    opening = f"{heading}{'' if heading.endswith(('.', '?', '!')) else '.'} {caption}"
    label = rf"\label{{{table.label}}}" if table.label else ""
    lines = [r"% Needs \usepackage{booktabs,graphicx}."]
    for page, body in enumerate(pages):
        lines += [r"\clearpage"] if page else []
        text = f"{heading}, continued." if page else opening
        lines += [r"\begin{table}[htbp]", r"\centering\small", rf"\caption{{{escape_latex(text)}}}{label}\medskip"]
        lines += [*body, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _render_html_row(tag: str, cells: Sequence[str], numeric: list[bool]) -> str:
    starts = (f'<{tag} class="number">' if right else f"<{tag}>" for right in numeric)
    return "<tr>" + "".join(
        f"{start}{_render_cell(cell, '.html')}</{tag}>" for start, cell in zip(starts, cells, strict=True)
    )


def _render_html(table: ReportTable, title: str, caption: str) -> str:
    lines = [
        '<!DOCTYPE html><meta charset="utf-8">',
        f"<title>{html.escape(title)}</title><style>{_HTML_STYLE}</style>",
    ]
    lines += [f"<h2>{html.escape(title)}</h2>", f"<p>{html.escape(caption)}</p>"]
    for panel in table.panels:
        numeric = panel.get_numeric_mask()
        lines += [
            f"<h3>{html.escape(panel.title)}</h3>",
            "<table>",
            _render_html_row("th", panel.get_flat_headings(), numeric),
        ]
        lines += [*(_render_html_row("td", row, numeric) for row in panel.rows), "</table>"]
    return "\n".join(lines) + "\n"


def _tabulate_frame(data: pd.DataFrame) -> ReportTable:
    formatted = data.map(
        lambda value: MISSING_TEXT if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value)
    )
    return ReportTable(data, [Panel("", list(map(str, data.columns)), formatted.to_numpy().tolist())])


def write_table(
    table: ReportTable | pd.DataFrame, paths: Iterable[Path], title: str, caption: str, note: str = ""
) -> None:
    """Write `table` to each of `paths`, in the format of its suffix. `note` starts the caption and is a CSV column."""
    table = _tabulate_frame(table) if isinstance(table, pd.DataFrame) else table
    renderers = {".md": _render_markdown, ".tex": _render_latex, ".html": _render_html}
    for path in paths:
        if path.suffix == ".csv":
            write_csv(table.data.assign(note=note) if note else table.data, path)
        else:
            write_text(path, renderers[path.suffix](table, title, f"{note} {caption} {table.caveats}".strip()))
