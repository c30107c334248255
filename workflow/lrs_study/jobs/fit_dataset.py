"""Check a data set, and run one estimator on it."""

from lrs.core.storage import save_fit
from lrs.fitting.api import fit_checked
from lrs_study.jobs.estimator_runner import create_estimator_parser, run_estimator_job
from lrs_study.storage import load_covariates, load_labelled_rows


def main() -> None:
    args = create_estimator_parser(__doc__).parse_args()
    with run_estimator_job(args) as settings:
        data, covariates = load_labelled_rows(args.data), load_covariates(args.data)
        save_fit(fit_checked(data, args.method, settings, args.seed, covariates=covariates), args.output)


if __name__ == "__main__":
    main()
