"""Verdicts on the fits, tables and figures of a run, against the published run."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lrs.core.errors import InputError
from lrs_study.tables.formats import read_tables
from lrs_study.tables.summary import CELL_KEYS, format_swept_value, list_swept_keys, summarise

VERDICTS = NOT_COMPARED, IDENTICAL, WITHIN_ERROR, DIFFERENT = (
    "not compared",
    "identical",
    "within Monte Carlo error",
    "different",
)
# The paper's run has some 700 means. Chance would put two of them beyond three errors, and 0.04 beyond four.
_MAX_Z = 4
_CSV_TOLERANCE = 2e-9  # the rounding of a CSV file
_MIN_RELATIVE_SD = 1e-6  # of a mean, for a metric that varies by rounding alone

_SCENARIO_FITS = "fits to scenarios"
_PAPER_TABLES = ("table1", "table2", "table3")
# The fits behind each output that is not a table of means.
_SOURCE_FITS = {
    **dict.fromkeys(("figure1", "figure2", "figure3"), ("fits to ceu",)),
    "figure5": ("fits to er_pathway",),
    **dict.fromkeys(("claims", "diagnostics"), (_SCENARIO_FITS, "fits to ceu", "fits to er_pathway")),
    **dict.fromkeys(("closed_form", "comparison", "losses", "paired", "sweep", "sweeps"), (_SCENARIO_FITS,)),
}
_EXTENDED_FIGURE = "figures/comparison"  # publishing adds the side studies to it, and to the column `why` of its table
_TIMED_TABLES = ("cost",)


type OutputFiles = dict[str, dict[str, bytes]]  # the content of each file, by a name such as tables/table1 and suffix


def parse_table(files: OutputFiles, name: str, location: str) -> pd.DataFrame:
    """Return the CSV table `name` of `files` without its note, or an empty frame. An error names `location`."""
    if ".csv" not in files.get(name, {}):
        return pd.DataFrame()
    try:
        return read_tables([BytesIO(files[name][".csv"])]).drop(columns="note", errors="ignore")
    except ValueError:
        raise InputError(f"{location}/{name}.csv is damaged") from None


@dataclass(frozen=True)
class Run:
    """The tables and figures of a run, its provenance, and the results of its fits."""

    location: str  # for messages
    provenance: dict[str, Any]  # the commit, the versions and the config
    files: OutputFiles
    scores: pd.DataFrame  # as in metrics.csv; empty if there are none
    chains: pd.DataFrame  # the rows of diagnostics.csv for the fits to data sets

    def get_table(self, name: str) -> pd.DataFrame:
        """Return the CSV table `name`, or an empty frame if the run lacks it."""
        return parse_table(self.files, name, self.location)


class Finding(NamedTuple):
    verdict: str
    detail: str = ""


def _get_stem(name: str) -> str:
    return name.partition("/")[2]


def _select_worst(findings: Iterable[Finding]) -> Finding:
    return max(findings, key=lambda finding: VERDICTS.index(finding.verdict), default=Finding(NOT_COMPARED))


def _are_equal(reproduced: pd.DataFrame, published: pd.DataFrame) -> bool:
    """Return whether the columns that `reproduced` and `published` share are equal, except measured times."""
    shared = [column for column in reproduced if column in published and "second" not in column]
    first, second = (
        table[shared].astype(object).where(table[shared].notna(), None) for table in (reproduced, published)
    )
    return bool(shared) and first.to_numpy().tolist() == second.to_numpy().tolist()


def _index_by(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return `table` indexed by the columns `keys` as text, so that their inferred types do not matter."""
    text = table.reindex(columns=keys).map(lambda value: "" if pd.isna(value) else format_swept_value(value))
    return table.drop(columns=keys, errors="ignore").set_axis(pd.MultiIndex.from_frame(text))


