"""Reporting the progress of one stage as part of a whole."""

from lrs.core.types import Progress


def silent(share: float) -> None:
    """Report to no one."""


def part_of(progress: Progress, index: int, count: int) -> Progress:
    """The callback for stage `index` of `count` equal stages."""
    return lambda share: progress((index + share) / count)
