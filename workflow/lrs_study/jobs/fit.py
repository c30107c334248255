"""Run one estimator on simulated rows, which need no checks. If they have groups, fit the pairs that differ."""

from lrs.core.fitting import fit_bare
from lrs.core.storage import save_fit
from lrs_study.jobs.estimator_runner import create_estimator_parser, run_estimator_job
from lrs_study.storage import load_annotations, load_labelled_rows, record_failure
lazy from lrs_study.differences import fit_differences


def main() -> None:
    parser = create_estimator_parser(__doc__)
    parser.add_argument("--on-failure", choices=["stop", "count"], default="stop")
    args = parser.parse_args()
    with run_estimator_job(args) as settings:
        data, groups = load_labelled_rows(args.data), load_annotations(args.data).get("group")
        with record_failure(args.output, args.on_failure):
            if groups is None:
                fit = fit_bare(data, args.method, settings, args.seed)
            else:
                fit = fit_differences(data.rows, groups, args.method, settings, args.seed)
            save_fit(fit, args.output)


if __name__ == "__main__":
    main()
