from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lrs
from lrs.core.draws import DenseDraw
from lrs.core.fit import undecomposed
from lrs.core.settings import Settings
from lrs.core.storage import FORMAT_VERSION
from lrs.export import write_outputs
from lrs.fitting.api import fit_checked
from lrs.result.draws import FactoredDraw
from tests.result.made_up import as_dense, factored_fit


@pytest.mark.parametrize("method", ["bayes", "bayes-hiw", "adaptive", "lorec", "sample"])
@pytest.mark.parametrize("stored_draws", [0, None])
def test_a_stored_fit_opens_whole(method, stored_draws, tmp_path, rng):
    y = pd.DataFrame(rng.normal(size=(15, 3)), columns=["α", 'a "b"', "007"])
    fit = fit_checked(y, method, Settings(draws=5, burn_in=0, chains=2, stored_draws=stored_draws), seed=2**100)
    lrs.save_fit(fit, tmp_path / "fit.npz")
    opened = lrs.load_fit(tmp_path / "fit.npz")
    for field in fields(fit):
        np.testing.assert_equal(getattr(opened, field.name), getattr(fit, field.name), err_msg=field.name)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.npz"]
    assert np.load(tmp_path / "fit.npz")["format_version"] == (4 if fit.traces and stored_draws is None else 1)


@pytest.mark.parametrize("kind", [lambda fit: fit, as_dense])
def test_what_format_1_cannot_hold_opens_whole_from_format_2(kind, tmp_path, rng):
    fit = kind(factored_fit(rng, 9))
    lrs.save_fit(fit, tmp_path / "fit.npz")
    opened = lrs.load_fit(tmp_path / "fit.npz")
    assert (np.load(tmp_path / "fit.npz")["format_version"], type(opened)) == (2, type(fit))
    for field in fields(as_dense(fit)):
        np.testing.assert_equal(getattr(opened, field.name), getattr(fit, field.name), err_msg=field.name)


def test_covariates_and_margins_open_whole_from_format_3(tmp_path, rng):
    y, known = rng.normal(size=(15, 3)), {"α": rng.normal(size=15), "site": list("abc") * 5}
    fit = fit_checked(y, "sample", Settings(margins="ranks"), 0, covariates=known)
    lrs.save_fit(fit, tmp_path / "fit.npz")
    opened = lrs.load_fit(tmp_path / "fit.npz")
    assert np.load(tmp_path / "fit.npz")["format_version"] == 3 and opened.covariates == fit.covariates
    for field in fields(fit):
        np.testing.assert_equal(getattr(opened, field.name), getattr(fit, field.name), err_msg=field.name)


@pytest.mark.parametrize("name", ["format1.npz", "format2.npz", "format3.npz", "format4.npz", "format4-factored.npz"])
def test_each_format_is_written_as_it_was_released(name, tmp_path):
    released = Path(__file__).parents[1] / "fits" / name
    lrs.save_fit(lrs.load_fit(released), tmp_path / "again.npz")
    np.testing.assert_equal(dict(np.load(tmp_path / "again.npz")), dict(np.load(released)))


def test_in_format_1_the_method_says_what_is_sparse():
    fit = lrs.load_fit(Path(__file__).parents[1] / "fits/format1.npz")
    assert (fit.sparse, replace(fit, method="bayes-hiw").sparse) == ("covariance", "precision")


def test_a_recorded_failure_is_quoted(tmp_path):
    np.savez(tmp_path / "failed.npz", failure="the solver\ndiverged")
    with pytest.raises(lrs.InputError, match=r"failed\.npz records a fit that failed: the solver diverged"):
        lrs.load_fit(tmp_path / "failed.npz")


def test_a_fit_of_format_1_opens():
    fit = lrs.load_fit(Path(__file__).parents[1] / "fits/format1.npz")
    assert (fit.method, fit.variables, fit.n, fit.seed) == ("bayes", ("a", "b", "c"), 12, 7)
    assert (fit.settings["draws"], fit.traces["lambda"].shape, fit.inclusion.shape) == (8, (1, 8), (3, 3))
    np.testing.assert_allclose(fit.covariance, fit.low_rank + fit.residual)
    np.testing.assert_allclose(fit.mean, [5.5, 506 / 12, 0.5])


