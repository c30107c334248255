"""The display names of estimators, scenarios, data sets and swept keys.

Titles from config change no number, so CSV files keep the names. Like a figure's style, they apply within a context.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from lrs.core.registry import ESTIMATORS

Titles = Mapping[str, Mapping[str, str]]  # by kind, and then by name; a swept key is named SCENARIO/KEY
_TITLES: ContextVar[Titles] = ContextVar("titles")


@contextmanager
def use_titles(titles: Titles) -> Iterator[None]:
    """Apply `titles` to the tables and figures that the block creates."""
    token = _TITLES.set(titles)
    try:
        yield
    finally:
        _TITLES.reset(token)


def get_title(kind: Literal["estimator", "scenario", "dataset"], name: str, default: str | None = None) -> str:
    """Return the title in config of the `kind` called `name`, or else `default`, or else `name`."""
    return _TITLES.get({}).get(kind, {}).get(name, default or name)


def get_key_title(scenario: str, key: str, default: str | None = None) -> str:
    """Return the title in config of the `key` that `scenario` sweeps, or else `default`, or else `key`."""
    return _TITLES.get({}).get("key", {}).get(f"{scenario}/{key}", default or key)


def get_estimator_title(label: str) -> str:
    """Return the title of `label` in config, or else that of the built-in estimator, or else `label`."""
    return get_title("estimator", label, ESTIMATORS[label].title if label in ESTIMATORS else label)


def get_scenario_title(name: str) -> str:
    """Return the title of the scenario `name` in config, or else `Model 1` for `model1`, or else `name`."""
    return get_title("scenario", name, re.sub(r"^model([1-6])$", r"Model \1", name))


def get_dataset_title(name: str) -> str:
    """Return the title of the data set `name` in config, or else its title in the paper, or else `name`."""
    return get_title("dataset", name, {"ceu": "CEU genes", "er_pathway": "ER pathway"}.get(name))
