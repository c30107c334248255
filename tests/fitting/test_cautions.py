"""Warnings about values: each fires on its kind of data, and none on ordinary data."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from lrs.core.frames import numbered_names
from lrs.core.settings import Settings
from lrs.data import read_data
from lrs.fitting.cautions import data_warnings, scale_warnings

REAL = Path(__file__).parents[3] / "shared/real"


def warned(values, samples=None):
    values = np.asarray(values, dtype=float)
    return " ".join(data_warnings(values, numbered_names(values.shape[1]), samples))


def with_gaps(values, rng, share=0.05):
    return np.where(rng.random(values.shape) < share, np.nan, values)


def correlated(rng, n, q):
    return rng.normal(size=(n, 2)) @ rng.normal(size=(2, q)) + rng.normal(size=(n, q))


ORDINARY = {
    "Gaussian": correlated,
    "gaps": lambda rng, n, q: with_gaps(correlated(rng, n, q), rng),
    "two decimals": lambda rng, n, q: (correlated(rng, n, q) + 20).round(2),
    "one strong factor": lambda rng, n, q: 3 * rng.normal(size=(n, 1)) + rng.normal(size=(n, q)),
    "mixed units": lambda rng, n, q: (correlated(rng, n, q) + 9) * 10.0 ** rng.integers(-6, 6, q),
    "heavy tails": lambda rng, n, q: rng.standard_t(5, (n, q)),
    "answers from 1 to 9": lambda rng, n, q: rng.integers(1, 10, (n, q)),
    "answers from -2 to 2": lambda rng, n, q: rng.integers(-2, 3, (n, q)),
    "percentages": lambda rng, n, q: rng.integers(0, 100, (n, q)),
    "counts": lambda rng, n, q: rng.negative_binomial(3, 3 / (3 + rng.lognormal(2, 1, q)), (n, q)),
    "indicators": lambda rng, n, q: np.r_[np.eye(2, q), 1 - np.eye(2, q), rng.random((n, q)) < 0.4],
    "sorted groups": lambda rng, n, q: rng.normal(size=(n, q)) + np.outer(np.arange(n) < n / 2, 3 * rng.normal(size=q)),
}


@pytest.mark.parametrize("kind", ORDINARY)
@pytest.mark.parametrize("shape", [(30, 4), (300, 20), (40, 1_000)])
def test_ordinary_data_get_no_warning(rng, kind, shape):
    """Among 30 rows, chance alone makes a few data sets in a hundred look suspicious."""
    warnings = [warned(ORDINARY[kind](rng, *shape)) for _ in range(8 if shape[0] == 30 else 1)]
    assert sum(map(bool, warnings)) <= len(warnings) // 4, warnings


@pytest.mark.skipif(not REAL.exists(), reason="the real data are not part of the repository")
def test_real_data_get_no_note_or_warning():
    said = {}
    for path in [*REAL.glob("*.csv.gz"), *REAL.with_name("gold").glob("*.csv.gz")]:
        data = read_data(path, keep_gaps=True)
        said[path.name] = " ".join([*data.notes, *data_warnings(data.values, data.variables, data.samples)])
    assert "are duplicates" in said.pop("arabidopsis_cvicol.csv.gz")  # two markers have the same genotypes
    assert len(said) >= 20 and not any(said.values()), said


@pytest.mark.parametrize("codes", [[999], [99], [9], [-99], [-9], [-1], [98, 99], [8, 9], [-999, 888], [-99.99]])
@pytest.mark.parametrize("uses", [1, 12])
def test_a_code_among_answers_is_named(rng, codes, uses):
    values = with_gaps(rng.integers(1, 6, (80, 6)), rng)
    values[: uses * len(codes), 2] = codes * uses
    assert f"'V3' holds {codes[0]}," in warned(values)
    assert f"`missing_codes: {','.join(map(str, codes))}`" in warned(values)


@pytest.mark.parametrize(("code", "mean", "spread"), [(-99.99, 1, 6), (999, 45, 12), (-1, 45, 9), (9999.9, 120, 20)])
def test_a_code_among_measurements_is_named(rng, code, mean, spread):
    values = rng.normal(mean, spread, (60, 4)).round(1)
    values[[4, 9], 1] = code
    assert f"'V2' holds {code}," in warned(values)


@pytest.mark.parametrize("shape", [(60, 10), (250, 2), (1_000, 40)])
def test_random_walks_are_warned_of_and_their_changes_are_not(rng, shape):
    walks = 100 + rng.normal(size=shape).cumsum(axis=0)
    assert "not independent" in warned(walks)
    assert "not independent" in warned(with_gaps(walks, rng))
    assert warned(np.diff(walks, axis=0)) == ""


@pytest.mark.parametrize("shape", [(15, 4), (80, 10), (500, 3), (30, 5_000)])
@pytest.mark.parametrize("fault", [lambda row: 1_000 * row, lambda row: 200 + 0 * row], ids=["units", "filled"])
def test_an_outlying_row_is_named(rng, shape, fault):
    values = correlated(rng, *shape) + 5
    values[6] = fault(values[6])
    assert warned(values).startswith("Row 7 lies far")
    assert "`drop_samples: s6`" in warned(values, [f"s{i}" for i in range(shape[0])])


def test_a_slipped_decimal_point_is_named(rng):
    values = rng.normal(170, 9, (60, 8)).round(1)
    values[11, 3] = 17_250
    assert "Row 12 holds 17250 in column 'V4'" in warned(values)


@pytest.mark.parametrize(("total", "decimals"), [(1, 2), (1, 4), (100, 0), (100, 1), (1e6, 12)])
@pytest.mark.parametrize("shape", [(80, 4), (80, 10), (20, 25)])
def test_shares_are_warned_of(rng, total, decimals, shape):
    assert "linearly dependent" in warned((total * rng.dirichlet(np.full(shape[1], 0.7), shape[0])).round(decimals))


def test_a_rounded_total_among_other_columns_is_found(rng):
    values = rng.normal(10, 2, (60, 6))
    values[:, 5] = values[:, 0] + values[:, 2]
    assert "'V1', 'V3', 'V6' are linearly dependent" in warned(values.round(2))


BALANCE = 1_000 * 1.00012 ** np.arange(251)


@pytest.mark.parametrize(
    "column",
    [
        np.diff(np.log(BALANCE)),
        np.diff(np.log(BALANCE.round(2))),
        np.diff(np.log(BALANCE.round(2))).round(5),
        np.diff(np.log(BALANCE.astype(np.float32))),
        np.diff(np.linspace(0, 1, 252), 2),
        np.resize([36.5, 36.6, 36.5], 250),
    ],
    ids=["exact", "cents", "rounded", "single", "zero", "last digit"],
)
def test_a_column_that_is_constant_up_to_rounding(rng, column):
    assert "'V4' is constant up to rounding" in warned(np.c_[rng.normal(0, 0.01, (250, 3)), column])


def test_a_column_that_is_mostly_zero_filled(rng):
    values = correlated(rng, 100, 5)
    values[:70, 1] = 0
    assert "'V2' is exactly 0 in most rows" in warned(values)


def test_swapped_rows_and_columns(rng):
    expression = rng.normal(8, 2, 400) + rng.normal(0, 0.5, (12, 400))
    units = rng.normal(10, 1, (100, 9)) * 3.0 ** np.arange(9)
    for values in (expression, rng.poisson(2**expression), units):
        assert ("swapped" in warned(values), "swapped" in warned(values.T)) == (False, True)
    values = correlated(rng, 20, 6)
    for names in ("GSM10{}", "2024-01-0{}", "Patient {}"):
        assert "swapped" in data_warnings(values, tuple(names.format(j + 1) for j in range(6)))[0]
    assert "swapped" in warned(values, [f"{i}_at" for i in range(20)])


def test_many_copies_among_very_many_columns(rng):
    values = rng.normal(size=(12, 60_000))
    values[:, 30_000:] = values[:, :1]
    assert "and 29999 more" in warned(values)


def test_variances_serve_in_place_of_a_covariance(rng):
    values, names = with_gaps(rng.normal(size=(50, 3)), rng), ("a", "b", "c")
    assert scale_warnings(values, names, np.ones(3), Settings()) == ()
    assert "'b'" in scale_warnings(values, names, np.array([1, 99, 1]), Settings())[0]


def autoregressive(rng, n, q, coefficient):
    values = correlated(rng, n, q)
    for i in range(1, n):
        values[i] += coefficient * values[i - 1]
    return values


@pytest.mark.parametrize(("n", "q", "coefficient"), [(200, 20, 0.7), (400, 3, 0.5), (100, 500, 0.6), (300, 8, -0.5)])
def test_autocorrelated_rows_are_warned_of(rng, n, q, coefficient):
    values = autoregressive(rng, n, q, coefficient)
    assert "not independent" in warned(values)
    assert "not independent" in warned(with_gaps(values, rng, 0.2))
    # Shuffled rows have no order to warn of. They are still dependent, and may be seen as near-copies.
    assert re.fullmatch(
        r"(The rows may not be independent: most are near-copies .* for each\.)?", warned(rng.permutation(values))
    )


def test_repeated_rows_are_named(rng):
    values = correlated(rng, 60, 5)
    values[[3, 17, 40]], values[50] = 0, values[8]
    said = warned(values)
    assert "rows '4', '18', '41' are identical, with 0" in said and "exactly 0" not in said
    assert '`drop_samples: ["4", "18", "41", "51"]`' in said
    assert "drop_samples" not in warned(values, [f"s{i % 42}" for i in range(60)])  # it would drop the original too


@pytest.mark.parametrize(("q", "rate"), [(5, 0.2), (10, 0.1), (100, 0.02)])
def test_rows_that_coincide_by_chance_are_not(rng, q, rate):
    assert "Repeated" not in warned(np.r_[np.eye(q), rng.random((200, q)) < rate])


@pytest.mark.parametrize("q", [6, 20_000])
def test_variables_that_share_no_row(rng, q):
    values = rng.normal(size=(40, q))
    values[:20, :2] = values[20:, 3:] = np.nan
    assert f"({2 * (q - 3):,} pairs) are not identified" in warned(values)
    values[0, :2] = 1, 2
    assert "not identified" not in warned(values)


def test_pairs_that_share_no_row_are_counted_among_many_patterns(rng):
    values = with_gaps(rng.normal(size=(30, 2_500)), rng, 0.5)
    values = values[:, np.isfinite(values).sum(axis=0) > 3]
    observed = np.isfinite(values).astype(float)
    assert f"({np.sum(observed.T @ observed == 0) // 2:,} pairs)" in warned(values)


@pytest.mark.parametrize(
    ("column", "rows"),
    [
        (lambda rng: rng.lognormal(16, 1, 100).round(-2), slice(0, None, 8)),
        (lambda rng: rng.normal(72, 10, 100).round(), [5, 50, 70]),
        (lambda rng: rng.normal(0, 0.01, 100).round(4), slice(20)),
        (lambda rng: rng.normal(0, 0.01, 100), slice(40, 55)),
        (lambda rng: rng.normal(0, 1, 100), slice(0, None, 4)),
    ],
    ids=["intensities", "blood pressure", "a late start", "an outage", "scattered"],
)
def test_zeros_for_values_that_were_not_measured(rng, column, rows):
    values = np.c_[correlated(rng, 100, 3), column(rng)]
    assert warned(values) == ""
    values[rows, 3] = 0
    assert "'V4' is exactly 0" in warned(values) and "`missing_codes: 0`" in warned(values)
    assert "`missing_codes: V4=0`" in warned(np.c_[values, rng.random(100) < 0.5])


def test_zeros_from_rounding_are_not(rng):
    assert warned(np.c_[rng.normal(0, 0.15, (300, 3)).round(1), rng.exponential(0.4, 300).round(1)]) == ""


@pytest.mark.parametrize("scale", [lambda values: values, np.log2])
def test_rows_off_the_scale_of_the_others_are_all_named(rng, scale):
    values = rng.lognormal(12, 1, 8) * rng.lognormal(0, 0.3, (12, 8))
    values[:3] = rng.integers(2, 30, (3, 8))
    assert warned(scale(values)).endswith('`drop_samples: ["1", "2", "3"]`.')


def test_skewed_data_are_told_of_ranks_unless_these_are_in_use(rng):
    values, names = rng.lognormal(0, 1.2, (200, 6)), numbered_names(6)
    assert "`margins: ranks`" in warned(values)
    assert data_warnings(values, names, None, np.log(values), ranks=True) == ()
    values[:60, 0] = 0
    assert "ranks" in warned(values) and "ranks" not in data_warnings(values, names, ranks=True)[0]


@pytest.mark.parametrize("form", ["{measure} {sample}", "{sample}_{measure}"])
def test_families_of_measures_are_named_and_groups_of_samples_are_not(rng, form):
    samples = [f"{group}_{i}" for group in ("WT", "KO") for i in range(3)]
    names = [form.format(measure=measure, sample=each) for measure in ("count", "area") for each in samples]
    areas = rng.lognormal(14, 1, 30) * rng.lognormal(0, 0.3, (12, 30))
    assert "families" not in warned(areas, names)
    for other in (rng.integers(1, 40, (6, 30)), areas[6:] * rng.lognormal(0, 0.1, (6, 30))):
        said = warned(np.r_[other, areas[6:]], names)
        assert "2 families of 6" in said and form.format(measure="area", sample="*") in said.partition("as in")[2]
    by_columns = np.r_[rng.integers(1, 40, (6, 30)), areas[6:]].T
    assert "`select: " in data_warnings(by_columns, tuple(names))[0]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%b-%y", "%B %Y", "%d.%m.%y"])
def test_months_and_years_are_no_families(rng, form):
    dates = [date(2001 + i // 12, 1 + i % 12, 1).strftime(form) for i in range(180)]
    said = warned(np.exp(rng.normal(0.02, 0.03, (180, 8)).cumsum(axis=0)), dates)
    assert "not independent" in said and "families" not in said
