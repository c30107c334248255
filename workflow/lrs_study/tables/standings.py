"""Which estimator suits which data: the stress study and the real-data study in one table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from lrs_study.tables.formats import Panel, ReportTable, format_estimate
from lrs_study.tables.summary import compute_relative_losses, format_swept_value, list_swept_keys

_LRS_SAMPLERS = ("bayes-cholesky", "adaptive", "bayes")


@dataclass(frozen=True, eq=False)
class Standing:
    """On one kind of data: by how much each estimator trails the best, and the paired error of that."""

    data: str
    measure: str
    behind: pd.Series
    errors: pd.Series
    decimals: int

    @property
    def best(self) -> str:
        return str(self.behind.idxmin())

    @property
    def best_rival(self) -> str:
        return str(self.behind.drop(list(_LRS_SAMPLERS), errors="ignore").idxmin())

    def is_level(self, estimator: str) -> bool:
        """Return whether `estimator` is the best, or within two paired errors of the best."""
        return estimator == self.best or bool(self.behind[estimator] <= 2 * self.errors[estimator])

    def format_cell(self, estimator: str) -> str:
        if estimator == self.best:
            return "best"
        return format_estimate(self.behind[estimator], self.errors[estimator], self.decimals)


def iter_stress_standings(metrics: pd.DataFrame) -> Iterator[Standing]:
    """Yield the percentage excess over the minimum loss at each point of `metrics`, whose scenarios sweep one key."""
    for scenario, fits in metrics.groupby("scenario", sort=False):
        (key,) = (key for key in list_swept_keys(fits) if fits[key].notna().any())
        for value, rows in compute_relative_losses(fits).set_index("estimator").groupby(key, sort=False):
            data = f"{str(scenario).replace('_', ' ')}, {key.rpartition('.')[2]} {format_swept_value(value)}"
            yield Standing(data, "loss, %", 100 * (rows["mean"] - 1), 100 * rows["mcse"], 0)


def iter_density_standings(splits: pd.DataFrame) -> Iterator[Standing]:
    """Yield the deficit in held-out log density per value for each data set and n in `splits`."""
    for (dataset, n), rows in splits.set_index("estimator").groupby(["dataset", "n"], sort=False):
        yield Standing(f"{dataset}, n = {n}", "density", -rows["difference"], rows["difference_se"], 3)


def iter_portfolio_standings(splits: pd.DataFrame) -> Iterator[Standing]:
    """Yield the percentage excess over the minimum portfolio variance for each data set and n in `splits`."""
    for (dataset, n), rows in splits.dropna(subset="portfolio_ratio").set_index("estimator").groupby(["dataset", "n"]):
        excess = 100 * (rows["portfolio_ratio"] - 1)
        yield Standing(f"{dataset}, n = {n}", "portfolio, %", excess, 100 * rows["ratio_se"], 0)


def build_standings_panel(standings: Sequence[Standing]) -> Panel:
    """Return a row for each of `standings`, with the samplers of lrs and the best other estimator."""
    rows = [
        [row.data, row.measure, *map(row.format_cell, _LRS_SAMPLERS), row.format_cell(row.best_rival), row.best_rival]
        for row in standings
    ]
    return Panel("", ["Data", "Measure", *_LRS_SAMPLERS, "Best rival", "Which is"], rows)


def tabulate_standings(metrics: pd.DataFrame, splits: pd.DataFrame) -> ReportTable:
    """Return the standings in the stress study's `metrics` and the real-data study's `splits`."""
    standings = [*iter_stress_standings(metrics), *iter_density_standings(splits), *iter_portfolio_standings(splits)]
    rows = [
        (row.data, row.measure, label, behind, row.errors[label])
        for row in standings
        for label, behind in row.behind.to_dict().items()
    ]
    return ReportTable(
        pd.DataFrame(rows, columns=["data", "measure", "estimator", "behind", "error"]),
        [build_standings_panel(standings)],
    )
