"""Write each fit to a data set as `lrs fit` does, into a directory for its estimator."""

from dataclasses import replace
from pathlib import Path
from warnings import catch_warnings

from lrs.analysis.description import as_text
from lrs.analysis.diagnostics import convergence_warnings
from lrs.core.errors import FitWarning
from lrs.core.files import write_text
from lrs.core.fit import Fit
from lrs.core.storage import load_fit, save_fit
from lrs.export import output_names, write_outputs
from lrs_study.outdated import record_new_files
from lrs_study.reporting import run_script
from lrs_study.storage import load_annotations, load_rows, load_samples


def export_fit(fit: Fit, data_path: str, directory: Path, note: str) -> None:
    """Write the files of `fit` to the data at `data_path` into `directory`, each marked with `note`."""
    # Which of these a fit has is unknown before it runs, so Snakemake may not have removed earlier ones.
    for name in output_names(sampler=True, effects=True, associations=True):
        (directory / name).unlink(missing_ok=True)
    # The workflow's fits skip the convergence diagnostics.
    diagnosed = replace(fit, warnings=(*fit.warnings, *convergence_warnings(fit.traces)))
    with catch_warnings(action="ignore", category=FitWarning):  # warnings.txt has the same
        write_outputs(
            diagnosed,
            directory,
            note,
            graph=True,
            findings=True,
            rows=load_rows(data_path)[0],
            samples=load_samples(data_path),
            annotations=load_annotations(data_path) or None,
        )
    save_fit(fit, directory / "fit.npz")
    write_text(directory / "summary.txt", f"{as_text(fit)}\n")
    write_text(directory / "warnings.txt", "".join(f"{line}\n" for line in (note, *diagnosed.warnings) if line))


with run_script(snakemake):
    for fit_path, warnings_path in zip(snakemake.input.fits, map(Path, snakemake.output.warnings), strict=True):
        with record_new_files(warnings_path.parents[3], warnings_path.parent):
            note = snakemake.params.caption["note"]
            export_fit(load_fit(fit_path), snakemake.input.data, warnings_path.parent, note)
