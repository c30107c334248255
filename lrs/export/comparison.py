"""A comparison of groups as files for people: its differences, its report, and a folder for each group's fit."""

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
lazy import pandas as pd

from lrs.core.errors import InputError
from lrs.core.files import write_text
from lrs.core.frames import row_names
from lrs.core.storage import save_fit
from lrs.export import write_outputs
from lrs.result.annotations import read_annotations
lazy from lrs.analysis.comparison import joint_network
lazy from lrs.analysis.description import as_text
lazy from lrs.analysis.report_comparison import comparison_page
lazy from lrs.export.csv_files import write_frame, write_matrix
lazy from lrs.groups.result import GroupComparison
lazy from lrs.presentation.csv_text import write_csv

COMPARISON_NAMES = (
    "differences.csv",
    "difference_probability.csv",
    "network.csv",
    "groups.csv",
    "report.html",
    "groups",
)
_LONGEST_FOLDER = 40
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # names that Windows gives to no folder


def folder_names(groups: Sequence[str]) -> list[str]:
    """A name for each group's folder that is safe on any system. If some would clash, all begin with their number."""
    plain = (unicodedata.normalize("NFC", group) for group in groups)
    names = [re.sub(r"[^\w+-]+", "_", group).lstrip("-")[:_LONGEST_FOLDER] or "_" for group in plain]
    if len({name.casefold() for name in names}) < len(names) or any(map(_DEVICES.fullmatch, names)):
        return [f"{number}_{name}" for number, name in enumerate(names, 1)]
    return names


def _of_each_group(rows: pd.DataFrame, groups: Any, annotations: Any, count: int) -> list[dict[str, Any]]:
    """What `write_outputs` takes of each group's rows. The labels are read as `lrs.compare_groups` reads them."""
    codes = read_annotations({"groups": groups}, rows, len(rows))[0].values
    if len(np.unique(codes)) != count:
        raise InputError("`groups` must hold the group of each of the `rows`, as it was given for the comparison")
    ids = np.array(row_names(rows) or [str(row + 1) for row in range(len(rows))], dtype=object)
    return [
        {"rows": rows[own], "samples": list(ids[own]), "annotations": None if annotations is None else annotations[own]}
        for own in (codes == code for code in np.unique(codes))
    ]


def write_comparison(
    result: GroupComparison,
    folder: str | os.PathLike[str],
    *,
    rows: pd.DataFrame | None = None,
    groups: Any = None,
    annotations: pd.DataFrame | None = None,
    about: Sequence[str] = (),
    again: str = "",
) -> None:
    """Write the files of `COMPARISON_NAMES`, each atomically.

    Parameters
    ----------
    result
        What `lrs.compare_groups` returned.
    folder
        Where to write. It is made if need be.
    rows, groups, annotations
        The data of all groups, each row's group, and what else is known of it, covariates included, all in one order.
        With them, each group's files describe its samples too.
    about, again
        As for `write_outputs`.
    """
    folder, fits = Path(folder), {str(name): fit for name, fit in result.fits.items()}
    places = {name: f"groups/{safe}" for name, safe in zip(fits, folder_names(list(fits)), strict=True)}
    parts = [{}] * len(fits) if rows is None else _of_each_group(rows, groups, annotations, len(fits))
    for (name, fit), part in zip(fits.items(), parts, strict=True):
        own, call = folder / places[name], f"lrs.compare_groups(y, groups, seed={fit.seed}).fits[{name!r}]"
        save_fit(fit, own / "fit.npz")
        write_text(own / "summary.txt", f"{as_text(fit)}\n")
        write_outputs(
            fit, own, graph=True, findings=True, about=[f"Group: {name}", *about], again=again or call, **part
        )
    write_frame(folder / "differences.csv", result.differences())
    write_matrix(folder / "difference_probability.csv", result.probability, result.names, result.names)
    write_frame(folder / "network.csv", joint_network(result))
    listing = ([name, places[name], fit.n, fit.rank, fit.pair_count] for name, fit in fits.items())
    write_csv(folder / "groups.csv", [["group", "folder", "samples", "rank", "edges"], *listing])
    reports = {name: f"{place}/report.html" for name, place in places.items()}
    write_text(folder / "report.html", comparison_page(result, reports, about, again))