def test_a_fit_of_format_2_opens():
    fit = lrs.load_fit(Path(__file__).parents[1] / "fits/format2.npz")
    assert (fit.method, fit.variables, fit.n, fit.seed, fit.rank) == ("bayes-cholesky", ("a", "b", "c"), 12, 7, 1)
    assert (fit.settings["draws"], fit.traces["rank"].shape, fit.covariance_sd.shape) == (8, (1, 8), (3, 3))
    np.testing.assert_allclose(fit.covariance[0], [20.754993, 15.697007, 0.042346], atol=1e-6)
    np.testing.assert_allclose(fit.mean, [4.523384, 5.014733, 0.151244], atol=1e-6)
    np.testing.assert_allclose(fit.edges().iloc[:, 2:], [[0.729003, 1], [-0.396905, 1], [-0.033686, 0.75]], atol=1e-6)


def test_a_fit_of_format_3_opens_and_writes_its_intervals(tmp_path):
    fit = lrs.load_fit(Path(__file__).parents[1] / "fits/format3.npz")
    np.testing.assert_allclose(fit.covariance[0], [0.922199, 0.716602, -0.034012], atol=1e-6)
    np.testing.assert_allclose(fit.edges().iloc[:, 2:], [[0.827179, 0.999744, 0.599089, 0.931094]], atol=1e-6)
    assert fit.effects().round(4).iloc[1].tolist() == ["a", "site[y]", -0.2349, 0.4178]
    assert fit.impute([0.5, np.nan, 1], {"dose": 3, "site": "y"})[1] == pytest.approx(0.308414, abs=1e-6)
    write_outputs(fit, tmp_path, graph=True, findings=True)
    for name in ("edges.csv", "edges.graphml", "report.html"):
        text = (tmp_path / name).read_text().lower()
        assert "lower" in text and "upper" in text and "0.93" in text


@pytest.mark.parametrize(("name", "draw_type"), [("format4.npz", DenseDraw), ("format4-factored.npz", FactoredDraw)])
def test_format_4_fit_opens_with_its_draws(name, draw_type):
    fit = lrs.load_fit(Path(__file__).parents[1] / "fits" / name)
    draws = fit.get_draws("covariance")
    assert draws.shape == (8, 3, 3) and isinstance(fit.posterior_draws.draws[0], draw_type)
    np.testing.assert_allclose(draws.mean(axis=0), fit.covariance, rtol=1e-5)  # all 8 draws were stored
    np.testing.assert_allclose(draws.std(axis=0), fit.covariance_sd, rtol=1e-5)


@pytest.mark.parametrize("kept", [0.0, 0.01, 0.5, 0.99])
def test_a_truncated_fit_is_named(kept, tmp_path):
    whole, path = (Path(__file__).parents[1] / "fits/format1.npz").read_bytes(), tmp_path / "cut.npz"
    path.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(lrs.InputError, match=r"cut\.npz is damaged"):
        lrs.load_fit(path)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    np.savez(tmp_path / "later.npz", format_version=FORMAT_VERSION + 1)
    with pytest.raises(lrs.InputError, match="upgrade"):
        lrs.load_fit(tmp_path / "later.npz")


def test_a_dense_fits_intervals_are_stored_and_listed_in_any_units(tmp_path):
    pair = 1 - np.eye(2)
    given = {"pair_strength": 0.3 * pair, "pair_lower": 0.1 * pair, "pair_upper": 0.6 * pair}
    fit = replace(undecomposed(np.eye(2) + 0.5 * pair), sparse="precision", **given)
    lrs.save_fit(fit.rescaled(np.array([2.0, 7.0])), tmp_path / "fit.npz")
    edges = lrs.load_fit(tmp_path / "fit.npz").edges()
    assert edges[["residual_partial_correlation", "lower", "upper"]].to_numpy().tolist() == [[0.3, 0.1, 0.6]]
