"""Draw Gaussian data of the original size from a fit's mean and covariance."""

from pathlib import Path

import numpy as np

from lrs.core.errors import InputError
from lrs.core.matrices import is_positive_definite
from lrs.core.storage import load_fit
from lrs_study.jobs.runner import create_parser, run_job
from lrs_study.simulation.truth import draw_gaussian_rows
from lrs_study.storage import save_rows


def main() -> None:
    parser = create_parser(__doc__)
    parser.add_argument("--fit", type=Path, required=True)
    parser.add_argument("--seed", type=int, required=True)
    args = parser.parse_args()
    with run_job(args):
        fit = load_fit(args.fit)
        if not is_positive_definite(fit.covariance):
            raise InputError(f"{args.fit} is not positive definite; name another estimator under refit_from")
        rows = draw_gaussian_rows(fit.covariance, fit.n, np.random.default_rng(args.seed))
        save_rows(args.output, rows if fit.mean is None else rows + fit.mean, fit.variables)


if __name__ == "__main__":
    main()
