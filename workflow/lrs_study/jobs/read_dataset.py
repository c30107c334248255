"""Read a data file and the annotations of its rows, and add any hidden factors."""

import json

import numpy as np

from lrs.data.annotations import read_annotated
from lrs.data.options import ReadOptions
from lrs_study.jobs.runner import create_parser, run_job
from lrs_study.location import ROOT, resolve_link
from lrs_study.simulation.contamination import add_hidden_factors
from lrs_study.storage import save_rows


def main() -> None:
    parser = create_parser(__doc__)
    # Snakemake writes no value for an empty input.
    parser.add_argument("--file", type=resolve_link, nargs="?")
    parser.add_argument("--samples", type=resolve_link, nargs="?")
    parser.add_argument("--shipped", nargs="?", const="", help="one of the workflow's data files, instead of --file")
    parser.add_argument("--options", type=json.loads, required=True)
    parser.add_argument("--adjust", type=json.loads, required=True)
    parser.add_argument("--hidden-factors", type=json.loads, required=True)
    parser.add_argument("--limits", type=json.loads, required=True)
    args = parser.parse_args()
    with run_job(args):
        path = ROOT / args.shipped if args.shipped else args.file
        dataset, frame = read_annotated(path, ReadOptions(**args.options), args.samples, args.adjust, **args.limits)
        print(f"{path.name}: {dataset.describe()}")
        rows = dataset.values
        if hidden := args.hidden_factors:
            rows = add_hidden_factors(rows, np.random.default_rng(hidden["seed"]), hidden["count"], hidden["sd"])
        annotations = {
            name: column.to_numpy() if column.dtype == float else column.fillna("").to_numpy(str)
            for name, column in frame.items()
        }
        save_rows(
            args.output,
            rows,
            dataset.variables,
            samples=dataset.samples,
            annotations=annotations,
            adjust=args.adjust,
            dropped=dataset.dropped,
        )


if __name__ == "__main__":
    main()
