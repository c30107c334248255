"""The `lrs` command."""

import io
import sys
from collections.abc import Sequence

from lrs.core.errors import InputError
from lrs.core.memory import keep_freed_memory
lazy from lrs.cli.app import app as typer_app
lazy from lrs.cli.terminal import complain

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 1 for bad input, 2 for bad usage, 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name must not crash a terminal that cannot show it
    keep_freed_memory()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        try:
            typer_app(arguments, prog_name="lrs", obj=arguments)
        except (InputError, OSError) as error:
            complain("Error", str(error))
            return 1
        except MemoryError:
            complain("Error", "out of memory; keep fewer variables with `top_variance` or `select`")
            return 1
    except KeyboardInterrupt:
        return INTERRUPTED
    except SystemExit as stop:
        if isinstance(stop.code, int):
            return stop.code
        raise
    return 0
