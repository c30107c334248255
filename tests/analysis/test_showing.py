"""A fit as text, as HTML, as a figure and in ArviZ."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import lrs
from lrs.analysis.figure_parts import FONTS, labels
from lrs.analysis.figure_wide import strongest_modules
from lrs.core.fit import undecomposed
from lrs.result.pairs import selected_pairs
from tests.result.made_up import as_dense, factored_fit

LINEAGE = "k__Bacteria;p__Firmicutes;c__Clostridia;o__Clostridiales;f__Lachnospiraceae;g__"


def test_the_summary_says_when_pairs_are_not_calibrated(rng):
    fit = replace(factored_fit(rng, 12), warnings=("the chains disagree",))
    first, *_, last = str(fit).splitlines()
    assert (first, last) == (
        "bayes-cholesky fit of n = 30 samples and q = 12 variables",
        "Warning: the chains disagree",
    )
    assert f"Rank: 2 (in 100% of the draws)\nPairs selected: {fit.pair_count} of 66" in str(fit)
    assert "not calibrated" not in str(fit) + str(undecomposed(np.eye(2)))
    other = replace(as_dense(fit), method="bayes")
    for text in (str(other), other._repr_html_()):
        assert "not calibrated" in text and "default method, auto" in text


def test_names_stay_text_in_a_notebook_and_a_terminal():
    fit = replace(undecomposed(np.eye(2) + 1), variables=("<script>&", "\x1b[2J"), warnings=("<b>",))
    page = ElementTree.fromstring(fit._repr_html_())
    assert [cell.text for cell in page.iter("td")] == ["<script>&", "\\x1b[2J", "0.50"]
    assert page[-1].text == "Warning: <b>"
    assert "\x1b" not in str(fit)


def test_labels_differ_however_alike_the_names():
    names = [f"{LINEAGE}Blautia", f"{LINEAGE}Dorea", f"{LINEAGE}1{LINEAGE}", f"{LINEAGE}2{LINEAGE}", "a b", "a  b"]
    found = labels(names, range(6), FONTS[:1], 60)
    assert len(set(found)) == 6
    assert (found[0][-10:], len(found[0]), found[-1]) == ("g__Blautia", 60, "a b #6")


def test_modules_are_the_groups_with_the_strongest_pairs(rng):
    fit = factored_fit(rng, 40)
    fit = replace(fit, pair_support=fit.pair_inclusion > 0)
    groups, squares = fit.order.reshape(10, 4), fit.partial_correlations().toarray() ** 2
    expected = sorted(groups, key=lambda group: -squares[np.ix_(group, group)].sum())[:3]
    assert [set(module) for module in strongest_modules(selected_pairs(fit), 3)] == list(map(set, expected))
    assert max(map(len, strongest_modules(selected_pairs(factored_fit(rng, 99, group=99)), 99))) <= 8


@pytest.mark.parametrize(("q", "options"), [(3, {}), (501, {}), (501, {"rank": 0, "spare": 0, "group": 1})])
def test_a_plot_can_be_shown_later_whatever_the_names(rng, q, options):
    fit = replace(factored_fit(rng, q, **options), variables=tuple(f"$\\bad{j}{{$" for j in range(q)))
    assert fit.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("error")
def test_a_stored_fit_goes_to_arviz():
    fit = lrs.load_fit(Path(__file__).parents[1] / "fits/format1.npz")
    posterior = fit.to_arviz().posterior
    assert len(posterior.data_vars) == len(fit.traces)
    assert posterior["lambda"].dims == ("chain", "draw")
    np.testing.assert_array_equal(posterior["lambda"], fit.traces["lambda"])
    with pytest.raises(lrs.InputError, match="no traces"):
        undecomposed(np.eye(2)).to_arviz()
