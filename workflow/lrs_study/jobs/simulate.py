"""Draw one replicate of a scenario."""

import json

from lrs_study.jobs.runner import create_parser, run_job
from lrs_study.simulation.simulate import get_group_annotations, list_matrix_paths, simulate
from lrs_study.storage import save_rows
lazy from lrs_study.simulation.user_parts import load_user_parts


def main() -> None:
    parser = create_parser(__doc__)
    parser.add_argument("--recipe", type=json.loads, required=True)
    parser.add_argument("--q", type=int, required=True)
    parser.add_argument("--n", type=int, required=True)
    parser.add_argument("--seed", type=int, required=True)
    args = parser.parse_args()
    with run_job(args):
        recipe = args.recipe
        if "generator" in recipe or list_matrix_paths(recipe):
            recipe = load_user_parts(recipe)
        rows, truth = simulate(recipe, args.q, args.n, args.seed)
        save_rows(args.output, rows, truth=truth, annotations=get_group_annotations(recipe))


if __name__ == "__main__":
    main()
