import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz

import lrs

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")

Q, SHORT = 16, {"chains": 2, "draws": 100, "burn_in": 200, "fdr": 0.02}
SHARED = toeplitz(np.pad([1.0, -0.4], (0, Q - 2)))


def changed(i, j, value):
    precision = SHARED.copy()
    precision[i, j] = precision[j, i] = value
    return precision


def draw(rng, precisions, sizes, rank=1):
    """Each group has its own means, scales and factors."""
    parts = []
    for precision, n in zip(precisions, sizes, strict=True):
        rows = rng.multivariate_normal(np.zeros(Q), np.linalg.inv(precision), n)
        rows += rng.normal(size=(n, rank)) @ rng.normal(size=(rank, Q))
        parts.append(rows * rng.uniform(0.2, 5, Q) + rng.normal(0, 3, Q))
    return pd.DataFrame(np.vstack(parts)).add_prefix("x"), np.repeat(list("abcde")[: len(sizes)], sizes)


def test_it_finds_the_edge_that_one_of_three_groups_lacks(rng):
    frame, groups = draw(rng, [SHARED, changed(3, 4, 0.0), SHARED], [500, 400, 300])
    result = lrs.compare_groups(frame, groups, **SHORT)
    (found,) = result.differences().to_dict("records")
    assert (found["variable_1"], found["variable_2"]) == ("x3", "x4") and found["probability"] == result.probability[
        3, 4
    ]
    assert abs(found["partial_correlation[a]"] - 0.4) < 0.12 and abs(found["partial_correlation[b]"]) < 0.1
    assert found["lower[c]"] < found["partial_correlation[c]"] < found["upper[c]"]
    assert [fit.support[3, 4] for fit in result.fits.values()] == [True, False, True]
    assert [fit.n for fit in result.fits.values()] == [500, 400, 300] and "x3" in str(result)
    own = frame[groups == "b"]
    np.testing.assert_allclose(result.fits["b"].variances(), own.var(), rtol=0.15)
    assert np.abs((result.fits["b"].mean - own.mean()) / own.std()).max() < 0.05


@pytest.mark.parametrize("size", [3, 5])  # in S, and in L
def test_a_local_factor_that_one_group_lacks_is_a_difference(size, rng):
    shared, specific = np.arange(Q) < 4, np.arange(Q) >= Q - size
    covariance = np.eye(Q) + np.outer(shared, shared)
    precisions = np.linalg.inv([covariance, covariance + np.outer(specific, specific)])
    result = lrs.compare_groups(*draw(rng, precisions, [500, 500]), **SHORT)
    expected = np.outer(specific, specific) & ~np.eye(Q, dtype=bool)
    assert not (result.support & ~expected).any()
    assert result.support[expected].mean() >= 0.9  # by chance, one of ten pairs may seem linked in the first group too


def test_own_factors_effects_and_missing_values_make_no_difference(rng):
    frame, groups = draw(rng, [SHARED] * 2, [300, 400])
    covariates = pd.DataFrame(
        {"age": rng.normal(size=700), "site": np.where(groups == "a", "x", rng.choice(["x", "y"], 700))}
    )
    effects = 3 * rng.normal(size=Q)
    frame += np.outer(covariates.age * (groups == "a"), effects)
    result = lrs.compare_groups(frame.mask(rng.random(frame.shape) < 0.05), groups, covariates=covariates, **SHORT)
    assert result.differences().empty and [fit.rank for fit in result.fits.values()] == [1, 1]
    for fit, expected in zip(result.fits.values(), (effects, 0.0), strict=True):
        assert np.abs((fit.coefficients[0] - expected) / fit.coefficient_sd[0]).max() < 4.5


def test_labels_are_matched_by_their_index_and_may_be_numbers(rng):
    frame, groups = draw(rng, [SHARED] * 2, [30, 40])
    frame.index = [f"s{row}" for row in range(70)]
    labels = pd.Series((groups == "b") + 1, frame.index).sample(frac=1, random_state=0)
    result = lrs.compare_groups(frame, labels, margins="ranks", chains=1, draws=5, burn_in=10)
    assert {name: fit.n for name, fit in result.fits.items()} == {"1": 30, "2": 40}
    np.testing.assert_array_equal(result.fits["1"].quantiles, np.sort(frame[:30], axis=0))


@pytest.mark.parametrize(
    ("q", "labels", "message"),
    [
        (151, ["a", "b"] * 60, "at most 150 variables.*top_variance"),
        (5, ["a"] * 115 + ["b"] * 5, "'b' has 5; merge it"),
        (5, ["a"] * 120, "use `lrs.fit`"),
        (5, list("abcdef") * 20, "2 to 5 groups"),
        (5, ["a", "b"] * 59 + ["a", None], "missing in row 120"),
        (5, ["a", "b"] * 50, "has 100 values"),
        (5, "sex", "a label for each row"),
    ],
)
def test_what_cannot_be_compared_is_refused(q, labels, message, rng):
    with pytest.raises(lrs.InputError, match=message):
        lrs.compare_groups(rng.normal(size=(120, q)), labels)


def test_a_fault_in_one_group_names_it(rng):
    rows = rng.normal(size=(60, 4))
    rows[:30, 2] = 1.0
    with pytest.raises(lrs.InputError, match="in the group 'a', column 'V3' is constant"):
        lrs.compare_groups(rows, np.repeat(["a", "b"], 30))
