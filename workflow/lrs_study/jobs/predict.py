"""Score one estimator's predictions on a data set, as the config key `held_out`, `compare` or `splits` asks."""

import json

from lrs.choice import compare
from lrs.choice.predictive import held_out_log_density
from lrs.choice.splits import score_splits
from lrs.core.files import write_text
from lrs_study.jobs.estimator_runner import create_estimator_parser, run_estimator_job
from lrs_study.storage import load_labelled_rows


def main() -> None:
    parser = create_estimator_parser(__doc__)
    parser.add_argument("--kind", choices=["held_out", "compare", "splits"], required=True)
    parser.add_argument("--options", type=json.loads, required=True, help="keywords of `compare` or `score_splits`")
    args = parser.parse_args()
    with run_estimator_job(args) as settings:
        data = load_labelled_rows(args.data)
        if args.kind == "held_out":
            densities = held_out_log_density(data, args.method, settings, args.seed)
            record = {"method": args.method, "log_density": densities.tolist()}
        elif args.kind == "compare":
            keywords = args.options | settings.model_dump(exclude_unset=True)
            record = compare(data, [args.method], seed=args.seed, **keywords).to_dict("records")[0]
        else:
            scores = score_splits(data.rows, args.method, settings, args.seed, **args.options)
            record = {"method": args.method, "splits": scores}
        write_text(args.output, json.dumps(record))


if __name__ == "__main__":
    main()
