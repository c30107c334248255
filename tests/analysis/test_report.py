import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest

import lrs
from lrs.analysis.figure import figure_style
from lrs.analysis.figure_factors import score_figure, views
from lrs.analysis.figure_maps import correlation_map
from lrs.analysis.findings import Findings
from lrs.analysis.report import _call
from lrs.core.fit import undecomposed
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs.export import output_names, write_outputs
from lrs.result.network_only import NetworkFit
from tests.result.made_up import factored_fit


def test_the_report_stands_alone_and_names_stay_text(rng, tmp_path):
    names = tuple(f'<script src="//x/{j}">{{{{ 7 * 7 }}}}$\\bad$\x00' for j in range(8))
    fit = replace(factored_fit(rng, 8), variables=names, warnings=("<b>care</b>",), settings={"draws": 7, "fdr": 0.2})
    rows = rng.normal(size=(30, 8))
    rows[:3, 0] = np.nan
    fit.report(tmp_path / "report.html", rows, {"<i>dose": fit.scores(rows)[:, 0]})
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not {"script", "link", "b", "i"} & set(re.findall(r"<(\w+)", page))
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"#part", "data:"}
    for text in (names[0][:-1], "<b>care</b>", "<i>dose (100%)", "Missing values: 3 (1.2%)", "seed=0, draws=7)"):
        assert text in unescape(page)


@pytest.mark.parametrize("selects", [True, False])
def test_a_fit_without_a_covariance_is_listed_stored_and_written(selects, rng, tmp_path):
    scores = np.array([[0.0, -5.0, 1.0], [-5.0, 0.0, 2.0], [1.0, 2.0, 0.0]])
    fit = NetworkFit(support=(scores > 0) & selects, edge_scores=scores, details={"selects": selects}, method="a.R:f")
    lrs.save_fit(fit, tmp_path / "fit.npz")
    fit = lrs.load_fit(tmp_path / "fit.npz")
    assert fit.edges().edge_score.tolist() == [2, 1, -5][: 3 - selects]
    assert fit.modules().degree.sum() == 4 * selects and "no covariance" in str(fit)
    for use in (lambda: fit.covariance, fit.variances, lambda: fit.impute(np.ones(3)), lambda: fit.block([0])):
        with pytest.raises(lrs.InputError, match=r"a\.R:f gave a network but no covariance"):
            use()
    write_outputs(fit, tmp_path / "out", graph=True, rows=rng.normal(size=(4, 3)), findings=True)
    expected = ["support.csv", *output_names(False, matrices=False, graph=True, scores=True, findings=True)]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == sorted(expected)


@pytest.fixture
def annotated(rng):
    """A fit of three factors, of which the first follows a tissue and the third a dose."""
    fit = factored_fit(rng, 12, rank=3)
    fit.traces["rank"][:] = 3
    fit.traces["rank"][0, :10] = 4
    rows = pd.DataFrame(rng.multivariate_normal(fit.mean, fit.covariance, 60), columns=fit.names).rename("s{}".format)
    scores = fit.scores(rows)
    tissue = np.where(scores[:, 0] > np.median(scores[:, 0]), "_liver", "$\\lung$").astype(object)
    tissue[0] = None
    return Findings(fit, rows, pd.DataFrame({"dose": scores[:, 2], "tissue": tissue, "id": rows.index}, rows.index))


def test_scores_are_coloured_by_what_they_follow_and_the_levels_are_named(annotated):
    shown = [(view.factors, view.annotation.name) for view in views(annotated)]
    assert any(0 in factors and name == "tissue" for factors, name in shown)
    assert any(2 in factors and name == "dose" for factors, name in shown)
    with figure_style() as fonts:
        legend = next(filter(None, (axes.get_legend() for axes in score_figure(annotated, fonts).axes)))
    assert [text.get_text().split()[0] for text in legend.get_texts()] == ["$\\lung$", "_liver", "not"]


def test_what_the_report_shows_is_in_tables(annotated, tmp_path, monkeypatch):
    monkeypatch.setattr("lrs.analysis.figure.save_figure", lambda figure, paths, note: [p.touch() for p in paths])
    fit, rows, known = annotated.fit, annotated.rows, annotated.annotations
    write_outputs(fit, tmp_path, matrices=False, rows=rows, annotations=known, findings=True)
    expected = output_names(True, matrices=False, scores=True, findings=True, associations=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(expected)

    def table(name):
        return pd.read_csv(tmp_path / f"{name}.csv", index_col=0)

    assert table("rank_probabilities").probability.to_dict() == {3: 0.75, 4: 0.25}
    assert "Rank: 3 (in 75% of the draws; 4 in 25%)" in str(fit)
    explained = np.mean(np.sum(fit.loadings**2, axis=1) / fit.variances())
    assert table("factors").sum().tolist() == pytest.approx([explained] * 3)
    common = fit.scores(rows) @ fit.loadings.T / np.sqrt(fit.variances())
    for rotation in ("varimax", "oblimin"):
        scores = table(f"scores_{rotation}")
        assert scores.index.tolist() == rows.index.tolist()
        np.testing.assert_allclose(scores @ table(f"loadings_{rotation}").T, common, atol=1e-10)
        tests = fit.associations(rows, known, rotation=rotation)
        pd.testing.assert_frame_equal(table(f"associations_{rotation}").reset_index(), tests)


def test_heat_maps_put_clusters_together_and_have_room_for_300_names(rng):
    clusters, signs = rng.permutation(np.repeat(np.arange(6), 50)), rng.choice([-1, 1], 300)
    found = Findings(undecomposed(np.eye(300) + np.outer(signs, signs) * (clusters[:, None] == clusters)))
    order = found.clustered[0]
    assert np.count_nonzero(np.diff(clusters[order])) == 5
    with figure_style() as fonts:
        axes = correlation_map(found, fonts).axes[0]
    assert [text.get_text() for text in axes.texts[::2]] == [found.fit.names[j] for j in order]
    row_in_points = axes.get_position().height * axes.figure.get_figheight() * 72 / 300
    assert 5 <= axes.texts[0].get_size() <= row_in_points


@pytest.mark.parametrize("arguments", [{}, {"max_draws": None}, {"max_draws": 900}, {"draws": 7, "max_draws": 3_200}])
def test_reported_call_reproduces_draws_and_max_draws(arguments):
    estimator = ESTIMATORS["bayes-latent"]
    settings = estimator.used(Settings(**arguments))
    call = _call(replace(undecomposed(np.eye(2)), method="bayes-latent", settings=settings))
    assert estimator.used(Settings(**dict(re.findall(r"(\w*draws)=(\d+)", call)))) == settings