def _align_rows(
    reproduced: pd.DataFrame, published: pd.DataFrame, keys: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows that `reproduced` and `published` share, in one order, indexed by `keys`."""
    first, second = _index_by(reproduced, keys), _index_by(published, keys)
    shared = first.index.intersection(second.index)
    return first.loc[shared], second.loc[shared]


def _list_row_keys(*tables: pd.DataFrame, last: str) -> list[str]:
    """Return the keys of the rows of `tables`. `last` is "replicate" for scores and "metric" for summaries."""
    return [*CELL_KEYS, "estimator", *dict.fromkeys(key for table in tables for key in list_swept_keys(table)), last]


def _compute_expectations(reproduced: pd.DataFrame, scores: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """Return the published `summary` restricted to the replicates in `reproduced`, using the published `scores`.

    The column `error` is the standard error of the difference between two runs of that many replicates.
    """
    keys = _list_row_keys(reproduced, summary, last="metric")
    if len(scores):
        fit_keys = _list_row_keys(reproduced, scores, last="replicate")
        subset_summary = summarise(
            scores[_index_by(scores, fit_keys).index.isin(_index_by(reproduced, fit_keys).index)]
        )
        expected, full = _align_rows(subset_summary, summarise(scores), keys)
        count = expected["replicates"]
    else:
        expected, full = _align_rows(summary, summary, keys)
        count = _index_by(summarise(reproduced), keys)["replicates"].reindex(full.index)
    # A count that never varied in the published run is given the sd of one replicate that is off by one.
    metric = full.index.get_level_values("metric")
    step = np.where(metric.str.endswith("percent"), 100, 1)
    sd = full["sd"].where(full["sd"] > _MIN_RELATIVE_SD * full["mean"].abs(), step / np.sqrt(full["replicates"]))
    error = sd * np.sqrt(1 / count + 1 / expected["replicates"])
    return expected.assign(error=error, full_mean=full["mean"], full_sd=full["sd"])


def _judge_values(reproduced: pd.Series, expected: pd.Series, error: pd.Series) -> Finding:
    """Return the finding on `reproduced` against `expected` with this `error`. Their common index names the values."""
    if reproduced.empty:
        return Finding(NOT_COMPARED, "none of its numbers was published")
    is_equal = np.isclose(
        reproduced,
        expected,
        rtol=_CSV_TOLERANCE,
        atol=_CSV_TOLERANCE * expected.abs().replace(np.inf, 0).max(),
        equal_nan=True,
    )
    if is_equal.all():
        return Finding(IDENTICAL)
    distance = ((reproduced - expected).abs() / error).fillna(np.inf).mask(is_equal, 0)
    worst_index = int(distance.argmax())
    location = " ".join(filter(None, reproduced.index[worst_index]))
    detail = (
        f"{location} is {reproduced.iloc[worst_index]:.6g} against {expected.iloc[worst_index]:.6g}, "
        f"{distance.iloc[worst_index]:.1f} errors away"
    )
    return Finding(DIFFERENT if distance.max() > _MAX_Z else WITHIN_ERROR, detail)


def _judge_scores(reproduced: pd.DataFrame, scores: pd.DataFrame, summary: pd.DataFrame) -> Finding:
    """Return the finding on the `reproduced` scores: fit by fit against `scores` if possible, or else against
    `summary`.
    """
    if reproduced.empty or summary.empty:
        return Finding(NOT_COMPARED)
    matched_scores, published = (
        _align_rows(reproduced, scores, _list_row_keys(reproduced, scores, last="replicate"))
        if len(scores)
        else (reproduced[:0], scores)
    )
    if len(matched_scores) and _are_equal(matched_scores, published):
        return Finding(IDENTICAL, f"every score of {len(matched_scores)} of the {len(scores)} published fits")
    expected = _compute_expectations(reproduced, scores, summary)
    means = _index_by(summarise(reproduced), list(expected.index.names))["mean"].reindex(expected.index)
    finding = _judge_values(means, expected["mean"], expected["error"])
    return finding._replace(verdict=WITHIN_ERROR) if len(matched_scores) and finding.verdict == IDENTICAL else finding


def _judge_chains(reproduced: pd.DataFrame, published: pd.DataFrame) -> Finding:
    """Return the finding on the chains of a data set.

    Each ran once, so its count of pairs gets a Poisson error, and its rank must be equal.
    """
    if reproduced.empty or published.empty:
        return Finding(NOT_COMPARED)
    matched_reproduced, matched_published = _align_rows(reproduced, published, ["scenario", "q", "n", "estimator"])
    if matched_reproduced.empty:
        return Finding(NOT_COMPARED, "other data or estimators than were published")
    measured = matched_reproduced.filter(regex="^(rank|pairs|rank_changes|rhat_.*|ess_.*)$")
    if _are_equal(measured, matched_published):
        return Finding(IDENTICAL, "the rank, the count of pairs and the diagnostics of each chain")
    if (matched_reproduced["rank"] != matched_published["rank"]).any():
        return Finding(
            DIFFERENT,
            f"the ranks are {matched_reproduced['rank'].tolist()} against {matched_published['rank'].tolist()}",
        )
    pairs = _judge_values(
        matched_reproduced["pairs"],
        matched_published["pairs"],
        np.sqrt(matched_reproduced["pairs"] + matched_published["pairs"]),
    )
    return _select_worst([pairs, Finding(WITHIN_ERROR, "other draws, with the same ranks and counts of pairs")])


def _convert_to_summary(table: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """Return the paper's `table` as rows of summary.csv. `scores` gives the sizes and estimators that it omits."""
    table = table.query("source == 'ours'") if "source" in table else table
    keys = [key for key in ("q", "n", "estimator") if key in table]
    values = table.filter(regex="^model").set_axis(pd.MultiIndex.from_frame(table[keys]))
    values.columns = pd.MultiIndex.from_frame(
        values.columns.str.extract(r"^(?P<scenario>model\d)_(?P<metric>.+)_(?P<statistic>mean|sd)$")
    )
    long_form = values.stack(["scenario", "metric"], future_stack=True).dropna(how="all").reset_index()
    cells = scores[["scenario", "q", "n", "estimator"]].drop_duplicates()
    return long_form.merge(cells, on=["scenario", *keys])


def _extract_means(run: Run, name: str) -> pd.DataFrame:
    """Return the means and standard deviations in the output `name` of `run`, or an empty frame if it has none."""
    stem, table = _get_stem(name).removesuffix("_with_paper"), run.get_table(name)
    if stem in _PAPER_TABLES and len(run.scores):
        return _convert_to_summary(table, run.scores)
    return table if stem in ("summary", "scenarios") else pd.DataFrame()


def _judge_means(reproduced: pd.DataFrame, published: pd.DataFrame, expected: pd.DataFrame) -> Finding:
    """Return the finding on a table of means.

    Published values are first adjusted for the replicates that were not run.
    """
    keys = list(expected.index.names)
    matched_reproduced, matched_published = _align_rows(reproduced, published, keys)
    expected = expected.reindex(matched_reproduced.index)
    findings = []
    for statistic in ("mean", "sd"):
        shift = (expected[statistic] - expected[f"full_{statistic}"]).fillna(0)
        is_compared = matched_reproduced[statistic].notna() | (statistic == "mean")  # one replicate has no sd
        findings.append(
            _judge_values(
                matched_reproduced[statistic][is_compared],
                (matched_published[statistic] + shift)[is_compared],
                expected["error"][is_compared],
            )
        )
    return _select_worst(findings)


def _select_source_scores(run: Run, table: bytes) -> pd.DataFrame:
    """Return the scores of `run` behind the CSV `table`, whose note may state fewer replicates than are stored."""
    reduced = re.search(rb"Reduced run: (\d+) replicate", table)
    return run.scores[run.scores["replicate"] <= int(reduced[1])] if reduced else run.scores


def _list_differing_keys(reproduced: Run, published: Run) -> list[str]:
    config, published_config = reproduced.provenance["config"], published.provenance["config"]
    return sorted(
        key
        for key in config.keys() | published_config.keys()
        if key != "name" and config.get(key) != published_config.get(key)
    )


def _judge_by_fits(reproduced: Run, published: Run, name: str, fits: dict[str, Finding]) -> Finding:
    """Return the finding on the output `name`, whose files differ and which has no Monte Carlo error, from `fits`."""
    kind, _, subject = _get_stem(name).partition("-")
    sources = [f"fits to {subject}"] if kind == "traces" else _SOURCE_FITS.get(kind, ())
    source_finding = _select_worst(fits[source] for source in sources if source in fits)
    if source_finding.verdict in (WITHIN_ERROR, DIFFERENT):
        return Finding(source_finding.verdict, "as are the fits behind it")
    if name == _EXTENDED_FIGURE or _list_differing_keys(reproduced, published):
        reason = (
            "the published one adds side studies" if name == _EXTENDED_FIGURE else "the files are of another config"
        )
        return Finding(
            source_finding.verdict,
            f"in the fits behind it; {reason}" if source_finding.verdict == IDENTICAL else reason,
        )
    return Finding(DIFFERENT, "although the fits behind it are identical" if sources else "and its error is not known")


def _judge_output(reproduced: Run, published: Run, name: str, fits: dict[str, Finding]) -> Finding:
    files, published_files = reproduced.files[name], published.files.get(name, {})
    if not published_files or _get_stem(name) in _TIMED_TABLES:
        return Finding(
            NOT_COMPARED, "it holds measured times" if _get_stem(name) in _TIMED_TABLES else "it was not published"
        )
    unequal = sorted(
        suffix for suffix in files.keys() & published_files.keys() if files[suffix] != published_files[suffix]
    )
    if not unequal:
        return Finding(IDENTICAL, "byte for byte")
    if ".csv" in files:
        if ".csv" not in unequal:
            return Finding(DIFFERENT, f"in {' and '.join(unequal)}, although the CSV file is identical")
        if _are_equal(*(run.get_table(name).drop(columns="why", errors="ignore") for run in (reproduced, published))):
            return Finding(IDENTICAL, "in the columns that both have")
        summary = published.get_table("tables/summary")
        if name == "tables/metrics":
            return _judge_scores(reproduced.get_table(name), published.scores, summary)
        means = _extract_means(reproduced, name), _extract_means(published, name)
        if len(reproduced.scores) and all(map(len, means)):
            finding = _judge_means(
                *means,
                _compute_expectations(_select_source_scores(reproduced, files[".csv"]), published.scores, summary),
            )
            return finding._replace(detail=finding.detail or "on the replicates that both have")
    return _judge_by_fits(reproduced, published, name, fits)


def _judge_fits(reproduced: Run, published: Run) -> Iterator[tuple[str, Finding]]:
    if len(reproduced.scores):
        yield (
            _SCENARIO_FITS,
            _judge_scores(reproduced.scores, published.scores, published.get_table("tables/summary")),
        )
    for name, chains in reproduced.chains.groupby("scenario") if len(reproduced.chains) else ():
        yield f"fits to {name}", _judge_chains(chains, published.chains)


def verify_run(reproduced: Run, published: Run) -> dict[str, Finding]:
    """Return a finding for the fits of `reproduced`, and for each of its tables and figures, against `published`.

    Raise `InputError` if nothing can be compared.
    """
    fits = dict(_judge_fits(reproduced, published))
    findings = fits | {name: _judge_output(reproduced, published, name, fits) for name in sorted(reproduced.files)}
    if _select_worst(findings.values()).verdict == NOT_COMPARED:
        raise InputError(
            f"{reproduced.location} holds nothing that was published in {published.location}; "
            "name a target with it, as in `snakemake table3 verify`"
        )
    return findings


def _describe_commit(run: Run) -> str:
    changes = " with uncommitted changes" if run.provenance["uncommitted_changes"] else ""
    return f"commit {(run.provenance['commit'] or 'unknown')[:12]}{changes}"


def describe_findings(reproduced: Run, published: Run, findings: dict[str, Finding]) -> str:
    """Return `findings` as text, after the differences between the runs `reproduced` and `published`."""
    lines = [
        f"This run:  {reproduced.location}, {_describe_commit(reproduced)}",
        f"Published: {published.location}, {_describe_commit(published)}",
    ]
    if keys := _list_differing_keys(reproduced, published):
        lines.append(f"The configs differ in: {', '.join(keys)}")
    versions = reproduced.provenance["versions"]
    for package, published_version in published.provenance["versions"].items():
        if versions.get(package, published_version) != published_version:
            lines.append(f"{package} is {versions[package]} here, and was {published_version}")
    width = max(map(len, findings))
    lines += ["", *(f"{name:{width}}  {': '.join(filter(None, finding))}" for name, finding in findings.items()), ""]
    verdicts = [finding.verdict for finding in findings.values()]
    counts = [f"{verdicts.count(verdict)} {verdict}" for verdict in (*VERDICTS[1:], NOT_COMPARED)]
    return "\n".join([*lines, ", ".join(counts)])
