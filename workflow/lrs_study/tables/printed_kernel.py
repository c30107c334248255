"""The paper's sampler as printed, beside ours on the same data (config/printed.yaml).

In that config a scenario is named `model.anything`, and a label is `ours-odds-X` or `printed-odds-X`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lrs.analysis.diagnostics import MIN_ESS
from lrs_study.paper import PAPER_REPLICATES
from lrs_study.tables.formats import Heading, Panel, ReportTable, format_estimate, format_number
from lrs_study.tables.summary import CELL_KEYS

_COST_KEYS = [*CELL_KEYS, "estimator"]
_FIT_KEYS = [*_COST_KEYS, "replicate"]
_GROUP_KEYS = ["odds", "model", "q", "n"]
_SAMPLERS = ("ours", "printed")
_METRICS = {"fn": "FN", "fp": "FP", "rank": "Rank", "frobenius": "Frobenius loss"}
_PAIR_ERRORS = ("fn", "fp")
_TRACES = {"log_likelihood": "log likelihood", "lambda": "lambda", "leading_eigenvalue": "leading eigenvalue"}
_ESS, _RATES = ([f"{kind}_{trace}" for trace in _TRACES] for kind in ("ess", "rate"))


def _pair_fits(metrics: pd.DataFrame, diagnostics: pd.DataFrame, cost: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each data set and odds that both samplers fitted, with columns such as `printed_fn`."""
    fits = metrics[[*_FIT_KEYS, *_METRICS]].merge(diagnostics[[*_FIT_KEYS, *_ESS]], on=_FIT_KEYS, validate="one_to_one")
    fits = fits.merge(cost[[*_COST_KEYS, "cpu_seconds"]], on=_COST_KEYS, validate="many_to_one")
    fits[_RATES] = fits[_ESS].div(fits["cpu_seconds"], axis=0)
    label = fits["estimator"].str.extract(r"^(\w+)-odds-(.+)$")
    fits = fits.assign(model=fits["scenario"].str.extract(r"^model(\d)")[0].astype(int), odds=label[1].astype(float))
    fits = fits.set_index([*_GROUP_KEYS, "scenario", "replicate"])[[*_METRICS, "cpu_seconds", *_ESS, *_RATES]]
    sides = [fits[label[0].to_numpy() == sampler].add_prefix(f"{sampler}_") for sampler in _SAMPLERS]
    paired = pd.concat(sides, axis=1, join="inner")
    return paired.assign(**{f"difference_{key}": paired[f"printed_{key}"] - paired[f"ours_{key}"] for key in _METRICS})


def compare_samplers(
    metrics: pd.DataFrame, diagnostics: pd.DataFrame, cost: pd.DataFrame, published: pd.DataFrame
) -> pd.DataFrame:
    """Return a row for each odds, model and size, from the replicates that both samplers fitted.

    `metrics`, `diagnostics` and `cost` are the study's tables, and `published` is from `add_published_errors`. For fn,
    fp, rank and frobenius, the result has the means `paper_fn`, `ours_fn`, `printed_fn` and `difference_fn` (printed
    less ours), each with its error, as `ours_fn_mcse`. For each sampler it has `ours_cpu_seconds`, and for each trace
    `ours_ess_lambda` and the same per second, `ours_rate_lambda`.
    """
    cells = _pair_fits(metrics, diagnostics, cost).groupby(_GROUP_KEYS)
    # The time is already a mean over the cell, so its variance here is zero.
    errors = cells.sem().drop(columns=[f"{sampler}_cpu_seconds" for sampler in _SAMPLERS]).add_suffix("_mcse")
    data = pd.concat([cells.size().rename("replicates"), cells.mean(), errors], axis=1).reset_index()
    for key in _METRICS:
        names = {"paper": f"paper_{key}", "paper_mcse": f"paper_{key}_mcse"}
        values = published.loc[
            (published["estimator"] == "bayes") & (published["metric"] == key), [*_GROUP_KEYS[1:], *names]
        ]
        data = data.merge(values.rename(columns=names), on=_GROUP_KEYS[1:], how="left")
    return data.sort_values(_GROUP_KEYS, ascending=[False, True, True, True], ignore_index=True)


