"""The order of the samples in time. Every way of reading their dates is tried, and the file must leave one order."""

import math
import re

import numpy as np

from lrs.core.errors import InputError
from lrs.core.types import Array
from lrs.data.names import TIME_UNIT
from lrs.data.numbers import is_number, loose_number
from lrs.data.patterns import MONTHS, are_dates
from lrs.data.table import DataTable

_READINGS = ("dmy", "mdy", "ymd", "my", "ym", "yw", "dm", "md", "y", "m", "", "n")  # w is a week, n a bare number
_FLAGS = {"d": "day-first", "m": "month-first", "y": "year-first"}
_DAYS = {"y": (372, math.inf), "m": (31, 12), "w": (7, 53), "d": (1, 31)}  # a unit's length, and its last number
_CALENDAR = re.compile(r"year|quarter|month|week|day", re.IGNORECASE)
_TIME = re.compile(rf"(.*[ ._-])?({TIME_UNIT}|date|datum|fecha)s?(time|stamp|\W.*)?|t", re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)? ?(?:([-+]\d\d):?\d\d)?")
_COMPACT = re.compile(r"^(?:((?:19|20)\d\d)(0\d|1[0-2])(\d\d)?|(\d\d?)(\d\d)((?:19|20)\d\d))(?!\d)")
_FIELD = re.compile(rf"\d{{1,20}}|{'|'.join(MONTHS)}")


def time_ranks(table: DataTable, samples: np.ndarray, dates: str | None) -> np.ndarray:
    """Each sample's place in time, judged by the kept `samples`. Without a column of times, its place in the file."""
    labels = {name: texts for name, texts in table.annotations.items() if _TIME.fullmatch(name)}
    parts = [name for name in table.variables[:6] if _CALENDAR.fullmatch(name)]
    if "year" in map(str.lower, [*labels, *parts]):
        labels |= {name: table.texts(name) for name in parts}
    joined = [list(map(" ".join, zip(*labels.values(), strict=True)))] if len(labels) > 1 else []  # date and time
    unnamed = [texts for texts in ([table.samples] * table.has_ids + [*table.annotations.values()]) if are_dates(texts)]
    for texts in (*joined, *labels.values(), *unnamed):
        split = list(map(_split, texts))
        readings = [each for each in _READINGS if dates in (None, _FLAGS.get(each[:1]))]
        times = {each: np.array([_days(*fields, each) for fields in split]) for each in readings}
        read = {each: np.isfinite(days[samples]).sum() for each, days in times.items()}
        if (most := max(read.values())) >= max(2, len(samples) / 3):
            return _ranks({each: times[each] for each in readings if read[each] == most}, samples, list(texts))
    if dates:
        raise InputError(f"no column holds dates that can be read as {dates}; leave out `dates`")
    return np.arange(len(table.samples))


def _split(text: str) -> tuple[list[str], float, float]:
    """A date's numbers and month, in their order; its time of day, in days; and the number that it may be."""
    plain = re.sub(r"q([1-4])\b", lambda found: f" {MONTHS[3 * int(found[1]) - 1]} ", text.lower())
    hours = 0.0
    if clock := _CLOCK.search(plain):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
        hours += int(clock[2]) / 60 + float(clock[3] or 0) / 3600 - int(clock[5] or 0)
    fields = _FIELD.findall(_COMPACT.sub(r"\1 \2 \3 \4 \5 \6", _CLOCK.sub(" ", plain)))
    number = loose_number(text if is_number(text) or len(fields) != 1 else fields[0]) + hours / 24
    return fields, hours / 24 if fields or clock else math.nan, number


def _days(fields: list[str], days: float, number: float, reading: str) -> float:
    """The time in days, on a calendar of equal months; NaN if the fields cannot be read in this way."""
    if reading == "n" or len(fields) != len(reading):
        return number if reading == "n" else math.nan
    for unit, field in zip("ymd" if len(fields) == 3 and len(fields[0]) == 4 else reading, fields, strict=True):
        value = int(field) if field.isdecimal() else (MONTHS.index(field) + 1) * (unit == "m")
        if unit == "y" and len(field) == 2:
            value += 1900 if value > 40 else 2000
        if not (1000 if unit == "y" else 1) <= value <= _DAYS[unit][1]:
            return math.nan
        days += value * _DAYS[unit][0]
    return days


def _ranks(times: dict[str, Array], samples: np.ndarray, texts: list[str]) -> np.ndarray:
    known = {each: days[samples][np.isfinite(days[samples])] for each, days in times.items()}
    steps = {each: np.diff(np.unique(days)) for each, days in known.items()}
    uneven = {each: own.mean() / np.quantile(own, 0.25) if len(own) else 1 for each, own in steps.items()}
    # Which field of 01/02/19 is the year shows in how evenly the dates are spaced.
    years = {each.find("y") for each in times if uneven[each] <= 3 * min(uneven.values())}
    readings = [each for each in times if each.find("y") in years]
    # Dates that were sorted as text are in order if the year is taken to come first, so that proves nothing.
    for each in (each for each in readings if each.find("y") == max(years) or max(years) < 1):
        moves, cycle = np.diff(known[each]), 0 if "y" in each or each == "n" else 372 if each else 1
        moves = (moves + cycle / 2) % cycle - cycle / 2 if cycle else moves  # January follows December
        if (moves >= 0).all() or (moves <= 0).all():
            return np.arange(len(texts)) * (1 if (moves >= 0).all() else -1)
    reading, days = readings[0], times[readings[0]][samples]
    order, remedy = np.argsort(days), "sort the rows yourself, and use `dates: ignore` to take them as they stand"
    # A count that starts again, as weeks and two-digit years do, would be cut in the wrong place.
    restarts = np.sum(np.diff(days) < 0) == 1 and days[0] - days[-1] > (50 * 372 if "y" in reading else 0)
    if np.isnan(days).any():
        fault = f"{texts[samples[order[-1]]]!r} is no date"
    elif (ties := np.diff(days[order]) == 0).any():
        fault, remedy = f"{texts[samples[order[ties.argmax()]]]!r} is repeated", f"see `pivot`, or {remedy}"
    elif any((np.argsort(times[each][samples]) != order).any() for each in readings):
        flags = dict.fromkeys(f"`dates: {_FLAGS[each[0]]}`" for each in readings if each[0] in _FLAGS)
        fault, remedy = "they can be read in several ways", f"use {' or '.join(flags)}" if len(flags) > 1 else remedy
    elif restarts or ("y" not in reading and (reading != "n" or uneven[reading] > 2)):
        fault = "they do not say which comes first"
    else:
        return np.unique(times[reading], return_inverse=True)[1]
    raise InputError(f"the dates, from {texts[samples[0]]!r} on, are out of order, and {fault}; {remedy}")
