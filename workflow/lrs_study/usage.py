"""The CPU time and memory of jobs and runs. They are stored beside the results, which stay reproducible bit for bit."""

import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lrs.core.errors import InputError
from lrs.core.files import write_text


def get_usage_path(output: str | Path) -> Path:
    """Return the path of the usage record beside `output`."""
    return Path(output).with_suffix(".usage.json")


def read_usage(output: str | Path) -> dict[str, Any]:
    """Return the usage record of `output`, or an empty dict. A damaged record raises `InputError`."""
    path = get_usage_path(output)
    try:
        return dict(json.loads(path.read_bytes())) if path.exists() else {}
    except ValueError, TypeError:
        raise InputError(f"{path} is damaged") from None


def _measure_peak_megabytes() -> float:
    # On Linux, ru_maxrss starts from the size of the process that launched this one.
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(rb"VmHWM:\s*(\d+) kB", status.read_bytes())):
        return int(peak[1]) * 1024 / 1e6
    with suppress(ImportError):
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # macOS counts bytes
    return 0.0  # not measured, as on Windows


def _measure_cpu_seconds() -> float:
    """Return the CPU time of this process and of its children, such as R."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


@contextmanager
def record_usage(output: str | Path, **metadata: Any) -> Iterator[None]:
    """Write the CPU seconds before and inside the block, the peak memory and `metadata` beside `output`."""
    startup = _measure_cpu_seconds()
    yield
    usage = {
        "startup_seconds": startup,
        "work_seconds": _measure_cpu_seconds() - startup,
        "peak_megabytes": _measure_peak_megabytes(),
    }
    write_text(
        get_usage_path(output), json.dumps({key: round(value, 3) for key, value in usage.items()} | metadata) + "\n"
    )


def record_run(results: Path, start_time: float, succeeded: bool) -> None:
    """Append to the logs in `results` the cost of Snakemake and of its local jobs since `start_time`."""
    times = os.times()
    run = {
        "cpu_seconds": round(times.user + times.system, 2),
        "jobs_cpu_seconds": round(times.children_user + times.children_system, 2),
        "wall_seconds": round(time.time() - start_time, 2),
        "peak_megabytes": round(_measure_peak_megabytes()),
        "succeeded": succeeded,
    }
    path = results / "logs/snakemake.jsonl"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as stream:
        print(json.dumps(run), file=stream)
