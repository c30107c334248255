"""An HTML page of paragraphs, tables and figures, in one file that needs no network. All text stays text."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jinja2 import Environment
from matplotlib.figure import Figure

from lrs.core.types import Array
from lrs.presentation.text import printable

MOST_ROWS = 20  # of factors, modules or terms
MOST_PAIRS = 30
MOST_NAMES = 6  # in a cell
_PAGE_WIDTH = 9.0  # inches
_TEMPLATE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ title }}</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 58rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #ccc; }
nav a { margin-right: 1rem; color: #0072b2; white-space: nowrap; }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: 1rem 0; font-size: 0.9rem; }
th, td { padding: 0.2rem 0.7rem; border-bottom: 1px solid #e4e4e4; text-align: left; vertical-align: top; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.warning { border-left: 4px solid #e69f00; background: #fdf6e7; padding: 0.4rem 0.8rem; }
pre { background: #f4f4f4; padding: 0.7rem; white-space: pre-wrap; }
img { max-width: 100%; }
.large { display: block; overflow: auto; cursor: zoom-in; }
.large input { position: absolute; opacity: 0; }
.large:has(:checked) { max-height: 90vh; cursor: zoom-out; }
.large :checked + img { max-width: none; }
</style>
</head>
<body>
<h1>{{ title }}</h1>
<nav>{% for heading in sections %}<a href="#part{{ loop.index }}">{{ heading }}</a> {% endfor %}</nav>
{% for heading, blocks in sections.items() %}
<h2 id="part{{ loop.index }}">{{ heading }}</h2>
{% for block in blocks %}
{% if block is string %}
<p>{{ block }}</p>
{% elif block.header is defined %}
<table>
{% for row in [block.header] + block.rows %}
{% set tag = "th" if loop.first else "td" %}
<tr>{% for cell in row %}
<{{ tag }}{% if loop.index0 in block.numbers %} class="number"{% endif %}>{{ cell }}</{{ tag }}>
{%- endfor %}</tr>
{% endfor %}
</table>
{% elif block.png is defined %}
{% if block.large %}
<p>Click the picture to see it at full size, and again to shrink it.</p>
<label class="large"><input type="checkbox">
{% endif %}
<img src="data:image/png;base64,{{ block.png }}" alt="{{ block.description }}">
{% if block.large %}
</label>
{% endif %}
{% elif block.path is defined %}
<p><a href="{{ block.path|urlencode }}">{{ block.text }}</a></p>
{% elif block.code is defined %}
<pre>{{ block.code }}</pre>
{% else %}
<p class="warning">{{ block.warning }}</p>
{% endif %}
{% endfor %}
{% endfor %}
</body>
</html>
"""


class HtmlTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    numbers: Sequence[int]  # the columns to align right


class Picture(NamedTuple):
    png: str  # in base 64
    description: str
    large: bool = False  # too large to be read at the width of the page

    @classmethod
    def of(cls, figure: Figure, description: str) -> Picture:
        image, large = io.BytesIO(), bool(figure.get_figwidth() > _PAGE_WIDTH)
        figure.savefig(image, format="png", dpi=110 if large else 150)
        return cls(base64.b64encode(image.getvalue()).decode(), description, large)


class Code(NamedTuple):
    code: str


class Link(NamedTuple):
    text: str
    path: str  # relative to the page


class Caution(NamedTuple):
    warning: str


Block = str | HtmlTable | Picture | Code | Link | Caution


def first_rows_note(count: int, most: int, things: str) -> list[Block]:
    """A sentence for a table that was cut short; nothing if it was not."""
    return [f"The table has the first {most} of {count:,} {things}."] if count > most else []


def largest(values: Array) -> list[int]:
    """The positions of as many of the values as a cell can name, the largest in size first."""
    return [int(j) for j in np.argsort(-np.abs(values), kind="stable")[:MOST_NAMES]]


def render_page(title: str, sections: Mapping[str, Sequence[Block]]) -> str:
    """The page, with a heading for each section that has something to say."""
    environment = Environment(autoescape=True, trim_blocks=True, finalize=lambda value: printable(str(value)))
    page = environment.from_string(_TEMPLATE).render(title=title, sections={k: v for k, v in sections.items() if v})
    return page.encode(errors="backslashreplace").decode()
