"""The report's sections on the factors, and on what they say of the samples."""

from collections.abc import Sequence

from lrs.analysis.annotated import LEVEL, clear_associations
from lrs.analysis.description import rank_probabilities
from lrs.analysis.figure_factors import association_figure, score_figure, size_figure
from lrs.analysis.findings import Findings
from lrs.analysis.local_factors import list_local_factors
from lrs.analysis.page import MOST_NAMES, MOST_ROWS, Block, HtmlTable, Picture, first_rows_note, largest
from lrs.core.fit import Fit

_MOST_CORRELATED = 10


def factor_section(found: Findings) -> list[Block]:
    """The sizes of the factors, the ranks, and each factor's variables, as fitted and rotated."""
    count, ranks = found.loadings.shape[1], rank_probabilities(found.fit)
    blocks: list[Block] = [
        "A factor is a hidden variable that moves many variables at once. Loadings are in standard deviations, and a "
        "factor's variance is its share of the total, with each variable standardised."
        if count
        else f"The fit has no factors{' that count in the rank' if list_local_factors(found.fit) else ''}."
    ]
    if count or ranks:
        blocks.append(Picture.of(size_figure(found), "The sizes of the factors, and the probabilities of the ranks"))
    if ranks:
        blocks.append(
            "The rank is the number of factors. A rank's probability is the share of the draws that had it, which "
            "overstates the certainty if the chains seldom pass from one rank to another."
        )
    if count:
        blocks += [_factor_table(found, None), *first_rows_note(count, MOST_ROWS, "factors")]
    if count > 1:
        blocks += [
            "A rotation describes the same low-rank part by other factors, on which each variable has few large "
            "loadings. Those of varimax are uncorrelated:",
            _factor_table(found, "varimax"),
        ]
    if 1 < count <= _MOST_CORRELATED:
        numbers = [str(k + 1) for k in range(count)]
        cells = [
            [k, *(f"{r:z.2f}" for r in row)]
            for k, row in zip(numbers, found.rotations["oblimin"].correlations, strict=True)
        ]
        blocks += ["Those of oblimin may be correlated:", _factor_table(found, "oblimin")]
        blocks += [HtmlTable(["Correlation of oblimin factors", *numbers], cells, range(count + 1))]
    return blocks


def build_local_factor_section(fit: Fit) -> list[Block]:
    """Return a table with every member of each local factor, or nothing if the fit has none."""
    rows = []
    for number, factor in enumerate(list_local_factors(fit), 1):
        members = zip(factor["variables"], factor["loadings"], factor["probabilities"], strict=True)
        cell = ", ".join(
            f"{fit.names[index]} ({loading:z.2f}; {probability:.0%})" for index, loading, probability in members
        )
        rows.append([str(number), f"{len(factor['variables']):,}", "yes" if factor["in_rank"] else "no", cell])
    if not rows:
        return []
    return [
        "A local factor is a hidden variable that moves a few variables, as a trait moves its items in a "
        "questionnaire. One with more than a sixth of the variables, and at least four, counts in the rank and is "
        "among the factors above. A smaller one is part of the network, in which all its pairs are edges. A loading is "
        "the member's correlation with the part of the local factor that the dense factors leave.",
        HtmlTable(["Local factor", "Variables", "In the rank", "Members (loading; probability)"], rows, [0, 1]),
    ]


def _factor_table(found: Findings, rotation: str | None) -> HtmlTable:
    loadings = found.loadings if rotation is None else found.rotations[rotation].loadings
    shares = found.shares(rotation)
    tests = clear_associations(found.associations(rotation)).sort_values("r_squared", ascending=False, kind="stable")
    header, rows = [f"{rotation or ''} factor".strip().capitalize(), "Variance", "Largest loadings"], []
    for k, column in enumerate(loadings.T[:MOST_ROWS]):
        leaders = ", ".join(f"{found.fit.names[j]} ({column[j]:.2f})" for j in largest(column))
        followed = tests[tests["factor"] == k + 1].head(MOST_NAMES).itertuples()
        follows = ", ".join(f"{test.annotation} ({test.r_squared:.0%})" for test in followed) or "none"
        rows.append([str(k + 1), f"{shares[k]:.1%}", leaders, *([] if found.annotations is None else [follows])])
    return HtmlTable(header + ([] if found.annotations is None else ["Annotations that it follows"]), rows, [0, 1])


def sample_section(found: Findings, fonts: Sequence[str]) -> list[Block]:
    """The samples' scores, and how far each factor follows each annotation."""
    if found.rows is None or not found.loadings.size:
        return []
    if found.fit.covariates and found.annotations is None:
        return ["The covariates were not given for this report, so it cannot show the samples."]
    text = "Each point is a sample, placed by its scores on the factors. The one furthest out on each factor is named."
    scores = Picture.of(score_figure(found, fonts), "The scores of the samples")
    if found.associations().dropna().empty:
        return [text, scores]
    return [
        f"{text} The colours show the annotations that the factors follow most.",
        scores,
        "The map shows the share of each factor's variance that each annotation explains"
        + (", given the covariates. " if found.fit.covariates else ". ")
        + f"A factor is said to follow an annotation, and the cell has a number, if the p-value is below {LEVEL} "
        "divided by the number of tests.",
        Picture.of(association_figure(found, fonts), "The factors against the annotations"),
    ]
