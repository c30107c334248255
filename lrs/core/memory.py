"""The memory available to this process, and keeping freed memory for the next iteration."""

import ctypes
import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # as in mallopt(3)
_LARGEST_KEPT_BLOCK = 32 * 2**20  # the most that glibc allows
_CGROUP_LIMIT_PATH = Path("/sys/fs/cgroup/memory.max")
_FALLBACK_MEMORY_BYTES = 16 * 2**30  # for a system without sysconf


def get_memory_bytes() -> int:
    """Return the size of physical memory, or the container's limit if that is lower."""
    memory_bytes = _FALLBACK_MEMORY_BYTES
    with suppress(AttributeError, OSError, ValueError):
        memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):  # the file holds "max" if there is no limit
        memory_bytes = min(memory_bytes, int(_CGROUP_LIMIT_PATH.read_text()))
    return memory_bytes


@cache
def keep_freed_memory() -> None:
    """Ask glibc, for the rest of this process, to reuse freed blocks of up to 32 MB. Elsewhere this does nothing.

    An iteration frees several q x q arrays. By default they go back to the system, and the next iteration pays a page
    fault for every 4 kB of them. glibc moves to these same limits by itself once a program frees a block that large.
    It changes the whole process, so only our own command and jobs call it.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT_BLOCK)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_KEPT_BLOCK)
