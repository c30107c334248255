"""What the commands share: their common options, their errors and their usage record."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lrs.core.errors import InputError
from lrs.core.memory import keep_freed_memory
from lrs_study.location import STATE_MARKER
from lrs_study.usage import record_usage

_OPTIONS_WITHOUT_EFFECT = ("threads", "on_failure", "limits")  # on a finished result


def create_parser(description: str | None) -> ArgumentParser:
    """Return a parser with this `description` and the options of every command."""
    parser = ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("--code", help="a hash of the job's code, which is only recorded")
    return parser


@contextmanager
def exit_on_input_error(output: Path) -> Iterator[None]:
    """Turn an `InputError` in the block into an exit with one line that names `output`."""
    try:
        yield
    except InputError as error:
        raise SystemExit(f"{output}: {error}") from error
    except KeyboardInterrupt:
        sys.exit(130)


def describe_job(args: Namespace) -> dict[str, Any]:
    """Return the options in `args` that determine the result, and the ID of the .snakemake that knows them."""
    task = {
        name: value
        for name, value in vars(args).items()
        if not isinstance(value, Path) and name not in _OPTIONS_WITHOUT_EFFECT
    }
    return {"task": task, "state_id": STATE_MARKER.read_text() if STATE_MARKER.exists() else None}


@contextmanager
def run_job(args: Namespace) -> Iterator[None]:
    """Run the block, and record `args` and its cost beside `args.output`. An `InputError` exits with one line."""
    keep_freed_memory()
    with exit_on_input_error(args.output), record_usage(args.output, **describe_job(args)):
        yield
