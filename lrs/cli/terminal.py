"""Talking to the user: plain text, a progress bar where there is a terminal, and Ctrl-C."""

import json
import os
import re
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from lrs.cli import INTERRUPTED
from lrs.cli.flags import READING, SETTINGS
from lrs.presentation.text import printable

_OPTION = re.compile(rf"`({'|'.join(READING | SETTINGS)}|method|samples|adjust|groups)(?:: ([^`]*))?`")
_TEXT = r'"(?:[^"\\\x00-\x1f]|\\["\\bfnrt]|\\u[\da-f]{4})*"'
_LIST = re.compile(rf"\[{_TEXT}(?:, {_TEXT})*\]")  # as `option_value` writes it


def _as_cell(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search('[,"]', name) else name


def as_flags(text: str) -> str:
    """The library writes an option as config does, `drop_variables: age`; here that is --drop-variables age."""

    def flag(found: re.Match[str]) -> str:
        key, value = found[1], found[2]
        name = key.replace("_", "-")
        if value and _LIST.fullmatch(value):
            value = ",".join(map(_as_cell, json.loads(value)))
        elif value and key in ("select", "select_samples", "drop_variables", "drop_samples"):
            value = _as_cell(value)
        return {None: f"--{name}", "true": f"--{name}", "false": f"--no-{name}"}.get(value) or (
            f"--{name} {shlex.quote(value)}"
        )

    return _OPTION.sub(flag, text)


def say(*lines: str) -> None:
    """Print lines, with options spelt as flags."""
    for line in lines:
        print(printable(as_flags(line)), flush=True)


def complain(kind: str, message: str) -> None:
    """Print an error or a warning to standard error."""
    print(f"{kind}: {printable(as_flags(message))}", file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    """A rough length of time, in words."""
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"about {seconds / length:.0f} {unit}"
    return f"about {5 * round(seconds / 5)} seconds" if seconds > 7.5 else "a few seconds"


@contextmanager
def on_interrupt(handler: Callable[[], None]) -> Iterator[None]:
    """Call `handler` on Ctrl-C while the block runs."""
    previous = signal.signal(signal.SIGINT, lambda number, frame: handler())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """A function that takes the share done, for work that writes no file. Ctrl-C ends the program."""
    bar = Progress(console=Console(stderr=True), transient=True, refresh_per_second=4, disable=not sys.stderr.isatty())
    task = bar.add_task("Preparing", total=None)
    shown = -1.0

    def advance(share: float) -> None:
        nonlocal shown
        if abs(share - shown) >= 0.001:
            shown = share
            bar.update(task, description=description, total=1, completed=share)

    def stop() -> None:
        # numba's compiler swallows a KeyboardInterrupt or turns it into another error, so none is raised.
        bar.stop()
        os.write(2, b"Stopped. Nothing was written.\n")
        os._exit(INTERRUPTED)

    with on_interrupt(stop), bar:
        yield advance
