"""Counts: their transforms, and the advice that they get without one."""

import numpy as np
import pandas as pd
import pytest

import lrs
from lrs.data.annotations import read_annotated
from lrs.data.options import ReadOptions
from lrs.fitting.cautions.columns import zero_filled
from lrs.fitting.cautions.counts import raw_counts


def sequenced(rng, n=40, q=60, depth_sd=0.5):
    means = rng.lognormal(0, depth_sd, (n, 1)) * rng.lognormal(3, 1.5, q)
    counts = pd.DataFrame(rng.negative_binomial(5, 5 / (5 + means)))
    return counts.add_prefix("g").rename(index="s{}".format)


@pytest.mark.parametrize(("given", "added"), [(None, 0.5), (1, 1)])
def test_each_sample_is_relative_to_all_its_counts_whatever_is_kept(read, rng, given, added):
    counts = sequenced(rng)
    logs = np.log(counts + added)
    expected = {
        "log-cpm": np.log2((counts + added).div(counts.sum(axis=1) + 2 * added, axis=0) * 1e6),
        "clr": logs.sub(logs.mean(axis=1), axis=0),
    }
    for transform, values in expected.items():
        options = {"transform": transform, "pseudocount": given, "select": "g1*", "top_variance": 4}
        data = read(counts.assign(g100=0).T.to_csv(), variables="rows", **options)
        assert set(data.variables) == set(values.filter(like="g1").var().nlargest(4).index)
        np.testing.assert_allclose(data.values, values[list(data.variables)])
        assert f"pseudocount of {added}" in data.describe() and "all-zero variable: 'g100'" in data.describe()


def test_a_covariate_in_the_file_is_not_counted(read, rng, tmp_path):
    counts = sequenced(rng)
    counts.assign(age=rng.integers(20, 80, 40)).to_csv(tmp_path / "with_age.csv")
    data, _ = read_annotated(tmp_path / "with_age.csv", ReadOptions(transform="clr"), adjust=["age"])
    np.testing.assert_array_equal(data.values, read(counts.to_csv(), transform="clr").values)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda y: y, {"log2": True}, "look like counts; in place of `log2`, use `transform: log-cpm`"),
        (lambda y: y, {"log2": True, "transform": "clr"}, "leave out `log2`"),
        (lambda y: y, {"pseudocount": 1}, "`pseudocount` applies only to"),
        (lambda y: y - 1, {"transform": "log-cpm"}, "'-1' is negative"),
        (lambda y: y.mul(y.index != "s3", axis=0), {"transform": "log-cpm"}, "`drop_samples: s3`"),
        (lambda y: y.div(y.sum(axis=1), axis=0), {"transform": "clr"}, "proportions.*`pseudocount: "),
    ],
)
def test_refusals(read, rng, change, options, words):
    with pytest.raises(lrs.InputError, match=words):
        read(change(sequenced(rng)).to_csv(), **options)


@pytest.mark.parametrize("options", [{"top_variance": 5}, {"log2": True, "drop_incomplete": "variables"}])
def test_an_option_that_misleads_on_counts_gets_a_note(read, rng, options):
    assert "`transform: log-cpm`" in read(sequenced(rng).to_csv(), **options).describe()


@pytest.mark.parametrize("margins", ["gaussian", "ranks"])
def test_a_fit_of_raw_counts_gets_one_warning_and_its_remedy_works(read, rng, margins):
    counts = sequenced(rng)
    with pytest.warns(lrs.FitWarning, match="look like counts"):
        assert len(lrs.fit(counts, "sample", margins=margins).warnings) == 1
    for transform in ("log-cpm", "clr"):
        data = read(counts.to_csv(), transform=transform, top_variance=20)
        assert not lrs.fit(data.values, "sample", margins=margins).warnings


def test_the_logarithm_of_a_count_of_1_is_not_taken_for_a_missing_value(read, rng):
    data = read((sequenced(rng, n=100) // 8).to_csv(), keep_gaps=True, log2=True, missing_codes=0, drop_constant=True)
    assert (data.values == 0).mean() > 0.1 and zero_filled(data.values, data.variables) is None


def test_genes_that_were_taken_for_samples_are_pointed_out(read, rng):
    counts = sequenced(rng) * np.geomspace(1, 100, 60).round()
    assert "check `variables`" in read(counts.T.to_csv(), transform="clr").describe()
    assert "check `variables`" not in read(counts.to_csv(), transform="clr").describe()


def test_whole_numbers_with_a_common_factor_or_counts_without_one_are_left_alone(rng):
    ability = rng.normal(size=(200, 1)) + rng.normal(size=(200, 20))
    for values in ((50 + 9 * ability).round(), (3 + ability).round().clip(1, 5), sequenced(rng, 200, depth_sd=0)):
        values = np.asarray(values, dtype=float)
        assert raw_counts(values, values) is None
