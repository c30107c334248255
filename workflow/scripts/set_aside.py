"""Move the tables and figures that config no longer asks for."""

from pathlib import Path

from lrs_study.outdated import archive_files
from lrs_study.reporting import run_script

with run_script(snakemake):
    results = snakemake.params.results
    paths = [path.relative_to(results) for path in snakemake.params.outdated]
    archive_files(results, paths, Path(snakemake.output[0]))
