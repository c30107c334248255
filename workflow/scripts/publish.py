"""Publish a study, if the rule gives one, and regenerate the pages in results/."""

from pathlib import Path

from lrs.core.errors import InputError
from lrs_study.location import PUBLISHED_TABLES, REFERENCE
from lrs_study.publishing import build_manifest, copy_run, get_publishing_error
from lrs_study.reporting import run_script
lazy from lrs_study.pages import write_pages
lazy from lrs_study.tables.formats import read_tables

with run_script(snakemake):
    if study := snakemake.params.get("study"):
        if error := get_publishing_error(study):
            raise InputError(error)
        results, inputs = snakemake.params.results, snakemake.input
        manifest = build_manifest(study, results, list(map(Path, inputs.jobs)), list(map(Path, inputs.fits)))
        copy_run(results, REFERENCE, map(Path, inputs.outputs), manifest)
    # A side study may be published before the paper's run, which the pages need.
    if not study or (REFERENCE / "manifest.json").exists():
        write_pages(REFERENCE, read_tables([PUBLISHED_TABLES]))