def pool_differences(data: pd.DataFrame) -> pd.DataFrame:
    """Return for each odds the mean FN and FP over `data`, from `compare_samplers`, whose rows are independent.

    `difference` is the printed sampler less ours. `shortfall` is the paper less ours, which is the difference that
    would explain the paper, and `remainder` the paper less the printed sampler. Errors end in `_mcse`.
    """
    records = []
    for odds, cells in data.groupby("odds", sort=False):
        for key in _PAIR_ERRORS:
            record: dict[str, Any] = {"odds": odds, "metric": key}
            record["difference"] = cells[f"difference_{key}"].mean()
            record["difference_mcse"] = _compute_pooled_error(cells, f"difference_{key}")
            for name, sampler in (("shortfall", "ours"), ("remainder", "printed")):
                record[name] = (cells[f"paper_{key}"] - cells[f"{sampler}_{key}"]).mean()
                record[f"{name}_mcse"] = _compute_pooled_error(cells, f"paper_{key}", f"{sampler}_{key}")
            records.append(record)
    return pd.DataFrame(records)


def _compute_pooled_error(cells: pd.DataFrame, *columns: str) -> float:
    """Return the error of the mean over `cells` of a sum of independent `columns`; NaN if a cell has one replicate."""
    return float(np.linalg.norm(cells[[f"{column}_mcse" for column in columns]].to_numpy()) / len(cells))


def _format_row_header(row: Mapping[Any, Any]) -> list[str]:
    return [f"{row['odds']:g}", *(str(row[key]) for key in ("model", "q", "replicates"))]


def _build_metric_panel(title: str, data: pd.DataFrame, keys: Iterable[str]) -> Panel:
    sources = {"paper": "the paper", "ours": "ours", "printed": "printed", "difference": "printed less ours"}
    columns = {f"{source}_{key}": (_METRICS[key], name) for key in keys for source, name in sources.items()}
    rows = [
        [*_format_row_header(row), *(format_estimate(row[column], row[f"{column}_mcse"], 1) for column in columns)]
        for row in data.to_dict("records")
    ]
    return Panel(title, ["Odds", "Model", "q", "Replicates", *columns.values()], rows)


def _build_mixing_panel(data: pd.DataFrame) -> Panel:
    times = {f"{sampler}_cpu_seconds": ("CPU seconds a fit", sampler) for sampler in _SAMPLERS}
    rates = {f"{sampler}_rate_{key}": (name, sampler) for key, name in _TRACES.items() for sampler in _SAMPLERS}
    headings: list[Heading] = ["Odds", "Model", "q", "Replicates", *times.values(), *rates.values()]
    rows = [
        [
            *_format_row_header(row),
            *(format_number(row[column], 0) for column in times),
            *(format_estimate(row[column], row[f"{column}_mcse"], 1) for column in rates),
        ]
        for row in data.to_dict("records")
    ]
    return Panel("Effective draws a CPU second, start and burn-in included", headings, rows)


def build_pooled_panel(pooled: pd.DataFrame) -> Panel:
    """Return the panel of missed and false pairs in `pooled`, from `pool_differences`."""
    columns = {
        "shortfall": "The paper less ours",
        "difference": "Printed less ours",
        "remainder": "The paper less printed",
    }
    rows = [
        [
            f"{row['odds']:g}",
            _METRICS[row["metric"]],
            *(format_estimate(row[key], row[f"{key}_mcse"], 1) for key in columns),
        ]
        for row in pooled.to_dict("records")
    ]
    return Panel("", ["Odds", "Count", *columns.values()], rows)


def tabulate_samplers(data: pd.DataFrame) -> ReportTable:
    """Return panels of the pairs, the rank and loss, and the mixing in `data`, from `compare_samplers`."""
    panels = [
        _build_metric_panel("Missed and false pairs", data, _PAIR_ERRORS),
        _build_metric_panel("Rank and loss", data, ("rank", "frobenius")),
        _build_mixing_panel(data),
    ]
    low, high = data["replicates"].min(), data["replicates"].max()
    caveat = (
        f"Monte Carlo errors are in parentheses. They rest on {low if low == high else f'{low} to {high}'} replicates "
        f"a cell, and the paper's on {PAPER_REPLICATES}, so they are rough themselves. "
        f"So is any effective sample size below about {MIN_ESS}. "
        "The printed sampler's rank is free, whereas ours mostly stays at its start on Models 2 and 3. An extra factor "
        "takes the place of true pairs, so read FN and FP together with the rank."
    )
    return ReportTable(data, panels, caveat)
