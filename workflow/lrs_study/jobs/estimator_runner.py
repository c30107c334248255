"""What the commands that run an estimator share. The commands that write data do not import it."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lrs.core.memory import keep_freed_memory
from lrs.core.registry import find_estimator
from lrs.core.settings import Settings
from lrs.core.warm import ensure_compiled
from lrs_study.jobs.runner import create_parser, describe_job, exit_on_input_error
from lrs_study.usage import record_usage


def create_estimator_parser(description: str | None) -> ArgumentParser:
    """Return a parser with this `description` and the options of every command that runs an estimator."""
    parser = create_parser(description)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--method", required=True)
    parser.add_argument("--settings", type=json.loads, required=True)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--threads", type=int, default=1)
    return parser


@contextmanager
def run_estimator_job(args: Namespace) -> Iterator[Settings]:
    """As `run_job`, and yield the settings in `args`. Importing and compiling the estimator count as start-up."""
    keep_freed_memory()
    metadata = describe_job(args)
    settings = Settings(**args.settings, threads=args.threads)
    with exit_on_input_error(args.output):
        estimator = find_estimator(args.method)
        estimator.load()
        ensure_compiled(args.method, settings)
        if hasattr(estimator, "versions"):
            metadata["r_versions"] = estimator.versions()
        with record_usage(args.output, **metadata):
            yield settings
