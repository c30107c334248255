"""Running r_driver.R in a process of its own, and turning whatever goes wrong there into one line. Internal.

The two sides talk through files in a temporary folder, so nothing that R prints can be taken for a result.
"""

import hashlib
import math
import os
import shutil
import signal
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lrs.core.errors import InputError, suggest

DRIVER = Path(__file__).with_name("r_driver.R")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LONGEST_MESSAGE = 400


def is_in_r(target: str) -> bool:
    """Whether a user's function is named as `file.R:function`."""
    return target.rpartition(":")[0].endswith((".R", ".r"))


@dataclass(frozen=True)
class RFunction:
    """A function in a file of R. `subject` is how a message names it."""

    file: Path
    name: str
    subject: str

    def source_hash(self) -> str:
        """A hash of the file and of the R code that calls it; not of what the file sources. Needs no R."""
        if not self.name:
            raise InputError(f"{self.subject} must be written as file.R:function")
        try:
            source = self.file.read_bytes()
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"{self.subject} cannot be read ({error})") from error
        return hashlib.sha256(source + b"\0" + DRIVER.read_bytes()).hexdigest()[:16]

    def parameters(self) -> tuple[str, ...]:
        """The function's parameters. R runs the file, and looks for the packages that the function needs."""
        return self._inspected()[0]

    def versions(self) -> dict[str, str]:
        """The versions of R, of the packages that the file names, and of theirs. Empty if it cannot run here."""
        try:
            return dict(self._inspected()[1])
        except InputError:  # conda may provide what is missing; if not, `parameters` has already refused
            return {}

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Raise `InputError` unless these values can cross to R. Needs no R."""
        for name, value in options.items():
            try:
                r_value({name: value})
            except TypeError as error:
                raise InputError(f"{self.subject} cannot take the option {name!r}: {error}") from None

    def _inspected(self) -> tuple[tuple[str, ...], dict[str, str]]:
        return _inspect(self, version=(self.source_hash(), _find_rscript(self.subject)))


def r_value(value: Any) -> str:
    """R code for a plain value. Text goes as numbers, so it cannot become code; a float goes in hex, so it is exact."""
    if hasattr(value, "tolist"):  # numpy's numbers and arrays
        value = value.tolist()
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).upper()
        case int() | float():
            return (
                float(value).hex() if math.isfinite(value) else repr(value).replace("inf", "Inf").replace("nan", "NaN")
            )
        case str():
            return f"intToUtf8(c({','.join(str(ord(letter)) for letter in value)}))"
        case bytes():
            return f"rawToChar(as.raw(c({','.join(map(str, value))})))"
        case Mapping():
            items = ",".join(map(r_value, value.values()))
            return f"structure(list({items}), names = {r_value(list(map(str, value)))})" if value else "list()"
        case list() | tuple():
            kinds = {float if type(item) is int else type(item) for item in value}
            return f"{'c' if kinds in ({bool}, {float}, {str}) else 'list'}({','.join(map(r_value, value))})"
    raise TypeError(f"R takes numbers, text, lists and maps, and not a {type(value).__name__}")


def one_line(text: str) -> str:
    """Text from R, cut to one line of a readable length."""
    line = " ".join(text.split())
    return line if len(line) <= _LONGEST_MESSAGE else f"{line[:_LONGEST_MESSAGE]}..."


def read_texts(path: Path) -> list[str]:
    """The strings that the driver wrote to a file; none if it wrote no such file."""
    return path.read_bytes().decode(errors="replace").split("\0")[:-1] if path.exists() else []


def _find_rscript(subject: str) -> str:
    if found := shutil.which("Rscript"):
        return found
    raise InputError(f"{subject} needs R, and Rscript is not on the PATH; install R") from FileNotFoundError("Rscript")


@contextmanager
def run_r(function: RFunction, rows: bytes = b"", **request: Any) -> Iterator[Path]:
    """Run the driver, and give the folder of its answer. Without a `seed` it only inspects the function."""
    subject, request = function.subject, {"file": os.fsencode(function.file), "name": function.name, **request}
    command = [_find_rscript(subject), "-e", "sys.source(Sys.getenv('LRS_R_DRIVER'),new.env(parent=baseenv()))"]
    with TemporaryDirectory(prefix="lrs-r-") as name:
        folder = Path(name).absolute()
        (folder / "request").write_text(r_value(request) + "\n")
        (folder / "rows").write_bytes(rows)
        variables = os.environ | _ONE_THREAD | {"LRS_R_DRIVER": str(DRIVER), "LRS_R_FOLDER": str(folder)}
        with (folder / "stderr").open("wb") as stderr:
            status = subprocess.call(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=stderr, env=variables
            )
        if not (folder / "done").exists():
            _raise_failure(folder, status, subject)
        yield folder


def _raise_failure(folder: Path, status: int, subject: str) -> None:
    """A lack of memory is given as the error's cause, so that a study does not count it against the estimator."""
    match read_texts(folder / "failure"):
        case ["interrupt"]:
            raise KeyboardInterrupt
        case ["package", package]:
            remedy = f'install it, as with install.packages("{package}") in R'
            raise InputError(f"{subject} needs the R package {package}, which is not installed; {remedy}")
        case ["function", name, *others]:
            advice = f"; {suggest(name, others)}" if others else ""
            raise InputError(f"{subject}: the file has no function {name!r}{advice}")
        case ["error", message]:
            cause = MemoryError() if "cannot allocate" in message else None
            raise InputError(f"{subject} failed in R: {one_line(message)}") from cause
    if status == -signal.SIGINT:
        raise KeyboardInterrupt
    if status == -getattr(signal, "SIGKILL", 9):
        raise InputError(f"{subject}: R was killed, perhaps for lack of memory") from MemoryError()
    said = one_line((folder / "stderr").read_bytes()[-_LONGEST_MESSAGE:].decode(errors="replace"))
    raise InputError(f"{subject}: R ended with status {status} and no result" + (f", after: {said}" if said else ""))


@cache  # a config asks for each cell, so R is started once for each version of the file
def _inspect(function: RFunction, version: tuple[str, str]) -> tuple[tuple[str, ...], dict[str, str]]:
    with run_r(function) as folder:
        versions = read_texts(folder / "versions")
        return tuple(read_texts(folder / "parameters")), dict(zip(versions[::2], versions[1::2], strict=True))
