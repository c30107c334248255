"""A user's R function as an estimator."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import lrs
from lrs.cli import main
from lrs.core.registry import find_estimator
from lrs.core.settings import Settings
from lrs_study.storage import load_failure, record_failure

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is optional, and Rscript is not on the PATH")
AS_GIVEN = {"center": False, "standardize": False}
ROWS = np.random.default_rng(0).normal(size=(20, 3)) * [1, 10, 100]


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes `my.fit` to a file with an awkward name under the working directory, and gives the estimator's name."""
    monkeypatch.chdir(tmp_path)
    file = Path('-e it\'s "é" $(x):/own \\.R')
    file.parent.mkdir()

    def write(body, parameters="rows", top="", encoding="utf-8"):
        file.write_text(f"{top}\nmy.fit <- function({parameters}) {{\n{body}\n}}\n", encoding, newline="\r\n")
        return f"{file}:my.fit"

    return write


@needs_r
def test_numbers_cross_exactly_whatever_r_prints_or_redefines(write, capfd):
    body = "cat('1 2 3'); message('Error'); plot(1); sink(nullfile()); setwd('/'); diag(abs(rows[2, ]) * x)"
    method = write(body, "rows, x", top="writeBin <- file.path <- function(...) stop('masked')")
    fit = lrs.fit(ROWS, method, options={"x": 1 / 3}, **AS_GIVEN)
    np.testing.assert_array_equal(fit.covariance, np.diag(np.abs(ROWS[1]) * (1 / 3)))
    assert capfd.readouterr() == ("", "") and not Path("Rplots.pdf").exists()


@needs_r
@pytest.mark.parametrize(("locale", "encoding"), [("C", "utf-8-sig"), ("C.UTF-8", "latin-1")])
def test_options_arrive_as_r_values_and_text_stays_text(write, monkeypatch, locale, encoding):
    monkeypatch.setenv("LC_ALL", locale)
    options = {"a b": 'é"); q(); `\\\n', "v": [1, 2.5, -np.inf], "m": {"no": None, "mixed": [True, ""]}, "e": []}
    expected = r"""list(`a b` = 'é"); q(); `\\\n', v = c(1, 2.5, -Inf), m = list(no = NULL, mixed = list(TRUE, '')), e = list())"""  # noqa: E501
    method = write(f"stopifnot(identical(list(...), {expected})); diag(3)", "rows, ...", encoding=encoding)
    assert lrs.fit(ROWS, method, options=options).settings["options"] == options


@needs_r
def test_r_is_seeded_and_a_function_may_ask_for_the_seed(write):
    method = write("u <- runif(1); set.seed(seed); stopifnot(u == runif(1)); diag(3) * u", "rows, seed")
    first, again, other = (lrs.fit(ROWS, method, seed=seed).covariance[0, 0] for seed in (2**80, 2**80, 1))
    assert first == again != other


@needs_r
def test_a_list_gives_its_parts_and_warnings_are_kept(write):
    body = "warning('slow\n to converge'); list(support = matrix(1:9 %in% c(2, 4), 3), rank = 1L, precision = NULL)"
    with pytest.warns(lrs.FitWarning, match="R warned: slow to converge"):
        fit = lrs.fit(ROWS, write(body))
    assert (fit.has_covariance, fit.rank, fit.pair_count, fit.support[0, 1]) == (False, 1, 1, True)


@needs_r
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("stop('no\n  luck: é')", "failed in R: no luck: é$"),
        ("quit(status = 0)", "ended with status 0 and no result"),
        ("if (TRUE) lrsabsent::fit(rows)", "needs the R package lrsabsent"),
        ("NULL", "this NULL is not"),
        ("list(diag(3))", "needs a name of its own"),
        ("list(covariance = matrix('1', 3, 3))", "this character is not"),
        ("diag(c(1, NA, 1))", "must be finite"),
        ("rows", r"has shape \(19, 3\)"),
    ],
)
def test_a_failure_is_one_line_and_is_counted(write, tmp_path, body, message):
    with record_failure(tmp_path / "fit.npz", "count"):
        with pytest.raises(lrs.InputError, match=message) as caught:
            lrs.fit(ROWS, write(body))
        raise caught.value
    assert load_failure(tmp_path / "fit.npz") == str(caught.value) and "my.fit" in str(caught.value)


@needs_r
def test_a_lack_of_memory_is_not_counted_against_the_estimator(write, tmp_path):
    with pytest.raises(lrs.InputError, match="killed"), record_failure(tmp_path / "fit.npz", "count"):
        lrs.fit(ROWS, write("tools::pskill(Sys.getpid(), tools::SIGKILL)"))


@needs_r
@pytest.mark.parametrize(
    ("body", "top", "message"),
    [
        ("(", "", "unexpected '}'"),
        ("1", "library(lrsabsent)", "needs the R package lrsabsent"),
        ("x <- rows[, 1]; helper(x)", "helper <- function(x) lrsabsent::fit(x)", "needs the R package lrsabsent"),
        ("library(lrsabsent)", "", "needs the R package lrsabsent"),
    ],
)
def test_check_finds_faults_without_calling(write, body, top, message):
    with pytest.raises(lrs.InputError, match=message):
        find_estimator(write(body, top=top)).check(Settings())


@needs_r
def test_check_allows_a_package_that_may_not_be_needed_and_refuses_wrong_names(write):
    body = "if (penalty) lrsabsent::a(); if (!requireNamespace('lrsabsent')) return(my.fit()); lrsabsent::b()"
    method = write(body, "rows, penalty")
    find_estimator(method).check(Settings(options={"penalty": 0}))
    with pytest.raises(lrs.InputError, match="has no option 'pen'; did you mean 'penalty'"):
        find_estimator(method).check(Settings(options={"pen": 0}))
    with pytest.raises(lrs.InputError, match=r"did you mean 'my\.fit'"):
        find_estimator(method[:-1]).check(Settings())


@needs_r
def test_the_command_line_takes_an_r_function_and_its_options(write):
    np.save("rows.npy", ROWS)
    method = write("diag(3) * size", "rows, size")
    assert main(["fit", "rows.npy", f"--method={method}", "--set", 'options={"size": 2}', "--out", "out"]) == 0
    np.testing.assert_allclose(lrs.load_fit("out/fit.npz").variances(), 2 * ROWS.var(axis=0, ddof=1))


def test_without_r_a_fit_says_so_and_the_rest_can_still_be_checked(write, monkeypatch):
    monkeypatch.setenv("PATH", "")
    for method in (write("1"), "huge"):
        find_estimator(method).check_without_r(Settings())
        with pytest.raises(lrs.InputError, match="needs R, and Rscript is not on the PATH"):
            lrs.fit(ROWS, method)
    with pytest.raises(lrs.InputError, match="No such file"):
        find_estimator("absent.R:fit").check(Settings())
    with pytest.raises(lrs.InputError, match="cannot take the option 'x'"):
        find_estimator(write("1")).check(Settings(options={"x": {1}}))
    first, other, again = (find_estimator(write(body)).source_hash() for body in ("1", "2", "1"))
    assert first == again != other
