"""A fit as one HTML page, to send to a collaborator."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lrs import __version__
from lrs.analysis import description
from lrs.analysis.annotated import reading_notes
from lrs.analysis.figure import figure_style, network_figure
from lrs.analysis.figure_maps import correlation_map, pair_map
from lrs.analysis.figure_parts import draw_chains
from lrs.analysis.findings import MOST_MAPPED, Findings
from lrs.analysis.network import edge_numbers, listed_pairs
from lrs.analysis.page import (
    MOST_NAMES,
    MOST_PAIRS,
    MOST_ROWS,
    Block,
    Caution,
    Code,
    HtmlTable,
    Picture,
    first_rows_note,
    largest,
    render_page,
)
from lrs.analysis.report_factors import build_local_factor_section, factor_section, sample_section
from lrs.core.files import write_text
from lrs.core.fit import Fit
from lrs.core.frames import listed
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs.presentation.style import panels


def write_report(fit: Fit, path: str | os.PathLike[str], rows: Any = None, annotations: Any = None) -> None:
    """See `Fit.report`."""
    write_text(path, report_page(Findings(fit, rows, annotations)))


def report_page(found: Findings, about: Sequence[str] = (), again: str = "") -> str:
    """The page. `about` are lines on how the data were read, and `again` is the command that made the fit."""
    fit = found.fit
    cautions = dict.fromkeys([*fit.warnings, *reading_notes(found.columns), *description.calibration_note(fit)])
    with figure_style() as fonts:
        network = Picture.of(network_figure(fit, found.modules, fonts), "The network")
        sections: dict[str, Sequence[Block]] = {
            "Summary": description.findings(fit),
            "Data": [*filter(None, about), *_missing_values(found)],
            "Warnings": [*map(Caution, cautions)] or ["There were none."],
            "Covariates": _covariates(fit),
            "Factors": factor_section(found),
            "Local factors": build_local_factor_section(fit),
            "Samples": sample_section(found, fonts),
            "Network": [_meaning_of_an_edge(fit), network, *_modules(found.modules)],
            "Strongest edges": _edges(fit),
            "Heat maps": _heat_maps(found, fonts),
            "Chains": _chains(fit),
            "Making it again": [f"This page was written by lrs {__version__}.", Code(again or _call(fit))],
        }
    return render_page(description.heading(fit), sections)


def _heat_maps(found: Findings, fonts: Sequence[str]) -> list[Block]:
    fit, joined = found.fit, np.count_nonzero(found.modules["module"])
    if not fit.has_covariance:
        return []
    text = "The fitted correlations, with the variables ordered by cluster."
    if found.loadings.size:
        text += " Beside them are the loadings on the leading varimax factors, on the same scale."
    if fit.q > MOST_MAPPED:
        chosen = "that the factors explain most" if found.loadings.size else "whose edges are strongest in sum"
        text += f" Of the {fit.q:,} variables, the map has the {MOST_MAPPED} {chosen}."
    blocks: list[Block] = [text, Picture.of(correlation_map(found, fonts), "The correlations")]
    if joined and fit.sparse is not None:
        text = "The selected pairs, among the variables that have an edge. Each frame holds one module, hubs first."
        if joined > MOST_MAPPED:
            text += f" Of those {joined:,} variables, the map has the {MOST_MAPPED} whose edges are strongest in sum."
        blocks += [text, Picture.of(pair_map(found, fonts), "The selected pairs")]
    return blocks


def _chains(fit: Fit) -> list[Block]:
    if "log_likelihood" not in fit.traces:
        return []
    figure, (axes,) = panels(1, 1, 1.8)
    draw_chains(axes, fit.traces["log_likelihood"], letter="")
    text = "Each chain should look like level noise. One that is still climbing needs a longer burn-in."
    return [text, Picture.of(figure, "The log-likelihood of each draw")]


def _missing_values(found: Findings) -> list[Block]:
    fit = found.fit
    size = f"The fit used {fit.n:,} samples of {fit.q:,} variables: {listed(fit.names, 10)}."
    if found.rows is None:
        return [size, "The data were not given for this report, so it cannot say which values were missing."]
    missing = np.isnan(found.values)
    if not missing.any():
        return [size, "No value is missing."]
    counts = missing.sum(axis=0)
    worst = ", ".join(f"{fit.names[j]} ({counts[j]:,})" for j in largest(counts) if counts[j])
    filled = fit.settings.get("impute")
    return [
        size,
        f"Missing values: {missing.sum():,} ({missing.mean():.1%}), in {missing.any(axis=1).sum():,} samples and "
        f"{np.count_nonzero(counts):,} variables. The most are in {worst}.",
        f"They were filled in before the fit (impute: {filled})." if filled else "They are taken as missing at random.",
    ]


def _covariates(fit: Fit) -> list[Block]:
    if fit.coefficients is None or fit.coefficient_sd is None:
        return []
    terms, rows = [term for covariate in fit.covariates for term in covariate.terms], []
    for term, estimates, sd in zip(terms[:MOST_ROWS], fit.coefficients, fit.coefficient_sd, strict=False):
        clearest = (f"{fit.names[j]} ({estimates[j]:.2g} ± {sd[j]:.2g})" for j in largest(estimates / sd))
        rows.append([term, f"{np.count_nonzero(np.abs(estimates) > 1.96 * sd):,}", ", ".join(clearest)])
    baselines = ", ".join(f"{each.name}[{each.levels[0]}]" for each in fit.covariates if each.levels)
    return [
        "The factors and the network below are those given the covariates. "
        + (f"Each level is compared with the first of its category: {baselines}. " if baselines else "")
        + f"With no effect at all, about {0.05 * fit.q:,.0f} of the 95% intervals of a term would exclude zero.",
        HtmlTable(["Term", "Intervals that exclude zero", "Clearest effects (estimate ± sd)"], rows, [1]),
        *first_rows_note(len(terms), MOST_ROWS, "terms"),
    ]


def _meaning_of_an_edge(fit: Fit) -> str:
    given = {"precision": "the factors and all other variables", "covariance": "the factors"}.get(str(fit.sparse))
    if not fit.has_covariance or given is None:
        return "The edges are the pairs that the method lists. They have no direction, and do not show cause."
    return f"An edge joins two variables that are related given {given}. It has no direction, and does not show cause."


def _modules(nodes: pd.DataFrame) -> list[Block]:
    count, rows = int(nodes["module"].max()), []
    for number, members in nodes[nodes["module"].between(1, MOST_ROWS)].groupby("module"):
        hubs = members.nlargest(MOST_NAMES, "strength").itertuples()
        rows.append([str(number), f"{len(members):,}", ", ".join(f"{hub.variable} ({hub.degree:,})" for hub in hubs)])
    if not rows:
        return []
    return [
        "A module is a group of variables that are joined more to each other than to the rest. Its hubs are those "
        f"whose edges are strongest in sum. Variables without an edge: {(nodes['degree'] == 0).sum():,}.",
        HtmlTable(["Module", "Variables", "Hubs (number of edges)"], rows, [0, 1]),
        *first_rows_note(count, MOST_ROWS, "modules"),
    ]


def _edges(fit: Fit) -> list[Block]:
    pairs = listed_pairs(fit)
    if not len(pairs.first):
        return []
    header, *rows = description.pair_table(fit, pairs, MOST_PAIRS)
    table = HtmlTable(["Pair", "", *(title.capitalize() for title in header[2:])], rows, range(2, len(header)))
    interval = ["Lower and upper bound a 95% interval of the strength."] if "lower" in edge_numbers(fit, pairs) else []
    return [*interval, table, *first_rows_note(len(pairs.first), MOST_PAIRS, "edges")]


def _call(fit: Fit) -> str:
    """The call of `lrs.fit` that makes this fit, with the settings that are not the method's defaults."""
    defaults = (
        ESTIMATORS[fit.method].resolve(Settings(), fit.q) if fit.method in ESTIMATORS else Settings()
    ).model_dump()
    keywords = {"method": fit.method, "seed": fit.seed}
    keywords |= {key: value for key, value in fit.settings.items() if value != defaults.get(key)}
    if "max_draws" in fit.settings and "draws" in keywords:  # `draws` alone turns the default of `max_draws` off
        keywords["max_draws"] = fit.settings["max_draws"]
    elif "max_draws" not in fit.settings and defaults["max_draws"] is not None and "draws" in fit.settings:
        keywords["draws"] = fit.settings["draws"]
    covariates = [f"covariates=samples[{[each.name for each in fit.covariates]}]"] if fit.covariates else []
    return f"lrs.fit({', '.join(['y', *(f'{key}={value!r}' for key, value in keywords.items()), *covariates])})"
