"""From the data and their labels to each group's prepared data, or to the reason why they cannot be compared."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lrs.core.checks import check_data
from lrs.core.errors import InputError
from lrs.core.fitting import Prepared, prepare_values
from lrs.core.frames import listed, row_names, shape_of, wrapped
from lrs.core.registry import find_estimator
from lrs.core.settings import Settings
from lrs.core.types import Mask
from lrs.fitting.adjustment import check_adjustment
from lrs.fitting.design import make_design
from lrs.result.annotations import position_note, read_annotations

METHOD = "bayes-latent"
MAX_Q, MAX_GROUPS, FEWEST_ROWS = 150, 5, 20


def split(y: Any, groups: Any, covariates: Any, settings: Settings) -> tuple[dict[str, Prepared], list[str]]:
    """Each group's data by its name, and warnings on how the labels were read."""
    if len(shape := shape_of(wrapped(y))) == 2 and shape[1] > MAX_Q:
        raise InputError(
            f"groups can be compared on at most {MAX_Q} variables, and the data have {shape[1]:,}; keep those of one "
            "pathway with `select`, or the most variable ones with `top_variance`"
        )
    values, variables = check_data(y, METHOD, settings)
    members, notes = _members(groups, y, len(values))
    design = make_design(covariates, y, len(values), settings.center)
    samples, found = np.array(row_names(y) or [str(row + 1) for row in range(len(values))], dtype=object), {}
    for name, rows in members.items():
        try:
            check_data(pd.DataFrame(values[rows], columns=list(variables)), METHOD, settings)
            data = prepare_values(values[rows], settings, None if design is None else design.of_rows(rows))
            found[name] = replace(data, variables=variables, samples=tuple(samples[rows]))
            if design is not None:
                check_adjustment(found[name], find_estimator(METHOD), settings)
        except InputError as error:
            raise InputError(f"in the group {name!r}, {error}") from None
    return found, notes


def _members(groups: Any, y: Any, n: int) -> tuple[dict[str, Mask], list[str]]:
    if isinstance(groups, str):
        raise InputError(f"`groups` must hold a label for each row, such as samples[{groups!r}], and not a name")
    columns = read_annotations(groups if hasattr(groups, "items") or np.ndim(groups) > 1 else {"groups": groups}, y, n)
    if len(columns) != 1:
        raise InputError(f"`groups` must be one column of labels, and has {len(columns)}")
    labels = columns[0]
    if (missing := np.isnan(labels.values)).any():
        raise InputError(f"the group is missing in row {missing.argmax() + 1}; fill it in, or drop such rows")
    codes = np.unique(labels.values).tolist()
    names = labels.levels or [str(code).removesuffix(".0") for code in codes]
    if not 2 <= len(names) <= MAX_GROUPS:
        remedy = "merge some or drop some" if len(names) > 1 else "use `lrs.fit` for one group"
        raise InputError(f"a comparison needs 2 to {MAX_GROUPS} groups, and found {listed(names, 6)}; {remedy}")
    members = {name: labels.values == code for name, code in zip(names, codes, strict=True)}
    for name, rows in members.items():
        if rows.sum() < FEWEST_ROWS:
            raise InputError(
                f"each group needs at least {FEWEST_ROWS} samples, and {name!r} has {rows.sum()}; merge it with "
                "another, or drop it"
            )
    return members, [note for note in (position_note(columns), labels.note) if note]
