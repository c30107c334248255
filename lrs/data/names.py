"""Words that tell what a row or column is for."""

import re


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


# Whole numbers under these names are labels. BID and ID1 are genes, so "id" must stand apart.
IDENTIFIER = _any_of(
    r"(.*[ ._-])?(id|date)",
    r"(id|date)[ ._-]\D*",
    r"(?-i:.*[a-z](ID|Id|Date))",
    r"(sample|subject|patient|gene|probe)id|datetime|timestamp|datum|fecha|yyyymm(dd)?|permno",
    r"unnamed: [\d.]+|\.\.\.\d+|level_0|row[ ._]?names?",
)
# These may also name a measurement, so the column must not repeat a value ...
ITEM = _any_of(
    r"(index|row|obs|observation|sample|subject|patient|participant|respondent|case|record|name|gene|probe|probeset"
    r"|entrez|feature|variable)([ ._]?(no|nr|num|number|name)\.?)?",
    r"(no|nr)\.?|#",
)
# ... and under these it must run in order.
TIME_UNIT = "time|year|quarter|month|week|day|hour|minute|second|period|step"
SEQUENCE = _any_of(rf"({TIME_UNIT})s?( ?[(\[].*)?", r"(?-i:t|X|X\.1)")

REMARK = _any_of(r"remarks?|notes?|comments?|description")  # may be left empty

SUMMARY = _any_of(r"((grand )?totals?|sum|summe|gesamt|mean|average|avg|median|std?\.? ?dev\.?|variance):?")
FURTHER_SUMMARY = _any_of(SUMMARY.pattern, r"(sd|std|se|sem|var|min|max|minimum|maximum|count|n):?")

NAMES_A_SUMMARY = _any_of(rf"(?<![^\W_])(sub)?({SUMMARY.pattern})(?![^\W_])")  # anywhere in a label

COUNTER = _any_of(r"__[a-z]\w+", r"N_(unmapped|multimapping|noFeature|ambiguous)")  # of reads, by HTSeq and STAR
# Labels that say that their row is not data: a heading with a colon, or a counter, also as early HTSeq wrote it.
MARKED = _any_of(r"[^:]+:", COUNTER.pattern, r"no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique")
# With variables in rows, a column under such a name is no sample, even where the samples' names have no pattern.
ANNOTATION = _any_of(
    r"((gene|transcript|exon|eff(ective)?)[ ._]?)?(length|start|end|width)|stop|strand|chr(om(osome)?)?|pos(ition)?",
    r"gc([ ._]?content)?|entrez.*|m/?z|rt|retention[ ._]?time|mass|base[ ._]?mean|ave[ ._]?expr",
    r"(adj[ ._]?)?[pq][ ._-]?val(ue)?|padj|fdr|log2?[ ._]?(fc|fold[ ._]?change)",
)

UNIT = _any_of(
    r"[(\[].*[)\]]|-|:?-{3,}|:?-+:|%|[$€£¥]|°.?|units?|usd|eur|gbp|years?|days?|min|sec|counts?|a\.?u\.?|ppm|ppb|mmhg|bpm",
    r"(?!n/a)(?:[^\W\d]{1,5}|1)/[^\W\d]{1,4}\d?",
    r"(?-i:[kcdmµμunp]?(g|m|s|l|L|M|mol|V|W|J|Pa|Hz)[23²³]?|h|K)",
)

# The types of columns, as QIIME 2, cBioPortal, the Single Cell Portal, Orange and R's tibbles declare them.
CATEGORY_TYPE = _any_of(r"#?(categorical|string|factor|group|discrete|nominal|character|text)|<(fct|chr|ord)>")
COLUMN_TYPE = _any_of(CATEGORY_TYPE.pattern, r"#?(numeric|number|continuous|integer|float|boolean)|<\w+>")


def names_a_label(name: str) -> bool:
    """Whether a column's name suggests IDs, dates or a sequence."""
    return any(pattern.fullmatch(name) for pattern in (IDENTIFIER, ITEM, SEQUENCE))
