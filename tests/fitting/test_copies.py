"""The warning about repeated measures."""

import numpy as np
import pytest

import lrs
from lrs.fitting.cautions.copies import near_copies

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")


@pytest.mark.parametrize(("subjects", "each", "q"), [(25, 4, 40), (50, 2, 60), (15, 2, 500), (100, 3, 30)])
def test_shuffled_repeated_measures_are_warned_of_until_the_subject_is_adjusted_for(subjects, each, q, rng):
    subject = rng.permutation(np.repeat(np.arange(subjects), each))
    y = rng.normal(size=(subjects, q))[subject] + 0.7 * rng.normal(size=(len(subject), q))
    assert any("near-copies" in message for message in lrs.fit(y, "sample").warnings)
    adjusted = lrs.fit(y, "sample", covariates={"subject": subject.astype(str)})
    assert not any("independent" in message for message in adjusted.warnings)


@pytest.mark.parametrize("n", [20, 40, 100])
@pytest.mark.parametrize("q", [8, 30, 300])
def test_factors_groups_and_rare_values_are_not_taken_for_them(n, q, rng):
    noise, loadings = rng.normal(size=(n, q)), rng.normal(size=(25, q))
    for y in (
        rng.normal(size=(n, 25)) @ loadings + 0.7 * noise,
        rng.exponential(size=(n, 5)) @ loadings[:5] + noise,
        loadings[rng.integers(3, size=n)] + noise,
        1.0 * (noise > 1.3),
        noise / rng.chisquare(3, size=(n, 1)),
    ):
        assert near_copies(y, None) is None
