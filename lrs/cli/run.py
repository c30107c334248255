"""`lrs run`: Snakemake on the packaged workflow, writing to the current folder."""

import signal
from pathlib import Path
from types import FrameType

lazy from snakemake.cli import main as run_snakemake

from lrs_study.config.merging import read_config
from lrs_study.location import ROOT

# Where each option's values are looked for when they are not in the current folder.
_BUNDLED = {"--configfile": "config", "--configfiles": "config", "--profile": "workflow/profiles"}


def _locate(value: str, option: str) -> str:
    if option not in _BUNDLED or Path(value).exists():
        return value
    return next((str(path) for path in (ROOT / _BUNDLED[option] / value, ROOT / value) if path.exists()), value)


def snakemake_arguments(arguments: list[str]) -> list[str]:
    """The arguments with the packaged Snakefile added, and with names of packaged configs and profiles made paths."""
    located = [f"--snakefile={ROOT / 'Snakefile'}"]
    option = ""
    for argument in arguments:
        if argument.startswith("-"):
            option, equals, value = argument.partition("=")
            located.append(f"{option}={_locate(value, option)}" if equals else argument)
        else:
            located.append(_locate(argument, option))
    return located


def _check_configs(arguments: list[str]) -> None:
    """Snakemake reads config files before our workflow does, and one that is too deep or too large would stall it."""
    option = ""
    for argument in arguments:
        if argument.startswith("-"):
            option, _, argument = argument.partition("=")
        if option.startswith("--configfile") and argument and Path(argument).is_file():
            read_config(Path(argument))


def run(arguments: list[str]) -> int:
    """Run Snakemake and return its exit status."""
    located, interrupts = snakemake_arguments(arguments), []
    _check_configs(located)

    def interrupt(number: int, frame: FrameType | None) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    earlier = signal.signal(signal.SIGINT, interrupt)
    try:
        run_snakemake(located)
    except SystemExit as stop:
        if interrupts:  # Snakemake ends its jobs, and then reports an ordinary failure
            raise KeyboardInterrupt from None
        if isinstance(stop.code, str):
            raise
        return stop.code or 0
    finally:
        signal.signal(signal.SIGINT, earlier)
    return 0
