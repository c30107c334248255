"""Compare the groups of a data set, and write the files of `lrs fit --groups` beside the output."""

from warnings import catch_warnings

import pandas as pd

from lrs.core.errors import FitWarning, InputError, suggest
from lrs.core.files import write_text
from lrs.export.comparison import write_comparison
from lrs.groups.api import compare_checked
from lrs_study.jobs.estimator_runner import create_estimator_parser, run_estimator_job
from lrs_study.storage import load_annotations, load_covariates, load_rows, load_samples


def _pop_groups(annotations: pd.DataFrame, column: str) -> pd.Series:
    """Remove `column` from `annotations`, and return its values as text."""
    if column not in annotations:
        advice = suggest(column, annotations) if len(annotations.columns) else "name their file under `samples`"
        raise InputError(f"groups: the rows have no annotation {column!r}; {advice}")
    return annotations.pop(column).map(lambda value: f"{value:.15g}" if isinstance(value, float) else value, "ignore")


def main() -> None:
    parser = create_estimator_parser(__doc__)
    parser.add_argument("--groups", required=True, help="the annotation that defines the groups")
    args = parser.parse_args()
    with run_estimator_job(args) as settings:
        values, variables = load_rows(args.data)
        samples = list(load_samples(args.data))
        rows = pd.DataFrame(values, index=samples, columns=list(variables))
        annotations = pd.DataFrame(load_annotations(args.data), index=samples).replace("", None)
        groups = _pop_groups(annotations, args.groups)
        covariates = None if (stored := load_covariates(args.data)) is None else pd.DataFrame(stored, index=samples)
        result = compare_checked(rows, groups, settings, args.seed, covariates)
        directory = args.output.parent
        write_text(directory / "warnings.txt", "".join(f"{line}\n" for line in result.warnings))
        with catch_warnings(action="ignore", category=FitWarning):  # warnings.txt has the same
            other_annotations = annotations if len(annotations.columns) else None
            write_comparison(result, directory, rows=rows, groups=groups, annotations=other_annotations)


if __name__ == "__main__":
    main()
