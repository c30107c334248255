from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lrs.core.fit import undecomposed
from lrs.presentation.style import journal_style, save_figure
from lrs_study.figures.diagnostics import draw_start_ranks, draw_traces
from lrs_study.figures.paper import draw_covariances, draw_loadings, draw_pathway, draw_supports
from lrs_study.tables.diagnostics import diagnose_fit, list_chain_ranks, tabulate_diagnostics, tabulate_start_ranks
from lrs_study.tables.formats import render_markdown_panel
from tests.study.synthetic import SyntheticStudy

VARIANCES = "Variance of each factor"


def build_fit(scale=1.0, **fields):
    plain = replace(undecomposed(scale * np.eye(4)), variables=tuple("abcd"), inclusion=np.zeros((4, 4)))
    return replace(plain, **fields)


def get_titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title("left").strip())]


def test_heatmaps_share_one_scale_and_fit_the_page_with_a_note():
    with journal_style():
        figure = draw_covariances(build_fit(2), build_fit(1), build_fit(-5))
        save_figure(figure, [], "A long note. " * 12)
        figure.draw_without_rendering()
        drawn = figure.get_tightbbox()
    assert min(drawn.min) >= 0 and (drawn.max <= figure.get_size_inches()).all()
    assert {axes.images[0].get_clim() for axes in figure.axes[:3]} == {(0, 5)}


@pytest.mark.parametrize(
    ("bayes", "lorec", "expected"),
    [
        (3, 1, ["(a) Correlation 1.00", "(b) Correlation -1.00", "(c) Correlation undefined", f"(d) {VARIANCES}"]),
        (1, 2, ["(a) Correlation 1.00", f"(b) {VARIANCES}"]),
        (2, 0, ["(a) Bayesian factor 1", "(b) Bayesian factor 2"]),
        (0, 2, ["(a) LOREC, leading factor"]),
        (0, 0, []),
    ],
)
def test_loadings_at_any_ranks(bayes, lorec, expected):
    loadings = np.array([[1.0, 2, 3, 4], [4, 3, 2, 1], [1, 1, 1, 1]]).T
    fits = [build_fit(rank=rank, loadings=loadings[:, :rank]) for rank in (bayes, lorec)]
    with journal_style():
        figure = draw_loadings(*fits)
        figure.draw_without_rendering()
    assert get_titles(figure) == expected
    assert figure.get_suptitle() == f"Bayesian rank {bayes}, LOREC rank {lorec}"
    scatters = [axes for axes in figure.axes if "Correlation" in axes.get_title("left")]
    assert len({(axes.get_xlim(), axes.get_ylim()) for axes in scatters}) <= 1


def test_an_edge_needs_over_half_of_the_runs():
    edge = np.zeros((4, 4), dtype=bool)
    edge[0, 1] = edge[1, 0] = True
    has, lacks = build_fit(support=edge), build_fit()
    with journal_style():
        figure = draw_pathway(has, lacks, [has, lacks], [has, has, lacks])
    assert get_titles(figure) == [
        *("(a) HIW: 0 factors, 1 edge", "(b) Lasso: 0 factors, 0 edges"),
        *("(c) HIW: 0 edges in over half of 2 runs", "(d) Lasso: 1 edge in over half of 3 runs"),
    ]


def test_a_selected_edge_shows_its_probability_and_a_fixed_rank_is_said():
    inclusion = np.zeros((4, 4))
    inclusion[[0, 2, 1, 3], [2, 0, 3, 1]] = 0.04, 0.04, 0.37, 0.37
    fixed = build_fit(inclusion=inclusion, support=inclusion == 0.04, details={"rank_changes": [0, 0]})
    moving = build_fit(details={"rank_changes": [0, 5]})
    with journal_style():
        figure = draw_pathway(fixed, moving, [fixed], [moving])
    first, second = ([text.get_text() for text in axes.texts if text.get_text()] for axes in figure.axes[:2])
    assert first[:2] == ["4", "37"] and "never left its start" in first[2] and second == []


def test_a_rank_that_config_sets_is_not_blamed_on_the_start():
    held = build_fit(details={"rank_changes": [0]}, settings={"rank": 0})
    with journal_style():
        figure = draw_pathway(held, held, [held], [held])
    assert [text.get_text() for text in figure.axes[0].texts if text.get_text()] == ["The config sets the rank."]


def test_a_long_trace_is_thinned_evenly_but_keeps_every_change_of_rank(rng):
    ranks, rates = np.ones((1, 20_000)), rng.normal(size=(1, 20_000))
    ranks[0, 12_345] = 2
    with journal_style():
        figure = draw_traces([build_fit(traces={"rank": ranks, "lambda": rates})], "genes", ["bayes"])
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[1, 1], [12_346, 2], [12_347, 1], [20_000, 1]]
    trace, mean = figure.axes[2].lines
    assert np.array_equal(trace.get_ydata(), rates[0, ::40])
    assert mean.get_ydata()[10] == pytest.approx(rates[0, :401].mean())


def test_equal_results_give_equal_files_with_their_note(tmp_path):
    for name in ("first", "second"):
        with journal_style():
            figure = draw_supports(build_fit(), build_fit())
            save_figure(figure, [tmp_path / f"{name}.pdf"], r"Reduced $\oops$ run")
    assert r"Reduced $\oops$ run" in figure.get_supxlabel()
    assert (tmp_path / "first.pdf").read_bytes() == (tmp_path / "second.pdf").read_bytes()


def test_chains_are_diagnosed_and_set_against_their_starts():
    estimators = ["bayes", "sample", *({"label": f"from{k}", "method": "bayes", "start_rank": k} for k in (0, 3))]
    estimators.append({"label": "loose", "method": "bayes", "rank_moves": "free"})
    scenario = {"q": 6, "n": 9, "estimators": estimators, "low_rank": {"kind": "constant", "value": 1}}
    study = SyntheticStudy({"draws": 1_000, "scenarios": {"mine": scenario}})
    fits, chain_ranks = study.diagnostics, study.tabulate_samplers(list_chain_ranks)
    assert len(fits) == 12 and fits["rhat_log_likelihood"].max() < 1.05 and fits["ess_log_likelihood"].min() > 500
    with journal_style():
        assert get_titles(draw_start_ranks(chain_ranks)) == ["(a) mine, q = 6, n = 9"]
    table = render_markdown_panel(tabulate_start_ranks(chain_ranks).panels[0])
    assert "| from0 | 0 | 3 | 1.00 | 3 | 3 |" in table and "| from3 | 3 | 3 | 3.00 | 0 | 0 |" in table
    assert "| loose | default start, free rank moves | 3 | 1.00 | 3 | 3 |" in table


def test_acceptance_rates_are_shown_where_a_fit_has_them(rng):
    common = {"n": 9, "settings": {"max_rank": 3}, "traces": {"rank": np.ones((1, 8)), "lambda": rng.random((1, 8))}}
    fits = [build_fit(details={"acceptance": {"births": rate}}, **common) for rate in (0.1, 0.3)]
    old = [diagnose_fit("scenarios", "old", "bayes", 1, build_fit(**common))]
    new = [diagnose_fit("scenarios", "new", "bayes", number, chain) for number, chain in enumerate(fits, 1)]
    assert [panel.title for panel in tabulate_diagnostics(pd.DataFrame(old)).panels] == ["Scenarios"]
    rates = tabulate_diagnostics(pd.DataFrame(old + new)).panels[-1]
    assert rates.headings[-1] == "Births" and rates.rows == [["Scenarios", "new", "4", "9", "Bayesian", "0.200"]]
