"""Snakemake's command in a process that is forked from one which has imported the libraries, and nothing of ours."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

LIBRARIES = ["snakemake.cli", "snakemake_executor_plugin_slurm", "numpy", "pandas", "pydantic.main", "pulp", "yaml"]


def _main(arguments, log, environment, python):
    from snakemake.cli import main

    sys.executable, sys.dont_write_bytecode = python, False
    os.environ.update(environment)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each job would compile the same modules again
    with Path(log).open("a") as stream:
        os.dup2(stream.fileno(), sys.stdout.fileno())
        os.dup2(stream.fileno(), sys.stderr.fileno())
    main(arguments)


def run_snakemake(arguments, environment, python):
    """Return the exit status and the output of Snakemake with `arguments` and `environment`, as started by `python`."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with tempfile.NamedTemporaryFile("r") as log:
        process = context.Process(target=_main, args=(list(map(str, arguments)), log.name, environment, python))
        process.start()
        process.join()
        return process.exitcode, log.read()
