"""Which numbers of replicates can give the paper's printed means and standard deviations."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from lrs_study.location import PUBLISHED_TABLES
from lrs_study.tables.comparison import add_published_errors
from lrs_study.tables.formats import read_tables
from lrs_study.tables.replicate_counts import (
    get_replicate_note,
    get_replicate_notes,
    is_possible,
    list_common_counts,
    list_possible_counts,
)


def round_statistics(values):
    return float(f"{np.mean(values):.2f}"), float(f"{np.std(values, ddof=1):.2f}")


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_check_agrees_with_a_list_of_all_small_samples(count):
    """A mean of at most 2 keeps every value within 2 x count. No mean or deviation here is a tie in rounding."""
    samples = {round_statistics(values) for values in combinations_with_replacement(range(2 * count + 1), count)}
    means = [round(total / count, 2) for total in range(2 * count + 1)] + [0.07, 1.11]
    for mean, sd in product(means, np.arange(460) / 100):
        assert is_possible(mean, sd, count) == ((mean, sd) in samples), (mean, sd)


def test_no_real_sample_is_rejected(rng):
    for count, scale in product([2, 3, 7, 20], [0.3, 4, 900]):
        assert is_possible(*round_statistics(np.floor(rng.exponential(scale, count))), count)


def test_four_of_the_papers_numbers_cannot_come_from_twenty_replicates():
    paper = add_published_errors(read_tables([PUBLISHED_TABLES]))
    noted = paper[get_replicate_notes(paper) != ""]
    counts = {
        (row.model, row.q, row.estimator, row.metric): list_possible_counts(row.paper, row.paper_sd)
        for row in noted.itertuples()
    }
    assert counts == {
        (2, 200, "bayes", "rank"): [13],
        (1, 200, "bayes", "fp"): list(range(3, 20, 2)),
        (2, 200, "lorec", "fn"): [10],
        (5, 30, "bayes-hiw", "fp"): [13, 18],
    }


def test_only_the_smaller_sizes_have_a_count_that_fits_all_their_numbers():
    paper = add_published_errors(read_tables([PUBLISHED_TABLES]))
    assert [list_common_counts(paper[paper["q"] == q]) for q in (50, 100, 200)] == [[20], [20], []]
    assert (
        get_replicate_notes(paper)
        .str.endswith("no single count up to 20 fits all the numbers at q = 200, n = 50")
        .sum()
        == 3
    )


def test_the_note():
    assert get_replicate_note("fp", 6.0, 1.68) == "no 20 whole numbers give 6.00 (1.68), but 13 or 18 can"
    assert get_replicate_note("rank", 0.5, 0.01) == "no 20 whole numbers give 0.50 (0.01), nor do fewer"
    assert get_replicate_note("rank", 2.95, 0.22) == get_replicate_note("frobenius", 6.0, 1.68) == ""
