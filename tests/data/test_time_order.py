"""Changes are taken in the order of time, however the dates are written and sorted."""

import numpy as np
import pandas as pd
import pytest

from lrs import InputError

DAYS, MONTHS = pd.bdate_range("2019-11-20", periods=70), pd.date_range("1998", periods=48, freq="MS")
HOURS = pd.date_range("2020-01-12 09:00", periods=40, freq="90min")
SPELLINGS = {
    **{
        form: DAYS.strftime(form)
        for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%a, %B %d, %Y", "%Y%m%d", "%d%m%Y")
    },
    **{
        f"monthly {form}": MONTHS.strftime(form) for form in ("%m/%d/%Y", "%d/%m/%y", "%b-%y", "%m.%Y", "%Y%m", "%YM%m")
    },
    **{form: HOURS.strftime(form) for form in ("%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p")},
    "without zeros": [f"{day.month}/{day.day}/{day.year}" for day in DAYS],
    "two spellings": [day.strftime("%d/%m/%Y" if day.day > 12 else "%Y-%m-%d") for day in DAYS],
    "quarters": [f"Q{i % 4 + 1} {2001 + i // 4}" for i in range(20)],
    "weeks": [f"{2001 + i // 52}-W{i % 52 + 1}" for i in range(70)],
    "years": [str(1990 + i) for i in range(20)],
    "serial numbers": [str(43_000 + 7 * i) for i in range(20)],
    "a change of the clocks": [str(hour) for hour in pd.date_range("2020-10-25", periods=9, freq="h", tz="CET")],
}


def levels(dates, name="Date"):
    steps = np.arange(len(dates)) + 0.5
    return pd.DataFrame({"a": steps**2, "b": np.cos(steps)}, pd.Index(dates, name=name))


def assert_changes(data, frame):
    np.testing.assert_allclose(data.values, np.diff(frame, axis=0))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_order_gives_the_same_changes(read, rng, spelling):
    frame = levels(SPELLINGS[spelling])
    for rows in (frame, frame[::-1], frame.sort_index(), frame.iloc[rng.permutation(len(frame))]):
        data = read(rows.to_csv(), transform="differences")
        assert_changes(data, frame)
        assert data.samples == tuple(frame.index[1:])
        assert ("Sorted" in data.describe()) == (not rows.equals(frame))


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": HOURS.strftime("%d/%m/%Y"), "Time": HOURS.strftime("%H:%M")},
        {"Month": MONTHS.month, "Year": MONTHS.year},
        {"Year": DAYS.year, "Month": DAYS.month, "Day": DAYS.day},
        {"hours": np.arange(20) / 2},
        {"": DAYS},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_times_under_other_names_and_in_several_columns(read, rng, columns):
    frame = levels(next(iter(columns.values()))).reset_index(drop=True)
    rows = pd.DataFrame(columns).join(frame).iloc[rng.permutation(len(frame))]
    assert_changes(read(rows.to_csv(index=False), transform="differences", select=["a", "b"]), frame)


def test_dates_in_a_header_and_in_a_long_table(read):
    frame = levels(SPELLINGS["%d/%m/%Y"]).rename_axis(columns="ticker")
    assert_changes(read(frame[::-1].T.to_csv(), variables="rows", transform="differences"), frame)
    long = frame.sort_index().stack().rename("close").to_csv()
    assert_changes(read(long, pivot="Date,ticker,close", transform="differences"), frame)


@pytest.mark.parametrize("dates", [["Nov", "Dec", "Jan", "Feb"], ["Nov 2019", "déc. 2019", "janv. 2020", "Feb 2020"]])
def test_dates_that_are_only_partly_known_can_still_be_newest_first(read, dates):
    frame = levels(dates)
    assert_changes(read(frame.to_csv(), transform="differences"), frame)
    assert_changes(read(frame[::-1].to_csv(), transform="differences"), frame)


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        ("01/02/2020 01/03/2021 02/01/2020 03/02/2021", "`dates: day-first` or `dates: month-first`"),
        ("2020-01-03 2020-01-01 2020-01-03 2020-01-02", "'2020-01-03' is repeated"),
        ("2020-01-03 2020-01-01 2020-01-32 2020-01-02", "'2020-01-32' is no date"),
        ("Apr Aug Dec Feb Jan Jul Jun", "do not say which comes first"),
        ("50 51 52 1 2 3", "do not say which comes first"),
        ("Dec-39 Dec-40 Dec-41 Dec-42", "do not say which comes first"),
    ],
)
def test_an_order_that_the_dates_do_not_settle_is_refused(read, dates, words):
    frame = levels(dates.split())
    with pytest.raises(InputError, match=words):
        read(frame.to_csv(), transform="differences")
    assert_changes(read(frame.to_csv(), transform="differences", dates="ignore"), frame)


def test_dates_settles_the_reading_and_sorts_without_a_transform(read):
    text = levels(["01/02/2020", "01/03/2021", "02/01/2020"]).to_csv()
    assert read(text).positions == (0, 1, 2)
    assert read(text, dates="day-first").positions == (2, 0, 1)
    assert read(text, dates="month-first").positions == (0, 2, 1)


def test_no_change_spans_a_sample_that_was_dropped_from_shuffled_rows(read, rng):
    frame = levels(SPELLINGS["years"])
    data = read(frame.iloc[rng.permutation(20)].to_csv(), transform="differences", drop_samples=1995)
    np.testing.assert_allclose(data.values, np.delete(np.diff(frame, axis=0), [4, 5], axis=0))
