"""The rivals that call R packages."""

import subprocess

import numpy as np
import pytest
import yaml

from lrs import InputError
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs.custom.r_entry import REstimator
from lrs.fitting.api import fit_checked
from lrs.rivals.components import remove_components
from lrs_study.config.estimators import parse_estimators

IN_R = [method for method, estimator in ESTIMATORS.items() if isinstance(estimator, REstimator)]
Q = 24


def require(method):
    try:
        ESTIMATORS[method].load()
    except InputError as error:
        if "needs R" in str(error) or "needs the R package" in str(error):
            pytest.skip(str(error))
        raise


def confounded_pairs(rng):
    """Five correlated pairs among independent variables, all under one strong factor; and their graph."""
    errors = rng.normal(size=(400, Q))
    errors[:, 1:10:2] = 0.8 * errors[:, 0:10:2] + 0.6 * errors[:, 1:10:2]
    graph = np.zeros((Q, Q), dtype=bool)
    graph[range(0, 10, 2), range(1, 10, 2)] = True
    return (errors + 2 * rng.normal(size=(400, 1))) * np.logspace(-3, 3, Q), graph


@pytest.mark.parametrize("method", [*IN_R, "lrs.rivals.clr:clr"])
def test_a_rival_finds_the_pairs_under_a_factor_once_that_is_removed(rng, method):
    if method in IN_R:
        require(method)
    rows, graph = confounded_pairs(rng)
    fit = fit_checked(rows, method, Settings(options={"components": 1}), 0)
    scores = np.triu(fit.inclusion if fit.edge_scores is None else fit.edge_scores)
    assert scores[graph].min() >= np.quantile(scores[np.triu(~graph, 1)], 0.75) and scores[graph].min() > 0
    assert fit.sparse == "precision" and (method not in IN_R or fit.support[graph].all())
    if method == "bdgraph":
        assert fit.rank == 1
        np.testing.assert_allclose(fit.variances(), rows.var(axis=0), rtol=0.1)


def test_huges_lasso_gives_a_covariance_in_the_datas_units(rng):
    require("huge")
    rows = rng.normal(size=(400, 6)) * np.logspace(-2, 2, 6)
    fit = fit_checked(rows, "huge", Settings(standardize=False, options={"method": "glasso"}), 0)
    np.testing.assert_allclose(fit.variances(), rows.var(axis=0), rtol=0.25)


@pytest.mark.parametrize("method", IN_R)
def test_a_rivals_environment_names_its_package(method):
    estimator = ESTIMATORS[method]
    packages = [line.split()[0] for line in yaml.safe_load(estimator.environment.read_text())["dependencies"]]
    assert f"{packages[-1].removeprefix('r-')}::" in estimator.file.read_text().lower()


def test_the_components_and_the_rest_add_up_to_the_covariance(rng):
    rows = rng.normal(size=(6, 9))
    rest, loadings = remove_components(rows, 2)
    np.testing.assert_allclose(loadings @ loadings.T + rest.T @ rest / 6, rows.T @ rows / 6, atol=1e-12)
    singular = np.linalg.svd(rows)[1]
    expected = [*singular[2:], *[np.sqrt(np.mean(singular[2:] ** 2))] * 2]
    np.testing.assert_allclose(np.linalg.svd(rest)[1], sorted(expected, reverse=True))
    for count in (6, 100, -1, 1.5, True, "3"):
        with pytest.raises(InputError, match="components = "):
            remove_components(rows, count)


def test_a_sweep_of_the_components_reaches_a_rival():
    require("huge")
    entries = parse_estimators("estimators", ("huge",), {}, {"options.components": 2})
    assert entries["huge"].settings.options == {"components": 2}


@pytest.mark.parametrize("method", ["bdgraph", "bdgraph-mpl", "huge"])
def test_removing_components_invents_no_pairs_among_few_variables(rng, method):
    """On singular rows each variable is an exact regression on the others, and BDgraph took every pair or failed."""
    require(method)
    rows = rng.normal(size=(300, 10)) + rng.normal(size=(300, 3)) @ rng.normal(size=(3, 10))
    fit = fit_checked(rows, method, Settings(standardize=False, options={"components": 3}), 0)
    assert fit.pair_count <= 3
    if fit.has_covariance:
        np.testing.assert_allclose(fit.covariance, np.cov(rows.T), atol=0.25)


def test_a_fit_records_the_versions_of_r_and_of_its_packages_and_warns_of_an_inexact_bdgraph(rng):
    require("bdgraph-mpl")
    fit = fit_checked(rng.normal(size=(30, 4)), "bdgraph-mpl", Settings(), 0)
    script = 'cat(format(getRversion()), packageDescription("BDgraph")$Version)'
    r, bdgraph = subprocess.check_output(["Rscript", "-e", script], text=True).split()
    versions = fit.details["r_versions"]
    assert (versions["R"], versions["BDgraph"]) == (r, bdgraph) and "igraph" in versions and "huge" not in versions
    assert versions == ESTIMATORS["bdgraph-mpl"].versions()
    assert any("not exact" in warning for warning in fit.warnings) == (float(bdgraph) < 2.73)
    assert "r-bdgraph >=2.73" in ESTIMATORS["bdgraph"].environment.read_text()
