"""Tied values make the t likelihood unbounded, which must not show in a fit."""

import numpy as np
import pytest

import lrs
from lrs.cholesky.screen import screen_errors
from lrs.cholesky.ties import least_degrees
from lrs.cholesky.workers import Workers

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")


def fit(rows):
    return lrs.fit(rows, "bayes-cholesky", draws=60, burn_in=150)


def tied(kind, rng):
    rows = rng.standard_normal((150, 40)) + rng.standard_normal((150, 1))
    match kind:
        case "rows of zeros":
            rows[:30] = 0
        case "rows near zero":
            rows[:30] *= 1e-4
        case "one row repeated":
            rows[:30] = rows[0]
        case "rows nearly repeated":
            rows[:15] = rows[0] + 1e-3 * rows[:15]
        case "half of the columns zero together":
            rows[:100, :20] = 0
        case "rare binary columns":
            rows = rng.permuted(np.tile(np.arange(150)[:, None] < 15, 6), axis=0).astype(float)
        case "one rare binary column":
            rows = np.column_stack([rows[:, :3], np.arange(150) < 6])
    return rows


@pytest.mark.parametrize(
    "kind",
    [
        "rows of zeros",
        "rows near zero",
        "one row repeated",
        "rows nearly repeated",
        "half of the columns zero together",
        "rare binary columns",
        "one rare binary column",
    ],
)
def test_ties_leave_the_means_and_variances_near_the_samples(kind, rng):
    rows = tied(kind, rng)
    found = fit(rows)
    assert np.abs(np.log(found.variances() / rows.var(axis=0))).max() < 0.4
    assert np.abs((found.mean - rows.mean(axis=0)) / rows.std(axis=0)).max() < 0.2


@pytest.mark.parametrize(("distinct", "rank"), [(4, 4), (60, 2)])
def test_rows_that_span_few_dimensions_keep_their_variances(distinct, rank, rng):
    rows = np.tile(rng.standard_normal((distinct, rank)) @ rng.standard_normal((rank, 20)), (60 // distinct, 1))
    assert np.abs(np.log(fit(rows).variances() / rows.var(axis=0))).max() < 1


def test_data_without_many_ties_may_have_the_heaviest_tails(rng):
    heavy = rng.standard_normal((300, 30)) / np.sqrt(rng.chisquare(3, (300, 1)))
    assert least_degrees(heavy) == least_degrees(np.where(rng.random(heavy.shape) < 0.5, np.nan, heavy)) == 0
    assert least_degrees(rng.integers(1, 7, (300, 30)).astype(float)) == 0


def test_one_mistyped_value_does_not_inflate_the_other_variances(rng):
    rows = rng.standard_normal((100, 10))
    rows[0, 0] = 1e4
    assert np.abs(np.log(fit(rows).variances()[1:])).max() < 0.7


def test_variables_that_share_no_row_are_not_candidates_of_each_other(rng):
    errors = rng.standard_normal((10, 40))
    errors[:5, :20] = errors[5:, 20:] = 0
    candidates = screen_errors(errors, 40, rng, Workers()).candidates
    children, slots = np.nonzero(candidates >= 0)
    assert len(children) == 20 and (children // 5 == candidates[children, slots] // 5).all()


def test_a_loss_of_precision_is_reported_as_an_input_error(rng, monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("lrs.cholesky.chain.draw_loadings", fail)
    with pytest.raises(lrs.InputError, match="numerical precision"):
        fit(rng.standard_normal((20, 4)))
