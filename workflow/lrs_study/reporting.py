"""What the scripts share: their log, and the reading and writing of their files."""

import json
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

lazy import pandas as pd
lazy from matplotlib.figure import Figure

from lrs.core.errors import InputError
from lrs.core.storage import load_fit
from lrs_study.design import Cell, Replicate
from lrs_study.outdated import record_checksums
from lrs_study.storage import load_failure, load_truth
from lrs_study.tables.titles import use_titles
from lrs_study.usage import record_usage
lazy from lrs.core.fit import Fit
lazy from lrs.presentation.style import save_figure
lazy from lrs_study.tables.formats import Record, ReportTable, read_tables, write_table


class _Tee:
    """A text stream that also writes to a log."""

    def __init__(self, stream: TextIO, log: TextIO) -> None:
        self._stream, self._log = stream, log

    def write(self, text: str) -> int:
        self._log.write(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def run_script(snakemake: Any) -> Iterator[None]:
    """Run the block as the job `snakemake`: copy its messages to its log, apply its titles, and record its cost.

    An `InputError` ends the job with one line and no traceback.
    """
    log_path = Path(snakemake.log[0])
    log_path.parent.mkdir(parents=True, exist_ok=True)
    titles = snakemake.params.get("caption", {}).get("titles", {})
    with log_path.open("w", buffering=1, errors="backslashreplace") as log:
        stdout: Any = _Tee(sys.stdout, log)
        stderr: Any = _Tee(sys.stderr, log)
        try:
            with redirect_stdout(stdout), redirect_stderr(stderr), use_titles(titles), record_usage(log_path):
                yield
        except InputError as error:
            print(error, file=stderr)
            raise SystemExit(1) from error
        except KeyboardInterrupt:
            sys.exit(130)
        except Exception:
            traceback.print_exc(file=log)
            raise


def get_output_name(snakemake: Any) -> str:
    """Return the name of the first output of the job `snakemake`: `cost` for cost.csv, `sweep` for sweep-a.png."""
    return Path(snakemake.output[0]).stem.partition("-")[0]


def read_optional_tables(paths: Sequence[str]) -> pd.DataFrame | None:
    """Return the concatenation of the CSV tables at `paths`, or None if there are none."""
    return read_tables(paths) if paths else None


def load_fits(paths: Iterable[str]) -> list[Fit]:
    """Return the fit stored at each of `paths`."""
    return [load_fit(path) for path in paths]


class _StoredRecord(dict[str, Any]):
    """The JSON object in a file. Invalid JSON or a missing key raises an `InputError` that names the file."""

    def __init__(self, path: Path) -> None:
        self._error = InputError(f"{path} is damaged; delete it and run again")
        try:
            super().__init__(json.loads(path.read_bytes()))
        except ValueError, TypeError:
            raise self._error from None

    def __missing__(self, key: str) -> Any:
        raise self._error


def read_records(paths: Iterable[str | Path]) -> list[Record]:
    """Return the JSON object stored at each of `paths`."""
    return [_StoredRecord(Path(path)) for path in paths]


def read_replicates(cell: Cell, data_paths: Sequence[str], fit_paths: Sequence[str]) -> Iterator[Replicate]:
    """Yield each replicate of `cell`, with its truth unless `data_paths` is empty.

    `fit_paths` lists all replicates of one estimator after another. One `InputError` names every invalid file.
    """
    errors: list[str] = []

    def try_load(load: Callable[[str], Any], path: str) -> Any:
        try:
            return load(path)
        except InputError as error:
            errors.append(str(error))
        except FileNotFoundError:
            errors.append(f"{path} is missing; run again")
        return None

    for index in range(cell.replicates):
        replicate = Replicate(index + 1, try_load(load_truth, data_paths[index]) if data_paths else None, {}, {})
        for label, path in zip(cell.estimators, list(fit_paths)[index :: cell.replicates], strict=True):
            if (message := load_failure(path)) is not None:
                replicate.failures[label] = message
                if cell.on_failure != "count":
                    errors.append(f"{path} records a failure ({message}); delete it, or set `on_failure: count`")
            elif (fit := try_load(load_fit, path)) is not None:
                replicate.fits[label] = fit
                if fit.seed != cell.get_fit_seed(label, replicate.number) or fit.q != cell.q:
                    errors.append(f"{path} is another job's fit; delete it and run again")
        if not errors:
            yield replicate
    if errors:
        raise InputError(". ".join(errors))


def save_table_outputs(table: ReportTable | pd.DataFrame, outputs: Iterable[str], caption: Mapping[str, Any]) -> None:
    """Write `table` to `outputs`, in a study's tables/, with the `title`, `text` and `note` of `caption`."""
    paths = [Path(output) for output in outputs]
    write_table(table, paths, caption["title"], caption["text"], caption["note"])
    record_checksums(paths[0].parents[1], paths)


def save_figure_outputs(figure: Figure, outputs: Iterable[str], caption: Mapping[str, Any]) -> None:
    """Write `figure` to `outputs`, in a study's figures/, with the `note` of `caption` before its own caveat."""
    paths = [Path(output) for output in outputs]
    save_figure(figure, paths, f"{caption['note']} {figure.get_supxlabel()}".strip())
    record_checksums(paths[0].parents[1], paths)
