"""The selected pairs as a GraphML network."""

import math
import os
import re
from collections.abc import Mapping
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, ParseError, SubElement, fromstring, indent

import pandas as pd

from lrs.analysis.modules import node_numbers
from lrs.analysis.network import edge_numbers, listed_pairs
from lrs.core.files import atomic_path
from lrs.core.fit import Fit
from lrs.presentation.text import distinct

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_NODE_TYPES = {"name": "string", "module": "int", "degree": "int", "strength": "double"}


def write_graphml(
    fit: Fit, path: str | os.PathLike[str], most: int | None = None, nodes: pd.DataFrame | None = None
) -> None:
    """Write a node for each variable and an edge for each selected pair, or for the `most` strongest.

    `nodes` is `fit.modules()`, if that is at hand.
    """
    names = [_NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], name) for name in fit.names]
    ids, pairs = _node_ids(names), listed_pairs(fit)
    nodes = (node_numbers(fit) if nodes is None else nodes).assign(name=names)
    numbers = pd.DataFrame(edge_numbers(fit, pairs)).iloc[:most]

    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    types = {"graph": {"selected_pairs": "long"}, "node": _NODE_TYPES, "edge": dict.fromkeys(numbers, "double")}
    for owner, keys in types.items():
        for key, kind in keys.items():
            SubElement(root, "key", {"id": key, "for": owner, "attr.name": key, "attr.type": kind})
    # networkx would write the graph's own data last, where Cytoscape takes them for the last edge's.
    graph = _add(root, "graph", {"selected_pairs": fit.pair_count}, edgedefault="undirected")
    for node, data in zip(ids, nodes[list(_NODE_TYPES)].to_dict("records"), strict=True):
        _add(graph, "node", data, id=node)
    for i, j, data in zip(pairs.first, pairs.second, numbers.to_dict("records"), strict=False):
        finite = {key: value for key, value in data.items() if math.isfinite(value)}
        _add(graph, "edge", finite, source=ids[i], target=ids[j])
    indent(root)
    with atomic_path(path) as temporary:
        ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)


def _node_ids(names: list[str]) -> list[str]:
    """GraphML wants IDs that differ, and that are XML name tokens. A name that is one stays as it is."""
    return distinct(["".join(c if _is_name_character(c) else "_" for c in name) for name in names], mark=".")


@cache
def _is_name_character(character: str) -> bool:
    """The parser is asked, since XML lists hundreds of ranges. It would take a colon for a namespace's."""
    tag = f"a{character}a"
    try:
        return character == ":" or fromstring(f"<{tag}/>").tag == tag
    except ParseError:
        return False


def _add(parent: Element, tag: str, data: Mapping[Any, Any], **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    for key, value in data.items():
        SubElement(element, "data", key=key).text = str(value)
    return element
