"""Adjusting for covariates, against least squares written out by hand."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import lrs
from lrs.core.centring import remove_mean
from lrs.fitting.regression import project_out

N = 40
pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")


@pytest.fixture
def known(rng):
    columns = {"age": rng.uniform(20, 80, N), "batch": np.repeat(list("bca"), [15, 15, 10])}
    return pd.DataFrame(columns, [f"s{i}" for i in range(N)])


def design(known, center=True):
    return np.column_stack([known.age, known.batch == "b", known.batch == "c", *[np.ones(len(known))] * center])


@pytest.fixture
def y(known, rng):
    values = design(known) @ rng.normal(0, 3, (4, 3)) + rng.normal(size=(N, 3)) * [1, 10, 0.1]
    return pd.DataFrame(values, known.index, list("uvw"))


def least_squares(x, values):
    estimates = np.linalg.lstsq(x, values)[0]
    covariance = (values - x @ estimates).T @ (values - x @ estimates) / (len(x) - x.shape[1])
    return estimates, np.sqrt(np.outer(np.diag(np.linalg.inv(x.T @ x)), np.diag(covariance))), covariance


@pytest.mark.parametrize("center", [True, False])
def test_effects_covariance_and_new_rows_are_those_of_least_squares(y, known, center):
    fit, x = lrs.fit(y, "sample", covariates=known, center=center), design(known, center)
    estimates, sd, covariance = least_squares(x, y.to_numpy())
    table = fit.effects()
    assert list(zip(table.variable, table.term, strict=True))[2:4] == [("u", "batch[c]"), ("v", "age")]
    np.testing.assert_allclose(table[["estimate", "sd"]].T, [estimates[:3].T.ravel(), sd[:3].T.ravel()])
    np.testing.assert_allclose(fit.covariance, covariance)
    np.testing.assert_allclose(fit.mean, center * y.mean())
    densities = stats.multivariate_normal(cov=covariance).logpdf(y - x @ estimates)
    np.testing.assert_allclose(fit.log_density(y.tail(4), known), densities[-4:])  # of one level only
    for one in (known.iloc[0], dict(known.iloc[0]), list(known.iloc[0])):
        assert fit.log_density(y.iloc[0], one) == pytest.approx(densities[0])
    np.testing.assert_allclose(fit.impute(y * np.nan, covariates=known), x @ estimates)


def test_projection_is_orthonormal_and_generalises_centring(known, rng):
    matrix = project_out(np.eye(N), design(known, False), True)
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(N - 4), atol=1e-12)
    np.testing.assert_allclose(matrix @ design(known), 0, atol=1e-10)
    np.testing.assert_allclose(project_out(np.eye(N), np.zeros((N, 1)), True), remove_mean(np.eye(N)), atol=1e-12)


def test_every_kind_of_table_and_any_order_give_the_same(y, known):
    expected = lrs.fit(y, "sample", covariates=known).covariance
    extra = pd.concat([known, known.head(1).rename(index={"s0": "other"})])
    tables = [
        extra.iloc[::-1],
        known.reset_index(drop=True),
        known.to_dict("list"),
        pl.DataFrame(known.to_dict("list")),
    ]
    for table in (
        *tables,
        known.to_numpy(),
        known.assign(age=1e9 + 1e3 * known.age),
        known.astype({"batch": "category"}),
    ):
        np.testing.assert_allclose(lrs.fit(y, "sample", covariates=table).covariance, expected, rtol=1e-6)
    coded = pd.Series(pd.Categorical([2, 1] * 20, [3, 2, 1]), name="sex")
    fit = lrs.fit(y, "sample", covariates=coded)
    assert set(fit.effects().term) == {"sex[1]"}
    np.testing.assert_allclose(fit.log_density(y, [2.0, 1.0] * 20), fit.log_density(y, coded))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda k, y: k.assign(months=12 * k.age), "collinear: 'months' follows from 'age'"),
        (lambda k, y: k.assign(late=k.batch == "a"), r"'late' follows from 'batch\[b\]', 'batch\[c\]'"),
        (lambda k, y: k.assign(id=k.index), "'id' has a level for each row"),
        (lambda k, y: k.assign(site="x"), "'site' is the same in every row"),
        (lambda k, y: k.assign(dose=np.nan), "missing in every row"),
        (lambda k, y: k.assign(dose=["low", *range(N - 1)]), "'dose' holds 'low'"),
        (lambda k, y: k.assign(day=pd.date_range("2020", periods=N)), "'day' holds"),
        (lambda k, y: k.assign(dose=np.inf), "infinite"),
        (lambda k, y: k.assign(copy=y.v), "'v' follows exactly from the covariates"),
        (lambda k, y: k.iloc[1:], "lacks the samples 's0'"),
        (lambda k, y: pd.concat([k, k.tail(1)]), "'s39' twice"),
        (lambda k, y: k.age.to_numpy()[1:], "39 values, and the data have 40 rows"),
        (lambda k, y: np.eye(N)[:, :38], "38 terms, and 40 rows allow at most 37"),
        (lambda k, y: "age", "a table with a row for each sample"),
        (lambda k, y: ["age", "batch"], "2 values, and the data have 40 rows"),
    ],
)
def test_covariates_that_cannot_be_fitted_are_named(y, known, change, words):
    with pytest.raises(lrs.InputError, match=words):
        lrs.fit(y, "sample", covariates=change(known, y))


def test_rows_that_are_only_numbered_must_be_as_many(y, known):
    with pytest.raises(lrs.InputError, match="40 values, and the data have 39 rows"):
        lrs.fit(y.iloc[1:].reset_index(drop=True), "sample", covariates=known.reset_index(drop=True))


def test_new_rows_need_the_covariates_of_the_fit(y, known):
    fit = lrs.fit(y, "sample", covariates=known)
    for given, words in (
        (None, "give their values"),
        (known[["age"]], "lack 'batch'"),
        (known.assign(batch="z"), "'z'"),
    ):
        with pytest.raises(lrs.InputError, match=words):
            fit.scores(y, given)
    with pytest.raises(lrs.InputError, match="not adjusted"):
        lrs.fit(y, "sample").scores(y, known)


def test_a_missing_covariate_counts_as_its_average(y, known):
    known.loc["s3", "age"] = np.nan
    fit = lrs.fit(y, "sample", covariates=known)
    assert fit.n == N and any("'age' is missing in 1 of 40 rows ('s3')" in message for message in fit.warnings)
    filled = lrs.fit(y, "sample", covariates=known.fillna({"age": known.age.mean()}))
    np.testing.assert_allclose(fit.log_density(y, known), filled.log_density(y, known))


@pytest.mark.parametrize(
    "settings",
    [{"method": "sample", "impute": "mean"}, {"method": "bayes", "missing": "model", "draws": 30, "burn_in": 30}],
)
def test_with_missing_values_each_variable_is_regressed_where_it_is_observed(y, known, settings):
    y.iloc[:8, 0] = y.iloc[15:30, 1] = np.nan  # the second is never seen in batch c
    fit = lrs.fit(y, covariates=known, **settings)
    estimates, sd, covariance = least_squares(design(known)[8:], y.to_numpy()[8:, :1])
    np.testing.assert_allclose([fit.coefficients[:, 0], fit.coefficient_sd[:, 0]], [estimates[:3, 0], sd[:3, 0]])
    assert np.isinf(fit.coefficient_sd[:, 1]).tolist() == [False, False, True]
    assert 0.5 < fit.variances()[0] / covariance[0, 0] < 2


def test_held_out_rows_are_scored_given_their_covariates(y, known):
    known.loc["s0", "batch"] = "rare"
    quick = {"draws": 5, "burn_in": 0, "runs": 2, "evidence_draws": 2, "folds": 2}
    shifted = y + np.outer(known.age, [5, -7, 1])
    first, second = (lrs.compare(data, ["sample", "bayes"], covariates=known, **quick) for data in (y, shifted))
    pd.testing.assert_frame_equal(first, second, rtol=1e-4)


def said(fit, words):
    return [message for message in fit.warnings if words in message]


@pytest.mark.parametrize("lacking", ["a", "b"])  # the reference level, and another
@pytest.mark.parametrize(
    "settings", [{"method": "sample", "impute": "mean"}, {"method": "bayes-cholesky", "draws": 200, "burn_in": 100}]
)
def test_a_batch_that_lacks_a_variable_gets_the_average_of_the_others(settings, lacking, rng):
    batch = np.array(list("abc") * 20)
    y = rng.normal(size=(60, 4)) + np.outer(batch == "c", [6, 0, 0, 0])
    y[batch == lacking, 0] = np.nan
    fit = lrs.fit(y, covariates={"batch": batch}, **settings)
    expected = fit.impute(np.full((60, 4), np.nan), {"batch": batch})[:, 0]
    for level in "abc":
        seen = np.nanmean(y[:, 0] if level == lacking else y[batch == level, 0])
        assert expected[batch == level] == pytest.approx(seen, abs=0.25)  # a batch's mean has a standard error of 0.22
    assert fit.mean[0] == pytest.approx(np.nanmean(y[:, 0]), abs=0.25)
    assert said(fit, "The effect of 'batch' on 'V1' is not identified")


@pytest.mark.parametrize("batch", ["z" + "ab" * 15, "a" + "bc" * 15, "a" + "b" * 30])
def test_a_fold_that_lacks_a_level_predicts_it_by_the_average(batch, rng):
    y, batch = rng.normal(size=(31, 3)), list(batch)
    scores = lrs.compare(y, ["sample", "bayes-cholesky"], covariates={"batch": batch}, folds=3, draws=50, burn_in=50)
    assert (scores.cv_log_density > -7).all()  # the truth has -4.3


def test_a_paired_design_is_not_called_autocorrelated_but_a_series_still_is(rng):
    y, patients = rng.normal(size=(100, 30)), {"patient": [f"p{i // 2}" for i in range(100)]}
    assert lrs.fit(y, "sample", covariates=patients).warnings == ()
    series = y[1:] + y[:-1]
    assert said(lrs.fit(series, "sample", covariates={"half": np.arange(99) < 50}), "autocorrelation of 0.")


def test_spellings_of_a_level_are_one_level(y, known):
    clean = lrs.fit(y, "sample", covariates=known.assign(batch=known.batch + "né"))
    known["batch"] += "né"
    known.loc[["s0", "s1", "s20"], "batch"] = ["BNÉ", " bné", "cne\u0301"]
    fit = lrs.fit(y, "sample", covariates=known)
    pd.testing.assert_frame_equal(fit.effects(), clean.effects())
    assert said(fit, "'BNÉ' as 'bné'") and not clean.warnings
    np.testing.assert_allclose(fit.log_density(y.head(1), known), clean.log_density(y, known)[:1])


def test_genotypes_and_declared_categories_keep_their_case(y):
    y = y.to_numpy()
    fit = lrs.fit(y, "sample", covariates={"gene": ["AA", "Aa", "aa", "unknown"] * 10})
    assert fit.covariates[0].levels == ("AA", "Aa", "aa", "unknown") and not fit.warnings
    fit = lrs.fit(y, "sample", covariates={"plate": pd.Categorical(list("aAbb") * 10)})
    assert fit.covariates[0].levels == ("A", "a", "b") and said(fit, "both 'a' and 'A'")


def test_matching_by_position_is_said_where_one_side_has_ids(y, known):
    numbered = known.reset_index(drop=True)
    for data, table in ((y, numbered), (y, known.to_dict("list")), (y.to_numpy(), known)):
        assert said(lrs.fit(data, "sample", covariates=table), "matched by position")
    for data, table in ((y, known.iloc[::-1]), (y.to_numpy(), numbered), (y.reset_index(drop=True), numbered)):
        assert not lrs.fit(data, "sample", covariates=table).warnings
    fit = lrs.fit(y, "sample", covariates=known)
    for call in (lambda: fit.impute(y, numbered), lambda: lrs.compare(y, "sample", covariates=numbered)):
        with pytest.warns(lrs.FitWarning, match="matched by position"):
            call()


@pytest.mark.parametrize("margins", ["gaussian", "ranks"])
def test_a_curved_effect_is_warned_of_and_a_straight_one_is_not(margins, rng):
    x, errors = rng.lognormal(size=200), rng.normal(size=(200, 1)) + rng.normal(size=(200, 10))
    y = errors + np.outer(np.log(x), [3] * 4 + [0] * 6)
    y[:30, 0] = np.nan
    curved, straight = (
        lrs.fit(y, "sample", covariates={"dose": dose, "sex": np.arange(200) % 2}, margins=margins, impute="mean")
        for dose in (x, np.log(x))
    )
    assert said(curved, "The effect of 'dose' on 'V1', 'V2', 'V3', 'V4' is not a straight line")
    assert not straight.warnings
